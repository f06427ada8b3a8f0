"""The tables as they are while a ledger is brought to format 3, for one authority at a time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

Row = sa.Row[*tuple[Any, ...]]
Query = sa.Select[*tuple[Any, ...]]

NOBODY = "?"
"""In place of a clerk whom the earlier formats did not note."""

AT_ONCE = 500


class Tables:
    """Reads and writes the rows of one authority."""

    def __init__(self, connection: sa.Connection, metadata: sa.MetaData, authority: str) -> None:
        self.connection = connection
        self.authority = authority
        self._tables = metadata.tables

    def __getitem__(self, name: str) -> sa.Table:
        return self._tables[name]

    def select(self, table: str, columns: str = "") -> Query:
        """Return a query for some columns, which are separated by blanks, or for all."""
        own = self[table].c
        wanted = [own[name] for name in columns.split()] or list(own)
        return sa.select(*wanted).where(own.authority == self.authority)

    def all(self, query: Query) -> Sequence[Row]:
        return self.connection.execute(query).all()

    def among(self, query: Query, column: sa.Column[Any], values: Sequence[str]) -> Iterator[Row]:
        """Yield the rows that have one of these values."""
        some = query.where(column.in_(sa.bindparam("among", expanding=True)))
        for start in range(0, len(values), AT_ONCE):
            yield from self.connection.execute(some, {"among": values[start : start + AT_ONCE]})

    def parts(self, query: Query, by: str, size: int = AT_ONCE) -> Iterator[Sequence[Row]]:
        """Yield all rows in parts, sorted by a unique column. The table may change in between."""
        column, last = query.selected_columns[by], ""
        while rows := self.all(query.where(column > last).order_by(column).limit(size)):
            yield rows
            last = getattr(rows[-1], by)

    def insert(self, table: str, rows: Sequence[Mapping[str, object]]) -> None:
        if rows:
            own = [{**row, "authority": self.authority} for row in rows]
            self.connection.execute(self[table].insert(), own)

    def update(self, table: str, by: str, changes: Mapping[str, Mapping[str, object]]) -> None:
        """Give the rows with each value in the column ``by`` their own new values."""
        own = self[table].c
        this = (own.authority == self.authority, own[by] == sa.bindparam("of"))
        if rows := [{**values, "of": name} for name, values in changes.items()]:
            self.connection.execute(self[table].update().where(*this), rows)
