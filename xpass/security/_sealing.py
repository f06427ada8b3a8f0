"""From a written message to the signed and encrypted one (section 1.4 of the specification).

The enveloping signature is written as text around a message that is already canonical. Sealing
has two halves, and the key is needed only between them: ``Unsigned`` gives the bytes to sign, and
then takes the signature.
"""

import hashlib
import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.utils import (
    decode_dss_signature,
    encode_dss_signature,
)
from cryptography.x509 import Certificate

from xpass._report import KeyAccessError, XPassError, finding
from xpass.security._algorithms import (
    DS,
    ECDSA_SCHEME,
    EXCLUSIVE,
    INCLUSIVE,
    MORE,
    MORE_2007,
    RSA_SCHEMES,
    WRAPPER,
    XENC,
    Algorithms,
    SignatureAlgorithm,
    choose_canonicalisation,
    choose_signature,
    is_legacy,
)
from xpass.security._certificates import check_may_sign, der_of, describe, moment
from xpass.security._signers import Signer
from xpass.security._trust import Trust, store_of

_CANONICAL_ROOT = re.compile(rb'<([\w.-]+) xmlns="[^"]+"')
_OBJECT_ID = "TheFirstObject"
_METHODS = {
    "rsa-sha256": f"{MORE}rsa-sha256",
    "rsa-pss": f"{MORE_2007}sha256-rsa-MGF1",
    "ecdsa": f"{MORE}ecdsa-sha256",
    "rsa-sha1": f"{DS}rsa-sha1",
}
_DIGESTS = {"sha256": f"{XENC}sha256", "sha1": f"{DS}sha1"}


@dataclass(frozen=True)
class Parties:
    """The certificates that travel with a signature, the signer's first, and the producer's key."""

    certificates: tuple[Certificate, ...]
    recipient: rsa.RSAPublicKey


def check_parties(
    certificates: Sequence[Certificate], trust: Trust, algorithms: Algorithms, now: datetime | None
) -> Parties:
    """Refuse to seal unless the signer's and the producer's certificates are in good standing."""
    now, legacy, store = moment(now), is_legacy(algorithms), store_of(trust)
    check_own(certificates, now, legacy)
    # The producer judges our chain, so the office need not know its own CA. If it does, a
    # revocation stops the order here, and the intermediates it knows travel along.
    links = store.find_chain(certificates[0], certificates[1:], now, legacy) or ()
    _, recipient = store.choose_recipient(now, legacy)
    return Parties(tuple(dict.fromkeys([*certificates, *links[1:-1]])), recipient)


def check_own(certificates: Sequence[Certificate], now: datetime, legacy: bool) -> None:
    """Refuse a signer that has no certificate, or one that is unfit for signing."""
    if not certificates or not all(isinstance(each, Certificate) for each in certificates):
        raise KeyAccessError(finding("key.signer-without-certificate"))
    check_may_sign(certificates[0], now, legacy)


class Unsigned:
    """A message that waits for its signature. ``data`` is to be signed with ``algorithm``.

    The message is hashed as it is and never parsed. It must equal its own exclusive and inclusive
    canonical form, and its root must declare a default namespace. ``data`` depends only on the
    message, the algorithms and the type of the key. A message in pieces is iterated twice.
    ``signature`` is the last one that has verified, with ECDSA in DER as OpenSSL takes it.
    """

    def __init__(
        self,
        message: bytes | Iterable[bytes],
        certificates: Sequence[Certificate],
        algorithms: Algorithms,
    ) -> None:
        self._pieces = [message] if isinstance(message, bytes) else message
        self._certificates = certificates
        self.signature = b""
        self.algorithm = choose_signature(certificates[0], algorithms)
        inclusive = choose_canonicalisation(algorithms) == "inclusive"
        # Canonicalisation puts these declarations on the top element of a signed part. The
        # inclusive kind also renders the wrapper's default namespace, which the message overrides.
        in_scope = f'xmlns="{WRAPPER}" xmlns:ds="{DS}"' if inclusive else f'xmlns:ds="{DS}"'

        hash_name = "sha1" if self.algorithm == "rsa-sha1" else "sha256"
        digest = hashlib.new(hash_name, f'<ds:Object {in_scope} Id="{_OBJECT_ID}">'.encode())
        for piece in _checked_ends(self._pieces):
            digest.update(piece)
        digest.update(b"</ds:Object>")

        canonicalisation = INCLUSIVE if inclusive else EXCLUSIVE
        self._info = (
            f"{_method('CanonicalizationMethod', canonicalisation)}"
            f"{_method('SignatureMethod', _METHODS[self.algorithm])}"
            f'<ds:Reference URI="#{_OBJECT_ID}">'
            f"<ds:Transforms>{_method('Transform', canonicalisation)}</ds:Transforms>"
            f"{_method('DigestMethod', _DIGESTS[hash_name])}"
            f"{_binary('DigestValue', digest.digest())}"
            "</ds:Reference>"
        )
        self.data = f"<ds:SignedInfo {in_scope}>{self._info}</ds:SignedInfo>".encode()

    def sign(self, signer: Signer) -> Iterator[bytes]:
        """Ask a signer for the signature, and return what ``with_signature`` makes of it."""
        name = describe(self._certificates[0])
        try:
            signature = bytes(signer.sign(self.data, self.algorithm))
        except XPassError:
            raise
        except Exception as error:  # a vendor's signer may raise anything
            reason = f"{type(error).__name__}: {error}"
            raise KeyAccessError(
                finding("key.signer-failed", certificate=name, reason=reason)
            ) from error
        signed = self.with_signature(signature)
        if signed is None:
            raise KeyAccessError(finding("key.mismatch", certificate=name))
        return signed

    def with_signature(self, signature: bytes) -> Iterator[bytes] | None:
        """Return the ``dataSig`` document, or ``None`` if the signature does not verify.

        The document comes in pieces, so that the message in the middle is not copied.
        """
        value = verified(signature, self.data, self._certificates[0], self.algorithm)
        if value is None:
            return None
        self.signature, half = value, len(value) // 2
        if self.algorithm == "ecdsa":
            r, s = int.from_bytes(value[:half]), int.from_bytes(value[half:])
            self.signature = encode_dss_signature(r, s)
        head = (
            f'<dataSig xmlns="{WRAPPER}"><ds:Signature xmlns:ds="{DS}">'
            f"<ds:SignedInfo>{self._info}</ds:SignedInfo>{_binary('SignatureValue', value)}"
            f'{_key_info(self._certificates)}<ds:Object Id="{_OBJECT_ID}">'
        )
        return chain([head.encode()], self._pieces, [b"</ds:Object></ds:Signature></dataSig>"])


def _checked_ends(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Pass the pieces on, and raise unless they begin and end as a canonical message does."""
    first = last = b""
    for last in pieces:
        first = first or last
        yield last
    root = _CANONICAL_ROOT.match(first)
    if not root or not last.endswith(b"</%b>" % root[1]):
        raise ValueError("only the canonical bytes of a message can be sealed")


def _method(name: str, identifier: str) -> str:
    return f'<ds:{name} Algorithm="{identifier}"></ds:{name}>'


def _binary(name: str, value: bytes) -> str:
    return f"<ds:{name}>{b64encode(value).decode()}</ds:{name}>"


def _key_info(certificates: Iterable[Certificate]) -> str:
    listed = "".join(_binary("X509Certificate", der_of(each)) for each in certificates)
    return f"<ds:KeyInfo><ds:X509Data>{listed}</ds:X509Data></ds:KeyInfo>"


def verified(
    value: bytes, data: bytes, certificate: Certificate, algorithm: SignatureAlgorithm
) -> bytes | None:
    """Return a signature in the form that XML Signature uses, if the certificate confirms it."""
    key = certificate.public_key()
    if isinstance(key, ec.EllipticCurvePublicKey):
        width = (key.key_size + 7) // 8
        for r, s in _ecdsa_readings(value, width):
            with suppress(InvalidSignature):
                key.verify(encode_dss_signature(r, s), data, ECDSA_SCHEME)
                return r.to_bytes(width) + s.to_bytes(width)
    elif isinstance(key, rsa.RSAPublicKey):
        with suppress(InvalidSignature):
            key.verify(value, data, *RSA_SCHEMES[algorithm])
            return value
    return None


def _ecdsa_readings(value: bytes, width: int) -> Iterator[tuple[int, int]]:
    """Libraries give DER; tokens, like XML Signature, give r and s side by side."""
    with suppress(ValueError):
        yield decode_dss_signature(value)
    if len(value) == 2 * width:
        yield int.from_bytes(value[:width]), int.from_bytes(value[width:])
