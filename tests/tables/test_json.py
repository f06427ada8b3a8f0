import json

import pytest

from tests.tables.helpers import known, questions, read, refusal
from xpass._tables import Limits, read_table

ROWS = [{"name": "Weiß", "zahl": 7}, {"Name": ["A", "B"], "ort": None, "tag": " ", "zahl": False}]
READ = {1: {"name": "Weiß", "zahl": 7}, 2: {"name": ["A", "B"], "zahl": False}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("indent", [None, 0, 2])
@pytest.mark.parametrize(
    "document", [ROWS, {"zeilen": ROWS, "stand": [1], "meta": {}}, {"data": {"items": ROWS}}]
)
def test_a_list_plain_or_wrapped(document, indent, encoding):
    data = json.dumps(document, indent=indent, ensure_ascii=False).encode(encoding)
    assert read(data) == (READ, [])


def test_a_single_object_is_one_row():
    assert read(json.dumps(ROWS[0], indent=2)) == ({1: READ[1]}, [])


def test_empty_entries_keep_their_position():
    assert read('[{}, null, {"name": "A"}]') == ({3: {"name": "A"}}, [])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_json_lines_count_lines(end):
    text = end.join(["", '{"name": "A\u2028B"}', "", '{"name": "C"}', ""])
    assert read(text) == ({2: {"name": "A\u2028B"}, 4: {"name": "C"}}, [])


def test_a_single_line_of_json_lines_keeps_its_number():
    assert read('\n\n{"name": "A"}\n')[0] == {3: {"name": "A"}}


@pytest.mark.parametrize(
    ("text", "good", "bad"),
    [('{"name": }\n{"name": "A"}\n', 2, 1), ('{"name": "A"}\n{"name": "B', 1, 2)],
)
def test_a_broken_line_costs_only_its_row(text, good, bad):
    assert read(text) == ({good: {"name": "A"}}, [("table.json-malformed", bad)])


@pytest.mark.parametrize(
    ("members", "code"),
    [
        ('"name": "A", "name": "B"', "table.key-twice"),
        ('"name": "A", "NAME": "B"', "table.key-twice"),
        ('"name": {"a": 1, "a": 2}', "table.key-twice"),
        ('"name": NaN', "table.not-a-number"),
        ('"name": [1e999]', "table.not-a-number"),
        ('"name": "A\\ud800"', "table.surrogate"),
        ('"name": ' + "[" * 17 + "]" * 17, "table.too-deep"),
    ],
)
def test_an_unusable_value_names_row_and_column(members, code):
    table = read_table(f'[{{"ort": "X"}}, {{{members}}}]'.encode(), known=known)
    assert [row.number for row in table] == [1]
    assert [(one.code, one.row, one.field) for one in table.findings] == [(code, 2, "name")]


def test_an_unknown_key_twice_may_hide_a_column():
    text = '[{"name": "A", "mehr": {"ort": "X"}, "mehr": {}}]'
    assert read(text) == ({}, [("table.key-twice", 1)])


def test_an_entry_that_is_no_object():
    assert read('[{"name": "A"}, "B"]')[1] == [("table.not-an-object", 2)]


def test_keys_of_all_rows_are_known_at_once():
    table = read_table(b'[{"name": 1}, {"ort": null, "farbe": 2}]', known=known)
    assert (table.columns, table.unknown) == (("name", "ort"), {"farbe": 2})


@pytest.mark.parametrize(
    "document",
    [
        {"ort": "X", "zeilen": ROWS},
        {"ort": "X", "data": {"zeilen": ROWS}},
        {"data": {"ort": "X", "zeilen": ROWS}},
        {"a": {"b": {"zeilen": ROWS, "ORT": ["X"]}}, "ort": "X"},
        {"ort": {"de": "X"}, "zeilen": ROWS},
        {"mehr": [[{"ort": "X"}]], "zeilen": ROWS},
        {"optionen": {"ort": "X"}, "zeilen": ROWS},
    ],
)
def test_a_column_beside_the_list_is_an_error(document):
    (found,) = read_table(json.dumps(document).encode(), known=known).findings
    assert (found.severity, found.code, found.field) == ("error", "table.key-outside", "ort")


def test_a_column_that_a_row_has_only_inside_an_unknown_key_is_asked_about():
    rows = [{"name": "A", "mehr": {"name": "B", "ort": place}} for place in (None, "X")]
    (found,) = questions(json.dumps(rows))
    assert (found.code, found.row, found.field) == ("table.unread", 2, "ort")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ('[{"name": "A"},]', "table.json-malformed"),
        ('{\n"zeilen": [\n{"name": "A"}\n', "table.json-malformed"),
        ('// Liste\n[{"name": "A"}]', "table.json-malformed"),
        ('[{"name": "bilder\\a.jpg"}]', "table.json-backslash"),
        ('{"neu": [{"name": "A"}], "alt": [{"name": "B"}]}', "table.several-lists"),
        ('{"neu": [{"name": "A"}], "neu": [{"name": "B"}]}', "table.outer-key-twice"),
        ('{"a": {"b": [{"name": "A"}]}, "a": {"b": [{"name": "B"}]}}', "table.outer-key-twice"),
        ('[{"zahl": ' + "9" * 5000 + "}]", "table.not-a-number"),
        ("[" * 200_000, "table.too-deep"),
        ('{"a":' * 20 + "1" + "}" * 20, "table.too-deep"),
    ],
    ids=lambda value: value[:30],
)
def test_unusable_documents(text, code):
    assert refusal(text).code == code


def test_a_syntax_error_names_its_line():
    assert "line 3" in refusal('[\n{"name": "A"}\n{"name": "B"}\n]').message()


@pytest.mark.parametrize(
    ("text", "limits", "code"),
    [
        (json.dumps(ROWS), Limits(max_values=5), "table.too-many-values"),
        (json.dumps(ROWS), Limits(max_rows=1), "table.too-many-rows"),
        ('{"a": 1}' + "\n" * 9 + '{"a": 1}', Limits(max_values=5), "table.too-many-rows"),
    ],
)
def test_limits(text, limits, code):
    assert refusal(text, limits=limits).code == code
