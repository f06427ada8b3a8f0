"""Check level 2: the rules of DatML/RAW 2.0 that no schema can express (sections 2.3 and 2.5)."""

import re
from collections.abc import Iterator, Mapping, Set

from xpass._report import Finding, InputError, finding
from xpass._tables import excerpt
from xpass.statistics._binding import normalised
from xpass.statistics._delivery.model import (
    SINGLE_METADATA,
    Context,
    DataSegment,
    Group,
    NumberFormat,
    Record,
    Variable,
    separators_of,
)
from xpass.statistics._delivery.period import Period

_BY_VARIABLE = re.compile(r"\s*name\((.*)\)\s*", re.DOTALL)
_DIRECT = re.compile(r"\s*\+?0*([1-9][0-9]*)\s*")
_REMEMBERED_GROUPS = 10_000


def check_segment(outer: Context, own: Context, *, is_message: bool) -> Iterator[Finding]:
    """Check the metadata of one node against those above it."""
    if not is_message and own == Context():
        yield finding("statistics.segment-bare")
    for name, tag in SINGLE_METADATA.items():
        if getattr(outer, name) and getattr(own, name):
            yield finding("statistics.context-repeated", field=tag)
    names = {normalised(variable.name) for variable in outer.variables}
    for variable in own.variables:
        if (name := normalised(variable.name)) in names:
            yield finding("statistics.context-repeated", field=name)
        if not (variable.value or "").strip():
            yield finding("statistics.value-empty", field=name)
        names.add(name)
    if own.period and own.period.is_date:
        yield from _check_period(own.period)
    if own.numbers:
        decimal, thousands = separators_of(own.numbers)
        if decimal == thousands or not decimal or re.search(r"[0-9eE+-]", decimal + thousands):
            yield finding(
                "statistics.marks", decimal=excerpt(decimal), thousands=excerpt(thousands)
            )


def check_report(context: Context, data: DataSegment) -> Iterator[Finding]:
    """Check that a report says what it is about."""
    if context.survey is None or not context.survey.id.value.strip():
        yield finding("statistics.context-missing", field="erhebung")
    if context.period is None:
        yield finding("statistics.context-missing", field="berichtszeitraum")
    if data.refers_to and not data.refers_to.value.strip():
        yield finding("statistics.value-empty", field="meldungsID")


def index_variable_in(index: str | None) -> str | None:
    """Return the member that a group's ``index`` names."""
    match = _BY_VARIABLE.fullmatch(index or "")
    return normalised(match[1]) if match else None


def index_method(group: Group) -> str:
    """Return how a group's instances are told apart: ``automatic``, ``direct`` or ``name(v)``."""
    named = index_variable_in(group.index)
    return f"name({named})" if named else "automatic" if group.index is None else "direct"


def direct_index(text: str | None) -> str | None:
    """Return the digits of a positive whole number, without its sign and leading zeros."""
    if text and text.isdigit() and text.isascii():
        return text.lstrip("0") or None
    match = _DIRECT.fullmatch(text or "")
    return match[1] if match else None


class RecordRules:
    """Checks the records of one report, which must agree with each other."""

    def __init__(self, context: Context, numbers: NumberFormat) -> None:
        self._report_names = {normalised(variable.name) for variable in context.variables}
        self._numbers = numbers
        self._keys: tuple[Variable, ...] | None = None
        self._key_names: list[str] | None = None
        self._methods: dict[str, str] = {}

    def check(self, record: Record, number: int, indexes: Mapping[str, str]) -> list[Finding]:
        """Check a record. ``indexes`` has the index variable that the survey gives each group."""
        found, items = self.check_keys(record.keys, number), record.items
        if record.count not in (None, len(items)):
            found.append(finding("statistics.count", stated=record.count, actual=len(items)))
        return [*found, *self._check_items((*record.keys, *items), "", indexes)]

    def check_keys(self, keys: tuple[Variable, ...], number: int) -> list[Finding]:
        """Check a record's grouping variables, unless they are those of the record before it."""
        if keys == self._keys:
            return []
        self._keys = keys
        found = []
        names = [normalised(key.name) for key in keys]
        if self._key_names is None:
            self._key_names = names
        elif names != self._key_names:
            found.append(finding("statistics.keys-differ", record=number))
        for name, key in zip(names, keys, strict=True):
            if not (key.value or "").strip():
                found.append(finding("statistics.value-empty", field=name))
        return found

    def agrees_with(self, names: Set[str], index_methods: Mapping[str, str]) -> bool:
        """Say whether no name is one of the report's, and groups are indexed as they were in it."""
        return (
            self._report_names.isdisjoint(names) and index_methods.items() <= self._methods.items()
        )

    def _check_items(
        self, items: tuple[Variable | Group, ...], path: str, indexes: Mapping[str, str]
    ) -> Iterator[Finding]:
        variables: set[str] = set()
        groups: dict[str, list[Group]] = {}
        for item in items:
            name = normalised(item.name)
            if isinstance(item, Group):
                groups.setdefault(name, []).append(item)
            elif name in variables:
                yield finding("statistics.name-repeated", field=path + name)
            else:
                variables.add(name)
        if shared := self._report_names.intersection((*variables, *groups)):
            self._report_names -= shared  # each name is reported once for a report
            yield from (finding("statistics.name-shared", field=path + n) for n in sorted(shared))
        for name, instances in groups.items():
            if name in variables:
                yield finding("statistics.name-repeated", field=path + name)
            yield from self._check_instances(name, instances, path, indexes.get(name))

    def _check_instances(
        self, name: str, instances: list[Group], path: str, defined: str | None
    ) -> Iterator[Finding]:
        taken: set[str] = set()
        for position, group in enumerate(instances, 1):
            here = f"{path}{name}[{position}]"
            method = index_method(group)
            if self._methods.get(name, method) != method:
                yield finding("statistics.index-method", field=here)
            elif len(self._methods) < _REMEMBERED_GROUPS:
                self._methods[name] = method
            index = fault = None
            if method == "direct":
                if not (index := direct_index(group.index)):
                    fault = finding("statistics.index", field=here, value=excerpt(group.index))
            elif variable := index_variable_in(group.index) or defined:
                index, fault = self._member_index(group, variable, f"{here}.{variable}")
            if fault:
                yield fault
            if index in taken:
                yield finding("statistics.index-repeated", field=here, value=excerpt(index))
            elif index is not None:
                taken.add(index)
            yield from self._check_items(group.items, here + ".", {})

    def _member_index(
        self, group: Group, name: str, field: str
    ) -> tuple[str | None, Finding | None]:
        """Return the index that a member gives its group, and what is wrong with it."""
        members = (item for item in group.items if isinstance(item, Variable))
        text = next((item.value for item in members if normalised(item.name) == name), None)
        if index := direct_index(text):
            return index, None
        if text is None or not text.strip():
            return None, finding("statistics.index-missing", field=field)
        number = self._numbers.parse(text)
        if number is None:  # the agreement with the statistical office may allow a text
            return text.strip(), finding("statistics.index-text", field=field, value=excerpt(text))
        if number < 1 or number != number.to_integral_value():
            return None, finding("statistics.index", field=field, value=excerpt(text))
        return f"{number.to_integral_value():f}", None


def _check_period(period: Period) -> Iterator[Finding]:
    try:
        first, last = period.days()
    except InputError as error:
        yield from error.report
    else:
        if first > last:
            yield finding("statistics.period-inverted", value=period.text)
