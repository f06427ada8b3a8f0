"""The append-only history, and the state that follows from it.

A document's state is the furthest one among its entries, so the order in which replies arrive
does not matter.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from xpass._ledger import tray
from xpass._ledger.database import Book, Row
from xpass._ledger.schema import documents, history, replies
from xpass.records import OrderReply
from xpass.records._outcomes import (
    RANK,
    State,
    Statement,
    answers_a_copy,
    furthest,
    rejected_as_used,
)

UNDONE = "undone"
RESENT = "resent"
DISMISSED = "dismissed"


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
    if changes := [_standing(book, serial, rows) for serial, rows in by_serial.items()]:
        this = (documents.c.authority == book.authority, documents.c.serial == sa.bindparam("of"))
        book.connection.execute(documents.update().where(*this), changes)
    tray.erase_finished(book, by_serial)


def take_back(book: Book, rows: Iterable[Row]) -> None:
    """Undo entries by adding ones that name them."""
    record(book, [Entry(row.serial, UNDONE, reply=row.reply, undoes=row.id) for row in rows])


def in_force(book: Book, serials: Iterable[str]) -> dict[str, list[Row]]:
    """Return each document's entries that are not undone, oldest first, with their replies."""
    query = (
        book.query(history)
        .add_columns(replies.c.processing_number, replies.c.created_at)
        .outerjoin(
            replies, (replies.c.authority == book.authority) & (replies.c.id == history.c.reply)
        )
    )
    rows = sorted(book.rows_in(history.c.serial, serials, query), key=lambda row: row.id)
    undone = {row.undoes for row in rows}
    by_serial: dict[str, list[Row]] = {}
    for row in rows:
        if row.id not in undone and row.event != UNDONE:
            by_serial.setdefault(row.serial, []).append(row)
    return by_serial


def rejected_as_copy(book: Book, reply: int, serials: Iterable[str]) -> list[str]:
    """Return the documents whose rejection by this reply does not count."""
    return [
        serial
        for serial, rows in in_force(book, serials).items()
        if any(row.reply == reply and _of_a_copy(book, row, rows) for row in rows)
    ]


def _standing(book: Book, serial: str, rows: list[Row]) -> dict[str, object]:
    facts = [row for row in rows if row.event in RANK and not _of_a_copy(book, row, rows)]
    facts.sort(key=lambda row: row.created_at or row.at)
    outcome = furthest([_statement(row) for row in facts])
    return {
        "of": serial,
        "state": outcome.state.value,
        "reason": outcome.reason,
        "changed_at": next(row.at for row in facts if row.event == outcome.state),
        "shipment": next((row.reply for row in facts if row.event == State.SHIPPED), None),
        "dismissed": any(row.event == DISMISSED for row in rows),
    }


def _of_a_copy(book: Book, row: Row, rows: list[Row]) -> bool:
    if row.event != State.REJECTED:
        return False
    resent = any(other.event == RESENT for other in rows)
    if not resent and {other.processing_number for other in rows} <= {None, row.processing_number}:
        return False  # there was only one copy, so the reply need not be loaded
    rejection = _statement(row)._replace(used_twice=_rejected_as_used(book, row))
    return answers_a_copy(rejection, map(_statement, rows), resent=resent)


def _rejected_as_used(book: Book, row: Row) -> bool:
    """The history has a rejection's reasons only as text; their numbers are in the reply."""
    stored = book.query(replies, replies.c.id == row.reply)
    for record, key in book.run(stored.with_only_columns(replies.c.record, replies.c.order_key)):
        own = book.query(documents, documents.c.order_key == key).order_by(documents.c.position)
        serials = [serial for (serial,) in book.run(own.with_only_columns(documents.c.serial))]
        return row.serial in rejected_as_used(OrderReply.model_validate_json(record), serials)
    return False


def _statement(row: Row) -> Statement:
    return Statement(row.event, row.reason, row.processing_number)
