"""How the stand-in producer is told to act."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Behaviour:
    """What the producer does beyond its own checks. By default it confirms and credits."""

    reject: Collection[str] = ()
    """Serials to reject when their order arrives."""
    by_number: bool = False
    """Name rejected documents by their application's number instead of their serial."""
    fail: bool = False
    """Answer an order with a Fehlerbestellung, and a complaint with one error for all of it."""
    deliver: bool = False
    """Ship as well. ``defer`` and ``parts`` imply it, being ways to ship."""
    defer: Collection[str] = ()
    """Serials to leave out of the parcel. The next delivery that does not defer them is late."""
    parts: int = 1
    """The number of parcels that each order is split into."""
    refuse: Collection[str] = ()
    """Serials of faulty documents whose complaint is refused."""
    silent: bool = False
    """Lose each message: no reply, and no memory of it."""

    def __post_init__(self) -> None:
        if self.parts < 1:
            raise ValueError("parts is at least 1")
        for name in ("reject", "defer", "refuse"):
            serials = getattr(self, name)
            # One serial on its own would otherwise be taken for ten characters.
            given = [serials] if isinstance(serials, str) else serials
            object.__setattr__(self, name, frozenset(serial.strip().upper() for serial in given))


def ships(behaviour: Behaviour) -> bool:
    """Say whether a behaviour asks for a delivery."""
    return (
        behaviour.deliver or bool(behaviour.defer) or behaviour.parts > 1
    ) and not behaviour.silent
