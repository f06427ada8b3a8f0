"""Checking that an office can work: keys, certificates, schema, ledger and folders."""

import os
from collections.abc import Iterator, Sequence

from cryptography.x509 import Certificate

from xpass._ledger import numbers, outgoing, upkeep
from xpass._ledger.schema import authorities, serial_blocks
from xpass._office import keys
from xpass._office.site import Site
from xpass._report import Finding, KeyAccessError, XPassError, finding
from xpass._wire import Schema
from xpass.records._identifiers import MAX_APPLICATIONS
from xpass.security import Signer
from xpass.security._health import check_certificates, read_certificates


def examine(site: Site, signer: Signer | None) -> Iterator[Finding]:
    """Run every check, whatever an earlier one finds."""
    yield from certificates(site, signer)
    for check in (_key_file, _schema, _ledger, _folders):
        try:
            yield from check(site)
        except XPassError as error:
            yield from error.report


def certificates(site: Site, signer: Signer | None) -> list[Finding]:
    """Check our own certificate and the producer's."""
    findings: list[Finding] = []
    own: Sequence[Certificate] = ()
    try:
        own = signer.certificates if signer else _own_certificates(site)
    except XPassError as error:
        findings += error.report
    try:
        trust = keys.load_trust(site.folder, site.settings)
        findings += check_certificates(own, trust, keys.load_algorithms(site.settings), site.now())
    except XPassError as error:
        findings += error.report
    return findings


def _own_certificates(site: Site) -> Sequence[Certificate]:
    """Leave a locked key locked, and never log in to a token: a few wrong PINs would block it."""
    key = site.settings.key
    if not key.module:
        try:
            return keys.load_signer(site.folder, site.settings, None).certificates
        except KeyAccessError as error:
            if not error.needs_secret:
                raise
    return read_certificates(site.folder / key.certificate) if key.certificate else ()


def _key_file(site: Site) -> Iterator[Finding]:
    key = site.settings.key
    if key.file and not key.module and os.name == "posix":
        path = site.folder / key.file
        if path.exists() and path.stat().st_mode & 0o007:
            yield finding("office.key-readable", file=str(path))


def _schema(site: Site) -> list[Finding]:
    Schema(site.folder / site.settings.schemas if site.settings.schemas else None)
    return []


def _ledger(site: Site) -> Iterator[Finding]:
    with site.ledger.read() as book:
        for line in upkeep.damage(book):
            yield finding("ledger.failed", reason=line)
        if book.rows(authorities)[0].backup_of:
            yield finding("ledger.is-backup")
        if queued := outgoing.queued(book):
            yield finding("office.queue", ids=[message.id for message in queued[:10]])
        if book.rows(serial_blocks) and (left := numbers.serials_left(book)) < MAX_APPLICATIONS:
            yield finding("office.few-serials", left=left)


def _folders(site: Site) -> Iterator[Finding]:
    if site.folders is None:
        return
    for folder in (site.folder, site.channel.outbox.folder, site.channel.inbox.folder):
        if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
            yield finding("office.not-writable", file=str(folder))
            return
