"""The results of what the clerk books by hand."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import Result
from xpass._report import Language, finding

if TYPE_CHECKING:
    from xpass.results import GoodsIn


class GoodsInJson(Result):
    """A parcel against the delivery notices, as lists of serials."""

    commands = ("goods-in",)

    received: tuple[str, ...] = Field(description="Booked by this call.")
    unannounced: tuple[str, ...] = Field(description="Booked, though no notice had them shipped.")
    missing: tuple[str, ...] = Field(description="Of the same shipments, and not arrived.")
    repeated: tuple[str, ...] = Field(description="Booked before.")
    unknown: tuple[str, ...] = Field(description="Not in the ledger.")

    @classmethod
    def of(cls, parcel: "GoodsIn", language: Language) -> Self:
        lists = asdict(parcel)
        findings = [
            finding(f"parcel.{name}", serials=listed)
            for name, listed in lists.items()
            if listed and name != "received"
        ]
        return cls.build(findings, language, **lists)


class BookingJson(Result):
    """Whether the booking was made. It is made for all of its serials or for none."""

    commands = ("hand-over", "cancel", "dismiss", "undo")
