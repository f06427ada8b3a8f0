"""What the producer sends back."""

from datetime import datetime

from xpass.records._base import Record
from xpass.records._codes import Product, ReplyType
from xpass.records._header import Header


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
