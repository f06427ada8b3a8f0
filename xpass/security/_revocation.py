"""Certificate revocation lists from files.

The path library consults a list only for a certificate that names a distribution point, unless
every CA must have one. Here each list that an office holds counts, and none is demanded.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.x509 import Certificate

from xpass._report import TrustError, finding
from xpass.security._certificates import (
    DAMAGED,
    Source,
    describe,
    extension_of,
    file_of,
    read_source,
    spell_name,
)

MAX_LIST_BYTES = 32 * 2**20

_PEM_START = re.compile(rb"(?=-----BEGIN X509 CRL-----)")


@dataclass(frozen=True)
class RevocationList:
    """One list and the file that it came from."""

    crl: x509.CertificateRevocationList
    file: str | None

    def is_from(self, issuer: Certificate) -> bool:
        """Say whether the list claims to be this CA's. A CA may keep its name over a new key."""
        claimed = extension_of(self.crl.extensions, x509.AuthorityKeyIdentifier)
        own = extension_of(issuer.extensions, x509.SubjectKeyIdentifier)
        if claimed and claimed.key_identifier and own and claimed.key_identifier != own.digest:
            return False
        return self.crl.issuer == issuer.subject

    def is_signed_by(self, issuer: Certificate) -> bool:
        """Say whether this CA may sign lists and did sign this one."""
        usage = extension_of(issuer.extensions, x509.KeyUsage)
        if usage and not usage.crl_sign:
            return False
        return self.crl.is_signature_valid(issuer.public_key())  # type: ignore[arg-type]

    def is_stale(self, now: datetime) -> bool:
        """Say whether its successor was due before ``now``."""
        due = self.crl.next_update_utc
        return due is not None and due < now


def read_lists(source: Source) -> list[RevocationList]:
    """Return the lists of a PEM or DER file. One that cannot be relied on is refused."""
    data = read_source(source, TrustError, MAX_LIST_BYTES)
    file = file_of(source)
    try:
        crls = [x509.load_pem_x509_crl(block) for block in _PEM_START.split(data)[1:]]
        crls = crls or [x509.load_der_x509_crl(data)]
        usable = all(_is_understood(crl) for crl in crls)
    except DAMAGED:
        usable = False
    if not usable:
        raise TrustError(finding("trust.crl-unusable", file=file))
    return [RevocationList(crl, file) for crl in crls]


def _is_understood(crl: x509.CertificateRevocationList) -> bool:
    """Delta and indirect lists give their entries another meaning (RFC 5280, section 5.2)."""
    _ = crl.issuer  # parsed on first use
    if isinstance(crl.signature_hash_algorithm, hashes.SHA1 | hashes.MD5):
        return False  # cryptography does not verify these
    scope = extension_of(crl.extensions, x509.IssuingDistributionPoint)
    if scope and scope.indirect_crl:
        return False
    return not any(each.critical and each.value is not scope for each in crl.extensions)


def check_not_revoked(
    certificate: Certificate, issuer: Certificate, lists: Iterable[RevocationList], now: datetime
) -> None:
    """Refuse a revoked certificate, and one whose issuer's lists are forged or all out of date."""
    name = describe(certificate)
    relevant = [each for each in lists if each.is_from(issuer)]
    for each in relevant:
        if not each.is_signed_by(issuer):
            raise TrustError(finding("trust.crl-forged", file=each.file, issuer=describe(issuer)))
        entry = each.crl.get_revoked_certificate_by_serial_number(certificate.serial_number)
        if entry is not None and entry.revocation_date_utc <= now:
            at = entry.revocation_date_utc
            raise TrustError(finding("trust.revoked", file=each.file, certificate=name, at=at))
    if relevant and all(each.is_stale(now) for each in relevant):
        newest = max(relevant, key=lambda each: each.crl.last_update_utc)
        raise TrustError(
            finding(
                "trust.crl-stale",
                file=newest.file,
                certificate=name,
                issuer=spell_name(issuer.subject),
                at=newest.crl.next_update_utc,
            )
        )
