"""How we connect to SQLite and to PostgreSQL, and how a transaction starts on each."""

import sqlite3
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from xpass._report import LedgerError, finding

WAIT_SECONDS = 120
"""How long a SQLite booking waits for another."""


def open_engine(location: Path | str, *, create: bool = False) -> Engine:
    """Return the engine for a SQLite file or a PostgreSQL URL."""
    if isinstance(location, Path):
        if create:
            location.touch()
        # No pool: an open file could be neither moved nor deleted on Windows.
        return create_engine(
            "sqlite://",
            creator=lambda: connect_sqlite(location),
            poolclass=NullPool,
            hide_parameters=True,
        )
    try:
        return create_engine(
            _postgres_url(location), pool_pre_ping=True, max_overflow=-1, hide_parameters=True
        )
    except ImportError:
        raise LedgerError(finding("office.extra-missing", extra="postgres")) from None


def connect_sqlite(path: Path) -> sqlite3.Connection:
    """Connect to a SQLite file. It keeps its rollback journal: a WAL would hold deleted rows."""
    if not path.is_file():  # SQLite would make one
        raise LedgerError(finding("ledger.missing", file=str(path)))
    connection = sqlite3.connect(path, timeout=WAIT_SECONDS, isolation_level=None)
    connection.execute("PRAGMA page_size = 16384")  # for a new file; sealed orders are large
    connection.execute("PRAGMA secure_delete = ON")
    connection.execute("PRAGMA foreign_keys = ON")
    # Deleting the journal is the commit. If a power cut undid it, a sent order would be unbooked.
    connection.execute("PRAGMA synchronous = EXTRA")
    return connection


def begin(connection: Connection, *, write: bool) -> None:
    """Start a transaction. A reader sees one moment; a SQLite writer takes its lock at once."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
    else:
        level = "READ COMMITTED" if write else "REPEATABLE READ"
        connection.execution_options(isolation_level=level)


def _postgres_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise LedgerError(finding("ledger.bad-url")) from None
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise LedgerError(finding("ledger.bad-url"))
    return url.set(drivername="postgresql+psycopg")
