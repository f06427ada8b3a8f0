"""The parts of a delivery, from the spelling of a number up to the document (DatML/RAW 2.0)."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from typing import Annotated, NamedTuple

from xpass._report import Report
from xpass.statistics._binding import LAYOUT, At, paths_of
from xpass.statistics._delivery.header import BLANK, Code, Header, Party
from xpass.statistics._delivery.period import Period, read_period, write_period

BLANKS = " \t\r\n"

_NOT_GROUPED = re.compile(r"[+-]?(0|[0-9]{4}|.*[eE])")


@dataclass(frozen=True, slots=True)
class NumberFormat:
    """The marks in a report's numbers (``datenattribute``). Unless given they are German."""

    decimal_mark: Annotated[str | None, At("@dezimalzeichen")] = None
    thousands_mark: Annotated[str | None, At("@tausender-trennzeichen")] = None

    def parse(self, text: str) -> Decimal | None:
        """Return the number, or ``None`` if the text is none: ``1.500`` is 1500, ``1.5`` is not."""
        if text.isdigit() and text.isascii():
            return Decimal(text)
        decimal, thousands = separators_of(self)
        match = _grammar(decimal, thousands).fullmatch(text.strip(BLANKS))
        if match is None:
            return None
        sign, whole, fraction, exponent = match.groups("")
        return Decimal(f"{sign}{whole.replace(thousands, '')}.{fraction}E{exponent or 0}")

    def spell(self, number: Decimal) -> str:
        """Write a number in full, without thousands marks."""
        return f"{number:f}".replace(".", separators_of(self)[0])


GERMAN = NumberFormat()
ENGLISH = NumberFormat(".", ",")


def separators_of(numbers: NumberFormat) -> tuple[str, str]:
    """Return the decimal mark and the thousands mark that are in force."""
    decimal, thousands = numbers.decimal_mark, numbers.thousands_mark
    return "," if decimal is None else decimal, "." if thousands is None else thousands


def parse_typed(text: str, numbers: NumberFormat) -> Decimal | None:
    """Read a number that a person wrote. In ``0.125`` or ``1234.567`` no mark groups thousands."""
    bare = text.strip(BLANKS)
    if separators_of(numbers)[1] in bare and _NOT_GROUPED.match(bare):
        return None
    return numbers.parse(bare)


@lru_cache(maxsize=16)
def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # The quantifiers are possessive, so that matching takes linear time with any marks.
    # An exponent has at most three digits, so that every number can be written out.
    whole = rf"\d++(?:{re.escape(thousands)}\d{{3}})*+"
    fraction = rf"(?:{re.escape(decimal)}(\d*+))?"
    return re.compile(rf"([+-]?)({whole}){fraction}(?:[eE]([+-]?0*\d{{1,3}}))?", re.ASCII)


class Variable(NamedTuple):
    """A named value (``mm``, ``omm``, ``hmm``), as text; ``NumberFormat`` reads a number from it.

    ``value=None`` is an explicit non-answer (``na``), which may give a ``reason``. That is
    neither an empty value nor a variable that is left out.
    """

    name: str
    value: str | None
    reason: str = ""
    unit: str | None = None
    factor: int | None = None
    unit_scheme: str | None = None
    label: str | None = None
    scheme: str | None = None
    html_name: str | None = None
    memo: str | None = None


@dataclass(frozen=True, slots=True)
class Group:
    """One instance of a group of variables (``mmgr``).

    ``index`` is a number, or ``name(v)`` for the value of member ``v``; without it, instances
    count from 1.
    """

    name: str
    items: "tuple[Variable | Group, ...]"
    index: str | None = None
    _: KW_ONLY
    label: str | None = None
    scheme: str | None = None
    html_name: str | None = None


@dataclass(frozen=True, slots=True)
class Record:
    """The data on one object (``satz``), of a record ``type`` (``kennung``).

    ``keys`` are the grouping variables above it (``omm``), outermost first. ``count`` is the
    control count of its items (``anzahl``).
    """

    items: tuple[Variable | Group, ...]
    type: str | None = None
    keys: tuple[Variable, ...] = ()
    count: int | None = None


class Purpose(StrEnum):
    """What a report is for (``meldungsart``). ``NIL`` suppresses its processing."""

    ORIGINAL = "original"
    CORRECTION = "berichtigung"
    ADDITION = "nachmeldung"
    REPLACEMENT = "austausch"
    DELETION = "loeschung"
    NIL = "nil"


@dataclass(frozen=True, slots=True)
class DataSegment:
    """The records of one report (``datensegment``). For writing, a generator will do.

    A correction, addition, replacement or deletion ``refers_to`` the id of an earlier report.
    """

    records: Iterable[Record] = ()
    id: Code | None = None
    purpose: Purpose | None = None
    refers_to: Code | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Context:
    """The metadata of a report. They add up along its path, and none may be given twice."""

    @dataclass(frozen=True, slots=True)
    class Survey:
        """The survey that is answered (``erhebung``)."""

        id: Annotated[Code, At("kennung")] = BLANK
        name: Annotated[str | None, At("text")] = None
        authorisation: Annotated[Code | None, At("berechtigung")] = field(default=None, repr=False)

    @dataclass(frozen=True, slots=True)
    class Material:
        """The office's name for the data (``material``)."""

        name: Annotated[str | None, At("name")] = None
        id: Annotated[Code | None, At("kennung")] = None
        version: Annotated[str | None, At("version")] = None
        layout: Annotated[tuple[tuple[str, str, str], ...], LAYOUT] = ()

    survey: Annotated[Survey | None, At("erhebung")] = None
    period: Annotated[Period | None, At("berichtszeitraum", read_period, write_period)] = None
    respondent: Annotated[Party | None, At("berichtspflichtiger")] = None
    recipient: Annotated[Party | None, At("berichtsempfaenger")] = None
    material: Annotated[Material | None, At("material")] = None
    numbers: Annotated[NumberFormat | None, At("datenattribute")] = None
    variables: tuple[Variable, ...] = ()


SINGLE_METADATA = paths_of(Context)
"""The field and element of the metadata that a path may have once: all but the variables."""


@dataclass(frozen=True, slots=True)
class Segment:
    """A message (``nachricht``) or a segment in one: metadata, then data or further segments.

    Only a message has an ``id``.
    """

    context: Context
    content: "DataSegment | tuple[Segment, ...]"
    id: Code | None = None
    memo: str | None = None


@dataclass(frozen=True, slots=True)
class Delivery:
    """A whole document (``DatML-RAW-D``). ``report`` has the warnings from reading it."""

    header: Header
    messages: tuple[Segment, ...]
    report: Report = field(default=Report(), compare=False)

    def reports(self) -> Iterator[tuple[Context, DataSegment]]:
        """Give each report (Meldung): its data, with all metadata that are in force for them."""
        for context, data in _leaves(Context(), self.messages):
            yield with_defaults(context, self.header), data


def joined(outer: Context, inner: Context) -> Context:
    """Return the metadata of both. What the outer one says is never overridden."""
    single = {name: getattr(outer, name) or getattr(inner, name) for name in SINGLE_METADATA}
    return Context(**single, variables=outer.variables + inner.variables)


def with_defaults(context: Context, header: Header) -> Context:
    """Fill in the default respondent, recipient and number format where a context has none."""
    return replace(
        context,
        respondent=context.respondent or header.sender,
        recipient=context.recipient or header.recipient,
        numbers=context.numbers or GERMAN,
    )


def _leaves(outer: Context, segments: Iterable[Segment]) -> Iterator[tuple[Context, DataSegment]]:
    for segment in segments:
        context = joined(outer, segment.context)
        if isinstance(segment.content, DataSegment):
            yield context, segment.content
        else:
            yield from _leaves(context, segment.content)
