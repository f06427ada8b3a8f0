"""The sessions of the clerks who are signed in to the served desk.

The secret of a session is in its browser alone. The ledger has a digest of it, and what the desk
remembers, encrypted under it.
"""

import hashlib
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from xpass._office.workstation.clerks import are_one
from xpass._office.workstation.settings import LONGEST_SESSION_MINUTES, USUAL_IDLE_MINUTES
from xpass._office.workstation.station import Workstation
from xpass._report import LedgerError
from xpass._results.upkeep import DeskSession, Right
from xpass._store.ledger import left_behind
from xpass._store.schema import authorities, desk_sessions
from xpass._store.transaction import Condition, Row, Transaction

_TOUCH_EVERY = timedelta(minutes=1)
_PLACE = "session"
_own = desk_sessions.c


@dataclass(frozen=True, repr=False)
class Clerk:
    """Who has signed in. The provider knows her as ``subject``."""

    name: str
    subject: str
    rights: frozenset[Right]
    branch: str | None
    """An empty one is the head office. Without any, the office's setting counts."""


class Ticket:
    """A browser's secret, and the session that it may stand for."""

    def __init__(self, station: Workstation, secret: str) -> None:
        from xpass._office.tray.key_files import StorageKey

        self._station = station
        self._key = StorageKey(secret.encode(errors="replace"), station.settings.authority)
        self.digest = _provider(station) + self._key.tag("session", "")
        self.form_token = self._key.tag("form", "")

    def use(self) -> tuple[Clerk, bytes] | None:
        """Return the clerk and what is remembered for her, and put off the session's end."""
        this = _own.digest == self.digest
        with self._station.ledger.read() as tx:
            rows, now = tx.rows(desk_sessions, this, _in_force(tx, self._station)), tx.now
        if not rows:
            return None
        row = rows[0]
        try:
            data = self._opened(row)
        except LedgerError:
            return None
        if abs((ends_at := _end(self._station, row.started_at, now)) - row.ends_at) >= _TOUCH_EVERY:
            with suppress(LedgerError), self._station.ledger.note(wait=False) as tx:
                tx.update(desk_sessions, this, ends_at=ends_at)
        rights = frozenset(map(Right, row.rights.split()))
        return Clerk(row.clerk, row.subject, rights, row.branch), data

    def remember(self, change: Callable[[bytes], bytes]) -> bool:
        """Change what is remembered, while no other request can. Say if the session is there."""
        this = _own.digest == self.digest
        with self._station.ledger.note() as tx:
            for row in tx.run(tx.query(desk_sessions, this).with_for_update()):
                data = self._key.encrypt(change(self._opened(row)), _PLACE)
                return bool(tx.update(desk_sessions, this, data=data))
        return False

    def end(self) -> None:
        """Sign out."""
        this = _own.digest == self.digest
        with self._station.ledger.read() as tx:
            if not tx.rows(desk_sessions, this):  # a made-up secret takes no lock
                return
        with self._station.ledger.note() as tx:
            tx.delete(desk_sessions, this)

    def _opened(self, row: Row) -> bytes:
        return self._key.decrypt(row.data, _PLACE) if row.data else b""


def begin(station: Workstation, clerk: Clerk) -> str:
    """Sign a clerk in, and return the secret for her browser."""
    secret = secrets.token_urlsafe(32)
    with station.ledger.note() as tx:
        (own,) = tx.rows(authorities)
        if why := left_behind(own):
            raise LedgerError(why)
        row = {
            "digest": Ticket(station, secret).digest,
            "clerk": clerk.name,
            "subject": clerk.subject,
            "rights": " ".join(one for one in Right if one in clerk.rights),
            "branch": clerk.branch,
            "generation": own.generation,
            "started_at": tx.now,
            "ends_at": _end(station, tx.now, tx.now),
        }
        tx.insert(desk_sessions, [row])
    return secret


def listed(station: Workstation) -> list[DeskSession]:
    """Return the sessions that have not ended, oldest first."""
    with station.ledger.read() as tx:
        rows = tx.run(tx.query(desk_sessions, _in_force(tx, station)).order_by(_own.started_at))
    return [
        DeskSession(
            clerk=row.clerk,
            rights=tuple(map(Right, row.rights.split())),
            branch=row.branch,
            started_at=row.started_at,
            ends_at=row.ends_at,
        )
        for row in rows
    ]


def end(station: Workstation, clerk: str | None) -> int:
    """End the sessions of a clerk, whatever the case of her name, or else all."""

    def chosen(rows: Sequence[Row]) -> list[str]:
        return [row.digest for row in rows if clerk is None or are_one(row.clerk, clerk)]

    with station.ledger.note() as tx:
        count = len(chosen(tx.rows(desk_sessions, _in_force(tx, station))))
        tx.delete_in(_own.digest, chosen(tx.rows(desk_sessions)))
    return count


def tidy(station: Workstation) -> None:
    """Delete the sessions that have ended, unless a SQLite file is busy."""
    with station.ledger.read() as tx:
        due = tx.run(tx.query(desk_sessions, ~_in_force(tx, station)).limit(1))
    if due:
        with suppress(LedgerError), station.ledger.note(wait=False) as tx:
            tx.delete(desk_sessions, ~_in_force(tx, station))


def _in_force(tx: Transaction, station: Workstation) -> Condition:
    """A backup, or the file that a move has left, vouches for nobody: it learns of no sign-out."""
    (own,) = tx.rows(authorities)
    if left_behind(own):
        return sa.false()
    running = sa.and_(_own.ends_at > tx.now, _own.generation == own.generation)
    # A workstation without [login] cannot know which provider the server has.
    return running & _own.digest.startswith(_provider(station) if station.settings.login else "")


def _provider(station: Workstation) -> str:
    """Return what starts each digest, so that a session is worthless under another provider."""
    login = station.settings.login
    named = f"{login.issuer} {login.client_id}" if login else "stand-in"
    return hashlib.sha256(named.encode()).hexdigest()[:16]


def _end(station: Workstation, started_at: datetime, now: datetime) -> datetime:
    login = station.settings.login
    idle = timedelta(minutes=login.idle_minutes if login else USUAL_IDLE_MINUTES)
    return min(now + idle, started_at + timedelta(minutes=LONGEST_SESSION_MINUTES))
