"""The choice of algorithms, for sealing and for what a reply may use."""

from dataclasses import dataclass
from typing import Literal, get_args

from xpass._report import InputError, finding

SignatureAlgorithm = Literal["rsa-sha256", "rsa-pss", "ecdsa", "rsa-sha1"]
"""What a ``Signer`` is asked for; ``Signer.sign`` defines each."""

_Canonicalisation = Literal["exclusive", "inclusive"]
_Signature = Literal["rsa-sha256", "rsa-pss", "ecdsa"]
_Profile = Literal["default", "legacy-2010"]


@dataclass(frozen=True, kw_only=True)
class Algorithms:
    """How messages are signed and encrypted.

    The default profile is exclusive C14N, RSA-SHA256 (ECDSA with an EC key), AES-256-GCM and
    RSA-OAEP. ``legacy-2010`` is the example in section 1.4 of the specification: inclusive C14N,
    RSA-SHA1, AES-256-CBC and RSA 1.5. Only it accepts SHA-1 and 1024-bit keys.
    ``canonicalisation`` and ``signature`` override the profile.
    """

    canonicalisation: _Canonicalisation | None = None
    signature: _Signature | None = None
    profile: _Profile = "default"

    def __post_init__(self) -> None:
        _check_choice("profile", self.profile, get_args(_Profile))
        if self.canonicalisation is not None:
            _check_choice("canonicalisation", self.canonicalisation, get_args(_Canonicalisation))
        if self.signature is not None:
            _check_choice("signature", self.signature, get_args(_Signature))


def is_legacy(algorithms: Algorithms) -> bool:
    """Say whether the algorithms of 2010 are used and accepted."""
    return algorithms.profile == "legacy-2010"


def _check_choice(setting: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(
            finding("signature.unknown-setting", setting=setting, value=value, choices=choices)
        )
