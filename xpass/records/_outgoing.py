"""What an authority sends: orders, complaints, and the label that travels beside them."""

from datetime import datetime

from pydantic import Field

from xpass.records._application import Application
from xpass.records._base import Record
from xpass.records._codes import Packaging, Product, Reason, Whereabouts
from xpass.records._header import Header


class Order(Record):
    """``bestellung.auftrag``: up to 150 applications for one product (table 5).

    ``slip`` is the Bestellschein; ``slip_location`` stands in for it in another program's draft.
    """

    header: Header
    authority: str
    product: Product
    number: str
    ordered_at: datetime
    applications: tuple[Application, ...]
    slip: bytes = Field(default=b"", repr=False)
    slip_location: str | None = None
    express: bool = False
    replacement: bool = False
    packaging: Packaging | None = None
    external_key: str | None = None


class FaultyDocument(Record):
    """``dokument`` of a complaint: one faulty document and its replacement (table 11)."""

    serial: str
    product: Product
    reason: Reason
    whereabouts: Whereabouts
    replacement_serial: str | None = None
    comment: str | None = None


class Complaint(Record):
    """``reklamation.reklamation``. ``order_number`` is that of the replacement order."""

    header: Header
    authority: str
    product: Product
    order_number: str
    documents: tuple[FaultyDocument, ...]


class RoutingLabel(Record):
    """``verfahrenskennzeichen``: says in clear whose message this is, and what for (table 3)."""

    authority: str
    case_number: str
    product: Product
    created_at: datetime
    priority: str | None = None
    status: int | None = None
    sequence: int | None = None
    external_key: str | None = None
    version: str | None = "2.1.5"
