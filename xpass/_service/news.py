"""Waking the requests that wait for an event. One thread watches a ledger for all of them."""

import asyncio
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from time import sleep

from xpass._results.documents import EventPage
from xpass._service import limits
from xpass._waiting import Patience, with_patience

_LOOK_SECONDS = 0.5


class News:
    """Tells of the bookings that any process makes in one ledger."""

    def __init__(self, pulse: Callable[[], Hashable]) -> None:
        self._pulse = pulse
        self._listeners: set[asyncio.Event] = set()
        self._wanted = threading.Event()
        self._thread: threading.Thread | None = None
        self.ended = False
        self.quiet: dict[Hashable, EventPage] = {}
        """The empty pages that were read since the last booking, by what was asked."""

    @contextmanager
    def listening(self) -> Iterator[asyncio.Event]:
        """Give an event that is set whenever something may have been booked, and at the end."""
        self._listeners.add(woken := asyncio.Event())
        self._wanted.set()
        if self._thread is None:
            loop = asyncio.get_running_loop()
            self._thread = threading.Thread(target=self._watch, args=(loop,), daemon=True)
            self._thread.start()
        try:
            yield woken
        finally:
            self._listeners.discard(woken)
            if not (self._listeners or self.ended):
                self._wanted.clear()

    def end(self) -> None:
        """Let every request answer with what it has."""
        self.ended = True
        self._wanted.set()
        self._wake()

    def _wake(self) -> None:
        self.quiet = {}
        for woken in self._listeners:
            woken.set()

    def _watch(self, loop: asyncio.AbstractEventLoop) -> None:
        last: Hashable = object()
        while self._wanted.wait() and not self.ended:
            before, last = last, object()  # whoever is woken by a failure meets it too
            with suppress(Exception), with_patience(Patience(limits.LEDGER_SECONDS, lambda: None)):
                last = self._pulse()
            if last != before:
                with suppress(RuntimeError):  # the service has ended
                    loop.call_soon_threadsafe(self._wake)
            sleep(_LOOK_SECONDS)
