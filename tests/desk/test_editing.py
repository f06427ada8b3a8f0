"""One application: findings, corrections and the preview."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tests.desk.helpers import files_of, outbox, words
from tests.rules.helpers import dg2
from xpass._desk.edits import words_of
from xpass._desk.pictures import display_copy
from xpass.records import Product
from xpass.sandbox import invent

LONG = "Mustermann von Beispielhausen zu Probenstein"


def drawn(clerk, column):
    return clerk.page.xpath(f"//*[@data-column='{column}']/*[@class='line']")


def lines(clerk, column):
    return [line.text for line in drawn(clerk, column)]


@pytest.fixture
def edit(clerk, upload):
    return lambda **cells: clerk.open(clerk.upload(upload({1: cells})).address + "/3")


def test_a_suggestion_stands_beside_its_field_and_is_applied_only_when_asked(edit):
    clerk = edit(familienname="Trần")
    assert "U+1EA7" in clerk.at("familienname-notes")
    assert clerk.page.get_element_by_id("familienname").get("aria-invalid") == "true"
    assert lines(clerk.press("Save"), "familienname") == ["Trần"]
    assert lines(clerk.press("Accept suggestion"), "familienname") == ["Trân"]
    assert clerk.at("familienname-notes") == "Changed. The file has: Trần"
    assert clerk.at("verdict") == "ready"


def test_a_line_break_can_be_moved(edit):
    clerk = edit(familienname=LONG).press("Break after “Mustermann”")
    assert lines(clerk, "familienname") == ["Mustermann", "von Beispielhausen zu Probenstein"]


@given(
    st.lists(
        st.from_regex(r"[a-c]{1,3}([ -][a-c]{1,3}){0,3}", fullmatch=True), min_size=2, max_size=4
    )
)
def test_moving_a_break_changes_nothing_else(typed):
    for word in words_of(typed):
        if word.moved:
            assert word.moved.count("\n") == len(typed) - 1
            assert word.moved.replace("-\n", "-").replace("\n", " ") == " ".join(typed)


def test_a_break_after_a_hyphen_leaves_no_blank_behind():
    assert words_of(["Muster-", "Frau von X"])[1].moved == "Muster-Frau\nvon X"


@pytest.mark.parametrize("length", [36, 45, 51, 59])
def test_a_full_line_fills_its_field_at_every_font_size(edit, length):
    (line,) = drawn(edit(vorname="M" * length), "vorname")
    assert 79 < float(line.get("textlength")) <= 80
    assert float(line.get("font-size")) * 0.6 * length == pytest.approx(79.4, abs=0.5)


def test_title_and_birth_name_share_the_name_field(edit):
    clerk = edit(titel="Dr.", familienname="Muster", geburtsname="Beispiel")
    assert lines(clerk, "familienname") == ["Dr. Muster", "GEB. Beispiel"]


def test_a_faulty_application_still_has_its_preview_without_invented_values(edit):
    clerk = edit(geburtsdatum="31.02.1988", geschlecht="X", vorname="M" * 300)
    assert lines(clerk, "geburtsdatum") == lines(clerk, "geschlecht") == []
    assert lines(clerk, "gueltig_bis") == []
    assert lines(clerk, "vorname") == ["M" * 58 + "…"]


def test_every_product_has_a_preview(clerk, tmp_path):
    people = list(invent(len(Product), products=list(Product)))
    clerk.upload(files_of(tmp_path / "all", people)).follow("All previews")
    pages = [words(page) for page in clerk.page.find_class("sheet")]
    assert len(pages) == len(people)
    assert all("Preview · not a document" in page for page in pages)
    assert {person.serial for person in people} <= set(clerk.text.split())


def test_trying_out_saves_nothing(edit, people):
    clerk = edit()
    address, data = clerk.form("Save", vorname="Anders")
    assert lines(clerk.post(f"{address}/try", data), "vorname") == ["Anders"]
    assert lines(clerk.open(address), "vorname") == [people[1].given_names]


def test_a_stale_form_overwrites_nothing(edit):
    clerk = edit()
    stale = clerk.form("Save", augenfarbe="GRAU")
    twice = clerk.form("Save", vorname="Anders")
    assert "has changed since" not in clerk.post(*twice).post(*twice).text
    assert "has changed since" in clerk.post(*stale).text
    assert lines(clerk, "vorname") == ["Anders"]


def test_a_row_that_the_reader_doubts_needs_the_clerks_word(clerk, upload):
    files = upload()
    files["antraege.csv"] = files["antraege.csv"].rstrip() + b",surplus\r\n"
    clerk.upload(files).follow("Correct errors")
    assert "faulty" in clerk.press("Save").at("verdict")
    assert clerk.press("Checked: take it as it stands here").at("row-notes") == ""


def test_one_application_by_hand(clerk, office, people):
    person = people[0]
    clerk.open("/new").press("Enter an application")
    assert "Error" not in clerk.text
    assert "Error" in clerk.press("Save").at("vorname-notes")
    clerk.press(
        "Save and close",
        produktart="314", seriennummer=person.serial, familienname="Muster", vorname="Erika",
        geburtsdatum="12.8.1964", geburtsort="Berlin", geschlecht="F", groesse="1,60 m",
        augenfarbe="GRÜN", wohnort="Köln",
        lichtbild=(io.BytesIO(person.photo.data), "foto.jp2"),
        unterschrift=(io.BytesIO(person.signature.data), "u.jpg"),
    )  # fmt: skip
    assert "Warnings in the draft" in clerk.press("Show order slip").text
    clerk.press("Sign and send")
    assert [document.name for document in office.status()] == ["Muster, Erika"]


def test_moving_between_applications_saves(edit, people):
    clerk = edit().press("Next", vorname="Anders")
    assert people[2].serial in clerk.at("preview")
    assert lines(clerk.press("Previous"), "vorname") == ["Anders"]


def test_files_and_applications_can_be_removed_and_added(edit, office):
    clerk = edit().press("Remove: Photo")
    assert "Error" in clerk.at("lichtbild-notes")
    assert "Ready: 2" in clerk.press("Yes, remove it").text
    assert "Application 3 of 3" in clerk.press("Add an application").text
    clerk.open("/new").press("Enter an application").press("Yes, remove it")
    assert clerk.address == "/new"
    assert not outbox(office)


def test_photo_and_signature_are_shown_and_fingerprints_never(edit, people):
    clerk = edit(unterschrift="antraege-files/00002-fingerabdruck_links.dg3")
    photo = Image.open(io.BytesIO(clerk.get(f"{clerk.address}/lichtbild.jpg").data))
    assert (photo.format, photo.size) == ("JPEG", (413, 531))
    for column in ("unterschrift", "fingerabdruck_links", "fingerabdruck_rechts", "xinfos"):
        assert clerk.get(f"{clerk.address}/{column}.jpg").status_code == 404
    assert [image.get("alt") for image in clerk.page.iter("img")] == ["Photo"]


def test_a_portrait_within_cbeff_is_shown_too(people):
    photo = people[0].photo.data
    assert display_copy(dg2(photo, coding=1)) == display_copy(photo) is not None


def test_huge_and_damaged_images_are_not_decoded(people):
    huge = io.BytesIO()
    Image.new("L", (2100, 2100)).save(huge, "JPEG")
    signature = people[0].signature.data
    assert display_copy(huge.getvalue()) is None
    assert display_copy(b"<svg/>") is None
    assert display_copy(signature.replace(b"\xff\xdb", b"\xff\xfe")) is None
