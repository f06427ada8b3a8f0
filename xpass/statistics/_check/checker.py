"""Checks a delivery in one pass, and writes only deliveries that pass."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import IO

from pydantic import Field, PrivateAttr

from xpass._models import Model
from xpass._parser import Element
from xpass._report import Finding, InputError, Report, Severity, finding
from xpass._report.questions import answered, answers_of, require_answers
from xpass.statistics._binding import normalised
from xpass.statistics._check.format_rules import RecordRules, check_report, check_segment
from xpass.statistics._check.log import CheckLog, PartResult, receipt_of
from xpass.statistics._check.shapes import DeliveryShapes
from xpass.statistics._check.survey_rules import SurveyRules, indexes_of
from xpass.statistics._delivery.header import Code, Header
from xpass.statistics._delivery.model import (
    GERMAN,
    Context,
    DataSegment,
    Delivery,
    NumberFormat,
    Purpose,
    Record,
    Segment,
    Variable,
    joined,
    with_defaults,
)
from xpass.statistics._delivery.period import Period
from xpass.statistics._delivery.reader import DeliveryStream, Event, SegmentEnd
from xpass.statistics._delivery.writer import Body, write_document
from xpass.statistics._documents import DELIVERY, Findings, open_input, replacing
from xpass.statistics._receipt.model import CheckStatus, Receipt
from xpass.statistics._survey.model import Survey, SurveyItem

MAX_REPORTS = 100_000

_PARTIAL = (Purpose.CORRECTION, Purpose.ADDITION)  # these need not have every record type


class DeliveryCheck(Model):
    """What a check has found, and how many reports and records it has seen.

    ``level`` is the highest check level that the delivery passes: 0 none, 1 the schema, 2 the
    format's further rules, 4 also the survey definition. Only the statistical office can check
    sender and recipient, which is level 3, and so reach 5.
    """

    level: int = Field(default=0, description="The highest level of checks that it passes.")
    reports: int = Field(default=0, description="How many reports it has.")
    records: int = Field(default=0, description="How many records those have together.")
    report_ids: tuple[str | None, ...] = Field(
        default=(), description="Each report's id, which a correction names. Null if it has none."
    )
    report: Report = Field(default=Report(), exclude=True, repr=False)
    ok: bool = Field(description="Whether there is no error. There may be questions and warnings.")
    _log: CheckLog = PrivateAttr()

    def receipt(self, now: datetime | None = None) -> Receipt:
        """Return the result in the form in which a statistical office gives its own."""
        return replace(receipt_of(self._log, now), report=self.report)


def check_delivery(path: str | PathLike[str], survey: Survey | None = None) -> DeliveryCheck:
    """Check a DatML/RAW file of any size. A finding's ``row`` is its line.

    The report begins with the survey's own warnings, which say what could not be checked.
    """
    with open_input(Path(path)) as stream:
        return _Checker(str(path), survey).run(stream)


def write_delivery(
    path: str | PathLike[str],
    delivery: Delivery,
    survey: Survey | None = None,
    *,
    accept: Iterable[str] = (),
) -> DeliveryCheck:
    """Write a DatML/RAW file and check it.

    An error raises ``InputError``, and a question whose id is not in ``accept`` raises
    ``QuestionError``. Nothing is written then.
    """
    with writing_checked(Path(path), delivery, survey) as result:
        if not result.ok:
            raise InputError(*result.report)
        return with_answers(result, result.report, accept)


def with_answers(
    result: DeliveryCheck, findings: Iterable[Finding], accept: Iterable[str]
) -> DeliveryCheck:
    """Return the result with these findings, or raise the questions that have no yes."""
    report = Report(answered(findings, answers_of(accept)))
    require_answers(report)
    return result.replace(report=report, ok=report.ok)


@contextmanager
def writing_checked(
    path: Path, delivery: Delivery, survey: Survey | None, body: Body | None = None
) -> Iterator[DeliveryCheck]:
    """Write a delivery and yield its check. It gets its name only if the block raises nothing."""
    with replacing(path, DELIVERY) as unfinished:
        write_document(unfinished, delivery, body)
        unfinished.seek(0)
        yield _Checker(str(path), survey).run(unfinished)


class _Checker:
    """Applies the rules to the events of one delivery."""

    def __init__(self, file: str, survey: Survey | None) -> None:
        self._survey = survey
        self._log = CheckLog(file, 4 if survey else 2)
        self._log.data = CheckStatus.FAULTLESS if survey else CheckStatus.UNCHECKED
        self._tally = Findings()
        self._unchecked = survey.report if survey else Report()
        self._contexts = [Context()]
        self._open_parts = [self._log.document]  # the document, a message, a report
        self._ids: set[Code] = set()
        self._subjects: set[int] = set()
        self._reports = self._records = self._record = 0
        self._record_rules = RecordRules(Context(), GERMAN)
        self._survey_rules: SurveyRules | None = None
        self._shapes = DeliveryShapes(GERMAN)
        self._shapes_hold_for: tuple[NumberFormat, bool] | None = None
        self._period: Period | None = None
        self._report_line: int | None = None
        self._indexes = (
            {id(kind): indexes_of(kind) for kind in survey.record_types} if survey else {}
        )

    def run(self, stream: IO[bytes]) -> DeliveryCheck:
        log = self._log
        try:
            for event, line in DeliveryStream(stream, log.file, self._take_by_shape):
                if isinstance(event, Record):
                    self._on_record(event, line)
                else:
                    self._on_structure(event, line)
        except InputError as error:
            return self._refusal(error.report)
        level = 1 if log.semantics is CheckStatus.FAULTY else 2
        if level == 2 and log.data is CheckStatus.FAULTLESS:
            level = 4
        report = Report((*self._unchecked, *self._tally.report()))
        listed = (one.data.id for message in log.document.parts for one in message.parts)
        result = DeliveryCheck(
            report=report,
            ok=report.ok,
            level=level,
            reports=self._reports,
            records=self._records,
            report_ids=tuple(code.value if code else None for code in listed),
        )
        result._log = log
        return result

    def _refusal(self, report: Report) -> DeliveryCheck:
        """Return the result for an invalid document, without the findings of the later levels."""
        result = DeliveryCheck(report=report, ok=report.ok)
        document = PartResult(faulty=True, findings=[(found, None) for found in report])
        log = result._log = CheckLog(self._log.file, 1, self._log.header, document)
        log.semantics = CheckStatus.FAULTY
        if report.findings[-1].code.startswith("xml."):  # the parser has refused it
            log.syntax, log.semantics = CheckStatus.FAULTY, CheckStatus.UNCHECKED
        return result

    def _on_structure(self, event: Event, line: int | None) -> None:
        if isinstance(event, Header):
            self._log.header = event
            if not (event.sender.id and event.sender.id.value.strip()):
                self._note([finding("statistics.value-empty", field="absender/kennung")], line)
        elif isinstance(event, Segment):
            self._on_segment(event, line)
        elif isinstance(event, DataSegment):
            self._on_report(event, line)
        elif isinstance(event, SegmentEnd):
            self._on_end()
        elif isinstance(event, Finding):
            self._note([event], None)
        elif event != (actual := len(self._log.document.parts)):
            self._note([finding("statistics.count", stated=event, actual=actual)], line)

    def _on_segment(self, segment: Segment, line: int | None) -> None:
        outer, is_message = self._contexts[-1], len(self._contexts) == 1
        if is_message:
            self._open(PartResult(segment.id))
        self._contexts.append(joined(outer, segment.context))
        self._note(check_segment(outer, segment.context, is_message=is_message), line)

    def _on_report(self, data: DataSegment, line: int | None) -> None:
        self._reports += 1
        if self._reports > MAX_REPORTS:
            file = self._log.file
            raise InputError(finding("statistics.too-many-reports", file=file, limit=MAX_REPORTS))
        context = self._contexts[-1]
        numbers = context.numbers or GERMAN
        self._open(PartResult(context=replace(context, variables=()), data=data))
        self._record, self._report_line = 0, line
        self._record_rules, self._survey_rules = RecordRules(context, numbers), None
        self._note([*check_report(context, data), *self._repeats(context, data)], line)
        if self._survey and data.purpose is not Purpose.NIL:
            rules = SurveyRules(self._survey, numbers)
            faults = [*rules.check_subject(context), *rules.check_variables(context.variables)]
            if context.period and context.period != self._period:  # checked once for each period
                self._period = context.period
                faults += rules.check_period(context.period)
            self._note(faults, line, of_data=True)
            if data.purpose is not Purpose.DELETION:  # the record of a deletion is no data
                self._survey_rules = rules
        if (conditions := (numbers, self._survey_rules is None)) != self._shapes_hold_for:
            self._shapes, self._shapes_hold_for = DeliveryShapes(numbers), conditions

    def _repeats(self, context: Context, data: DataSegment) -> Iterable[Finding]:
        if data.id in self._ids:
            yield finding("statistics.id-repeated", value=data.id.value)
        elif data.id:
            self._ids.add(data.id)
        if data.purpose in (None, Purpose.ORIGINAL):
            full = with_defaults(context, self._log.header)
            parties = [party and party.id for party in (full.respondent, full.recipient)]
            values = frozenset((variable.name, variable.value) for variable in full.variables)
            about = (full.survey and full.survey.id, full.period, full.material, *parties)
            subject = hash((full.survey, *about, values))
            if subject in self._subjects:
                facts = self._reports, about, sorted(map(repr, values))
                yield finding("statistics.context-same", facts=facts)
            self._subjects.add(subject)

    def _on_record(self, record: Record, line: int | None) -> None:
        self._records += 1
        self._record += 1
        kind, indexes, of_survey = None, {}, []
        if rules := self._survey_rules:
            items = (*record.keys, *record.items) if len(self._indexes) > 1 else ()
            typed = rules.type_of(record.type, {normalised(item.name) for item in items})
            if isinstance(typed, SurveyItem):
                kind, indexes = typed, self._indexes[id(typed)]
                of_survey = rules.check_record(record, kind)
            else:
                of_survey = [typed]
        of_format = self._record_rules.check(record, self._record, indexes)
        self._note(of_survey, line, self._record, of_data=True)
        self._note(of_format, line, self._record)
        self._shapes.note_checked(record, kind, faultless=not of_survey and not of_format)

    def _take_by_shape(self, element: Element, keys: tuple[Variable, ...]) -> bool:
        """Count a record whose shape accepts it. Only its keys can still have a fault."""
        shape = self._shapes.accepting(element, keys)
        if shape is None or not self._record_rules.agrees_with(shape.names, shape.index_methods):
            return False
        self._records += 1
        self._record += 1
        if self._survey_rules:
            self._survey_rules.note_type(shape.kind)
        if faults := self._record_rules.check_keys(keys, self._record):
            self._note(faults, element.sourceline, self._record)
        return True

    def _on_end(self) -> None:
        if len(self._open_parts) == 3:
            report = self._open_parts[-1]
            if self._survey_rules and report.data.purpose not in _PARTIAL:
                self._note(self._survey_rules.check_end(), self._report_line, of_data=True)
            self._open_parts.pop()
        self._contexts.pop()
        if len(self._contexts) == 1:
            self._open_parts.pop()

    def _open(self, part: PartResult) -> None:
        self._open_parts[-1].parts.append(part)
        self._open_parts.append(part)

    def _note(
        self,
        findings: Iterable[Finding],
        line: int | None,
        record: int | None = None,
        *,
        of_data: bool = False,
    ) -> None:
        for found in findings:
            placed = found.at(file=self._log.file, row=line)
            if self._tally.keep(placed):
                self._open_parts[-1].findings.append((placed, record))
            if found.severity is Severity.ERROR:
                setattr(self._log, "data" if of_data else "semantics", CheckStatus.FAULTY)
                for part in self._open_parts:
                    part.faulty = True
