"""``xpass statistics``, with and without an office."""

import json
import runpy
import shutil
from collections import Counter
from datetime import date

import pytest
from click.testing import CliRunner

from tests.statistics.helpers import (
    EXAMPLE,
    PERIOD,
    STRING,
    SURVEY,
    codes,
    data,
    include,
    message,
    output,
    raw,
    satz,
    sdf,
    variable,
)
from xpass import Office
from xpass._cli import cli
from xpass.statistics import Code, iter_records, read_delivery

WRITE = "statistics write --survey survey.xml --table libraries.csv --period 2026-Q4 -o out.xml"
PARTIES = " --sender S1 --recipient 99"
YEARS = f"{date.today().year - 1}..{date.today().year + 1}"  # noqa: DTZ011


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_example(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path / "here")
    monkeypatch.chdir(tmp_path / "here")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("statistics") / "office"
    assert CliRunner().invoke(cli, ["demo", str(folder)]).exit_code == 0
    return folder


def run(line, *more, status=0):
    result = CliRunner().invoke(cli, [*line.split(), *map(str, more)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_json(line, *more, status=0):
    return json.loads(run(line, *more, "--json", status=status).stdout)


def found(document):
    return [entry["code"].partition(".")[2] for entry in document["findings"]]


def header():
    return read_delivery("out.xml").header


def test_write_check_and_receipt(tmp_path):
    written = run_json(WRITE + " --settings settings.toml")
    assert [written[key] for key in ("file", "level", "reports", "records")] == ["out.xml", 4, 2, 3]
    assert "Check level 2 is passed" in run("statistics check out.xml").stdout
    run("statistics check out.xml --survey survey.xml --receipt good.xml")
    assert "Delivery: accepted. Check: free of errors." in run("statistics receipt good.xml").stdout

    path = tmp_path / "here" / "out.xml"
    path.write_bytes(path.read_bytes().replace(b">410<", b">viele<"))
    checked = run_json("statistics check out.xml --survey survey.xml --receipt res.xml", status=1)
    assert (checked["level"], found(checked)) == (2, ["value-type"])
    answer = run_json("statistics receipt res.xml --delivery out.xml", status=1)
    assert (answer["accepted"], answer["status"], answer["level"]) == (False, "faulty", "4")
    assert [report["status"] for report in answer["reports"]] == ["faultless", "faulty"]
    (error,) = answer["errors"]
    assert (error["report"], error["record"]) == (written["report_ids"][1], 1)
    assert "viele" in path.read_text("utf-8").splitlines()[error["line"] - 1]


def test_an_invalid_file_still_gets_its_receipt(tmp_path):
    path = raw(tmp_path, message("<x/>"))
    said = run("statistics check --receipt res.xml", path, status=1).stdout
    assert "No check level is passed" in said
    answer = run_json("statistics receipt res.xml", status=1)
    assert [(e["key"], e["report"]) for e in answer["errors"]] == [("statistics.schema", None)]


def test_without_parties_the_lines_to_add_are_shown():
    assert "\n[statistics.sender]\nid = " in run(WRITE, status=1).stderr
    refused = run_json(WRITE + " --sender S1", status=1)
    assert (refused["file"], found(refused)) == (None, ["no-recipient"])


def test_flags_override_the_settings():
    run(WRITE + " --settings settings.toml --sender 00000001 --recipient 09")
    assert header().sender.identification.city == "Musterstadt"
    assert header().recipient.id == Code("09", "STAID")
    run(WRITE + " --settings settings.toml --sender other")
    assert (header().sender.id.value, header().sender.identification) == ("other", None)


def test_values_adapters_separators_and_corrections(tmp_path):
    utilities = f"""<utilities><adapters><adapter name="kind"><p:simpleType>{STRING}</p:simpleType>
    </adapter></adapters><filters><filter name="long" adapter="kind"><p:value>L</p:value></filter>
    </filters></utilities>"""
    outputs = [output(include("a"), include("b"), include("c", 'filters="long"'))]
    sdf(tmp_path / "here", *map(variable, "abc"), outputs=outputs, tail=utilities)
    (tmp_path / "here" / "libraries.csv").write_text("a\n1.234\n")
    options = (
        " --set b=2 --adapter kind=S --decimal-mark , --test --purpose AUSTAUSCH --refers-to M"
    )
    said = run(WRITE + PARTIES + options).stdout
    ((_, data, record),) = iter_records("out.xml")
    assert [item.value for item in record.items] == ["1234", "2"]
    assert (data.purpose, data.refers_to, header().test) == ("austausch", Code("M"), True)
    assert data.id.value in said
    run("statistics check out.xml --survey survey.xml --adapter kind=S")
    assert found(run_json("statistics check out.xml --survey survey.xml", status=1)) == ["missing"]


@pytest.mark.parametrize(
    "line",
    [
        "statistics write --survey survey.xml --period 2026 -o out.xml",
        WRITE + " --set Art",
        "statistics write --period 2026 -o out.xml --set Bestellt=1",
        "statistics check out.xml --adapter a=1",
    ],
)
def test_wrong_calls(line):
    assert "Usage:" in run(line, status=2).stderr


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (WRITE.replace("out.xml", "survey.xml") + PARTIES, "target-taken"),
        (WRITE.replace("2026-Q4", "Winter") + PARTIES, "period-unreadable"),
        (WRITE + PARTIES + " --office nowhere", "missing"),
        ("statistics write --period 2026 -o out.xml", "missing"),
        ("statistics check survey.xml --receipt survey.xml", "target-taken"),
        ("statistics check none.xml", "unreadable"),
        ("statistics receipt libraries.csv", "malformed"),
    ],
)
def test_refusals_are_json_too(line, code):
    assert found(run_json(line, status=1)) == [code]


def test_an_office_gives_its_settings(tmp_path, monkeypatch):
    run("init . --bkz 0729")
    ledger = "statistics write --period 2026 -o out.xml"
    assert found(run_json(ledger, status=1)) == ["no-sender", "no-recipient"]
    with (tmp_path / "here" / "xpass.toml").open("a") as file:
        file.write('[statistics]\nsender = "A"\nrecipient = "B"\nvalues.Gebuehren = "0"\n')
    for line in (WRITE, ledger):
        assert found(run_json(line)) == []
        assert (header().sender.id.value, header().test) == ("A", False)


@pytest.mark.slow
def test_a_sandbox_office_needs_no_settings_and_marks_a_test(demo, monkeypatch):
    monkeypatch.setenv("XPASS_OFFICE", str(demo))
    written = run_json(WRITE)
    assert (written["sandbox"], found(written)) == (True, ["test"])
    assert (header().sender.id.value, header().test) == ("SANDBOX-0729", True)


def counts():
    totals = Counter()
    for _, _, record in iter_records("out.xml"):
        product, *figures = record.items
        totals.update({(product.value, figure.name): int(figure.value) for figure in figures})
    return +totals


def test_the_counts_agree_with_the_states_of_the_documents(demo):
    measures = {
        "rejected": ["Abgelehnt"],
        "credited": ["Geliefert", "Reklamiert"],
        **{state: ["Geliefert"] for state in ("shipped", "received", "handed_over")},
    }
    expected = Counter(
        (document["product"], name)
        for document in run_json("status --office", demo)["documents"]
        for name in ("Bestellt", *measures.get(document["state"], ()))
    )
    assert len({name for _, name in expected}) == 4
    assert run_json(f"statistics write --period {YEARS} -o out.xml --office", demo)["level"] == 4
    assert counts() == expected
    run("statistics write --period 2001-Q1 -o out.xml --office", demo)
    assert counts() == Counter()
    correction = f"statistics write --period {YEARS} -o out.xml --purpose austausch --refers-to M"
    run(correction + " --sender S1 --office", demo)
    _, data, _ = next(iter_records("out.xml"))
    assert (data.refers_to, header().sender.id.value, header().test) == (Code("M"), "S1", True)
    with Office(demo) as office:
        assert codes(office.export_statistics("out.xml", period=YEARS).report) == ["test"]
    assert counts() == expected


def test_the_example_runs_in_an_empty_folder(tmp_path, monkeypatch, capsys):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    runpy.run_path(str(EXAMPLE / "deliver.py"))
    said = capsys.readouterr().out
    assert "2 reports, 3 records, level 4" in said
    assert "Monat[1].Besuche" in said


@pytest.mark.parametrize(
    "context",
    [SURVEY + PERIOD, SURVEY, PERIOD, "", "<erhebung><kennung/></erhebung>" + PERIOD],
)
def test_a_delivery_with_nothing_optional_is_checked_and_answered(tmp_path, context):
    named = data("<meldungsID>M2</meldungsID>", satz())
    delivery = raw(tmp_path, message(context=context), message(named, context=context))
    status = 0 if context == SURVEY + PERIOD else 1
    run("statistics check", delivery, status=status)
    document = run_json("statistics check --receipt res.xml", delivery, status=status)
    assert document["report_ids"] == [None, "M2"]
    for more in ([], ["--delivery", delivery]):
        run("statistics receipt res.xml", *more, status=status)
        reports = run_json("statistics receipt res.xml", *more, status=status)["reports"]
        assert [report["report"] for report in reports] == [None, "M2"]


def test_a_receipt_with_nothing_optional_is_shown(tmp_path):
    document = "<dokument><fehler/><nachricht><fehler/><meldung><fehler/></meldung></nachricht>"
    text = f"<DatML-RES-D><pruefprotokoll>{document}</dokument></pruefprotokoll></DatML-RES-D>"
    (tmp_path / "bare.xml").write_text(text)
    run("statistics receipt", tmp_path / "bare.xml", status=1)
    shown = run_json("statistics receipt", tmp_path / "bare.xml", status=1)
    assert (shown["accepted"], shown["level"], shown["reports"][0]["survey"]) == (None, None, None)
    assert [set(error.values()) for error in shown["errors"]] == [{None}] * 3
