"""One application of a batch: its form, its findings and its preview."""

from dataclasses import replace

from flask import Blueprint, abort, render_template, request
from werkzeug import Response
from werkzeug.datastructures import FileStorage

from xpass._desk.batch import Batch, Line
from xpass._desk.edits import edited
from xpass._desk.fields import FILES
from xpass._desk.pages import desk, go, office, tell
from xpass._desk.pictures import SHOWN, display_copy
from xpass._desk.views.batches import find_batch
from xpass._report import InputError, Report, finding
from xpass.records._columns import COLUMNS

pages = Blueprint("applications", __name__, url_prefix="/drafts/<name>/<int:number>")


def find_line(name: str, number: int) -> tuple[Batch, Line]:
    """Return a batch and one of its lines."""
    batch = find_batch(name)
    return batch, batch.lines.get(number) or abort(410)


@pages.get("")
def show(name: str, number: int) -> str:
    """Show the application as it is saved."""
    return _page(*find_line(name, number))


@pages.post("/try")
def try_out(name: str, number: int) -> str:
    """Show the application as it is being typed, and save nothing."""
    batch, line = find_line(name, number)
    return _page(batch, edited(line, request.form, {}), live=True)


def _page(batch: Batch, line: Line, *, live: bool = False) -> str:
    everyone = batch.review(office(), line)
    place = next(index for index, each in enumerate(everyone) if each.line is line)
    own = everyone[place]
    if line.untouched:
        own = replace(own, findings=tuple(f for f in own.findings if f.field in line.cells))
    others = everyone[place + 1 :] + everyone[:place]
    return render_template(
        "application.html",
        batch=batch,
        own=own,
        errors=Report(own.findings).errors,
        place=place,
        numbers=[each.line.number for each in everyone],
        next_faulty=next((each.line.number for each in others if each.standing == "faulty"), None),
        live=live,
        unread=live,
    )


def _chosen_files() -> dict[str, FileStorage]:
    return {column: file for column in FILES if (file := request.files.get(column))}


def save_form(batch: Batch, line: Line) -> None:
    """Save what the form holds, unless the line has changed since that form was shown."""
    files = {column: (str(file.filename), file.read()) for column, file in _chosen_files().items()}
    changed = edited(line, request.form, files)
    if changed != line:
        if request.form.get("revision", type=int) != line.revision:
            raise InputError(finding("desk.stale-page"))
        desk().make_sure_of_room(request.content_length or 0)
        changed = replace(changed, revision=line.revision + 1)
        tell("saved", row=line.number)
    changed = replace(changed, untouched=False)
    if changed != line:
        batch.change(changed)


@pages.post("")
def save(name: str, number: int) -> Response:
    """Save the form, then do what its button says."""
    batch, line = find_line(name, number)
    save_form(batch, line)
    form = request.form
    if "hold" in form:
        batch.hold([number], held=form["hold"] == "yes")
    if "reorder" in form:
        batch.draw_new_serials()
    if "to" in form:
        target = form.get("to", type=int)
        if target not in batch.lines:
            return go("batches.show", name=name)
        return go(".show", name=name, number=target)
    column = next(iter(_chosen_files()), form.get("set", "").partition(":")[0])
    return go(".show", name=name, number=number, _anchor=column if column in COLUMNS else None)


@pages.post("/remove")
def remove(name: str, number: int) -> Response:
    """Forget one application, and with the last one its batch."""
    batch, _ = find_line(name, number)
    tell("removed", row=number)
    if len(batch.lines) == 1:
        desk().batches.drop(name)
        return go("batches.new")
    batch.change(without=[number])
    return go("batches.show", name=name)


@pages.get("/<column>.jpg")
def picture(name: str, number: int, column: str) -> Response:
    """Show the photo or the signature. No address leads to a fingerprint."""
    _, line = find_line(name, number)
    copy = display_copy(line.cells.get(column)) if column in SHOWN else None
    return Response(copy or abort(404), mimetype="image/jpeg")
