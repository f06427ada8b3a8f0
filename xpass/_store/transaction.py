"""One transaction, which sees one authority's rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import islice
from typing import Any

import sqlalchemy as sa

Condition = sa.ColumnElement[bool]


Row = sa.Row[*tuple[Any, ...]]


Query = sa.Select[*tuple[Any, ...]]


_BATCH = 500


# Building a statement takes longer than running it, so the usual ones are kept.
@lru_cache(maxsize=4096)
def _own_rows(table: sa.Table, authority: str) -> Query:
    return sa.select(table).where(table.c.authority == authority)


@lru_cache(maxsize=4096)
def _among(table: sa.Table, column: str, authority: str) -> Query:
    values: sa.BindParameter[Any] = sa.bindparam("among", expanding=True)
    return _own_rows(table, authority).where(table.c[column].in_(values))


@dataclass(frozen=True)
class Book:
    """One transaction. Every statement made here is limited to one authority's rows."""

    connection: sa.Connection
    authority: str
    clerk: str
    now: datetime
    via: str | None = None

    def query(self, table: sa.Table, *where: Condition) -> Query:
        own = _own_rows(table, self.authority)
        return own.where(*where) if where else own

    def run(self, query: Query) -> Sequence[Row]:
        return self.connection.execute(query).all()

    def rows(self, table: sa.Table, *where: Condition) -> Sequence[Row]:
        return self.run(self.query(table, *where))

    def rows_in(
        self, column: sa.Column[Any], values: Iterable[object], query: Query | None = None
    ) -> Iterator[Row]:
        """Yield the rows with one of any number of values, of a query or the column's table."""
        remaining = iter(dict.fromkeys(values))
        while batch := list(islice(remaining, _BATCH)):
            if query is None:
                among = _among(column.table, column.name, self.authority)
                yield from self.connection.execute(among, {"among": batch}).all()
            else:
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
