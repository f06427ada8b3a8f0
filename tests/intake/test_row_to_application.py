"""From a file to the application that is sent: each case changes one thing in a sound row."""

from datetime import timedelta

import pytest

from tests.intake.helpers import ROW, check
from tests.rules.helpers import TODAY, picture

every_format = pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])


@every_format
@pytest.mark.parametrize(
    "name",
    ["Kovářová", "Nguyễn", "Strauß", "Yıldız", "Ștefănescu", "Şahin", "Null", "Nan",
     "Nil", "True"],
)  # fmt: skip
def test_names_are_sent_unchanged(desk, kind, name):
    sent = desk.sent(kind, familienname=name, vorname=name, geburtsort=name)
    assert sent.family_name == sent.given_names == sent.birthplace == (name,)


@every_format
def test_a_decomposed_umlaut_is_composed(desk, kind):
    assert desk.entry(kind, familienname="Kru\u0308ger").application().family_name == ("Krüger",)


@every_format
@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("D\u2019Angelo", "D'Angelo"),
        ("de\u00a0Wit", "de Wit"),
        ("Roth\u2013Lenz", "Roth-Lenz"),
        ("de  Wit", "de Wit"),
        ("Ro\u00adsen", "Rosen"),
        ("Ro\u200bsen", "Rosen"),
    ],
)
def test_typographic_signs_are_replaced_with_a_note(desk, kind, typed, sent):
    entry = desk.entry(kind, familienname=typed)
    assert entry.application().family_name == (sent,)
    assert [(found.severity, found.field) for found in entry.findings] == [("note", "familienname")]


@pytest.mark.parametrize(
    ("typed", "words", "suggestion"),
    [
        ("Trần", ["ầ", "3"], "Trân"),
        ("B\u0435cker", ["Cyrillic"], "Becker"),
        ("KrÃ¼ger", ["encoding"], "Krüger"),
    ],
)
def test_other_letters_are_refused_with_a_suggestion(desk, typed, words, suggestion):
    found = desk.error(familienname=typed)
    assert found.suggestion == suggestion
    assert all(word in found.message() for word in words)


def test_letters_that_windows_1252_turned_into_question_marks(desk):
    path = desk.save(ROW | {"familienname": "Kovářová"})
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252", "replace"))
    assert (2, "familienname") in [(found.row, found.field) for found in check(path).report]


def test_a_long_name_is_split_between_its_words(desk):
    name = "Freiherr von Tannenbergheim-Rabenhorst zu Lindenwald"
    lines = desk.sent(familienname=name).family_name
    assert len(lines) == 2
    assert max(map(len, lines)) <= 36
    assert name in (" ".join(lines), "".join(lines))


@pytest.mark.parametrize(
    ("kind", "name"),
    [("csv", "von\r\nArnim"), ("xlsx", "von\nArnim"), ("json", ["von", "Arnim"])],
)
def test_the_clerks_own_split_is_kept(desk, kind, name):
    assert desk.entry(kind, familienname=name).application().family_name == ("von", "Arnim")


def test_a_word_too_long_for_a_line_gets_a_proposal(desk):
    word = "Tala" + "mira" * 15
    suggestion = desk.error(familienname=word).suggestion
    assert "-\n" in suggestion
    assert suggestion.replace("-\n", "") == word


@pytest.mark.parametrize(
    ("column", "most", "others"), [("familienname", 55, {"titel": "Dr."}), ("geburtsname", 54, {})]
)
def test_title_and_geb_count_towards_the_first_line(desk, column, most, others):
    assert desk.entry(**{column: "a" * most}, **others).ok
    assert desk.error(**{column: "a" * (most + 1)}, **others).field == column


@every_format
def test_a_person_with_one_name(desk, kind):
    assert desk.sent(kind, vorname="---").given_names == ("---",)
    assert desk.error(kind, vorname="").suggestion == "---"


def test_a_birth_tomorrow(desk):
    desk.error(geburtsdatum=f"{TODAY + timedelta(days=1):%d.%m.%Y}")


@pytest.mark.parametrize(
    ("kind", "serial"), [("csv", "729073831"), ("xlsx", 729073831), ("json", 729073831.0)]
)
def test_a_serial_that_lost_its_zero(desk, kind, serial):
    found = desk.error(kind, seriennummer=serial)
    assert ("zero" in found.message(), found.suggestion) == (True, "0729073831")


def test_a_wrong_check_digit(desk):
    assert "2" in desk.error(seriennummer="0729073845").message().replace("0729073845", "")


def test_a_serial_used_twice_names_both_rows(desk):
    rows = (
        desk.person(1),
        desk.person(2),
        desk.person(3, seriennummer=desk.person(1)["seriennummer"]),
    )
    (found,) = check(desk.save(*rows)).report
    assert (found.severity, found.row, found.field) == ("error", 4, "seriennummer")
    assert {"2", "4"} <= set(found.message())


@pytest.mark.parametrize("code", ["D", "DEU", "deu", "deutsch"])
def test_german_nationality_is_not_sent_on_a_passport(desk, code):
    assert desk.entry(nationalitaet=code).application().nationality is None


@pytest.mark.parametrize(
    ("changes", "column"),
    [
        ({"nationalitaet": "QQZ"}, "nationalitaet"),
        ({"geburtsdatum": "01.02.2004", "gueltig_bis": "02.06.2031"}, "gueltig_bis"),
        ({"geburtsdatum": "01.02.2020"}, "fingerabdruck_links"),
        ({"dienstinfo": "Botschaft Oslo"}, "dienstinfo"),
        ({"produktart": "246", "nationalitaet": "SYR", "gueltigfueralle": "ja"}, "gueltigfueralle"),
    ],
)
def test_values_that_do_not_go_together(desk, changes, column):
    result = check(desk.save(ROW | changes))
    assert (2, column) in [(found.row, found.field) for found in result.report.errors]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (picture("PNG"), ["PNG", "JPEG"]),
        (picture()[:-200], ["cut off"]),
        (picture(size=(200, 200)), ["200", "413"]),
    ],
    ids=["png", "cut off", "small"],
)
def test_a_wrong_photo(desk, data, words):
    (desk.folder / "foto.jpg").write_bytes(data)
    message = desk.error(lichtbild="foto.jpg").message()
    assert all(word in message for word in words)
