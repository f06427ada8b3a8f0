"""Doing one job in every office of a data centre, so that no office's trouble reaches another.

Each office gets a process, since a thread can neither be stopped nor crash alone. It is a plain
subprocess: ``multiprocessing`` would wait at the end for one that is stuck in a dead share.
"""

import os
import pickle
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from xpass import _files
from xpass._office.upkeep.fleet import office_folders
from xpass._report import LedgerError, OfficeError, Report, XPassError, finding

AT_ONCE = 4

_T = TypeVar("_T")
_LISTING_SECONDS = 15
_DYING_SECONDS = 5


def in_each_office(
    directory: Path, job: Callable[[Path], _T], seconds: int
) -> Iterator[tuple[Path, _T | Report]]:
    """Yield each office folder with what the job gives for it, or else with why it has failed.

    The job and its result must be fit for ``pickle``. It has no terminal to ask at.
    """
    folders = office_folders(directory, min(seconds, _LISTING_SECONDS))
    if not folders:
        raise OfficeError(finding("fleet.no-office", folder=str(directory)))
    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        yield from zip(folders, pool.map(partial(_apart, job, seconds), folders), strict=True)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def back_up_beside_others(folder: Path, target: Path, back_up: Callable[[Path], None]) -> Path:
    """Make an office's backup in ``target``. It gets the office's name only when it is whole."""
    whole = target / folder.name
    if whole.exists() and any(whole.iterdir()):
        raise OfficeError(finding("office.not-empty", folder=str(whole)))
    unfinished = target / f"{folder.name}.unfinished-{secrets.token_hex(4)}"
    back_up(unfinished)
    with suppress(FileNotFoundError):
        whole.rmdir()
    _files.move(unfinished, whole)
    _files.sync_folder(target)
    return whole


def when_free(job: Callable[[], _T]) -> _T:
    """Do a job, however long another office's migration keeps their database locked."""
    while True:
        try:
            return job()
        except LedgerError as error:
            if error.report.findings[0].code != "upkeep.busy":
                raise
        time.sleep(1)


def _apart(job: Callable[[Path], _T], seconds: int, folder: Path) -> _T | Report:
    try:
        process = subprocess.Popen(  # noqa: S603
            [sys.executable, "-P", "-c", f"from {__name__} import _work; _work()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # what a vendor's transport prints may be a name
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError as error:
        return _failure(error)
    try:
        written, _ = process.communicate(pickle.dumps(partial(job, folder)), seconds)
    except subprocess.TimeoutExpired:
        process.kill()
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=_DYING_SECONDS)
        return Report((finding("fleet.too-slow", seconds=seconds),))
    if process.returncode or not written:
        return Report((finding("fleet.ended", number=process.returncode),))
    done: _T | Report = pickle.loads(written)  # noqa: S301 - from our own process
    return done


def _work() -> None:
    """Do the job that comes on standard input, and write its result to standard output."""
    with os.fdopen(os.dup(1), "wb") as parent:
        os.dup2(2, 1)
        try:
            written = pickle.dumps(pickle.load(sys.stdin.buffer)())  # noqa: S301
        except Exception as error:
            written = pickle.dumps(_failure(error))
        parent.write(written)
    os._exit(0)  # a thread that hangs must not keep the process


def _failure(error: Exception) -> Report:
    if isinstance(error, XPassError):
        return error.report
    if isinstance(error, OSError) and error.strerror:
        name = None if error.filename is None else str(error.filename)
        return Report((finding("cli.system", file=name, reason=error.strerror),))
    return Report((finding("fleet.failed", id=type(error).__name__),))  # its text may be a name
