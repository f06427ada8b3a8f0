"""Making, copying and restoring an office folder."""

import shutil
from collections.abc import Callable, Mapping
from contextlib import closing
from datetime import datetime
from pathlib import Path

from xpass._ledger import Ledger, numbers, upkeep
from xpass._office import settings as office_settings
from xpass._office.files import write_through
from xpass._office.settings import FILE, LEDGER, Settings
from xpass._office.site import Site
from xpass._report import Finding, LedgerError, OfficeError, finding
from xpass.records import order_number

_FOLDERS = ("outbox", "inbox", "certs")


def open_ledger(
    folder: Path,
    settings: Settings,
    clerk: str,
    clock: Callable[[], datetime],
    *,
    new: bool = False,
) -> Ledger:
    """Open the ledger that the settings name."""
    location = settings.database or folder / LEDGER
    return Ledger(location, settings.authority, clerk=clerk, clock=clock, create=new)


def create(folder: Path, values: Mapping[str, str | bool | None]) -> None:
    """Make an office. Its settings come last, so a failed attempt can be repeated."""
    if (folder / FILE).exists():
        raise OfficeError(finding("office.exists", folder=str(folder)))
    text = office_settings.first_text(values)
    settings = office_settings.parse(text, None, {})
    folder.mkdir(parents=True, exist_ok=True)
    open_ledger(folder, settings, "", _system_time, new=True).close()
    for name in _FOLDERS:
        (folder / name).mkdir(exist_ok=True)
    if settings.sandbox and not (folder / "certs/ca.pem").exists():
        from xpass.sandbox import Producer

        Producer.create(folder, settings.authority)
    write_through(folder / FILE, text.encode())


def backup(site: Site, target: Path) -> None:
    """Copy the office. The outbox stays behind: a copy of it would be sent twice."""
    _copy(site.folder, site.settings, target)
    ledger = open_ledger(target, site.settings, site.clerk, site.now)
    with closing(ledger), ledger.write(restoring=True) as book:
        upkeep.mark_as_backup(book)
    shutil.copy2(site.folder / FILE, target / FILE)


def restore(
    source: Path, target: Path, last_order: str | None, last_serial: str | None
) -> tuple[Finding, ...]:
    """Make a working office of a backup, in another folder or in its own."""
    settings = office_settings.read(source, {})
    authority = settings.authority
    serial = None if last_serial is None else numbers.running_number(authority, last_serial)
    order = None if last_order is None else _running_order(authority, last_order)
    with closing(open_ledger(source, settings, "", _system_time)) as ledger, ledger.read() as book:
        taken, had_serials = upkeep.backup_time(book), numbers.serials_left(book)
    elsewhere = source.resolve() != target.resolve()
    if elsewhere:
        _copy(source, settings, target)
    ledger = open_ledger(target, settings, "", _system_time)
    with closing(ledger), ledger.write(restoring=True) as book:
        upkeep.restore(book, last_order=order, last_serial=serial)
    if elsewhere:
        shutil.copy2(source / FILE, target / FILE)
    gap = finding("office.restored", time=taken.astimezone())
    return (gap, finding("office.blocks-closed")) if had_serials and serial is None else (gap,)


def _copy(source: Path, settings: Settings, target: Path) -> None:
    """Copy all but the settings, which make the copy an office once it is whole."""
    if settings.database:
        raise OfficeError(finding("office.backup-postgres"))
    if target.exists() and any(target.iterdir()):
        raise OfficeError(finding("office.not-empty", folder=str(target)))
    key, trust = settings.key, settings.trust
    named = (key.file, key.certificate, trust.recipient, settings.schemas, *trust.anchors)
    paths = (*named, *trust.producer, *trust.intermediates, *trust.crls, "certs", "inbox")
    inside = {Path(p) for p in paths if p and not Path(p).anchor and ".." not in Path(p).parts}
    if any(target.resolve().is_relative_to((source / path).resolve()) for path in inside):
        raise OfficeError(finding("office.backup-inside", folder=str(target)))
    for name in _FOLDERS:
        (target / name).mkdir(parents=True, exist_ok=True)
    # The inbox first: a reply that leaves it meanwhile is then in the ledger.
    for path in sorted(inside):
        if (source / path).is_dir():
            skipped = shutil.ignore_patterns("done")
            shutil.copytree(source / path, target / path, ignore=skipped, dirs_exist_ok=True)
        elif (source / path).is_file() and not (target / path).exists():
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source / path, target / path)
    upkeep.copy(source / LEDGER, target / LEDGER)


def _running_order(authority: str, number: str) -> int:
    for running in range(1, 1000):
        if number == order_number(authority, running):
            return running
    raise LedgerError(finding("office.bad-order-number", value=number))


def _system_time() -> datetime:
    return datetime.now().astimezone()
