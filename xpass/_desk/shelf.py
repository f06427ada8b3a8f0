"""Things kept in memory under ids that say nothing, until nobody has asked for them in a while."""

import secrets
import threading
import time
from typing import Generic, TypeVar

_Thing = TypeVar("_Thing")


class Shelf(Generic[_Thing]):
    """With ``room`` given, one thing more than that pushes out the oldest."""

    def __init__(self, room: int | None = None) -> None:
        self._room = room
        self._things: dict[str, tuple[_Thing, float]] = {}
        self._lock = threading.Lock()

    def put(self, thing: _Thing, name: str | None = None) -> str:
        """Keep a thing, and return its id."""
        name = name or new_id()
        with self._lock:
            self._things[name] = thing, time.monotonic()
            if self._room and len(self._things) > self._room:
                del self._things[next(iter(self._things))]
        return name

    def get(self, name: str) -> _Thing | None:
        """Return a thing, which counts as using it."""
        with self._lock:
            if name not in self._things:
                return None
            thing = self._things[name][0]
            self._things[name] = thing, time.monotonic()
            return thing

    def all(self) -> list[_Thing]:
        """Return everything, oldest first, without counting as use."""
        with self._lock:
            return [thing for thing, _ in self._things.values()]

    def drop(self, name: str) -> None:
        """Forget one thing."""
        with self._lock:
            self._things.pop(name, None)

    def forget_idle(self, seconds: float) -> None:
        """Forget what has not been used for that long."""
        since = time.monotonic() - seconds
        with self._lock:
            self._things = {name: kept for name, kept in self._things.items() if kept[1] > since}


def new_id() -> str:
    """Return an id that cannot be guessed."""
    return secrets.token_hex(8)
