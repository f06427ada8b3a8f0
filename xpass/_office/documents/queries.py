"""Looking up documents and orders, with filters and in pages."""

from collections import Counter
from collections.abc import Collection, Generator, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, Literal, TypeVar

import sqlalchemy as sa

from xpass._office.people import names
from xpass._report import InputError, LedgerError, finding
from xpass._store.schema import complaints, documents, messages, orders, replies
from xpass._store.transaction import Book, Condition, Query, Row
from xpass.records import Product
from xpass.records._states import EXPECTED, State

Overdue = Literal["not_picked_up", "no_confirmation", "express_late"]


LONGEST_TERM = 500
ITS_SHIPMENT = (replies.c.authority == documents.c.authority) & (
    replies.c.id == documents.c.shipment
)
"""Joins a document to the reply that first reported it shipped."""

_Listed = TypeVar("_Listed")
_SERIAL_WITHOUT_CHECK_DIGIT = 9
_MOST_ROWS = 2**62
_MOST_NAMED = 500


class Page(list[_Listed]):
    """A list of what was found. ``total`` also counts what ``limit`` and ``offset`` left out."""

    def __init__(self, found: Iterable[_Listed], total: int) -> None:
        super().__init__(found)
        self._total = total

    @property
    def total(self) -> int:
        """How many there are on all pages together."""
        return self._total


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    """Where one document stands.

    ``order`` is the order number, which recurs, and ``order_key`` names the order for good; both
    are ``None`` for a document older than the ledger. ``reason`` is the producer's text for a
    rejection or on a complaint. ``successor`` is the serial that was ordered in its place, and
    ``predecessor`` the one in whose place it was ordered.

    ``changed_at`` is when its state last changed, and never moves back. ``birth_date`` is
    ``YYYY-MM-DD``, with ``XX`` for an unknown part. ``delivery_note`` is the Lieferschein number.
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
    birth_date: str | None = field(default=None, repr=False)
    branch: str | None = None
    delivery_note: str | None = None
    predecessor: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderStatus:
    """One order, with the number of its documents in each state.

    For a ``replacement`` order, ``complaint`` counts the faulty documents by their state.
    """

    number: str
    key: str
    product: Product
    replacement: bool
    branch: str | None
    ordered_at: datetime
    clerk: str
    states: Mapping[State, int]
    complaint: Mapping[State, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, kw_only=True)
class Window:
    """Which part of a list is wanted."""

    limit: int | None = None
    offset: int = 0
    newest_first: bool = False

    def __post_init__(self) -> None:
        for name, value in (("limit", self.limit or 0), ("offset", self.offset)):
            if not 0 <= value < _MOST_ROWS:
                raise InputError(finding("lists.bad-number", field=name, least=0, most=_MOST_ROWS))

    def cut(self, query: Query, *order: sa.ColumnElement[Any]) -> Query:
        """Sort a query by columns that put the oldest first, and cut this part out of it."""
        query = query.order_by(
            *(column.desc() if self.newest_first else column for column in order)
        )
        return query.limit(self.limit).offset(self.offset or None)

    def page(self, book: Book, query: Query, found: list[_Listed]) -> Page[_Listed]:
        """Return what was found. The uncut query is counted only if the total is not evident."""
        if len(found) != self.limit and (found or not self.offset):
            return Page(found, self.offset + len(found))
        counting = query.with_only_columns(sa.func.count(), maintain_column_froms=True)
        return Page(found, book.connection.execute(counting).scalar_one())


@dataclass(frozen=True, slots=True, kw_only=True)
class Filter:
    """The conditions that a document must all meet. The days are those of its order."""

    term: str | None = None
    reference: str | None = None
    serials: Collection[str] | None = None
    states: Collection[State] = ()
    products: Collection[Product] = ()
    branch: str | None = None
    delivery_note: str | None = None
    start: date | None = None
    end: date | None = None
    older_than: timedelta | None = None
    in_state_for: timedelta | None = None
    unresolved: bool = False


def within(column: sa.ColumnElement[Any], start: date | None, end: date | None) -> Condition:
    """Say that a time lies within these local days, both of which count."""
    if start and end and end < start:
        raise InputError(finding("lists.reversed", start=start, end=end))
    # Not every system can give a zone to the years outside these, and no ledger has them.
    first, last = date(1972, 1, 1), date(2996, 1, 1)
    since = datetime.combine(min(max(start or first, first), last), time.min).astimezone()
    until = datetime.combine(min(max(end or last, first), last), time.max).astimezone()
    return column.between(since, until)


def unsettled_rejection(book: Book) -> Condition:
    """Say that a document is rejected, and neither ordered again nor dismissed.

    PostgreSQL expects most rejections to be unsettled, and would read all orders to join them.
    So the few that there are get looked up first, and the condition names them.
    """
    d = documents.c
    # "NOT dismissed" would use no index on SQLite.
    unsettled = (d.state == State.REJECTED) & (d.dismissed == sa.false()) & d.successor.is_(None)
    found = book.query(documents, unsettled).with_only_columns(d.serial)
    serials = book.connection.scalars(found).all()
    return d.serial.in_(serials) if len(serials) <= _MOST_NAMED else unsettled


def documents_query(book: Book, wanted: Filter) -> Query:
    """Select the documents that meet a filter, each with its order, message and Lieferschein."""
    d = documents.c
    equal = (
        (d.reference, wanted.reference),
        (orders.c.branch, wanted.branch),
        (replies.c.delivery_note, wanted.delivery_note),
    )
    among = ((d.state, wanted.states), (d.product, wanted.products))
    ages = ((d.entered_at, wanted.older_than), (d.changed_at, wanted.in_state_for))
    where = [column == value for column, value in equal if value is not None]
    where += [column.in_(values) for column, values in among if values]
    where += [column <= book.now - age for column, age in ages if age is not None]
    if wanted.start or wanted.end:
        ordered_at = sa.func.coalesce(orders.c.ordered_at, d.entered_at)
        where.append(within(ordered_at, wanted.start, wanted.end))
    if wanted.serials is not None:
        where.append(d.serial.in_(wanted.serials))
    if wanted.unresolved:
        where.append(unsettled_rejection(book))
    if wanted.term is not None:
        where.append(_meaning(book, wanted.term))
    its_message = (
        (messages.c.authority == d.authority)
        & (messages.c.order_key == d.order_key)
        & ~messages.c.complaint
    )
    joined = documents.outerjoin(orders).outerjoin(messages, its_message)
    return (
        book.query(documents, *where)
        .add_columns(orders.c.number, orders.c.ordered_at, orders.c.branch)
        .add_columns(messages.c.id, messages.c.queued_at, replies.c.delivery_note)
        .select_from(joined.outerjoin(replies, ITS_SHIPMENT))
    )


def document_rows(book: Book, query: Query, window: Window) -> Generator[Row]:
    """Yield the rows of a :func:`documents_query` by order, and by position within each."""
    turn = (sa.func.coalesce(orders.c.running, 0), documents.c.position, documents.c.serial)
    streamed = {"yield_per": 1000}
    with book.connection.execute(window.cut(query, *turn), execution_options=streamed) as rows:
        yield from rows


def _meaning(book: Book, term: str) -> Condition:
    """Read a term as a serial, an order, a reference or, failing those, as a person."""
    refuse_long(term)
    if not term.strip():
        return documents.c.name.is_not(None)
    serial = names.scanned_serial(term)
    readings = [
        documents.c.serial == serial,
        documents.c.order_key.in_([order.key for order in _orders_named(book, term.strip())]),
        documents.c.reference.in_({term, term.strip()}),
    ]
    if len(serial) == _SERIAL_WITHOUT_CHECK_DIGIT:
        readings.append(documents.c.serial.in_([f"{serial}{digit}" for digit in range(10)]))
    readings += names.read_term(term).readings()
    found = (each for each in readings[:-1] if book.run(book.query(documents, each).limit(1)))
    return next(found, readings[-1])


def refuse_long(term: str) -> None:
    """Refuse a search term that no name could need, before it becomes a query."""
    if len(term) > LONGEST_TERM:
        raise InputError(finding("lists.long-term", limit=LONGEST_TERM))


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


def find_orders(
    book: Book,
    name: str | None,
    window: Window,
    *,
    finished: bool,
    complaints_only: bool,
    wanted: Filter,
) -> Page[OrderStatus]:
    """Return the orders of that number or key, or else those with documents still to arrive.

    Of the filter, the days, products and branch apply.
    """
    where = [within(orders.c.ordered_at, wanted.start, wanted.end)]
    if name is not None:
        where.append(orders.c.key.in_([order.key for order in _orders_named(book, name)]))
    elif not finished:
        waiting = book.query(documents, documents.c.state.in_(EXPECTED))
        where.append(orders.c.key.in_(waiting.with_only_columns(documents.c.order_key)))
    if complaints_only:
        where.append(orders.c.replacement.expression)
    if wanted.products:
        where.append(orders.c.product.in_(wanted.products))
    if wanted.branch is not None:
        where.append(orders.c.branch == wanted.branch)
    query = book.query(orders, *where)
    found = book.run(window.cut(query, orders.c.running, orders.c.key))
    own = _count_states(book, book.query(documents), documents.c.order_key, found)
    is_faulty = (complaints.c.authority == documents.c.authority) & (
        complaints.c.serial == documents.c.serial
    )
    faulty = book.query(complaints).join(documents, is_faulty)
    complained = _count_states(book, faulty, complaints.c.order_key, found)
    listed = [
        OrderStatus(
            number=order.number,
            key=order.key,
            product=Product(order.product),
            replacement=order.replacement,
            branch=order.branch,
            ordered_at=order.ordered_at,
            clerk=order.clerk,
            states=own[order.key],
            complaint=complained[order.key],
        )
        for order in found
    ]
    return window.page(book, query, listed)


def _count_states(
    book: Book, query: Query, order_key: sa.Column[Any], of: Iterable[Row]
) -> dict[str, dict[State, int]]:
    counts: dict[str, Counter[str]] = {order.key: Counter() for order in of}
    counting = query.with_only_columns(order_key, documents.c.state, sa.func.count())
    grouped = counting.group_by(order_key, documents.c.state)
    for key, state, count in book.rows_in(order_key, counts, grouped):
        counts[key][state] = count
    return {key: {s: each[s] for s in State if each[s]} for key, each in counts.items()}


def document(row: Row, overdue: Overdue | None) -> Document:
    """Turn a row of :func:`document_rows` into a record."""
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
        birth_date=row.birth_date,
        branch=row.branch,
        delivery_note=row.delivery_note,
        predecessor=row.predecessor,
    )
