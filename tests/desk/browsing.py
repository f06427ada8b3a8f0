"""A real desk on a free port, and real Chromium in front of it."""

import re
import shutil
import threading
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from tests.desk.helpers import zipped

_NOT_FOR_A_CLERK = re.compile(
    r"LA8Passport|U\+[0-9A-F]{4}|\breferenz\b|gueltigfueralle|Errno|Befehl|`|--[a-z]|Spalte"
    r"|20001|Zeile 1\b|\d{4}-\d\d-\d\d|\b[0-9a-f]{12}\b(?<![0-9]{12})"
)
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def running(server):
    thread = threading.Thread(target=server.serve_until_stopped, daemon=True)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


@contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "the desk's tests need Chromium on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


def faults_of(page, name, *, narrow_too=True):
    """Yield what a clerk should not have to read, what axe-core finds, and if it is too wide."""
    if words := _NOT_FOR_A_CLERK.findall(page.locator("body").inner_text()):
        yield name, words
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    for width in (1280, 320):
        page.set_viewport_size({"width": width, "height": 720})
        if page.evaluate("document.documentElement.scrollWidth") > width:
            yield name, f"wider than {width}"
        if width > 320 or narrow_too:
            found = Axe().run(page).response["violations"]
            yield from ((name, v["id"], v["nodes"][0]["html"]) for v in found)


def go(page, address):
    """Open an address under the secret path that the browser's first tab was led to."""
    home = re.match(r"http://[^/]+/[^/]+", page.context.pages[0].url)[0]
    page.goto(home + address)


def press(page, name, role="button", within=None):
    """Use a button or link that leads to a page, without the mouse."""
    with page.expect_navigation():
        (within or page).get_by_role(role, name=name, exact=role == "button").first.press("Enter")


def follow(page, name):
    press(page, name, "link", page.locator("main"))


def choose(page, files):
    chosen = [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
    page.set_input_files("#files", chosen)


def send_files(page, files):
    go(page, "/tray/upload")
    choose(page, {"a.zip": zipped(files)})
    press(page, "In den Bestellkorb legen")


def order_all(page):
    """Go from the tray to the page where its ready applications are signed."""
    go(page, "/tray")
    press(page, re.compile(r"^\d+ Antr.* bestellen"))
