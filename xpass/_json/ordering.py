"""The results of checking and ordering."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import FindingJson, Model, Result
from xpass._report import Finding, Language
from xpass.records import Product
from xpass.records._states import State

if TYPE_CHECKING:
    from xpass.results import AlreadyOrdered, CheckResult, Dispatch, Draft, Entry, SentMessage

_ALWAYS_PRINTED = ("familienname", "geburtsname", "vorname", "geburtsort", "wohnort")


class CheckedRowJson(Model):
    """One checked application."""

    row: int = Field(description="The row, as the user's editor numbers it.")
    serial: str | None = Field(description="Its serial, unless that is still to be drawn.")
    reference: str | None = Field(description="Its `referenz`.")
    product: Product | None = Field(description="The product's code.")
    ok: bool = Field(description="Whether it has no error. A question may still need its yes.")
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


class AlreadyOrderedJson(Model):
    """A row that is not sent again, because it went out before."""

    row: int = Field(description="The row, as the user's editor numbers it.")
    serial: str = Field(description="The document that it was ordered as.")
    reference: str | None = Field(description="Its `referenz`.")
    order: str = Field(description="The number of that document's order.")
    order_key: str = Field(description="The key of that order.")
    state: State = Field(description="Where the document stands.")


_LEFT_OUT = "The rows that are left out because they went out before."


class CheckJson(Result):
    """Each application as it will be printed."""

    commands = ("check",)

    applications: tuple[CheckedRowJson, ...] = Field(default=(), description="One for each row.")
    already_ordered: tuple[AlreadyOrderedJson, ...] = Field(default=(), description=_LEFT_OUT)

    @classmethod
    def of(cls, result: "CheckResult", language: Language) -> Self:
        rows = [CheckedRowJson.of(entry) for entry in result.entries]
        return cls.build(
            result.report, language, applications=rows, already_ordered=result.already_ordered
        )


class DraftedDocumentJson(Model):
    """One document of a draft."""

    serial: str = Field(description="Its serial, typed or drawn.")
    reference: str | None = Field(description="Its `referenz`.")
    doubles: tuple[str, ...] = Field(
        description="Other documents that seem to be this person's. Each is a question."
    )
    findings: tuple[FindingJson, ...] = Field(description="What the signer should read about it.")


class DraftJson(Model):
    """One numbered order that is not signed yet."""

    key: str = Field(description="Names the draft, and later its order.")
    number: str = Field(description="The order number.")
    product: Product = Field(description="The product's code.")
    serials: tuple[str, ...] = Field(description="Its documents, in the order's sequence.")
    documents: tuple[DraftedDocumentJson, ...] = Field(description="The same, with details.")
    replaces: tuple[str, ...] = Field(description="For a replacement order, the faulty documents.")
    prepared_at: datetime = Field(description="When it was prepared.")
    prepared_by: str | None = Field(description="Who prepared it.")
    slip: str = Field(description="The Bestellschein. This very text is signed.")

    @classmethod
    def of(cls, draft: "Draft", language: Language) -> Self:
        references, findings = draft.references, draft.findings
        documents = [
            DraftedDocumentJson(
                serial=serial,
                reference=references.get(serial),
                doubles=draft.doubles.get(serial, ()),
                findings=FindingJson.all_of(findings.get(serial, ()), language),
            )
            for serial in draft.serials
        ]
        named = {name: getattr(draft, name) for name in cls.model_fields.keys() - {"documents"}}
        return cls(**named, documents=tuple(documents))


class PrepareJson(Result):
    """Stored drafts, which any workstation can sign by their keys."""

    commands = ("prepare", "draft-list")

    drafts: tuple[DraftJson, ...] = Field(default=(), description="One for each order.")
    already_ordered: tuple[AlreadyOrderedJson, ...] = Field(default=(), description=_LEFT_OUT)

    @classmethod
    def of(
        cls,
        drafts: Iterable["Draft"],
        findings: Iterable[Finding],
        language: Language,
        already_ordered: Iterable["AlreadyOrdered"] = (),
        *,
        ok: bool | None = None,
    ) -> Self:
        listed = [DraftJson.of(draft, language) for draft in drafts]
        return cls.build(findings, language, ok, drafts=listed, already_ordered=already_ordered)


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

    commands = ("order", "complain", "send")

    orders: tuple[MessageJson, ...] = Field(default=(), description="The orders.")
    complaints: tuple[MessageJson, ...] = Field(default=(), description="The complaints.")
    already_ordered: tuple[AlreadyOrderedJson, ...] = Field(default=(), description=_LEFT_OUT)

    @classmethod
    def of(
        cls,
        sent: "Dispatch",
        findings: Iterable[Finding],
        language: Language,
        already_ordered: Iterable["AlreadyOrdered"] = (),
        *,
        ok: bool | None = None,
    ) -> Self:
        return cls.build(
            findings,
            language,
            ok,
            orders=[MessageJson.of(message) for message in sent.orders],
            complaints=[MessageJson.of(message) for message in sent.complaints],
            already_ordered=already_ordered,
        )


class ResendJson(Result):
    """Whether the order was sent again."""

    commands = ("resend",)
