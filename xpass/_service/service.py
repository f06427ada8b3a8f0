"""The offices of one process, and the timer that works for each of them unasked."""

import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import partial

import anyio

from xpass._office.exchange.dispatch import error_name
from xpass._office.office import Office
from xpass._office.served import Served
from xpass._report import OfficeError, finding
from xpass._service.limits import Capacity, Lane
from xpass._service.metrics import Metrics

_log = logging.getLogger("xpass.service")

TIMER_CLERK = "xpass serve"


class Service:
    """The offices of one process. ``interval`` is the timer's, in seconds, and 0 turns it off."""

    def __init__(
        self, offices: Sequence[Office], *, interval: float = 0, stand_in: bool = False
    ) -> None:
        self.stand_in, self.behind_proxy = stand_in, False
        self.offices: dict[str, Served] = {}
        for office in offices:
            authority = office.settings.authority
            if authority in self.offices:
                raise OfficeError(finding("service.authority-twice", authority=authority))
            self.offices[authority] = Served(office)
        self.metrics = {authority: Metrics(authority) for authority in self.offices}
        self._interval = interval
        self.capacity = Capacity()
        self._troubles: dict[str, str] = {}
        self.stopping = False
        """Set this to end the requests that wait for an event."""

    @asynccontextmanager
    async def running(self, _app: object) -> AsyncIterator[None]:
        """Run the timers. A round that has begun is finished before the service stops."""
        async with anyio.create_task_group() as timers:
            for number, authority in enumerate(self.offices if self._interval else ()):
                timers.start_soon(self._timer, authority, number / len(self.offices))
            yield
            timers.cancel_scope.cancel()

    async def _timer(self, authority: str, head_start: float) -> None:
        await anyio.sleep(self._interval * (1 - head_start))
        while True:
            await self.capacity.run(Lane.TIMER, authority, partial(self._round, authority))
            await anyio.sleep(self._interval)

    def _round(self, authority: str) -> None:
        """Offer what is queued and book the replies. A lasting trouble is logged once."""
        served, trouble = self.offices[authority], ""
        try:
            served.office.as_clerk(TIMER_CLERK).receive()
            served.tidy()
        except Exception as error:  # the next round must come whatever went wrong
            trouble = error_name(error)
        if trouble != self._troubles.get(authority, ""):
            _log.warning("%s timer: %s", authority, trouble or "it works again")
        self._troubles[authority] = trouble
