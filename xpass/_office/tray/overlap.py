"""Applications that are ordered from a file while they, or their like, wait in the tray."""

from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

from xpass._ledger.database import Book
from xpass._ledger.ordering import tray
from xpass._ledger.ordering.tray import Standing
from xpass._office import storage_key
from xpass._office.ordering import planning
from xpass._office.ordering.planning import Judged
from xpass._office.storage_key import StorageKey
from xpass._office.tray.tags import Tag, tags_of
from xpass._office.workstation import Workstation
from xpass._report import Finding, OfficeError, finding


class TypedSerials:
    """The serials that must not be drawn: a file's own, and those that waiting applications name.

    Held and faulty applications count too. Without the storage key, only the file's are known.
    """

    def __init__(self, station: Workstation, book: Book, in_file: Collection[str] = ()) -> None:
        self._station = station
        self._book = book
        self._in_file = in_file

    def __contains__(self, serial: object) -> bool:
        if serial in self._in_file:
            return True
        key, tags = self._in_tray
        return key is not None and Tag.SERIAL.of(key, str(serial)) in tags

    @cached_property
    def _in_tray(self) -> tuple[StorageKey | None, set[str]]:
        if tags := tray.all_tags(self._book):
            with suppress(OfficeError):
                return storage_key.existing(self._station, self._book), tags
        return None, tags


def compare_with_tray(
    station: Workstation, book: Book, judged: list[Judged]
) -> tuple[list[Judged], list[Finding]]:
    """Warn of each row whose serial, reference, person or photo is in the tray too.

    A workstation without the storage key can still order a file. It says that it did not compare.
    """
    if not tray.waiting(book, limit=1):
        return judged, []
    try:
        key = storage_key.existing(station, book)
    except OfficeError:
        key = None
    if key is None:
        return judged, planning.as_the_office_rules(station, [finding("tray.not-compared")])
    tags = [tags_of(key, j.row, j.verdict.follows, sought=True) if j.due else {} for j in judged]
    holders = tray.tagged(book, (tag for some in tags for tag in some), most=1)
    compared = []
    for one, own in zip(judged, tags, strict=True):
        shared: list[tuple[Tag, str]] = [(own[t], t) for t in own if t in holders]
        if shared:
            tag, other = shared[0][0], holders[shared[0][1]][0]
            code = "tray.also-held" if other.standing == Standing.HELD else "tray.also-waiting"
            found = planning.as_the_office_rules(
                station, [finding(code, field=tag.column, id=other.id)]
            )
            compared.append(one._replace(row=one.row.with_findings(found)))
        else:
            compared.append(one)
    return compared, []
