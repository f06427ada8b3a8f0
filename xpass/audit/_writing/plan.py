"""Turns the caller's tables into the ones that the format can hold, before a row is written."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import get_args

from xpass._report import Finding, InputError, finding
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.columns import MAX_DECIMALS
from xpass.audit._keys import LinkResolver
from xpass.audit._model import Column, ForeignKey, Kind, Table

_TIME_SUFFIX = "_time"
_DEVICES = re.compile("con|prn|aux|nul|com[0-9]|lpt[0-9]")  # Windows reserves these names.
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class TablePlan:
    """One table as ``given`` and as ``stored``: keys first, timestamps split, links spelled out.

    ``sources`` has, for each stored column, the number of the given column that fills it.
    """

    given: Table
    stored: Table
    sources: tuple[int, ...]
    file: str


def plan_tables(tables: Sequence[Table]) -> list[TablePlan]:
    """Return a plan for each table, or raise an ``InputError`` with every faulty definition."""
    if not tables:
        raise InputError(finding("audit_write.no-tables"))
    if faults := [*_name_faults([table.name for table in tables]), *_column_faults(tables)]:
        raise InputError(*faults)
    resolver = LinkResolver(tables)
    taken: set[str] = set()
    plans = []
    for table in tables:
        columns = [(at, part) for at, column in enumerate(table.columns) for part in _parts(column)]
        columns.sort(key=lambda numbered: not numbered[1].key)
        stored = replace(
            table,
            columns=[column for _, column in columns],
            foreign_keys=[_spelled_out(table, key, tables, resolver) for key in table.foreign_keys],
        )
        sources = tuple(at for at, _ in columns)
        plans.append(TablePlan(table, stored, sources, _file_name(table.name, taken)))
    return plans


def targets_first(plans: Sequence[TablePlan], findings: Collector) -> list[TablePlan]:
    """Order the tables so that each follows those it refers to, as importers need it."""
    by_name = {plan.stored.name: plan for plan in plans}
    targets = {name: [key.table for key in p.stored.foreign_keys] for name, p in by_name.items()}
    try:
        TopologicalSorter(targets).prepare()
    except CycleError as cycle:
        findings.add("audit_write.cycle", tables=[quotable(name) for name in cycle.args[1]])
    ordered: dict[str, TablePlan] = {}
    entered: set[str] = set()

    def place(name: str) -> None:
        """Place a table after its targets, and otherwise keep the caller's order."""
        if name not in entered:
            entered.add(name)
            for target in targets[name]:
                place(target)
            ordered[name] = by_name[name]

    for name in by_name:
        place(name)
    return list(ordered.values())


def _name_faults(names: Sequence[str]) -> Iterator[Finding]:
    seen = set()
    for name in names:
        if not name or name != name.strip() or not name.isprintable() or name in seen:
            yield finding("audit_write.name", name=quotable(name))
        seen.add(name)


def _column_faults(tables: Sequence[Table]) -> Iterator[Finding]:
    for table in tables:
        if not table.columns:
            yield finding("audit_write.no-columns", table=quotable(table.name))
        yield from _name_faults([part.name for column in table.columns for part in _parts(column)])
        for column in table.columns:
            if column.kind not in get_args(Kind) or not 0 <= column.decimals <= MAX_DECIMALS:
                kinds = get_args(Kind)
                yield finding("audit_write.kind", field=column.name, kinds=kinds, most=MAX_DECIMALS)


def _parts(column: Column) -> list[Column]:
    if column.kind != "timestamp":
        return [column]
    time = replace(column, name=column.name + _TIME_SUFFIX, kind="time")
    return [replace(column, kind="date"), time]


def _spelled_out(
    table: Table, foreign: ForeignKey, tables: Sequence[Table], resolver: LinkResolver
) -> ForeignKey:
    link = resolver.link(table, foreign)
    own = [part.name for at in link.columns for part in _parts(table.columns[at])]
    target = tables[link.target]
    key = [part.name for column in target.columns if column.key for part in _parts(column)]
    aliases = {name: other for name, other in zip(own, key, strict=True) if name != other}
    return ForeignKey(own, foreign.table, aliases=aliases)


def _file_name(table: str, taken: set[str]) -> str:
    letters = unicodedata.normalize("NFKD", table.casefold().translate(_UMLAUTS))
    stem = "_".join(re.findall("[a-z0-9]+", letters.encode("ascii", "ignore").decode()))[:60]
    name = stem = stem or "table"
    number = 1
    while name in taken or _DEVICES.fullmatch(name):
        number += 1
        name = f"{stem}_{number}"
    taken.add(name)
    return f"{name}.csv"
