"""Leads ``/desk/{authority}/`` to that authority's desk."""

import re
from collections.abc import Iterable
from typing import Any

from a2wsgi import WSGIMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from xpass._desk.central import OFFICE, central_app
from xpass._service.service import Service

_ADDRESS = re.compile(r"/desk/([^/]+)(/.*)?", re.DOTALL)


class Desks:
    """Answers for the desks, and passes any other request on."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service
        self.pages = central_app(stand_in=service.stand_in)
        self._bridge: Any = WSGIMiddleware(self._with_office)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = _ADDRESS.fullmatch(scope.get("path", ""))
        served = self._service.offices.get(asked[1]) if asked else None
        settings = served.office.settings if served else None
        if not (asked and served and settings):
            return await self._app(scope, receive, send)
        if not (settings.login or (self._service.stand_in and settings.sandbox)):
            return await self._app(scope, receive, send)
        scheme = "https" if self._service.behind_proxy else scope["scheme"]
        own = {"root_path": f"/desk/{asked[1]}", "scheme": scheme, OFFICE: served.office}
        return await self._bridge({**scope, **own}, receive, send)  # type: ignore[no-any-return]

    def _with_office(self, environ: Any, respond: Any) -> Iterable[bytes]:
        return self.pages(environ | {OFFICE: environ["asgi.scope"][OFFICE]}, respond)
