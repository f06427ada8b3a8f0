from collections import Counter
from datetime import date, datetime, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tables.formats import FORMATS, Code, Ratio, cases, is_as_shown, readings, written
from tests.tables.helpers import COLUMNS, known, read, refusal, saved, workbook
from xpass._tables import read_table

moment = datetime.fromisoformat


@pytest.mark.parametrize("seed", range(2))
def test_each_value_is_read_as_shown_or_gets_a_finding(seed):
    pairs = cases(seed, each=30)
    quiet = Counter()
    for (code, number), (value, found) in zip(pairs, readings(pairs), strict=True):
        as_shown = is_as_shown(value, FORMATS[code].shows(number))
        assert as_shown or found, (code, number, value)
        if [one.code for one in found] == ["table.shown-otherwise"]:
            assert not as_shown, (code, number, value)
        quiet[code] += not found
    never_read = {code for code in FORMATS if not quiet[code]}
    rare = {code for code, kind in FORMATS.items() if isinstance(kind, Ratio | Code)}
    assert never_read == rare - {"00000", "0000000000", "00\\ 0\\ 00\\ 000"} | {
        "mm:ss",
        "0%", "0.00%", "0.00\\ %", "#,##0,", '0.0,," Mio."',
        "d-mmm", "d/m;@", "mm\\-dd", "mmmm", "dddd",
    }  # fmt: skip


CELLS = [
    ("mmm-yy", date(1961, 4, 1), "04.1961", None),
    ("mmm-yy", date(1961, 4, 17), "04.1961", "holds-more"),
    ("yyyy", date(1961, 1, 1), "1961", None),
    ("d-mmm", date(2026, 4, 3), None, "date-format"),
    ("TT.MM.JJJJ", date(1985, 4, 3), date(1985, 4, 3), None),
    ("dd.mm.yyyy", moment("1982-02-16T10:30"), date(1982, 2, 16), None),
    ("dd.mm.yyyy", moment("1982-02-16T23:00"), moment("1982-02-16T23:00"), "late-evening"),
    ("dd.mm.yyyy", moment("1982-02-16T22:41"), date(1982, 2, 16), None),
    ("dd.mm.yyyy", 0, None, "no-date"),
    ("dd.mm.yyyy", 60, None, "no-date"),
    ("hh:mm", time(8, 30, 15), time(8, 30), None),
    ("hh:mm", 1.5, None, "duration"),
    ("[h]:mm", 0.25, time(6), None),
    ("[h]:mm", 1.5, None, "duration"),
    ("[mm]:ss", 0.25, None, "duration"),
    ("0%", 0.64, None, "percent"),
    ("#,##0,", 1_234_000, None, "scaled"),
    ("00 0 00 000", 9_999_001, "09999001", None),
    ("00,000", 12, "00012", None),
    ("\\0#########", 729_073_831, 729_073_831, "disguised"),
    ('"A"General', 17, 17, "disguised"),
    ("00.00", 1.1, 1.1, "disguised"),
    ("[<1000]000;00000", 1234, 1234, "disguised"),
    ("\\D\\-00000", 1067, 1067, "disguised"),
    ('0.00 "€/m²"', 7.5, 7.5, None),
    ("", 12, 12, None),
    ("0 t", 12, 12, None),
    ("0.00", 10.1 + 20.2, 30.3, None),
    ("General", 0.1 * 3 * 10, 3, None),
    ("0", 177.6, 177.6, "shown-otherwise"),
    ("0.00E+00", 12_300, 12_300, None),
    ("0.00E+00", 12_340, 12_340, "shown-otherwise"),
    ("0", 1_234_567_890_123_450, 1.23456789012345e15, "digits-lost"),
    ("#,###", 0, 0, "shown-otherwise"),
    ("#,##0.--\\ [$€-407]", 12, 12, None),
    ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', 0, 0, None),
    ("0;-0;;@", 0, 0, "shown-otherwise"),
    ('"ja";"ja";"nein"', 2, 2, "disguised"),
    (";;;", "Weiß", "Weiß", "disguised"),
    ('"Dr. "@', "Weiß", "Weiß", "disguised"),
    ("_-* #,##0_-;\\-* #,##0_-;0;_-@_-", "Weiß", "Weiß", None),
    ("0%", "Weiß", "Weiß", None),
    ("@", "#WERT!", None, "error-cell"),
]


@pytest.mark.parametrize(("code", "stored", "wanted", "fault"), CELLS)
def test_what_a_cell_is_read_as(code, stored, wanted, fault):
    ((value, found),) = readings([(code, stored)])
    assert (value, type(value)) == (wanted, type(wanted))
    assert [(one.code, one.field) for one in found] == [(f"table.{fault}", "zahl")] * bool(fault)
    assert all((one.severity == "warning") == (fault == "shown-otherwise") for one in found)
    assert all(one.message("de") != one.message("en") for one in found)


def test_a_date_stored_as_text_follows_its_format_too():
    book = workbook(COLUMNS, [date(1961, 4, 1), time(8, 30)])
    book.iso_dates = True
    book.active["A2"].number_format = "mmm-yy"
    assert read(saved(book)) == ({2: {"name": "04.1961", "ort": time(8, 30)}}, [])


def test_formats_of_columns_that_are_not_read_do_not_matter():
    book = workbook([*COLUMNS, 0.19], ["A", None, None, None, 0.5])
    book.active["E1"].number_format = book.active["E2"].number_format = "0%"
    assert read(saved(book)) == ({2: {"name": "A"}}, [])


def test_a_long_rounded_column_is_read_whole_with_warnings_only():
    table = read_table(written([("0", 1.5)] * 1200), known=known)
    assert [row.cells["zahl"] for row in table] == [1.5] * 1200
    counts = Counter(one.code for one in table.findings)
    assert counts == {"table.shown-otherwise": 200, "table.more-formats": 1}


def test_no_question_is_left_out_of_a_long_column():
    table = read_table(written([("00.00", 1.1)] * 300), known=known)
    assert all(row.findings[0].id for row in table)


@settings(deadline=None, max_examples=50)
@given(
    st.lists(st.sampled_from([*'0#?.,%/@;"\\_*[]-dmyhsE+ ', "[h]", "[>1]", "General", "E+0"])),
    st.floats(allow_nan=False, allow_infinity=False),
)
def test_no_format_and_no_number_raises(pieces, number):
    ((value, found),) = readings([("".join(pieces), number)])
    assert value is not None or found


@pytest.mark.parametrize("text", ["#NV", "#DIV/0!", " #BEZUG! ", "#ÜBERLAUF!", "###", "Fehler:502"])
def test_error_values_in_csv(text):
    data = f"name;ort;Notiz\nA;Nr. #7;{text}\nB;{text};\n"
    assert read(data) == ({2: {"name": "A", "ort": "Nr. #7"}}, [("table.error-cell", 3)])


@pytest.mark.parametrize(
    "data",
    [
        '"name,ort"\n"A,Köln"\n',
        'Liste\n"""name"";""ort"""\n"""A"";""Köln"""\n',
        saved(workbook(["name;ort"], ["A;Köln"])),
    ],
    ids=["quoted lines", "quoted twice", "workbook"],
)
def test_a_table_in_one_column_is_named_as_such(data):
    assert refusal(data).code == "table.one-column"
