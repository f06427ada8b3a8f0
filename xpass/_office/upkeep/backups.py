"""Making a backup of an office, and making a working office of what was restored.

A backup always holds its ledger as a SQLite file, so it can be read with no database server.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Literal

import sqlalchemy as sa

from xpass import _files
from xpass._models import Stored
from xpass._office.tray import storage_key, tray_rows
from xpass._office.upkeep import copying, restoring, storage_keys, twins
from xpass._office.upkeep import folder as office_folder
from xpass._office.upkeep.damage import damage
from xpass._office.upkeep.folder import open_ledger, opened, system_time
from xpass._office.workstation import settings as office_settings
from xpass._office.workstation.settings import FILE, LEDGER, Settings
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, OfficeError, Severity, finding
from xpass._store import bookmarks, engines, homes, numbers
from xpass._store.ledger import Ledger
from xpass._store.schema import authorities, documents
from xpass._store.transaction import Transaction
from xpass.records import order_number

_ORIGIN = "origin.json"


class _Origin(Stored):
    """The office folder that a backup was made of, and its database unless that was SQLite."""

    format: Literal[1] = 1
    folder: Path | None = None
    database: str | None = None


def backup(station: Workstation, target: Path) -> None:
    """Copy the office. The outbox stays behind: a copy of it would be sent twice."""
    settings = station.settings
    text = (station.folder / FILE).read_bytes()
    if settings.database:
        text = office_folder.settings_with_database(station.folder, None)
    known = _origin(station.folder)  # A backup of a backup has the same origin.
    origin = _Origin(
        folder=known.folder or station.folder, database=known.database or settings.database
    )
    with station.ledger.read() as tx:
        _require_saved_key(tx)
    with _filling(target):
        _copy_files(station.folder, settings, target)
        if not settings.database:
            copying.copy_file(station.folder / LEDGER, target / LEDGER, settings.authority)
        copy = Ledger(target / LEDGER, settings.authority, clerk="", clock=station.now, create=True)
        with closing(copy), copy.maintain() as tx:
            if settings.database:
                with station.ledger.read() as original:
                    copying.copy_rows(original, tx)
            _require_saved_key(tx)  # It may have been made or replaced meanwhile.
            _require_whole(tx, station.folder)
            restoring.stop_as_backup(tx)
        _finish_copy(target, origin, text)


def _require_saved_key(tx: Transaction) -> None:
    """A backup of an older release has no note of an export, and can be copied."""
    if (faults := storage_keys.unsaved(tx)) and not tx.rows(authorities)[0].backup_of:
        raise OfficeError(*faults)


def _require_whole(tx: Transaction, folder: Path) -> None:
    """Name the file that this ledger was copied from."""
    for line in engines.damage(tx.connection):
        raise LedgerError(finding("upkeep.file-damaged", file=str(folder / LEDGER), reason=line))


def restore(
    source: Path,
    target: Path,
    *,
    key_file: Path | None,
    last_order: str | None,
    last_serial: str | None,
    trial: bool,
) -> list[Finding]:
    """Make a working office of a backup, or of an office whose ledger has stopped.

    The findings are what is left to do, in the order in which to do it.
    """
    settings, origin = office_settings.read(source, {}), _origin(source)
    authority = settings.authority
    serial = None if last_serial is None else numbers.running_number(authority, last_serial)
    order = None if last_order is None else _running_order(authority, last_order)
    elsewhere = source.resolve() != target.resolve()
    # Opening it would change a backup of an older format.
    is_backup = not settings.database and homes.look_into(source / LEDGER, authority).is_backup
    if trial and not (is_backup and elsewhere):
        raise LedgerError(finding("upkeep.no-trial"))
    # A whole disk that was put back has nothing by which to notice. Giving a last number says that
    # the caller means it, and is not repeating a restore by mistake.
    meant = not elsewhere and (order, serial) != (None, None)
    if not (is_backup or meant or _has_stopped(source, settings)):
        raise LedgerError(finding("ledger.no-backup"))
    with _filling(target) if elsewhere else nullcontext():
        if elsewhere:
            _copy_files(source, settings, target)
            if not settings.database:
                copying.copy_file(source / LEDGER, target / LEDGER, authority)
            _finish_copy(target, origin, (source / FILE).read_bytes())
        with opened(target, settings) as station:
            with station.ledger.read() as tx:
                _require_whole(tx, source)
            if key_file:
                storage_keys.bring_back(station, key_file)
            if trial:
                return _tried(station)
            if not (rejoins := _can_rejoin(station, origin)):
                folders = filter(None, (source, origin.folder))
                with (
                    station.ledger.write(restoring=True) as tx,
                    twins.stopping(station, tx, folders, origin.database) as reached,
                ):
                    steps = restoring.restore(tx, reached, last_order=order, last_serial=serial)
    if rejoins:
        return _rejoin(target, str(origin.database))
    _files.remove(target / _ORIGIN)
    with opened(target, settings) as station:
        steps += _as_warnings(storage_keys.take_newest(station, key_file))
        steps += _as_warnings(storage_key.unreadable(station))
    if origin.database and not settings.database:
        steps += _return_to_database(target, settings, origin.database)
    return [*steps, finding("upkeep.close-the-case")]


def _has_stopped(folder: Path, settings: Settings) -> bool:
    with closing(open_ledger(folder, settings)) as ledger:
        return ledger.refusal() is not None


def _tried(station: Workstation) -> list[Finding]:
    """Say what a restore would give back. The copy stays a backup."""
    with station.ledger.read() as tx:
        count = tx.connection.scalar(tx.query(documents).with_only_columns(sa.func.count()))
        tried = finding("upkeep.tried", count=count, waiting=sum(tray_rows.counts(tx).values()))
    return [*storage_key.unreadable(station), *damage(station), tried]


def _can_rejoin(station: Workstation, origin: _Origin) -> bool:
    """Say whether only a workstation's folder is lost, and its database has all of the backup."""
    if origin.database is None:
        return False
    with suppress(OfficeError):
        if origin.folder and office_settings.read(origin.folder, {}).database:
            return False
    with station.ledger.read() as tx:
        saved = bookmarks.current(tx)
    with (
        suppress(LedgerError),
        closing(Ledger(origin.database, tx.authority, clerk="", clock=system_time)) as ledger,
        ledger.read() as tx,
    ):
        (own,) = tx.rows(authorities)
        same = own.identity == saved.identity and not own.replaced_by
        return same and bookmarks.is_committed(tx, saved)
    return False


def _rejoin(folder: Path, url: str) -> list[Finding]:
    office_folder.write_settings(folder, office_folder.settings_with_database(folder, url))
    for name in (LEDGER, _ORIGIN):
        _files.remove(folder / name)
    with opened(folder, office_settings.read(folder, {})) as station:
        left = (*filter(None, [station.ledger.refusal()]), *storage_key.unreadable(station))
    return [finding("upkeep.rejoined", database=engines.address(url)), *_as_warnings(left)]


def _as_warnings(findings: Iterable[Finding]) -> list[Finding]:
    """Make steps of what still stops some work. The restore itself has succeeded."""
    return [found.replace(severity=Severity.WARNING) for found in findings]


def _return_to_database(folder: Path, settings: Settings, url: str) -> list[Finding]:
    """Move a restored ledger back into PostgreSQL, unless one is there or nothing answers."""
    try:
        office_folder.move(folder, url)
    except LedgerError as error:
        if homes.look_into(folder / LEDGER, settings.authority).moved_to:
            raise
        reason = error.report.findings[0].code
        return [finding("upkeep.restored-to-file", database=engines.address(url), code=reason)]
    _files.remove(folder / LEDGER)
    return []


def _origin(folder: Path) -> _Origin:
    with suppress(OSError, ValueError):
        return _Origin.from_json((folder / _ORIGIN).read_bytes())
    return _Origin()


@contextmanager
def _filling(target: Path) -> Iterator[None]:
    """Take an empty folder, and leave nothing in it on failure, so that it can be named again."""
    existed = target.exists()
    if existed and any(target.iterdir()):
        raise OfficeError(finding("office.not-empty", folder=str(target)))
    try:
        yield
    except Exception:
        for path in target.iterdir() if existed else [target]:
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()
        raise


def _finish_copy(target: Path, origin: _Origin, settings: bytes) -> None:
    """The settings come last, since they make a folder an office."""
    engines.create_file(target / _ORIGIN)
    _files.write_through(target / _ORIGIN, origin.to_json().encode())
    office_folder.write_settings(target, settings)


def _copy_files(source: Path, settings: Settings, target: Path) -> None:
    """Copy the inbox, and the keys, certificates and schemas that lie inside the office.

    The storage key is left out wherever it lies, so that a backup cannot give away an application.
    """
    inside = _paths_inside(settings)
    if any(target.resolve().is_relative_to((source / path).resolve()) for path in inside):
        raise OfficeError(finding("office.backup-inside", folder=str(target)))
    target.parent.mkdir(parents=True, exist_ok=True)
    target.mkdir(0o770, exist_ok=True)
    with suppress(OSError):  # It is another user's, or the file system has no modes.
        target.chmod(target.stat().st_mode & ~0o007)
    for name in office_folder.FOLDERS:
        _files.make_folder(target / name)
    names = {settings.storage_key, Settings.model_fields["storage_key"].default}
    secrets = [source / f"{name}{suffix}" for name in names for suffix in ("", ".part")]

    def is_secret(path: Path) -> bool:
        return any(key.exists() and path.exists() and key.samefile(path) for key in secrets)

    def left_out(folder: str, names: list[str]) -> list[str]:
        paths = (Path(folder, name) for name in names)
        # A pipe or a socket has no content to copy, and must not stop the backup.
        return [
            path.name
            for path in paths
            if path.name == "done" or is_secret(path) or not (path.is_file() or path.is_dir())
        ]

    def copy(old: str | Path, new: str | Path) -> None:
        # A reply that leaves the inbox meanwhile is in the ledger, which is copied afterwards.
        with suppress(FileNotFoundError):
            _files.copy(Path(old), Path(new))

    for path in inside:
        old, new = source / path, target / path
        if old.is_dir():
            shutil.copytree(old, new, ignore=left_out, copy_function=copy, dirs_exist_ok=True)
        elif old.is_file() and not new.exists() and not is_secret(old):
            new.parent.mkdir(parents=True, exist_ok=True)
            copy(old, new)


def _paths_inside(settings: Settings) -> list[Path]:
    key, trust = settings.key, settings.trust
    named = (
        *("certs", settings.transport.inbox or "inbox", settings.schemas),
        *(key.file, key.certificate, *key.signers),
        *(trust.recipient, *trust.anchors, *trust.producer, *trust.intermediates, *trust.crls),
    )
    paths = {Path(name) for name in named if name}
    return sorted(path for path in paths if not path.anchor and ".." not in path.parts)


def _running_order(authority: str, number: str) -> int:
    for running in range(1, 1000):
        if number == order_number(authority, running):
            return running
    raise LedgerError(finding("office.bad-order-number", value=number))
