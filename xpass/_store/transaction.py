"""One transaction, which sees one authority's rows."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any, TypeVar

import sqlalchemy as sa

from xpass import _days

Condition = sa.ColumnElement[bool]


Row = sa.Row[*tuple[Any, ...]]


Query = sa.Select[*tuple[Any, ...]]


_Value = TypeVar("_Value")
_BATCH = 500
_A_MOMENT = timedelta(seconds=1)


def batches(values: Iterable[_Value]) -> Iterator[list[_Value]]:
    """Give each value once, in lists that are short enough for one statement."""
    listed = list(dict.fromkeys(values))
    return (listed[start : start + _BATCH] for start in range(0, len(listed), _BATCH))


# Building a statement takes longer than running it, so the usual ones are kept.
@lru_cache(maxsize=4096)
def _own_rows(table: sa.Table, authority: str) -> Query:
    return sa.select(table).where(table.c.authority == authority)


@lru_cache(maxsize=4096)
def _own_columns(authority: str, *columns: sa.Column[Any]) -> Query:
    return _own_rows(columns[0].table, authority).with_only_columns(*columns)


@lru_cache(maxsize=1024)
def _among(query: Query, column: sa.Column[Any], *, as_json: bool) -> Query:
    among: sa.BindParameter[object] = sa.bindparam("among", expanding=not as_json)
    listed = sa.select(sa.func.json_each(among).table_valued("value")) if as_json else among
    return query.where(column.in_(listed))


def _converted(column: sa.Column[Any], dialect: sa.Dialect, values: list[Any]) -> list[Any]:
    """Return a column's values as the driver takes them. Many rows repeat the one before."""
    if (convert := column.type.dialect_impl(dialect).bind_processor(dialect)) is None:
        return values
    converted, last, result = [], None, None
    for value in values:
        if value is not last:
            last, result = value, convert(value)
        converted.append(result)
    return converted


def built_once(build: Callable[["Transaction"], Query]) -> Callable[["Transaction"], Query]:
    """Keep for each authority a query that depends on nothing else."""
    kept: dict[str, Query] = {}

    def query(tx: "Transaction") -> Query:
        if tx.authority not in kept:
            kept[tx.authority] = build(tx)
        return kept[tx.authority]

    return query


@dataclass(frozen=True)
class Transaction:
    """One transaction. Every statement made here is limited to one authority's rows."""

    connection: sa.Connection
    authority: str
    clerk: str
    now: datetime
    via: str | None = None
    zone: tzinfo | None = None

    def local(self, moment: datetime) -> datetime:
        """Return a moment as the office's clocks show it."""
        return _days.local(moment, self.zone)

    def day(self, moment: datetime) -> date:
        """Return the office's day of a moment."""
        return self.local(moment).date()

    def horizon(self, span: timedelta = timedelta()) -> datetime:
        """Return the time after which a stored one comes from a clock that was fast by ``span``."""
        return self.now + max(span, _days.CLOCKS_APART)

    def due(self, start: datetime, allowed: timedelta) -> datetime:
        """Return when a deadline ends. One whose start lies too far ahead has just ended."""
        return start + allowed if start <= self.horizon(allowed) else self.now - _A_MOMENT

    def query(self, table: sa.Table, *where: Condition) -> Query:
        own = _own_rows(table, self.authority)
        return own.where(*where) if where else own

    def only(self, *columns: sa.Column[Any]) -> Query:
        """Return the query of some columns of one table."""
        return _own_columns(self.authority, *columns)

    def run(self, query: Query, **parameters: object) -> Sequence[Row]:
        return self.connection.execute(query, parameters).all()

    def rows(self, table: sa.Table, *where: Condition) -> Sequence[Row]:
        return self.run(self.query(table, *where))

    def rows_in(
        self, column: sa.Column[Any], values: Iterable[object], query: Query | None = None
    ) -> Iterator[Row]:
        """Yield the rows with one of any number of values, of a query or the column's table."""
        own = self.query(column.table) if query is None else query
        # A parameter for each value takes longer to prepare than SQLite takes to answer.
        as_json = self.connection.dialect.name == "sqlite"
        for batch in batches(values):
            among = json.dumps(batch) if as_json else batch
            yield from self.run(_among(own, column, as_json=as_json), among=among)

    def insert(self, table: sa.Table, rows: Iterable[Mapping[str, object]]) -> None:
        """Insert rows that all name the same columns."""
        if listed := list(rows):
            dialect, names = self.connection.dialect, [n for n in listed[0] if n != "authority"]
            columns = (_converted(table.c[n], dialect, [row[n] for row in listed]) for n in names)
            self.insert_plain(table, zip(*columns, strict=True), names)

    def insert_plain(
        self, table: sa.Table, rows: Iterable[tuple[object, ...]], names: Sequence[str] = ()
    ) -> None:
        """Insert values as they are, into these columns or else all after ``authority``.

        SQLAlchemy takes longer to prepare each row than the database takes to store it.
        """
        if ours := [(self.authority, *row) for row in rows]:
            columns = [f'"{name}"' for name in (["authority", *names] if names else table.c.keys())]
            signs = ["?" if self.connection.dialect.paramstyle == "qmark" else "%s"] * len(columns)
            values = f"({', '.join(columns)}) VALUES ({', '.join(signs)})"
            self.connection.exec_driver_sql(f"INSERT INTO {table.name} {values}", ours)

    def update(self, table: sa.Table, *where: Condition, **values: object) -> int:
        statement = table.update().where(table.c.authority == self.authority, *where)
        return self.connection.execute(statement.values(values)).rowcount

    def update_in(
        self, column: sa.Column[Any], among: Iterable[object], *where: Condition, **values: object
    ) -> None:
        """Change the rows of the column's table that have one of any number of values."""
        for batch in batches(among):
            self.update(column.table, column.in_(batch), *where, **values)

    def update_each(
        self, column: sa.Column[Any], changes: Mapping[str, Mapping[str, object]]
    ) -> None:
        """Give each row its own values, by its value in this column. All name the same columns."""
        table = column.table
        this = (table.c.authority == self.authority, column == sa.bindparam("of"))
        if rows := [{**values, "of": name} for name, values in changes.items()]:
            self.connection.execute(table.update().where(*this), rows)

    def delete(self, table: sa.Table, *where: Condition) -> None:
        self.connection.execute(table.delete().where(table.c.authority == self.authority, *where))

    def delete_in(
        self, column: sa.Column[Any], values: Iterable[object], *where: Condition
    ) -> None:
        """Delete the rows of the column's table that have one of any number of values."""
        for batch in batches(values):
            self.delete(column.table, column.in_(batch), *where)
