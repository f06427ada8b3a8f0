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
from xpass._store.transaction import Row, Transaction

_LIVE = drafts.c.void.is_(None)


class Voided(StrEnum):
    """Why a draft can no longer be signed."""

    CHANGED = "changed"
    OUTDATED = "outdated"
    SUPERSEDED = "superseded"
    DISCARDED = "discarded"
    RESTORED = "restored"
    KEY_LOST = "key-lost"


def add(
    tx: Transaction, draft_key: str, data: bytes, items: Sequence[Mapping[str, object]]
) -> None:
    """Store a draft. Any other that holds one of its serials or applications becomes void."""
    serials = [item["serial"] for item in items]
    void(tx, {row.draft_key for row in items_with(tx, serials)}, Voided.SUPERSEDED)
    ids = [item["application"] for item in items if item["application"]]
    void(tx, keys_of(tx, map(str, ids)).values(), Voided.SUPERSEDED)
    tx.delete_in(draft_items.c.serial, serials)
    row = {"key": draft_key, "prepared_at": tx.now, "prepared_by": tx.clerk, "data": data}
    tx.insert(drafts, [row])
    tx.insert(draft_items, ({**item, "draft_key": draft_key} for item in items))


def one(tx: Transaction, draft_key: str) -> Row | None:
    """Return a draft's row, live or void."""
    return next(iter(tx.rows(drafts, drafts.c.key == draft_key)), None)


def live(tx: Transaction, draft_keys: Iterable[str] | None = None) -> list[Row]:
    """Return the live drafts, or those among some keys, oldest first."""
    query = tx.query(drafts, _LIVE)
    rows = tx.run(query) if draft_keys is None else tx.rows_in(drafts.c.key, draft_keys, query)
    return sorted(rows, key=lambda row: (row.prepared_at, row.key))


def items_with(tx: Transaction, serials: Iterable[object]) -> list[Row]:
    """Return the places of these serials in drafts."""
    return list(tx.rows_in(draft_items.c.serial, serials))


def keys_of(tx: Transaction, applications: Iterable[str]) -> dict[str, str]:
    """Return by id the draft that each of these tray applications is in."""
    rows = tx.rows_in(draft_items.c.application, applications)
    return {row.application: row.draft_key for row in rows}


def keys_of_files(tx: Transaction) -> set[str]:
    """Return the keys of the drafts that were not made of the tray."""
    query = tx.query(draft_items, draft_items.c.application.is_(None))
    return set(tx.connection.scalars(query.with_only_columns(draft_items.c.draft_key)))


def note_certificates(tx: Transaction, draft_key: str, certificates: str) -> None:
    """Keep the certificates for which a draft's bytes to sign were given out."""
    tx.update(drafts, drafts.c.key == draft_key, certificates=certificates)


def void(tx: Transaction, draft_keys: Iterable[str], why: Voided) -> None:
    """Make drafts void, and delete what they hold."""
    draft_keys = set(draft_keys)
    tray_rows.drop_files(tx, draft_keys)
    for draft_key in draft_keys:
        tx.update(drafts, drafts.c.key == draft_key, _LIVE, void=why, data=None, certificates=None)
    in_tray = [] if why is Voided.DISCARDED else [draft_items.c.application.is_not(None)]
    tx.delete_in(draft_items.c.draft_key, draft_keys, *in_tray)


def void_all(tx: Transaction) -> int:
    """Void every draft of a restored ledger, whose numbers may have been used. Returns how many."""
    draft_keys = [row.key for row in live(tx)]
    void(tx, draft_keys, Voided.RESTORED)
    return len(draft_keys)


def void_unreadable(tx: Transaction) -> None:
    """Void every draft, and forget whose the places were: the tags are under a key that is lost."""
    void(tx, [row.key for row in live(tx)], Voided.KEY_LOST)
    tx.update(draft_items, person="")


def outdated(tx: Transaction, before: datetime) -> list[str]:
    """Return the keys of the live drafts that were prepared up to that time."""
    query = tx.query(drafts, _LIVE, drafts.c.prepared_at <= before)
    return [row.key for row in tx.run(query.with_only_columns(drafts.c.key))]


def settle(tx: Transaction, serials: Collection[str]) -> None:
    """Stop listing serials as drafted, because their applications have gone another way."""
    tx.delete_in(draft_items.c.serial, serials)


def settle_left_behind(tx: Transaction, values: Iterable[str | None]) -> None:
    """Stop listing the places in void drafts that have one of these references or person tags."""
    void = tx.query(drafts, drafts.c.void.is_not(None)).with_only_columns(drafts.c.key)
    if places := tx.rows(draft_items, draft_items.c.draft_key.in_(void)):
        found = set(values) - {None}
        settle(tx, [p.serial for p in places if found & {p.reference, *p.person.split()}])


def any_listed(tx: Transaction) -> bool:
    """Say whether any serial is in a draft."""
    return bool(tx.run(tx.query(draft_items).limit(1)))


def delete(tx: Transaction, draft_key: str) -> None:
    """Delete a draft that has become an order."""
    tray_rows.drop_files(tx, [draft_key])
    tx.delete(draft_items, draft_items.c.draft_key == draft_key)
    tx.delete(drafts, drafts.c.key == draft_key)


def never_signed(tx: Transaction, before: datetime) -> Sequence[Row]:
    """Return the places in drafts of files that are void, or were prepared up to that time."""
    same = (drafts.c.authority == tx.authority) & (drafts.c.key == draft_items.c.draft_key)
    over = drafts.c.void.is_not(None) | (drafts.c.prepared_at <= before)
    query = tx.query(draft_items, draft_items.c.application.is_(None), over).join(drafts, same)
    return tx.run(query.add_columns(drafts.c.prepared_at).order_by(draft_items.c.serial))


def forget_void(tx: Transaction, before: datetime) -> None:
    """Delete the void drafts from before that time which list no serial any more."""
    listed = tx.query(draft_items).with_only_columns(draft_items.c.draft_key)
    old = (drafts.c.void.is_not(None), drafts.c.prepared_at <= before)
    tx.delete(drafts, *old, drafts.c.key.not_in(listed))
