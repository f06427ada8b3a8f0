"""What the clerk books by hand: goods-in, hand-over and cancellation, and taking them back."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from flask import Blueprint, abort, render_template, request, url_for
from werkzeug import Response

from xpass import State
from xpass._desk import pages as page
from xpass._desk.pages import Paging, document_link, go, office, report, session, tell
from xpass._desk.session import Link
from xpass._desk.wording import words
from xpass._report import Finding, InputError, QuestionError, Report, finding
from xpass._rules.numbers import check_serial
from xpass.records._states import (
    CAN_ARRIVE,
    CAN_BE_CANCELLED,
    CAN_BE_HANDED_OVER,
    NEVER_MADE,
)
from xpass.results import Case, CaseKind, Document

pages = Blueprint("counter", __name__)

# The states in which each job is offered.
_JOBS: Mapping[str, Collection[State]] = {
    "goods-in": CAN_ARRIVE,
    "hand-over": CAN_BE_HANDED_OVER,
    "cancel": CAN_BE_CANCELLED,
}
_TOLD_WITH_LINKS = ("missing", "strays", "unannounced", "repeated")
_NAMED = 12


def in_cases(cases: Iterable[Case], *kinds: CaseKind) -> set[str]:
    """Return the documents that cases of these kinds name."""
    return {serial for case in cases if case.kind in kinds for serial in case.serials}


@pages.post("/counter/choose")
def choose() -> Response:
    """Lead from the ticks of a list to the page that asks about those documents."""
    job, serials = request.form.get("job", ""), " ".join(page.some(page.serials()))
    if job == "complain":
        return go("replacing.complaint_form", serials=serials)
    return go(
        ".ask", job=job if job in _JOBS else abort(400), serials=serials, back=page.way_back()
    )


@pages.get("/counter/<job>")
def ask(job: str) -> str:
    """Show whose documents a booking is for, and what speaks against any of them."""
    if job not in _JOBS:
        abort(404)
    documents = page.documents_of(page.serials()).values() or abort(404)
    possible = [one.serial for one in documents if one.state in _JOBS[job]]
    questions: dict[str | None, list[Finding]] = {}
    for question in office().check_hand_over(*possible) if job == "hand-over" else ():
        questions.setdefault(question.serial, []).append(question)
    done = (one.serial for one in documents if one.state is State.HANDED_OVER)
    return render_template(
        "booking.html",
        job=job,
        documents=documents,
        possible=set(possible),
        questions=questions,
        handed_over={serial: office().undoable(serial) for serial in done},
        way_back=page.way_back(),
    )


@pages.post("/counter/<job>")
def book(job: str) -> Response:
    """Book the ticked documents. A tick at a question chooses its document too."""
    if job not in _JOBS:
        abort(404)
    accepted, shown = page.listed("accept"), " ".join(page.serials("shown") or page.serials())
    asked_about = (serial for one in accepted for serial in page.serials(f"about-{one}"))
    chosen = [*dict.fromkeys((*page.serials(), *asked_about))]
    # With "pick" nothing comes back ticked, so a second press cannot book what she had left out.
    unwanted = None if "reorder" in request.form or job != "cancel" else 1
    ask_again = go(".ask", job=job, serials=shown, back=page.way_back(), pick=1, unwanted=unwanted)
    if not chosen and shown:
        report([finding("desk.none-chosen")])
        return ask_again
    documents = page.documents_of(page.some(chosen)).values()
    if job == "goods-in":
        _book_parcel(chosen)
        return page.back()
    reorder = job == "cancel" and "reorder" in request.form
    if job == "hand-over":
        try:
            office().hand_over(*chosen, accept=accepted)
        except QuestionError:
            tell("needs-yes", tone="question")
            return ask_again
        state, warnings = State.HANDED_OVER, Report()
    else:
        reason = page.typed("reason") or None
        state, warnings = State.CANCELLED, office().cancel(*chosen, reason=reason, reorder=reorder)
    tell(f"booked-{state}", *map(document_link, documents), count=len(chosen))
    if left := page.documents_of(s for s in page.serials("asked") if s not in chosen).values():
        tell("left-unanswered", *map(document_link, left), tone="question", count=len(left))
    if reorder and (again := page.in_tray(succeeding=chosen).applications):
        tell("reordering", *map(page.application_link, again), count=len(again))
    elif state is State.CANCELLED:
        listing = Link(words("tab-not-made"), url_for("documents.listing", view="not-made"))
        tell("reorder-cancelled", listing, tone="note")
    report(warnings)
    page.offer_undo(".undo", serials=" ".join(chosen), event=state)
    return page.back()


@pages.get("/goods-in")
def parcel() -> str:
    """Show the field for scanning, and the shipments that the producer has announced."""
    paging = Paging.asked(session().limits.rows)
    expected = office().status(states=[State.SHIPPED], limit=paging.size, offset=paging.offset)
    shipments: dict[str | None, list[Document]] = {}
    for document in expected:
        shipments.setdefault(document.delivery_note, []).append(document)
    return render_template(
        "goods_in.html", shipments=shipments, total=expected.total, paging=paging
    )


@pages.post("/goods-in")
def scanned() -> Response:
    """Book what was scanned or ticked."""
    _book_parcel(page.some([*dict.fromkeys((*page.serials("scanned"), *page.serials()))]))
    return page.back()


def _book_parcel(serials: Sequence[str]) -> None:
    # A document that was replaced gets a warning of its own.
    known = page.documents_of(serials).values()
    exempt = {one.serial for one in known if one.successor and one.state not in NEVER_MADE}
    ended = [one for one in known if one.state in NEVER_MADE]
    result = office().goods_in(*serials)
    if received := result.received:
        named = page.documents_of(received if len(received) <= _NAMED else ()).values()
        tell("booked-received", *map(document_link, named), count=len(received))
        page.offer_undo(".undo", serials=" ".join(received), event=State.RECEIVED)
    if ended := [one for one in ended if one.serial in received]:
        tell("parcel-ended", *map(document_link, ended), tone="warning", count=len(ended))
    for name in _TOLD_WITH_LINKS:
        said = exempt | {one.serial for one in ended if name == "unannounced"}
        listed = (serial for serial in getattr(result, name) if serial not in said)
        if documents := page.documents_of(listed).values():
            links = map(document_link, documents)
            tell(f"parcel-{name}", *links, tone="warning", count=len(documents))
    _name_surplus(result.received)
    mistyped = [serial for serial in result.unknown if check_serial(serial, None, "seriennummer")]
    foreign = [serial for serial in result.unknown if serial not in mistyped]
    for name, numbers in (("parcel-mistyped", mistyped), ("parcel-unknown", foreign)):
        if numbers:
            tell(name, tone="warning", count=len(numbers), serials=numbers)
    told = {f"parcel.{name}" for name in (*_TOLD_WITH_LINKS, "unknown")}
    report(found for found in result.report if found.code not in told)


def _name_surplus(serials: Collection[str]) -> None:
    """Point to the applications that wait to take the place of documents which are there."""
    if surplus := page.in_tray(succeeding=serials).applications:
        tell("surplus", *map(page.application_link, surplus), tone="warning", count=len(surplus))


@pages.post("/undo")
def undo() -> Response:
    """Take back the booking that the button named, so that a double click takes back only one."""
    serials = page.some(page.serials())
    for serial in serials:
        last = office().undoable(serial)
        if last is None or last.event != request.form.get("event"):
            raise InputError(finding("desk.stale-page"))
    warnings = office().undo(*serials)
    named = page.documents_of(serials if len(serials) <= _NAMED else ()).values()
    tell("undone", *map(document_link, named), count=len(serials))
    report(warnings)
    if request.form.get("event") == State.CANCELLED:
        _name_surplus(serials)
    return page.back()
