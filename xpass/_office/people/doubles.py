"""Finding the documents that were ordered for the same person, and who accepted which pair."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Literal, NamedTuple

import sqlalchemy as sa

from xpass._store.schema import accepted_doubles, documents, person_marks
from xpass._store.transaction import Query, Row, Transaction, batches, built_once
from xpass.records import _people as people
from xpass.records._checked import CheckedApplication
from xpass.records._people import MOST_MATCHES, Mark, Trait
from xpass.records._states import LIVE, NEVER_MADE, State

_MOST_READ = 2 * MOST_MATCHES + 2

Likeness = Literal["person", "name", "photo", "image"]
_LIKENESS: Mapping[Trait, Likeness] = {
    Trait.NAMES: "person",
    Trait.SOME_NAMES: "person",
    Trait.PHOTO: "photo",
    Trait.IMAGE: "image",
    Trait.BARE_NAME: "name",
}
_STRENGTH = {"person": 0, "name": 1, "photo": 2, "image": 3}


@dataclass(frozen=True, slots=True)
class Match:
    """A document that seems to be for the same person as an application.

    ``by`` is ``person`` for names and birth date, and ``name`` for the name alone, where the ledger
    has no birth date. It is ``photo`` or ``image`` if only a file is the same, which has the
    ``mark``. ``subject`` is that of the document's application, where the ledger knows it.
    """

    serial: str
    state: State
    ordered_at: datetime
    by: Likeness
    mark: str
    subject: str | None


class Applicant(NamedTuple):
    """A person to look for, with the documents whose place the application takes.

    A replacement is also no double of what a clerk has accepted beside the faulty document. A
    reorder is asked about again, since its predecessor may have been the unwanted one of a pair.
    """

    marks: Collection[Mark]
    serial: str | None = None
    follows: str | None = None
    replaces: str | None = None

    @classmethod
    def of(cls, application: CheckedApplication, follows: str | None) -> "Applicant":
        """Return the person of an application."""
        return cls(people.marks_of(application), application.serial, follows, application.replaces)

    @property
    def succeeds(self) -> list[str]:
        return [serial for serial in (self.follows, self.replaces) if serial]


@dataclass(frozen=True, slots=True)
class Doubles:
    """What was found for one applicant.

    ``live`` are the oldest live documents of the person. ``ended`` are the person's rejected or
    cancelled documents that nothing has followed yet.
    """

    live: tuple[Match, ...] = ()
    ended: tuple[Match, ...] = ()


_NO_DOUBLES = Doubles()


def find_doubles(tx: Transaction, applicants: Sequence[Applicant]) -> list[Doubles]:
    """Compare applicants with the ledger, in time linear in their number."""
    followed: dict[str, str | None] = {}
    for each in applicants:
        for mark in each.marks:
            alike = followed.get(mark.digest, each.follows) == each.follows
            followed[mark.digest] = each.follows if alike else None
    holders = _holders(tx, followed)
    # Nearly all marks are new. Only the others can match, and are spelt as terms.
    shared = {row.digest for rows in holders.values() for row in rows}
    lawful = accepted_with(tx, (each.replaces for each in applicants if each.replaces))
    found = []
    for applicant in applicants:
        marks = [mark for mark in applicant.marks if mark.digest in shared]
        if not marks:
            found.append(_NO_DOUBLES)
            continue
        excused = {applicant.serial, *applicant.succeeds, *lawful.get(applicant.replaces or "", ())}
        live, ended = _matches(marks, holders, excused)
        found.append(Doubles(tuple(live[:MOST_MATCHES]), tuple(ended[:MOST_MATCHES])))
    return found


def remember(tx: Transaction, marks: Mapping[str, Iterable[Mark]]) -> None:
    """Store the marks of new documents, by serial."""
    rows = ((m.digest, serial, m.trait.value, m.day) for serial, own in marks.items() for m in own)
    tx.insert_plain(person_marks, sorted(rows))  # in the order of the index


def recall(tx: Transaction, serials: Iterable[str]) -> dict[str, list[Mark]]:
    """Return the stored marks of documents."""
    found: dict[str, list[Mark]] = {}
    for row in tx.rows_in(person_marks.c.serial, serials):
        found.setdefault(row.serial, []).append(Mark(row.digest, Trait(row.trait), row.day))
    return found


def forget(tx: Transaction, serials: Iterable[str]) -> None:
    """Remove the marks of documents whose names are purged or erased."""
    tx.delete_in(person_marks.c.serial, serials)


def accepted_with(tx: Transaction, serials: Iterable[str]) -> dict[str, set[str]]:
    """Return, for each of these documents, those that a clerk has accepted beside it."""
    found: dict[str, set[str]] = {}
    for row in tx.rows_in(accepted_doubles.c.serial, serials):
        found.setdefault(row.serial, set()).add(row.other)
    return found


def accept(tx: Transaction, pairs: Iterable[tuple[str, str]]) -> None:
    """Note that both documents of each pair are wanted."""
    both_ways = {way for one, other in pairs for way in ((one, other), (other, one))}
    known = accepted_with(tx, (serial for serial, _ in both_ways))
    fresh = sorted((one, other) for one, other in both_ways if other not in known.get(one, ()))
    tx.insert(accepted_doubles, ({"serial": one, "other": other} for one, other in fresh))


@cache
def _holders_query(authority: str) -> Query:
    mark, document = person_marks.c, documents.c
    is_live = document.state.in_(LIVE)
    its_document = (document.authority == mark.authority) & (document.serial == mark.serial)
    turn = sa.func.row_number().over(
        partition_by=(mark.digest, mark.trait, mark.day, is_live),
        order_by=(document.entered_at, document.serial),
    )
    digests: sa.BindParameter[list[str]] = sa.bindparam("digests", expanding=True)
    ranked = (
        sa.select(person_marks)
        .where(mark.authority == authority, mark.digest.in_(digests))
        .join(documents, its_document)
        .where(is_live | (document.state.in_(NEVER_MADE) & document.successor.is_(None)))
        .add_columns(document.state, document.entered_at, document.subject, turn.label("turn"))
        .subquery()
    )
    return sa.select(ranked).where(ranked.c.turn <= _MOST_READ)


@built_once
def _first_and_last_holder(tx: Transaction) -> Query:
    mark = person_marks.c
    ends = (sa.func.min(mark.serial), sa.func.max(mark.serial))
    return tx.query(person_marks).with_only_columns(mark.digest, *ends).group_by(mark.digest)


def _holders(tx: Transaction, followed: Mapping[str, str | None]) -> dict[str, list[Row]]:
    """Return by term the oldest live holders of these marks, and those with no successor.

    ``followed`` has by mark the document that all its applicants follow. If only that one holds
    the mark, it is not looked at.
    """
    by_term: dict[str, list[Row]] = {}
    known = tx.rows_in(person_marks.c.digest, sorted(followed), _first_and_last_holder(tx))
    for batch in batches(one for one, low, high in known if not low == high == followed[one]):
        for row in tx.connection.execute(_holders_query(tx.authority), {"digests": batch}):
            for term in people.terms_held(Mark(row.digest, Trait(row.trait), row.day)):
                by_term.setdefault(term, []).append(row)
    return by_term


def _matches(
    marks: Iterable[Mark], holders: Mapping[str, list[Row]], excused: Collection[str | None]
) -> tuple[list[Match], list[Match]]:
    """Return a person's live documents, oldest first, and those that were never made."""
    best: dict[str, Match] = {}
    certain = set()
    for mark in marks if holders else ():
        for row in (row for term in people.terms_sought(mark) for row in holders.get(term, ())):
            by = _LIKENESS[mark.trait]
            if row.serial in excused:
                continue
            if row.serial not in best or _STRENGTH[by] < _STRENGTH[best[row.serial].by]:
                best[row.serial] = Match(
                    row.serial, State(row.state), row.entered_at, by, mark.digest, row.subject
                )
            # A photo may have been mixed up, so it counts only together with the birthday.
            if by == "person" or (by == "photo" and row.day == mark.day):
                certain.add(row.serial)
    found = sorted(best.values(), key=lambda match: (match.ordered_at, match.serial))
    live = [match for match in found if match.state in LIVE]
    return live, [m for m in found if m.state in NEVER_MADE and m.serial in certain]
