"""What an operator asks of the process."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import WithJsonSchema

from xpass._report import finding
from xpass._results.upkeep import Right
from xpass._service import metrics
from xpass._service.answers import answer
from xpass._service.calls import needs, operation_id
from xpass._service.capacity import Lane
from xpass._service.document import document
from xpass._service.guard import caller_of
from xpass._service.limits import RequestError
from xpass._service.metrics import Measured
from xpass._service.shapes import Health
from xpass._service.tenant import Tenant

router = APIRouter(generate_unique_id_function=operation_id)

_HEALTH_SECONDS = 0.4
_SCRAPE_SECONDS = 8.0  # Prometheus waits for ten
_STALE_SECONDS = 600


@router.get("/metrics", openapi_extra=needs(Right.READ), response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    """The metrics of the key's authority, for Prometheus.

    The operator's token, in the place of a key, gives those of all authorities.
    """
    caller = caller_of(request)
    service = caller.service
    tenants = [caller.tenant] if caller.tenant else service.tenants
    stalest_first = sorted(tenants, key=lambda one: one.measured_at)
    with suppress(TimeoutError):
        async with asyncio.timeout(_SCRAPE_SECONDS):
            await asyncio.gather(*(tenant.measure() for tenant in stalest_first))
    offices: dict[str, Measured] = {}
    for one in tenants:
        other = offices.get(one.name, Measured((), False, None))  # two folders may have one name
        vitals = one.vitals if monotonic() - one.measured_at < _STALE_SECONDS else None
        writable = other.writable or one.takes_bookings
        offices[one.name] = Measured(
            [*other.troubles, *one.troubles], writable, other.vitals or vitals
        )
    text = await service.capacity.run(Lane.READ, "", partial(service.metrics.text, offices))
    return answer(text, media_type=metrics.CONTENT_TYPE)


@router.get("/health", response_model=Health)
async def get_health(request: Request) -> Response:
    """Whether this process can work. It answers at once."""
    # One authority's broken ledger must not take the process away from all the others.
    tenants = sorted(caller_of(request).service.tenants, key=lambda one: bool(one.troubles))
    if (
        await _one_answers(tenants[:1], 0.05)
        or await _one_answers(tenants, _HEALTH_SECONDS)
        or any(one.answers and "ledger.silent" not in one.troubles for one in tenants)
    ):
        return answer('{"ok": true}')
    raise RequestError(503, finding("service.no-ledger"))


async def _one_answers(tenants: Sequence[Tenant], seconds: float) -> bool:
    """Say whether any of these ledgers gives a fresh answer within that time."""
    loop, asked = asyncio.get_running_loop(), {tenant.probe(): tenant for tenant in tenants}
    pending, end = set(asked), loop.time() + seconds
    while pending and loop.time() < end:
        done, pending = await asyncio.wait(
            pending, timeout=end - loop.time(), return_when=asyncio.FIRST_COMPLETED
        )
        if any(asked[probe].answers for probe in done):
            return True
    return False


@router.get("/health/{authority}", response_model=Health)
async def get_health_of_authority(
    request: Request,
    authority: Annotated[str, Path(description="The Behördenkennzahl.", examples=["0729"])],
) -> Response:
    """Whether one authority's settings, ledger and transport work. If not, 503 names the codes."""
    if (tenant := caller_of(request).service.tenant(authority)) is None:
        raise RequestError(503, finding("service.not-served", authority=authority[:20]))
    await asyncio.wait([tenant.probe()], timeout=1.1)
    if troubles := tenant.troubles:
        raise RequestError(503, finding("service.unhealthy", codes=troubles))
    return answer('{"ok": true}')


@router.get("/openapi.json", response_model=Annotated[Any, WithJsonSchema({"type": "object"})])
async def get_open_api(request: Request) -> Response:
    """This document."""
    return answer(await caller_of(request).run(Lane.READ, partial(document, request.app)))
