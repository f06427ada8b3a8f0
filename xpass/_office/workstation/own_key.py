"""Opening the office's key, and knowing its certificate while the key is locked.

A PKCS#12 file shows its certificate only to someone with the password, and a card only while it is
plugged in. The ledger remembers the certificate, so that a nightly job can warn before it expires.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress

from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import Certificate, load_pem_x509_certificates

from xpass._office.ordering import signing_rows
from xpass._office.workstation import keys
from xpass._office.workstation.settings import FILE
from xpass._office.workstation.station import Workstation
from xpass._report import KeyAccessError, LedgerError, OfficeError, finding
from xpass.security import Signer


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
    if pem := "".join(each.public_bytes(Encoding.PEM).decode() for each in own):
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
    with station.ledger.read() as book:
        pem = signing_rows.recall_certificates(book, _key_name(station))
    return load_pem_x509_certificates(pem.encode()) if pem else ()


def _remember(station: Workstation, key: str, pem: str) -> None:
    with station.ledger.read() as book:
        if signing_rows.recall_certificates(book, key) == pem:
            return
    with station.ledger.write(wait=False) as book:
        signing_rows.remember_certificates(book, key, pem)


def _key_name(station: Workstation) -> str:
    """Name a key by its file's content, so that a replaced file is not taken for the old one."""
    key = station.settings.key
    if key.module or not key.file:
        return f"token {key.token or ''}/{key.label}"
    with (station.folder / key.file).open("rb") as file:
        return f"file {hashlib.file_digest(file, 'sha256').hexdigest()}"
