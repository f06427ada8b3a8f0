"""What is signed is what was shown, and it is ordered once."""

from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives import serialization as keys

from tests.desk.helpers import Clerk, outbox, slip_in, unsealed
from xpass import Office, OfficeError
from xpass._report import finding


def test_the_order_holds_the_slip_that_was_shown_and_the_images_as_they_came(
    clerk, upload, office, people
):
    clerk.upload(upload()).press("Show order slip")
    shown = "\n\n".join(block.text for block in clerk.page.iter("pre"))
    clerk.press("Sign and send")
    (path,) = outbox(office)
    message = unsealed(office, path)
    assert slip_in(message) == shown
    assert b64encode(people[0].photo.data).decode() in message.itertext()


def test_a_double_click_and_a_reload_order_once(clerk, upload, office):
    form = clerk.upload(upload()).press("Show order slip").form("Sign and send")
    with ThreadPoolExecutor() as pool:
        pages = list(pool.map(lambda _: Clerk(clerk.server).post(*form), range(3)))
    assert all("Signed and booked" in page.text for page in [*pages, clerk.post(*form)])
    assert len(outbox(office)) == len(office.orders()) == 1


@pytest.mark.parametrize("held", [False, True])
def test_going_back_to_a_signed_slip_says_that_it_is_signed(clerk, upload, held):
    draft = clerk.upload(upload()).address
    if held:
        clerk.open(f"{draft}/2").press("Hold back")
    slip = clerk.open(draft).press("Show order slip").address
    assert clerk.press("Sign and send").open(slip).text.startswith("Signed and booked")


def test_two_drafts_of_one_file_order_once(clerk, upload, office):
    forms = [clerk.upload(upload()).press("Show order slip").form("Sign and send") for _ in "12"]
    assert "Only 0 of 1 orders" in clerk.post(*forms[0]).post(*forms[1]).text
    assert "Already ordered, and not sent again: 3" in clerk.text
    assert "Nothing is left" in clerk.post(f"{clerk.address}/slip", {"back": clerk.address}).text
    assert len(outbox(office)) == 1


@pytest.mark.parametrize(
    ("button", "typed"),
    [("Save", {"vorname": "Anders"}), ("Hold back", {}), ("Yes, remove it", {})],
)
def test_a_change_means_showing_the_slip_again(clerk, upload, office, button, typed):
    draft = clerk.upload(upload()).address
    shown = clerk.press("Show order slip").form("Sign and send")
    clerk.open(f"{draft}/2").press(button, **typed)
    assert "no longer matches" in clerk.open(shown[0]).text
    assert "no longer matches" in clerk.post(*shown).text
    clerk.press("Show order slip")
    assert "no longer matches" in clerk.post(*shown).text
    assert not outbox(office)


def test_looking_again_uses_no_further_order_number(clerk, upload):
    first = clerk.upload(upload()).press("Show order slip").text
    assert clerk.follow("Back to the applications").press("Show order slip").text == first


def test_a_signed_draft_is_gone_with_its_images(clerk, upload):
    draft = clerk.upload(upload()).address
    clerk.sign()
    assert clerk.get(f"{draft}/2/lichtbild.jpg").status_code == 410
    assert "Drafts" not in clerk.open("/").text


def test_what_is_held_back_stays_and_can_follow(clerk, upload, office, people):
    draft = clerk.upload(upload({1: {"geburtsdatum": "31.02.1988"}})).address
    assert "Show order slip" not in clerk.text
    assert "still errors" in clerk.post(f"{draft}/slip", {"back": draft}).text
    clerk.press("Hold back all faulty").sign()
    assert [document.serial for document in office.status()] == [p.serial for p in people[::2]]
    assert clerk.get(f"{draft}/2/lichtbild.jpg").status_code == 410
    clerk.follow("still in the draft: 1").open(f"{draft}/3")
    clerk.press("Take in again", geburtsdatum="28.02.1988").press("Save and close").sign()
    assert len(office.status()) == 3


def test_a_locked_key_asks_for_its_secret(clerk, upload, office):
    assert "secret" not in clerk.upload(upload()).press("Show order slip").response.text
    path = office.folder / "certs/authority.key"
    key = keys.load_pem_private_key(path.read_bytes(), None)
    locked = keys.BestAvailableEncryption(b"Geheim-1")
    path.write_bytes(key.private_bytes(keys.Encoding.PEM, keys.PrivateFormat.PKCS8, locked))
    clerk.open(clerk.address).press("Sign and send", secret="Falsch-1")
    assert "Error" in clerk.text
    assert "Falsch-1" not in clerk.response.text
    assert not outbox(office)
    assert "Signed and booked" in clerk.press("Sign and send", secret="Geheim-1").text


def test_a_missing_key_is_named_before_signing(clerk, upload, office):
    (office.folder / "certs/authority.key").unlink()
    assert "authority.key" in clerk.open("/").text
    assert "authority.key" in clerk.upload(upload()).press("Show order slip").text


def test_after_a_failure_half_way_only_the_rest_is_sent(clerk, upload, office, monkeypatch):
    send = Office.send

    def send_one(self, draft, **options):
        if outbox(self):
            raise OfficeError(finding("ledger.failed", reason="disk full"))
        return send(self, draft, **options)

    clerk.upload(upload({2: {"produktart": "408"}}))
    with monkeypatch.context() as patch:
        patch.setattr(Office, "send", send_one)
        assert "Only 1 of 2 orders" in clerk.sign().text
    clerk.follow("still in the draft").sign()
    assert [sum(order.states.values()) for order in office.orders()] == [2, 1]


def test_serials_that_are_lacking_can_be_entered_beside_the_finding(clerk, upload, office):
    clerk.upload(upload({0: {"seriennummer": "", "referenz": "A-1"}})).press("Show order slip")
    clerk.press("Enter block", first="100", last="199").sign()
    assert office.status("A-1")[0].serial.startswith("072900100")
