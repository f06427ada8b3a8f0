"""The one record of each application: its documents, its own history, and its end.

An application has ended when it does not wait and nothing more is due for any of its documents.
What the tray has stored of it, encrypted, stays after ordering until it is erased here.
"""

import secrets
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from xpass import _scans as scans
from xpass._report import LedgerError, finding
from xpass._store import history
from xpass._store.history import Line
from xpass._store.schema import (
    ALSO_WAITING,
    application_tags,
    applications,
    documents,
    stored_files,
)
from xpass._store.transaction import Query, Row, Transaction, built_once
from xpass.records._states import EXPECTED, State

_columns = applications.c
WAITING = _columns.position.is_not(None)
WITHOUT_DATA = tuple(column for column in _columns if column is not _columns.data)


def new_id() -> str:
    """Return an id that no restore can give out a second time."""
    return secrets.token_hex(6)


def make(tx: Transaction, rows: Iterable[Mapping[str, object]]) -> None:
    """Enter new applications."""
    stamp = {"added_at": tx.now, "added_by": tx.clerk, "revision": 1} | changed_now(tx)
    tx.insert(applications, ({**stamp, **row} for row in rows))


def changed_now(tx: Transaction) -> dict[str, object]:
    """Return the values that say who changed an application, and when."""
    return {"changed_at": tx.now, "changed_by": tx.clerk}


def by_id(tx: Transaction, ids: Iterable[str]) -> dict[str, Row]:
    """Return the rows of these applications, waiting or not."""
    return {row.id: row for row in tx.rows_in(_columns.id, ids)}


def named(tx: Transaction, name: str) -> Row:
    """Return the application with this id, or with a document of this serial."""
    serial = scans.scanned_serial(name)
    own = relatives(tx, [serial])
    wanted = own[0].application if own else name.strip().lower()
    if (record := by_id(tx, [wanted]).get(wanted)) is None:
        unknown = finding("ledger.unknown-application", id=name[:40])
        raise LedgerError(*scans.faults([serial]) or [unknown])
    return record


@built_once
def all_waiting(tx: Transaction) -> Query:
    """Return the query of the applications in the tray, without their data."""
    return tx.only(*WITHOUT_DATA).where(WAITING)


@built_once
def some_waiting(tx: Transaction) -> Query:
    """Return the same query, for looking up some of them by a column that has an index."""
    return tx.only(*WITHOUT_DATA).where(ALSO_WAITING)


def waiting_among(tx: Transaction, ids: Iterable[str]) -> dict[str, Row]:
    """Return those of these applications that are in the tray, without their data."""
    return {row.id: row for row in tx.rows_in(_columns.id, ids, some_waiting(tx))}


def documents_of(tx: Transaction, ids: Iterable[str]) -> dict[str, list[Row]]:
    """Return the documents of each of these applications that has any, the latest last."""
    found: dict[str, list[Row]] = {}
    for row in tx.rows_in(documents.c.application, ids):
        found.setdefault(row.application, []).append(row)
    return {name: _in_sequence(rows) for name, rows in found.items()}


def with_documents(tx: Transaction, ids: Iterable[str]) -> set[str]:
    """Return those of these applications that have been ordered at some time."""
    column = documents.c.application
    return {row.application for row in tx.rows_in(column, ids, tx.only(column))}


def _in_sequence(rows: list[Row]) -> list[Row]:
    """Documents may have been entered at one moment, so their links count before their times."""
    before = {row.serial: row.predecessor for row in rows}

    def depth(serial: str | None) -> int:
        steps = 0
        while serial in before and steps <= len(rows):
            serial, steps = before[serial], steps + 1
        return steps

    return sorted(rows, key=lambda row: (depth(row.serial), row.entered_at, row.serial))


def relatives(tx: Transaction, serials: Iterable[str]) -> list[Row]:
    """Return these documents, and all others of their applications."""
    own = tx.only(documents.c.application)
    ids = [row.application for row in tx.rows_in(documents.c.serial, serials, own)]
    return list(tx.rows_in(documents.c.application, ids))


def log(tx: Transaction, event: str, ids: Iterable[str], reason: str | None = None) -> None:
    """Add a line to the own history of each of these applications."""
    history.append(tx, (Line("", event, reason=reason, application=name) for name in ids))


@built_once
def _whether_due(tx: Transaction) -> Query:
    d = documents.c
    unsettled = (d.state == State.REJECTED) & ~d.dismissed & d.successor.is_(None)
    due = d.state.in_((*EXPECTED, State.RECEIVED)) | d.surplus | unsettled
    return tx.only(d.application).add_columns(due.label("due"))


def bring_up_to_date(tx: Transaction, ids: Collection[str]) -> set[str]:
    """Note which of these applications have ended or go on again, and return the ended ones."""
    rows = tx.rows_in(documents.c.application, ids, _whether_due(tx))
    going_on = {row.application for row in rows if row.due}
    ended = set(ids) - going_on
    ended -= waiting_among(tx, ended).keys()
    tx.update_in(_columns.id, ended, _columns.ended_at.is_(None), ended_at=tx.now)
    tx.update_in(_columns.id, set(ids) - ended, _columns.ended_at.is_not(None), ended_at=None)
    return ended


def kept_too_long(
    tx: Transaction, ended_before: datetime, ordered_before: datetime | None
) -> Sequence[str]:
    """Return the applications outside the tray whose stored data are due to be erased."""
    old = _columns.ended_at <= ended_before
    if ordered_before:
        old |= _columns.kept_since <= ordered_before
    query = tx.query(applications, _columns.kept_since.is_not(None), old)
    return tx.connection.scalars(query.with_only_columns(_columns.id)).all()


def erase_files(tx: Transaction, ids: Collection[str]) -> None:
    """Erase the images of applications outside the tray, and leave their typed text for an undo."""
    tx.delete_in(stored_files.c.owner, ids)
    tx.update_in(_columns.id, ids, files_erased=True, digest=None)


def erase_data(tx: Transaction, ids: Collection[str]) -> None:
    """Erase the images and the typed text of applications outside the tray. This needs no key.

    Their lasting tags stay until the purge, so that their files are known when they come again.
    """
    tx.delete_in(stored_files.c.owner, ids)
    tx.delete_in(application_tags.c.application, ids, ~application_tags.c.lasting)
    gone = dict.fromkeys(("data", "kept_since", "digest", "serial", "replaces"))
    tx.update_in(_columns.id, ids, **gone)
