"""Reads a receipt, and follows each of its errors to a report and a record."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TypeVar

from xpass._report import Finding, InputError, Phrase, Report, Severity, finding
from xpass._tables import excerpt
from xpass.statistics._binding import local_name, normalised, read_node
from xpass.statistics._delivery.header import Code
from xpass.statistics._documents import RAW, RECEIPT, Findings, read_document, schema_faults
from xpass.statistics._receipt.model import CheckStatus, Receipt
from xpass.statistics._receipt.positions import Locator, ReportKey

_Part = TypeVar("_Part", Receipt, Receipt.Message, Receipt.Entry)


def read_receipt(path: str | PathLike[str], delivery: str | PathLike[str] | None = None) -> Receipt:
    """Read a DatML/RES file in any namespace.

    With the ``delivery`` that it answers, every position is followed to its record and line, and
    a receipt for another delivery raises ``InputError``.
    """
    file = str(path)
    root = read_document(Path(path))
    if local_name(root) != RECEIPT or root.find("{*}pruefprotokoll/{*}dokument") is None:
        raise InputError(finding("statistics_receipt.not-a-receipt", file=file, found=root.tag))
    for element in root.iter("{*}*"):
        element.tag = f"{{{RAW}}}{local_name(element)}"
    deviations = schema_faults("res", root, file)
    try:
        receipt = read_node(Receipt, root)
    except ValueError as error:
        unreadable = finding("statistics.schema", file=file, reason=str(error))
        raise InputError(*deviations or [unreadable]) from None
    receipt = _located(receipt, file, None if delivery is None else Path(delivery))
    place = file if delivery is None else str(Path(delivery))
    warnings = (found.replace(severity=Severity.WARNING) for found in deviations)
    return replace(receipt, report=Report((*warnings, *_findings(receipt, file, place))))


def _located(receipt: Receipt, file: str, delivery: Path | None) -> Receipt:
    """Return the receipt with the record of each fault."""
    entries = [entry for message in receipt.messages for entry in message.reports]
    keys: list[ReportKey] = [
        entry.data.id.value.strip() if entry.data.id else number
        for number, entry in enumerate(entries)
    ]
    locator = Locator()
    if delivery is not None:
        above = (*receipt.faults, *(f for message in receipt.messages for f in message.faults))
        own = ((f, key) for entry, key in zip(entries, keys, strict=True) for f in entry.faults)
        locator.search(delivery, (*((fault, None) for fault in above), *own))
        for foreign in _foreign_ids(receipt, keys, locator):
            code, value = "statistics_receipt.other-delivery", excerpt(foreign)
            raise InputError(finding(code, file=file, value=value, delivery=str(delivery)))
        if len(locator.report_ids) != len(entries):  # a number needs a list of every report
            keys = [key if isinstance(key, str) else None for key in keys]

    def placed(part: _Part, key: ReportKey = None) -> _Part:
        return replace(part, faults=tuple(locator.located(fault, key) for fault in part.faults))

    reports = map(placed, entries, keys)
    messages = tuple(
        replace(placed(message), reports=tuple(islice(reports, len(message.reports))))
        for message in receipt.messages
    )
    return replace(placed(receipt), messages=messages)


def _foreign_ids(receipt: Receipt, keys: list[ReportKey], delivery: Locator) -> Iterator[str]:
    """List the ids that the receipt names and the delivery lacks, if that has any of the kind."""
    document = receipt.arrival and receipt.arrival.file and receipt.arrival.file.document_id
    if document and delivery.document_ids and document.value.strip() not in delivery.document_ids:
        yield document.value
    if ids := set(delivery.report_ids) - {None}:
        yield from (key for key in keys if isinstance(key, str) and key not in ids)


def _findings(receipt: Receipt, file: str, place: str) -> Report:
    tally = Findings()
    tally.extend(_explained(receipt, Phrase("statistics_words.in-document"), file, place))
    number = 0
    for position, message in enumerate(receipt.messages, 1):
        name = excerpt(message.id.value) if message.id else position
        tally.extend(
            _explained(message, Phrase("statistics_words.in-message", id=name), file, place)
        )
        for entry in message.reports:
            number += 1
            where = Phrase(
                "statistics_words.in-report",
                id=excerpt(entry.data.id.value) if entry.data.id else number,
                survey=excerpt(entry.context.survey.id.value) if entry.context.survey else "?",
                period=excerpt(entry.context.period or "?"),
            )
            tally.extend(_explained(entry, where, file, place))
            if entry.status is CheckStatus.FAULTY and not entry.faults:
                tally.keep(finding("statistics_receipt.faulty", file=file, place=where))
    if not receipt.accepted:
        undecided = receipt.accepted is None
        code = "statistics_receipt.undecided" if undecided else "statistics_receipt.rejected"
        tally.keep(finding(code, file=file))
    elif receipt.status is CheckStatus.FAULTY and tally.ok:
        where = Phrase("statistics_words.in-document")
        tally.keep(finding("statistics_receipt.faulty", file=file, place=where))
    elif receipt.status is CheckStatus.UNCHECKED:
        tally.keep(finding("statistics_receipt.interim", file=file))
    return tally.report()


def _explained(part: _Part, where: Phrase, file: str, delivery: str) -> Iterator[Finding]:
    for fault in part.faults:
        place = where
        if fault.report and not isinstance(part, Receipt.Entry):
            place = Phrase("statistics_words.in-report-named", id=excerpt(fault.report))
        if fault.record is not None:
            place = Phrase("statistics_words.at-record", place=place, record=fault.record)
        elif fault.position:
            place = Phrase(
                "statistics_words.at-position", place=place, position=excerpt(fault.position)
            )
        is_minor = part.status is CheckStatus.FAULTLESS or fault.weight == Code("warning", "xpass")
        keys = [excerpt(code.value) for code in (fault.key, fault.weight) if code]
        yield finding(
            "statistics_receipt.fault",
            severity=Severity.WARNING if is_minor else Severity.ERROR,
            file=file if fault.line is None else delivery,
            row=fault.line,
            field=fault.variable and normalised(fault.variable),
            place=place,
            text=normalised(fault.text.value) if fault.text else "-",
            keys=keys or "-",
        )
