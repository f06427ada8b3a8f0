"""Who may use the desk: only the browser that was given this start's key, from the desk's pages."""

import hmac
import secrets
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import abort, g, redirect, request
from werkzeug import Response

from xpass._desk.session import Session

HOST = "127.0.0.1"
NO_KEY = "desk.no-key"
FOREIGN_HOST = "desk.foreign-host"

_COOKIE = "xpass-desk"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # another port must not learn the path
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Guard:
    """The secrets of one start, and the checks that every request passes.

    A browser sends a cookie to every port of a host. So the pages lie under a secret ``path``, and
    the cookie is limited to it. Only one who has given the key is told that path.
    """

    def __init__(self, port: int, session: Session) -> None:
        self.session = session
        self.origin = f"http://{HOST}:{port}"
        self.path = f"/{secrets.token_urlsafe(16)}"
        self.form_token = session.form_token
        self._key = secrets.token_urlsafe(32)
        self._ticket: str | None = None
        self._cookie = secrets.token_urlsafe(32)
        suffixes = (f":{port}", "") if port == 80 else (f":{port}",)
        self._hosts = {name + suffix for name in (HOST, "localhost") for suffix in suffixes}

    @property
    def address(self) -> str:
        """The address with the key, which holds until the desk is stopped."""
        return f"{self.origin}/?key={self._key}"

    def one_time_address(self) -> str:
        """Return an address that works once, for a command line that other users can read."""
        self._ticket = secrets.token_urlsafe(32)
        return f"{self.origin}/?key={self._ticket}"

    def under_path(self, app: WSGIApplication) -> WSGIApplication:
        """Return an application that has the secret path as its root."""

        def mounted(environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
            asked, length = environ["PATH_INFO"], len(self.path)
            if _same(asked[: length + 1], f"{self.path}/"):
                environ |= {"SCRIPT_NAME": self.path, "PATH_INFO": asked[length:]}
            return app(environ, respond)

        return mounted

    def admit(self) -> Response | None:
        """Refuse a request, or trade its key for a cookie, or let it pass."""
        host = request.headers.get("Host", "").lower()
        if host not in self._hosts:
            abort(403, FOREIGN_HOST)
        key = request.args.get("key", "")
        if key and request.method == "GET" and self._opens(key):
            home = f"{self.path}/"
            response = redirect(home, 303)
            response.set_cookie(_COOKIE, self._cookie, path=home, httponly=True, samesite="Strict")
            return response
        # Another port may have set a cookie of the same name.
        known = any(_same(one, self._cookie) for one in request.cookies.getlist(_COOKIE))
        if not known or request.script_root != self.path:
            abort(403, NO_KEY)
        g.session = self.session
        return None

    def check_form(self) -> None:
        """Refuse a form that is not from one of the desk's pages."""
        own = f"http://{request.headers['Host'].lower()}"
        if is_form() and not (
            request.headers.get("Origin", own) == own and has_token(self.session)
        ):
            abort(403)

    def _opens(self, key: str) -> bool:
        if self._ticket and _same(key, self._ticket):
            self._ticket = None
            return True
        return _same(key, self._key)


def is_form() -> bool:
    """Say whether the request is one that may change something."""
    return request.method not in ("GET", "HEAD")


def has_token(session: Session) -> bool:
    """Say whether the request's form is from a page of this session."""
    return _same(request.form.get("token", ""), session.form_token)


def protect(response: Response) -> Response:
    """Tell the browser to load nothing foreign, to keep nothing and to share nothing."""
    response.headers.update(_HEADERS)
    return response


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
