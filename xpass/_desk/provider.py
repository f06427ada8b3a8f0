"""The town's OpenID Connect provider, as Authlib talks to it.

Nothing is kept between two steps, so a new key or setting counts from the next sign-in on.
"""

import io
import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from authlib.integrations.base_client import (
    BaseApp,
    FrameworkIntegration,
    OAuth2Mixin,
    OpenIDMixin,
)
from authlib.integrations.requests_client import OAuth2Session
from requests import PreparedRequest, RequestException, Response
from urllib3.exceptions import HTTPError

from xpass._desk.claims import Claims, are_complete
from xpass._office.workstation.secret_files import client_secret
from xpass._office.workstation.settings import LoginSettings, protected_address
from xpass._report import OfficeError, XPassError, finding
from xpass._waiting import step_aside

_log = logging.getLogger("xpass.desk")
_SECONDS = 4.0
_MOST_BYTES = 2**20
_AT_ONCE = 3
_ASYMMETRIC = re.compile(r"[RPE]S(256|384|512)|EdDSA|Ed25519")
_CODE = re.compile(r"[a-z_]{1,40}")
_turns: dict[str, threading.Semaphore] = {}


class ProviderError(XPassError):
    """The provider is away or is not set up rightly, or its answer signs nobody in."""


class _Connection(OAuth2Session):
    def send(self, request: PreparedRequest, **options: Any) -> Response:
        """Follow no redirect, and wait for and read only so much."""
        address, limit = protected_address(request.url or ""), time.monotonic() + _SECONDS
        verify = self.verify if isinstance(self.verify, str) else options["verify"]
        response = self.get_adapter(address).send(
            request, stream=True, timeout=_SECONDS, verify=verify, proxies=options["proxies"]
        )
        data = b""
        with response.raw as raw:
            while part := raw.read1(2**16, decode_content=True):
                if len(data := data + part) > _MOST_BYTES or time.monotonic() > limit:
                    raise RequestException
        response.raw = io.BytesIO(data)
        return response


class _Client(OAuth2Mixin[Response], OpenIDMixin, BaseApp[Response]):
    client_cls = _Connection


class Provider:
    """One office's provider, which leads the browser back to the address ``callback``."""

    def __init__(self, login: LoginSettings, folder: Path, callback: str) -> None:
        self._login, self._folder, self._callback = login, folder, callback

    def address(self, state: str, nonce: str, verifier: str, *, afresh: bool) -> str:
        """Return where the browser signs in. ``afresh`` asks even one whom the provider knows."""
        with (
            self._client() as client,
            OAuth2Session(self._login.client_id, code_challenge_method="S256") as plain,
        ):  # The client's own method would log the verifier.
            return plain.create_authorization_url(
                protected_address(client.server_metadata["authorization_endpoint"]),
                state,
                verifier,
                redirect_uri=self._callback,
                scope=" ".join(dict.fromkeys(("openid", *self._login.scopes))),
                nonce=nonce,
                prompt="login" if afresh else None,
            )[0]

    def claims(self, code: str, nonce: str, verifier: str) -> list[Claims]:
        """Trade a code for the claims of a valid ID token, and for userinfo's if those lack any."""
        with self._client() as client:
            token = client.fetch_access_token(self._callback, code=code, code_verifier=verifier)
            if (signed := client.parse_id_token(token, nonce)) is None:
                raise KeyError("id_token")
            if are_complete(signed, self._login) or not client.server_metadata.get(
                "userinfo_endpoint"
            ):
                return [signed]
            return [signed, client.userinfo(token={**token, "userinfo": signed})]

    @contextmanager
    def _client(self) -> Iterator[_Client]:
        """Let few requests wait for one provider, since all clerks share the threads."""
        turns = _turns.setdefault(self._login.issuer, threading.Semaphore(_AT_ONCE))
        secret = self._secret()
        step_aside()
        if not turns.acquire(timeout=0.5):
            raise _failed("login.provider-away", "busy")
        try:
            yield self._discovered(secret)
        except (RequestException, HTTPError) as error:
            raise _failed("login.provider-away", _reason(error)) from None
        except Exception as error:  # An answer can be malformed in any number of ways.
            raise _failed("login.refused", _reason(error)) from None
        finally:
            turns.release()

    def _secret(self) -> str:
        try:
            return client_secret(self._folder, self._login)
        except OfficeError as error:
            (fault,) = error.report
            raise _failed(fault.code, str(fault.values["reason"])) from None

    def _discovered(self, secret: str) -> _Client:
        login = self._login
        client = _Client(
            FrameworkIntegration("xpass"),
            client_id=login.client_id,
            client_secret=secret,
            issuer=login.issuer,
            server_metadata_url=f"{login.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={"verify": str(self._folder / login.ca_file)} if login.ca_file else {},
        )
        told = client.load_server_metadata()
        # Authlib takes any algorithm that the provider lists, but `none`.
        told.pop("userinfo_signed_response_alg", None)
        for name in (f"{kind}_signing_alg_values_supported" for kind in ("id_token", "userinfo")):
            told[name] = [*filter(_ASYMMETRIC.fullmatch, told.get(name) or ())] or ["RS256"]
        methods = told.get("token_endpoint_auth_methods_supported") or ()
        if "client_secret_post" in methods and "client_secret_basic" not in methods:
            client.client_kwargs["token_endpoint_auth_method"] = "client_secret_post"  # noqa: S105
        return client


def refusal(code: str) -> ProviderError:
    """Return the error for a browser that comes back with the provider's no."""
    return _failed("login.refused", code if _CODE.fullmatch(code) else "error")


def _reason(error: Exception) -> str:
    """Name a fault without its message, which may quote a token or a name."""
    status = getattr(getattr(error, "response", None), "status_code", None)
    codes = getattr(error, "error", None), getattr(error.__cause__, "claim", None)
    plain = (one for one in codes if isinstance(one, str) and _CODE.fullmatch(one))
    return " ".join((type(error).__name__, *plain, str(status or ""))).strip()


def _failed(code: str, reason: str) -> ProviderError:
    _log.warning("A sign-in failed with %s (%s).", code, reason)
    return ProviderError(finding(code, reason=reason))
