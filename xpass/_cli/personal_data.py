"""``xpass person``: showing and erasing what is held of one person."""

import click

from xpass._cli.evidence import show_accesses
from xpass._cli.opening import open_office
from xpass._cli.options import command, yes_option
from xpass._cli.output import answer, refuse, say, show, words
from xpass._cli.questions import confirm
from xpass._cli.tracking import show_columns, show_documents, show_history
from xpass._json.upkeep import ErasureResult, PersonResult
from xpass._office.documents.access import unshown
from xpass._report import finding

_WHO = click.argument("who", metavar="SERIAL|REFERENCE|NAME BIRTH-DATE", nargs=-1, required=True)


person = click.Group("person", help=words("help.person"))


@command("personal.help-show", person, "show", clerk=True)
@_WHO
def show_person(who: tuple[str, ...]) -> None:
    held = open_office().person(" ".join(who))
    show(" ".join(filter(None, (held.name, held.birth_date))))
    for document in held.documents:
        show()
        show_documents([document])
        if document.reference:
            say("personal.reference", reference=document.reference)
        show_history([event for event in held.events if event.serial == document.serial])
    if own_lines := [event for event in held.events if event.serial is None]:
        show_history(own_lines)
    for waiting in held.applications:
        files = {column: "\n".join(names) for column, names in waiting.files.items()}
        show_columns(words("personal.waiting", id=waiting.id), {**waiting.cells, **files})
    for serial, cells in held.stored.items():
        show_columns(words("personal.stored", serial=serial), cells)
    for key, excerpt in held.slips.items():
        show(f"\n{words('personal.slip', key=key)}\n{excerpt}")
    if held.drafts:
        say("personal.drafts", keys=held.drafts)
    for note in held.notes:
        say("personal.note", note=note)
    if held.accesses:
        show()
        show_accesses(held.accesses)
    answer(PersonResult.of(held))


@command("personal.help-erase", person, clerk=True)
@_WHO
@yes_option
def erase(who: tuple[str, ...], yes: bool) -> None:
    office, term = open_office(), " ".join(who)
    if not yes:
        held = office.person(term)
        if not confirm(
            "personal.erase",
            name=" ".join(filter(None, (held.name, held.birth_date))) or term,
            serials=[document.serial for document in held.documents] or "-",
            waiting=len(held.applications),
            drafts=len(held.drafts),
        ):
            refuse(finding("personal.declined"))
    with unshown():
        erased = office.erase_person(term)
    say("personal.erased")
    answer(ErasureResult.of_person(erased))
