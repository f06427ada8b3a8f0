"""What a case is, and how the ledger keeps and closes one.

A source reports each :class:`Concern` that the facts give. Concerns of one kind and subject make
one case, whose id follows from those two. Closing a case records the ``fact`` of each
of its concerns, so that the case returns only with a fact that the clerk has not seen.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from xpass._report import Finding, Phrase
from xpass._report.catalogue import Translated
from xpass._report.findings import described
from xpass._results.cases import ClosedCase
from xpass._store.schema import closed_cases, stored_cases, stored_concerns
from xpass._store.transaction import Row, Transaction
from xpass.records._case_kinds import CaseKind

Part = Phrase | Finding


@dataclass(frozen=True, slots=True, kw_only=True)
class Concern:
    """One reason for a case.

    ``subject`` is what the case is about, such as an order's key, and ``parts`` are its message.
    ``serial`` is the document in question, and ``other`` a second one that is involved.
    """

    kind: CaseKind
    subject: str
    since: datetime
    parts: tuple[Part, ...]
    serial: str = ""
    other: str = ""
    fact: str = ""
    order: str | None = None
    order_key: str | None = None
    reply: int | None = None
    application: str | None = None
    branch: str | None = None
    until: datetime | None = None
    """When it returns, if it is postponed."""


def case_id(tx: Transaction, kind: CaseKind, subject: str) -> str:
    """Return the id that the case of this kind and subject has, on every workstation."""
    name = "\n".join((tx.authority, kind, subject)).encode("utf-8", "replace")
    return hashlib.sha256(name).hexdigest()[:12]


def closings(tx: Transaction, ids: Iterable[str]) -> dict[tuple[str, str, str], Row]:
    """Return the latest closing of these cases that has not lapsed, by id, serial and fact."""
    rows = sorted(tx.rows_in(closed_cases.c.case_id, ids), key=lambda row: row.id)
    latest = {(row.case_id, row.serial, row.fact): row for row in rows}
    return {what: row for what, row in latest.items() if not _has_lapsed(tx, row)}


def _has_lapsed(tx: Transaction, closing: Row) -> bool:
    """A case that was postponed by a fast clock must not stay out of sight until that time."""
    if closing.until and closing.at > tx.horizon(closing.until - closing.at):
        return True
    return bool(closing.lapses_at and closing.lapses_at <= tx.now)


def group(tx: Transaction, found: Iterable[Concern]) -> dict[str, list[Concern]]:
    """Return concerns by the id of their case."""
    by_subject: dict[tuple[CaseKind, str], list[Concern]] = {}
    for concern in found:
        by_subject.setdefault((concern.kind, concern.subject), []).append(concern)
    return {case_id(tx, *about): members for about, members in by_subject.items()}


def serials_of(members: Sequence[Concern]) -> tuple[str, ...]:
    """Return the documents of one case: those in question, and then the others involved."""
    named = (*sorted(each.serial for each in members), *sorted(each.other for each in members))
    return tuple(dict.fromkeys(filter(None, named)))


def note_closing(
    tx: Transaction, name: str, members: Sequence[Concern], note: str, until: datetime | None
) -> None:
    """Record who closed a case, why, and on which facts."""
    closing = {"case_id": name, "at": tx.now, "clerk": tx.clerk, "note": note, "until": until}
    facts = dict.fromkeys((each.kind.value, each.serial, each.fact) for each in members)
    tx.insert(closed_cases, (closing | {"kind": k, "serial": s, "fact": f} for k, s, f in facts))


def closed_since(tx: Transaction, start: datetime) -> list[ClosedCase]:
    """Return the closings from that time on, the latest first."""
    rows = tx.rows(closed_cases, closed_cases.c.at >= start)
    serials: dict[tuple[object, ...], list[Row]] = {}
    for row in sorted(rows, key=lambda row: -row.id):
        serials.setdefault((row.case_id, row.at, row.clerk, row.note), []).append(row)
    return [
        ClosedCase(
            id=first.case_id,
            kind=CaseKind(first.kind),
            serials=tuple(sorted({row.serial for row in (first, *rest) if row.serial})),
            at=first.at,
            clerk=first.clerk,
            note=first.note,
            until=first.until,
        )
        for first, *rest in serials.values()
    ]


# Cases that no later booking can derive are stored whole, until they are closed or settled.


def store_case(
    tx: Transaction,
    kind: CaseKind,
    subject: str,
    *parts: Phrase | Finding,
    serials: Iterable[str] = (),
    digest: str | None = None,
    kept: bytes | None = None,
) -> None:
    """Open a case with this message, unless one of this kind and subject is or was closed.

    A case that is open keeps its time and gets the new message. For a refused reply, ``digest``
    identifies its bytes, and ``kept`` holds them if they are to be verified again.
    """
    name = case_id(tx, kind, subject)
    if any(closing.until is None for closing in closings(tx, [name]).values()):
        return
    de, en = as_one(parts).words("de"), as_one(parts).words("en")
    wording = {"de": de.problem, "en": en.problem, "de_remedy": de.remedy, "en_remedy": en.remedy}
    again = wording | ({"kept": kept} if kept else {})
    if not tx.update(stored_cases, stored_cases.c.case_id == name, **again):
        about = {"case_id": name, "kind": kind.value, "subject": subject, "since": tx.now}
        attached = {"serials": " ".join(serials), "digest": digest, "kept": kept}
        tx.insert(stored_cases, [about | wording | attached])


def stored(tx: Transaction) -> Iterator[Concern]:
    """Yield the concerns of the stored cases."""
    columns = (column for column in stored_cases.c if column.name != "kept")
    for row in tx.run(tx.only(*columns)):
        for serial in row.serials.split() or [""]:
            yield Concern(
                kind=CaseKind(row.kind),
                subject=row.subject,
                since=row.since,
                parts=(_stored_phrase(row),),
                serial=serial,
            )


def drop_stored(tx: Transaction, name: str) -> None:
    """Remove a stored case, with any bytes that it keeps."""
    tx.delete(stored_cases, stored_cases.c.case_id == name)


def kept_digests(tx: Transaction) -> list[str]:
    """Return the digests of the refused replies that are kept, the oldest first."""
    query = tx.query(stored_cases, stored_cases.c.kept.is_not(None))
    rows = tx.run(query.with_only_columns(stored_cases.c.since, stored_cases.c.digest))
    return [digest for _, digest in sorted(rows)]


def kept_reply(tx: Transaction, digest: str) -> bytes:
    """Return a refused reply, or nothing if its case has gone meanwhile."""
    rows = tx.rows(stored_cases, stored_cases.c.digest == digest)
    return b"".join(row.kept for row in rows if isinstance(row.kept, bytes))


def settle_refusal(tx: Transaction, digest: str) -> None:
    """Remove the case of a reply that was refused earlier and is verified now."""
    tx.delete(stored_cases, stored_cases.c.digest == digest)


# Concerns that follow from a document's history are kept in a table of their own while they are
# open. Listing them therefore never reads a finished document.


class StoredConcern(NamedTuple):
    """One row of the table ``concerns``."""

    kind: CaseKind
    subject: str
    serial: str
    other: str = ""
    fact: str = ""
    reply: int | None = None


def store_concerns(tx: Transaction, all_stored: Iterable[StoredConcern]) -> list[StoredConcern]:
    """Store the concerns that are neither open nor closed on the same fact, and return those."""
    wanted = {(stored.kind, stored.serial, stored.other): stored for stored in all_stored}
    for row in list(
        tx.rows_in(stored_concerns.c.serial, (stored.serial for stored in wanted.values()))
    ):
        if stored := wanted.get((row.kind, row.serial, row.other)):
            if stored.fact == row.fact:
                del wanted[row.kind, row.serial, row.other]
            else:
                drop_concerns(tx, [row])
    ids = {stored: case_id(tx, stored.kind, stored.subject) for stored in wanted.values()}
    closed = {what for what, row in closings(tx, ids.values()).items() if row.until is None}
    fresh = [
        stored for stored, name in ids.items() if (name, stored.serial, stored.fact) not in closed
    ]
    tx.insert(
        stored_concerns, (f._asdict() | {"kind": f.kind.value, "since": tx.now} for f in fresh)
    )
    return fresh


def drop_concerns(tx: Transaction, rows: Iterable[Row | Concern]) -> None:
    """Remove concerns that are settled or closed."""
    column = stored_concerns.c
    for row in rows:
        this = (column.serial == row.serial, column.other == row.other)
        tx.delete(stored_concerns, column.kind == str(row.kind), *this)


def concerns_about(tx: Transaction, kind: CaseKind, serials: Iterable[str]) -> list[Row]:
    """Return the open concerns of one kind about these documents."""
    return [row for row in tx.rows_in(stored_concerns.c.serial, serials) if row.kind == kind]


def as_one(parts: Iterable[Part]) -> Phrase:
    """Return the first part, followed by the others, which give its reasons."""
    said, *reasons = (described(part) if isinstance(part, Finding) else part for part in parts)
    for reason in reasons:
        said = Phrase("report.followed", said=said, then=reason)
    return said


def _stored_phrase(row: Row) -> Phrase:
    """Return a stored case's words. One of ledger format 2 has its whole text as its problem."""
    name = "case.stored-whole" if row.en_remedy is None else f"case.stored-{row.kind}"
    remedy = Translated(row.de_remedy or "", row.en_remedy or "")
    return Phrase(name, problem=Translated(row.de, row.en), remedy=remedy)


def disputed(tx: Transaction, serials: Iterable[str]) -> set[str]:
    """Return the documents about which the replies contradict each other."""
    return {stored.serial for stored in concerns_about(tx, CaseKind.CONTRADICTION, serials)}
