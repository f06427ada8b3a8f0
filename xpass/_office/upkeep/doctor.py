"""Checking that an office can work: keys, certificates, schema, ledger, transport and folders."""

import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from xpass import _files
from xpass._office.exchange import dispatch, outgoing
from xpass._office.tray import storage_key
from xpass._office.upkeep import folder as office_folder
from xpass._office.upkeep import storage_keys
from xpass._office.upkeep.damage import damage
from xpass._office.upkeep.triggers import missing_triggers
from xpass._office.workstation.declarations import declare
from xpass._office.workstation.own_key import certificates
from xpass._office.workstation.secret_files import client_secret
from xpass._office.workstation.settings import FILE, LEDGER
from xpass._office.workstation.station import Workstation
from xpass._office.workstation.transport import DONE, REFUSED
from xpass._report import Finding, Report, XPassError, finding
from xpass._store import engines, numbers
from xpass._store.schema import serial_blocks
from xpass._waiting import BackgroundCall
from xpass._wire import Schema
from xpass.records._identifiers import MAX_APPLICATIONS
from xpass.security import Signer

ANSWER_SECONDS = 15.0
"""How long a folder may take to answer."""

_LEAST_FREE_MIB = 100  # a few full orders, in the ledger and in the outbox


def examine(station: Workstation, signer: Signer | None) -> Iterator[Finding]:
    """Run every check, whatever an earlier one finds."""
    declare(station)
    yield from certificates(station, signer)
    of_the_ledger = (_ledger, missing_triggers, _storage_key, damage)
    for check in (_key_file, _login, _schema, *of_the_ledger, _transport, _folders):
        try:
            yield from check(station)
        except XPassError as error:
            yield from error.report
        except OSError as error:
            name = None if error.filename is None else str(error.filename)
            yield finding("cli.system", file=name, reason=error.strerror or str(error))


def _key_file(station: Workstation) -> Iterator[Finding]:
    key = station.settings.key
    keys = (None if key.module else key.file, station.settings.storage_key)
    for name in filter(None, (*keys, *station.settings.secret_files)):
        path = station.folder / name
        if path.exists() and _files.open_to_everyone(path):
            yield finding("office.key-readable", file=str(path))


def _login(station: Workstation) -> list[Finding]:
    if station.settings.login:
        client_secret(station.folder, station.settings.login)
    return []


def _schema(station: Workstation) -> list[Finding]:
    Schema(station.folder / station.settings.schemas if station.settings.schemas else None)
    return []


def _ledger(station: Workstation) -> Iterator[Finding]:
    if not station.settings.database:
        file = station.folder / LEDGER
        if _files.on_network(file):
            yield finding("doctor.ledger-on-share", file=str(file))
        if _files.open_to_everyone(station.folder) and _files.open_to_everyone(file):
            yield finding("doctor.ledger-readable", file=str(file))
    yield from office_folder.examine(station)
    with station.ledger.read() as tx:
        for line in engines.damage(tx.connection):
            yield finding("upkeep.file-damaged", file=str(station.folder / LEDGER), reason=line)
        if queued := outgoing.queued(tx):
            yield finding("office.queue", ids=[message.id for message in queued[:10]])
        if tx.rows(serial_blocks) and (left := numbers.serials_left(tx)) < MAX_APPLICATIONS:
            yield finding("office.few-serials", left=left)


def _storage_key(station: Workstation) -> list[Finding]:
    with station.ledger.read() as tx:
        unsaved = storage_keys.unsaved(tx)
    return unsaved + ([] if station.settings.receive_only else storage_key.unreadable(station))


def _transport(station: Workstation) -> Iterator[Finding]:
    named = station.settings.transport
    if named.factory and (named.outbox or named.inbox):
        yield finding("transport.factory-and-folders", file=str(station.folder / FILE))
    lock = station.channel.lock_file()  # this builds a vendor's transport
    if os.access(lock, os.W_OK) and dispatch.sender_is_busy(station.channel):
        yield finding("transport.sender-stuck")


def _folders(station: Workstation) -> Iterator[Finding]:
    """Try each folder that the office writes to. One that does not answer holds up no other."""
    channel = station.channel
    needed, made_on_use = [station.folder], [channel.outbox.spool]
    if channel.uses_folders:
        needed += [] if station.settings.receive_only else [channel.outbox.folder]
        needed += [channel.inbox.folder]
    faults: list[Finding] = []
    for folder in needed:
        found = BackgroundCall(partial(_try_folder, station, folder)).result(ANSWER_SECONDS)
        faults += [finding("doctor.no-answer", file=str(folder))] if found is None else found
    yield from faults
    if not Report(tuple(faults)).ok:
        return
    if channel.uses_folders:
        made_on_use += [channel.inbox.folder / DONE, channel.inbox.folder / REFUSED]
        yield from _outbox_and_inbox(station)
    for folder in made_on_use:
        if folder.is_dir() or (folder.exists() and folder == channel.outbox.spool):
            yield from _try_writing(station, folder)
    files = [] if station.settings.database else [station.folder / LEDGER]
    for file in (*files, *station.folder.glob(".sending*.lock")):
        if os.access(file, os.R_OK | os.W_OK):
            yield from _sharing(station, file)
        elif file.exists():
            yield finding("doctor.file-not-writable", file=str(file))


def _try_folder(station: Workstation, folder: Path) -> list[Finding]:
    if faults := _try_writing(station, folder):
        return faults
    own_drive = folder == station.folder or folder.stat().st_dev != station.folder.stat().st_dev
    space = shutil.disk_usage(folder)
    if own_drive and space.total and (free := space.free >> 20) < _LEAST_FREE_MIB:
        return [finding("doctor.little-space", file=str(folder), free=free)]
    return []


def _try_writing(station: Workstation, folder: Path) -> list[Finding]:
    """Make and delete a file. Asking for the rights would miss access lists and shares."""
    trial = folder / f".{secrets.token_hex(8)}.part"
    try:
        trial.touch()
        _files.remove(trial)
        next(folder.iterdir(), None)
    except OSError:
        return [finding("office.not-writable", file=str(folder))]
    return _sharing(station, folder)


def _sharing(station: Workstation, path: Path) -> list[Finding]:
    """Find what locks out other clerks, where the office's folder is open to their group."""
    if sys.platform == "win32" or not path.is_relative_to(station.folder):
        return []
    office, own = station.folder.stat(), path.stat()
    if not office.st_mode & stat.S_IWGRP or own.st_mode & stat.S_IWOTH:
        return []
    if own.st_gid == office.st_gid and own.st_mode & stat.S_IWGRP:
        return []
    return [finding("doctor.not-shared", file=str(path))]


def _outbox_and_inbox(station: Workstation) -> Iterator[Finding]:
    outbox, inbox = station.channel.outbox, station.channel.inbox
    if station.settings.receive_only:
        return
    if outbox.folder.resolve() == inbox.folder.resolve():
        yield finding("transport.same-folder", file=str(station.folder / FILE))
    if not outbox.named and outbox.folder.stat().st_dev != station.folder.stat().st_dev:
        yield finding("office.outbox-elsewhere", file=str(outbox.folder))
