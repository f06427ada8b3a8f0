"""The text of an element or attribute as a typed value. Each function raises ``ValueError``.

Python's own parsers take more than XML Schema does (``1_000``, Arabic digits, week dates), so a
pattern comes first.
"""

import base64
import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import TypeVar

BLANKS = " \t\r\n"

_Code = TypeVar("_Code", bound=StrEnum)

_ZONE = r"(?:Z|[+-](?:0[0-9]|1[0-4]):[0-5][0-9])?"
_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def token(text: str) -> str:
    """Return text without the blanks around it."""
    return text.strip(BLANKS)


def matching(pattern: str) -> Callable[[str], str]:
    """Return a reader of text that, blanks around it aside, has one form."""
    fullmatch = re.compile(pattern).fullmatch

    def read(text: str) -> str:
        text = text.strip(BLANKS)
        if fullmatch(text) is None:
            raise ValueError
        return text

    return read


def one_of(codes: type[_Code]) -> Callable[[str], _Code]:
    """Return a reader of one code list."""
    return lambda text: codes(token(text))


# 18 digits fit the 64-bit column of any database that a vendor may store them in.
_integer = matching("[+-]?0{0,32}[0-9]{1,18}")
_double = matching(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|-?INF|NaN")
_boolean = matching("|".join(_BOOLEANS))
_day = matching(_DAY + _ZONE)
_moment = matching(_DAY + r"T[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?" + _ZONE)


def integer(text: str) -> int:
    """Read an ``xs:integer``."""
    return int(_integer(text))


def number(text: str) -> float:
    """Read an ``xs:double``."""
    return float(_double(text))


def boolean(text: str) -> bool:
    """Read an ``xs:boolean``."""
    return _BOOLEANS[_boolean(text)]


def day(text: str) -> date:
    """Read an ``xs:date``. A zone does not change the day that is meant."""
    return date.fromisoformat(_day(text)[:10])


def moment(text: str) -> datetime:
    """Read an ``xs:dateTime``, where 24:00:00 is the next day's midnight."""
    text = _moment(text)
    if not 1 < int(text[:4]) < 9999:  # the outermost years overflow when moved to another zone
        raise ValueError
    if "T24:00:00" in text:
        return datetime.fromisoformat(text.replace("T24", "T00")) + timedelta(days=1)
    return datetime.fromisoformat(text)


def binary(text: str) -> bytes:
    """Read an ``xs:base64Binary``, which may be broken into lines."""
    return base64.b64decode(text.encode("ascii").translate(None, BLANKS.encode()), validate=True)
