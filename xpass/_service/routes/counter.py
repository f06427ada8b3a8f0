"""Replies, the counter and deciding cases."""

from typing import Annotated

from fastapi import Path
from pydantic import BeforeValidator

from xpass._json.base import Result
from xpass._json.following import GoodsInResult, ReceiveResult
from xpass._office.serving import rights
from xpass._report import LedgerError, finding
from xpass._results.upkeep import Right
from xpass._service import shapes
from xpass._service.calls import Booking, Call, Receiving, needs, office_router
from xpass.results import Action, Collector

router = office_router()


def _reply_id(number: str) -> int:
    if not (number.isascii() and number.isdecimal() and len(number) <= 18):
        raise LedgerError(finding("reply.unknown", id=number[:20]))
    return int(number)


_Reply = Annotated[
    int,
    Path(description="The reply's id.", json_schema_extra={"format": "int64"}),
    BeforeValidator(_reply_id),
]
_Case = Annotated[str, Path(description="The case's id.")]


@router.post("/receive", openapi_extra=needs(Right.ORDER))
def receive(call: Receiving) -> ReceiveResult:
    """Verify and book the replies that wait.

    The service also does this on a timer, so only the events tell all that was booked. If a reply
    is refused, the answer is still 200, `ok` is false, and a case is open.
    """
    return ReceiveResult.of_each(call.office.receive())


@router.post("/replies/{reply}/assign", openapi_extra=needs(Right.COUNTER))
def assign_reply(call: Booking, reply: _Reply, given: shapes.AssignReplyRequest) -> Result:
    """Book a held reply on an order."""
    report = call.office.assign_reply(
        reply,
        given.order,
        accept=given.accepted,
        despite_differences=given.despite_differences,
    )
    return Result.build(report)


@router.post("/replies/{reply}/dismiss", openapi_extra=needs(Right.COUNTER))
def dismiss_reply(call: Booking, reply: _Reply) -> Result:
    """Keep a held reply without booking it."""
    call.office.dismiss_reply(reply)
    return Result.build()


@router.post("/replies/{reply}/reopen", openapi_extra=needs(Right.COUNTER))
def reopen_reply(call: Booking, reply: _Reply) -> Result:
    """Take back what a reply booked, or its dismissal, and hold it again."""
    return Result.build(call.office.reopen_reply(reply))


@router.post("/goods-in", openapi_extra=needs(Right.COUNTER))
def goods_in(call: Booking, given: shapes.GoodsInRequest) -> GoodsInResult:
    """Book a parcel or single documents, and say what is missing or unexpected."""
    arrived = call.office.goods_in(
        *given.serials, delivery_note=given.delivery_notes, parcel=given.parcel
    )
    return GoodsInResult.of(arrived)


@router.post("/hand-over", openapi_extra=needs(Right.COUNTER))
def hand_over(call: Booking, given: shapes.SerialsRequest) -> Result:
    """Book that citizens have been given their documents.

    A question that `accept` does not name refuses them all, with 409.
    """
    collector = given.collected_by or Collector.HOLDER
    report = call.office.hand_over(*given.serials, collected_by=collector, accept=given.accepted)
    return Result.build(report)


@router.post("/void", openapi_extra=needs(Right.COUNTER))
def void_booklets(call: Booking, given: shapes.VoidRequest) -> Result:
    """Book that booklets were destroyed or sent back."""
    return Result.build(call.office.void(*given.serials, reason=given.reason))


@router.post("/keep", openapi_extra=needs(Right.COUNTER))
def keep_booklets(call: Booking, given: shapes.SerialsRequest) -> Result:
    """Book that surplus booklets are wanted after all, so that they can be handed over."""
    return Result.build(call.office.keep(*given.serials))


@router.post("/lose", openapi_extra=needs(Right.COUNTER))
def lose_booklets(call: Booking, given: shapes.LoseRequest) -> Result:
    """Book that booklets are lost, and that no replacement is wanted."""
    call.office.lose(*given.serials, reason=given.reason)
    return Result.build()


@router.post("/cancel", openapi_extra=needs(Right.COUNTER))
def cancel(call: Booking, given: shapes.CancelRequest) -> Result:
    """Book that documents are not wanted any more.

    No message is sent, so agree it with the producer if they are not shipped yet. A booklet that
    exists is a case until it is voided.
    """
    report = call.office.cancel(*given.serials, reason=given.reason, reorder=given.reorder)
    return Result.build(report)


@router.post("/dismiss", openapi_extra=needs(Right.COUNTER))
def dismiss_rejection(call: Booking, given: shapes.SerialsRequest) -> Result:
    """Book that rejected documents will not be ordered again."""
    call.office.dismiss_rejection(*given.serials)
    return Result.build()


@router.post("/undo", openapi_extra=needs(Right.COUNTER))
def undo(call: Booking, given: shapes.SerialsRequest) -> Result:
    """Take back what was last booked by hand for each document, and all that came of it.

    Name the bookings in `events`, so that nobody else's later one is taken back.
    """
    return Result.build(call.office.undo(*given.serials, events=given.events))


@router.post("/cases/{case_id}/decide", openapi_extra=needs(Right.COUNTER))
def decide_case(call: Booking, case_id: _Case, given: shapes.DecideCaseRequest) -> Result:
    """Carry out one of a case's decisions, also of a postponed one.

    The actions `reorder`, `replace`, `release` and `withdraw` also need the right `order`, and
    `resend` the right `sign`.
    """
    rights.require(call.caller.rights, *rights.to_decide(given.action))
    return _decided(call, case_id, given.action, given.serials or [], given)


@router.post("/cases/{case_id}/close", openapi_extra=needs(Right.COUNTER))
def close_case(call: Booking, case_id: _Case, given: shapes.CloseCaseRequest) -> Result:
    """Close a case with a note, if it offers that, or postpone it."""
    return _decided(
        call, case_id, Action.POSTPONE if given.remind_after else Action.CLOSE, [], given
    )


def _decided(
    call: Call,
    case_id: str,
    action: Action,
    serials: list[str],
    given: shapes.CloseCaseRequest | shapes.DecideCaseRequest,
) -> Result:
    span = shapes.days(given.remind_after)
    report = call.office.decide(
        case_id, action, *serials, note=given.note, remind_after=span, accept=given.accepted
    )
    return Result.build(report)
