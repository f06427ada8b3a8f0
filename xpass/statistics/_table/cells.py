"""Reads a table's headings and cells, as people type or save them, as a survey's variables.

A column is named ``Variable``, or ``Group[2].Variable`` for a variable in a group.
"""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from xpass._parser import NOT_IN_XML
from xpass._report import Finding, finding
from xpass._tables import Row, excerpt
from xpass.statistics._delivery.model import ENGLISH, GERMAN, parse_typed
from xpass.statistics._survey.model import (
    Survey,
    SurveyItem,
    ValueSpace,
    meaning,
    moment_of,
    spelled,
    type_fault,
)

TYPE_COLUMN = "satzkennung"

ColumnPath = tuple[tuple[str, int], ...]  # a name and its instance; 0 where a heading names none

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", " ": None, "_": None, "-": None})
_INSTANCE = re.compile(r"(.*?)(?:\[\s*([1-9][0-9]{0,5})\s*\])?", re.DOTALL)
_SEPARATOR = re.compile(r"[./]")

_NO_ANSWER = re.compile(r"\s*(?:<na/>|<na>([^<]*)</na>)\s*")
_GROUPING = re.compile("(?<=[0-9])[ \u00a0\u202f'’](?=[0-9]{3}(?![0-9]))")
_BARE_FRACTION = re.compile(r"^([+-]?)(?=[.,][0-9])")
_ZERO_FRACTION = re.compile(r",0+$")
_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,5}E\+(1[1-9]|[2-9][0-9])")
_PLAIN_FRACTION = re.compile(r"(-?(?:0|[1-9][0-9]*))([.,])([0-9]{1,2}|[0-9]{4,})")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})", re.ASCII)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?$")
_NO_VALUES = (bool, list, tuple, dict)
_NUMBERS = (int, float, Decimal)
_EXAMPLES = {"date": "31.03.2026", "time": "08:30"}
_MONTH = re.compile(r"\d\d?\.\d{4}", re.ASCII)
_SPELLINGS = {
    "date": [
        re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)", re.ASCII),
        re.compile(r"(?P<day>\d\d?)[.-] ?(?P<month>\d\d?)[.-] ?(?P<year>\d{4})", re.ASCII),
    ],
    "time": [re.compile(r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?", re.ASCII)],
}
_LONGEST_TOTAL = 80
_TOTAL = re.compile(
    r"(gesamt|zusammen|gesamtergebnis|ergebnis|(grand |sub)?total|sum)[\s\d:]*"
    r"|((zwischen|gesamt|end)?summen?|insgesamt)\b.*"
    r"|.* (summe|(ins)?gesamt|zusammen|ergebnis|total):?",
    re.IGNORECASE,
)


class Columns:
    """Maps headings to columns, and remembers each column's path and heading."""

    def __init__(self, survey: Survey) -> None:
        self.paths: dict[str, ColumnPath] = {}
        self.headings: dict[str, str] = {}
        self.top: dict[str, SurveyItem] = {}
        for output in (*survey.record_types, *survey.report_groups):
            self.top = {**output.members, **self.top}
        spaces = {name: member.space for name, member in self.top.items() if member.space}
        # Where the survey lists the values, "insgesamt" is either one of them or an error.
        self._coded = {name for name, space in spaces.items() if space.values}
        self._texts = {name for name in spaces if spaces[name].kind == "string"} - self._coded
        self._folded: dict[int, dict[str, SurveyItem | None]] = {}
        self._known: dict[str, str | None] = {}

    def known(self, heading: str) -> str | None:
        """Return the column that a heading means, in any letter case if that is unambiguous."""
        if heading not in self._known:
            self._known[heading] = self._column(heading.strip())
        return self._known[heading]

    def absent(self, columns: Iterable[str], filled: Container[str]) -> Iterator[str]:
        """List the variables that have no column and are not ``filled``, except fixed ones."""
        paths = (self.paths[column] for column in columns if column in self.paths)
        given = {"[1].".join(name for name, _ in path) for path in paths}
        for name, member in self.top.items():
            # A key with a group's name holds all of that group.
            if (
                name not in given
                and name not in filled
                and (member.preset is None or member.mutable)
            ):
                yield from (one for one in headings_of({name: member}) if one not in given)

    def total_in(self, row: Row, *, is_last: bool = False) -> Finding | None:
        """Ask about a row whose first text is a total's label. In the last row any cell counts."""
        for column, cell in row.cells.items() if is_last or self._texts else ():
            if column in self._texts or (is_last and column not in self._coded):
                text = cell.strip() if isinstance(cell, str) else ""
                if len(text) <= _LONGEST_TOTAL and _TOTAL.fullmatch(text):
                    return finding("statistics.total-row", field=column, value=excerpt(cell))
                if not is_last:
                    break
        return None

    def _column(self, heading: str) -> str | None:
        path = next(self._resolve(heading, self.top), None) if len(heading) <= 1000 else None
        if path is None:
            return TYPE_COLUMN if _fold(heading) == TYPE_COLUMN else None
        column = ".".join(f"{name}[{number}]" if number else name for name, number in path)
        self.paths[column] = path
        self.headings.setdefault(column, heading)
        return column

    def _resolve(self, heading: str, members: Mapping[str, SurveyItem]) -> Iterator[ColumnPath]:
        """A name may itself hold a dot, so each dot is tried as the end of a group's name."""
        if member := self._member(heading, members):
            yield ((member.name, 0),)
        for dot in _SEPARATOR.finditer(heading):
            match = _INSTANCE.fullmatch(heading[: dot.start()].strip())
            if match and (group := self._member(match[1], members)) and not group.space:
                for rest in self._resolve(heading[dot.end() :].strip(), group.members):
                    yield ((group.name, int(match[2] or 1)), *rest)

    def _member(self, name: str, members: Mapping[str, SurveyItem]) -> SurveyItem | None:
        if id(members) not in self._folded:
            folded = self._folded[id(members)] = {}
            for member in members.values():
                folded[_fold(member.name)] = None if _fold(member.name) in folded else member
        return members.get(name) or self._folded[id(members)].get(_fold(name))


def headings_of(members: Mapping[str, SurveyItem], prefix: str = "") -> Iterator[str]:
    """List the heading of every variable, with one instance of each group."""
    for name, member in members.items():
        if member.space:
            yield prefix + name
        else:
            yield from headings_of(member.members, f"{prefix}{name}[1].")


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().translate(_UMLAUTS)


class NoAnswer(NamedTuple):
    """A cell that explicitly gives no answer."""

    reason: str


def cell_value(
    cell: object, space: ValueSpace, decimal_mark: str | None
) -> str | NoAnswer | Finding:
    """Return the text that a delivery has for a cell. A finding does not name its column."""
    if isinstance(cell, str):
        if cell.isdigit() and cell.isascii() and space.kind in ("integer", "decimal", "string"):
            return cell  # digits keep their leading zeros
        if not cell.isprintable() and (bad := NOT_IN_XML.search(cell)):
            return finding("statistics.character", character=f"U+{ord(bad[0]):04X}")
        if "<" in cell and (refusal := _NO_ANSWER.fullmatch(cell)):
            return NoAnswer(" ".join((refusal[1] or "").split()))
    if isinstance(cell, _NO_VALUES):
        value: str | Finding | None = None
    elif space.kind == "string":
        value = _text(cell).strip() if space.values or space.ranges else _text(cell)
    elif space.kind in ("date", "time"):
        value = _moment(cell, space)
    else:
        value = _number(cell, decimal_mark)
        if space.kind == "integer" and isinstance(value, str):
            value = _ZERO_FRACTION.sub("", value)
    if value is None:
        return type_fault(replace(space, format=_EXAMPLES.get(space.kind, "")), cell, "")
    return value


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return GERMAN.spell(Decimal(repr(cell)).normalize())
    return cell.isoformat() if isinstance(cell, (date, time)) else str(cell)


def _number(cell: object, decimal_mark: str | None) -> str | Finding | None:
    if isinstance(cell, _NUMBERS):
        number = Decimal(repr(cell)).normalize() if isinstance(cell, float) else Decimal(cell)
        return GERMAN.spell(number) if number.is_finite() else None
    if (plain := _PLAIN_FRACTION.fullmatch(str(cell))) and decimal_mark in (None, plain[2]):
        return f"{plain[1]},{plain[3]}"
    text = _GROUPING.sub("", str(cell).strip().replace("\u2212", "-"))
    if text.isdigit() and text.isascii():
        return text
    if _ROUNDED.fullmatch(text):
        return finding("statistics.number-rounded", value=text)
    text = _BARE_FRACTION.sub(r"\g<1>0", text)
    formats = {",": [GERMAN], ".": [ENGLISH]}.get(decimal_mark or "", [GERMAN, ENGLISH])
    readings = [read for one in formats if (read := parse_typed(text, one)) is not None]
    if len(set(readings)) > 1:
        return finding("statistics.number-ambiguous", value=excerpt(text))
    return GERMAN.spell(readings[0]) if readings else None


def _moment(cell: object, space: ValueSpace) -> str | Finding | None:
    text = str(cell).strip()
    if meaning(space, text, GERMAN) is not None:
        return text
    if space.kind == "date" and _ISO_DAY.fullmatch(text):
        with suppress(ValueError):
            return spelled(space, datetime.fromisoformat(text), GERMAN)
    if space.kind == "date":
        text = _MIDNIGHT.sub("", text)
        if "tt" not in (space.format or "tt") and _MONTH.fullmatch(text):
            text = f"01.{text}"  # The variable's format leaves this day out again.
        if slashed := _SLASHED.fullmatch(text):
            first, second = int(slashed[1]), int(slashed[2])
            if first != second and max(first, second) <= 12:
                return finding("statistics.date-ambiguous", value=text)
            text = f"{slashed[3]}-{min(first, second)}-{max(first, second)}"
    for spelling in _SPELLINGS[space.kind]:
        if moment := moment_of(spelling.fullmatch(text)):
            return spelled(space, moment, GERMAN)
    return None
