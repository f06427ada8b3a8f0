"""Signing in to the served desk, and out again."""

import re
import secrets
from contextlib import suppress
from urllib.parse import quote, unquote

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from xpass._desk import claims, site
from xpass._desk.door import door
from xpass._desk.pages import own_page, typed, way_back
from xpass._desk.provider import Provider, ProviderError, refusal
from xpass._desk.session import Sentence
from xpass._desk.site import served_office
from xpass._desk.wording import of_finding, words
from xpass._office.served import Served
from xpass._office.serving import sessions
from xpass._office.workstation.settings import LoginSettings
from xpass._report import InputError, LedgerError, finding
from xpass._results.upkeep import Right

pages = Blueprint("login", __name__, url_prefix="/login")

# Each sign-in that is under way has a cookie of its own, which is named after its state.
_PENDING = "xpass-login-"
_STATE = re.compile(r"[0-9a-f]{32}")
_PENDING_VALUE = re.compile(r"([0-9a-f]{32})\.([0-9a-f]{64})\.(.*)")
_PENDING_SECONDS, _MOST_PENDING, _LONGEST_WAY_BACK = 15 * 60, 5, 500
_SIGNED_OUT_SECONDS = 365 * 24 * 3600
_UNAVAILABLE = ("login.provider-away", "login.not-set-up")


def _provider(login: LoginSettings) -> Provider:
    return Provider(login, served_office().folder, site.origin() + url_for(".callback"))


@pages.get("")
def start() -> ResponseReturnValue:
    """Lead to the provider. If this browser has had a session, the provider must ask again."""
    settings = served_office().settings
    if settings.login is None:
        return render_template(
            "stand_in.html",
            back=way_back(),
            longest=claims.LONGEST_NAME,
            with_branch=bool(settings.municipality),
        )
    state, nonce, verifier = secrets.token_hex(16), secrets.token_hex(16), secrets.token_hex(32)
    afresh = site.SESSION in request.cookies
    response = redirect(_provider(settings.login).address(state, nonce, verifier, afresh=afresh))
    earlier = [name.removeprefix(_PENDING) for name in request.cookies if name.startswith(_PENDING)]
    for old in filter(_STATE.fullmatch, earlier[: 1 - _MOST_PENDING]):
        site.keep(response, _PENDING + old, "", under="/login", seconds=0)
    back = quote(way_back())
    pending = f"{nonce}.{verifier}.{back if len(back) <= _LONGEST_WAY_BACK else ''}"
    site.keep(response, _PENDING + state, pending, under="/login", seconds=_PENDING_SECONDS)
    return response


@pages.get("/callback")
def callback() -> Response:
    """Sign in whom the provider names, if this very browser has asked for it."""
    office, state = served_office(), request.args.get("state", "")
    login = office.settings.login or abort(404)
    pending = _PENDING_VALUE.fullmatch(request.cookies.get(_PENDING + state, ""))
    if not (pending and _STATE.fullmatch(state)):
        raise InputError(finding("login.not-begun"))
    if "error" in request.args or not request.args.get("code"):
        raise refusal(request.args.get("error", ""))
    nonce, verifier, back = pending.groups()
    said = _provider(login).claims(request.args["code"], nonce, verifier)
    response = _signed_in(claims.clerk_in(said, login, office), own_page(unquote(back)))
    site.keep(response, _PENDING + state, "", under="/login", seconds=0)
    return response


@pages.post("/stand-in")
def stand_in() -> Response:
    """Believe the form. The guard lets only a sandbox on loopback come here."""
    if served_office().settings.login:
        abort(404)
    name, ticked = typed("name"), request.form.getlist("rights")
    rights = (right for right in Right if right in ticked)
    subject = f"stand-in:{name.casefold()}"
    clerk = claims.checked(served_office(), name, subject, rights, typed("branch") or None)
    return _signed_in(clerk, way_back())


def _signed_in(clerk: sessions.Clerk, back: str) -> Response:
    _end_session()
    response = redirect(back, 303)
    site.keep(response, site.SESSION, Served(served_office()).sign_in(clerk))
    return response


def _end_session() -> None:
    if secret := request.cookies.get(site.SESSION):
        Served(served_office()).ticket(secret).end()


@pages.get("/done")
def signed_in() -> ResponseReturnValue:
    """Send a clerk back to the tab that has her typing."""
    said = Sentence("good", words("close-this-tab"))
    return door(words("signed-in"), [said], 200, onwards=url_for("today.show"))


@pages.post("/end")
def sign_out() -> Response:
    """The browser forgets its secret even if the ledger is out of reach."""
    with suppress(LedgerError):
        _end_session()
    response = redirect(url_for("today.show"), 303)
    site.keep(response, site.SESSION, site.SIGNED_OUT, seconds=_SIGNED_OUT_SECONDS)
    return response


@pages.errorhandler(InputError)
@pages.errorhandler(ProviderError)
def _not_signed_in(error: InputError | ProviderError) -> ResponseReturnValue:
    status = 503 if error.report.findings[0].code in _UNAVAILABLE else 403
    sentences = map(of_finding, error.report)
    return door(words("not-signed-in"), sentences, status, sign_in=url_for(".start"))
