"""What an office's jobs return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from xpass._office.documents.queries import Document
from xpass._office.exchange.replies import HeldReply
from xpass._report import Report
from xpass._store.cases import Case
from xpass.records import Product, Reply
from xpass.records._checked import AlreadyOrdered
from xpass.records._outcomes import Outcome


@dataclass(frozen=True, slots=True, kw_only=True)
class SentMessage:
    """An order or complaint that is booked.

    ``number`` and ``serials`` are the order's; for a complaint, its replacement order's. ``file``
    is its place in the outbox. While it is ``queued`` the transport has not taken it; it will be
    offered again, so do not order it again. ``references`` gives, by serial, each ``referenz``
    that was stated.
    """

    id: str
    number: str
    product: Product
    serials: tuple[str, ...]
    file: Path | None
    queued: bool
    references: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True)
class Dispatch:
    """The orders and complaints of one call. Errors in ``report`` are rows skipped, or messages
    still queued."""

    orders: tuple[SentMessage, ...]
    complaints: tuple[SentMessage, ...]
    report: Report
    already_ordered: tuple[AlreadyOrdered, ...] = ()


class Interrupted(KeyboardInterrupt):
    """Ctrl+C, after the orders in ``sent`` were booked."""

    def __init__(self, sent: Dispatch) -> None:
        super().__init__(" ".join(found.message() for found in sent.report))
        self.sent = sent


@dataclass(frozen=True, slots=True, kw_only=True)
class Receipt:
    """What became of one reply.

    ``outcomes`` says by serial what a ``booked`` reply meant. An ``unmatched`` one is verified and
    kept under its ``id``, but fits no order or contradicts it. A ``refused`` one is not believed,
    and has neither ``id`` nor ``reply``. ``references`` gives each ``referenz`` by serial.
    """

    file: str | None
    result: Literal["booked", "repeat", "unmatched", "refused"]
    report: Report
    id: int | None = None
    reply: Reply | None = None
    order_key: str | None = None
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)
    references: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, kw_only=True)
class Attention:
    """What waits for the clerk. ``cases`` is the whole list, the most urgent first.

    The other fields give parts of it in detail: rejections not yet ordered again or dismissed,
    what is overdue, replies that are held, and findings on certificates.
    """

    rejected: tuple[Document, ...]
    overdue: tuple[Document, ...]
    replies: tuple[HeldReply, ...]
    certificates: Report
    cases: tuple[Case, ...] = ()
