"""Applications that take the place of a rejected, cancelled or faulty document.

Each starts from the first of these that exists: an application that waits for that document
already, a row of the source that is given, the stored application, and what the ledger knows.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

from xpass._intake import Rows, Source, StoredRow
from xpass._office.documents import kept, succession
from xpass._office.people import names
from xpass._office.tray import adding, storage_key, tray_rows
from xpass._office.tray.adding import Arrival, Tally
from xpass._office.tray.searching import birth_date_of
from xpass._office.tray.storage_key import StorageKey
from xpass._office.tray.stored import StoredApplication, captured
from xpass._office.tray.tags import Tag
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, LedgerError, finding
from xpass._rules.numbers import check_serial
from xpass._store.transaction import Row, Transaction
from xpass.records._columns import columns_in

_COMPLAINT = ("reklamiert", "grund", "verbleib")
_PERSON = "person"


def reorder(
    station: Workstation, key: StorageKey, serials: Sequence[str], source: Source | Rows | None
) -> Tally:
    """Put rejected or cancelled documents into the tray again, all of them or none."""
    return _succeed(station, key, serials, source, None)


def complain(
    station: Workstation,
    key: StorageKey,
    serials: Sequence[str],
    source: Source | Rows | None,
    cells: Mapping[str, object],
) -> Tally:
    """Put replacements for faulty documents into the tray, all of them or none."""
    authority = station.settings.authority
    if faults := [found for s in serials for found in check_serial(s, authority, "reklamiert")]:
        raise InputError(*faults)
    return _succeed(station, key, serials, source, cells)


def _succeed(
    station: Workstation,
    key: StorageKey,
    serials: Sequence[str],
    source: Source | Rows | None,
    complaint: Mapping[str, object] | None,
) -> Tally:
    with station.ledger.read() as tx:
        lines = {serial: succession.ancestry(tx, serial) for serial in serials}
    given = _rows_for(lines, source) if source is not None else {}
    with station.ledger.write() as tx:
        return _put_in(station, tx, key, lines, given, complaint)


def cancel_and_reorder(
    station: Workstation, serials: Sequence[str], cancel: Callable[[Transaction], list[Finding]]
) -> list[Finding]:
    """Book a cancellation, which erases the stored applications, and put them back in the tray."""
    key = storage_key.obtain(station)
    with station.ledger.write() as tx:
        stored = {
            record.serial: _kept(tx, key, record) for record in kept.of_documents(tx, serials)
        }
        warnings = cancel(tx)
        lines = {serial: succession.ancestry(tx, serial) for serial in serials}
        return warnings + _put_in(station, tx, key, lines, stored, None).findings


def _put_in(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    lines: Mapping[str, Sequence[Row]],
    given: Mapping[str, Arrival],
    complaint: Mapping[str, object] | None,
) -> Tally:
    tally, serials = Tally(), list(lines)
    storage_key.confirm(tx, key)
    if faults := succession.refusals(tx, serials, complaint=complaint is not None):
        raise LedgerError(*faults)
    for serial, line in lines.items():
        follows = serial if complaint is None else None
        # Complaining again is ordering the replacement again, if that was never made.
        if complaint is not None and (known := succession.ancestry(tx, serial)):
            follows = succession.failed_replacement(tx, known[0])
        origin = follows or serial
        own = line if origin == serial else succession.ancestry(tx, origin)
        waiting = _waiting_for(tx, key, origin, own, complaint=follows is None)
        start = _start(tx, key, origin, own, waiting, given.get(serial))
        arrival = _as_successor(start, serial, own, complaint, follows)
        if waiting is None:
            adding.store(station, tx, key, [arrival])
            tally.new.append(arrival.application.id)
        elif arrival.application != StoredApplication.decrypted(key, waiting):
            adding.rewrite(station, tx, key, waiting, arrival)
        tally.ids[arrival.application.id] = None
        if not arrival.application.row.files:
            tally.findings.append(finding("tray.not-stored", serial=serial))
    return tally


def _waiting_for(
    tx: Transaction, key: StorageKey, serial: str, line: Sequence[Row], *, complaint: bool
) -> Row | None:
    """Return the application that already waits to succeed this document."""
    tags = [Tag.PREDECESSOR.of(key, serial)]
    if not complaint:
        tags.append(Tag.SERIAL.of(key, serial))
        if faulty := succession.complaint_of(tx, serial).get("reklamiert"):
            tags.append(Tag.PREDECESSOR.of(key, str(faulty)))
        tags += (Tag.REFERENCE.of(key, row.reference) for row in line[:1] if row.reference)
    holders = tray_rows.tagged(tx, tags)
    ids = [holder.id for tag in tags for holder in holders.get(tag, ())]
    return tray_rows.by_id(tx, ids[:1]).get(ids[0]) if ids else None


def _start(
    tx: Transaction,
    key: StorageKey,
    serial: str,
    line: Sequence[Row],
    waiting: Row | None,
    given: Arrival | None,
) -> Arrival:
    if waiting is not None:
        application = StoredApplication.decrypted(key, waiting)
        if application.row.files or given is None:
            return Arrival(application, {})
        # It was begun from the ledger alone. What was typed about the complaint is kept.
        typed = {
            c: cell for c, cell in application.row.cells.items() if c in columns_in("complaint")
        }
        row = given.application.row.changed(typed)[0]
        return Arrival(given.application.replace(id=waiting.id, row=row), given.files)
    if given is not None:
        return given
    for record in kept.of_documents(tx, [serial]):
        return _kept(tx, key, record)
    known = _known_of(tx, line[0]) if line else {}
    return Arrival(StoredApplication(id=tray_rows.new_id(), row=StoredRow().changed(known)[0]), {})


def _kept(tx: Transaction, key: StorageKey, record: Row) -> Arrival:
    application = StoredApplication.decrypted(key, record)
    files = adding.files_of(tx, key, application)
    return Arrival(StoredApplication(id=tray_rows.new_id(), row=application.row), files)


def _known_of(tx: Transaction, document: Row) -> dict[str, object]:
    cells = {"produktart": document.product, "referenz": document.reference}
    if len(parts := (document.name or "").split(", ")) == 2:
        cells["familienname"], cells["vorname"] = parts
    return (
        cells | {"geburtsdatum": document.birth_date} | succession.complaint_of(tx, document.serial)
    )


def _as_successor(
    start: Arrival,
    serial: str,
    line: Sequence[Row],
    complaint: Mapping[str, object] | None,
    follows: str | None,
) -> Arrival:
    cells = start.application.row.cells
    changes: dict[str, object] = {}
    if _plain(cells.get("seriennummer")) in {serial, *(row.serial for row in line)}:
        changes["seriennummer"] = None
    if complaint is not None:
        if _plain(cells.get("reklamiert")) != serial:  # it may be an earlier complaint's row
            changes |= dict.fromkeys(_COMPLAINT) if "reklamiert" in cells else {}
        changes |= {**complaint, "reklamiert": serial}
    row, files = start.application.row.changed(changes)
    return Arrival(start.application.replace(row=row, follows=follows), {**start.files, **files})


def _rows_for(lines: Mapping[str, Sequence[Row]], source: Source | Rows) -> dict[str, Arrival]:
    """Find each document's row by its serial, by those of its predecessors, or by reference.

    A row with none of them is found by its names and birth date. A value that two rows have
    picks neither.
    """
    wanted = {serial: list(_telling_cells(serial, line)) for serial, line in lines.items()}
    sought = {cell for some in wanted.values() for cell in some}
    found: dict[tuple[str, str], Arrival | None] = {}
    given = captured(source)
    for number, row, files in given:
        own = {(column, _plain(row.cells.get(column))) for column, _ in sought}
        own = {*own, (_PERSON, _person_in(row))} & sought
        application = adding.arrived(given, row, number)
        found |= {cell: None if cell in found else Arrival(application, files) for cell in own}
    rows: dict[str, Arrival] = {}
    taken: set[str] = set()
    for serial, some in wanted.items():
        arrival = next(filter(None, map(found.get, some)), None)
        if arrival and arrival.application.id not in taken:
            taken.add(arrival.application.id)
            rows[serial] = arrival
    return rows


def _telling_cells(serial: str, line: Sequence[Row]) -> Iterable[tuple[str, str]]:
    for one in dict.fromkeys([serial, *(row.serial for row in line)]):
        yield from (("reklamiert", one), ("seriennummer", one))
    yield from (("referenz", _plain(row.reference)) for row in line if row.reference)
    yield from ((_PERSON, f"{r.search_name} {r.birth_date}") for r in line[:1] if r.birth_date)


def _person_in(row: StoredRow) -> str:
    """A row that names a serial or a reference of its own is not taken for another's."""
    cells = row.cells
    if {"seriennummer", "referenz"} & cells.keys():
        return ""
    name = names.for_search(f"{cells.get('familienname', '')} {cells.get('vorname', '')}")
    return f"{name} {birth_date_of(cells.get('geburtsdatum', ''))}"


def _plain(cell: str | None) -> str:
    return (cell or "").strip().upper()
