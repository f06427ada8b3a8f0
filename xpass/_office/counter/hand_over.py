"""Handing documents over, after every question that the ledger and the tray raise about them."""

from collections.abc import Collection, Sequence

from xpass._office.counter import bookings
from xpass._office.exchange import dispatch
from xpass._office.ordering import stored_drafts
from xpass._office.tray import draft_rows, storage_key, tray_rows
from xpass._office.tray.tags import Tag
from xpass._office.workstation.rules import as_the_office_rules, settled
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, Report, finding
from xpass._store.transaction import Book


def questions(station: Workstation, book: Book, serials: Sequence[str]) -> tuple[Finding, ...]:
    """Return what handing these documents over would ask now, or what the office refuses."""
    asked = (
        *bookings.ask_before_hand_over(book, serials),
        *_on_replacements(station, book, serials),
    )
    return as_the_office_rules(station, asked)


def hand_over(station: Workstation, serials: Sequence[str], accept: Collection[str]) -> Report:
    """Book all hand-overs or none. It asks inside the transaction that books."""
    with station.ledger.write() as book:
        rows = bookings.to_hand_over(book, serials)
        asked = questions(station, book, [row.serial for row in rows])
        accepted = settled(station, asked, accept)
        bookings.hand_over(book, rows, accepted)
    dispatch.clear_spool(station)
    return Report(accepted)


def _on_replacements(station: Workstation, book: Book, serials: Sequence[str]) -> list[Finding]:
    """Ask about each document whose replacement waits in the tray or in a stored draft."""
    if not (tray_rows.waiting(book, limit=1) or draft_rows.any_listed(book)):
        return []
    key = storage_key.if_here(station, book)
    if key is None:
        return [finding("counter.not-compared", serial=s).at(serial=s) for s in serials]
    tags = {serial: Tag.PREDECESSOR.of(key, serial) for serial in serials}
    in_tray = tray_rows.tagged(book, tags.values(), most=1)
    in_drafts = stored_drafts.replaced(station, book, key)
    waiting = (serial for serial in serials if tags[serial] in in_tray or serial in in_drafts)
    return [finding("counter.replacement-waits", serial=s).at(serial=s) for s in waiting]
