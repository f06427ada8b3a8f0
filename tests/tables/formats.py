"""The number formats that German Excel and LibreOffice offer, and what each one shows.

What is shown is stated here outright, without reading the format code.
"""

import random
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

from openpyxl import Workbook

from tests.tables.helpers import saved
from xpass._tables import read_table

DAY_ZERO = datetime.fromisoformat("1899-12-30")
FIELDS = {"y": "year", "m": "month", "d": "day", "H": "hour", "M": "minute", "S": "second"}


def typed(number):
    return Context(15, ROUND_HALF_UP).create_decimal(repr(number))


@dataclass
class Amount:
    """A number, multiplied by ``scale`` and rounded to ``places``."""

    places: int | None
    scale: str = "1"
    signed: bool = True

    def shows(self, number):
        exact = typed(number if self.signed else abs(number)) * Decimal(self.scale)
        if self.places is None:
            return Fraction(exact)
        return Fraction(exact.quantize(Decimal(10) ** -self.places, ROUND_HALF_UP))


@dataclass
class Scientific:
    digits: int

    def shows(self, number):
        return Fraction(Context(self.digits, ROUND_HALF_UP).plus(typed(number)))


@dataclass
class Ratio:
    largest: int
    fixed: bool = False

    def shows(self, number):
        if self.fixed:
            return Fraction(round(number * self.largest), self.largest)
        return Fraction(number).limit_denominator(self.largest)


@dataclass
class Code:
    """Digits with leading zeros. The template has a ``{}`` for each."""

    template: str

    def shows(self, number):
        return self.template.format(*str(round(number)).zfill(self.template.count("{}")))


@dataclass
class Moment:
    """The fields of a date or time, in the order in which they are shown."""

    fields: str

    def shows(self, number):
        moment = DAY_ZERO + timedelta(seconds=round(number * 86400))
        return {field: getattr(moment, FIELDS[field]) for field in self.fields}


@dataclass
class Duration(Moment):
    def shows(self, number):
        shown = super().shows(number)
        return shown | {"H": round(number * 86400) // 3600}


_ACCOUNTING = '_-* #,##0{0}\\ "€"_-;\\-* #,##0{0}\\ "€"_-;_-* "-"{1}\\ "€"_-;_-@_-'
FORMATS = {
    "General": Amount(None),
    "@": Amount(None),
    "0": Amount(0),
    "0.0": Amount(1),
    "0.00": Amount(2),
    "#,##0": Amount(0),
    "#,##0.00": Amount(2),
    "#,###.00": Amount(2),
    "0.00_ ;[Red]\\-0.00\\ ": Amount(2),
    "0.00;[Red]0.00": Amount(2, signed=False),
    "#,##0_);\\(#,##0\\)": Amount(0),
    '#,##0\\ "€";\\-#,##0\\ "€"': Amount(0),
    '#,##0.00\\ "€";[Red]\\-#,##0.00\\ "€"': Amount(2),
    "#,##0.00\\ [$€-407];[RED]\\-#,##0.00\\ [$€-407]": Amount(2),
    "#,##0.00\\ [$EUR];[RED]\\-#,##0.00\\ [$EUR]": Amount(2),
    '#,##0.00\\ "DM"': Amount(2),
    "[$CHF-807]\\ #,##0.00": Amount(2),
    _ACCOUNTING.format("", ""): Amount(0),
    _ACCOUNTING.format(".00", "??"): Amount(2),
    '0\\ "cm"': Amount(0),
    '0.00" m"': Amount(2),
    '0.0" %"': Amount(1),
    "0%": Amount(0, "100"),
    "0.00%": Amount(2, "100"),
    "0.00\\ %": Amount(2, "100"),
    "#,##0,": Amount(0, "0.001"),
    '0.0,," Mio."': Amount(1, "0.000001"),
    "0.00E+00": Scientific(3),
    "0.00E+000": Scientific(3),
    "#\\ ?/?": Ratio(9),
    "#\\ ??/??": Ratio(99),
    "#\\ ?/4": Ratio(4, fixed=True),
    "#\\ ??/100": Ratio(100, fixed=True),
    "00000": Code("{}" * 5),
    "0000000000": Code("{}" * 10),
    "00\\ 0\\ 00\\ 000": Code("{}" * 8),
    "\\D\\-00000": Code("D-" + "{}" * 5),
    '"CH-"0000': Code("CH-" + "{}" * 4),
    "\\[@\\]": Amount(None),
    "000\\-00\\-0000": Code("{}{}{}-{}{}-{}{}{}{}"),
    '00"."00': Code("{}{}.{}{}"),
    '0000"/26"': Code("{}{}{}{}/26"),
    '"ISBN "0\\-000\\-00000\\-0': Code("ISBN {}-{}{}{}-{}{}{}{}{}-{}"),
    "mm-dd-yy": Moment("dmy"),  # the built-in short date, shown as the system spells it
    "dd/mm/yyyy": Moment("dmy"),
    "dd\\.mm\\.yy": Moment("dmy"),
    "d/m/yy;@": Moment("dmy"),
    "yyyy\\-mm\\-dd;@": Moment("ymd"),
    "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy": Moment("dmy"),
    "[$-407]d/\\ mmm/\\ yy;@": Moment("dmy"),
    "[$-407]d/\\ mmmm\\ yyyy;@": Moment("dmy"),
    'ddd", "d\\.\\ mmm\\ yyyy': Moment("dmy"),
    "mmm-yy": Moment("my"),
    "[$-407]mmmm\\ yy;@": Moment("my"),
    "mm\\.yyyy": Moment("my"),
    "yyyy": Moment("y"),
    "d-mmm": Moment("dm"),
    "d/m;@": Moment("dm"),
    "mm\\-dd": Moment("md"),
    "mmmm": Moment("m"),
    "dddd": Moment(""),
    "d/m/yy\\ h:mm;@": Moment("dmyHM"),
    "dd\\.mm\\.yyyy\\ hh:mm:ss": Moment("dmyHMS"),
    "yyyy\\-mm\\-dd\\Thh:mm:ss": Moment("ymdHMS"),
    "[$-409]d/m/yy\\ h:mm\\ AM/PM;@": Moment("dmyHM"),
    "h:mm;@": Moment("HM"),
    "hh:mm:ss": Moment("HMS"),
    "[$-F400]h:mm:ss\\ AM/PM": Moment("HMS"),
    "[$-409]h:mm\\ AM/PM;@": Moment("HM"),
    "mm:ss": Moment("MS"),
    "[h]:mm:ss;@": Duration("HMS"),
    "[hh]:mm": Duration("HM"),
}


def _draw(chance, kind):
    """Return a value as people type it under such a format, or as a formula leaves it."""
    if isinstance(kind, Code):
        digits = chance.randint(1, kind.template.count("{}"))
        return chance.randrange(10**digits) + chance.choice([0, 0, 0, 0.25])
    if isinstance(kind, Moment):
        day = date(1920, 1, 1) + timedelta(days=chance.randrange(40_000))
        day = chance.choice([day, day.replace(day=1), day.replace(day=1, month=1)])
        days = (day - DAY_ZERO.date()).days
        if set(kind.fields) <= set("HMS") and kind.fields:
            days = chance.choice([0, 0, 0, 1, days])
        seconds = chance.choice([0, 0, 82_800, 60 * chance.randrange(60), chance.randrange(86_400)])
        return days + seconds / 86_400
    whole = chance.randrange(10 ** chance.randint(1, 7))
    cents = chance.randrange(10_000) / 100
    choices = [0, whole, whole, -whole, cents, -cents, cents + 20.2, cents / 100, whole / 4]
    return chance.choice([*choices, whole / 7])


def cases(seed, each):
    """Return pairs of a format code and a number."""
    chance = random.Random(seed)
    return [(code, _draw(chance, kind)) for code, kind in FORMATS.items() for _ in range(each)]


def written(pairs):
    """Return a workbook with one row for each pair of a format code and a value."""
    book = Workbook()
    book.active.append(["zahl"])
    book.active.column_dimensions["A"].width = 60
    for row, (code, value) in enumerate(pairs, 2):
        book.active.cell(row, 1, value).number_format = code
    return saved(book)


def readings(pairs):
    """Return the value, or ``None``, and the findings of each pair."""
    rows = []
    for start in range(0, len(pairs), 200):  # No more warnings are listed for one file.
        table = read_table(written(pairs[start : start + 200]), known={"zahl": "zahl"}.get)
        table.keep_faulty = True
        rows += table
    return [(row.cells.get("zahl"), row.findings) for row in rows]


def is_as_shown(value, shown):
    """Say whether a value that was read says what is shown, and nothing more."""
    if isinstance(shown, Fraction):
        return isinstance(value, int | float) and typed(value) == typed(float(shown))
    if isinstance(shown, str):
        return value == shown
    if isinstance(value, str):
        said = dict(zip("ym", map(int, reversed(value.split("."))), strict=False))
    elif isinstance(value, date | time):
        said = {key: getattr(value, name) for key, name in FIELDS.items() if hasattr(value, name)}
    else:
        return False
    return all(said.get(key, 0) == shown.get(key, 0) for key in FIELDS)
