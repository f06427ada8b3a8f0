"""The enveloping signature of section 1.4, written around a message that is already canonical."""

import hashlib
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.utils import (
    decode_dss_signature,
    encode_dss_signature,
)
from cryptography.x509 import Certificate

from xpass._report import KeyAccessError, XPassError, finding
from xpass.security._algorithms import Algorithms, SignatureAlgorithm, is_legacy
from xpass.security._certificates import der_of, describe
from xpass.security._identifiers import DS, EXCLUSIVE, INCLUSIVE, MORE, MORE_2007, WRAPPER, XENC
from xpass.security._signers import ECDSA_SCHEME, RSA_SCHEMES, Signer

_OBJECT_ID = "TheFirstObject"
_METHODS = {
    "rsa-sha256": f"{MORE}rsa-sha256",
    "rsa-pss": f"{MORE_2007}sha256-rsa-MGF1",
    "ecdsa": f"{MORE}ecdsa-sha256",
    "rsa-sha1": f"{DS}rsa-sha1",
}
_DIGESTS = {"sha256": f"{XENC}sha256", "sha1": f"{DS}sha1"}


def choose_algorithm(certificate: Certificate, algorithms: Algorithms) -> SignatureAlgorithm:
    """Return the signature algorithm for this key, or refuse a setting that the key cannot do."""
    is_rsa = isinstance(certificate.public_key(), rsa.RSAPublicKey)
    if algorithms.signature is None:
        if not is_rsa:
            return "ecdsa"
        return "rsa-sha1" if is_legacy(algorithms) else "rsa-sha256"
    if is_rsa == (algorithms.signature == "ecdsa"):
        name = describe(certificate)
        raise KeyAccessError(
            finding("key.wrong-algorithm", certificate=name, algorithm=algorithms.signature)
        )
    return algorithms.signature


def sign_message(
    message: bytes, signer: Signer, certificates: Sequence[Certificate], algorithms: Algorithms
) -> tuple[bytes, bytes, bytes]:
    """Return the ``dataSig`` document in three pieces, with the message uncopied in the middle."""
    algorithm = choose_algorithm(certificates[0], algorithms)
    inclusive = algorithms.canonicalisation == "inclusive" or (
        algorithms.canonicalisation is None and is_legacy(algorithms)
    )
    # What canonicalisation puts on the top element of a signed part. The inclusive kind also
    # renders the wrapper's default namespace; the message overrides that with its own.
    in_scope = f'xmlns="{WRAPPER}" xmlns:ds="{DS}"' if inclusive else f'xmlns:ds="{DS}"'

    hash_name = "sha1" if algorithm == "rsa-sha1" else "sha256"
    digest = hashlib.new(hash_name, f'<ds:Object {in_scope} Id="{_OBJECT_ID}">'.encode())
    digest.update(message)
    digest.update(b"</ds:Object>")

    canonicalisation = INCLUSIVE if inclusive else EXCLUSIVE
    info = (
        f"{_method('CanonicalizationMethod', canonicalisation)}"
        f"{_method('SignatureMethod', _METHODS[algorithm])}"
        f'<ds:Reference URI="#{_OBJECT_ID}">'
        f"<ds:Transforms>{_method('Transform', canonicalisation)}</ds:Transforms>"
        f"{_method('DigestMethod', _DIGESTS[hash_name])}"
        f"{_binary('DigestValue', digest.digest())}"
        "</ds:Reference>"
    )
    signed = f"<ds:SignedInfo {in_scope}>{info}</ds:SignedInfo>".encode()
    value = _signature_value(signed, signer, certificates[0], algorithm)
    head = (
        f'<dataSig xmlns="{WRAPPER}"><ds:Signature xmlns:ds="{DS}">'
        f"<ds:SignedInfo>{info}</ds:SignedInfo>{_binary('SignatureValue', value)}"
        f'{_key_info(certificates)}<ds:Object Id="{_OBJECT_ID}">'
    )
    return head.encode(), message, b"</ds:Object></ds:Signature></dataSig>"


def _method(name: str, identifier: str) -> str:
    return f'<ds:{name} Algorithm="{identifier}"></ds:{name}>'


def _binary(name: str, value: bytes) -> str:
    return f"<ds:{name}>{b64encode(value).decode()}</ds:{name}>"


def _key_info(certificates: Iterable[Certificate]) -> str:
    listed = "".join(_binary("X509Certificate", der_of(each)) for each in certificates)
    return f"<ds:KeyInfo><ds:X509Data>{listed}</ds:X509Data></ds:KeyInfo>"


def _signature_value(
    data: bytes, signer: Signer, certificate: Certificate, algorithm: SignatureAlgorithm
) -> bytes:
    """Ask the signer, and let only a signature pass that its certificate confirms."""
    name = describe(certificate)
    try:
        value = bytes(signer.sign(data, algorithm))
    except XPassError:
        raise
    except Exception as error:  # a vendor's signer may raise anything
        reason = f"{type(error).__name__}: {error}"
        raise KeyAccessError(
            finding("key.signer-failed", certificate=name, reason=reason)
        ) from error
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
    raise KeyAccessError(finding("key.mismatch", certificate=name))


def _ecdsa_readings(value: bytes, width: int) -> Iterator[tuple[int, int]]:
    """Libraries give DER; tokens, like XML Signature, give r and s side by side."""
    with suppress(ValueError):
        yield decode_dss_signature(value)
    yield int.from_bytes(value[:width]), int.from_bytes(value[width:])
