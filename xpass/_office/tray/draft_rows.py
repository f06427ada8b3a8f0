"""The rows of stored drafts, which arrive here encrypted.

A draft is live until it is sent or voided. Each serial is in at most one draft. The serials of a
void draft that did not come from the tray stay listed until they are ordered, drafted again, put
into the tray or discarded, because nothing else remembers those applications.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from enum import StrEnum

from xpass._office.tray import tray_rows
from xpass._store.schema import draft_items, drafts
from xpass._store.transaction import Book, Row

_LIVE = drafts.c.void.is_(None)


class Voided(StrEnum):
    """Why a draft can no longer be signed."""

    CHANGED = "changed"
    OUTDATED = "outdated"
    SUPERSEDED = "superseded"
    DISCARDED = "discarded"
    RESTORED = "restored"
    KEY_LOST = "key-lost"


def add(book: Book, key: str, data: bytes, items: Sequence[Mapping[str, object]]) -> None:
    """Store a draft. Any other that holds one of its serials or applications becomes void."""
    serials = [item["serial"] for item in items]
    void(book, {row.draft_key for row in items_with(book, serials)}, Voided.SUPERSEDED)
    ids = [item["application"] for item in items if item["application"]]
    void(book, keys_of(book, map(str, ids)).values(), Voided.SUPERSEDED)
    book.delete_in(draft_items.c.serial, serials)
    row = {"key": key, "prepared_at": book.now, "prepared_by": book.clerk, "data": data}
    book.insert(drafts, [row])
    book.insert(draft_items, ({**item, "draft_key": key} for item in items))


def one(book: Book, key: str) -> Row | None:
    """Return a draft's row, live or void."""
    return next(iter(book.rows(drafts, drafts.c.key == key)), None)


def live(book: Book, keys: Iterable[str] | None = None) -> list[Row]:
    """Return the live drafts, or those among some keys, oldest first."""
    query = book.query(drafts, _LIVE)
    rows = book.run(query) if keys is None else book.rows_in(drafts.c.key, keys, query)
    return sorted(rows, key=lambda row: (row.prepared_at, row.key))


def items_with(book: Book, serials: Iterable[object]) -> list[Row]:
    """Return the places of these serials in drafts."""
    return list(book.rows_in(draft_items.c.serial, serials))


def keys_of(book: Book, applications: Iterable[str]) -> dict[str, str]:
    """Return by id the draft that each of these tray applications is in."""
    rows = book.rows_in(draft_items.c.application, applications)
    return {row.application: row.draft_key for row in rows}


def keys_of_files(book: Book) -> set[str]:
    """Return the keys of the drafts that were not made of the tray."""
    query = book.query(draft_items, draft_items.c.application.is_(None))
    return set(book.connection.scalars(query.with_only_columns(draft_items.c.draft_key)))


def note_certificates(book: Book, key: str, certificates: str) -> None:
    """Keep the certificates for which a draft's bytes to sign were given out."""
    book.update(drafts, drafts.c.key == key, certificates=certificates)


def void(book: Book, keys: Iterable[str], why: Voided) -> None:
    """Make drafts void, and delete what they hold."""
    keys = set(keys)
    tray_rows.drop_files(book, keys)
    for key in keys:
        book.update(drafts, drafts.c.key == key, _LIVE, void=why, data=None, certificates=None)
    in_tray = [] if why is Voided.DISCARDED else [draft_items.c.application.is_not(None)]
    book.delete_in(draft_items.c.draft_key, keys, *in_tray)


def void_all(book: Book) -> int:
    """Void every draft of a restored ledger, whose numbers may have been used. Returns how many."""
    keys = [row.key for row in live(book)]
    void(book, keys, Voided.RESTORED)
    return len(keys)


def void_unreadable(book: Book) -> None:
    """Void every draft, and forget whose the places were: the tags are under a key that is lost."""
    void(book, [row.key for row in live(book)], Voided.KEY_LOST)
    book.update(draft_items, person="")


def outdated(book: Book, before: datetime) -> list[str]:
    """Return the keys of the live drafts that were prepared up to that time."""
    query = book.query(drafts, _LIVE, drafts.c.prepared_at <= before)
    return [row.key for row in book.run(query.with_only_columns(drafts.c.key))]


def settle(book: Book, serials: Collection[str]) -> None:
    """Stop listing serials as drafted, because their applications have gone another way."""
    book.delete_in(draft_items.c.serial, serials)


def settle_left_behind(book: Book, marks: Iterable[str | None]) -> None:
    """Stop listing the places in void drafts that have one of these references or person tags."""
    void = book.query(drafts, drafts.c.void.is_not(None)).with_only_columns(drafts.c.key)
    if places := book.rows(draft_items, draft_items.c.draft_key.in_(void)):
        found = set(marks) - {None}
        settle(book, [p.serial for p in places if found & {p.reference, *p.person.split()}])


def any_listed(book: Book) -> bool:
    """Say whether any serial is in a draft."""
    return bool(book.run(book.query(draft_items).limit(1)))


def delete(book: Book, key: str) -> None:
    """Delete a draft that has become an order."""
    tray_rows.drop_files(book, [key])
    book.delete(draft_items, draft_items.c.draft_key == key)
    book.delete(drafts, drafts.c.key == key)


def never_signed(book: Book, before: datetime) -> Sequence[Row]:
    """Return the places in drafts of files that are void, or were prepared up to that time."""
    same = (drafts.c.authority == book.authority) & (drafts.c.key == draft_items.c.draft_key)
    over = drafts.c.void.is_not(None) | (drafts.c.prepared_at <= before)
    query = book.query(draft_items, draft_items.c.application.is_(None), over).join(drafts, same)
    return book.run(query.add_columns(drafts.c.prepared_at).order_by(draft_items.c.serial))


def forget_void(book: Book, before: datetime) -> None:
    """Delete the void drafts from before that time which list no serial any more."""
    listed = book.query(draft_items).with_only_columns(draft_items.c.draft_key)
    old = (drafts.c.void.is_not(None), drafts.c.prepared_at <= before)
    book.delete(drafts, *old, drafts.c.key.not_in(listed))
