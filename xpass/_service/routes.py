"""Every operation under ``/v1/{authority}``. Each hands over to one method of ``Office``.

A function's name is the operation's name, and its docstring the operation's description.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from enum import Enum, auto
from typing import Any, TypeVar, get_type_hints

from starlette.routing import compile_path

from xpass._json.attention import AttentionJson
from xpass._json.base import Result
from xpass._json.counter import GoodsInJson
from xpass._json.lists import EventsJson, OrdersJson, ReportJson, SigningJson
from xpass._json.ordering import CheckJson, OrderJson, PrepareJson
from xpass._json.replies import ReceiveJson
from xpass._json.tracking import StatusJson
from xpass._json.tray import TrayAdditionJson, TrayJson
from xpass._ledger.access import Right
from xpass._office.office import Office
from xpass._report import InputError, Language, LedgerError, Phrase, finding
from xpass._service import shapes
from xpass._service.limits import Lane
from xpass._service.shapes import Shape, ToSignJson
from xpass.results import Document, Page, Plan

PREFIX = "/v1/{authority}"

_Job = TypeVar("_Job", bound=Callable[..., Result])


class Repeat(Enum):
    """What makes it safe to repeat a request."""

    BY_NATURE = auto()
    """The library gives a repeat the same result."""
    BY_ID = auto()
    """It needs an ``Idempotency-Key``, which is stored in the same transaction as its booking."""
    REMEMBERED = auto()
    """A repeat has no effect, and with an ``Idempotency-Key`` it also gets the first answer."""


@dataclass(frozen=True)
class Call:
    """The office as this request's clerk and key see it, and the values in the request's path."""

    office: Office
    language: Language
    path: Mapping[str, str]


@dataclass(frozen=True)
class Route:
    """One operation. It takes a ``shape`` as its query if it is a GET, and else as its body."""

    method: str
    path: str
    right: Right
    lane: Lane
    repeat: Repeat
    job: Callable[..., Result]
    shape: type[Shape] | None
    result: type[Result]

    @property
    def name(self) -> str:
        first, *rest = self.job.__name__.split("_")
        return first + "".join(word.title() for word in rest)

    @property
    def query(self) -> type[Shape] | None:
        return self.shape if self.method == "GET" else None

    @property
    def body(self) -> type[Shape] | None:
        return None if self.method == "GET" else self.shape

    @property
    def books(self) -> bool:
        return self.lane is not Lane.READ

    def serves(self, path: str) -> bool:
        """Say whether a request's path is this operation's."""
        return bool(compile_path(self.path)[0].match(path))


ROUTES: list[Route] = []


def _route(
    address: str, right: Right, lane: Lane = Lane.READ, repeat: Repeat = Repeat.BY_NATURE
) -> Callable[[_Job], _Job]:
    def enter(job: _Job) -> _Job:
        (method, path), hints = address.split(), get_type_hints(job)
        shape = hints.get("given")
        ROUTES.append(
            Route(method, PREFIX + path, right, lane, repeat, job, shape, hints["return"])
        )
        return job

    return enter


def _booking(address: str, right: Right = Right.COUNTER) -> Callable[[_Job], _Job]:
    return _route(address, right, Lane.BOOK, Repeat.BY_ID)


# Ordering


@_route("POST /check", Right.CHECK)
def check(call: Call, given: shapes.CheckRequest) -> CheckJson:
    """Check applications, and show how each will be printed.

    Nothing is stored. Faulty applications are answered with 200 too, and `ok` is then false.
    """
    result = call.office.check(given.applications, reorder=given.reorder)
    return CheckJson.of(result, call.language)


@_route("POST /drafts", Right.ORDER, Lane.SEAL)
def prepare(call: Call, given: shapes.PrepareRequest) -> PrepareJson:
    """Store drafts of applications, each with its Bestellschein.

    One faulty application refuses them all, with 422. Questions are listed, and are answered here
    or when sending. A repeat gives the same drafts, and what has been sent by then is listed
    under `already_ordered`.
    """
    plan = call.office.prepare(
        given.applications,
        store=True,
        complaint=given.complaint,
        reorder=given.reorder,
        language=call.language,
        accept=given.accepted,
    )
    return _prepared(call, plan)


def _prepared(call: Call, plan: Plan) -> PrepareJson:
    return PrepareJson.of(plan.drafts, plan.report, call.language, plan.already_ordered)


@_route("GET /drafts", Right.READ)
def list_drafts(call: Call) -> PrepareJson:
    """List the drafts that can be signed, oldest first."""
    return PrepareJson.of(call.office.drafts(), (), call.language)


@_route("GET /drafts/{key}", Right.READ)
def get_draft(call: Call) -> PrepareJson:
    """Show one draft, with its questions as they are now. One that is sent gives none."""
    return PrepareJson.of(call.office.drafts(call.path["key"]), (), call.language)


@_route("DELETE /drafts/{key}", Right.ORDER, Lane.BOOK)
def discard_draft(call: Call) -> Result:
    """Give up a draft. Applications from the tray go on waiting there."""
    call.office.discard(call.path["key"])
    return Result.build((), call.language)


@_route("POST /drafts/{key}/to-sign", Right.SIGN, Lane.SEAL)
def to_sign(call: Call, given: shapes.ToSignRequest) -> ToSignJson:
    """Get the bytes that a key at the clerk's workstation must sign.

    The certificate must be the office's own, or one that its settings list.
    """
    return ToSignJson.of(call.office.to_sign(call.path["key"], given.certificates), call.language)


@_route("POST /drafts/{key}/send", Right.SIGN, Lane.SEAL)
def send(call: Call, given: shapes.SendRequest) -> OrderJson:
    """Book a draft as an order, and offer it to the transport.

    A repeat gives the same answer. A question that `accept` does not name is refused with 409.
    """
    if given.signature is None and given.complaint_signature is not None:
        see = Phrase("service.see-document")
        raise InputError(finding("service.missing", field="signature", expected=see))
    signatures = [one for one in (given.signature, given.complaint_signature) if one is not None]
    sent = call.office.send(call.path["key"], signatures=signatures or None, accept=given.accepted)
    return OrderJson.of(sent, sent.report, call.language)


@_booking("POST /orders/{order}/resend", Right.SIGN)
def resend(call: Call) -> Result:
    """Queue an unanswered order or complaint again, unchanged.

    It goes into the outbox at once. Any other transport gets it with the timer's next round.
    """
    return Result.build(call.office.resend(call.path["order"]), call.language)


# The tray


@_route("POST /tray", Right.ORDER, Lane.SEAL)
def add_to_tray(call: Call, given: shapes.TrayAddRequest) -> TrayAdditionJson:
    """Keep applications in the tray, faulty ones too. One that is there is not added again."""
    added = call.office.tray.add(given.applications, accept=given.accepted)
    return TrayAdditionJson.of(added, call.language)


@_route("GET /tray", Right.READ)
def list_tray(call: Call, given: shapes.TrayQuery) -> TrayJson:
    """List the waiting applications, oldest first."""
    page = call.office.tray.list(
        standings=given.standing or (),
        product=given.product,
        offset=given.offset,
        limit=given.limit,
    )
    return TrayJson.of(page, call.language)


@_route("POST /tray/drafts", Right.ORDER, Lane.SEAL)
def prepare_tray(call: Call, given: shapes.TrayPrepareRequest) -> PrepareJson:
    """Store drafts of waiting applications. A repeat gives the same drafts."""
    plan = call.office.prepare(ids=given.ids, language=call.language, accept=given.accepted)
    return _prepared(call, plan)


@_route("POST /tray/reorder", Right.ORDER, Lane.SEAL)
def reorder_in_tray(call: Call, given: shapes.SerialsRequest) -> TrayAdditionJson:
    """Put the applications of rejected or cancelled documents back into the tray."""
    added = call.office.tray.reorder(*given.serials, accept=given.accepted)
    return TrayAdditionJson.of(added, call.language)


@_route("POST /tray/complain", Right.ORDER, Lane.SEAL)
def complain_in_tray(call: Call, given: shapes.TrayComplainRequest) -> TrayAdditionJson:
    """Put replacements for faulty documents into the tray."""
    added = call.office.tray.complain(*given.serials, changes=given.changes, accept=given.accepted)
    return TrayAdditionJson.of(added, call.language)


@_booking("POST /tray/{application}/edit", Right.ORDER)
def edit_in_tray(call: Call, given: shapes.TrayEditRequest) -> TrayJson:
    """Change a waiting application, or answer its questions. This voids the draft that it is in."""
    changes = dict.fromkeys(given.clear or ()) | (given.changes or {})
    edited = call.office.tray.edit(
        call.path["application"], changes, revision=given.revision, accept=given.accepted
    )
    return TrayJson.of_some([edited], call.language)


@_booking("POST /tray/{application}/hold", Right.ORDER)
def hold_in_tray(call: Call) -> TrayJson:
    """Keep an application out of every draft until it is released."""
    return TrayJson.of_some(call.office.tray.hold(call.path["application"]), call.language)


@_booking("POST /tray/{application}/release", Right.ORDER)
def release_in_tray(call: Call) -> TrayJson:
    """Let a held application be ordered again."""
    return TrayJson.of_some(call.office.tray.release(call.path["application"]), call.language)


@_booking("DELETE /tray/{application}", Right.ORDER)
def remove_from_tray(call: Call) -> Result:
    """Delete a waiting application for good."""
    call.office.tray.remove(call.path["application"])
    return Result.build((), call.language)


# Replies


@_route("POST /receive", Right.ORDER, Lane.BOOK, Repeat.REMEMBERED)
def receive(call: Call) -> ReceiveJson:
    """Verify and book the replies that wait.

    The service also does this on a timer, so only the events tell all that was booked. If a reply
    is refused, the answer is still 200, `ok` is false, and a case is open.
    """
    return ReceiveJson.of(call.office.receive(), call.language)


@_booking("POST /replies/{reply}/assign")
def assign_reply(call: Call, given: shapes.AssignReplyRequest) -> Result:
    """Book a held reply on an order."""
    report = call.office.assign_reply(
        _reply(call),
        given.order,
        accept=given.accepted,
        despite_differences=given.despite_differences,
    )
    return Result.build(report, call.language)


@_booking("POST /replies/{reply}/dismiss")
def dismiss_reply(call: Call) -> Result:
    """Keep a held reply without booking it."""
    call.office.dismiss_reply(_reply(call))
    return Result.build((), call.language)


@_booking("POST /replies/{reply}/reopen")
def reopen_reply(call: Call) -> Result:
    """Take back what a reply booked, or its dismissal, and hold it again."""
    return Result.build(call.office.reopen_reply(_reply(call)), call.language)


def _reply(call: Call) -> int:
    number = call.path["reply"]
    if not (number.isascii() and number.isdecimal() and len(number) <= 18):
        raise LedgerError(finding("reply.unknown", id=number[:20]))
    return int(number)


# The counter


@_booking("POST /goods-in")
def goods_in(call: Call, given: shapes.GoodsInRequest) -> GoodsInJson:
    """Book the documents of a parcel, and say what is missing or unexpected."""
    parcel = call.office.goods_in(*given.serials, delivery_note=given.delivery_notes)
    return GoodsInJson.of(parcel, call.language)


@_booking("POST /hand-over")
def hand_over(call: Call, given: shapes.SerialsRequest) -> Result:
    """Book that citizens have been given their documents.

    A question that `accept` does not name refuses them all, with 409.
    """
    report = call.office.hand_over(*given.serials, accept=given.accepted)
    return Result.build(report, call.language)


@_booking("POST /cancel")
def cancel(call: Call, given: shapes.CancelRequest) -> Result:
    """Book a cancellation that the producer has agreed to. No message is sent."""
    report = call.office.cancel(*given.serials, reason=given.reason, reorder=given.reorder)
    return Result.build(report, call.language)


@_booking("POST /dismiss")
def dismiss_rejection(call: Call, given: shapes.SerialsRequest) -> Result:
    """Book that rejected documents will not be ordered again."""
    call.office.dismiss_rejection(*given.serials)
    return Result.build((), call.language)


@_booking("POST /undo")
def undo(call: Call, given: shapes.SerialsRequest) -> Result:
    """Take back the last goods-in, hand-over, cancellation or dismissal of each document."""
    return Result.build(call.office.undo(*given.serials), call.language)


@_booking("POST /cases/{case_id}/close")
def close_case(call: Call, given: shapes.CloseCaseRequest) -> Result:
    """Close a case with a note."""
    call.office.close_case(call.path["case_id"], given.note, remind_after=_days(given.remind_after))
    return Result.build((), call.language)


# Looking up


@_route("GET /events", Right.READ)
def list_events(call: Call, given: shapes.EventsQuery) -> EventsJson:
    """Get what was booked since a cursor. No event is left out or given twice.

    A cursor from before a restore is refused with 409. Then read the feed again from its start.
    """
    return EventsJson.of(call.office.events(given.after, limit=given.limit), call.language)


@_route("GET /documents", Right.READ)
def list_documents(call: Call, given: shapes.DocumentsQuery) -> StatusJson:
    """List documents with their states, oldest order first. `serial` also gives the history."""
    serials = None if given.serial is None else [given.serial]
    found = call.office.status(given.order, serials=serials, **_filters(given), **_page(given))
    return _status(call, found, with_history=bool(serials))


@_route("POST /documents/search", Right.READ)
def search_documents(call: Call, given: shapes.SearchRequest) -> StatusJson:
    """Find documents by what a clerk has typed. It is a POST, so that no name is in a URL."""
    found = call.office.status(given.term, **_filters(given), **_page(given))
    return _status(call, found, with_history=True)


def _status(call: Call, found: Page[Document], *, with_history: bool) -> StatusJson:
    single = with_history and len(found) == found.total == 1
    history = call.office.history(found[0].serial) if single else []
    return StatusJson.of(found, history, call.language)


def _filters(given: shapes.DocumentFilters) -> dict[str, Any]:
    return _order_filters(given) | {
        "reference": given.reference,
        "states": given.state or (),
        "delivery_note": given.delivery_note,
        "older_than": _days(given.older_than),
        "in_state_for": _days(given.in_state_for),
        "overdue": given.overdue,
    }


def _order_filters(given: shapes.OrderFilters) -> dict[str, Any]:
    period = {"start": given.start, "end": given.end}
    return period | {"products": given.product or (), "branch": given.branch}


def _page(given: shapes.Paging) -> dict[str, Any]:
    return {"limit": given.limit, "offset": given.offset, "newest_first": given.newest_first}


def _days(count: int | None) -> timedelta | None:
    return None if count is None else timedelta(days=count)


@_route("GET /cases", Right.READ)
def list_cases(call: Call, given: shapes.CasesQuery) -> AttentionJson:
    """List all that a person must deal with, the most urgent first.

    The filters choose documents. With any of them, only the cases of those documents are listed.
    """
    waiting = call.office.attention()
    if given.model_dump(exclude_defaults=True):
        named = {serial for case in waiting.cases for serial in case.serials}
        named |= {one.serial for one in (*waiting.rejected, *waiting.overdue)}
        serials = named if given.serial is None else [given.serial]
        found = call.office.status(given.order, serials=serials, **_filters(given))
        chosen = {one.serial for one in found}
        waiting = replace(
            waiting,
            cases=tuple(case for case in waiting.cases if chosen.intersection(case.serials)),
            rejected=tuple(one for one in waiting.rejected if one.serial in chosen),
            overdue=tuple(one for one in waiting.overdue if one.serial in chosen),
            replies=(),
        )
    return AttentionJson.of(waiting, call.language)


@_route("GET /orders", Right.READ)
def list_orders(call: Call, given: shapes.OrdersQuery) -> OrdersJson:
    """List orders, with their documents counted by state."""
    chosen = _order_filters(given) | _page(given)
    found = call.office.orders(
        given.order, finished=not given.open, complaints=given.complaints, **chosen
    )
    return OrdersJson.of(found, call.language)


@_route("GET /orders/{order}/signing", Right.READ)
def get_signing(call: Call) -> SigningJson:
    """Show who prepared and signed an order, and the Bestellschein that was signed."""
    return SigningJson.of(call.office.signing(call.path["order"]), call.language)


@_route("GET /report", Right.READ)
def get_report(call: Call, given: shapes.ReportQuery) -> ReportJson:
    """Count the documents of a period by product and month, and by Lieferschein."""
    return ReportJson.of(call.office.report(given.start, given.end), call.language)
