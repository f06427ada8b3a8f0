"""The results of what the clerk books by hand."""

from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import Model, Result
from xpass._report import Language

if TYPE_CHECKING:
    from xpass.results import GoodsIn


class ParcelDocumentJson(Model):
    """A document that a goods-in names."""

    serial: str = Field(description="Its serial.")
    name: str | None = Field(description="Its holder, until the name is purged.")
    order: str | None = Field(description="Its order's number.")
    delivery_note: str | None = Field(description="The Lieferschein that it was shipped with.")


class GoodsInJson(Result):
    """A parcel against the delivery notices, as lists of serials."""

    commands = ("goods-in",)

    received: tuple[str, ...] = Field(description="Booked by this call.")
    unannounced: tuple[str, ...] = Field(description="Booked, though no notice had them shipped.")
    missing: tuple[str, ...] = Field(description="Of the parcel's own shipments, and not come.")
    repeated: tuple[str, ...] = Field(description="Booked before.")
    unknown: tuple[str, ...] = Field(description="Not in the ledger.")
    strays: tuple[str, ...] = Field(description="Booked, though they belong to another shipment.")
    delivery_notes: tuple[str, ...] = Field(description="The parcel's own Lieferscheine.")
    documents: tuple[ParcelDocumentJson, ...] = Field(description="The scanned and the missing.")

    @classmethod
    def of(cls, parcel: "GoodsIn", language: Language) -> Self:
        keys = {
            name: getattr(parcel, name) for name in cls.model_fields.keys() - Result.model_fields
        }
        return cls.build(parcel.report, language, **keys)


class BookingJson(Result):
    """Whether the booking was made. It is made for all of its serials or for none."""

    commands = ("hand-over", "cancel", "dismiss", "undo")
