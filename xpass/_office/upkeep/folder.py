"""Making an office folder, opening its ledger, and moving that ledger into PostgreSQL."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from xpass import _files
from xpass._office.upkeep import copying
from xpass._office.workstation import settings as office_settings
from xpass._office.workstation.channel import Channel
from xpass._office.workstation.settings import FILE, LEDGER, Settings
from xpass._office.workstation.station import Workstation
from xpass._office.workstation.transport import Transport
from xpass._report import Finding, LedgerError, OfficeError, finding
from xpass._store import engines, homes, numbers, schema
from xpass._store.bookmarks import BookmarkFolder
from xpass._store.homes import FileState
from xpass._store.ledger import Ledger
from xpass._store.schema import authorities, documents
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
    migrate: bool = False,
) -> Ledger:
    """Open the ledger that the settings name."""
    unmoved = settings.database and not migrate and holds_unmoved_ledger(folder, settings)
    if unmoved and _is_empty(settings):
        raise LedgerError(finding("upkeep.not-moved", file=str(folder / LEDGER)))
    return Ledger(
        settings.database or folder / LEDGER,
        settings.authority,
        clerk=clerk,
        clock=clock,
        zone=settings.timezone,
        create=new,
        migrate=migrate,
        bookmark=bookmark_of(folder, settings),
    )


def create(folder: Path, values: Mapping[str, str | bool | None]) -> None:
    """Make an office. Its settings come last, so a failed attempt can be repeated."""
    if (folder / FILE).exists():
        raise OfficeError(finding("office.exists", folder=str(folder)))
    text = office_settings.first_text(values)
    settings = office_settings.parse(text, None, {})
    folder.mkdir(parents=True, exist_ok=True)
    with closing(open_ledger(folder, settings, new=True)) as ledger:
        # A further workstation does not know for how long the office has chosen to keep names.
        text = office_settings.edited(text, {"auto_purge": ledger.is_new})
    for name in FOLDERS:
        _files.make_folder(folder / name)
    if settings.sandbox and not (folder / "certs/ca.pem").exists():
        from xpass.sandbox import Producer

        Producer.create(folder, settings.authority)
    write_settings(folder, text.encode())


def migrate(folder: Path) -> Finding:
    """Bring the ledger to this release's format, and with it all others in its database."""
    settings = office_settings.read(folder, {})
    if not settings.database and _file_state(folder, settings).is_backup:
        raise LedgerError(finding("ledger.is-backup"))
    with closing(open_ledger(folder, settings, migrate=True)) as ledger:
        code = "upkeep.up-to-date" if ledger.found_format == schema.VERSION else "upkeep.migrated"
    return finding(code, format=schema.VERSION)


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
    """Move an office's SQLite ledger into PostgreSQL. Then change the settings, and empty it."""
    settings, address = office_settings.read(folder, {}), engines.address(url)
    state, count = _file_state(folder, settings), None
    if (
        settings.database
        and state.moved_to != address
        and not holds_unmoved_ledger(folder, settings)
    ):
        if (present := engines.address(settings.database)) != address:
            raise OfficeError(finding("upkeep.in-postgres", database=present))
        return finding("upkeep.moved-before", database=address)
    edited = settings_with_database(folder, url)
    if not (state.emptied and state.moved_to == address):
        with closing(open_ledger(folder, settings.model_copy(update={"database": None}))) as old:
            if state.moved_to != address:
                old.check()
            new = Ledger(url, settings.authority, clerk="", clock=system_time, create=True)
            with closing(new):
                count = copying.move(old, new, address)
    write_settings(folder, edited)
    copying.empty_file(folder / LEDGER, settings.authority)
    if count is None:
        return finding("upkeep.moved-before", database=address)
    return finding("upkeep.move-done", count=count, database=address)


def empty_old_file(station: Workstation) -> None:
    """Empty a file that a move has left full, once its ledger is in the office's database."""
    if _left_full(station):
        copying.empty_file(station.folder / LEDGER, station.settings.authority)


def _left_full(station: Workstation) -> bool:
    state = _file_state(station.folder, station.settings) if station.settings.database else None
    if not state or not state.moved_to or state.emptied:
        return False
    with station.ledger.read() as tx:
        return bool(tx.rows(authorities, authorities.c.identity == state.identity))


@contextmanager
def opened(folder: Path, settings: Settings) -> Iterator[Workstation]:
    """Give a workstation for a job that runs without an open office."""
    with closing(open_ledger(folder, settings)) as ledger:
        yield Workstation(
            folder, settings, ledger, Channel(folder, settings, None), "", system_time
        )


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
    return homes.look_into(folder / LEDGER, settings.authority)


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
    for damaged in bookmark_of(folder, station.settings).unreadable():
        yield finding("upkeep.bookmark-damaged", file=str(damaged))
    with station.ledger.read() as tx:
        yield from () if numbers.serials_left(tx) else numbers.held_back(tx)
    if station.settings.database and holds_unmoved_ledger(folder, station.settings):
        yield finding("upkeep.two-ledgers", file=str(file))
    elif _left_full(station):
        yield finding("upkeep.old-file", file=str(file))
