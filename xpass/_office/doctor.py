"""Checking that an office can work: keys, certificates, schema, ledger, transport and folders."""

import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from cryptography.x509 import Certificate

from xpass import _files
from xpass._ledger import engines, numbers, outgoing
from xpass._ledger.schema import serial_blocks
from xpass._office import dispatch, keys, own_key, storage_key
from xpass._office import folder as office_folder
from xpass._office.settings import FILE, LEDGER
from xpass._office.site import Site
from xpass._office.transport import DONE, REFUSED
from xpass._report import Finding, Report, XPassError, finding
from xpass._wire import Schema
from xpass.records._identifiers import MAX_APPLICATIONS
from xpass.security import Signer
from xpass.security._health import check_certificates

ANSWER_SECONDS = 15.0
"""How long a folder may take to answer."""

_LEAST_FREE_MIB = 100  # a few full orders, in the ledger and in the outbox


def examine(site: Site, signer: Signer | None) -> Iterator[Finding]:
    """Run every check, whatever an earlier one finds."""
    yield from certificates(site, signer)
    for check in (_key_file, _signers, _schema, _ledger, _storage_key, _transport, _folders):
        try:
            yield from check(site)
        except XPassError as error:
            yield from error.report
        except OSError as error:
            name = None if error.filename is None else str(error.filename)
            yield finding("cli.system", file=name, reason=error.strerror or str(error))


def certificates(site: Site, signer: Signer | None) -> list[Finding]:
    """Check our own certificate and the producer's. A locked key stays locked."""
    findings: list[Finding] = []
    own: Sequence[Certificate] = ()
    try:
        own = signer.certificates if signer else own_key.known_certificates(site)
    except XPassError as error:
        findings += error.report
    try:
        trust = keys.load_trust(site.folder, site.settings)
        findings += check_certificates(own, trust, keys.load_algorithms(site.settings), site.now())
    except XPassError as error:
        findings += error.report
    return findings


def _key_file(site: Site) -> Iterator[Finding]:
    key = site.settings.key
    for name in filter(None, (None if key.module else key.file, site.settings.storage_key)):
        path = site.folder / name
        if path.exists() and _files.open_to_everyone(path):
            yield finding("office.key-readable", file=str(path))


def _signers(site: Site) -> Iterator[Finding]:
    return keys.unreadable_signers(site.folder, site.settings)


def _schema(site: Site) -> list[Finding]:
    Schema(site.folder / site.settings.schemas if site.settings.schemas else None)
    return []


def _ledger(site: Site) -> Iterator[Finding]:
    if not site.settings.database:
        file = site.folder / LEDGER
        if _files.on_network(file):
            yield finding("doctor.ledger-on-share", file=str(file))
        if _files.open_to_everyone(site.folder) and _files.open_to_everyone(file):
            yield finding("doctor.ledger-readable", file=str(file))
    yield from office_folder.examine(site)
    with site.ledger.read() as book:
        for line in engines.damage(book.connection):
            yield finding("ledger.failed", reason=line)
        if queued := outgoing.queued(book):
            yield finding("office.queue", ids=[message.id for message in queued[:10]])
        if book.rows(serial_blocks) and (left := numbers.serials_left(book)) < MAX_APPLICATIONS:
            yield finding("office.few-serials", left=left)


def _storage_key(site: Site) -> list[Finding]:
    return [] if site.settings.receive_only else storage_key.unreadable(site)


def _transport(site: Site) -> Iterator[Finding]:
    named = site.settings.transport
    if named.factory and (named.outbox or named.inbox):
        yield finding("transport.factory-and-folders", file=str(site.folder / FILE))
    lock = site.channel.lock_file()  # this builds a vendor's transport
    if os.access(lock, os.W_OK) and dispatch.sender_is_busy(site.channel):
        yield finding("transport.sender-stuck")


def _folders(site: Site) -> Iterator[Finding]:
    """Try each folder that the office writes to. One that does not answer holds up no other."""
    channel = site.channel
    needed, made_on_use = [site.folder], [channel.outbox.spool]
    if channel.uses_folders:
        needed += [] if site.settings.receive_only else [channel.outbox.folder]
        needed += [channel.inbox.folder]
    faults: list[Finding] = []
    for folder in needed:
        found = _files.BackgroundCall(partial(_try_folder, site, folder)).result(ANSWER_SECONDS)
        faults += [finding("doctor.no-answer", file=str(folder))] if found is None else found
    yield from faults
    if not Report(tuple(faults)).ok:
        return
    if channel.uses_folders:
        made_on_use += [channel.inbox.folder / DONE, channel.inbox.folder / REFUSED]
        yield from _outbox_and_inbox(site)
    for folder in made_on_use:
        if folder.is_dir() or (folder.exists() and folder == channel.outbox.spool):
            yield from _try_writing(site, folder)
    files = [] if site.settings.database else [site.folder / LEDGER]
    for file in (*files, *site.folder.glob(".sending*.lock")):
        if os.access(file, os.R_OK | os.W_OK):
            yield from _sharing(site, file)
        elif file.exists():
            yield finding("doctor.file-not-writable", file=str(file))


def _try_folder(site: Site, folder: Path) -> list[Finding]:
    if faults := _try_writing(site, folder):
        return faults
    own_drive = folder == site.folder or folder.stat().st_dev != site.folder.stat().st_dev
    space = shutil.disk_usage(folder)
    if own_drive and space.total and (free := space.free >> 20) < _LEAST_FREE_MIB:
        return [finding("doctor.little-space", file=str(folder), free=free)]
    return []


def _try_writing(site: Site, folder: Path) -> list[Finding]:
    """Make and delete a file. Asking for the rights would miss access lists and shares."""
    trial = folder / f".{secrets.token_hex(8)}.part"
    try:
        trial.touch()
        _files.remove(trial)
        next(folder.iterdir(), None)
    except OSError:
        return [finding("office.not-writable", file=str(folder))]
    return _sharing(site, folder)


def _sharing(site: Site, path: Path) -> list[Finding]:
    """Find what locks out other clerks, where the office's folder is open to their group."""
    if sys.platform == "win32" or not path.is_relative_to(site.folder):
        return []
    office, own = site.folder.stat(), path.stat()
    if not office.st_mode & stat.S_IWGRP or own.st_mode & stat.S_IWOTH:
        return []
    if own.st_gid == office.st_gid and own.st_mode & stat.S_IWGRP:
        return []
    return [finding("doctor.not-shared", file=str(path))]


def _outbox_and_inbox(site: Site) -> Iterator[Finding]:
    outbox, inbox = site.channel.outbox, site.channel.inbox
    if site.settings.receive_only:
        return
    if outbox.folder.resolve() == inbox.folder.resolve():
        yield finding("transport.same-folder", file=str(site.folder / FILE))
    if not outbox.named and outbox.folder.stat().st_dev != site.folder.stat().st_dev:
        yield finding("office.outbox-elsewhere", file=str(outbox.folder))
