"""What may spoil a table's rows or figures stops its reading and writing until it has a yes."""

import json
from decimal import Decimal

import pytest
from click.testing import CliRunner

from tests.audit.helpers import (
    AMOUNT,
    DATE,
    TEXT,
    TWO_TEXTS,
    codes,
    column,
    fixed,
    index,
    mapped,
    one_table,
    rows,
    save,
    table,
    tags,
)
from xpass._cli import cli
from xpass._report import QuestionError
from xpass.audit import Carrier, Column, Limits, Table, check_carrier, write_carrier

FROM_2 = tags(Range=tags(From=2))
PRICED = column("a") + column("b", AMOUNT)
THREE = TWO_TEXTS + column("c")
FOUR = fixed("a", From=1, To=2) + fixed("b", From=3, To=4)
SUMS = fixed("a", From=1, To=2) + fixed("b", AMOUNT, From=3, To=6)
IMPLIED = tags(Numeric=tags(ImpliedAccuracy=2))
DITTO = 'x;"\r\ny;"\r\n'


def case(data, body=TWO_TEXTS, settings=""):
    form = "FixedLength" if "Fixed" in body else "VariableLength"
    return {"data": data, "body": body, "settings": settings, "form": form}


def asked(folder, name="t", accept=(), **options):
    with Carrier(folder, **options) as carrier, pytest.raises(QuestionError) as caught:
        carrier.find(name).rows(accept=accept)
    return caught.value.report.questions


# Each has the code, the carrier, a change to what is doubted, and the rows after a yes.
DOUBTS = [
    ("maybe-joined", case(DITTO), ("y", "z"), 1),
    ("maybe-joined", case("aabbccdd\r\neeffgghh\r\niijj\r\n", FOUR), ("hh", "kk"), 3),
    ("maybe-cut", case("aa1234\r\nbb12", SUMS), ("bb12", "bb13"), 2),
    ("heading-as-data", case("A;B\r\n1;2"), ("A;B", "B;A"), 2),
    ("heading-as-data", case("a;b;other\r\n1;2;3", THREE), ("other", "else"), 2),
    ("heading-as-data", case("A;B\r\n1;2\r\nA;B\r\n3;4", settings=FROM_2), ("1;2", "1;2\r\n;"), 3),
    ("heading-order", case("b;a;c\r\n1;2;3", THREE, FROM_2), ("b;a;c", "c;b;a"), 1),
    ("heading-order", case("b;a;other\r\n1;2;3", THREE, FROM_2), ("other", "else"), 1),
    ("skipped-data", case("x;1,50\r\ny;2,50", PRICED, FROM_2), ("1,50", "1,60"), 1),
    ("skipped-lines", case('"Titel\r\nRohr 3";7\r\nx;1', settings=FROM_2), (";7", ";8"), 1),
    ("all-skipped", case("1;2", settings=tags(SkipNumBytes=60)), ("1;2", "1;22"), 0),
    ("overlap", case("aabb", FOUR.replace("<From>3", "<From>2")), ("<From>2", "<From>1"), 1),
    ("map-twice", case("1", column("a", TEXT + mapped(1, "P") + mapped(1, "Q"))), (">P", ">R"), 1),
    ("setting-ignored", case("1", column("a", IMPLIED.replace("2", "two"))), ("two", "six"), 1),
    ("setting-ignored", case("1", column("a", IMPLIED.replace("cc", "c"))), (">2", ">3"), 1),
    ("setting-ignored", case("1;2", FROM_2 + TWO_TEXTS), (">2", ">3"), 1),
    ("setting-ignored", case("1;2", settings=tags(decimalsymbol=".")), (">.", ">,"), 1),
]


@pytest.mark.parametrize(("code", "carrier", "change", "count"), DOUBTS)
def test_a_doubt_is_asked_and_its_yes_lapses_with_it(tmp_path, code, carrier, change, count):
    folder = one_table(tmp_path / "one", **carrier)
    (question,) = asked(folder)
    assert question.code == f"audit.{code}"
    assert check_carrier(folder).report.questions == (question,)
    assert code in codes(folder)
    with Carrier(folder) as opened:
        assert len(list(opened.tables[0].rows(accept=[question.id]))) == count
        assert not opened.report.questions
        assert [(f.severity, f.id) for f in opened.report if f.id] == [("note", question.id)]
    changed = {name: part.replace(*change) for name, part in carrier.items()}
    (again,) = asked(one_table(tmp_path / "other", **changed), accept=[question.id])
    assert again.code == question.code


@pytest.mark.parametrize(
    "carrier",
    [
        case("Text;Betrag\r\nx;1", PRICED, FROM_2),
        case("a;2026\r\nx;1", column("a") + column("2026", AMOUNT), FROM_2),
        case('a;"b\nin Euro"\r\nx;1', PRICED, FROM_2),
        case("x;1\r\ny;2\r\nz;3", PRICED, tags(Range=tags(From=2, To=2))),
        case("a;1", PRICED),
        case("x\r\na", column("a")),
        case("1234a\r\n", fixed("n", AMOUNT, From=1, To=4) + fixed("t", From=5, To=9)),
    ],
)
def test_a_usual_file_raises_no_question(tmp_path, carrier):
    assert rows(one_table(tmp_path, **carrier))
    assert not check_carrier(tmp_path).report.questions


def test_a_question_and_its_yes_concern_one_table(tmp_path):
    overlapping = FOUR.replace("<From>3", "<From>2")
    tables = [table(name=name) for name in "tuv"]
    tables += [table(overlapping, name=name, form="FixedLength") for name in "wx"]
    files = {"t.csv": DITTO, "u.csv": DITTO, "v.csv": "1;2", "w.csv": "aabb", "x.csv": "aabb"}
    save(tmp_path, index("".join(tables)), files)
    assert rows(tmp_path, "v") == [("1", "2")]
    assert len({asked(tmp_path, name)[0].id for name in "tuwx"}) == 4


@pytest.mark.parametrize("limits", [Limits(repeats=2), Limits(findings=2)])
def test_the_questions_past_a_limit_are_one_question(tmp_path, limits):
    one_table(tmp_path, DITTO * 5)
    ids = [found.id for found in asked(tmp_path, limits=limits)]
    (rest,) = asked(tmp_path, accept=ids[:-1], limits=limits)
    assert rest.code == "audit.more-questions"
    assert f"not listed: {6 - len(ids)}." in rest.message()
    with Carrier(tmp_path, limits=limits) as carrier:
        assert len(list(carrier.tables[0].rows(accept=ids))) == 5
    one_table(tmp_path, DITTO * 3 + DITTO.replace("y", "z") + DITTO)
    assert [found.code for found in asked(tmp_path, accept=ids, limits=limits)] == [rest.code]


@pytest.mark.parametrize(
    ("carrier", "code"),
    [
        (case("x;1.250\r\ny;12.50", PRICED), "not-a-number"),
        (case("12,50", column("a", IMPLIED)), "implied-point"),
        (case("03.04.2026\r\n03.14.2026", column("a", DATE)), "date-swapped"),
        (case("aa12", tags(Length=4) + SUMS), "past-the-end"),
    ],
)
def test_a_fault_that_spoils_figures_stays_an_error_in_a_reading(tmp_path, carrier, code):
    with Carrier(one_table(tmp_path, **carrier)) as opened:
        assert list(opened.tables[0].rows())
        assert [found.code for found in opened.report.errors] == [f"audit.{code}"]
    assert codes(tmp_path) == [code]


def test_check_lists_a_question_and_read_prints_nothing_without_its_yes(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(cli, ["audit", *arguments, str(tmp_path)], catch_exceptions=False)

    one_table(tmp_path, "b;a\r\n1;2", settings=FROM_2)
    checked = run("check")
    assert (checked.exit_code, "Settle the questions" in checked.stdout) == (0, True)
    question = json.loads(run("check", "--json").stdout)["findings"][-1]["id"]
    for refused in (run("read"), run("read", "--raw"), run("read", "--accept", "q0")):
        assert (refused.exit_code, refused.stdout, question in refused.stderr) == (1, "", True)
    read = run("read", "--accept", question)
    assert (read.exit_code, read.stdout) == (0, "a,b\n1,2\n")


def test_a_heading_among_the_rows_is_written_only_with_a_yes(tmp_path):
    tables = [(Table("t", [Column("a"), Column("b")]), [("a", "b"), ("1", "2")])]
    with pytest.raises(QuestionError) as caught:
        write_carrier(tmp_path / "c", tables)
    assert not any(tmp_path.iterdir())
    (question,) = caught.value.report
    written = write_carrier(tmp_path / "c", tables, accept=[question.id])
    assert (written.tables[0].rows, written.report.questions) == (2, ())


def test_the_writer_knows_that_it_joined_no_records(tmp_path):
    notes = Table("t", [Column("a"), Column("b", "number")])
    given = [("x;\r\ny", Decimal(number)) for number in range(30)]
    assert not write_carrier(tmp_path, [(notes, given)], text="verbatim").report.questions
