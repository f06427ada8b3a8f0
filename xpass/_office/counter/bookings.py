"""Cancelling, dismissing a rejection, and undoing what was booked by hand."""

from collections.abc import Callable, Collection, Sequence

from xpass._office.counter import parcels
from xpass._office.documents import booking
from xpass._office.exchange import outgoing
from xpass._report import Finding, LedgerError, Phrase, finding
from xpass._store import history
from xpass._store.history import Line
from xpass._store.schema import documents
from xpass._store.transaction import Row, Transaction
from xpass.records._states import CAN_BE_CANCELLED, FAULTY, State

_BY_HAND = (State.RECEIVED, State.HANDED_OVER, State.CANCELLED, history.DISMISSED)


def cancel(
    tx: Transaction, serials: Sequence[str], reason: str | None, in_outbox: Callable[[str], bool]
) -> list[Finding]:
    """Book a cancellation that the producer has agreed to. XPass has no message for it.

    The sealed message is kept, so that the order can be sent again after an undo. If it has not
    left the outbox, the history names it, and the clerk is warned.
    """
    rows = expect(tx, serials, CAN_BE_CANCELLED, "ledger.cannot-cancel")
    order_keys = {row.order_key for row in rows if row.order_key}
    waiting = {
        order_key: message.id
        for order_key in order_keys
        for message in outgoing.unanswered(tx, order_key)
        if not message.complaint and in_outbox(message.id)
    }
    raised = booking.record(
        tx,
        [Line(r.serial, State.CANCELLED, waiting.get(r.order_key), reason=reason) for r in rows],
    )
    for order_key in order_keys:
        outgoing.stop_offering_unless_due(tx, order_key, complaint=False)
    warnings = [finding("double.cancelled-in-outbox", id=name) for name in sorted(waiting.values())]
    return warnings + booking.findings(tx, raised)


def dismiss(tx: Transaction, serials: Sequence[str]) -> None:
    """Note that rejections have been dealt with."""
    rows = expect(tx, serials, (State.REJECTED,), "ledger.not-rejected")
    booking.record(tx, [Line(row.serial, history.DISMISSED) for row in rows if not row.dismissed])


def undoable(tx: Transaction, serial: str) -> Row | None:
    """Return the line that an undo takes back: the last one in force that was booked by hand."""
    lines = history.in_force(tx, [serial]).get(serial)
    if lines is None:
        raise LedgerError(finding("ledger.unknown-serial", serial=serial))
    return next((line for line in reversed(lines) if line.event in _BY_HAND), None)


def undo(tx: Transaction, serial: str) -> list[Finding]:
    """Take back the last thing booked by hand for a document, and warn of a case that opens."""
    if (line := undoable(tx, serial)) is None:
        raise LedgerError(finding("ledger.nothing-to-undo", serial=serial))
    raised = booking.take_back(tx, [line])
    parcels.forget_undone(tx, serial)
    return booking.findings(tx, raised)


def expect(
    tx: Transaction, serials: Sequence[str], states: Collection[State], code: str
) -> list[Row]:
    """Return the documents, or refuse them all if one is unknown or in another state."""
    known = {row.serial: row for row in tx.rows_in(documents.c.serial, serials)}
    faults = [finding("ledger.unknown-serial", serial=s) for s in serials if s not in known]
    faults += [
        finding(code, serial=row.serial, state=Phrase(f"state.{row.state}"), why=_why(tx, row))
        for row in known.values()
        if row.state not in states
    ]
    if faults:
        raise LedgerError(*faults)
    return list(known.values())


def _why(tx: Transaction, row: Row) -> Phrase:
    """Say what stands in the way of a hand-over."""
    if row.state == State.HANDED_OVER:
        lines = history.in_force(tx, [row.serial])[row.serial]
        line = next(line for line in lines if line.event == State.HANDED_OVER)
        return Phrase("parcel.handed-over-by", clerk=line.clerk, at=line.at.astimezone())
    if row.state in FAULTY:
        return Phrase("parcel.hand-over-successor", successor=row.successor)
    return Phrase("parcel.goods-in-first")
