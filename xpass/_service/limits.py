"""How much the service takes, and how it shares one process among authorities."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from enum import Enum
from functools import partial
from typing import TypeVar

from anyio import CapacityLimiter, to_thread

from xpass._report import Finding, XPassError, finding

BODY_MIB = 32
BODY_SECONDS = 60
DEPTH = 8
VALUES = 200_000
APPLICATIONS = 1000
SERIALS = 5000
PAGE = 10_000
WAIT_SECONDS = 60
CLERK_CHARACTERS = 100
REQUESTS = 256
REQUESTS_OF_ONE_AUTHORITY = 100

SMALL_BODY = 2**19
"""A larger body is read on only when one of the places for large bodies is free."""

_T = TypeVar("_T")


class RequestError(XPassError):
    """The service itself refuses a request, with this HTTP status."""

    def __init__(self, status: int, *findings: Finding) -> None:
        super().__init__(*findings)
        self.status = status


class Lane(Enum):
    """A kind of work, with its places in all and one authority's share of them.

    Each kind has places of its own, so that a check never waits for an order to be sealed, and
    an authority whose ledger is locked does not use up the places of the others.
    """

    KEY = ("looking up a key", 8, 2)
    READ = ("checking and looking up", 16, 4)
    BOOK = ("short bookings", 10, 2)
    SEAL = ("work on whole orders, which needs much memory", 3, 1)
    TIMER = ("offering and receiving unasked", 4, 1)
    LARGE_BODY = ("holding a large body", 3, 1)

    def __init__(self, _purpose: str, total: int, share: int) -> None:
        self.total, self.share = total, share


class Capacity:
    """The requests, large bodies and threads of one process. Only its event loop uses this."""

    def __init__(self) -> None:
        self._requests: Counter[str | None] = Counter()
        self._places = {lane: CapacityLimiter(lane.total) for lane in Lane}
        self._shares: dict[Lane, dict[str, CapacityLimiter]] = {
            lane: defaultdict(partial(CapacityLimiter, lane.share)) for lane in Lane
        }

    @contextmanager
    def admitted(self, authority: str | None = None) -> Iterator[None]:
        """Count a request for the whole process or for one authority, or refuse it at once."""
        if self._requests[authority] >= (REQUESTS_OF_ONE_AUTHORITY if authority else REQUESTS):
            raise RequestError(429, finding("service.too-many-requests"))
        self._requests[authority] += 1
        try:
            yield
        finally:
            self._requests[authority] -= 1

    async def run(self, lane: Lane, authority: str, work: Callable[[], _T]) -> _T:
        """Do blocking work in a thread, as soon as its lane has one for this authority."""
        async with self._shares[lane][authority]:
            return await to_thread.run_sync(work, limiter=self._places[lane])

    @asynccontextmanager
    async def large_body(self, authority: str) -> AsyncIterator[None]:
        """Wait for a place in which a large body may be held."""
        async with self._shares[Lane.LARGE_BODY][authority], self._places[Lane.LARGE_BODY]:
            yield
