"""Spells a receipt as XML."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lxml import etree

from xpass._parser import Element
from xpass._report import InputError, finding
from xpass.statistics._binding import write_child, write_node
from xpass.statistics._files import replacing
from xpass.statistics._raw_writer import (
    children_xml,
    holder,
    opening,
    write_context,
    write_identity,
)
from xpass.statistics._receipt import Fault, Receipt
from xpass.statistics._schema import RAW, RECEIPT, schema_faults

# What a receipt takes over from a delivery leaves these behind; the last is a secret.
_NOT_IN_A_RECEIPT = ("korrektur", "empfangsbestaetigung", "berechtigung")


def write_receipt(path: str | PathLike[str], receipt: Receipt) -> None:
    """Write a DatML/RES file, or raise ``InputError`` if it would not be valid."""
    if receipt.accepted is None:
        raise InputError(finding("statistics_receipt.undecided", file=str(path)))
    with holder() as root:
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
