"""The result of letting the stand-in producer answer."""

from pathlib import Path
from typing import Self

from pydantic import Field

from xpass._json.base import Model, Result
from xpass.records import ComplaintReply, OrderReply


class SandboxReplyJson(Model):
    """One reply that the stand-in producer wrote."""

    file: str = Field(description="Its place in the inbox.")
    kind: str = Field(description="What it is, such as `confirmation` or `delivery`.")
    order: str = Field(description="The order number that it names.")
    done: int = Field(description="How many documents it accepts, ships or credits.")
    not_done: int = Field(description="How many it rejects, defers or refuses.")

    @classmethod
    def of(cls, file: Path, reply: OrderReply | ComplaintReply) -> Self:
        if isinstance(reply, ComplaintReply):
            good = sum(decision.credited for decision in reply.decisions)
            kind, bad = (
                "decision" if reply.decisions else "complaint-error",
                len(reply.decisions) - good,
            )
        elif reply.failed:
            kind, good, bad = "failure", 0, reply.document_count
        elif reply.shipped or reply.deferred:
            kind, good, bad = "delivery", len(reply.shipped), len(reply.deferred)
        else:
            kind, good = "confirmation", reply.document_count - reply.rejected_count
            bad = reply.rejected_count
        return cls(file=str(file), kind=kind, order=reply.order_number, done=good, not_done=bad)


class SandboxJson(Result):
    """What the stand-in producer did."""

    commands = ("sandbox",)

    taken: tuple[str, ...] = Field(default=(), description="The files taken from the outbox.")
    replies: tuple[SandboxReplyJson, ...] = Field(default=(), description="The replies written.")
