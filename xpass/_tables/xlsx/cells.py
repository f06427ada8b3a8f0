"""The value of a workbook's cell, as the person at the spreadsheet sees it."""

import math
import re
from collections.abc import Iterator
from datetime import date, time, timedelta
from decimal import ROUND_HALF_UP, Context
from functools import cache, lru_cache
from itertools import count

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601, to_excel

from xpass._parser import Element
from xpass._report import finding
from xpass._tables.model import excerpt, flag_error_value, may_hold_error_value
from xpass._tables.xlsx.number_formats import DIGITS_KEPT, NumberFormat, plain_number
from xpass._tables.xlsx.package import Package, local_name

_ESCAPE = re.compile(r"_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")
_AS_KEPT = Context(DIGITS_KEPT, ROUND_HALF_UP)
_LONGEST_FORMAT = 255
_MAX_FORMATS = 5_000  # Excel allows about 250
# openpyxl spells this built-in format without the semicolons between its sections.
_ACCOUNTING = {44: '_("$"* #,##0.00_);_("$"* (#,##0.00);_("$"* "-"??_);_(@_)'}
_NO_FORMAT = ("", "general", "@")


class CellReader:
    """Holds what all sheets of a workbook share: texts, number formats and the first day."""

    def __init__(self, package: Package, parts: dict[str, str], *, from_1904: bool) -> None:
        self._epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        self._texts: list[object] = []
        self._formats: dict[str, NumberFormat] = {}
        self._struck: set[str] = set()
        self._whole_moment = NumberFormat("yyyy-mm-dd hh:mm:ss", self._epoch)
        self._whole_time = NumberFormat("[h]:mm:ss", self._epoch)
        if "sharedStrings" in parts:
            self._texts += map(_text, package.elements(parts["sharedStrings"], "si"))
        if "styles" in parts:
            self._read_formats(package, package.elements(parts["styles"], "numFmt", "xf", "font"))
        self._text_formats = {style: one for style, one in self._formats.items() if one.alters_text}

    def _read_formats(self, package: Package, entries: Iterator[Element]) -> None:
        codes = {str(number): code for number, code in (BUILTIN_FORMATS | _ACCOUNTING).items()}
        styles = map(str, count())
        fonts = map(str, count())
        struck_fonts = set()
        parsed = cache(NumberFormat)
        for entry in entries:
            group = local_name(next(entry.iterancestors(), entry))
            if group == "numFmts":
                codes[entry.attrib["numFmtId"]] = entry.get("formatCode", "")[:_LONGEST_FORMAT]
                if len(codes) > _MAX_FORMATS:
                    raise package.too_large()
            elif group == "fonts":
                font, strike = next(fonts), entry.find("{*}strike")
                if strike is not None and strike.get("val", "1") in ("1", "true"):
                    struck_fonts.add(font)
            elif group == "cellXfs":
                style, code = next(styles), codes.get(entry.get("numFmtId", "0"), "")
                if entry.get("fontId") in struck_fonts:
                    self._struck.add(style)
                if code.lower() not in _NO_FORMAT:
                    self._formats[style] = parsed(code, self._epoch)

    def is_struck(self, cell: Element) -> bool:
        """Say whether a cell's font strikes it through."""
        return bool(self._struck) and cell.get("s", "0") in self._struck

    def value(self, cell: Element) -> object:
        """Return the value: ``""`` if there is none, and a finding if it is unknown."""
        kind = cell.get("t", "n")
        stored = None
        formula = False
        for child in cell:
            name = _local_name(str(child.tag))
            if name == "v":
                stored = child.text or ""
            elif name == "is":
                return self._formatted_text(_text(child), cell)
            elif name == "f":
                formula = True
        if not stored:
            calculated = stored is not None and kind == "str"
            return finding("table.formula") if formula and not calculated else ""
        if kind == "n":
            return self._number(stored, cell.get("s", "0"))
        if kind == "s":
            text = self._texts[_index(stored)]
            return self._formatted_text(text, cell) if self._text_formats else text
        return self._other(stored, kind, cell)

    def _other(self, stored: str, kind: str, cell: Element) -> object:
        if kind == "b":
            return stored.strip() in ("1", "true")
        if kind == "d":
            return self._iso_moment(stored, cell.get("s", "0"))
        if kind == "e":
            return finding("table.error-cell", value=excerpt(stored))
        return self._formatted_text(_unescape(stored), cell)

    def _formatted_text(self, text: object, cell: Element) -> object:
        shown = self._text_formats.get(cell.get("s", "0"))
        return shown.read_text(text) if shown and text and isinstance(text, str) else text

    def _number(self, stored: str, style: str) -> object:
        number = float(stored)
        if len(stored) > DIGITS_KEPT:  # A formula leaves noise in the digits after these.
            number = float(_AS_KEPT.create_decimal(repr(number)))
        if not math.isfinite(number):
            return finding("table.not-a-number")
        shown = self._formats.get(style)
        return shown.read(number) if shown else plain_number(number)

    def _iso_moment(self, stored: str, style: str) -> object:
        """Read a date that is stored as text, as strict workbooks do, like any other date."""
        moment = from_ISO8601(stored)
        if not isinstance(moment, date | time | timedelta):
            raise ValueError(stored)
        shown = self._formats.get(style)
        if shown is None or not shown.shows_moments:
            shown = self._whole_moment if isinstance(moment, date) else self._whole_time
        return shown.read(to_excel(moment, self._epoch) + 0.0)  # type: ignore[no-untyped-call]


@lru_cache(maxsize=64)
def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _index(stored: str) -> int:
    if (index := int(stored)) < 0:
        raise IndexError(index)
    return index


def _text(item: Element) -> object:
    """Join the runs of a text. Its phonetic reading (``rPh``) is no part of it."""
    pieces = []
    for child in item:
        name = local_name(child)
        if name == "t":
            pieces.append(child.text or "")
        elif name == "r":
            pieces.append(child.findtext("{*}t") or "")
    return _unescape("".join(pieces))


def _unescape(text: str) -> object:
    """Resolve escapes such as ``_x000D_``, and flag an error value that was pasted as text."""
    if "_x" in text:
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    if may_hold_error_value(text):
        return flag_error_value(text)
    return "" if text.isspace() else text
