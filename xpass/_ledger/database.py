"""Opening the ledger, and its transactions."""

import copy
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any
from uuid import uuid4

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from xpass._ledger import engines, schema
from xpass._report import LedgerError, finding

Condition = sa.ColumnElement[bool]
Row = sa.Row[*tuple[Any, ...]]
Query = sa.Select[*tuple[Any, ...]]

_BATCH = 500
_MIGRATION_LOCK = 0x7870617373


@dataclass(frozen=True)
class Book:
    """One transaction. Every statement made here is limited to one authority's rows."""

    connection: sa.Connection
    authority: str
    clerk: str
    now: datetime

    def query(self, table: sa.Table, *where: Condition) -> Query:
        return sa.select(table).where(table.c.authority == self.authority, *where)

    def run(self, query: Query) -> Sequence[Row]:
        return self.connection.execute(query).all()

    def rows(self, table: sa.Table, *where: Condition) -> Sequence[Row]:
        return self.run(self.query(table, *where))

    def rows_in(
        self, column: sa.Column[Any], values: Iterable[object], query: Query | None = None
    ) -> Iterator[Row]:
        """Yield the rows with one of any number of values, of a query or the column's table."""
        query = self.query(column.table) if query is None else query
        remaining = iter(dict.fromkeys(values))
        while batch := list(islice(remaining, _BATCH)):
            yield from self.run(query.where(column.in_(batch)))

    def insert(self, table: sa.Table, rows: Iterable[Mapping[str, object]]) -> None:
        if ours := [{**row, "authority": self.authority} for row in rows]:
            self.connection.execute(table.insert(), ours)

    def update(self, table: sa.Table, *where: Condition, **values: object) -> int:
        statement = table.update().where(table.c.authority == self.authority, *where)
        return self.connection.execute(statement.values(values)).rowcount

    def delete(self, table: sa.Table, *where: Condition) -> None:
        self.connection.execute(table.delete().where(table.c.authority == self.authority, *where))

    def delete_in(
        self, column: sa.Column[Any], values: Iterable[object], *where: Condition
    ) -> None:
        """Delete the rows of the column's table that have one of any number of values."""
        remaining = iter(dict.fromkeys(values))
        while batch := list(islice(remaining, _BATCH)):
            self.delete(column.table, column.in_(batch), *where)


class Ledger:
    """One authority's ledger, in a SQLite file (a path) or in PostgreSQL (a URL).

    Only ``create`` makes one: an office that silently began a new ledger would use serials again.
    """

    def __init__(
        self,
        location: Path | str,
        authority: str,
        *,
        clerk: str,
        clock: Callable[[], datetime],
        create: bool = False,
    ) -> None:
        self._file = str(location) if isinstance(location, Path) else None
        self._authority = authority
        self._clerk = clerk
        self._clock = clock
        self._engine = engines.open_engine(location, create=create)
        try:
            self._bring_up_to_date(create)
            self._find_authority(create)
        except LedgerError:
            self.close()
            raise

    def as_clerk(self, clerk: str) -> "Ledger":
        """Return the same ledger, booking under another name."""
        other = copy.copy(self)
        other._clerk = clerk
        return other

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Book]:
        """Give a consistent view."""
        with self._transaction(write=False) as book:
            yield book

    @contextmanager
    def write(self, *, restoring: bool = False) -> Iterator[Book]:
        """Give a transaction that no other writer of this authority can enter."""
        with self._transaction(write=True) as book:
            (own,) = book.run(book.query(schema.authorities).with_for_update())
            if own.backup_of and not restoring:
                raise LedgerError(finding("ledger.is-backup"))
            yield book

    def rewrite(self) -> None:
        """Write a SQLite file afresh. It wipes a deleted row, but not copies left by moving it."""
        if self._file:
            with self._connection() as connection:
                connection.exec_driver_sql("VACUUM")

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[Book]:
        with self._connection() as connection:
            engines.begin(connection, write=write)
            yield Book(connection, self._authority, self._clerk, self._clock())
            connection.commit()

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (DBAPIError, sqlite3.Error) as error:
            # The first line only: PostgreSQL goes on to quote the row.
            reason = str(getattr(error, "orig", error)).partition("\n")[0]
            raise LedgerError(finding("ledger.failed", file=self._file, reason=reason)) from None

    def _bring_up_to_date(self, create: bool) -> None:
        with self.read() as book:
            version = _stored_version(book.connection)
        if version == schema.VERSION:
            return
        if version is None and not create:
            raise LedgerError(finding("ledger.missing", file=self._file))
        if version and not (version.isdecimal() and int(version) < int(schema.VERSION)):
            raise LedgerError(finding("ledger.newer", found=version, known=schema.VERSION))
        with self._transaction(write=True) as book:
            _migrate(book.connection)

    def _find_authority(self, create: bool) -> None:
        with self._transaction(write=create) as book:
            if book.rows(schema.authorities):
                return
            if not create:
                raise LedgerError(finding("ledger.other-authority", authority=self._authority))
            book.insert(schema.authorities, [{"last_order": 0, "identity": uuid4().hex}])


def _stored_version(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return version


def _migrate(connection: sa.Connection) -> None:
    from xpass._ledger.upgrade import upgrade

    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    upgrade(connection)
