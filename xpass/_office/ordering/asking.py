"""The questions and errors that follow from what the office has ordered and what waits in it.

They can change at any moment. So they are worked out when an application is checked, whenever its
draft is loaded, and once more in the transaction that books it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from operator import ne

from xpass._client import pairs
from xpass._client.drafts import Item
from xpass._office.comparing import doubts
from xpass._office.documents import booking
from xpass._office.people import doubles
from xpass._office.people.doubles import Applicant, Match
from xpass._office.people.names import display_name
from xpass._office.tray import overlap
from xpass._office.workstation.rules import as_the_office_rules
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, Phrase, finding
from xpass._report.questions import (
    Answers,
    answered,
    answers_in,
    concerning,
    once_each,
)
from xpass._store.ledger import Book, Row
from xpass.records import Reason
from xpass.records import _people as people

_OF_THE_LEDGER = frozenset(
    {
        *("double.possible", "double.unanswered", "double.follows", "double.foreign-image"),
        *("double.disputed", "order.reference-known", "order.other-person", "order.after-restore"),
    }
)


def by_the_ledger(book: Book, items: Sequence[Item]) -> list[Item]:
    """Return the items with what the ledger has against each in place of their findings.

    An item that is not known to follow a document follows its person's rejected or cancelled one.
    """
    found = doubles.find_doubles(book, [Applicant.of(i.application, i.follows) for i in items])
    items = [
        replace(item, follows=each.follows.serial) if each.follows else item
        for item, each in zip(items, found, strict=True)
    ]
    followed = {item.follows for item in items if item.follows}
    replaced = {item.application.replaces for item in items if item.application.replaces}
    disputed = booking.disputed(book, followed)
    unanswered = doubts.cancelled_unanswered(book, followed.union(*(each.ended for each in found)))
    referenced = doubts.made_under(book, (item.application.reference for item in items))
    earlier, marks = doubts.by_serial(book, followed | replaced), doubles.recall(book, replaced)
    restored = doubts.restored_at(book)

    def against(item: Item, each: doubles.Doubles) -> Iterator[Finding]:
        application = item.application
        yield from (_on_live(item, match) for match in each.live)
        if item.follows in disputed:
            yield finding("double.disputed", serial=item.follows)
        elif each.follows:
            yield finding("double.follows", document=_described("double.ended", each.follows))
        ended = (item.follows or "", *each.ended)
        for row in {r.serial: r for one in ended for r in unanswered.get(one, ())}.values():
            yield _on_document("double.unanswered", item, row, None)
        known = referenced.get(application.reference or "")
        if faulty := earlier.get(application.replaces or ""):
            yield from _on_the_holder(item, faulty, marks.get(faulty.serial, ()))
        elif (
            known and known.serial != application.serial and not (each.live or application.replaces)
        ):
            yield _on_document("order.reference-known", item, known, "referenz")
        if restored:
            yield from _on_the_gap(item, restored, earlier)

    return [
        replace(item, findings=tuple(against(item, each)))
        for item, each in zip(items, found, strict=True)
    ]


def _on_live(item: Item, match: Match) -> Finding:
    if match.by in ("photo", "image"):
        own = people.image_marks(item.application)
        column = next(column for column, mark in own.items() if mark.digest == match.mark)
        return finding("double.foreign-image", field=column, serial=match.serial)
    named = [_described(f"double.by-{match.by}", match)]
    subjects = (item.subject, match.subject or match.serial)
    return pairs.double("double.possible", *subjects, match.serial, documents=named)


def _described(key: str, match: Match) -> Phrase:
    day = match.ordered_at.astimezone().date()
    return Phrase(key, serial=match.serial, day=day, state=Phrase(f"state.{match.state}"))


def _on_document(code: str, item: Item, row: Row, column: str | None) -> Finding:
    day, state = row.entered_at.astimezone().date(), Phrase(f"state.{row.state}")
    values = {"field": column, "serial": row.serial, "day": day, "state": state}
    return pairs.double(code, item.subject, row.serial, row.serial, **values)


def _on_the_holder(item: Item, faulty: Row, theirs: Sequence[people.Mark]) -> Iterator[Finding]:
    """Ask if a complaint names another person's document, as far as the ledger knows its holder.

    Correcting one of the names or the birth date, with the same photo, needs no question.
    """
    own, application = people.marks_of(item.application), item.application.without_images
    photos = {mark.digest for mark in theirs if mark.trait is people.Trait.PHOTO}
    name = display_name(application)
    now = (*name.partition(", ")[::2], str(application.birth_date))
    printed = (*str(faulty.name).partition(", ")[::2], faulty.birth_date)
    corrects = application.reason is Reason.DATA and any(mark.digest in photos for mark in own)
    corrects &= sum(map(ne, now, printed)) == 1
    if own and theirs and not (corrects or people.is_one_person(own, theirs)):
        asked = finding(
            "order.other-person",
            field="reklamiert",
            faulty=faulty.serial,
            holder=_person(faulty.name, faulty.birth_date),
            applicant=_person(name, application.birth_date),
        )
        yield concerning(asked, item.subject)


def _person(name: str, born: object) -> Phrase:
    day = ".".join(reversed(str(born).split("-"))) if born else "?"
    return Phrase("order.person", name=name, born=day)


def _on_the_gap(item: Item, restored: datetime, earlier: Mapping[str, Row]) -> Iterator[Finding]:
    """Ask about an application that existed before the restore, so may have been ordered."""
    before = earlier.get(item.follows or item.application.replaces or "")
    day = restored.astimezone().date()
    if item.application.without_images.applied_on <= day and not (
        before and before.entered_at > restored
    ):
        yield concerning(finding("order.after-restore", day=day), item.subject, restored)


def _among_themselves(items: Sequence[Item]) -> Iterator[list[Finding]]:
    """Drafts that were prepared apart may be shown and signed together."""
    earlier = people.earlier_places([people.marks_of(item.application) for item in items])
    for item, places in zip(items, earlier, strict=True):
        yield [
            pairs.double(
                "double.possible",
                *(item.subject, other.subject, other.serial),
                documents=[Phrase("double.in-draft", serial=other.serial)],
            )
            for other in (items[place] for place in places)
        ]


def lasting(item: Item) -> list[Finding]:
    """Return the findings of an item that are not worked out anew."""
    renewed = _OF_THE_LEDGER if item.tray_id else _OF_THE_LEDGER | overlap.CODES
    return [found for found in item.findings if found.code not in renewed]


def asked_again(
    station: Workstation, book: Book, items: Sequence[Item], answers: Answers
) -> list[Item]:
    """Return the items of drafts as things are now. A yes that still fits stays in force."""
    fresh = by_the_ledger(book, items)
    for place, column, other in pairs.shared_images(dict(enumerate(i.application for i in items))):
        fault = finding("double.foreign-image", field=column, serial=items[other].serial)
        fresh[place] = replace(fresh[place], findings=(*fresh[place].findings, fault))
    in_tray = overlap.by_the_tray(station, book, items)
    result = []
    for item, new, waiting, among in zip(
        items, fresh, in_tray, _among_themselves(items), strict=True
    ):
        findings = once_each((*lasting(item), *new.findings, *waiting))
        # In a crowd with one name, the others in this draft would be further questions each time.
        if sum(found.code in pairs.SAME_PERSON for found in findings) < people.MOST_MATCHES:
            findings = once_each((*findings, *among))
        findings = answered(as_the_office_rules(station, findings), answers_in(item.findings))
        result.append(replace(new, findings=answered(findings, answers)))
    return result
