"""An option for one value that is given two is a wrong call."""

import click
import pytest
from click.testing import CliRunner

from xpass._cli import cli


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(cli, line.split(), catch_exceptions=False)


def office_commands(command=cli, path=""):
    context = click.Context(command)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from office_commands(command.get_command(context, name), f"{path} {name}")
    elif any(option.opts == ["--office"] and not option.multiple for option in command.params):
        yield path.strip()


@pytest.mark.parametrize(
    "form",
    ["{} --office A --office B", "--office A {} --office=B", "--office A --office B {}"],
)
def test_no_command_takes_one_of_two_offices(tmp_path, form):
    commands = list(office_commands())
    assert {"purge", "backup", "doctor", "tray add", "audit export"} <= set(commands)
    for command in commands:
        result = run(form.format(command))
        assert (result.exit_code, "works on one office" in result.stderr) == (2, True), command
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("undo X --clerk Anna --clerk Bert", "--clerk"),
        ("--clerk Anna undo X --clerk Bert", "--clerk"),
        ("statistics write --period 2025 --period 2026 -o a.xml", "--period"),
        ("statistics write --period 2026 -o a.xml --output b.xml", "--output"),
        ("statistics write --period 2026 -o a.xml --set Art=1 --set Art=2", "Art"),
        ("audit check . --code-page OEM=cp437 --code-page OEM=cp852", "OEM"),
        ("serve --port 1 --port 2", "--port"),
    ],
)
def test_two_values_are_refused(line, name):
    result = run(line)
    assert (result.exit_code, f"{name} is given more than once" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "line",
    [
        "--office A doctor --office ./A/ --office A",
        "--clerk Anna undo X --clerk Anna --json --json",
        "--office A audit check -- --office=B",
        "serve --office A --office B",
        "--office A serve --office B",
    ],
)
def test_a_call_with_one_meaning_reaches_its_command(line):
    assert run(line).exit_code == 1  # the folders do not exist


def test_an_edit_takes_neither_of_two_values_for_one_column():
    result = run("tray edit 3f9a1c07 --set vorname=Anna --set vorname=Hanna")
    assert (result.exit_code, "vorname" in result.stderr) == (2, True)
