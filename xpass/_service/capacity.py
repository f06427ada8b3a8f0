"""Sharing one process among its authorities, so that the trouble of one costs the others nothing.

Each kind of work has a few places, for the sake of memory and connections, and an authority has a
share of them. A job that only waits for its ledger or its transport keeps its authority's share,
but leaves its place to the others.
"""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager, suppress
from contextvars import ContextVar, copy_context
from enum import Enum
from functools import partial
from typing import Any, TypeVar

from starlette.types import Message, Receive

from xpass._report import finding
from xpass._service import limits
from xpass._service.limits import RequestError
from xpass._waiting import Patience, contained, step_aside, with_patience

_T = TypeVar("_T")
_THREADS = 10_000  # the shares limit them


class Lane(Enum):
    """A kind of work, with its places in all and one authority's share of them."""

    KEY = ("looking up a key", 8, 2)
    READ = ("checking and looking up", 16, 4)
    BOOK = ("short bookings", 10, 2)
    DESK = ("the desk's pages", 10, 6)
    SEAL = ("work on whole orders, which needs much memory", 3, 1)
    TIMER = ("opening an office, and working for it unasked", 4, 1)
    VITALS = ("measuring an office", 2, 1)
    PROBE = ("asking whether a ledger answers", 8, 1)
    LARGE_BODY = ("holding a large body", 3, 1)

    def __init__(self, _purpose: str, total: int, share: int) -> None:
        self.total, self.share = total, share


class _Place:
    """One of a lane's places. It is left after a while anyway, since not every wait tells us."""

    def __init__(self, places: asyncio.Semaphore) -> None:
        self._places: asyncio.Semaphore | None = places
        self._lease = asyncio.get_running_loop().call_later(limits.PLACE_SECONDS, self.leave)

    def leave(self) -> None:
        if self._places:
            self._lease.cancel()
            self._places.release()
            self._places = None


_BODY_PLACE: ContextVar[_Place | None] = ContextVar("body_place", default=None)


def from_a_slow_client(receive: Receive) -> Receive:
    """Let a request whose body stands still leave its places to the others."""

    def stalled() -> None:
        step_aside()
        if place := _BODY_PLACE.get():
            place.leave()

    async def watched() -> Message:
        timer = asyncio.get_running_loop().call_later(limits.SLOW_SECONDS, stalled)
        try:
            return await receive()
        finally:
            timer.cancel()

    return watched


class Capacity:
    """The requests, large bodies and threads of one process. Only its event loop uses this."""

    def __init__(self) -> None:
        self.threads = ThreadPoolExecutor(_THREADS, "xpass")
        self.jobs: dict[asyncio.Future[Any], Patience] = {}
        self._counts: Counter[tuple[str, str | None]] = Counter()
        self._places = {lane: asyncio.Semaphore(lane.total) for lane in Lane}
        self._shares: dict[Lane, dict[str, asyncio.Semaphore]] = {
            lane: defaultdict(partial(asyncio.Semaphore, lane.share)) for lane in Lane
        }
        self._queued: set[asyncio.Timeout] = set()
        self._stopping = False

    def stop(self) -> None:
        """Let whatever waits give up soon."""
        self._stopping = True
        for patience in self.jobs.values():
            patience.seconds = min(patience.seconds, limits.STOPPING_SECONDS)
        for queued in (one for one in self._queued if not one.expired()):
            queued.reschedule(asyncio.get_running_loop().time() + limits.STOPPING_SECONDS)

    @contextmanager
    def counted(self, kind: str, authority: str, most: int) -> Iterator[None]:
        """Count a request of an authority, or refuse it at once."""
        if self._counts[kind, authority] >= most:
            raise RequestError(429, finding("service.too-many-requests"))
        both = Counter({(kind, authority): 1, (kind, None): 1})
        self._counts.update(both)
        try:
            yield
        finally:
            self._counts.subtract(both)

    def most_bodies(self) -> int:
        """Return how many requests with a body an authority may have now."""
        full = self._counts["body", None] >= limits.BODIES
        return limits.BODIES_OF_EACH if full else limits.REQUESTS_OF_ONE_AUTHORITY

    async def run(
        self, lane: Lane, authority: str, work: Callable[[], _T], seconds: float | None = None
    ) -> _T:
        """Do blocking work in a thread, as a job of a lane."""

        def in_thread() -> Awaitable[_T]:
            loop = asyncio.get_running_loop()
            return loop.run_in_executor(self.threads, copy_context().run, contained, work)

        return await self.job(lane, authority, in_thread, seconds)

    async def job(
        self,
        lane: Lane,
        authority: str,
        start: Callable[[], Awaitable[_T]],
        seconds: float | None = None,
    ) -> _T:
        """Start a job when its lane has room. It waits so many ``seconds`` for its ledger."""
        # The look-ups before this one wait for nothing but the same ledger.
        queue_seconds = seconds if seconds and lane is Lane.KEY else limits.QUEUE_SECONDS
        share, place = await self._enter(lane, authority, queue_seconds)
        loop, body_place = asyncio.get_running_loop(), _BODY_PLACE.get()

        def leave() -> None:
            for one in filter(None, (place, body_place)):
                with suppress(RuntimeError):  # the service has ended
                    loop.call_soon_threadsafe(one.leave)

        def ended(done: asyncio.Future[_T]) -> None:
            del self.jobs[done]
            place.leave()
            share.release()
            _ = done.cancelled() or done.exception()  # asyncio would log one that nobody took

        patience = Patience(self._at_most(seconds or limits.LEDGER_SECONDS), leave)
        with with_patience(patience):
            running = asyncio.ensure_future(start())
        self.jobs[running] = patience
        running.add_done_callback(ended)
        try:
            # Nobody waits for a timer, and opening an office may mean a long migration.
            await asyncio.wait(
                [running], timeout=None if lane is Lane.TIMER else limits.JOB_SECONDS
            )
        finally:
            patience.abandoned = not running.done() and lane is not Lane.TIMER
        if not running.done():
            raise RequestError(503, finding("service.too-late"))
        return running.result()

    @asynccontextmanager
    async def large_body(self, authority: str) -> AsyncIterator[None]:
        """Wait for a place in which a large body may be held."""
        share, place = await self._enter(Lane.LARGE_BODY, authority, limits.QUEUE_SECONDS)
        token = _BODY_PLACE.set(place)
        try:
            yield
        finally:
            _BODY_PLACE.reset(token)
            place.leave()
            share.release()

    async def _enter(
        self, lane: Lane, authority: str, seconds: float
    ) -> tuple[asyncio.Semaphore, _Place]:
        share, places = self._shares[lane][authority], self._places[lane]
        queued = asyncio.timeout(self._at_most(seconds))
        self._queued.add(queued)
        try:
            async with queued:
                await share.acquire()
                try:
                    await places.acquire()
                except BaseException:
                    share.release()
                    raise
        except TimeoutError:
            raise RequestError(503, finding("service.no-turn")) from None
        finally:
            self._queued.discard(queued)
        return share, _Place(places)

    def _at_most(self, seconds: float) -> float:
        return min(seconds, limits.STOPPING_SECONDS) if self._stopping else seconds
