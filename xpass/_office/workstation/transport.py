"""How messages leave and replies come: the interface, and two folders as its default."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Protocol

from xpass._client.message import SealedMessage
from xpass._files import (
    make_folder,
    move,
    patiently,
    remove,
    sync_folder,
    write_through,
)
from xpass._waiting import Apart, HangsError

MAX_REPLY_READ = 64 * 2**20 + 1
"""More than any accepted reply. A larger file is refused without being read to its end."""

DONE, REFUSED = "done", "refused"
"""The folders within the inbox to which handled files move."""

LOOK_SECONDS = 2.0
"""How long a look-up waits to learn whether a message still lies in the outbox."""

_NOT_REPLIES = (".vkz", ".tmp", ".part", ".filepart", ".ini", ".db")
_ENDINGS = (".vkz", ".xml")  # in the order in which they appear in the outbox
_STAGED, _CROSSING = ".staged", ".crossing"
_LONGEST_NAME_BYTES = 120  # leaves room within the 260 characters of a Windows path


class Transport(Protocol):
    """A way to and from the producer, such as an OSCI client.

    Each class of transport has its own queue. Two transports of one class keep theirs apart by
    an attribute ``queue_name``, which must be the same text after every restart.
    """

    def send(self, message: SealedMessage) -> None:
        """Take a message for good, or raise.

        After an exception or a crash it is offered again under the same ``message.id``, so a
        transport that has already passed that id on must do nothing.
        """

    def fetch(self) -> Iterable[tuple[str, bytes]]:
        """Give the waiting replies as ``(name, signed XML)``."""

    def done(self, name: str, *, refused: bool) -> None:
        """Stop offering a reply. It is in the ledger now, or was ``refused`` and is not."""


class Outbox:
    """The folder that an OSCI client picks up from, and the spool that feeds it.

    A folder that the settings have ``named`` is never made here. If it is missing, a share is
    not connected, and a message written in its place would never be picked up.
    """

    def __init__(self, office: Path, named: str | None) -> None:
        self.folder = office / (named or "outbox")
        self.spool = office / "spool"
        self.named = bool(named)
        self._looking = Apart[bool](LOOK_SECONDS)

    @property
    def is_local(self) -> bool:
        """True for the folder within the office, which cannot hang as a share can."""
        return not self.named and not self.folder.is_symlink()

    def path_of(self, message_id: str) -> Path:
        """Return where a message lies until it is picked up."""
        return self.folder / f"{message_id}.xml"

    def send(self, message: SealedMessage) -> None:
        """Put a message in the outbox exactly once, wherever a crash falls.

        The outbox cannot say whether we wrote a message, as it may have been picked up since.
        The spool can: the ``.staged`` stamp is made once both files are whole, and stays; a file
        that is stamped and no longer in the spool has been moved to the outbox.
        """
        make_folder(self.spool)
        if not self.named and not self.folder.is_dir():
            make_folder(self.folder)
        if not self.folder.is_dir():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self.folder))
        stamp = self.spool / f"{message.id}{_STAGED}"
        if not stamp.exists():
            self._stage(message)
            stamp.touch()
        sync_folder(self.spool)
        crossing = self.spool / f"{message.id}{_CROSSING}"
        for ending in _ENDINGS:
            self._deliver(f"{message.id}{ending}", crossing)
        sync_folder(self.folder)
        remove(crossing)

    def holds(self, message_id: str) -> bool:
        """Say whether a message still lies in the outbox.

        A share that does not answer in time is taken to hold it.
        """
        exists = partial(os.path.exists, self.path_of(message_id))  # this one never raises
        if self.is_local:
            return exists()
        try:
            return self._looking.call(exists)
        except HangsError:
            return True

    def unfinished(self) -> set[str]:
        """Return the ids of the messages of which a copy is still on its way to the outbox."""
        try:
            names = os.listdir(self.spool)  # noqa: PTH208 - one stamp is kept for every message
        except OSError:
            return set()
        copies = {name for name in names if name.endswith((*_ENDINGS, _CROSSING))}
        return {name.rpartition(".")[0] for name in copies}

    def drop(self, message_ids: Iterable[str]) -> None:
        """Delete the copies of messages that need not be sent from here any more."""
        for message_id in message_ids:
            crossing = self.spool / f"{message_id}{_CROSSING}"
            for ending in _ENDINGS:
                remove(self.spool / f"{message_id}{ending}")
            if crossing.exists() and self.folder.is_dir():
                for ending in _ENDINGS:
                    remove(self._hidden(f"{message_id}{ending}"))
                remove(crossing)

    def _stage(self, message: SealedMessage) -> None:
        label, xml = (self.spool / f"{message.id}{ending}" for ending in _ENDINGS)
        try:
            remove(label)  # another user's unfinished file can be deleted, but not written to
            remove(xml)
            write_through(label, message.label)
            write_through(xml, message.xml)
        except OSError:  # half a message must not keep the disk full
            remove(label)
            remove(xml)
            raise
        sync_folder(self.spool)

    def _deliver(self, name: str, crossing: Path) -> None:
        """Move one staged file into the outbox, also onto another drive.

        There it is copied under a hidden name, deleted from the spool, and then renamed. Until
        the rename, one of the two copies exists and shows what is left to do.
        """
        staged, hidden = self.spool / name, self._hidden(name)
        if staged.exists():
            try:
                move(staged, self.folder / name)
            except OSError as error:
                if error.errno != errno.EXDEV:
                    raise
                self._copy_across(staged, hidden, crossing)
            else:
                return
        if crossing.exists() and hidden.exists():
            move(hidden, self.folder / name)

    def _copy_across(self, staged: Path, hidden: Path, crossing: Path) -> None:
        if not crossing.exists():
            crossing.touch()
            sync_folder(self.spool)
        remove(hidden)
        try:
            write_through(hidden, staged.read_bytes())
        except OSError:
            remove(hidden)
            raise
        sync_folder(self.folder)
        remove(staged)
        sync_folder(self.spool)

    def _hidden(self, name: str) -> Path:
        return self.folder / f".{name}.part"


class Inbox:
    """The folder that an OSCI client delivers to."""

    def __init__(self, office: Path, named: str | None) -> None:
        self.folder = office / (named or "inbox")
        self.named = bool(named)

    def fetch(self) -> Iterator[tuple[str, bytes | OSError]]:
        """Give each reply, or the reason why it cannot be read at the moment.

        Hidden and half-written files are left out.
        """
        if not self.named and not self.folder.is_dir():
            return
        for name in (DONE, REFUSED):
            if (self.folder / name).is_file():  # a reply with the name of one of our folders
                with suppress(OSError):
                    move(self.folder / name, self.folder / f"{name}-{secrets.token_hex(4)}")
        for path in sorted(self.folder.iterdir()):
            if path.name[0] in ".~" or path.suffix.lower() in _NOT_REPLIES:
                continue
            try:
                if not path.is_file():
                    continue
                data: bytes | OSError = read_reply(path)
            except FileNotFoundError:  # another clerk was quicker
                continue
            except OSError as error:
                data = error
            yield str(path), data

    def done(self, name: str, *, refused: bool) -> None:
        """Move a reply and its label out of the way, without replacing an earlier file."""
        reply = Path(name)
        folder = self.folder / (REFUSED if refused else DONE)
        make_folder(folder)
        for path in (reply.with_suffix(".vkz"), reply):
            # Unlike Path.is_file, this takes a name that is too long for one that is missing.
            if os.path.isfile(path):  # noqa: PTH113
                with suppress(FileNotFoundError):  # another clerk was quicker
                    move(path, _unused_name(folder, path.name))


def read_reply(path: Path) -> bytes:
    """Read a reply file, but no further than is needed to refuse a huge one."""
    with patiently(lambda: path.open("rb")) as file:
        return file.read(MAX_REPLY_READ)


def _unused_name(folder: Path, name: str) -> Path:
    short = name
    while len(os.fsencode(short)) > _LONGEST_NAME_BYTES:
        short = short[1:]
    if short == name and not os.path.lexists(folder / name):
        return folder / name
    return folder / f"{secrets.token_hex(4)}-{short}"
