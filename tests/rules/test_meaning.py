"""Values that can be printed, but are not what their column asks for."""

from datetime import date

import pytest

import xpass
from tests.rules.helpers import APPLIED, check, found, only
from xpass.records import Product
from xpass.records._columns import COLUMNS
from xpass.sandbox import invent

NAMES = ["familienname", "geburtsname", "vorname"]
NO_PRINTS = {"left_print": None, "right_print": None, "quality": ()}


def with_value(column, value):
    return {COLUMNS[column]: value}


@pytest.mark.parametrize(
    "title", ["Dr.", "DR.", "Dr", "Dr. h. c.", "Dr.-Ing.", "Dr. Dr.", "Dr. med. habil."]
)
def test_a_doctorate_is_a_title(title):
    assert found(title=title) == []


@pytest.mark.parametrize(
    ("title", "suggestion"),
    [
        *[
            (title, None)
            for title in ("Herr", "Frau", "Mr.", "Graf", "Dragoner", "Dipl.-Ing.", "0")
        ],
        *[(title, "Dr.") for title in ("Prof. Dr.", "Frau Dr.", "Dr. Prof.", "Dr., Dipl.-Kfm.")],
    ],
)
def test_nothing_else_is_a_title(title, suggestion):
    assert found(title=title) == ["error person.not-a-doctorate titel"]
    assert only(title=title).suggestion == suggestion


@pytest.mark.parametrize("title", ["PhD", "Ph. D.", "DDr.", "D.", "Doktor", "Dr. Lindqvist"])
def test_an_unusual_doctorate_is_asked_about(title):
    assert found(title=title) == ["question person.unusual-title titel"]


def test_a_minor_with_a_doctorate_is_asked_about():
    assert found(title="Dr.", birth_date="2006-06-03") == []
    assert found(title="Dr.", birth_date="2006-06-04") == ["question person.title-of-minor titel"]


@pytest.mark.parametrize("column", NAMES)
@pytest.mark.parametrize(
    ("typed", "expected", "suggestion"),
    [
        *[
            (typed, "question person.title-in-name", "Ott")
            for typed in (
                "Dr. Ott", "DR.Ott", "Dr Ott", "Ott, Dr.", "Prof. Dr. med. Ott", "Dr.-Ing. Ott",
                "Dipl.-Ing. Ott", "Ott PhD", "Professor Ott", "Doktorin Ott", "Professor Dr. Ott",
                "Dr-Ing. Ott", "Dipl-Ing. Ott", "Dr.in Ott", "Mag. Ott", "Ing. Ott", "Dra. Ott",
                "Drs. Ott", "Dott.ssa Ott", "Ott M.Sc.", "Ott, LL.M.",
            )
        ],
        ("Ott, Dr. Mia", "question person.title-in-name", "Ott, Mia"),
        ("Dr", "question person.title-in-name", None),
        *[
            (typed, "question person.birth-name-in-name", "Ott")
            for typed in (
                "Ott geb. Sommer", "Ott, geb.Sommer", "Ott (geb. Sommer)", "Ott GEB Sommer",
                "Ott geb.",
                "Ott geborene Sommer", "Ott\ngeb. Sommer", "Ott née Sommer", "Ott verw. Sommer",
                "Ott nee Sommer", "Ott geb:Sommer", "Ott Geburtsname Sommer", "Ott ehem. Sommer",
                "Ott vormals Sommer", "Ott geschiedener Sommer",
            )
        ],
        *[
            (typed, "question person.salutation-in-name", "Ott")
            for typed in ("Herr Ott", "FRAU Ott", "Herrn Ott", "Hr. Ott", "Mrs Ott")
        ],
        *[(typed, "error person.digit", None) for typed in ("0tt", "Ott 2", "Ott 03.04.1985")],
        *[
            (typed, "question person.sign-in-name", None)
            for typed in (
                '"Ott"', "Ott;Mia", "Ott*", "Ott (Mia)", "ott@example.org", "O''Probe", "Ott-",
                "-Ott", "Ott...", "Ott/", "de_Wit", "OTT<<MIA", "Ott,",
            )
        ],
        *[
            (typed, "question person.placeholder", None)
            for typed in ("unbekannt", "XXX", "N.N.", "Nachname", "ledig", "FNU", "keine Angabe")
        ],
    ],
)  # fmt: skip
def test_what_has_slipped_into_a_name(column, typed, expected, suggestion):
    findings = [one for one in check(**with_value(column, typed)).findings if one.code[0] == "p"]
    assert [(f"{one.severity} {one.code}", one.field, one.suggestion) for one in findings] == [
        (expected, column, suggestion)
    ]


def test_the_question_names_the_right_column():
    for language in ("de", "en"):
        assert " titel" in only(title="Dr.", family_name="Dr. Ott").message(language)
        assert " geburtsname" in only(family_name="Ott geb. Sommer").message(language)


@pytest.mark.parametrize("column", NAMES)
@pytest.mark.parametrize(
    "name",
    [
        "Null", "Nan", "Test", "X", "Doktor", "Drews", "Dr'ala", "Prof-Ott", "Gebauer", "Geb",
        "Herrmann", "Herr-Ott", "Frauke", "van der Nee", "Ott gen. Sommer", "St. Ott", "Ott Jr.",
        "'t Probe", "Probe'", "Md. Probe", "Ravi s/o Probe", "Heinrich XIV.", "Graf von Ott",
        "Professor", "Doktor-Ott", "Ott Doktor", "Mia Ing.", "Ing Probe", "Mba", "Probe M.A.",
        "Dott", "Dra Probe", "Dr-Ingo", "Diplas", "Mei Nee Probe", "Vorm Probe",
    ],
)  # fmt: skip
def test_an_odd_name_may_be_real(column, name):
    assert found(**with_value(column, name)) == []


@pytest.mark.parametrize("word", ["Herr", "Frau"])
def test_a_salutation_alone_is_a_family_name_but_no_given_name(word):
    assert found(family_name=word) == found(birth_name=word) == []
    assert found(given_names=word) == ["question person.salutation-in-name vorname"]


def test_an_artists_name_is_free_but_for_a_title():
    assert found(artist_name="Frau Nr. 5 & Co") == []
    assert found(artist_name="Dr. Takt") == ["question person.title-in-name kuenstlerordensname"]


@pytest.mark.parametrize(
    ("family", "given", "expected"),
    [
        ("Li", "Li", None),
        ("Mohamed", "Mohamed", None),
        ("Mohamed", "Mohamed Ali", None),
        ("Sommer", "Mia, Lea", None),
        ("Mia Sommer", "---", None),
        ("Sommer, Mia", "---", "whole-name familienname"),
        ("Sommer, Mia", "Mia", "whole-name familienname"),
        ("Mia Sommer", "Mia", "whole-name familienname"),
        ("Sommer", "Sommer, Mia", "whole-name vorname"),
        ("SOMMER", "Mia Sommer", "whole-name vorname"),
        ("Mia Sommer", "Mia Sommer", "whole-name vorname"),
        ("Test", "Test", "placeholder vorname"),
    ],
)
def test_family_name_and_given_names_together(family, given, expected):
    asked = [f"question person.{expected}"] if expected else []
    assert found(family_name=family, given_names=given) == asked


def test_a_birth_name_differs_from_the_family_name():
    assert found(birth_name="LINDQVIST") == ["question person.same-birth-name geburtsname"]
    assert found(birth_name="Lindqvist-Ott") == []


@pytest.mark.parametrize(
    ("column", "typed", "expected"),
    [
        *[
            ("augenfarbe", typed, None)
            for typed in ("GRÜN", "graublau", "blau/braun", "haselnuss", "gruen", "grünlich")
        ],
        ("augenfarbe", "171", "error person.only-signs"),
        ("augenfarbe", "171 cm", "error person.digit"),
        *[("augenfarbe", typed, "question person.not-a-colour") for typed in ("w", "Kiel", "bluu")],
        ("augenfarbe", "unbekannt", "question person.placeholder"),
        *[("geburtsort", typed, None) for typed in ("unbekannt", "Praha 4", "Halle (Saale)", "Au")],
        *[("geburtsort", typed, "error person.only-signs") for typed in ("24103", "3.4.1985", "-")],
        ("geburtsort", "xxx", "question person.placeholder"),
        ("geburtsort", "24103 Kiel", "question person.more-than-a-place"),
        ("geburtsort", "3.4.85 in Kiel", "question person.more-than-a-place"),
        *[("wohnort", typed, None) for typed in ("23552 Lübeck", "ohne festen Wohnsitz")],
        ("wohnort", "23552", "error person.only-signs"),
        ("wohnort", "unbekannt", "question person.placeholder"),
        ("wohnort", "Probestr. 5, Lübeck", "question person.more-than-a-place"),
    ],
)
def test_eye_colour_and_places(column, typed, expected):
    assert found(**with_value(column, typed)) == ([f"{expected} {column}"] if expected else [])


@pytest.mark.parametrize(
    ("age", "usual", "unusual"),
    [
        (0, (40, 52, 80), (30, 39, 152)),
        (3, (85, 95, 110), (52, 171)),
        (7, (95, 125, 145), (78, 171)),
        (13, (135, 190), (95, 230)),
        (39, (130, 171, 215), (30, 78, 129, 216, 275)),
    ],
)
def test_a_height_is_judged_with_the_age(age, usual, unusual):
    holder = {"birth_date": date(APPLIED.year - age, 1, 1)} | (NO_PRINTS if age < 6 else {})
    for height in (*usual, "---"):
        assert found(**holder, height=height) == []
    for height in unusual:
        assert found(**holder, height=height) == ["question person.unlikely-height groesse"]
    for height in (-170, 0, 18, 29, 276, 781, 1000):
        assert found(**holder, height=height) == ["error person.height groesse"]


def test_without_an_age_any_usual_height_will_do():
    assert found(height=52, unreadable=["geburtsdatum"]) == []


def test_a_question_hides_no_error():
    assert "error person.digit familienname" in found(family_name="PÄŠKO 2")


def test_invented_people_of_all_products_raise_nothing():
    today = date(2026, 3, 2)
    people = invent(1000, products=list(Product), today=today, seed=7)
    assert [one.describe() for one in xpass.check(people, today=today).report] == []
