"""A small OpenID Connect provider on loopback, which can be told to answer wrongly."""

import base64
import hashlib
import json
import secrets
import subprocess
import threading
import time
from contextlib import contextmanager
from functools import cache
from urllib.parse import parse_qsl, urlencode, urlsplit

from flask import Flask, abort, redirect, request
from joserfc import jwt
from joserfc.jwk import OctKey, RSAKey
from werkzeug.serving import WSGIRequestHandler, make_server

CLIENT, SECRET = "xpass-desk", "an invented secret of the client, long enough for HS256"
SHARED = OctKey.import_key(SECRET, {"kid": "shared"})


@cache
def key(name):
    return RSAKey.generate_key(2048, {"kid": name.partition(" ")[0]})


def _base64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def signed(claims, by, algorithm="RS256"):
    return jwt.encode({"alg": algorithm, "kid": by.kid}, claims, by, algorithms=[algorithm])


def unsigned(claims):
    parts = ({"alg": "none", "kid": "first"}, claims)
    return "".join(f"{_base64(json.dumps(part).encode())}." for part in parts)


class OwnProvider:
    """It signs in ``person`` without asking. ``reset`` lists what a test may change."""

    def __init__(self):
        self.app, self.issuer, self._codes = Flask(__name__), None, {}
        self.app.get("/.well-known/openid-configuration")(self._discovery)
        for name in ("authorize", "keys", "userinfo"):
            self.app.get(f"/{name}")(getattr(self, f"_{name}"))
        self.app.post("/token")(self._token)
        self.app.before_request(self._otherwise)
        self.reset()

    def reset(self):
        self.person, self.userinfo = {"sub": "1"}, {}
        self.discovery, self.instead, self.key = {}, {}, key("first")
        self.seal = lambda claims: signed(claims, self.key)
        self.asked, self.issued = [], []

    def answer(self, address):
        """Return the address that a browser would be sent back to."""
        query = dict(parse_qsl(urlsplit(address).query))
        assert address.startswith(f"{self.issuer}/authorize?")
        assert (query["response_type"], query["code_challenge_method"]) == ("code", "S256")
        self.asked.append(query)
        self._codes[code := secrets.token_hex()] = query, self.person
        return f"{query['redirect_uri']}?{urlencode({'code': code, 'state': query['state']})}"

    def _otherwise(self):
        return self.instead[request.path]() if request.path in self.instead else None

    def _authorize(self):
        return redirect(self.answer(request.url))

    def _discovery(self):
        return {
            "issuer": self.issuer,
            "authorization_endpoint": f"{self.issuer}/authorize",
            "token_endpoint": f"{self.issuer}/token",
            "userinfo_endpoint": f"{self.issuer}/userinfo",
            "jwks_uri": f"{self.issuer}/keys",
            "id_token_signing_alg_values_supported": ["RS256", "HS256", "none"],
        } | self.discovery

    def _keys(self):
        return {"keys": [self.key.as_dict(private=False), SHARED.as_dict()]}

    def _token(self):
        sent, basic = request.form, request.authorization
        if "token_endpoint_auth_methods_supported" in self.discovery:
            client = sent.get("client_id"), sent.get("client_secret")
        else:
            client = tuple(dict(parse_qsl(f"a={basic.username}&b={basic.password}")).values())
        if client != (CLIENT, SECRET):
            return {"error": "invalid_client"}, 401
        asked, person = self._codes.pop(sent["code"], (None, None))
        proof = _base64(hashlib.sha256(sent["code_verifier"].encode()).digest())
        given = proof, sent["redirect_uri"]
        if not asked or given != (asked["code_challenge"], asked["redirect_uri"]):
            return {"error": "invalid_grant"}, 400
        now = int(time.time())
        usual = {"iss": self.issuer, "aud": CLIENT, "iat": now, "exp": now + 300}
        claims = usual | {"nonce": asked["nonce"]} | person
        token = self.seal({name: value for name, value in claims.items() if value is not None})
        self.issued += [sent["code"], sent["code_verifier"], token, secrets.token_hex()]
        answer = {"id_token": token, "access_token": self.issued[-1], "token_type": "Bearer"}
        return {name: value for name, value in answer.items() if value}

    def _userinfo(self):
        if request.authorization.token not in self.issued:
            abort(401)
        return {"sub": self.person["sub"]} | self.userinfo


def certificate(folder):
    """Return the files of a certificate for 127.0.0.1 that vouches for itself, and of its key."""
    files = folder / "tls.pem", folder / "tls.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    options = "-addext", "subjectAltName=IP:127.0.0.1", "-out", files[0], "-keyout", files[1]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    return files


class _Silent(WSGIRequestHandler):
    def log(self, *_):
        pass


@contextmanager
def own_provider(tls=None):
    """``tls`` is a pair of files: a certificate for 127.0.0.1, and its key."""
    provider = OwnProvider()
    server = make_server(
        "127.0.0.1", 0, provider.app, threaded=True, request_handler=_Silent, ssl_context=tls
    )
    provider.issuer = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
    thread = threading.Thread(target=server.serve_forever, args=(0.05,))
    thread.start()
    try:
        yield provider
    finally:
        server.shutdown()
        thread.join()
