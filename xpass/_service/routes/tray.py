"""The applications that wait in the tray."""

from typing import Annotated

from fastapi import Path, Query

from xpass._json.base import Result
from xpass._json.ordering import PrepareResult, TrayAdditionResult, TrayResult
from xpass._results.upkeep import Right
from xpass._service import queries, shapes
from xpass._service.calls import Booking, Putting, Reading, Sealing, needs, office_router

router = office_router()

_Waiting = Annotated[str, Path(description="The application's id in the tray.")]
_Reference = Annotated[
    str,
    Path(
        description="Its `referenz` in UTF-8, with percent signs. A slash in it is `%2F`.",
        examples=["V-2026-0417"],
        max_length=200,
        # The server puts U+FFFD for what is not UTF-8, which would make two references one.
        pattern=r"^[^\x00-\x1f\ufffd]*$",
    ),
]


@router.post("/tray", openapi_extra=needs(Right.ORDER))
def add_to_tray(call: Sealing, given: shapes.TrayAddRequest) -> TrayAdditionResult:
    """Keep applications in the tray, faulty ones too. One that is there is not added again."""
    added = call.office.tray.add(given.rows, accept=given.accepted)
    return TrayAdditionResult.of(added)


@router.get("/tray", openapi_extra=needs(Right.READ))
def list_tray(call: Reading, given: Annotated[queries.TrayQuery, Query()]) -> TrayResult:
    """List the waiting applications, oldest first."""
    page = call.office.tray.list(
        standings=given.standing or (),
        product=given.product,
        branch=given.branch,
        offset=given.offset,
        limit=given.limit,
    )
    return TrayResult.of(page)


@router.get("/tray/by-reference/{reference:path}", openapi_extra=needs(Right.READ))
def get_by_reference(call: Reading, reference: _Reference) -> TrayResult:
    """Show the waiting application with this reference.

    An unknown reference gets 404, and one whose application is ordered by now gets 409.
    """
    return TrayResult.build(applications=[call.office.tray.by_reference(reference)])


@router.put("/tray/by-reference/{reference:path}", openapi_extra=needs(Right.ORDER))
def put_by_reference(
    call: Putting, reference: _Reference, given: shapes.TrayPutRequest
) -> TrayAdditionResult:
    """Enter or update the application with this reference, even a faulty one.

    A change voids the draft that it is in. One that is ordered is listed under `already_ordered`
    if it is the same, and else gets 409. A rejected one that has changed goes back into the tray.
    """
    written = call.office.tray.put(
        reference, shapes.filled(given.application), revision=given.revision, accept=given.accepted
    )
    return TrayAdditionResult.of(written)


@router.post("/tray/drafts", openapi_extra=needs(Right.ORDER))
def prepare_tray(call: Sealing, given: shapes.TrayPrepareRequest) -> PrepareResult:
    """Store drafts of waiting applications. A repeat gives the same drafts."""
    plan = call.office.prepare(ids=given.ids, language=call.language, accept=given.accepted)
    return PrepareResult.of(plan)


@router.post("/tray/reorder", openapi_extra=needs(Right.ORDER))
def reorder_in_tray(call: Sealing, given: shapes.SerialsRequest) -> TrayAdditionResult:
    """Put the applications of rejected or cancelled documents back into the tray."""
    added = call.office.tray.reorder(*given.serials, accept=given.accepted)
    return TrayAdditionResult.of(added)


@router.post("/tray/complain", openapi_extra=needs(Right.ORDER))
def complain_in_tray(call: Sealing, given: shapes.TrayComplainRequest) -> TrayAdditionResult:
    """Put replacements for faulty documents into the tray."""
    added = call.office.tray.complain(
        *given.serials, changes=shapes.filled(given.changes), accept=given.accepted
    )
    return TrayAdditionResult.of(added)


@router.post("/tray/{application}/edit", openapi_extra=needs(Right.ORDER))
def edit_in_tray(call: Booking, application: _Waiting, given: shapes.TrayEditRequest) -> TrayResult:
    """Change a waiting application, or answer its questions. This voids the draft that it is in."""
    changes = dict.fromkeys(given.clear or ()) | shapes.filled(given.changes)
    edited = call.office.tray.edit(
        application, changes, revision=given.revision, accept=given.accepted
    )
    return TrayResult.build(applications=[edited])


@router.post("/tray/{application}/hold", openapi_extra=needs(Right.ORDER))
def hold_in_tray(call: Booking, application: _Waiting) -> TrayResult:
    """Keep an application out of every draft until it is released."""
    return TrayResult.build(applications=call.office.tray.hold(application))


@router.post("/tray/{application}/release", openapi_extra=needs(Right.ORDER))
def release_in_tray(call: Booking, application: _Waiting) -> TrayResult:
    """Let a held application be ordered again."""
    return TrayResult.build(applications=call.office.tray.release(application))


@router.delete("/tray/{application}", openapi_extra=needs(Right.ORDER))
def remove_from_tray(call: Booking, application: _Waiting) -> Result:
    """Take a waiting application out of the tray for good."""
    call.office.tray.remove(application)
    return Result.build()
