"""Checking that the triggers which keep the ledger's evidence from being changed are at work."""

from collections.abc import Iterator

import sqlalchemy as sa

from xpass._office.workstation.station import Workstation
from xpass._report import Finding, finding

_ON_BOTH = (
    *("history_no_rewording", "history_no_other_question", "history_no_other_application"),
    *("signings_no_update", "signings_no_delete", "accesses_no_update"),
)
_NEEDED = {
    "sqlite": ("history_no_update", "history_no_delete", *_ON_BOTH),
    "postgresql": ("history_is_kept", *_ON_BOTH),
}
_AT_WORK = {
    "sqlite": "SELECT name FROM sqlite_master WHERE type = 'trigger'",
    "postgresql": "SELECT tgname FROM pg_trigger "
    "WHERE tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)",
}


def missing_triggers(station: Workstation) -> Iterator[Finding]:
    """Name the triggers that have been dropped or switched off."""
    with station.ledger.read() as tx:
        kind = tx.connection.dialect.name
        found = set(tx.connection.scalars(sa.text(_AT_WORK[kind])))
    if missing := [name for name in _NEEDED[kind] if name not in found]:
        yield finding("signing.no-trigger", ids=missing)
