"""Commands for application files, which need no office."""

import sys
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import TypeVar

import click

import xpass
from xpass._cli.office_option import office_if_any, office_option
from xpass._cli.output import (
    answer,
    finish,
    json_option,
    progress,
    say,
    show,
    show_findings,
    wants_json,
    words,
)
from xpass._intake import Entry, Source, write_template
from xpass._json.ordering import CheckResult
from xpass._report import InputError, Severity, finding, locale_language

_Command = TypeVar("_Command", bound=Callable[..., None])


def applications_argument(*, required: bool = True) -> Callable[[_Command], _Command]:
    """Add the argument FILE, for which ``-`` is standard input."""
    kind = click.Path(allow_dash=True)
    return click.argument("file", type=kind, required=required, callback=_source)


def _source(_context: click.Context, _argument: click.Parameter, file: str | None) -> Source | None:
    if file != "-":
        return None if file is None else Path(file)
    return sys.stdin.buffer if sys.stdin else BytesIO()


@click.command(help=words("help.check"))
@applications_argument()
@office_option
@json_option
def check(file: Source, folder: Path | None) -> None:
    """Check a file of applications."""
    run = office.check if (office := office_if_any(folder)) else xpass.check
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
    finish(result.report, shown=True)


def _show(entry: Entry) -> None:
    row = words("report.row", row=entry.row)
    lines = [f"{row}: {entry.serial or entry.reference or '-'}  {entry.product or '-'}"]
    for column, field in entry.printed.items():
        size = words("cli.font" if field.font_size else "cli.no-font", size=field.font_size)
        for index, line in enumerate(field.lines):
            lines.append(f"{'':22}{line}" if index else f"  {column:20}{line:60}{size}")
    show("\n".join(lines) + "\n")


@click.command(help=words("help.template"))
@click.argument("file", metavar="FILE.xlsx", type=click.Path(path_type=Path))
@json_option
def template(file: Path) -> None:
    """Write an empty workbook."""
    if file.exists():
        raise InputError(finding("cli.exists", file=str(file)))
    write_template(file, locale_language())
    say("cli.written", file=file)
    finish(file=file.absolute())
