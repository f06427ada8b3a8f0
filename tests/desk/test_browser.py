"""The desk in real Chromium: a whole day, the keyboard, and axe-core on every page."""

import re
from base64 import b64encode
from datetime import datetime, timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from flask import template_rendered
from playwright.sync_api import expect

from tests.desk.helpers import TABLE, outbox, texts, unsealed, zipped
from xpass import Office
from xpass.sandbox import Behaviour, Producer, invent

FAULTS = {
    0: {"familienname": "Trần-Mustermann von Beispielhausen zu Probenstein", "geburtsname": ""},
    2: {"vorname": "<b>x</b>", "geburtsdatum": "31.02.1988"},
}
NO_LINE_WRAPS = r"""blocks => blocks.every((block) => {
    const lines = block.offsetHeight / parseFloat(getComputedStyle(block).lineHeight);
    return Math.round(lines) === block.textContent.trim().split("\n").length;
})"""


@pytest.fixture
def visit(browser):
    """Open a desk. Any script error or breach of the content security policy fails the test."""
    complaints, contexts = [], []

    def note(message):
        if message.type == "error" and "status of 4" not in message.text:
            complaints.append(message.text)

    def visit(server, locale):
        contexts.append(browser.new_context(locale=locale, base_url=server.guard.origin))
        page = contexts[-1].new_page()
        page.on("console", note)
        page.on("pageerror", complaints.append)
        page.goto(server.guard.address)
        return page

    expect.set_options(timeout=30_000)
    yield visit
    for context in contexts:
        context.close()
    assert not complaints


def press(page, name, role="button"):
    """Use a button or link that leads to a page, without the mouse."""
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=role == "button").first.press("Enter")


def choose(page, files):
    chosen = [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
    page.set_input_files("#files", chosen)


def lines(page, column):
    return page.locator(f"[data-column={column}] .line")


def tab_to(page, name):
    """Press Tab until the focus is on the control with this text or id."""
    for _ in range(80):
        page.keyboard.press("Tab")
        if name in page.evaluate("[document.activeElement.id, document.activeElement.innerText]"):
            return
    raise AssertionError(f"Tab never reaches {name}")


def test_a_whole_day(visit, start, office, upload, people):
    office.add_serials("100", "199")
    page = visit(start(), "de-DE")
    main = page.locator("main")
    assert "key" not in page.url
    files = upload(FAULTS)

    press(page, "Neue Bestellung", "link")
    choose(page, {"antraege.zip": zipped(files)})
    press(page, "Anträge prüfen")
    expect(main).to_contain_text("Zu berichtigen: 2")

    press(page, "Fehler berichtigen", "link")
    expect(page.locator("#familienname-notes")).to_contain_text("U+1EA7")
    press(page, "Vorschlag übernehmen")
    press(page, "Umbruch nach „von“")
    corrected = ["Trân-Mustermann von", "Beispielhausen zu Probenstein"]
    expect(lines(page, "familienname")).to_contain_text(corrected)
    expect(page.get_by_alt_text("Lichtbild")).to_have_js_property("naturalWidth", 413)

    press(page, "Nächster fehlerhafter")
    expect(lines(page, "vorname")).to_have_text("<b>x</b>")
    expect(page.locator("#geburtsdatum")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Geburtsdatum").fill("28.02.1988")
    expect(lines(page, "geburtsdatum")).to_have_text("28.02.1988")
    expect(page.locator("#geburtsdatum")).not_to_have_attribute("aria-invalid", "true")
    press(page, "Speichern und schließen")

    press(page, "Bestellschein anzeigen")
    expect(main).to_contain_text(corrected[1])
    page.evaluate("window.print = () => (document.title = 'printed'); null")
    page.get_by_role("button", name="Drucken").press("Enter")
    expect(page).to_have_title("printed")
    page.emulate_media(media="print")
    assert page.inner_text("main").startswith("Bestellschein\n====")
    page.set_viewport_size({"width": 665, "height": 720})  # A4 without its margins
    assert page.locator("pre").evaluate_all(NO_LINE_WRAPS)
    page.set_viewport_size({"width": 1280, "height": 720})
    page.emulate_media(media="screen")
    page.get_by_role("button", name="Signieren und senden").dblclick()
    expect(main).to_contain_text("Signiert und gebucht")
    page.reload()
    (sealed,) = outbox(office)
    order = unsealed(office, sealed)
    assert texts(order, "familienname")[:2] == [[line] for line in corrected]
    assert texts(order, "vorname")[2] == ["<b>x</b>"]
    assert texts(order, "geburtsdatum")[2] == ["1988-02-28"]

    for step, state in (("antworten", "3 bestätigt"), ("liefern", "3 versandt")):
        press(page, f"Hersteller {step} lassen")
        press(page, "Antworten abrufen")
        expect(page.locator("table")).to_contain_text(state)

    press(page, "Wareneingang", "link")
    expect(page.locator("#serials")).to_be_focused()
    page.keyboard.type("".join(f"{person.serial}\n" for person in people))
    press(page, "Eingang buchen")
    expect(main).to_contain_text("Als eingegangen gebucht: 3")

    page.get_by_role("searchbox").fill(people[1].family_name)
    press(page, "Suchen")
    press(page, people[1].serial, "link")
    press(page, "Reklamieren")
    page.get_by_label("Grund").select_option("Chip")
    page.get_by_label("Verbleib").select_option("Dokument mitgeschickt")
    choose(page, {"antraege.zip": zipped(files)})
    press(page, "Weiter")
    for button in (
        "Speichern und schließen", "Bestellschein anzeigen", "Signieren und senden",
        "Hersteller antworten lassen", "Antworten abrufen",
    ):  # fmt: skip
        press(page, button)
    expect(main).to_contain_text("1 gutgeschrieben")
    assert [d.state for d in office.status()] == ["received", "credited", "received", "confirmed"]


def test_a_letter_picked_by_keyboard_and_a_chosen_photo_are_seen_at_once(visit, start, people):
    page = visit(start(), "en-GB")
    page.goto("/new")
    tab_to(page, "Enter an application")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    tab_to(page, "vorname")
    page.keyboard.type("Magorzata")
    for key in ("Home", "ArrowRight", "ArrowRight", "F2", "l", "Enter"):
        page.keyboard.press(key)
    tab_to(page, "ł")
    page.keyboard.press("Enter")
    expect(lines(page, "vorname")).to_have_text("Małgorzata")
    expect(page.locator("#vorname")).to_be_focused()
    tab_to(page, "titel")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text("Row 1 is saved")
    photo = {"name": "foto.jp2", "mimeType": "", "buffer": people[0].photo.data}
    page.set_input_files("#lichtbild", photo)
    expect(page.get_by_alt_text("Photo")).to_have_js_property("naturalWidth", 413)
    expect(page.locator("#lichtbild")).to_be_focused()


def test_drops_add_up_and_too_much_is_refused_before_it_is_sent(visit, start, upload):
    page = visit(start(upload_bytes=2**20), "en-GB")
    page.goto("/new")
    choose(page, {"large.zip": bytes(2**20 + 1)})
    assert "too large" in page.eval_on_selector("#files", "input => input.validationMessage")
    choose(page, {})
    files = upload()
    for count, (name, data) in enumerate(((TABLE, files.pop(TABLE)), ("b.zip", zipped(files))), 1):
        dropped = page.evaluate_handle(
            """([name, data]) => {
                const dropped = new DataTransfer();
                const bytes = Uint8Array.from(atob(data), (sign) => sign.charCodeAt(0));
                dropped.items.add(new File([bytes], name));
                return dropped;
            }""",
            [name, b64encode(data).decode()],
        )
        page.dispatch_event(".drop", "drop", {"dataTransfer": dropped})
        expect(page.locator(".drop")).to_contain_text(f"Files chosen: {count}")
    press(page, "Check applications")
    expect(page.locator("main")).to_contain_text("Ready: 3")


def busy(office):
    """Leave something of every kind that needs attention, and return a shipped document."""
    people = list(invent(4, first_serial=10))
    office.order(people)
    Producer(office.folder).run(Behaviour(reject=people[0].serial, defer=people[1].serial))
    office.receive()
    office.goods_in(people[2].serial)
    office.reopen_reply(1)
    office.order(invent(1, first_serial=20))
    Producer(office.folder).run(Behaviour(silent=True))
    return office.status(people[3].serial)[0]


def test_every_page_is_accessible_and_fits_a_narrow_window(visit, start, office, upload):
    document = busy(office)
    with Office(office.folder, clock=lambda: datetime.now().astimezone() + timedelta(5)) as later:
        server = start(later)
        rendered, faults, axe = set(), [], Axe()
        with template_rendered.connected_to(lambda _, template, **__: rendered.add(template.name)):
            page = visit(server, "de-DE")
            rendered.clear()
            for _ in every_page(page, document, upload(FAULTS | {1: {"lichtbild": "fehlt.jpg"}})):
                page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
                found = axe.run(page).response["violations"]
                faults += [(page.url, v["id"], v["nodes"][0]["html"]) for v in found]
                page.set_viewport_size({"width": 320, "height": 600})
                if page.evaluate("document.documentElement.scrollWidth") > 320:
                    faults.append((page.url, "wider than the window"))
                page.set_viewport_size({"width": 1280, "height": 720})
    assert not faults
    parts = re.compile("base|parts|fields|preview")
    assert rendered == {n for n in server.app.jinja_env.list_templates() if not parts.match(n)}


def every_page(page, document, files):
    for address in (
        "/", "/goods-in", "/documents", f"/documents/{document.serial}", "/sandbox", "/nowhere",
        f"/orders/{document.order_key}", f"/complaint?serials={document.serial}", "/new",
    ):  # fmt: skip
        yield page.goto(address)
    choose(page, {"a.zip": zipped(files)})
    yield press(page, "Anträge prüfen")
    yield press(page, "Alle Vorschauen", "link")
    yield press(page, "Fehler berichtigen", "link")
    yield page.get_by_role("button", name="Sonderzeichen").click()
    page.keyboard.press("Escape")
    for button in ("Vorschlag übernehmen", "Speichern und schließen"):
        press(page, button)
    press(page, "Alle fehlerhaften zurückstellen")
    yield press(page, "Bestellschein anzeigen")
    yield press(page, "Signieren und senden")
    page.context.clear_cookies()
    yield page.goto("/")
