"""Reading all that the ledger stores as bytes or JSON, to find what is damaged.

Each kind is tested by the function that its own readers use. The rows are read in parts, each in
a transaction of its own, so that neither memory nor a lock grows with the ledger.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import sqlalchemy as sa

from xpass._office.documents import applications, events, orders, printed
from xpass._office.exchange import outgoing, replies
from xpass._office.ordering import signings
from xpass._office.ordering.sending import signers_of
from xpass._office.tray import checking, draft_faults, draft_rows, storage_key
from xpass._office.tray.stored import Files, StoredApplication
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, finding
from xpass._store import schema
from xpass._store.digests import has_digest
from xpass._store.transaction import Condition, Row, Transaction

_AT_ONCE = 100
_MOST_OF_A_KIND = 100
_SIGNATURES_CHECKED = 200

_Check = Callable[[Transaction, Sequence[Row]], Iterable[Finding]]


def damage(station: Workstation) -> Iterator[Finding]:
    """Name each damaged thing. What is encrypted is left out if the storage key is not here."""
    yield from _applications(station)
    with station.ledger.read() as tx:
        found = [*draft_faults.of_all(tx, storage_key.if_here(station, tx)), *_signers(tx)]
        newest = tx.only(schema.replies.c.id).order_by(schema.replies.c.id.desc())
        older = tx.connection.scalar(newest.offset(_SIGNATURES_CHECKED).limit(1)) or 0
    yield from found
    reply, line, case = schema.replies.c, schema.history.c, schema.stored_cases.c
    each = partial(_in_parts, station)
    yield from _messages(station)
    yield from each(_records, [reply.id, reply.record, reply.digest])
    yield from each(_signatures, [reply.id, reply.signed], reply.id > older)
    yield from each(_refused, [case.case_id, case.kept, case.digest], case.kept.is_not(None))
    yield from each(_texts, [schema.printed_texts.c.serial, schema.printed_texts.c.text])
    yield from each(_slips, [schema.slips.c.order_key])
    yield from each(_signings, [schema.orders.c.key, schema.orders.c.signing_digest])
    asked = [line.id, line.serial, line.application, line.question]
    yield from each(_questions, asked, line.question.is_not(None))


def _in_parts(
    station: Workstation, check: _Check, columns: Sequence[sa.Column[Any]], *where: Condition
) -> Iterator[Finding]:
    """Check a table's rows in the order of the first column, until there are too many findings."""
    after: list[Condition] = []
    left = _MOST_OF_A_KIND
    while left:
        with station.ledger.read() as tx:
            query = tx.only(*columns).where(*where, *after).order_by(columns[0])
            rows = tx.run(query.limit(_AT_ONCE))
            found = list(islice(check(tx, rows), left))
        yield from found
        if len(rows) < _AT_ONCE:
            return
        after, left = [columns[0] > rows[-1][0]], left - len(found)


def _applications(station: Workstation) -> list[Finding]:
    """One that waits is checked anew if it is damaged, so that it no longer counts as ready."""
    reviewed: list[checking.Reviewed] = []

    def check(tx: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
        if (key := storage_key.if_here(station, tx)) is None:
            return
        files = Files(tx, key, (row.id for row in rows))
        for row in rows:
            stored = StoredApplication.decrypted(key, row)
            if not (found := stored.damage or files.damage(stored)):
                continue
            if row.position is not None:
                reviewed.extend(checking.review_stored(station, tx, key, [row]))
                yield from found
            elif own := applications.documents_of(tx, [row.id]).get(row.id):
                yield finding("damage.kept", id=row.id, serial=own[-1].serial)

    column = schema.applications.c
    stored = applications.WAITING | column.data.is_not(None)
    columns = [column.id, *(other for other in column if other is not column.id)]
    found = list(_in_parts(station, check, columns, stored))
    checking.note_if_possible(station, reviewed)
    return found


def _signers(tx: Transaction) -> Iterator[Finding]:
    damaged = (row for row in draft_rows.live(tx) if signers_of(row) is None)
    return (finding("damage.signers", key=row.key) for row in damaged)


def _messages(station: Workstation) -> Iterator[Finding]:
    with station.ledger.read() as tx:
        due = outgoing.not_answered(tx)
    for order_key, complaint in due:
        with station.ledger.read() as tx:
            found = outgoing.damage_in(tx, order_key, complaint=complaint)
        yield from found


def _records(_: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
    return (found for row in rows for found in replies.damage_in(row))


def _signatures(_: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
    damaged = (row for row in rows if not replies.is_as_signed(row.signed))
    return (finding("damage.signed-reply", id=row.id) for row in damaged)


def _refused(_: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
    damaged = (row for row in rows if not has_digest(row.kept, row.digest))
    return (finding("damage.refused-reply", id=row.case_id) for row in damaged)


def _texts(_: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
    return (finding("damage.text", serial=r.serial) for r in rows if printed.read(r.text) is None)


def _slips(tx: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
    whole = orders.slips_of(tx, (row.order_key for row in rows))
    return (finding("damage.slip", key=r.order_key) for r in rows if r.order_key not in whole)


def _signings(tx: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
    kept = tx.rows_in(schema.signings.c.order_key, (row.key for row in rows))
    records = {record.order_key: record for record in kept}
    for key, digest in rows:
        if key not in records and digest is not None:
            yield finding("signing.record-missing", key=key)
        elif key in records and not signings.is_sound(records[key], digest):
            yield finding("signing.record-changed", key=key)


def _questions(_: Transaction, rows: Sequence[Row]) -> Iterator[Finding]:
    return (found for found in map(events.question_of, rows) if found.code == "damage.question")
