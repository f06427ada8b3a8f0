"""JSON and JSON Lines: one object a row."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from xpass._report import Finding, InputError, finding
from xpass._tables.model import Known, Row, Source, Table, collect, excerpt, unread

MAX_DEPTH = 16
MAX_CHARACTERS = 64 * 2**20
"""JSON is held in memory whole, however large a file the caller allows."""

_SURROGATE = re.compile("[\ud800-\udfff]")
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|$)")
# An object starts on each of the first two lines, and the first does not open a list.
_OBJECT_PER_LINE = re.compile(r"\s*\{[^\r\n]*(?<=[^\s\[{])[ \t]*[\r\n][\s\ufeff]*\{")
_TWICE = object()
"""The value of a key that is given twice, of which ``json`` would keep only the last."""


class Keys:
    """Turns objects into rows, and remembers which keys it has met."""

    def __init__(self, known: Known, file: str | None = None, missed: Known | None = None) -> None:
        self._missed = missed
        self._known = known
        self._file = file
        self.columns: dict[str, None] = {}
        self.unknown: dict[str, int] = {}

    def row(self, number: int, item: object) -> Row:
        """Return the row of one object."""
        if not isinstance(item, Mapping):
            return Row(number, {}, (finding("table.not-an-object", file=self._file, row=number),))
        cells: dict[str, object] = {}
        faults = {}
        others = []
        for key, value in item.items():
            column = self._known(str(key))
            if column is None:
                self.unknown.setdefault(str(key), number)
                others.append((str(key), value))
                continue
            self.columns[column] = None
            if column in cells and not _is_empty(value):
                faults[column] = "table.key-twice"
            elif code := _fault(value):
                faults[column] = code
            elif not _is_empty(value):
                cells[column] = value
        findings = []
        for column, code in faults.items():
            cells.pop(column, None)
            findings.append(finding(code, file=self._file, row=number, field=column))
        for key, value in others:
            asked = self._unread(key, value, cells)
            findings += (found.at(file=self._file, row=number) for found in asked)
        return Row(number, cells, tuple(findings))

    def _unread(self, key: str, value: object, cells: Mapping[str, object]) -> Iterator[Finding]:
        """Ask about an unknown key's value if it may belong to a column, or wraps an empty one."""
        if _fault(value) == "table.key-twice":
            yield finding("table.key-twice", field=excerpt(key))
        elif isinstance(value, Mapping):
            for name, inner in value.items():
                if (column := self._known(str(name))) and column not in cells and _is_given(inner):
                    yield unread(f"{key}.{name}", inner, column)
        elif self._missed and (column := self._missed(key)) and _is_given(value):
            yield unread(key, value, column)


def _is_given(value: object) -> bool:
    return value is not False and not _is_empty(value)


def _is_empty(value: object) -> bool:
    if isinstance(value, str):
        return not value or value.isspace()
    return value is None or (isinstance(value, list | tuple) and not value)


def _fault(value: object, depth: int = 0) -> str | None:
    """Return the code of what makes a value unusable."""
    if isinstance(value, str):
        return None if value.isascii() or not _SURROGATE.search(value) else "table.surrogate"
    if isinstance(value, float):
        return None if math.isfinite(value) else "table.not-a-number"
    if not isinstance(value, list | tuple | dict):
        return "table.key-twice" if value is _TWICE else None
    if depth == MAX_DEPTH:
        return "table.too-deep"
    items = [*value, *value.values()] if isinstance(value, dict) else value
    return next(filter(None, (_fault(item, depth + 1) for item in items)), None)


def read_json(source: Source, text: str) -> Table:
    """Return the table of a JSON or JSON Lines file."""
    if len(document := text.lstrip("\ufeff")) > MAX_CHARACTERS:
        raise source.refusal("table.too-large", limit=MAX_CHARACTERS // 2**20)
    if sum(map(document.count, ",[{")) > source.limits.max_values:
        raise source.refusal("table.too-many-values", limit=source.limits.max_values)
    items, beside = _items(source, document)
    keys = Keys(source.known, source.name, source.missed)
    rows: list[Row] = []
    for number, item in items:
        if len(rows) == source.limits.max_rows:
            raise source.refusal("table.too-many-rows", limit=source.limits.max_rows)
        if isinstance(item, Finding):
            rows.append(Row(number, {}, (item,)))
        elif item not in ({}, None):
            rows.append(keys.row(number, item))
    outside = dict.fromkeys(filter(None, map(source.known, beside)))
    findings: list[Finding] = []
    collect(findings, (finding("table.key-outside", file=source.name, field=c) for c in outside))
    return Table(
        source=source,
        columns=tuple(keys.columns),
        unknown=keys.unknown,
        heading_row=None,
        findings=findings,
        rows=rows,
        beside=[key for key in dict.fromkeys(beside) if not source.known(key)],
    )


def _items(source: Source, document: str) -> tuple[Iterable[tuple[int, object]], list[str]]:
    """Return what stands for the rows, numbered, and the keys outside their list."""
    whole = _parse(source, document)
    if isinstance(whole, Finding):
        if not _OBJECT_PER_LINE.match(document):
            raise InputError(whole)
        return _lines(source, document), []
    if isinstance(whole, list):
        return enumerate(whole, 1), []
    members = list(_members(source, whole))
    lists = [(key, value) for key, value in members if _is_rows(source, value)]
    if len(lists) > 1:
        raise source.refusal("table.several-lists", names=[excerpt(key) for key, _ in lists[:10]])
    if lists:
        rows = lists[0][1]
        return enumerate(rows, 1), [key for key, value in members if value is not rows]
    if [] in whole.values() and not any(map(source.known, whole)):
        return [], []
    return [(1 + document.count("\n", 0, document.find("{")), whole)], []


def _lines(source: Source, document: str) -> Iterator[tuple[int, object]]:
    for number, line in enumerate(_LINE.finditer(document), 1):
        if number > source.limits.max_values:
            raise source.refusal("table.too-many-rows", limit=source.limits.max_rows)
        if line[0].strip():
            yield number, _parse(source, line[0].strip().lstrip("\ufeff"), number)


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in pairs:
        members[key] = _TWICE if key in members else value
    return members


def _parse(source: Source, document: str, line: int | None = None) -> Any:
    """Return the value, or the finding that says why there is none."""
    try:
        return json.loads(document, object_pairs_hook=_object)
    except RecursionError:
        raise source.refusal("table.too-deep", line) from None
    except json.JSONDecodeError as error:
        code = "table.json-backslash" if "escape" in error.msg else "table.json-malformed"
        place: dict[str, Any] = {"line": line or error.lineno, "position": error.colno}
        return finding(code, file=source.name, row=line, reason=error.msg, **place)
    except ValueError:  # Python refuses to convert thousands of digits
        return finding("table.not-a-number", file=source.name, row=line)


def _members(source: Source, value: object, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield every key with its value, at any depth but not within a list of rows."""
    if isinstance(value, list | dict) and depth == MAX_DEPTH:
        raise source.refusal("table.too-deep")
    if isinstance(value, list):
        for item in value:
            yield from _members(source, item, depth + 1)
    elif isinstance(value, dict):
        for key, inner in value.items():
            if inner is _TWICE and not source.known(key):
                raise source.refusal("table.outer-key-twice", key=excerpt(key))
            yield key, inner
            if not _is_rows(source, inner):
                yield from _members(source, inner, depth + 1)


def _is_rows(source: Source, value: object) -> bool:
    return isinstance(value, list) and any(
        isinstance(item, dict) and any(map(source.known, item)) for item in value
    )
