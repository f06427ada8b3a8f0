import json

import pytest

from tests.intake.helpers import ROW, TRAVEL, check, places
from xpass._report import InputError
from xpass.records._columns import COLUMNS


def renamed(row, **names):
    return {names.get(column, column): cell for column, cell in row.items()}


def without(row, *columns):
    return {column: cell for column, cell in row.items() if column not in columns}


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_headings_in_any_case_order_and_spelling(desk, kind):
    names = {"groesse": "Größe", "familienname": " FAMILIENNAME", "vorname": "Vorname:"}
    row = renamed(dict(reversed(ROW.items())), **names, fingerabdruck_links="Fingerabdruck links")
    result = check(desk.save(row, kind=kind))
    assert places(result) == []
    assert result.entries[0].application() == desk.sent()


@pytest.mark.parametrize("kind", ["csv", "json"])
@pytest.mark.parametrize(
    ("heading", "column"),
    [
        ("geburtsnahme", "geburtsname"),
        ("Geburtsname (falls abweichend)", "geburtsname"),
        ("Künstlername", "kuenstlerordensname"),
        ("Doktorgrad", "titel"),
        ("titl", "titel"),
        ("birth_name", "geburtsname"),
        ("testantarg", "testantrag"),
        ("Testantrg", "testantrag"),
        ("Testfall", "testantrag"),
        ("Mädchenname", "geburtsname"),
        ("Mädchennahme", "geburtsname"),
        ("Mädchenname (falls vorhanden)", "geburtsname"),
        ("Ordens- oder Künstlername", "kuenstlerordensname"),
        ("Akad. Grad", "titel"),
        ("vorname2", "vorname"),
    ],
)
def test_a_likely_typo_stops_every_row(desk, kind, heading, column):
    result = check(desk.save(ROW | {heading: "Lenz"}, kind=kind))
    (found,) = result.report
    assert (found.severity, found.row, found.suggestion) == ("error", 1, column)
    assert heading in found.message()
    assert not result.entries[0].ok
    with pytest.raises(InputError, match="column-misspelt"):
        result.entries[0].application()


@pytest.mark.parametrize(
    "heading",
    [
        "Sachbearbeiter",
        "Geburtsland",
        "Name",
        "Nr.",
        "PLZ Wohnort",
        "Aufenthaltstitel",
        "remarks",
        "Comment",
        "Gebühr",
        "Geb. Staat",
        "Ort der Abholung",
        "Foto geprüft",
    ],
)
def test_a_foreign_column_is_a_warning(desk, heading):
    result = check(desk.save(ROW | {heading: "x"}))
    assert places(result) == [("intake.column-unknown", 1, None)]
    assert result.ok
    assert result.entries[0].ok


@pytest.mark.parametrize("heading", ["familiename", "Nachname"])
def test_a_misspelt_mandatory_column_is_reported_once(desk, heading):
    rows = (renamed(desk.person(number), familienname=heading) for number in (1, 2))
    assert places(check(desk.save(*rows))) == [("intake.column-misspelt", 1, "familienname")]


@pytest.mark.parametrize(("kind", "row"), [("csv", 1), ("json", None)])
@pytest.mark.parametrize(
    "column", ["geburtsdatum", "vorname", "lichtbild", "seriennummer", "wohnort"]
)
def test_a_missing_column_is_reported_once(desk, column, kind, row):
    rows = (without(desk.person(number), column) for number in (1, 2))
    result = check(desk.save(*rows, kind=kind))
    assert places(result) == [("intake.column-missing", row, column)]
    assert [entry.ok for entry in result.entries] == [False, False]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_a_file_with_the_english_field_names(desk, kind):
    row = ROW | TRAVEL | {"optionaltext": "ERKLAERUNG"}
    (entry,) = check(desk.save(renamed(row, **COLUMNS), kind=kind)).entries
    assert entry.application() == desk.entry(**row).application()


def test_columns_that_others_stand_in_for(desk):
    official = {"produktart": "330", "dienstinfo": "Botschaft Oslo", "referenz": "A-1"}
    path = desk.save(without(ROW, "seriennummer", "wohnort") | official)
    (entry,) = check(path, draws_serials=True).entries
    assert (entry.ok, entry.serial, entry.reference) == (True, None, "A-1")


def test_a_flood_of_unknown_headings_ends_in_one_error(desk):
    result = check(desk.save(ROW | {f"x{number}": "" for number in range(300)}))
    assert len(result.report.findings) == 201
    assert [found.code for found in result.report.errors] == ["table.too-many-findings"]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json", "mappings"])
@pytest.mark.parametrize(
    ("heading", "column"), [("Namenszusatz", "familienname"), ("Zweiter Vorname", "vorname")]
)
def test_a_part_of_a_name_in_its_own_column_asks_in_the_rows_that_have_one(
    desk, monkeypatch, kind, heading, column
):
    monkeypatch.chdir(desk.folder)
    rows = [desk.person(1) | {heading: ""}, desk.person(2) | {heading: "zu"}]
    result = check(rows if kind == "mappings" else desk.save(*rows, kind=kind))
    (found,) = result.report.questions
    assert (found.code, found.field, result.ok) == ("table.unread", column, True)
    assert found in result.entries[1].findings


@pytest.mark.parametrize(
    ("key", "refused"),
    [("testantrag", True), ("specimen", True), ("test", True), ("name", False), ("datum", False)],
)
def test_a_key_beside_the_list_stops_every_row_if_it_means_a_column(desk, key, refused):
    path = desk.folder / "antraege.json"
    path.write_text(json.dumps({"export": {key: True, "antraege": [ROW]}}))
    result = check(path)
    assert places(result) == [("table.key-outside", None, "testantrag")] * refused
    assert result.entries[0].ok != refused
