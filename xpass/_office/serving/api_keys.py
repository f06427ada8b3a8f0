"""What the service keeps in the ledger: its API keys, and the answers that it has given."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from xpass._store.ledger import Book, Row
from xpass._store.schema import answers, api_keys, authorities

ANSWERS_KEPT = timedelta(days=7)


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


def add_key(book: Book, name: str, digest: str, rights: tuple[Right, ...]) -> None:
    """Enter a key by the digest of its secret."""
    (own,) = book.rows(authorities)
    row = {"name": name, "digest": digest, "rights": " ".join(rights), "generation": own.generation}
    book.insert(api_keys, [row | {"added_at": book.now, "added_by": book.clerk}])


def revoke_key(book: Book, name: str) -> None:
    """End the key with this name. Its row stays, since the history names it."""
    book.update(
        api_keys, api_keys.c.name == name, api_keys.c.revoked_at.is_(None), revoked_at=book.now
    )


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
