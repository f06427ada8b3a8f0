"""The records of a delivery, from a single value up to the document (DatML/RAW 2.0)."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from typing import Annotated, NamedTuple

from xpass._report import Report
from xpass.statistics._binding import LAYOUT, At
from xpass.statistics._header import BLANK, Code, Header, Party
from xpass.statistics._numbers import GERMAN, NumberFormat
from xpass.statistics._period import Period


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

    survey: Survey | None = None
    period: Period | None = None
    respondent: Party | None = None
    recipient: Party | None = None
    material: Material | None = None
    numbers: NumberFormat | None = None
    variables: tuple[Variable, ...] = ()


# The metadata that a path may have once: field and element, in the order of the schema.
SINGLE_METADATA = {
    "survey": "erhebung",
    "period": "berichtszeitraum",
    "respondent": "berichtspflichtiger",
    "recipient": "berichtsempfaenger",
    "material": "material",
    "numbers": "datenattribute",
}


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
    """Fill in what holds where a path says nothing."""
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
