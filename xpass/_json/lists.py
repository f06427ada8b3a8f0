"""The results that list events, orders and figures, and the record of a signing."""

from dataclasses import asdict
from datetime import date, datetime
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import Model, Result, WithQuestion
from xpass._report import Language
from xpass.records import Product
from xpass.records._states import State

if TYPE_CHECKING:
    from xpass.results import EventPage, Figures, OrderStatus, Page, SigningRecord


class EventJson(WithQuestion):
    """One line of the history."""

    id: int = Field(description="Rises with each event of the authority, with steps of any size.")
    serial: str = Field(description="The document's serial.")
    reference: str | None = Field(description="Its `referenz`.")
    event: str = Field(description="A state, or another booking such as `resent` or `undone`.")
    state: State = Field(description="The document's state after this event.")
    at: datetime = Field(description="When it was booked.")
    clerk: str = Field(description="Who booked it.")
    via: str | None = Field(description="The name of the API key, if one was used.")
    message: str | None = Field(description="The id of the message that was sent.")
    reply: int | None = Field(description="The id of the reply that was received.")
    reason: str | None = Field(description="The producer's text, or the clerk's note.")
    undoes: int | None = Field(description="The id of the event that this one takes back.")


class EventsJson(Result):
    """What was booked since a cursor, in the order of its booking."""

    commands = ("events",)

    events: tuple[EventJson, ...] = Field(default=(), description="One page of events.")
    cursor: str = Field(description="Pass it as `after` to get the events that follow.")
    more: bool = Field(description="Whether further events are already waiting.")

    @classmethod
    def of(cls, page: "EventPage", language: Language) -> Self:
        events = EventJson.all_of(page.events, language)
        return cls.build((), language, events=events, cursor=page.cursor, more=page.more)


class OrderStatusJson(Model):
    """One order, with its documents counted by state."""

    number: str = Field(description="Its number, which recurs after 999 orders.")
    key: str = Field(description="Names it for good.")
    product: Product = Field(description="The product's code.")
    replacement: bool = Field(description="Whether it orders replacements, with a complaint.")
    branch: str | None = Field(description="The Außenstelle that it was ordered for.")
    ordered_at: datetime = Field(description="When it was ordered.")
    clerk: str = Field(description="Who sent it.")
    states: dict[str, int] = Field(description="How many of its documents are in each state.")
    complaint: dict[str, int] = Field(description="The same for the documents complained of.")


class OrdersJson(Result):
    """The orders that were found."""

    commands = ("orders",)

    orders: tuple[OrderStatusJson, ...] = Field(default=(), description="One page of orders.")
    total: int = Field(description="How many there are on all pages together.")

    @classmethod
    def of(cls, orders: "Page[OrderStatus]", language: Language) -> Self:
        return cls.build((), language, orders=orders, total=orders.total)


class SigningJson(Result):
    """Who prepared and signed an order, and what was signed."""

    commands = ("signing",)

    order_key: str = Field(description="Names the order for good.")
    prepared_by: str = Field(description="The clerk who prepared it.")
    prepared_at: datetime = Field(description="When it was prepared.")
    signed_by: str = Field(description="The clerk who signed it.")
    signed_at: datetime = Field(description="When it was booked as signed.")
    via: str | None = Field(description="The name of the API key, if one was used.")
    certificate_subject: str = Field(description="The signing certificate's subject.")
    certificate_issuer: str = Field(description="That certificate's issuer.")
    certificate_serial: str = Field(description="Its serial number, in hexadecimal.")
    slip_digest: str = Field(description="SHA-256 of the Bestellschein in UTF-8.")
    message_digest: str = Field(description="SHA-256 of the sealed order.")
    complaint_digest: str | None = Field(description="SHA-256 of the sealed complaint.")
    slip: str | None = Field(description="The Bestellschein, until a name on it is removed.")

    @classmethod
    def of(cls, signing: "SigningRecord", language: Language) -> Self:
        return cls.build((), language, **asdict(signing))


class MonthJson(Model):
    """One product in one month. Each document counts on the day of its first such booking."""

    month: str = Field(description="The month, as `YYYY-MM`.")
    product: Product = Field(description="The product's code.")
    ordered: int = Field(description="Documents ordered, replacements included.")
    rejected: int = Field(description="Documents rejected.")
    delivered: int = Field(description="Documents reported shipped, or come without notice.")
    complained: int = Field(description="Documents complained of.")
    credited: int = Field(description="Documents credited.")
    arrived: int = Field(description="Documents booked at goods-in.")
    median_days: float | None = Field(description="Their median days from order to arrival.")
    longest_days: int | None = Field(description="Their most days from order to arrival.")


class DeliveryJson(Model):
    """One product on one Lieferschein."""

    delivery_note: str | None = Field(description="The Lieferschein number, if one was given.")
    day: date = Field(description="The day of the delivery notice.")
    product: Product = Field(description="The product's code.")
    orders: tuple[str, ...] = Field(description="The numbers of the orders that it serves.")
    shipped: int = Field(description="Documents shipped under it.")
    arrived: int = Field(description="How many of them have arrived.")
    replacements: int = Field(description="How many of them are replacements.")
    complained: int = Field(description="How many of them have been complained of.")
    credited: int = Field(description="How many of them have been credited.")


class ReportJson(Result):
    """The numbers of a period."""

    commands = ("report",)

    start: date = Field(description="The first day that counts.")
    end: date = Field(description="The last day that counts.")
    months: tuple[MonthJson, ...] = Field(default=(), description="By month and product.")
    deliveries: tuple[DeliveryJson, ...] = Field(default=(), description="By Lieferschein.")

    @classmethod
    def of(cls, figures: "Figures", language: Language) -> Self:
        return cls.build((), language, **asdict(figures))
