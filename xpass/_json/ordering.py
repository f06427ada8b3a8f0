"""The results of checking and ordering."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import Model, Result
from xpass._report import Finding, Language
from xpass.records import Product

if TYPE_CHECKING:
    from xpass.results import CheckResult, Entry, SentMessage

_ALWAYS_PRINTED = ("familienname", "geburtsname", "vorname", "geburtsort", "wohnort")


class CheckedRowJson(Model):
    """One checked application."""

    row: int = Field(description="The row, as the user's editor numbers it.")
    serial: str | None = Field(description="Its serial, unless that is still to be drawn.")
    reference: str | None = Field(description="Its `referenz`.")
    product: Product | None = Field(description="The product's code.")
    ok: bool = Field(description="Whether it can be sent.")
    print: dict[str, tuple[str, ...]] = Field(description="The printed lines, by column.")
    font_size: dict[str, int | None] = Field(description="Each printed field's Schriftgröße.")

    @classmethod
    def of(cls, entry: "Entry") -> Self:
        lines = {column: field.lines for column, field in entry.printed.items()}
        return cls(
            row=entry.row,
            serial=entry.serial,
            reference=entry.reference,
            product=entry.product,
            ok=entry.ok,
            print=dict.fromkeys(_ALWAYS_PRINTED, ()) | lines,
            font_size={name: f.font_size for name, f in entry.printed.items() if f.lines},
        )


class CheckJson(Result):
    """Each application as it will be printed."""

    commands = ("check",)

    applications: tuple[CheckedRowJson, ...] = Field(default=(), description="One for each row.")

    @classmethod
    def of(cls, result: "CheckResult", language: Language) -> Self:
        rows = [CheckedRowJson.of(entry) for entry in result.entries]
        return cls.build(result.report, language, applications=rows)


class OrderedDocumentJson(Model):
    """One document of an order."""

    serial: str = Field(description="Its serial, typed or drawn.")
    reference: str | None = Field(description="Its `referenz`.")


class MessageJson(Model):
    """An order or complaint that is booked."""

    id: str = Field(description="What the transport knows it by. For an order, its key.")
    number: str = Field(description="The order number; for a complaint, its replacement order's.")
    product: Product = Field(description="The product's code.")
    count: int = Field(description="How many documents are ordered.")
    serials: tuple[str, ...] = Field(description="Their serials, in the order's sequence.")
    documents: tuple[OrderedDocumentJson, ...] = Field(description="The same, with references.")
    file: Path | None = Field(description="Its place in the outbox.")
    queued: bool = Field(description="The transport has not taken it yet. It is offered again.")

    @classmethod
    def of(cls, message: "SentMessage") -> Self:
        return cls(
            id=message.id,
            number=message.number,
            product=message.product,
            count=len(message.serials),
            serials=message.serials,
            documents=tuple(
                OrderedDocumentJson(serial=serial, reference=message.references.get(serial))
                for serial in message.serials
            ),
            file=message.file,
            queued=message.queued,
        )


class OrderJson(Result):
    """What was booked and sent. It is listed even if an error stopped the rest."""

    commands = ("order", "complain")

    orders: tuple[MessageJson, ...] = Field(default=(), description="The orders.")
    complaints: tuple[MessageJson, ...] = Field(default=(), description="The complaints.")

    @classmethod
    def of(
        cls,
        orders: Iterable["SentMessage"],
        complaints: Iterable["SentMessage"],
        findings: Iterable[Finding],
        language: Language,
        *,
        ok: bool | None = None,
    ) -> Self:
        return cls.build(
            findings,
            language,
            ok,
            orders=[MessageJson.of(message) for message in orders],
            complaints=[MessageJson.of(message) for message in complaints],
        )


class ResendJson(Result):
    """Whether the order was sent again."""

    commands = ("resend",)
