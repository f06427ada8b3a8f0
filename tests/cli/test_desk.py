"""``xpass desk``."""

import socket
import subprocess
import sys
import threading
import urllib.request
import webbrowser

from click.testing import CliRunner

from xpass._cli import cli
from xpass._desk import Server


def test_it_prints_an_address_that_opens_the_desk(sqlite_bench):
    command = [
        sys.executable,
        "-m",
        "xpass",
        "desk",
        "--no-browser",
        "--office",
        sqlite_bench.folder,
    ]
    with subprocess.Popen([*command, "--port", "0"], stdout=subprocess.PIPE, text=True) as desk:
        try:
            address = next(line for line in desk.stdout if line.startswith("http://127.0.0.1:"))
            direct = urllib.request.ProxyHandler({})
            browser = urllib.request.build_opener(direct, urllib.request.HTTPCookieProcessor())
            with browser.open(address.strip(), timeout=30) as page:
                assert b"<h1>Today</h1>" in page.read()
        finally:
            desk.terminate()


def test_the_browser_is_not_given_the_lasting_key(sqlite_bench, monkeypatch):
    opened, done = [], threading.Event()

    def interrupt(_):
        done.wait(30)
        raise KeyboardInterrupt

    monkeypatch.setattr(webbrowser, "open", lambda address: (opened.append(address), done.set()))
    monkeypatch.setattr(Server, "serve_until_stopped", interrupt)
    result = CliRunner().invoke(cli, ["desk", "--office", str(sqlite_bench.folder)])
    assert result.exit_code == 0
    assert "has stopped" in result.output
    assert opened[0].partition("key=")[0] in result.output
    assert opened[0] not in result.output


def test_a_port_in_use_is_explained(sqlite_bench):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = CliRunner().invoke(
            cli, ["desk", "--office", str(sqlite_bench.folder), "--port", port]
        )
    assert result.exit_code == 1
    assert "desk.port" in result.output


def test_without_the_extra_it_says_which_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    result = CliRunner().invoke(cli, ["desk"])
    assert result.exit_code == 1
    assert "xpass[desk]" in result.output
