"""Pairs foreign keys with their targets, and finds repeated keys and links without a target.

The keys go into a temporary SQLite database, so memory does not grow with the rows. It gets only
digests under a secret that lives for one check, so no value can be read or guessed from that file.
"""

import hashlib
import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from xpass._report import InputError, finding
from xpass.audit._findings import quotable
from xpass.audit._model import Column, ForeignKey, Table, Value

_BATCH = 10_000
_SCHEMA = """
    PRAGMA temp_store = FILE; PRAGMA journal_mode = OFF;
    CREATE TABLE keys (list INTEGER, digest BLOB, line INTEGER)
"""
_REPEATS = """
    SELECT line, first FROM keys JOIN (
        SELECT list, digest, min(line) AS first FROM keys
        WHERE list = ? GROUP BY digest HAVING count(*) > 1
    ) USING (list, digest) WHERE line > first ORDER BY line
"""
# Both sides are walked in the order of their digests, so the disk is read in sequence.
_ORPHANS = """
    SELECT line FROM keys AS own INDEXED BY sorted WHERE list = ?
    AND NOT EXISTS (SELECT 1 FROM keys WHERE list = ? AND digest = own.digest) ORDER BY line
"""


@dataclass(frozen=True)
class Link:
    """A resolved foreign key: the number of its target, and its own columns in the key's order."""

    target: int
    columns: tuple[int, ...]
    by_position: bool


def key_columns(table: Table) -> tuple[int, ...]:
    """Return the numbers of the primary key's columns."""
    return tuple(number for number, column in enumerate(table.columns) if column.key)


class LinkResolver:
    """Resolves foreign keys among the tables of one carrier."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._tables = tables
        self._numbers: dict[str, list[int]] = defaultdict(list)
        for number, table in enumerate(tables):
            self._numbers[table.name].append(number)

    def link(self, table: Table, foreign: ForeignKey) -> Link:
        """Return the link, or raise an ``InputError`` that says why there is none."""

        def fault(code: str, column: str = "") -> InputError:
            names = {"table": table.name, "target": foreign.table, "column": column}
            values = {place: quotable(name) for place, name in names.items()}
            return InputError(finding(code, **values))  # type: ignore[arg-type]

        numbers = self._numbers.get(foreign.table, [])
        if len(numbers) != 1:
            raise fault("audit.ambiguous-target" if numbers else "audit.unknown-target")
        key = [column for column in self._tables[numbers[0]].columns if column.key]
        own = {column.name: at for at, column in reversed(list(enumerate(table.columns)))}
        if unknown := [name for name in foreign.columns if name not in own]:
            raise fault("audit.unknown-column", unknown[0])
        if not key:
            raise fault("audit.target-without-key")
        if len(key) != len(foreign.columns) or len(key) != len(set(foreign.columns)):
            raise fault("audit.key-size")
        key_names = [column.name for column in key]
        if (stray := _stray_alias(foreign, key_names)) is not None:
            raise fault("audit.alias", stray)
        names, by_position = _paired(foreign, key_names)
        for name, other in zip(names, key, strict=True):
            if _stored_type(table.columns[own[name]]) != _stored_type(other):
                raise fault("audit.key-type", name)
        return Link(numbers[0], tuple(own[name] for name in names), by_position)


def _stray_alias(foreign: ForeignKey, key: Sequence[str]) -> str | None:
    free = set(key)
    for own, target in foreign.aliases.items():
        if own not in foreign.columns or target not in free:
            return own
        free.remove(target)
    return None


def _paired(foreign: ForeignKey, key: Sequence[str]) -> tuple[list[str], bool]:
    """Pair columns by alias, name, then position. Also say whether position was used."""
    partners = {target: own for own, target in foreign.aliases.items()}
    for name in foreign.columns:
        if name in key and name not in foreign.aliases:
            partners.setdefault(name, name)
    paired = set(partners.values())
    rest = [name for name in foreign.columns if name not in paired]
    by_position = bool(rest)
    return [partners.pop(name) if name in partners else rest.pop(0) for name in key], by_position


def _stored_type(column: Column) -> str:
    return "text" if column.kind == "time" else column.kind


class KeyStore:
    """Numbered lists of keys, each key with its line. They are filled, sorted, and then asked."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.executescript(_SCHEMA)
        self._secret = hashlib.blake2b(key=secrets.token_bytes(32), digest_size=16)
        self._waiting: list[tuple[int, bytes, int]] = []

    def close(self) -> None:
        """Delete the database."""
        self._database.close()

    def add(self, number: int, key: Sequence[Value], line: int) -> None:
        """Add one key. Numbers that are equal are the same key, however they are spelled."""
        digest = self._secret.copy()
        digest.update(repr([_spelled(value) for value in key]).encode())
        self._waiting.append((number, digest.digest(), line))
        if len(self._waiting) == _BATCH:
            self._flush()

    def sort(self) -> None:
        """Sort the lists, once all keys are in."""
        self._flush()
        self._database.execute("CREATE INDEX sorted ON keys (list, digest, line)")

    def repeats(self, number: int) -> Iterator[tuple[int, int]]:
        """Give each line whose key came before, with the line where it came first."""
        return self._database.execute(_REPEATS, (number,))

    def orphans(self, number: int, target: int) -> Iterator[int]:
        """Give each line whose key is not in the target list."""
        return (line for (line,) in self._database.execute(_ORPHANS, (number, target)))

    def _flush(self) -> None:
        self._database.executemany("INSERT INTO keys VALUES (?, ?, ?)", self._waiting)
        self._waiting.clear()


def _spelled(value: Value) -> str:
    if not isinstance(value, Decimal):
        return "" if value is None else str(value)
    digits = f"{value:f}" if value else "0"  # normalize() would round to 28 digits.
    return digits.rstrip("0").rstrip(".") if "." in digits else digits
