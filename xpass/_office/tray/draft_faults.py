"""Live drafts that cannot be signed: damaged ones, and those that a fast clock has dated.

Neither is made void, since the fault may be this workstation's clock, and since damage must stay
in sight. Preparing their applications again supersedes them.
"""

from collections.abc import Iterator

from xpass._office.tray import draft_rows
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import opened
from xpass._report import Finding, finding
from xpass._store.transaction import Row, Transaction


def of_its_time(tx: Transaction, draft: Row) -> list[Finding]:
    """Object to a draft that was prepared later than another workstation's clock can explain."""
    if draft.prepared_at <= tx.horizon():
        return []
    return [finding("draft.ahead", key=draft.key, at=tx.local(draft.prepared_at))]


def of_all(tx: Transaction, key: StorageKey | None) -> Iterator[Finding]:
    """Say why each live draft cannot be signed. Without the key, no damage can be seen."""
    for row in draft_rows.live(tx):
        if key and opened(key, row.data, f"draft {row.key}") is None:
            yield finding("damage.draft", key=row.key)
        else:
            yield from of_its_time(tx, row)
