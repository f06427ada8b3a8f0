"""How messages leave and replies come: the interface, and the office's folders as its default."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from xpass._client.message import SealedMessage
from xpass._office.files import sync_folder, write_through

MAX_REPLY_READ = 64 * 2**20 + 1
"""More than any accepted reply. A larger file is refused without being read to its end."""

_NOT_REPLIES = (".vkz", ".tmp", ".part", ".filepart", ".ini", ".db")


class Transport(Protocol):
    """A way to and from the producer, such as an OSCI client."""

    def send(self, message: SealedMessage) -> None:
        """Take a message for good, or raise.

        After an exception or a crash it is offered again under the same ``message.id``, so a
        transport that has already passed that id on must do nothing.
        """

    def fetch(self) -> Iterable[tuple[str, bytes]]:
        """Give the waiting replies as ``(name, signed XML)``."""

    def done(self, name: str, *, refused: bool) -> None:
        """Stop offering a reply. It is in the ledger now, or was ``refused`` and is not."""


def read_reply(path: Path) -> bytes:
    """Read a reply file, but no further than is needed to refuse a huge one."""
    with path.open("rb") as file:
        return file.read(MAX_REPLY_READ)


class FolderTransport:
    """``outbox/`` for an OSCI client to pick up from, and ``inbox/`` for it to deliver to."""

    def __init__(self, folder: Path) -> None:
        self.outbox = folder / "outbox"
        self.inbox = folder / "inbox"
        self.spool = folder / "spool"

    def path_of(self, message_id: str) -> Path:
        return self.outbox / f"{message_id}.xml"

    def send(self, message: SealedMessage) -> None:
        """Put a message in the outbox exactly once, wherever a crash falls.

        The outbox cannot say whether we wrote a message, as it may have been picked up since.
        The spool can: the ``.staged`` mark is made once both files are whole, and stays; a file
        that is marked and no longer in the spool has been moved to the outbox.
        """
        for folder in (self.spool, self.outbox):
            folder.mkdir(exist_ok=True)
        files = {f"{message.id}.vkz": message.label, f"{message.id}.xml": message.xml}
        mark = self.spool / f"{message.id}.staged"
        if not mark.exists():
            try:
                for name, data in files.items():
                    write_through(self.spool / name, data)
            except OSError:  # half a message must not keep the disk full, or outlive its order
                for name in files:
                    (self.spool / name).unlink(missing_ok=True)
                raise
            sync_folder(self.spool)
            mark.touch()
        sync_folder(self.spool)
        for name in files:
            if (self.spool / name).exists():
                (self.spool / name).replace(self.outbox / name)
        sync_folder(self.outbox)

    def station(self) -> str:
        """Name this folder among those that share a database."""
        self.spool.mkdir(exist_ok=True)
        if not any(self.spool.glob("*.station")):
            (self.spool / f"{secrets.token_hex(8)}.station").touch()
        return min(self.spool.glob("*.station")).stem

    def fetch(self) -> Iterator[tuple[str, bytes]]:
        """Read the inbox, without hidden and half-written files."""
        for path in sorted(self.inbox.iterdir()) if self.inbox.is_dir() else ():
            if path.name[0] in ".~" or path.suffix.lower() in _NOT_REPLIES or not path.is_file():
                continue
            try:
                data = read_reply(path)
            except FileNotFoundError:  # another clerk was quicker
                continue
            except OSError:  # unreadable: refused as empty, so that it holds up no other
                data = b""
            yield str(path), data

    def done(self, name: str, *, refused: bool) -> None:
        reply = Path(name)
        folder = self.inbox / ("refused" if refused else "done")
        folder.mkdir(exist_ok=True)
        for path in (reply.with_suffix(".vkz"), reply):
            target = folder / path.name
            if target.exists():
                target = folder / f"{secrets.token_hex(4)}-{path.name[-200:]}"
            with suppress(FileNotFoundError):  # no label came, or another clerk was quicker
                path.replace(target)
