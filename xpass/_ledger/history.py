"""The append-only history, and the state that follows from it.

A document's state is the furthest one among its entries, so the order in which replies arrive
does not matter.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from xpass._ledger.database import Book, Row
from xpass._ledger.schema import documents, history, replies
from xpass.records import ReplyType
from xpass.records._outcomes import State

UNDONE = "undone"
RESENT = "resent"
DISMISSED = "dismissed"

_RANK = {state.value: rank for rank, state in enumerate(State)}
_SERIAL_USED_TWICE = "45:"


@dataclass(frozen=True, slots=True)
class Entry:
    """A new line of the history."""

    serial: str
    event: str
    message: str | None = None
    reply: int | None = None
    reason: str | None = None
    undoes: int | None = None


def append(book: Book, entries: Iterable[Entry]) -> None:
    """Add entries for documents whose rows already show their effect."""
    stamp = {"at": book.now, "clerk": book.clerk}
    fields = Entry.__match_args__
    book.insert(history, ({name: getattr(e, name) for name in fields} | stamp for e in entries))


def record(book: Book, entries: Sequence[Entry]) -> None:
    """Add entries, and bring their documents up to date."""
    append(book, entries)
    by_serial = in_force(book, (entry.serial for entry in entries))
    if changes := [_standing(serial, rows) for serial, rows in by_serial.items()]:
        this = (documents.c.authority == book.authority, documents.c.serial == sa.bindparam("of"))
        book.connection.execute(documents.update().where(*this), changes)


def take_back(book: Book, rows: Iterable[Row]) -> None:
    """Undo entries by adding ones that name them."""
    record(book, [Entry(row.serial, UNDONE, reply=row.reply, undoes=row.id) for row in rows])


def in_force(book: Book, serials: Iterable[str]) -> dict[str, list[Row]]:
    """Return each document's entries that are not undone, oldest first, with their replies."""
    query = (
        book.query(history)
        .add_columns(replies.c.type, replies.c.processing_number, replies.c.created_at)
        .outerjoin(replies, replies.c.id == history.c.reply)
    )
    rows = sorted(book.rows_in(history.c.serial, serials, query), key=lambda row: row.id)
    undone = {row.undoes for row in rows}
    by_serial: dict[str, list[Row]] = {}
    for row in rows:
        if row.id not in undone and row.event != UNDONE:
            by_serial.setdefault(row.serial, []).append(row)
    return by_serial


def _standing(serial: str, rows: list[Row]) -> dict[str, object]:
    facts = [row for row in rows if row.event in _RANK and not _answers_a_copy(row, rows)]
    facts.sort(key=lambda row: row.created_at or row.at)
    furthest = max(facts, key=lambda row: _RANK[row.event])
    reasons = {row.reason for row in facts if row.event == furthest.event and row.reason}
    return {
        "of": serial,
        "state": furthest.event,
        "reason": "; ".join(sorted(reasons)) or None,
        "changed_at": furthest.at,
        "shipment": next((row.reply for row in facts if row.event == State.SHIPPED), None),
        "dismissed": any(row.event == DISMISSED for row in rows),
    }


def _answers_a_copy(row: Row, rows: list[Row]) -> bool:
    """Tell a rejection that only means "we have this order already".

    If an order reaches the producer twice, it confirms one copy and rejects the other under
    another processing number. Believing that rejection would get the passport ordered again.
    """
    if row.event != State.REJECTED:
        return False
    resent = any(other.event == RESENT for other in rows)
    return (resent or (row.reason or "").startswith(_SERIAL_USED_TWICE)) and any(
        other.type == ReplyType.CONFIRMATION
        and other.event != State.REJECTED
        and other.processing_number != row.processing_number
        for other in rows
    )
