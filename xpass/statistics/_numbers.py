"""Numbers as a delivery spells them (DatML/RAW 2.0, section 2.5.6)."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Annotated

from xpass.statistics._binding import At

BLANKS = " \t\r\n"

_NOT_GROUPED = re.compile(r"[+-]?(0|[0-9]{4}|.*[eE])")


@dataclass(frozen=True, slots=True)
class NumberFormat:
    """The marks in a report's numbers (``datenattribute``). Unless given they are German."""

    decimal_mark: Annotated[str | None, At("@dezimalzeichen")] = None
    thousands_mark: Annotated[str | None, At("@tausender-trennzeichen")] = None

    def parse(self, text: str) -> Decimal | None:
        """Return the number, or ``None`` if the text is none: ``1.500`` is 1500, ``1.5`` is not."""
        if text.isdigit() and text.isascii():
            return Decimal(text)
        decimal, thousands = marks_of(self)
        match = _grammar(decimal, thousands).fullmatch(text.strip(BLANKS))
        if match is None:
            return None
        sign, whole, fraction, exponent = match.groups("")
        return Decimal(f"{sign}{whole.replace(thousands, '')}.{fraction}E{exponent or 0}")

    def spell(self, number: Decimal) -> str:
        """Write a number in full, without thousands marks."""
        return f"{number:f}".replace(".", marks_of(self)[0])


GERMAN = NumberFormat()
ENGLISH = NumberFormat(".", ",")


def marks_of(numbers: NumberFormat) -> tuple[str, str]:
    """Return the decimal mark and the thousands mark that are in force."""
    decimal, thousands = numbers.decimal_mark, numbers.thousands_mark
    return "," if decimal is None else decimal, "." if thousands is None else thousands


def parse_typed(text: str, numbers: NumberFormat) -> Decimal | None:
    """Read a number that a person wrote. In ``0.125`` or ``1234.567`` no mark groups thousands."""
    bare = text.strip(BLANKS)
    if marks_of(numbers)[1] in bare and _NOT_GROUPED.match(bare):
        return None
    return numbers.parse(bare)


@lru_cache(maxsize=16)
def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # Possessive, to stay linear whatever the marks are. An exponent has at most three digits,
    # so that every number can be written out.
    whole = rf"\d++(?:{re.escape(thousands)}\d{{3}})*+"
    fraction = rf"(?:{re.escape(decimal)}(\d*+))?"
    return re.compile(rf"([+-]?)({whole}){fraction}(?:[eE]([+-]?0*\d{{1,3}}))?", re.ASCII)
