"""Which transport an office uses, and which queued messages are that transport's to take.

A queued message is offered only to the transport, and with PostgreSQL only at the workstation,
that it was booked for. Its *queue* names both. Otherwise the command line would put a vendor's
message in an outbox that nobody empties, or one workstation would send again what another has sent
but not yet noted.
"""

import hashlib
import os
import pkgutil
import secrets
import shutil
import socket
from collections.abc import Hashable
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from xpass._files import make_folder, move, sync_folder
from xpass._locks import ThreadLock
from xpass._office.workstation.settings import FILE, Settings
from xpass._office.workstation.transport import Inbox, Outbox, Transport
from xpass._report import OfficeError, Phrase, finding
from xpass._waiting import Apart, HangsError

ANSWER_SECONDS = 10.0
"""How long a server waits for a transport, which then goes on by itself."""

_FOLDER_QUEUE, _VENDOR_QUEUE = "folder", "own"
_METHODS = ("send", "fetch", "done")


class _Calls:
    """A server's calls of one transport. They outlast an office that is opened anew."""

    def __init__(self) -> None:
        self.sending, self.making = Apart[Any](ANSWER_SECONDS), Apart[Transport](ANSWER_SECONDS)
        self.fetching = Apart[None](ANSWER_SECONDS, as_the_job=True)

    @property
    def hang(self) -> bool:
        """True while one of them is overdue."""
        return self.sending.hangs or self.fetching.hangs or self.making.hangs


_CALLS: WeakValueDictionary[Hashable, _Calls] = WeakValueDictionary()


class Channel:
    """An office's connection to the producer: its two folders, or a vendor's transport."""

    def __init__(self, folder: Path, settings: Settings, given: Transport | None) -> None:
        self.outbox = Outbox(folder, settings.transport.outbox)
        self.inbox = Inbox(folder, settings.transport.inbox)
        places = (folder, self.outbox.spool, self.outbox.folder, self.inbox.folder)
        if len({os.path.normcase(os.path.normpath(place)) for place in places}) < len(places):
            raise OfficeError(finding("transport.same-folder", file=str(folder / FILE)))
        self.uses_folders = given is None and not settings.transport.factory
        self.sender_is_stuck = False
        """True from the time that waiting for another sender was given up until it has ended."""
        self._folder = folder
        self._settings = settings
        self._vendor = given
        self._building = ThreadLock()
        self.calls = _CALLS.setdefault(
            (folder, id(given), settings.transport.model_dump_json()), _Calls()
        )

    @property
    def is_local(self) -> bool:
        """True if sending touches only the office's own folder, and so cannot hang."""
        return self.uses_folders and self.outbox.is_local

    @property
    def inbox_is_local(self) -> bool:
        """True if the same holds for receiving."""
        return self.uses_folders and not self.inbox.named and not self.inbox.folder.is_symlink()

    def vendor(self) -> Transport:
        """Return the vendor's transport. One that the settings name is built on first use."""
        try:
            return (
                self.calls.making.if_served(self._built) if self._vendor is None else self._vendor
            )
        except HangsError:
            file, name = str(self._folder / FILE), self._settings.transport.factory
            reason = Phrase("transport.hangs")
            raise OfficeError(
                finding("transport.not-built", file=file, name=name, reason=reason)
            ) from None

    def _built(self) -> Transport:
        with self._building:
            if self._vendor is None:
                self._vendor = _build(self._folder, self._settings)
            return self._vendor

    def queue(self) -> str:
        """Return the queue under which this office queues its messages."""
        name = self._queue_name()
        return f"{name} {_workstation(self.outbox.spool)}" if self._settings.database else name

    def former_queues(self) -> set[str]:
        """Return the queues whose messages this office takes over by itself.

        They are those that ledger format 1 gave to the same transport, and those from before the
        ledger was moved to PostgreSQL.
        """
        former = {self._queue_name(), _FOLDER_QUEUE if self.uses_folders else _VENDOR_QUEUE}
        if self.uses_folders:
            former |= {f"folder {path.stem}" for path in self.outbox.spool.glob("*.station")}
        return former - {self.queue()}

    def lock_file(self) -> Path:
        """Return the file whose lock lets one process at a time offer to this transport."""
        suffix = "" if self.uses_folders else f"-{_digest(self._queue_name())}"
        return self._folder / f".sending{suffix}.lock"

    def _queue_name(self) -> str:
        if self.uses_folders:
            return _FOLDER_QUEUE
        transport = self.vendor()
        name = getattr(transport, "queue_name", None)
        if not isinstance(name, str):
            name = f"{type(transport).__module__}.{type(transport).__qualname__}"
        return f"{_VENDOR_QUEUE} {name}"


def _build(folder: Path, settings: Settings) -> Transport:
    name = str(settings.transport.factory)
    file = str(folder / FILE)
    try:
        transport: Transport = pkgutil.resolve_name(name)(**settings.transport.options)
    except Exception as error:  # a vendor's code may raise anything
        reason = f"{type(error).__name__}: {error}"
        fault = finding("transport.not-built", file=file, name=name, reason=reason)
        raise OfficeError(fault) from error
    if missing := [method for method in _METHODS if not callable(getattr(transport, method, None))]:
        raise OfficeError(finding("transport.incomplete", file=file, name=name, missing=missing))
    return transport


def _workstation(spool: Path) -> str:
    """Name an office folder among those that share a database.

    The name is a random one that is kept in the spool, joined with what a copy does not keep: the
    file's number on its disk, and the computer's name. Renaming the folder keeps both.
    """
    home = spool / "workstation"
    if not home.is_dir():
        _name_workstation(home)
    file = min(home.iterdir(), default=home)
    return _digest(f"{file.name} {file.stat().st_ino} {socket.gethostname()}")


def _name_workstation(home: Path) -> None:
    """Give the folder its name. No rename replaces a folder with files, so the first one wins."""
    make_folder(home.parent)
    unfinished = home.with_name(f".{secrets.token_hex(8)}.part")
    make_folder(unfinished)
    try:
        (unfinished / secrets.token_hex(8)).touch()
        sync_folder(unfinished)
        move(unfinished, home)
    except OSError:
        shutil.rmtree(unfinished, ignore_errors=True)
        if not home.is_dir():
            raise
    sync_folder(home.parent)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
