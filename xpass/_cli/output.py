"""How every command reports: text for a person, or one JSON document for a script.

Under ``--json``, only asides are printed beside that document. They go to standard error.
"""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from itertools import chain
from typing import NoReturn, TextIO

import click

from xpass import _days
from xpass._json.base import Result
from xpass._report import Finding, Severity, locale_language, text
from xpass._report.findings import labels
from xpass._report.safe_text import (
    impersonal_finding,
    impersonal_values,
    one_line,
    one_line_finding,
    one_line_values,
    printable,
)

_COLOURS = {
    Severity.ERROR: "red",
    Severity.QUESTION: "magenta",
    Severity.WARNING: "yellow",
    Severity.NOTE: "blue",
}


def wants_json() -> bool:
    """Say whether the running command was given ``--json``."""
    return bool(click.get_current_context().meta.get("xpass.json"))


def is_quiet() -> bool:
    """Say whether the running command was given ``--quiet``, and so must print no name."""
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get("xpass.quiet"))


def words(key: str, /, **values: object) -> str:
    """Return a catalogue text in the locale's language."""
    return text(key, locale_language(), **values)


def office_zone() -> tzinfo | None:
    """Return the time zone of the running command's office, if it has opened one."""
    zone: tzinfo | None = click.get_current_context().meta.get("xpass.zone")
    return zone


def when(time: datetime) -> str:
    """Spell a moment as the office's clocks show it."""
    return words("cli.time", time=_days.local(time, office_zone()))


def show(
    lines: str = "", *, colour: str | None = None, aside: bool = False, impersonal: bool = False
) -> None:
    """Print any text for a person. ``--quiet`` leaves it out, unless it is ``impersonal``."""
    if impersonal or not is_quiet():
        _print(lines, colour, aside)


def say(key: str, /, **values: object) -> None:
    """Print a catalogue text."""
    values = impersonal_values(key, values) if is_quiet() else values
    _print(words(key, **one_line_values(values)))


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, impersonal: int = 1
) -> None:
    """Print aligned columns.

    ``--quiet`` leaves only the first columns, as many as are said to be ``impersonal``.
    """
    kept = slice(impersonal if is_quiet() else None)
    cells = [
        ["" if cell is None else one_line(str(cell)) for cell in row[kept]]
        for row in chain([headings], rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        _print("  ".join(map(str.ljust, row, widths)).rstrip())


def show_findings(findings: Iterable[Finding], *, aside: bool = False) -> None:
    """Print findings, one a line."""
    for found in findings:
        _print(finding_line(found), _COLOURS[found.severity], aside)


def finding_line(found: Finding) -> str:
    """Return a finding as it is printed."""
    found = one_line_finding(impersonal_finding(found) if is_quiet() else found)
    label = words(f"report.{found.severity}")
    return printable(f"{label}: {found.describe(locale_language())} [{labels(found)}]")


def _print(lines: str, colour: str | None = None, aside: bool = False) -> None:
    if aside or not wants_json():
        click.secho(printable(lines), fg=colour, err=aside)


def answer(result: Result, *, shown: bool = False) -> NoReturn:
    """End the command with a result: exit 0 if it is ``ok``, else 1.

    Under ``--json`` this writes the result; otherwise it prints the findings, unless they have
    been ``shown``.
    """
    context = click.get_current_context()
    context.meta["xpass.result"] = result
    if wants_json():
        click.echo(result.as_text(locale_language(), sandbox=context.meta.get("xpass.sandbox")))
    elif not shown:
        show_findings(result.findings)
    context.exit(0 if result.ok else 1)


def booked(findings: Iterable[Finding] = ()) -> NoReturn:
    """End a command that has nothing to say but that its booking is made."""
    say("cli.booked")
    answer(Result.build(findings))


def refuse(*findings: Finding, aside: bool = False, **keys: object) -> NoReturn:
    """End a command that has no result. Its JSON has ``keys``, and those with a default."""
    context = click.get_current_context()
    if wants_json():
        from xpass._json.schemas import result_model

        answer(result_model(context.meta["xpass.command"]).refusal(findings, **keys))
    show_findings(findings, aside=aside)
    context.exit(1)


def file_output() -> TextIO:
    """Return standard output for a file's content, which is UTF-8 on every system."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    return sys.stdout


@contextmanager
def progress(key: str) -> Iterator[Callable[[int, int], None] | None]:
    """Give a ``(done, total)`` callback that draws a bar, or ``None`` off a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(words(key), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
