"""Purging names, and checking a SQLite file for damage."""

from datetime import datetime

from xpass._ledger import outgoing
from xpass._ledger.database import Book
from xpass._ledger.schema import documents
from xpass.records._outcomes import State

FINISHED = (
    State.HANDED_OVER,
    State.REJECTED,
    State.CANCELLED,
    State.CREDITED,
    State.COMPLAINT_REFUSED,
)


def purge(book: Book, before: datetime) -> int:
    """Remove the names of documents finished before that time, and return how many."""
    outgoing.discard_outdated(book)
    done = (documents.c.state.in_(FINISHED), documents.c.changed_at <= before)
    named = documents.c.name.is_not(None)
    return book.update(documents, *done, named, name=None, search_name=None, digest=None)


def damage(book: Book) -> list[str]:
    """Return what SQLite finds wrong with its own file. PostgreSQL looks after itself."""
    if book.connection.dialect.name != "sqlite":
        return []
    lines = book.connection.exec_driver_sql("PRAGMA quick_check(3)").scalars()
    return [str(line) for line in lines if line != "ok"]
