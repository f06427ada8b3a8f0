"""What each address of the served desk refuses, and what a clerk is offered."""

import re
from contextlib import closing

import pytest

from tests.desk import tour
from tests.desk.helpers import words
from tests.desk.own_provider import own_provider
from tests.desk.signing_in import ALL, Browser, set_login, text_of
from tests.office.helpers import Bench
from xpass import Office
from xpass._desk.central import central_app

OPEN = {"/static/*", "/login", "/login/callback", "/login/stand-in", "/login/end"}
READING_FORMS = {"/search", "/tray/filter", "/counter/choose", "/scan"}
# What needs more than `read`. Any other form needs `order`, and any other page nothing.
FURTHER = {
    "order": "/tray/new /tray/faulty /tray/upload /tray/removal /tray/files /serials /complaint"
    " /sandbox",
    "sign": "/drafts/sign /orders/*/resend",
    "counter": "/counter/* /goods-in /undo /cases/*/* /replies/*/assign /replies/reopen",
}


class Town:
    def __init__(self, folder, provider):
        with Office.create(folder, "0729", sandbox=True) as made:
            self.pages = tour.fill(made, 12)
            waiting = made.tray.list().applications
            self.names = {one.name.partition(",")[0] for one in (*made.status(), *waiting)}
            self.fields = {
                "serials": " ".join(one.serial for one in made.status()),
                "ids": waiting[0].id,
                "keys": made.drafts()[0].key,
                "all-ready": "yes",
            }
        set_login(folder, provider.issuer)
        self.app, self.office, self.provider = central_app(), Office(folder), provider

    def browser(self):
        return Browser(self.app, self.office, self.provider)

    def requests(self):
        """Yield each method and address, and the right that it needs beside `read`."""
        for rule in self.app.url_map.iter_rules():
            shape = re.sub("<[^>]*>", "*", rule.rule)
            method = "POST" if "POST" in rule.methods else "GET"
            usual = "order" if method == "POST" and shape not in READING_FORMS else None
            right = next((r for r, shapes in FURTHER.items() if shape in shapes.split()), usual)
            address = shape.replace("*.csv", "months.csv").replace("/counter/*", "/counter/void")
            if shape not in OPEN:
                yield method, address.replace("*", "1"), right

    def ask(self, browser, method, address, token):
        if method == "GET":
            return browser.get(address)
        return browser.send(address, self.fields | {"token": token, "reason": "Probe"})

    def state(self):
        return self.office.latest_event(), self.office.drafts(), self.office.serials_left()

    def shown_in(self, response):
        return [name for name in self.names if name in response.text]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    with own_provider() as provider:
        town = Town(tmp_path_factory.mktemp("town") / "office", provider)
        with town.office:
            yield town


@pytest.mark.parametrize("who", ["visitor", "ended", "neighbour's cookie", "neighbour", "no read"])
def test_every_address_refuses_one_who_may_not_read(town, who, tmp_path):
    browser, token, statuses = town.browser(), "", {401}
    if who == "visitor":
        statuses = {302, 401}
    elif who == "ended":
        token = browser.sign_in(name="Gone").token
        assert town.shown_in(browser.get("/tray"))
        assert town.office.end_sessions("Gone") == 1
    elif who == "neighbour's cookie":
        with closing(Bench(tmp_path / "other", authority="0815")) as other:
            set_login(other.folder, town.provider.issuer)
            there = Browser(town.app, other.open(), town.provider).sign_in(authority="0815")
            token, cookie = there.token, there.cookie
        browser.client.set_cookie(cookie.key, cookie.value, domain=cookie.domain)
    else:
        claims = {"authority": "0815"} if who == "neighbour" else {"rights": (*ALL[1:], "check")}
        assert "This needs the right “read”" in browser.sign_in(**claims).text
        assert "Sign out" in browser.footer
        statuses = {403}
    before, asked = town.state(), [one[:2] for one in town.requests()]
    assert len(asked) > 55
    for method, address in (*asked, *(("GET", page) for page in town.pages.values())):
        response = town.ask(browser, method, address, token)
        assert response.status_code in statuses, address
        assert (response.location or "/desk/0729/login?").startswith("/desk/0729/login?")
        assert not town.shown_in(response), address
        assert not re.search('Authority|Main menu|name="token"', response.text), address
    assert town.state() == before


@pytest.mark.parametrize("missing", FURTHER)
def test_every_address_refuses_one_who_lacks_its_right(town, missing):
    browser = town.browser().sign_in(rights={*ALL, "check"} - {missing})
    before, token = town.state(), browser.token
    for method, address, _ in (one for one in town.requests() if one[2] == missing):
        response = town.ask(browser, method, address, token)
        assert response.status_code == 403, address
        assert address in ("/tray/try", "/tray/picture") or f"“{missing}”" in text_of(response)
        assert not town.shown_in(response), address
    assert town.state() == before


def test_every_address_is_in_the_table_and_needs_no_further_right(town, served):
    browsers = {r: served().sign_in(rights={"read", r or "read"}) for r in (None, *FURTHER)}
    for method, address, right in town.requests():
        browser = browsers[right]
        assert town.ask(browser, method, address, browser.token).status_code not in (401, 403, 500)


def test_an_address_that_is_not_in_the_table_is_refused(served):
    browser = served()
    browser.app.add_url_rule("/new", "new", lambda: "forgotten")
    assert browser.sign_in().get("/new").status_code == 403


@pytest.mark.parametrize(("action", "further"), [("reorder", "order"), ("resend", "sign")])
def test_a_decision_needs_the_right_of_the_job_that_it_does(town, action, further):
    browser = town.browser().sign_in(rights={*ALL} - {further})
    browser.post(f"/cases/1/{action}", {"token": browser.token})
    assert (browser.status, f"“{further}”" in browser.text) == (403, True)


@pytest.mark.parametrize("origin", ["null", "https://example.invalid", None])
def test_no_foreign_form_is_taken_or_offered_again(town, origin):
    browser, before = town.browser().sign_in(), town.state()
    sent = {"headers": {"Origin": origin} if origin else {}}
    for _, address, _ in (one for one in town.requests() if one[0] == "POST"):
        fields = town.fields | {"token": browser.token if origin else "wrong"}
        response = browser.send(address, fields, **sent)
        assert response.status_code in (401, 403), address
        assert town.fields["ids"] not in response.text
    assert town.state() == before


@pytest.mark.parametrize("right", ["read", *FURTHER])
def test_a_clerk_is_offered_nothing_that_she_may_not_use(town, right):
    browser, routes = town.browser().sign_in(rights={"read", right}), town.app.url_map.bind("")
    needs = {(method, routes.match(at, method)[0]): one for method, at, one in town.requests()}
    offered, usable = set(), "[not(ancestor::fieldset[@disabled])]"
    for page in town.pages.values():
        browser.open(page)
        for one in browser.page.xpath(
            f"//a{usable}|//button{usable}[not(@disabled)][ancestor::form]"
        ):
            form = next(one.iterancestors("form")) if one.tag == "button" else one
            address = one.get("href") or one.get("formaction") or form.get("action") or "#"
            if not address.startswith("#"):
                method = form.get("method", "get").upper()
                endpoint, _ = routes.match(address.removeprefix("/desk/0729").split("?")[0], method)
                job = one.get("value") if one.get("name") == "job" else None
                job = job and ("order" if job == "complain" else "counter")
                offered.add((job or needs.get((method, endpoint)) or "read", words(one)))
    assert {needed for needed, _ in offered} == {"read", right}, sorted(offered)


def test_each_request_has_its_own_office_and_only_a_sandbox_has_a_producer(served, tmp_path):
    with closing(Bench(tmp_path / "other", authority="0815")) as other:
        other.configure("sandbox = true", "sandbox = false")
        playing, real = served().sign_in(), served(other).sign_in(name="Max", authority="0815")
        for _ in "12":
            assert "0729 · You book as Erika" in playing.open("/sandbox").footer
            assert "0815 · You book as Max" in real.open("/tray").footer
            assert real.page.xpath("//@value[.=$t]", t=real.token)
            assert "sandbox" not in real.response.text.lower()
        assert real.open("/sandbox").status == 404
        assert real.post("/sandbox/samples", {"token": real.token}).status == 404
