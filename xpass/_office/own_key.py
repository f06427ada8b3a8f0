"""Opening the office's key, and knowing its certificate while the key is locked.

A PKCS#12 file shows its certificate only to someone with the password, and a card only while it is
plugged in. The ledger remembers the certificate, so that a nightly job can warn before it expires.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress

from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import Certificate, load_pem_x509_certificates

from xpass._ledger import signings
from xpass._office import keys
from xpass._office.settings import FILE
from xpass._office.site import Site
from xpass._report import KeyAccessError, LedgerError, OfficeError, finding
from xpass.security import Signer


def open_signer(site: Site, secret: str | None, *, last_try: bool) -> Signer:
    """Open the key that the settings name, and remember a certificate that is locked in with it."""
    if site.settings.receive_only:
        raise OfficeError(finding("transport.receive-only", file=str(site.folder / FILE)))
    signer = keys.load_signer(site.folder, site.settings, secret, last_try=last_try)
    key = site.settings.key
    if key.certificate:
        return signer
    # A card may show its certificate only after a login, and none is made without a typed PIN.
    unasked = key.module and not secret
    own = keys.own_certificates(site.folder, site.settings) if unasked else signer.certificates
    if pem := "".join(each.public_bytes(Encoding.PEM).decode() for each in own):
        with suppress(LedgerError, OSError):  # the next opening tries again
            _remember(site, _key_name(site), pem)
    return signer


def known_certificates(site: Site) -> Sequence[Certificate]:
    """Return the office's certificates as far as they are known without a password or a PIN."""
    if site.settings.receive_only:
        return ()
    try:
        if readable := keys.own_certificates(site.folder, site.settings):
            return readable
    except KeyAccessError:
        if not site.settings.key.module:  # a card need not be plugged in between orders
            raise
    with site.ledger.read() as book:
        pem = signings.recall_certificates(book, _key_name(site))
    return load_pem_x509_certificates(pem.encode()) if pem else ()


def _remember(site: Site, key: str, pem: str) -> None:
    with site.ledger.read() as book:
        if signings.recall_certificates(book, key) == pem:
            return
    with site.ledger.write(wait=False) as book:
        signings.remember_certificates(book, key, pem)


def _key_name(site: Site) -> str:
    """Name a key by its file's content, so that a replaced file is not taken for the old one."""
    key = site.settings.key
    if key.module or not key.file:
        return f"token {key.token or ''}/{key.label}"
    with (site.folder / key.file).open("rb") as file:
        return f"file {hashlib.file_digest(file, 'sha256').hexdigest()}"
