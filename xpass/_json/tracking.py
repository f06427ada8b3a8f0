"""The results of looking documents up."""

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field

from xpass._json.base import Model, Result, WithQuestion
from xpass._report import Language
from xpass.records import Product
from xpass.records._states import State

if TYPE_CHECKING:
    from xpass.results import Document, Event, Page


class DocumentJson(Model):
    """Where one document stands."""

    serial: str = Field(description="Its serial.")
    state: State = Field(description="The furthest state that is booked and not undone.")
    product: Product = Field(description="The product's code.")
    order: str | None = Field(description="Its order's number, which recurs after 999 orders.")
    order_key: str | None = Field(description="Names its order for good.")
    ordered_at: datetime | None = Field(description="When it was ordered.")
    changed_at: datetime = Field(description="When its state last changed.")
    name: str | None = Field(description="Family name and given names, until they are purged.")
    reference: str | None = Field(description="Its `referenz`.")
    reason: str | None = Field(description="The text given with a rejection or a complaint.")
    successor: str | None = Field(description="The serial that was ordered in its place.")
    overdue: Literal["not_picked_up", "no_confirmation", "express_late"] | None = Field(
        description="The deadline that it has missed."
    )
    birth_date: str | None = Field(description="`YYYY-MM-DD` or with `XX`, until it is purged.")
    branch: str | None = Field(description="The Außenstelle that it was ordered for.")
    delivery_note: str | None = Field(description="The Lieferschein that it was shipped under.")
    predecessor: str | None = Field(description="The serial in whose place it was ordered.")


class HistoryLineJson(WithQuestion):
    """One line of a document's history."""

    at: datetime = Field(description="When it was booked.")
    clerk: str = Field(description="Who booked it.")
    event: str = Field(description="A state, or another booking such as `resent` or `undone`.")
    message: str | None = Field(description="The id of the message that was sent.")
    reply: int | None = Field(description="The id of the reply that was received.")
    reason: str | None = Field(description="The producer's text, or the clerk's note.")
    undone: bool = Field(description="Whether a later line has taken it back.")
    state: State = Field(description="The document's state after this line.")
    via: str | None = Field(description="The name of the API key, if one was used.")


class StatusJson(Result):
    """The documents that were found."""

    commands = ("status",)

    documents: tuple[DocumentJson, ...] = Field(default=(), description="One page of them.")
    total: int = Field(description="How many there are on all pages together.")
    history: tuple[HistoryLineJson, ...] = Field(
        description="The history, if a search term found exactly one document."
    )

    @classmethod
    def of(
        cls, documents: "Page[Document]", history: Iterable["Event"], language: Language
    ) -> Self:
        lines = HistoryLineJson.all_of(history, language)
        return cls.build((), language, documents=documents, total=documents.total, history=lines)
