"""The rows of stored drafts, which arrive here encrypted.

A draft is live until it is sent or voided. Each serial and each application is in at most one.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime
from enum import StrEnum

from xpass._office.tray import tray_rows
from xpass._store.schema import applications, draft_items, drafts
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


def add(tx: Transaction, draft_key: str, data: bytes, ids: Mapping[str, str]) -> None:
    """Store a draft of applications, whose ids are given by serial. Any rival becomes void."""
    for_a_file = applications.c.file_draft.is_not(None)
    moved = {"file_draft": draft_key, "changed_at": tx.now}
    tx.update_in(applications.c.id, ids.values(), for_a_file, **moved)
    supersede(tx, ids)
    row = {"key": draft_key, "prepared_at": tx.now, "prepared_by": tx.clerk, "data": data}
    tx.insert(drafts, [row])
    places = ({"serial": s, "application": name, "draft_key": draft_key} for s, name in ids.items())
    tx.insert(draft_items, places)


def supersede(tx: Transaction, ids: Mapping[str, str]) -> None:
    """Void the drafts that have one of these serials, or of the applications under them."""
    rivals = {row.draft_key for row in items_with(tx, ids)}
    void(tx, rivals.union(keys_of(tx, ids.values()).values()), Voided.SUPERSEDED)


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


def note_certificates(tx: Transaction, draft_key: str, certificates: str) -> None:
    """Keep the certificates for which a draft's bytes to sign were given out."""
    tx.update(drafts, drafts.c.key == draft_key, certificates=certificates)


def void(tx: Transaction, draft_keys: Iterable[str], why: Voided) -> None:
    """Make drafts void. What came from a file only for one of them is held."""
    draft_keys = set(draft_keys)
    tx.update_in(drafts.c.key, draft_keys, _LIVE, void=why, data=None, certificates=None)
    tx.delete_in(draft_items.c.draft_key, draft_keys)
    tray_rows.hold(tx, tray_rows.of_file_drafts(tx, draft_keys))


def void_those_of(tx: Transaction, ids: Iterable[str]) -> None:
    """Void the drafts of applications that have changed or have left the tray."""
    void(tx, keys_of(tx, ids).values(), Voided.CHANGED)


def void_all(tx: Transaction, why: Voided) -> int:
    """Void every draft, and return how many there were."""
    draft_keys = [row.key for row in live(tx)]
    void(tx, draft_keys, why)
    return len(draft_keys)


def outdated(tx: Transaction, before: datetime) -> list[str]:
    """Return the keys of the live drafts that were prepared up to that time."""
    query = tx.query(drafts, _LIVE, drafts.c.prepared_at <= before)
    return [row.key for row in tx.run(query.with_only_columns(drafts.c.key))]


def delete(tx: Transaction, draft_key: str) -> None:
    """Delete a draft that has become an order."""
    tx.delete(draft_items, draft_items.c.draft_key == draft_key)
    tx.delete(drafts, drafts.c.key == draft_key)


def forget_void(tx: Transaction, before: datetime) -> None:
    """Delete the void drafts from before that time."""
    tx.delete(drafts, drafts.c.void.is_not(None), drafts.c.prepared_at <= before)
