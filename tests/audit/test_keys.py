import sqlite3

import pytest

from tests.audit.helpers import (
    AMOUNT,
    DATE,
    NUMBER,
    TEXT,
    codes,
    column,
    findings,
    foreign,
    index,
    key,
    mapped,
    one_table,
    places,
    save,
    table,
    tags,
)

PAIR = key("x") + key("y")


def linked(folder, own, target, rows="", target_rows=""):
    """The target comes second, and on another medium."""
    second = tags(Media=tags(Name="2") + table(target, name="u"))
    return save(folder, index(table(own), after=second), {"t.csv": rows, "u.csv": target_rows})


def test_a_repeated_key_names_both_rows(tmp_path):
    one_table(tmp_path, "a;b\r\nab;c\r\na;bc\r\nA;b\r\na;b\r\n", PAIR)
    (found,) = findings(tmp_path)
    assert (found.code, found.row, found.field) == ("audit.repeated-key", 5, "x + y")
    assert "as in row 1" in found.message()


def test_keys_are_compared_as_values(tmp_path):
    big = "1" * 35
    lines = ["1,5", "01,50", "0", "-0,00", "10", "100", big + "1", big + "2"]
    one_table(tmp_path, "\r\n".join(lines), key("x", AMOUNT))
    assert places(tmp_path) == [("repeated-key", 2, "x"), ("repeated-key", 4, "x")]


def test_an_empty_key_is_an_error(tmp_path):
    one_table(tmp_path, "a; \r\n;\r\n;\r\n", PAIR)
    assert [(row, field) for _, row, field in places(tmp_path)] == [
        (1, "y"),
        (2, "x"),
        (2, "y"),
        (3, "x"),
        (3, "y"),
    ]


def test_one_fault_among_many_keys_is_found(tmp_path):
    targets = "".join(f"{n}\r\n" for n in range(12_000))
    own = column("x") + foreign("x", "u")
    linked(tmp_path, own, key("x"), targets + "12000", targets + "7")
    assert places(tmp_path) == [("no-target-row", 12_001, "x"), ("repeated-key", 12_001, "x")]


@pytest.mark.parametrize(
    ("own", "rows", "found"),
    [
        (column("y") + column("x") + foreign("y x", "u"), "2;1", []),
        (column("p") + column("q") + foreign("p q", "u", q="x", p="y"), "2;1", []),
        (column("x") + column("y") + foreign("x y", "u", x="y", y="x"), "2;1", []),
        (column("p") + column("x") + foreign("p x", "u", p="y"), "2;1", []),
        (PAIR + foreign("x y", "u"), "1;2", []),
        (column("p") + column("q") + foreign("p q", "u"), "1;2", ["by-position"]),
        (column("p") + column("x") + foreign("p x", "u"), "2;1", ["by-position"]),
        (column("x") + column("y") + foreign("x y", "u"), ";", []),
        (column("x") + column("y") + foreign("x y", "u"), "1;", ["no-target-row"]),
        (column("x") + column("y") + foreign("x y", "u"), "2;1", ["no-target-row"]),
    ],
    ids=lambda value: "",
)
def test_columns_pair_by_alias_then_name_then_position(tmp_path, own, rows, found):
    assert codes(linked(tmp_path, own, PAIR, rows, "1;2")) == found


@pytest.mark.parametrize(
    ("kind", "own", "target_kind", "target"),
    [
        (NUMBER, "1.000", tags(Numeric=tags(ImpliedAccuracy=2)), "100000"),
        (DATE, "01.03.2026", tags(Date=tags(Format="YYMMDD")), "260301"),
        (TEXT + mapped("1", "one"), "1", TEXT + mapped("1", "eins"), "1"),
        (TEXT + mapped("HHMM", "HHMM"), "0930", TEXT, "0930"),
    ],
)
def test_links_compare_typed_values_before_any_map(tmp_path, kind, own, target_kind, target):
    linked(tmp_path, column("x", kind) + foreign("x", "u"), key("x", target_kind), own, target)
    assert codes(tmp_path) == []


@pytest.mark.parametrize(
    ("link", "target", "found"),
    [
        (foreign("x", "nowhere"), key("x"), "unknown-target"),
        (foreign("z", "u"), key("x"), "unknown-column"),
        (foreign("x", "u"), column("x"), "target-without-key"),
        (foreign("x", "u"), PAIR, "key-size"),
        (foreign("x x", "u"), PAIR, "key-size"),
        (foreign("x", "u"), key("x", NUMBER), "key-type"),
        (foreign("x", "u", y="x"), key("x"), "alias"),
        (foreign("x", "u", x="z"), key("x") + column("z"), "alias"),
        (foreign("x y", "u", x="x", y="x"), PAIR, "alias"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_link_that_cannot_work_is_an_error(tmp_path, link, target, found):
    linked(tmp_path, column("x") + column("y") + link, target)
    assert places(tmp_path) == [(found, 3, None)]


def test_an_ambiguous_target_is_an_error(tmp_path):
    save(tmp_path, index(table(key("x") + foreign("x", "t")) + table(key("x"))))
    assert codes(tmp_path) == ["repeated-name", "ambiguous-target"]


def test_an_unnamed_table_is_known_by_its_url_and_may_refer_to_itself(tmp_path):
    xml = index(table(key("x") + column("up") + foreign("up", "t.csv", up="x")))
    save(tmp_path, xml.replace("<Name>t</Name>", ""), {"t.csv": "1;2\r\n2;\r\n3;4"})
    assert places(tmp_path) == [("no-target-row", 3, "up")]


def test_a_missing_target_file_does_not_blame_every_row(tmp_path):
    linked(tmp_path, column("x") + foreign("x", "u"), key("x"), "1\r\n2", None)
    assert codes(tmp_path) == ["no-file"]


def test_a_full_temporary_folder_is_a_finding(tmp_path, monkeypatch):
    small = sqlite3.connect("")
    small.execute("PRAGMA max_page_count = 3")
    monkeypatch.setattr(sqlite3, "connect", lambda _: small)
    one_table(tmp_path, "\r\n".join(map(str, range(2_000))), key("x"))
    assert codes(tmp_path) == ["no-room"]
