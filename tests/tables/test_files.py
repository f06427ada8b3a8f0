import csv
import io
from decimal import Decimal
from functools import partialmethod
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tables.helpers import read, refusal, saved, workbook
from xpass._tables import Limits, excerpt, write_csv


@pytest.mark.parametrize(
    "data",
    [b"name\nA\n", b'[{}, {"name": "A"}]', saved(workbook(["name"], ["A"]))],
    ids=["csv", "json", "xlsx"],
)
def test_the_format_is_told_from_the_content(data, tmp_path):
    (path := tmp_path / "liste.xls").write_bytes(data)
    assert read(path) == ({2: {"name": "A"}}, [])


def test_a_title_in_brackets_is_not_json():
    assert read("[Export]\nname\nA\n")[0] == {3: {"name": "A"}}


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "table.old-or-locked-workbook"),
        (b"%PDF-1.7", "table.not-a-table"),
        (b"\xff\xd8\xff\xe0\x00\x10JFIF", "table.nul"),
        (b"<HTML><table><tr><td>name", "table.markup"),
        (b'<?xml version="1.0"?><Workbook/>', "table.markup"),
    ],
)
def test_other_formats_are_named(data, code):
    assert refusal(data).code == code


def test_paths_that_are_no_files(tmp_path):
    found = refusal(tmp_path / "a.csv")
    assert (found.code, found.file) == ("table.not-found", str(tmp_path / "a.csv"))
    assert refusal(tmp_path).code == "table.not-a-file"


def test_a_file_that_another_program_has_locked(tmp_path, monkeypatch):
    def locked(self, original, *arguments, **options):
        if self == path:
            raise PermissionError(13, "Permission denied")
        return original(self, *arguments, **options)

    (path := tmp_path / "a.csv").write_bytes(b"name\n")
    monkeypatch.setattr(type(path), "open", partialmethod(locked, Path.open))
    assert "Permission denied" in refusal(path).message()


def test_the_limit_of_size():
    assert read(b"name\nA\n", limits=Limits(max_bytes=7))[0]
    assert refusal(b"name\nAB\n", limits=Limits(max_bytes=7)).code == "table.too-large"


def test_an_excerpt_cannot_steer_a_terminal():
    assert excerpt("a\x1b[2J\r\n" + "b" * 99) == "a\ufffd[2J " + "b" * 54 + "…"


def written(*rows, **options):
    write_csv(out := io.StringIO(), ["h"], rows, **options)
    return out.getvalue()


@pytest.mark.parametrize("text", ["=1+1", "+49 30", "-2+3", "@SUM(A1)", "\tx", "\rx", " =1", "＝1"])
def test_a_formula_stays_text(text):
    assert list(csv.reader(io.StringIO(written([text]), newline=""))) == [["h"], [f"'{text}"]]


def test_a_formula_stays_text_in_a_spreadsheet_that_splits_at_semicolons():
    rows = (["a;=1+1;-B2;@C"], ["a\n=1\n- item; b"])
    assert written(*rows) == "h\na;'=1+1;'-B2;'@C\n\"a\n'=1\n- item; b\"\n"


def test_numbers_stay_numbers():
    row = [-1, -1.5, Decimal("-0.10"), "-3,5", None, "a-b"]
    assert written(row, delimiter=";") == "h\n-1;-1.5;-0.10;-3,5;;a-b\n"


@given(st.lists(st.lists(st.text('aü,;"\n\r ').map("x".__add__), min_size=1)))
def test_text_survives_writing(rows):
    assert list(csv.reader(io.StringIO(written(*rows), newline=""))) == [["h"], *rows]
