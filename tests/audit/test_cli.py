import csv
import io
import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from tests.audit.helpers import DATE, column, index, one_table, save, table, tags
from xpass._cli import cli

TINY = tags(Numeric=tags(ImpliedAccuracy=8))


def run(*arguments):
    return CliRunner().invoke(cli, ["audit", *map(str, arguments)], catch_exceptions=False)


def test_check_shows_the_tables_and_the_verdict(tmp_path):
    result = run("check", one_table(tmp_path, "1;2"))
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1].split() == ["t", "t.csv", "1"]
    assert result.stdout.endswith("The carrier is valid.\n")
    result = run("check", tmp_path / "gone")
    assert (result.exit_code, "audit.not-a-carrier" in result.stdout) == (1, True)


def test_check_answers_in_json(tmp_path):
    result = run("check", one_table(tmp_path, "soon", column("a", DATE)), "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["ok"], result.stderr) == (1, False, "")
    assert document["tables"] == [{"name": "t", "file": "t.csv", "rows": 1}]
    last = document["findings"][-1]
    assert (last["code"], last["row"], last["field"]) == ("audit.not-a-date", 1, "a")


def test_read_prints_one_heading_and_plain_values_and_warns_aside(tmp_path):
    data = "Tag;Wert\n01.03.2026;1-\nsoon;0\n"
    one_table(tmp_path, data, column("day", DATE) + column("n", TINY), tags(Range=tags(From=2)))
    result = run("read", tmp_path)
    assert result.stdout == "day,n\n2026-03-01,-0.00000001\nsoon,0.00000000\n"
    assert (result.exit_code, result.stderr.count("warning: ")) == (0, 2)
    assert run("read", tmp_path, "t", "--raw").stdout == "day,n\n01.03.2026,1-\nsoon,0\n"


def test_read_keeps_formulas_as_text(tmp_path):
    one_table(tmp_path, "=1+1;@x\r\n-2+3;+A1", column("=a") + column("b", DATE))
    printed = list(csv.reader(io.StringIO(run("read", tmp_path).stdout)))
    assert printed == [["'=a", "b"], ["'=1+1", "'@x"], ["'-2+3", "'+A1"]]


def test_read_lists_several_tables_and_reads_one_though_another_is_missing(tmp_path):
    save(tmp_path, index(table() + table(name="u")), {"t.csv": "1;2"})
    assert run("read", tmp_path).stdout == "table,file,description\nt,t.csv,\nu,u.csv,\n"
    assert run("read", tmp_path, "T").stdout == "a,b\n1,2\n"
    for name, words in (("u", '"u.csv" is missing'), ("v", "Choose one of these: t, u.")):
        result = run("read", tmp_path, name)
        assert (result.exit_code, result.stdout, words in result.stderr) == (1, "", True)


def test_read_fails_if_rows_are_lost(tmp_path):
    result = run("read", one_table(tmp_path, '1;2\r\n"3'))
    assert (result.exit_code, result.stdout) == (1, "a,b\n1,2\n")


def test_read_prints_utf8_whatever_the_console(tmp_path):
    one_table(tmp_path, "Łódź;ä")
    command = [
        sys.executable,
        "-m",
        "xpass",
        "audit",
        "read",
        "--code-page",
        "ANSI=utf-8",
        tmp_path,
    ]
    printed = subprocess.check_output(command, env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert printed == "a,b\nŁódź,ä\n".encode()


def test_the_example_runs_in_an_empty_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "audit_carrier.py"))
    assert capsys.readouterr().out.endswith("3}\ntotal: 113.50\n")
