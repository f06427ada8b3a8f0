"""Reads a workbook's number as its format shows it, or says how the two differ.

A format code (ECMA-376 part 1, 18.8.31) has up to four sections, separated by semicolons: for
positive numbers, negative numbers, zero and text. A condition such as ``[>=100]`` replaces that
choice.
"""

import operator
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any, NamedTuple

from openpyxl.utils.datetime import WINDOWS_EPOCH, from_excel

from xpass._report import finding
from xpass._tables.model import Flagged, excerpt

DIGITS_KEPT = 15
"""A spreadsheet shows and keeps this many significant digits."""

_TOO_MANY_DIGITS = 10.0**DIGITS_KEPT
_TOKEN = re.compile(
    r'"(?P<text>[^"]*)"?|\\(?P<escaped>.)|(?P<blank>[_*].)'
    r"|\[(?P<elapsed>h+|m+|s+)\]|\[(?P<condition>[<>=]+ *-?[0-9]+(?:\.[0-9]+)?)\]"
    r"|\[\$(?P<currency>[^\]-]*)[^\]]*\]|(?P<ignored>\[[^\]]*\]|am/pm|a/p)"
    r"|(?P<general>general|standard)|(?P<exponent>e[+-]0*)|(?P<sign>EUR|DM)"
    r"|(?P<moment>y+|j+|m+|d+|t+|h+|s+|q+|ww)|(?P<digit>[0#?])|(?P<mark>[.,%/@;])|(?P<other>.)",
    re.IGNORECASE | re.DOTALL,
)
_LITERALS = ("text", "escaped", "sign", "other")
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq,
    ">": operator.gt, ">=": operator.ge, "<>": operator.ne,
}  # fmt: skip
_SIGNS = re.compile(r"[\s()+\-\u2212]|\b(EUR|DM|CHF|USD|GBP)\b")
_UNIT = re.compile(r"[\s)]*([.,]?[-–]{1,2}(?!\w))?\s*([^\d\-/_.:]\D*)?")
_FRACTION = re.compile(r"[0#?]\s*/\s*(?:([1-9][0-9]{0,8})|([0#?]{1,9}))")
_GERMAN_LETTERS = str.maketrans("jt", "yd")
_MIDNIGHT_IN_UTC = (time(21), time(22), time(23))  # Germany's, in all years since 1893
_FAR_DAY = 2_000_000  # Every day before this one is within the years of ``date``.
_FIRST_SURE_DAY = 61  # Excel counts a 29 February 1900, and LibreOffice does not.


class _Token(NamedTuple):
    kind: str
    text: str


def plain_number(number: float) -> object:
    """Return a number that has no format: an ``int`` if it is whole."""
    if abs(number) >= _TOO_MANY_DIGITS:
        return Flagged(number, finding("table.digits-lost", limit=DIGITS_KEPT))
    return int(number) if number.is_integer() else number


class NumberFormat:
    """One format code. ``epoch`` is the workbook's day zero."""

    def __init__(self, code: str, epoch: datetime) -> None:
        self._code = excerpt(code)
        sections = _sections(code)
        text = sections.pop() if len(sections) > 3 or ("mark", "@") in sections[-1] else None
        self.alters_text = text is not None and _spelled(text).strip() != "@"
        self._conditions = [_condition(tokens) for tokens in sections]
        self._sections = [
            _MomentSection(tokens, self._code, epoch)
            if _is_for_moments(tokens)
            else _NumberSection(tokens, self._code, supplies_sign=place == 1 and not condition)
            for place, (tokens, condition) in enumerate(
                zip(sections, self._conditions, strict=True)
            )
        ]
        self._conditional = any(self._conditions)
        self.shows_moments = bool(sections) and isinstance(self._sections[0], _MomentSection)

    def read(self, number: float) -> object:
        """Return what the cell shows, or a ``Flagged`` value if that cannot be passed on."""
        sections = self._sections
        if not sections:
            return plain_number(number)
        if self._conditional:
            return self._read_by_condition(number)
        place = 0 if number > 0 else 1 if number < 0 else 2
        return sections[place if place < len(sections) else 0].read(number)

    def read_text(self, text: str) -> Flagged:
        """Return a text that the format hides or adds to."""
        return _flagged(text, "table.disguised", self._code)

    def _read_by_condition(self, number: float) -> object:
        for condition, section in zip(self._conditions, self._sections, strict=True):
            if condition is None or condition(number):
                return section.read(number)
        return plain_number(number)


def _sections(code: str) -> list[list[_Token]]:
    sections: list[list[_Token]] = [[]]
    for match in _TOKEN.finditer(code):
        kind = str(match.lastgroup)
        if match[0] == ";":
            sections.append([])
        elif kind == "blank":
            sections[-1].append(_Token("text", " "))
        elif kind != "ignored":
            sections[-1].append(_Token("text" if kind in _LITERALS else kind, match[kind]))
    return sections


def _is_for_moments(tokens: list[_Token]) -> bool:
    """Say whether a section shows a date or time. In ``0 t`` the letter is a unit."""
    kinds = (kind for kind, _ in tokens if kind in ("moment", "elapsed", "digit", "general"))
    return next(kinds, None) in ("moment", "elapsed")


def _spelled(tokens: list[_Token]) -> str:
    return "".join(text for kind, text in tokens if kind not in ("condition", "currency"))


def _condition(tokens: list[_Token]) -> Callable[[float], bool] | None:
    for kind, text in tokens:
        bound = text.lstrip("<>=")
        if kind == "condition" and (compare := _COMPARISONS.get(text.removesuffix(bound))):
            limit = float(bound)
            return lambda number: compare(number, limit)
    return None


def _flagged(value: object, name: str, code: str, **values: Any) -> Flagged:
    return Flagged(value, finding(name, format=code, value=excerpt(value), **values))


class _NumberSection:
    """A section for amounts and for codes that are made of digits.

    Grouping, a currency and a unit do not change a number. Leading zeros and any other text do,
    so such a cell is read as text.
    """

    def __init__(self, tokens: list[_Token], code: str, *, supplies_sign: bool) -> None:
        self._code = code
        tokens = [token for token in tokens if token.kind not in ("condition", "currency")]
        places = [at for at, token in enumerate(tokens) if token.kind in ("digit", "general")]
        first, last = (places[0], places[-1] + 1) if places else (len(tokens), len(tokens))
        if first and tokens[first - 1] == ("mark", "."):
            first -= 1
        body, after = tokens[first:last], tokens[last:]
        point = body.index(_Token("mark", ".")) if ("mark", ".") in body else len(body)
        self._whole = [token for token in body[:point] if token != ("mark", ",")]
        self._prefix = _spelled(tokens[:first])
        self._suffix = _spelled([token for token in after if token.kind != "exponent"])
        self._general = any(kind == "general" for kind, _ in body)
        self._decimals = sum(kind == "digit" for kind, _ in body[point:])
        self._scientific = any(kind == "exponent" for kind, _ in tokens)
        self._whole_places = sum(kind == "digit" for kind, _ in self._whole)
        self._percent = ("mark", "%") in tokens
        self._scaled = after[:1] == [("mark", ",")] or body[point - 1 : point] == [("mark", ",")]
        self._fraction = _FRACTION.search(_spelled(tokens)) if ("mark", "/") in tokens else None
        self._shows_digits = any(token.text != "?" for token in map(tokens.__getitem__, places))
        self._shows_digits |= bool(places) and not self._prefix.strip()
        around = self._prefix + self._suffix
        self._hides_sign = supplies_sign and not re.search(r"[-\u2212(]", around)
        self._hides_zero = not (self._general or self._fraction or ("digit", "0") in body)
        self._padded = any(token == ("digit", "0") for token in self._whole[:-1])
        inner = _spelled([token for token in body if token.kind == "text" or token.text == "/"])
        label = _SIGNS.sub("", self._prefix)
        self._lettered = not self._fraction and bool(
            inner.strip()
            or any(unicodedata.category(sign) != "Sc" for sign in label)
            or not _UNIT.fullmatch(self._suffix.replace("m2", "m").replace("m3", "m"))
        )

        places_are_zeros = all(text == "0" for kind, text in self._whole if kind == "digit")
        self._only_zeros = places_are_zeros and not self._lettered

    def read(self, number: float) -> object:
        value = plain_number(number)
        if isinstance(value, Flagged):
            return value
        if self._percent:
            return _flagged(value, "table.percent", self._code, shown=f"{number * 100:.15g}")
        if self._scaled:
            return _flagged(value, "table.scaled", self._code)
        if not self._shows_digits:  # Accounting formats show zero as a dash.
            is_dash = number == 0 and _SIGNS.sub("", self._prefix).strip("€$–") == ""
            if not is_dash:
                return self._disguised(value)
            return value if self._prefix.strip() else self._otherwise(value)
        hidden = self._hides_sign if number < 0 else self._hides_zero and not number
        if hidden or self._rounds(number):
            return self._otherwise(value)
        if self._lettered or (self._padded and not self._scientific and not self._fraction):
            return self._as_code(number, value)
        return value

    def _otherwise(self, value: object) -> Flagged:
        return _flagged(value, "table.shown-otherwise", self._code)

    def _disguised(self, value: object) -> Flagged:
        return _flagged(value, "table.disguised", self._code)

    def _rounds(self, number: float) -> bool:
        if self._general:
            return False
        if self._fraction:
            fixed, free = self._fraction.groups()
            if fixed:
                nearest = round(number * int(fixed)) / int(fixed)
            else:
                nearest = float(Fraction(number).limit_denominator(10 ** len(free) - 1))
            return f"{nearest:.15g}" != f"{number:.15g}"
        if self._scientific:
            exponent = int(f"{number:.14e}".partition("e")[2])
            # With several places before the point, the exponent is a multiple of their count.
            digits = self._decimals + exponent % max(self._whole_places, 1)
            return float(f"{number:.{digits}e}") != number
        return round(number, self._decimals) != number

    def _as_code(self, number: float, value: object) -> object:
        """Return the digits with their leading zeros, and with the format's text if it has any."""
        if self._decimals or self._scientific or number < 0 or not number.is_integer():
            # The sign and the decimal mark are spelled by the user's locale, which is unknown.
            has_zeros = len(str(int(abs(number)))) < self._whole_places
            return self._disguised(value) if self._lettered or has_zeros else value
        if self._only_zeros:
            return str(value).zfill(self._whole_places)
        digits = str(int(number)) if number or self._general else ""
        pieces = []
        places = self._whole_places + self._general
        for kind, text in reversed(self._whole):
            if kind in ("digit", "general"):
                places -= 1
                taken, digits = (digits[-1:], digits[:-1]) if places else (digits, "")
                pieces.append(taken or ("0" if text == "0" else ""))
            elif self._lettered:
                pieces.append(text)
        shown = "".join(reversed(pieces))
        return f"{self._prefix}{shown}{self._suffix}".strip() if self._lettered else shown


class _MomentSection:
    """A section for dates, times of day and durations."""

    def __init__(self, tokens: list[_Token], code: str, epoch: datetime) -> None:
        self._code = code
        self._epoch = epoch
        self._elapsed = {text[0].lower() for kind, text in tokens if kind == "elapsed"}
        self._parts = _shown_parts(tokens)
        if ("digit", "0") in tokens:
            self._parts.add("microsecond")
        self._shows_date = not self._parts.isdisjoint(("year", "month", "day", "week"))
        self._shows_day = self._parts >= {"year", "month", "day"}
        self._day_zero = epoch.toordinal()
        self._shows_time = not self._parts.isdisjoint(("hour", "minute", "second"))
        units = ("hour", "minute", "second", "microsecond")
        finest = max((at for at, unit in enumerate(units) if unit in self._parts), default=-1)
        self._hidden_units: dict[str, Any] = dict.fromkeys(units[finest + 1 :], 0)

    def read(self, number: float) -> object:
        if not self._shows_date:
            return self._time(number)
        if self._shows_day and number.is_integer() and _FIRST_SURE_DAY <= number < _FAR_DAY:
            return date.fromordinal(self._day_zero + int(number))
        if self._epoch == WINDOWS_EPOCH and 0 <= number < _FIRST_SURE_DAY:
            return _flagged(plain_number(number), "table.no-date", self._code)
        try:
            moment = from_excel(number, self._epoch)
        except (OverflowError, ValueError):
            return finding("table.error-cell", value="########")  # as a spreadsheet shows it
        if isinstance(moment, time):
            moment = datetime.combine(self._epoch.date(), moment)
        if not self._shows_day:
            return self._part_of_date(moment.date())
        if moment.time() in _MIDNIGHT_IN_UTC:
            return Flagged(moment, finding("table.late-evening", value=f"{moment:%d.%m.%Y %H:%M}"))
        if self._shows_time and (shown := moment.replace(**self._hidden_units)).time() != time():
            return shown
        return moment.date()

    def _part_of_date(self, day: date) -> object:
        """Return a month or a year as it is typed. A spreadsheet stores its first day."""
        if "year" not in self._parts or not self._parts <= {"year", "month"}:
            return _flagged(day, "table.date-format", self._code)
        if "month" in self._parts:
            shown, first = f"{day.month:02}.{day.year:04}", day.replace(day=1)
        else:
            shown, first = f"{day.year:04}", day.replace(month=1, day=1)
        return shown if day == first else self._holds_more(shown, day)

    def _time(self, number: float) -> object:
        """Return a time of day. A duration is one only if it reads the same."""
        moment = from_excel(number % 1, self._epoch)
        clock = moment if isinstance(moment, time) else time()
        is_within_a_day = 0 <= number < 1 and isinstance(moment, time)
        if "hour" in self._parts:
            is_duration = number < 0 or (bool(self._elapsed) and not is_within_a_day)
        else:
            is_duration = not is_within_a_day or clock.hour > 0
            is_duration |= "minute" not in self._parts
        if is_duration:
            return _flagged(plain_number(number), "table.duration", self._code)
        shown = clock.replace(**self._hidden_units)
        return shown if is_within_a_day else self._holds_more(shown, f"{number:.15g}")

    def _holds_more(self, shown: object, stored: object) -> Flagged:
        return _flagged(shown, "table.holds-more", self._code, stored=str(stored))


def _shown_parts(tokens: list[_Token]) -> set[str]:
    """Name the parts of a moment that are shown. ``m`` is the minute beside hours or seconds."""
    codes = [
        text.lower().translate(_GERMAN_LETTERS)
        for kind, text in tokens
        if kind in ("moment", "elapsed")
    ]
    names = {"y": "year", "m": "month", "d": "day", "h": "hour", "s": "second"}
    elapsed = {text.lower() for kind, text in tokens if kind == "elapsed"}
    parts = set()
    for before, code, after in zip(["-", *codes], codes, [*codes[1:], "-"], strict=False):
        if code in ("m", "mm") and (before[0] == "h" or after[0] == "s" or code in elapsed):
            parts.add("minute")
        elif code.startswith("ddd"):
            parts.add("week")  # the name of the weekday
        else:
            parts.add(names.get(code[0], "week"))  # a quarter or a calendar week
    return parts
