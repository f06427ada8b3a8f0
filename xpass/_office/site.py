"""What every job of an office works with."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from xpass._ledger import Ledger
from xpass._office.settings import Settings
from xpass._office.transport import FolderTransport, Transport


@dataclass(frozen=True)
class Site:
    """One office folder, opened by one clerk."""

    folder: Path
    settings: Settings
    ledger: Ledger
    transport: Transport
    clerk: str
    now: Callable[[], datetime]

    @property
    def folders(self) -> FolderTransport | None:
        """The transport, if it is the office's own folders."""
        return self.transport if isinstance(self.transport, FolderTransport) else None

    @property
    def ledger_name(self) -> str:
        """Tell this office's ledger from any other."""
        return self.settings.database or str(self.folder.resolve())

    def route(self) -> str:
        """Name the transport. A queued message is offered only to the one it was booked for.

        Otherwise ``xpass status`` would put a vendor's message in an outbox that nobody empties,
        or one workstation would send again what another has sent but not yet noted.
        """
        if self.folders is None:
            return "own"
        return f"folder {self.folders.station()}" if self.settings.database else "folder"

    def in_outbox(self, message_id: str) -> bool:
        """Say whether a message lies in the outbox, not yet picked up."""
        return self.folders is not None and self.folders.path_of(message_id).exists()
