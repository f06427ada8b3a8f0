"""Finding waiting applications. Their names are stored encrypted, so each one is read."""

from collections import Counter
from collections.abc import Callable, Collection
from operator import itemgetter
from typing import NamedTuple

from xpass import _scans as scans
from xpass._office.documents.queries import refuse_long
from xpass._office.people import names
from xpass._office.tray import checking, storage_key, tray_rows
from xpass._office.tray.identity import value_of
from xpass._office.tray.stored import StoredApplication
from xpass._office.workstation.station import Workstation
from xpass._results.tray import Standing, TrayPage
from xpass.records import Product
from xpass.records._names import for_search

_NAMES = ("familienname", "vorname", "geburtsname")
_SERIAL_WITHOUT_CHECK_DIGIT = 9


class Wanted(NamedTuple):
    """The conditions that an application must all meet."""

    term: str | None
    succeeding: Collection[str] | None
    standings: Collection[Standing]
    product: Product | None
    branch: str | None


def search(station: Workstation, wanted: Wanted, offset: int, limit: int | None) -> TrayPage:
    """Return a page of the applications that meet the conditions, and the counts of all."""
    refuse_long(term := wanted.term or "")
    person = names.read_term(term)
    is_meant = _meaning(term, person)
    earlier = (
        None if wanted.succeeding is None else set(map(scans.scanned_serial, wanted.succeeding))
    )
    with station.ledger.read() as tx:
        key = storage_key.required(station, tx)
        fitting = [
            (person.distance(one.row.cells.get("familienname", ""), _spelt(one)), record)
            for record in tray_rows.waiting(tx, product=wanted.product, branch=wanted.branch)
            if is_meant(one := StoredApplication.decrypted(key, record))
            and (earlier is None or earlier & _predecessors(one))
        ]
        found = [record for _, record in sorted(fitting, key=itemgetter(0))]
        chosen = [r for r in found if not wanted.standings or r.standing in wanted.standings]
        reviewed = [*checking.review_stored(station, tx, key, chosen[offset:][:limit])]
    checking.note_if_possible(station, reviewed)
    counts = Counter(record.standing for record in found)
    waiting = (one.public(station) for one in reviewed)
    return TrayPage(
        applications=tuple(waiting), counts={standing: counts[standing] for standing in Standing}
    )


def _meaning(term: str, person: names.Term) -> Callable[[StoredApplication], bool]:
    if not term.strip():
        return lambda _: True
    serial = scans.scanned_serial(term)

    def is_meant(application: StoredApplication) -> bool:
        cells = application.row.cells
        serials = {scans.scanned_serial(cells.get("seriennummer", "")), *_predecessors(application)}
        serials |= {one[:_SERIAL_WITHOUT_CHECK_DIGIT] for one in serials}
        if serial in serials or term.strip().lower() == cells.get("referenz", "").strip().lower():
            return True
        letters = _spelt(application).replace(" ", "")
        named = all(word in letters for word in person.words)
        if person.born:
            return named and person.fits(value_of(application.row, "geburtsdatum") or "")
        return named and bool(person.words)

    return is_meant


def _spelt(application: StoredApplication) -> str:
    return for_search(" ".join(application.row.cells.get(column, "") for column in _NAMES))


def _predecessors(application: StoredApplication) -> set[str]:
    faulty = scans.scanned_serial(application.row.cells.get("reklamiert", ""))
    return {serial for serial in (application.follows, faulty) if serial}
