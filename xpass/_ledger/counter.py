"""What the clerk books by hand: goods-in, hand-over, cancellation, and undoing them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from xpass._ledger import history, outgoing
from xpass._ledger.database import Book, Row
from xpass._ledger.history import Entry
from xpass._ledger.schema import documents
from xpass._report import LedgerError, Phrase, finding
from xpass.records._outcomes import State

_IN_THE_OFFICE_BEFORE = tuple(State)[tuple(State).index(State.RECEIVED) :]
_BY_HAND = (State.RECEIVED, State.HANDED_OVER, State.CANCELLED, history.DISMISSED)


@dataclass(frozen=True, slots=True)
class GoodsIn:
    """A parcel against the delivery notices, as lists of serials.

    ``received`` are booked. Of them, ``unannounced`` had no delivery notice, or were rejected or
    cancelled. ``missing`` belong to the same shipments and have not come. ``repeated`` were
    booked before, and ``unknown`` are not in the ledger.
    """

    received: tuple[str, ...]
    unannounced: tuple[str, ...]
    missing: tuple[str, ...]
    repeated: tuple[str, ...]
    unknown: tuple[str, ...]


def goods_in(book: Book, serials: Sequence[str]) -> GoodsIn:
    """Book a parcel. A document on the desk has arrived, whatever the replies say."""
    serials = list(dict.fromkeys(serials))
    known = {row.serial: row for row in book.rows_in(documents.c.serial, serials)}
    new = [s for s in serials if s in known and known[s].state not in _IN_THE_OFFICE_BEFORE]
    history.record(book, [Entry(serial, State.RECEIVED) for serial in new])
    shipments = {row.shipment for row in known.values()}
    siblings = book.rows_in(documents.c.order_key, (row.order_key for row in known.values()))
    missing = [r.serial for r in siblings if r.state == State.SHIPPED and r.shipment in shipments]
    return GoodsIn(
        received=tuple(new),
        unannounced=tuple(serial for serial in new if known[serial].state != State.SHIPPED),
        missing=tuple(sorted(missing)),
        repeated=tuple(sorted(known.keys() - new)),
        unknown=tuple(serial for serial in serials if serial not in known),
    )


def hand_over(book: Book, serials: Sequence[str]) -> None:
    """Book that citizens have their documents. By then no fingerprint may be left with us."""
    rows = _expect(book, serials, (State.SHIPPED, State.RECEIVED), "ledger.cannot-hand-over")
    history.record(book, [Entry(row.serial, State.HANDED_OVER) for row in rows])
    for order_key in {row.order_key for row in rows}:
        outgoing.discard_unless_due(book, order_key, complaint=False)


def cancel(book: Book, serials: Sequence[str], reason: str | None) -> None:
    """Book a cancellation that the producer has agreed to. XPass has no message for it."""
    allowed = (State.SENT, State.CONFIRMED, State.DEFERRED)
    rows = _expect(book, serials, allowed, "ledger.cannot-cancel")
    history.record(book, [Entry(row.serial, State.CANCELLED, reason=reason) for row in rows])
    for order_key in {row.order_key for row in rows}:
        siblings = book.rows(documents, documents.c.order_key == order_key)
        if all(row.state == State.CANCELLED for row in siblings):
            outgoing.discard(book, order_key, complaint=False)


def dismiss(book: Book, serials: Sequence[str]) -> None:
    """Note that rejections have been dealt with."""
    rows = _expect(book, serials, (State.REJECTED,), "ledger.not-rejected")
    history.record(book, [Entry(row.serial, history.DISMISSED) for row in rows])


def undo(book: Book, serial: str) -> None:
    """Take back the last thing booked by hand for a document."""
    entries = history.in_force(book, [serial]).get(serial)
    if entries is None:
        raise LedgerError(finding("ledger.unknown-serial", serial=serial))
    by_hand = [entry for entry in entries if entry.event in _BY_HAND]
    if not by_hand:
        raise LedgerError(finding("ledger.nothing-to-undo", serial=serial))
    history.take_back(book, by_hand[-1:])


def _expect(book: Book, serials: Sequence[str], states: Collection[State], code: str) -> list[Row]:
    """Return the documents, or refuse them all if one is unknown or in another state."""
    known = {row.serial: row for row in book.rows_in(documents.c.serial, serials)}
    faults = [finding("ledger.unknown-serial", serial=s) for s in serials if s not in known]
    faults += [
        finding(code, serial=row.serial, state=Phrase(f"state.{row.state}"))
        for row in known.values()
        if row.state not in states
    ]
    if faults:
        raise LedgerError(*faults)
    return list(known.values())
