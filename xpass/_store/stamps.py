"""What tells a file or a database from its copies, and stays the same when it is renamed.

A stamp is some words, of which ``-`` stands for one that cannot be found out here.
"""

import ctypes
import os
import struct
import sys
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa

_UNKNOWN = "-"
_AT_FDCWD, _STATX_BTIME, _STATX_BYTES, _BTIME_AT = -100, 0x800, 256, 80
# A dump or a template gives the tables or the database another oid. A standby keeps both, and
# begins another timeline when it takes over. The name of the log's file shows that at once,
# whereas the control file shows it only after the next checkpoint.
_OF_DATABASE = sa.text(
    "SELECT system_identifier, "
    "(SELECT oid FROM pg_database WHERE datname = current_database()), "
    "'authorities'::regclass::oid, "
    "CASE WHEN NOT pg_is_in_recovery() THEN left(pg_walfile_name(pg_current_wal_lsn()), 8) END "
    "FROM pg_control_system()"
)


def of_file(path: Path) -> str:
    """Return a file's stamp without opening it. Closing it again would drop SQLite's locks."""
    return f"{path.stat().st_ino} {_born(path)}"


def of_database(connection: sa.Connection) -> str:
    """Return the stamp of the ledger's tables in PostgreSQL."""
    return " ".join(str(part or _UNKNOWN) for part in connection.execute(_OF_DATABASE).one())


def are_same(one: str, other: str) -> bool:
    """Say whether two stamps are of the same file or database, as far as they tell."""
    ours, theirs = one.split(), other.split()
    return len(ours) == len(theirs) and all(
        a == b or _UNKNOWN in (a, b) for a, b in zip(ours, theirs, strict=True)
    )


def _born(path: Path) -> str:
    """Linux gives a deleted file's number to the next file, but no copy has its time of birth."""
    status, statx = ctypes.create_string_buffer(_STATX_BYTES), _statx()
    if statx is None or statx(_AT_FDCWD, os.fsencode(path), 0, _STATX_BTIME, status):
        return _UNKNOWN
    (known,) = struct.unpack_from("I", status)
    seconds, nanoseconds = struct.unpack_from("qI", status, _BTIME_AT)
    return f"{seconds}.{nanoseconds}" if known & _STATX_BTIME else _UNKNOWN


@cache
def _statx() -> Any:
    return getattr(ctypes.CDLL(None), "statx", None) if sys.platform == "linux" else None
