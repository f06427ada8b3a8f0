"""The messages: what an authority sends, and what the producer sends back."""

from datetime import datetime

from pydantic import Field

from xpass.records._application import Application
from xpass.records._base import Record
from xpass.records._codes import Packaging, Product, Reason, ReplyType, Whereabouts


class Header(Record):
    """``nachrichtenkopf`` (tables 1 and 2).

    ``municipality`` (``kgs``) and ``branch`` (``aussenstelle``) belong to the authority, be it
    sender or recipient. A time without a zone is kept without one.
    """

    created_at: datetime
    sender: str
    recipient: str
    user: str | None = None
    municipality: str | None = None
    branch: str | None = None
    software: str | None = None
    software_version: str | None = None
    comment: str | None = None


class Order(Record):
    """``bestellung.auftrag``: up to 150 applications for one product (table 5).

    ``slip`` is the Bestellschein; ``slip_location`` stands in for it in another program's draft.
    A ``replacement`` order goes out with a complaint, unless it is ``complained`` of already.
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
    complained: bool = False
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


class Fault(Record):
    """``fehler``: the producer's number and text for one fault."""

    number: int
    text: str


class RejectedDocument(Record):
    """``fehlerdokument``. ``serial`` may hold the application's number in its order instead."""

    serial: str
    faults: tuple[Fault, ...]


class OrderReply(Record):
    """``bestellung.information``: a confirmation or a delivery notice (table 10).

    ``failed`` is ``fehlerbestellung``: nothing in the order is produced. ``dated`` is the
    infoblock's own time, which may be the order's or the reply's; the header dates the reply.
    """

    header: Header
    type: ReplyType
    dated: datetime
    order_number: str
    processing_number: str
    product: Product
    status_text: str
    document_count: int
    specimen_count: int = 0
    rejected_count: int = 0
    deferred_count: int = 0
    rejected: tuple[RejectedDocument, ...] = ()
    deferred: tuple[str, ...] = ()
    shipped: tuple[str, ...] = ()
    failed: bool = False
    error_text: str | None = None
    status: int | None = None
    sequence: int | None = None
    external_key: str | None = None
    delivery_note: str | None = None


class Decision(Record):
    """``inforeklamation``: the producer's answer on one faulty document."""

    serial: str
    product: Product
    status: int
    description: str

    @property
    def credited(self) -> bool:
        """True for status 0, the only code known to mean that the complaint is accepted."""
        return self.status == 0


class ComplaintReply(Record):
    """``reklamation.information``: decisions, or one error for the whole complaint (table 12)."""

    header: Header
    case_number: str
    decisions: tuple[Decision, ...] = ()
    error_text: str | None = None
    status: int | None = None
    external_key: str | None = None

    @property
    def order_number(self) -> str:
        """The replacement order's number: the case number without its ``R``."""
        return self.case_number[-8:]


Reply = OrderReply | ComplaintReply
"""Any reply of the producer."""
