from datetime import date, datetime, time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.intake.helpers import check
from xpass._intake.dates import read_birth_date, read_date
from xpass._report import InputError

SPELLINGS = {
    "1972-05-09": [
        "09.05.1972", "9.5.1972", " 9. 5. 1972 ", "1972-05-09", "1972-5-9", "1972/05/09",
        "1972.05.09", "19720509", "09051972", "9. Mai 1972", "09-May-1972", "May 9, 1972",
        "09.05.1972 00:00", "1972-05-09 00:00:00", "1972-05-09T00:00:00.000Z",
        "1972-05-09T00:00:00+02:00", "09.05.1972, 14:30 Uhr", '="09.05.1972"', "'09.05.1972",
        "9.\u00a0Mai\u00a01972",
    ],
    "1972-03-25": ["25/03/1972", "3/25/1972", "25-03-1972", "25. März 1972", "25 MRZ 1972"],
    "1972-05-05": ["05/05/1972"],
    "1972-05-XX": ["XX.05.1972", "00.05.1972", "05.1972", "1972-05", "1972-05-00", "Mai 1972"],
    "1958-XX-XX": ["XX.XX.1958", "xx.xx.1958", "00.00.1958", "1958", "1958-XX-XX", "19580000"],
}  # fmt: skip


@pytest.mark.parametrize(
    ("typed", "iso"), [(typed, iso) for iso, forms in SPELLINGS.items() for typed in forms]
)
def test_spellings_of_a_birth_date(desk, typed, iso):
    assert desk.sent(geburtsdatum=typed).birth_date == iso


@pytest.mark.parametrize(
    ("cell", "iso"),
    [
        (date(1972, 5, 9), "1972-05-09"),
        (datetime.fromisoformat("1972-05-09T14:30"), "1972-05-09"),
        (1958, "1958-XX-XX"),
        (19720509, "1972-05-09"),
    ],
)
def test_typed_cells(desk, cell, iso):
    assert desk.sent("xlsx", geburtsdatum=cell).birth_date == iso


@pytest.mark.parametrize(
    "typed",
    [
        "09.05.25",
        "9-May-72",
        "09/05/1972",
        "09-05-1972",
        "26428",
        "1972-05-08T23:00:00Z",
    ],
)
def test_an_ambiguous_date_is_named_as_such(desk, typed):
    found = desk.error(geburtsdatum=typed)
    assert "ambiguous" in found.message("en")
    assert "mehrdeutig" in found.message("de")


@pytest.mark.parametrize(
    ("cell", "code", "suggestion"),
    [
        ("1973-02-29", "intake.date-impossible", None),
        ("05.25.1972", "intake.date-impossible", None),
        ("1972-13-XX", "intake.date-impossible", None),
        ("1972-XX-09", "intake.date-without-month", "XX.XX.1972"),
        ("XX.XX.XXXX", "intake.date-without-year", None),
        ("00.00.0000", "intake.date-without-year", None),
        ("1972-W19-2", "intake.date", None),
        ("gestern", "intake.date", None),
        ("٠٩.٠٥.١٩٧٢", "intake.date", None),
        ("9. Mond 1972", "intake.date", None),
        ("9" * 70, "intake.date", None),
        (26428, "intake.date-number", "1972-05-09"),
        (date(1905, 5, 11), "intake.date-was-year", "XX.XX.1958"),
        (time(9, 5), "intake.converted", None),
        ("########", "table.error-cell", None),
        (None, "intake.empty", None),
    ],
)
def test_what_is_no_birth_date(desk, cell, code, suggestion):
    found = desk.error("xlsx", geburtsdatum=cell)
    assert (found.code, found.suggestion) == (code, suggestion)


@pytest.mark.parametrize("column", ["geburtsdatum", "antragsdatum", "gueltig_bis"])
@pytest.mark.parametrize("given_as", [str, datetime.fromisoformat])
@pytest.mark.parametrize(
    ("clock", "refused"),
    [
        ("23:00:00+01:00", True),
        ("22:00:00+01:00", True),
        ("23:00:00+02:00", True),
        ("23:30:00+05:30", True),
        ("18:00:00-05:00", True),
        ("14:00:00-0800", True),
        ("00:00:00+01:00", False),
        ("00:00:00-05:00", False),
        ("07:00:00+09:00", False),
        ("17:45:00+02:00", False),
    ],
)
def test_a_time_that_may_be_the_next_midnight(column, given_as, clock, refused):
    report = check([{column: given_as(f"1975-07-02T{clock}")}]).report
    assert any(found.code == "intake.date-time-zone" for found in report) == refused


def test_a_real_birthday_in_1905():
    assert read_birth_date("24.12.1905") == "1905-12-24"


@pytest.mark.parametrize("column", ["antragsdatum", "gueltig_bis"])
def test_other_dates_must_be_complete(desk, column):
    assert desk.error(**{column: "XX.05.2024"}).code == "intake.date-incomplete"


@given(
    st.dates(date(1900, 1, 1), date(2099, 12, 31)),
    st.sampled_from(
        ["%d.%m.%Y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%m%Y", "%Y%m%d", "%d %b %Y"]
    ),
)
def test_a_date_is_read_rightly_or_not_at_all(day, form):
    try:
        result = read_date(day.strftime(form))
    except InputError as error:
        result = error.report.errors[0].code
    assert result == day or (result == "intake.date-ambiguous" and form[2] in "/%")
