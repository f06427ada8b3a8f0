"""How a workstation remembers, outside the database, how far the ledger had come.

Each commit that changes something gets a running number and a random token. A bookmark names the
newest commit that a workstation has seen. A ledger that lacks this commit has gone back in time,
even if others have booked on it since.
"""

import logging
import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import sqlalchemy as sa
from pydantic import AliasChoices, Field

from xpass import _files
from xpass._models import Stored
from xpass._store import numbers, stamps
from xpass._store.schema import authorities, commits
from xpass._store.transaction import Query, Transaction, built_once

_KEPT_COMMITS = 100_000
_log = logging.getLogger("xpass.ledger")
# A number that a ledger cannot hold makes a bookmark as unreadable as any other damage.
_Count = Annotated[int, Field(ge=0, lt=2**31)]
_Large = Annotated[int, Field(ge=0, lt=2**47)]
_Running = Annotated[int, Field(ge=0, le=99_999)]


class Bookmark(Stored):
    """A ledger's newest commit, and the numbers that it had given out by then.

    ``used`` has the first and last used running number of each block of serials. ``seen_at`` is
    a value of :func:`milliseconds`, and ``stamp`` is that of the bookmark's own file.
    """

    format: Literal[1] = 1
    authority: str
    identity: str
    generation: _Large
    commit: _Large = Field(validation_alias=AliasChoices("commit", "booking"))
    token: str
    last_order: _Count
    used: tuple[tuple[_Running, _Running], ...]
    seen_at: _Large
    stamp: str | None = None
    copied: bool = Field(default=False, exclude=True)

    @property
    def place(self) -> tuple[int, int]:
        """What orders the bookmarks of one ledger."""
        return self.generation, self.commit


def milliseconds() -> int:
    """Return the system's time, which is also what a restore takes as the new generation."""
    return time.time_ns() // 10**6


@built_once
def _newest(tx: Transaction) -> Query:
    return tx.query(commits).order_by(commits.c.number.desc()).limit(1)


def newest_commit(tx: Transaction) -> tuple[int, str]:
    """Return the number and token of the newest commit, or 0 before the first."""
    rows = tx.run(_newest(tx))
    return (rows[0].number, rows[0].token) if rows else (0, "")


def add_commit(tx: Transaction) -> Bookmark:
    """Number this transaction, and return the bookmark that holds once it is committed."""
    number, token = newest_commit(tx)[0] + 1, secrets.token_hex(8)
    tx.insert(commits, [{"number": number, "token": token, "at": tx.now}])
    if number % 1000 == 0:
        tx.delete(commits, commits.c.number <= number - _KEPT_COMMITS)
    return current(tx, (number, token))


def current(tx: Transaction, commit: tuple[int, str] | None = None) -> Bookmark:
    """Return the bookmark for the ledger as it stands."""
    (own,) = tx.rows(authorities)
    number, token = commit or newest_commit(tx)
    return Bookmark(
        authority=tx.authority,
        identity=own.identity,
        generation=own.generation,
        commit=number,
        token=token,
        last_order=own.last_order,
        used=tuple(numbers.used_ranges(tx)),
        seen_at=milliseconds(),
    )


def is_committed(tx: Transaction, bookmark: Bookmark) -> bool:
    """Say whether the ledger has a bookmark's commit. One too old to be kept counts as there."""
    if bookmark.commit == 0:
        return True
    if rows := list(tx.rows_in(commits.c.number, [bookmark.commit])):
        return bool(rows[0].token == bookmark.token)
    oldest = tx.query(commits).with_only_columns(sa.func.min(commits.c.number))
    return bookmark.commit < (tx.connection.scalar(oldest) or 0)


class BookmarkFolder:
    """The folder in which one workstation keeps its bookmark.

    Each bookmark gets a file of its own before the older ones are deleted. Processes therefore need
    no lock, and a slow one cannot put an older bookmark in the place of a newer.
    """

    def __init__(self, folder: Path, authority: str) -> None:
        self.folder = folder
        self._authority = authority

    def newest(self) -> Bookmark | None:
        """Return the furthest bookmark of the ledger that was seen last."""
        found = list(self._read_all().values())
        if not found:
            return None
        identity = max(found, key=lambda each: each.seen_at).identity
        its = (each for each in found if each.identity == identity)
        return max(its, key=lambda each: (each.place, not each.copied))

    def unreadable(self) -> list[Path]:
        """Return the files that are damaged. They are passed over, and hold no personal data."""
        damaged = []
        for path in self._paths():
            with suppress(FileNotFoundError):
                damaged += [] if _read(path) else [path]
        return damaged

    def keep(self, bookmark: Bookmark) -> None:
        """Store a bookmark. The commit is made by now, so a failure is only logged."""
        unfinished = self.folder / f"{bookmark.commit}-{secrets.token_hex(8)}.part"
        file = unfinished.with_suffix(".json")
        try:
            _files.make_folder(self.folder)
            earlier = self._read_all()
            unfinished.touch()
            stamp = stamps.of_file(unfinished)
            _files.write_through(unfinished, bookmark.replace(stamp=stamp).to_json().encode())
            _files.move(unfinished, file)
            if not stamps.are_same(stamp, stamps.of_file(file)):  # FAT numbers a file by its name
                _files.write_through(file, bookmark.to_json().encode())
            for path, other in earlier.items():
                if other.identity != bookmark.identity or other.place <= bookmark.place:
                    _files.remove(path)
        except OSError as error:
            _log.info("the bookmark in %s was not updated: %s", self.folder, error.strerror)
            with suppress(OSError):
                unfinished.unlink()

    def _read_all(self) -> dict[Path, Bookmark]:
        found: dict[Path, Bookmark | None] = {}
        for _ in range(20):
            vanished = False
            for path in self._paths():
                try:
                    found[path] = _read(path)
                except FileNotFoundError:  # Another process has replaced it with a newer one.
                    vanished = True
            if not vanished:
                break
        return {path: b for path, b in found.items() if b and b.authority == self._authority}

    def _paths(self) -> list[Path]:
        try:
            return [path for path in self.folder.iterdir() if path.suffix == ".json"]
        except OSError:
            return []


def _read(path: Path) -> Bookmark | None:
    try:
        found = Bookmark.from_json(path.read_bytes())
        copied = found.stamp and not stamps.are_same(found.stamp, stamps.of_file(path))
    except FileNotFoundError:
        raise
    except (OSError, ValueError, RecursionError):
        return None
    return found.replace(copied=bool(copied))
