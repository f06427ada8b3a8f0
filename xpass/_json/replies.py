"""The results of receiving, deciding on and inspecting replies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field

from xpass._json.base import Model, Result
from xpass._report import Language
from xpass.records._states import State

if TYPE_CHECKING:
    from xpass.results import Receipt


class OutcomeJson(Model):
    """What a reply says of one document."""

    serial: str = Field(description="The document's serial.")
    reference: str | None = Field(description="Its `referenz`.")
    state: State = Field(description="The state that this reply reports.")
    reason: str | None = Field(description="The producer's text, where it gives one.")


class ReceiptJson(Model):
    """What became of one reply."""

    file: str | None = Field(description="The name under which it arrived.")
    result: Literal["booked", "repeat", "unmatched", "refused"] = Field(
        description="An unmatched reply is verified and held. A refused one is not believed."
    )
    id: int | None = Field(description="Its number in the ledger, unless it was refused.")
    order: str | None = Field(description="The order number that it names.")
    documents: tuple[OutcomeJson, ...] = Field(description="What was booked.")

    @classmethod
    def of(cls, receipt: "Receipt") -> Self:
        return cls(
            file=receipt.file,
            result=receipt.result,
            id=receipt.id,
            order=receipt.reply.order_number if receipt.reply else None,
            documents=tuple(
                OutcomeJson(
                    serial=serial,
                    reference=receipt.references.get(serial),
                    state=outcome.state,
                    reason=outcome.reason,
                )
                for serial, outcome in receipt.outcomes.items()
            ),
        )


class ReceiveJson(Result):
    """The replies that were read."""

    commands = ("receive",)

    replies: tuple[ReceiptJson, ...] = Field(default=(), description="One for each reply.")

    @classmethod
    def of(cls, receipts: Sequence["Receipt"], language: Language) -> Self:
        findings = [found for receipt in receipts for found in receipt.report]
        return cls.build(findings, language, replies=[ReceiptJson.of(each) for each in receipts])


class ReplyDecisionJson(Result):
    """Whether the decision on a held reply was booked."""

    commands = ("reply-assign", "reply-dismiss", "reply-reopen")


class InspectJson(Result):
    """Any XPass message, and whether it is verified."""

    commands = ("inspect",)

    form: Literal["plain", "signed", "encrypted"] | None = Field(
        default=None, description="How the message is wrapped."
    )
    verified: bool = Field(default=False, description="Whether signature and signer are trusted.")
    signer: str | None = Field(default=None, description="The signing certificate's subject.")
    type: str | None = Field(default=None, description="The message's root element.")
    message: dict[str, Any] | None = Field(
        default=None, description="Its fields, with each image as its size only."
    )
