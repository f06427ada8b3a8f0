"""``xpass person``: showing and erasing what is held of one person."""

from collections.abc import Mapping
from pathlib import Path

import click

from xpass._cli.office_option import clerk_option, office_option, open_office
from xpass._cli.output import answer, confirm, finish, json_option, say, show, wants_json, words
from xpass._cli.tracking import show_documents, show_history
from xpass._json.upkeep import ErasureResult, PersonResult
from xpass._report import finding

_WHO = click.argument("who", metavar="SERIAL|REFERENCE|NAME BIRTH-DATE", nargs=-1, required=True)


@click.group(help=words("help.person"))
def person() -> None:
    """Group the two commands."""


@person.command("show", help=words("personal.help-show"))
@_WHO
@office_option
@json_option
def show_person(who: tuple[str, ...], folder: Path | None) -> None:
    """Print all that is held of a person."""
    held = open_office(folder).person(" ".join(who))
    if not wants_json():
        show(" ".join(filter(None, (held.name, held.birth_date))))
        for document in held.documents:
            show()
            show_documents([document])
            if document.reference:
                say("personal.reference", reference=document.reference)
            show_history([event for event in held.events if event.serial == document.serial])
        for waiting in held.applications:
            files = {column: "\n".join(names) for column, names in waiting.files.items()}
            _show_columns(words("personal.waiting", id=waiting.id), {**waiting.cells, **files})
        for serial, cells in held.stored.items():
            _show_columns(words("personal.stored", serial=serial), cells)
        for key, excerpt in held.slips.items():
            show(f"\n{words('personal.slip', key=key)}\n{excerpt}")
        if held.drafts:
            say("personal.drafts", keys=held.drafts)
        for note in held.notes:
            say("personal.note", note=note)
    answer(PersonResult.of(held))


def _show_columns(heading: str, cells: Mapping[str, str]) -> None:
    show(f"\n{heading}")
    for column, text in cells.items():
        show(f"  {column:22}{' / '.join(text.splitlines())}")


@person.command(help=words("personal.help-erase"))
@_WHO
@click.option("--yes", is_flag=True, help=words("help.yes"))
@office_option
@clerk_option
@json_option
def erase(who: tuple[str, ...], yes: bool, folder: Path | None) -> None:
    """Erase a person's data."""
    office, term = open_office(folder), " ".join(who)
    if not yes:
        held = office.person(term)
        if not confirm(
            "personal.erase",
            name=" ".join(filter(None, (held.name, held.birth_date))) or term,
            serials=[document.serial for document in held.documents] or "-",
            waiting=len(held.applications),
            drafts=len(held.drafts),
        ):
            finish([finding("personal.declined")])
    erased = office.erase_person(term)
    say("personal.erased")
    answer(ErasureResult.of_person(erased))
