"""What the ledger holds of one person, and removing it: in time by a purge, or on request."""

from datetime import datetime

from xpass._ledger import outgoing
from xpass._ledger.database import Book
from xpass._ledger.schema import documents, slips
from xpass.records._outcomes import State

FINISHED = (
    State.HANDED_OVER,
    State.REJECTED,
    State.CANCELLED,
    State.CREDITED,
    State.COMPLAINT_REFUSED,
)
PERSONAL = dict.fromkeys(("name", "search_name", "birth_date", "digest"))
"""The columns of a document that tell or confirm whose it is, each with its emptied value."""

_NAMED = documents.c.name.is_not(None)


def purge(book: Book, before: datetime) -> int:
    """Remove the names of documents finished before that time, and return how many."""
    outgoing.discard_outdated(book)
    done = (documents.c.state.in_(FINISHED), documents.c.changed_at <= before)
    purged = book.update(documents, *done, _NAMED, **PERSONAL)
    _drop_slips(book)
    return purged


def _drop_slips(book: Book) -> None:
    """Delete each Bestellschein that has a name on it which the ledger no longer keeps."""
    nameless = book.query(documents, documents.c.order_key == slips.c.order_key, ~_NAMED)
    book.delete(slips, nameless.correlate(slips).exists())
