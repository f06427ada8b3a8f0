"""What a survey asks for: its variables, with their types and value spaces (DatML/SDF 1.0)."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import Any, Literal

from xpass._report import Finding, Phrase, Report, finding
from xpass._tables import excerpt
from xpass.statistics._delivery.header import Code
from xpass.statistics._delivery.model import NumberFormat, separators_of
from xpass.statistics._delivery.period import Period

Kind = Literal["integer", "decimal", "string", "date", "time"]
Value = Decimal | datetime | str
_Speller = Callable[[datetime], str]

_TOKENS = {
    "date": {"jjjj": "year", "mm": "month", "tt": "day"},
    "time": {"hh": "hour", "mm": "minute", "ss": "second"},
}
# The values of each part that are valid whatever the other parts are.
_ALWAYS_VALID = {
    "year": "[1-9][0-9]{3}",
    "month": "(?:0[1-9]|1[0-2])",
    "day": "(?:0[1-9]|1[0-9]|2[0-8])",
    "hour": "(?:[01][0-9]|2[0-3])",
    "minute": "[0-5][0-9]",
    "second": "[0-5][0-9]",
}
_EPOCH: dict[str, Any] = {"year": 2000, "month": 1, "day": 1}  # a leap year
_REMEMBERED = 256
_LISTED = 12

Required = Literal["yes", "no", "conditional"]


@dataclass(frozen=True, slots=True, kw_only=True)
class ValueSpace:
    """What a variable may hold. A value must be in ``values`` or ``ranges``, if there are any.

    Digits and lengths are limits, bounds are included, and values are compared by what they mean.
    ``format`` is that of a date or time, such as ``ttmmjjjj``.
    """

    kind: Kind = "string"
    total_digits: int | None = None
    fraction_digits: int | None = None
    min_length: int | None = None
    max_length: int | None = None
    format: str = ""
    values: frozenset[Value] = frozenset()
    ranges: tuple[tuple[Value | None, Value | None], ...] = ()


def meaning(space: ValueSpace, text: str, numbers: NumberFormat) -> Value | None:
    """Return the value that a text spells, or ``None`` if it is not of the type."""
    if space.kind == "string":
        return text
    if space.kind in _TOKENS:
        form = clock_form(space.kind, space.format)
        return moment_of(form[0].fullmatch(text.strip())) if form else None
    number = numbers.parse(text)
    if number is None or (space.kind == "integer" and number != number.to_integral_value()):
        return None
    return number


def value_fault(space: ValueSpace, text: str, numbers: NumberFormat, field: str) -> Finding | None:
    """Say why a text is no value of this space."""
    value = meaning(space, text, numbers)
    if value is None:
        return type_fault(space, text, field)
    if limit := _broken_limit(space, value):
        return finding("statistics.value-size", field=field, value=excerpt(text), limit=limit)
    if not contains(space, value):
        allowed = _listed(space, numbers)
        return finding("statistics.value-range", field=field, value=excerpt(text), allowed=allowed)
    return None


def type_fault(space: ValueSpace, given: object, field: str) -> Finding:
    """Say that something is not of the type."""
    expected = Phrase(f"statistics_words.{space.kind}", format=space.format)
    return finding("statistics.value-type", field=field, value=excerpt(given), expected=expected)


def contains(space: ValueSpace, value: Any) -> bool:
    """Say whether the values or ranges take a value of the right type."""
    for low, high in space.ranges:
        if (low is None or value >= low) and (high is None or value <= high):
            return True
    return value in space.values or not (space.values or space.ranges)


def spelled(space: ValueSpace, value: Value, numbers: NumberFormat) -> str:
    """Write a value as a delivery has it."""
    if isinstance(value, Decimal):
        return numbers.spell(value)
    if isinstance(value, datetime):
        form = clock_form(space.kind, space.format)
        return form[1](value) if form else ""
    return value


@lru_cache(maxsize=64)
def clock_form(kind: str, pattern: str) -> tuple[re.Pattern[str], _Speller] | None:
    """Turn a format such as ``tt.mm.jjjj`` into a pattern to read and a function to write."""
    tokens = _TOKENS[kind]
    parts = _format_parts(kind, pattern)
    used = [part for part in parts if part not in " .:/-"]
    if not used or len(set(used)) < len(used) or not set(used) <= set(tokens):
        return None
    reading = (
        f"(?P<{tokens[p]}>[0-9]{{{len(p)}}})" if p in tokens else re.escape(p) for p in parts
    )
    template = "".join(f"%0{len(p)}d" if p in tokens else p for p in parts)
    numbers_in = attrgetter(*(tokens[part] for part in used))
    return re.compile("".join(reading)), lambda moment: template % numbers_in(moment)


@lru_cache(maxsize=1024)
def acceptor(space: ValueSpace, numbers: NumberFormat) -> Callable[[str], object]:
    """Return a quick test that accepts only right texts. ``value_fault`` decides on the rest."""
    is_limited = bool(space.values or space.ranges)
    is_usual = re.compile(_usual_spellings(space, separators_of(numbers)[0]), re.DOTALL).fullmatch
    if not (is_limited or space.format):
        return is_usual
    has_number_ranges = bool(space.ranges) and space.kind in ("integer", "decimal")
    known: set[str] = set()

    def accepts(text: str) -> bool:
        if text in known or (not is_limited and is_usual(text)):
            return True
        if has_number_ranges and is_usual(text) and (number := numbers.parse(text)) is not None:
            return contains(space, number)
        if not text.strip() or value_fault(space, text, numbers, ""):
            return False
        if len(known) < _REMEMBERED and len(text) <= _REMEMBERED:
            known.add(text)
        return True

    return accepts


def moment_of(match: re.Match[str] | None) -> datetime | None:
    """Return the date or time in a match, if the calendar has it."""
    if match is None:
        return None
    parts: dict[str, Any] = {key: int(digits) for key, digits in match.groupdict("0").items()}
    try:
        return datetime(**_EPOCH | parts)  # noqa: DTZ001 - a day or time in no zone
    except ValueError:
        return None


def _format_parts(kind: str, pattern: str) -> list[str]:
    return re.findall("|".join((*_TOKENS[kind], ".")), pattern, re.DOTALL)


def _usual_spellings(space: ValueSpace, decimal_mark: str) -> str:
    """Return a pattern for the usual spellings of what keeps to the limits."""
    if space.kind in _TOKENS:
        tokens, parts = _TOKENS[space.kind], _format_parts(space.kind, space.format)
        usual = (_ALWAYS_VALID[tokens[p]] if p in tokens else re.escape(p) for p in parts)
        return "".join(usual) if clock_form(space.kind, space.format) else "(?!)"
    if space.kind == "string":
        low, high = space.min_length or 1, space.max_length
        fits = high is None or low <= high
        return rf"(?=\S).{{{low},{high or ''}}}" if fits else "(?!)"
    total = 30 if space.total_digits is None else space.total_digits
    places = total if space.fraction_digits is None else space.fraction_digits
    if space.kind == "integer" or not places or decimal_mark not in (",", "."):
        return f"[0-9]{{1,{total}}}" if total else "(?!)"
    point = re.escape(decimal_mark)
    return rf"(?=.{{0,{total}}}\Z)[0-9]+(?:{point}[0-9]{{1,{places}}})?"


def _broken_limit(space: ValueSpace, value: Value) -> Phrase | None:
    if isinstance(value, Decimal):
        fraction = 0 if space.kind == "integer" else len(f"{value:f}".partition(".")[2].rstrip("0"))
        whole = max(value.adjusted() + 1, 0) if value else 0
        if space.total_digits is not None and whole + fraction > space.total_digits:
            return Phrase("statistics_words.total-digits", count=space.total_digits)
        if space.fraction_digits is not None and fraction > space.fraction_digits:
            return Phrase("statistics_words.fraction-digits", count=space.fraction_digits)
    elif isinstance(value, str):
        if space.max_length is not None and len(value) > space.max_length:
            return Phrase("statistics_words.max-length", count=space.max_length)
        if space.min_length is not None and len(value) < space.min_length:
            return Phrase("statistics_words.min-length", count=space.min_length)
    return None


@lru_cache(maxsize=64)
def _listed(space: ValueSpace, numbers: NumberFormat) -> str:
    def show(value: Value | None) -> str:
        return "" if value is None else excerpt(spelled(space, value, numbers))

    parts = [f"{show(low)} … {show(high)}".strip() for low, high in space.ranges]
    parts += map(show, sorted(space.values)[: _LISTED + 1])
    return "; ".join(parts[:_LISTED] + ["…"] * (len(parts) > _LISTED))


@dataclass(frozen=True, slots=True, kw_only=True)
class SurveyItem:
    """A variable, which has a value ``space``, or a group or output group, which has ``members``.

    A ``preset`` fills an empty value and, unless it is ``mutable``, allows no other. The standard
    has no language for conditions, so what is ``conditional`` counts as optional.
    """

    name: str
    required: Required = "yes"
    description: str = ""
    space: ValueSpace | None = None
    preset: str | None = None
    mutable: bool = False
    members: "Mapping[str, SurveyItem]" = field(default_factory=dict, hash=False)
    index_variable: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Survey:
    """A survey definition with its filters applied. ``report`` has the warnings from reading it.

    The variables of the ``report_groups`` stand once in a report; each of the ``record_types``
    is one kind of record.
    """

    id: Code
    name: str | None = None
    version: str | None = None
    reference_period: Period | None = None
    report_groups: tuple[SurveyItem, ...] = ()
    record_types: tuple[SurveyItem, ...]
    report: Report = field(default=Report(), compare=False)
