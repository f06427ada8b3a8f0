"""The one operation that a private key offers, and a key in a file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509 import Certificate

from xpass._report import KeyAccessError, finding
from xpass.security._algorithms import ECDSA_SCHEME, RSA_SCHEMES, SignatureAlgorithm
from xpass.security._certificates import (
    ASN1CRYPTO,
    Source,
    describe,
    file_of,
    holders,
    parse_certificates,
    read_certificates,
    read_source,
    with_issuers,
)

# A PKCS#12 file is an ASN.1 SEQUENCE that begins with the version 3.
_PKCS12 = re.compile(rb"\x30(\x80|\x82..|\x83...)\x02\x01\x03", re.DOTALL)


class Signer(Protocol):
    """A private key, wherever it is kept. Implement these two members to use your own."""

    @property
    def certificates(self) -> Sequence[Certificate]:
        """The key's certificate, then any intermediates, as ``cryptography.x509`` objects."""

    def sign(self, data: bytes, algorithm: SignatureAlgorithm) -> bytes:
        """Hash and sign ``data``, which is under 1 KiB and holds no personal data.

        - ``rsa-sha256``: RSASSA-PKCS1-v1_5 with SHA-256.
        - ``rsa-pss``: RSASSA-PSS with SHA-256, MGF1 with SHA-256 and 32 bytes of salt.
        - ``ecdsa``: ECDSA with SHA-256. Return DER, or r and s at fixed width.
        - ``rsa-sha1``: RSASSA-PKCS1-v1_5 with SHA-1, under ``legacy-2010`` only.

        Only the algorithm that ``Algorithms`` and the key's type select is asked for, once a
        message, in the caller's thread. The result is checked against the certificate. An
        exception reaches the caller as the cause of a ``KeyAccessError``.
        """


class FileSigner:
    """A key in a PEM, DER or PKCS#12 file, given by its path or as bytes.

    ``certificate`` is needed unless the key's file holds it. Either file may add intermediates.
    Of several keys in a PKCS#12 file, that of ``certificate`` is used.
    """

    def __init__(
        self, key: Source, certificate: Source | None = None, *, password: str | None = None
    ) -> None:
        file = file_of(key)
        data = read_source(key, KeyAccessError)
        read = _read_pkcs12 if _PKCS12.match(data) else _read_key
        found, bundled = read(data, password.encode() if password else None, file)
        keys = [k for k in found if isinstance(k, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey)]
        if not keys:
            raise KeyAccessError(finding("key.no-key", file=file))
        named = bundled if certificate is None else read_certificates(certificate)
        if not named:
            raise KeyAccessError(finding("key.no-certificate", file=file))
        # Each certificate that has its key here. A renewed one shares the key of its predecessor.
        pairs = {
            each: key for each in named for key in keys if each.public_key() == key.public_key()
        }
        if not pairs:
            other = describe((holders(named) or named)[0])
            raise KeyAccessError(finding("key.mismatch", file=file, certificate=other))
        own = max(pairs, key=lambda each: each.not_valid_after_utc)
        private = pairs[own]
        if any(each.public_key() != own.public_key() for each in pairs):
            listed = [describe(each) for each in pairs]
            raise KeyAccessError(finding("key.several-keys", file=file, certificates=listed))
        self._key = private
        self._certificates = with_issuers(own, [*bundled, *named])

    @property
    def certificates(self) -> Sequence[Certificate]:
        """The key's certificate, then its intermediates."""
        return self._certificates

    def sign(self, data: bytes, algorithm: SignatureAlgorithm) -> bytes:
        """Sign as ``Signer.sign`` describes."""
        if isinstance(self._key, rsa.RSAPrivateKey):
            return self._key.sign(data, *RSA_SCHEMES[algorithm])
        return self._key.sign(data, ECDSA_SCHEME)


_Contents = tuple[list[PrivateKeyTypes], list[Certificate]]


def _read_pkcs12(data: bytes, password: bytes | None, file: str | None) -> _Contents:
    try:
        private, own, others = pkcs12.load_key_and_certificates(data, password)
    except (ValueError, UnsupportedAlgorithm):
        raise _locked(password, file) from None
    keys = [private] if private else []
    # cryptography has checked the file's integrity and read every certificate, but only one key.
    if len(bags := _key_bags(data)) > 1:
        for bag, encrypted in bags:
            with suppress(ValueError, TypeError, UnsupportedAlgorithm):  # it has another password
                keys.append(
                    serialization.load_der_private_key(bag, password if encrypted else None)
                )
    return keys, [own, *others] if own else others


def _key_bags(data: bytes) -> list[tuple[bytes, bool]]:
    """Return each PKCS#8 key in the open parts of a PKCS#12 file, and whether it is encrypted."""
    with ASN1CRYPTO, suppress(ValueError, TypeError, KeyError):
        from asn1crypto.pkcs12 import Pfx, SafeContents  # type: ignore[import-untyped]

        return [
            (bag["bag_value"].untag().dump(), bag["bag_id"].native != "key_bag")
            for part in Pfx.load(data).authenticated_safe
            if part["content_type"].native == "data"
            for bag in SafeContents.load(part["content"].native)
            if bag["bag_id"].native in ("key_bag", "pkcs8_shrouded_key_bag")
        ]
    return []


def _read_key(data: bytes, password: bytes | None, file: str | None) -> _Contents:
    pem = b"-----BEGIN" in data
    load = serialization.load_pem_private_key if pem else serialization.load_der_private_key
    try:
        private = load(data, None)
    except (ValueError, UnsupportedAlgorithm):
        return [], []
    except TypeError:  # the key is encrypted
        try:
            private = load(data, password)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise _locked(password, file) from None
    return [private], parse_certificates(data)


def _locked(password: bytes | None, file: str | None) -> KeyAccessError:
    code = "key.wrong-password" if password else "key.password-needed"
    return KeyAccessError(finding(code, file=file))
