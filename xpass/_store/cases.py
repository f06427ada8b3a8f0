"""What a case is, and how the ledger keeps and closes one.

A source reports each :class:`Concern` that the facts give. Concerns of one kind and subject make
one :class:`Case`, whose id follows from those two. Closing a case records the ``fact`` of each
of its concerns, so that the case returns only with a fact that the clerk has not seen.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from xpass._report import Finding, Language, Phrase
from xpass._report.catalogue import Translated
from xpass._report.findings import described
from xpass._store.schema import closed_cases, concerns, stored_cases
from xpass._store.transaction import Book, Row
from xpass.records._case_kinds import CaseKind as CaseKind

Part = Phrase | Finding

_URGENCY = {kind: rank for rank, kind in enumerate(CaseKind)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    """Something that a person must deal with.

    ``since`` is when it arose, which for a deadline is when that passed. ``order`` and
    ``order_key`` name its order, ``reply`` its held or contradicting reply, and ``application``
    its application in the tray, where it has one.
    """

    id: str
    kind: CaseKind
    serials: tuple[str, ...]
    since: datetime
    order: str | None = None
    order_key: str | None = None
    reply: int | None = None
    application: str | None = None
    _phrase: Phrase = field(repr=False, compare=False)

    def problem(self, language: Language = "en") -> str:
        """Say what has happened."""
        return self._phrase.words(language).problem

    def remedy(self, language: Language = "en") -> str:
        """Say what to do."""
        return self._phrase.words(language).remedy

    def message(self, language: Language = "en") -> str:
        """Say what has happened and what to do."""
        return str(self._phrase.words(language))


@dataclass(frozen=True, slots=True, kw_only=True)
class ClosedCase:
    """A clerk's closing of a case. With ``until``, the case returns then if it is not settled."""

    id: str
    kind: CaseKind
    serials: tuple[str, ...]
    at: datetime
    clerk: str
    note: str
    until: datetime | None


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


def case_id(book: Book, kind: CaseKind, subject: str) -> str:
    """Return the id that the case of this kind and subject has, on every workstation."""
    name = "\n".join((book.authority, kind, subject)).encode("utf-8", "replace")
    return hashlib.sha256(name).hexdigest()[:12]


def closings(book: Book, ids: Iterable[str]) -> dict[tuple[str, str, str], Row]:
    """Return the latest closing of these cases, by id, serial and fact."""
    rows = sorted(book.rows_in(closed_cases.c.case_id, ids), key=lambda row: row.id)
    return {(row.case_id, row.serial, row.fact): row for row in rows}


def group(book: Book, found: Iterable[Concern]) -> dict[str, list[Concern]]:
    """Return concerns by the id of their case."""
    by_subject: dict[tuple[CaseKind, str], list[Concern]] = {}
    for concern in found:
        by_subject.setdefault((concern.kind, concern.subject), []).append(concern)
    return {case_id(book, *about): members for about, members in by_subject.items()}


def as_cases(grouped: dict[str, list[Concern]]) -> tuple[Case, ...]:
    """Return a case for each group of concerns, the most urgent and then the oldest first."""
    made = (_case(name, members) for name, members in grouped.items())
    return tuple(sorted(made, key=lambda c: (_URGENCY[c.kind], c.since, c.serials, c.id)))


def serials_of(members: Sequence[Concern]) -> tuple[str, ...]:
    """Return the documents of one case: those in question, and then the others involved."""
    named = (*sorted(each.serial for each in members), *sorted(each.other for each in members))
    return tuple(dict.fromkeys(filter(None, named)))


def note_closing(
    book: Book, name: str, members: Sequence[Concern], note: str, until: datetime | None
) -> None:
    """Record who closed a case, why, and on which facts."""
    closing = {"case_id": name, "at": book.now, "clerk": book.clerk, "note": note, "until": until}
    facts = dict.fromkeys((each.kind.value, each.serial, each.fact) for each in members)
    book.insert(closed_cases, (closing | {"kind": k, "serial": s, "fact": f} for k, s, f in facts))


def closed_since(book: Book, start: datetime) -> list[ClosedCase]:
    """Return the closings from that time on, the latest first."""
    rows = book.rows(closed_cases, closed_cases.c.at >= start)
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
    book: Book,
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
    name = case_id(book, kind, subject)
    if any(closing.until is None for closing in closings(book, [name]).values()):
        return
    de, en = _as_one(parts).words("de"), _as_one(parts).words("en")
    wording = {"de": f"{de.problem}\n{de.remedy}", "en": f"{en.problem}\n{en.remedy}"}
    if not book.update(stored_cases, stored_cases.c.case_id == name, **wording):
        about = {"case_id": name, "kind": kind.value, "subject": subject, "since": book.now}
        attached = {"serials": " ".join(serials), "digest": digest, "kept": kept}
        book.insert(stored_cases, [about | wording | attached])


def stored(book: Book) -> Iterator[Concern]:
    """Yield the concerns of the stored cases."""
    columns = (column for column in stored_cases.c if column.name != "kept")
    for row in book.run(book.query(stored_cases).with_only_columns(*columns)):
        for serial in row.serials.split() or [""]:
            yield Concern(
                kind=CaseKind(row.kind),
                subject=row.subject,
                since=row.since,
                parts=(_stored_phrase(row),),
                serial=serial,
            )


def drop_stored(book: Book, name: str) -> None:
    """Remove a stored case, with any bytes that it keeps."""
    book.delete(stored_cases, stored_cases.c.case_id == name)


def kept_digests(book: Book) -> list[str]:
    """Return the digests of the refused replies that are kept, the oldest first."""
    query = book.query(stored_cases, stored_cases.c.kept.is_not(None))
    rows = book.run(query.with_only_columns(stored_cases.c.since, stored_cases.c.digest))
    return [digest for _, digest in sorted(rows)]


def kept_reply(book: Book, digest: str) -> bytes:
    """Return a refused reply, or nothing if its case has gone meanwhile."""
    return b"".join(row.kept for row in book.rows(stored_cases, stored_cases.c.digest == digest))


def settle_refusal(book: Book, digest: str) -> None:
    """Remove the case of a reply that was refused earlier and is verified now."""
    book.delete(stored_cases, stored_cases.c.digest == digest)


# Concerns that follow from a document's history are kept in a table of their own while they are
# open. Listing them therefore never reads a finished document.


class Flag(NamedTuple):
    """One row of the table ``concerns``."""

    kind: CaseKind
    subject: str
    serial: str
    other: str = ""
    fact: str = ""
    reply: int | None = None


def raise_flags(book: Book, flags: Iterable[Flag]) -> list[Flag]:
    """Store the concerns that are neither open nor closed on the same fact, and return those."""
    wanted = {(flag.kind, flag.serial, flag.other): flag for flag in flags}
    for row in list(book.rows_in(concerns.c.serial, (flag.serial for flag in wanted.values()))):
        if flag := wanted.get((row.kind, row.serial, row.other)):
            if flag.fact == row.fact:
                del wanted[row.kind, row.serial, row.other]
            else:
                lower_flags(book, [row])
    ids = {flag: case_id(book, flag.kind, flag.subject) for flag in wanted.values()}
    closed = {key for key, row in closings(book, ids.values()).items() if row.until is None}
    fresh = [flag for flag, name in ids.items() if (name, flag.serial, flag.fact) not in closed]
    book.insert(concerns, (f._asdict() | {"kind": f.kind.value, "since": book.now} for f in fresh))
    return fresh


def lower_flags(book: Book, rows: Iterable[Row | Concern]) -> None:
    """Remove concerns that are settled or closed."""
    column = concerns.c
    for row in rows:
        this = (column.serial == row.serial, column.other == row.other)
        book.delete(concerns, column.kind == str(row.kind), *this)


def flagged(book: Book, kind: CaseKind, serials: Iterable[str]) -> list[Row]:
    """Return the open concerns of one kind about these documents."""
    return [row for row in book.rows_in(concerns.c.serial, serials) if row.kind == kind]


def _case(name: str, members: Sequence[Concern]) -> Case:
    first = min(members, key=lambda each: (each.since, each.serial, each.other))
    return Case(
        id=name,
        kind=first.kind,
        serials=serials_of(members),
        since=first.since,
        order=first.order,
        order_key=first.order_key,
        reply=first.reply,
        application=first.application,
        _phrase=_as_one(first.parts),
    )


def _as_one(parts: Iterable[Part]) -> Phrase:
    """Return the first part, followed by the others, which give its reasons."""
    said, *reasons = (described(part) if isinstance(part, Finding) else part for part in parts)
    for reason in reasons:
        said = Phrase("report.followed", said=said, then=reason)
    return said


def _stored_phrase(row: Row) -> Phrase:
    """Return a stored case's words. The first line is the problem, and the rest is the remedy."""
    (de, _, de_remedy), (en, divided, en_remedy) = row.de.partition("\n"), row.en.partition("\n")
    key = f"case.stored-{row.kind}" if divided else "case.stored-whole"
    return Phrase(key, problem=Translated(de, en), remedy=Translated(de_remedy, en_remedy))


def disputed(book: Book, serials: Iterable[str]) -> set[str]:
    """Return the documents about which the replies contradict each other."""
    return {flag.serial for flag in flagged(book, CaseKind.CONTRADICTION, serials)}
