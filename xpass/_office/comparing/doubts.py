"""The questions and errors that follow from what the ledger knows of an application's person."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from operator import ne

from xpass._client import pairs
from xpass._client.drafts import Item
from xpass._office.documents import applications, succession
from xpass._office.people import doubles
from xpass._office.people.doubles import Applicant, Match
from xpass._office.people.names import display_name
from xpass._office.workstation.settings import Deadlines
from xpass._report import Finding, Phrase, finding
from xpass._report.questions import concerning
from xpass._store import cases, history
from xpass._store.schema import authorities, documents
from xpass._store.transaction import Row, Transaction
from xpass.records import _people as people
from xpass.records._case_kinds import CaseKind
from xpass.records._states import NEVER_MADE, UNSHIPPED, State

ENDED_BEFORE = ("double.ended-before", "double.rejected-before")
"""The findings on a document that was never made, and was for another application of the person."""


def _cancelled_unanswered(tx: Transaction, serials: Collection[str]) -> dict[str, list[Row]]:
    """Return for each document those of its line that the producer may still make.

    They were cancelled before any reply came. Their order may lie in an outbox or a vendor's queue.
    """
    related = {row.serial: row for row in applications.relatives(tx, serials)}
    cancelled = (serial for serial, row in related.items() if row.state == State.CANCELLED)
    unanswered = {
        serial
        for serial, lines in history.in_force(tx, cancelled).items()
        if lines[0].event == State.QUEUED and not any(line.reply for line in lines)
    }
    found: dict[str, list[Row]] = {}
    for serial in serials if unanswered else ():
        earlier: str | None = serial
        while earlier in related:
            if earlier in unanswered:
                found.setdefault(serial, []).append(related[earlier])
            earlier = related[earlier].predecessor
    return found


def _made_under(tx: Transaction, references: Iterable[str | None]) -> dict[str, Row]:
    """Return by reference the latest document that was neither rejected nor cancelled."""
    rows = tx.rows_in(documents.c.reference, filter(None, references))
    made = (row for row in rows if row.state not in NEVER_MADE)
    return {row.reference: row for row in sorted(made, key=lambda r: (r.entered_at, r.serial))}


def _by_serial(tx: Transaction, serials: Iterable[str]) -> dict[str, Row]:
    """Return those of these documents that the ledger has."""
    return {row.serial: row for row in tx.rows_in(documents.c.serial, serials)}


def _restored_at(tx: Transaction) -> datetime | None:
    """Return when the ledger was last restored. It may lack orders from before that."""
    (own,) = tx.rows(authorities)
    return datetime.fromtimestamp(own.generation / 1000, UTC) if own.generation else None


def _missing(tx: Transaction, serials: Collection[str], allowed: Deadlines) -> set[str]:
    """Return the documents that a parcel lacked, or that should have come by now."""
    missed = {row.serial for row in cases.concerns_about(tx, CaseKind.MISSING_FROM_PARCEL, serials)}

    def is_missing(row: Row) -> bool:
        if row.state == State.SHIPPED:
            return row.serial in missed or tx.now - row.changed_at >= timedelta(
                allowed.arrival_days
            )
        return row.state in UNSHIPPED and tx.now - row.entered_at > timedelta(allowed.shipping_days)

    return {serial for serial, row in _by_serial(tx, serials).items() if is_missing(row)}


def by_the_ledger(tx: Transaction, items: Sequence[Item], allowed: Deadlines) -> list[Item]:
    """Return the items with what the ledger has against each in place of their findings."""
    found = doubles.find_doubles(tx, [Applicant.of(i.application, i.follows) for i in items])
    followed = {item.follows for item in items if item.follows}
    replaced = {item.application.replaces for item in items if item.application.replaces}
    alike = {match.serial for each in found for match in each.ended}
    earlier, marks = _by_serial(tx, followed | replaced | alike), doubles.recall(tx, replaced)
    coming = succession.may_come(tx, [earlier[s] for s in earlier.keys() - replaced])
    with_a_past = (
        s for s, row in earlier.items() if row.predecessor or row.state == State.CANCELLED
    )
    unanswered = _cancelled_unanswered(tx, (followed | alike).intersection(with_a_past))
    missing = _missing(tx, {match.serial for each in found for match in each.live}, allowed)
    referenced = _made_under(tx, (item.application.reference for item in items))
    restored = _restored_at(tx)

    def against(item: Item, each: doubles.Doubles) -> Iterator[Finding]:
        application = item.application
        yield from (_on_live(item, match, match.serial in missing) for match in each.live)
        if item.follows in coming:
            yield coming[item.follows]
        for match in each.ended:
            if match.serial in coming:
                yield _on_document("double.may-come", item, earlier[match.serial], None)
            else:
                is_case = match.state == State.REJECTED and not earlier[match.serial].dismissed
                yield succession.about(ENDED_BEFORE[is_case], earlier[match.serial], None)
        ended = (item.follows or "", *(match.serial for match in each.ended))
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

    return [item.having(against(item, each)) for item, each in zip(items, found, strict=True)]


def _on_live(item: Item, match: Match, missing: bool) -> Finding:
    if match.by in ("photo", "image"):
        own = people.image_marks(item.application)
        column = next(column for column, mark in own.items() if mark.digest == match.mark)
        return finding("double.foreign-image", field=column, serial=match.serial)
    named = [_described(f"double.by-{match.by}", match)]
    subjects = (item.subject, match.subject or match.serial)
    asked = pairs.double("double.possible", *subjects, match.serial, documents=named)
    if missing:
        named = [Phrase("double.missing", document=named[0])]
        return asked.replace(values=asked.values | {"documents": named, "missing": match.serial})
    return asked


def _described(key: str, match: Match) -> Phrase:
    day = match.ordered_at.astimezone().date()
    return Phrase(key, serial=match.serial, day=day, state=Phrase(f"state.{match.state}"))


def _on_document(code: str, item: Item, row: Row, column: str | None) -> Finding:
    day, state = row.entered_at.astimezone().date(), Phrase(f"state.{row.state}")
    values = {"field": column, "serial": row.serial, "day": day, "state": state}
    return pairs.double(code, item.subject, row.serial, row.serial, **values)


def _on_the_holder(item: Item, faulty: Row, theirs: Sequence[people.Mark]) -> Iterator[Finding]:
    """Ask if a complaint names another person's document, as far as the ledger knows its holder.

    With the same photo, other given names or else another family name and birth date are only a
    difference from the faulty document.
    """
    own, application = people.marks_of(item.application), item.application.without_images
    photos = {mark.digest for mark in theirs if mark.trait is people.Trait.PHOTO}
    name = display_name(application)
    now = (*name.partition(", ")[::2], str(application.birth_date))
    printed = (*str(faulty.name).partition(", ")[::2], faulty.birth_date)
    corrects = any(mark.digest in photos for mark in own)
    corrects &= sum(map(ne, now, printed)) == 1 or now[1] == printed[1]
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
