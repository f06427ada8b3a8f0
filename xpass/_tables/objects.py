"""JSON and JSON Lines: one object a row."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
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


class _WithRepeats(dict[str, object]):
    """An object that has a key twice, of which a plain ``dict`` would keep only the last."""

    repeated: list[str]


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
        repeated = item.repeated if isinstance(item, _WithRepeats) else ()
        for key, value in item.items():
            column = self._known(str(key))
            if column is None:
                self.unknown.setdefault(str(key), number)
                others.append((str(key), value))
                continue
            self.columns[column] = None
            if key in repeated or (column in cells and not _is_empty(value)):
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
        if isinstance(value, Mapping):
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
        return None
    if isinstance(value, _WithRepeats):
        return "table.key-twice"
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
    keys = Keys(source.known, source.name, source.missed)
    beside: dict[str, None] = {}
    rows: list[Row] = []
    for number, item in _items(source, document, beside):
        if len(rows) == source.limits.max_rows:
            raise source.refusal("table.too-many-rows", limit=source.limits.max_rows)
        if isinstance(item, Finding):
            rows.append(Row(number, {}, (item,)))
        elif item not in ({}, None):
            rows.append(keys.row(number, item))
    findings: list[Finding] = []
    outside = dict.fromkeys(filter(None, map(source.known, beside)))
    collect(findings, (finding("table.key-outside", file=source.name, field=c) for c in outside))
    return Table(
        source=source,
        columns=tuple(keys.columns),
        unknown=keys.unknown,
        heading_row=None,
        findings=findings,
        rows=rows,
        beside=[key for key in beside if not source.known(key)],
    )


def _items(source: Source, document: str, beside: dict[str, None]) -> Iterator[tuple[int, object]]:
    whole = _parse(source, document)
    if not isinstance(whole, Finding):
        items = _unwrap(source, whole, beside)
        bare = bool(items) and items[0] is whole  # JSON Lines with a single line
        yield from enumerate(items, 1 + bare * document.count("\n", 0, document.find("{")))
    elif _OBJECT_PER_LINE.match(document):
        for number, line in enumerate(_LINE.finditer(document), 1):
            if number > source.limits.max_values:
                raise source.refusal("table.too-many-rows", limit=source.limits.max_rows)
            if line[0].strip():
                yield number, _parse(source, line[0].strip().lstrip("\ufeff"), number)
    else:
        raise InputError(whole)


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    marked = _WithRepeats(members)
    marked.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked


def _parse(source: Source, document: str, line: int | None = None) -> object:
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


def _unwrap(source: Source, value: Any, beside: dict[str, None]) -> list[object]:
    """Return the rows of a list, of a single row, or of an object that wraps one list of rows.

    All other keys of such a wrapping are added to ``beside``.
    """
    if isinstance(value, list):
        return value
    lists = list(_lists_of_objects(source, value, 0))
    if not lists:
        wraps_nothing = [] in value.values() and not any(map(source.known, value))
        return [] if wraps_nothing else [value]
    if len(lists) > 1:
        raise source.refusal("table.several-lists", names=[excerpt(key) for key, _ in lists[:10]])
    rows = lists[0][1]
    beside.update(dict.fromkeys(_keys_beside(value, rows)))
    return rows


def _keys_beside(wrapper: dict[str, object], rows: list[object]) -> Iterator[str]:
    waiting: list[object] = [wrapper]
    while waiting:
        value = waiting.pop()
        if isinstance(value, list):
            waiting += value
        elif isinstance(value, dict):
            others = {key: inner for key, inner in value.items() if inner is not rows}
            yield from others
            waiting += others.values()


def _lists_of_objects(
    source: Source, wrapper: dict[str, object], depth: int
) -> Iterator[tuple[str, list[object]]]:
    """Find the lists in which some object has a known key."""
    if depth == MAX_DEPTH:
        raise source.refusal("table.too-deep")
    for key, value in wrapper.items():
        if isinstance(wrapper, _WithRepeats) and key in wrapper.repeated and not source.known(key):
            raise source.refusal("table.outer-key-twice", key=excerpt(key))
        if isinstance(value, dict):
            yield from _lists_of_objects(source, value, depth + 1)
        elif isinstance(value, list) and any(
            isinstance(item, dict) and any(map(source.known, item)) for item in value
        ):
            yield key, value
