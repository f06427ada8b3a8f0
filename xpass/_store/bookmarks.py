"""How a workstation remembers, outside the database, how far the ledger had come.

Each transaction that changes something is a booking, with a running number and a random token. A
bookmark names the newest booking that a workstation has seen. A ledger that lacks this booking has
gone back in time, even if others have booked on it since.
"""

import json
import logging
import secrets
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import sqlalchemy as sa

from xpass import _files
from xpass._store import numbers
from xpass._store.schema import authorities, bookings
from xpass._store.transaction import Book

_KEPT_BOOKINGS = 100_000
_RESTORED_ELSEWHERE = "restored-elsewhere"
_log = logging.getLogger("xpass.ledger")


@dataclass(frozen=True, slots=True)
class Bookmark:
    """A ledger's newest booking, and the numbers that it had given out by then.

    ``used`` has the first and last used running number of each block of serials. ``shared`` says
    that other workstations may have come further. ``seen_at`` is a value of :func:`milliseconds`.
    """

    authority: str
    identity: str
    generation: int
    booking: int
    token: str
    last_order: int
    used: tuple[tuple[int, int], ...]
    shared: bool
    seen_at: int

    @property
    def place(self) -> tuple[int, int]:
        """What orders the bookmarks of one ledger."""
        return self.generation, self.booking


def milliseconds() -> int:
    """Return the system's time, which is also what a restore takes as the new generation."""
    return time.time_ns() // 10**6


def newest_booking(book: Book) -> tuple[int, str]:
    """Return the number and token of the newest booking, or 0 before the first."""
    rows = book.run(book.query(bookings).order_by(bookings.c.number.desc()).limit(1))
    return (rows[0].number, rows[0].token) if rows else (0, "")


def add_booking(book: Book) -> Bookmark:
    """Number this transaction, and return the bookmark that holds once it is committed."""
    number, token = newest_booking(book)[0] + 1, secrets.token_hex(8)
    book.insert(bookings, [{"number": number, "token": token, "at": book.now}])
    if number % 1000 == 0:
        book.delete(bookings, bookings.c.number <= number - _KEPT_BOOKINGS)
    return current(book, (number, token))


def current(book: Book, booking: tuple[int, str] | None = None) -> Bookmark:
    """Return the bookmark for the ledger as it stands."""
    (own,) = book.rows(authorities)
    number, token = booking or newest_booking(book)
    return Bookmark(
        authority=book.authority,
        identity=own.identity,
        generation=own.generation,
        booking=number,
        token=token,
        last_order=own.last_order,
        used=tuple(numbers.used_ranges(book)),
        shared=book.connection.dialect.name != "sqlite",
        seen_at=milliseconds(),
    )


def is_booked(book: Book, bookmark: Bookmark) -> bool:
    """Say whether the ledger has a bookmark's booking. One too old to be kept counts as there."""
    if bookmark.booking == 0:
        return True
    if rows := book.rows(bookings, bookings.c.number == bookmark.booking):
        return bool(rows[0].token == bookmark.token)
    oldest = book.query(bookings).with_only_columns(sa.func.min(bookings.c.number))
    return bookmark.booking < (book.connection.scalar(oldest) or 0)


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
        return max((each for each in found if each.identity == identity), key=lambda e: e.place)

    def keep(self, bookmark: Bookmark) -> None:
        """Store a bookmark. The booking is made by now, so a failure is only logged."""
        name = f"{bookmark.identity}-{bookmark.generation}-{bookmark.booking}.json"
        unfinished = self.folder / f"{secrets.token_hex(8)}.part"
        try:
            _files.make_folder(self.folder)
            earlier = self._read_all()
            _files.write_through(unfinished, json.dumps(asdict(bookmark)).encode())
            _files.move(unfinished, self.folder / name)
            for path, other in earlier.items():
                if other.identity != bookmark.identity or other.place < bookmark.place:
                    _files.remove(path)
        except OSError as error:
            _log.info("the bookmark in %s was not updated: %s", self.folder, error.strerror)
            with suppress(OSError):
                unfinished.unlink()

    def note_restore_elsewhere(self) -> None:
        """Note that another folder may go on with this ledger, unknown to this bookmark."""
        with suppress(OSError):
            (self.folder / _RESTORED_ELSEWHERE).touch()

    def was_restored_elsewhere(self) -> bool:
        """Say whether :meth:`note_restore_elsewhere` was called."""
        return (self.folder / _RESTORED_ELSEWHERE).exists()

    def _read_all(self) -> dict[Path, Bookmark]:
        found: dict[Path, Bookmark] = {}
        for _ in range(20):
            vanished = False
            for path in self._paths():
                try:
                    found[path] = _parse(path.read_bytes())
                except FileNotFoundError:  # Another process has replaced it with a newer one.
                    vanished = True
                except (OSError, ValueError, TypeError, KeyError):
                    _log.info("the bookmark %s cannot be read", path)
            if not vanished:
                break
        return {path: each for path, each in found.items() if each.authority == self._authority}

    def _paths(self) -> list[Path]:
        try:
            return [path for path in self.folder.iterdir() if path.suffix == ".json"]
        except OSError:
            return []


def _parse(data: bytes) -> Bookmark:
    values = json.loads(data)
    return Bookmark(
        authority=str(values["authority"]),
        identity=str(values["identity"]),
        token=str(values["token"]),
        generation=int(values["generation"]),
        booking=int(values["booking"]),
        last_order=int(values["last_order"]),
        used=tuple((int(first), int(last)) for first, last in values["used"]),
        shared=bool(values["shared"]),
        seen_at=int(values["seen_at"]),
    )
