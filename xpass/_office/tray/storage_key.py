"""The office's storage key, under which waiting applications and drafts are encrypted.

The key is a file outside the database and outside every backup. The ledger holds only its id,
so a workstation can tell that it has no key, or another one, and never makes a second.
"""

from contextlib import suppress
from pathlib import Path

from xpass._office.tray import draft_rows, key_files, tray_rows
from xpass._office.tray.draft_rows import Voided
from xpass._office.tray.key_files import StorageKey
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, OfficeError, finding
from xpass._store.schema import storage_keys
from xpass._store.transaction import Transaction


def path_of(station: Workstation) -> Path:
    """Return where this workstation keeps the key."""
    return station.folder / station.settings.storage_key


def existing(station: Workstation, tx: Transaction) -> StorageKey | None:
    """Return the office's key, or none if it has never had one. A missing or wrong file raises."""
    known = tx.rows(storage_keys)
    if not known:
        return None
    path, keys = path_of(station), []
    lines = key_files.lines_of(path)
    for key in key_files.keys_in(lines or (), tx.authority):
        if key.id == known[0].key_id:
            return key
        keys.append(key)
    code = "tray.no-key" if lines is None else "tray.other-key" if keys else "tray.not-a-key"
    raise OfficeError(finding(code, file=str(path), count=sum(tray_rows.counts(tx).values())))


def required(station: Workstation, tx: Transaction) -> StorageKey:
    """Return the office's key. It holds for this transaction only, since it may be replaced.

    A writer makes it if this is its first use. Before a reader, call :func:`provide`.
    """
    return existing(station, tx) or _adopt_or_make(station, tx)


def if_here(station: Workstation, tx: Transaction) -> StorageKey | None:
    """Return the office's key, for work that a workstation without it must be able to do too."""
    with suppress(OfficeError):
        return None if tray_rows.is_unconverted(tx) else existing(station, tx)
    return None


def provide(station: Workstation) -> None:
    """Make the office's key if it has never had one, or raise if this workstation lacks it."""
    with station.ledger.read() as tx:
        if existing(station, tx):
            return
    with station.ledger.write() as tx:
        required(station, tx)


def unreadable(station: Workstation) -> list[Finding]:
    """Say so if this workstation cannot read the office's stored applications."""
    try:
        with station.ledger.read() as tx:
            existing(station, tx)
    except OfficeError as error:
        return list(error.report)
    return []


def give_up(station: Workstation, tx: Transaction) -> list[str]:
    """Delete all that is stored under a lost key, and take or make another.

    Returns the ids of the applications that were waiting. It is refused if the key is here.
    """
    try:
        existing(station, tx)
    except OfficeError as error:
        if any(found.code == "tray.key-unusable" for found in error.report):
            raise
        lost = [row.id for row in tray_rows.waiting(tx)]
        draft_rows.void_all(tx, Voided.KEY_LOST)
        tray_rows.forget_all(tx)
        tx.delete(storage_keys)
        _adopt_or_make(station, tx)
        return lost
    raise OfficeError(finding("tray.key-not-lost"))


def _adopt_or_make(station: Workstation, tx: Transaction) -> StorageKey:
    """The file is on the disk before the ledger names it, so a kill in between loses nothing."""
    path = path_of(station)
    key = next(key_files.keys_in(key_files.lines_of(path) or (), tx.authority), None)
    if key is None:
        key = StorageKey.new(tx.authority)
        key_files.add(path, [key.line])
    tx.insert(storage_keys, [{"key_id": key.id}])
    return key
