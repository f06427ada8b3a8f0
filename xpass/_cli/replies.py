"""Commands for the producer's replies."""

from collections import Counter
from functools import partial
from pathlib import Path

import click

from xpass._cli.office_option import clerk_option, office_option, open_office
from xpass._cli.output import (
    answer,
    finish,
    json_option,
    say,
    words,
)
from xpass._cli.questions import accept_option, asking
from xpass._json.following import ReceiveResult
from xpass._report import InputError, Phrase, finding
from xpass._results.replies import Receipt

_ID = click.argument("number", metavar="ID", type=int)


@click.command(help=words("help.receive"))
@click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(path_type=Path))
@office_option
@clerk_option
@json_option
def receive(files: tuple[Path, ...], folder: Path | None) -> None:
    """Verify and book replies."""
    receipts = open_office(folder).receive(*files)
    for receipt in receipts:
        show_receipt(receipt)
    if not receipts:
        say("cli.no-replies")
    answer(ReceiveResult.of_each(receipts))


def show_receipt(receipt: Receipt) -> None:
    """Print what became of a reply, and the producer's reasons."""
    if receipt.file is None and receipt.result == "refused":
        say("console.nothing-fetched")
        return
    counts = Counter(outcome.state for outcome in receipt.outcomes.values())
    say(
        f"cli.reply-{receipt.result}",
        file=Path(receipt.file or "").name,
        order=receipt.reply and receipt.reply.order_number,
        states=[
            Phrase("cli.count", count=n, state=Phrase(f"state.{s}")) for s, n in counts.items()
        ],
    )
    for serial, outcome in receipt.outcomes.items():
        if outcome.reason:
            state = Phrase(f"state.{outcome.state}")
            say("cli.outcome", serial=serial, state=state, reason=outcome.reason)


@click.group(help=words("help.reply"))
def reply() -> None:
    """Decide on held replies."""


@reply.command(help=words("help.reply-assign"))
@_ID
@click.argument("order")
@click.option("--yes", is_flag=True, help=words("help.yes"))
@accept_option
@office_option
@clerk_option
@json_option
def assign(
    number: int, order: str, yes: bool, accept: tuple[str, ...], folder: Path | None
) -> None:
    """Book a held reply on an order."""
    book = partial(open_office(folder).assign_reply, number, order)
    report = asking(lambda accepted: book(accept=accepted), accept, prompt=not yes)
    say("cli.booked")
    finish(report)


@reply.command(help=words("help.reply-dismiss"))
@_ID
@office_option
@clerk_option
@json_option
def dismiss(number: int, folder: Path | None) -> None:
    """Keep a held reply without booking it."""
    open_office(folder).dismiss_reply(number)
    say("cli.booked")
    finish()


@reply.command(help=words("help.reply-reopen"))
@_ID
@office_option
@clerk_option
@json_option
def reopen(number: int, folder: Path | None) -> None:
    """Hold a reply again."""
    report = open_office(folder).reopen_reply(number)
    say("cli.booked")
    finish(report)


@reply.command(help=words("help.reply-save"))
@_ID
@click.argument("file", type=click.Path(path_type=Path))
@office_option
@json_option
def save(number: int, file: Path, folder: Path | None) -> None:
    """Write a reply as it was received."""
    if file.exists():
        raise InputError(finding("cli.exists", file=str(file)))
    file.write_bytes(open_office(folder).signed_reply(number))
    say("cli.written", file=file)
    finish(file=file.absolute())
