"""Sealed messages: queued with their order, taken by a transport, deleted once answered."""

from collections.abc import Collection, Sequence
from datetime import timedelta

from sqlalchemy import Table

from xpass._report import LedgerError, finding
from xpass._store import history
from xpass._store.history import Line
from xpass._store.schema import complaints, documents, messages, orders, sealed_messages
from xpass._store.transaction import Book, Condition, Row
from xpass.records._states import UNANSWERED, State

NO_ROUTE = "backup"
"""The route of a message that was queued in a backup. No transport is offered it."""

_PART_BYTES = 2**19
_OLDEST_ORDER = timedelta(days=181)  # the shortest six months
_NEVER_TAKEN = messages.c.queued & (messages.c.copies == 1)


def _one(table: Table, order_key: str, complaint: bool) -> Condition:
    return (table.c.order_key == order_key) & (table.c.complaint == complaint)


def queue(
    book: Book, order_key: str, *, complaint: bool, name: str, route: str, xml: bytes, label: bytes
) -> None:
    """Store a sealed message, to be offered to the transport of that route."""
    which = {"order_key": order_key, "complaint": complaint}
    waiting = {"id": name, "copies": 1, "route": route, "queued": True, "queued_at": book.now}
    book.insert(messages, [which | waiting | {"label": label}])
    parts = (memoryview(xml)[at : at + _PART_BYTES] for at in range(0, len(xml), _PART_BYTES))
    book.insert(sealed_messages, (which | {"part": n, "xml": part} for n, part in enumerate(parts)))


def queued(book: Book) -> list[Row]:
    """Return what no transport has taken: oldest first, and each order before its complaint."""
    rows = book.rows(messages, messages.c.queued == True)  # noqa: E712 - IS TRUE uses no index
    return sorted(rows, key=lambda row: (row.queued_at, row.order_key, row.complaint))


def is_due(book: Book, message: Row) -> bool:
    """Say whether a message is still queued under the same id, and for the same route."""
    same = (messages.c.id == message.id, messages.c.route == message.route, messages.c.queued)
    return bool(book.rows(messages, _one(messages, message.order_key, message.complaint), *same))


def reroute(book: Book, former: Collection[str], route: str) -> None:
    """Give the queued messages of some routes to another."""
    book.update(messages, messages.c.route.in_(former), messages.c.queued, route=route)


def sealed(book: Book, message: Row) -> bytes:
    """Return a sealed message, or nothing if it has been answered."""
    rows = book.rows(sealed_messages, _one(sealed_messages, message.order_key, message.complaint))
    return b"".join(row.xml for row in sorted(rows, key=lambda row: row.part))


def mark_taken(book: Book, message: Row) -> None:
    """Note that the transport has it."""
    this = (_one(messages, message.order_key, message.complaint), messages.c.id == message.id)
    if book.update(messages, *this, messages.c.queued, queued=False) and not message.complaint:
        serials = serials_of(book, message.order_key, complaint=False)
        history.append(book, (Line(serial, State.SENT, message.id) for serial in serials))
        # Every other state is further on, so no history need be read.
        waiting = (documents.c.order_key == message.order_key, documents.c.state == State.QUEUED)
        book.update(documents, *waiting, state=State.SENT, changed_at=history.moved_on(book))


def discard(book: Book, order_key: str, *, complaint: bool) -> None:
    """Delete a sealed message that the producer no longer needs. It may hold fingerprints."""
    book.delete(sealed_messages, _one(sealed_messages, order_key, complaint))
    _stop_offering(book, order_key, complaint)


def _stop_offering(book: Book, order_key: str, complaint: bool) -> None:
    for message in book.rows(messages, _one(messages, order_key, complaint), _NEVER_TAKEN):
        mark_taken(book, message)
    book.update(messages, _one(messages, order_key, complaint), queued=False)


def discard_unless_due(book: Book, order_key: str, *, complaint: bool) -> None:
    """Discard a message on a clerk's word. That may be mistaken, so a queued one still goes out."""
    if not _first_copy_is_due(book, order_key, complaint):
        discard(book, order_key, complaint=complaint)


def stop_offering_unless_due(book: Book, order_key: str, *, complaint: bool) -> None:
    """Send no further copy, on a clerk's word. The message is kept in case that is taken back."""
    if not _first_copy_is_due(book, order_key, complaint):
        _stop_offering(book, order_key, complaint)


def _first_copy_is_due(book: Book, order_key: str, complaint: bool) -> bool:
    due = (_NEVER_TAKEN, messages.c.route != NO_ROUTE)
    return bool(book.rows(messages, _one(messages, order_key, complaint), *due))


def discard_outdated(book: Book) -> None:
    """Discard the messages that were never answered, and are too old to be sent again."""
    kept = sealed_messages.c
    its_order = (orders.c.authority == kept.authority) & (orders.c.key == kept.order_key)
    outdated = orders.c.ordered_at < book.now - _OLDEST_ORDER
    old = book.query(sealed_messages, kept.part == 0, its_order, outdated)
    for order_key, complaint in book.run(old.with_only_columns(kept.order_key, kept.complaint)):
        discard_unless_due(book, order_key, complaint=complaint)


def unanswered(book: Book, order_key: str) -> Sequence[Row]:
    """Return an order's messages that are still stored: the order, its complaint, or both."""
    stored = book.query(sealed_messages, sealed_messages.c.order_key == order_key)
    kinds = [
        row.complaint for row in book.run(stored.with_only_columns(sealed_messages.c.complaint))
    ]
    return book.rows(messages, messages.c.order_key == order_key, messages.c.complaint.in_(kinds))


def resendable(book: Book, order_key: str) -> list[Row]:
    """Return the messages of an order that can be sent again."""
    (order,) = book.rows(orders, orders.c.key == order_key)
    return [] if book.now - order.ordered_at > _OLDEST_ORDER else _still_wanted(book, order_key)


def _still_wanted(book: Book, order_key: str) -> list[Row]:
    """Return the stored messages of which no document is answered, cancelled or arrived."""
    wanted = []
    for message in unanswered(book, order_key):
        serials = serials_of(book, order_key, complaint=message.complaint)
        states = {row.state for row in book.rows_in(documents.c.serial, serials)}
        if states <= ({State.COMPLAINED} if message.complaint else set(UNANSWERED)):
            wanted.append(message)
    return wanted


def requeue(book: Book, order: Row, route: str) -> None:
    """Queue an order's unanswered messages again, unchanged.

    A copy of one that was taken gets a new id, since a transport drops an id that it knows.
    """
    again = _still_wanted(book, order.key)
    if not again:
        raise LedgerError(finding("ledger.answered", order=order.number))
    if book.now - order.ordered_at > _OLDEST_ORDER:
        raise LedgerError(finding("ledger.too-old", order=order.number))
    for message in again:
        copies = message.copies + (not message.queued)
        name = message.id if message.queued else f"{message.id.partition('.')[0]}.{copies}"
        book.update(
            messages,
            _one(messages, order.key, message.complaint),
            id=name,
            copies=copies,
            route=route,
            queued=True,
            queued_at=book.now,
        )
        serials = serials_of(book, order.key, complaint=message.complaint)
        history.append(book, (Line(serial, history.RESENT, name) for serial in serials))


def serials_of(book: Book, order_key: str, *, complaint: bool) -> list[str]:
    """Return an order's serials by position, or those of the documents that it complains of."""
    if complaint:
        return [row.serial for row in book.rows(complaints, complaints.c.order_key == order_key)]
    own = book.query(documents, documents.c.order_key == order_key)
    rows = book.run(own.with_only_columns(documents.c.position, documents.c.serial))
    return [serial for _, serial in sorted(rows)]
