"""Commands for what the clerk books by hand."""

import sys

import click

from xpass._cli.opening import open_office
from xpass._cli.options import accept_option, command, serials_argument
from xpass._cli.output import answer, booked, say, show, words
from xpass._cli.questions import asking
from xpass._json.following import GoodsInResult
from xpass._tables import decode


@command("help.goods-in", clerk=True)
@click.argument("serials", metavar="[SERIAL]...", nargs=-1)
@click.option(
    "--delivery-note", "notes", metavar="NUMBER", multiple=True, help=words("parcel.help-note")
)
def goods_in(serials: tuple[str, ...], notes: tuple[str, ...]) -> None:
    parcel = open_office().goods_in(*(serials or _scan()), delivery_note=notes)
    say("cli.received", count=len(parcel.received))
    answer(GoodsInResult.of(parcel))


def _scan() -> list[str]:
    """Read serials up to the end of the input or, at a terminal, an empty line."""
    if not sys.stdin.isatty():
        return decode(sys.stdin.buffer.read()).text.replace(",", " ").replace(";", " ").split()
    show(words("cli.scan"), aside=True)
    serials: list[str] = []
    while line := sys.stdin.readline().split():
        serials += line
    return serials


@command("help.hand-over", clerk=True)
@serials_argument
@accept_option
def hand_over(serials: tuple[str, ...], accept: tuple[str, ...]) -> None:
    office = open_office()
    booked(asking(lambda accepted: office.hand_over(*serials, accept=accepted), accept))


@command("help.cancel", clerk=True)
@serials_argument
@click.option("--reason", help=words("help.cancel-reason"))
@click.option("--reorder", is_flag=True, help=words("help.cancel-reorder"))
def cancel(serials: tuple[str, ...], reason: str | None, reorder: bool) -> None:
    booked(open_office().cancel(*serials, reason=reason, reorder=reorder))


@command("help.dismiss", clerk=True)
@serials_argument
def dismiss(serials: tuple[str, ...]) -> None:
    open_office().dismiss_rejection(*serials)
    booked()


@command("help.undo", clerk=True)
@serials_argument
def undo(serials: tuple[str, ...]) -> None:
    booked(open_office().undo(*serials))
