"""Commands that list what needs a person, and close a case."""

from datetime import timedelta

import click

from xpass._cli.opening import open_office
from xpass._cli.options import command
from xpass._cli.output import answer, booked, say, show, show_table, when, words
from xpass._json.following import AttentionResult, ClosedCasesResult
from xpass._report import locale_language


@command("help.attention")
@click.option("--strict", is_flag=True, help=words("case.help-strict"))
def attention(strict: bool) -> None:
    waiting = open_office().attention()
    for each in waiting.cases:
        title = words(f"case_kind.{each.kind}")
        since = each.since.astimezone()
        heading = words("case.heading", title=title, since=since, id=each.id)
        show(heading, colour="yellow", impersonal=True)
        if each.serials:
            show(f"  {words('case.documents', serials=each.serials)}", impersonal=True)
        show(f"  {' '.join(each.message(locale_language()).splitlines())}")
        show()
    say("case.how-to-close" if waiting.cases else "cli.all-quiet", count=len(waiting.cases))
    answer(AttentionResult.of(waiting, ok=not (strict and waiting.cases)))


case = click.Group("case", help=words("help.case"))


@command("case.help-close", case, clerk=True)
@click.argument("name", metavar="ID")
@click.option("--note", required=True, help=words("help.cancel-reason"))
@click.option(
    "--remind-after", metavar="DAYS", type=click.IntRange(1, 3650), help=words("case.help-remind")
)
def close(name: str, note: str, remind_after: int | None) -> None:
    span = None if remind_after is None else timedelta(days=remind_after)
    open_office().close_case(name, note, remind_after=span)
    booked()


@command("case.help-closed", case)
@click.option(
    "--days",
    default=90,
    show_default=True,
    type=click.IntRange(0, 36_500),
    help=words("case.help-days"),
)
def closed(days: int) -> None:
    found = open_office().closed_cases(timedelta(days=days))
    rows = (
        (
            when(each.at),
            each.id,
            words(f"case_kind.{each.kind}"),
            each.clerk,
            " ".join(each.serials),
            each.until and when(each.until),
            " ".join(each.note.splitlines()),
        )
        for each in found
    )
    show_table(words("case.closed-headings").split("|"), rows)
    answer(ClosedCasesResult.build(closed=found))
