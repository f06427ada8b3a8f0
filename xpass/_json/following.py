"""The answers of following orders: lists, cases, replies and parcels."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field

from xpass._json.base import Result
from xpass._office.office import Office
from xpass._results.cases import Attention, ClosedCase
from xpass._results.documents import ApplicationRecord, Document, Event, EventPage, Page
from xpass._results.figures import Figures
from xpass._results.orders import OrderStatus, SigningRecord
from xpass._results.replies import GoodsIn, Receipt
from xpass.records._states import State


class DocumentEvent(Event):
    """One line of a document's history."""

    model_config = ConfigDict(from_attributes=True)

    serial: str = Field(description="The document's serial.")
    state: State = Field(description="The document's state after this event.")


class StatusResult(Result):
    """The documents that were found."""

    documents: tuple[Document, ...] = Field(default=(), description="One page of them.")
    total: int = Field(description="How many there are on all pages together.")
    history: tuple[DocumentEvent, ...] = Field(
        description="The history, if a search term found exactly one document."
    )
    application_history: tuple[Event, ...] = Field(
        default=(), description="With it, who entered, edited and held its application."
    )
    undoable: int | None = Field(
        default=None, description="With it, the id of the event that an undo would take back."
    )

    @classmethod
    def of_page(cls, office: Office, found: Page[Document], *, with_history: bool) -> Self:
        """Return a page of documents, and perhaps the history of the only one."""
        if not (with_history and len(found) == found.total == 1):
            return cls.build(documents=found, total=found.total, history=())
        serial = found[0].serial
        lines, last = office.application(serial).history, office.undoable(serial)
        return cls.build(
            documents=found,
            total=found.total,
            history=[line for line in lines if line.serial == serial],
            application_history=[line for line in lines if line.serial is None],
            undoable=last.id if last else None,
        )


class ApplicationResult(Result, ApplicationRecord):
    """One application, with its documents and its whole history."""


class ApplicationEventsResult(Result, EventPage):
    """What was booked since a cursor, in the order of its booking."""


class EventsResult(ApplicationEventsResult):
    """What was booked for documents since a cursor, in the order of its booking."""

    events: tuple[DocumentEvent, ...] = Field(default=(), description="One page of events.")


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
