"""Checking, drafts and sending."""

from typing import Annotated

from fastapi import Path

from xpass._json.base import Result
from xpass._json.ordering import (
    CheckResult,
    OrderResult,
    PrepareResult,
)
from xpass._office.served import Served
from xpass._report import InputError, Phrase, finding
from xpass._results.upkeep import Right
from xpass._service import examples, shapes
from xpass._service.calls import Booking, Discarding, Reading, Sealing, needs, office_router
from xpass._service.shapes import ToSignResult

router = office_router()

_Draft = Annotated[str, Path(description="The draft's key.", examples=[examples.KEY])]


@router.post("/check", openapi_extra=needs(Right.CHECK))
def check(call: Reading, given: shapes.CheckRequest) -> CheckResult:
    """Check applications, and show how each will be printed.

    Nothing is stored. Faulty applications are answered with 200 too, and `ok` is then false.
    While the ledger is out of reach, a warning says that nothing was compared with it.
    """
    if call.caller.without_ledger:
        return CheckResult.of(Served(call.office).check_alone(given.rows))
    return CheckResult.of(call.office.check(given.rows, reorder=given.reorder))


@router.post("/drafts", openapi_extra=needs(Right.ORDER))
def prepare(call: Sealing, given: shapes.PrepareRequest) -> PrepareResult:
    """Store drafts of applications, each with its Bestellschein.

    One faulty application refuses them all, with 422. Questions are listed, and are answered here
    or when sending. A repeat gives the same drafts, and what has been sent by then is listed
    under `already_ordered`.
    """
    plan = call.office.prepare(
        given.rows,
        store=True,
        complaint=given.complaint,
        reorder=given.reorder,
        language=call.language,
        accept=given.accepted,
    )
    return PrepareResult.of(plan)


@router.get("/drafts", openapi_extra=needs(Right.READ))
def list_drafts(call: Reading) -> PrepareResult:
    """List the drafts that can be signed, oldest first."""
    drafts = call.office.drafts()
    return PrepareResult.build(call.office.tray.unusable_drafts(), drafts=drafts)


@router.get("/drafts/{key}", openapi_extra=needs(Right.READ))
def get_draft(call: Reading, key: _Draft) -> PrepareResult:
    """Show one draft, with its questions as they are now. One that is sent gives none."""
    return PrepareResult.build(drafts=call.office.drafts(key))


@router.delete("/drafts/{key}", openapi_extra=needs(Right.ORDER))
def discard_draft(call: Discarding, key: _Draft) -> Result:
    """Give up a draft. Applications from the tray go on waiting there."""
    call.office.discard(key)
    return Result.build()


@router.post("/drafts/{key}/to-sign", openapi_extra=needs(Right.SIGN))
def to_sign(call: Sealing, key: _Draft, given: shapes.ToSignRequest) -> ToSignResult:
    """Get the bytes that a key at the clerk's workstation must sign.

    The certificate must be the office's own, or one that its settings list.
    """
    return ToSignResult.of_parts(call.office.to_sign(key, given.certificates))


@router.post("/drafts/{key}/send", openapi_extra=needs(Right.SIGN))
def send(call: Sealing, key: _Draft, given: shapes.SendRequest) -> OrderResult:
    """Book a draft as an order, and offer it to the transport.

    A repeat gives the same answer. A question that `accept` does not name is refused with 409.
    """
    if given.signature is None and given.complaint_signature is not None:
        see = Phrase("service.see-document")
        raise InputError(finding("service.missing", field="signature", expected=see))
    signatures = [one for one in (given.signature, given.complaint_signature) if one is not None]
    sent = call.office.send(key, signatures=signatures or None, accept=given.accepted)
    return OrderResult.of(sent)


@router.post("/orders/{order}/resend", openapi_extra=needs(Right.SIGN))
def resend(call: Booking, order: shapes.OrderInPath) -> Result:
    """Queue an unanswered order or complaint again, unchanged.

    It goes into the outbox at once. Any other transport gets it with the timer's next round.
    """
    return Result.build(call.office.resend(order))
