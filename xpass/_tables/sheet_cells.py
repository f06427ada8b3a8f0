"""The value of a workbook's cell, as the person at the spreadsheet sees it."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, time
from itertools import count

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from xpass._parser import Element
from xpass._report import finding
from xpass._tables.model import excerpt
from xpass._tables.package import Package, local_name

_ESCAPE = re.compile(r"_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")
_ZERO_PADDED = re.compile(r"0{2,30}")
_LONGEST_FORMAT = 255


class CellReader:
    """Holds what all sheets of a workbook share: texts, number formats and the first day."""

    def __init__(self, package: Package, parts: dict[str, str], *, from_1904: bool) -> None:
        self._epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        self._texts: list[str] = []
        self._dates: set[str] = set()
        self._digits: dict[str, int] = {}
        if "sharedStrings" in parts:
            self._texts += map(_text, package.elements(parts["sharedStrings"], "si"))
        if "styles" in parts:
            self._read_formats(package.elements(parts["styles"], "numFmt", "xf"))

    def _read_formats(self, entries: Iterator[Element]) -> None:
        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        styles = map(str, count())
        for entry in entries:
            group = local_name(next(entry.iterancestors(), entry))
            if group == "numFmts":
                codes[entry.attrib["numFmtId"]] = entry.get("formatCode", "")[:_LONGEST_FORMAT]
            elif group == "cellXfs":
                style, code = next(styles), codes.get(entry.get("numFmtId", "0"), "")
                if is_date_format(code):
                    self._dates.add(style)
                elif _ZERO_PADDED.fullmatch(code):
                    self._digits[style] = len(code)

    def value(self, cell: Element) -> object:
        """Return the value: ``""`` if there is none, and a finding if it is unknown."""
        kind = cell.get("t", "n")
        stored = None
        formula = False
        for child in cell:
            name = local_name(child)
            if name == "is":
                return _text(child)
            if name == "v":
                stored = child.text or ""
            formula = formula or name == "f"
        if not stored:
            calculated = stored is not None and kind == "str"
            return finding("table.formula") if formula and not calculated else ""
        if kind == "n":
            return self._number(stored, cell.get("s", "0"))
        return self._other(stored, kind)

    def _other(self, stored: str, kind: str) -> object:
        if kind == "s":
            return self._texts[_index(stored)]
        if kind == "b":
            return stored.strip() in ("1", "true")
        if kind == "d":
            return _without_midnight(from_ISO8601(stored))
        if kind == "e":
            return finding("table.error-cell", value=excerpt(stored))
        return _unescape(stored)

    def _number(self, stored: str, style: str) -> object:
        number = float(stored)
        if not math.isfinite(number):
            return finding("table.not-a-number")
        if style in self._dates:
            try:
                return _without_midnight(from_excel(number, self._epoch))
            except (OverflowError, ValueError):
                return finding("table.error-cell", value="########")  # as a spreadsheet shows it
        if not number.is_integer() or abs(number) >= 1e15:  # a spreadsheet keeps 15 digits
            return number
        if style in self._digits and number >= 0:
            return str(int(number)).zfill(self._digits[style])
        return int(number)


def _index(stored: str) -> int:
    if (index := int(stored)) < 0:
        raise IndexError(index)
    return index


def _without_midnight(value: object) -> object:
    return value.date() if isinstance(value, datetime) and value.time() == time() else value


def _text(item: Element) -> str:
    """Join the runs of a text. Its phonetic reading (``rPh``) is no part of it."""
    pieces = []
    for child in item:
        name = local_name(child)
        if name == "t":
            pieces.append(child.text or "")
        elif name == "r":
            pieces.append(child.findtext("{*}t") or "")
    return _unescape("".join(pieces))


def _unescape(text: str) -> str:
    """Excel writes a carriage return as ``_x000D_``."""
    if "_x" in text:
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return "" if text.isspace() else text
