"""Answering requests: the key first, then the limits, then the job in a thread of its lane."""

import json
import logging
import time
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial

import anyio
from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from xpass._json.base import Result
from xpass._json.lists import EventsJson
from xpass._ledger.access import ApiKey, Right
from xpass._office import serving
from xpass._office.exchange.dispatch import error_name
from xpass._office.office import Office, Served, through_key
from xpass._report import (
    InputError,
    Language,
    LedgerError,
    OfficeError,
    QuestionError,
    SignatureError,
    TrustError,
    XPassError,
    finding,
    locale_language,
)
from xpass._service import metrics, reading
from xpass._service.document import document
from xpass._service.limits import Capacity, Lane, RequestError
from xpass._service.routes import ROUTES, Call, Repeat, Route
from xpass._service.shapes import EventsQuery, Shape

_log = logging.getLogger("xpass.service")

TIMER_CLERK = "xpass serve"

_JSON = "application/json"
_POLL_SECONDS = 0.25
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_HEADERS_BY_STATUS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "5"},
}
_STATUS_BY_CODE = dict.fromkeys(
    ("draft.unknown", "tray.unknown", "case.unknown", "reply.unknown", "signing.no-record"), 404
) | dict.fromkeys(("ledger.unknown-serial", "ledger.unknown-order"), 404)
_STATUS_BY_CODE |= dict.fromkeys(
    ("ledger.failed", "ledger.missing", "upkeep.busy", "upkeep.commit-unknown", "tray.busy"), 503
) | dict.fromkeys(("upkeep.moved", "ledger.is-backup"), 503)


@dataclass
class _Exchange:
    """One request, and what is known of its caller once the key has been looked up."""

    request: Request
    language: Language
    held: AsyncExitStack
    authority: str = ""
    key: ApiKey | None = None


class Service:
    """The offices of one process. ``interval`` is the timer's, in seconds, and 0 turns it off."""

    def __init__(self, offices: Sequence[Office], *, interval: float = 0) -> None:
        self._offices: dict[str, Served] = {}
        for office in offices:
            authority = office.settings.authority
            if authority in self._offices:
                raise OfficeError(finding("service.authority-twice", authority=authority))
            self._offices[authority] = Served(office)
        self._metrics = {authority: metrics.Metrics(authority) for authority in self._offices}
        self._interval = interval
        self._language = locale_language()
        self._capacity = Capacity()
        self._troubles: dict[str, str] = {}
        self.stopping = False
        """Set this to end the requests that wait for an event."""
        self.app = self._make_app()

    def _make_app(self) -> FastAPI:
        app = FastAPI(
            openapi_url=None,
            redirect_slashes=False,
            lifespan=self._running,
            exception_handlers={HTTPException: self._no_route},
            # Telemetry would record addresses and error messages, and could send them elsewhere.
            telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        )
        for route in ROUTES:
            endpoint = self._guarded(route.name, route.right, partial(self._operate, route))
            app.add_route(route.path, endpoint, [route.method])
        app.add_route("/metrics", self._guarded("getMetrics", Right.READ, self._measure))
        app.add_route("/health", self._guarded("getHealth", None, self._health))
        app.add_route("/openapi.json", self._guarded("getOpenApi", None, self._describe))
        return app

    def _guarded(
        self, name: str, right: Right | None, answer: Callable[[_Exchange], Awaitable[Response]]
    ) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            start = time.perf_counter()
            language = reading.language_of(request, self._language)
            async with AsyncExitStack() as held:
                exchange = _Exchange(request, language, held)
                try:
                    held.enter_context(self._capacity.admitted())
                    if right is not None:
                        await self._authorise(exchange, right)
                    response = await answer(exchange)
                except ClientDisconnect:
                    response = Response(status_code=408)
                except Exception as error:  # the server would log the message, which may be a name
                    response = self._refusal(exchange, error)
            seconds, status = time.perf_counter() - start, response.status_code
            if exchange.key:
                self._metrics[exchange.authority].count(name, status, seconds)
            if right is not None:
                caller = f"{exchange.authority} {exchange.key.name}" if exchange.key else "- -"
                _log.info("%s %s %d %.0f ms", caller, name, status, 1000 * seconds)
            return response

        return endpoint

    async def _authorise(self, exchange: _Exchange, right: Right) -> None:
        """Look the key up on every request, so that a revoked one is refused at once."""
        secret = reading.secret_of(exchange.request)
        authority = serving.authority_of(secret) or ""
        if served := self._offices.get(authority):
            exchange.held.enter_context(self._capacity.admitted(authority))
            look_up = partial(served.valid_key, secret)
            exchange.key = await self._capacity.run(Lane.KEY, authority, look_up)
        if exchange.key is None:
            raise RequestError(401, finding("service.no-key"))
        exchange.authority = authority
        if exchange.request.path_params.get("authority", authority) != authority:
            raise RequestError(403, finding("service.other-authority", authority=authority))
        if right not in exchange.key.rights:
            raise RequestError(403, finding("service.no-right", right=right.value))

    async def _operate(self, route: Route, exchange: _Exchange) -> Response:
        request, authority = exchange.request, exchange.authority
        served = self._as_caller(exchange)
        query = reading.query_of(request, route.query or Shape)
        request_id = None
        if route.repeat is not Repeat.BY_NATURE:
            request_id = reading.id_of(request, required=route.repeat is Repeat.BY_ID)
        if isinstance(query, EventsQuery):
            return _answer(await self._events(route, exchange, query))
        body = bytearray()
        if route.body:
            place = self._capacity.large_body(authority)
            body = await reading.body_of(request, place, exchange.held)

        def work() -> str:
            content = reading.parsed(body) if route.body else {}
            given = reading.shaped(content, route.body) if route.body else query

            def job(office: Office) -> str:
                call = Call(office, exchange.language, request.path_params)
                return _text(route.job(call, given) if route.shape else route.job(call), office)

            if request_id is None:
                return job(served.office)
            asked = json.dumps([route.name, request.path_params, content], sort_keys=True)
            repeatable = serving.Request(reading.secret_of(request), request_id, asked)
            keep = served.once if route.repeat is Repeat.BY_ID else served.remembered
            return keep(repeatable, job)

        return _answer(await self._capacity.run(route.lane, authority, work))

    def _as_caller(self, exchange: _Exchange) -> Served:
        """A request that names no clerk is booked under the name of its key."""
        name = exchange.key.name if exchange.key else ""
        office = self._offices[exchange.authority].office
        return Served(
            through_key(office.as_clerk(reading.clerk_of(exchange.request) or name), name)
        )

    async def _events(self, route: Route, exchange: _Exchange, query: EventsQuery) -> str:
        """Wait by asking the ledger again, since any process may book the next event."""
        served, secret = self._offices[exchange.authority], reading.secret_of(exchange.request)
        call = Call(served.office, exchange.language, {})
        deadline = time.monotonic() + query.wait

        def look(last: bool) -> str | None:
            page = route.job(call, query)
            if not (last or (isinstance(page, EventsJson) and page.events)):
                return None
            if query.wait and not served.valid_key(secret):
                raise RequestError(401, finding("service.no-key"))
            return _text(page, served.office)

        while True:
            last = self.stopping or time.monotonic() >= deadline
            if text := await self._capacity.run(Lane.READ, exchange.authority, partial(look, last)):
                return text
            if await exchange.request.is_disconnected():
                raise ClientDisconnect
            await anyio.sleep(_POLL_SECONDS)

    async def _measure(self, exchange: _Exchange) -> Response:
        authority = exchange.authority
        vitals = await self._capacity.run(Lane.READ, authority, self._offices[authority].vitals)
        text = self._metrics[authority].text(vitals)
        return Response(text, headers=_HEADERS, media_type=metrics.CONTENT_TYPE)

    async def _health(self, _: _Exchange) -> Response:
        """One authority's broken ledger must not take the process away from all the others."""
        for authority, served in self._offices.items():
            with suppress(LedgerError):
                await self._capacity.run(Lane.KEY, authority, partial(served.valid_key, ""))
                return _answer('{"ok": true}')
        raise RequestError(503, finding("service.no-ledger"))

    async def _describe(self, _: _Exchange) -> Response:
        return _answer(await self._capacity.run(Lane.READ, "", _document_text))

    async def _no_route(self, request: Request, error: Exception) -> Response:
        status = error.status_code if isinstance(error, HTTPException) else 404
        found = finding("service.other-method" if status == 405 else "service.no-route")
        refusal = Result.refusal([found], reading.language_of(request, self._language))
        response = _answer(refusal.text(indent=None), status)
        if status == 405:
            fitting = (route for route in ROUTES if route.serves(request.scope["path"]))
            methods = {route.method for route in fitting} or {"GET"}
            response.headers["Allow"] = ", ".join(sorted(methods))
        return response

    def _refusal(self, exchange: _Exchange, error: Exception) -> Response:
        if not isinstance(error, XPassError):
            _log_failure(error)
            error = RequestError(500, finding("service.failed"))
        status, findings = _status_of(error), error.report.findings
        if status == 503:
            _log.warning("A ledger is not available: %s", error_name(error))
            # A caller whose key could not be looked up learns nothing of files or databases.
            findings = findings if exchange.key else (finding("service.failed"),)
        served = self._offices.get(exchange.authority)
        sandbox = served.office.settings.sandbox if served else None
        refusal = Result.refusal(findings, exchange.language)
        return _answer(refusal.text(sandbox=sandbox, indent=None), status)

    @asynccontextmanager
    async def _running(self, _: FastAPI) -> AsyncIterator[None]:
        """Run the timers. A round that has begun is finished before the service stops."""
        async with anyio.create_task_group() as timers:
            for number, authority in enumerate(self._offices if self._interval else ()):
                timers.start_soon(self._timer, authority, number / len(self._offices))
            yield
            timers.cancel_scope.cancel()

    async def _timer(self, authority: str, head_start: float) -> None:
        await anyio.sleep(self._interval * (1 - head_start))
        while True:
            await self._capacity.run(Lane.TIMER, authority, partial(self._round, authority))
            await anyio.sleep(self._interval)

    def _round(self, authority: str) -> None:
        """Offer what is queued and book the replies. A lasting trouble is logged once."""
        served, trouble = self._offices[authority], ""
        try:
            served.office.as_clerk(TIMER_CLERK).receive()
            served.tidy()
        except Exception as error:  # the next round must come whatever went wrong
            trouble = error_name(error)
        if trouble != self._troubles.get(authority, ""):
            _log.warning("%s timer: %s", authority, trouble or "it works again")
        self._troubles[authority] = trouble


def _status_of(error: XPassError) -> int:
    if isinstance(error, RequestError):
        return error.status
    if isinstance(error, QuestionError):
        return 409
    statuses = {_STATUS_BY_CODE.get(found.code) for found in error.report.errors}
    if len(statuses) == 1 and (status := statuses.pop()):
        return status
    return 422 if isinstance(error, InputError | SignatureError | TrustError) else 409


def _log_failure(error: Exception) -> None:
    frames = "".join(traceback.format_tb(error.__traceback__))
    _log.error("A request has failed with %s:\n%s", error_name(error), frames)


def _text(result: Result, office: Office) -> str:
    return result.text(sandbox=office.settings.sandbox, indent=None)


def _answer(text: str, status: int = 200) -> Response:
    return Response(text, status, _HEADERS | _HEADERS_BY_STATUS.get(status, {}), _JSON)


@cache
def _document_text() -> str:
    return json.dumps(document(), indent=1, ensure_ascii=False)
