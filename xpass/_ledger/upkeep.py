"""Purging names, and copying and restoring a SQLite ledger."""

import sqlite3
from collections import Counter
from contextlib import closing
from datetime import datetime
from pathlib import Path

from xpass._ledger import outgoing
from xpass._ledger.database import Book
from xpass._ledger.engines import connect_sqlite
from xpass._ledger.schema import authorities, documents, messages, orders, serial_blocks
from xpass._report import LedgerError, finding
from xpass.records._outcomes import State

FINISHED = (
    State.HANDED_OVER,
    State.REJECTED,
    State.CANCELLED,
    State.CREDITED,
    State.COMPLAINT_REFUSED,
)
_FEWEST_SKIPPED, _MOST_SKIPPED = 100, 500


def purge(book: Book, before: datetime) -> int:
    """Remove the names of documents finished before that time, and return how many."""
    outgoing.discard_outdated(book)
    done = (documents.c.state.in_(FINISHED), documents.c.changed_at <= before)
    named = documents.c.name.is_not(None)
    return book.update(documents, *done, named, name=None, search_name=None, digest=None)


def copy(source: Path, target: Path) -> None:
    """Copy a SQLite ledger as it stands at one moment, while others may be booking."""
    target.touch()
    try:
        with closing(connect_sqlite(source)) as old, closing(connect_sqlite(target)) as new:
            old.backup(new)
    except sqlite3.Error as error:
        raise LedgerError(finding("ledger.failed", file=str(target), reason=str(error))) from None


def mark_as_backup(book: Book) -> None:
    """Keep a copy from booking or sending: the original goes on, and may send what is queued."""
    book.update(authorities, backup_of=book.now)
    book.update(messages, messages.c.queued, route=outgoing.NO_ROUTE)


def backup_time(book: Book) -> datetime:
    """Return when this backup was made."""
    taken: datetime | None = book.rows(authorities)[0].backup_of
    if taken is None:
        raise LedgerError(finding("ledger.no-backup"))
    return taken


def restore(book: Book, *, last_order: int | None, last_serial: int | None) -> None:
    """Move the counters past what may have been used since the backup.

    Without the last serial used, any of a block may be gone, so the rest of each is given up.
    Without the last order number, twice the busiest day is skipped for each day since.
    """
    (own,) = book.rows(authorities)
    if last_order is None:
        per_day = Counter(order.ordered_at.date() for order in book.rows(orders))
        expected = 2 * max(per_day.values(), default=0) * ((book.now - backup_time(book)).days + 1)
        skipped = min(max(expected, _FEWEST_SKIPPED), _MOST_SKIPPED)
    else:
        skipped = (last_order - own.last_order) % 999
    book.update(authorities, last_order=own.last_order + skipped, backup_of=None)
    block = serial_blocks.c
    if last_serial is None:
        book.delete(serial_blocks, block.next == block.first)
        book.update(serial_blocks, last=block.next - 1)
    else:
        book.update(serial_blocks, block.last <= last_serial, next=block.last + 1)
        within = (block.next <= last_serial, block.last > last_serial)
        book.update(serial_blocks, *within, next=last_serial + 1)


def damage(book: Book) -> list[str]:
    """Return what SQLite finds wrong with its own file. PostgreSQL looks after itself."""
    if book.connection.dialect.name != "sqlite":
        return []
    lines = book.connection.exec_driver_sql("PRAGMA quick_check(3)").scalars()
    return [str(line) for line in lines if line != "ok"]
