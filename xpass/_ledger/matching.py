"""Finding the order that a reply answers, and what in the reply contradicts that order."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta

from xpass._ledger.database import Book, Row
from xpass._ledger.outgoing import serials_of
from xpass._ledger.schema import orders
from xpass._report import Finding, finding
from xpass.records import ComplaintReply, OrderReply
from xpass.records._outcomes import named_serial

Reply = OrderReply | ComplaintReply

# Replies may give times without a zone, and clocks differ.
_CLOCK_TOLERANCE = timedelta(days=1)


def moment(time: datetime) -> datetime:
    """Read a time without a zone as local time. Years that a system cannot convert are capped."""
    if not 1972 <= time.year <= 2996:  # both leap years
        time = time.replace(year=1972 if time.year < 1972 else 2996)
    return time.astimezone()


def find_order(book: Book, reply: Reply) -> Row | None:
    """Match by the external key, else by number and time: the number recurs after 999 orders."""
    if isinstance(reply, OrderReply) and reply.external_key:
        return next(iter(book.rows(orders, orders.c.key == reply.external_key)), None)
    written = moment(reply.header.created_at)
    candidates = [
        order
        for order in book.rows(orders, orders.c.number == reply.order_number)
        if order.ordered_at <= written + _CLOCK_TOLERANCE
        and (order.replacement or isinstance(reply, OrderReply))
    ]
    for fits in _clues(book, reply, written):
        if len(candidates) > 1:
            candidates = [order for order in candidates if fits(order)] or candidates
    return max(candidates, key=lambda order: order.running, default=None)


def _clues(book: Book, reply: Reply, written: datetime) -> Iterator[Callable[[Row], bool]]:
    yield lambda order: not contradictions(book, reply, order)
    yield lambda order: order.ordered_at <= written
    if isinstance(reply, OrderReply):
        # The infoblock's time may be the order's own, and a processing number starts with its day.
        yield lambda order: order.ordered_at <= moment(reply.dated)
        processed = reply.processing_number[:8]
        yield lambda order: f"{order.ordered_at:%Y%m%d}" <= processed


def contradictions(book: Book, reply: Reply, order: Row) -> list[Finding]:
    """List what keeps a reply from being believed as an answer to this order."""
    serials = serials_of(book, order.key, complaint=isinstance(reply, ComplaintReply))
    compared: list[tuple[str, object, object]] = [
        ("bestellnummer", reply.order_number, order.number)
    ]
    if isinstance(reply, ComplaintReply):
        compared += [("produktart", d.product, order.product) for d in reply.decisions]
        strangers = [d.serial for d in reply.decisions if d.serial not in serials]
        inconsistent = []
    else:
        compared += [
            ("produktart", reply.product, order.product),
            ("anzahldokumente", reply.document_count, order.size),
        ]
        strangers = [d.serial for d in reply.rejected if not named_serial(d.serial, serials)]
        strangers += [s for s in (*reply.deferred, *reply.shipped) if s not in serials]
        inconsistent = list(_inconsistencies(reply, serials))
    found = [
        finding("reply.differs", order=order.number, element=name, theirs=str(theirs), ours=ours)
        for name, theirs, ours in dict.fromkeys(compared)
        if theirs != ours
    ]
    if strangers:
        found.append(finding("reply.other-serials", order=order.number, serials=strangers[:10]))
    return found + inconsistent


def _inconsistencies(reply: OrderReply, serials: Sequence[str]) -> Iterator[Finding]:
    rejected = [named_serial(d.serial, serials) or d.serial for d in reply.rejected]
    for element, count, listed in (
        ("anzahlfehlerdokumente", reply.rejected_count, rejected),
        ("anzahlnachlieferungsdokumente", reply.deferred_count, reply.deferred),
    ):
        # Otherwise we could not tell which documents are meant.
        if not reply.failed and count not in (len(listed), len(set(listed))):
            yield finding("reply.count", element=element, count=count, listed=len(listed))
    absent = serials if reply.failed else (*rejected, *reply.deferred)
    if both := sorted(set(reply.shipped).intersection(absent)):
        yield finding("reply.shipped-and-not", serials=both[:10])
