"""One office that a process serves: opening it, working for it unasked, and how it is."""

import asyncio
import logging
from collections.abc import Callable, Collection
from contextlib import suppress
from time import monotonic

from xpass._office.exchange.dispatch import error_name
from xpass._office.office import Office
from xpass._office.served import Served
from xpass._report import XPassError, finding
from xpass._service import limits, log
from xpass._service.capacity import Capacity, Lane
from xpass._service.limits import RequestError
from xpass._service.news import News

_log = logging.getLogger("xpass.service")

TIMER_CLERK = "xpass serve"
RETRY_SECONDS = 5.0


class Tenant:
    """An office with the settings that it has now. ``name`` is its authority, or else its folder.

    Without an ``opener`` it is not served, and ``troubles`` say why.
    """

    def __init__(
        self,
        name: str,
        capacity: Capacity,
        opener: Callable[[], Office] | None,
        troubles: Collection[str] = (),
    ) -> None:
        self.name = name
        self.served: Served | None = None
        self.news = News(lambda: self.served and self.served.pulse())
        self.tried = asyncio.Event()
        """It is set once the first attempt to open the office has ended."""
        self.answers = False
        """Whether its ledger answered when it was last asked."""
        self._capacity, self._opener = capacity, opener
        self._troubles: dict[str, set[str]] = {}
        self._probe: asyncio.Task[None] | None = None
        self._probed_at = 0.0
        self._note("office", troubles)

    @property
    def troubles(self) -> list[str]:
        """The codes of what is wrong, as far as that is known without asking."""
        codes = set[str]().union(*self._troubles.values())
        if self.served and self.served.transport_hangs:
            codes.add("transport.hangs")
        if self._probe and not self._probe.done() and monotonic() - self._probed_at > 1:
            codes.add("ledger.silent")
        return sorted(codes or (() if self.served else ["service.not-served"]))

    @property
    def is_wanted(self) -> bool:
        """True if its settings are in order, so that it is served or will be."""
        return self._opener is not None

    async def open(self) -> Served:
        """Return the office. One that is being opened is waited for, but not for long."""
        if not self.tried.is_set():
            tried = asyncio.ensure_future(self.tried.wait())
            await asyncio.wait([tried], timeout=limits.BRIEF_SECONDS)
            tried.cancel()
        if self.served is None:
            raise RequestError(503, finding("service.not-served", authority=self.name))
        return self.served

    async def work(self, interval: float, head_start: float) -> None:
        """Open the office as soon as that works, and then do a round in every ``interval``."""
        log.AUTHORITY.set(self.name)
        while self._opener and not self.served:
            await self._attempt("office", self._open)
            self.tried.set()
            await asyncio.sleep(0 if self.served else RETRY_SECONDS)
        self.tried.set()
        if self.served and interval:
            rounds = self.served.rounds(TIMER_CLERK)
            await asyncio.sleep(interval * (1 - head_start))
            while True:
                await self._attempt("timer", rounds.run)
                await asyncio.sleep(interval)

    def probe(self) -> "asyncio.Task[None]":
        """Ask whether the ledger answers, unless that is being done."""
        if not self._probe or self._probe.done():
            self._probe, self._probed_at = asyncio.create_task(self._ask()), monotonic()
        return self._probe

    async def _ask(self) -> None:
        log.AUTHORITY.set(self.name)
        if self.served:
            self.answers = await self._attempt("ledger", self.served.probe, Lane.PROBE)

    def _open(self) -> set[str]:
        if self._opener:
            self.served = served = Served(self._opener())
            self.answers = True
            with suppress(XPassError):  # it tells its trouble to whoever asks
                served.valid_key("")
        return set()

    async def _attempt(
        self, part: str, job: Callable[[], set[str]], lane: Lane = Lane.TIMER
    ) -> bool:
        """Do a job that returns its troubles, and say whether it ran to its end."""
        seconds = limits.BRIEF_SECONDS if lane is Lane.PROBE else None
        try:
            self._note(part, await self._capacity.run(lane, self.name, job, seconds))
        except Exception as error:  # the next attempt must come whatever went wrong
            self._note(part, error_name(error).split(", "))
            return False
        return True

    def _note(self, part: str, codes: Collection[str]) -> None:
        """A lasting trouble is logged once."""
        if set(codes) != self._troubles.get(part, set()):
            _log.warning("%s %s: %s", self.name, part, ", ".join(sorted(codes)) or "it works again")
        self._troubles[part] = set(codes)
