"""Names, features, serials, countries, and which entries a product takes."""

import pycountry
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rules.helpers import OFFICIAL, REPLACEMENT, TRAVEL, check, found, only, summary
from xpass._rules import check_serial
from xpass.records import Product, Remark, serial_number
from xpass.records._columns import COLUMNS

COUNTRIES = sorted(country.alpha_3 for country in pycountry.countries if country.alpha_2 != "DE")


@pytest.mark.parametrize("product", Product)
def test_every_product_can_be_ordered_by_an_office_that_is_entitled(product):
    changes = (TRAVEL if product.travel_document else {}) | {"product": product}
    assert found(**changes, context={"products": frozenset({product})}) == []
    for others in (frozenset(Product) - {product}, frozenset()):
        assert found(**changes, context={"products": others}) == [
            "error product.not-entitled produktart"
        ]


@pytest.mark.parametrize("empty", ["", "  ", "\xa0", "\u200b", (), (" ",), ("", " ")])
def test_required_text_is_never_empty(empty):
    def errors(**changes):
        return [line for line in found(**changes) if not line.startswith("note")]

    assert errors(family_name=empty) == ["error person.empty familienname"]
    assert errors(birthplace=empty) == ["error person.empty geburtsort"]
    assert errors(given_names=empty) == ["error person.no-given-name vorname"]
    assert errors(residence=empty) == ["error product.no-residence wohnort"]
    assert errors(residence=empty, **TRAVEL) == ["error person.empty wohnort"]
    assert check(birth_name=empty).application.birth_name == ()


@pytest.mark.parametrize(
    ("column", "code"), [("vorname", "no-given-name"), ("augenfarbe", "no-eye-colour")]
)
def test_three_hyphens_stand_for_none(column, code):
    assert found(**{COLUMNS[column]: "---"}) == []
    for typed in ("", "-", "--", "----", "- - -", "—"):
        refusal = check(**{COLUMNS[column]: typed}).findings[-1]
        assert (refusal.code, refusal.field) == (f"person.{code}", column)
        assert refusal.suggestion == "---"


def test_empty_optional_text_is_not_sent():
    blank = dict.fromkeys(["title", "artist_name", "file_number", "nationality", "contact"], " ")
    checked = check(**blank, service_info=" ", evidence="", replaces="")
    assert checked.findings == ()
    assert checked.application == check().application
    assert check(eye_colour=" ").application.eye_colour == ""


def test_dashes_are_no_family_or_birth_name():
    assert found(family_name="---") == ["error person.no-family-name familienname"]
    assert found(birth_name="---") == ["error person.birth-name-dashes geburtsname"]
    assert found(family_name="X", birth_name="Y", given_names="X") == []


@pytest.mark.parametrize("typed", ["geb. Ott", "GEB. Ott", "geb.Ott", "geborene Ott", "geb Ott"])
def test_the_producer_adds_geb(typed):
    assert found(birth_name=typed) == ["error person.birth-name-prefix geburtsname"]
    assert only(birth_name=typed).suggestion == "Ott"
    assert found(birth_name="Gebhardt") == []


@pytest.mark.parametrize(
    ("serial", "code", "suggestion"),
    [
        ("729073831", "leading-zero", "0729073831"),
        ("1000018", "leading-zero", "0001000018"),
        ("100018", "length", None),
        ("729073832", "length", None),
        ("07290738310", "length", None),
        ("x" * 10_000, "length", None),
        ("0729073845", "check-digit", None),
        ("072907383C", "check-digit", None),
        ("7,29074E+08", "spreadsheet-format", None),
        ("7.29074e+8", "spreadsheet-format", None),
        ("O729 07383I", "character", "0729073831"),
        ("c01x00t478", "character", "C01X00T478"),
        ("0729A73831", "character", None),
        ("٠٧٢٩٠٧٣٨٣١", "character", None),
    ],
)
def test_a_faulty_serial_is_refused_with_its_cause(serial, code, suggestion):
    assert found(serial=serial) == [f"error number.{code} seriennummer"]
    assert only(serial=serial).suggestion == suggestion
    assert summary(check_serial(serial, None, "x")) == [f"error number.{code} x"]


def test_a_serial_finding_says_where():
    assert "should be 2" in only(serial="0729073845").message()
    assert "A (U+0041) at position 5." in only(serial="0729A73831").message()


def test_a_serial_starts_with_the_authority():
    assert found(context={"authority": "0729"}) == []
    assert found(serial="C01X00T478", context={"authority": "C01X"}) == []
    assert found(context={"authority": "0728"}) == ["error number.other-authority seriennummer"]


@given(st.text(max_size=12))
def test_junk_is_no_serial(junk):
    assert summary(check_serial(junk, "0729", "seriennummer"))


@pytest.mark.parametrize("serial", [None, ""])
def test_a_serial_may_be_left_to_an_office_that_draws_them(serial):
    draws = {"serial": serial, "context": {"draws_serials": True}}
    assert found(serial=serial, reference="A-1") == ["error number.no-serial seriennummer"]
    assert found(**draws, reference="A-1") == found(**draws, unreadable=["referenz"]) == []
    assert check(**draws, reference="A-1").application.serial is None
    for reference in (None, " "):
        assert found(**draws, reference=reference) == [
            "error number.no-serial-or-reference seriennummer"
        ]


def test_a_passport_has_residence_or_service_lines():
    assert found(**OFFICIAL) == found(**OFFICIAL, file_number="A 7") == found(product="330") == []
    assert found(**OFFICIAL | {"residence": "Oslo"}) == [
        "error product.residence-and-service dienstinfo"
    ]
    assert found(file_number="A 7") == ["error product.file-number-alone passaktennummer"]
    assert found(**OFFICIAL | {"product": "314"}) == [
        "question product.service-on-ordinary-passport dienstinfo"
    ]
    assert found(residence="", unreadable=["dienstinfo"]) == []
    assert found(residence="", file_number="A 7", unreadable=["wohnort"]) == []


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("land", ["FRA"]),
        ("land_ausnahme", ["FRA"]),
        ("gueltigfueralle", True),
        ("unterlagen", "Geburtsurkunde"),
        ("optionaltext", ["ERKLAERUNG"]),
    ],
)
def test_entries_of_a_travel_document(column, value):
    entry = {COLUMNS[column]: value}
    scope = {"countries": ()} if column in ("land_ausnahme", "gueltigfueralle") else {}
    assert found(**TRAVEL | scope | entry) == found(**entry, unreadable=["produktart"]) == []
    assert found(**entry) == [f"error product.travel-document-only {column}"]
    refused = column in ("land_ausnahme", "gueltigfueralle")
    for product in ("246", "259", "547", "550"):
        assert found(**TRAVEL | entry | {"product": product}) == (
            [f"error product.foreigners-only {column}"] if refused else []
        )


@pytest.mark.parametrize("column", ["kuenstlerordensname", "dienstinfo", "passaktennummer"])
def test_entries_of_a_passport(column):
    assert found(**TRAVEL, **{COLUMNS[column]: "Oslo"}) == [f"error product.passport-only {column}"]


def test_one_entry_says_where_a_document_is_valid():
    both = TRAVEL | {"countries": ["FRA"], "valid_everywhere": True}
    assert found(**both) == ["error product.one-scope gueltigfueralle"]
    assert found(**both, excluded_countries=["ITA"]) == ["error product.one-scope land_ausnahme"]
    assert found(**both, unreadable=["land"]) == []


@pytest.mark.parametrize(
    ("column", "entries", "limit"),
    [("land", COUNTRIES, 84), ("land_ausnahme", COUNTRIES, 42), ("optionaltext", list(Remark), 6)],
)
def test_list_limits(column, entries, limit):
    def listing(values):
        scope = {"countries": ()} if column == "land_ausnahme" else {}
        return TRAVEL | scope | {COLUMNS[column]: values}

    assert found(**listing(entries[:limit])) == []
    assert found(**listing(entries[: limit + 1])) == [f"error product.too-many {column}"]
    twice = listing([*entries[:2], entries[0]])
    assert found(**twice) == [f"warning product.listed-twice {column}"]
    assert f": {entries[0]}." in only(**twice).message()


@pytest.mark.parametrize("code", ["D", "DEU", "d", " deu "])
def test_german_nationality(code):
    assert check(nationality=code).application.nationality is None
    assert found(nationality=code) == ["note country.german-not-sent nationalitaet"]
    checked = check(product="262", nationality=code, countries=["fra", code])
    assert (checked.application.nationality, checked.application.countries) == ("D", ("FRA", "D"))
    notes = ["note country.germany-is-d nationalitaet", "note country.germany-is-d land"]
    doubt = "question country.german-on-travel-document nationalitaet"
    assert summary(checked.findings) == [doubt, *(notes if len(code) > 1 else [])]


def test_foreign_nationality_on_a_passport():
    assert found(**OFFICIAL, nationality="NOR") == []
    assert check(**OFFICIAL, nationality="nor").application.nationality == "NOR"
    assert found(nationality="NOR") == ["question country.foreign-on-passport nationalitaet"]
    for code in ("XXA", "RKS"):
        assert found(**OFFICIAL, nationality=code) == ["warning country.not-iso nationalitaet"]


def test_nationality_on_a_travel_document():
    for code in ["XXA", "XXB", "XXC", "XXX", "RKS", "UNK", "GBD", "GBN", "GBO", "GBP", "GBS"]:
        assert found(product="259", nationality=code) == []
    assert found(product="259") == ["error country.no-nationality nationalitaet"]
    assert found(product="259", unreadable=["produktart"]) == []
    assert found(product="259", nationality="SCG") == ["question country.withdrawn nationalitaet"]
    assert found(**TRAVEL | {"countries": ["XXA"]}) == ["error country.not-a-state land"]


@pytest.mark.parametrize(
    ("code", "suggestion"),
    [
        ("QQQ", None),
        ("DDR", None),
        ("ſyr", None),
        ("A\x00\ud800" * 999, None),
        ("FR", "FRA"),
        ("Norway", "NOR"),
        ("DE", "D"),
        ("deutsch", "D"),
        ("staatenlos", "XXA"),
    ],
    ids=range(9),
)
def test_an_unknown_country_is_refused(code, suggestion):
    for others in ({}, {"product": "259"}, {"unreadable": ["produktart"]}):
        assert found(nationality=code, **others) == ["error country.unknown nationalitaet"]
    assert only(nationality=code).suggestion == suggestion
    refusal = only(**TRAVEL | {"countries": ["ITA", code]})
    assert (refusal.field, refusal.suggestion) == ("land", suggestion and f"ITA {suggestion}")
    assert len(refusal.message()) < 400


def test_complaint_columns_are_required_or_refused():
    for wanted in (True, None):
        assert found(**REPLACEMENT, context={"replacement": wanted}) == []
    assert found(context={"replacement": False}) == []
    for column in ("reklamiert", "grund", "verbleib", "information", "kommentar"):
        entry = {COLUMNS[column]: REPLACEMENT.get(COLUMNS[column], "Chip defekt")}
        assert found(**entry, context={"replacement": False}) == [
            f"error replacement.in-ordinary-order {column}"
        ]
    assert found(context={"replacement": True}) == [
        "error replacement.column-missing reklamiert",
        "error replacement.column-missing grund",
        "error replacement.column-missing verbleib",
        "warning replacement.no-contact information",
    ]


def test_a_replacement_without_a_contact_names_the_authority():
    office = {"authority": "0729"}
    for nobody in (None, " "):
        checked = check(**REPLACEMENT | {"contact": nobody}, context=office)
        assert checked.application.contact == "Passbehörde 0729"
        assert [finding.code for finding in checked.findings] == ["replacement.no-contact"]
    assert check(**REPLACEMENT, context=office).application.contact == REPLACEMENT["contact"]
    assert check(context=office).application.contact is None


def test_a_row_that_looks_like_a_replacement_is_checked_as_one():
    assert found(**REPLACEMENT | {"reason": None}) == ["error replacement.column-missing grund"]
    assert found(**REPLACEMENT | {"whereabouts": None}) == []
    assert found(**REPLACEMENT | {"replaces": "729073820"}) == [
        "error number.leading-zero reklamiert"
    ]
    same = REPLACEMENT | {"replaces": "0729073831"}
    assert found(**same) == ["error replacement.same-serial seriennummer"]
    assert found(**same, unreadable=["reklamiert"]) == []
    foreign = REPLACEMENT | {"replaces": "C01X00T478"}
    assert found(**foreign) == found(**REPLACEMENT, context={"authority": "0729"}) == []
    assert found(**foreign, context={"authority": "0729"}) == [
        "question replacement.other-authority reklamiert"
    ]


def test_unreadable_columns_get_no_finding():
    placeholders = {"family_name": "", "serial": "x", "height": 0, "photo": None, "title": "x" * 99}
    unreadable = ["familienname", "seriennummer", "groesse", "lichtbild", "titel"]
    assert found(**placeholders, unreadable=unreadable) == []


def test_the_likeliest_cause_of_a_faulty_serial_is_not_claimed_too_readily():
    for serial, code in (
        ("x" * 40, "character"),
        ("x" * 41, "length"),
        ("7,29E+08x", "character"),
        (serial_number("0C29", 1)[1:], "length"),
        (serial_number("0000", 10_001)[4:], "length"),
    ):
        assert only(serial=serial).code == f"number.{code}"


def test_dashes_on_several_lines_say_nothing():
    assert "error person.no-family-name familienname" in found(family_name=("-", "-"))
    assert "error person.birth-name-dashes geburtsname" in found(birth_name=("-", "-"))


def test_an_unreadable_text_is_not_printed():
    assert "titel" not in check(title="Dr.", unreadable=["titel"]).printed


def test_the_united_nations_are_a_nationality_but_no_state():
    for code in ("UNO", "UNA"):
        assert found(product="259", nationality=code) == []
        assert found(**TRAVEL | {"countries": [code]}) == ["error country.not-a-state land"]


def test_the_first_complaint_column_is_named_in_an_ordinary_order():
    assert only(**REPLACEMENT, context={"replacement": False}).field == "reklamiert"


def test_a_foreigners_document_that_is_valid_nowhere_is_asked_about():
    bare = {"product": "262", "nationality": "SYR"}
    assert found(**bare) == ["question product.no-scope land"]
    assert found(**bare, unreadable=["land"]) == found(**bare | {"product": "259"}) == []
