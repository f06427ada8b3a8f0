"""Counting documents: by product and month, and by Lieferschein.

A document is counted once under each heading, on the office's day on which that was first booked.
Undone bookings do not count, nor do rejections or shipments that the document's state overrules.
Of an adopted document only what happened later counts, since the days of the rest are unknown.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from statistics import median

import sqlalchemy as sa

from xpass._office.documents.queries import ITS_SHIPMENT, of_branch, within
from xpass._office.reports.extract import Extract, of_document
from xpass._results.figures import DeliveryFigures, Figures, MonthFigures
from xpass._store.history import ADOPTED
from xpass._store.schema import documents, history, orders, replies
from xpass._store.transaction import Condition, Row, Transaction
from xpass.records import Product
from xpass.records._states import NEVER_MADE, RANK, Booklet, State

_NEVER_MADE = documents.c.state.in_(NEVER_MADE)
_WAS_MADE = documents.c.booklet.is_not(None) | documents.c.surplus
# Each heading has the events that count under it, and a condition on the document.
_HEADINGS: dict[str, tuple[tuple[State, ...], Condition]] = {
    "ordered": ((State.QUEUED,), sa.true()),
    "rejected": ((State.REJECTED,), documents.c.state == State.REJECTED),
    "delivered": ((State.SHIPPED, State.RECEIVED), ~_NEVER_MADE | _WAS_MADE),
    "complained": ((State.COMPLAINED,), sa.true()),
    "credited": ((State.CREDITED,), sa.true()),
    "arrived": ((State.RECEIVED,), sa.true()),
}


def figures(tx: Transaction, start: date, end: date, branch: str | None) -> Figures:
    """Return all numbers of a period, from one view of the ledger."""
    own = of_branch(documents.c.branch, branch)
    months, deliveries = _by_month(tx, start, end, own), _by_delivery_note(tx, start, end, own)
    return Figures(start=start, end=end, months=tuple(months), deliveries=tuple(deliveries))


def counts_by_product(tx: Transaction, start: date, end: date) -> dict[Product, Counter[str]]:
    """Count documents ``ordered``, ``rejected``, ``delivered`` and ``complained`` in a period."""
    counts: defaultdict[Product, Counter[str]] = defaultdict(Counter)
    for heading in ("ordered", "rejected", "delivered", "complained"):
        for row in _first_booked(tx, heading, start, end):
            counts[Product(row.product)][heading] += 1
    return dict(counts)


def _first_booked(
    tx: Transaction, heading: str, start: date, end: date, *own: Condition
) -> Iterator[Row]:
    """Yield each document that first counted under a heading in the period, with that time."""
    events, holds = _HEADINGS[heading]
    undone = tx.query(history, history.c.undoes.is_not(None)).with_only_columns(history.c.undoes)
    adopted = tx.query(history, history.c.event == ADOPTED).subquery()
    first, adopted_at = sa.func.min(history.c.at), sa.func.max(adopted.c.at)
    booked = history.join(documents, of_document(history)).outerjoin(orders)
    query = (
        tx.query(history, history.c.event.in_(events), holds, *own)
        .where(history.c.id.not_in(undone.correlate(None)))
        .with_only_columns(documents.c.product, orders.c.ordered_at, first.label("at"))
        .add_columns(adopted_at.label("adopted_at"))
        .select_from(booked.outerjoin(adopted, adopted.c.serial == history.c.serial))
        .group_by(documents.c.serial, documents.c.product, orders.c.ordered_at)
        .having(within(tx, first, start, end), adopted_at.is_(None) | (first > adopted_at))
    )
    return Extract(tx, query).rows()


def _by_month(tx: Transaction, start: date, end: date, own: Condition) -> Iterator[MonthFigures]:
    counts: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    waits: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for heading in _HEADINGS:
        for row in _first_booked(tx, heading, start, end, own):
            day = tx.day(row.at)
            group = (day.isoformat()[:7], row.product)
            counts[group][heading] += 1
            if heading == "arrived" and row.ordered_at and not row.adopted_at:
                waits[group].append((day - tx.day(row.ordered_at)).days)
    for (month, product), count in sorted(counts.items()):
        days = waits[month, product]
        yield MonthFigures(
            month=month,
            product=Product(product),
            **{heading: count[heading] for heading in _HEADINGS},
            median_days=float(median(days)) if days else None,
            longest_days=max(days, default=None),
        )


def _by_delivery_note(
    tx: Transaction, start: date, end: date, own: Condition
) -> list[DeliveryFigures]:
    columns = (
        *(replies.c.delivery_note, replies.c.created_at, orders.c.number, orders.c.replacement),
        *(documents.c.product, documents.c.state, documents.c.booklet),
    )
    query = (
        tx.query(documents, within(tx, replies.c.created_at, start, end), own)
        .with_only_columns(*columns, sa.func.count().label("size"))
        .select_from(documents.join(orders).join(replies, ITS_SHIPMENT))
        .group_by(*columns)
    )
    groups: defaultdict[tuple[str | date, str], list[Row]] = defaultdict(list)
    for row in tx.run(query):
        groups[row.delivery_note or tx.day(row.created_at), row.product].append(row)
    found = (_delivery(tx, rows) for rows in groups.values())
    return sorted(found, key=lambda each: (each.day, each.delivery_note or "", each.product))


def _delivery(tx: Transaction, rows: list[Row]) -> DeliveryFigures:
    def having_reached(state: State) -> int:
        return sum(row.size for row in rows if RANK[row.state] >= RANK[state])

    return DeliveryFigures(
        delivery_note=rows[0].delivery_note or None,
        day=tx.day(min(row.created_at for row in rows)),
        product=Product(rows[0].product),
        orders=tuple(sorted({row.number for row in rows})),
        shipped=sum(row.size for row in rows),
        arrived=sum(row.size for row in rows if row.booklet not in (None, Booklet.LOST)),
        replacements=sum(row.size for row in rows if row.replacement),
        complained=having_reached(State.COMPLAINED),
        credited=having_reached(State.CREDITED),
    )
