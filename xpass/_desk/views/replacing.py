"""Starting from documents in the ledger: complaints, and ordering rejected ones again."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from xpass._desk.batch import Batch, Line
from xpass._desk.fields import COMPLAINT, as_text
from xpass._desk.pages import desk, go, office, report, serials, tell, uploaded_files
from xpass._desk.stand_ins import Wanted, as_replacement, lines_for, with_defaults
from xpass._desk.uploads import Sheet, read_sheet, too_many_rows
from xpass._desk.views.batches import start
from xpass._desk.views.counter import chosen
from xpass._desk.views.tracking import find_document
from xpass._report import InputError, XPassError, finding

pages = Blueprint("replacing", __name__)


@pages.post("/choose/<any(complaint, reorder):purpose>")
def choose(purpose: str) -> ResponseReturnValue:
    """Carry the documents ticked in a list over to the form."""
    return go(".form", purpose=purpose, serials=" ".join(chosen()))


@pages.get("/<any(complaint, reorder):purpose>")
def form(purpose: str) -> str:
    """Ask for the documents, what is wrong with them, and the new applications."""
    documents = [document for document in _wanted().values() if document]
    return render_template("replace.html", purpose=purpose, documents=documents, typed=serials())


@pages.post("/<any(complaint, reorder):purpose>")
def begin(purpose: str) -> ResponseReturnValue:
    """Make the batch. If that is refused, the form comes back as it was filled in."""
    try:
        files = uploaded_files()
        wanted = _wanted()
        if not (wanted or files):
            raise InputError(finding("desk.none-chosen"))
        sheet = read_sheet(files, desk().limits) if files else Sheet()
        return start((_complaint if purpose == "complaint" else _reorder)(wanted, sheet))
    except XPassError as error:
        report(error.report)
        return form(purpose), 422


def _wanted() -> Wanted:
    typed = serials()
    if len(typed) > desk().limits.rows:
        raise too_many_rows(desk().limits)
    return {serial: find_document(serial) for serial in typed}


def _complaint(wanted: Wanted, sheet: Sheet) -> Batch:
    lines = [as_replacement(line, serial) for serial, line in _picked(wanted, sheet).items()]
    given = {c: text for c in COMPLAINT if (text := as_text(request.form.get(c)).strip())}
    filled = [with_defaults(line, given) for line in lines or sheet.lines]
    return Batch(filled, name=sheet.name, findings=sheet.findings, complaint=True)


def _reorder(wanted: Wanted, sheet: Sheet) -> Batch:
    if unknown := [serial for serial, document in wanted.items() if document is None]:
        raise InputError(*(finding("ledger.unknown-serial", serial=serial) for serial in unknown))
    picked = _picked(wanted, sheet).items()
    lines = [with_defaults(line, {"seriennummer": serial}) for serial, line in picked]
    keys = {document.order_key for document in wanted.values() if document and document.order_key}
    replacements = any(order.replacement for key in keys for order in office().orders(key))
    return Batch(
        lines or sheet.lines,
        name=sheet.name,
        findings=sheet.findings,
        complaint=replacements,
        reorder=True,
    )


def _picked(wanted: Wanted, sheet: Sheet) -> dict[str, Line]:
    lines = lines_for(wanted, sheet.lines)
    if lines and sheet.lines:
        found = sum(not line.untouched for line in lines.values())
        tell("rows-picked", found=found, wanted=len(wanted), others=len(sheet.lines) - found)
    return lines
