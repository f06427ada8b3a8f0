"""Keeps the findings of a check by message and report, and makes a receipt from them."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePath

from xpass._parser import NOT_IN_XML
from xpass._report import Finding, Severity, text
from xpass.statistics._delivery.header import BLANK, Arrival, Code, Header, Party, Software
from xpass.statistics._delivery.model import Context, DataSegment
from xpass.statistics._delivery.period import Period
from xpass.statistics._delivery.writer import log_entry
from xpass.statistics._documents import DELIVERY
from xpass.statistics._receipt.model import CheckStatus, Fault, Receipt

_UNKNOWN_PERIOD = Period("", format="", is_date=False)


@dataclass(slots=True)
class PartResult:
    """The findings on the document, a message or a report, each with its record's number."""

    id: Code | None = None
    faulty: bool = False
    findings: list[tuple[Finding, int | None]] = field(default_factory=list)
    parts: "list[PartResult]" = field(default_factory=list)
    context: Context = field(default_factory=Context)
    data: DataSegment = field(default_factory=DataSegment)


@dataclass(slots=True)
class CheckLog:
    """The results of a check, ordered as a receipt lists them."""

    file: str
    level: int
    """The level that was tried."""
    header: Header = field(default_factory=Header)
    document: PartResult = field(default_factory=PartResult)
    syntax: CheckStatus = CheckStatus.FAULTLESS
    semantics: CheckStatus = CheckStatus.FAULTLESS
    data: CheckStatus = CheckStatus.UNCHECKED


def receipt_of(log: CheckLog, now: datetime | None) -> Receipt:
    """Make the receipt for a check. Its memo says that the sender made it, not the recipient."""
    delivery, document = log.header, log.document
    made = log_entry(now)
    checked = Arrival.File(
        name=_plain(PurePath(log.file).name),
        document_id=delivery.log[-1].document_id if delivery.log else None,
    )
    return Receipt(
        header=Header(
            memo=text("statistics_words.own-check", "de"),
            test=delivery.test,
            test_id=delivery.test_id,
            log=(made,),
            sender=replace(delivery.recipient, id=delivery.recipient.id or BLANK),
            recipient=_public(delivery.sender),
        ),
        checks=Receipt.Checks(
            level=Code(str(log.level)),
            document_type=DELIVERY,
            document_version="2.0",
            syntax=log.syntax,
            semantics=log.semantics,
            authorisation=CheckStatus.UNCHECKED,
            data=log.data,
        ),
        accepted=not document.faulty,
        status=_status(document),
        arrival=Arrival(
            date=made.date, time=made.time, software=made.software or Software(), file=checked
        ),
        faults=_faults(document),
        messages=tuple(map(_message, document.parts)),
    )


def _message(message: PartResult) -> Receipt.Message:
    reports = tuple(map(_entry, message.parts))
    return Receipt.Message(
        id=message.id, status=_status(message), faults=_faults(message), reports=reports
    )


def _entry(report: PartResult) -> Receipt.Entry:
    given = report.context
    context = Context(
        survey=replace(given.survey or Context.Survey(), authorisation=None),
        period=given.period or _UNKNOWN_PERIOD,
        respondent=given.respondent and _public(given.respondent),
        recipient=given.recipient,
    )
    return Receipt.Entry(
        context=context, data=report.data, status=_status(report), faults=_faults(report)
    )


def _public(party: Party) -> Party:
    return replace(party, authorisation=None, corrected_identification=None, corrected_contact=None)


def _status(part: PartResult) -> CheckStatus:
    return CheckStatus.FAULTY if part.faulty else CheckStatus.FAULTLESS


def _faults(part: PartResult) -> tuple[Fault, ...]:
    return tuple(_fault(found, record) for found, record in part.findings)


def _fault(found: Finding, record: int | None) -> Fault:
    # A receipt has nobody to ask, and a question is no reason to reject a delivery.
    weight = Severity.ERROR if found.severity is Severity.ERROR else Severity.WARNING
    return Fault(
        key=Code(found.code, "xpass"),
        weight=Code(weight.value, "xpass"),
        text=Code(_plain(found.replace(file=None, field=None).describe("de"))),
        position=None if record is None else f"descendant::satz[{record}]",
        position_format=None if record is None else "xpath",
        variable=found.field,
        record=record,
        line=found.row,
    )


def _plain(words: str) -> str:
    return NOT_IN_XML.sub("\ufffd", words)
