"""Reading the history: that of single documents, and all of it as a feed behind a cursor.

The feed has no gap, because the writers of one authority take turns: a line gets its id while
its writer holds the lock, so no line with a lower id can be committed later.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence

from xpass._report import Finding, InputError, LedgerError, finding
from xpass._report.safe_text import impersonal_finding
from xpass._report.storing import read_finding
from xpass._results.documents import Event, EventPage
from xpass._store.history import lines_of, of_applications, state_after
from xpass._store.schema import applications, authorities, documents, history
from xpass._store.transaction import Row, Transaction

USUAL_PAGE, LARGEST_PAGE = 1000, 10_000

_CURSOR = re.compile(r"([0-9]{1,18})-[0-9a-f]{20}")


def history_of(tx: Transaction, serials: Iterable[str], ids: Iterable[str] = ()) -> list[Event]:
    """Return the whole history of some documents and some applications' own, oldest first."""
    whole = lines_of(tx, filter(None, serials))
    rows = [*(row for rows in whole.values() for row in rows), *of_applications(tx, ids)]
    return _events(tx, sorted(rows, key=lambda row: row.id), whole)


def feed(tx: Transaction, after: str | None, limit: int, *, own_lines: bool) -> EventPage:
    """Return the events that were booked after a cursor was given out, or else the first ones.

    The applications' ``own_lines`` have no serial, so only a follower that asks gets them.
    """
    if not 1 <= limit <= LARGEST_PAGE:
        raise InputError(finding("lists.bad-number", field="limit", least=1, most=LARGEST_PAGE))
    last = _line_at(tx, after) if after else None
    later = tx.query(history, history.c.id > (last.id if last else 0))
    later = later if own_lines else later.where(history.c.application.is_(None))
    found = tx.run(later.order_by(history.c.id).limit(limit + 1))
    rows = found[:limit]
    events = _events(tx, rows, lines_of(tx, (row.serial for row in rows if row.serial)))
    return EventPage(
        events=tuple(map(_impersonal, events)),
        cursor=_cursor(tx, rows[-1] if rows else last),
        more=len(found) > limit,
    )


def _impersonal(event: Event) -> Event:
    """A question may quote a name, and reading the feed is not in the access log."""
    return event.replace(question=impersonal_finding(event.question)) if event.question else event


def _events(tx: Transaction, rows: Sequence[Row], whole: Mapping[str, list[Row]]) -> list[Event]:
    d, a = documents.c, applications.c
    ids = [row.application for row in rows if row.application]
    of_documents = tx.only(d.serial, d.application, d.reference)
    owners = {row.serial: row[1:] for row in tx.rows_in(d.serial, whole, of_documents)}
    of_own = tx.only(a.id, a.reference)
    owners |= {row.id: row[:] for row in tx.rows_in(a.id, ids, of_own)}
    undone = {row.undoes for lines in (*whole.values(), of_applications(tx, ids)) for row in lines}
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
            serial=row.serial or None,
            application=owners[row.serial or row.application][0],
            reference=owners[row.serial or row.application][1],
            state=state_after(tx, whole[row.serial], row.id) if row.serial else None,
            collected_by=row.collected_by,
            undoes=row.undoes,
            via=row.via,
            question=question_of(row) if row.question else None,
        )
        for row in rows
    ]


def question_of(line: Row) -> Finding:
    """Return the question that a line has the yes to, or else the warning that it is damaged."""
    about = line.serial or line.application
    return read_finding(line.question) or finding("damage.question", event=line.id, about=about)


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
    line = next(tx.rows_in(history.c.id, [int(parts[1])]), None)
    if _cursor(tx, line) != cursor:
        raise LedgerError(finding("events.foreign-cursor", field="after"))
    return line
