"""Reads dates as people and programs write them, and names what could mean two days."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

from xpass._intake.values import plain, unreadable
from xpass._report import InputError
from xpass.records._columns import fold

_Parts = tuple[str, str, str]  # year, month and day as written

_PART = r"[0-9]{1,2}|xx"
_YEAR = r"[0-9]{4}|xxxx"
_GAP = r" ?[-./] ?"
_YEAR_FIRST = re.compile(rf"({_YEAR})(?:{_GAP}({_PART})(?:{_GAP}({_PART}))?)?")
_YEAR_LAST = re.compile(rf"(?:({_PART}){_GAP})?({_PART}) ?([-./]) ?({_YEAR}|[0-9]{{2}})")
_DAY_AND_NAME = re.compile(r"(?:([0-9]{1,2})[-. ]*)?([^\W\d]+)[-., ]*([0-9]{4}|[0-9]{2})")
_NAME_AND_DAY = re.compile(r"([^\W\d]+)\.? ([0-9]{1,2}),? ([0-9]{4})")
_TIME = re.compile(
    r"(?:t|,? )([0-9]{1,2}):([0-9]{2})(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?(?P<half>am|pm)| ?uhr)?"
    r" ?(?P<zone>z|utc|(?P<sign>[-+])(?P<hours>[0-9]{2})(?::?(?P<minutes>[0-9]{2}))?)?$"
)
_FULL_HOUR = re.compile(r"[t ][0-9]{1,2}:00(:00([.,]0+)?)? ?(pm|uhr)? ?$")
_MONTH_NAMES = (
    "januar january jan jänner", "februar february feb", "märz march mär mrz", "april apr",
    "mai may", "juni june jun", "juli july jul", "august aug", "september sep sept",
    "oktober october okt oct", "november nov", "dezember december dez dec",
)  # fmt: skip
_MONTHS = {
    fold(name): str(month) for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()
}
_LONGEST = 60
_DAY_ZERO = date(1899, 12, 30)  # of a spreadsheet's day numbers
_YEARS_AS_DAY_NUMBERS = range(1900, 2100)
_EVENING = timedelta(hours=21)  # German midnight is 21:00 to 23:00 UTC, in all years since 1893


def read_date(cell: object) -> date:
    """Return a complete date."""
    iso = _read(cell)
    if "X" in iso:
        raise unreadable("intake.date-incomplete", cell)
    return date.fromisoformat(iso)


def read_birth_date(cell: object) -> str:
    """Return ``YYYY-MM-DD``, ``YYYY-MM-XX`` or ``YYYY-XX-XX``."""
    iso = _read(cell)
    if iso.startswith("1905") and "X" not in iso:
        year = (date.fromisoformat(iso) - _DAY_ZERO).days
        if year in _YEARS_AS_DAY_NUMBERS:
            raise unreadable("intake.date-was-year", iso, year=year, suggestion=f"XX.XX.{year}")
    return iso


def _read(cell: object) -> str:
    written = cell.isoformat() if isinstance(cell, date | datetime) else plain(cell)
    if len(written) == 10 and written[4] == "-" == written[7]:
        with suppress(ValueError):
            return date.fromisoformat(written).isoformat()
    if len(written) > _LONGEST:
        raise unreadable("intake.date", written)
    readings = _readings(_without_time(" ".join(written.lower().split()), written), written)
    days = sorted({iso for parts in readings if (iso := _iso(parts))})
    if len(days) > 1:
        raise unreadable("intake.date-ambiguous", written, first=days[0], second=days[1])
    if not days:
        raise _no_such_date(readings[0], written)
    return days[0]


def _without_time(text: str, written: str) -> str:
    """A program that turns local midnight into UTC writes the evening of the day before.

    So does one that assumes the wrong offset, and west of Greenwich that evening starts earlier.
    Spreadsheets have no zones, so a full hour of the evening is refused without a zone too.
    """
    time = _TIME.search(text)
    if time is None:
        return text
    hour = int(time[1])
    if time["half"] and hour <= 12:
        hour = hour % 12 + 12 * (time["half"] == "pm")
    clock = timedelta(hours=hour, minutes=int(time[2]))
    if time["sign"] == "-":
        clock += timedelta(hours=int(time["hours"]), minutes=int(time["minutes"] or 0))
    if clock >= _EVENING and (time["zone"] or _FULL_HOUR.search(time[0])):
        raise unreadable("intake.date-time-zone", written)
    return text[: time.start()]


def _readings(text: str, written: str) -> list[_Parts]:
    """Return each way in which the text can be taken as year, month and day."""
    if match := _YEAR_FIRST.fullmatch(text):
        return [(match[1], match[2] or "xx", match[3] or "xx")]
    if match := _YEAR_LAST.fullmatch(text):
        day, month, separator, year = match.groups()
        either = day is not None and separator != "." and "xx" not in (day, month)
        readings = [(year, month, day or "xx"), (year, day, month)][: 1 + either]
    elif (match := _DAY_AND_NAME.fullmatch(text)) and fold(match[2]) in _MONTHS:
        readings = [(match[3], _MONTHS[fold(match[2])], match[1] or "xx")]
    elif (match := _NAME_AND_DAY.fullmatch(text)) and fold(match[1]) in _MONTHS:
        readings = [(match[3], _MONTHS[fold(match[1])], match[2])]
    else:
        return _readings_of_digits(text, written)
    if len(readings[0][0]) == 2:
        raise unreadable("intake.date-century", written)
    return readings


def _readings_of_digits(text: str, written: str) -> list[_Parts]:
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text):
        day = _DAY_ZERO + timedelta(days=int(text[:5]))
        raise unreadable("intake.date-number", written, suggestion=day.isoformat())
    both = (text[:4], text[4:6], text[6:]), (text[4:], text[2:4], text[:2])
    if re.fullmatch(r"[0-9x]{8}", text):
        readings = [parts for parts in both if re.fullmatch(r"(19|20)[0-9]{2}", parts[0])]
        if readings:
            return readings
    raise unreadable("intake.date", written)


def _is_unknown(part: str) -> bool:
    return part in ("xx", "00", "0", "xxxx", "0000")


def _iso(parts: _Parts) -> str | None:
    """Return the date with ``XX`` for what is unknown, or ``None`` if there is no such date."""
    year, month, day = parts
    if _is_unknown(month) and not _is_unknown(day):
        return None
    try:
        first = date(int(year), *(1 if _is_unknown(part) else int(part) for part in (month, day)))
    except ValueError:
        return None
    if _is_unknown(month):
        return f"{year}-XX-XX"
    return f"{year}-{first.month:02d}-XX" if _is_unknown(day) else first.isoformat()


def _no_such_date(parts: _Parts, written: str) -> InputError:
    year, month, day = parts
    if _is_unknown(year):
        return unreadable("intake.date-without-year", written)
    if _is_unknown(month) and not _is_unknown(day):
        return unreadable("intake.date-without-month", written, suggestion=f"XX.XX.{year}")
    return unreadable("intake.date-impossible", written)
