"""Reading certificates, and naming them in a message."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7
from cryptography.x509 import Certificate

from xpass._report import KeyAccessError, Phrase, TrustError, finding

FilePath = str | os.PathLike[str]
Source = FilePath | bytes
_Extension = TypeVar("_Extension", bound=x509.ExtensionType)

MAX_FILE_BYTES = 2**20
_MAX_NAME = 200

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
    """Return a subject or issuer as one short line. A stranger may have chosen it."""
    line = "".join(c if c.isprintable() else "\ufffd" for c in name.rfc4514_string()[:_MAX_NAME])
    return line or "-"


def describe(certificate: Certificate) -> Phrase:
    """Name a certificate so that it differs from its own renewal."""
    serial = f"{certificate.serial_number:X}"[:40]
    return Phrase("trust.named", subject=spell_name(certificate.subject), serial=serial)
