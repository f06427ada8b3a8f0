"""From the tray to an order: what is signed is what was shown, and only once."""

import pytest
from cryptography.hazmat.primitives import serialization as keys

from tests.desk.helpers import Clerk, address_of, outbox, slip_in, unsealed
from xpass import KeyAccessError, Office
from xpass._report import entries, finding
from xpass.sandbox import Producer, invent


@pytest.fixture
def waiting(office, people):
    return office.tray.add(people).applications


def test_only_the_ticked_are_ordered(clerk, office, waiting):
    office.tray.hold(waiting[1].id)
    clerk.open("/tray").press("Order the ticked …", ids=[waiting[0].id, waiting[1].id])
    assert clerk.notice[0] == "warning"
    clerk.press("Sign and send")
    assert [document.serial for document in office.status()] == [waiting[0].serial]


def test_with_no_tick_nothing_is_drafted(clerk, office, waiting):
    assert "Nothing is chosen" in clerk.open("/tray").press("Order the ticked …").text
    assert not office.drafts()


def test_ordering_all_keeps_to_the_filter(clerk, office, waiting):
    office.tray.add(invent(2, products=["408"], first_serial=50))
    clerk.open("/tray").press("Filter", product="408").press("Order 2 applications …")
    assert [draft.product for draft in office.drafts()] == ["408"]


def test_an_action_can_take_every_page_of_a_filter(start, office, waiting):
    clerk = Clerk(start(listed=2)).open("/tray")
    assert "1 to 2 of 3" in clerk.text
    assert clerk.press("Hold back", **{"every-page": "on"}).count("Held") == 3
    assert clerk.press("Undo").count("Held") == 0
    clerk.press("Remove …", ids=waiting[2].id)
    assert waiting[2].name in clerk.text
    assert clerk.press("Yes, remove it").open("/tray?page=2").count("All") == 2
    assert waiting[0].name in clerk.text


def test_a_double_click_signs_once(clerk, office, waiting):
    request = clerk.prepare().form("Sign and send")
    shown = clerk.page.find(".//pre").text
    for _ in "12":
        assert "Signed and booked" in clerk.post(*request).text
    (path,) = outbox(office)
    assert slip_in(unsealed(office, path)) == shown


def test_a_slip_of_an_earlier_wording_is_shown_signed_and_found_for_its_person(
    clerk, office, waiting, monkeypatch
):
    (draft,) = office.prepare(language="en").drafts
    assert "Place of birth:" in draft.slip
    monkeypatch.setitem(entries("slip")["birthplace"], "en", "Born in")
    monkeypatch.setitem(entries("slip")["application"], "en", "Person")
    assert waiting[0].serial in clerk.open("/drafts").text
    assert clerk.page.find(".//pre").text == draft.slip
    assert clerk.press("Sign and send").page.find(".//pre").text == draft.slip
    (excerpt,) = office.person(draft.serials[0]).slips.values()
    assert excerpt == draft.slip.split("\n\n")[1]


def test_a_change_after_the_slip_was_shown_stops_the_signing(clerk, office, waiting):
    request = clerk.prepare().form("Sign and send")
    clerk.open(address_of(office)).press("Save", wohnort="Anderswo")
    assert "The draft is void" in clerk.post(*request).notice[1]
    assert not outbox(office)


def test_looking_again_uses_no_further_order_number(clerk, waiting):
    assert clerk.prepare().text == clerk.prepare().text


def test_a_locked_key_asks_for_its_secret(clerk, office, waiting):
    assert "secret" not in clerk.prepare().response.text
    path = office.folder / "certs/authority.key"
    key = keys.load_pem_private_key(path.read_bytes(), None)
    locked = keys.BestAvailableEncryption(b"Geheim-1")
    path.write_bytes(key.private_bytes(keys.Encoding.PEM, keys.PrivateFormat.PKCS8, locked))
    assert clerk.open(clerk.address).press("Sign and send", secret="Falsch-1").notice[0] == "error"
    assert "autofocus" in clerk.page.get_element_by_id("secret").attrib
    assert "Falsch-1" not in clerk.response.text
    assert not outbox(office)
    assert "Signed and booked" in clerk.press("Sign and send", secret="Geheim-1").text


def test_a_cards_last_try_is_used_only_after_the_warning(clerk, office, waiting, monkeypatch):
    signer, tries = office.signer(), []

    def card(_, secret=None, *, last_try=False):
        if secret is None:
            raise KeyAccessError(finding("key.pin-needed", token="Karte"))
        tries.append(last_try)
        if not last_try:
            raise KeyAccessError(finding("key.pin-last-try", token="Karte"))
        return signer

    monkeypatch.setattr(Office, "signer", card)
    assert "may lock the card" not in clerk.prepare().text
    assert "may lock the card" in clerk.press("Sign and send", secret="1234").text
    clerk.press("Sign and send", secret="1234")
    assert (tries, len(outbox(office))) == ([False, True], 1)


def test_a_missing_key_is_named_before_signing(clerk, office, waiting):
    (office.folder / "certs/authority.key").unlink()
    assert "authority.key" in clerk.prepare().text


def test_four_eyes_need_another_desk(start, office, waiting):
    settings = office.folder / "xpass.toml"
    settings.write_text("four_eyes = true\n" + settings.read_text("utf-8"), "utf-8")
    with Office(office.folder, clerk="erika") as strict:
        erika = Clerk(start(strict)).prepare()
        assert "another person must sign" in erika.text
        assert "Sign and send" not in erika.text
        (draft,) = strict.drafts()
        assert "another person" in erika.post("/drafts/sign", {"keys": draft.key}).notice[1]
        assert not outbox(office)
        strict.as_clerk("max").prepare(invent(1, first_serial=9), store=True)
        erika.open("/drafts").follow("Read and sign the other drafts").press("Sign and send")
        Clerk(start(strict.as_clerk("max"))).follow("Read and sign").press("Sign and send")
    assert len(outbox(office)) == 2


def test_the_access_log_has_the_pages_that_name_people_and_no_others(start, office, people):
    office.order(people[:2])
    office.prepare(people[2:], store=True)
    Producer(office.folder).run()
    ida = Clerk(start(office.as_clerk("ida"))).post("/replies/fetch", {})
    ida.open("/orders").open("/documents")
    assert office.access_log(clerk="ida") == []
    ida.open(f"/documents/{people[0].serial}").open("/drafts")
    assert [one.serial for one in office.access_log(clerk="ida")] == [
        people[2].serial,
        people[0].serial,
    ]


def test_both_of_two_likely_twins_can_be_opened_from_the_question(clerk, office, people):
    twin = people[0].model_copy(update={"serial": people[1].serial, "reference": "twin"})
    ids = {one.id for one in office.tray.add([people[0], twin]).applications}
    (question,) = clerk.prepare().page.find_class("flagged")
    assert {address.rpartition("/")[2] for address in question.xpath(".//a/@href")} == ids
    (table,) = question.find_class("sides")
    assert table.text_content().count(people[0].birth_date) == 2
    assert all(person.serial in question.text_content() for person in people[:2])


@pytest.mark.usefixtures("waiting")
def test_an_office_of_personal_cards_keeps_the_draft_and_says_where_to_sign(start, office):
    settings = office.folder / "xpass.toml"
    listed = 'signers = ["certs/authority.pem"]'
    settings.write_text(settings.read_text().replace('file = "certs/authority.key"', listed))
    with Office(office.folder) as cards_only:
        clerk = Clerk(start(cards_only)).prepare()
        assert "Sign it in the program that uses your card" in clerk.notice[1]
        assert "no key of its own" in clerk.press("Sign and send").notice[1]
        assert (len(cards_only.drafts()), outbox(office)) == (1, [])
