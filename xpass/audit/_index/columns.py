"""Reads single settings and column declarations from ``index.xml``, and reports faulty ones."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from xpass._parser import Element
from xpass.audit._findings import Collector, quotable
from xpass.audit._model import Column, FieldFormat, Kind, Value
from xpass.audit._values import (
    DEFAULT_DATE_MASK,
    date_reader,
    number_reader,
    resembles_time_mask,
    time_reader,
)

_MAX_DESCRIPTION = 255
_INTEGER = re.compile(r"\+?[0-9]{1,18}")

MAX_DECIMALS = 100
# Without one of these settings, other rows or figures are read. Each is given with its parents.
DECISIVE = {
    **dict.fromkeys(("DecimalSymbol", "DigitGroupingSymbol", "SkipNumBytes", "Epoch"), ("Table",)),
    "Range": ("Table", "Validity"),
    "ImpliedAccuracy": ("Numeric",),
}

_Convert = Callable[[str], Value]


def element_text(element: Element) -> str:
    """Return an element's text, also where a stray element interrupts it."""
    return (element.text or "") + "".join(child.tail or "" for child in element)


def exact_child_text(parent: Element, name: str, default: str = "") -> str:
    """Return a child's text as it is: in a delimiter or a symbol, a blank is a value."""
    child = parent.find(name)
    return default if child is None else element_text(child)


def child_text(parent: Element, name: str) -> str:
    """Return a child's text without the white space around it."""
    return exact_child_text(parent, name).strip()


@dataclass(frozen=True)
class SettingReader:
    """Reads the settings of one ``index.xml``. A faulty one is reported and counts as absent."""

    file: str
    findings: Collector
    questions: Collector
    url: str | None = None
    """The file of the table that is being read."""

    def report(self, code: str, element: Element, /, **values: object) -> None:
        """Add a finding at an element's line."""
        self.findings.add(code, file=self.file, row=element.sourceline, field=None, **values)

    def ask(self, code: str, element: Element, /, *facts: object, **values: object) -> None:
        """Add a question on an element of the table that is being read."""
        self.questions.add(
            code, file=self.file, row=element.sourceline, field=self.url, facts=facts, **values
        )

    def ask_about_ignored(self, element: Element) -> None:
        """Ask whether the table may be read without this setting."""
        name = quotable(str(element.tag))
        self.ask("audit.setting-ignored", element, [*element.itertext()], element=name)

    def integer(
        self, parent: Element, name: str, *, least: int = 0, most: int = 10**18
    ) -> int | None:
        """Return a child's whole number."""
        child = parent.find(name)
        if child is None:
            return None
        text = element_text(child).strip()
        if not _INTEGER.fullmatch(text) or int(text) < least:
            self.report(
                "audit.not-an-integer", child, element=name, value=quotable(text), least=least
            )
        elif int(text) > most:
            self.report("audit.too-large", child, element=name, value=text, most=most)
        else:
            return int(text)
        if text != "0" and (name in DECISIVE or parent.tag == "Range"):
            self.ask_about_ignored(child)
        return None

    def span(self, element: Element) -> tuple[int | None, int | None]:
        """Return the first and last place of a ``Range`` or ``FixedRange``, counting from 1."""
        first = self.integer(element, "From", least=1)
        last = self.integer(element, "To", least=first or 1)
        length = self.integer(element, "Length", least=0)
        if last is None and length is not None:
            last = (first or 1) + length - 1
        return first, last

    def description(self, parent: Element) -> str:
        """Return the description that the auditor will see."""
        text = child_text(parent, "Description")
        if len(text) > _MAX_DESCRIPTION:
            self.report("audit.long-description", parent, length=len(text), most=_MAX_DESCRIPTION)
        return text


@dataclass(frozen=True)
class ColumnReader:
    """Reads the columns of one table, which share its number symbols and its epoch."""

    reader: SettingReader
    point: str
    grouping: str
    epoch: int

    def read(self, element: Element) -> tuple[Column, FieldFormat]:
        """Return what the column means and how it is stored. One without a type is text."""
        name = child_text(element, "Name")
        kind: Kind
        decimals, max_length = 0, None
        labels: dict[str, str] = {}
        convert: _Convert | None
        if (numeric := element.find("Numeric")) is not None:
            implied = numeric.find("ImpliedAccuracy") is not None
            setting = "ImpliedAccuracy" if implied else "Accuracy"
            kind, decimals = "number", self.reader.integer(numeric, setting, most=MAX_DECIMALS) or 0
            convert = number_reader(self.point, self.grouping, decimals, implied=implied)
        elif (day := element.find("Date")) is not None:
            kind, convert = "date", self._date(day)
        else:
            labels, convert = self._maps(element)
            kind = "time" if convert else "text"
            max_length = self.reader.integer(element, "MaxLength")
        if kind in ("number", "date") and element.find("Map") is not None:
            self.reader.report("audit.map-type", element, column=quotable(name))
        column = Column(
            name,
            kind,
            key=str(element.tag).endswith("PrimaryKey"),
            decimals=decimals,
            description=self.reader.description(element),
        )
        return column, FieldFormat(convert, labels, max_length)

    def _date(self, day: Element) -> _Convert | None:
        mask = child_text(day, "Format") or DEFAULT_DATE_MASK
        if convert := date_reader(mask, self.epoch):
            return convert
        self.reader.report("audit.date-mask", day, mask=quotable(mask))
        return date_reader(mask.upper(), self.epoch)

    def _maps(self, column: Element) -> tuple[dict[str, str], _Convert | None]:
        labels: dict[str, str] = {}
        convert = None
        for element in column.iterfind("Map"):
            self.reader.description(element)
            stored, label = exact_child_text(element, "From"), exact_child_text(element, "To")
            if stored == label and (times := time_reader(stored.strip())):
                convert = convert or times
                continue
            if stored == label and resembles_time_mask(stored.strip()):
                self.reader.report("audit.time-mask", element, mask=quotable(stored))
            if labels.setdefault(stored, label) != label:
                facts = child_text(column, "Name"), stored, labels[stored], label
                self.reader.ask("audit.map-twice", element, *facts, value=quotable(stored))
        return labels, convert
