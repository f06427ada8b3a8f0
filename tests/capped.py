"""Gives the verdict on each of some files, from a process with capped memory and processor time."""

import resource
import subprocess
import sys
from functools import partial
from pathlib import Path

import xpass

MEMORY = 2**30
SECONDS_A_FILE = 20


def verdicts(folder, contents, *job):
    """Run a job on these files. A process that is killed leaves the rest unanswered."""
    paths = [folder / f"{number}.data" for number in range(len(contents))]
    for path, content in zip(paths, contents.values(), strict=True):
        path.write_bytes(content() if callable(content) else content)
    command = [sys.executable, __file__, *job, "--", *paths]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    for path in paths:
        path.unlink()
    assert not done.stderr
    return dict(zip(contents, done.stdout.split(), strict=False))


def verify(anchor, producer, path):
    from xpass.security import Trust, verify

    try:
        verify(path.read_bytes(), Trust(anchors=anchor, producer=producer))
    except xpass.XPassError as error:
        return error.report.errors
    return ()


def check(path):
    return xpass.check(path).report.errors


if __name__ == "__main__":
    split = sys.argv.index("--")
    job = partial({"verify": verify, "check": check}[sys.argv[1]], *sys.argv[2:split])
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    for file in sys.argv[split + 1 :]:
        used = resource.getrusage(resource.RUSAGE_SELF)
        allowed = int(used.ru_utime + used.ru_stime) + SECONDS_A_FILE
        resource.setrlimit(resource.RLIMIT_CPU, (allowed, resource.RLIM_INFINITY))
        errors = job(Path(file))
        print(errors[0].code if errors else "accepted", flush=True)
