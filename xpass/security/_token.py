"""A key on a smart card or HSM. The PKCS#11 library is loaded on use."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from cryptography.x509 import Certificate

from xpass._report import KeyAccessError, finding
from xpass.security._algorithms import SignatureAlgorithm
from xpass.security._certificates import FilePath, Source, holders, read_certificates, with_issuers

if TYPE_CHECKING:
    from xpass.security._device import Device
    from xpass.security._token_key import TokenKey


class TokenSigner:
    """A key that never leaves its smart card or HSM. Needs ``xpass[pkcs11]``.

    ``module`` is the maker's PKCS#11 library. ``token`` is the token's label or serial number,
    and may be left out if there is only one. ``key`` is the key's label or hexadecimal id, as
    ``xpass keys`` lists them. ``pin`` may be left out for a reader with its own PIN pad.
    ``certificate`` is needed unless the token holds it.

    Each signature has a session of its own, so the card may be taken out between orders. Threads
    take turns. A ``pin`` is checked at once; a PIN pad asks when there is something to sign.

    A PIN that the token has refused is not tried again, and no PIN is tried if that might be the
    card's last try: the ``KeyAccessError`` then has ``last_try``. Show it to a person, and pass
    the PIN that they enter with ``last_try=True``.
    """

    def __init__(
        self,
        module: FilePath,
        *,
        token: str | None = None,
        key: str,
        pin: str | None = None,
        certificate: Source | None = None,
        last_try: bool = False,
    ) -> None:
        self._attach(_open_device(module, token, pin, last_try=last_try), key, certificate)
        self._chain = self._read_chain(log_in=bool(pin))

    @property
    def certificates(self) -> Sequence[Certificate]:
        """The key's certificate, then its intermediates."""
        self._chain = self._chain or self._read_chain(log_in=False)
        return self._chain

    def sign(self, data: bytes, algorithm: SignatureAlgorithm) -> bytes:
        """Sign as ``Signer.sign`` describes."""
        return self._device.sign(self._key, self.certificates[0], data, algorithm)

    def _attach(self, device: "Device", key: str, certificate: Source | None) -> None:
        self._named = [] if certificate is None else read_certificates(certificate)
        self._device, self._key = device, key
        device.require_ready()

    def _read_chain(self, *, log_in: bool) -> Sequence[Certificate]:
        """Read the certificates. That needs a login only if the token hides the key's own."""
        read = self._device.certificates if log_in else self._device.public_certificates
        found, stored = read(self._key)
        own = next(iter(holders(self._named)), found)
        if own is None and not log_in:
            return self._read_chain(log_in=True)
        if own is None:
            raise KeyAccessError(finding("key.token-no-certificate", key=self._key))
        return with_issuers(own, [*stored, *self._named])


class UnattendedTokenSigner(TokenSigner):
    """A ``TokenSigner`` whose PIN nobody has typed. Making one never logs in."""

    def __init__(
        self,
        module: FilePath,
        *,
        token: str | None,
        key: str,
        pin: str | None,
        certificate: Source | None,
    ) -> None:
        self._attach(_open_device(module, token, pin, stored=True), key, certificate)
        self._chain = ()


def public_certificates(module: FilePath, *, token: str | None, key: str) -> Sequence[Certificate]:
    """Return a key's certificate and intermediates, or nothing if that would need a login."""
    own, stored = _open_device(module, token, None).public_certificates(key)
    return with_issuers(own, stored) if own else ()


def list_token_keys(
    module: FilePath, *, token: str | None, pin: str | None, stored: bool, last_try: bool = False
) -> "list[TokenKey]":
    """Return the private keys of one token. A ``stored`` PIN is one that nobody has typed."""
    return _open_device(module, token, pin, stored=stored, last_try=last_try).list_keys()


def _open_device(
    module: FilePath,
    token: str | None,
    pin: str | None,
    *,
    stored: bool = False,
    last_try: bool = False,
) -> "Device":
    try:
        from xpass.security._device import Device
        from xpass.security._pins import Pin
    except ImportError:
        raise KeyAccessError(finding("office.extra-missing", extra="pkcs11")) from None
    return Device(os.fspath(module), token, Pin(pin or None, stored and bool(pin), last_try))
