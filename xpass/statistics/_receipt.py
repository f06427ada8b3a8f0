"""The records of a receipt (DatML/RES 1.0, as XStatistik 2.0.1 describes it)."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated

from xpass._report import Report
from xpass.statistics._binding import At
from xpass.statistics._delivery import Context, DataSegment
from xpass.statistics._header import Arrival, Code, Header


class CheckStatus(StrEnum):
    """The outcome of one check (``pruefstatus``)."""

    UNCHECKED = "ungeprueft"
    FAULTLESS = "fehlerfrei"
    FAULTY = "fehlerhaft"


@dataclass(frozen=True, slots=True, kw_only=True)
class Fault:
    """One error in a receipt (``fehler``). Keys and weights are the statistical office's own.

    Reading works out the ``record`` from the position, counted from 1 in its report. From the
    delivery come the ``report`` (its id, or else its number) and the record's ``line``.
    """

    key: Annotated[Code | None, At("schluessel")] = None
    weight: Annotated[Code | None, At("gewicht")] = None
    text: Annotated[Code | None, At("text")] = None
    position: Annotated[str | None, At("position")] = None
    position_format: Annotated[str | None, At("position/@format")] = None
    variable: Annotated[str | None, At("merkmal")] = None
    scheme: Annotated[str | None, At("@klasse")] = None
    report: str | None = field(default=None, compare=False)
    record: int | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Receipt:
    """The result of checking a delivery (``DatML-RES-D``).

    ``accepted`` and ``status`` are not tied: a delivery can be accepted with errors. ``accepted``
    is ``None`` while it is undecided. ``report`` has every fault as a finding.
    """

    @dataclass(frozen=True, slots=True, kw_only=True)
    class Entry:
        """The result for one report (``meldung``). Its ``data`` has no records."""

        context: Context
        data: DataSegment
        status: CheckStatus
        faults: tuple[Fault, ...] = ()

    @dataclass(frozen=True, slots=True, kw_only=True)
    class Message:
        """The result for one message (``nachricht``)."""

        id: Code | None = None
        status: CheckStatus
        faults: tuple[Fault, ...] = ()
        reports: "tuple[Receipt.Entry, ...]" = ()

    @dataclass(frozen=True, slots=True, kw_only=True)
    class Checks:
        """How far the check went (``pruefung``), and the status of each of its parts."""

        level: Annotated[Code | None, At("pruefstufe")] = None
        document_type: Annotated[str | None, At("dokumenttyp/name")] = None
        document_version: Annotated[str | None, At("dokumenttyp/version")] = None
        syntax: Annotated[CheckStatus | None, At("syntax/@pruefstatus")] = None
        semantics: Annotated[CheckStatus | None, At("semantik/@pruefstatus")] = None
        authorisation: Annotated[CheckStatus | None, At("autorisierung/@pruefstatus")] = None
        data: Annotated[CheckStatus | None, At("daten/@pruefstatus")] = None

    header: Header
    checks: Checks = Checks()
    accepted: bool | None
    status: CheckStatus
    arrival: Arrival | None = None
    faults: tuple[Fault, ...] = ()
    messages: tuple[Message, ...] = ()
    report: Report = field(default=Report(), compare=False)
