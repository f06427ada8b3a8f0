"""The sessions of the clerks who are signed in to the served desk."""

from xpass._office.workstation.station import Workstation
from xpass._results.upkeep import DeskSession
from xpass._store.schema import desk_sessions


def listed(station: Workstation) -> list[DeskSession]:
    """Return the sessions that have not ended, oldest first."""
    with station.ledger.read() as tx:
        rows = tx.rows(desk_sessions, desk_sessions.c.ends_at > tx.now)
    found = (DeskSession(clerk=row.clerk, started_at=row.started_at) for row in rows)
    return sorted(found, key=lambda one: one.started_at)


def end(station: Workstation, clerk: str | None) -> int:
    """End a clerk's sessions, or all."""
    chosen = () if clerk is None else (desk_sessions.c.clerk == clerk,)
    with station.ledger.note() as tx:
        count = len(tx.rows(desk_sessions, desk_sessions.c.ends_at > tx.now, *chosen))
        tx.delete(desk_sessions, *chosen)
    return count
