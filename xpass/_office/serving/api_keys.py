"""The service's API keys: making, finding and revoking them."""

import hashlib
import logging
import re
import secrets
from collections.abc import Iterable, Mapping
from datetime import timedelta

import sqlalchemy as sa

from xpass._office.workstation.station import Workstation
from xpass._report import InputError, LedgerError, finding
from xpass._results.upkeep import ApiKey, Right
from xpass._store.ledger import left_behind
from xpass._store.schema import api_keys, authorities
from xpass._store.transaction import Query, Row, Transaction, built_once

_LONGEST = timedelta(days=36_500)
_log = logging.getLogger("xpass.service")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,39}")
_SECRET = re.compile(r"xpass_([^_]{1,20})_[0-9a-f]{64}")


@built_once
def _with_keys(tx: Transaction) -> Query:
    """Each request asks this: the authority's row, with each of its keys if it has any."""
    own = authorities.c
    state = sa.select(own.generation.label("present"), own.moved_to, own.backup_of, api_keys)
    joined = state.select_from(
        authorities.outerjoin(api_keys, api_keys.c.authority == own.authority)
    )
    return joined.where(own.authority == tx.authority).order_by(
        api_keys.c.added_at, api_keys.c.name
    )


def keys(tx: Transaction, *, name: str | None = None) -> list[ApiKey]:
    """Return all keys, oldest first, or those with this name."""
    rows = tx.run(_with_keys(tx))
    return [_key(tx, row) for row in rows if row.digest and name in (None, row.name)]


def _key(tx: Transaction, row: Row) -> ApiKey:
    return ApiKey(
        name=row.name,
        rights=tuple(map(Right, row.rights.split())),
        added_at=row.added_at,
        added_by=row.added_by,
        revoked_at=row.revoked_at,
        expires_at=row.expires_at,
        expired=(expired := row.expires_at is not None and row.expires_at <= tx.now),
        valid=row.revoked_at is None and row.generation == row.present and not expired,
    )


def add_key(
    station: Workstation, name: str, rights: Iterable[str] | None, valid_for: timedelta | None
) -> str:
    """Make a key and return its secret, of which the ledger keeps only a digest."""
    if not _NAME.fullmatch(name):
        raise InputError(finding("api_key.name"))
    wanted = {*Right} if rights is None else {*([rights] if isinstance(rights, str) else rights)}
    if not wanted or not wanted <= {*Right}:
        raise InputError(finding("api_key.rights", rights=list(Right)))
    if valid_for is not None and not timedelta() < valid_for <= _LONGEST:
        raise InputError(finding("api_key.span", limit=_LONGEST.days))
    secret = f"xpass_{station.settings.authority}_{secrets.token_hex(32)}"
    with station.ledger.write() as tx:
        if any(key.valid for key in keys(tx, name=name)):
            raise LedgerError(finding("api_key.name-taken", id=name))
        (own,) = tx.rows(authorities)
        row = {"name": name, "digest": _digest(secret), "generation": own.generation}
        granted = " ".join(one for one in Right if one in wanted)
        stamp = {"added_at": tx.now, "added_by": tx.clerk}
        stamp["expires_at"] = None if valid_for is None else tx.now + valid_for
        tx.insert(api_keys, [row | stamp | {"rights": granted}])
    _log.info("API key %s was added.", name)
    return secret


def revoke_key(station: Workstation, name: str) -> None:
    """End a key. Every process refuses it from its next request on."""
    with station.ledger.write() as tx:
        if not keys(tx, name=name):
            raise LedgerError(finding("api_key.unknown", id=name[:40]))
        valid = (api_keys.c.name == name, api_keys.c.revoked_at.is_(None))
        tx.update(api_keys, *valid, revoked_at=tx.now)  # the row stays: the history names it
    _log.info("API key %s was revoked.", name)


def authority_of(secret: str) -> str | None:
    """Return the authority whose key a secret claims to be."""
    return parts[1] if (parts := _SECRET.fullmatch(secret)) else None


def valid_keys(station: Workstation) -> dict[str, ApiKey]:
    """Return the valid keys, for :func:`with_secret`.

    A backup, or the file that a move has left, vouches for no key: it learns of no revocation.
    """
    with station.ledger.read() as tx:
        rows = tx.run(_with_keys(tx))
        if rows and (why := left_behind(rows[0])):
            raise LedgerError(why)
        found = {row.digest: _key(tx, row) for row in rows if row.digest and not row.revoked_at}
    return {digest: key for digest, key in found.items() if key.valid}


def with_secret(station: Workstation, valid: Mapping[str, ApiKey], secret: str) -> ApiKey | None:
    """Return the one of these keys that has this secret, unless it has expired since."""
    key = valid.get(_digest(secret))
    return None if key and key.expires_at and key.expires_at <= station.now() else key


def _digest(secret: str) -> str:
    """A secret has 256 random bits, so it needs neither a salt nor a slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()
