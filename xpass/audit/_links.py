"""Pairs the columns of a foreign key with the primary key of its target."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from xpass._report import InputError, finding
from xpass.audit._findings import shown
from xpass.audit._model import Column, ForeignKey, Table


@dataclass(frozen=True)
class Link:
    """A sound foreign key: the number of its target, and its own columns in the key's order."""

    target: int
    columns: tuple[int, ...]
    by_position: bool


def key_columns(table: Table) -> tuple[int, ...]:
    """Return the numbers of the primary key's columns."""
    return tuple(number for number, column in enumerate(table.columns) if column.key)


class Linker:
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
            values = {place: shown(name) for place, name in names.items()}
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
    """Pair by alias, then by name, then the rest by position; and say if there was a rest."""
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
