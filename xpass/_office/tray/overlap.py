"""What an application has in common with those that wait in the tray."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, cast

from xpass._client import pairs
from xpass._client.drafts import Item
from xpass._intake import CheckedRow
from xpass._office.documents import applications
from xpass._office.tray import identity, rechecking, storage_key, tags, tray_rows
from xpass._office.tray.identity import Looks
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import StoredApplication
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, finding
from xpass._report.questions import concerning
from xpass._results.tray import Standing
from xpass._store.transaction import Row, Transaction
from xpass.records import _people as people
from xpass.records._checked import CheckedApplication
from xpass.records._people import MOST_MATCHES

AT_ONCE = 250
"""So many applications have their images in memory at one time, and go into one transaction."""

CODES = frozenset(
    {
        *("tray.also-waiting", "tray.also-held", "tray.differs", "tray.not-compared"),
        *("tray.same-person", "tray.same-photo"),
    }
)
"""The findings of :func:`by_the_tray`."""


class Waiting(NamedTuple):
    """A waiting application, checked by the rules, with the columns of the numbers it shares."""

    record: Row
    row: CheckedRow
    shared: Sequence[str] = ()

    @property
    def held(self) -> bool:
        return bool(self.record.standing == Standing.HELD)


def closest(holder: CheckedApplication | None, candidates: Sequence[Waiting]) -> list[Waiting]:
    """Return the oldest few that share a number, that share an image, and that are alike."""
    by_number = [other for other in candidates if other.shared]
    by_image: list[Waiting] = []
    by_person: list[Waiting] = []
    for other in sorted(candidates, key=lambda other: other.record.position):
        if other.shared:
            continue
        if not (holder and (theirs := other.row.holder)) or pairs.same_images(holder, theirs):
            by_image.append(other)
        elif len(by_person) <= MOST_MATCHES and pairs.compared(holder, theirs):
            by_person.append(other)
    return [*by_number, *by_image[: MOST_MATCHES + 1], *by_person]


def tags_of(key: StorageKey, holder: CheckedApplication | None) -> set[str]:
    """Return the tags of a person's keys and images. The same person has one of them too."""
    if holder is None:
        return set()
    if (known := f"tags {key.id}") not in holder.memo:
        holder.memo[known] = {key.tag("PERSON", one) for one in people.keys_for(holder).mutual}
    return cast("set[str]", holder.memo[known])


def related(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    shared: Sequence[dict[str, list[str]]],
    sought: Sequence[Collection[str]],
    own: Sequence[Collection[str]],
    checked: Collection[str],
) -> list[list[Waiting]]:
    """Return for each application the oldest others that have one of its numbers or tags.

    ``shared`` has, by the other's id, the columns of the numbers. Ids among its ``own`` are no
    others. ``checked`` are the ids of all these applications.
    """
    holders = tags.tagged(tx, (tag for some in sought for tag in some), checked)
    found: list[dict[str, list[str]]] = [
        {row.id: [] for tag in some for row in holders.get(tag, ())} | numbers
        for numbers, some in zip(shared, sought, strict=True)
    ]
    found = [
        {n: c for n, c in one.items() if n not in ids} for one, ids in zip(found, own, strict=True)
    ]
    waiting = {one.record.id: one for one in _checked(station, tx, key, set().union(*found))}
    return [[waiting[n]._replace(shared=columns) for n, columns in one.items()] for one in found]


def shared_numbers(tx: Transaction, of: Sequence[object]) -> list[dict[str, list[str]]]:
    """Return for each of these, by the id of a waiting application, the columns that are equal."""
    shared: list[dict[str, list[str]]] = []
    for by_column in tray_rows.with_numbers(tx, of):
        shared.append({})
        for column, rows in by_column.items():
            for row in rows:
                shared[-1].setdefault(row.id, []).append(column)
    return shared


def _checked(
    station: Workstation, tx: Transaction, key: StorageKey, ids: Iterable[str]
) -> Iterator[Waiting]:
    remaining = iter(ids)
    while records := list(applications.by_id(tx, islice(remaining, AT_ONCE)).values()):
        stored = [StoredApplication.decrypted(key, record) for record in records]
        yield from map(Waiting, records, rechecking.by_the_rules(station, tx, key, stored)[0])


def on_the_person(
    holder: CheckedApplication, subject: str, other: Waiting, *, asks: bool
) -> list[Finding]:
    """Stop an image that two people have. If it ``asks``, one person's two are a question."""
    theirs, name = other.row.holder, other.record.id
    if theirs is None:
        return []
    if columns := pairs.foreign_images(holder, theirs):
        return [finding("tray.same-photo", field=column, id=name) for column in columns]
    if asks and (both := pairs.compared(holder, theirs)):
        subjects = (subject, theirs.subject)
        return [
            pairs.double("tray.same-person", *subjects, other.row.serial, id=name, compared=both)
        ]
    return []


def applications_of(tx: Transaction, items: Sequence[Item]) -> list[str | None]:
    """Return the id of the application that each item is, unless it is a new one."""
    before = [None if item.tray_id else item.follows or item.application.replaces for item in items]
    sharing = shared_numbers(tx, [item.application for item in items if not item.tray_id])[::-1]
    waiting = [item.tray_id or next(iter(sharing.pop()), None) for item in items]
    return [a or b for a, b in zip(identity.of_predecessors(tx, before), waiting, strict=True)]


def by_the_tray(
    station: Workstation, tx: Transaction, items: Sequence[Item]
) -> list[list[Finding]]:
    """Return what the tray has against each application that is ordered past it, from a file.

    Numbers are compared without the storage key. A workstation that lacks it asks about the person.
    """
    found: list[list[Finding]] = [[] for _ in items]
    outside = {place: item for place, item in enumerate(items) if item.tray_id is None}
    if not (outside and tray_rows.waiting(tx, limit=1)):
        return found
    key, listed = storage_key.if_here(station, tx), list(outside.values())
    ids, sharing = applications_of(tx, listed), shared_numbers(tx, [i.application for i in listed])
    named = applications.by_id(tx, {*filter(None, ids), *(name for one in sharing for name in one)})
    waiting = {name: row for name, row in named.items() if row.position is not None}
    taken: set[str] = set()
    for place, item, own, shared in zip(outside, listed, ids, sharing, strict=True):
        for name in filter(waiting.__contains__, dict.fromkeys([own or "", *shared])):
            column = next(iter(shared.get(name, ())), "seriennummer")
            is_own = name == own and name not in taken
            found[place] += _past_the_tray(key, item, waiting[name], column, is_own=is_own)
        taken.add(own or "")
        if key is None and own not in waiting:
            found[place].append(concerning(finding("tray.not-compared"), item.subject))
    if key is not None:
        # The rows of one file have been compared with each other.
        sought = [tags_of(key, item.application) for item in listed]
        alike = related(station, tx, key, [{}] * len(listed), sought, [taken] * len(listed), taken)
        for place, item, others in zip(outside, listed, alike, strict=True):
            for other in closest(item.application, others):
                found[place] += on_the_person(item.application, item.subject, other, asks=True)
    return found


def _past_the_tray(
    key: StorageKey | None, item: Item, other: Row, column: str, *, is_own: bool
) -> list[Finding]:
    """A clerk's correction or hold in the tray counts for more than the file."""
    ours = item.application
    same = is_own and other.digest == ours.digest
    if is_own and other.file_draft is not None:  # it came from a file, which may have changed since
        theirs = key and Looks.of_row(StoredApplication.decrypted(key, other).row)
        if same or (theirs and not theirs.must_not_overwrite(Looks.of_checked(ours))):
            return []
        return [finding("tray.differs", field=column, id=other.id)]
    same = same and other.serial in (None, ours.serial, item.follows)
    same = same and ours.branch in (None, other.branch)
    held = other.standing == Standing.HELD
    code = "tray.also-held" if held else "tray.also-waiting" if same else "tray.differs"
    return [finding(code, field=column, id=other.id)]
