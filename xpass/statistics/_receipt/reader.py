"""Reads a receipt, and locator each of its errors to a report and a record."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from xpass._parser import Element
from xpass._report import Finding, InputError, Phrase, Report, Severity, finding
from xpass._tables import excerpt
from xpass.statistics._binding import local_name, normalised, read_child, read_node
from xpass.statistics._delivery.elements import read_context, read_data_segment
from xpass.statistics._delivery.header import Arrival, Code, Header
from xpass.statistics._documents import RAW, RECEIPT, read_document, schema_faults
from xpass.statistics._findings import Findings
from xpass.statistics._receipt.model import CheckStatus, Fault, Receipt
from xpass.statistics._receipt.positions import (
    DeliveryIndex,
    Position,
    is_absolute,
    locate,
    read_position,
)

_VERDICTS = {"akzeptiert": True, "abgewiesen": False}


def read_receipt(path: str | PathLike[str], delivery: str | PathLike[str] | None = None) -> Receipt:
    """Read a DatML/RES file in any namespace.

    With the ``delivery`` that it answers, every position is followed to its record and line, and
    a receipt for another delivery raises ``InputError``.
    """
    file = str(path)
    root = read_document(Path(path))
    document = root.find("{*}pruefprotokoll/{*}dokument")
    if local_name(root) != RECEIPT or document is None:
        raise InputError(finding("statistics_receipt.not-a-receipt", file=file, found=root.tag))
    for element in root.iter("{*}*"):
        element.tag = f"{{{RAW}}}{local_name(element)}"
    deviations = schema_faults("res", root, file)
    try:
        receipt = _read(root, document)
    except ValueError as error:
        unreadable = finding("statistics.schema", file=file, reason=str(error))
        raise InputError(*deviations or [unreadable]) from None
    locator = _FaultLocator(receipt, file, None if delivery is None else Path(delivery))
    receipt = locator.with_locations()
    warnings = (found.replace(severity=Severity.WARNING) for found in deviations)
    return replace(receipt, report=Report((*warnings, *_findings(receipt, file, locator.place))))


def _read(root: Element, document: Element) -> Receipt:
    checks = root.find("{*}pruefprotokoll/{*}pruefung")
    return Receipt(
        header=read_node(Header, root),
        checks=Receipt.Checks() if checks is None else read_node(Receipt.Checks, checks),
        accepted=_VERDICTS.get(document.get("dokumentstatus", "").strip()),
        status=_status(document),
        arrival=read_child(Arrival, document, "dateneingang"),
        faults=_faults(document),
        messages=tuple(map(_message, document.iterchildren("{*}nachricht"))),
    )


def _message(element: Element) -> Receipt.Message:
    reports = tuple(
        Receipt.Entry(
            context=read_context(entry),
            data=read_data_segment(entry),
            status=_status(entry),
            faults=_faults(entry),
        )
        for entry in element.iterchildren("{*}meldung")
    )
    return Receipt.Message(
        id=read_child(Code, element, "nachrichtenID"),
        status=_status(element),
        faults=_faults(element),
        reports=reports,
    )


def _status(element: Element) -> CheckStatus:
    return CheckStatus(element.get("pruefstatus", CheckStatus.UNCHECKED).strip())


def _faults(element: Element) -> tuple[Fault, ...]:
    return tuple(read_node(Fault, fault) for fault in element.iterchildren("{*}fehler"))


class _FaultLocator:
    """Gives each fault its record: by its position alone, or by looking into the delivery."""

    def __init__(self, receipt: Receipt, file: str, delivery: Path | None) -> None:
        self._receipt = receipt
        self._entries = [entry for message in receipt.messages for entry in message.reports]
        self._index = None
        self.place = file if delivery is None else str(delivery)
        if delivery is not None:
            self._index = locate(delivery, self._wanted())
            self._require_same(self._index, file)

    def with_locations(self) -> Receipt:
        keys = iter(self._report_keys())
        messages = tuple(
            replace(
                message,
                faults=self._locate(message.faults, None),
                reports=tuple(
                    replace(entry, faults=self._locate(entry.faults, next(keys)))
                    for entry in message.reports
                ),
            )
            for message in self._receipt.messages
        )
        faults = self._locate(self._receipt.faults, None)
        return replace(self._receipt, faults=faults, messages=messages)

    def _report_keys(self) -> list[str | int | None]:
        """A report without an id is known by its place, if the receipt lists every report."""
        complete = self._index is None or len(self._index.report_ids) == len(self._entries)
        return [
            entry.data.id.value.strip() if entry.data.id else number if complete else None
            for number, entry in enumerate(self._entries)
        ]

    def _wanted(self) -> Iterator[tuple[str | int | None, Position]]:
        above = [self._receipt.faults, *(message.faults for message in self._receipt.messages)]
        groups = [(None, faults) for faults in above]
        own = zip(self._report_keys(), (entry.faults for entry in self._entries), strict=True)
        for key, faults in (*groups, *own):
            for position in filter(None, map(read_position, faults)):
                yield None if is_absolute(position) else key, position

    def _locate(self, faults: tuple[Fault, ...], key: str | int | None) -> tuple[Fault, ...]:
        return tuple(self._locate_one(fault, key) for fault in faults)

    def _locate_one(self, fault: Fault, key: str | int | None) -> Fault:
        if (fault.position_format or "").strip() == "name":
            return replace(fault, variable=fault.variable or fault.position)
        if (position := read_position(fault)) is None:
            return fault
        locations = self._index.locations if self._index else {}
        location = locations.get((None if is_absolute(position) else key, position))
        if location is None:
            return replace(fault, record=position.number)
        report = self._index and self._index.report_ids[location.report]
        return replace(
            fault,
            report=report or str(location.report + 1),
            record=location.record,
            line=location.line,
            variable=fault.variable or location.variable,
        )

    def _require_same(self, index: DeliveryIndex, file: str) -> None:
        arrival = self._receipt.arrival
        document = arrival and arrival.file and arrival.file.document_id
        known = index.document_ids
        foreign_ids = (
            [document.value] if document and known and document.value.strip() not in known else []
        )
        if ids := set(index.report_ids) - {None}:
            foreign_ids += [k for k in self._report_keys() if isinstance(k, str) and k not in ids]
        if foreign_ids:
            value = excerpt(foreign_ids[0])
            raise InputError(
                finding(
                    "statistics_receipt.other-delivery", file=file, value=value, delivery=self.place
                )
            )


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


def _explained(
    part: Receipt | Receipt.Message | Receipt.Entry, where: Phrase, file: str, delivery: str
) -> Iterator[Finding]:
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
