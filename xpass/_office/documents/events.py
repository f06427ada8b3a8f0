"""Reading the history: that of single documents, and all of it as a feed behind a cursor.

The feed has no gap, because the writers of one authority take turns: a line gets its id while
its writer holds the lock, so no line with a lower id can be committed later.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from xpass._office.documents.queries import references_of
from xpass._report import Finding, InputError, LedgerError, finding
from xpass._report.storing import finding_from_data
from xpass._store.history import lines_of, state_after
from xpass._store.schema import authorities, history
from xpass._store.transaction import Book, Row
from xpass.records._states import State

USUAL_PAGE, LARGEST_PAGE = 1000, 10_000

_CURSOR = re.compile(r"([0-9]{1,18})-[0-9a-f]{20}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """One line of a document's history.

    ``event`` is a state, or another booking such as ``resent``, ``dismissed`` or ``undone``;
    later releases may add some. ``state`` is the document's state after it. ``message`` is the id
    of what we sent, and ``reply`` that of what we received. An ``undone`` event has the ``id`` of
    the line that it ``undoes``, and that line reads as ``undone`` from then on. ``via`` names the
    API key, if it was booked through the service. ``question`` is what the ``clerk`` said yes to,
    for as long as the names in it are kept.
    """

    at: datetime
    clerk: str
    event: str
    message: str | None
    reply: int | None
    reason: str | None = field(repr=False)
    undone: bool
    id: int
    serial: str
    reference: str | None
    state: State
    undoes: int | None
    via: str | None
    question: Finding | None = field(repr=False)


@dataclass(frozen=True, slots=True)
class EventPage:
    """Events in the order of their booking.

    Store ``cursor`` together with their effect, and pass it as ``after`` to get the next ones.
    ``more`` says that some are already waiting.
    """

    events: tuple[Event, ...]
    cursor: str
    more: bool


def history_of(book: Book, serials: Iterable[str]) -> list[Event]:
    """Return the whole history of some documents, oldest first."""
    whole = lines_of(book, serials)
    rows = sorted((row for rows in whole.values() for row in rows), key=lambda row: row.id)
    return _events(book, rows, whole)


def feed(book: Book, after: str | None, limit: int) -> EventPage:
    """Return the events that were booked after a cursor was given out, or else the first ones."""
    if not 1 <= limit <= LARGEST_PAGE:
        raise InputError(finding("lists.bad-number", field="limit", least=1, most=LARGEST_PAGE))
    last = _line_at(book, after) if after else None
    later = book.query(history, history.c.id > (last.id if last else 0))
    found = book.run(later.order_by(history.c.id).limit(limit + 1))
    rows = found[:limit]
    events = _events(book, rows, lines_of(book, (row.serial for row in rows)))
    return EventPage(tuple(events), _cursor(book, rows[-1] if rows else last), len(found) > limit)


def _events(book: Book, rows: Sequence[Row], whole: Mapping[str, list[Row]]) -> list[Event]:
    references = references_of(book, whole)
    undone = {row.undoes for lines in whole.values() for row in lines}
    return [
        Event(
            at=row.at,
            clerk=row.clerk,
            event=row.event,
            message=row.message,
            reply=row.reply,
            reason=row.reason,
            undone=row.id in undone,
            id=row.id,
            serial=row.serial,
            reference=references.get(row.serial),
            state=state_after(book, whole[row.serial], row.id),
            undoes=row.undoes,
            via=row.via,
            question=finding_from_data(json.loads(row.question)) if row.question else None,
        )
        for row in rows
    ]


def _cursor(book: Book, line: Row | None) -> str:
    """Return a line's id, with a digest of that line and of the ledger's identity and generation.

    The line is in the digest, so that a cursor is also refused when an older copy of the database
    was put back by hand and has since used the same id for something else.
    """
    (own,) = book.rows(authorities)
    place = (line.id, line.serial, line.event, line.at.isoformat()) if line else (0,)
    named = "\n".join(map(str, (own.identity, own.generation, *place)))
    return f"{place[0]}-{hashlib.sha256(named.encode()).hexdigest()[:20]}"


def _line_at(book: Book, cursor: str) -> Row | None:
    """Return the last line that a cursor has seen, which is none for the start of the feed."""
    if not (parts := _CURSOR.fullmatch(cursor)):
        raise InputError(finding("events.bad-cursor", field="after"))
    line = next(iter(book.rows(history, history.c.id == int(parts[1]))), None)
    if _cursor(book, line) != cursor:
        raise LedgerError(finding("events.foreign-cursor", field="after"))
    return line
