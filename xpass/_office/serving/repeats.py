"""Requests that take effect once: each answer is kept, and a repeat gets the same one."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from xpass._office.documents import access
from xpass._office.exchange import dispatch
from xpass._office.tray import retention
from xpass._office.workstation.station import Workstation
from xpass._report import InputError, LedgerError, finding
from xpass._store.schema import answers
from xpass._store.transaction import Transaction

if TYPE_CHECKING:
    from xpass._office.tray.key_files import StorageKey


ANSWERS_KEPT = timedelta(days=7)
_SEPARATOR = "\0"  # no JSON holds one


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
    return _once(station, request, partial(_done, job))


def remembered(station: Workstation, request: Request, job: Callable[[Workstation], str]) -> str:
    """Do a job that has no second effect anyway, and give every repeat the first answer."""
    with station.ledger.read() as tx:
        kept = _kept(tx, _key_of(station, request), request)
    if kept:
        return _given(station, kept)
    done = _done(job, station)
    return _once(station, request, lambda _: done)


def _once(station: Workstation, request: Request, job: Callable[[Workstation], str]) -> str:
    key = _key_of(station, request)
    with station.ledger.write() as tx:
        done = kept = _kept(tx, key, request)
        if done is None:
            done = job(replace(station, ledger=station.ledger.within(tx)))
            _keep(tx, key, request, done)
    dispatch.flush(station, wait=False)
    dispatch.clear_spool(station)
    return _given(station, done) if kept else done.partition(_SEPARATOR)[0]


def _done(job: Callable[[Workstation], str], station: Workstation) -> str:
    """Return a job's answer, and after it whose data are in it."""
    with access.given_out() as named:
        return job(station) + _SEPARATOR + json.dumps(named)


def _given(station: Workstation, kept: str) -> str:
    """A repeat may come from another clerk, or days later."""
    answer, _, named = kept.partition(_SEPARATOR)
    access.note_again(station, json.loads(named or "[]"))
    return answer


def _key_of(station: Workstation, request: Request) -> "StorageKey":
    """An answer may hold names, so it is encrypted under what only the caller has."""
    from xpass._office.tray.key_files import StorageKey

    return StorageKey(f"{request.secret} {request.id}".encode(), station.settings.authority)


def _kept(tx: Transaction, key: "StorageKey", request: Request) -> str | None:
    row = next(iter(tx.rows(answers, answers.c.request == key.tag("request", request.id))), None)
    if row is None:
        return None
    if row.content != key.tag("content", request.content):
        raise InputError(finding("service.id-reused", field="Idempotency-Key"))
    try:
        return key.decrypt(row.data, "answer").decode()
    except (LedgerError, TypeError):
        raise LedgerError(finding("damage.answer")) from None


def _keep(tx: Transaction, key: "StorageKey", request: Request, answer: str) -> None:
    forget_old_answers(tx)
    name, content = key.tag("request", request.id), key.tag("content", request.content)
    data = key.encrypt(answer.encode(), "answer")
    tx.insert(answers, [{"request": name, "content": content, "at": tx.now, "data": data}])


def tidy(station: Workstation) -> None:
    """Delete the drafts, applications and answers that are kept too long, if nobody is booking."""
    retention.sweep_if_possible(station)
    with station.ledger.read() as tx:
        due = tx.run(tx.query(answers, answers.c.at < tx.now - ANSWERS_KEPT).limit(1))
    if due:
        with suppress(LedgerError), station.ledger.write(wait=False) as tx:
            forget_old_answers(tx)


def forget_old_answers(tx: Transaction) -> None:
    """Delete the answers that are kept too long."""
    tx.delete(answers, answers.c.at < tx.now - ANSWERS_KEPT)
