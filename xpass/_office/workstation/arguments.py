"""Checking what a vendor's program passes where a method takes any number of values."""

from collections.abc import Iterable


def each_text(values: Iterable[str]) -> list[str]:
    """Return serials, ids or keys. A list among them is a slip that needs a clear answer."""
    listed = [values] if isinstance(values, str) else list(values)
    for value in listed:
        if not isinstance(value, str):
            raise TypeError(
                f"got {type(value).__name__} in place of a string: pass each serial, id or key "
                "as an argument of its own, or unpack a list with *"
            )
    return listed
