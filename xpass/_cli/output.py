"""How every command reports: text for a person, or one JSON document for a script."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NoReturn

import click

from xpass._json.base import Result
from xpass._report import Finding, Report, Severity, locale_language, text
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


def _remember_json(context: click.Context, _: click.Parameter, value: bool) -> None:
    context.meta["xpass.json"] = value
    context.meta["xpass.command"] = "-".join(_command_names(context))


def _command_names(context: click.Context) -> list[str]:
    return [*_command_names(context.parent), str(context.command.name)] if context.parent else []


json_option = click.option(
    "--json",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_remember_json,
    help=text("help.json", locale_language()),
)


def wants_json() -> bool:
    """Say whether the running command was given ``--json``."""
    return bool(click.get_current_context().meta.get("xpass.json"))


def is_quiet() -> bool:
    """Say whether the running command was given ``--quiet``, and so must print no name."""
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get("xpass.quiet"))


def add_to_json(**keys: object) -> None:
    """Give keys that the JSON document has even if the command is refused half way."""
    click.get_current_context().meta.setdefault("xpass.keys", {}).update(keys)


def words(key: str, /, **values: object) -> str:
    """Return a catalogue text in the locale's language."""
    return text(key, locale_language(), **values)


def show(
    lines: str = "", *, colour: str | None = None, aside: bool = False, impersonal: bool = False
) -> None:
    """Print any text for a person. ``--quiet`` leaves it out, unless it is ``impersonal``.

    An aside goes to standard error, as does everything under ``--json``.
    """
    if impersonal or not is_quiet():
        _print(lines, colour, aside)


def say(key: str, /, **values: object) -> None:
    """Print a catalogue text, unless the command answers in JSON."""
    if not wants_json():
        values = impersonal_values(key, values) if is_quiet() else values
        _print(words(key, **one_line_values(values)))


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, impersonal: int = 1
) -> None:
    """Print aligned columns, unless the command answers in JSON.

    ``--quiet`` leaves only the first columns, as many as are said to be ``impersonal``.
    """
    if wants_json():
        return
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
    click.secho(printable(lines), fg=colour, err=aside or wants_json())


def answer(result: Result, *, shown: bool = False) -> NoReturn:
    """End the command with a result: exit 0 if it is ``ok``, else 1.

    Under ``--json`` this writes the result; otherwise it prints the findings, unless they have
    been ``shown``.
    """
    context = click.get_current_context()
    if wants_json():
        click.echo(
            result.as_text(
                locale_language(), sandbox=context.meta.get("xpass.keys", {}).get("sandbox")
            )
        )
    elif not shown:
        show_findings(result.findings)
    context.exit(0 if result.ok else 1)


def finish(
    findings: Iterable[Finding] = (), *, shown: bool = False, ok: bool | None = None, **keys: object
) -> NoReturn:
    """End the command like :func:`answer`, filling its result model with ``keys``.

    By default it is ``ok`` if no finding is an error. With no keys and not ``ok`` it is a refusal.
    """
    report = Report(tuple(findings))
    ok = report.ok if ok is None else ok
    context = click.get_current_context()
    if wants_json():
        from xpass._json.schemas import result_model

        model = result_model(context.meta["xpass.command"])
        known = context.meta.get("xpass.keys", {}) | keys
        if ok or keys:
            answer(model.build(report, ok, **known))
        answer(model.refusal(report, **known))
    if not shown:
        show_findings(report)
    context.exit(0 if ok else 1)


def confirm(key: str, /, **values: object) -> bool:
    """Ask a question that needs a yes. No answer, as in a script, is a no."""
    if is_quiet():
        raise click.UsageError(words("console.quiet-needs-yes"))
    click.echo(f"{printable(words(key, **values))} ", nl=False, err=True)
    answer = sys.stdin.readline()
    if not sys.stdin.isatty():  # a terminal has echoed the end of the line
        click.echo(err=True)
    return answer.strip().lower() in ("y", "yes", "j", "ja")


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
