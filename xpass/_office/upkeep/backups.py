"""Making a backup of an office, and making a working office of what was restored.

A backup always holds its ledger as a SQLite file, so it can be read with no database server.
"""

import shutil
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Literal

from xpass import _files
from xpass._models import Stored
from xpass._office.upkeep import copying, restoring
from xpass._office.upkeep import folder as office_folder
from xpass._office.upkeep.folder import bookmark_of, open_ledger, system_time
from xpass._office.workstation import settings as office_settings
from xpass._office.workstation.channel import Channel
from xpass._office.workstation.settings import FILE, LEDGER, Settings
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, OfficeError, Severity, finding
from xpass._store import bookmarks, engines, numbers
from xpass._store.bookmarks import Bookmark
from xpass._store.ledger import Ledger
from xpass._store.schema import authorities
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
    _copy_files(station.folder, settings, target)
    if not settings.database:
        copying.copy_file(station.folder / LEDGER, target / LEDGER, settings.authority)
    copy = Ledger(target / LEDGER, settings.authority, clerk="", clock=station.now, create=True)
    with closing(copy), copy.maintain() as tx:
        if settings.database:
            with station.ledger.read() as original:
                copying.copy_rows(original, tx)
        restoring.stop_as_backup(tx)
    known = _origin(station.folder)  # A backup of a backup has the same origin.
    origin = _Origin(
        folder=known.folder or station.folder, database=known.database or settings.database
    )
    engines.create_file(target / _ORIGIN)
    _files.write_through(target / _ORIGIN, origin.to_json().encode())
    office_folder.write_settings(target, text)


def restore(
    source: Path, target: Path, last_order: str | None, last_serial: str | None
) -> tuple[Finding, ...]:
    """Make a working office of a backup, or of an office whose ledger went back in time."""
    settings = office_settings.read(source, {})
    authority = settings.authority
    serial = None if last_serial is None else numbers.running_number(authority, last_serial)
    order = None if last_order is None else _running_order(authority, last_order)
    elsewhere = source.resolve() != target.resolve()
    noticed = _takes_no_booking(source, settings)
    # A folder that was put back whole has an old bookmark too, and cannot notice. Giving a last
    # number says that the caller means it, and is not repeating a restore by mistake.
    if not noticed and (elsewhere or (order is None and serial is None)):
        raise LedgerError(finding("ledger.no-backup"))
    origin = _origin(source)
    original = None if settings.database else _original_in_use(origin, authority)
    if elsewhere:
        _copy_files(source, settings, target)
        if not settings.database:
            copying.copy_file(source / LEDGER, target / LEDGER, authority)
    with closing(open_ledger(target, settings)) as ledger, ledger.write(restoring=True) as tx:
        identity = tx.rows(authorities)[0].identity
        seen = list(_bookmarks(source, origin, target, settings, identity)) if noticed else []
        seen += [original] if original else []
        gap = restoring.restore(
            tx, seen, last_order=order, last_serial=serial, original_goes_on=bool(original)
        )
        held_back = numbers.held_back(tx)
    if elsewhere:
        office_folder.write_settings(target, (source / FILE).read_bytes())
    _files.remove(target / _ORIGIN)
    findings = [finding("office.restored", time=gap.since.astimezone()), *held_back]
    if gap.given_up:
        findings.append(finding("office.blocks-closed"))
    if gap.given_up and serial is not None:
        ranges = numbers.spelt(authority, gap.given_up)
        findings.append(finding("upkeep.last-serial-unconfirmed", ranges=ranges))
    if gap.void_drafts:
        findings.append(finding("upkeep.drafts-void", count=gap.void_drafts))
    if gap.held_applications:
        findings.append(finding("upkeep.tray-held", count=gap.held_applications))
    findings += _unreadable_applications(target, settings)
    if origin.database and not settings.database:
        findings += _return_to_database(target, settings, origin.database)
    return tuple(findings)


def _takes_no_booking(folder: Path, settings: Settings) -> bool:
    if not settings.database and copying.look_into(folder / LEDGER, settings.authority).is_backup:
        return True  # Opening it would change a backup of an older format.
    with closing(open_ledger(folder, settings)) as ledger:
        return ledger.refusal() is not None


def _original_in_use(origin: _Origin, authority: str) -> Bookmark | None:
    """Return how far the backup's database has come, if it answers and has any booking."""
    if origin.database is None:
        return None
    with (
        suppress(LedgerError),
        closing(Ledger(origin.database, authority, clerk="", clock=system_time)) as ledger,
        ledger.read() as tx,
    ):
        reached = bookmarks.current(tx)
        return reached if reached.commit else None
    return None


def _bookmarks(
    source: Path, origin: _Origin, target: Path, settings: Settings, identity: str
) -> Iterator[Bookmark]:
    """Yield what the restored folder remembers, and the backup's origin if it is still there."""
    for folder in dict.fromkeys(filter(None, (source, origin.folder))):
        kept = bookmark_of(folder, settings)
        seen = kept.newest()
        if seen is None or (folder != source and seen.identity != identity):
            continue
        yield seen.replace(shared=seen.shared or kept.was_restored_elsewhere())
        if folder.resolve() != target.resolve():
            kept.note_restore_elsewhere()


def _unreadable_applications(folder: Path, settings: Settings) -> list[Finding]:
    """Warn if the storage key is not there yet. The restore itself has succeeded."""
    from xpass._office.tray import storage_key

    with closing(open_ledger(folder, settings)) as ledger:
        station = Workstation(
            folder, settings, ledger, Channel(folder, settings, None), "", system_time
        )
        return [
            found.replace(severity=Severity.WARNING) for found in storage_key.unreadable(station)
        ]


def _return_to_database(folder: Path, settings: Settings, url: str) -> list[Finding]:
    """Move a restored ledger back into PostgreSQL, unless one is there or nothing answers."""
    try:
        office_folder.move(folder, url)
    except LedgerError as error:
        if copying.look_into(folder / LEDGER, settings.authority).moved_to:
            raise
        reason = error.report.findings[0].code
        return [finding("upkeep.restored-to-file", database=engines.address(url), code=reason)]
    _files.remove(folder / LEDGER)
    return []


def _origin(folder: Path) -> _Origin:
    with suppress(OSError, ValueError):
        return _Origin.from_json((folder / _ORIGIN).read_bytes())
    return _Origin()


def _copy_files(source: Path, settings: Settings, target: Path) -> None:
    """Copy the inbox, and the keys, certificates and schemas that lie inside the office.

    The storage key is left out wherever it lies, so that a backup cannot give away an application.
    """
    if target.exists() and any(target.iterdir()):
        raise OfficeError(finding("office.not-empty", folder=str(target)))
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
