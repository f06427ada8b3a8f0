"""What the clerk books by hand: hand-over, cancellation, dismissal, and undoing a booking."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial

from xpass._office.counter import parcels
from xpass._office.documents import booking
from xpass._office.exchange import outgoing
from xpass._office.people import doubles
from xpass._report import Finding, LedgerError, Phrase, finding
from xpass._store import cases, history
from xpass._store.history import Line
from xpass._store.schema import documents
from xpass._store.transaction import Book, Row
from xpass.records._states import CAN_BE_CANCELLED, CAN_BE_HANDED_OVER, FAULTY, NEVER_MADE, State

_BY_HAND = (State.RECEIVED, State.HANDED_OVER, State.CANCELLED, history.DISMISSED)


def ask_before_hand_over(book: Book, serials: Sequence[str]) -> list[Finding]:
    """Return what the ledger has against handing over those of these documents that are there."""
    rows = [
        row for row in book.rows_in(documents.c.serial, serials) if row.state in CAN_BE_HANDED_OVER
    ]
    pairs = [(flag.serial, flag.other) for flag in booking.double_flags(book, serials)]
    others: dict[str, list[str]] = {}
    for serial, other in (*pairs, *((b, a) for a, b in pairs)):
        others.setdefault(serial, []).append(other)
    related = {row.serial: row for row in doubles.relatives(book, [*serials, *others])}
    lines, disputed = history.in_force(book, related), cases.disputed(book, related)

    def had(serial: str, *states: State) -> str | None:
        events = (line.event for line in history.facts(book, lines[serial]))
        return next((event for event in events if event in states), None)

    def about(row: Row) -> Iterator[Finding]:
        ask = partial(finding, serial=row.serial)
        if row.state == State.SHIPPED:
            yield ask("counter.no-goods-in")
        if ended := had(row.serial, *NEVER_MADE):
            yield ask("counter.was-ended", state=Phrase(f"state.{ended}"))
        for other in sorted(set(others.get(row.serial, ()))):
            state = related[other].state
            facts = (row.serial, other, state == State.HANDED_OVER)
            yield ask("counter.double", other=other, state=Phrase(f"state.{state}"), facts=facts)
        earlier = row.predecessor
        while earlier:
            if earlier in disputed:
                yield ask("counter.disputed", other=earlier)
            if had(earlier, State.HANDED_OVER):
                yield ask("counter.holds-earlier", other=earlier)
                break
            earlier = related[earlier].predecessor

    return [found.at(serial=row.serial) for row in rows for found in about(row)]


def to_hand_over(book: Book, serials: Sequence[str]) -> list[Row]:
    """Return the documents, or refuse them all if one cannot be handed over."""
    return _expect(book, serials, CAN_BE_HANDED_OVER, "ledger.cannot-hand-over")


def hand_over(book: Book, rows: Sequence[Row], accepted: Iterable[Finding]) -> None:
    """Book that citizens have their documents, after the yes to each question about them.

    By then no fingerprint may be left with us, in this order or in one that it followed.
    """
    serials = [row.serial for row in rows]
    history.append(book, (history.yes_to(str(yes.serial), yes) for yes in accepted))
    booking.record(book, [Line(serial, State.HANDED_OVER) for serial in serials])
    for order_key in {row.order_key for row in doubles.relatives(book, serials)} - {None}:
        outgoing.discard_unless_due(book, order_key, complaint=False)


def cancel(
    book: Book, serials: Sequence[str], reason: str | None, in_outbox: Callable[[str], bool]
) -> list[Finding]:
    """Book a cancellation that the producer has agreed to. XPass has no message for it.

    The sealed message is kept, so that the order can be sent again after an undo. If it has not
    left the outbox, the history names it, and the clerk is warned.
    """
    rows = _expect(book, serials, CAN_BE_CANCELLED, "ledger.cannot-cancel")
    order_keys = {row.order_key for row in rows if row.order_key}
    waiting = {
        key: message.id
        for key in order_keys
        for message in outgoing.unanswered(book, key)
        if not message.complaint and in_outbox(message.id)
    }
    raised = booking.record(
        book,
        [Line(r.serial, State.CANCELLED, waiting.get(r.order_key), reason=reason) for r in rows],
    )
    for order_key in order_keys:
        outgoing.stop_offering_unless_due(book, order_key, complaint=False)
    warnings = [finding("double.cancelled-in-outbox", id=name) for name in sorted(waiting.values())]
    return warnings + booking.findings(book, raised)


def dismiss(book: Book, serials: Sequence[str]) -> None:
    """Note that rejections have been dealt with."""
    rows = _expect(book, serials, (State.REJECTED,), "ledger.not-rejected")
    booking.record(book, [Line(row.serial, history.DISMISSED) for row in rows if not row.dismissed])


def undo(book: Book, serial: str) -> list[Finding]:
    """Take back the last thing booked by hand for a document, and warn of a case that opens."""
    lines = history.in_force(book, [serial]).get(serial)
    if lines is None:
        raise LedgerError(finding("ledger.unknown-serial", serial=serial))
    by_hand = [line for line in lines if line.event in _BY_HAND]
    if not by_hand:
        raise LedgerError(finding("ledger.nothing-to-undo", serial=serial))
    raised = booking.take_back(book, by_hand[-1:])
    parcels.forget_undone(book, serial)
    return booking.findings(book, raised)


def _expect(book: Book, serials: Sequence[str], states: Collection[State], code: str) -> list[Row]:
    """Return the documents, or refuse them all if one is unknown or in another state."""
    known = {row.serial: row for row in book.rows_in(documents.c.serial, serials)}
    faults = [finding("ledger.unknown-serial", serial=s) for s in serials if s not in known]
    faults += [
        finding(code, serial=row.serial, state=Phrase(f"state.{row.state}"), why=_why(book, row))
        for row in known.values()
        if row.state not in states
    ]
    if faults:
        raise LedgerError(*faults)
    return list(known.values())


def _why(book: Book, row: Row) -> Phrase:
    """Say what stands in the way of a hand-over."""
    if row.state == State.HANDED_OVER:
        lines = history.in_force(book, [row.serial])[row.serial]
        line = next(line for line in lines if line.event == State.HANDED_OVER)
        return Phrase("parcel.handed-over-by", clerk=line.clerk, at=line.at.astimezone())
    if row.state in FAULTY:
        return Phrase("parcel.hand-over-successor", successor=row.successor)
    return Phrase("parcel.goods-in-first")
