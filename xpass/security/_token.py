"""A key on a smart card or HSM. The PKCS#11 library is loaded on use."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cryptography.x509 import Certificate

from xpass._report import KeyAccessError, finding
from xpass.security._algorithms import SignatureAlgorithm
from xpass.security._certificates import (
    FilePath,
    Source,
    describe,
    holders,
    read_certificates,
    with_issuers,
)

if TYPE_CHECKING:
    from xpass.security._device import Device, TokenKey


class TokenSigner:
    """A key that never leaves its smart card or HSM. Needs ``xpass[pkcs11]``.

    ``module`` is the maker's PKCS#11 library. ``token`` is the token's label or serial number,
    and may be left out if there is only one. ``key`` is the key's label or hexadecimal id, as
    ``xpass keys`` lists them. ``pin`` may be left out for a reader with its own PIN pad.
    ``certificate`` is needed unless the token holds it.

    Each signature has a session of its own, so the card may be taken out between orders. Threads
    take turns. A PIN that the token has refused is never tried again.
    """

    def __init__(
        self,
        module: FilePath,
        *,
        token: str | None = None,
        key: str,
        pin: str | None = None,
        certificate: Source | None = None,
    ) -> None:
        named = [] if certificate is None else read_certificates(certificate)
        self._device = _open_device(module, token, pin)
        self._key = key
        found, stored = self._device.describe_key(key)
        own = next(iter(holders(named)), found.certificate)
        if own is None:
            raise KeyAccessError(finding("key.token-no-certificate", key=key))
        self._is_elliptic = found.kind == "EC"
        self._certificates = with_issuers(own, [*stored, *named])

    @property
    def certificates(self) -> Sequence[Certificate]:
        """The key's certificate, then its intermediates."""
        return self._certificates

    def sign(self, data: bytes, algorithm: SignatureAlgorithm) -> bytes:
        """Sign as ``Signer.sign`` describes."""
        if self._is_elliptic != (algorithm == "ecdsa"):  # a module may crash on being asked
            name = describe(self._certificates[0])
            raise KeyAccessError(finding("key.mismatch", certificate=name))
        return self._device.sign(self._key, data, algorithm)


def list_token_keys(
    module: FilePath, *, token: str | None = None, pin: str | None = None
) -> "list[TokenKey]":
    """Return the private keys of one token."""
    return _open_device(module, token, pin).list_keys()


def _open_device(module: FilePath, token: str | None, pin: str | None) -> "Device":
    try:
        from xpass.security._device import Device
    except ImportError:
        raise KeyAccessError(finding("office.extra-missing", extra="pkcs11")) from None
    return Device(os.fspath(module), token, pin)
