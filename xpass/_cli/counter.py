"""Commands for what the clerk books by hand."""

import sys
from functools import partial
from itertools import takewhile

import click

from xpass import _scans as scans
from xpass._cli.opening import open_office
from xpass._cli.options import accept_option, command, serials_argument
from xpass._cli.output import answer, booked, say, show, words
from xpass._cli.questions import asking
from xpass._json.following import GoodsInResult
from xpass.results import Collector


@command("help.goods-in", clerk=True)
@click.argument("serials", metavar="[SERIAL]...", nargs=-1)
@click.option(
    "--delivery-note", "notes", metavar="NUMBER", multiple=True, help=words("parcel.help-note")
)
@click.option("--parcel", is_flag=True, help=words("help.parcel"))
@click.option("--single", is_flag=True, help=words("help.single"))
def goods_in(serials: tuple[str, ...], notes: tuple[str, ...], parcel: bool, single: bool) -> None:
    if parcel and single:
        raise click.UsageError(words("cli.parcel-or-single"))
    arrived = open_office().goods_in(
        *(serials or _scan()), delivery_note=notes, parcel=parcel if parcel or single else None
    )
    say("cli.received", count=len(arrived.received))
    answer(GoodsInResult.of(arrived))


def _scan() -> list[str]:
    """Return the text up to the end of the input or, at a terminal, an empty line, if any."""
    if sys.stdin.isatty():
        show(words("cli.scan"), aside=True)
        text = "".join(takewhile(str.strip, sys.stdin))
    else:
        text = scans.text_of(sys.stdin.buffer)
    return [text] if text.strip() else []


@command("help.hand-over", clerk=True)
@serials_argument
@click.option(
    "--collected-by",
    type=click.Choice([one.value for one in Collector]),
    default=Collector.HOLDER.value,
    help=words("help.collected-by"),
)
@accept_option
def hand_over(serials: tuple[str, ...], collected_by: str, accept: tuple[str, ...]) -> None:
    book = partial(open_office().hand_over, *serials, collected_by=collected_by)
    booked(asking(lambda accepted: book(accept=accepted), accept))


@command("help.void", clerk=True)
@serials_argument
@click.option("--reason", required=True, help=words("help.cancel-reason"))
def void(serials: tuple[str, ...], reason: str) -> None:
    booked(open_office().void(*serials, reason=reason))


@command("help.keep", clerk=True)
@serials_argument
def keep(serials: tuple[str, ...]) -> None:
    booked(open_office().keep(*serials))


@command("help.lose", clerk=True)
@serials_argument
@click.option("--reason", help=words("help.cancel-reason"))
def lose(serials: tuple[str, ...], reason: str | None) -> None:
    open_office().lose(*serials, reason=reason)
    booked()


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
@click.option(
    "--event", "events", metavar="ID", type=int, multiple=True, help=words("help.undo-event")
)
def undo(serials: tuple[str, ...], events: tuple[int, ...]) -> None:
    booked(open_office().undo(*serials, events=events or None))
