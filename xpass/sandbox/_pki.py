"""A throwaway PKI: one CA, and under it the authority and the producer."""

import os
from datetime import datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import NameOID

from xpass._files import create_private
from xpass._report import OfficeError, finding

PRODUCER = "BDR"

_FILES = ("ca.pem", "authority.pem", "authority.key", "producer.pem", "producer.key")
_KEY_BITS = 2048  # quick to make, as every test run needs new ones


def write_pki(certs: Path, authority: str, now: datetime) -> None:
    """Write certificates that hold from a year ago for ten years. The CA's key is not kept."""
    for name in _FILES:
        if (certs / name).exists():
            raise OfficeError(finding("sandbox.exists", file=str(certs / name)))
    certs.mkdir(parents=True, exist_ok=True)
    ca_key = rsa.generate_private_key(65537, _KEY_BITS)
    # Sandboxes differ in name, so that one's certificate is plainly unknown to another.
    ca = _name(f"Sandbox CA {os.urandom(4).hex()}")
    _write(certs / "ca.pem", _certificate(ca, ca_key, ca, ca_key, now))
    for role, name in (("authority", f"Passbehoerde {authority}"), ("producer", PRODUCER)):
        key = rsa.generate_private_key(65537, _KEY_BITS)
        _write(certs / f"{role}.pem", _certificate(_name(name), key, ca, ca_key, now))
        plain = serialization.NoEncryption()
        pem = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, plain
        )
        _write(certs / f"{role}.key", pem, private=True)


def _name(common_name: str) -> x509.Name:
    return x509.Name(
        [
            x509.NameAttribute(NameOID.COUNTRY_NAME, "DE"),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "xpass sandbox - test only"),
            x509.NameAttribute(NameOID.COMMON_NAME, common_name),
        ]
    )


def _certificate(
    subject: x509.Name,
    key: rsa.RSAPrivateKey,
    issuer: x509.Name,
    issuer_key: rsa.RSAPrivateKey,
    now: datetime,
) -> bytes:
    ca = key is issuer_key
    start = now - timedelta(days=366)
    usage = x509.KeyUsage(
        digital_signature=not ca,
        content_commitment=not ca,
        key_encipherment=not ca,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=ca,
        crl_sign=ca,
        encipher_only=False,
        decipher_only=False,
    )
    issued_by = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + timedelta(days=3653))
        .add_extension(x509.BasicConstraints(ca=ca, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(issued_by, critical=False)
        .sign(issuer_key, hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
    )


def _write(path: Path, data: bytes, *, private: bool = False) -> None:
    with os.fdopen(create_private(path), "wb") if private else path.open("xb") as out:
        out.write(data)
