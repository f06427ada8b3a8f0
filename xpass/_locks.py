"""A lock for threads that stays usable in a forked process."""

import os
import threading
from weakref import WeakSet


class ThreadLock:
    """A reentrant lock that is free in a forked child, whoever held it in the parent.

    A child has only the thread that forked, so a plain lock that another thread held at that
    moment would never be released. Do not fork while holding one of these.
    """

    def __init__(self) -> None:
        self.renew()
        _ALL.add(self)

    def renew(self) -> None:
        """Replace the lock with a free one."""
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


_ALL: WeakSet[ThreadLock] = WeakSet()


def _renew_all() -> None:
    for lock in _ALL:
        lock.renew()


if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_renew_all)
