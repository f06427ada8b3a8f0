"""What a route's function is given, and how FastAPI runs it. No refusal quotes a value."""

import inspect
import json
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, replace
from functools import partial, wraps
from typing import Annotated, Any, get_args, get_origin
from urllib.parse import unquote_plus

from fastapi import APIRouter, Depends, Header, Path, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import AfterValidator
from pydantic.alias_generators import to_camel

from xpass._json.base import Result
from xpass._office.office import Office
from xpass._office.served import Served, through
from xpass._office.serving import repeats
from xpass._office.serving.repeats import ANSWERS_KEPT
from xpass._report import Finding, InputError, Language, OfficeError, Phrase, finding
from xpass._results.upkeep import Right
from xpass._service import limits
from xpass._service.answers import answer, written
from xpass._service.body import once_each, short
from xpass._service.capacity import Lane
from xpass._service.guard import Caller, caller_of

_CLERK, _BRANCH, _REQUEST_ID = "XPass-Clerk", "XPass-Branch", "Idempotency-Key"
_EXPECTED = {
    _CLERK: Phrase("service.a-clerk", limit=limits.CLERK_CHARACTERS),
    _REQUEST_ID: Phrase("service.an-id"),
}
_MOST_FAULTS = 20


@dataclass(frozen=True, repr=False)
class Call:
    """One request, with the office as its clerk and its API key see it."""

    request: Request
    caller: Caller
    office: Office
    language: Language
    lane: Lane
    request_id: str | None = None
    keep: Callable[[Served, repeats.Request, Callable[[Office], str]], str] = Served.once

    async def answered(self, job: Callable[["Call"], Result]) -> Response:
        """Do a job in a thread of the lane. A repeat of its id gets the answer that is kept."""

        def text(office: Office) -> str:
            return written(job(replace(self, office=office)), office, self.language)

        def work() -> str:
            if self.request_id is None:
                return text(self.office)
            scope = self.request.scope
            asked = [scope["route"].unique_id, scope["path_params"], self.caller.content]
            content = json.dumps(asked, sort_keys=True)
            repeatable = repeats.Request(self.caller.secret, self.request_id, content)
            return self.keep(Served(self.office), repeatable, text)

        return answer(await self.caller.run(self.lane, work))


def _clerk_name(header: str) -> str:
    """What is not UTF-8 is refused, since a guess could put a wrong name into the history."""
    name = unquote_plus(header.encode("latin-1").decode(), errors="strict").strip()
    if len(name) > limits.CLERK_CHARACTERS or not name.isprintable():
        raise ValueError("not a name")
    return name


_Clerk = Annotated[str, AfterValidator(_clerk_name)]
_CLERK_HEADER = Header(
    alias=_CLERK,
    description="The clerk's name for the history and the order, encoded as for a URL's query, of "
    f"at most {limits.CLERK_CHARACTERS} characters. The default is the key's name.",
    examples=["J%C3%B6rg%20Beispiel"],
)
_BRANCH_HEADER = Header(alias=_BRANCH, max_length=20, include_in_schema=False)
_ID_HEADER = Header(
    alias=_REQUEST_ID,
    description="A new UUID for each action. A repeat with the same one and the same API key gets "
    f"the first answer, for {ANSWERS_KEPT.days} days.",
    pattern="^[!-~]{1,200}$",
    examples=["0b0e7c1e-6f0a-4d53-9a55-3c1f0d2b8e47"],
)
_LANGUAGE_HEADER = Header(
    alias="Accept-Language",
    description="`de` or `en`, for findings, cases and a new Bestellschein. The default is the "
    "language of the service's locale.",
    examples=["de"],
)


def _calling(lane: Lane) -> Any:
    # In the document, a further header would change the arguments of generated methods.
    unlisted = Header(alias=_CLERK, include_in_schema=False)

    async def call(
        request: Request,
        authority: Annotated[str, Path(description="The Behördenkennzahl.", examples=["0729"])],
        clerk: Annotated[_Clerk | None, unlisted if lane is Lane.READ else _CLERK_HEADER] = None,
        branch: Annotated[str | None, _BRANCH_HEADER] = None,
        _read_by_the_guard: Annotated[str | None, _LANGUAGE_HEADER] = None,
    ) -> Call:
        caller = caller_of(request)
        try:
            office = caller.served.office.as_clerk(clerk or caller.key_name, branch=branch)
        except OfficeError as error:  # it is the request that is wrong, and not the settings
            raise InputError(*(one.replace(field=_BRANCH) for one in error.report)) from None
        return Call(request, caller, through(office, caller.key_name), caller.language, lane)

    return Depends(call)


Reading = Annotated[Call, _calling(Lane.READ)]
Sealing = Annotated[Call, _calling(Lane.SEAL)]
Discarding = Annotated[Call, _calling(Lane.BOOK)]


async def _booking(call: Discarding, request_id: Annotated[str, _ID_HEADER]) -> Call:
    return replace(call, request_id=request_id)


async def _putting(call: Discarding, request_id: Annotated[str | None, _ID_HEADER] = None) -> Call:
    return replace(call, request_id=request_id)


async def _receiving(call: Annotated[Call, Depends(_putting)]) -> Call:
    return replace(call, keep=Served.remembered)


Booking = Annotated[Call, Depends(_booking)]
"""It needs an ``Idempotency-Key``, which is stored in the same transaction as its booking."""
Putting = Annotated[Call, Depends(_putting)]
"""It is a booking whose ``Idempotency-Key`` may be left out."""
Receiving = Annotated[Call, Depends(_receiving)]
"""A repeat has no effect, and with an ``Idempotency-Key`` it also gets the first answer."""


def needs(right: Right) -> dict[str, Any]:
    """Say in a route's ``openapi_extra`` which right the guard asks for."""
    return {"x-right": right.value}


def operation_id(route: APIRoute) -> str:
    """Name an operation after its function."""
    return to_camel(route.name)


def office_router() -> APIRouter:
    """Return a router for functions that take a ``call`` and return a result."""
    return APIRouter(
        prefix="/v1/{authority}", route_class=_Route, generate_unique_id_function=operation_id
    )


class _Parsed(Request):
    """Gives FastAPI the body that the guard has parsed, whatever type the client has stated."""

    async def body(self) -> bytes:
        return b"{}"

    async def json(self) -> Any:
        return caller_of(self).content


class _Route(APIRoute):
    """A route whose plain function runs in its call's lane, and whose faults are findings."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @wraps(endpoint)
        async def in_lane(call: Call, **given: Any) -> Response:
            return await call.answered(partial(endpoint, **given))

        waits = inspect.iscoroutinefunction(endpoint)
        super().__init__(path, endpoint if waits else in_lane, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        query, body = _names(self.dependant.query_params), _names(self.dependant.body_params)

        async def strictly(request: Request) -> Response:
            pairs = request.query_params.multi_items()
            for name in once_each(pair for pair in pairs if not query.get(pair[0])):
                if name not in query:
                    raise InputError(_unknown(name, query))
            headers = request.headers.mutablecopy()
            headers["content-type"] = "application/json"
            try:
                return await handle(
                    _Parsed({**request.scope, "headers": headers.raw}, request.receive)
                )
            except RequestValidationError as error:
                faults = error.errors()[:_MOST_FAULTS]
                error.__traceback__ = None  # a cycle with FastAPI's frame would keep the body
            raise InputError(*(_fault(one, body) for one in faults))

        return strictly


def _names(shapes: list[Any]) -> dict[str, bool]:
    """Return the names that these parameters take, and for each whether it is an optional list."""
    return {
        one.alias or name: any(get_origin(kind) is list for kind in get_args(one.annotation))
        for shape in shapes
        for name, one in shape.field_info.annotation.model_fields.items()
    }


def _unknown(name: str, known: Mapping[str, bool]) -> Finding:
    return finding("service.unknown", field=short(name), known=list(known) or "-")


def _fault(fault: Mapping[str, Any], known: Mapping[str, bool]) -> Finding:
    field = str(fault["loc"][1]) if fault["loc"][1:] else ""
    expected = _EXPECTED.get(field, Phrase("service.see-document"))
    match fault["type"]:
        case "extra_forbidden":
            return _unknown(field, known)
        case "missing":
            return finding("service.missing", field=field, expected=expected)
        case "too_long" | "string_too_long":
            return finding("service.too-long", field=field, limit=fault["ctx"]["max_length"])
    if fault["input"] is None:
        expected = Phrase("service.not-null")
    return finding("service.bad-value", field=short(field) or None, expected=expected)
