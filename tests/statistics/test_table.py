"""From a table to a delivery."""

import csv
import io
import json
from dataclasses import replace
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from tests.statistics.helpers import (
    EXAMPLE,
    INTEGER,
    SETTINGS,
    STRING,
    codes,
    deliver,
    delivered,
    include,
    include_group,
    output,
    places,
    refusal,
    survey,
    variable,
    variable_group,
)
from xpass.statistics import (
    Code,
    Period,
    Purpose,
    Settings,
    iter_records,
    read_delivery,
    read_survey,
)

DECIMAL, DATE, TIME = "<p:decimal/>", '<p:date format="ttmmjjjj"/>', "<p:time/>"
LIBRARIES = read_survey(EXAMPLE / "survey.xml")
HEADING = "Gemeinde;Buecherei;Art;Eroeffnet;Monat[1].Nummer;Monat[1].Besuche"
ROW = "1;Süd;1;14.05.1987;10;5"
RECORD = [
    *[("Buecherei", "Süd"), ("Art", "1"), ("Eroeffnet", "14051987")],
    ("Monat", [("Nummer", "10"), ("Besuche", "5")]),
]


def test_rows_in_any_order_are_gathered_into_their_reports(tmp_path):
    now = datetime(2027, 1, 2, 3, 4, 5, tzinfo=UTC)
    result = deliver(tmp_path, EXAMPLE / "libraries.csv", LIBRARIES, period="q4/2026", now=now)
    assert (result.level, result.reports, result.records, codes(result.report)) == (4, 2, 3, [])
    delivery = read_delivery(tmp_path / "out.xml")
    reports = list(delivery.reports())
    assert [(c.variables[0].value, [r.items[0].value for r in d.records]) for c, d in reports] == [
        ("09999001", ["Stadtbücherei Süd, Haus 2", "Lesestube Mühlweg"]),
        ("09999002", ["Bücherbus Oberland"]),
    ]
    assert {(c.survey.id, c.period) for c, _ in reports} == {(LIBRARIES.id, Period("2026-Q4"))}
    assert result.report_ids == tuple(d.id.value for _, d in reports)
    (made,) = delivery.header.log
    assert (made.date, made.time, made.resources[0].value) == ("20270102", "030405", "beispiel-1/1")
    assert [path.name for path in tmp_path.iterdir()] == ["out.xml"]


TEXT = st.text(st.sampled_from("aÄöß \"',;|<>&=\t\r\n€"), max_size=10).map(lambda t: f"ä{t}z")
ROWS = st.lists(
    st.tuples(TEXT, st.integers(-(10**20), 10**20), st.decimals(-999, 999, places=2), st.dates()),
    min_size=1,
    max_size=5,
)


@given(ROWS, st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_any_table_survives(tmp_path, rows, delimiter, encoding):
    kinds = {"t": STRING, "i": INTEGER, "n": DECIMAL, "d": DATE}
    definition = survey(tmp_path, *(variable(*pair) for pair in kinds.items()))
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=delimiter).writerows([list(kinds), *rows])
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode(encoding))
    deliver(tmp_path, tmp_path / "t.csv", definition)
    back = []
    for context, _, record in iter_records(tmp_path / "out.xml"):
        words, whole, number, day = (item.value for item in record.items)
        numbers = map(context.numbers.parse, (whole, number))
        back.append((words, *numbers, date(int(day[4:]), int(day[2:4]), int(day[:2]))))
    assert back == rows


@pytest.mark.parametrize(
    ("kind", "cell", "decimal_mark", "value"),
    [
        (INTEGER, " 007 ", None, "007"),
        (INTEGER, "1.234.567", None, "1234567"),
        (INTEGER, "1\u202f234", None, "1234"),
        (INTEGER, "1.234", ",", "1234"),
        (INTEGER, 1200.0, None, "1200"),
        (INTEGER, "1200.0", None, "1200"),
        (INTEGER, "-1.200,00", None, "-1200"),
        (INTEGER, Decimal("10.00"), None, "10"),
        (DECIMAL, "1.234", ".", "1,234"),
        (DECIMAL, "0.125", None, "0,125"),
        (DECIMAL, "1234.567", None, "1234,567"),
        (DECIMAL, "1,234.50", None, "1234,50"),
        (DECIMAL, "\u22121.234,5", None, "-1234,5"),
        (DECIMAL, ",5", None, "0,5"),
        (DECIMAL, "1.5e-3", None, "0,0015"),
        (DECIMAL, "8.800E+01", None, "88,00"),
        (DECIMAL, 0.1, None, "0,1"),
        (DECIMAL, Decimal("2.50"), None, "2,50"),
        (STRING, 1.5, None, "1,5"),
        (STRING, 12, None, "12"),
        (STRING, date(2026, 3, 1), None, "2026-03-01"),
        (STRING, "=1+1 <na>", None, "=1+1 <na>"),
        (DATE, "01032026", None, "01032026"),
        (DATE, "1.3.2026", None, "01032026"),
        (DATE, "2026-03-01 00:00:00", None, "01032026"),
        (DATE, "3/13/2026", None, "13032026"),
        (DATE, date(2026, 3, 1), None, "01032026"),
        (TIME, "8:05", None, "080500"),
        (TIME, time(8, 5, 9), None, "080509"),
        (INTEGER, "<na/>", None, None),
    ],
)
def test_cells_as_people_type_them(tmp_path, kind, cell, decimal_mark, value):
    settings = replace(SETTINGS, decimal_mark=decimal_mark)
    deliver(tmp_path, [{"a": cell}], survey(tmp_path, variable("a", kind)), settings=settings)
    assert delivered(tmp_path) == [[("a", value)]]


@pytest.mark.parametrize(
    ("kind", "cell", "decimal_mark", "code"),
    [
        (DECIMAL, "1.234", None, "number-ambiguous"),
        (INTEGER, "1,000", None, "number-ambiguous"),
        (INTEGER, "1,23457E+11", None, "number-rounded"),
        (DECIMAL, "1,5", ".", "value-type"),
        (DECIMAL, "0.125", ",", "value-type"),
        (DECIMAL, "1234,567", ".", "value-type"),
        (DECIMAL, "1.250e2", ",", "value-type"),
        (DECIMAL, Decimal("NaN"), None, "value-type"),
        (INTEGER, "1,5", None, "value-type"),
        (INTEGER, True, None, "value-type"),
        (STRING, ["a", "b"], None, "value-type"),
        (STRING, "a\x0bb", None, "character"),
        (DATE, "01/02/2026", None, "date-ambiguous"),
        (DATE, "1.3.26", None, "value-type"),
        (DATE, "30.02.2026", None, "value-type"),
    ],
)
def test_a_cell_that_is_unclear_is_not_guessed(tmp_path, kind, cell, decimal_mark, code):
    definition = survey(tmp_path, variable("a", kind))
    settings = replace(SETTINGS, decimal_mark=decimal_mark)
    report = refusal(deliver, tmp_path, [{"a": cell}], definition, settings=settings)
    assert places(report) == [(code, 1, "a")]


def test_csv_workbook_and_json_give_the_same(tmp_path):
    loose = "GEMEINDE; Bücherei ;art;Eröffnet;monat.nummer;Monat [1] / Besuche"
    book = Workbook()
    book.active.append(HEADING.split(";"))
    book.active.append([1, "Süd", 1, date(1987, 5, 14), 10, 5])
    book.save(tmp_path / "t.xlsx")
    row = {"Gemeinde": 1, "Buecherei": "Süd", "Art": 1, "Eroeffnet": "1987-05-14"}
    month = {"Nummer": 10, "besuche": 5}
    (tmp_path / "t.json").write_text(json.dumps([row | {"Monat": [month, {"Nummer": None}]}]))
    csv_text = f"Büchereien 2026\r\n\r\n{loose}\r\n{ROW}\r\n\r\n"
    for table in (csv_text, tmp_path / "t.xlsx", tmp_path / "t.json", [row | {"Monat": month}]):
        deliver(tmp_path, table, LIBRARIES)
        assert delivered(tmp_path) == [RECORD]


def test_every_fault_is_named_by_row_and_heading_and_nothing_is_written(tmp_path):
    rows = [
        HEADING + ";monat[3].nummer;monat[3].besuche;Gebuhren",
        ROW + ";;;",
        ";Süd;3;gestern;10;5;;;",
        ROW + ";13;;",
        ROW + ";10;1;",
        "<na/>" + ROW[1:] + ";;;",
    ]
    report = refusal(deliver, tmp_path, "\n".join(rows), LIBRARIES)
    assert places(report) == [
        ("column-doubtful", 1, "Gebuhren"),
        ("missing", 3, "Gemeinde"),
        ("value-type", 3, "Eroeffnet"),
        ("value-range", 3, "Art"),
        ("value-range", 4, "monat[3].nummer"),
        ("missing", 4, "monat[3].besuche"),
        ("index-repeated", 5, "Monat[3]"),
        ("value-empty", 6, "Gemeinde"),
    ]
    assert report.findings[0].suggestion == "Gebuehren"
    assert {found.file for found in report} == {str(tmp_path / "table.csv")}
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


@pytest.mark.parametrize(
    ("table", "found"),
    [
        (HEADING, [("no-rows", None, None)]),
        (f"{HEADING[9:]}\n{ROW[2:]}\n{ROW[2:]}", [("column-missing", 1, "Gemeinde")]),
        ("x;y\n1;2", [("no-heading", None, None), ("columns", None, None)]),
        ("", [("empty", None, None)]),
        (f"{HEADING};Monat\n{ROW};1", [("not-a-group", 2, "Monat")]),
        (f"Monat;{HEADING}\n1;{ROW}", [("not-a-group", 2, "Monat")]),
    ],
)
def test_a_table_of_the_wrong_shape(tmp_path, table, found):
    assert places(refusal(deliver, tmp_path, table, LIBRARIES)) == found


def test_blanks_around_a_code_go_but_free_text_stays_as_typed(tmp_path):
    code = variable("code", STRING, "<p:value>A</p:value>")
    deliver(
        tmp_path, [{"code": " A ", "text": " A "}], survey(tmp_path, code, variable("text", STRING))
    )
    assert delivered(tmp_path) == [[("code", "A"), ("text", " A ")]]


def test_nested_groups_and_names_with_dots(tmp_path):
    inner = variable_group("h.i", variable("v.w"))
    definition = survey(tmp_path, variable_group("g", inner))
    deliver(tmp_path, "g[1].h.i[1].v.w;g.h.i[2].v.w;g[2].h.i.v.w\n1;2;3", definition)
    one, two, three = (("h.i", [("v.w", value)]) for value in "123")
    assert delivered(tmp_path) == [[("g", [one, two]), ("g", [three])]]
    for row, found in [
        ({"g[2].h.i.v.w": 1}, ("gap", 1, "g[2]")),
        ({"g": {"h.i": {"v.w": 1, "x": 1}}}, ("unknown", 1, "g[1].h.i[1].x")),
        ({"g.h.i.v.w": 1, "g": {"h.i": {"v.w": 2}}}, ("name-repeated", 1, "g.h.i.v.w")),
    ]:
        assert places(refusal(deliver, tmp_path, [row], definition)) == [found]


def test_names_that_differ_only_in_case_must_be_spelled_exactly(tmp_path):
    definition = survey(tmp_path, variable("ab"), variable("AB"))
    result = deliver(tmp_path, [{"AB": 1, "ab": 2, "Ab": 3}], definition)
    assert delivered(tmp_path) == [[("ab", "2"), ("AB", "1")]]
    assert places(result.report) == [("column-unknown", 1, "Ab")]


@pytest.fixture
def two_types(tmp_path):
    fixed = include("f", content="<setValue>01</setValue>")
    usual = include("u", content='<setValue mutable="yes">5</setValue>')
    outputs = [
        output(include("h"), level="message", attributes='required="no"'),
        output(include("a"), fixed, usual, attributes='name="A"'),
        output(include_group("g", 'required="no"'), attributes='name="B" required="no"'),
    ]
    variables = [*map(variable, "hafu"), variable_group("g", variable("b"))]
    return survey(tmp_path, *variables, outputs=outputs)


def test_a_fraction_in_the_survey_is_not_read_as_thousands(tmp_path):
    share = variable("a", DECIMAL, "<p:maxValue>0.500</p:maxValue>")
    preset = include("a", content='<setValue mutable="yes">0.125</setValue>')
    definition = survey(tmp_path, share, variable("b"), outputs=[output(preset, include("b"))])
    deliver(tmp_path, [{"b": 1}], definition)
    assert delivered(tmp_path) == [[("a", "0,125"), ("b", "1")]]
    assert codes(refusal(deliver, tmp_path, [{"a": 1, "b": 1}], definition)) == ["value-range"]


def test_record_types_and_presets(tmp_path, two_types):
    table = "satzkennung;h;a;u;g.b\n;;1;;\n;;;;2\nA;7;3;6;\nA;07;4;;"
    assert deliver(tmp_path, table, two_types).reports == 2
    assert [record.type for *_, record in iter_records(tmp_path / "out.xml")] == list("ABAA")
    assert delivered(tmp_path)[:3] == [
        [("a", "1"), ("f", "01"), ("u", "5")],
        [("g", [("b", "2")])],
        [("a", "3"), ("f", "01"), ("u", "6")],
    ]


@pytest.mark.parametrize(
    ("row", "found"),
    [
        ({"a": 1, "f": 2}, ("preset", 1, "f")),
        ({"a": 1, "satzkennung": "C"}, ("record-type", 1, "satzkennung")),
        ({"a": 1, "g.b": 1, "satzkennung": "B"}, ("not-in-record", 1, "a")),
        ({"satzkennung": "B"}, ("record-empty", 1, None)),
        ({"g.b": 1}, ("record-type-missing", None, None)),
    ],
)
def test_a_row_must_fit_its_record_type(tmp_path, two_types, row, found):
    assert places(refusal(deliver, tmp_path, [row], two_types)) == [found]


def test_set_values_fill_only_empty_cells(tmp_path):
    settings = replace(
        SETTINGS, values={"gemeinde": "02", "Art": "2", "Land": "9", "Gebuehren": ""}
    )
    table = f"{HEADING[9:]}\n{ROW[2:]}\nNord;;1.1.2000;1;1"
    result = deliver(tmp_path, table, LIBRARIES, settings=settings)
    assert places(result.report) == [("value-unused", None, "Land")]
    rows = iter_records(tmp_path / "out.xml")
    assert [(c.variables[0].value, r.items[1].value) for c, _, r in rows] == [
        ("02", "1"),
        ("02", "2"),
    ]


def test_a_correction_refers_to_one_report(tmp_path):
    correction = {"purpose": Purpose.CORRECTION, "refers_to": "M0"}
    deliver(tmp_path, f"{HEADING}\n{ROW}", LIBRARIES, **correction)
    _, data, _ = next(iter_records(tmp_path / "out.xml"))
    assert (data.purpose, data.refers_to) == ("berichtigung", Code("M0"))
    several = refusal(deliver, tmp_path, EXAMPLE / "libraries.csv", LIBRARIES, **correction)
    assert codes(several) == ["refers-to-several"]


@pytest.mark.parametrize("content", [b"a\n1", b"SQLite format 3\0", b"<DatML-RES-D/>"])
def test_only_a_delivery_is_overwritten(tmp_path, content):
    (target := tmp_path / "out.xml").write_bytes(content)
    assert codes(refusal(deliver, tmp_path, f"{HEADING}\n{ROW}", LIBRARIES)) == ["target-taken"]
    assert target.read_bytes() == content


def test_findings_about_survey_and_period_come_once(tmp_path):
    year = "<p:referencePeriod><p:dateTime><p:year>2026</p:year></p:dateTime></p:referencePeriod>"
    variables = variable("h"), variable("a", space="<p:classification/>")
    outputs = [output(include("h"), level="message"), output(include("a"))]
    definition = survey(tmp_path, *variables, outputs=outputs, about=year)
    job = tmp_path, "h;a\n1;1\n2;1", definition
    (question,) = refusal(deliver, *job, period="2026-Q1")
    result = deliver(*job, period="2026-Q1", accept=[question.id])
    assert (result.reports, codes(result.report)) == (2, ["unchecked", "period-length"])


def test_the_number_of_reports_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr("xpass.statistics._table.writer.MAX_REPORTS", 1)
    report = refusal(deliver, tmp_path, EXAMPLE / "libraries.csv", LIBRARIES)
    assert codes(report) == ["too-many-reports"]


def test_a_no_break_space_in_the_settings_is_named(tmp_path):
    (tmp_path / "s.toml").write_bytes("test = true\r\nrecipient\xa0= 99".encode("cp1252"))
    (found,) = refusal(Settings.read, tmp_path / "s.toml")
    assert "Line 2" in found.message()
    assert "NO-BREAK SPACE" in found.message()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("prefix", ["statistics.", ""])
def test_settings_reach_the_delivery(tmp_path, encoding, prefix):
    text = f"""{prefix}test = true\n{prefix}recipient = 99\n{prefix}report_recipient = "09"
    [{prefix}sender]\nid = "01"\nauthorisation = "geheim"\ncity = "Mühlau"\nemail = "a@example.org"
    [{prefix}respondent]\nid = "B"\nscheme = "X"\nexternal_id = 7"""
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    settings = Settings.read(tmp_path / "s.toml")
    deliver(tmp_path, f"{HEADING}\n{ROW}", LIBRARIES, settings=settings)
    delivery = read_delivery(tmp_path / "out.xml")
    header, (context, _) = delivery.header, next(delivery.reports())
    assert (header.test, header.sender, header.recipient.id) == (
        True,
        settings.sender,
        Code("99", "STAID"),
    )
    assert (header.sender.identification.city, header.sender.contact.email) == (
        "Mühlau",
        "a@example.org",
    )
    assert (context.respondent.id, context.respondent.external_id) == (Code("B", "X"), Code("7"))
    assert context.recipient.id == Code("09", "STAID")
    assert "geheim" not in repr(settings)


def test_wrong_settings_are_all_named(tmp_path):
    table = {"sendr": "1", "sender": {"citi": "X"}, "recipient": 1.5, "test": "ja", "values": 1}
    report = refusal(Settings.from_mapping, table | {"decimal_mark": ";"})
    assert [(f.field.removeprefix("statistics."), f.suggestion) for f in report] == [
        *[("sendr", "sender"), ("sender.citi", "city"), ("sender.id", None)],
        *[("recipient.id", None), ("test", None), ("values", None), ("decimal_mark", None)],
    ]
    for text in ("id = ", "#" * (2**20 + 1)):
        (tmp_path / "s.toml").write_text(text)
        assert codes(refusal(Settings.read, tmp_path / "s.toml")) == ["unreadable"]


def test_missing_parties_come_with_the_lines_to_add(tmp_path):
    sender, recipient = refusal(deliver, tmp_path, [], LIBRARIES, settings=Settings())
    for language in ("en", "de"):
        lines = [line for f in (sender, recipient) for line in f.message(language).split("\n")[1:3]]
        (tmp_path / "s.toml").write_text("\n".join(lines), encoding="utf-8")
        settings = Settings.read(tmp_path / "s.toml")
        assert deliver(tmp_path, f"{HEADING}\n{ROW}", LIBRARIES, settings=settings).ok
