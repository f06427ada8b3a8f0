"""After the signature: replies, the counter, ordering again and complaints."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from tests.desk.helpers import Clerk, outbox, parts, texts, unsealed
from tests.project.test_catalogue import placeholders
from xpass import Office
from xpass._report.catalogue import entries, entry
from xpass.sandbox import Behaviour, Producer, invent


@pytest.fixture
def serials(office, people):
    office.order(people)
    office.add_serials("100", "199")
    return [person.serial for person in people]


def states(office):
    return [document.state for document in office.status()]


def test_an_empty_office_has_every_page(clerk):
    assert "No order is open" in clerk.text
    assert "no new replies" in clerk.press("Fetch replies").text
    assert "nothing to do" in clerk.press("Let the producer answer").text
    assert "No delivery is announced" in clerk.open("/goods-in").text
    assert "No document is in this state" in clerk.press("Search", term=" ").text
    for address in ("/orders/1", "/documents/1", "/documents?state=x"):
        assert clerk.open(address).response.status_code == 404
    assert clerk.open("/hand-over").response.status_code == 405


def test_only_a_sandbox_is_marked_and_has_a_producer(start, clerk, office):
    assert "SANDBOX" in clerk.open("/nowhere").response.text
    settings = office.folder / "xpass.toml"
    text = settings.read_text(encoding="utf-8")
    settings.write_text(text.replace("sandbox = true", "sandbox = false"), encoding="utf-8")
    with Office(office.folder) as real:
        clerk = Clerk(start(real))
        assert "sandbox" not in clerk.open("/new").response.text.lower()
        assert clerk.post("/sandbox/run", {}).response.status_code == 404


def test_search_by_serial_order_or_name(clerk, office, serials, people):
    (order,) = office.orders()
    scanned = f"{serials[0]}D<<6408125F2702283<<<<<<<<<<<<<<<4"
    assert clerk.press("Search", term=scanned).address == f"/documents/{serials[0]}"
    assert clerk.press("Search", term=order.number).address == f"/orders/{order.key}"
    assert serials[1] in clerk.press("Search", term=people[1].family_name).text
    assert serials[2] not in clerk.text
    assert "Nobody" in clerk.press("Search", term="Nobody").text


def test_a_long_list_says_that_it_is_cut(start, serials):
    clerk = Clerk(start(listed=2)).open("/documents?state=sent")
    assert "Only the oldest 2" in clerk.text
    assert serials[2] not in clerk.text


def test_goods_in_hand_over_and_undo(clerk, office, serials):
    assert "3 shipped" in clerk.deliver().text
    clerk.open("/goods-in").press("Book goods-in", serials=f"{serials[0]}\r\n{serials[1]}, 4711")
    assert "Booked as received: 2" in clerk.text
    assert f"but not booked: {serials[2]}" in clerk.text
    assert "so not booked: 4711" in clerk.text
    assert "No document was chosen" in clerk.open("/documents").press("Hand over").text
    clerk.press("Hand over", serials=serials[:1])
    assert states(office) == ["handed_over", "received", "shipped"]
    undo = clerk.open(f"/documents/{serials[0]}").form("Undo “handed over”")
    clerk.post(*undo).post(*undo)
    assert states(office) == ["received", "received", "shipped"]
    assert "erika" in clerk.text


def test_a_parcel_that_is_only_begun_names_the_first_missing(clerk, office):
    people = list(invent(25))
    office.order(people)
    clerk.deliver().open("/goods-in").press("Book goods-in", serials=people[0].serial)
    assert f"{people[20].serial}, and 4 more" in clerk.text


def test_a_cancellation_keeps_its_note(clerk, office, serials):
    clerk.open(f"/documents/{serials[0]}").press("Book as cancelled", reason="<i>Hotline</i>")
    assert "<i>Hotline</i>" in clerk.text
    assert states(office) == ["cancelled", "sent", "sent"]


def test_what_is_overdue_can_be_sent_again(start, office, serials):
    with Office(office.folder, clock=lambda: datetime.now().astimezone() + timedelta(9)) as later:
        clerk = Clerk(start(later))
        assert "not picked up" in clerk.text
        Producer(office.folder).run(Behaviour(silent=True))
        assert "sent again" in clerk.open("/").press("Yes, send it again").text
    assert len(outbox(office)) == 1


def test_a_reply_can_be_taken_back_put_aside_and_assigned(clerk, office, serials):
    clerk.press("Let the producer answer").press("Fetch replies")
    (signed,) = (office.folder / "inbox/done").iterdir()
    clerk.open(f"/documents/{serials[0]}").press("Yes, take it back")
    assert states(office) == ["sent"] * 3
    (office.folder / "inbox/again.xml").write_bytes(signed.read_bytes())
    assert "has changed nothing" in clerk.press("Fetch replies").text
    assert "xpass reply" not in clerk.text
    assert "put aside" in clerk.press("Put aside").text
    assert not office.attention().replies
    clerk.press("Undo").press("Book on this order")
    assert states(office) == ["confirmed"] * 3


def test_refused_and_repeated_replies_are_named(clerk, office, serials):
    clerk.deliver()
    signed = min((office.folder / "inbox/done").iterdir()).read_bytes()
    (office.folder / "inbox/again.xml").write_bytes(signed)
    (office.folder / "inbox/altered.xml").write_bytes(signed.replace(b">314<", b">327<"))
    assert "came again" in clerk.press("Fetch replies").text
    assert "altered.xml: This reply was refused" in clerk.text


def test_a_flood_of_messages_is_cut_short(clerk):
    assert "and 10 more" in clerk.post("/hand-over", {"serials": [*map(str, range(40))]}).text


def test_the_producers_text_is_written_as_text(clerk, office, serials, monkeypatch):
    (document,) = office.status(serials[0])
    monkeypatch.setattr(Office, "status", lambda *_, **__: [replace(document, reason="<b>x</b>")])
    for address in (f"/documents/{serials[0]}", f"/orders/{document.order_key}"):
        assert "<b>x</b>" in clerk.open(address).text
        assert clerk.page.find(".//b") is None


@pytest.fixture
def rejected(clerk, serials):
    clerk.open("/sandbox").press("Answer like this", reject=serials[1]).press("Fetch replies")
    assert "Rejected by the producer: 1" in clerk.text
    assert "999: " in clerk.text
    return serials[1]


def test_a_rejection_can_be_dismissed(clerk, rejected):
    assert rejected not in clerk.press("Mark as dealt with").text


def test_a_rejection_is_ordered_again_from_the_first_file(clerk, office, rejected, upload):
    assert rejected not in clerk.press("Order again").press("Continue").at("preview")
    clerk.open("/").press("Order again").press("Continue", files=parts(upload()))
    assert "1 of 1 documents. Other rows, left out: 2" in clerk.text
    assert rejected not in clerk.at("preview")
    clerk.press("Save and close", vorname="Berichtigt").sign()
    (again,) = office.status(office.status(rejected)[0].successor)
    assert again.name.endswith("Berichtigt")
    assert not office.attention().rejected


@pytest.mark.parametrize("page", ["", "/3"])
def test_the_first_file_again_offers_new_serials(clerk, office, rejected, upload, page):
    clerk.open(clerk.upload(upload()).address + page)
    assert "draw a new serial" in clerk.text
    clerk.press("Draw new serials").open(clerk.address.removesuffix(page)).sign()
    assert len(office.status()) == 4
    assert office.status(rejected)[0].successor


def test_the_desks_own_advice_needs_only_what_its_finding_has():
    for name, advice in entries("desk_advice").items():
        original = entry(name.replace("-", ".", 1))
        assert placeholders(advice["en"]) <= placeholders(original["en"]), name


def test_an_unknown_serial_cannot_be_ordered_again(clerk):
    assert "no document 4711" in clerk.open("/reorder").press("Continue", serials="4711").text


def test_many_complaints_at_once(clerk, office, serials, upload):
    clerk.deliver().follow(office.orders()[0].number).press("Complain", serials=serials[:2])
    clerk.press(
        "Continue",
        grund="Chip",
        verbleib="Dokument mitgeschickt",
        information="Zimmer 12",
        files=parts(upload()),
    )
    assert serials[1] in clerk.text
    clerk.sign()
    assert "with its complaint" in clerk.text
    order, complaint = (unsealed(office, path) for path in outbox(office))
    assert len(texts(order, "familienname")) == 2
    assert {*serials[:2], "Dokument mitgeschickt"} <= set(complaint.itertext())
    clerk.open("/sandbox").press("Answer like this", refuse=serials[1]).press("Fetch replies")
    assert states(office)[:3] == ["credited", "complaint_refused", "shipped"]


def test_a_complaint_without_a_file_starts_from_the_ledger(clerk, office, serials, people):
    clerk.deliver().open(f"/documents/{serials[1]}").press("Complain").press(
        "Continue", grund="Bild"
    )
    assert people[1].family_name in clerk.at("preview")
    clerk.press("Fill with invented data").press("Save and close")
    if "Show order slip" in clerk.text:
        clerk.press("Show order slip")
    assert "Error" in clerk.follow("Correct errors").at("verbleib-notes")
    clerk.press("Save and close", verbleib="Dokument fehlt").sign()
    assert states(office)[1] == "complained"


def test_a_file_of_complaints_needs_no_choice_of_documents(clerk, office, upload):
    older = ("0729073831", "0729900014", "0729900025")
    cells = {"grund": "Chip", "verbleib": "fehlt"}
    files = upload({n: {"reklamiert": serial, **cells} for n, serial in enumerate(older)})
    assert clerk.upload(files).text.startswith("Complaint")
    clerk.open("/complaint").press("Continue", files=parts(files)).sign()
    assert states(office).count("complained") == 3


def test_a_refused_complaint_form_keeps_what_was_typed(clerk):
    clerk.open("/complaint").press("Continue", kommentar="Kratzer")
    assert "No document was chosen" in clerk.text
    assert clerk.at("kommentar") == "Kratzer"


def test_a_newcomer_can_play_without_any_file(clerk, office):
    assert "To be corrected: 2" in clerk.open("/new").press("Try invented applications").text
    clerk.follow("Correct errors").press("Accept suggestion").press("Next faulty")
    clerk.press("Save and close", geburtsdatum="28.02.1988").sign().deliver()
    assert states(office) == ["shipped"] * 6
