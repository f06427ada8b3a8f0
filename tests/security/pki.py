"""Certificates and revocation lists, generated for a test run."""

import itertools
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from xpass.security import FileSigner, Trust

NOW = datetime.now(UTC).replace(microsecond=0)
DAY = timedelta(days=1)

_USAGES = (
    "digital_signature",
    "content_commitment",
    "key_encipherment",
    "data_encipherment",
    "key_agreement",
    "key_cert_sign",
    "crl_sign",
    "encipher_only",
    "decipher_only",
)
_CURVES = {"p256": ec.SECP256R1(), "brainpool": ec.BrainpoolP256R1(), "p192": ec.SECP192R1()}
_serials = itertools.count(0x1000)


@cache
def rsa_key(name, bits=2048):
    """One key a name, as RSA keys are slow to make."""
    return rsa.generate_private_key(65537, bits)


def ec_key(curve="p256"):
    return ec.generate_private_key(_CURVES[curve])


@dataclass(frozen=True)
class Party:
    key: object
    certificate: x509.Certificate

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)

    @property
    def der(self):
        return self.certificate.public_bytes(Encoding.DER)

    @property
    def key_pem(self):
        return self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())

    def files(self, folder: Path, *chain):
        """Write the key, and the certificate followed by a chain. Return the two paths."""
        stem = folder / f"{self.certificate.serial_number:x}"
        key_path, cert_path = stem.with_suffix(".key"), stem.with_suffix(".pem")
        key_path.write_bytes(self.key_pem)
        cert_path.write_bytes(b"".join(party.pem for party in (self, *chain)))
        return key_path, cert_path

    def signer(self, *chain):
        return FileSigner(self.key_pem, b"".join(party.pem for party in (self, *chain)))

    def issue(self, name, key=None, **options):
        return issue(name, key, issuer=self, **options)

    def crl(self, *revoked, at=NOW - DAY, due=NOW + 7 * DAY, signed_by=None, extensions=()):
        builder = x509.CertificateRevocationListBuilder(
            self.certificate.subject, due - 14 * DAY, due
        ).add_extension(_key_identifier(self.key), critical=False)
        for extension in extensions:
            builder = builder.add_extension(extension, critical=True)
        for party in revoked:
            entry = x509.RevokedCertificateBuilder(party.certificate.serial_number, at).build()
            builder = builder.add_revoked_certificate(entry)
        return builder.sign((signed_by or self).key, hashes.SHA256()).public_bytes(Encoding.PEM)


def issue(
    name,
    key=None,
    *,
    issuer=None,
    ca=False,
    usage=...,
    start=NOW - 100 * DAY,
    end=NOW + 365 * DAY,
    path_length=None,
    extensions=(),
):
    """Make a certificate, self-signed without an issuer. ``usage=None`` gives no key usage."""
    key = key or ec_key()
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signing_key = issuer.key if issuer else key
    builder = (
        x509.CertificateBuilder(
            issuer.certificate.subject if issuer else subject,
            subject,
            key.public_key(),
            next(_serials),
            start,
            end,
        )
        .add_extension(x509.BasicConstraints(ca, path_length), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(_key_identifier(signing_key), critical=False)
    )
    if usage is ...:
        usage = ("key_cert_sign", "crl_sign") if ca else ("digital_signature", "key_encipherment")
    if usage is not None:
        flags = {flag: flag in usage for flag in _USAGES}
        builder = builder.add_extension(x509.KeyUsage(**flags), critical=True)
    for extension, critical in extensions:
        builder = builder.add_extension(extension, critical)
    return Party(key, builder.sign(signing_key, hashes.SHA256()))


def _key_identifier(key):
    return x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key())


@cache
def root():
    return issue("Test Root", rsa_key("root"), ca=True, start=NOW - 999 * DAY, end=NOW + 999 * DAY)


@cache
def producer():
    return root().issue("Test Producer", rsa_key("producer"))


@cache
def authority():
    return root().issue("Test Authority", rsa_key("authority"))


def trust(**changes):
    """The trust of an office that knows the root and the producer."""
    return Trust(**{"anchors": [root().pem], "producer": [producer().pem], **changes})
