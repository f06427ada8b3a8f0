"""What the ledger knows that puts an application in doubt, beyond its person's live documents."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime

from xpass._office.people import doubles
from xpass._store import history
from xpass._store.ledger import Book, Row
from xpass._store.schema import authorities, documents
from xpass.records._outcomes import State


def cancelled_unanswered(book: Book, serials: Collection[str]) -> dict[str, list[Row]]:
    """Return for each document those of its line that the producer may still make.

    They were cancelled before any reply came. Their order may lie in an outbox or a vendor's queue.
    """
    related = {row.serial: row for row in doubles.relatives(book, serials)}
    cancelled = (serial for serial, row in related.items() if row.state == State.CANCELLED)
    unanswered = {
        serial
        for serial, lines in history.in_force(book, cancelled).items()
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


def made_under(book: Book, references: Iterable[str | None]) -> dict[str, Row]:
    """Return by reference the latest document that was neither rejected nor cancelled."""
    rows = book.rows_in(documents.c.reference, filter(None, references))
    made = (row for row in rows if row.state not in doubles.NEVER_MADE)
    return {row.reference: row for row in sorted(made, key=lambda r: (r.entered_at, r.serial))}


def by_serial(book: Book, serials: Iterable[str]) -> dict[str, Row]:
    """Return those of these documents that the ledger has."""
    return {row.serial: row for row in book.rows_in(documents.c.serial, serials)}


def restored_at(book: Book) -> datetime | None:
    """Return when the ledger was last restored. It may lack orders from before that."""
    (own,) = book.rows(authorities)
    return datetime.fromtimestamp(own.generation / 1000, UTC) if own.generation else None
