"""How much the service takes, and how it shares one process among authorities."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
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
LARGE_BODIES = 3

_T = TypeVar("_T")


class RequestError(XPassError):
    """The service itself refuses a request, with this HTTP status."""

    def __init__(self, status: int, *findings: Finding) -> None:
        super().__init__(*findings)
        self.status = status


class Lane(Enum):
    """A kind of work, with its threads in all and for one authority.

    Each kind has threads of its own, so that a check never waits for an order to be sealed, and
    an authority whose ledger is locked does not use up the threads of the others.
    """

    KEY = (8, 2)
    READ = (16, 4)
    BOOK = (10, 2)
    SEAL = (3, 1)
    TIMER = (4, 1)


class Capacity:
    """The requests, large bodies and threads of one process. Only its event loop uses this."""

    def __init__(self) -> None:
        self.large_bodies = CapacityLimiter(LARGE_BODIES)
        self._requests: Counter[str | None] = Counter()
        self._threads = {lane: CapacityLimiter(lane.value[0]) for lane in Lane}
        self._shares: dict[Lane, dict[str, CapacityLimiter]] = defaultdict(dict)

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
        if authority not in self._shares[lane]:
            self._shares[lane][authority] = CapacityLimiter(lane.value[1])
        async with self._shares[lane][authority]:
            return await to_thread.run_sync(work, limiter=self._threads[lane])
