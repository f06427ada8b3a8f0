"""Booking verified replies, and holding those that need the clerk's word."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from xpass._office.documents import booking
from xpass._office.exchange import matching, outgoing
from xpass._report import Finding, LedgerError, Report, finding
from xpass._report.questions import concerning
from xpass._store import history
from xpass._store.history import Line
from xpass._store.schema import documents, orders, replies
from xpass._store.transaction import Book, Row
from xpass.records import ComplaintReply, OrderReply, Reply
from xpass.records._outcomes import Outcome, meaning
from xpass.records._states import State

BOOKED, HELD, ASSIGNED, DISMISSED = "booked", "held", "assigned", "dismissed"


@dataclass(frozen=True, slots=True)
class HeldReply:
    """A verified reply that changes nothing until it is assigned or dismissed.

    ``report`` says why it is held, and ``order_key`` is the order that it seems to mean.
    """

    id: int
    received_at: datetime
    reply: Reply
    order_key: str | None
    report: Report


@dataclass(frozen=True, slots=True)
class KeptReply:
    """Any verified reply. Its ``standing`` is ``booked``, ``held``, ``assigned`` or ``dismissed``.

    ``report`` says why it is held, if it is.
    """

    id: int
    received_at: datetime
    reply: Reply
    order_key: str | None
    standing: str
    report: Report


@dataclass(frozen=True, slots=True)
class Booking:
    """What became of a reply. One that is held has ``objections``."""

    id: int
    repeat: bool = False
    order_key: str | None = None
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    objections: tuple[Finding, ...] = ()
    notes: tuple[Finding, ...] = ()


def book_reply(book: Book, reply: Reply, signed: bytes) -> Booking:
    """Keep a reply as it was received, and book it if it fits its order."""
    record = reply.model_dump_json(exclude_defaults=True)
    digest = hashlib.sha256(record.encode()).hexdigest()
    if known := book.rows(replies, replies.c.digest == digest):
        objections = _held(book, known[0]).report.findings if known[0].standing == HELD else ()
        return Booking(known[0].id, True, known[0].order_key, objections=objections)
    order = matching.find_order(book, reply)
    objections = _objections(book, reply, order)
    values = {
        "authority": book.authority,
        "digest": digest,
        "standing": HELD if objections else BOOKED,
        "order_key": order and order.key,
        "received_at": book.now,
        "created_at": matching.moment(reply.header.created_at),
        "record": record,
        "signed": signed,
    }
    if isinstance(reply, OrderReply):
        values |= reply.model_dump(include={"type", "processing_number", "delivery_note"})
    number: int = book.connection.execute(
        replies.insert().values(values).returning(replies.c.id)
    ).scalar_one()
    if order is None or objections:
        return Booking(number, objections=objections)
    outgoing.discard(book, order.key, complaint=isinstance(reply, ComplaintReply))
    results, warnings = _apply(book, number, reply, order.key)
    rejected = [serial for serial, outcome in results.items() if outcome.state is State.REJECTED]
    void = history.rejected_as_copy(book, number, rejected)
    notes = (finding("reply.answers-a-copy", order=order.number, count=len(void)),) if void else ()
    counted = {serial: outcome for serial, outcome in results.items() if serial not in void}
    return Booking(number, False, order.key, counted, notes=(*notes, *warnings))


def held(book: Book) -> list[HeldReply]:
    """Return the replies that wait for the clerk, oldest first."""
    rows = sorted(book.rows(replies, replies.c.standing == HELD), key=lambda row: row.id)
    return [_held(book, row) for row in rows]


def kept(book: Book, number: int) -> KeptReply:
    """Return one reply, whatever has become of it."""
    row = _stored(book, number)
    why = _held(book, row).report if row.standing == HELD else Report()
    return KeptReply(row.id, row.received_at, _record(row), row.order_key, row.standing, why)


def signed_bytes(book: Book, number: int) -> bytes:
    """Return a reply exactly as it was received."""
    return bytes(_stored(book, number).signed)


def ask_before_assigning(book: Book, number: int, order: Row) -> list[Finding]:
    """Return the question, if booking a held reply might change documents that it does not mean."""
    reply = _record(_stored(book, number, HELD))
    serials = outgoing.serials_of(book, order.key, complaint=isinstance(reply, ComplaintReply))
    count, doubts = len(meaning(reply, serials)), matching.doubts(reply, order)
    if not (count and doubts):
        return []
    asked = finding("reply.needs-yes", id=number, order=order.number, count=count, doubts=doubts)
    return [concerning(asked, order.key)]


def assign(book: Book, number: int, order: Row, accepted: Sequence[Finding] = ()) -> list[Finding]:
    """Book a held reply on an order, as far as it names that order's documents.

    The sealed message is kept, so that the order can be sent again if the clerk was mistaken.
    """
    reply = _record(_stored(book, number, HELD))
    outgoing.stop_offering_unless_due(book, order.key, complaint=isinstance(reply, ComplaintReply))
    results, warnings = _apply(book, number, reply, order.key)
    if not results:
        raise LedgerError(finding("reply.names-nothing", order=order.number))
    history.append(book, (history.yes_to(serial, yes) for serial in results for yes in accepted))
    book.update(replies, replies.c.id == number, standing=ASSIGNED, order_key=order.key)
    return warnings


def dismiss(book: Book, number: int) -> None:
    """Keep a held reply without booking it."""
    _stored(book, number, HELD)
    book.update(replies, replies.c.id == number, standing=DISMISSED)


def reopen(book: Book, number: int) -> list[Finding]:
    """Take back what a reply booked, or its dismissal, and hold it again."""
    row = _stored(book, number)
    book.update(replies, replies.c.id == number, standing=HELD)
    if not row.order_key:
        return []
    serials = outgoing.serials_of(book, row.order_key, complaint=row.type is None)
    lines = [line for own in history.in_force(book, serials).values() for line in own]
    raised = booking.take_back(book, [line for line in lines if line.reply == number])
    # A dismissal goes with its rejection. Otherwise it would hide the next one.
    rows = book.rows_in(documents.c.serial, serials)
    void = {row.serial for row in rows if row.dismissed and row.state != State.REJECTED}
    booking.take_back(book, [e for e in lines if e.serial in void and e.event == history.DISMISSED])
    return booking.findings(book, raised)


def _apply(
    book: Book, number: int, reply: Reply, order_key: str
) -> tuple[dict[str, Outcome], list[Finding]]:
    """Book what a reply means, and return that with a warning for each case that it opens."""
    complaint = isinstance(reply, ComplaintReply)
    results = meaning(reply, outgoing.serials_of(book, order_key, complaint=complaint))
    raised = booking.record(
        book, [Line(s, o.state, reply=number, reason=o.reason) for s, o in results.items()]
    )
    if any(outcome.state is State.SHIPPED for outcome in results.values()):
        booking.compare_late_notice(book, number, order_key)
    return results, booking.findings(book, raised)


def _objections(book: Book, reply: Reply, order: Row | None) -> tuple[Finding, ...]:
    if order is None:
        return (finding("reply.no-order", order=reply.order_number),)
    return tuple(matching.contradictions(book, reply, order))


def _held(book: Book, row: Row) -> HeldReply:
    reply = _record(row)
    order = next(iter(book.rows(orders, orders.c.key == row.order_key)), None)
    why = _objections(book, reply, order) or (finding("reply.reopened"),)
    return HeldReply(row.id, row.received_at, reply, row.order_key, Report(why))


def _record(row: Row) -> Reply:
    kind: type[Reply] = OrderReply if row.type else ComplaintReply
    return kind.model_validate_json(row.record)


def _stored(book: Book, number: int, standing: str | None = None) -> Row:
    rows = book.rows(replies, replies.c.id == number) if 0 < number < 2**63 else ()
    if not rows:
        raise LedgerError(finding("reply.unknown", id=number))
    if standing and rows[0].standing != standing:
        raise LedgerError(finding("reply.not-held", id=number))
    return rows[0]
