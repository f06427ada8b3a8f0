"""What an operator asks of the process."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import WithJsonSchema

from xpass._report import LedgerError, finding
from xpass._results.upkeep import Right
from xpass._service import metrics
from xpass._service.answers import answer
from xpass._service.calls import needs, operation_id
from xpass._service.document import document
from xpass._service.guard import caller_of
from xpass._service.limits import Lane, RequestError
from xpass._service.shapes import Health

router = APIRouter(generate_unique_id_function=operation_id)


@router.get("/metrics", openapi_extra=needs(Right.READ), response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    """The metrics of the key's authority, for Prometheus."""
    caller = caller_of(request)
    vitals = await caller.run(Lane.READ, caller.served.vitals)
    text = caller.service.metrics[caller.authority].text(vitals)
    return answer(text, media_type=metrics.CONTENT_TYPE)


@router.get("/health", response_model=Health)
async def get_health(request: Request) -> Response:
    """Whether this process can work."""
    service = caller_of(request).service
    # One authority's broken ledger must not take the process away from all the others.
    for authority, served in service.offices.items():
        with suppress(LedgerError):
            await service.capacity.run(Lane.KEY, authority, partial(served.valid_key, ""))
            return answer('{"ok": true}')
    raise RequestError(503, finding("service.no-ledger"))


@router.get("/openapi.json", response_model=Annotated[Any, WithJsonSchema({"type": "object"})])
async def get_open_api(request: Request) -> Response:
    """This document."""
    return answer(await caller_of(request).run(Lane.READ, partial(document, request.app)))
