"""Which document took whose place, and which may still be given a successor."""

from collections.abc import Sequence

from xpass._report import Finding, Phrase, finding
from xpass._results.orders import AlreadyOrdered
from xpass._store import cases
from xpass._store.schema import complaints, documents, orders
from xpass._store.transaction import Row, Transaction
from xpass.records._states import FAULTY, LIVE, NEVER_MADE, State


def ancestry(tx: Transaction, serial: str) -> list[Row]:
    """Return a document and then its predecessors, the latest first."""
    line = list(tx.rows(documents, documents.c.serial == serial))
    while line and line[-1].predecessor:
        line += tx.rows(documents, documents.c.serial == line[-1].predecessor)
    return line


def latest(tx: Transaction, serial: str) -> Row:
    """Return a document, or the one that was last ordered again in its place."""
    (row,) = tx.rows(documents, documents.c.serial == serial)
    return latest(tx, row.successor) if row.state in NEVER_MADE and row.successor else row


def already_ordered(tx: Transaction, rows: Sequence[tuple[int, Row]]) -> list[AlreadyOrdered]:
    """Describe the documents that numbered rows were ordered as."""
    keys = (document.order_key for _, document in rows)
    numbers = {order.key: order.number for order in tx.rows_in(orders.c.key, keys)}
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


def refusals(tx: Transaction, serials: Sequence[str], *, complaint: bool) -> list[Finding]:
    """Say why any of these documents cannot be replaced, or else cannot be ordered again."""
    known = {row.serial: row for row in tx.rows_in(documents.c.serial, serials)}
    faults = []
    for serial in serials:
        row = known.get(serial)
        if row is None:
            faults += [] if complaint else [finding("ledger.unknown-serial", serial=serial)]
        elif complaint and row.state in NEVER_MADE:
            faults.append(about("order.never-made", row, None))
        elif not complaint and row.state not in NEVER_MADE:
            faults.append(about("tray.not-rejected", row, None))
        elif not complaint and cases.disputed(tx, [serial]):
            faults.append(finding("double.disputed", serial=serial))
        elif complaint and row.state in LIVE:
            continue
        elif row.successor and not failed_replacement(tx, row):
            faults.append(finding("tray.has-successor", serial=serial, successor=row.successor))
    return faults


def failed_replacement(tx: Transaction, row: Row) -> str | None:
    """Return a faulty document's replacement, if that was rejected or cancelled in its turn."""
    if row.successor is None or row.state not in FAULTY:
        return None
    last = latest(tx, row.successor)
    return last.serial if last.state in NEVER_MADE else None


def complaint_of(tx: Transaction, serial: str) -> dict[str, object]:
    """Return the complaint's columns, if this document was ordered as a replacement."""
    for row in tx.rows(complaints, complaints.c.replacement == serial):
        return {"reklamiert": row.serial, "grund": row.reason, "verbleib": row.whereabouts}
    return {}


def about(code: str, row: Row, column: str | None) -> Finding:
    """Return a finding that names a document with its day and state."""
    return finding(
        code,
        field=column,
        facts=row.serial,
        serial=row.serial,
        day=row.entered_at.astimezone().date(),
        state=Phrase(f"state.{row.state}"),
    )
