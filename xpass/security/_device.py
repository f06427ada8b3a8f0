"""Sessions with one PKCS#11 token. Imported on use, as python-pkcs11 is an extra."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pkcs11
from cryptography.x509 import Certificate
from pkcs11 import MGF, Attribute, Mechanism, ObjectClass, Session, Token, TokenFlag

from xpass._locks import ThreadLock
from xpass._report import KeyAccessError, finding
from xpass.security._algorithms import SignatureAlgorithm
from xpass.security._certificates import parse_certificates

# python-pkcs11 starts a module without locking, and a login is shared by all sessions of a
# process: one thread's logout would end another's.
_TURN = ThreadLock()

_MECHANISMS = {
    "rsa-sha256": (Mechanism.SHA256_RSA_PKCS, None),
    "rsa-pss": (Mechanism.SHA256_RSA_PKCS_PSS, (Mechanism.SHA256, MGF.SHA256, 32)),
    "rsa-sha1": (Mechanism.SHA1_RSA_PKCS, None),
    "ecdsa": (Mechanism.ECDSA, None),  # takes the hash; many tokens have no ECDSA_SHA256
}


@dataclass(frozen=True)
class TokenKey:
    """A private key as its token lists it. ``id`` is hexadecimal."""

    token: str
    label: str
    id: str
    kind: str
    exportable: bool
    certificate: Certificate | None


@dataclass(frozen=True)
class _Stored:
    label: str
    id: str
    certificate: Certificate


class Device:
    """One token and its PIN."""

    def __init__(self, module: str, token: str | None, pin: str | None) -> None:
        self._module = module
        self._name = token
        self._pin = pin or None
        self._pin_refused = False
        self._serial: bytes | None = None

    def list_keys(self) -> list[TokenKey]:
        """Return all private keys."""
        with self._session() as session:
            stored = _stored_certificates(session)
            keys = [_describe(key, stored) for key in _private_keys(session)]
        return sorted(keys, key=lambda key: (key.label, key.id))

    def describe_key(self, name: str) -> tuple[TokenKey, list[Certificate]]:
        """Return one key, and all certificates on the token."""
        with self._session() as session:
            stored = _stored_certificates(session)
            return _describe(_find_key(session, name), stored), [s.certificate for s in stored]

    def sign(self, name: str, data: bytes, algorithm: SignatureAlgorithm) -> bytes:
        """Sign with one key."""
        mechanism, parameters = _MECHANISMS[algorithm]
        if algorithm == "ecdsa":
            data = hashlib.sha256(data).digest()
        with self._session() as session:
            key = _find_key(session, name)
            if not hasattr(key, "sign"):  # the library follows the key's CKA_SIGN
                raise KeyAccessError(finding("key.may-not-sign", key=name))
            again = self._pin if _attribute(key, Attribute.ALWAYS_AUTHENTICATE) else None
            return bytes(key.sign(data, mechanism=mechanism, mechanism_param=parameters, pin=again))

    @contextmanager
    def _session(self) -> Iterator[Session]:
        with _TURN:
            try:
                with self._log_in(self._find_token()) as session:
                    yield session
            except (pkcs11.PinIncorrect, pkcs11.PinInvalid, pkcs11.PinLenRange):
                self._pin_refused = True
                raise KeyAccessError(finding("key.wrong-pin", token=self._name)) from None
            except (pkcs11.PinLocked, pkcs11.PinExpired):
                raise KeyAccessError(finding("key.pin-locked", token=self._name)) from None
            except pkcs11.PKCS11Error as error:
                reason = type(error).__name__
                raise KeyAccessError(
                    finding("key.token-failed", file=self._module, reason=reason)
                ) from error

    def _find_token(self) -> Token:
        try:
            library = pkcs11.lib(self._module)
        except (pkcs11.PKCS11Error, OSError) as error:
            reason = str(error) or type(error).__name__
            raise KeyAccessError(
                finding("key.module-unusable", file=self._module, reason=reason)
            ) from None
        present = [t for t in library.get_tokens() if t.flags & TokenFlag.TOKEN_INITIALIZED]
        # The PIN goes to one token only, and always to the same: it would count against others.
        matching: list[Token] = [
            token
            for token in present
            if self._name in (None, token.label, _serial(token))
            and self._serial in (None, token.serial)
        ]
        if not present:
            raise KeyAccessError(finding("key.no-token", file=self._module))
        if len(matching) != 1:
            tokens = sorted(f"{token.label} ({_serial(token)})" for token in present)
            code = "key.which-token" if matching else "key.token-not-found"
            raise KeyAccessError(finding(code, token=self._name, tokens=tokens))
        self._name, self._serial = matching[0].label, matching[0].serial
        return matching[0]

    def _log_in(self, token: Token) -> Session:
        if self._pin_refused:
            raise pkcs11.PinIncorrect
        pin: object = self._pin
        if pin is None and token.flags & TokenFlag.PROTECTED_AUTHENTICATION_PATH:
            pin = pkcs11.PROTECTED_AUTH
        if pin is None and token.flags & TokenFlag.LOGIN_REQUIRED:
            raise KeyAccessError(finding("key.pin-needed", token=token.label))
        try:
            return token.open(user_pin=pin)
        except pkcs11.UserAlreadyLoggedIn:  # by the program that embeds us
            return token.open()


def _serial(token: Token) -> str:
    return token.serial.decode("ascii", "replace").strip()


def _attribute(item: pkcs11.Object, attribute: Attribute) -> Any:
    """Tokens leave out attributes that the standard calls for."""
    try:
        return item[attribute]
    except (pkcs11.AttributeTypeInvalid, pkcs11.AttributeSensitive):
        return None


def _names(item: pkcs11.Object) -> tuple[str, str]:
    return _attribute(item, Attribute.LABEL) or "", (_attribute(item, Attribute.ID) or b"").hex()


def _private_keys(session: Session) -> list[Any]:
    return list(session.get_objects({Attribute.CLASS: ObjectClass.PRIVATE_KEY}))


def _find_key(session: Session, name: str) -> Any:
    keys = {key: _names(key) for key in _private_keys(session)}
    matching = [key for key, (label, _) in keys.items() if label == name] or [
        key for key, (_, number) in keys.items() if number == name.replace(":", "").lower()
    ]
    if len(matching) != 1:
        listed = sorted(f"{label} ({number})" for label, number in keys.values())
        code = "key.which-key" if matching else "key.key-not-found"
        raise KeyAccessError(finding(code, key=name, keys=listed or "-"))
    return matching[0]


def _stored_certificates(session: Session) -> list[_Stored]:
    items = list(session.get_objects({Attribute.CLASS: ObjectClass.CERTIFICATE}))
    return [
        _Stored(*_names(item), certificate)
        for item in items
        for certificate in parse_certificates(_attribute(item, Attribute.VALUE) or b"")
    ]


def _describe(key: Any, stored: list[_Stored]) -> TokenKey:
    """A key and its certificate share an id, or failing that a label. The latest renewal counts."""
    label, number = _names(key)
    own = [each.certificate for each in stored if number and each.id == number] or [
        each.certificate for each in stored if label and each.label == label
    ]
    return TokenKey(
        token=key.session.token.label,
        label=label,
        id=number,
        kind=key.key_type.name,
        exportable=bool(_attribute(key, Attribute.EXTRACTABLE)),
        certificate=max(own, key=lambda each: each.not_valid_after_utc, default=None),
    )
