"""Making an office folder, opening its ledger, and moving that ledger into PostgreSQL."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from xpass import _files
from xpass._office.upkeep import copying
from xpass._office.upkeep.copying import FileState
from xpass._office.workstation import settings as office_settings
from xpass._office.workstation.channel import Channel
from xpass._office.workstation.settings import FILE, LEDGER, Settings
from xpass._office.workstation.station import Workstation
from xpass._office.workstation.transport import Transport
from xpass._report import Finding, LedgerError, OfficeError, finding
from xpass._store import engines, numbers
from xpass._store.bookmarks import BookmarkFolder
from xpass._store.ledger import Ledger
from xpass._store.schema import documents
from xpass._tables import decode

FOLDERS = ("outbox", "inbox", "certs")
BOOKMARK = "bookmark"

_NO_LEDGER = {"ledger.missing", "ledger.other-authority"}


def system_time() -> datetime:
    """Return the time for the jobs that run without an open office."""
    return datetime.now(UTC)


def bookmark_of(folder: Path, settings: Settings) -> BookmarkFolder:
    """Return where an office folder remembers how far its ledger had come."""
    return BookmarkFolder(folder / BOOKMARK, settings.authority)


def open_ledger(
    folder: Path,
    settings: Settings,
    clerk: str = "",
    clock: Callable[[], datetime] = system_time,
    *,
    new: bool = False,
) -> Ledger:
    """Open the ledger that the settings name."""
    if settings.database and holds_unmoved_ledger(folder, settings) and _is_empty(settings):
        raise LedgerError(finding("upkeep.not-moved", file=str(folder / LEDGER)))
    return Ledger(
        settings.database or folder / LEDGER,
        settings.authority,
        clerk=clerk,
        clock=clock,
        zone=settings.timezone,
        create=new,
        bookmark=bookmark_of(folder, settings),
    )


def create(folder: Path, values: Mapping[str, str | bool | None]) -> None:
    """Make an office. Its settings come last, so a failed attempt can be repeated."""
    if (folder / FILE).exists():
        raise OfficeError(finding("office.exists", folder=str(folder)))
    text = office_settings.first_text(values)
    settings = office_settings.parse(text, None, {})
    folder.mkdir(parents=True, exist_ok=True)
    open_ledger(folder, settings, new=True).close()
    for name in FOLDERS:
        _files.make_folder(folder / name)
    if settings.sandbox and not (folder / "certs/ca.pem").exists():
        from xpass.sandbox import Producer

        Producer.create(folder, settings.authority)
    write_settings(folder, text.encode())


def write_settings(folder: Path, data: bytes) -> None:
    """Write the settings in one step. A new file is closed to others: it may hold a password."""
    if (folder / FILE).exists():
        _files.replace_file((folder / FILE).resolve(), data)
        return
    unfinished = folder / f".{FILE}.part"
    engines.create_file(unfinished)
    _files.write_through(unfinished, data)
    _files.move(unfinished, folder / FILE)
    _files.sync_folder(folder)


def settings_with_database(folder: Path, url: str | None) -> bytes:
    """Return an office's settings file with another database, or none, and all else as it is."""
    text = decode((folder / FILE).read_bytes(), str(folder / FILE)).text
    office_settings.parse(text, str(folder / FILE), {})
    return office_settings.edited(text, {"database": url}).encode()


def move(folder: Path, url: str) -> Finding:
    """Move an office's SQLite ledger into PostgreSQL. The settings change last."""
    settings, address = office_settings.read(folder, {}), engines.address(url)
    moved_to = _file_state(folder, settings).moved_to
    if settings.database and moved_to != address and not holds_unmoved_ledger(folder, settings):
        if (present := engines.address(settings.database)) != address:
            raise OfficeError(finding("upkeep.in-postgres", database=present))
        return finding("upkeep.moved-before", database=address)
    edited = settings_with_database(folder, url)
    with closing(open_ledger(folder, settings.model_copy(update={"database": None}))) as old:
        if moved_to != address:
            old.check()
        new = Ledger(url, settings.authority, clerk="", clock=system_time, create=True)
        with closing(new):
            count = copying.move(old, new, address)
    write_settings(folder, edited)
    if count is None:
        return finding("upkeep.moved-before", database=address)
    return finding("upkeep.move-done", count=count, database=address, old=str(folder / LEDGER))


def reopen(station: Workstation, transport: Transport | None) -> Workstation:
    """Return the workstation with the database that its settings file names by now."""
    database = office_settings.read(station.folder, {}).database
    settings = station.settings.model_copy(update={"database": database})
    ledger = open_ledger(station.folder, settings, station.clerk, station.now)
    station.ledger.close()
    channel = Channel(station.folder, settings, transport)
    return replace(station, settings=settings, ledger=ledger, channel=channel)


def holds_unmoved_ledger(folder: Path, settings: Settings) -> bool:
    """Say whether the folder has a SQLite ledger with documents that still takes bookings."""
    state = _file_state(folder, settings)
    return state.has_documents and not state.is_backup and not state.moved_to


def _file_state(folder: Path, settings: Settings) -> FileState:
    with suppress(LedgerError):  # There is no file, or it is no ledger.
        return copying.look_into(folder / LEDGER, settings.authority)
    return FileState()


def _is_empty(settings: Settings) -> bool:
    """Say whether the database that the settings name has no document of this authority."""
    try:
        ledger = Ledger(str(settings.database), settings.authority, clerk="", clock=system_time)
    except LedgerError as error:
        if any(found.code in _NO_LEDGER for found in error.report):
            return True
        raise
    with closing(ledger), ledger.read() as tx:
        return not tx.run(tx.query(documents).limit(1))


def examine(station: Workstation) -> Iterator[Finding]:
    """Yield what keeps the ledger from booking, or would let it go back in time unnoticed."""
    folder, file = station.folder, station.folder / LEDGER
    refusal = station.ledger.refusal()
    if refusal:
        yield refusal
    elif not os.access(folder / BOOKMARK, os.R_OK | os.W_OK | os.X_OK):
        yield finding("upkeep.no-bookmark", file=str(folder / BOOKMARK))
    with station.ledger.read() as tx:
        yield from numbers.held_back(tx)
    if station.settings.database and holds_unmoved_ledger(folder, station.settings):
        yield finding("upkeep.two-ledgers", file=str(file))
    elif station.settings.database and _file_state(folder, station.settings).moved_to:
        yield finding("upkeep.old-file", file=str(file))
