"""Checking, the tray, drafts and sending."""

from typing import Annotated

from fastapi import Path, Query

from xpass._json.base import Result
from xpass._json.ordering import CheckJson, OrderJson, PrepareJson
from xpass._json.tray import TrayAdditionJson, TrayJson
from xpass._office.serving.api_keys import Right
from xpass._report import InputError, Phrase, finding
from xpass._service import examples, shapes
from xpass._service.calls import Booking, Call, Discarding, Reading, Sealing, needs, office_router
from xpass._service.shapes import ToSignJson
from xpass.results import Plan

router = office_router()

_Draft = Annotated[str, Path(description="The draft's key.", examples=[examples.KEY])]
_Waiting = Annotated[str, Path(description="The application's id in the tray.")]


@router.post("/check", openapi_extra=needs(Right.CHECK))
def check(call: Reading, given: shapes.CheckRequest) -> CheckJson:
    """Check applications, and show how each will be printed.

    Nothing is stored. Faulty applications are answered with 200 too, and `ok` is then false.
    """
    result = call.office.check(given.rows, reorder=given.reorder)
    return CheckJson.of(result, call.language)


@router.post("/drafts", openapi_extra=needs(Right.ORDER))
def prepare(call: Sealing, given: shapes.PrepareRequest) -> PrepareJson:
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
    return _prepared(call, plan)


def _prepared(call: Call, plan: Plan) -> PrepareJson:
    return PrepareJson.of(plan.drafts, plan.report, call.language, plan.already_ordered)


@router.get("/drafts", openapi_extra=needs(Right.READ))
def list_drafts(call: Reading) -> PrepareJson:
    """List the drafts that can be signed, oldest first."""
    return PrepareJson.of(call.office.drafts(), (), call.language)


@router.get("/drafts/{key}", openapi_extra=needs(Right.READ))
def get_draft(call: Reading, key: _Draft) -> PrepareJson:
    """Show one draft, with its questions as they are now. One that is sent gives none."""
    return PrepareJson.of(call.office.drafts(key), (), call.language)


@router.delete("/drafts/{key}", openapi_extra=needs(Right.ORDER))
def discard_draft(call: Discarding, key: _Draft) -> Result:
    """Give up a draft. Applications from the tray go on waiting there."""
    call.office.discard(key)
    return Result.build((), call.language)


@router.post("/drafts/{key}/to-sign", openapi_extra=needs(Right.SIGN))
def to_sign(call: Sealing, key: _Draft, given: shapes.ToSignRequest) -> ToSignJson:
    """Get the bytes that a key at the clerk's workstation must sign.

    The certificate must be the office's own, or one that its settings list.
    """
    return ToSignJson.of(call.office.to_sign(key, given.certificates), call.language)


@router.post("/drafts/{key}/send", openapi_extra=needs(Right.SIGN))
def send(call: Sealing, key: _Draft, given: shapes.SendRequest) -> OrderJson:
    """Book a draft as an order, and offer it to the transport.

    A repeat gives the same answer. A question that `accept` does not name is refused with 409.
    """
    if given.signature is None and given.complaint_signature is not None:
        see = Phrase("service.see-document")
        raise InputError(finding("service.missing", field="signature", expected=see))
    signatures = [one for one in (given.signature, given.complaint_signature) if one is not None]
    sent = call.office.send(key, signatures=signatures or None, accept=given.accepted)
    return OrderJson.of(sent, sent.report, call.language)


@router.post("/orders/{order}/resend", openapi_extra=needs(Right.SIGN))
def resend(call: Booking, order: shapes.OrderInPath) -> Result:
    """Queue an unanswered order or complaint again, unchanged.

    It goes into the outbox at once. Any other transport gets it with the timer's next round.
    """
    return Result.build(call.office.resend(order), call.language)


# The tray


@router.post("/tray", openapi_extra=needs(Right.ORDER))
def add_to_tray(call: Sealing, given: shapes.TrayAddRequest) -> TrayAdditionJson:
    """Keep applications in the tray, faulty ones too. One that is there is not added again."""
    added = call.office.tray.add(given.rows, accept=given.accepted)
    return TrayAdditionJson.of(added, call.language)


@router.get("/tray", openapi_extra=needs(Right.READ))
def list_tray(call: Reading, given: Annotated[shapes.TrayQuery, Query()]) -> TrayJson:
    """List the waiting applications, oldest first."""
    page = call.office.tray.list(
        standings=given.standing or (),
        product=given.product,
        offset=given.offset,
        limit=given.limit,
    )
    return TrayJson.of(page, call.language)


@router.post("/tray/drafts", openapi_extra=needs(Right.ORDER))
def prepare_tray(call: Sealing, given: shapes.TrayPrepareRequest) -> PrepareJson:
    """Store drafts of waiting applications. A repeat gives the same drafts."""
    plan = call.office.prepare(ids=given.ids, language=call.language, accept=given.accepted)
    return _prepared(call, plan)


@router.post("/tray/reorder", openapi_extra=needs(Right.ORDER))
def reorder_in_tray(call: Sealing, given: shapes.SerialsRequest) -> TrayAdditionJson:
    """Put the applications of rejected or cancelled documents back into the tray."""
    added = call.office.tray.reorder(*given.serials, accept=given.accepted)
    return TrayAdditionJson.of(added, call.language)


@router.post("/tray/complain", openapi_extra=needs(Right.ORDER))
def complain_in_tray(call: Sealing, given: shapes.TrayComplainRequest) -> TrayAdditionJson:
    """Put replacements for faulty documents into the tray."""
    added = call.office.tray.complain(
        *given.serials, changes=shapes.filled(given.changes), accept=given.accepted
    )
    return TrayAdditionJson.of(added, call.language)


@router.post("/tray/{application}/edit", openapi_extra=needs(Right.ORDER))
def edit_in_tray(call: Booking, application: _Waiting, given: shapes.TrayEditRequest) -> TrayJson:
    """Change a waiting application, or answer its questions. This voids the draft that it is in."""
    changes = dict.fromkeys(given.clear or ()) | shapes.filled(given.changes)
    edited = call.office.tray.edit(
        application, changes, revision=given.revision, accept=given.accepted
    )
    return TrayJson.of_some([edited], call.language)


@router.post("/tray/{application}/hold", openapi_extra=needs(Right.ORDER))
def hold_in_tray(call: Booking, application: _Waiting) -> TrayJson:
    """Keep an application out of every draft until it is released."""
    return TrayJson.of_some(call.office.tray.hold(application), call.language)


@router.post("/tray/{application}/release", openapi_extra=needs(Right.ORDER))
def release_in_tray(call: Booking, application: _Waiting) -> TrayJson:
    """Let a held application be ordered again."""
    return TrayJson.of_some(call.office.tray.release(application), call.language)


@router.delete("/tray/{application}", openapi_extra=needs(Right.ORDER))
def remove_from_tray(call: Booking, application: _Waiting) -> Result:
    """Delete a waiting application for good."""
    call.office.tray.remove(application)
    return Result.build((), call.language)
