"""How every command reports: text for a person, or one JSON document for a script."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import NoReturn

import click

from xpass._report import Finding, Report, Severity, locale_language, text

_COLOURS = {Severity.ERROR: "red", Severity.WARNING: "yellow", Severity.NOTE: "blue"}
# Other people's text must not steer the terminal.
_CONTROLS = {code: "\ufffd" for code in (*range(0x20), *range(0x7F, 0xA0)) if code not in (9, 10)}


def _remember_json(context: click.Context, _: click.Parameter, value: bool) -> None:
    context.meta["xpass.json"] = value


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


def add_to_json(**keys: object) -> None:
    """Give keys that the JSON document has even if the command is refused half way."""
    click.get_current_context().meta.setdefault("xpass.keys", {}).update(keys)


def words(key: str, /, **values: object) -> str:
    """Return a catalogue text in the locale's language."""
    return text(key, locale_language(), **values)


def show(line: str = "", *, colour: str | None = None, aside: bool = False) -> None:
    """Print for a person. An aside goes to standard error, as does everything under ``--json``."""
    click.secho(line.translate(_CONTROLS), fg=colour, err=aside or wants_json())


def say(key: str, /, **values: object) -> None:
    """Print a catalogue text, unless the command answers in JSON."""
    if not wants_json():
        show(words(key, **values))


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, unless the command answers in JSON."""
    if wants_json():
        return
    cells = [list(headings), *(["" if c is None else str(c) for c in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        show("  ".join(map(str.ljust, row, widths)).rstrip())


def show_findings(findings: Iterable[Finding], *, aside: bool = False) -> None:
    """Print findings, one a line."""
    for found in findings:
        label = words(f"report.{found.severity}")
        line = f"{label}: {found.describe(locale_language())} [{found.code}]"
        show(line, colour=_COLOURS[found.severity], aside=aside)


def finish(
    findings: Iterable[Finding] = (), *, shown: bool = False, ok: bool | None = None, **keys: object
) -> NoReturn:
    """End the command: exit 0 if it is ``ok``, which by default means no error finding, else 1.

    Under ``--json`` this writes ``ok``, ``findings`` and ``keys``; otherwise it prints the
    findings, unless they have been ``shown``.
    """
    report = Report(tuple(findings))
    ok = report.ok if ok is None else ok
    context = click.get_current_context()
    if wants_json():
        listed = [found.as_json(locale_language()) for found in report]
        document = {"ok": ok, **context.meta.get("xpass.keys", {}), **keys}
        click.echo(json.dumps({**document, "findings": listed}, indent=2, default=_as_json))
    elif not shown:
        show_findings(report)
    context.exit(0 if ok else 1)


def _as_json(value: object) -> object:
    return value.isoformat() if isinstance(value, date) else str(value)


def confirm(key: str, /, **values: object) -> bool:
    """Ask a question that needs a yes. No answer, as in a script, is a no."""
    click.echo(f"{words(key, **values)} ", nl=False, err=True)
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
