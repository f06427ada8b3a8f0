"""The form of one application, without a browser's scripts."""

import io
import sqlite3
from contextlib import closing

import pytest

from tests.desk.helpers import Clerk, address_of, plain_words
from xpass._desk.form import GROUPS
from xpass.records import Product
from xpass.records._columns import TABLE


def test_every_column_has_one_field_and_a_product_that_shows_it():
    assert sorted(column for columns in GROUPS.values() for column in columns) == sorted(TABLE)
    assert all(any(map(column.belongs_to, Product)) for column in TABLE.values())


def shown(clerk):
    fields = clerk.page.xpath("//details[not(@hidden)]//div[@data-follows][not(@hidden)]/@id")
    return {name.removesuffix("-field") for name in fields}


def test_the_product_decides_on_the_fields(clerk):
    passport, service, refugee = (
        shown(clerk.open(f"/tray/new?product={code}")) for code in ("314", "356", "246")
    )
    assert service - passport == {"dienstinfo", "passaktennummer", "nationalitaet"}
    assert refugee - passport == {"land", "unterlagen", "optionaltext", "nationalitaet"}
    assert passport - refugee == {"kuenstlerordensname"}


def test_a_filled_field_of_another_product_stays_in_sight(clerk, office, upload):
    clerk.upload(upload({0: {"land": "FRA"}})).open(address_of(office))
    assert "land" in shown(clerk)


def test_values_are_shown_as_a_clerk_writes_them(start, office, upload):
    cells = {"geburtsdatum": "1973-01-22", "geschlecht": "w", "produktart": "Reisepass"}
    Clerk(start()).upload(upload({0: cells}))
    fields = (
        Clerk(start(), "de").open(address_of(office)).page.get_element_by_id("application").fields
    )
    assert [fields[column] for column in cells] == ["22.01.1973", "F", "314"]


def test_a_half_filled_form_is_saved_and_offers_no_dashes(clerk, office):
    assert not clerk.open("/tray/new").page.xpath("//*[@aria-invalid]")
    assert clerk.press("Save", familienname="Halb").notice[0] == "warning"
    assert "Accept" not in clerk.text
    assert "row 1" not in clerk.text.lower()
    assert office.tray.list().applications[0].name == "Halb"
    assert clerk.press("Save and next").address == "/tray/new"


def test_without_a_block_the_application_is_not_ready(clerk, office, people):
    office.tray.add(people[0].model_copy(update={"serial": None}))
    clerk.open(address_of(office)).follow("Enter a block of serials")
    assert (
        clerk.press("Enter a block of serials", first="100", last="199").count("No findings") == 1
    )


def test_a_file_can_be_replaced_and_removed(clerk, office, people):
    (saved,) = office.tray.add(people[0]).applications
    photo = people[1].photo.data
    clerk.open(address_of(office)).press("Save", lichtbild=(io.BytesIO(photo), "neu.jp2"))
    assert office.tray.file(saved.id, "lichtbild") == photo
    clerk.press("Save", remove="lichtbild")
    assert office.tray.file(saved.id, "lichtbild") is None


def test_typing_outlives_the_removal_of_its_application(clerk, office, people):
    (saved,) = office.tray.add(people[0]).applications
    request = clerk.open(address_of(office)).form("Save", wohnort="Anderswo")
    office.tray.remove(saved.id)
    assert "makes a new application" in clerk.post(*request).notice[1]
    clerk.press("Save")
    (again,) = office.tray.list().applications
    assert (again.name, again.cells["wohnort"]) == (saved.name, "Anderswo")


def test_a_converted_cell_can_be_vouched_for(clerk, office, people):
    office.tray.add({"produktart": "330", "dienstinfo": 1234})
    assert "perhaps Excel converted it" in clerk.open(address_of(office)).at("dienstinfo-notes")
    assert "I have compared it" in clerk.at("dienstinfo-notes")
    assert "Excel" in clerk.press("Save").at("dienstinfo-notes")
    assert "Excel" not in clerk.press("Save", vouch="dienstinfo").at("dienstinfo-notes")


@pytest.mark.parametrize(
    ("cells", "column", "plain", "detail"),
    [
        ({"familienname": "Trần"}, "familienname", "ầ an Stelle 3.", "U+1EA7"),
        ({"vorname": "An\u200bna"}, "vorname", "Ein unsichtbares Zeichen", "U+200B"),
        (
            {"produktart": "262", "land": "FRA", "gueltigfueralle": "ja"},
            "gueltigfueralle",
            "„Länder“, „Gültig für alle Länder“",
            "land, gueltigfueralle",
        ),
    ],
)
def test_findings_use_the_forms_words(start, office, cells, column, plain, detail):
    office.tray.add(cells)
    clerk = Clerk(start(), "de").open(address_of(office))
    read = plain_words(clerk.page.get_element_by_id(f"{column}-notes"))
    assert plain in read
    assert detail not in read
    assert detail in clerk.at(f"{column}-notes")


def test_typing_comes_back_while_the_ledger_is_locked(clerk, office, people, monkeypatch):
    (waiting,) = office.tray.add(people[:1]).applications
    clerk.open(f"/tray/application/{waiting.id}")
    with closing(sqlite3.connect(office.folder / "ledger.sqlite")) as other:
        other.execute("BEGIN IMMEDIATE")
        with monkeypatch.context() as patch:
            patch.setattr("xpass._store.engines.WAIT_SECONDS", 0.01)
            patch.setattr("xpass._store.engines.QUIET_SECONDS", 0.01)
            clerk.press("Save", geburtsort="Hof")
    assert clerk.response.status_code == 503
    clerk.press("Send again")
    assert [one.cells["geburtsort"] for one in office.tray.list().applications] == ["Hof"]
