"""The desk for all clerks of any number of authorities, as ``xpass serve`` shows it."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlsplit

from flask import Flask, abort, g, make_response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from xpass._desk import login, rights, site
from xpass._desk.app import FOR_SCRIPTS, create_app
from xpass._desk.door import Typing, door, typing_in, unread_typing
from xpass._desk.guard import FOREIGN_HOST, has_token, is_form
from xpass._desk.limits import Limits
from xpass._desk.pages import own_page, session
from xpass._desk.session import Sentence
from xpass._desk.site import OFFICE, served_office
from xpass._desk.stored_session import StoredSession
from xpass._desk.wording import of_finding, words
from xpass._hosts import is_loopback
from xpass._office.served import Served
from xpass._office.serving.rights import NoRightError
from xpass._office.workstation.settings import Settings
from xpass._report import LedgerError, OfficeError, finding
from xpass._results.upkeep import Right

__all__ = ["OFFICE", "WHOLE_ORDERS", "central_app", "has_desk"]

WHOLE_ORDERS = frozenset({"/drafts/sign", "/tray/order", "/tray/upload", "/tray/files"})
"""A POST to these needs much memory."""

_log = logging.getLogger("xpass.desk")
_LIMITS = Limits()
_OPEN_BYTES = 2**14
_FORWARDED = ("forwarded", "via", "x-forwarded-", "x-real-ip")


def central_app(*, stand_in: bool = False) -> Flask:
    """Return the application. Its root, ``SCRIPT_NAME``, is ``/desk/{authority}``."""
    app = create_app(_SignIn(stand_in), _LIMITS)
    app.register_blueprint(login.pages)
    app.register_error_handler(NoRightError, _no_right)
    app.after_request(_store_session)
    return app


def has_desk(settings: Settings, *, stand_in: bool) -> bool:
    """Say whether anybody can sign in to this office."""
    return bool(settings.login or (stand_in and settings.sandbox))


class _SignIn:
    """The guard that lets in whoever has a session in the authority's ledger."""

    def __init__(self, stand_in: bool) -> None:
        self._stand_in = stand_in

    def admit(self) -> ResponseReturnValue | None:
        settings = served_office().settings
        if not has_desk(settings, stand_in=self._stand_in):
            abort(404)
        if not (settings.login or _is_from_this_computer()):
            abort(403, FOREIGN_HOST)
        if not request.environ["PATH_INFO"]:  # which gets no cookie
            return redirect(url_for("today.show"))
        if is_form() and request.headers.get("Origin", site.origin()) != site.origin():
            abort(403)
        if request.endpoint in rights.OPEN:
            request.max_content_length = _OPEN_BYTES
            return None
        try:
            _find_session()
        except LedgerError as error:
            _log.warning("No session can be read (%s).", error.report.findings[0].code)
            return _stopped(words("refused"), [of_finding(finding("login.no-ledger"))], 503)
        return None if "session" in g else _no_session()

    def check_form(self) -> ResponseReturnValue | None:
        """A page of an earlier session has another token, so its form is offered again."""
        if not is_form() or request.endpoint in rights.OPEN or has_token(session()):
            return None
        if request.endpoint in FOR_SCRIPTS:
            return "", 401
        if not (_can_be_carried() and (typing := typing_in(request.form, request.files))):
            abort(403)
        said = Sentence("note", words("booked-under", clerk=session().office.clerk))
        return door(words("send-again"), [said], 403, typing=typing, token=session().form_token)


def _is_from_this_computer() -> bool:
    forwarded = any(name.lower().startswith(_FORWARDED) for name, _ in request.headers)
    with suppress(ValueError):
        hosts = urlsplit(f"//{request.host}").hostname, request.remote_addr
        return all(map(is_loopback, hosts)) and not forwarded
    return False


def _find_session() -> None:
    office, secret = served_office(), request.cookies.get(site.SESSION, site.SIGNED_OUT)
    if secret != site.SIGNED_OUT and (found := (ticket := Served(office).ticket(secret)).use()):
        with suppress(OfficeError):  # The office can no longer have her branch.
            g.session = StoredSession(office, _LIMITS, ticket, *found)


def _no_session() -> ResponseReturnValue:
    """Only a first visit goes straight on: a browser lets no form lead to the provider."""
    secret = request.cookies.get(site.SESSION)
    is_page = request.headers.get("Sec-Fetch-Dest", "document") == "document"
    if secret is None and is_page and not (is_form() or request.endpoint in FOR_SCRIPTS):
        return redirect(_sign_in_address(None))
    said = Sentence("note", words("signed-out" if secret == site.SIGNED_OUT else "session-ended"))
    return _stopped(words("not-signed-in"), [said], 401)


def _no_right(error: NoRightError) -> ResponseReturnValue:
    missing = [found.values["right"] for found in error.report]
    findings = [finding("login.no-right", right=right) for right in missing]
    if Right.READ in missing or is_form():
        return _stopped(words("right-missing"), [*map(of_finding, findings)], 403)
    return render_template("refused.html", findings=findings, unread=True), 403


def _stopped(title: str, sentences: Iterable[Sentence], status: int) -> ResponseReturnValue:
    """Refuse a request whose body has not been read, and keep its typing."""
    if request.endpoint in FOR_SCRIPTS:
        return "", status
    if not is_form():
        return door(title, sentences, status, sign_in=_sign_in_address(None))
    if _can_be_carried() and (typing := unread_typing()):
        return door(title, sentences, status, typing=typing, sign_in=_sign_in_address(typing))
    said = Sentence("warning", words("nothing-done"))
    return door(title, [*sentences, said], status, sign_in=_sign_in_address(None))


def _can_be_carried() -> bool:
    """The form must be from the desk's own page. Whoever signs must see the Bestellschein."""
    is_own = request.headers.get("Origin") == site.origin()
    return is_own and request.endpoint not in (None, "signing.sign")


def _sign_in_address(typing: Typing | None) -> str:
    here = "" if is_form() else request.script_root + request.full_path.rstrip("?")
    return url_for("login.start", back=url_for("login.signed_in") if typing else own_page(here))


def _store_session(response: Response) -> Response:
    """What is booked stays booked. So a notice that cannot be stored is shown at once."""
    if (ours := g.get("session")) is None:
        return response
    try:
        stored = ours.store()
    except LedgerError as error:
        _log.warning("A notice could not be stored (%s).", error.report.findings[0].code)
        stored = False
    if stored or not (response.location and ours.notice.sentences):
        return response
    page = door(words("notice"), ours.notice.sentences, 200, onwards=response.location)
    return make_response(page)
