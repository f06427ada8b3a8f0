"""The append-only history, and the state that follows from it.

A document's state is the furthest one among its lines, so the order in which replies arrive does
not matter.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from xpass._report import Finding
from xpass._report.questions import for_the_history
from xpass._report.storing import StoredFinding
from xpass._store.schema import Moment, documents, history, replies
from xpass._store.transaction import Row, Transaction
from xpass.records import OrderReply
from xpass.records._outcomes import Statement, answers_a_copy, furthest, rejected_as_used
from xpass.records._states import RANK, State

UNDONE = "undone"
RESENT = "resent"
DISMISSED = "dismissed"
ERASED = "erased"
ACCEPTED = "accepted"
DOUBLE_ACCEPTED = "double_accepted"


@dataclass(frozen=True, slots=True)
class Line:
    """A new line of the history. Only ``reason`` and ``question`` can be erased."""

    serial: str
    event: str
    message: str | None = None
    reply: int | None = None
    reason: str | None = None
    undoes: int | None = None
    question: str | None = None
    clerk: str | None = None
    """Who decided it earlier, if that is not who books it now."""


def yes_to(serial: str, question: Finding, *, beside: str | None = None) -> Line:
    """Return the line that keeps a yes. ``beside`` is the same person's other document.

    The reason names nobody, and stays when the question is erased with the names.
    """
    return Line(
        serial,
        DOUBLE_ACCEPTED if beside else ACCEPTED,
        reason=beside or " ".join(filter(None, (question.code, question.field))),
        question=StoredFinding.of(for_the_history(question)).to_json(),
        clerk=question.accepted_by,
    )


def append(tx: Transaction, lines: Iterable[Line]) -> None:
    """Add lines for documents whose rows already show their effect."""
    stamp = {"at": tx.now, "clerk": tx.clerk, "via": tx.via}
    rows = []
    for line in lines:
        row = {name: getattr(line, name) for name in Line.__match_args__} | stamp
        by_another = line.clerk not in (None, tx.clerk)
        rows.append(row | {"clerk": line.clerk, "via": None} if by_another else row)
    tx.insert(history, rows)


def record(tx: Transaction, lines: Sequence[Line]) -> None:
    """Add lines, and bring their documents up to date."""
    append(tx, lines)
    bring_up_to_date(tx, (line.serial for line in lines))


def bring_up_to_date(tx: Transaction, serials: Iterable[str]) -> None:
    """Set the columns of these documents that follow from their history."""
    by_serial = in_force(tx, serials)
    if changes := [_columns_now(tx, serial, rows) for serial, rows in by_serial.items()]:
        this = (documents.c.authority == tx.authority, documents.c.serial == sa.bindparam("of"))
        state = sa.bindparam("new_state", type_=documents.c.state.type)
        since = sa.case((documents.c.state == state, documents.c.changed_at), else_=moved_on(tx))
        update = documents.update().where(*this).values(state=state, changed_at=since)
        tx.connection.execute(update, changes)


def moved_on(tx: Transaction) -> sa.ColumnElement[datetime]:
    """Return the ``changed_at`` for a change of state. It never goes back, even if a clock does."""
    now = sa.literal(tx.now, Moment)
    return sa.case((documents.c.changed_at > now, documents.c.changed_at), else_=now)


def take_back(tx: Transaction, rows: Iterable[Row]) -> None:
    """Undo lines by adding ones that name them."""
    record(tx, [Line(row.serial, UNDONE, reply=row.reply, undoes=row.id) for row in rows])


def lines_of(tx: Transaction, serials: Iterable[str]) -> dict[str, list[Row]]:
    """Return all lines of each document, oldest first, with their replies' numbers and times."""
    its_reply = (replies.c.authority == history.c.authority) & (replies.c.id == history.c.reply)
    query = (
        tx.query(history)
        .add_columns(replies.c.processing_number, replies.c.created_at)
        .outerjoin(replies, its_reply)
    )
    by_serial: dict[str, list[Row]] = {}
    for row in sorted(tx.rows_in(history.c.serial, serials, query), key=lambda row: row.id):
        by_serial.setdefault(row.serial, []).append(row)
    return by_serial


def in_force(tx: Transaction, serials: Iterable[str]) -> dict[str, list[Row]]:
    """Return each document's lines that are not undone, as :func:`lines_of` gives them."""
    return {serial: _not_undone(rows) for serial, rows in lines_of(tx, serials).items()}


def state_after(tx: Transaction, rows: Sequence[Row], line: int) -> State:
    """Return the state that a document with these lines had once the line of that id was booked."""
    known = facts(tx, _not_undone([row for row in rows if row.id <= line]))
    # A note may be booked just before the line that gives a document its first state.
    return furthest([_statement(row) for row in known or facts(tx, rows)[:1]]).state


def rejected_as_copy(tx: Transaction, reply: int, serials: Iterable[str]) -> list[str]:
    """Return the documents whose rejection by this reply does not count."""
    return [
        serial
        for serial, rows in in_force(tx, serials).items()
        if any(row.reply == reply and _of_a_copy(tx, row, rows) for row in rows)
    ]


def _not_undone(rows: Sequence[Row]) -> list[Row]:
    undone = {row.undoes for row in rows}
    return [row for row in rows if row.id not in undone and row.event != UNDONE]


def facts(tx: Transaction, rows: Sequence[Row]) -> list[Row]:
    """Return the lines that count towards the state."""
    return [row for row in rows if row.event in RANK and not _of_a_copy(tx, row, rows)]


def _columns_now(tx: Transaction, serial: str, rows: list[Row]) -> dict[str, object]:
    counted = sorted(facts(tx, rows), key=lambda row: row.created_at or row.at)
    outcome = furthest([_statement(row) for row in counted])
    return {
        "of": serial,
        "new_state": outcome.state.value,
        "reason": outcome.reason,
        "shipment": next((row.reply for row in counted if row.event == State.SHIPPED), None),
        "dismissed": any(row.event == DISMISSED for row in rows),
    }


def _of_a_copy(tx: Transaction, row: Row, rows: Sequence[Row]) -> bool:
    if row.event != State.REJECTED:
        return False
    resent = any(other.event == RESENT for other in rows)
    if not resent and {other.processing_number for other in rows} <= {None, row.processing_number}:
        return False  # there was only one copy, so the reply need not be loaded
    rejection = _statement(row)._replace(used_twice=_rejected_as_used(tx, row))
    return answers_a_copy(rejection, map(_statement, rows), resent=resent)


def _rejected_as_used(tx: Transaction, row: Row) -> bool:
    """The history has a rejection's reasons only as text; their numbers are in the reply."""
    stored = tx.query(replies, replies.c.id == row.reply)
    for record, order_key in tx.run(
        stored.with_only_columns(replies.c.record, replies.c.order_key)
    ):
        own = tx.query(documents, documents.c.order_key == order_key).order_by(documents.c.position)
        serials = [serial for (serial,) in tx.run(own.with_only_columns(documents.c.serial))]
        return row.serial in rejected_as_used(OrderReply.model_validate_json(record), serials)
    return False


def _statement(row: Row) -> Statement:
    return Statement(row.event, row.reason, row.processing_number)


ADOPTED = "adopted"
"""The history's event, and what stands in place of the digest of the unknown application."""
