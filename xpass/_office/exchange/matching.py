"""Finding the order that a reply answers, and what in the reply contradicts that order."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta

from xpass import _days
from xpass._office.documents.orders import find_orders
from xpass._office.documents.queries import Filter, Window
from xpass._office.exchange.outgoing import serials_of
from xpass._report import Finding, Phrase, finding
from xpass._results.orders import OrderStatus
from xpass._store.schema import documents, orders
from xpass._store.transaction import Row, Transaction
from xpass.records import ComplaintReply, OrderReply, Reply
from xpass.records._outcomes import differs, misfits, named_serial, unspecific

# Replies may give times without a zone, and clocks differ.
_CLOCK_TOLERANCE = timedelta(days=1)
# An order that was adopted without its date bears the time of the adoption.
_ADOPTED_LATER = timedelta(days=181)
_MOST_CANDIDATES = 5


def moment(time: datetime) -> datetime:
    """Read a producer's time as German if it has no zone. Years that could overflow are capped."""
    if not 1972 <= time.year <= 2996:  # both leap years
        time = time.replace(year=1972 if time.year < 1972 else 2996)
    return time if time.tzinfo else _days.on_the_clock(time)


def find_order(tx: Transaction, reply: Reply) -> Row | None:
    """Match by the external key, else by number and time: the number recurs after 999 orders."""
    order_key = reply.external_key if isinstance(reply, OrderReply) else None
    if order_key and (keyed := tx.rows(orders, orders.c.key == order_key)):
        return keyed[0]
    written = moment(reply.header.created_at)
    possible = [
        order
        for order in tx.rows(orders, orders.c.number == reply.order_number)
        if order.ordered_at <= written + (_ADOPTED_LATER if order.adopted else _CLOCK_TOLERANCE)
        and (order.adopted or not order_key)  # The key of an adopted order need not be known.
        and (order.replacement or isinstance(reply, OrderReply))
    ]
    for fits in _clues(tx, reply, written):
        if len(possible) > 1:
            possible = [order for order in possible if fits(order)] or possible
    return max(possible, key=lambda order: order.running, default=None)


def _clues(tx: Transaction, reply: Reply, written: datetime) -> Iterator[Callable[[Row], bool]]:
    yield lambda order: not contradictions(tx, reply, order)
    yield lambda order: order.ordered_at <= written
    if isinstance(reply, OrderReply):
        # The infoblock's time may be the order's own, and a processing number starts with its day.
        yield lambda order: order.ordered_at <= moment(reply.dated)
        processed = reply.processing_number[:8]
        yield lambda order: f"{_days.local(order.ordered_at):%Y%m%d}" <= processed


def candidates(tx: Transaction, reply: Reply, serials: Sequence[str]) -> tuple[OrderStatus, ...]:
    """Return the orders with a reply's number, with these documents, or of its product and size."""
    order_keys = (row.order_key for row in tx.rows_in(documents.c.serial, serials) if row.order_key)
    names = dict.fromkeys((reply.order_number, *order_keys))
    found = [order for name in names for order in find_orders(tx, name)]
    if isinstance(reply, OrderReply):
        alike = find_orders(tx, None, Window(newest_first=True), Filter(products=[reply.product]))
        found += (one for one in alike if sum(one.states.values()) == reply.document_count)
    return tuple({order.key: order for order in found}.values())[:_MOST_CANDIDATES]


def contradictions(tx: Transaction, reply: Reply, order: Row) -> list[Finding]:
    """List what keeps a reply from being believed as an answer to this order."""
    compared = [("bestellnummer", reply.order_number, order.number)]
    if isinstance(reply, ComplaintReply):
        compared += [("produktart", d.product, order.product) for d in reply.decisions]
    else:
        compared += [("produktart", reply.product, order.product)]
    found = [
        differs(order.number, element, theirs, ours)
        for element, theirs, ours in dict.fromkeys(compared)
        if theirs != ours
    ]
    serials = serials_of(tx, order.key, complaint=isinstance(reply, ComplaintReply))
    if order.adopted and len(serials) > 1 and isinstance(reply, OrderReply):
        placed = (d.serial for d in reply.rejected if d.serial not in serials)
        if meant := list(filter(None, (named_serial(name, serials) for name in placed))):
            found.append(finding("adopt.by-position", order=order.number, serials=meant[:10]))
    return [*found, *misfits(reply, order.number, serials)]


def doubts(reply: Reply, order: Row) -> list[Phrase]:
    """List why booking a reply on this order might change documents that it does not mean."""
    if isinstance(reply, ComplaintReply):
        compared: list[tuple[str, object, object]] = [
            ("produktart", decision.product, order.product) for decision in reply.decisions
        ]
    else:
        compared = [
            ("produktart", reply.product, order.product),
            ("anzahldokumente", reply.document_count, order.size),
        ]
    found = [
        Phrase("reply.other-value", element=element, theirs=theirs, ours=ours)
        for element, theirs, ours in dict.fromkeys(compared)
        if theirs != ours
    ]
    return found + [Phrase("reply.lists-nothing") for _ in unspecific(reply)]
