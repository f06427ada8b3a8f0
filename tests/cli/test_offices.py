"""Upkeep for all offices of a data centre, some of which are in trouble."""

import json
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from jsonschema import validate

from tests.office.helpers import Bench, json_schemas, people, refusal, run, run_json, serial
from tests.project.test_migration import Site
from tests.service.test_secrets import lock
from xpass._office.upkeep.fleet import office_folders
from xpass.sandbox import Producer

# Each office's process imports this as it starts, and its folder's name says what goes wrong.
TROUBLE = """
import os, threading
from xpass._office.upkeep import backups, doctor
from xpass._store import engines

def troubled(function):
    def instead(first, *more):
        name = getattr(first, "folder", first).name
        print("Mustermann")
        if name.startswith("hangs"):
            threading.Event().wait()
        if name == "dies":
            os._exit(7)
        if name == "raises":
            raise KeyError("Mustermann")
        return function(first, *more)
    return instead

doctor.examine, backups.finish_copy = troubled(doctor.examine), troubled(backups.finish_copy)
engines.WAIT_SECONDS = engines.QUIET_SECONDS = 0.05
"""


@pytest.fixture
def offices(tmp_path):
    """A function that makes offices of these names in ``tmp_path/srv``."""
    with ExitStack() as made:
        yield lambda *names: [
            made.enter_context(closing(Bench(tmp_path / "srv" / n))) for n in names
        ]


@pytest.fixture
def trouble(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(TROUBLE, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path / "site")


def in_all(directory, *arguments, exits=0):
    """Return each office's part of the JSON document, by its name."""
    document = json.loads(run(*arguments, "--offices", directory, "--json", exits=exits).stdout)
    validate(document, json_schemas()["offices"])
    assert document["ok"] is (exits == 0)
    return {one["name"]: one for one in document["offices"]}


def found(offices):
    return {name: [f["code"] for f in one["findings"]] for name, one in offices.items()}


def test_only_office_folders_are_found_and_those_that_may_be_one(tmp_path, monkeypatch):
    for name in ("b", "a", ".hidden", "deep/inner", "locked", "silent"):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "xpass.toml").touch()
    (tmp_path / "xpass.toml").touch()
    lstat, answers = Path.lstat, threading.Event()

    def looked_at(path):
        if path.parent.name == "locked":
            raise PermissionError(13, "Permission denied")
        if path.parent.name == "silent":
            answers.wait()
        return lstat(path)

    monkeypatch.setattr(Path, "lstat", looked_at)
    expected = [tmp_path / name for name in ("a", "b", "locked", "silent")]
    try:
        assert office_folders(tmp_path, 0.5) == expected
    finally:
        answers.set()
    assert office_folders(tmp_path, 60) == expected
    assert refusal(office_folders, tmp_path / "missing", 60) == ["fleet.no-folder"]


@pytest.mark.parametrize("command", [["doctor"], ["purge"], ["migrate"], ["backup", "target"]])
def test_a_wrong_call_does_nothing(tmp_path, command):
    for folder, code in ((tmp_path, "fleet.no-office"), (tmp_path / "no", "fleet.no-folder")):
        assert code in run(*command, "--offices", folder, exits=1).stderr
        assert in_all(folder, *command, exits=1) == {}
    both = ["--offices", tmp_path, "--office", tmp_path]
    assert "either" in run(*command, *both, exits=2).stderr
    assert "either" in run(*both[2:], *command, *both[:2], exits=2).stderr
    assert "needs --offices" in run(*command, "--time-limit", 5, exits=2).stderr


def test_each_line_names_its_office_and_a_broken_one_stops_no_other(offices, tmp_path):
    typo, good = offices("a", "b")
    typo.configure("[key]", "[kye]")
    first, *lines, last = run("doctor", "--offices", tmp_path / "srv", exits=1).stdout.splitlines()
    assert first.startswith("a: ")
    assert first.endswith("[settings.unknown]")
    assert lines == [
        f"b: {line}" for line in run("doctor", "--office", good.folder).stdout.splitlines()
    ]
    assert "1 of 2: a." in last


@pytest.mark.slow
def test_a_strict_doctor_fails_on_one_offices_warning(offices, tmp_path):
    offices("a", "b")[0].office.add_serials("1", "3")
    assert found(in_all(tmp_path / "srv", "doctor")) == {"a": ["office.few-serials"], "b": []}
    strict = in_all(tmp_path / "srv", "doctor", "--strict", exits=1)
    assert [(one["ok"], one["sandbox"]) for one in strict.values()] == [(False, True), (True, True)]


@pytest.mark.slow
@pytest.mark.usefixtures("trouble")
def test_whatever_goes_wrong_in_one_office_is_a_finding_without_a_name(offices, tmp_path):
    away, *_, lost = offices("away", "dies", "raises", "works", "lost")
    away.configure("format = 1", f'format = 1\ndatabase = "postgresql:///x?host={tmp_path}"')
    lost.close()
    (lost.folder / "ledger.sqlite").unlink()
    done = in_all(tmp_path / "srv", "doctor", exits=1)
    assert found(done) == {
        "away": ["ledger.failed"],
        "dies": ["fleet.ended"],
        "lost": ["ledger.missing"],
        "raises": ["fleet.failed"],
        "works": [],
    }
    assert "Mustermann" not in json.dumps(done)


@pytest.mark.slow
@pytest.mark.usefixtures("trouble")
def test_a_backup_that_hangs_is_given_up_and_does_not_look_whole(offices, tmp_path):
    offices("hangs", "works")[1].order(people(1))
    target = tmp_path / "backups/monday"
    done = in_all(tmp_path / "srv", "backup", target, "--time-limit", 15, exits=1)
    assert found(done) == {"hangs": ["fleet.too-slow"], "works": []}
    assert [one["backup"] for one in done.values()] == [None, str(target / "works")]
    half, whole = sorted(target.iterdir())
    assert (half.name.startswith("hangs.unfinished-"), whole.name) == (True, "works")
    assert "upkeep.nothing-to-restore" in run("restore", half, tmp_path / "new", exits=1).stderr
    run("restore", whole, tmp_path / "new")
    assert run_json("--office", tmp_path / "new", "status")["documents"][0]["serial"] == serial(1)


@pytest.mark.slow
def test_no_backup_is_overwritten_and_each_office_is_purged(offices, tmp_path):
    ended, _ = offices("a", "b")
    ended.delivered(people(1))
    ended.hand_over(serial(1))
    (tmp_path / "backups/a").mkdir(parents=True)
    (tmp_path / "backups/b/older").mkdir(parents=True)
    done = in_all(tmp_path / "srv", "backup", tmp_path / "backups", exits=1)
    assert found(done) == {"a": [], "b": ["office.not-empty"]}
    purged = in_all(tmp_path / "srv", "purge", "--days", 0)
    assert [one["purged"] for one in purged.values()] == [1, 0]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a terminal of POSIX")
def test_no_password_is_asked_for_even_at_a_terminal(offices, tmp_path):
    lock(offices("a")[0], "sesam")
    command = [sys.executable, "-m", "xpass", "doctor", "--offices", tmp_path / "srv"]
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard), os.fdopen(terminal) as typed:
        done = subprocess.run(command, stdin=typed, capture_output=True, check=True, timeout=100)
    assert b"[office.key-not-tried]" in done.stdout


@pytest.mark.slow
@pytest.mark.usefixtures("trouble")
def test_offices_that_share_a_database_are_migrated_however_long_it_takes(
    tmp_path, new_postgres_database
):
    Producer.create(tmp_path)
    with ExitStack() as stack:
        site = Site(tmp_path / "srv/a", new_postgres_database(), tmp_path / "certs", stack)
        settings = (site.folder / "xpass.toml").read_text(encoding="utf-8")
        for name, authority in (("b", "0730"), ("c", "0729"), ("d", "0730")):
            (tmp_path / "srv" / name).mkdir()
            other = settings.replace('"0729"', f'"{authority}"')
            (tmp_path / "srv" / name / "xpass.toml").write_text(other, encoding="utf-8")
        said = found(in_all(tmp_path / "srv", "migrate"))
        assert ["upkeep.migrated"] in said.values()
        assert site.rows("SELECT authority FROM storage_keys WHERE converted") == [("0729",)]
    assert found(in_all(tmp_path / "srv", "migrate")) == {n: ["upkeep.up-to-date"] for n in "abcd"}
