from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.intake.helpers import FILES, ROW, TRAVEL, check
from xpass.records import Product, Reason, Remark, Whereabouts
from xpass.records._columns import COLUMNS

COMPLAINT = {"reklamiert": "0729073820", "grund": "Chip", "verbleib": "fehlt", "information": "Amt"}


@pytest.mark.parametrize(
    ("cell", "height"),
    [
        ("95", 95), ("095", 95), ("183 cm", 183), ("183CM", 183), ("1,83 m", 183), ("1.83", 183),
        ("1,8 m", 180), ("0,95", 95), ("1m83", 183), ("2 m", 200), ("183,00", 183), (183, 183),
        (1.1 + 0.73, 183), ("---", "---"),
    ],
)  # fmt: skip
def test_heights(desk, cell, height):
    assert desk.entry("json", groesse=cell).application().height == height


@pytest.mark.parametrize(
    "cell", ["183,5", "1,835 m", "183 m", "6'1\"", "-183", "1830", "2", "1,83 cm"]
)
def test_what_is_no_height(desk, cell):
    assert desk.error(groesse=cell).code == "intake.height"


def test_an_empty_height_suggests_the_dashes(desk):
    assert desk.error(groesse="").suggestion == "---"


@pytest.mark.parametrize(
    ("cell", "sex"),
    [("w", "F"), ("weiblich", "F"), ("f", "F"), ("Female", "F"), ("m", "M"), ("MAENNLICH", "M")],
)
def test_sex(desk, cell, sex):
    assert desk.sent(geschlecht=cell).sex == sex


@pytest.mark.parametrize("cell", ["X", "divers", "d", "ohne Angabe"])
def test_a_third_sex_cannot_be_expressed(desk, cell):
    found = desk.error(geschlecht=cell)
    assert ("XPass cannot express" in found.message(), found.suggestion) == (True, None)


@pytest.mark.parametrize(
    ("cell", "product"),
    [
        (327, Product.PASSPORT_48_PAGES),
        ("408.0", Product.PASSPORT_EXPRESS),
        (" reisepass ", Product.PASSPORT),
        ("Reisepass (48 Seiten), Express", Product.PASSPORT_48_PAGES_EXPRESS),
        ("314 - Reisepass", Product.PASSPORT),
        ("EUROPAPASS", Product.EUROPEAN_PASSPORT),
        ("Reiseausweis fuer Fluechtlinge", Product.REFUGEE_DOCUMENT),
    ],
)
def test_products(desk, cell, product):
    assert desk.entry("json", produktart=cell).product is product


@pytest.mark.parametrize("cell", ["315", "3,14", "314 Express", "Reiseausweis", "Personalausweis"])
def test_what_is_no_product(desk, cell):
    assert "314, 327" in desk.error(produktart=cell).message()
    assert desk.entry(produktart=cell).product is None


@pytest.mark.parametrize(
    ("cell", "answer"),
    [
        ("ja", True),
        ("WAHR", True),
        ("x", True),
        (1, True),
        (True, True),
        ("Nein", False),
        (0, False),
    ],
)
def test_yes_and_no(desk, cell, answer):
    assert desk.entry("xlsx", testantrag=cell).application().specimen is answer


def test_an_unclear_answer_is_not_taken_for_no(desk):
    assert desk.error(testantrag="vielleicht").code == "intake.choice"


@pytest.mark.parametrize("cell", ["FRA ITA", "fra, ita", "FRA;ITA,", "FRA\nITA", ["FRA", "ita"]])
def test_lists(desk, cell):
    assert desk.sent("json", **TRAVEL, land=cell).countries == ("FRA", "ITA")


def test_remarks_in_any_spelling(desk):
    entry = desk.entry(**TRAVEL, optionaltext="Humanitär, erklaerung")
    assert entry.application().remarks == (Remark.HUMANITARIAN, Remark.OWN_DECLARATION)


def test_a_complaint_in_everyday_words(desk):
    words = {"grund": "foto", "verbleib": "Von Behörde vernichtet", "information": 4711}
    sent = desk.sent("xlsx", **COMPLAINT | words)
    assert (sent.reason, sent.whereabouts) == (Reason.PHOTO, Whereabouts.DESTROYED)
    assert (sent.replaces, sent.contact) == ("0729073820", "4711")


def test_a_misspelt_choice_gets_a_suggestion(desk):
    assert desk.error(**COMPLAINT | {"grund": "Matrial"}).suggestion == "Material"


@pytest.mark.parametrize("cell", ['="0729073831"', "'0729073831", " 0729073831 "])
def test_serials_that_were_shielded_from_a_spreadsheet(desk, cell):
    assert desk.sent(seriennummer=cell).serial == "0729073831"


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("seriennummer", "7,29074E+08"),
        ("seriennummer", "729073831.0"),
        ("produktart", "3.14E+02"),
        ("groesse", "1,7E+02"),
        ("seriennummer", "729.073.831"),
        ("referenz", "1.23457E+11"),
        ("referenz", 1.2345678901234567e19),
        ("referenz", 10**400),
    ],
    ids=lambda value: str(value)[:20],
)
def test_digits_lost_to_a_number_format(desk, column, cell):
    assert "spreadsheet's number format" in desk.error("json", **{column: cell}).message()


@pytest.mark.parametrize(
    ("cell", "name"), [("'---", "---"), ('="Anna"', "Anna"), ("'Ali", "'Ali"), ("'ALI", "'ALI")]
)
def test_a_shield_is_no_part_of_a_name_but_an_apostrophe_is(desk, cell, name):
    assert desk.sent(vorname=cell).given_names == (name,)


def test_a_reference_may_be_a_number(desk):
    assert desk.sent("json", referenz=12345678901234567890).reference == "12345678901234567890"


@pytest.mark.parametrize(
    ("kind", "cell", "code"),
    [
        ("xlsx", date(2024, 5, 1), "intake.converted"),
        ("xlsx", True, "intake.converted"),
        ("json", 7, "intake.converted"),
        ("json", ["Anna", None], "intake.wrong-type"),
        ("json", {"zeile": "Anna"}, "intake.wrong-type"),
        ("json", float("nan"), "table.not-a-number"),
        ("csv", "#NAME?", "table.error-cell"),
        ("json", "#ÜBERLAUF!", "table.error-cell"),
        ("json", "Fehler:502", "table.error-cell"),
        ("xlsx", "=A1", "table.formula"),
        ("csv", "a" * 2001, "intake.cell-too-long"),
        ("json", [""] * 2002, "intake.cell-too-long"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_name(desk, kind, cell, code):
    assert desk.error(kind, vorname=cell).code == code


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary() | st.dates()
    | st.datetimes() | st.times() | st.decimals(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=4,
)  # fmt: skip


@given(st.dictionaries(st.sampled_from(sorted(COLUMNS.keys() - FILES.keys())), JUNK, min_size=6))
def test_no_value_raises(changes):
    (entry,) = check(
        [ROW | {column: data for column, (_, data) in FILES.items()} | changes]
    ).entries
    assert entry.ok == all(found.severity != "error" for found in entry.findings)
