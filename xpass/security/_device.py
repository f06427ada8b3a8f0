"""Sessions with one PKCS#11 token. Imported on use, as python-pkcs11 is an extra."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pkcs11
from cryptography.x509 import Certificate
from pkcs11 import MGF, Attribute, Mechanism, ObjectClass, Session, Token, TokenFlag

from xpass._locks import ThreadLock
from xpass._report import KeyAccessError, finding
from xpass.security._algorithms import SignatureAlgorithm
from xpass.security._certificates import describe, parse_certificates, spell_name
from xpass.security._modules import started
from xpass.security._pin_pad import sign_after_pad
from xpass.security._pins import Counter, Pin, Refusals
from xpass.security._token_key import TokenKey

# python-pkcs11 starts a module without locking, and a login is shared by all sessions of a
# process: one thread's logout would end another's.
_TURN = ThreadLock()

_WRONG_PIN = (pkcs11.PinIncorrect, pkcs11.PinInvalid, pkcs11.PinLenRange)
_MECHANISMS = {
    "rsa-sha256": (Mechanism.SHA256_RSA_PKCS, None),
    "rsa-pss": (Mechanism.SHA256_RSA_PKCS_PSS, (Mechanism.SHA256, MGF.SHA256, 32)),
    "rsa-sha1": (Mechanism.SHA1_RSA_PKCS, None),
    "ecdsa": (Mechanism.ECDSA, None),  # takes the hash; many tokens have no ECDSA_SHA256
}


@dataclass(frozen=True)
class _StoredCertificate:
    label: str
    id: str
    certificate: Certificate


class Device:
    """One token and its PIN."""

    def __init__(self, module: str, token: str | None, pin: Pin) -> None:
        # A bare name is left to the system's search. A path outlasts a change of directory.
        self._module = module if Path(module).name == module else str(Path(module).absolute())
        self._name = token
        self._pin = pin
        self._pin_refused = False
        self._serial: bytes | None = None

    def require_ready(self) -> None:
        """Refuse, without logging in, unless the token is there and its PIN may be tried."""
        with self._turn():
            self._require_ready(self._find_token())

    def public_certificates(self, name: str) -> tuple[Certificate | None, list[Certificate]]:
        """Return a key's certificate and all others, as far as they show without a login."""
        with self._turn(), self._find_token().open() as session:
            stored = _stored_certificates(session)
            kinds = (ObjectClass.PRIVATE_KEY, ObjectClass.PUBLIC_KEY)
            seen = [{_names(key) for key in _objects(session, kind)} for kind in kinds]
        # Most tokens hide a private key. Its public half or its certificate bears its names too.
        for names in (*seen, {(each.label, each.id) for each in stored}):
            if matching := _named(list(names), name):
                own = _certificate_of(*matching[0], stored) if len(matching) == 1 else None
                return own, [each.certificate for each in stored]
        return None, [each.certificate for each in stored]

    def certificates(self, name: str) -> tuple[Certificate | None, list[Certificate]]:
        """Log in, and return a key's certificate and all others on the token."""
        with self._session() as session:
            stored = _stored_certificates(session)
            own = _certificate_of(*_names(_find_key(session, name)), stored)
        return own, [each.certificate for each in stored]

    def list_keys(self) -> list[TokenKey]:
        """Log in, and return all private keys."""
        with self._session() as session:
            stored = _stored_certificates(session)
            keys = [_describe(key, stored) for key in _private_keys(session)]
        return sorted(keys, key=lambda key: (key.label, key.id))

    def sign(
        self, name: str, certificate: Certificate, data: bytes, algorithm: SignatureAlgorithm
    ) -> bytes:
        """Log in, and sign with one key."""
        mechanism, parameters = _MECHANISMS[algorithm]
        if algorithm == "ecdsa":
            data = hashlib.sha256(data).digest()
        with self._session() as session:
            key = _find_key(session, name)
            # A module may crash if it is asked for a mechanism of another type of key.
            if (key.key_type == pkcs11.KeyType.EC) != (algorithm == "ecdsa"):
                raise KeyAccessError(finding("key.mismatch", certificate=describe(certificate)))
            if not hasattr(key, "sign"):  # the library follows the key's CKA_SIGN
                raise KeyAccessError(finding("key.may-not-sign", key=name))
            asks_again = _attribute(key, Attribute.ALWAYS_AUTHENTICATE)
            if asks_again and self._uses_pad(session.token):
                handle = key.session.handle
                return sign_after_pad(
                    self._module, handle, key.handle, mechanism, parameters or (), data
                )
            again = self._pin.value if asks_again else None
            return bytes(key.sign(data, mechanism=mechanism, mechanism_param=parameters, pin=again))

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Give one thread the module, and turn the module's errors into findings."""
        with _TURN:
            try:
                yield
            except _WRONG_PIN:
                raise KeyAccessError(finding("key.wrong-pin", token=self._name)) from None
            except (pkcs11.PinLocked, pkcs11.PinExpired):
                raise KeyAccessError(finding("key.pin-locked", token=self._name)) from None
            except pkcs11.FunctionCancelled:
                raise KeyAccessError(finding("key.pin-cancelled", token=self._name)) from None
            except pkcs11.PKCS11Error as error:
                reason = " ".join((type(error).__name__, str(error))).strip()
                raise KeyAccessError(
                    finding("key.token-failed", file=self._module, reason=reason)
                ) from error

    @contextmanager
    def _session(self) -> Iterator[Session]:
        """Log in once, and note whether the token took the PIN."""
        with self._turn():
            token = self._find_token()
            refusals = Refusals(token.label, token.serial)
            with nullcontext() if self._uses_pad(token) else refusals.turn():
                token = self._find_token()  # another process may have used a try in the meantime
                self._require_ready(token)
                pin, counter = self._pin, _counter(token)
                self._pin = replace(pin, last_try=False)  # a person's consent covers one try
                try:
                    session, logged_in = self._log_in(token)
                    with session:
                        if logged_in:
                            refusals.note_accepted(pin, counter)
                        yield session
                except _WRONG_PIN:
                    self._pin_refused = pin.value is not None
                    after = counter
                    with suppress(KeyAccessError, pkcs11.PKCS11Error):  # the card may be gone
                        after = _counter(self._find_token())
                    refusals.note_refused(pin, counter, after)
                    raise

    def _uses_pad(self, token: Token) -> bool:
        has_pad = token.flags & TokenFlag.PROTECTED_AUTHENTICATION_PATH
        return self._pin.value is None and bool(has_pad)

    def _require_ready(self, token: Token) -> None:
        if token.flags & TokenFlag.USER_PIN_LOCKED:
            raise pkcs11.PinLocked
        if self._pin_refused:
            raise pkcs11.PinIncorrect
        if self._uses_pad(token):  # the reader asks a person for each try
            return
        if self._pin.value is not None or token.flags & TokenFlag.LOGIN_REQUIRED:
            Refusals(token.label, token.serial).require_safe(self._pin, _counter(token))
            if self._pin.value is None:
                raise KeyAccessError(finding("key.pin-needed", token=token.label))

    def _find_token(self) -> Token:
        try:
            library = started(self._module)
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

    def _log_in(self, token: Token) -> tuple[Session, bool]:
        """Return a session, and whether the PIN was tried for it."""
        pin: Any = pkcs11.PROTECTED_AUTH if self._uses_pad(token) else self._pin.value
        try:
            return token.open(user_pin=pin), pin is not None
        except pkcs11.UserAlreadyLoggedIn:  # by the program that embeds us
            return token.open(), False


def _counter(token: Token) -> Counter:
    return Counter(
        low=bool(token.flags & TokenFlag.USER_PIN_COUNT_LOW),
        final=bool(token.flags & TokenFlag.USER_PIN_FINAL_TRY),
    )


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


def _objects(session: Session, kind: ObjectClass) -> list[Any]:
    return list(session.get_objects({Attribute.CLASS: kind}))


def _private_keys(session: Session) -> list[Any]:
    return _objects(session, ObjectClass.PRIVATE_KEY)


def _named(names: list[tuple[str, str]], name: str) -> list[tuple[str, str]]:
    """Return the labels and ids that have this label, or failing that this id."""
    return [each for each in names if each[0] == name] or [
        each for each in names if each[1] == name.replace(":", "").lower()
    ]


def _find_key(session: Session, name: str) -> Any:
    keys = _private_keys(session)
    names = [_names(key) for key in keys]
    matching = _named(names, name)
    if len(matching) != 1:
        listed = sorted(f"{label} ({number})" for label, number in names)
        code = "key.which-key" if matching else "key.key-not-found"
        raise KeyAccessError(finding(code, key=name, keys=listed or "-"))
    return keys[names.index(matching[0])]


def _stored_certificates(session: Session) -> list[_StoredCertificate]:
    return [
        _StoredCertificate(*_names(item), certificate)
        for item in _objects(session, ObjectClass.CERTIFICATE)
        for certificate in parse_certificates(_attribute(item, Attribute.VALUE) or b"")
    ]


def _certificate_of(
    label: str, number: str, stored: list[_StoredCertificate]
) -> Certificate | None:
    """A key and its certificate share an id, or failing that a label. The latest renewal counts."""
    own = [each.certificate for each in stored if number and each.id == number] or [
        each.certificate for each in stored if label and each.label == label
    ]
    return max(own, key=lambda each: each.not_valid_after_utc, default=None)


def _describe(key: Any, stored: list[_StoredCertificate]) -> TokenKey:
    label, number = _names(key)
    certificate = _certificate_of(label, number, stored)
    return TokenKey(
        token=key.session.token.label,
        label=label,
        id=number,
        type=key.key_type.name,
        exportable=bool(_attribute(key, Attribute.EXTRACTABLE)),
        subject=spell_name(certificate.subject) if certificate else None,
        expires=certificate.not_valid_after_utc.date() if certificate else None,
    )
