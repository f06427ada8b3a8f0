"""The concerns that follow from documents, replies and serial blocks.

Each query starts from an index that holds no finished document.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import sqlalchemy as sa

from xpass._office.documents.queries import unsettled_rejection
from xpass._office.exchange import outgoing, replies
from xpass._office.people import doubles
from xpass._report import Phrase
from xpass._store import cases
from xpass._store.cases import CaseKind, Concern
from xpass._store.schema import complaints, concerns, documents, messages, orders, serial_blocks
from xpass._store.schema import replies as reply_rows
from xpass._store.transaction import Book, Condition, Query, Row
from xpass.records import Product, serial_number
from xpass.records._states import UNANSWERED, UNSHIPPED, State

_EXPRESS = frozenset(product.value for product in Product if product.express)
_document = documents.c


@dataclass(frozen=True, slots=True, kw_only=True)
class Allowances:
    """How long each step may take."""

    pick_up: timedelta
    confirmation: timedelta
    express: timedelta
    shipping: timedelta
    arrival: timedelta
    missing: timedelta
    collection: timedelta
    complaint: timedelta


def unshipped(book: Book, allowed: Allowances, in_outbox: Callable[[str], bool]) -> list[Concern]:
    """Return the documents that are late in being picked up, confirmed or shipped.

    If a clerk closes a case about the pick-up or the confirmation, the documents still have to
    be shipped. Their deadline for that then counts from the closing.
    """
    rows = book.run(_unshipped(book.authority))
    resendable = _Resendable(book)
    early = {row.serial: _unanswered(book, row, allowed, in_outbox, resendable) for row in rows}
    names = {s: cases.case_id(book, c.kind, c.subject) for s, c in early.items() if c}
    closed = cases.closings(book, names.values())
    found = []
    for row in rows:
        concern, due = early[row.serial], _shipping_due(row, allowed)
        if concern:
            found.append(concern)
            closing = closed.get((names[row.serial], row.serial, concern.fact))
            if closing is None or closing.until or book.now < closing.at + allowed.shipping:
                continue
            due = closing.at + allowed.shipping
        elif row.state in UNANSWERED and row.product not in _EXPRESS and row.queued_at:
            due = max(due, row.queued_at + allowed.shipping)
        if due < book.now:
            words = Phrase("case.not-shipped", order=row.number or "-", day=_day(row.ordered_at))
            found.append(_on(row, CaseKind.NOT_SHIPPED, row.order_key, due, words, row.state))
    return found


def not_arrived(book: Book, allowed: Allowances) -> Iterator[Concern]:
    """Yield the shipped documents that are late, unless they were missed at a goods-in."""
    late = []
    for row in book.run(_shipped(book.authority)):
        due = (row.received_at or row.changed_at) + allowed.arrival
        if row.product in _EXPRESS:
            due = min(due, max(row.ordered_at + allowed.express, row.received_at or row.ordered_at))
        if due <= book.now:
            late.append((row, due))
    kind = CaseKind.MISSING_FROM_PARCEL
    missed = {flag.serial for flag in cases.flagged(book, kind, (row.serial for row, _ in late))}
    ids = (cases.case_id(book, kind, str(row.shipment)) for row, _ in late)
    missed |= {row.serial for row in cases.closings(book, ids).values() if row.until is None}
    for row, due in late:
        if row.serial not in missed:
            day = _day(row.received_at or row.changed_at)
            words = Phrase(
                "case.not-arrived", order=row.number or "-", day=day, lost=Phrase("case.lost")
            )
            subject = str(row.shipment) if row.shipment else row.order_key
            yield replace(_on(row, CaseKind.NOT_ARRIVED, subject, due, words), reply=row.shipment)


def not_collected(book: Book, allowed: Allowances) -> Iterator[Concern]:
    """Yield the documents that have waited too long for their holders."""
    waiting = _document.changed_at <= book.now - allowed.collection
    for row in book.run(
        _with_order(book.authority).where(_document.state == State.RECEIVED, waiting)
    ):
        words = Phrase("case.not-collected", serial=row.serial, day=_day(row.changed_at))
        due = row.changed_at + allowed.collection
        yield _on(row, CaseKind.NOT_COLLECTED, row.serial, due, words)


def unanswered_complaints(
    book: Book, allowed: Allowances, in_outbox: Callable[[str], bool]
) -> Iterator[Concern]:
    """Yield the faulty documents whose latest complaint has not left, or has no decision."""
    latest = {row.serial: row for row in book.run(_complaints(book.authority))}
    resendable = _Resendable(book)
    for row in latest.values():
        # An adopted complaint has no message.
        if row.id and (row.queued or in_outbox(row.id)):
            kind, due = CaseKind.NOT_PICKED_UP, row.queued_at + allowed.pick_up
            words = Phrase("case.complaint-not-picked-up", order=row.number)
        else:
            sent_at = row.queued_at or row.ordered_at
            kind, due = CaseKind.COMPLAINT_UNANSWERED, sent_at + allowed.complaint
            if due > book.now:
                continue
            advice = "case.resend" if resendable(row.order_key, complaint=True) else "case.ask"
            then = Phrase(advice, key=row.order_key)
            words = Phrase("case.complaint-unanswered", order=row.number, then=then)
        if due <= book.now:
            yield _on(row, kind, f"R{row.order_key}", due, words, row.id or "")


def rejected(book: Book) -> Iterator[Concern]:
    """Yield the rejected documents that are neither ordered again nor dismissed."""
    rows = book.run(_with_order(book.authority).where(unsettled_rejection(book)))
    contested = cases.flagged(book, CaseKind.CONTRADICTION, (row.serial for row in rows))
    disputed = {flag.serial for flag in contested}
    for row in rows:
        key = "case.rejected-disputed" if row.serial in disputed else "case.rejected"
        words = Phrase(key, serial=row.serial, reason=row.reason or "-")
        yield _on(row, CaseKind.REJECTED, row.serial, row.changed_at, words)


def flagged(book: Book, allowed: Allowances) -> Iterator[Concern]:
    """Yield the contradictions, possible doubles, missing documents and refused complaints."""
    flags = book.rows(concerns)
    serials = (flag.serial for flag in flags)
    rows = book.rows_in(_document.serial, serials, _with_order(book.authority))
    about = {row.serial: row for row in rows}
    for flag in flags:
        kind, row = CaseKind(flag.kind), about[flag.serial]
        since = flag.since + (allowed.missing if kind is CaseKind.MISSING_FROM_PARCEL else _NONE)
        if kind is CaseKind.MISSING_FROM_PARCEL and since > max(book.now, flag.since):
            continue
        if kind is CaseKind.REJECTED and doubles.live_relatives(book, flag.serial):
            continue
        other = flag.other or (kind is CaseKind.CONTRADICTION and row.successor) or ""
        concern = _on(row, kind, flag.subject, since, _flag_words(kind, row, other), flag.fact)
        yield replace(concern, other=other, reply=flag.reply)


def held_replies(book: Book) -> Iterator[Concern]:
    """Yield the verified replies that wait for a clerk's decision."""
    for held in replies.held(book):
        yield Concern(
            kind=CaseKind.REPLY_HELD,
            subject=str(held.id),
            since=held.received_at,
            parts=(Phrase("case.reply-held", id=held.id), *held.report),
            order=held.reply.order_number,
            order_key=held.order_key,
            reply=held.id,
        )


def few_serials(book: Book, reserve: int) -> Iterator[Concern]:
    """Yield a concern if the office draws serials from blocks, and few are left."""
    blocks = book.rows(serial_blocks)
    left = sum(block.last - block.next + 1 for block in blocks)
    if not blocks or left >= reserve:
        return
    # The case arose with the serial that took the blocks below the reserve.
    last = max(blocks, key=lambda block: block.last)
    crossing = serial_number(book.authority, max(last.first, last.last - reserve + 1))
    ordered = book.rows(documents, _document.serial == crossing)
    yield Concern(
        kind=CaseKind.SERIALS_LOW,
        subject="",
        since=ordered[0].entered_at if ordered else book.now,
        parts=(Phrase("case.serials-low", left=left),),
        fact=f"{len(blocks)} blocks" if left else f"{len(blocks)} blocks, used up",
    )


_NONE = timedelta()
_MESSAGE = (messages.c.id, messages.c.queued, messages.c.queued_at)


class _Resendable:
    """Whether an order's message can be sent again. Each order is looked up once."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._known: dict[str, set[bool]] = {}

    def __call__(self, order_key: str, *, complaint: bool) -> bool:
        if order_key not in self._known:
            again = outgoing.resendable(self._book, order_key)
            self._known[order_key] = {message.complaint for message in again}
        return complaint in self._known[order_key]


def _unanswered(
    book: Book,
    row: Row,
    allowed: Allowances,
    in_outbox: Callable[[str], bool],
    resendable: _Resendable,
) -> Concern | None:
    if row.state not in UNANSWERED or row.id is None:
        return None
    waits = row.state == State.QUEUED or row.queued or in_outbox(row.id)
    due = row.queued_at + (allowed.pick_up if waits else allowed.confirmation)
    if due > book.now:
        return None
    if waits:
        words = Phrase("case.not-picked-up", order=row.number, key=row.order_key)
        return _on(row, CaseKind.NOT_PICKED_UP, row.order_key, due, words, row.id)
    advice = "case.resend" if resendable(row.order_key, complaint=False) else "case.cancel"
    words = Phrase("case.not-confirmed", order=row.number, then=Phrase(advice, key=row.order_key))
    return _on(row, CaseKind.NOT_CONFIRMED, row.order_key, due, words, row.id)


def _shipping_due(row: Row, allowed: Allowances) -> datetime:
    ordered: datetime = row.ordered_at
    return ordered + (allowed.express if row.product in _EXPRESS else allowed.shipping)


def _flag_words(kind: CaseKind, row: Row, other: str) -> Phrase:
    if kind is CaseKind.POSSIBLE_DOUBLE:
        return Phrase("case.possible-double", serial=row.serial, other=other)
    if kind is CaseKind.MISSING_FROM_PARCEL:
        return Phrase("case.missing", order=row.number, lost=Phrase("case.lost"))
    if kind is CaseKind.REJECTED:
        return Phrase("case.rejected", serial=row.serial, reason=row.reason or "-")
    if kind is CaseKind.COMPLAINT_REFUSED:
        return Phrase("case.complaint-refused", serial=row.serial, reason=row.reason or "-")
    if row.state == State.CREDITED:
        return Phrase("case.credited-and-refused", serial=row.serial)
    state = Phrase(f"state.{row.state}")
    then = Phrase("case.reordered", other=other) if other else Phrase("case.no-reorder")
    return Phrase("case.contradiction", serial=row.serial, state=state, then=then)


# The statements are built once for each authority, because building one takes longer than
# running it.


@cache
def _with_order(authority: str) -> Query:
    own = ("serial", "state", "product", "reason", "successor", "changed_at", "order_key")
    ordered_at = sa.func.coalesce(orders.c.ordered_at, _document.entered_at).label("ordered_at")
    query = sa.select(*(_document[name] for name in own), orders.c.number, ordered_at)
    return query.select_from(documents.outerjoin(orders)).where(_document.authority == authority)


@cache
def _unshipped(authority: str) -> Query:
    query = _with_order(authority).where(_document.state.in_(UNSHIPPED))
    its_message = _its_message(_document.order_key, complaint=False)
    return query.outerjoin(messages, its_message).add_columns(*_MESSAGE)


@cache
def _shipped(authority: str) -> Query:
    reply = reply_rows.c
    its_notice = (reply.authority == _document.authority) & (reply.id == _document.shipment)
    query = _with_order(authority).where(_document.state == State.SHIPPED)
    return query.outerjoin(reply_rows, its_notice).add_columns(
        _document.shipment, reply.received_at
    )


@cache
def _complaints(authority: str) -> Query:
    its_message = _its_message(complaints.c.order_key, complaint=True)
    faulty = sa.select(_document.serial).where(
        _document.authority == authority, _document.state == State.COMPLAINED
    )
    return (
        sa.select(complaints, orders.c.number, orders.c.ordered_at, *_MESSAGE)
        .select_from(complaints.join(orders).outerjoin(messages, its_message))
        .where(complaints.c.authority == authority, complaints.c.serial.in_(faulty))
        .order_by(orders.c.running)
    )


def _its_message(order_key: sa.Column[Any], *, complaint: bool) -> Condition:
    return (
        (messages.c.authority == order_key.table.c.authority)
        & (messages.c.order_key == order_key)
        & (messages.c.complaint == complaint)
    )


def _on(
    row: Row, kind: CaseKind, subject: str | None, since: datetime, words: Phrase, fact: str = ""
) -> Concern:
    return Concern(
        kind=kind,
        subject=subject or row.serial,
        since=since,
        parts=(words,),
        serial=row.serial,
        fact=fact,
        order=row.number,
        order_key=row.order_key,
    )


def _day(time: datetime) -> object:
    return time.astimezone().date()
