"""What an office does for its service: API keys, requests that take effect once, and its vitals."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import TYPE_CHECKING

from xpass._office.exchange import dispatch
from xpass._office.tray import retention
from xpass._office.workstation.station import Workstation
from xpass._report import InputError, LedgerError, finding
from xpass._store.schema import answers
from xpass._store.transaction import Book, Row

if TYPE_CHECKING:
    from xpass._office.tray.storage_key import StorageKey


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
    row = answer_to(book, key.tag("request", request.id))
    if row is None:
        return None
    if row.content != key.tag("content", request.content):
        raise InputError(finding("service.id-reused", field="Idempotency-Key"))
    return key.decrypt(row.data, "answer").decode()


def _keep(book: Book, key: "StorageKey", request: Request, answer: str) -> None:
    forget_old_answers(book)
    name, content = key.tag("request", request.id), key.tag("content", request.content)
    keep_answer(book, name, content, key.encrypt(answer.encode(), "answer"))


def tidy(station: Workstation) -> None:
    """Delete the drafts, applications and answers that are kept too long, if nobody is booking."""
    retention.sweep_if_possible(station)
    with station.ledger.read() as book:
        due = has_old_answers(book)
    if due:
        with suppress(LedgerError), station.ledger.write(wait=False) as book:
            forget_old_answers(book)


ANSWERS_KEPT = timedelta(days=7)


def answer_to(book: Book, request: str) -> Row | None:
    """Return the answer that was given to a request, if one is kept."""
    return next(iter(book.rows(answers, answers.c.request == request)), None)


def keep_answer(book: Book, request: str, content: str, data: bytes) -> None:
    """Keep the encrypted answer to a request, with a digest of what was asked."""
    book.insert(answers, [{"request": request, "content": content, "at": book.now, "data": data}])


def has_old_answers(book: Book) -> bool:
    """Say whether :func:`forget_old_answers` has anything to do."""
    return bool(book.run(book.query(answers, answers.c.at < book.now - ANSWERS_KEPT).limit(1)))


def forget_old_answers(book: Book) -> None:
    """Delete the answers that are kept too long."""
    book.delete(answers, answers.c.at < book.now - ANSWERS_KEPT)
