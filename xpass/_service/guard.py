"""The middleware that checks a request's API key, and then its body, before FastAPI sees either."""

import logging
import re
import time
from asyncio import CancelledError
from collections.abc import Callable, Collection, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from xpass._office.served import Served
from xpass._office.serving import rights
from xpass._office.serving.api_keys import authority_of
from xpass._report import Language, XPassError, finding, locale_language
from xpass._results.upkeep import ApiKey, Right
from xpass._service import limits, log
from xpass._service.answers import answer, is_out_of_reach, refusal
from xpass._service.body import read_body
from xpass._service.capacity import Lane, from_a_slow_client
from xpass._service.limits import RequestError
from xpass._service.service import Service
from xpass._service.tenant import Tenant

_log = logging.getLogger("xpass.service")

_T = TypeVar("_T")
_LANGUAGE = re.compile(r"\s*(de|en)\b[^;]*(?:;\s*q=([01](?:\.[0-9]*)?))?", re.IGNORECASE | re.ASCII)


@dataclass(repr=False)
class Caller:
    """What the guard has learnt of one request. ``content`` is its parsed body."""

    service: Service
    language: Language
    secret: str = ""
    authority: str = ""
    tenant: Tenant | None = None
    key_name: str = ""
    rights: Collection[str] = ()
    without_ledger: bool = False
    """The ledger is out of reach, and the key is one that this process remembers."""
    content: dict[str, Any] = field(default_factory=dict)
    served: Served = field(init=False)

    async def run(self, lane: Lane, work: Callable[[], _T], seconds: float | None = None) -> _T:
        """Do blocking work in a thread, within this authority's share of a lane."""
        return await self.service.capacity.run(lane, self.authority, work, seconds)

    async def valid_key(self, *, or_remembered: bool = False) -> ApiKey:
        """Look the API key up anew, so that a revoked one is refused at once."""
        seconds = limits.BRIEF_SECONDS if or_remembered else limits.LEDGER_SECONDS
        try:
            key = await self.run(Lane.KEY, partial(self.served.valid_key, self.secret), seconds)
        except XPassError as error:
            lenient = or_remembered and is_out_of_reach(error)
            if not (key := self.served.remembered_key(self.secret) if lenient else None):
                raise
            self.without_ledger = True
        if key is None:
            raise RequestError(401, finding("service.no-key"))
        return key


def caller_of(request: Request) -> Caller:
    """Return what the guard has learnt of a request."""
    caller: Caller = request.scope["caller"]
    return caller


class Guard:
    """Lets a request pass, answers every error, and logs. A route's ``x-right`` says who may."""

    def __init__(self, app: ASGIApp, service: Service, routes: Sequence[BaseRoute]) -> None:
        self._app, self._service = app, service
        self._routes = [route for route in routes if isinstance(route, APIRoute)]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # The server keeps its scope while the connection is open, so the body goes into a copy.
        scope = {**scope, "method": scope["method"].replace("HEAD", "GET")}
        request, start = Request(scope, from_a_slow_client(receive)), time.perf_counter()
        caller = scope["caller"] = Caller(self._service, language_of(request))
        route, allowed = self._find(scope)
        right, status = (route.openapi_extra or {}).get("x-right") if route else None, 0

        async def noting(message: Message) -> None:
            nonlocal status
            if (status := status or message["status"]) and "status" in message and route and right:
                who = (caller.authority, caller.key_name or "-", route.unique_id)
                note(self._service, *who, status, time.perf_counter() - start)
            await send(message)

        try:
            if route is None:
                code = "service.other-method" if allowed else "service.no-route"
                raise RequestError(405 if allowed else 404, finding(code))
            async with AsyncExitStack() as held:
                if right:
                    await self._authorise(request, route, right, held)
                if route.body_field:
                    capacity, authority = self._service.capacity, caller.authority
                    held.enter_context(capacity.counted("body", authority, capacity.most_bodies()))
                    caller.content = await read_body(request, capacity.large_body(authority), held)
                return await self._app(scope, receive, noting)
        except ClientDisconnect:
            response = answer("", 408)
        except CancelledError:  # the service stops, and has waited long enough
            if status:
                raise
            response = refusal(
                RequestError(503, finding("service.too-late")), None, caller.language
            )
        except Exception as error:  # the server would log the message, which may be a name
            office = caller.served.office if caller.key_name else None
            response = refusal(error, office, caller.language)
        if allowed:
            response.headers["Allow"] = ", ".join(sorted(allowed))
        return await response(scope, receive, noting)

    def _find(self, scope: Scope) -> tuple[APIRoute | None, set[str]]:
        """Return the route that FastAPI will choose, or else the methods that the address takes."""
        allowed: set[str] = set()
        for route in self._routes:
            match, found = route.matches(scope)
            if match is Match.FULL:
                scope["path_params"] = found["path_params"]
                return route, set()
            if match is Match.PARTIAL:
                allowed.update(route.methods or ())
        return None, allowed

    async def _authorise(
        self, request: Request, route: APIRoute, right: str, held: AsyncExitStack
    ) -> None:
        caller, service = caller_of(request), self._service
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        caller.secret = secret.strip() if scheme.lower() == "bearer" else ""
        caller.authority = authority = authority_of(caller.secret) or ""
        if not authority:
            if route.unique_id == "getMetrics" and service.is_operator(caller.secret):
                return
            raise RequestError(401, finding("service.no-key"))
        if service.tenant(authority):
            log.AUTHORITY.set(authority)
            polls = route.path.endswith("events") and "wait" in request.query_params
            most = limits.POLLS_OF_ONE_AUTHORITY if polls else limits.REQUESTS_OF_ONE_AUTHORITY
            held.enter_context(
                service.capacity.counted("poll" if polls else "request", authority, most)
            )
        caller.tenant, caller.served = await service.open(authority)
        key = await caller.valid_key(or_remembered=right == Right.CHECK)
        caller.key_name, caller.rights = key.name, key.rights
        if request.path_params.get("authority", authority) != authority:
            raise RequestError(403, finding("service.other-authority", authority=authority))
        rights.require(caller.rights, right)


def language_of(request: Request) -> Language:
    """Return the one of our languages that ``Accept-Language`` prefers, or else the system's."""
    offers = map(_LANGUAGE.match, request.headers.get("accept-language", "")[:500].split(","))
    weighed = [(float(offer[2] or 1), offer[1].lower()) for offer in offers if offer]
    weight, best = max(weighed, key=lambda offer: offer[0], default=(0, ""))
    return locale_language() if not weight else "de" if best == "de" else "en"


def note(
    service: Service, authority: str, key: str, operation: str, status: int, seconds: float
) -> None:
    """Log and count an answer. An authority that is not ours is only somebody's claim."""
    if known := service.tenant(authority):
        service.metrics.count(authority, operation, status, seconds)
    who = authority if known else "-"
    _log.info("%s %s %s %d %.0f ms", who, key, operation, status, 1000 * seconds)
