"""Noticing that a ledger has changed, cheaply enough to ask several times a second."""

import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import sqlalchemy as sa

from xpass._report import LedgerError

# Some file systems keep a file's time in steps of two seconds, and so hide a second change.
_COARSE_SECONDS = 2.5
_FRESH_SECONDS = 0.25
_NEWEST = (
    "SELECT authority, (SELECT token FROM commits WHERE commits.authority = authorities.authority "
    "ORDER BY number DESC LIMIT 1) FROM authorities"
)


class FilePulse:
    """The newest commit of a SQLite ledger, which is ``read`` only if the file has changed."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._last: tuple[Hashable, Hashable] = (None, None)

    def latest(self, read: Callable[[], Hashable]) -> Hashable:
        version = None
        with suppress(OSError):
            status = self._file.stat()
            if abs(time.time() - status.st_mtime) > _COARSE_SECONDS:
                version = (status.st_ino, status.st_size, status.st_mtime_ns)
        if version is None or version != self._last[0]:
            self._last = (version, read())
        return self._last[1]


class DatabasePulse:
    """The newest commits of all authorities in a PostgreSQL database, read by one query.

    ``NOTIFY`` would need no query, but it does not pass a pooler.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._connection: Any = None
        self._tokens: dict[str, str | None] = {}
        self._read_at = 0.0

    def latest(self, engine: sa.Engine, authority: str) -> Hashable:
        if time.monotonic() - self._read_at > _FRESH_SECONDS and self._lock.acquire(False):
            try:
                self._tokens = self._read(engine)
            finally:
                self._read_at = time.monotonic()
                self._lock.release()
        return self._tokens.get(authority) if authority in self._tokens else object()

    def _read(self, engine: sa.Engine) -> dict[str, str | None]:
        import psycopg

        try:
            if self._connection is None:  # The pool would ask four times for each answer.
                pooled = engine.raw_connection()
                self._connection = pooled.driver_connection
                pooled.detach()
                self._connection.autocommit = True
            return dict(self._connection.execute(_NEWEST).fetchall())
        except (psycopg.Error, sa.exc.DBAPIError, LedgerError):
            self._disconnect()
            return {}  # Whoever then reads the ledger is told what is wrong.

    def close(self, *_: object) -> None:
        if self._lock.acquire(False):  # a connection that is in use must not be closed
            self._disconnect()
            self._lock.release()

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()


_OF_DATABASES: WeakKeyDictionary[sa.Engine, DatabasePulse] = WeakKeyDictionary()


def of_database(engine: sa.Engine, authority: str) -> Hashable:
    """Return an authority's newest commit as it was a moment ago, or else something unique."""
    if engine not in _OF_DATABASES:
        own = _OF_DATABASES.setdefault(engine, DatabasePulse())
        sa.event.listen(engine, "engine_disposed", own.close)
    return _OF_DATABASES[engine].latest(engine, authority)
