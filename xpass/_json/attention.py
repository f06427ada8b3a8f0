"""The result that lists what waits for a clerk."""

from datetime import datetime
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import FindingJson, Model, Result
from xpass._json.tracking import DocumentJson
from xpass._report import Language

if TYPE_CHECKING:
    from xpass.results import Attention, HeldReply


class HeldReplyJson(Model):
    """A verified reply that changes nothing until it is assigned or dismissed."""

    id: int = Field(description="Its number in the ledger.")
    received_at: datetime = Field(description="When it was read.")
    order: str = Field(description="The order number that it names.")
    findings: tuple[FindingJson, ...] = Field(description="Why it is held.")

    @classmethod
    def of(cls, held: "HeldReply", language: Language) -> Self:
        return cls(
            id=held.id,
            received_at=held.received_at,
            order=held.reply.order_number,
            findings=FindingJson.all_of(held.report, language),
        )


class AttentionJson(Result):
    """What waits for a clerk. The findings are those on certificates."""

    commands = ("attention",)

    rejected: tuple[DocumentJson, ...] = Field(description="Neither ordered again nor dismissed.")
    overdue: tuple[DocumentJson, ...] = Field(description="Past a deadline.")
    replies: tuple[HeldReplyJson, ...] = Field(description="The replies that are held.")

    @classmethod
    def of(cls, waiting: "Attention", language: Language) -> Self:
        return cls.build(
            waiting.certificates,
            language,
            ok=True,
            rejected=waiting.rejected,
            overdue=waiting.overdue,
            replies=[HeldReplyJson.of(held, language) for held in waiting.replies],
        )
