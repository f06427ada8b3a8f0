"""Calls that may hang, and how long a server's job waits for a ledger or a transport.

A command may wait for long, since it holds up nobody. A server runs each job with a ``Patience``.
Every wait for something outside the process asks here whether to go on, so the server learns that
the job is only waiting, and lets another authority's job work in its place.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from time import monotonic
from typing import Generic, TypeVar, cast

MOMENT = 0.25
"""A shorter wait is part of the work."""

_T = TypeVar("_T")


@dataclass
class Patience:
    """How many ``seconds`` each wait of one job may last. ``step_aside`` is told of each."""

    seconds: float
    step_aside: Callable[[], object]
    abandoned: bool = False
    """Its caller has been told that it failed, so it must book nothing."""


_PRESENT: ContextVar[Patience | None] = ContextVar("patience", default=None)


@contextmanager
def with_patience(patience: Patience | None) -> Iterator[None]:
    """Apply a patience here, and in the tasks that are started here."""
    token = _PRESENT.set(patience)
    try:
        yield
    finally:
        _PRESENT.reset(token)


def is_served() -> bool:
    """Say whether this is a job of a server."""
    return _PRESENT.get() is not None


def is_abandoned() -> bool:
    """Say whether this job's caller has been told that it failed."""
    return (patience := _PRESENT.get()) is not None and patience.abandoned


def at_most(seconds: float) -> float:
    """Return how long this job may wait for what a command would wait so long for."""
    patience = _PRESENT.get()
    return seconds if patience is None else min(seconds, patience.seconds)


def step_aside() -> None:
    """Say that this job now waits for something that has a time limit of its own."""
    if patience := _PRESENT.get():
        patience.step_aside()


def is_over(waited: float) -> bool:
    """Say whether a server's job must give up a wait that has lasted so many seconds."""
    if (patience := _PRESENT.get()) is None or waited < MOMENT:
        return False
    patience.step_aside()
    return waited >= patience.seconds


def give_up() -> bool:
    """Keep the later steps of a server's job from waiting as long, and say whether this is one."""
    if patience := _PRESENT.get():
        patience.seconds = 0
    return patience is not None


class BackgroundCall(Generic[_T]):
    """An action that runs in a thread of its own, because it may hang or takes long."""

    def __init__(self, action: Callable[[], _T]) -> None:
        self._results: list[_T] = []
        self._errors: list[BaseException] = []
        self._thread = threading.Thread(target=self._run, args=(action,), daemon=True)
        self._thread.start()

    def result(self, seconds: float) -> _T | None:
        """Return what the action gave, or ``None`` if it has not ended within that time."""
        self._thread.join(seconds)
        if self._errors:
            raise self._errors[0]
        return self._results[0] if self._results else None

    def ends_within(self, seconds: float) -> bool:
        """Wait so long at most, and say whether the action has ended."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def wait(self) -> _T:
        """Return what the action gives, however long it takes."""
        self._thread.join()
        return cast("_T", self.result(0))

    def _run(self, action: Callable[[], _T]) -> None:
        try:
            self._results.append(action())
        except BaseException as error:
            self._errors.append(error)


class HangsError(Exception):
    """A call has not returned in time and goes on by itself, or has tried to end the process."""


class Apart(Generic[_T]):
    """Makes calls that may never return. While one is overdue, it makes no further one.

    What a call has done outside must be booked however late, so it waits for its ledger as a
    command does. With ``as_the_job``, it waits as its job does, and that time does not count.
    """

    def __init__(self, seconds: float, *, as_the_job: bool = False) -> None:
        self.seconds, self._as_the_job = seconds, as_the_job
        self._overdue: BackgroundCall[_T] | None = None

    @property
    def hangs(self) -> bool:
        """True while a call is overdue."""
        return (call := self._overdue) is not None and not call.ends_within(0)

    def if_served(self, action: Callable[[], _T]) -> _T:
        """Make a call apart in a server's job. A command makes it itself, and waits."""
        return self.call(action) if is_served() else action()

    def call(self, action: Callable[[], _T]) -> _T:
        """Return what the action gives, or raise ``HangsError``."""
        if self.hangs:
            raise HangsError
        start, job = monotonic(), _PRESENT.get()

        def waits_for_the_ledger() -> None:
            nonlocal start
            start = monotonic()

        own = Patience(job.seconds, waits_for_the_ledger) if job and self._as_the_job else None
        with with_patience(own):
            context = copy_context()
        call = BackgroundCall(lambda: context.run(contained, action, HangsError))
        while not call.ends_within(min(MOMENT, self.seconds)):
            step_aside()
            if own and job:
                own.seconds = min(own.seconds, job.seconds)
            if monotonic() - start >= self.seconds:
                self._overdue = call
                raise HangsError
        return call.wait()


def contained(action: Callable[[], _T], instead: type[Exception] = RuntimeError) -> _T:
    """Keep a vendor's ``sys.exit`` or cancellation from reaching a server's event loop."""
    try:
        return action()
    except Exception:
        raise
    except BaseException as error:
        raise instead from error
