"""Commands for the producer's replies."""

from collections import Counter
from functools import partial
from pathlib import Path

import click

from xpass._cli.opening import open_office
from xpass._cli.options import PATH, accept_option, command, yes_option
from xpass._cli.output import answer, booked, say, words
from xpass._cli.questions import asking
from xpass._json.following import ReceiveResult
from xpass._json.upkeep import FileResult
from xpass._report import InputError, Phrase, finding
from xpass._results.replies import Receipt

_ID = click.argument("number", metavar="ID", type=int)


@command("help.receive", clerk=True)
@click.argument("files", metavar="[FILE]...", nargs=-1, type=PATH)
def receive(files: tuple[Path, ...]) -> None:
    receipts = open_office().receive(*files)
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


reply = click.Group("reply", help=words("help.reply"))


@command("help.reply-assign", reply, clerk=True)
@_ID
@click.argument("order")
@yes_option
@accept_option
def assign(number: int, order: str, yes: bool, accept: tuple[str, ...]) -> None:
    book = partial(open_office().assign_reply, number, order)
    booked(asking(lambda accepted: book(accept=accepted), accept, prompt=not yes))


@command("help.reply-dismiss", reply, clerk=True)
@_ID
def dismiss(number: int) -> None:
    open_office().dismiss_reply(number)
    booked()


@command("help.reply-reopen", reply, clerk=True)
@_ID
def reopen(number: int) -> None:
    booked(open_office().reopen_reply(number))


@command("help.reply-save", reply)
@_ID
@click.argument("file", type=PATH)
def save(number: int, file: Path) -> None:
    if file.exists():
        raise InputError(finding("cli.exists", file=str(file)))
    file.write_bytes(open_office().signed_reply(number))
    say("cli.written", file=file)
    answer(FileResult.build(file=file.absolute()))
