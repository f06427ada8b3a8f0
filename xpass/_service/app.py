"""The FastAPI application."""

from fastapi import FastAPI
from fastapi.middleware import Middleware

from xpass._service.desks import Desks
from xpass._service.guard import Guard
from xpass._service.routes import counter, lookup, operating, ordering, sandbox, tray
from xpass._service.service import Service

_JOBS = (ordering, tray, counter, lookup, sandbox, operating)
_ROUTES = [route for job in _JOBS for route in job.router.routes]


def make_app(service: Service, *, behind_proxy: bool = False, stand_in: bool = False) -> FastAPI:
    """Return the application that answers for a service's offices."""
    app = FastAPI(
        openapi_url=None,
        lifespan=service.running,
        middleware=[
            Middleware(Desks, service, behind_proxy, stand_in),
            Middleware(Guard, service, _ROUTES),
        ],
        # Telemetry would record addresses and error messages, and could send them elsewhere.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.router.routes.extend(_ROUTES)  # the very routes that the guard knows
    return app
