"""Commands that list what needs a person, and decide a case."""

from datetime import timedelta
from functools import partial
from typing import Any, NoReturn

import click

from xpass._cli.list_options import branch_filter
from xpass._cli.opening import open_office
from xpass._cli.options import accept_option, as_days, command
from xpass._cli.output import answer, booked, say, show, show_table, when, words
from xpass._cli.questions import asking
from xpass._json.following import AttentionResult, ClosedCasesResult
from xpass._report import locale_language
from xpass.results import Action, Case, Decision


@command("help.attention")
@click.option("--strict", is_flag=True, help=words("case.help-strict"))
@click.option("--postponed", is_flag=True, help=words("help.postponed"))
@branch_filter
def attention(strict: bool, postponed: bool, branch: str | None) -> None:
    waiting = open_office().attention(branch=branch, postponed=postponed)
    for each in waiting.cases:
        _show(each)
    count = sum(each.until is None for each in waiting.cases)
    say("cli.how-to-decide" if waiting.cases else "cli.all-quiet", count=count)
    answer(AttentionResult.of(waiting, ok=not (strict and count)))


def _show(one: Case) -> None:
    title = words(f"case_kind.{one.kind}")
    heading = words("case.heading", title=title, since=when(one.since), id=one.id)
    show(heading, colour="yellow", impersonal=True)
    if one.serials:
        show(f"  {words('case.documents', serials=one.serials)}", impersonal=True)
    if one.until:
        show(f"  {words('cli.postponed', time=when(one.until))}", impersonal=True)
    show(f"  {' '.join(one.message(locale_language()).splitlines())}")
    for decision in one.decisions:
        show(f"  - {decision.label(locale_language())}: {_as_typed(one, decision)}")
    show()


def _as_typed(one: Case, decision: Decision) -> str:
    """Return what follows ``xpass case decide ID`` for this decision."""
    serials = ["SERIAL..."] if len(decision.serials) > 1 else decision.serials
    if 1 < len(decision.serials) < len(one.serials):
        serials = ["|".join(decision.serials)]
    note = ["--note TEXT"] if decision.needs_note else []
    days = ["--remind-after DAYS"] if decision.action is Action.POSTPONE else []
    return " ".join([decision.action, *serials, *note, *days])


case = click.Group("case", help=words("help.case"))

_ID = click.argument("name", metavar="ID")
_REMIND = click.option(
    "--remind-after",
    metavar="DAYS",
    type=click.IntRange(1, 3650),
    callback=as_days,
    help=words("case.help-remind"),
)


@command("help.case-decide", case, clerk=True)
@_ID
@click.argument("action", metavar="ACTION", type=click.Choice([one.value for one in Action]))
@click.argument("serials", metavar="[SERIAL]...", nargs=-1)
@click.option("--note", help=words("help.cancel-reason"))
@_REMIND
@accept_option
def decide(name: str, action: str, serials: tuple[str, ...], **how: Any) -> None:
    _decide(name, action, *serials, **how)


@command("case.help-close", case, clerk=True)
@_ID
@click.option("--note", required=True, help=words("help.cancel-reason"))
@_REMIND
@accept_option
def close(name: str, **how: Any) -> None:
    _decide(name, Action.POSTPONE if how["remind_after"] else Action.CLOSE, **how)


def _decide(name: str, action: str, *serials: str, accept: tuple[str, ...], **how: Any) -> NoReturn:
    book = partial(open_office().decide, name, action, *serials, **how)
    booked(asking(lambda accepted: book(accept=accepted), accept))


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
