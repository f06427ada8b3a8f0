"""A receipt, and how it is written as XML (DatML/RES 1.0, as XStatistik 2.0.1 describes it)."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Annotated

from lxml import etree

from xpass._parser import Element
from xpass._report import InputError, Report, finding
from xpass.statistics._binding import At, write_node
from xpass.statistics._delivery.elements import read_context, read_data_segment
from xpass.statistics._delivery.header import Arrival, Code, Header
from xpass.statistics._delivery.model import Context, DataSegment
from xpass.statistics._delivery.writer import (
    children_xml,
    metadata_parent,
    opening,
    write_identity,
)
from xpass.statistics._documents import RAW, RECEIPT, replacing, schema_faults

# A receipt omits these elements of a delivery's metadata. The last is a secret.
_OMITTED = ("material", "datenattribute", "korrektur", "empfangsbestaetigung", "berechtigung")
_DOCUMENT = "pruefprotokoll/dokument"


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


def _read_verdict(document: Element) -> bool | None:
    return {"akzeptiert": True, "abgewiesen": False}.get(document.get("dokumentstatus", "").strip())


def _write_verdict(accepted: bool, document: Element) -> None:
    document.set("dokumentstatus", "akzeptiert" if accepted else "abgewiesen")


@dataclass(frozen=True, slots=True, kw_only=True)
class Receipt:
    """The result of checking a delivery (``DatML-RES-D``).

    ``accepted`` and ``status`` are not tied: a delivery can be accepted with errors. ``accepted``
    is ``None`` while it is undecided. ``report`` has every fault as a finding.
    """

    @dataclass(frozen=True, slots=True, kw_only=True)
    class Entry:
        """The result for one report (``meldung``). Its ``data`` has no records."""

        data: Annotated[DataSegment, At("", read_data_segment, write_identity)]
        context: Annotated[Context, At("", read_context)]
        status: Annotated[CheckStatus, At("@pruefstatus")] = CheckStatus.UNCHECKED
        faults: Annotated[tuple[Fault, ...], At("fehler")] = ()

    @dataclass(frozen=True, slots=True, kw_only=True)
    class Message:
        """The result for one message (``nachricht``)."""

        id: Annotated[Code | None, At("nachrichtenID")] = None
        status: Annotated[CheckStatus, At("@pruefstatus")] = CheckStatus.UNCHECKED
        faults: Annotated[tuple[Fault, ...], At("fehler")] = ()
        reports: Annotated["tuple[Receipt.Entry, ...]", At("meldung")] = ()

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

    header: Annotated[Header, At("")]
    checks: Annotated[Checks, At("pruefprotokoll/pruefung")] = Checks()
    accepted: Annotated[bool | None, At(_DOCUMENT, _read_verdict, _write_verdict)] = None
    status: Annotated[CheckStatus, At(f"{_DOCUMENT}/@pruefstatus")] = CheckStatus.UNCHECKED
    arrival: Annotated[Arrival | None, At(f"{_DOCUMENT}/dateneingang")] = None
    faults: Annotated[tuple[Fault, ...], At(f"{_DOCUMENT}/fehler")] = ()
    messages: Annotated[tuple[Message, ...], At(f"{_DOCUMENT}/nachricht")] = ()
    report: Report = field(default=Report(), compare=False)


def write_receipt(path: str | PathLike[str], receipt: Receipt) -> None:
    """Write a DatML/RES file, or raise ``InputError`` if it would not be valid."""
    if receipt.accepted is None:
        raise InputError(finding("statistics_receipt.undecided", file=str(path)))
    with metadata_parent() as root:
        write_node(replace(receipt, header=replace(receipt.header, arrival=None)), root)
    etree.strip_elements(root, *_OMITTED)
    etree.strip_attributes(root, "zeilennummer", "html-name")
    content = opening(RECEIPT, "1.0") + children_xml(root) + b"</DatML-RES-D>\n"
    for element in root.iter():
        element.tag = f"{{{RAW}}}{element.tag!s}"
    root.tag = f"{{{RAW}}}{RECEIPT}"
    root.set("version", "1.0")
    if faults := schema_faults("res", root, str(path)):
        raise InputError(*faults)
    with replacing(Path(path), RECEIPT) as out:
        out.write(content)
