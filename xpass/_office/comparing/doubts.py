"""The questions and errors that follow from what the ledger knows of an application's person."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from operator import ne

from xpass._client import pairs
from xpass._client.drafts import Item
from xpass._client.sides import side_by_side
from xpass._office.documents import applications, succession
from xpass._office.people import doubles
from xpass._office.people.doubles import Applicant, Match
from xpass._office.workstation.settings import Deadlines
from xpass._report import Finding, Phrase, finding
from xpass._report.questions import concerning
from xpass._store import cases, history
from xpass._store.people import holder_of, images_of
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
    found = [
        each._replace(ended=[match for match in each.ended if _is_theirs(item, match)])
        for item, each in zip(items, found, strict=True)
    ]
    alike = {match.serial for each in found for match in each.ended}
    earlier, images = _by_serial(tx, followed | replaced | alike), images_of(tx, replaced)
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
        live = [
            found for one in each.live for found in _on_live(tx, item, one, one.serial in missing)
        ]
        yield from pairs.told_apart(item.subject, live)
        if item.follows in coming:
            yield coming[item.follows]
        for match in each.ended:
            if match.serial in coming:
                both = _compared(item, match)
                yield _on_document(tx, "double.may-come", item, match.document, None, compared=both)
            else:
                row = earlier[match.serial]
                is_case = row.state == State.REJECTED and not row.dismissed
                yield succession.about(ENDED_BEFORE[is_case], row, None, tx.zone)
        ended = (item.follows or "", *(match.serial for match in each.ended))
        for row in {r.serial: r for one in ended for r in unanswered.get(one, ())}.values():
            yield _on_document(tx, "double.unanswered", item, row, None)
        known = referenced.get(application.reference or "")
        if faulty := earlier.get(application.replaces or ""):
            yield from _on_the_holder(item, faulty, images.get(faulty.serial, ()))
        elif (
            known and known.serial != application.serial and not (each.live or application.replaces)
        ):
            yield _on_document(tx, "order.reference-known", item, known, "referenz")
        if restored:
            yield from _on_the_gap(tx, item, restored, earlier)

    return [item.having(against(item, each)) for item, each in zip(items, found, strict=True)]


def _is_theirs(item: Item, match: Match) -> bool:
    """A photo may have been mixed up, so it counts only together with the birthday."""
    if match.alike:
        return match.alike.birth_date is not None
    born = (people.person_of(item.application).birth_date, match.document.birth_date)
    same_photo = item.application.own_images.get("lichtbild") in match.images
    return same_photo and len({str(day).partition("-")[2] for day in born}) == 1


def _on_live(tx: Transaction, item: Item, match: Match, missing: bool) -> Iterator[Finding]:
    row = match.document
    if match.images and not (match.alike and match.alike.rules_out_twins):
        column = next(
            c for c, image in item.application.own_images.items() if image in match.images
        )
        yield finding("double.foreign-image", field=column, serial=row.serial)
    if match.alike:
        day, state = tx.day(row.entered_at), Phrase(f"state.{row.state}")
        key = "double.at-branch" if row.branch else "double.document"
        named = Phrase(key, serial=row.serial, day=day, state=state, branch=row.branch)
        values: dict[str, object] = {"documents": [named], "compared": _compared(item, match)}
        if missing:
            values |= {
                "documents": [Phrase("double.missing", document=named)],
                "missing": row.serial,
            }
        subjects = (item.subject, row.subject or row.serial)
        yield pairs.double("double.possible", *subjects, row.serial, **values)


def _compared(item: Item, match: Match) -> Phrase | None:
    both = (people.person_of(item.application), holder_of(match.document))
    return match.alike and side_by_side(*both, match.alike, same_file=bool(match.images))


def _on_document(
    tx: Transaction, code: str, item: Item, row: Row, column: str | None, **more: object
) -> Finding:
    day, state = tx.day(row.entered_at), Phrase(f"state.{row.state}")
    values = {"field": column, "serial": row.serial, "day": day, "state": state}
    return pairs.double(code, item.subject, row.serial, row.serial, **values, **more)


def _on_the_holder(item: Item, faulty: Row, images: Collection[str]) -> Iterator[Finding]:
    """Ask if a complaint names another person's document, as far as the ledger knows its holder.

    With the same photo, other given names or else another family name and birth date are only a
    difference from the faulty document.
    """
    if item.application.without_images.specimen or faulty.specimen or not faulty.name:
        return
    ours, theirs = people.person_of(item.application), holder_of(faulty)
    now, printed = ((*one.name.partition(", ")[::2], one.birth_date) for one in (ours, theirs))
    corrects = item.application.own_images.get("lichtbild") in images
    corrects &= sum(map(ne, now, printed)) == 1 or now[1] == printed[1]
    alike = people.compare(ours, theirs)
    if not (corrects or (alike and alike.exact)):
        asked = finding(
            "order.other-person",
            field="reklamiert",
            faulty=faulty.serial,
            holder=_person(theirs.name, theirs.birth_date),
            applicant=_person(ours.name, ours.birth_date),
        )
        yield concerning(asked, item.subject)


def _person(name: str, born: object) -> Phrase:
    day = ".".join(reversed(str(born).split("-"))) if born else "?"
    return Phrase("order.person", name=name, born=day)


def _on_the_gap(
    tx: Transaction, item: Item, restored: datetime, earlier: Mapping[str, Row]
) -> Iterator[Finding]:
    """Ask about an application that existed before the restore, so may have been ordered."""
    before = earlier.get(item.follows or item.application.replaces or "")
    day = tx.day(restored)
    if item.application.without_images.applied_on <= day and not (
        before and before.entered_at > restored
    ):
        yield concerning(finding("order.after-restore", day=day), item.subject, restored)
