"""Writes the data files and ``index.xml``.

A data file is UTF-8, with ``;``, CR LF, quoted text and a heading row. ``index.xml`` states every
setting, so that nothing depends on a default.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from xpass._parser import NOT_IN_XML
from xpass._report import InputError, finding
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.grammar import DTD_NAME
from xpass.audit._model import CRLF, UNDECODED, Column, ForeignKey, Supplier, Table
from xpass.audit._values import DEFAULT_DATE_MASK
from xpass.audit._writing.plan import TablePlan

TextMode = Literal["replace", "verbatim", "idea"]
InputRow = Sequence[object] | Mapping[str, object]

DECIMAL_SYMBOL = ","
TIME_MASK = "HH:MM:SS"

_REPLACEMENTS = {"\r": " ", "\n": " ", '"': "'"}
TEXT_MODES: Mapping[str, Mapping[int, str]] = {
    "verbatim": {},
    "replace": str.maketrans(_REPLACEMENTS),
    "idea": str.maketrans({**_REPLACEMENTS, ";": ",", "!": "."}),
}
_IDEA_LENGTH = 512
_HARD_FOR_IDEA = re.compile("[;!\u0100-\U0010ffff]")
_SPECIAL_CHARACTER = re.compile('["\r\n;!\u0100-\U0010ffff]')
_MAX_DIGITS = 100

_Node = tuple[str, "str | Sequence[_Node]"]

# The standard asks for &quot; in text and for line ends as references; lxml writes neither.
_REFERENCES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;", "\n": "&#10;"}
)
_PROLOG = ('<?xml version="1.0" encoding="UTF-8"?>', f'<!DOCTYPE DataSet SYSTEM "{DTD_NAME}">')


class DataWriter:
    """Writes one file, and notes what its description needs: row count and longest texts.

    A finding's row counts the heading, as in the file. Faults and changed cells go to
    ``findings``; what may merely trouble an importer goes to ``advice``.
    """

    def __init__(
        self, plan: TablePlan, mode: TextMode, findings: Collector, advice: Collector
    ) -> None:
        self._plan = plan
        self._replacements = TEXT_MODES[mode]
        self._findings = findings
        self._advice = advice
        self._given_names = [column.name for column in plan.given.columns]
        self._known_names = frozenset(self._given_names)
        self._cut: set[int] = set()
        self.rows = 0
        self.longest = [0] * len(plan.sources)

    def write(self, folder: Path, rows: Iterable[InputRow]) -> None:
        """Write the heading and all rows."""
        columns = self._plan.stored.columns
        spell: dict[str, Callable[[Any, int], str]] = {
            "text": self._text,
            "number": self._number,
            "date": self._date,
            "time": self._time,
        }
        steps = [
            (at, source, spell[columns[at].kind]) for at, source in enumerate(self._plan.sources)
        ]
        with (folder / self._plan.file).open("x", encoding="utf-8", newline="") as out:
            out.write(";".join(_enclosed(column.name) for column in columns) + CRLF)
            for row in rows:
                self.rows += 1
                if (cells := self._cells(row)) is not None:
                    line = ";".join([write(cells[source], at) for at, source, write in steps])
                    out.write((line or '""') + CRLF)  # Readers skip a blank line.

    def _cells(self, row: InputRow) -> Sequence[object] | None:
        if isinstance(row, Mapping):
            if self._known_names.issuperset(row):
                return [row.get(name) for name in self._given_names]
            unknown = [quotable(str(name)) for name in row if name not in self._known_names]
            self._add(self._findings, "audit_write.unknown-cells", None, names=unknown)
        elif isinstance(row, str) or len(row) != len(self._given_names):
            self._add(self._findings, "audit_write.cell-count", None, wanted=len(self._given_names))
        else:
            return row
        return None

    def _text(self, value: object, at: int) -> str:
        if not isinstance(value, str):
            return self._absent(value, at, "str") or '""'
        if len(value) > _IDEA_LENGTH or _SPECIAL_CHARACTER.search(value):
            value = self._cleaned(value, at)
        if len(value) > self.longest[at]:
            self.longest[at] = len(value)
        return _enclosed(value)

    def _cleaned(self, value: str, at: int) -> str:
        if UNDECODED.search(value):
            self._add(self._findings, "audit_write.surrogate", at)
            return ""
        if self._replacements:
            given, value = value, value.replace(CRLF, "\n").translate(self._replacements)
            if value != given:
                self._add(self._findings, "audit_write.changed", at, value=quotable(value))
        if len(value) > _IDEA_LENGTH or _HARD_FOR_IDEA.search(value):
            self._add(self._advice, "audit_write.hard-for-idea", at, most=_IDEA_LENGTH)
        return value

    def _number(self, value: object, at: int) -> str:
        if not isinstance(value, Decimal | int) or isinstance(value, bool):
            return self._absent(value, at, "int / Decimal")
        number = Decimal(value)
        decimals = self._plan.stored.columns[at].decimals
        if not number.is_finite() or number.adjusted() >= _MAX_DIGITS:
            self._add(self._findings, "audit_write.no-amount", at, most=_MAX_DIGITS)
            return ""
        text = f"{number:z.{decimals}f}"
        if Decimal(text) != number:
            self._add(self._findings, "audit_write.decimals", at, decimals=decimals)
        return text.replace(".", DECIMAL_SYMBOL)

    def _date(self, value: object, at: int) -> str:
        timestamp = self._is_timestamp(at)
        if not isinstance(value, date) or isinstance(value, datetime) != timestamp:
            return self._absent(value, at, "datetime" if timestamp else "date")
        return spell_date(value)

    def _time(self, value: object, at: int) -> str:
        if self._is_timestamp(at):  # The date column reports a wrong type.
            value = value.timetz() if isinstance(value, datetime) else None
        if not isinstance(value, time):
            return self._absent(value, at, "time") or '""'
        if (value.microsecond or value.tzinfo) and at not in self._cut:
            self._cut.add(at)
            self._add(self._findings, "audit_write.time-cut", at)
        self.longest[at] = len(TIME_MASK)
        return f'"{value.hour:02}:{value.minute:02}:{value.second:02}"'

    def _is_timestamp(self, at: int) -> bool:
        return self._plan.given.columns[self._plan.sources[at]].kind == "timestamp"

    def _absent(self, value: object, at: int, wanted: str) -> str:
        if value is not None:
            found = type(value).__name__
            self._add(self._findings, "audit_write.type", at, found=found, wanted=wanted)
        return ""

    def _add(self, findings: Collector, code: str, at: int | None, **values: object) -> None:
        column = None if at is None else self._plan.stored.columns[at].name
        findings.add(code, file=self._plan.file, row=self.rows + 1, field=column, **values)


def spell_date(day: date) -> str:
    """Return a date in the format's default mask; strftime does not pad every year."""
    return f"{day.day:02}.{day.month:02}.{day.year:04}"


def _enclosed(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def write_index(
    tables: Iterable[tuple[TablePlan, Sequence[int]]], label: str, supplier: Supplier | None
) -> bytes:
    """Return the description of the tables, each given with its columns' longest texts."""
    parts: list[_Node] = [("Version", label)]
    if supplier:
        who = [("Name", supplier.name), ("Location", supplier.location)]
        parts.append(("DataSupplier", [*who, ("Comment", supplier.comment)]))
    parts.append(("Media", [("Name", "1"), *(_table(plan, longest) for plan, longest in tables)]))
    return CRLF.join((*_PROLOG, *_lines(("DataSet", parts), ""), "")).encode()


def _table(plan: TablePlan, longest: Sequence[int]) -> _Node:
    table = plan.stored
    layout: list[_Node] = [
        ("ColumnDelimiter", ";"),
        ("RecordDelimiter", CRLF),
        ("TextEncapsulator", '"'),
        *map(_column, table.columns, longest),
        *map(_foreign_key, table.foreign_keys),
    ]
    return "Table", [
        ("URL", plan.file),
        *_naming(table),
        *_validity(table),
        ("UTF8", []),
        ("DecimalSymbol", DECIMAL_SYMBOL),
        ("DigitGroupingSymbol", "."),
        ("Range", [("From", "2")]),
        ("VariableLength", layout),
    ]


def _naming(named: Table | Column) -> Iterator[_Node]:
    yield "Name", named.name
    if named.description:
        yield "Description", named.description


def _validity(table: Table) -> Iterator[_Node]:
    if table.period:
        ends = zip(("From", "To"), table.period, strict=True)
        days = [(name, spell_date(day)) for name, day in ends if day]
        yield "Validity", [("Range", days), ("Format", DEFAULT_DATE_MASK)]


def _column(column: Column, longest: int) -> _Node:
    parts = list(_naming(column))
    if column.kind == "number":
        parts.append(("Numeric", [("Accuracy", str(column.decimals))]))
    elif column.kind == "date":
        parts.append(("Date", [("Format", DEFAULT_DATE_MASK)]))
    else:
        parts += ("AlphaNumeric", []), ("MaxLength", str(max(longest, 1)))
    if column.kind == "time":
        parts.append(("Map", [("From", TIME_MASK), ("To", TIME_MASK)]))
    return "VariablePrimaryKey" if column.key else "VariableColumn", parts


def _foreign_key(key: ForeignKey) -> _Node:
    return "ForeignKey", [
        *(("Name", name) for name in key.columns),
        ("References", key.table),
        *(("Alias", [("From", own), ("To", other)]) for own, other in key.aliases.items()),
    ]


def _lines(node: _Node, indent: str) -> Iterator[str]:
    name, content = node
    if not content:
        yield f"{indent}<{name}/>"
    elif isinstance(content, str):
        if NOT_IN_XML.search(content):
            raise InputError(finding("audit_write.control", value=quotable(ascii(content))))
        yield f"{indent}<{name}>{content.translate(_REFERENCES)}</{name}>"
    else:
        yield f"{indent}<{name}>"
        for child in content:
            yield from _lines(child, indent + "  ")
        yield f"{indent}</{name}>"
