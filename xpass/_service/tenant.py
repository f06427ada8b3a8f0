"""One office that a process serves: opening it, working for it unasked, and how it is."""

import asyncio
import logging
import math
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from itertools import count
from time import monotonic

from xpass._office.exchange.dispatch import error_name
from xpass._office.office import Office
from xpass._office.served import Served
from xpass._office.serving.vitals import Vitals
from xpass._report import XPassError, finding
from xpass._service import limits, log
from xpass._service.capacity import Capacity, Lane
from xpass._service.limits import RequestError
from xpass._service.news import News

_log = logging.getLogger("xpass.service")

TIMER_CLERK = "xpass serve"
RETRY_SECONDS = 5.0
_NUMBERS = count()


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
        self.vitals: Vitals | None = None
        self.measured_at = -math.inf
        self._capacity, self._opener = capacity, opener
        self._troubles: dict[str, set[str]] = {}
        self._probe: asyncio.Task[None] | None = None
        self._asked_at: float | None = None
        self._share = f"{name} {next(_NUMBERS)}"
        self._note("office", troubles)

    @property
    def troubles(self) -> list[str]:
        """The codes of what is wrong, as far as that is known without asking."""
        parts = (codes for part, codes in self._troubles.items() if part != "metrics")
        codes = set[str]().union(*parts)
        if self.served and self.served.transport_hangs:
            codes.add("transport.hangs")
        if (asked_at := self._asked_at) and monotonic() - asked_at > 1:
            codes.add("ledger.silent")
        return sorted(codes or (() if self.served else ["service.not-served"]))

    @property
    def takes_bookings(self) -> bool:
        """Whether its ledger did when it was last asked."""
        return self.answers and not self._troubles.get("ledger")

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
            self._probe = asyncio.create_task(self._ask())
        return self._probe

    async def measure(self) -> None:
        """Probe the ledger, and if it answers read the office's ``vitals``."""
        log.AUTHORITY.set(self.name)
        await asyncio.shield(self.probe())
        if self.served and self.answers:
            await self._attempt("metrics", partial(self._measure, self.served), Lane.VITALS)

    def _measure(self, served: Served) -> set[str]:
        self.vitals, self.measured_at = served.vitals(), monotonic()
        return set()

    async def _ask(self) -> None:
        log.AUTHORITY.set(self.name)
        if self.served:
            await self._attempt("ledger", partial(self._ask_the_ledger, self.served), Lane.PROBE)

    def _ask_the_ledger(self, served: Served) -> set[str]:
        self._asked_at, answers = monotonic(), False
        try:
            codes, answers = served.probe(), True
        finally:
            self._asked_at, self.answers = None, answers
        return codes

    def _open(self) -> set[str]:
        if self._opener:
            self.served = served = Served(self._opener())
            self.answers = True
            with suppress(XPassError):  # it tells its trouble to whoever asks
                served.read_keys()
        return set()

    async def _attempt(
        self, part: str, job: Callable[[], set[str]], lane: Lane = Lane.TIMER
    ) -> None:
        """Do a job that returns its troubles. A job of former settings does not hold it up."""
        seconds = None if lane is Lane.TIMER else limits.BRIEF_SECONDS
        loop = asyncio.get_running_loop()
        overdue = loop.call_later(limits.JOB_SECONDS, self._note, part, ["service.too-late"])
        try:
            self._note(part, await self._capacity.run(lane, self._share, job, seconds))
        except XPassError as error:
            codes = {found.code for found in error.report}
            if codes != {"service.no-turn"}:  # the process is busy, which says nothing of this one
                self._note(part, codes)
        except Exception as error:  # the next attempt must come whatever went wrong
            self._note(part, ["service.failed"], error_name(error))
        finally:
            overdue.cancel()

    def _note(self, part: str, codes: Collection[str], said: str = "") -> None:
        """A lasting trouble is logged once."""
        if set(codes) != self._troubles.get(part, set()):
            said = said or ", ".join(sorted(codes)) or "it works again"
            _log.warning("%s %s: %s", self.name, part, said)
        self._troubles[part] = set(codes)
