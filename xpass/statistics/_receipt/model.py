"""A receipt, and how it is written as XML (DatML/RES 1.0, as XStatistik 2.0.1 describes it)."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Annotated

from lxml import etree

from xpass._parser import Element
from xpass._report import InputError, Report, finding
from xpass.statistics._binding import At, write_child, write_node
from xpass.statistics._delivery.header import Arrival, Code, Header
from xpass.statistics._delivery.model import Context, DataSegment
from xpass.statistics._delivery.writer import (
    children_xml,
    metadata_parent,
    opening,
    write_context,
    write_identity,
)
from xpass.statistics._documents import RAW, RECEIPT, replacing, schema_faults

# A receipt omits these elements of the delivery's parties and options. The last is a secret.
_NOT_IN_A_RECEIPT = ("korrektur", "empfangsbestaetigung", "berechtigung")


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


def write_receipt(path: str | PathLike[str], receipt: Receipt) -> None:
    """Write a DatML/RES file, or raise ``InputError`` if it would not be valid."""
    if receipt.accepted is None:
        raise InputError(finding("statistics_receipt.undecided", file=str(path)))
    with metadata_parent() as root:
        write_node(replace(receipt.header, arrival=None), root)
        result = etree.SubElement(root, "pruefprotokoll")
        write_child(receipt.checks, result, "pruefung")
        _write_document(receipt, result)
    etree.strip_elements(root, *_NOT_IN_A_RECEIPT)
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


def _write_document(receipt: Receipt, parent: Element) -> None:
    verdict = "akzeptiert" if receipt.accepted else "abgewiesen"
    document = etree.SubElement(
        parent, "dokument", dokumentstatus=verdict, pruefstatus=receipt.status
    )
    write_child(receipt.arrival, document, "dateneingang")
    _write_faults(receipt.faults, document)
    for message in receipt.messages:
        outer = etree.SubElement(document, "nachricht", pruefstatus=message.status)
        write_child(message.id, outer, "nachrichtenID")
        _write_faults(message.faults, outer)
        for entry in message.reports:
            inner = etree.SubElement(outer, "meldung", pruefstatus=entry.status)
            write_identity(entry.data, inner)
            write_context(replace(entry.context, material=None, numbers=None), inner)
            _write_faults(entry.faults, inner)


def _write_faults(faults: Iterable[Fault], parent: Element) -> None:
    for fault in faults:
        write_child(fault, parent, "fehler")
