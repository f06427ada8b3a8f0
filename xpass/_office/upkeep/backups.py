"""Making a backup of an office, and copying an office folder.

A backup always holds its ledger as a SQLite file, so it can be read with no database server.
"""

import shutil
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal

from xpass import _files
from xpass._models import Stored
from xpass._office.upkeep import copying, restoring, storage_keys
from xpass._office.upkeep import folder as office_folder
from xpass._office.workstation.declarations import declare
from xpass._office.workstation.settings import FILE, LEDGER, Settings
from xpass._office.workstation.station import Workstation
from xpass._report import LedgerError, OfficeError, finding
from xpass._store import engines
from xpass._store.ledger import Ledger
from xpass._store.schema import authorities
from xpass._store.transaction import Transaction

ORIGIN = "origin.json"


class Origin(Stored):
    """The office folder that a backup was made of, and its database unless that was SQLite."""

    format: Literal[1] = 1
    folder: Path | None = None
    database: str | None = None


def backup(station: Workstation, target: Path) -> None:
    """Copy the office. The outbox stays behind: a copy of it would be sent twice."""
    settings = station.settings
    declare(station)  # so that the ledger and the files of the copy agree
    text = (station.folder / FILE).read_bytes()
    if settings.database:
        text = office_folder.settings_with_database(station.folder, None)
    known = origin_of(station.folder)  # A backup of a backup has the same origin.
    origin = Origin(
        folder=known.folder or station.folder, database=known.database or settings.database
    )
    with station.ledger.read() as tx:
        _require_saved_key(tx)
    with filling(target):
        copy_office(station.folder, settings, target)
        copy = Ledger(target / LEDGER, settings.authority, clerk="", clock=station.now, create=True)
        with closing(copy), copy.maintain() as tx:
            if settings.database:
                with station.ledger.read() as original:
                    copying.copy_rows(original, tx)
            _require_saved_key(tx)  # It may have been made or replaced meanwhile.
            require_whole(tx, station.folder)
            restoring.stop_as_backup(tx)
        finish_copy(target, origin, text)


def _require_saved_key(tx: Transaction) -> None:
    """A backup of an older release has no note of an export, and can be copied."""
    if (faults := storage_keys.unsaved(tx)) and not tx.rows(authorities)[0].backup_of:
        raise OfficeError(*faults)


def require_whole(tx: Transaction, folder: Path) -> None:
    """Refuse a damaged copy, and name the folder that it was copied from."""
    for line in engines.damage(tx.connection):
        raise LedgerError(finding("upkeep.file-damaged", file=str(folder / LEDGER), reason=line))


def origin_of(folder: Path) -> Origin:
    """Return what a backup was made of, as far as it says."""
    with suppress(OSError, ValueError):
        return Origin.from_json((folder / ORIGIN).read_bytes())
    return Origin()


@contextmanager
def filling(target: Path) -> Iterator[None]:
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


def finish_copy(target: Path, origin: Origin, settings: bytes) -> None:
    """The settings come last, since they make a folder an office."""
    engines.create_file(target / ORIGIN)
    _files.write_through(target / ORIGIN, origin.to_json().encode())
    office_folder.write_settings(target, settings)


def copy_office(source: Path, settings: Settings, target: Path) -> None:
    """Copy a SQLite ledger, the inbox, and the keys, certificates and schemas inside the office.

    The storage key is left out wherever it lies, so that a backup cannot give away an application.
    So are the files with passwords, or a backup would have a key and what opens it.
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
    secrets += [source / name for name in settings.secret_files]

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
    for path in target.rglob("*"):  # A backup may have been made read-only.
        with suppress(OSError):
            path.chmod(path.stat().st_mode | stat.S_IWUSR)
    if not settings.database:
        copying.copy_file(source / LEDGER, target / LEDGER, settings.authority)


def _paths_inside(settings: Settings) -> list[Path]:
    key, trust = settings.key, settings.trust
    named = (
        *("certs", settings.transport.inbox or "inbox", settings.schemas),
        *(key.file, key.certificate, *key.signers),
        *(trust.recipient, *trust.anchors, *trust.producer, *trust.intermediates, *trust.crls),
    )
    paths = {Path(name) for name in named if name}
    return sorted(path for path in paths if not path.anchor and ".." not in path.parts)
