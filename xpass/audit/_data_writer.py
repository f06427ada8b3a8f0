"""Writes one table's rows: UTF-8, ``;``, CR LF, quoted text, and a heading row."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from xpass.audit._decoding import UNDECODED
from xpass.audit._findings import Findings, shown
from xpass.audit._layout import CRLF
from xpass.audit._plan import Plan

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
_NEEDS_A_LOOK = re.compile('["\r\n;!\u0100-\U0010ffff]')
_MAX_DIGITS = 100


class DataWriter:
    """Writes one file, and notes what its description needs: row count and longest texts.

    A finding's row counts the heading, as in the file. Faults and changed cells go to
    ``findings``; what may merely trouble an importer goes to ``advice``.
    """

    def __init__(self, plan: Plan, mode: TextMode, findings: Findings, advice: Findings) -> None:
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
            out.write(";".join(_quoted(column.name) for column in columns) + CRLF)
            for row in rows:
                self.rows += 1
                if (cells := self._cells(row)) is not None:
                    line = ";".join([write(cells[source], at) for at, source, write in steps])
                    out.write((line or '""') + CRLF)  # a blank line would be no record

    def _cells(self, row: InputRow) -> Sequence[object] | None:
        if isinstance(row, Mapping):
            if self._known_names.issuperset(row):
                return [row.get(name) for name in self._given_names]
            unknown = [shown(str(name)) for name in row if name not in self._known_names]
            self._add(self._findings, "audit_write.unknown-cells", None, names=unknown)
        elif isinstance(row, str) or len(row) != len(self._given_names):
            self._add(self._findings, "audit_write.cell-count", None, wanted=len(self._given_names))
        else:
            return row
        return None

    def _text(self, value: object, at: int) -> str:
        if not isinstance(value, str):
            return self._absent(value, at, "str") or '""'
        if len(value) > _IDEA_LENGTH or _NEEDS_A_LOOK.search(value):
            value = self._looked_at(value, at)
        if len(value) > self.longest[at]:
            self.longest[at] = len(value)
        return _quoted(value)

    def _looked_at(self, value: str, at: int) -> str:
        if UNDECODED.search(value):
            self._add(self._findings, "audit_write.surrogate", at)
            return ""
        if self._replacements:
            given, value = value, value.replace(CRLF, "\n").translate(self._replacements)
            if value != given:
                self._add(self._findings, "audit_write.changed", at, value=shown(value))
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
        if self._is_timestamp(at):  # its date column has reported a wrong type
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

    def _add(self, findings: Findings, code: str, at: int | None, **values: object) -> None:
        column = None if at is None else self._plan.stored.columns[at].name
        findings.add(code, file=self._plan.file, row=self.rows + 1, field=column, **values)


def spell_date(day: date) -> str:
    """Return a date in the format's default mask; strftime does not pad every year."""
    return f"{day.day:02}.{day.month:02}.{day.year:04}"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
