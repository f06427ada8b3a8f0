"""The example units for systemd."""

import re
import shlex
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.office.helpers import Bench, people
from tests.service.helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="systemd is for Linux")

UNITS = sorted((ROOT / "examples/server").glob("xpass*.[st]*"))


def installed(unit, folder):
    """Return a unit's text with this machine's program, and with its data in a folder."""
    text = unit.read_text(encoding="utf-8")
    text = text.replace("/opt/xpass/bin/xpass", f"{sys.executable} -m xpass")
    return re.sub("/srv/xpass|/var/backups/xpass", lambda path: f"{folder}{path[0]}", text)


def test_systemd_finds_no_fault(tmp_path):
    for unit in UNITS:
        (tmp_path / unit.name).write_text(installed(unit, tmp_path), encoding="utf-8")
    names = [tmp_path / unit.name.replace("@", "@8729") for unit in UNITS]
    done = subprocess.run(["systemd-analyze", "verify", *names], capture_output=True, check=False)
    # A misspelt setting is only a warning, which leaves the exit code 0.
    assert (len(names), done.returncode, done.stderr) == (3, 0, b"")


@pytest.mark.slow
def test_the_nightly_job_backs_up_and_checks_and_fails_if_either_does(tmp_path):
    text = installed(ROOT / "examples/server/xpass-nightly.service", tmp_path)
    line = re.search("^ExecStart=(.*)", text.replace("\\\n", " "), re.MULTILINE)[1]
    command = shlex.split(line.replace("$$", "$").replace("%%", "%"))
    backups = Path(tmp_path, "var/backups/xpass")

    def night():
        done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, cwd=ROOT)
        return done.returncode, "fit for work" in done.stdout

    with closing(Bench(tmp_path / "srv/xpass/a")) as bench:
        bench.order(people(1))
        backups.parent.mkdir(parents=True)
        backups.touch()
        assert night() == (1, True)
        backups.unlink()
        assert night() == (0, True)
        assert len(list(backups.glob("*/a/xpass.toml"))) == 1
        bench.office.add_serials("10", "12")
        assert night() == (1, False)
