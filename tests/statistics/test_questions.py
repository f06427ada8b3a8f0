"""What may put wrong figures into a delivery stops its writing until it has a yes."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from tests.statistics.helpers import (
    EXAMPLE,
    SETTINGS,
    STRING,
    codes,
    data,
    deliver,
    message,
    mm,
    places,
    raw,
    refusal,
    satz,
    survey,
    variable,
)
from xpass._cli import cli
from xpass._report import QuestionError, Severity, finding
from xpass._tables import read_table
from xpass.statistics import (
    Period,
    check_delivery,
    read_delivery,
    read_receipt,
    read_survey,
    write_delivery,
    write_receipt,
)

LIBRARIES = read_survey(EXAMPLE / "survey.xml")
HEADING = "Gemeinde;Buecherei;Art;Eroeffnet;Monat[1].Nummer;Monat[1].Besuche"
ROW = "1;Süd;1;14.05.1987;10;5"


@pytest.fixture
def towns(tmp_path):
    return survey(tmp_path, variable("ort", STRING), variable("n"))


def asked(folder, *job, **options):
    report = refusal(deliver, folder, *job, **options)
    assert report.questions == report.findings
    assert [path for path in folder.iterdir() if path.suffix == ".part" or path.stem == "out"] == []
    return report.findings


def ids(questions):
    return [found.id for found in questions]


@pytest.mark.parametrize(
    "label", ["Summe:", "Summe 2026", "Zwischensumme Nord", "Landkreis insgesamt", " TOTAL "]
)
@pytest.mark.parametrize("below", ["", "\nC;4"])
def test_a_total_is_a_record_only_with_a_yes(tmp_path, towns, label, below):
    table = f"ort;n\nA;1\nB;2\n{label};3{below}"
    questions = asked(tmp_path, table, towns)
    assert places(questions) == [("total-row", 4, "ort")]
    assert asked(tmp_path, table.replace(";3", ";9"), towns, accept=ids(questions))
    result = deliver(tmp_path, table, towns, accept=ids(questions))
    assert [(found.severity, found.id) for found in result.report] == [("note", questions[0].id)]


@pytest.mark.parametrize("name", ["Summerau", "Gesamtschule Nord", "Total Tankstelle"])
def test_a_name_is_no_total(tmp_path, towns, name):
    assert codes(deliver(tmp_path, f"ort;n\n{name};1\n{name};2", towns).report) == []


def test_a_total_that_the_survey_lists_is_a_value(tmp_path):
    definition = survey(tmp_path, variable("art", STRING, "<p:value>insgesamt</p:value>"))
    assert codes(deliver(tmp_path, [{"art": "insgesamt"}], definition).report) == []


def test_a_yes_holds_for_one_row_of_one_table(tmp_path, towns):
    (tmp_path / "copy").mkdir()
    tables = [tmp_path / name for name in ("a.csv", "copy/a.csv", "b.csv")]
    for table in tables:
        table.write_text("ort;n\nSumme;1\nSumme;1\n")
    first, copied, other = (ids(asked(tmp_path, table, towns)) for table in tables)
    assert (first == copied, len({*first, *other})) == (True, 4)


@pytest.mark.parametrize(
    ("columns", "cells", "code", "suggestion"),
    [
        ("Gebuhren", "1", "column-doubtful", "Gebuehren"),
        ("Kasse", "1", "column-doubtful", None),
        ("Gebuehren;Monat 2 Besuche", "1;1", "column-doubtful", "Monat[1].Besuche"),
        ("Gebuehren;Kasse", "1;1", "column-unknown", None),
        ("Gebuehren;Gemeindename", "1;Au", "column-unknown", "Gemeinde"),
    ],
)
def test_an_unknown_column_is_a_question_if_it_may_be_wanted(
    tmp_path, columns, cells, code, suggestion
):
    job = tmp_path, f"{HEADING};{columns}\n{ROW};{cells}\n", LIBRARIES
    accept = ids(asked(*job)) if code == "column-doubtful" else []
    (found,) = deliver(*job, accept=accept).report
    assert (found.code, found.suggestion) == (f"statistics.{code}", suggestion)


@pytest.mark.parametrize("name", ["Gebuhren", "Monat[1].Besuche"])
def test_a_value_that_just_misses_its_variable(tmp_path, name):
    job = tmp_path, f"{HEADING}\n{ROW}\n", LIBRARIES
    one, other = (replace(SETTINGS, values={name: value}) for value in "12")
    questions = asked(*job, settings=one)
    assert codes(questions) == ["value-misnamed"]
    assert asked(*job, settings=other, accept=ids(questions))
    assert deliver(*job, settings=one, accept=ids(questions)).ok


def test_the_questions_past_the_limit_are_one_question(tmp_path, towns):
    table = "ort;n\n" + "Summe;1\n" * 1100
    questions = asked(tmp_path, table + "Summe;1\n", towns)
    assert codes(questions) == ["total-row"] * 100 + ["more-questions"]
    for last, accept in (("1", questions[:100]), ("2", questions)):
        rest = asked(tmp_path, f"{table}Summe;{last}\n", towns, accept=ids(accept))
        assert codes(rest) == ["more-questions"]
    assert deliver(tmp_path, table + "Summe;1\n", towns, accept=ids(questions)).records == 1101


def test_every_question_of_the_table_reader_counts(tmp_path, towns, monkeypatch):
    def doubting(*arguments, **options):
        table = read_table(*arguments, **options)
        doubt = finding("table.hidden-row", severity=Severity.QUESTION)
        table.rows = (replace(row, findings=(doubt,)) for row in table.rows)
        table.findings.append(finding("table.remark", severity=Severity.QUESTION, text="x"))
        return table

    monkeypatch.setattr("xpass.statistics._table.writer.read_table", doubting)
    table = "ort;n\n" + "A;1\n" * 1100
    questions = asked(tmp_path, table, towns)
    assert codes(questions) == ["hidden-row"] * 100 + ["remark", "more-questions"]
    assert len(set(ids(questions))) == 102
    assert deliver(tmp_path, table, towns, accept=ids(questions)).records == 1100


def test_the_table_and_the_period_are_asked_about_together(tmp_path):
    year = "<p:referencePeriod><p:dateTime><p:year>2026</p:year></p:dateTime></p:referencePeriod>"
    job = tmp_path, "ort\nSumme\n", survey(tmp_path, variable("ort", STRING), about=year)
    questions = asked(*job, period="2026-Q1")
    assert places(questions) == [("total-row", 2, "ort"), ("period-length", None, None)]
    assert codes(asked(*job, period="2026-Q2", accept=ids(questions))) == ["period-length"]
    assert deliver(*job, period="2026-Q1", accept=ids(questions)).ok


def test_a_period_that_ends_before_it_begins_is_not_written(tmp_path, towns):
    report = refusal(deliver, tmp_path, "ort;n\nA;1\n", towns, period=Period("2026-05..2026-01"))
    assert codes(report.errors) == ["period-inverted"]


def test_each_repeated_report_needs_its_own_yes(tmp_path):
    source = raw(tmp_path, message(), message(), message())
    result = check_delivery(source)
    first, second = ids(result.report.questions)
    assert (result.ok, result.level, codes(result.report)) == (True, 2, ["context-same"] * 2)
    with pytest.raises(QuestionError):
        write_delivery(tmp_path / "out.xml", read_delivery(source), accept=[first])
    assert [path.name for path in tmp_path.iterdir()] == ["raw.xml"]
    assert write_delivery(tmp_path / "out.xml", read_delivery(source), accept=[first, second]).ok


def test_a_receipt_weighs_a_question_as_a_warning(tmp_path):
    faulty = message(data(satz(mm("a", 1), mm("a", 2))))
    write_receipt(tmp_path / "res.xml", check_delivery(raw(tmp_path, message(), faulty)).receipt())
    receipt = read_receipt(tmp_path / "res.xml")
    faults = receipt.messages[1].reports[0].faults
    assert [fault.weight.value for fault in faults] == ["warning", "error"]
    assert [found.severity for found in receipt.report][:2] == ["warning", "error"]


def test_the_command_writes_only_with_a_yes(tmp_path, towns, monkeypatch):
    def run(*more):
        line = "statistics write --survey survey.xml --table t.csv --period 2026 -o out.xml --json"
        result = CliRunner().invoke(cli, [*line.split(), "--sender=1", "--recipient=9", *more])
        return result.exit_code, json.loads(result.stdout)["findings"][0]

    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("ort;n\nA;1\nSumme;1\n")
    status, question = run()
    assert (status, question["severity"], (tmp_path / "out.xml").exists()) == (1, "question", False)
    status, note = run("--accept", question["id"])
    assert (status, note["severity"], (tmp_path / "out.xml").exists()) == (0, "note", True)
