"""The standard streams as they really are: closed, full, redirected, or in an old encoding."""

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from xpass._cli.output import finding_line
from xpass._report import Finding, InputError, finding


class _ClosedInput(io.RawIOBase):
    """Stands for standard input in a process that was started without one."""

    def readable(self) -> bool:
        return True

    def readinto(self, _: object) -> int:
        raise InputError(finding("console.no-input"))


class _LogPrinter(logging.Handler):
    """Prints what the library waits for, and its errors. Findings tell of everything else."""

    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(notice := getattr(record, "finding", None), Finding):
            _tell(notice)
        elif record.levelno >= logging.ERROR:
            with suppress(OSError):
                click.echo(self.format(record), err=True)


def prepare_streams() -> None:
    """Make the three streams safe to use for any text.

    Windows gives a file or a pipe its old code page, which lacks many letters of names, so there
    they get UTF-8 unless PYTHONIOENCODING says otherwise.
    """
    if sys.stdin is None:
        sys.stdin = io.TextIOWrapper(io.BufferedReader(_ClosedInput()), encoding="utf-8")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    use_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = "utf-8" if use_utf8 and not stream.isatty() else None
            errors = "surrogateescape" if stream is sys.stdin else "backslashreplace"
            stream.reconfigure(encoding=encoding, errors=errors)


@contextmanager
def failing_output_reported() -> Iterator[None]:
    """End with a message and exit code 1 if the output cannot be written, as on a full disk."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        _tell(finding("console.no-output", reason=error.strerror or str(error)))
        # Python flushes both streams once more as it ends, and would print that failure too.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.exit(1)


@contextmanager
def log_printed() -> Iterator[None]:
    """Say on standard error what the command waits for, and what fails within a server."""
    logger, handler = logging.getLogger("xpass"), _LogPrinter()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def _tell(found: Finding) -> None:
    with suppress(OSError):  # standard error may be on the same full disk
        click.echo(finding_line(found), err=True)
