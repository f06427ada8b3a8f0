"""The applications that stay stored after they were ordered, and when they are erased."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from xpass._store.schema import applications, documents, stored_files
from xpass._store.transaction import Row, Transaction
from xpass.records._states import FINISHED, State

ORDERED = "ordered"
"""In place of a standing, for an application that has left the tray with an order."""


_columns = applications.c
_KEPT = (_columns.standing == ORDERED, _columns.data.is_not(None))


def of_documents(tx: Transaction, serials: Iterable[str] | None = None) -> Sequence[Row]:
    """Return the applications that are still stored for these ordered documents, or for all."""
    query = tx.query(applications, *_KEPT)
    return tx.run(query) if serials is None else list(tx.rows_in(_columns.serial, serials, query))


def edited(tx: Transaction, serials: Iterable[str]) -> dict[str, str | None]:
    """Return the digest of each of these documents whose application was edited in the tray."""
    same = (documents.c.authority == tx.authority) & (documents.c.serial == _columns.serial)
    query = tx.query(applications, _columns.revision > 1).join(documents, same)
    query = query.with_only_columns(_columns.serial, documents.c.digest)
    return {row.serial: row.digest for row in tx.rows_in(_columns.serial, serials, query)}


def erase_finished(tx: Transaction, serials: Iterable[str] | None = None) -> None:
    """Erase the stored applications that these documents, or any, can no longer be needed for.

    That is when the document is finished, when another has been ordered in its place, or when
    its rejection has been dismissed.
    """
    same = (documents.c.authority == tx.authority) & (documents.c.serial == _columns.serial)
    done = (
        (documents.c.state.in_(FINISHED) & (documents.c.state != State.REJECTED))
        | documents.c.successor.is_not(None)
        | ((documents.c.state == State.REJECTED) & documents.c.dismissed)
        | documents.c.name.is_(None)
    )
    query = tx.query(applications, *_KEPT, done).join(documents, same)
    query = query.with_only_columns(_columns.id)
    rows = tx.run(query) if serials is None else tx.rows_in(_columns.serial, serials, query)
    erase(tx, [row.id for row in rows])


def ordered_before(tx: Transaction, moment: datetime) -> list[str]:
    """Return the ids of the stored applications that were ordered up to that time."""
    query = tx.query(applications, *_KEPT, _columns.changed_at <= moment)
    return [row.id for row in tx.run(query.with_only_columns(_columns.id))]


def erase(tx: Transaction, ids: Collection[str]) -> None:
    """Erase what ordered applications hold.

    The row stays with its lasting tag until the purge, so that its file is still known when it
    is added again.
    """
    tx.delete_in(stored_files.c.owner, ids)
    for application in ids:
        tx.update(applications, _columns.id == application, data=None)
