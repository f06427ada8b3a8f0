"""Connecting to SQLite and PostgreSQL, starting a transaction on each, and waiting for locks."""

import logging
import math
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import methodcaller
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast
from weakref import WeakSet, WeakValueDictionary

import sqlalchemy as sa
from sqlalchemy import URL, Connection, Engine
from sqlalchemy.exc import ArgumentError, DBAPIError

from xpass import _waiting
from xpass._files import share
from xpass._report import Finding, LedgerError, Phrase, finding

WAIT_SECONDS = 100.0
"""How long a transaction waits for another before it gives up."""
QUIET_SECONDS = 2.0
"""How long it waits before it says so."""
IDLE_SECONDS = 90.0
"""How long PostgreSQL lets a writer do nothing before it ends that writer's transaction."""

Failure = (DBAPIError, sqlite3.Error)
"""What the drivers raise."""

_SQLITE_TRY_SECONDS = 0.5  # SQLite cannot be interrupted while it waits, so it waits in parts.
_LOCK_NOT_AVAILABLE = "55P03"
_NO_RIGHT = "42501"
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
# Any other level than "off" is the administrator's choice, and stays.
_DURABLE = (
    "set_config('synchronous_commit', "
    "coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), true)"
)
_LOCK_HOLDER = sa.text(
    "SELECT application_name FROM pg_stat_activity JOIN authorities ON backend_xid = xmax "
    "WHERE authority = :authority"
)
_CHANGED = "xpass.changed"
_T = TypeVar("_T")
_log = logging.getLogger("xpass.waiting")


class _Pools:
    """This process's connections to PostgreSQL: one pool for each database."""

    def __init__(self) -> None:
        self._engines: WeakValueDictionary[URL, Engine] = WeakValueDictionary()
        self._users: WeakSet[Database] = WeakSet()
        self._lock = Lock()

    def join(self, user: "Database", url: URL) -> None:
        with self._lock:
            user.engine = self._engines.get(url) or _postgres_engine(url)
            self._engines[url] = user.engine
            self._users.add(user)

    def leave(self, user: "Database") -> None:
        with self._lock:
            self._users.discard(user)
            if all(other.engine is not user.engine for other in self._users):
                user.engine.dispose()

    def after_fork(self) -> None:
        """Forget the parent's connections without closing them, since the parent uses them."""
        self._lock = Lock()
        for engine in list(self._engines.values()):
            engine.dispose(close=False)


_POOLS = _Pools()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_POOLS.after_fork)


class Database:
    """A SQLite file (a path), or one user's share of the pool for a PostgreSQL URL."""

    engine: Engine

    def __init__(self, location: Path | str, *, create: bool = False) -> None:
        self.file = str(location) if isinstance(location, Path) else None
        if isinstance(location, str):
            _POOLS.join(self, _postgres_url(location))
            return
        if create:
            create_file(location)
        # There is no pool, because an open file could be neither moved nor deleted on Windows.
        self.engine = sa.create_engine(
            "sqlite://",
            creator=lambda: connect_sqlite(location),
            poolclass=sa.NullPool,
            hide_parameters=True,
        )

    def close(self) -> None:
        """Close the pool's connections, unless another office still uses them."""
        _POOLS.leave(self)


class Waiter:
    """Waits for one authority's locks, says so, and gives up in time."""

    def __init__(self, database: Database, authority: str) -> None:
        self._database = database
        self._authority = authority
        self._gave_up_at = -math.inf

    def until_free(self, attempt: Callable[[float], _T], *, wait: bool = True) -> _T:
        """Repeat an attempt while it finds the database busy. It is told how long it may wait."""
        start = time.monotonic()
        # The steps of one command do not each wait the whole time for the same stalled writer.
        limit = QUIET_SECONDS if start - self._gave_up_at < QUIET_SECONDS else WAIT_SECONDS
        limit = _waiting.at_most(limit) if wait else 0.0
        announced = _waiting.is_served()  # a server has nobody to tell
        while True:
            until = limit if announced else min(limit, QUIET_SECONDS)
            try:
                return attempt(max(start + until - time.monotonic(), 0.0))
            except Failure as error:
                if not _is_busy(error):
                    raise
            waited = time.monotonic() - start
            if waited >= limit or _waiting.is_over(waited):
                if wait and not _waiting.give_up():
                    self._gave_up_at = time.monotonic()
                raise LedgerError(self._busy())
            if waited >= QUIET_SECONDS and not announced:
                notice = finding("upkeep.waiting", holder=self._holder(), seconds=round(limit))
                _log.warning("%s", notice.message(), extra={"finding": notice})
                announced = True
            time.sleep(0.005)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn a driver's error into a finding."""
        try:
            yield
        except Failure as error:
            code = "ledger.no-right" if _sqlstate(error) == _NO_RIGHT else "ledger.failed"
            code = "upkeep.file-damaged" if _sqlite_code(error) in _DAMAGED else code
            failed = finding(code, file=self._database.file, reason=reason(error))
            raise LedgerError(self._busy() if _is_busy(error) else failed) from None

    def _busy(self) -> Finding:
        return finding("upkeep.busy", file=self._database.file, holder=self._holder())

    def _holder(self) -> Phrase:
        """Name the program that holds the authority's lock, if the database can tell."""
        if self._database.file is None:
            with suppress(DBAPIError), self._database.engine.connect() as connection:
                _set_limits(connection, lock_timeout=0.1)
                if name := connection.scalar(_LOCK_HOLDER, {"authority": self._authority}):
                    return Phrase("upkeep.named-program", name=name)
        return Phrase("upkeep.another-program")


def create_file(path: Path) -> None:
    """Make an empty file, unless it exists, that its owner and group at most can open."""
    if not path.exists():
        path.touch(0o660)
        share(path)


def connect_sqlite(path: Path) -> sqlite3.Connection:
    """Connect to a SQLite file. It keeps its rollback journal: a WAL would hold deleted rows."""
    if not path.is_file():  # SQLite would make one
        raise LedgerError(finding("ledger.missing", file=str(path)))
    connection = sqlite3.connect(path, timeout=_SQLITE_TRY_SECONDS, isolation_level=None)
    # A garbled byte in one text must not fail a whole query, or get that text into the error.
    connection.text_factory = methodcaller("decode", "utf-8", "replace")
    try:
        connection.execute("PRAGMA page_size = 16384")  # for a new file; sealed orders are large
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute("PRAGMA foreign_keys = ON")
        # Deleting the journal is the commit. A power cut that undid it would unbook a sent order.
        connection.execute("PRAGMA synchronous = EXTRA")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def begin(connection: Connection, lock: sa.Executable | None, seconds: float) -> None:
    """Start a transaction, or fail as busy if another keeps it out for that long.

    A reader has no ``lock`` and sees one moment. A writer takes the whole file on SQLite, and on
    PostgreSQL what the statement ``lock`` takes.
    """
    if connection.dialect.name == "sqlite":
        _begin_sqlite(_driver(connection), write=lock is not None, seconds=seconds)
        connection.begin()
    elif lock is None:
        connection.execution_options(isolation_level="REPEATABLE READ")
        _set_limits(connection, lock_timeout=WAIT_SECONDS)
    else:
        connection.execution_options(isolation_level="READ COMMITTED")
        _set_limits(connection, _DURABLE, lock_timeout=seconds)
        connection.execute(lock)
        _set_limits(
            connection, lock_timeout=WAIT_SECONDS, idle_in_transaction_session_timeout=IDLE_SECONDS
        )
        connection.info[_CHANGED] = False


def commit(connection: Connection) -> None:
    """End a transaction. If SQLite is busy with a reader, it stays open for another try."""
    if connection.dialect.name == "sqlite":
        driver = _driver(connection)
        driver.execute(f"PRAGMA busy_timeout = {int(1000 * _SQLITE_TRY_SECONDS)}")
        driver.commit()
    connection.commit()


def has_changed(connection: Connection) -> bool:
    """Say whether a writer has added, changed or deleted a row."""
    if connection.dialect.name == "sqlite":
        return _driver(connection).total_changes > 0
    return bool(connection.info[_CHANGED])


def _is_busy(error: Exception) -> bool:
    """Say whether a statement failed only because another transaction holds a lock."""
    return _sqlite_code(error) == sqlite3.SQLITE_BUSY or _sqlstate(error) == _LOCK_NOT_AVAILABLE


def _sqlite_code(error: Exception) -> int:
    return int(getattr(getattr(error, "orig", error), "sqlite_errorcode", 0)) & 0xFF


def _sqlstate(error: Exception) -> str | None:
    return getattr(getattr(error, "orig", error), "sqlstate", None)


def reason(error: Exception) -> str:
    """Return the first line of a driver's error. PostgreSQL goes on to quote the row."""
    return str(getattr(error, "orig", error)).partition("\n")[0]


def address(url: str) -> str:
    """Return a PostgreSQL URL without user, password and options, fit to be shown or stored."""
    parsed = _postgres_url(url)
    place = {name: parsed.query[name] for name in ("host", "port") if name in parsed.query}
    bare = URL.create("postgresql", None, None, parsed.host, parsed.port, parsed.database, place)
    return bare.render_as_string()


def _begin_sqlite(driver: sqlite3.Connection, *, write: bool, seconds: float) -> None:
    driver.execute(f"PRAGMA busy_timeout = {int(1000 * min(seconds, _SQLITE_TRY_SECONDS))}")
    driver.execute("BEGIN IMMEDIATE" if write else "BEGIN")
    driver.execute("PRAGMA schema_version")  # A reader gets its lock with the first read.
    # To write pages before the commit, SQLite would lock readers out, and wait for them in
    # silence. Up to 32 MiB therefore stay in memory, and beyond that it does not wait.
    driver.execute("PRAGMA cache_spill = 2047")
    driver.execute("PRAGMA busy_timeout = 0")


def _driver(connection: Connection) -> sqlite3.Connection:
    return cast("sqlite3.Connection", connection.connection.driver_connection)


def _set_limits(connection: Connection, *also: str, **seconds: float) -> None:
    """Set time limits for one transaction. PostgreSQL would read 0 ms as no limit.

    Nothing may be set for longer: behind a pooler, the next transaction is another client's.
    """
    limits = (
        f"set_config('{name}', '{max(int(1000 * limit), 1)}', true)"
        for name, limit in seconds.items()
    )
    connection.exec_driver_sql(f"SELECT {', '.join((*limits, *also))}")


def _postgres_url(text: str) -> URL:
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise LedgerError(finding("ledger.bad-url")) from None
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise LedgerError(finding("ledger.bad-url"))
    return url.set(drivername="postgresql+psycopg")


def _postgres_engine(url: URL) -> Engine:
    try:
        engine = sa.create_engine(url, pool_pre_ping=True, max_overflow=-1, hide_parameters=True)
    except ImportError:
        raise LedgerError(finding("office.extra-missing", extra="postgres")) from None

    @sa.event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, _args: object, given: dict[str, Any]) -> object:
        from xpass._store import connecting  # It needs the extra.

        return connecting.connect(given)

    @sa.event.listens_for(engine, "after_cursor_execute")
    def note_change(connection: Connection, cursor: Any, statement: str, *_: object) -> None:
        if cursor.rowcount and not (cursor.statusmessage or statement).startswith("SELECT"):
            connection.info[_CHANGED] = True

    return engine


def damage(connection: Connection) -> list[str]:
    """Return what SQLite finds wrong with its own file. PostgreSQL is not checked."""
    if connection.dialect.name != "sqlite":
        return []
    try:
        lines = connection.exec_driver_sql("PRAGMA quick_check(3)").scalars().all()
    except DBAPIError as error:
        if _sqlite_code(error) not in _DAMAGED:
            raise
        lines = [reason(error)]
    return [str(line) for line in lines if line != "ok"]
