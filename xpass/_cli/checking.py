"""The command that checks a file of applications. It needs no office."""

import sys
from io import BytesIO
from pathlib import Path

import click

import xpass
from xpass._cli.opening import office_if_any
from xpass._cli.options import Decorator, command
from xpass._cli.output import answer, progress, say, show, show_findings, wants_json, words
from xpass._intake import Entry, Source
from xpass._json.base import Result
from xpass._json.ordering import CheckResult
from xpass._report import Severity


def applications_argument(*, required: bool = True) -> Decorator:
    """Add the argument FILE, for which ``-`` is standard input."""
    kind = click.Path(allow_dash=True)
    return click.argument("file", type=kind, required=required, callback=_source)


def _source(_context: click.Context, _argument: click.Parameter, file: str | None) -> Source | None:
    if file != "-":
        return None if file is None else Path(file)
    return sys.stdin.buffer if sys.stdin else BytesIO()


@command("help.check", clerk=True)
@applications_argument()
def check(file: Source) -> None:
    run = office.check if (office := office_if_any()) else xpass.check
    with progress("cli.checking") as advance:
        result = run(file, progress=advance)
    if wants_json():
        answer(CheckResult.of(result))
    for entry in result.entries:
        _show(entry)
    show_findings(result.report)
    warnings = sum(found.severity is Severity.WARNING for found in result.report)
    ready = sum(entry.ok for entry in result.entries)
    counts = {"errors": len(result.report.errors), "questions": len(result.report.questions)}
    say("cli.checked", count=len(result.entries), ready=ready, warnings=warnings, **counts)
    answer(Result.build(result.report), shown=True)


def _show(entry: Entry) -> None:
    row = words("report.row", row=entry.row)
    lines = [f"{row}: {entry.serial or entry.reference or '-'}  {entry.product or '-'}"]
    for column, field in entry.printed.items():
        size = words("cli.font" if field.font_size else "cli.no-font", size=field.font_size)
        for index, line in enumerate(field.lines):
            lines.append(f"{'':22}{line}" if index else f"  {column:20}{line:60}{size}")
    show("\n".join(lines) + "\n")
