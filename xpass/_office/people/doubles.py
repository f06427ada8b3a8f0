"""Finding the documents that were ordered for the same person, and who accepted which pair."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from operator import attrgetter
from typing import NamedTuple, Self

import sqlalchemy as sa

from xpass._store import people as stored
from xpass._store.schema import accepted_doubles, documents, person_keys
from xpass._store.transaction import Query, Row, Transaction, batches, built_once
from xpass.records import _people as people
from xpass.records._checked import CheckedApplication
from xpass.records._people import MOST_CANDIDATES, MOST_MATCHES, Keys, Person, Resemblance
from xpass.records._states import LIVE, NEVER_MADE


class Match(NamedTuple):
    """A document whose holder is ``alike``, or that has the applicant's ``images``, or both."""

    document: Row
    alike: Resemblance | None
    images: frozenset[str]

    @property
    def serial(self) -> str:
        return str(self.document.serial)


class Applicant(NamedTuple):
    """A person to look for, with the documents whose place the application takes.

    A replacement is also no double of what a clerk has accepted beside the faulty document. A
    reorder is asked about again, since its predecessor may have been the unwanted one of a pair.
    """

    person: Person
    keys: Keys
    images: frozenset[str] = frozenset()
    serial: str | None = None
    follows: str | None = None
    replaces: str | None = None

    @classmethod
    def of(cls, application: CheckedApplication, follows: str | None) -> Self:
        """Return the person of an application."""
        who = (people.person_of(application), people.keys_for(application))
        images = frozenset(application.own_images.values())
        return cls(*who, images, application.serial, follows, application.replaces)

    @property
    def succeeds(self) -> list[str]:
        return [serial for serial in (self.follows, self.replaces) if serial]


class Doubles(NamedTuple):
    """What was found for one applicant.

    ``live`` are the oldest live documents that match. ``ended`` are the rejected or cancelled
    ones that nothing has followed yet.
    """

    live: Sequence[Match] = ()
    ended: Sequence[Match] = ()


_NONE = Doubles()


def holders_of(tx: Transaction, serials: Sequence[str]) -> Iterator[Applicant]:
    """Yield the people of these documents, as far as the same-person check knows them."""
    images = stored.images_of(tx, serials)
    rows = {row.serial: row for row in tx.rows_in(documents.c.serial, serials)}
    for serial in serials:
        if rows[serial].name and not rows[serial].specimen:
            person, own = stored.holder_of(rows[serial]), frozenset(images.get(serial, ()))
            yield Applicant(person, people.keys_of(person, own), own, serial)


def find_doubles(tx: Transaction, applicants: Sequence[Applicant]) -> list[Doubles]:
    """Compare applicants with the ledger, in time linear in their number."""
    index = _candidates(tx, applicants)
    lawful = accepted_with(tx, (each.replaces for each in applicants if each.replaces))
    found = []
    for one in applicants:
        if not (keys := [key for key in one.keys.sought if key in index]):
            found.append(_NONE)
            continue
        excused = {one.serial, *one.succeeds, *lawful.get(one.replaces or "", ())}
        rows = {serial: row for key in keys for serial, row in index[key].items()}
        oldest = sorted(
            (rows[s] for s in rows.keys() - excused), key=attrgetter("entered_at", "serial")
        )
        live = _matches(one, (row for row in oldest if row.state in LIVE), index)
        ended = _matches(one, (row for row in oldest if row.state not in LIVE), index)
        found.append(Doubles(list(islice(live, MOST_MATCHES)), list(islice(ended, MOST_MATCHES))))
    return found


def _matches(
    one: Applicant, rows: Iterable[Row], index: Mapping[str, Collection[str]]
) -> Iterator[Match]:
    for row in rows:
        images = frozenset(image for image in one.images if row.serial in index.get(image, ()))
        if (alike := people.compare(one.person, stored.holder_of(row))) or images:
            yield Match(row, alike, images)


def _candidates(tx: Transaction, applicants: Sequence[Applicant]) -> dict[str, dict[str, Row]]:
    """Return by key and serial the oldest live documents, and those that nothing has followed.

    Nearly all keys are new, or are held only by the applicant's own document or its predecessor.
    Their documents are not read.
    """
    own: dict[str, str | None] = {}
    for one in applicants:
        serial = one.follows or one.serial
        for key in one.keys.sought:
            own[key] = serial if own.get(key, serial) == serial else None
    held = tx.rows_in(person_keys.c.key, sorted(own), _first_and_last_holder(tx))
    index: dict[str, dict[str, Row]] = {}
    for batch in batches(key for key, first, last in held if not first == last == own[key]):
        for row in tx.run(_oldest_holders(tx), keys=batch):
            index.setdefault(row.key, {})[row.serial] = row
    return index


@built_once
def _first_and_last_holder(tx: Transaction) -> Query:
    own = person_keys.c
    ends = (sa.func.min(own.serial), sa.func.max(own.serial))
    return tx.query(person_keys).with_only_columns(own.key, *ends).group_by(own.key)


@built_once
def _oldest_holders(tx: Transaction) -> Query:
    own, document = person_keys.c, documents.c
    is_live, age = document.state.in_(LIVE), (document.entered_at, document.serial)
    its_document = (document.authority == own.authority) & (document.serial == own.serial)
    place = sa.func.row_number().over(partition_by=(own.key, is_live), order_by=age)
    names = ("state", "entered_at", "subject", "branch", *Person._fields)
    ranked = (
        tx.query(person_keys, own.key.in_(sa.bindparam("keys", expanding=True)))
        .join(documents, its_document)
        .where(is_live | (document.state.in_(NEVER_MADE) & document.successor.is_(None)))
        .add_columns(*(document[name] for name in names), place.label("place"))
        .subquery()
    )
    return sa.select(ranked).where(ranked.c.place <= MOST_CANDIDATES)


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
