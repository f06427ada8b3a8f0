"""The ledger's figures for auditors and statisticians: streamed, and without names.

Days are local days, and both ends of a range count. A range selects orders by their day, and
everything that belongs to those orders comes with them, so that keys stay whole.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

import sqlalchemy as sa

from xpass._ledger.database import Book, Condition, Query, Row
from xpass._ledger.replies import ASSIGNED, BOOKED
from xpass._ledger.schema import complaints, documents, history, orders, replies
from xpass.records import Product, ReplyType
from xpass.records._outcomes import State

_DELIVERIES = [kind for kind in ReplyType if kind is not ReplyType.CONFIRMATION]


@dataclass(frozen=True)
class Extract:
    """One table's rows, to be used inside the transaction that made it."""

    book: Book
    query: Query

    def rows(self) -> Iterator[Row]:
        yield from self.book.connection.execute(self.query, execution_options={"yield_per": 1000})

    def count(self) -> int:
        counting = sa.select(sa.func.count()).select_from(self.query.order_by(None).subquery())
        return self.book.connection.execute(counting).scalar_one()


def extracts(book: Book, start: date | None, end: date | None) -> dict[str, Extract]:
    """Return ``orders``, ``documents``, ``deliveries``, ``complaints`` and ``history``.

    A complaint's faulty ``serial`` and a document's ``successor`` may lie outside the range, and a
    document older than the ledger has no ``order_key``.
    """
    d, o, r, c, h = documents.c, orders.c, replies.c, complaints.c, history.c
    ordered = _within(o.ordered_at, start, end)
    listed = ordered | (d.order_key.is_(None) & _within(d.entered_at, start, end))
    delivered = (r.type.in_(_DELIVERIES), r.standing.in_((BOOKED, ASSIGNED)))
    queries = {
        "orders": book.query(orders, ordered)
        .with_only_columns(
            o.key, o.number, o.product, o.size, o.replacement, o.branch, o.ordered_at
        )
        .order_by(o.running),
        "documents": book.query(documents, listed)
        .with_only_columns(d.serial, d.order_key, d.position, d.product, d.specimen, d.state)
        .add_columns(d.changed_at, d.shipment, d.successor)
        .select_from(documents.outerjoin(orders))
        .order_by(d.serial),
        "deliveries": book.query(replies, ordered, *delivered)
        .with_only_columns(r.id, r.order_key, r.type, r.processing_number, r.delivery_note)
        .add_columns(r.created_at, r.received_at)
        .select_from(replies.join(orders, (o.authority == r.authority) & (o.key == r.order_key)))
        .order_by(r.id),
        "complaints": book.query(complaints, ordered)
        .with_only_columns(c.replacement, c.serial, c.order_key, c.reason, c.whereabouts)
        .add_columns(o.ordered_at, d.state, d.changed_at)
        .select_from(complaints.join(orders).join(documents, _of_document(complaints)))
        .order_by(c.replacement),
        "history": book.query(history, listed)
        .with_only_columns(h.id, h.serial, h.at, h.event, h.message, h.reply, h.undoes)
        .select_from(history.join(documents, _of_document(history)).outerjoin(orders))
        .order_by(h.id),
    }
    return {name: Extract(book, query) for name, query in queries.items()}


def counts_by_product(book: Book, start: date, end: date) -> dict[Product, Counter[str]]:
    """Count documents ``ordered``, ``rejected``, ``delivered`` and ``complained`` in a range.

    Each is counted once, on the day on which that was first booked. Undone bookings, and
    rejections or shipments that the document's state overrules, do not count.
    """
    never_made = documents.c.state.in_((State.REJECTED, State.CANCELLED))
    measures: dict[str, tuple[tuple[State, ...], Condition]] = {
        "ordered": ((State.QUEUED,), sa.true()),
        "rejected": ((State.REJECTED,), documents.c.state == State.REJECTED),
        "delivered": ((State.SHIPPED, State.RECEIVED), ~never_made),
        "complained": ((State.COMPLAINED,), sa.true()),
    }
    undone = book.query(history, history.c.undoes.is_not(None)).with_only_columns(history.c.undoes)
    counts: dict[Product, Counter[str]] = {}
    for name, (events, holds) in measures.items():
        first = (
            book.query(history, history.c.event.in_(events), holds)
            .where(history.c.id.not_in(undone.correlate(None)))
            .with_only_columns(documents.c.product, sa.func.min(history.c.at).label("at"))
            .select_from(history.join(documents, _of_document(history)))
            .group_by(documents.c.serial, documents.c.product)
            .subquery()
        )
        totals = sa.select(first.c.product, sa.func.count()).where(_within(first.c.at, start, end))
        for product, count in book.connection.execute(totals.group_by(first.c.product)):
            counts.setdefault(Product(product), Counter())[name] = count
    return counts


def _of_document(table: sa.Table) -> Condition:
    return (documents.c.authority == table.c.authority) & (documents.c.serial == table.c.serial)


def _within(column: sa.ColumnElement[Any], start: date | None, end: date | None) -> Condition:
    # Years that not every system can give a zone lie outside any ledger.
    first, last = date(1972, 1, 1), date(2996, 1, 1)
    since = datetime.combine(min(max(start or first, first), last), time.min).astimezone()
    until = datetime.combine(min(max(end or last, first), last), time.max).astimezone()
    return column.between(since, until)
