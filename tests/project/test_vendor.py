"""The example of a vendor's integration passes its own tests, on the public names alone."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.slow
def test_the_vendors_own_tests_pass_outside_the_project(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp=work", "examples/vendor"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, "4 passed" in done.stdout) == (0, True), done.stdout
    for path in EXAMPLES.glob("vendor/*.py"):
        assert not re.search(r"xpass[\w.]*\._", path.read_text(encoding="utf-8")), path.name
