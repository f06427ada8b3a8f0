"""What every job of an office works with."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from xpass._office.workstation.channel import Channel
from xpass._office.workstation.settings import Settings
from xpass._office.workstation.transport import Outbox
from xpass._store.ledger import Ledger


@dataclass(frozen=True)
class Workstation:
    """One office folder, opened by one clerk."""

    folder: Path
    settings: Settings
    ledger: Ledger
    channel: Channel
    clerk: str
    now: Callable[[], datetime]

    @property
    def folders(self) -> Outbox | None:
        """The outbox, unless a vendor's transport takes the messages."""
        return self.channel.outbox if self.channel.uses_folders else None

    @property
    def ledger_name(self) -> str:
        """Tell this office's ledger from any other."""
        return self.settings.database or str(self.folder.resolve())

    def queue(self) -> str:
        """Name the transport and workstation for which a message is queued."""
        return self.channel.queue()

    def in_outbox(self, message_id: str) -> bool:
        """Say whether a message lies in the outbox, not yet picked up."""
        return self.folders is not None and self.folders.holds(message_id)
