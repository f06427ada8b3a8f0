"""The example files, saved again in each ordinary way, give the same applications."""

import csv
import io
import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from xpass._client.checking import check_in
from xpass._rules import Context

EXAMPLES = Path(__file__).parents[2] / "examples"


APPLIED = date.fromisoformat(
    json.loads((EXAMPLES / "applications.json").read_bytes())[0]["antragsdatum"]
)


def applications(path, today=APPLIED):
    context = Context(today=today, authority="0729")
    result = check_in(context, path, None).public()
    assert [found.describe() for found in result.report] == []
    return [entry.application() for entry in result.entries]


@pytest.fixture(scope="module")
def expected():
    return applications(EXAMPLES / "applications.csv")


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(EXAMPLES / "images", folder / "images")
    return folder / "saved"


def test_the_examples_hold_what_they_show(expected):
    assert [one.product for one in expected] == ["314", "327", "408", "314", "246", "356"]
    assert [len(one.family_name) for one in expected] == [1, 2, 1, 1, 1, 1]
    assert (expected[2].given_names, expected[3].left_print) == (("Gülay",), None)


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_all_formats_agree_for_two_years(expected, suffix):
    assert applications(EXAMPLES / f"applications.{suffix}", APPLIED + timedelta(730)) == expected


def german(cell):
    if cell[4:5] == "-" == cell[7:8]:
        return ".".join(reversed(cell.split("-")))
    return cell.replace("/", "\\")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t")
def test_the_csv_as_an_office_saves_it(expected, copy, separator, encoding):
    with (EXAMPLES / "applications.csv").open(encoding="utf-8-sig", newline="") as file:
        heading, *rows = csv.reader(file)
    heading = [name.replace("oesse", "öße").replace("ae", "ä").title() for name in heading]
    lines = [
        ["Bestellung März"],
        [],
        *(["", *map(german, row[::-1]), ""] for row in (heading, *rows)),
    ]
    csv.writer(out := io.StringIO(), delimiter=separator).writerows([*lines, [""] * 9])
    copy.write_bytes(f"sep={separator}\r\n{out.getvalue()}".encode(encoding))
    assert applications(copy) == expected


def test_the_json_as_lines(expected, copy):
    rows = json.loads((EXAMPLES / "applications.json").read_bytes())
    copy.write_text("\n".join(map(json.dumps, rows)))
    assert applications(copy) == expected
