"""The served desk within the limits of its process."""

import socket
from contextlib import ExitStack

import httpx
import pytest

from tests.desk.helpers import files_of
from tests.office.helpers import people
from tests.service.helpers import SlowCard, serving
from xpass._service import limits
from xpass.sandbox import invent


@pytest.fixture
def signed_in():
    """A function that serves an office, and gives a browser's client and the token of its forms."""
    with ExitStack() as running:

        def start(office):
            address = running.enter_context(serving(office, stand_in=True)).address
            own = {"base_url": f"{address}/desk/0729", "timeout": 60, "trust_env": False}
            browser = running.enter_context(httpx.Client(**own))
            browser.post(
                "/login/stand-in", data={"name": "Ida", "rights": ["read", "order", "sign"]}
            )
            return browser, {"token": browser.get("/session").json()["token"]}

        yield start


def test_a_large_upload_arrives_and_one_that_stalls_ends(
    sqlite_bench, signed_in, tmp_path, monkeypatch
):
    monkeypatch.setattr(limits, "SMALL_UPLOAD", 100)
    browser, form = signed_in(sqlite_bench.office)
    with (
        monkeypatch.context() as patch,
        socket.create_connection(("127.0.0.1", browser.base_url.port), timeout=60) as stalling,
    ):
        patch.setattr(limits, "STALLED_SECONDS", 0.6)
        head = ["POST /desk/0729/tray/upload HTTP/1.1", "Host: 127.0.0.1", "Content-Length: 999"]
        head += [f"Cookie: xpass-session={browser.cookies['xpass-session']}"]
        head += ["Content-Type: multipart/form-data; boundary=x", "", "--x"]
        stalling.sendall("\r\n".join(head).encode())
        assert stalling.recv(12) == b"HTTP/1.1 400"
    files = [("files", one) for one in files_of(tmp_path / "upload", list(invent(2))).items()]
    assert browser.post("/tray/upload", data=form, files=files).status_code == 303
    assert len(sqlite_bench.office.tray.list().applications) == 2


def test_a_signature_that_comes_too_late_books_nothing(sqlite_bench, signed_in, monkeypatch):
    (draft,) = sqlite_bench.office.prepare(people(1), store=True).drafts
    browser, form = signed_in(sqlite_bench.open(signer=(card := SlowCard())))
    try:
        with monkeypatch.context() as patch:
            patch.setattr(limits, "JOB_SECONDS", 0.5)
            late = browser.post("/drafts/sign", data=form | {"keys": draft.key})
    finally:
        card.go.set()
    assert (late.status_code, "not finished in time" in late.text) == (503, True)
    browser.post("/tray/order", data=form)  # it waits for the late one's end
    assert sqlite_bench.states() == []
