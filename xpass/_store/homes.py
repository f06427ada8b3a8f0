"""Where a ledger is at home: the one file or database in which it takes bookings.

A ledger holds the stamp of its home, so a copy knows that it is one. A SQLite ledger also holds its
folder, by which a backup or a copy finds the original.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from xpass import _files
from xpass._report import Finding, LedgerError, finding
from xpass._store import engines, stamps
from xpass._store.schema import authorities
from xpass._store.transaction import Row, Transaction


@dataclass(frozen=True, slots=True)
class FileState:
    """What a SQLite file holds of one authority. A move leaves one behind that is ``emptied``."""

    identity: str | None = None
    generation: int = 0
    has_documents: bool = False
    is_backup: bool = False
    moved_to: str | None = None
    emptied: bool = False
    takes_bookings: bool = False


def look_into(file: Path, authority: str) -> FileState:
    """Say what a file holds of an authority, without changing a ledger of an older format.

    One that is missing or unreadable holds nothing.
    """

    def look(_: float) -> FileState:
        with closing(engines.connect_sqlite(file)) as connection:
            connection.row_factory, run = sqlite3.Row, connection.execute
            its = "WHERE authority = ? LIMIT 1"
            own = dict(run(f"SELECT * FROM authorities {its}", [authority]).fetchone() or {})  # noqa: S608
            emptied = not run("SELECT 1 FROM sqlite_master WHERE name = 'documents'").fetchone()
            some = not emptied and run(f"SELECT 1 FROM documents {its}", [authority]).fetchone()  # noqa: S608
        stopped = any(map(own.get, ("backup_of", "moved_to", "went_back", "replaced_by")))
        return FileState(
            identity=own.get("identity"),
            generation=own.get("generation", 0),
            has_documents=bool(some),
            is_backup=bool(own.get("backup_of")),
            moved_to=own.get("moved_to"),
            emptied=emptied,
            takes_bookings=not stopped
            and stamps.are_same(own.get("stamp", ""), stamps.of_file(file)),
        )

    with suppress(LedgerError, OSError, sqlite3.Error):
        return engines.Waiter(engines.Database(file), authority).until_free(look)
    return FileState()


def _stamp_of(tx: Transaction, file: Path | None) -> str:
    try:
        return stamps.of_file(file) if file else stamps.of_database(tx.connection)
    except OSError:  # It was renamed while it was open.
        raise LedgerError(finding("ledger.missing", file=str(file))) from None


def place(tx: Transaction, file: Path | None) -> str:
    """Return what is equal for two open ledgers only if they are one, by whatever name."""
    return f"{file.stat().st_dev if file else ''} {_stamp_of(tx, file)}"


def settle(tx: Transaction, file: Path | None) -> None:
    """Make the place in which a ledger is now its home."""
    tx.update(authorities, stamp=_stamp_of(tx, file), home=_folder(file), replaced_by=None)


def was_renamed(own: Row, file: Path | None) -> bool:
    """Say whether a SQLite ledger's folder has another name than the one that it holds."""
    return bool(own.home != _folder(file))


def away(tx: Transaction, own: Row, file: Path | None, *, put_back: bool) -> Finding | None:
    """Return why a ledger is not at home. ``put_back`` says that its bookmarks are copies."""
    at_home = stamps.are_same(own.stamp, _stamp_of(tx, file))
    if successor := own.replaced_by or (file and at_home and _successor(tx, own, file)):
        return finding("upkeep.replaced", folder=successor)
    if file is None:
        return None if at_home else finding("upkeep.other-server")
    return None if at_home and not put_back else finding("upkeep.copied", file=str(file))


def _successor(tx: Transaction, own: Row, file: Path) -> str | None:
    """A folder that was set aside keeps its stamp, and so does one in a snapshot of the disk."""
    if not was_renamed(own, file):
        return None
    for folder in filter(None, (own.home, noted(own.identity))):
        with suppress(OSError):
            if Path(folder, file.name).samefile(file):
                continue
            other = look_into(Path(folder, file.name), tx.authority)
            goes_on = other.takes_bookings or (
                other.moved_to and other.generation >= own.generation
            )
            if goes_on and other.identity == own.identity:
                return str(folder)
    return None


def beside(own: Row, name: str) -> Iterator[Path]:
    """Yield the folder beside a ledger's home to which that has been renamed, if there is one."""
    with suppress(OSError):
        for folder in Path(own.home).parent.iterdir() if own.home else ():
            with suppress(OSError):
                if stamps.are_same(own.stamp, stamps.of_file(folder / name)):
                    yield folder


def _folder(file: Path | None) -> str | None:
    """What is not Unicode is replaced, as the ledger would replace it."""
    return os.fsencode(file.parent.resolve()).decode(errors="replace") if file else None


def note(identity: str, folder: Path) -> None:
    """Note for this user where a ledger has gone, since its older backups cannot know that."""
    with suppress(OSError):
        _files.make_state_folder()
        _files.replace_file(_note_of(identity), os.fsencode(folder.resolve()))


def noted(identity: str) -> Path | None:
    """Return the folder that :func:`note` was last given for a ledger."""
    with suppress(OSError):
        return Path(os.fsdecode(_note_of(identity).read_bytes()))
    return None


def _note_of(identity: str) -> Path:
    return _files.state_folder() / f"ledger-{Path(identity).name}"
