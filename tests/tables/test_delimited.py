import csv
import io
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tables.helpers import COLUMNS, known, questions, read, refusal
from xpass._report import InputError
from xpass._tables import Limits, read_table

HEAD = "name,ort,tag,zahl\n"
ANNA = {"name": "Anna", "ort": "Köln", "tag": "1.2.2003", "zahl": "007"}
LINE = "Anna,Köln,1.2.2003,007\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", ", "; "])
def test_separators_and_line_ends(separator, end):
    assert read((HEAD + LINE).replace(",", separator).replace("\n", end)) == ({2: ANNA}, [])


@pytest.mark.parametrize("line", ["sep=;", "SEP=;", '"sep=;"', "\ufeffsep=;", "sep=;;;", "sep=,"])
def test_a_sep_line_is_no_row_as_in_a_spreadsheet(line):
    assert read(f"{line}\r\n" + (HEAD + LINE).replace(",", ";")) == ({2: ANNA}, [])


def test_a_sep_line_may_name_any_sign():
    assert read("sep=~\n" + (HEAD + LINE).replace(",", "~")) == ({2: ANNA}, [])


def test_the_heading_decides_the_separator():
    rows, _ = read("Liste, Stand 1, 2, 3, 4, 5\nname;ort\na,b,c,d,e;f,g\n")
    assert rows == {3: {"name": "a,b,c,d,e", "ort": "f,g"}}


def test_titles_empty_rows_and_empty_columns_keep_the_numbering():
    text = (
        "Bestellung\nName,Amt Süd\n\n,NAME, Ort ,,tag,zahl,\n,,,,,,\n \n,Anna,Köln, ,1.2.2003,007,"
    )
    assert read(text + "\n\x1a") == ({7: ANNA}, [])


def test_a_line_break_in_a_cell_starts_no_row():
    rows, _ = read(HEAD + '"A\r\nB",,,\n' + LINE)
    assert rows == {2: {"name": "A\r\nB"}, 3: ANNA}


def test_quoted_cells_after_a_blank():
    assert read('name, ort\n"A", "B, C"\n')[0] == {2: {"name": "A", "ort": "B, C"}}


@given(
    st.lists(st.lists(st.text('ab ü,;"\n\r\t=', max_size=6), min_size=4, max_size=4), max_size=5),
    st.sampled_from(",;\t"),
)
def test_what_the_csv_module_writes_is_read_back(rows, separator):
    csv.writer(out := io.StringIO(), delimiter=separator).writerows([COLUMNS, *rows])
    filled = [{c: v for c, v in zip(COLUMNS, row, strict=True) if v.strip()} for row in rows]
    assert read(out.getvalue()) == ({n: row for n, row in enumerate(filled, 2) if row}, [])


@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_joined_files_may_repeat_and_reorder_the_heading(mark):
    text = HEAD + LINE + mark + HEAD + LINE + "zahl,name,ort,tag\n007,Anna,Köln,1.2.2003\n"
    assert read(text) == ({2: ANNA, 4: ANNA, 6: ANNA}, [])


def test_a_second_heading_with_other_columns_is_refused():
    found = refusal(HEAD + LINE + "name,ort,tag,farbe\n" + LINE)
    assert (found.code, found.row) == ("table.heading-changes", 3)


def test_a_person_named_like_a_heading_is_a_row():
    assert read(HEAD + "name,ort,1.2.2003,1\n")[0][2]["name"] == "name"


@pytest.mark.parametrize(
    "footer", ["Summe,,,14", "Total", "Stand: heute", "2 Anträge", "# export", "Ende der Liste"]
)
def test_footers_are_left_out_and_named(footer):
    assert read(HEAD + LINE + footer) == ({2: ANNA}, [("table.remark", 3)])


@pytest.mark.parametrize(
    "line", ["van der Berg,,,", ",Halle 2,,", "Summe,Köln,,", "314,,,", "Gesamtschule,,,7"]
)
def test_a_row_that_is_only_begun_is_no_footer(line):
    rows, findings = read(HEAD + line)
    assert (list(rows), findings) == ([2], [])


@pytest.mark.parametrize("line", ["Anna;Halle 2;1.2.2003;7", '"Anna,Halle 2,1.2.2003,7"'])
def test_a_row_that_was_not_split_is_no_footer(line):
    assert read(HEAD + LINE + line) == ({2: ANNA}, [("table.row-unsplit", 3)])


def test_a_row_sorted_above_the_heading_is_an_error():
    assert read(LINE + HEAD + LINE) == ({3: ANNA}, [("table.row-above-heading", 1)])


@pytest.mark.parametrize("line", ["Anna,Halle, Saale,1.2.2003,7", "Anna,Halle, Saale,1.2.2003,"])
def test_an_unquoted_separator_is_an_error_even_if_the_last_cell_is_empty(line):
    assert read(f"{HEAD}{LINE}{line}\n{LINE}") == ({2: ANNA, 4: ANNA}, [("table.row-long", 3)])


def test_a_separator_at_the_end_of_every_row():
    rows, findings = read(HEAD + LINE.replace("\n", ",\n") * 2)
    assert (rows, findings) == ({2: ANNA, 3: ANNA}, [("table.trailing-separators", None)])


@pytest.mark.parametrize(
    ("rest", "code"),
    [
        ("Anna,Kö", "table.cut-off"),
        ("Anna,Köln,1.2.2003", "table.cut-off"),
        ("Anna,", "table.cut-off"),
        ("Reisepass 48", "table.cut-off"),
        ("Ende", "table.cut-off"),
        ("#12", "table.cut-off"),
        ('Anna,Köln,1.2.2003,"00', "table.quotes"),
        ("Anna,Kö\n", "table.row-short"),
        ("Anna,1.2.2003,007\n" + LINE, "table.row-short"),
    ],
)
def test_a_row_that_lacks_its_end_stops_the_work(rest, code):
    table = read_table((HEAD + LINE + rest).encode(), known=known)
    list(table)
    assert [(one.code, one.row) for one in table.findings] == [(code, 3)]
    assert table.findings[0].severity in ("error", "question")


@pytest.mark.parametrize(
    ("end", "last", "asks"),
    [
        ("", "Bad Prob", True),
        ("", "Bad ", True),
        ("", "Bad Prob\n", False),
        ("", "Bad Probstheim", False),
        ("", "Bad", False),
        ("", "Kiel", False),
        ("", "", False),
        (";", "Kiel", True),
        (";", "Bad Prob;", False),
    ],
)
def test_a_cut_in_the_last_column_is_told_from_the_rows_above(end, last, asks):
    _, findings = read(f"name;ort\nAnna;Bad Probstheim{end}\nOtto;{last}")
    findings = [one for one in findings if one[0] != "table.trailing-separators"]
    assert findings == [("table.cut-off", 3)] * asks


def test_a_program_that_leaves_out_the_last_empty_cells_costs_one_question():
    text = HEAD + LINE + "Anna,Köln\n" * 80
    (found,) = questions(text)
    assert (found.code, found.row) == ("table.rows-short", 3)
    assert [one.code for one in questions(text + "Anna,Kö")] == [found.code, "table.cut-off"]


def test_a_question_about_the_file_follows_its_content_and_not_its_name(tmp_path):
    text = HEAD + "Anna,Köln\n" * 3
    (tmp_path / "a.csv").write_bytes(text.encode())
    (found,) = read_table(tmp_path / "a.csv", known=known).findings
    assert found.id == questions(text)[0].id != questions(text + "Otto,Kiel\n")[0].id


def test_row_numbers_without_a_heading_are_reported_once():
    rows, findings = read("," + HEAD + "0," + LINE + "1," + LINE)
    assert (rows, findings) == ({2: ANNA, 3: ANNA}, [("table.row-numbers", 2)])


@pytest.mark.parametrize(
    "text", [",name,ort\nDr.,A,B\nDr.,C,D\n", "name,,ort\nA,1,B\nC,2,D\n"], ids=["left", "within"]
)
def test_other_values_without_a_heading_are_asked_about_once(text):
    assert [(one.code, one.row) for one in questions(text)] == [("table.unnamed-column", 2)]


def test_a_stray_quotation_mark_costs_only_its_row():
    assert read(HEAD + '"An"na,Köln,,\n' + LINE) == ({3: ANNA}, [("table.quotes", 2)])


def test_an_open_quotation_mark_is_refused_where_it_starts():
    found = refusal(HEAD + LINE + '"' + LINE + LINE)
    assert (found.code, found.row) == ("table.quotes", 3)


def test_two_stray_quotation_marks_do_not_swallow_the_rows_between_them():
    text = HEAD + '"' + LINE * 3 + 'Anna",Köln,1.2.2003,007\n'
    assert read(text) == ({}, [("table.quotes", 2)])


def test_faulty_rows_come_with_their_findings_on_request():
    table = read_table((HEAD + "a,b,c,d,e\n").encode(), name="a.csv", known=known)
    table.keep_faulty = True
    ((found,),) = [row.findings for row in table]
    assert (found.code, found.file, found.row, table.findings) == ("table.row-long", "a.csv", 2, [])


def test_what_a_table_knows_before_its_rows():
    table = read_table(b"Titel\nOrt,Farbe,Name\na,b,c\nd,e,f\n", known=known)
    assert (table.columns, table.unknown) == (("ort", "name"), {"Farbe": 2})
    assert table.heading_row == 2


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "table.empty"),
        ("\ufeff\r\n,,\r\n", "table.empty"),
        (LINE, "table.no-heading"),
        ("name,ort,Name\n", "table.column-twice"),
        (HEAD + "a" * 131_073, "table.row-too-long"),
        (HEAD + '"\n",' * 40_000, "table.row-too-long"),
        (HEAD + "," * 16_384, "table.too-many-columns"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_text(text, code):
    assert refusal(text).code == code


def test_the_limit_of_rows():
    assert len(read(HEAD + LINE * 3, limits=Limits(max_rows=3))[0]) == 3
    assert refusal(HEAD + LINE * 4, limits=Limits(max_rows=3)).code == "table.too-many-rows"


def test_findings_do_not_grow_without_end():
    _, findings = read(HEAD + LINE + "a,b,c,d,e\n" * 1500)
    assert findings[999:] == [("table.row-long", 1002), ("table.too-many-findings", None)]


def test_a_file_on_disk_is_not_kept_while_its_rows_are_read(tmp_path):
    path = tmp_path / "long.csv"
    path.write_bytes((HEAD + f"{'a' * 1000},b,c,d\n" * 10_000).encode())
    tracemalloc.start()
    table = read_table(path, known=known)
    tracemalloc.reset_peak()
    count = sum(1 for _ in table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 10_000
    assert peak < path.stat().st_size / 4


def test_a_file_that_changes_while_it_is_read(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes((HEAD + LINE * 20_000).encode())
    table = read_table(path, known=known)
    with path.open("ab") as file:
        file.write(b"\xff\n")
    with pytest.raises(InputError, match=r"table\.changed"):
        list(table)
