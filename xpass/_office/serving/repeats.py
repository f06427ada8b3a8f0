"""What an office does for its service: API keys, requests that take effect once, and its vitals."""

import hashlib
import logging
import re
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

from xpass._office.cases import attention
from xpass._office.exchange import dispatch, outgoing
from xpass._office.serving import api_keys
from xpass._office.serving.api_keys import ApiKey, Right
from xpass._office.tray import retention
from xpass._office.workstation.station import Workstation
from xpass._report import InputError, LedgerError, XPassError, finding
from xpass._store.cases import CaseKind
from xpass._store.ledger import Book
from xpass._store.schema import authorities

if TYPE_CHECKING:
    from xpass._office.tray.storage_key import StorageKey
    from xpass.security import Signer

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
        if any(key.valid for key in api_keys.keys(book, name=name)):
            raise LedgerError(finding("api_key.name-taken", id=name))
        api_keys.add_key(book, name, _digest(secret), tuple(one for one in Right if one in wanted))
    _log.info("API key %s was added.", name)
    return secret


def revoke_key(station: Workstation, name: str) -> None:
    """End a key. Every process refuses it from its next request on."""
    with station.ledger.write() as book:
        if not api_keys.keys(book, name=name):
            raise LedgerError(finding("api_key.unknown", id=name[:40]))
        api_keys.revoke_key(book, name)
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
        return next((key for key in api_keys.keys(book, digest=_digest(secret)) if key.valid), None)


def _digest(secret: str) -> str:
    """A secret has 256 random bits, so it needs neither a salt nor a slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()


@dataclass(frozen=True)
class Request:
    """A request that may come again: its API key's ``secret``, its ``id``, and what it asks."""

    secret: str = field(repr=False)
    id: str
    content: str = field(repr=False)


def once(station: Workstation, request: Request, job: Callable[[Workstation], str]) -> str:
    """Do a job and keep its answer in one transaction, or return the answer that is kept.

    A job that raises books nothing and leaves no answer, so that it can be tried again.
    """
    key = _key_of(station, request)
    with station.ledger.write() as book:
        if (answer := _kept(book, key, request)) is None:
            answer = job(replace(station, ledger=station.ledger.within(book)))
            _keep(book, key, request, answer)
    dispatch.flush(station, wait=False)
    dispatch.clear_spool(station)
    return answer


def remembered(station: Workstation, request: Request, job: Callable[[Workstation], str]) -> str:
    """Do a job that has no second effect anyway, and give every repeat the first answer."""
    key = _key_of(station, request)
    with station.ledger.read() as book:
        if (kept := _kept(book, key, request)) is not None:
            return kept
    answer = job(station)
    return once(station, request, lambda _: answer)


def _key_of(station: Workstation, request: Request) -> "StorageKey":
    """An answer may hold names, so it is encrypted under what only the caller has."""
    from xpass._office.tray.storage_key import StorageKey

    return StorageKey(f"{request.secret} {request.id}".encode(), station.settings.authority)


def _kept(book: Book, key: "StorageKey", request: Request) -> str | None:
    row = api_keys.answer_to(book, key.tag("request", request.id))
    if row is None:
        return None
    if row.content != key.tag("content", request.content):
        raise InputError(finding("service.id-reused", field="Idempotency-Key"))
    return key.decrypt(row.data, "answer").decode()


def _keep(book: Book, key: "StorageKey", request: Request, answer: str) -> None:
    api_keys.forget_old_answers(book)
    name, content = key.tag("request", request.id), key.tag("content", request.content)
    api_keys.keep_answer(book, name, content, key.encrypt(answer.encode(), "answer"))


def tidy(station: Workstation) -> None:
    """Delete the drafts, applications and answers that are kept too long, if nobody is booking."""
    retention.sweep_if_possible(station)
    with station.ledger.read() as book:
        due = api_keys.has_old_answers(book)
    if due:
        with suppress(LedgerError), station.ledger.write(wait=False) as book:
            api_keys.forget_old_answers(book)


@dataclass(frozen=True)
class Vitals:
    """The numbers that an operator watches. ``expiries`` are those of certificates, by role."""

    queued: int
    cases: Mapping[CaseKind, int]
    expiries: Mapping[str, datetime]
    takes_bookings: bool


def vitals(station: Workstation, signer: "Signer | None") -> Vitals:
    """Measure the office. A certificate that cannot be read is left out, and is a case."""
    from xpass._office.workstation import keys, own_key
    from xpass.security._certificates import holders, read_certificates

    with station.ledger.read() as book:
        queued = len(outgoing.queued(book))
    expiries: dict[str, datetime] = {}
    with suppress(XPassError, OSError):
        for own in (signer.certificates if signer else own_key.known_certificates(station))[:1]:
            expiries["authority"] = own.not_valid_after_utc
    with suppress(XPassError):
        keys.load_trust(station.folder, station.settings)
        files = (station.folder / name for name in station.settings.trust.producer)
        ends = [one.not_valid_after_utc for f in files for one in holders(read_certificates(f))]
        expiries |= {"producer": max(ends)} if ends else {}
    return Vitals(
        queued, attention.count(station, signer), expiries, station.ledger.refusal() is None
    )
