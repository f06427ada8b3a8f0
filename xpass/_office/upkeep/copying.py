"""Copying one authority's rows from one ledger to another, and comparing the two.

Every table of the schema is carried along, in parts of bounded size and with its ids unchanged.
"""

import hashlib
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from xpass._report import LedgerError, finding
from xpass._store import bookmarks, engines
from xpass._store.ledger import Ledger
from xpass._store.schema import (
    authorities,
    commits,
    declarations,
    documents,
    listed_signers,
    metadata,
)
from xpass._store.transaction import Row, Transaction

_ROWS, _ROWS_WITH_FILES = 2000, 16
# A folder that was only opened has left these, and declares its rules again in any case.
_REPLACEABLE = (commits, declarations, listed_signers)


def copy_file(source: Path, target: Path, authority: str) -> None:
    """Copy a SQLite ledger of any format as it stands at one moment, while others are booking."""
    engines.create_file(target)
    waiter = engines.Waiter(engines.Database(source), authority)

    def attempt(_: float) -> None:
        connect = engines.connect_sqlite
        with closing(connect(source)) as old, closing(connect(target)) as new:
            # The lock is taken first, because ``backup`` would wait for it without a limit.
            old.execute("BEGIN")
            old.execute("PRAGMA schema_version")
            old.backup(new)

    try:
        waiter.until_free(attempt)
    except sqlite3.Error as error:
        raise LedgerError(finding("ledger.failed", file=str(target), reason=str(error))) from None


def empty_file(file: Path, authority: str) -> None:
    """Wipe all from a moved ledger of any format but the row that says where it has gone."""

    def attempt(_: float) -> None:
        with closing(engines.connect_sqlite(file)) as connection:
            connection.execute("PRAGMA foreign_keys = OFF")
            connection.execute("BEGIN IMMEDIATE")
            tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            for (name,) in tables.fetchall():
                if name not in ("authorities", "alembic_version", "sqlite_sequence"):
                    connection.execute(f'DROP TABLE "{name}"')
            connection.commit()
            connection.execute("VACUUM")

    waiter = engines.Waiter(engines.Database(file), authority)
    with waiter.reporting():
        waiter.until_free(attempt)


def move(old: Ledger, new: Ledger, address: str) -> int | None:
    """Copy a ledger into the database at an address, stop the old one, and count the documents.

    The old ledger is stopped before the copy is committed, so the two never take bookings at once.
    Wherever this is interrupted, calling it again finishes the move. The result is ``None`` if
    an earlier call had committed the copy.
    """
    with new.maintain() as target, old.maintain() as source:
        (own,), (other,) = source.rows(authorities), target.rows(authorities)
        if own.moved_to not in (None, address):
            raise LedgerError(finding("upkeep.moved", database=own.moved_to))
        if own.replaced_by:
            raise LedgerError(finding("upkeep.replaced", folder=own.replaced_by))
        same = own.identity == other.identity
        if own.moved_to and same and bookmarks.is_committed(target, bookmarks.current(source)):
            return None
        if not is_unused(target):
            raise LedgerError(finding("upkeep.database-in-use", database=address))
        copy_rows(source, target)
        target.update(authorities, moved_to=None)
        new.settle(target)
        source.update(authorities, moved_to=address)
        counted = source.query(documents).with_only_columns(sa.func.count())
        return source.connection.scalar(counted) or 0


def is_unused(tx: Transaction) -> bool:
    """Say whether the authority has nothing in this ledger but the row that ``init`` makes."""
    tables = (
        table for table in metadata.sorted_tables if table not in (authorities, *_REPLACEABLE)
    )
    return not any(tx.run(tx.query(table).limit(1)) for table in tables)


def copy_rows(source: Transaction, target: Transaction) -> None:
    """Put the authority's rows in the place of an unused ledger, and check that all are equal."""
    for table in _REPLACEABLE:
        target.delete(table)
    for table in metadata.sorted_tables:
        names, digest = table.columns.keys(), 0
        for part in _parts(source, table):
            digest += _digest(part)
            rows = [dict(zip(names, row, strict=True)) for row in part]
            if table is authorities:  # Other writers wait on the target's row, so it stays.
                target.update(authorities, **rows[0])
            else:
                target.connection.execute(table.insert(), rows)
        if digest != sum(map(_digest, _parts(target, table))):
            raise LedgerError(finding("upkeep.copy-differs", table=table.name))
    if target.connection.dialect.name == "postgresql":
        _count_on_after_copied_ids(target)


def _parts(tx: Transaction, table: sa.Table) -> Iterator[Sequence[Row]]:
    has_files = any(isinstance(column.type, sa.LargeBinary) for column in table.columns)
    size = _ROWS_WITH_FILES if has_files else _ROWS
    with tx.connection.execute(tx.query(table).execution_options(yield_per=size)) as result:
        yield from result.partitions()


def _digest(rows: Sequence[Row]) -> int:
    """Add up the digests of some rows, so that their order does not matter."""
    total = 0
    for row in rows:
        values = [hashlib.sha256(v).digest() if isinstance(v, bytes) else v for v in row]
        total += int.from_bytes(hashlib.sha256(repr(values).encode()).digest())
    return total


def _count_on_after_copied_ids(tx: Transaction) -> None:
    """Move each id sequence past the copied ids. SQLite does this by itself.

    Drawing the ids between needs no right beyond a workstation's. Unlike setting the sequence, it
    also cannot take it back behind an id that another authority draws meanwhile.
    """
    run = tx.connection.scalar
    for table in metadata.sorted_tables:
        if (column := table.autoincrement_column) is None:
            continue
        highest = run(tx.query(table).with_only_columns(sa.func.max(column))) or 0
        sequence = run(sa.select(sa.func.pg_get_serial_sequence(table.name, column.name)))
        if (behind := highest - run(sa.select(sa.func.nextval(sequence)))) > 0:
            steps = sa.select(sa.func.generate_series(1, sa.cast(behind, sa.BigInteger))).subquery()
            run(sa.select(sa.func.max(sa.func.nextval(sequence))).select_from(steps))
