"""Ordering rejected documents again, and complaining of faulty ones. Both lead into the tray."""

from collections.abc import Sequence

from flask import Blueprint, render_template, request
from werkzeug import Response

from xpass._desk import pages as page
from xpass._desk.form import as_typed
from xpass._desk.pages import application_link, go, office, report, session, tell
from xpass._desk.uploads import UploadedTable, tables_among
from xpass._desk.wording import label
from xpass._report import XPassError
from xpass.records import Reason, Whereabouts
from xpass.records._states import NEVER_MADE
from xpass.results import TrayAddition, TrayApplication

pages = Blueprint("replacing", __name__)

_ASKED = ("grund", "verbleib", "information", "kommentar")


@pages.post("/reorder")
def reorder() -> Response:
    """Put rejected or cancelled documents into the tray again."""
    serials = page.some(page.serials())
    documents = page.documents_of(serials).values()
    others = [one for one in documents if one.state not in NEVER_MADE or one.successor]
    if len(others) < len(serials) and others:  # "tick all" also ticks those that need nothing
        serials = [serial for serial in serials if serial not in {one.serial for one in others}]
        tell("not-reordered", *map(page.document_link, others), tone="note", count=len(others))
    added = office().tray.reorder(*serials)
    tell("reordering", *map(application_link, added.applications), count=len(serials))
    return _onwards(serials, added)


@pages.get("/complaint")
def complaint_form() -> str:
    """Ask what is wrong with which documents."""
    lost = {"grund": Reason.OTHER.value, "verbleib": Whereabouts.MISSING.value}
    return _complaint_page(lost if "lost" in request.args else {})


def _complaint_page(values: dict[str, str], missing: Sequence[str] = ()) -> str:
    serials = page.serials()
    return render_template(
        "complaint.html",
        serials=serials,
        documents=[*page.documents_of(serials).values()],
        asked=_ASKED,
        values=values,
        missing=missing,
    )


@pages.post("/complaint")
def complain() -> Response | tuple[str, int]:
    """Put replacements into the tray. A refusal leaves the form as it was filled in."""
    values = {column: as_typed(request.form.get(column, "")).strip() for column in _ASKED}
    if missing := [column for column in _ASKED[:2] if not values[column]]:
        tell("choose-first", tone="error", fields=[*map(label, missing)])
        return _complaint_page(values, missing), 422
    try:
        serials = page.some(page.serials())
        added = office().tray.complain(*serials, changes=values)
    except XPassError as error:
        report(error.report)
        return _complaint_page(values), 422
    tell("complaining", *map(application_link, added.applications), count=len(serials))
    return _onwards(serials, added)


def _onwards(serials: Sequence[str], added: TrayAddition) -> Response:
    """Ask for a file only if an application is not stored any more."""
    if any(not one.files for one in added.applications):
        return go(".files_form", serials=" ".join(serials))
    if len(added.applications) == 1:
        return go("application.show", name=added.applications[0].id)
    return go("tray.show")


def _without_files(serials: Sequence[str]) -> list[TrayApplication]:
    return [one for one in office().tray.list(succeeding=serials).applications if not one.files]


@pages.get("/tray/files")
def files_form() -> str | Response:
    """Name the documents whose applications are gone, and offer the drop zone."""
    serials = page.serials()
    if not (empty := _without_files(serials)):
        return go("tray.show")
    return render_template("files.html", serials=" ".join(serials), empty=empty)


@pages.post("/tray/files")
def take_files() -> Response:
    """Take the missing applications from any number of tables, and leave their other rows."""
    serials, files, tray = page.serials(), page.uploaded_files(), office().tray
    before = _without_files(serials)
    for name in tables_among(files):
        rows, empty = UploadedTable(name, files, session().limits).rows, _without_files(serials)
        if rejected := [one.follows for one in empty if one.follows]:
            tray.reorder(*rejected, source=rows)
        if faulty := [one.replaces for one in empty if one.replaces and not one.follows]:
            tray.complain(*faulty, source=rows)
    still = {one.id for one in _without_files(serials)}
    if found := [tray.get(one.id) for one in before if one.id not in still]:
        tell("rows-found", *map(application_link, found), count=len(found))
    else:
        tell("no-row-found", tone="warning")
    return go(".files_form", serials=" ".join(serials))
