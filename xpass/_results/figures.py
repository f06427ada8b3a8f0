"""The numbers of a period."""

from datetime import date

from pydantic import Field

from xpass._models import Model
from xpass.records import Product


class MonthFigures(Model):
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


class DeliveryFigures(Model):
    """One product on one Lieferschein. Notices without one are counted together for each day."""

    delivery_note: str | None = Field(description="The Lieferschein number, if one was given.")
    day: date = Field(description="The day of the delivery notice.")
    product: Product = Field(description="The product's code.")
    orders: tuple[str, ...] = Field(description="The numbers of the orders that it serves.")
    shipped: int = Field(description="Documents shipped under it.")
    arrived: int = Field(description="How many of them have arrived.")
    replacements: int = Field(description="How many of them are replacements.")
    complained: int = Field(description="How many of them have been complained of.")
    credited: int = Field(description="How many of them have been credited.")


class Figures(Model):
    """The numbers of a period."""

    start: date = Field(description="The first day that counts.")
    end: date = Field(description="The last day that counts.")
    months: tuple[MonthFigures, ...] = Field(default=(), description="By month and product.")
    deliveries: tuple[DeliveryFigures, ...] = Field(default=(), description="By Lieferschein.")
