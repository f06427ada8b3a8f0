"""Replies, the counter and closing cases."""

from typing import Annotated

from fastapi import Path
from pydantic import BeforeValidator

from xpass._json.base import Result
from xpass._json.following import GoodsInResult, ReceiveResult
from xpass._report import LedgerError, finding
from xpass._results.upkeep import Right
from xpass._service import shapes
from xpass._service.calls import Booking, Receiving, needs, office_router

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
    """Book the documents of a parcel, and say what is missing or unexpected."""
    parcel = call.office.goods_in(*given.serials, delivery_note=given.delivery_notes)
    return GoodsInResult.of(parcel)


@router.post("/hand-over", openapi_extra=needs(Right.COUNTER))
def hand_over(call: Booking, given: shapes.SerialsRequest) -> Result:
    """Book that citizens have been given their documents.

    A question that `accept` does not name refuses them all, with 409.
    """
    report = call.office.hand_over(*given.serials, accept=given.accepted)
    return Result.build(report)


@router.post("/cancel", openapi_extra=needs(Right.COUNTER))
def cancel(call: Booking, given: shapes.CancelRequest) -> Result:
    """Book a cancellation that the producer has agreed to. No message is sent."""
    report = call.office.cancel(*given.serials, reason=given.reason, reorder=given.reorder)
    return Result.build(report)


@router.post("/dismiss", openapi_extra=needs(Right.COUNTER))
def dismiss_rejection(call: Booking, given: shapes.SerialsRequest) -> Result:
    """Book that rejected documents will not be ordered again."""
    call.office.dismiss_rejection(*given.serials)
    return Result.build()


@router.post("/undo", openapi_extra=needs(Right.COUNTER))
def undo(call: Booking, given: shapes.SerialsRequest) -> Result:
    """Take back the last goods-in, hand-over, cancellation or dismissal of each document."""
    return Result.build(call.office.undo(*given.serials))


@router.post("/cases/{case_id}/close", openapi_extra=needs(Right.COUNTER))
def close_case(call: Booking, case_id: _Case, given: shapes.CloseCaseRequest) -> Result:
    """Close a case with a note."""
    call.office.close_case(case_id, given.note, remind_after=shapes.days(given.remind_after))
    return Result.build()
