"""Showing two people side by side, with what is alike in them."""

from collections.abc import Iterator
from datetime import date

from xpass._report import Phrase
from xpass.records._names import Likeness
from xpass.records._people import UNREADABLE, Person, Resemblance


def side_by_side(ours: Person, theirs: Person, alike: Resemblance, *, same_file: bool) -> Phrase:
    """Return what a question about a possible double shows as ``compared``."""
    said = [Phrase(f"double.{name}") for name in _said(ours, theirs, alike)]
    said += [Phrase("double.same-file")] * same_file
    return Phrase("double.compared", ours=_described(ours), theirs=_described(theirs), alike=said)


def _described(person: Person) -> list[Phrase]:
    """Return what is known of a person, each part with its ``value``."""
    parts = person._asdict()
    if born := person.birth_date:
        try:
            parts["birth_date"] = date.fromisoformat(born)
        except ValueError:
            parts["birth_date"] = ".".join(reversed(born.split("-")))
    return [Phrase(f"double.{n.replace('_', '-')}", value=v) for n, v in parts.items() if v]


def _said(ours: Person, theirs: Person, alike: Resemblance) -> Iterator[str]:
    if alike.swapped:
        yield "names-swapped"
    else:
        (family, _, given), (other_family, _, other_given) = (
            person.name.casefold().partition(",") for person in (ours, theirs)
        )
        if alike.family:
            yield "same-family" if family == other_family else "like-family"
        if given and other_given:
            yield "same-given" if given == other_given else "like-given"
    if alike.birth_date is None:
        yield "no-date"
    elif alike.birth_date is Likeness.SLIP:
        yield "like-date"
    else:
        yield "same-date" if ours.birth_date == theirs.birth_date else "partly-date"
    if not alike.family:
        yield (
            "unread-birth-name"
            if UNREADABLE in (ours.birth_name, theirs.birth_name)
            else "same-place"
        )
