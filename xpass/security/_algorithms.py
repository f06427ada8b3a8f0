"""The choice of algorithms, and their identifiers in XML Signature and XML Encryption."""

from dataclasses import dataclass, fields
from typing import Literal, get_args

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.x509 import Certificate

from xpass._report import InputError, KeyAccessError, finding
from xpass.security._certificates import describe

WRAPPER = "http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"
DS = "http://www.w3.org/2000/09/xmldsig#"
DS11 = "http://www.w3.org/2009/xmldsig11#"
XENC = "http://www.w3.org/2001/04/xmlenc#"
XENC11 = "http://www.w3.org/2009/xmlenc11#"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
MORE_2007 = "http://www.w3.org/2007/05/xmldsig-more#"

INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
# Section 1.4 prints this without the final "#", a form that no implementation knows.
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"

RSA_SCHEMES: dict[str, tuple[padding.AsymmetricPadding, hashes.HashAlgorithm]] = {
    "rsa-sha256": (padding.PKCS1v15(), hashes.SHA256()),
    "rsa-pss": (padding.PSS(padding.MGF1(hashes.SHA256()), salt_length=32), hashes.SHA256()),
    "rsa-sha1": (padding.PKCS1v15(), hashes.SHA1()),  # noqa: S303 - legacy-2010 only
}
ECDSA_SCHEME = ec.ECDSA(hashes.SHA256())

SignatureAlgorithm = Literal["rsa-sha256", "rsa-pss", "ecdsa", "rsa-sha1"]
"""What a ``Signer`` is asked for; ``Signer.sign`` defines each."""

_Canonicalisation = Literal["exclusive", "inclusive"]
_Signature = Literal["rsa-sha256", "rsa-pss", "ecdsa"]
_Profile = Literal["default", "legacy-2010"]
_Cipher = Literal["aes256-gcm", "aes256-cbc"]
_KeyTransport = Literal["rsa-oaep", "rsa-1_5"]

_CHOICES = {
    "canonicalisation": get_args(_Canonicalisation),
    "signature": get_args(_Signature),
    "profile": get_args(_Profile),
    "cipher": get_args(_Cipher),
    "key_transport": get_args(_KeyTransport),
}


@dataclass(frozen=True, kw_only=True)
class Algorithms:
    """How messages are signed and encrypted.

    The default profile is exclusive C14N, RSA-SHA256 (ECDSA with an EC key), AES-256-GCM and
    RSA-OAEP. ``legacy-2010`` is the example in section 1.4 of the specification: inclusive C14N,
    RSA-SHA1, AES-256-CBC and RSA 1.5. Only it accepts SHA-1 and 1024-bit keys.
    ``canonicalisation``, ``signature``, ``cipher`` and ``key_transport`` each override the profile.
    """

    canonicalisation: _Canonicalisation | None = None
    signature: _Signature | None = None
    profile: _Profile = "default"
    cipher: _Cipher | None = None
    key_transport: _KeyTransport | None = None

    def __post_init__(self) -> None:
        for setting in fields(self):
            name, value = setting.name, getattr(self, setting.name)
            if value != setting.default and value not in (choices := _CHOICES[name]):
                raise InputError(
                    finding("signature.unknown-setting", setting=name, value=value, choices=choices)
                )


def is_legacy(algorithms: Algorithms) -> bool:
    """Say whether the algorithms of 2010 are used and accepted."""
    return algorithms.profile == "legacy-2010"


def choose_canonicalisation(algorithms: Algorithms) -> _Canonicalisation:
    """Return the canonicalisation that is set, or else that of the profile."""
    return algorithms.canonicalisation or ("inclusive" if is_legacy(algorithms) else "exclusive")


def choose_cipher(algorithms: Algorithms) -> _Cipher:
    """Return the cipher that is set, or else that of the profile."""
    return algorithms.cipher or ("aes256-cbc" if is_legacy(algorithms) else "aes256-gcm")


def choose_key_transport(algorithms: Algorithms) -> _KeyTransport:
    """Return the key transport that is set, or else that of the profile."""
    return algorithms.key_transport or ("rsa-1_5" if is_legacy(algorithms) else "rsa-oaep")


def choose_signature(certificate: Certificate, algorithms: Algorithms) -> SignatureAlgorithm:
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
