"""What an application has in common with those that wait in the tray."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from xpass._client import pairs
from xpass._client.checking import check_stored
from xpass._client.drafts import Item, ReadImage
from xpass._intake import CheckedRow
from xpass._office.documents import kept
from xpass._office.tray import storage_key, tray_rows
from xpass._office.tray.storage_key import StorageKey
from xpass._office.tray.stored import StoredApplication, file_reader
from xpass._office.tray.tags import NUMBER_COLUMNS, Tag, tags_of
from xpass._office.workstation.rules import context
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, finding
from xpass._report.questions import concerning
from xpass._results.tray import Standing
from xpass._store.transaction import Transaction
from xpass.records._checked import CheckedApplication
from xpass.records._people import MOST_MATCHES

AT_ONCE = 100
"""So many applications have their images in memory at one time."""

CODES = frozenset(
    {
        *("tray.also-waiting", "tray.also-held", "tray.differs", "tray.not-compared"),
        *("tray.same-person", "tray.same-photo", "tray.was-corrected"),
    }
)
"""The findings of :func:`by_the_tray`."""


class Waiting(NamedTuple):
    """A waiting application, checked by the rules, and the tags that it shares with another."""

    id: str
    position: int
    held: bool
    row: CheckedRow
    shared: Sequence[Tag]


def check_by_rules(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    applications: Sequence[StoredApplication],
    files: Mapping[str, bytes] | None = None,
) -> tuple[tuple[CheckedRow, ...], ReadImage]:
    """Check stored applications, each by itself. ``files`` are those that are not stored yet."""
    read = file_reader(tx, key, (one.id for one in applications), files)
    today = replace(context(station, complaint=None), needs_reference=False)
    rows = ((number, one.row) for number, one in enumerate(applications, 1))
    return check_stored(today, rows, read, repeats=False).rows, read


def related(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    sought: Sequence[tuple[str | None, Mapping[str, Tag]]],
) -> list[list[Waiting]]:
    """Return the oldest other applications with some tags, for each id in the tray and its tags."""
    holders = tray_rows.tagged(tx, (tag for _, tags in sought for tag in tags), MOST_MATCHES + 1)
    shared: list[dict[str, list[Tag]]] = []
    for own, tags in sought:
        shared.append({})
        for value, tag in tags.items():
            for other in islice((h for h in holders.get(value, ()) if h.id != own), MOST_MATCHES):
                shared[-1].setdefault(other.id, []).append(tag)
    waiting = {one.id: one for one in _checked(station, tx, key, set().union(*shared))}
    return [[waiting[name]._replace(shared=tags) for name, tags in own.items()] for own in shared]


def _checked(
    station: Workstation, tx: Transaction, key: StorageKey, ids: Iterable[str]
) -> Iterator[Waiting]:
    remaining = iter(ids)
    while records := list(tray_rows.by_id(tx, islice(remaining, AT_ONCE)).values()):
        applications = [StoredApplication.decrypted(key, record) for record in records]
        rows, _ = check_by_rules(station, tx, key, applications)
        for record, row in zip(records, rows, strict=True):
            yield Waiting(record.id, record.position, record.standing == Standing.HELD, row, ())


def on_the_person(
    holder: CheckedApplication, subject: str, other: Waiting, *, asks: bool
) -> list[Finding]:
    """Stop an image that two people have. If it ``asks``, one person's two are a question."""
    theirs = other.row.holder
    if theirs is None:
        return []
    if columns := pairs.foreign_images(holder, theirs):
        return [finding("tray.same-photo", field=column, id=other.id) for column in columns]
    if asks and pairs.is_one_person(holder, theirs):
        subjects = (subject, theirs.subject)
        return [pairs.double("tray.same-person", *subjects, other.row.serial, id=other.id)]
    return []


def by_the_tray(
    station: Workstation, tx: Transaction, items: Sequence[Item]
) -> list[list[Finding]]:
    """Return what the tray has against each application that is ordered past it, from a file.

    A workstation without the storage key cannot tell, and asks.
    """
    found: list[list[Finding]] = [[] for _ in items]
    outside = {place: item for place, item in enumerate(items) if item.tray_id is None}
    edited = kept.edited(tx, (item.follows for item in outside.values() if item.follows))
    for place, item in outside.items():
        if item.follows in edited and edited[item.follows] != item.application.digest:
            asked = finding("tray.was-corrected", serial=item.follows)
            found[place].append(concerning(asked, item.subject, item.application.digest))
    if not (outside and tray_rows.waiting(tx, limit=1)):
        return found
    key = storage_key.if_here(station, tx)
    if key is None:
        for place, item in outside.items():
            found[place].append(concerning(finding("tray.not-compared"), item.subject))
        return found
    sought = [
        (None, tags_of(key, item.application, item.application, item.follows, sought=True))
        for item in outside.values()
    ]
    for place, others in zip(outside, related(station, tx, key, sought), strict=True):
        found[place] += (fault for other in others for fault in _past_the_tray(items[place], other))
    return found


def _past_the_tray(item: Item, other: Waiting) -> list[Finding]:
    """A clerk's correction or hold in the tray counts for more than the file."""
    column = next(filter(None, map(NUMBER_COLUMNS.get, other.shared)), None)
    if column is None:
        return on_the_person(item.application, item.subject, other, asks=True)
    theirs = other.row.checked
    same = theirs and theirs.digest == item.application.digest
    same = same and other.row.serial in (None, item.application.serial, item.follows)
    code = "tray.also-held" if other.held else "tray.also-waiting" if same else "tray.differs"
    return [finding(code, field=column, id=other.id)]


class TypedSerials:
    """The serials that must not be drawn: a file's own, and those that waiting applications name.

    Held and faulty applications count too. Without the storage key, only the file's are known.
    """

    def __init__(
        self, station: Workstation, tx: Transaction, in_file: Collection[str] = ()
    ) -> None:
        self._station = station
        self._tx = tx
        self._in_file = in_file

    def __contains__(self, serial: object) -> bool:
        if serial in self._in_file:
            return True
        key, tags = self._in_tray
        return key is not None and Tag.SERIAL.of(key, str(serial)) in tags

    @cached_property
    def _in_tray(self) -> tuple[StorageKey | None, set[str]]:
        tags = tray_rows.all_tags(self._tx)
        return storage_key.if_here(self._station, self._tx) if tags else None, tags
