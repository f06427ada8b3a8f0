"""Commands for what the clerk books by hand."""

import sys
from pathlib import Path

import click

from xpass._cli.office_option import clerk_option, office_option, open_office
from xpass._cli.output import answer, finish, json_option, say, show, words
from xpass._cli.questions import accept_option, asking
from xpass._json.following import GoodsInResult
from xpass._tables import decode

_SERIALS = click.argument("serials", metavar="SERIAL...", nargs=-1, required=True)


@click.command("goods-in", help=words("help.goods-in"))
@click.argument("serials", metavar="[SERIAL]...", nargs=-1)
@click.option(
    "--delivery-note", "notes", metavar="NUMBER", multiple=True, help=words("parcel.help-note")
)
@office_option
@clerk_option
@json_option
def goods_in(serials: tuple[str, ...], notes: tuple[str, ...], folder: Path | None) -> None:
    """Book a parcel."""
    office = open_office(folder)
    parcel = office.goods_in(*(serials or _scan()), delivery_note=notes)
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


@click.command("hand-over", help=words("help.hand-over"))
@_SERIALS
@accept_option
@office_option
@clerk_option
@json_option
def hand_over(serials: tuple[str, ...], accept: tuple[str, ...], folder: Path | None) -> None:
    """Book a hand-over."""
    office = open_office(folder)
    report = asking(lambda accepted: office.hand_over(*serials, accept=accepted), accept)
    say("cli.booked")
    finish(report)


@click.command(help=words("help.cancel"))
@_SERIALS
@click.option("--reason", help=words("help.cancel-reason"))
@click.option("--reorder", is_flag=True, help=words("help.cancel-reorder"))
@office_option
@clerk_option
@json_option
def cancel(
    serials: tuple[str, ...], reason: str | None, reorder: bool, folder: Path | None
) -> None:
    """Book a cancellation."""
    report = open_office(folder).cancel(*serials, reason=reason, reorder=reorder)
    say("cli.booked")
    finish(report)


@click.command(help=words("help.dismiss"))
@_SERIALS
@office_option
@clerk_option
@json_option
def dismiss(serials: tuple[str, ...], folder: Path | None) -> None:
    """Mark rejections as dealt with."""
    open_office(folder).dismiss_rejection(*serials)
    say("cli.booked")
    finish()


@click.command(help=words("help.undo"))
@_SERIALS
@office_option
@clerk_option
@json_option
def undo(serials: tuple[str, ...], folder: Path | None) -> None:
    """Take a booking back."""
    report = open_office(folder).undo(*serials)
    say("cli.booked")
    finish(report)
