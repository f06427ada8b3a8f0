"""The period that a report is about (DatML/RAW 2.0, sections 2.5.7.1 and 3.4.2)."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date

from lxml import etree

from xpass._parser import Element
from xpass._report import InputError, finding
from xpass.statistics._binding import local_name, text_of

_SPAN = ".."
_LETTERS = {"halbjahr": "H", "semester": "S", "quartal": "Q", "woche": "W", "monat": "", "tag": ""}
_TAGS = {letter: tag for tag, letter in _LETTERS.items() if letter}
_MONTHS = {"H": 6, "Q": 3}
_SEMESTER_STARTS = {1: 4, 2: 10}  # 1 is the summer semester

_SPELLINGS = [
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})",
        r"(?P<year>\d{4})[-/ ]?(?P<letter>[HSQW])(?P<part>\d\d?)",
        r"(?P<letter>[HSQW])(?P<part>\d\d?)[-/ ](?P<year>\d{4})",
        r"(?P<year>\d{4})[-/](?P<part>\d\d?)(?:[-/](?P<day>\d\d?))?",
        r"(?:(?P<day>\d\d?)\.)?(?P<part>\d\d?)\.(?P<year>\d{4})",
        r"(?P<part>\d\d?)/(?P<year>\d{4})",
    )
]
_CLOCK = (r"(?:[01]\d|2[0-3])", r"[0-5]\d", r"[0-5]\d")
# What may follow "jjjj" in a format: the letter of that unit, and how its value is spelled.
_FORMATS = {
    "": ("", ""),
    **{letter.lower(): (letter, rf"{letter}?(?P<part>\d)") for letter in "HQS"},
    **{letter.lower() * 2: (letter, r"(?P<part>\d\d)") for letter in "HQSW"},
    "w": ("W", r"W?(?P<part>\d\d)"),
    "mm": ("", r"(?P<part>\d\d)"),
    **{
        "mmtt" + clock: ("", r"(?P<part>\d\d)(?P<day>\d\d)" + "".join(_CLOCK[:parts]))
        for parts, clock in enumerate(("", "hh", "hhmm", "hhmmss"))
    },
}


@dataclass(frozen=True, slots=True)
class _CalendarUnit:
    year: int
    letter: str
    part: int | None
    day: int | None

    @classmethod
    def of(cls, match: re.Match[str], letter: str = "") -> "_CalendarUnit":
        found = match.groupdict()
        part, day = (int(found[key]) if found.get(key) else None for key in ("part", "day"))
        return cls(int(found["year"]), found.get("letter", letter).upper(), part, day)

    def children(self) -> list[tuple[str, str]]:
        """Return the tag and text of each element."""
        width = 2 if self.letter in ("", "W") else 1
        parts = [("jahr", self.year, 4), (_TAGS.get(self.letter, "monat"), self.part, width)]
        parts.append(("tag", self.day, 2))
        return [(tag, f"{value:0{digits}}") for tag, value, digits in parts if value is not None]

    def days(self) -> tuple[date, date]:
        if self.part is None:
            return _months(self.year, 1, 12)
        if self.letter == "W":
            monday, sunday = (date.fromisocalendar(self.year, self.part, n) for n in (1, 7))
            return monday, sunday
        if self.letter == "S":
            return _months(self.year, _SEMESTER_STARTS.get(self.part, 0), 6)
        if self.day is not None:
            return (date(self.year, self.part, self.day),) * 2
        length = _MONTHS.get(self.letter, 1)
        return _months(self.year, (self.part - 1) * length + 1, length)


@dataclass(frozen=True, slots=True)
class Period:
    """A period: ``2026``, ``2026-H2``, ``2026-S1``, ``2026-Q4``, ``2026-W07``, ``2026-03`` or
    ``2026-03-31``, or two of these joined by ``..``, both included.

    With a ``format`` such as ``jjjjh-jjjjq``, the text is the standard's formatted string.
    ``is_date=False`` marks a format that only the survey gives a meaning.
    """

    text: str
    format: str | None = None
    is_date: bool = True

    def __str__(self) -> str:
        return self.text

    @classmethod
    def parse(cls, text: str) -> "Period":
        """Read a period as people type it, such as ``Q4/2026`` or ``31.03.2026``."""
        period = cls(text)
        first, last = period.days()
        if first > last:
            raise InputError(finding("statistics.period-unreadable", value=text))
        return cls(_SPAN.join(_spell(unit.children()) for unit in _units(period)))

    def days(self) -> tuple[date, date]:
        """Return the first and the last day. Semesters begin in April and in October."""
        try:
            spans = [unit.days() for unit in _units(self)]
        except ValueError:
            raise _unreadable(self) from None
        return spans[0][0], spans[-1][1]


def read_period(element: Element) -> Period:
    """Make a period from ``berichtszeitraum``."""
    if (string := element.find("{*}string")) is not None:
        is_date = string.get("klasse", "").strip() == "datum"
        return Period(text_of(string), string.get("format", ""), is_date)
    bounds = list(element.iterchildren("{*}beginn", "{*}ende")) or [element]
    return Period(_SPAN.join(_read_bound(bound) for bound in bounds))


def write_period(period: Period, element: Element) -> None:
    """Fill ``berichtszeitraum``."""
    if period.format is not None:
        scheme = "datum" if period.is_date else "undefiniert"
        etree.SubElement(element, "string", klasse=scheme, format=period.format).text = period.text
        return
    units = _units(period)
    tags = ("beginn", "ende") if len(units) > 1 else ()
    bounds = [etree.SubElement(element, tag) for tag in tags] or [element]
    for bound, unit in zip(bounds, units, strict=True):
        for tag, text in unit.children():
            etree.SubElement(bound, tag).text = text


def _read_bound(bound: Element) -> str:
    numbers = {local_name(child): int(text_of(child)) for child in bound.iterchildren("{*}*")}
    year, day = numbers.pop("jahr", 0), numbers.pop("tag", None)
    tag, part = next(iter(numbers.items()), ("monat", None))
    return _spell(_CalendarUnit(year, _LETTERS.get(tag, ""), part, day).children())


def _spell(children: list[tuple[str, str]]) -> str:
    return "-".join(_LETTERS.get(tag, "") + text for tag, text in children)


def _units(period: Period) -> list[_CalendarUnit]:
    if period.format is None:
        units = [_typed(text.strip()) for text in period.text.split(_SPAN)]
    else:
        texts, formats = period.text.strip().split("-"), period.format.strip().split("-")
        fits = period.is_date and len(texts) == len(formats)
        units = list(map(_formatted, texts, formats)) if fits else [None]
    if len(units) > 2 or None in units:
        raise _unreadable(period)
    return [unit for unit in units if unit]


def _typed(text: str) -> _CalendarUnit | None:
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    return _CalendarUnit.of(match) if match else None


def _formatted(text: str, pattern: str) -> _CalendarUnit | None:
    if not pattern.startswith("jjjj") or pattern[4:] not in _FORMATS:
        return None
    letter, spelling = _FORMATS[pattern[4:]]
    match = re.fullmatch(r"(?P<year>\d{4})" + spelling, text, re.ASCII | re.IGNORECASE)
    return _CalendarUnit.of(match, letter) if match else None


def _months(year: int, first: int, count: int) -> tuple[date, date]:
    start = date(year, first, 1)
    last_year, last_month = divmod(year * 12 + first + count - 2, 12)
    return start, date(last_year, last_month + 1, monthrange(last_year, last_month + 1)[1])


def _unreadable(period: Period) -> InputError:
    if period.format is None:
        return InputError(finding("statistics.period-unreadable", value=period.text))
    return InputError(finding("statistics.period-format", value=period.text, format=period.format))
