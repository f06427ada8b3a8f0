"""Readers for the numbers, dates and times of a data file. Nothing is rounded or guessed."""

import re
from collections.abc import Callable
from datetime import date, time
from decimal import Decimal

from xpass.audit._model import Value

DEFAULT_DATE_MASK = "DD.MM.YYYY"

_DATE_PARTS = {
    "YYYY": "(?P<year>[0-9]{4})",
    "YY": "(?P<year>[0-9]{2})",
    "MM": "(?P<month>[0-9]{2})",
    "DD": "(?P<day>[0-9]{2})",
}
_GAP = r"([\W_]*)"
_DATE_MASK = re.compile(_GAP + f"(YYYY|YY|MM|DD){_GAP}" * 3)
_TIME_MASK = re.compile(r"HH(?P<gap>[\W_]?)MM(?P<seconds>(?P=gap)SS)?(?P<half> ?TT)?")
_LIKE_A_TIME_MASK = re.compile(r"H[HMST\W_]*")


class MisfitError(Exception):
    """A text is not what its column declares. ``value`` is what a lenient reading takes."""

    def __init__(self, code: str, value: Value, **details: object) -> None:
        self.code = code
        self.value = value
        self.details = details


def number_reader(
    point: str, grouping: str, decimals: int, *, implied: bool
) -> Callable[[str], Decimal | None]:
    """Return a reader for numbers. With ``implied`` decimals, the file has no decimal symbol."""
    # A lone 0 starts no group: "0.125" is a fraction with the wrong symbol, and not 125.
    sign = re.escape(grouping)
    grouped = rf"(?!0{sign})[0-9]{{1,3}}(?:{sign}[0-9]{{3}})+|" if grouping else ""
    number = re.compile(rf"([+-]?)({grouped}[0-9]*)(?:{re.escape(point)}([0-9]+))?([+-]?)")
    scale = f"E-{decimals}" if implied else ""

    def read(text: str) -> Decimal | None:
        if not (bare := text.strip(" \t")):
            return None
        match = number.fullmatch(bare)
        before, whole, fraction, after = match.groups("") if match else ("", "", "", "")
        if not (whole or fraction) or (before and after):
            raise MisfitError("audit.not-a-number", text, point=point, grouping=grouping)
        if fraction and implied:
            raise MisfitError("audit.implied-point", text)
        value = Decimal(f"{before or after}{whole.replace(grouping, '')}.{fraction}{scale}")
        if len(fraction) > decimals:
            raise MisfitError("audit.decimals", value, decimals=decimals)
        return value

    return read


def date_reader(mask: str, epoch: int) -> Callable[[str], date | None] | None:
    """Return a reader for dates, or ``None`` if the mask is ill-formed."""
    parts = _DATE_MASK.fullmatch(mask)
    if not parts or {part[0] for part in parts.groups()[1::2]} != {"D", "M", "Y"}:
        return None
    pattern = re.compile(
        "".join(_DATE_PARTS.get(part) or re.escape(part) for part in parts.groups())
    )
    short_year = "YYYY" not in mask

    def read(text: str) -> date | None:
        if not (bare := text.strip(" \t")):
            return None
        if not (match := pattern.fullmatch(bare)):
            raise MisfitError("audit.not-a-date", text, mask=mask)
        year, month, day = map(int, match.group("year", "month", "day"))
        if not (year or month or day):
            raise MisfitError("audit.zero-date", None)
        if short_year:
            year += 2000 if year < epoch else 1900
        try:
            return date(year, month, day)
        except ValueError:
            # With such a mask, every date up to the 12th of a month is misread without a fault.
            code = "audit.date-swapped" if 0 < day <= 12 < month <= 31 else "audit.not-a-date"
            raise MisfitError(code, text, mask=mask) from None

    return read


def time_reader(mask: str) -> Callable[[str], time | None] | None:
    """Return a reader for times of day, or ``None`` if this is no time mask."""
    if not (parts := _TIME_MASK.fullmatch(mask)):
        return None
    sixty = re.escape(parts["gap"]) + "([0-5][0-9])"
    hours = "(0[1-9]|1[0-2])" if parts["half"] else "([01][0-9]|2[0-3])"
    seconds = sixty if parts["seconds"] else "()"
    half = parts["half"].replace("TT", "([AP])M") if parts["half"] else "()"
    pattern = re.compile(hours + sixty + seconds + half, re.IGNORECASE)

    def read(text: str) -> time | None:
        if not (bare := text.strip(" \t")):
            return None
        if not (match := pattern.fullmatch(bare)):
            raise MisfitError("audit.not-a-time", text, mask=mask)
        hour = int(match[1])
        if match[4]:
            hour = hour % 12 + (12 if match[4] in "Pp" else 0)
        return time(hour, int(match[2]), int(match[3] or 0))

    return read


def resembles_time_mask(mask: str) -> bool:
    """Say whether a text that is no time mask was probably meant as one."""
    return len(mask) > 2 and _LIKE_A_TIME_MASK.fullmatch(mask.upper()) is not None
