import codecs
import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.audit.helpers import (
    AMOUNT,
    DATE,
    TWO_TEXTS,
    codes,
    column,
    confirmed_rows,
    findings,
    fixed,
    one_table,
    places,
    refusal,
    rows,
    tags,
)
from xpass._report import InputError
from xpass.audit import Carrier, Limits, check_carrier

AB = [("1", "2"), ("3", "4")]
FROM_2 = tags(Range=tags(From=2))
WIDE = fixed("a", From=1, To=4) + fixed("b", AMOUNT, From=6, Length=6)


@pytest.mark.parametrize(
    ("data", "delimiters"),
    [
        ("1;2\r\n3;4\r\n", {}),
        ('"1";2\r\n3;"4"', {}),
        ("1\t2\n3\t4\n", {"ColumnDelimiter": "&#9;", "RecordDelimiter": "&#10;"}),
        ("1 2\r3 4\r", {"ColumnDelimiter": " ", "RecordDelimiter": "&#13;"}),
        (
            "'''1'''||2##3||'''4'''##",
            {"ColumnDelimiter": "||", "RecordDelimiter": "##", "TextEncapsulator": "'''"},
        ),
    ],
)
def test_delimiters_are_taken_as_declared(tmp_path, data, delimiters):
    one_table(tmp_path, data, tags(**delimiters) + TWO_TEXTS)
    assert (rows(tmp_path), codes(tmp_path)) == (AB, [])


@pytest.mark.parametrize(
    ("data", "row", "found"),
    [
        ('"x;y";z', ("x;y", "z"), []),
        ('"x""y";z', ('x"y', "z"), [("quote-in-text", 1, "a")]),
        ('x;24" wide', ("x", '24" wide'), [("quote-in-text", 1, "b")]),
        ('"x\r\ny";z', ("x\r\ny", "z"), [("line-break", 1, "a")]),
        ('x;"y\nz"', ("x", "y\nz"), [("line-break", 1, "b")]),
        ('"24" wide";z', ('24" wide', "z"), [("stray-quote", 1, "a")]),
        ('"Nord" AG;z', ('"Nord" AG', "z"), [("stray-quote", 1, "a")]),
        (" x ; y ", (" x ", " y "), []),
    ],
)
def test_quoting(tmp_path, data, row, found):
    one_table(tmp_path, data)
    assert (rows(tmp_path), places(tmp_path)) == ([row], found)


def test_an_empty_encapsulator_means_no_quoting(tmp_path):
    one_table(tmp_path, '"x;y"\r\n', "<TextEncapsulator/>" + TWO_TEXTS)
    assert (rows(tmp_path), codes(tmp_path)) == ([('"x', 'y"')], [])


@given(
    st.lists(st.tuples(*[st.text('aä ;,"\r\n\t', max_size=6)] * 2), max_size=5),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_what_the_csv_module_writes_is_read(tmp_path_factory, written, quoting):
    out = io.StringIO()
    csv.writer(out, delimiter=";", quoting=quoting).writerows(written)
    folder = one_table(tmp_path_factory.mktemp("c"), out.getvalue(), settings="<UTF8/>")
    assert confirmed_rows(folder) == written
    assert check_carrier(folder).ok


def test_records_and_characters_may_straddle_the_pieces_that_are_read(tmp_path):
    written = [("€" * (n % 11), f"x\r\n{n}") for n in range(20_000)]
    one_table(tmp_path, "".join(f'{a};"{b}"\r\n' for a, b in written), settings="<UTF8/>")
    assert rows(tmp_path) == written


def test_a_finding_names_the_line_that_an_editor_shows(tmp_path):
    data = 'title\r\n"x\r\ny\nz";01.01.2026\r\n\r\nx;soon\r\n'
    one_table(tmp_path, data, column("a") + column("b", DATE), tags(SkipNumBytes=7))
    assert places(tmp_path) == [
        ("line-break", 2, "a"),
        ("blank-line", 5, None),
        ("not-a-date", 6, "b"),
    ]
    assert rows(tmp_path) == [("x\r\ny\nz", date(2026, 1, 1)), ("x", "soon")]


def test_an_unclosed_quote_ends_the_reading_after_the_sound_rows(tmp_path):
    one_table(tmp_path, '1;2\r\n"3;4\r\n5;6\r\n')
    assert places(tmp_path) == [("unclosed-quote", 2, None)]
    assert check_carrier(tmp_path).tables[0].rows is None
    with Carrier(tmp_path) as carrier:
        stream = carrier.tables[0].rows()
        assert next(stream) == ("1", "2")
        with pytest.raises(InputError, match="never closed"):
            next(stream)


def test_a_wrong_field_count_stays_an_error_and_loses_no_field(tmp_path):
    one_table(tmp_path, "1\r\n1;2;3\r\n")
    assert places(tmp_path) == [("field-count", 1, None), ("field-count", 2, None)]
    with Carrier(tmp_path) as carrier:
        assert list(carrier.tables[0].rows()) == [("1", ""), ("1", "2;3")]
        assert not carrier.report.ok


@pytest.mark.parametrize(("data", "used"), [("1,5\t2", "<TAB>"), ('"1,5","2"', ",")])
def test_another_column_delimiter_is_named(tmp_path, data, used):
    assert f'seems to use "{used}"' in findings(one_table(tmp_path, data))[-1].message()


def test_a_line_of_blanks_is_skipped_unless_it_is_a_whole_record(tmp_path):
    one_table(tmp_path, "1;2\r\n  \r\n3;4\r\n")
    assert (rows(tmp_path), codes(tmp_path)) == (AB, ["blank-line"])
    assert rows(one_table(tmp_path, "  \r\n", column("a"))) == [("  ",)]


@pytest.mark.parametrize(
    ("declared", "used"),
    [("&#13;&#10;", "\n"), ("&#13;&#10;", "\r"), ("&#10;", "\r\n"), ("&#13;", "\r\n"), ("#", "\n")],
)
def test_other_line_ends_are_an_error_that_reading_bridges(tmp_path, declared, used):
    one_table(tmp_path, f"1;2{used}3;4{used}", tags(RecordDelimiter=declared) + TWO_TEXTS)
    assert (rows(tmp_path), codes(tmp_path)) == (AB, ["line-ends"])


@pytest.mark.parametrize(
    ("span", "wanted"),
    [
        ({"From": 2}, "234"),
        ({"From": 2, "To": 3}, "23"),
        ({"From": 2, "Length": 1}, "2"),
        ({"From": 2, "Length": 0}, ""),
        ({"From": 9}, ""),
    ],
)
def test_a_range_selects_records(tmp_path, span, wanted):
    one_table(tmp_path, "a title\r\n2;x\r\n3;x\r\n4;x\r\n", settings=tags(Range=tags(**span)))
    assert ("".join(a for a, _ in rows(tmp_path)), codes(tmp_path)) == (wanted, [])


@pytest.mark.parametrize(
    ("data", "settings", "found"),
    [
        ("A;B\r\n1;2\r\n", "", ["heading-as-data"]),
        ("A;B\r\n1;2\r\n", FROM_2, []),
        ("b;a\r\n1;2\r\n", FROM_2, ["heading-order"]),
        ("a;b\n1;2\r\n", FROM_2, ["joined-records"]),
        ("1;2\r\n", tags(SkipNumBytes=5), []),
        ("1;2\r\n", tags(SkipNumBytes=6), ["all-skipped"]),
        ("", "", []),
    ],
)
def test_a_misdeclared_start_is_noticed(tmp_path, data, settings, found):
    assert codes(one_table(tmp_path, data, settings=settings)) == found


def test_many_bytes_are_skipped_before_decoding(tmp_path):
    data = b"\x81" * 200_000 + b"1;2\r\n3;4"
    one_table(tmp_path, data, settings=tags(SkipNumBytes=200_000))
    assert (rows(tmp_path), codes(tmp_path)) == (AB, [])


@pytest.mark.parametrize(
    ("page", "data"),
    [
        ("", b"\xe4;\xdf"),
        ("<ANSI/>", b"\xe4;\xdf"),
        ("<OEM/>", b"\x84;\xe1"),
        ("<Macintosh/>", b"\x8a;\xa7"),
        ("<UTF7/>", b"+AOQ-;+AN8-"),
        ("<UTF8/>", "ä;ß".encode()),
        ("<UTF8/>", "ä;ß".encode("utf-8-sig")),
        ("<UTF16/>", "ä;ß".encode("utf-16-le")),
        ("<UTF16/>", "\ufeffä;ß".encode("utf-16-le")),
        ("<UTF16/>", "\ufeffä;ß".encode("utf-16-be")),
        ("<UTF16/>" + tags(SkipNumBytes=4), "\ufeff#ä;ß".encode("utf-16-be")),
    ],
)
def test_code_pages(tmp_path, page, data):
    one_table(tmp_path, data, settings=page)
    assert (rows(tmp_path), codes(tmp_path)) == ([("ä", "ß")], [])


def test_a_code_page_can_be_given_another_encoding(tmp_path):
    one_table(tmp_path, b"\x9b;x", settings="<OEM/>")
    assert rows(tmp_path) == [("ø", "x")]
    assert rows(tmp_path, code_pages={"oem": "cp437"}) == [("¢", "x")]


@pytest.mark.parametrize("pages", [{"OEM": "klingon"}, {"OEM": "zlib"}, {"DOS": "cp437"}])
def test_an_unknown_code_page_is_refused(tmp_path, pages):
    assert codes(one_table(tmp_path, ""), code_pages=pages) == ["code-page"]


def test_an_undeclared_utf8_file_is_pointed_out(tmp_path):
    one_table(tmp_path, "ä;ß")
    assert (rows(tmp_path), codes(tmp_path)) == ([("ä", "ß")], ["looks-like-utf8"])
    assert not check_carrier(tmp_path).ok
    assert rows(tmp_path, code_pages={"ANSI": "cp1252"}) == [("Ã¤", "ÃŸ")]
    assert rows(tmp_path, code_pages={"ANSI": "utf-8"}) == [("ä", "ß")]
    one_table(tmp_path, codecs.BOM_UTF8 + "ä;ß".encode())
    assert (rows(tmp_path), codes(tmp_path)) == ([("ä", "ß")], ["other-bom"])


def test_utf8_is_noticed_however_late_its_first_umlaut_comes(tmp_path):
    one_table(tmp_path, "x;y\r\n" * 100_000 + "ä;ß")
    assert (rows(tmp_path)[-1], codes(tmp_path)) == (("ä", "ß"), ["looks-like-utf8"])


def test_ansi_that_happens_to_be_valid_utf8_is_read_as_declared(tmp_path):
    one_table(tmp_path, "Fuß\u2013Weg;1".encode("cp1252"))
    assert (rows(tmp_path), codes(tmp_path)) == ([("Fuß\u2013Weg", "1")], [])


@pytest.mark.parametrize(
    ("page", "data"),
    [
        ("<UTF8/>", b"1;2\r\n3;\xe4"),
        ("<ANSI/>", b"1;2\r\n3;\x81"),
        ("<UTF16/>", "1;2\r\n3;".encode("utf-16-le") + b"4"),
    ],
)
def test_undecodable_bytes_are_named_by_row_and_column(tmp_path, page, data):
    one_table(tmp_path, data, settings=page)
    assert places(tmp_path) == [("undecodable", 2, "b")]
    assert rows(tmp_path) == [("1", "2"), ("3", "\ufffd")]


@pytest.mark.parametrize(
    ("frame", "end"),
    [
        ("", "\r\n"),
        (tags(RecordDelimiter="&#10;"), "\n"),
        (tags(Length=11), ""),
        (tags(Length=13), "\r\n"),
    ],
)
def test_fixed_width_counts_characters(tmp_path, frame, end):
    data = f" äö x 1,50-{end}abcd       {end}"
    one_table(tmp_path, data, frame + WIDE, "<UTF8/>", form="FixedLength")
    assert rows(tmp_path) == [(" äö", Decimal("-1.50")), ("abcd", None)]
    assert codes(tmp_path) == []


@pytest.mark.parametrize(
    ("frame", "data", "found"),
    [
        ("", "abcd 123456\r\nab   1\r\n", [("short-record", 2, None), ("maybe-cut", 2, "b")]),
        (tags(Length=11), "abcd 123456ab   1", [("short-record", 2, None), ("maybe-cut", 2, "b")]),
        (tags(Length=11), "abcd 123456ab        1\r\n", [("blank-line", 3, None)]),
    ],
)
def test_odd_ends_of_fixed_records(tmp_path, frame, data, found):
    one_table(tmp_path, data, frame + WIDE, form="FixedLength")
    assert (confirmed_rows(tmp_path), places(tmp_path)) == ([("abcd", 123456), ("ab", 1)], found)


def test_fixed_records_that_an_odd_line_end_joins_are_noticed(tmp_path):
    one_table(tmp_path, "abcd 123456\r\nabcd 123456\nefgh 123456\r\n", WIDE, form="FixedLength")
    assert places(tmp_path) == [("joined-records", 2, None), ("line-break", 2, None)]


@pytest.mark.parametrize(
    ("data", "page", "code"),
    [
        ("1;2\r\n" + "x" * 101 + "\r\n", "", "long-record"),
        ("x" * 300_000, "", "long-record"),
        ('"' + "x\r\n" * 50, "", "long-quote"),
        ("+" + "AOQA5ADk" * 40_000, "<UTF7/>", "long-record"),
    ],
    ids=["line", "no line end", "open quote", "utf-7 run"],
)
def test_a_record_past_the_limit_is_refused(tmp_path, data, page, code):
    one_table(tmp_path, data, settings=page)
    limits = Limits(record_length=100)
    assert codes(tmp_path, limits=limits) == [code]
    with pytest.raises(InputError) as caught:
        rows(tmp_path, limits=limits)
    assert refusal(caught) == [f"audit.{code}"]


def test_a_record_at_the_limit_is_read(tmp_path):
    one_table(tmp_path, "x" * 98 + ";y\r\n")
    assert codes(tmp_path, limits=Limits(record_length=100)) == []


def test_findings_past_the_limits_are_counted_and_still_decide(tmp_path):
    one_table(tmp_path, "00.00.0000;\r\n" * 30 + ";x\r\n", column("a", DATE) + column("b", DATE))
    *listed, more = findings(tmp_path)
    assert [found.code for found in listed] == ["audit.zero-date"] * 20 + ["audit.not-a-date"]
    assert (more.severity, more.field) == ("warning", "a")
    assert "audit.zero-date are not listed: 10." in more.message()
    few = check_carrier(tmp_path, limits=Limits(findings=3))
    assert len(few.report.findings) == 5
    assert [found.code for found in few.report.errors] == ["audit.more"]
