import zipfile
from datetime import date, datetime

import pytest
from openpyxl.chart import BarChart
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH

from tests.tables.helpers import (
    COLUMNS,
    SHEET,
    known,
    parts,
    questions,
    read,
    refusal,
    saved,
    unzipped,
    with_sheets,
    workbook,
    zipped,
)
from xpass._tables import Limits, read_table

DAY = date(1985, 4, 3)
MOMENT = datetime.fromisoformat("1985-04-03T10:30")


def first_cell(xml, **options):
    rows, findings = read(zipped(parts(f"<row>{xml}</row>", **options)))
    return rows[2]["name"] if rows else [code for code, _ in findings]


def test_values_keep_their_types_and_rows_their_numbers():
    book = workbook(["Liste"], [], [None, *COLUMNS], [], [None, "A\nB", True, DAY, 1.78])
    book.active.append([None, " ", 7, MOMENT, 2.0])
    assert read(saved(book)) == (
        {
            5: {"name": "A\nB", "ort": True, "tag": DAY, "zahl": 1.78},
            6: {"ort": 7, "tag": MOMENT, "zahl": 2},
        },
        [],
    )


@pytest.mark.parametrize("setting", [{}, {"epoch": MAC_EPOCH}, {"iso_dates": True}])
@pytest.mark.parametrize("shown", ["DD.MM.YYYY", "mm-dd-yy", "[$-407]d. mmmm yyyy;@"])
def test_date_cells_in_each_system_and_format(setting, shown):
    book = workbook(COLUMNS, [DAY])
    book.active["A2"].number_format = shown
    for name, value in setting.items():
        setattr(book, name, value)
    assert read(saved(book))[0] == {2: {"name": DAY}}


@pytest.mark.parametrize(
    ("shown", "value"), [("0000000000", "0729073831"), ("General", 729073831), ("0.00", 729073831)]
)
def test_zeros_that_the_sheet_shows_are_kept(shown, value):
    book = workbook(COLUMNS, [729073831])
    book.active["A2"].number_format = shown
    assert read(saved(book))[0] == {2: {"name": value}}


def test_formulas_without_result_and_error_cells_name_their_column():
    book = workbook(COLUMNS, ["=B2", "#N/A", 1e12], ["A"])
    book.active["C2"].number_format = "DD.MM.YYYY"
    table = read_table(saved(book), name="a.xlsx", known=known)
    assert [row.number for row in table] == [3]
    assert [(one.code, one.file, one.row, one.field) for one in table.findings] == [
        ("table.formula", "a.xlsx", 2, "name"),
        ("table.error-cell", "a.xlsx", 2, "ort"),
        ("table.error-cell", "a.xlsx", 2, "tag"),
    ]


def test_a_heading_that_is_an_uncalculated_formula():
    assert read(saved(workbook(["name", "ort", "=X1"])))[1] == [("table.formula", 1)]


@pytest.mark.parametrize(
    ("xml", "value"),
    [
        ('<c t="str"><f>B1</f><v>Weiß</v></c>', "Weiß"),
        ("<c><f>1+1</f><v>2</v></c>", 2),
        ('<c t="str"><f>""</f><v></v></c>', []),
        ('<c t="inlineStr"><is><t>A_x000D_\nB_x0041_</t></is></c>', "A\r\nBA"),
        ('<c s=""><is><t>Krüger</t></is></c>', "Krüger"),
        ('<c t="inlineStr"><v>Krüger</v></c>', "Krüger"),
        ('<c t="inlineStr"><is><r><rPr><family val="34"/></rPr><t>A</t></r></is></c>', "A"),
        ('<c t="d"><v>1985-04-03</v></c>', date(1985, 4, 3)),
        ("<c><v>1.2345678901234567E+19</v></c>", 1.23456789012346e19),
        ("<c><v>1e999</v></c>", ["table.not-a-number"]),
    ],
)
def test_cells_as_excel_writes_them(xml, value):
    assert first_cell(xml) == value


def test_an_escape_in_shared_text_is_undone_once():
    texts = '<si><r><rPr><color rgb="#0"/></rPr><t>Kr_x00FC_ger _x005F_x000D_</t></r></si>'
    assert first_cell('<c t="s"><v>0</v></c>', texts=texts) == "Krüger _x000D_"


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        (SHEET, "<dimension", '<sheetPr synchVertical="1"/><dimension'),
        (SHEET, 'ref="A1"/>', 'ref="A1:"/><sheetFormatPr defaultColWidthPt="9"/>'),
        ("xl/workbook.xml", "<sheet ", '<sheet tabId="3" '),
        ("xl/workbook.xml", "<workbookView ", '<workbookView WindowWidth="9" '),
        ("xl/styles.xml", "<xf ", '<xf xfid="0" '),
        ("xl/styles.xml", '<sz val="11"', '<sz val="11pt"'),
    ],
)
def test_a_flaw_in_the_looks_does_not_refuse_a_workbook(part, old, new):
    files = parts('<row><c t="str"><v>Weiß</v></c></row>')
    assert old in files[part]
    assert read(zipped(files | {part: files[part].replace(old, new)})) == (
        {2: {"name": "Weiß"}},
        [],
    )


@pytest.mark.parametrize(
    ("shown", "value"),
    [("Standard", 171), *((code, date(1985, 4, 3)) for code in ("T. MMMM JJJJ", r"tt\.mm\.jj"))],
)
def test_formats_in_german(shown, value):
    book = workbook(["name", "zahl"], ["A", value])
    book.active["B2"].number_format = shown
    assert read(saved(book)) == ({2: {"name": "A", "zahl": value}}, [])


def test_shared_text_in_runs_without_its_phonetic_reading():
    reading = '<rPh sb="0" eb="1"><t>no</t></rPh>'
    texts = f"<si><t>x</t></si><si><r><t>Mül</t></r><r><t>ler</t></r>{reading}</si>"
    assert first_cell('<c t="s"><v>1</v></c>', texts=texts) == "Müller"


@pytest.mark.parametrize("hiding", ['hidden="1"', 'hidden="true"', 'ht="0"'])
def test_a_hidden_row_is_a_question_of_that_row(hiding):
    def asked(name):
        rows = f'<row {hiding}/><row {hiding}><c t="str"><v>{name}</v></c></row>'
        (found,) = questions(zipped(parts(rows)))
        return found

    assert (asked("A").code, asked("A").row) == ("table.hidden-row", 3)
    assert asked("A").id == asked("A").id != asked("B").id


@pytest.mark.parametrize(
    ("merged", "asks"),
    [(["B4:B5"], True), (["B4:B5", "C4:C5"], True), (["E4:E5"], False), (["B5:B6"], False)],
)
def test_merged_cells_ask_once_if_a_row_loses_a_value_by_them(merged, asks):
    book = workbook(["Titel"], [], [*COLUMNS, "Notiz"], ["A", "Köln"], ["B"])
    for cells in ("A1:D2", *merged):
        book.active.merge_cells(cells)
    found = [(one.code, one.row) for one in questions(saved(book))]
    assert found == [("table.merged-cells", 4)] * asks


def test_a_row_that_is_struck_through_is_a_question():
    book = workbook(COLUMNS, ["A"], ["B"], ["C"])
    book.active["A2"].font = Font(bold=True, strike=False)
    book.active["A3"].font = book.active["B4"].font = Font(strike=True)
    assert [(one.code, one.row) for one in questions(saved(book))] == [("table.struck-through", 3)]


def with_second_sheet(first, state="visible"):
    book = workbook(*first)
    second = book.create_sheet("Zweites")
    second.append(COLUMNS)
    second.append(["B"])
    second.sheet_state = state
    return saved(book)


@pytest.mark.parametrize("first", [[], [["Hinweise"], ["name"], ["ort"]], [COLUMNS]])
def test_the_sheet_with_the_table_is_found(first):
    assert read(with_second_sheet(first)) == ({2: {"name": "B"}}, [])


def test_two_sheets_with_rows_are_refused_by_name():
    found = refusal(with_second_sheet([COLUMNS, ["A"]]))
    assert found.code == "table.several-sheets"
    assert "Sheet, Zweites" in found.message()


def test_a_hidden_sheet_is_never_read():
    data = with_second_sheet([COLUMNS, ["A"]], "hidden")
    assert read(data) == ({2: {"name": "A"}}, [("table.hidden-sheets", None)])
    assert refusal(with_second_sheet([], "hidden")).code == "table.only-hidden-sheets"


@pytest.mark.parametrize(("letters", "named"), [("ABDE", ["name, ort."]), ("DE", [])])
def test_hidden_columns_ask_once_if_their_values_are_read(letters, named):
    book = workbook([*COLUMNS, "Notiz"], *[["A"]] * 60, ["A", "Köln", None, None, "x"])
    for letter in letters:
        book.active.column_dimensions[letter].hidden = True
    found = questions(saved(book))
    assert [one.code for one in found] == ["table.hidden-column"] * len(named)
    assert all(names in one.message() for names, one in zip(named, found, strict=True))


def replaced(content, old, new):
    """Return the parts of a workbook with one text replaced in their names and content."""
    assert old in str(content)
    return {name.replace(old, new): part.replace(old, new) for name, part in content.items()}


DATED = unzipped(saved(workbook(COLUMNS, [DAY])))
FILTER = '<autoFilter><filterColumn colId="x"><unheardOf/></filterColumn></autoFilter>'


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("xl/", ""),
        ('<dimension ref="A1:D2"', '<dimension ref="A1"'),
        ("<fill><patternFill/></fill>", "<fill/>"),
        ('<family val="2"', '<family val="34"'),
        ('<color theme="1"', '<color rgb="black"'),
        ("</sheetData>", f"</sheetData>{FILTER}"),
        ("<dcterms:created", "<dcterms:made/><dcterms:created"),
        ('<c r="A2"', "<c"),
    ],
)
def test_flaws_that_a_spreadsheet_forgives(old, new):
    assert read(zipped(replaced(DATED, old, new))) == ({2: {"name": DAY}}, [])


def test_a_sheet_that_is_only_a_chart_is_passed_over():
    book = workbook(COLUMNS, ["A"])
    book.create_chartsheet("Bild", 0).add_chart(BarChart())
    assert read(saved(book)) == ({2: {"name": "A"}}, [])


DOCTYPE = '<!DOCTYPE a [<!ENTITY a "b">]>'
STRICT = replaced(
    replaced(
        DATED, "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"
    ),
    "schemas.openxmlformats.org/officeDocument/2006",
    "purl.oclc.org/ooxml/officeDocument",
)
UNUSABLE = {
    "text document": (replaced(DATED, "spreadsheetml", "wordprocessingml"), "table.not-a-table"),
    "strict": (STRICT, "table.workbook-damaged"),
    "doctype in a sheet": (parts(prolog=DOCTYPE), "xml.doctype"),
    "doctype in the texts": (replaced(parts(), "<sst", f"{DOCTYPE}<sst"), "xml.doctype"),
    "doctype in the styles": (replaced(DATED, "<styleSh", f"{DOCTYPE}<styleSh"), "xml.doctype"),
    "deep": (parts("<a>" * 70 + "</a>" * 70), "xml.too-deep"),
    "broken xml": (parts("<row>"), "xml.malformed"),
    "huge row": (parts("<row>" + "<c/>" * 20_000 + "</row>"), "table.workbook-damaged"),
    "many parts": ({f"{n:0500}": "" for n in range(10_000)}, "table.workbook-too-large"),
    "huge styles": (
        replaced(DATED, "</styleSheet", " " * 2**23 + "</styleSheet"),
        "table.workbook-too-large",
    ),
    "many sheets": (parts(book=with_sheets(101)), "table.too-many-sheets"),
    "one part twice": (
        replaced(parts(book=with_sheets(2)), 'r:id="rId2"', 'r:id="rId1"'),
        "table.workbook-damaged",
    ),
    "lost sheet": (
        {name: part for name, part in parts(book=with_sheets(2)).items() if name != SHEET},
        "table.workbook-damaged",
    ),
    "row twice": (parts('<row r="1"><c><v>1</v></c></row>'), "table.workbook-damaged"),
    "row past the last": (parts('<row r="9999999999"/>'), "table.workbook-damaged"),
    "lost text": (parts('<row><c t="s"><v>0</v></c></row>'), "table.workbook-damaged"),
    "negative text": (
        parts('<row><c t="s"><v>-1</v></c></row>', texts="<si><t>A</t></si>"),
        "table.workbook-damaged",
    ),
    "cell twice": (parts('<row><c r="A2"/><c r="A2"/></row>'), "table.workbook-damaged"),
    "ods": ({"mimetype": "", "content.xml": ""}, "table.open-document"),
    "archive": ({"a.csv": "name"}, "table.not-a-table"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_unusable_workbooks(case):
    content, code = UNUSABLE[case]
    assert refusal(zipped(content)).code == code


@pytest.mark.parametrize(
    "content",
    [
        parts() | {"xl/media/a": " " * 2**20},
        parts("<a/>" * 40_000),
        parts('<row><c r="XFD1"/></row>' * 40),
    ],
    ids=["bytes", "elements", "wide rows"],
)
def test_the_limit_of_unpacked_size(content):
    found = refusal(zipped(content), limits=Limits(max_unpacked_bytes=2**20))
    assert found.code == "table.workbook-too-large"


def test_damaged_and_unusual_archives():
    assert refusal(saved(workbook(COLUMNS))[:-100]).code == "table.workbook-damaged"
    assert refusal(zipped(parts(), zipfile.ZIP_BZIP2)).code == "table.workbook-damaged"
