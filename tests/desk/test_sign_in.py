"""Who is signed in by what a provider says, and by the stand-in."""

import logging
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from flask import redirect
from joserfc.jwk import ECKey, OKPKey

from tests.desk.own_provider import SECRET, SHARED, certificate, key, own_provider, signed, unsigned
from tests.desk.signing_in import ORIGIN, Browser, set_login, text_of
from tests.office.helpers import refusal
from xpass import Office, OfficeError
from xpass._desk import provider as product

LOOPBACK = "http://localhost"


def nobody_is_signed_in(browser):
    return browser.office.sessions() == [] and browser.get("/session").status_code == 401


def test_a_first_visit_leads_through_the_provider_and_back_to_its_page(served, provider):
    browser = served(scopes=["profile", "roles"])
    leaving = browser.get(browser.get("/tray?standing=held").location)
    provider.person = {"sub": "7", "name": "Jörg Beispiel", "xpass_rights": "0729:read"}
    arriving = browser.get(provider.answer(leaving.location).removeprefix(ORIGIN))
    assert arriving.location == "/desk/0729/tray?standing=held"
    assert "You book as Jörg Beispiel" in browser.open(arriving.location).footer
    (asked,) = provider.asked
    assert asked["redirect_uri"] == f"{ORIGIN}/desk/0729/login/callback"
    assert (asked["scope"], asked.get("prompt")) == ("openid profile roles", None)
    for cookie in (*leaving.headers.getlist("Set-Cookie"), *arriving.headers.getlist("Set-Cookie")):
        assert {"HttpOnly", "Secure", "SameSite=Lax"} <= {*cookie.split("; ")}
    assert (browser.cookie.path, browser.cookie.expires) == ("/desk/0729/", None)
    assert browser.get("").location == "/desk/0729/"


WRONG_TOKENS = {
    "issuer": lambda claims: signed(claims | {"iss": "https://other.example.org"}, key("first")),
    "audience": lambda claims: signed(claims | {"aud": "other"}, key("first")),
    "party": lambda claims: signed(claims | {"azp": "other"}, key("first")),
    "audiences": lambda claims: signed(claims | {"aud": [claims["aud"], "other"]}, key("first")),
    "nonce": lambda claims: signed(claims | {"nonce": "0" * 32}, key("first")),
    "expired": lambda claims: signed(claims | {"exp": claims["iat"] - 600}, key("first")),
    "signature": lambda claims: signed(claims, key("first but forged")),
    "unknown key": lambda claims: signed(claims, key("second")),
    "none": unsigned,
    "HS256": lambda claims: signed(claims, SHARED, "HS256"),
    "no token": lambda _: "",
    "no JWT": lambda _: ["Erika Muster"],
}


@pytest.mark.parametrize("fault", WRONG_TOKENS)
def test_a_wrong_id_token_signs_nobody_in(served, provider, fault):
    provider.seal = WRONG_TOKENS[fault]
    browser = served().sign_in()
    assert (browser.status, len(provider.issued)) == (403, 4)
    assert "signs nobody in" in browser.text
    assert nobody_is_signed_in(browser)


@pytest.mark.parametrize("claim", ["nonce", "exp", "iss", "aud", "sub"])
def test_an_id_token_that_lacks_a_claim_signs_nobody_in(served, claim):
    browser = served().sign_in(**{claim: None})
    assert f"missing_claim {claim}" in browser.text
    assert nobody_is_signed_in(browser)


def test_an_answer_counts_only_with_its_state_in_its_browser_and_once(served):
    browser, other = served(), served()
    back, others = browser.begin(), other.begin()
    for wrong in (back[:-4], back.partition("&state")[0], f"{back}%00", others):
        assert "was not begun in this browser" in browser.open(wrong).text
    # Her own state with somebody else's code fails by the verifier.
    assert "invalid_grant" in browser.open(others.partition("&")[0] + back[back.index("&") :]).text
    assert "access_denied" in browser.open(f"{back}&error=access_denied").text
    assert "Musterfrau" not in browser.open(f"{back}&error=Call+Musterfrau").text
    assert nobody_is_signed_in(browser)
    assert browser.open(back).address == "/"
    assert browser.open(back).status == 403
    assert len(browser.office.sessions()) == 1


def test_two_tabs_sign_in_at_once_and_at_any_process(served, new_app, sqlite_bench):
    browser = served()
    for _ in range(20):
        browser.begin()
    first, second = browser.begin("/tray"), browser.begin("/orders")
    assert len(browser.client._cookies) == 5
    browser.app, browser.office = new_app(), sqlite_bench.open()
    assert [browser.open(back).address for back in (first, second)] == ["/tray", "/orders"]
    assert len(browser.office.sessions()) == 1


@pytest.mark.parametrize(
    "back",
    [
        "//example.invalid",
        "/desk/0815/",
        "/desk/0729/../0815/",
        "/desk/0729/%2E./x",
        "/desk/0729/\n",
    ],
)
def test_the_return_address_is_one_of_this_desks(served, provider, back):
    browser = served()
    leaving = browser.get(f"/login?{urlencode({'back': back})}")
    arriving = browser.get(provider.answer(leaving.location).removeprefix(ORIGIN))
    assert arriving.location == "/desk/0729/"


def test_a_new_key_of_the_provider_counts_at_once(served, provider):
    assert served().sign_in().status == 200
    provider.key = key("second")
    assert served().sign_in().status == 200


@pytest.mark.parametrize(
    ("algorithm", "kind", "curve"), [("ES256", ECKey, "P-256"), ("Ed25519", OKPKey, "Ed25519")]
)
def test_a_key_need_not_be_rsa(served, provider, algorithm, kind, curve):
    provider.key = kind.generate_key(curve, {"kid": "other"})
    provider.discovery = {"id_token_signing_alg_values_supported": [algorithm]}
    provider.seal = lambda claims: signed(claims, provider.key, algorithm)
    assert served().sign_in().status == 200


def test_the_page_names_the_setting_that_does_not_fit_the_provider(served, provider):
    assert "MismatchingIssuerError" in served(issuer=f"{provider.issuer}/").open("/login").text
    browser = served()
    (browser.office.folder / "client.secret").write_text("wrong")
    assert "invalid_client" in browser.sign_in().text


def test_a_provider_that_wants_the_secret_in_the_form_gets_it_there(served, provider):
    provider.discovery = {"token_endpoint_auth_methods_supported": ["client_secret_post"]}
    assert served().sign_in().status == 200


def test_userinfo_fills_in_what_the_token_lacks_but_only_for_the_same_person(served, provider):
    provider.userinfo = {"name": "Other", "xpass_rights": ["0729:read"]}
    browser = served().sign_in(xpass_rights=None)
    assert [(s.clerk, s.rights) for s in browser.office.sessions()] == [("Erika Muster", ("read",))]
    provider.userinfo |= {"sub": "somebody else"}
    assert served().sign_in(xpass_rights=None).status == 403


@pytest.mark.parametrize(
    ("path", "claims"),
    [
        ("xpass_rights", {"xpass_rights": "0729:read  0729:sign 0815:order order 0729:fly"}),
        ("realm_access.roles", {"realm_access": {"roles": ["0729:sign", 3, "0729:read", {}]}}),
        ("https://example.org/r", {"https://example.org/r": ["0729:read", "0729:sign"]}),
        ("access.a.b.roles", {"access": {"a": 1, "a.b": {"roles": ["0729:read 0729:sign"]}}}),
    ],
)
def test_rights_are_read_from_the_claim_that_the_settings_name(served, path, claims):
    browser = served(rights_claim=path).sign_in(**claims)
    assert browser.office.sessions()[0].rights == ("sign", "read")


def test_the_name_falls_back_to_the_user_name_and_then_the_subject(served):
    assert "as emuster" in served().sign_in(name="", preferred_username="emuster").footer
    assert "as id-0" in served().sign_in(name="").footer
    assert "as <b>E</b>" in served(name_claim="short").sign_in(short="<b>E</b>").footer


@pytest.mark.parametrize(
    ("claims", "said"),
    [
        ({"name": "x" * 101}, "at most 100 characters"),
        ({"name": "Erika\nMuster"}, "invisible signs"),
        ({"name": ["Erika"]}, "Your name or id"),
        ({"sub": "a\0b"}, "Your name or id"),
        ({"xpass_branch": "01"}, "a branch that this authority cannot have"),
    ],
)
def test_a_name_or_branch_that_cannot_be_booked_signs_nobody_in(served, claims, said):
    browser = served().sign_in(**claims)
    assert (browser.status, said in browser.text) == (403, True)
    assert nobody_is_signed_in(browser)


def test_the_history_has_the_person_and_her_branch(served, sqlite_bench):
    sqlite_bench.configure(
        "sandbox = true", 'sandbox = true\nmunicipality = "05314000"\nbranch = "09"'
    )
    for claim, branch in ((1, "01"), (["02"], "02"), ("", None), (None, "09")):
        browser = served().sign_in(xpass_branch=claim)
        browser.open("/tray/new").press("Save", familienname=f"Probe {branch}")
        entered = browser.office.tray.get(browser.address.split("/")[-1].partition("?")[0])
        (event,) = browser.office.application(entered.id).history
        assert (entered.branch, event.clerk, event.via) == (branch, "Erika Muster", "login:id-12")
    for claim in ("001", ["01", "02"], True):
        assert served().sign_in(xpass_branch=claim).status == 403


@pytest.mark.parametrize(
    "discovery",
    [
        {"issuer": "https://other.example.org"},
        {"authorization_endpoint": "javascript:alert(1)"},
        {"authorization_endpoint": "http://login.example.org/"},
        {"authorization_endpoint": None},
    ],
)
def test_a_wrong_discovery_leads_nowhere(served, provider, discovery):
    provider.discovery = discovery
    assert served().open("/login").status == 403


def test_a_provider_that_is_away_gives_a_page_and_harms_nobody(served, provider, monkeypatch):
    working, asked, go_on = served().sign_in(), threading.Semaphore(0), threading.Event()

    def stall():
        asked.release()
        go_on.wait()

    provider.instead["/.well-known/openid-configuration"] = stall
    monkeypatch.setattr(product, "_SECONDS", 120)
    waiting = [served() for _ in range(3)]
    with ThreadPoolExecutor(3) as pool:
        try:
            answers = [pool.submit(one.get, "/login") for one in waiting]
            assert all(asked.acquire(timeout=60) for _ in waiting)
            assert "does not answer" in served().open("/login").text
            assert working.open("/tray").status == 200
        finally:
            go_on.set()
    assert [one.result().status_code for one in answers] == [302] * 3


def test_no_answer_is_waited_for_or_read_without_limit(served, provider, monkeypatch):
    def drip():
        for _ in range(100):
            time.sleep(0.02)
            yield " "

    for answer, said in (
        (lambda: {"keys": "x" * 2**20}, "RequestException"),
        (lambda: ("", 502), "HTTPError 502"),
    ):
        provider.instead["/token"] = answer
        browser = served().sign_in()
        assert (browser.status, said in browser.text) == (503, True)
    provider.instead = {"/keys": lambda: redirect("/userinfo")}
    assert "JSONDecodeError" in served().sign_in().text  # and not the 500 of where it leads
    monkeypatch.setattr(product, "_SECONDS", 0.2)
    provider.instead["/.well-known/openid-configuration"] = drip
    assert "JSON" not in served().open("/login").text
    with socket.create_server(("127.0.0.1", 0)) as silent:
        browser = served(issuer=f"http://127.0.0.1:{silent.getsockname()[1]}").open("/login")
    assert (browser.status, "Timeout" in browser.text) == (503, True)


def test_a_towns_own_ca_is_trusted_only_if_the_settings_name_it(served, tmp_path):
    files = certificate(tmp_path)
    with own_provider(files) as secured:
        assert "SSLError" in served(issuer=secured.issuer).open("/login").text
        browser = served(issuer=secured.issuer, ca_file=str(files[0]))
        browser.provider = secured
        assert browser.sign_in().status == 200


@pytest.mark.parametrize("setting", ["client_secret_file", "ca_file"])
def test_a_missing_file_is_named_by_its_setting(served, setting):
    browser = served(**{setting: "nowhere"}).open("/login")
    assert (browser.status, f"login.{setting}" in browser.text) == (503, True)


def test_the_public_address_counts_in_place_of_the_host(served, provider):
    browser = served(public_address="https://Amt.example.org:443/")
    browser.open(browser.begin().removeprefix("https://amt.example.org"))
    assert provider.asked[0]["redirect_uri"] == "https://amt.example.org/desk/0729/login/callback"
    for origin, status in ((ORIGIN, 403), ("https://amt.example.org", 303)):
        sent = browser.send("/search", {"token": browser.token}, headers={"Origin": origin})
        assert sent.status_code == status


def test_no_token_secret_or_name_is_logged_or_kept(served, provider, caplog):
    with caplog.at_level(logging.DEBUG):
        browser = served().sign_in()
        browser.press("Search", term="Suchwort")
        provider.seal = WRONG_TOKENS["audience"]
        served().sign_in()
    assert "InvalidIDTokenError invalid_claim aud" in caplog.text
    kept = (browser.office.folder / "ledger.sqlite").read_bytes()
    for secret in (*provider.issued, SECRET, browser.cookie.value, browser.token, "Suchwort"):
        assert secret not in caplog.text
        assert secret.encode() not in kept
    assert "Muster" not in caplog.text


def test_after_signing_out_the_provider_must_ask_again(served, provider):
    browser = served().sign_in()
    secret = browser.cookie.value
    assert browser.send("/login/end", {}, headers={"Origin": "null"}).status_code == 403
    assert "You have signed out" in browser.open("/").press("Sign out").text
    assert browser.cookie.expires  # It outlasts the browser, as the provider's may.
    (link,) = browser.page.xpath("//main//a/@href")
    assert parse_qs(urlsplit(browser.get(link).location).query)["prompt"] == ["login"]
    browser.client.set_cookie(
        "xpass-session", secret, domain="pass.example.org", path="/desk/0729/"
    )
    assert nobody_is_signed_in(browser)


@pytest.mark.parametrize(
    ("changes", "code", "said"),
    [
        ({"issuer": "http://login.example.org"}, "settings.value", "may lack https"),
        ({"issuer": "http://127.0.0.1.example.org"}, "settings.value", "may lack https"),
        ({"issuer": "https://[x"}, "settings.value", "the provider's address"),
        ({"idle_minutes": 0}, "settings.value", "from 5 to 720"),
        ({"scopes": ["a b"]}, "settings.value", "single words"),
        ({"rights_claim": ""}, "settings.value", "realm_access.roles"),
        ({"public_address": "https://example.org/desk"}, "settings.value", "without a path"),
        ({"idle_minute": 30}, "settings.unknown", "idle_minutes"),
        ({"four_eyes": True}, "settings.misplaced", "top of the file"),
    ],
)
def test_a_fault_in_the_settings_is_named(office, changes, code, said):
    set_login(office.folder, **{"issuer": "https://login.example.org"} | changes)
    with pytest.raises(OfficeError) as refused:
        Office(office.folder)
    (found,) = refused.value.report
    assert (found.code, found.field) == (code, f"login.{next(iter(changes))}")
    assert said in f"{found.message()} {found.suggestion}"


def test_a_missing_setting_is_named(sqlite_bench):
    set_login(sqlite_bench.folder, "https://login.example.org")
    sqlite_bench.configure('client_id = "xpass-desk"', "")
    assert refusal(sqlite_bench.open) == ["settings.missing"]


def test_the_desk_for_one_person_needs_no_authlib():
    check = "import sys, xpass._desk; sys.exit('authlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


# The stand-in


@pytest.fixture
def playing(new_app, sqlite_bench):
    browser = Browser(new_app(stand_in=True), sqlite_bench.office, origin=LOOPBACK)
    return browser.open("/login").press("Sign in", name="Erika", rights=["read", "counter"])


def test_the_stand_in_believes_its_form(playing):
    assert [(s.clerk, s.rights) for s in playing.office.sessions()] == [
        ("Erika", ("counter", "read"))
    ]
    assert "asks for no password" in playing.press("Sign out").follow("Sign in").text
    assert playing.press("Sign in", name=" ").status == 403
    assert nobody_is_signed_in(playing)


@pytest.mark.parametrize(
    "sent",
    [
        {"headers": {"Host": "pass.example.org"}},
        {"headers": {"Host": "localhost.example.org"}},
        {"headers": {"X-Forwarded-For": "127.0.0.1"}},
        {"headers": {"Forwarded": "for=127.0.0.1"}},
        {"environ_overrides": {"REMOTE_ADDR": "192.0.2.1"}},
    ],
)
def test_the_stand_in_serves_only_this_computer(playing, sent):
    assert playing.get("/", **sent).status_code == 403
    assert playing.send("/login/stand-in", {"name": "Max"}, **sent).status_code == 403
    assert len(playing.office.sessions()) == 1


def test_a_stand_in_session_is_worthless_elsewhere(playing, new_app, sqlite_bench, provider):
    def statuses():
        signing_in = playing.send("/login/stand-in", {"name": "Max", "rights": "read"})
        return playing.get("/").status_code, signing_in.status_code

    with_flag, playing.app = playing.app, new_app()
    assert statuses() == (404, 404)
    sqlite_bench.configure("sandbox = true", "sandbox = false")
    playing.app, playing.office = with_flag, sqlite_bench.open()
    assert statuses() == (404, 404)
    sqlite_bench.configure("sandbox = false", "sandbox = true")
    set_login(sqlite_bench.folder, provider.issuer)
    playing.office = sqlite_bench.open()
    assert statuses() == (401, 404)
    assert "Erika" not in text_of(playing.get("/"))
