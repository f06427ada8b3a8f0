"""Which document took whose place, and which may still be given a successor."""

from collections.abc import Sequence

from xpass._office.comparing.precedents import about
from xpass._report import Finding, finding
from xpass._store import cases
from xpass._store.schema import complaints, documents, orders
from xpass._store.transaction import Book, Row
from xpass.records._checked import AlreadyOrdered
from xpass.records._states import FAULTY, LIVE, NEVER_MADE, State


def line_of(book: Book, serial: str) -> list[Row]:
    """Return a document and then its predecessors, the latest first."""
    line = list(book.rows(documents, documents.c.serial == serial))
    while line and line[-1].predecessor:
        line += book.rows(documents, documents.c.serial == line[-1].predecessor)
    return line


def latest(book: Book, serial: str) -> Row:
    """Return a document, or the one that was last ordered again in its place."""
    (row,) = book.rows(documents, documents.c.serial == serial)
    return latest(book, row.successor) if row.state in NEVER_MADE and row.successor else row


def already_ordered(book: Book, rows: Sequence[tuple[int, Row]]) -> list[AlreadyOrdered]:
    """Describe the documents that numbered rows were ordered as."""
    keys = (document.order_key for _, document in rows)
    numbers = {order.key: order.number for order in book.rows_in(orders.c.key, keys)}
    return [
        AlreadyOrdered(
            row=number,
            serial=document.serial,
            reference=document.reference,
            order=numbers[document.order_key],
            order_key=document.order_key,
            state=State(document.state),
        )
        for number, document in rows
    ]


def refusals(book: Book, serials: Sequence[str], *, complaint: bool) -> list[Finding]:
    """Say why any of these documents cannot be replaced, or else cannot be ordered again."""
    known = {row.serial: row for row in book.rows_in(documents.c.serial, serials)}
    faults = []
    for serial in serials:
        row = known.get(serial)
        if row is None:
            faults += [] if complaint else [finding("ledger.unknown-serial", serial=serial)]
        elif complaint and row.state in NEVER_MADE:
            faults.append(about("order.never-made", row, None))
        elif not complaint and row.state not in NEVER_MADE:
            faults.append(about("tray.not-rejected", row, None))
        elif not complaint and cases.disputed(book, [serial]):
            faults.append(finding("double.disputed", serial=serial))
        elif complaint and row.state in LIVE:
            continue
        elif row.successor and not failed_replacement(book, row):
            faults.append(finding("tray.has-successor", serial=serial, successor=row.successor))
    return faults


def failed_replacement(book: Book, row: Row) -> str | None:
    """Return a faulty document's replacement, if that was rejected or cancelled in its turn."""
    if row.successor is None or row.state not in FAULTY:
        return None
    last = latest(book, row.successor)
    return last.serial if last.state in NEVER_MADE else None


def complaint_of(book: Book, serial: str) -> dict[str, object]:
    """Return the complaint's columns, if this document was ordered as a replacement."""
    for row in book.rows(complaints, complaints.c.replacement == serial):
        return {"reklamiert": row.serial, "grund": row.reason, "verbleib": row.whereabouts}
    return {}
