"""Where documents stand, and which are overdue."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cache
from typing import TypeVar

from xpass._office.documents import queries
from xpass._office.documents.queries import Document, Filter, Overdue, Page, Window
from xpass._office.people import names
from xpass._office.workstation.station import Workstation
from xpass._store.transaction import Book, Row
from xpass.records import Product
from xpass.records._states import EXPECTED, State

_Code = TypeVar("_Code", bound=StrEnum)
_EXPRESS_PRODUCTS = frozenset(product for product in Product if product.express)
_ALL = Window()


def status(
    station: Workstation, wanted: Filter, window: Window = _ALL, *, overdue: bool = False
) -> Page[Document]:
    """Return the documents that meet the filter, or only the overdue ones among them."""
    with station.ledger.read() as book:
        if not overdue:
            return documents(station, book, wanted, window)
        states = [state for state in wanted.states or State if state in EXPECTED]
        whole = Window(newest_first=window.newest_first)
        waiting = documents(station, book, replace(wanted, states=states), whole) if states else ()
    late = [document for document in waiting if document.overdue]
    return Page(late[window.offset :][: window.limit], len(late))


def documents(
    station: Workstation, book: Book, wanted: Filter, window: Window = _ALL
) -> Page[Document]:
    """Return the documents that meet the filter, within a transaction that is already open."""
    in_outbox = cache(station.in_outbox)
    query = queries.documents_query(book, wanted)
    with closing(queries.document_rows(book, query, window)) as rows:
        found = [queries.document(row, _overdue(station, row, book.now, in_outbox)) for row in rows]
    return window.page(book, query, found)


def scanned(serial: str) -> str:
    """Return the serial in what was typed, or in the scanned machine-readable zone."""
    return names.scanned_serial(serial)


def one_or_more(kind: type[_Code], given: str | Iterable[str]) -> list[_Code]:
    """Return one code, or several, as a list."""
    return [kind(each) for each in ([given] if isinstance(given, str) else given)]


def _overdue(
    station: Workstation, row: Row, now: datetime, in_outbox: Callable[[str], bool]
) -> Overdue | None:
    if row.state not in EXPECTED:
        return None
    deadlines = station.settings.deadlines
    hours = (now - (row.queued_at or now)) / timedelta(hours=1)
    sent = row.state == State.SENT and row.id is not None  # An adopted document has no message.
    if row.state == State.QUEUED or (sent and in_outbox(row.id)):
        if hours >= deadlines.pick_up_hours:
            return "not_picked_up"
    elif sent and hours >= deadlines.confirmation_hours:
        return "no_confirmation"
    express = timedelta(hours=deadlines.express_hours)
    if row.product in _EXPRESS_PRODUCTS and now - (row.ordered_at or row.entered_at) > express:
        return "express_late"
    return None
