"""One certificate: reading it, naming it, and checking that it is fit for its job."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7
from cryptography.x509 import Certificate

from xpass._locks import ThreadLock
from xpass._report import KeyAccessError, Phrase, TrustError, finding

FilePath = str | os.PathLike[str]
Source = FilePath | bytes
_Extension = TypeVar("_Extension", bound=x509.ExtensionType)

MAX_FILE_BYTES = 2**20
_MAX_NAME = 200
_MIN_EC_BITS = 256

# asn1crypto fills the tables of each of its classes on first use, without a lock. Two threads that
# do so at once leave them wrong, and good certificates then fail for the life of the process.
# Every use of that library holds this lock.
ASN1CRYPTO = ThreadLock()

# What cryptography raises for a damaged certificate or revocation list.
DAMAGED = (
    ValueError,
    TypeError,
    KeyError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)


def file_of(source: Source) -> str | None:
    """Return the name under which findings refer to a source."""
    return None if isinstance(source, bytes) else os.fspath(source)


def read_source(
    source: Source, refusal: type[KeyAccessError | TrustError], limit: int = MAX_FILE_BYTES
) -> bytes:
    """Return the bytes of a key, certificate or revocation list."""
    file = file_of(source)
    if isinstance(source, bytes):
        data = source
    else:
        try:
            with Path(source).open("rb") as stream:
                data = stream.read(limit + 1)
        except OSError as error:
            raise refusal(
                finding("key.file-unreadable", file=file, reason=error.strerror)
            ) from None
    if len(data) > limit:
        raise refusal(finding("key.file-too-large", file=file, limit=limit))
    return data


def read_certificates(source: Source) -> list[Certificate]:
    """Return the certificates of a PEM, DER or PKCS#7 file; there is at least one."""
    certificates = parse_certificates(read_source(source, TrustError))
    if not certificates:
        raise TrustError(finding("trust.no-certificate", file=file_of(source)))
    return certificates


def given_certificates(
    given: Sequence[Certificate | str | bytes] | Certificate | str | bytes,
) -> list[Certificate]:
    """Return certificates that came as objects, PEM text or bytes. Text is never a path."""
    found: list[Certificate] = []
    for each in [given] if isinstance(given, Certificate | str | bytes) else given:
        if isinstance(each, Certificate):
            found += read_certificates(der_of(each))
        elif isinstance(each, str | bytes):
            data = each.encode(errors="replace") if isinstance(each, str) else each
            found += read_certificates(data)
        else:
            raise TrustError(finding("trust.no-certificate"))
    if not found:
        raise TrustError(finding("trust.no-certificate"))
    return found


def parse_certificates(data: bytes) -> list[Certificate]:
    """Return the certificates in these bytes, or none if any of them is damaged."""
    for load in (
        x509.load_pem_x509_certificates,
        lambda der: [x509.load_der_x509_certificate(der)],
        pkcs7.load_pem_pkcs7_certificates,
        pkcs7.load_der_pkcs7_certificates,
    ):
        try:
            return [_parsed_fully(certificate) for certificate in load(data)]
        except DAMAGED:
            continue
    return []


def _parsed_fully(certificate: Certificate) -> Certificate:
    """Touch the parts that cryptography parses on first use, so that none fails later."""
    _ = certificate.subject, certificate.issuer, certificate.extensions, certificate.public_key()
    _ = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    return certificate


def der_of(certificate: Certificate) -> bytes:
    """Return the certificate in its binary form."""
    return certificate.public_bytes(Encoding.DER)


def pem_of(certificates: Iterable[Certificate]) -> str:
    """Return certificates as one PEM text."""
    return "".join(each.public_bytes(Encoding.PEM).decode() for each in certificates)


def fingerprint(certificate: Certificate) -> str:
    """Return the SHA-256 digest by which the ledger knows a certificate."""
    return hashlib.sha256(der_of(certificate)).hexdigest()


def extension_of(extensions: x509.Extensions, kind: type[_Extension]) -> _Extension | None:
    """Return the value of an extension, if it is there."""
    return next((each.value for each in extensions if isinstance(each.value, kind)), None)


def holders(certificates: Sequence[Certificate]) -> list[Certificate]:
    """Return the certificates of a bundle without their CAs.

    A self-made certificate often calls itself a CA, so one counts if there is no other.
    """
    issuers = {each.issuer for each in certificates if each.issuer != each.subject}
    ends = [each for each in certificates if each.subject not in issuers]
    return [each for each in ends if not _is_ca(each)] or ends


def _is_ca(certificate: Certificate) -> bool:
    constraints = extension_of(certificate.extensions, x509.BasicConstraints)
    return constraints is not None and constraints.ca


def with_issuers(own: Certificate, pool: Iterable[Certificate]) -> tuple[Certificate, ...]:
    """Return a certificate followed by its intermediates from the pool, nearest first."""
    by_subject = {each.subject: each for each in pool if each.issuer != each.subject}
    chain = [own]
    while issuer := by_subject.pop(chain[-1].issuer, None):
        chain.append(issuer)
    return tuple(chain)


def spell_name(name: x509.Name) -> str:
    """Return a subject or issuer as one short line. The name may come from an attacker."""
    return _as_a_line(name.rfc4514_string()) or "-"


def _as_a_line(text: str) -> str:
    return "".join(c if c.isprintable() else "\ufffd" for c in text[:_MAX_NAME])


def holder_of(certificate: Certificate) -> str:
    """Return the common name, or else the given name and surname, or else the whole subject."""
    subject, oid = certificate.subject, x509.NameOID
    for kinds in ((oid.COMMON_NAME,), (oid.GIVEN_NAME, oid.SURNAME)):
        parts = (one.value for kind in kinds for one in subject.get_attributes_for_oid(kind)[-1:])
        if name := " ".join(map(str, parts)).strip():
            return _as_a_line(name)
    return spell_name(subject)


def describe(certificate: Certificate) -> Phrase:
    """Name a certificate so that it differs from its own renewal."""
    serial = f"{certificate.serial_number:X}"[:40]
    return Phrase("trust.named", subject=spell_name(certificate.subject), serial=serial)


def min_rsa_bits(legacy: bool) -> int:
    """Return the size of the shortest RSA key that is accepted."""
    return 1024 if legacy else 2048


def moment(now: datetime | None) -> datetime:
    """Return the time of a check in UTC. A naive ``now`` is local time."""
    return datetime.now(UTC) if now is None else now.astimezone(UTC)


def is_current(certificate: Certificate, now: datetime) -> bool:
    """Say whether ``now`` is within the certificate's validity."""
    return certificate.not_valid_before_utc <= now <= certificate.not_valid_after_utc


def check_dates(certificate: Certificate, now: datetime) -> None:
    """Refuse a certificate that is expired or not yet valid."""
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now < start:
        raise TrustError(
            finding("trust.not-yet-valid", certificate=describe(certificate), at=start)
        )
    if now > end:
        raise TrustError(finding("trust.expired", certificate=describe(certificate), at=end))


def check_may_sign(certificate: Certificate, now: datetime, legacy: bool) -> None:
    """Refuse a certificate that is unfit for signing. Without a key usage, any use is allowed."""
    check_dates(certificate, now)
    _check_strength(certificate, legacy)
    usage = extension_of(certificate.extensions, x509.KeyUsage)
    if usage and not (usage.digital_signature or usage.content_commitment):
        raise TrustError(finding("trust.not-for-signing", certificate=describe(certificate)))


def encryption_key(certificate: Certificate, now: datetime, legacy: bool) -> rsa.RSAPublicKey:
    """Return the key to encrypt to, or refuse a certificate that is unfit for that."""
    check_dates(certificate, now)
    _check_strength(certificate, legacy)
    key = certificate.public_key()
    usage = extension_of(certificate.extensions, x509.KeyUsage)
    if not isinstance(key, rsa.RSAPublicKey) or (usage and not usage.key_encipherment):
        raise TrustError(finding("trust.not-for-encrypting", certificate=describe(certificate)))
    return key


def _check_strength(certificate: Certificate, legacy: bool) -> None:
    key = certificate.public_key()
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= min_rsa_bits(legacy):
        return
    if isinstance(key, ec.EllipticCurvePublicKey) and key.key_size >= _MIN_EC_BITS:
        return
    name = describe(certificate)
    raise TrustError(
        finding("trust.weak-key", certificate=name, rsa=min_rsa_bits(legacy), ec=_MIN_EC_BITS)
    )
