"""What one running desk remembers. None of it outlives the process."""

import threading
from dataclasses import dataclass

from xpass import Office
from xpass._desk.batch import Batch
from xpass._desk.limits import MIB, Limits
from xpass._desk.shelf import Shelf
from xpass._report import Finding, InputError, Phrase, finding
from xpass.results import Dispatch

_REMEMBERED = 50


@dataclass(frozen=True)
class Signed:
    """What one signature sent, with each Bestellschein for printing. It holds no image."""

    batch: str
    dispatches: tuple[Dispatch, ...]
    slips: tuple[str, ...]


class Desk:
    """The office, and the clerk's unfinished work."""

    def __init__(self, office: Office, limits: Limits) -> None:
        self.office = office
        self.limits = limits
        self.batches: Shelf[Batch] = Shelf()
        self.signed: Shelf[Signed] = Shelf(_REMEMBERED)
        self.searches: Shelf[str] = Shelf(_REMEMBERED)
        self.notices: list[Finding | Phrase] = []
        self.changing = threading.Lock()
        """Held by every request that may change something, so that a double click takes turns."""

    def add(self, batch: Batch) -> None:
        """Keep a new batch, if there is room for it."""
        if len(self.batches.all()) >= self.limits.batches:
            raise self._full()
        self.make_sure_of_room(batch.size())
        self.batches.put(batch, batch.id)

    def make_sure_of_room(self, size: int) -> None:
        """Refuse further bytes rather than drop somebody's work for them."""
        if size + sum(batch.size() for batch in self.batches.all()) > self.limits.held_bytes:
            raise self._full()

    def _full(self) -> InputError:
        limits = self.limits
        return InputError(finding("desk.full", count=limits.batches, size=limits.held_bytes // MIB))

    def forget_idle(self) -> None:
        """Drop what has been left alone, fingerprints above all."""
        for shelf in (self.batches, self.signed, self.searches):
            shelf.forget_idle(self.limits.idle_seconds)
