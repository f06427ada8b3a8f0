"""Judges a workbook's cell: it is read as the sheet shows it, or a finding says why not.

A number format has up to four sections, separated by semicolons: for positive numbers, negative
numbers, zero and text. Only the usual ones are understood. Any other gets a question.
"""

import math
import re
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context
from functools import lru_cache
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.escape import unescape

from xpass._report import finding
from xpass._tables.model import Flagged, excerpt, flag_error_value, may_hold_error_value

_DIGITS_KEPT = 15  # by a spreadsheet. A formula leaves noise in the digits after these.
_AS_KEPT = Context(_DIGITS_KEPT, ROUND_HALF_UP)
_LONGEST_FORMAT = 255
_MIDNIGHT_IN_UTC = (time(21), time(22), time(23))  # Germany's, in all years since 1893
# Excel counts a 29 February 1900, and LibreOffice does not.
_DAY_ZERO, _FIRST_SURE_DAY = date(1899, 12, 30), date(1900, 3, 1)

# Quoted or escaped text, and then what only pads, colours or names a currency or language.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![<>=]|[hms]+\])[^\]]*\]', re.IGNORECASE)
_GERMAN_DATE = re.compile(r"[tm.\\/ -]*jj[jtm.\\/-]*", re.IGNORECASE)
_IN_ENGLISH = str.maketrans("tj", "dy")
_CURRENCY = re.compile(r"\b(EUR|DM|CHF|USD|GBP)\b|[€$£]")
# These match a section as ``_sections`` gives it. An amount may have a sign, grouping and a unit.
_AMOUNT = re.compile(
    r"[ ()+-]*(?:(?P<general>general)|(?=\.?[0#?])[#?, ]*0?(?:\.(?P<decimals>[0#?]*))?"
    r"(?P<exponent>e[+-]0+)?)[ )]*(?:-{1,2} *|/?t[t /]*)?"
)
_PADDED = re.compile(r" *0[0, ]*")
_SCALED = re.compile(r"[0#?],+(?![0#?,])")


def value_of(cell: Any) -> object:
    """Return the value of one of openpyxl's cells, which is ``""`` if it has none."""
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return finding("table.error-cell", value=excerpt(value))
    if isinstance(value, bool):
        return value
    code = cell.number_format[:_LONGEST_FORMAT] or "General"
    if isinstance(value, str):
        return _text(value, code)
    if isinstance(value, int | float):
        return _number(value, code)
    return _moment(value, code)


def _flagged(value: object, name: str, code: str, **values: Any) -> Flagged:
    return Flagged(value, finding(name, format=excerpt(code), value=excerpt(value), **values))


@lru_cache(maxsize=256)
def _sections(code: str) -> list[str]:
    """Split a format. Of its own text only the kinds stay: ``n`` a digit, ``t`` a letter."""

    def kinds(literal: re.Match[str]) -> str:
        text = _CURRENCY.sub("", literal[1] or literal[2] or "").replace("–", "-")
        return re.sub("[0-9]", "n", re.sub("[^0-9 ()+/-]", "t", text))

    if code == BUILTIN_FORMATS[44]:  # openpyxl spells this one without its semicolons.
        code = BUILTIN_FORMATS[43]
    # In some files, dates have the German letters T and J.
    code = _GERMAN_DATE.sub(lambda date: date[0].lower().translate(_IN_ENGLISH), code)
    return _CURRENCY.sub("", _LITERAL.sub(kinds, code)).lower().split(";")


def _text(text: str, code: str) -> object:
    text = unescape(text)
    if not text or text.isspace():
        return ""
    if may_hold_error_value(text) and isinstance(flagged := flag_error_value(text), Flagged):
        return flagged
    *others, last = _sections(code)
    if ("@" in last or len(others) > 2) and last.strip() != "@":
        return _flagged(text, "table.disguised", code)
    return text


def _number(stored: float, code: str) -> object:
    if not math.isfinite(stored):
        return finding("table.not-a-number")
    number = float(_AS_KEPT.create_decimal(repr(stored)))
    if abs(number) >= 10**_DIGITS_KEPT:
        return Flagged(number, finding("table.digits-lost", limit=_DIGITS_KEPT))
    value = int(number) if number.is_integer() else number
    sections = [section for section in _sections(code)[:3] if "@" not in section] or ["general"]
    place = 1 if number < 0 else 2 if number == 0 else 0
    section = sections[place if place < len(sections) else 0]
    if "%" in section:
        return _flagged(value, "table.percent", code, shown=f"{number * 100:.15g}")
    if _SCALED.search(section):
        return _flagged(value, "table.scaled", code)
    if "[" in sections[0]:  # a condition, which chooses the section instead
        return _flagged(value, "table.disguised", code)
    if number == 0 and not section.strip(" -?"):  # Accountants write zero as a dash.
        return value if "-" in section else _flagged(value, "table.shown-otherwise", code)
    if amount := _amount(section):
        hides_sign = number < 0 and len(sections) > 1 and not {"-", "("} & set(section)
        hides_zero = number == 0 and "0" not in section and not amount["general"]
        differs = hides_sign or hides_zero or _is_rounded(number, amount)
        return _flagged(value, "table.shown-otherwise", code) if differs else value
    if _PADDED.fullmatch(section) and isinstance(value, int) and value >= 0:
        return str(value).zfill(section.count("0"))
    return _flagged(value, "table.disguised", code)


@lru_cache(maxsize=256)
def _amount(section: str) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(section)


def _is_rounded(number: float, amount: re.Match[str]) -> bool:
    spelling = f".{len(amount['decimals'] or '')}{'e' if amount['exponent'] else 'f'}"
    return not amount["general"] and float(format(number, spelling)) != number


def _moment(value: date | time | timedelta, code: str) -> object:
    """Read the parts of a date or time that are shown. A weekday is not the day."""
    shown = set(re.sub("ddd+|[ap]m?/[ap]m?", "", _sections(code)[0])) & set("ymdhsqw")
    if code == "General":  # It was stored as an ISO date.
        shown = set("hms" if isinstance(value, time) else "ymdhs")
    if shown & set("hs") and not shown & set("yd"):
        return _time_of_day(value, shown, code)
    if not isinstance(value, date) or _DAY_ZERO <= _day(value) < _FIRST_SURE_DAY:
        return _flagged(value, "table.no-date", code)
    day = _day(value)
    if shown in ({"y"}, {"y", "m"}):  # A spreadsheet stores the first day of a month or year.
        text = f"{day.month:02}.{day.year:04}" if "m" in shown else f"{day.year:04}"
        is_first = day.day == 1 and ("m" in shown or day.month == 1)
        return text if is_first else _flagged(text, "table.holds-more", code, stored=str(day))
    if not shown >= set("ymd"):
        return _flagged(day, "table.date-format", code)
    if not isinstance(value, datetime):
        return day
    if value.time() in _MIDNIGHT_IN_UTC:
        return Flagged(value, finding("table.late-evening", value=f"{value:%d.%m.%Y %H:%M}"))
    clock = _cut(value.time(), shown)
    return datetime.combine(day, clock) if "h" in shown and clock != time() else day


def _time_of_day(value: date | time | timedelta, shown: set[str], code: str) -> object:
    if isinstance(value, timedelta) and value.days == 0:
        value = (datetime.combine(date.min, time()) + value).time()
    if isinstance(value, time) and "h" in shown:
        return _cut(value, shown)
    return _flagged(value, "table.duration", code)


def _cut(clock: time, shown: set[str]) -> time:
    return time(clock.hour, clock.minute * ("m" in shown), clock.second * ("s" in shown))


def _day(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment
