"""The result that lists what waits for a clerk."""

from datetime import datetime
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import FindingJson, Model, Result
from xpass._json.tracking import DocumentJson
from xpass._report import Language
from xpass.records._case_kinds import CaseKind

if TYPE_CHECKING:
    from xpass.results import Attention, Case, HeldReply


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


class CaseJson(Model):
    """Something that a person must deal with."""

    id: str = Field(description="Names the case for as long as it is open.")
    kind: CaseKind = Field(description="Why it needs a person. Releases may add kinds.")
    serials: tuple[str, ...] = Field(description="Its documents, if it has any.")
    since: datetime = Field(description="When it arose, or its deadline passed.")
    message: str = Field(description="What has happened and what to do, in the user's language.")
    order: str | None = Field(description="Its order's number.")
    order_key: str | None = Field(description="Its order's key.")
    reply: int | None = Field(description="The id of the reply that it is about.")
    application: str | None = Field(description="The id of its application in the tray.")

    @classmethod
    def of(cls, case: "Case", language: Language) -> Self:
        keys = {name: getattr(case, name) for name in cls.model_fields}
        return cls.model_validate(keys | {"message": case.message(language)})


class ClosedCaseJson(Model):
    """A clerk's closing of a case."""

    id: str = Field(description="The id that the case had.")
    kind: CaseKind = Field(description="Why it needed a person.")
    serials: tuple[str, ...] = Field(description="Its documents, if it had any.")
    at: datetime = Field(description="When it was closed.")
    clerk: str = Field(description="Who closed it.")
    note: str = Field(description="The clerk's note.")
    until: datetime | None = Field(description="When it returns, unless it is settled by then.")


class ClosedCasesJson(Result):
    """The cases that clerks have closed."""

    commands = ("case-closed",)

    closed: tuple[ClosedCaseJson, ...] = Field(description="The latest comes first.")


class CaseCloseJson(Result):
    """Whether the case was closed."""

    commands = ("case-close",)


class AttentionJson(Result):
    """What waits for a clerk. The findings are those on certificates."""

    commands = ("attention",)

    rejected: tuple[DocumentJson, ...] = Field(description="Neither ordered again nor dismissed.")
    overdue: tuple[DocumentJson, ...] = Field(description="Past a deadline.")
    replies: tuple[HeldReplyJson, ...] = Field(description="The replies that are held.")
    cases: tuple[CaseJson, ...] = Field(description="Every open case, the most urgent first.")

    @classmethod
    def of(cls, waiting: "Attention", language: Language, *, strict: bool = False) -> Self:
        return cls.build(
            waiting.certificates,
            language,
            ok=not (strict and waiting.cases),
            cases=[CaseJson.of(case, language) for case in waiting.cases],
            rejected=waiting.rejected,
            overdue=waiting.overdue,
            replies=[HeldReplyJson.of(held, language) for held in waiting.replies],
        )
