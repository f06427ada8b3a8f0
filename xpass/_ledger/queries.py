"""Looking things up: documents, orders and a document's history."""

from collections import Counter
from collections.abc import Collection, Generator, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from xpass._ledger.database import Book, Condition, Query, Row
from xpass._ledger.names import search_key
from xpass._ledger.schema import documents, history, messages, orders
from xpass._report import LedgerError, finding
from xpass.records import Product
from xpass.records._outcomes import State

Overdue = Literal["not_picked_up", "no_confirmation", "express_late"]

OPEN = (State.QUEUED, State.SENT, State.CONFIRMED, State.DEFERRED, State.SHIPPED)
"""The states of a document that is still to arrive."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    """Where one document stands.

    ``order`` is the order number, which recurs, and ``order_key`` names the order for good; both
    are ``None`` for a document older than the ledger. ``reason`` is the producer's text for a
    rejection or on a complaint. ``successor`` is the serial that was ordered in its place.
    """

    serial: str
    state: State
    product: Product
    order: str | None
    order_key: str | None
    ordered_at: datetime | None
    changed_at: datetime
    name: str | None = field(repr=False)
    reference: str | None
    reason: str | None
    successor: str | None
    overdue: Overdue | None


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderStatus:
    """One order, with the number of its documents in each state."""

    number: str
    key: str
    product: Product
    replacement: bool
    branch: str | None
    ordered_at: datetime
    clerk: str
    states: Mapping[State, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """One line of a document's history.

    ``event`` is a state, ``resent``, ``dismissed`` or ``undone``. ``message`` is the id of what
    we sent, and ``reply`` that of what we received.
    """

    at: datetime
    clerk: str
    event: str
    message: str | None
    reply: int | None
    reason: str | None
    undone: bool


def find_documents(
    book: Book,
    *,
    term: str | None = None,
    reference: str | None = None,
    states: Collection[State] = (),
    before: datetime | None = None,
    unresolved: bool = False,
) -> Generator[Row]:
    """Yield documents with their order and its message, oldest order first.

    ``term`` is a serial, an order's number or key, a reference or, failing those, part of a name.
    """
    where: list[Condition] = []
    if reference is not None:
        where.append(documents.c.reference == reference)
    if states:
        where.append(documents.c.state.in_(states))
    if before:
        where.append(documents.c.entered_at <= before)
    if unresolved:
        where += [documents.c.successor.is_(None), ~documents.c.dismissed]
    if term is not None:
        where.append(_meaning(book, term))
    query = _with_order(book, *where).order_by(
        sa.func.coalesce(orders.c.running, 0), documents.c.position, documents.c.serial
    )
    with book.connection.execute(query, execution_options={"yield_per": 1000}) as rows:
        yield from rows


def _with_order(book: Book, *where: Condition) -> Query:
    its_message = (
        (messages.c.authority == documents.c.authority)
        & (messages.c.order_key == documents.c.order_key)
        & ~messages.c.complaint
    )
    return (
        book.query(documents, *where)
        .add_columns(orders.c.number, orders.c.ordered_at, messages.c.id, messages.c.queued_at)
        .select_from(documents.outerjoin(orders).outerjoin(messages, its_message))
    )


def _meaning(book: Book, term: str) -> Condition:
    exact = [
        documents.c.serial == term.upper(),
        documents.c.order_key.in_([order.key for order in _orders_named(book, term)]),
        documents.c.reference == term,
    ]
    for condition in exact:
        if book.run(book.query(documents, condition).limit(1)):
            return condition
    words = search_key(term).replace(",", " ").split() or [term]
    return sa.and_(*(documents.c.search_name.contains(word, autoescape=True) for word in words))


def _orders_named(book: Book, name: str) -> list[Row]:
    by_number = book.rows(orders, orders.c.number == name.upper())
    return list(by_number or book.rows(orders, orders.c.key == name))


def references_of(book: Book, serials: Iterable[str]) -> dict[str, str]:
    """Return the ``referenz`` of each of these documents that has one."""
    rows = book.rows_in(documents.c.serial, serials)
    return {row.serial: row.reference for row in rows if row.reference}


def one_order(book: Book, name: str) -> Row:
    """Return the order with this key or number. A number that has recurred is refused."""
    found = _orders_named(book, name)
    if not found:
        raise LedgerError(finding("ledger.unknown-order", order=name))
    if len(found) > 1:
        keys = [f"{order.key} ({order.ordered_at:%Y-%m-%d})" for order in found]
        raise LedgerError(finding("ledger.which-order", order=name, keys=keys))
    return found[0]


def find_orders(book: Book, name: str | None = None) -> list[OrderStatus]:
    """Return the orders of that number or key, or else those with documents still to arrive."""
    if name is None:
        waiting = book.query(documents, documents.c.state.in_(OPEN))
        keys = (row.order_key for row in book.run(waiting.with_only_columns(documents.c.order_key)))
        found = list(book.rows_in(orders.c.key, keys))
    else:
        found = _orders_named(book, name)
    states: dict[str, Counter[State]] = {order.key: Counter() for order in found}
    for row in book.rows_in(documents.c.order_key, states):
        states[row.order_key][State(row.state)] += 1
    return [
        OrderStatus(
            number=order.number,
            key=order.key,
            product=Product(order.product),
            replacement=order.replacement,
            branch=order.branch,
            ordered_at=order.ordered_at,
            clerk=order.clerk,
            states={state: count for state in State if (count := states[order.key][state])},
        )
        for order in sorted(found, key=lambda order: order.running)
    ]


def document(row: Row, overdue: Overdue | None) -> Document:
    """Turn a row of :func:`find_documents` into a record."""
    return Document(
        serial=row.serial,
        state=State(row.state),
        product=Product(row.product),
        order=row.number,
        order_key=row.order_key,
        ordered_at=row.ordered_at,
        changed_at=row.changed_at,
        name=row.name,
        reference=row.reference,
        reason=row.reason,
        successor=row.successor,
        overdue=overdue,
    )


def events(book: Book, serial: str) -> list[Event]:
    """Return a document's whole history, oldest first."""
    rows = sorted(book.rows(history, history.c.serial == serial), key=lambda row: row.id)
    undone = {row.undoes for row in rows}
    return [
        Event(
            at=row.at,
            clerk=row.clerk,
            event=row.event,
            message=row.message,
            reply=row.reply,
            reason=row.reason,
            undone=row.id in undone,
        )
        for row in rows
    ]
