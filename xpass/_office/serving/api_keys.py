"""What the service keeps in the ledger: its API keys, and the answers that it has given."""

import hashlib
import logging
import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING

from xpass._office.workstation.station import Workstation
from xpass._report import InputError, LedgerError, finding
from xpass._store.schema import api_keys, authorities
from xpass._store.transaction import Book

if TYPE_CHECKING:
    pass


class Right(StrEnum):
    """What an API key may do."""

    CHECK = "check"
    ORDER = "order"
    SIGN = "sign"
    COUNTER = "counter"
    READ = "read"


@dataclass(frozen=True, slots=True, kw_only=True)
class ApiKey:
    """A key to the service, without its secret.

    It is not ``valid`` once it is revoked, or once the ledger has been restored: a backup cannot
    know which keys were revoked after it was made.
    """

    name: str
    rights: tuple[Right, ...]
    added_at: datetime
    added_by: str
    revoked_at: datetime | None
    valid: bool


def keys(book: Book, *, name: str | None = None, digest: str | None = None) -> list[ApiKey]:
    """Return all keys, oldest first, or those with this name or this digest of their secret."""
    own = authorities.c.authority == api_keys.c.authority
    query = book.query(api_keys).add_columns(authorities.c.generation.label("present"))
    if name is not None:
        query = query.where(api_keys.c.name == name)
    if digest is not None:
        query = query.where(api_keys.c.digest == digest)
    rows = book.run(query.join(authorities, own).order_by(api_keys.c.added_at, api_keys.c.name))
    return [
        ApiKey(
            name=row.name,
            rights=tuple(map(Right, row.rights.split())),
            added_at=row.added_at,
            added_by=row.added_by,
            revoked_at=row.revoked_at,
            valid=row.revoked_at is None and row.generation == row.present,
        )
        for row in rows
    ]


def _enter(book: Book, name: str, digest: str, rights: tuple[Right, ...]) -> None:
    """Enter a key by the digest of its secret."""
    (own,) = book.rows(authorities)
    row = {"name": name, "digest": digest, "rights": " ".join(rights), "generation": own.generation}
    book.insert(api_keys, [row | {"added_at": book.now, "added_by": book.clerk}])


def _end(book: Book, name: str) -> None:
    """End the key with this name. Its row stays, since the history names it."""
    book.update(
        api_keys, api_keys.c.name == name, api_keys.c.revoked_at.is_(None), revoked_at=book.now
    )


_log = logging.getLogger("xpass.service")


_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,39}")


_SECRET = re.compile(r"xpass_([^_]{1,20})_[0-9a-f]{64}")


def add_key(station: Workstation, name: str, rights: Iterable[str] | None) -> str:
    """Make a key and return its secret, of which the ledger keeps only a digest."""
    if not _NAME.fullmatch(name):
        raise InputError(finding("api_key.name"))
    wanted = {*Right} if rights is None else {*([rights] if isinstance(rights, str) else rights)}
    if not wanted or not wanted <= {*Right}:
        raise InputError(finding("api_key.rights", rights=list(Right)))
    secret = f"xpass_{station.settings.authority}_{secrets.token_hex(32)}"
    with station.ledger.write() as book:
        if any(key.valid for key in keys(book, name=name)):
            raise LedgerError(finding("api_key.name-taken", id=name))
        _enter(book, name, _digest(secret), tuple(one for one in Right if one in wanted))
    _log.info("API key %s was added.", name)
    return secret


def revoke_key(station: Workstation, name: str) -> None:
    """End a key. Every process refuses it from its next request on."""
    with station.ledger.write() as book:
        if not keys(book, name=name):
            raise LedgerError(finding("api_key.unknown", id=name[:40]))
        _end(book, name)
    _log.info("API key %s was revoked.", name)


def authority_of(secret: str) -> str | None:
    """Return the authority whose key a secret claims to be."""
    return parts[1] if (parts := _SECRET.fullmatch(secret)) else None


def valid_key(station: Workstation, secret: str) -> ApiKey | None:
    """Return the key that has this secret, if it is valid.

    A backup, or the file that a move has left, vouches for no key: it learns of no revocation.
    """
    with station.ledger.read() as book:
        for own in book.rows(authorities):
            if own.moved_to:
                raise LedgerError(finding("upkeep.moved", database=own.moved_to))
            if own.backup_of:
                raise LedgerError(finding("ledger.is-backup"))
        return next((key for key in keys(book, digest=_digest(secret)) if key.valid), None)


def _digest(secret: str) -> str:
    """A secret has 256 random bits, so it needs neither a salt nor a slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()
