"""Who gets in, and what never leaves the desk's memory."""

import http.client
import io
import logging
import mimetypes
import re
import tempfile
from pathlib import Path
from random import Random

import pytest
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

import xpass._desk
from tests.desk.helpers import Clerk, address_of, outbox, parts, plain_words
from xpass import Office


def sample_of(rule):
    return re.sub(r"<[^>]*>", "1", re.sub(r"<any\((\w+)[^>]*>", r"\1", rule.rule))


def port_of(server):
    return int(server.guard.origin.rpartition(":")[2])


@pytest.mark.parametrize("query", ["", "?key=", "?key=wrong", "?key=ß"])
@pytest.mark.parametrize("knows_the_path", [False, True])
def test_without_the_key_no_address_shows_anything(start, query, knows_the_path):
    server = start()
    stranger = server.app.test_client()
    for rule in server.app.url_map.iter_rules():
        response = stranger.open(
            server.guard.path * knows_the_path + sample_of(rule) + query,
            method="POST" if "POST" in rule.methods else "GET",
            base_url=server.guard.origin,
            data={"token": server.guard.form_token},
        )
        assert response.status_code == 403
        assert "needs the key" in response.text
        assert "0729" not in response.text
        assert server.guard.form_token not in response.text
        assert server.guard.path not in f"{response.headers}{response.text}"
        assert "Set-Cookie" not in response.headers


def test_the_key_becomes_a_cookie_and_leaves_the_address(start):
    server = start()
    response = server.app.test_client().get(server.guard.address)
    cookie = response.headers["Set-Cookie"]
    assert (response.status_code, response.location) == (303, f"{server.guard.path}/")
    assert f"Path={server.guard.path}/" in cookie.split("; ")
    assert "HttpOnly" in cookie
    assert "SameSite=Strict" in cookie
    assert server.guard.address.partition("key=")[2] not in cookie


def test_the_cookie_opens_nothing_outside_the_path(start):
    server = start()
    client, guard = server.app.test_client(use_cookies=False), server.guard
    cookie = {"Cookie": client.get(guard.address).headers["Set-Cookie"].split(";")[0]}
    assert client.get(f"{guard.origin}{guard.path}/tray", headers=cookie).status_code == 200
    for path in ("/", "/tray", "/?key=wrong", f"{guard.path}x/", f"/{guard.path}/", "/ß/tray"):
        response = client.get(guard.origin + path, headers=cookie)
        assert response.status_code == 403
        assert guard.path not in f"{response.headers}{response.text}"


def test_the_key_of_another_start_opens_nothing(start):
    first, second = start(), start()
    address = first.guard.address.replace(first.guard.origin, second.guard.origin)
    assert second.app.test_client().get(address).status_code == 403


def test_the_address_given_to_the_browser_works_once(start):
    server = start()
    address = server.guard.one_time_address()
    assert server.guard.path not in address
    assert [server.app.test_client().get(address).status_code for _ in "12"] == [303, 403]


@pytest.mark.parametrize("host", ["example.invalid:{}", "127.0.0.1.invalid:{}", "127.0.0.1"])
def test_a_foreign_host_is_refused_even_with_the_key(clerk, host):
    headers = {"Host": host.format(port_of(clerk.server))}
    response = clerk.client.get(clerk.server.guard.address, headers=headers)
    assert response.status_code == 403
    assert "host name" in response.text
    assert "Set-Cookie" not in response.headers


@pytest.mark.parametrize("token", [[], "", "wrong", "ß"])
def test_no_form_works_without_its_token(clerk, token):
    rules = [rule for rule in clerk.server.app.url_map.iter_rules() if "POST" in rule.methods]
    assert len(rules) > 20
    for rule in rules:
        assert clerk.post(sample_of(rule), {"token": token}).response.status_code == 403
        assert "did not come from a page of this desk" in clerk.text
    assert "The tray is empty" in clerk.open("/tray").text


@pytest.mark.parametrize("origin", ["null", "http://127.0.0.1:1", "https://example.invalid"])
def test_a_form_of_another_origin_is_refused_even_with_the_token(clerk, origin):
    assert clerk.post("/tray/save", {}, headers={"Origin": origin}).response.status_code == 403


@pytest.mark.parametrize(
    "back", ["//example.invalid", "/\\example.invalid", "https://x.invalid", "/tray"]
)
def test_the_way_back_leads_nowhere_else(clerk, back):
    assert clerk.post("/counter/hand-over", {"back": back}).address == "/"


def test_nothing_is_cached_and_nothing_foreign_is_loaded(clerk, office, people):
    office.tray.add(people)
    form = address_of(office)
    for address in ("/", form, f"{form}/lichtbild.jpg", "/static/forms.js", "/nowhere"):
        with clerk.get(address) as response:
            assert response.headers["Cache-Control"] == "no-store"
            policy = response.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


def test_no_template_has_inline_code_or_turns_escaping_off():
    templates = list(Path(xpass._desk.__file__).with_name("templates").iterdir())
    assert templates
    for template in templates:
        source = template.read_text(encoding="utf-8")
        assert not re.search(r"<style|\sstyle=|\son\w+=|<script(?![^>]* src=)|\|\s*safe", source)


def test_it_listens_on_loopback_only(start):
    assert start()._socket.getsockname()[0] == "127.0.0.1"


def test_an_oversized_upload_is_refused(start):
    clerk = Clerk(start(upload_bytes=2**20)).upload({"a.csv": bytes(2**20)})
    assert clerk.response.status_code == 413
    assert "the limit is 1 MiB" in clerk.text


def test_a_far_oversized_upload_is_refused_before_it_is_read(start):
    clerk = Clerk(server := start())
    cookie = clerk.client.get_cookie("xpass-desk", "127.0.0.1", clerk.whole("/"))
    headers = {
        "Content-Length": str(2**30),
        "Content-Type": "multipart/form-data; boundary=x",
        "Cookie": f"{cookie.key}={cookie.value}",
    }
    connection = http.client.HTTPConnection("127.0.0.1", port_of(server), timeout=20)
    connection.request("POST", clerk.whole("/tray/upload"), headers=headers)
    assert connection.getresponse().status == 413
    connection.close()


def test_large_requests_and_responses_touch_no_temporary_file(start, upload, monkeypatch):
    server = start()
    server.app.view_functions["report.show"] = lambda: bytes(8 * 2**20)
    files = parts(upload() | {"large.bin": Random(1).randbytes(3 * 2**20)})
    boundary, body = encode_multipart(
        {"token": server.guard.form_token, "files": [FileStorage(*part) for part in files]}
    )
    spooled = []
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda *_, **__: spooled.append(1) or io.BytesIO()
    )
    connection = http.client.HTTPConnection("127.0.0.1", port_of(server), timeout=20)

    def ask(*request):
        connection.request(*request)
        response = connection.getresponse()
        return response, response.read()

    cookie = {"Cookie": ask("GET", server.guard.address)[0].headers["Set-Cookie"].split(";")[0]}
    form = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
    uploaded, _ = ask("POST", f"{server.guard.path}/tray/upload", body, cookie | form)
    _, large = ask("GET", f"{server.guard.path}/report", None, cookie)
    connection.close()
    assert uploaded.headers["Location"] == f"{server.guard.path}/tray"
    assert len(large) == 8 * 2**20
    assert not spooled


@pytest.mark.parametrize(("seconds", "status"), [(3600, 200), (-1, 410)])
def test_a_search_term_is_forgotten(start, seconds, status):
    clerk = Clerk(start(search_seconds=seconds))
    assert clerk.press("Search", term="Musterfrau").response.status_code == status


def test_scripts_keep_their_type_whatever_the_system_says(start):
    mimetypes.add_type("text/plain", ".js")
    with Clerk(start()).get("/static/forms.js") as response:
        assert response.mimetype == "text/javascript"


def test_no_address_shows_a_fingerprint(clerk, office, people):
    office.tray.add(people[0].model_copy(update={"signature": people[0].left_print}))
    for column, status in {
        "lichtbild": 200,
        "unterschrift": 404,
        "fingerabdruck_links": 404,
    }.items():
        assert clerk.get(f"{address_of(office)}/{column}.jpg").status_code == status


def test_text_in_a_file_field_is_never_opened(clerk, office, people, tmp_path):
    (secret := tmp_path / "secret.jp2").write_bytes(people[0].photo.data)
    path = str(secret)
    sent = {
        "familienname": "Au",
        "lichtbild": path,
        "set": f"lichtbild:{path}",
        "vouch": "lichtbild",
    }
    clerk.post("/tray/save", sent)
    assert not office.tray.list().applications[0].files


def test_a_failure_logs_no_name(clerk, monkeypatch, caplog):
    def fail(*_, **__):
        raise ValueError("Muster" + "frau")

    monkeypatch.setattr(Office, "attention", fail)
    with caplog.at_level(logging.DEBUG):
        response = clerk.get("/")
    assert response.status_code == 500
    assert "ValueError" in caplog.text
    assert "Musterfrau" not in caplog.text + response.text


def test_a_system_error_is_explained(clerk, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Office, "attention", fail)
    assert "No space left on device" in clerk.open("/").text
    assert "No space" not in plain_words(clerk.page)


def test_markup_in_a_name_appears_as_typed(clerk, upload, office, people):
    name = "<b>x</b>"
    clerk.upload(upload({0: {"familienname": name}}))

    def shown():
        return name in clerk.text and clerk.page.find(".//b") is None

    assert shown()
    assert clerk.open(address_of(office)).at("preview").count(name) == 1
    assert shown()
    clerk.prepare()
    assert shown()
    clerk.press("Sign and send", accept=clerk.questions)
    assert shown()
    assert len(outbox(office)) == 1
    clerk.press("Search", term=name)
    assert shown()
    assert "x" not in clerk.address
    clerk.open(f"/documents/{people[0].serial}")
    assert shown()


@pytest.mark.parametrize(
    ("asked", "heading"),
    [
        ("de-DE,en;q=0.5", "Heute"),
        ("fr,de-AT;q=0.7", "Heute"),
        ("de;q=0,en", "Today"),
        ("", "Today"),
    ],
)
def test_the_language_is_the_browsers(start, asked, heading):
    assert Clerk(start(), asked).text.startswith(heading)
