"""Reading the history: that of single documents, and all of it as a feed behind a cursor.

The feed has no gap, because the writers of one authority take turns: a line gets its id while
its writer holds the lock, so no line with a lower id can be committed later.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence

from xpass._office.documents.queries import references_of
from xpass._report import InputError, LedgerError, finding
from xpass._report.storing import StoredFinding
from xpass._results.documents import Event, EventPage
from xpass._store.history import lines_of, state_after
from xpass._store.schema import authorities, history
from xpass._store.transaction import Row, Transaction

USUAL_PAGE, LARGEST_PAGE = 1000, 10_000

_CURSOR = re.compile(r"([0-9]{1,18})-[0-9a-f]{20}")


def history_of(tx: Transaction, serials: Iterable[str]) -> list[Event]:
    """Return the whole history of some documents, oldest first."""
    whole = lines_of(tx, serials)
    rows = sorted((row for rows in whole.values() for row in rows), key=lambda row: row.id)
    return _events(tx, rows, whole)


def feed(tx: Transaction, after: str | None, limit: int) -> EventPage:
    """Return the events that were booked after a cursor was given out, or else the first ones."""
    if not 1 <= limit <= LARGEST_PAGE:
        raise InputError(finding("lists.bad-number", field="limit", least=1, most=LARGEST_PAGE))
    last = _line_at(tx, after) if after else None
    later = tx.query(history, history.c.id > (last.id if last else 0))
    found = tx.run(later.order_by(history.c.id).limit(limit + 1))
    rows = found[:limit]
    events = _events(tx, rows, lines_of(tx, (row.serial for row in rows)))
    return EventPage(
        events=tuple(events),
        cursor=_cursor(tx, rows[-1] if rows else last),
        more=len(found) > limit,
    )


def _events(tx: Transaction, rows: Sequence[Row], whole: Mapping[str, list[Row]]) -> list[Event]:
    references = references_of(tx, whole)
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
            state=state_after(tx, whole[row.serial], row.id),
            undoes=row.undoes,
            via=row.via,
            question=StoredFinding.from_json(row.question).finding() if row.question else None,
        )
        for row in rows
    ]


def _cursor(tx: Transaction, line: Row | None) -> str:
    """Return a line's id, with a digest of that line and of the ledger's identity and generation.

    The line is in the digest, so that a cursor is also refused when an older copy of the database
    was put back by hand and has since used the same id for something else.
    """
    (own,) = tx.rows(authorities)
    place = (line.id, line.serial, line.event, line.at.isoformat()) if line else (0,)
    named = "\n".join(map(str, (own.identity, own.generation, *place)))
    return f"{place[0]}-{hashlib.sha256(named.encode()).hexdigest()[:20]}"


def _line_at(tx: Transaction, cursor: str) -> Row | None:
    """Return the last line that a cursor has seen, which is none for the start of the feed."""
    if not (parts := _CURSOR.fullmatch(cursor)):
        raise InputError(finding("events.bad-cursor", field="after"))
    line = next(iter(tx.rows(history, history.c.id == int(parts[1]))), None)
    if _cursor(tx, line) != cursor:
        raise LedgerError(finding("events.foreign-cursor", field="after"))
    return line
