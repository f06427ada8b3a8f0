"""Opening the office's key, and knowing its certificate while the key is locked.

A PKCS#12 file shows its certificate only to someone with the password, and a card only while it is
plugged in. The ledger remembers the certificate, so that a nightly job can warn before it expires.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress

from cryptography.x509 import Certificate, load_pem_x509_certificates

from xpass._office.workstation import authority, keys
from xpass._office.workstation.settings import FILE
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, KeyAccessError, LedgerError, OfficeError, XPassError, finding
from xpass._store.schema import key_certificates
from xpass._store.transaction import Transaction
from xpass.security import Signer
from xpass.security._certificates import describe, fingerprint, pem_of
from xpass.security._health import check_certificates


def open_signer(station: Workstation, secret: str | None, *, last_try: bool) -> Signer:
    """Open the key that the settings name, and remember a certificate that is locked in with it."""
    if station.settings.receive_only:
        raise OfficeError(finding("transport.receive-only", file=str(station.folder / FILE)))
    signer = keys.load_signer(station.folder, station.settings, secret, last_try=last_try)
    key = station.settings.key
    if key.certificate:
        return signer
    # A card may show its certificate only after a login, and none is made without a typed PIN.
    unasked = key.module and not secret
    own = (
        keys.own_certificates(station.folder, station.settings) if unasked else signer.certificates
    )
    if pem := pem_of(own):
        with suppress(LedgerError, OSError):  # the next opening tries again
            _remember(station, _key_name(station), pem)
    return signer


def known_certificates(station: Workstation) -> Sequence[Certificate]:
    """Return the office's certificates as far as they are known without a password or a PIN."""
    if station.settings.receive_only:
        return ()
    try:
        if readable := keys.own_certificates(station.folder, station.settings):
            return readable
    except KeyAccessError:
        if not station.settings.key.module:  # a card need not be plugged in between orders
            raise
    with station.ledger.read() as tx:
        pem = recall_certificates(tx, _key_name(station))
    try:
        return load_pem_x509_certificates(pem.encode()) if pem else ()
    except ValueError:
        raise LedgerError(finding("damage.certificates")) from None


def _remember(station: Workstation, key: str, pem: str) -> None:
    with station.ledger.read() as tx:
        if recall_certificates(tx, key) == pem:
            return
    with station.ledger.write(wait=False) as tx:
        remember_certificates(tx, key, pem)


def _key_name(station: Workstation) -> str:
    """Name a key by its file's content, so that a replaced file is not taken for the old one."""
    key = station.settings.key
    if key.module or not key.file:
        return f"token {key.token or ''}/{key.label}"
    with (station.folder / key.file).open("rb") as file:
        return f"file {hashlib.file_digest(file, 'sha256').hexdigest()}"


def recall_certificates(tx: Transaction, key: str) -> str | None:
    """Return a key's certificates as PEM, if it has ever been opened."""
    rows = tx.rows(key_certificates, key_certificates.c.key == key)
    return str(rows[0].certificates) if rows else None


def remember_certificates(tx: Transaction, key: str, certificates: str) -> None:
    """Store a key's certificates in place of any earlier ones."""
    tx.delete(key_certificates, key_certificates.c.key == key)
    tx.insert(key_certificates, [{"key": key, "certificates": certificates}])


def certificates(station: Workstation, signer: Signer | None) -> list[Finding]:
    """Check our own certificate, the signers' and the producer's. A locked key stays locked."""
    settings = station.settings
    signers = () if settings.receive_only else settings.key.signers
    listed, findings = keys.read_signers(station.folder, signers)
    with station.ledger.read() as tx:
        withdrawn, elsewhere = authority.withdrawn(tx), set(authority.admitted(tx))
    for one in [*listed]:
        elsewhere.discard(name := fingerprint(one.certificates[0]))
        if name in withdrawn:
            listed.remove(one)
            whose, by = describe(one.certificates[0]), withdrawn[name].declaration
            findings.append(finding("rules.still-listed", file=one.file, certificate=whose, id=by))
    own: Sequence[Certificate] = ()
    try:
        own = signer.certificates if signer else known_certificates(station)
    except XPassError as error:
        findings += error.report
    try:
        findings += check_certificates(
            own,
            keys.load_trust(station.folder, settings),
            keys.load_algorithms(settings),
            station.now(),
            listed=listed,
            needs_listed=bool(signers) and keys.signers_only(settings) and not elsewhere,
        )
    except XPassError as error:
        findings += error.report
    return findings
