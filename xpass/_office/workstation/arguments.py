"""Checking what a vendor's program passes where a method takes any number of values."""

from collections.abc import Iterable
from enum import StrEnum
from typing import TypeVar

_Code = TypeVar("_Code", bound=StrEnum)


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


def one_or_more(kind: type[_Code], given: str | Iterable[str]) -> list[_Code]:
    """Return one code, or several, as a list."""
    return [kind(each) for each in ([given] if isinstance(given, str) else given)]
