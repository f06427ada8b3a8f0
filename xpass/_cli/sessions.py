"""Who is signed in to the served desk."""

import click

from xpass._cli.opening import open_office
from xpass._cli.options import command
from xpass._cli.output import answer, say, show_table, when, words
from xpass._json.upkeep import EndedSessionsResult, SessionsResult
from xpass._report import finding
from xpass._results.upkeep import DeskSession

session = click.Group("session", help=words("help.session"))


@command("login.help-list", session, "list")
def list_sessions() -> None:
    found = open_office(flush=False).sessions()
    if found:
        show_table(words("login.headings").split("|"), map(_row, found))
    else:
        say("login.nobody")
    answer(SessionsResult.build(sessions=found))


def _row(one: DeskSession) -> tuple[str | None, ...]:
    return when(one.started_at), one.clerk, " ".join(one.rights), one.branch, when(one.ends_at)


@command("login.help-end", session)
@click.argument("clerk", required=False)
@click.option("--all", "everybody", is_flag=True, help=words("login.help-all"))
def end(clerk: str | None, everybody: bool) -> None:
    if everybody == (clerk is not None):
        raise click.UsageError(words("login.whom"))
    count = open_office(flush=False).end_sessions(clerk)
    if not (count or everybody):
        answer(EndedSessionsResult.build([finding("login.not-signed-in")]))
    say("login.sessions-ended", count=count)
    answer(EndedSessionsResult.build(ended=count))
