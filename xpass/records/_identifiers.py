"""Authority codes, order numbers and serial numbers, with their 7-3-1 check digit."""

from itertools import cycle, repeat
from operator import mul

ALPHABET = "0123456789CFGHJKLMNPRTVWXYZ"
MAX_APPLICATIONS = 150
"""The most applications in one order, and the most documents in one complaint."""


def check_digit(body: str) -> str:
    """Return the ICAO 9303 check digit (``Prüfziffer``) of digits and capital letters.

    >>> check_digit("072907383")
    '1'
    """
    return str(sum(map(mul, map(int, body, repeat(36)), cycle((7, 3, 1)))) % 10)


def is_authority(code: str) -> bool:
    """Say whether an authority code (``behoerdenkennung``) can open order and serial numbers."""
    return len(code) == 4 and all(sign in ALPHABET for sign in code)


def order_number(authority: str, running: int) -> str:
    """Return the ``bestellnummer`` of an office's n-th order. It wraps from 999 to 001.

    >>> order_number("0729", 102)
    '07291023'
    """
    body = f"{authority}{(running - 1) % 999 + 1:03d}"
    return body + check_digit(body)


def serial_number(authority: str, running: int) -> str:
    """Return the ``seriennummer`` with a running number of at most five digits.

    >>> serial_number("0729", 7383)
    '0729073831'
    """
    if not 0 <= running <= 99_999:
        raise ValueError("the running number of a serial has at most five digits")
    body = f"{authority}{running:05d}"
    return body + check_digit(body)


def plain_branch(text: str) -> str:
    """Return a typed branch. It has two places, so a single digit has lost its leading zero."""
    text = text.strip()
    return text.zfill(2) if text.isdecimal() else text
