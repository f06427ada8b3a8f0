"""The results about audit carriers and deliveries to official statistics."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import Model, Result
from xpass._report import Language

if TYPE_CHECKING:
    from xpass.statistics import Code, DeliveryCheck, Fault, Receipt


class AuditExportJson(Result):
    """A data carrier that was written."""

    commands = ("audit-export",)

    folder: str | None = Field(default=None, description="The carrier's folder.")


class AuditTableJson(Model):
    """One table of a data carrier."""

    name: str = Field(description="The table's name.")
    file: str = Field(description="The file that holds it.")
    rows: int | None = Field(description="How many rows it has, if it could be read.")


class AuditCheckJson(Result):
    """A data carrier that was checked."""

    commands = ("audit-check",)

    tables: tuple[AuditTableJson, ...] = Field(description="The tables that its index names.")


class StatisticsCheckJson(Result):
    """A delivery that was checked."""

    commands = ("statistics-check",)

    level: int = Field(default=0, description="The highest level of checks that it passes.")
    reports: int = Field(default=0, description="How many reports it has.")
    records: int = Field(default=0, description="How many records those have together.")
    report_ids: tuple[str | None, ...] = Field(
        default=(), description="Each report's id, which a correction names. Null if it has none."
    )

    @classmethod
    def of(cls, result: "DeliveryCheck", language: Language, **keys: str) -> Self:
        return cls.build(
            result.report,
            language,
            None,
            level=result.level,
            reports=result.reports,
            records=result.records,
            report_ids=result.report_ids,
            **keys,
        )


class StatisticsWriteJson(StatisticsCheckJson):
    """A delivery that was written and checked."""

    commands = ("statistics-write",)

    file: str | None = Field(default=None, description="The delivery's file.")


class ReceiptReportJson(Model):
    """The statistical office's verdict on one report."""

    message: str | None = Field(description="The id of the message that holds it.")
    report: str | None = Field(description="The report's id.")
    survey: str | None = Field(description="The survey's id.")
    period: str | None = Field(description="The period that it is for.")
    status: str = Field(description="The verdict.")

    @classmethod
    def all_of(cls, receipt: "Receipt") -> Iterator[Self]:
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


class ReceiptErrorJson(Model):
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
    def all_of(cls, receipt: "Receipt") -> Iterator[Self]:
        yield from (cls.of(fault, None, None) for fault in receipt.faults)
        for message in receipt.messages:
            yield from (cls.of(fault, message.id, None) for fault in message.faults)
            for entry in message.reports:
                yield from (cls.of(fault, message.id, entry.data.id) for fault in entry.faults)

    @classmethod
    def of(cls, fault: "Fault", message: "Code | None", report: "Code | None") -> Self:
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


class StatisticsReceiptJson(Result):
    """The statistical office's receipt for a delivery."""

    commands = ("statistics-receipt",)

    accepted: bool | None = Field(default=None, description="Null if the receipt does not decide.")
    status: str | None = Field(default=None, description="The verdict on the whole delivery.")
    level: str | None = Field(default=None, description="The level of checks that was reached.")
    reports: tuple[ReceiptReportJson, ...] = Field(default=(), description="Each report's verdict.")
    errors: tuple[ReceiptErrorJson, ...] = Field(default=(), description="Each error found.")

    @classmethod
    def of(cls, receipt: "Receipt", language: Language) -> Self:
        return cls.build(
            receipt.report,
            language,
            accepted=receipt.accepted,
            status=receipt.status.name.lower(),
            level=_value(receipt.checks.level),
            reports=list(ReceiptReportJson.all_of(receipt)),
            errors=list(ReceiptErrorJson.all_of(receipt)),
        )


def _value(code: "Code | None") -> str | None:
    return code.value.strip() if code else None
