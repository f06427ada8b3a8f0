"""``xpass sandbox``: the stand-in producer answers a sandbox office."""

from pathlib import Path
from typing import Any

import click

from xpass._cli.office_option import office_option, open_office
from xpass._cli.output import finish, json_option, say, words
from xpass._json.upkeep import SandboxReply
from xpass._report import OfficeError, finding
from xpass.sandbox import Behaviour, Producer


@click.command(help=words("help.sandbox"))
@office_option
@click.option("--reject", multiple=True, metavar="SERIAL", help=words("sandbox.help-reject"))
@click.option("--by-number", is_flag=True, help=words("sandbox.help-by-number"))
@click.option("--fail", is_flag=True, help=words("sandbox.help-fail"))
@click.option("--deliver", is_flag=True, help=words("sandbox.help-deliver"))
@click.option("--defer", multiple=True, metavar="SERIAL", help=words("sandbox.help-defer"))
@click.option(
    "--parts", type=click.IntRange(min=1), default=1, metavar="N", help=words("sandbox.help-parts")
)
@click.option("--refuse", multiple=True, metavar="SERIAL", help=words("sandbox.help-refuse"))
@click.option("--silent", is_flag=True, help=words("sandbox.help-silent"))
@click.option(
    "--contradict", multiple=True, metavar="SERIAL", help=words("sandbox.help-contradict")
)
@json_option
def sandbox(folder: Path, **plan: Any) -> None:
    """Answer what is in the outbox, into the inbox."""
    office = open_office(folder)
    if not office.settings.sandbox:
        raise OfficeError(finding("sandbox.real-office", file=str(office.folder)))
    named = office.settings.transport
    office.flush()
    done = Producer(office.folder, outbox=named.outbox, inbox=named.inbox).run(Behaviour(**plan))
    replies = [SandboxReply.of(path, reply) for path, reply in done.replies.items()]
    for reply in replies:
        say(f"sandbox.wrote-{reply.kind}", **reply.model_dump())
    say("sandbox.done", taken=len(done.taken), replies=len(replies))
    if replies:
        say("sandbox.next")
    finish(done.report, taken=[str(path) for path in done.taken], replies=replies)
