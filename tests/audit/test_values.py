from datetime import date, time
from decimal import Decimal

import pytest

from tests.audit.helpers import (
    AMOUNT,
    DATE,
    NUMBER,
    TEXT,
    codes,
    column,
    confirmed_rows,
    mapped,
    one_table,
    places,
    rows,
    tags,
)
from xpass.audit import Carrier, check_carrier

IMPLIED = tags(Numeric=tags(ImpliedAccuracy=2))


def symbols(point, grouping):
    return tags(DecimalSymbol=point, DigitGroupingSymbol=grouping)


def day(mask):
    return tags(Date=tags(Format=mask))


def clock(mask):
    return TEXT + mapped(mask, mask)


def read_one(folder, text, kind, settings=""):
    one_table(folder, f"x;{text}\r\n", column("a") + column("b", kind), settings)
    ((_, value),) = rows(folder)
    return value, codes(folder)


@pytest.mark.parametrize(
    ("text", "kind", "settings", "value"),
    [
        ("-37,50", AMOUNT, "", "-37.50"),
        ("37,50-", AMOUNT, "", "-37.50"),
        ("+1.234.567,8", AMOUNT, "", "1234567.8"),
        ('"12"', AMOUNT, "", "12"),
        ("  007 ", NUMBER, "", "7"),
        (",5", AMOUNT, "", "0.5"),
        ("1,234.50", AMOUNT, symbols(".", ","), "1234.50"),
        ("1 234,50", AMOUNT, symbols(",", " "), "1234.50"),
        ("1234,50", AMOUNT, symbols(",", ""), "1234.50"),
        ("3750", IMPLIED, "", "37.50"),
        ("5-", IMPLIED, "", "-0.05"),
        ("1" * 40, IMPLIED, "", "1" * 38 + ".11"),
    ],
)
def test_numbers_are_exact(tmp_path, text, kind, settings, value):
    read, found = read_one(tmp_path, text, kind, settings)
    assert (read, str(read), found) == (Decimal(value), value, [])


@pytest.mark.parametrize(
    "text",
    [
        "12.50",
        "0.125",
        "1.2345",
        "1234.567",
        "- 5",
        "5 -",
        "-5-",
        "1e3",
        "(5)",
        "5 EUR",
        "-",
        "NaN",
    ],
)
def test_a_misspelt_number_is_an_error_and_is_kept_as_text(tmp_path, text):
    assert read_one(tmp_path, text, AMOUNT) == (text, ["not-a-number"])


def test_digits_of_other_scripts_are_no_number(tmp_path):
    assert read_one(tmp_path, "١٢", NUMBER, "<UTF8/>") == ("١٢", ["not-a-number"])


def test_surplus_decimals_are_an_error_and_are_not_rounded(tmp_path):
    assert read_one(tmp_path, "1,239", AMOUNT) == (Decimal("1.239"), ["decimals"])
    assert read_one(tmp_path, "1,5", NUMBER) == (Decimal("1.5"), ["decimals"])
    assert read_one(tmp_path, "37,50", IMPLIED) == ("37,50", ["implied-point"])


@pytest.mark.parametrize("kind", [AMOUNT, DATE, clock("HHMM")])
@pytest.mark.parametrize("text", ["", "  ", '""'])
def test_an_empty_field_is_null(tmp_path, text, kind):
    assert read_one(tmp_path, text, kind) == (None, [])


@pytest.mark.parametrize(
    ("text", "kind", "settings", "value"),
    [
        ("29.02.2024", DATE, "", date(2024, 2, 29)),
        ("20240301", day("YYYYMMDD"), "", date(2024, 3, 1)),
        ("2024-03-01", day("YYYY-MM-DD"), "", date(2024, 3, 1)),
        ("03/01/29", day("MM/DD/YY"), "", date(2029, 3, 1)),
        ("03/01/30", day("MM/DD/YY"), "", date(1930, 3, 1)),
        ("010374", day("DDMMYY"), tags(Epoch=75), date(2074, 3, 1)),
        ("010300", day("DDMMYY"), tags(Epoch=0), date(1900, 3, 1)),
    ],
)
def test_dates_follow_their_mask(tmp_path, text, kind, settings, value):
    assert read_one(tmp_path, text, kind, settings) == (value, [])


@pytest.mark.parametrize("text", ["29.02.2023", "1.3.2024", "01.03.24", "2024-03-01", "01x03x2024"])
def test_an_impossible_date_is_an_error(tmp_path, text):
    assert read_one(tmp_path, text, DATE) == (text, ["not-a-date"])


def test_a_zero_date_is_null_with_a_warning(tmp_path):
    assert read_one(tmp_path, "00.00.0000", DATE) == (None, ["zero-date"])
    assert check_carrier(tmp_path).ok


@pytest.mark.parametrize("mask", ["TT.MM.JJJJ", "DD.MM", "DD.DD.YYYY", "DD.MM.YYY", "YYYYMMDD HH"])
def test_a_faulty_date_mask_leaves_the_text(tmp_path, mask):
    assert read_one(tmp_path, "01.03.2024", day(mask)) == ("01.03.2024", ["date-mask"])


def test_a_mask_in_small_letters_is_an_error_that_reading_bridges(tmp_path):
    assert read_one(tmp_path, "01.03.2024", day("dd.mm.yyyy")) == (date(2024, 3, 1), ["date-mask"])


@pytest.mark.parametrize(
    ("text", "mask", "value"),
    [
        ("2359", "HHMM", time(23, 59)),
        ("07:08:09", "HH:MM:SS", time(7, 8, 9)),
        ("07.08", "HH.MM", time(7, 8)),
        ("120000AM", "HHMMSSTT", time(0)),
        ("12:30 PM", "HH:MM TT", time(12, 30)),
        ("01:30 pm", "HH:MM TT", time(13, 30)),
    ],
)
def test_times_follow_their_mask(tmp_path, text, mask, value):
    assert read_one(tmp_path, text, clock(mask)) == (value, [])


@pytest.mark.parametrize(
    ("text", "mask"),
    [("2400", "HHMM"), ("1260", "HHMM"), ("00:30 AM", "HH:MM TT"), ("12:30", "HH:MM:SS")],
)
def test_an_impossible_time_is_an_error(tmp_path, text, mask):
    assert read_one(tmp_path, text, clock(mask)) == (text, ["not-a-time"])


def test_an_ill_formed_time_mask_is_an_ordinary_map(tmp_path):
    assert read_one(tmp_path, "12:30:00", clock("HH:M:SS")) == ("12:30:00", ["time-mask"])


def test_a_time_column_may_map_other_values(tmp_path):
    assert read_one(tmp_path, "9999", clock("HHMM") + mapped("9999", "open")) == ("open", [])


def test_maps_replace_whole_values_once_and_the_raw_value_stays_available(tmp_path):
    maps = mapped("0", "1") + mapped("1", "0") + mapped("", "none") + mapped("j", "ja")
    one_table(tmp_path, '0\r\n1\r\n""\r\nJ\r\n10\r\n', column("a", TEXT + maps))
    assert rows(tmp_path) == [("1",), ("0",), ("none",), ("J",), ("10",)]
    with Carrier(tmp_path) as carrier:
        assert list(carrier.tables[0].rows(raw=True)) == [("0",), ("1",), ("",), ("J",), ("10",)]


def test_the_first_of_two_maps_wins(tmp_path):
    maps = mapped("1", "one") + mapped("1", "two")
    one_table(tmp_path, "1", column("a", TEXT + maps))
    assert (confirmed_rows(tmp_path), codes(tmp_path)) == ([("one",)], ["map-twice"])


def test_a_map_on_a_number_is_an_error_and_changes_nothing(tmp_path):
    assert read_one(tmp_path, "1", NUMBER + mapped("1", "one")) == (1, ["map-type"])


def test_max_length_counts_the_stored_characters_and_cuts_nothing(tmp_path):
    kind = TEXT + tags(MaxLength=3) + mapped("äöü", "much longer")
    one_table(tmp_path, '"äöü"\r\nabcd\r\n', column("a", kind), "<UTF8/>")
    assert rows(tmp_path) == [("much longer",), ("abcd",)]
    assert places(tmp_path) == [("max-length", 2, "a")]
