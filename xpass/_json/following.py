"""The answers of following orders: lists, cases, replies and parcels."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field

from xpass._json.base import Result
from xpass._results.cases import Attention, ClosedCase
from xpass._results.documents import Document, Event, EventPage
from xpass._results.figures import Figures
from xpass._results.orders import OrderStatus, SigningRecord
from xpass._results.replies import GoodsIn, Receipt


class StatusResult(Result):
    """The documents that were found."""

    documents: tuple[Document, ...] = Field(default=(), description="One page of them.")
    total: int = Field(description="How many there are on all pages together.")
    history: tuple[Event, ...] = Field(
        description="The history, if a search term found exactly one document."
    )


class EventsResult(Result, EventPage):
    """What was booked since a cursor, in the order of its booking."""


class OrdersResult(Result):
    """The orders that were found."""

    orders: tuple[OrderStatus, ...] = Field(default=(), description="One page of orders.")
    total: int = Field(description="How many there are on all pages together.")


class SigningResult(Result, SigningRecord):
    """Who prepared and signed an order, and what was signed."""


class ReportResult(Result, Figures):
    """The numbers of a period."""


class AttentionResult(Result, Attention):
    """What waits for a clerk."""


class ClosedCasesResult(Result):
    """The cases that clerks have closed."""

    closed: tuple[ClosedCase, ...] = Field(description="The latest comes first.")


class ReceiveResult(Result):
    """The replies that were read."""

    replies: tuple[Receipt, ...] = Field(default=(), description="One for each reply.")

    @classmethod
    def of_each(cls, receipts: Sequence[Receipt]) -> Self:
        """Return the receipts, with the findings of all."""
        return cls.build((found for one in receipts for found in one.report), replies=receipts)


class GoodsInResult(Result, GoodsIn):
    """A parcel against the delivery notices, as lists of serials."""


class InspectResult(Result):
    """Any XPass message, and whether it is verified."""

    form: Literal["plain", "signed", "encrypted"] | None = Field(
        default=None, description="How the message is wrapped."
    )
    verified: bool = Field(default=False, description="Whether signature and signer are trusted.")
    signer: str | None = Field(default=None, description="The signing certificate's subject.")
    type: str | None = Field(default=None, description="The message's root element.")
    message: dict[str, Any] | None = Field(
        default=None, description="Its fields, with each image as its size only."
    )
