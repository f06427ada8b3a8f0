"""Sealed messages: queued with their order, taken by a transport, deleted once answered."""

from collections.abc import Collection, Sequence
from datetime import timedelta

from sqlalchemy import Table

from xpass._report import Finding, InputError, LedgerError, finding
from xpass._store import history
from xpass._store.digests import has_digest
from xpass._store.history import Line
from xpass._store.schema import complaints, documents, messages, orders, sealed_messages, signings
from xpass._store.transaction import Condition, Row, Transaction
from xpass.records._states import UNANSWERED, State

NO_QUEUE = "backup"
"""The queue of a message that was queued in a backup. No transport is offered it."""

_PART_BYTES = 2**19
_OLDEST_ORDER = timedelta(days=181)  # the shortest six months
_NEVER_TAKEN = messages.c.queued & (messages.c.copies == 1)


class DamagedMessageError(LedgerError):
    """A sealed message is no longer as it was signed, so it is never sent."""


def _one(table: Table, order_key: str, complaint: bool) -> Condition:
    return (table.c.order_key == order_key) & (table.c.complaint == complaint)


def enqueue(
    tx: Transaction,
    order_key: str,
    *,
    complaint: bool,
    name: str,
    queue: str,
    xml: bytes,
    label: bytes,
) -> None:
    """Store a sealed message, to be offered to the transport of that queue."""
    which = {"order_key": order_key, "complaint": complaint}
    waiting = {"id": name, "copies": 1, "queue": queue, "queued": True, "queued_at": tx.now}
    tx.insert(messages, [which | waiting | {"label": label}])
    parts = (memoryview(xml)[at : at + _PART_BYTES] for at in range(0, len(xml), _PART_BYTES))
    tx.insert(sealed_messages, (which | {"part": n, "xml": part} for n, part in enumerate(parts)))


def queued(tx: Transaction) -> list[Row]:
    """Return what no transport has taken: oldest first, and each order before its complaint."""
    rows = tx.rows(messages, messages.c.queued == True)  # noqa: E712 - IS TRUE uses no index
    return sorted(rows, key=lambda row: (row.queued_at, row.order_key, row.complaint))


def is_due(tx: Transaction, message: Row) -> bool:
    """Say whether a message is still queued under the same id, and for the same queue."""
    same = (messages.c.id == message.id, messages.c.queue == message.queue, messages.c.queued)
    return bool(tx.rows(messages, _one(messages, message.order_key, message.complaint), *same))


def take_over(tx: Transaction, former: Collection[str], queue: str) -> None:
    """Give the queued messages of some queues to another."""
    tx.update(messages, messages.c.queue.in_(former), messages.c.queued, queue=queue)


def sealed(tx: Transaction, message: Row) -> bytes:
    """Return a sealed message that is still stored, unless it is no longer as it was signed."""
    rows = tx.rows(sealed_messages, _one(sealed_messages, message.order_key, message.complaint))
    parts = (row.xml for row in sorted(rows, key=lambda row: row.part))
    xml = b"".join(part for part in parts if isinstance(part, bytes))
    column = signings.c.complaint_digest if message.complaint else signings.c.message_digest
    # An order of ledger format 1 has no record of its signing.
    digests = tx.rows_in(signings.c.order_key, [message.order_key], tx.only(column))
    if xml and all(has_digest(xml, one) for (one,) in digests) and _is_xml(message.label):
        return xml
    code = "damage.complaint" if message.complaint else "damage.order"
    serials = serials_of(tx, message.order_key, complaint=message.complaint)
    raise DamagedMessageError(finding(code, key=message.order_key, serials=serials))


def _is_xml(label: object) -> bool:
    from xpass._parser import parse_xml  # loaded on use, as it needs lxml

    try:
        return isinstance(label, bytes) and parse_xml(label) is not None
    except InputError:
        return False


def damage_in(tx: Transaction, order_key: str, *, complaint: bool) -> list[Finding]:
    """Say so if a message that may still have to be sent is damaged. This reads all of it."""
    for message in tx.rows(messages, _one(messages, order_key, complaint)):
        states = _states(tx, message)
        unsent = message.queued or (State.QUEUED in states and not complaint)
        if unsent or (states & _awaiting(message) and message in unanswered(tx, order_key)):
            try:
                sealed(tx, message)
            except DamagedMessageError as error:
                return list(error.report)
    return []


def note_taken(tx: Transaction, message: Row) -> None:
    """Note that the transport has it."""
    this = (_one(messages, message.order_key, message.complaint), messages.c.id == message.id)
    if tx.update(messages, *this, messages.c.queued, queued=False) and not message.complaint:
        serials = serials_of(tx, message.order_key, complaint=False)
        history.append(tx, (Line(serial, State.SENT, message.id) for serial in serials))
        # Every other state is further on, so no history need be read.
        waiting = (documents.c.order_key == message.order_key, documents.c.state == State.QUEUED)
        tx.update(documents, *waiting, state=State.SENT, changed_at=history.moved_on(tx))


def discard(tx: Transaction, order_key: str, *, complaint: bool) -> None:
    """Delete a sealed message that the producer no longer needs. It may hold fingerprints."""
    tx.delete(sealed_messages, _one(sealed_messages, order_key, complaint))
    _stop_offering(tx, order_key, complaint)


def _stop_offering(tx: Transaction, order_key: str, complaint: bool) -> None:
    for message in tx.rows(messages, _one(messages, order_key, complaint), _NEVER_TAKEN):
        note_taken(tx, message)
    tx.update(messages, _one(messages, order_key, complaint), queued=False)


def discard_unless_due(tx: Transaction, order_key: str, *, complaint: bool) -> None:
    """Discard a message on a clerk's word. That may be mistaken, so a queued one still goes out."""
    if not _first_copy_is_due(tx, order_key, complaint):
        discard(tx, order_key, complaint=complaint)


def stop_offering_unless_due(tx: Transaction, order_key: str, *, complaint: bool) -> None:
    """Send no further copy, on a clerk's word. The message is kept in case that is taken back."""
    if damage_in(tx, order_key, complaint=complaint):  # nothing says that it has gone out
        tx.update(messages, _one(messages, order_key, complaint), queued=False)
    elif not _first_copy_is_due(tx, order_key, complaint):
        _stop_offering(tx, order_key, complaint)


def _first_copy_is_due(tx: Transaction, order_key: str, complaint: bool) -> bool:
    due = (_NEVER_TAKEN, messages.c.queue != NO_QUEUE)
    return bool(tx.rows(messages, _one(messages, order_key, complaint), *due))


def discard_outdated(tx: Transaction) -> None:
    """Discard the messages that were never answered, and are too old to be sent again."""
    kept = sealed_messages.c
    its_order = (orders.c.authority == kept.authority) & (orders.c.key == kept.order_key)
    outdated = orders.c.ordered_at < tx.now - _OLDEST_ORDER
    old = tx.query(sealed_messages, kept.part == 0, its_order, outdated)
    for order_key, complaint in tx.run(old.with_only_columns(kept.order_key, kept.complaint)):
        discard_unless_due(tx, order_key, complaint=complaint)


def unanswered(tx: Transaction, order_key: str) -> Sequence[Row]:
    """Return an order's messages that are still stored: the order, its complaint, or both."""
    stored = sealed_messages.c
    kinds = {
        kind for (kind,) in tx.rows_in(stored.order_key, [order_key], tx.only(stored.complaint))
    }
    return [row for row in tx.rows_in(messages.c.order_key, [order_key]) if row.complaint in kinds]


def not_answered(tx: Transaction) -> list[tuple[str, bool]]:
    """Return the order's key of each message that may be needed, and if it is a complaint."""
    unsent = tx.only(documents.c.order_key).where(documents.c.state == State.QUEUED).distinct()
    stored = tx.only(sealed_messages.c.order_key, sealed_messages.c.complaint).distinct()
    found = {(row.order_key, row.complaint) for row in (*queued(tx), *tx.run(stored))}
    return sorted(found | {(row.order_key, False) for row in tx.run(unsent)})


def resendable(tx: Transaction, order_key: str) -> list[Row]:
    """Return the messages of an order that can be sent again."""
    (order,) = tx.rows_in(orders.c.key, [order_key], tx.only(orders.c.ordered_at))
    return [] if tx.now - order.ordered_at > _OLDEST_ORDER else _still_wanted(tx, order_key)


def _still_wanted(tx: Transaction, order_key: str) -> list[Row]:
    """Return the stored messages of which no document is answered, cancelled or arrived."""
    return [one for one in unanswered(tx, order_key) if _states(tx, one) <= _awaiting(one)]


def _states(tx: Transaction, message: Row) -> set[State]:
    serials = serials_of(tx, message.order_key, complaint=message.complaint)
    return {row.state for row in tx.rows_in(documents.c.serial, serials)}


def _awaiting(message: Row) -> set[State]:
    return {State.COMPLAINED} if message.complaint else set(UNANSWERED)


def requeue(tx: Transaction, order: Row, queue: str) -> None:
    """Queue an order's unanswered messages again, unchanged.

    A copy of one that was taken gets a new id, since a transport drops an id that it knows.
    """
    again = _still_wanted(tx, order.key)
    for message in sorted(again, key=lambda row: row.complaint)[:1]:
        sealed(tx, message)  # it raises if that is damaged. A complaint does not hold up its order.
    if not again:
        raise LedgerError(finding("ledger.answered", order=order.number))
    if tx.now - order.ordered_at > _OLDEST_ORDER:
        raise LedgerError(finding("ledger.too-old", order=order.number))
    for message in again:
        copies = message.copies + (not message.queued)
        name = message.id if message.queued else f"{message.id.partition('.')[0]}.{copies}"
        tx.update(
            messages,
            _one(messages, order.key, message.complaint),
            id=name,
            copies=copies,
            queue=queue,
            queued=True,
            queued_at=tx.now,
        )
        serials = serials_of(tx, order.key, complaint=message.complaint)
        history.append(tx, (Line(serial, history.RESENT, name) for serial in serials))


def serials_of(tx: Transaction, order_key: str, *, complaint: bool) -> list[str]:
    """Return an order's serials by position, or those of the documents that it complains of."""
    if complaint:
        return [row.serial for row in tx.rows(complaints, complaints.c.order_key == order_key)]
    own = tx.query(documents, documents.c.order_key == order_key)
    rows = tx.run(own.with_only_columns(documents.c.position, documents.c.serial))
    return [serial for _, serial in sorted(rows)]
