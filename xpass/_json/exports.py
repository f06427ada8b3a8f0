"""The results about audit carriers and deliveries to official statistics."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field

from xpass._json.base import Result
from xpass._models import Model
from xpass.audit import CarrierCheck
from xpass.statistics import Code, DeliveryCheck, Fault, Receipt


class AuditExportResult(Result):
    """A data carrier that was written."""

    folder: str | None = Field(default=None, description="The carrier's folder.")


class AuditCheckResult(Result, CarrierCheck):
    """A data carrier that was checked."""


class StatisticsCheckResult(Result, DeliveryCheck):
    """A delivery that was checked."""


class StatisticsWriteResult(StatisticsCheckResult):
    """A delivery that was written and checked."""

    file: str | None = Field(default=None, description="The delivery's file.")


class ReceiptReport(Model):
    """The statistical office's verdict on one report."""

    message: str | None = Field(description="The id of the message that holds it.")
    report: str | None = Field(description="The report's id.")
    survey: str | None = Field(description="The survey's id.")
    period: str | None = Field(description="The period that it is for.")
    status: str = Field(description="The verdict.")

    @classmethod
    def all_of(cls, receipt: Receipt) -> Iterator[Self]:
        for message in receipt.messages:
            for entry in message.reports:
                survey, period = entry.context.survey, entry.context.period
                yield cls(
                    message=_value(message.id),
                    report=_value(entry.data.id),
                    survey=_value(survey.id) if survey else None,
                    period=period.text if period else None,
                    status=entry.status.name.lower(),
                )


class ReceiptError(Model):
    """One error that the statistical office found."""

    message: str | None = Field(description="The id of the message that has it.")
    report: str | None = Field(description="The id of the report that has it.")
    record: int | None = Field(description="The record's number within the report.")
    line: int | None = Field(description="The line of the delivery.")
    variable: str | None = Field(description="The variable's name.")
    key: str | None = Field(description="The statistical office's code for the error.")
    weight: str | None = Field(description="How grave it is.")
    text: str | None = Field(description="The statistical office's text.")
    position: str | None = Field(description="Its place, as the receipt spells it.")

    @classmethod
    def all_of(cls, receipt: Receipt) -> Iterator[Self]:
        yield from (cls.of(fault, None, None) for fault in receipt.faults)
        for message in receipt.messages:
            yield from (cls.of(fault, message.id, None) for fault in message.faults)
            for entry in message.reports:
                yield from (cls.of(fault, message.id, entry.data.id) for fault in entry.faults)

    @classmethod
    def of(cls, fault: Fault, message: Code | None, report: Code | None) -> Self:
        return cls(
            message=_value(message),
            report=_value(report) or fault.report,
            record=fault.record,
            line=fault.line,
            variable=fault.variable,
            key=_value(fault.key),
            weight=_value(fault.weight),
            text=_value(fault.text),
            position=fault.position,
        )


class StatisticsReceiptResult(Result):
    """The statistical office's receipt for a delivery."""

    accepted: bool | None = Field(default=None, description="Null if the receipt does not decide.")
    status: str | None = Field(default=None, description="The verdict on the whole delivery.")
    level: str | None = Field(default=None, description="The level of checks that was reached.")
    reports: tuple[ReceiptReport, ...] = Field(default=(), description="Each report's verdict.")
    errors: tuple[ReceiptError, ...] = Field(default=(), description="Each error found.")

    @classmethod
    def of_receipt(cls, receipt: Receipt) -> Self:
        return cls.build(
            receipt.report,
            accepted=receipt.accepted,
            status=receipt.status.name.lower(),
            level=_value(receipt.checks.level),
            reports=list(ReceiptReport.all_of(receipt)),
            errors=list(ReceiptError.all_of(receipt)),
        )


def _value(code: Code | None) -> str | None:
    return code.value.strip() if code else None
