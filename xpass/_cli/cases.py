"""Commands that list what needs a person, and close a case."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import click

from xpass._cli.office_option import clerk_option, office_option, open_office
from xpass._cli.output import (
    answer,
    finish,
    json_option,
    say,
    show,
    show_table,
    wants_json,
    words,
)
from xpass._json.following import AttentionResult, ClosedCasesResult
from xpass._report import locale_language
from xpass._results.cases import Case


@click.command(help=words("help.attention"))
@click.option("--strict", is_flag=True, help=words("case.help-strict"))
@office_option
@json_option
def attention(strict: bool, folder: Path | None) -> None:
    """List what waits for the clerk."""
    waiting = open_office(folder).attention()
    if not wants_json():
        _show_cases(waiting.cases)
    say("case.how-to-close" if waiting.cases else "cli.all-quiet", count=len(waiting.cases))
    answer(AttentionResult.of(waiting, ok=not (strict and waiting.cases)))


def _show_cases(cases: Sequence[Case]) -> None:
    for each in cases:
        title = words(f"case_kind.{each.kind}")
        since = each.since.astimezone()
        heading = words("case.heading", title=title, since=since, id=each.id)
        show(heading, colour="yellow", impersonal=True)
        if each.serials:
            show(f"  {words('case.documents', serials=each.serials)}", impersonal=True)
        show(f"  {' '.join(each.message(locale_language()).splitlines())}")
        show()


@click.group(help=words("help.case"))
def case() -> None:
    """Close cases."""


@case.command(help=words("case.help-close"))
@click.argument("name", metavar="ID")
@click.option("--note", required=True, help=words("help.cancel-reason"))
@click.option(
    "--remind-after", metavar="DAYS", type=click.IntRange(1, 3650), help=words("case.help-remind")
)
@office_option
@clerk_option
@json_option
def close(name: str, note: str, remind_after: int | None, folder: Path | None) -> None:
    """Close a case."""
    span = None if remind_after is None else timedelta(days=remind_after)
    open_office(folder).close_case(name, note, remind_after=span)
    say("cli.booked")
    finish()


@case.command(help=words("case.help-closed"))
@click.option(
    "--days",
    default=90,
    show_default=True,
    type=click.IntRange(0, 36_500),
    help=words("case.help-days"),
)
@office_option
@json_option
def closed(days: int, folder: Path | None) -> None:
    """List closed cases."""
    found = open_office(folder).closed_cases(timedelta(days=days))
    rows = (
        (
            words("cli.time", time=each.at.astimezone()),
            each.id,
            words(f"case_kind.{each.kind}"),
            each.clerk,
            " ".join(each.serials),
            each.until and words("cli.time", time=each.until.astimezone()),
            " ".join(each.note.splitlines()),
        )
        for each in found
    )
    show_table(words("case.closed-headings").split("|"), rows)
    answer(ClosedCasesResult.build(closed=found))
