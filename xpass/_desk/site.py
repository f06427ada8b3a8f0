"""Where the served desk is as a browser sees it, and the cookies that it sets there."""

from typing import cast

from flask import abort, request
from werkzeug import Response

from xpass import Office
from xpass._desk.guard import FOREIGN_HOST

OFFICE = "xpass.office"
"""Under this key, a request's environment has the authority's ``Office``."""

SESSION = "xpass-session"
SIGNED_OUT = "signed-out"
"""Takes the place of a session's secret, so that the next sign-in is not a silent one."""


def served_office() -> Office:
    """Return the office whose desk is asked for, before any clerk is known."""
    return cast("Office", request.environ[OFFICE])


def origin() -> str:
    """Return the scheme and the host under which browsers reach the desk."""
    login = served_office().settings.login
    if login and login.public_address:
        address = login.public_address.lower().rstrip("/")
        return address.removesuffix(":443" if address.startswith("https") else ":80")
    return f"{request.scheme}://{request.host.lower() or abort(403, FOREIGN_HOST)}"


def keep(
    response: Response, name: str, value: str, *, under: str = "/", seconds: int | None = None
) -> None:
    """Set a cookie for a part of this desk. It is sent on the way back from the provider too."""
    response.set_cookie(
        name,
        value,
        max_age=seconds,
        path=request.script_root + under,
        secure=origin().startswith("https"),
        httponly=True,
        samesite="Lax",
    )
