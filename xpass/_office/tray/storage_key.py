"""The office's storage key, under which waiting applications and drafts are encrypted.

The key is a file outside the database and outside every backup. The ledger holds only its id,
so a workstation can tell that it has no key, or another one, and never makes a second.
"""

import hashlib
import hmac
import secrets
import sys
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from xpass._files import move, share, sync_folder, write_through
from xpass._office.tray import draft_rows, tray_rows
from xpass._office.tray.draft_rows import Voided
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, LedgerError, OfficeError, finding
from xpass._store.schema import storage_keys
from xpass._store.transaction import Transaction
from xpass._tables import decode

_KEY_BYTES = 32
_NONCE_BYTES = 12
_MAX_FILE_BYTES = 1024


class StorageKey:
    """Encrypts with AES-256-GCM, and makes the keyed digests that stored rows are found by."""

    def __init__(self, secret: bytes, authority: str) -> None:
        def derived(purpose: str) -> bytes:
            return HKDF(SHA256(), _KEY_BYTES, None, f"xpass {purpose}".encode()).derive(secret)

        self.id = derived("key id").hex()[:16]
        self._authority = authority
        self._cipher = AESGCM(derived(f"storage {authority}"))
        self._tagging = hmac.new(derived(f"tags {authority}"), digestmod=hashlib.sha256)

    def encrypt(self, data: bytes, place: str) -> bytes:
        """Encrypt data for one place in the ledger. It does not decrypt in any other."""
        nonce = secrets.token_bytes(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, data, place.encode())

    def decrypt(self, stored: bytes, place: str) -> bytes:
        """Return what was encrypted for this place, unless it has been altered."""
        try:
            return self._cipher.decrypt(
                stored[:_NONCE_BYTES], stored[_NONCE_BYTES:], place.encode()
            )
        except (InvalidTag, ValueError):
            raise LedgerError(finding("tray.damaged", place=place)) from None

    def tag(self, kind: str, value: str) -> str:
        """Return a digest by which a value can be looked up, but not guessed without the key."""
        digest = self._tagging.copy()
        digest.update(f"{kind}\0{value}".encode("utf-8", "surrogatepass"))
        return digest.hexdigest()[:32]


def path_of(station: Workstation) -> Path:
    """Return where this workstation keeps the key."""
    return station.folder / station.settings.storage_key


def existing(station: Workstation, tx: Transaction) -> StorageKey | None:
    """Return the office's key, or none if it has never had one. A missing or wrong file raises."""
    known = tx.rows(storage_keys)
    if not known:
        return None
    key, file = _read(station), str(path_of(station))
    if key is None or key.id != known[0].key_id:
        code = "tray.no-key" if key is None else "tray.other-key"
        raise OfficeError(finding(code, file=file, count=sum(tray_rows.counts(tx).values())))
    return key


def if_here(station: Workstation, tx: Transaction) -> StorageKey | None:
    """Return the office's key, for work that a workstation without it must be able to do too."""
    with suppress(OfficeError):
        return None if tray_rows.is_unconverted(tx) else existing(station, tx)
    return None


def obtain(station: Workstation) -> StorageKey:
    """Return the office's key, making it if this is the first time that one is needed."""
    with station.ledger.read() as tx:
        if key := existing(station, tx):
            return key
    with station.ledger.write() as tx:
        return existing(station, tx) or _adopt_or_make(station, tx)


def confirm(tx: Transaction, key: StorageKey) -> None:
    """Make sure, before storing, that the office has not been given a new key meanwhile."""
    if [row.key_id for row in tx.rows(storage_keys)] != [key.id]:
        raise OfficeError(finding("tray.key-replaced"))


def unreadable(station: Workstation) -> list[Finding]:
    """Say so if this workstation cannot read the office's stored applications."""
    try:
        with station.ledger.read() as tx:
            existing(station, tx)
    except OfficeError as error:
        return list(error.report)
    return []


def give_up(station: Workstation, tx: Transaction) -> list[str]:
    """Delete all that is stored under a lost key, and take or make another.

    Returns the ids of the applications that were waiting. It is refused if the key is here.
    """
    try:
        existing(station, tx)
    except OfficeError:
        lost = [row.id for row in tray_rows.waiting(tx)]
        draft_rows.void_all(tx, Voided.KEY_LOST)
        tray_rows.forget_all(tx)
        tx.delete(storage_keys)
        _adopt_or_make(station, tx)
        return lost
    raise OfficeError(finding("tray.key-not-lost"))


def _adopt_or_make(station: Workstation, tx: Transaction) -> StorageKey:
    """The file is on the disk before the ledger names it, so a kill in between loses nothing."""
    key = _read(station)
    if key is None:
        secret = secrets.token_bytes(_KEY_BYTES)
        try:
            _write(path_of(station), secret)
        except OSError as error:
            raise _unusable(station, error) from None
        key = StorageKey(secret, station.settings.authority)
    tx.insert(storage_keys, [{"key_id": key.id}])
    return key


def _write(path: Path, secret: bytes) -> None:
    """All clerks who may write to the folder can read the key. On Windows it inherits that."""
    unfinished = path.with_name(f"{path.name}.part")
    write_through(unfinished, f"{secret.hex()}\n".encode(), private=sys.platform != "win32")
    share(unfinished)
    move(unfinished, path)
    sync_folder(path.parent)


def _read(station: Workstation) -> StorageKey | None:
    try:
        with path_of(station).open("rb") as file:
            data = file.read(_MAX_FILE_BYTES)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise _unusable(station, error) from None
    try:
        secret = bytes.fromhex(decode(data).text.strip())
    except (InputError, ValueError):
        secret = b""
    if len(secret) != _KEY_BYTES:
        raise OfficeError(finding("tray.not-a-key", file=str(path_of(station))))
    return StorageKey(secret, station.settings.authority)


def _unusable(station: Workstation, error: OSError) -> OfficeError:
    reason = error.strerror or type(error).__name__
    return OfficeError(finding("tray.key-unusable", file=str(path_of(station)), reason=reason))
