"""The served desk in real Chromium: a session that ends, and the pages around the sign-in."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.desk import tour
from tests.desk.browsing import choose, faults_of, press
from tests.desk.signing_in import person, set_login
from tests.service.helpers import serving
from xpass import State

OTHER_TAB = "In neuem Tab anmelden"


@pytest.fixture
def serve():
    """Give the desk's address. It is another site than the provider's, which is 127.0.0.1."""
    with ExitStack() as running:

        def serve(office, **options):
            server = running.enter_context(serving(office, **options))
            return f"{server.address.replace('127.0.0.1', 'localhost')}/desk/0729"

        yield serve


@pytest.fixture
def office(sqlite_bench, provider):
    set_login(sqlite_bench.folder, provider.issuer)
    provider.person = person()
    return sqlite_bench.open()


def sign_in_in_another_tab(page):
    with page.context.expect_page() as opened:
        page.get_by_role("link", name=OTHER_TAB).click()
    expect(opened.value.locator("main")).to_contain_text("Schließen Sie diesen Tab")
    opened.value.close()


def photo(page, people):
    file = {"name": "photo.jp2", "mimeType": "", "buffer": people[0].photo.data}
    page.set_input_files("#lichtbild", file)


def test_an_ended_session_loses_no_typing_and_no_file(visit, serve, office, sqlite_bench, people):
    page = visit(f"{serve(office)}/tray/new?product=314")
    sqlite_bench.wait(minutes=31)
    page.fill("#familienname", "Mustermann")
    photo(page, people)
    expect(page.locator("#signed-out")).to_be_visible()
    page.get_by_role("button", name="Speichern", exact=True).click()
    page.wait_for_function("() => !document.getElementById('application').ariaBusy")
    assert not office.tray.list().applications
    sign_in_in_another_tab(page)
    expect(page.locator(".notice")).to_contain_text("Mustermann")
    (saved,) = office.tray.list().applications
    assert (saved.added_by, [*saved.files]) == ("Erika Muster", ["lichtbild"])
    assert page.evaluate("localStorage.length + sessionStorage.length") == 0


@pytest.mark.slow
def test_scans_go_on_and_are_booked_under_whoever_signs_in(visit, serve, office, provider, people):
    tour.order(office, people, deliver=True)
    page = visit(f"{serve(office)}/goods-in")
    office.end_sessions()
    page.fill("#scanned", f"{people[0].serial}\n")
    page.get_by_role("button", name="Eingang buchen").click()
    provider.person = person("Max Beispiel")
    sign_in_in_another_tab(page)
    expect(page.locator("#other-clerk")).to_contain_text("Sie buchen als Max Beispiel")
    expect(page.locator("[data-progress]")).to_have_text("1 von 3")
    assert not office.status(states=State.RECEIVED)
    press(page, "Eingang buchen")
    assert office.undoable(people[0].serial).clerk == "Max Beispiel"


@pytest.mark.slow
def test_chosen_files_outlast_a_new_session_in_another_tab(visit, serve, office, upload):
    desk = serve(office)
    page = visit(f"{desk}/tray/upload")
    choose(page, upload())
    page.context.new_page().goto(f"{desk}/login")
    press(page, "In den Bestellkorb legen")
    assert len(office.tray.list().applications) == 3


@pytest.mark.slow
def test_typing_keeps_the_session_going(visit, serve, office, sqlite_bench):
    desk = serve(office)
    page = visit(desk)
    page.clock.install()
    page.goto(f"{desk}/complaint")
    for turn in "123":
        sqlite_bench.wait(minutes=20)
        page.clock.fast_forward("20:00")
        with page.expect_response("**/session") as asked:
            page.fill("#kommentar", turn)
        assert asked.value.ok


@pytest.mark.slow
def test_without_scripts_the_refusal_carries_the_typing(visit, serve, office, people):
    page = visit(f"{serve(office)}/tray/new?product=314", java_script_enabled=False)
    page.fill("#familienname", "Muster\nmann")
    photo(page, people)
    office.end_sessions()
    press(page, "Speichern")
    sign_in_in_another_tab(page)
    press(page, "Noch einmal senden")
    expect(page.locator("main")).to_contain_text("unter dem Namen Erika Muster")
    photo(page, people)
    press(page, "Noch einmal senden")
    (saved,) = office.tray.list().applications
    assert (saved.cells["familienname"], [*saved.files]) == ("Muster\nmann", ["lichtbild"])


@pytest.mark.slow
@pytest.mark.parametrize("locale", ["de-DE", "en-GB"])
def test_the_pages_around_the_sign_in_are_accessible_and_fit_a_phone(
    visit, serve, head_office, people, locale
):
    addresses, desk = tour.fill(head_office, 12), serve(head_office, stand_in=True)
    page, faults = visit(desk, locale), []

    def examine(name):
        # Only the German pages are searched for words that are not for a clerk.
        faults.extend(f for f in faults_of(page, name) if locale == "de-DE" or type(f[1]) is str)

    def sign_in(tab, *lacking):
        tab.goto(f"{desk}/login")
        tab.fill("#name", "Erika Muster-Beispielhausen von und zu Probenstein")
        for right in lacking:
            tab.uncheck(f"[value={right}]")
        with tab.expect_navigation():
            tab.keyboard.press("Enter")

    def send(selector):
        with page.expect_navigation():
            page.eval_on_selector(selector, "form => form.submit()")

    examine("stand-in")
    sign_in(page, "read")
    examine("no-read")
    sign_in(page, "order", "sign", "counter")
    for name in ("today", "tray", "faulty", "drafts", "new"):
        page.goto(desk + addresses[name])
        examine(f"reading-{name}")
    sign_in(page)
    page.goto(f"{desk}/tray/new?product=314")
    head_office.end_sessions()
    photo(page, people)
    expect(page.locator("#signed-out")).to_be_visible()
    examine("ended-meanwhile")
    page.on("dialog", lambda dialog: dialog.accept())
    send("#application")
    examine("carried")
    sign_in(page.context.new_page())
    send("main form")
    examine("send-again")
    page.goto(f"{desk}/login/done")
    examine("done")
    send("footer form")
    examine("signed-out")
    assert not faults
