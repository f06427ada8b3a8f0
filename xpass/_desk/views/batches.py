"""Starting a batch from an upload or an empty form, and the list of its applications."""

from collections import Counter
from datetime import datetime

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from xpass._desk.batch import Batch, Line
from xpass._desk.pages import back, desk, go, office, tell, uploaded_files
from xpass._desk.uploads import attach, missing_files, read_sheet, too_many_rows

pages = Blueprint("batches", __name__)


def find_batch(name: str) -> Batch:
    """Return a batch, or say that it has been signed, discarded or forgotten."""
    return desk().batches.get(name) or abort(410)


def start(batch: Batch) -> Response:
    """Keep a new batch and show it. One with a single application opens at that."""
    desk().add(batch)
    if len(batch.lines) == 1 and not batch.findings:
        return go("applications.show", name=batch.id, number=min(batch.lines))
    return go("batches.show", name=batch.id)


def _empty_line(number: int) -> Line:
    today = datetime.now().astimezone().strftime("%d.%m.%Y")
    return Line(number=number, cells={"antragsdatum": today}, untouched=True)


@pages.get("/new")
def new() -> str:
    """Offer the ways to begin an order."""
    return render_template("new.html", batches=desk().batches.all(), left=office().serials_left())


@pages.post("/new/upload")
def upload() -> Response:
    """Begin with a table and its images. One whose rows all complain is a complaint."""
    sheet = read_sheet(uploaded_files(), desk().limits)
    complaint = all("reklamiert" in line.cells for line in sheet.lines)
    return start(Batch(sheet.lines, name=sheet.name, findings=sheet.findings, complaint=complaint))


@pages.post("/new/form")
def blank() -> Response:
    """Begin with one empty application."""
    return start(Batch([_empty_line(1)]))


@pages.get("/drafts/<name>")
def show(name: str) -> str:
    """List the applications, those that need the clerk first."""
    batch = find_batch(name)
    reviewed = batch.review(office())
    return render_template(
        "batch.html",
        batch=batch,
        reviewed=reviewed,
        counts=Counter(each.standing for each in reviewed),
        missing=missing_files(batch.lines.values()),
        left=office().serials_left(),
        as_pages=request.args.get("view") == "pages",
    )


@pages.post("/drafts/<name>/files")
def add_files(name: str) -> Response:
    """Take images that the table names and that did not come with it."""
    batch = find_batch(name)
    files = uploaded_files()
    desk().make_sure_of_room(sum(map(len, files.values())))
    before = missing_files(batch.lines.values())
    batch.change(*attach(batch.lines.values(), files))
    tell("files-added", count=before - missing_files(batch.lines.values()))
    return back()


@pages.post("/drafts/<name>/add")
def add_line(name: str) -> Response:
    """Add an empty application."""
    batch = find_batch(name)
    if len(batch.lines) >= desk().limits.rows:
        raise too_many_rows(desk().limits)
    line = _empty_line(max(batch.lines) + 1)
    batch.change(line)
    return go("applications.show", name=name, number=line.number)


@pages.post("/drafts/<name>/hold-faulty")
def hold_faulty(name: str) -> Response:
    """Hold back every faulty application, so that the others can go."""
    batch = find_batch(name)
    faulty = [each.line.number for each in batch.review(office()) if each.standing == "faulty"]
    batch.hold(faulty, held=True)
    tell("held-back", count=len(faulty))
    return back()


@pages.post("/drafts/<name>/reorder")
def reorder(name: str) -> Response:
    """Let rejected and cancelled applications draw new serials."""
    find_batch(name).draw_new_serials()
    return back()


@pages.post("/drafts/<name>/discard")
def discard(name: str) -> Response:
    """Forget a batch with its images."""
    desk().batches.drop(name)
    tell("discarded")
    return go("tracking.today")
