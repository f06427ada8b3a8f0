"""Reads one column's declaration: its type, its maps and how its text is converted."""

from collections.abc import Callable
from dataclasses import dataclass

from xpass._parser import Element
from xpass.audit._elements import Reader, exact, word
from xpass.audit._findings import shown
from xpass.audit._layout import Field
from xpass.audit._model import Column, Kind, Value
from xpass.audit._values import (
    DEFAULT_DATE_MASK,
    date_reader,
    number_reader,
    resembles_time_mask,
    time_reader,
)

MAX_DECIMALS = 100

_Convert = Callable[[str], Value]


@dataclass(frozen=True)
class ColumnReader:
    """Reads the columns of one table, which share its number symbols and its epoch."""

    reader: Reader
    point: str
    grouping: str
    epoch: int

    def read(self, element: Element) -> tuple[Column, Field]:
        """Return what the column means and how it is stored. One without a type is text."""
        name = word(element, "Name")
        kind: Kind
        convert: _Convert | None
        decimals = 0
        labels: dict[str, str] = {}
        max_length = None
        if (numeric := element.find("Numeric")) is not None:
            kind, (decimals, convert) = "number", self._number(numeric)
        elif (day := element.find("Date")) is not None:
            kind, convert = "date", self._date(day)
        else:
            labels, convert = self._maps(element)
            kind = "time" if convert else "text"
            max_length = self.reader.integer(element, "MaxLength")
        if kind in ("number", "date") and element.find("Map") is not None:
            self.reader.report("audit.map-type", element, column=shown(name))
        column = Column(
            name,
            kind,
            key=str(element.tag).endswith("PrimaryKey"),
            decimals=decimals,
            description=self.reader.description(element),
        )
        return column, Field(convert, labels, max_length)

    def _number(self, numeric: Element) -> tuple[int, _Convert]:
        implied = numeric.find("ImpliedAccuracy") is not None
        setting = "ImpliedAccuracy" if implied else "Accuracy"
        decimals = self.reader.integer(numeric, setting, most=MAX_DECIMALS) or 0
        return decimals, number_reader(self.point, self.grouping, decimals, implied=implied)

    def _date(self, day: Element) -> _Convert | None:
        mask = word(day, "Format") or DEFAULT_DATE_MASK
        if convert := date_reader(mask, self.epoch):
            return convert
        self.reader.report("audit.date-mask", day, mask=shown(mask))
        return date_reader(mask.upper(), self.epoch)

    def _maps(self, column: Element) -> tuple[dict[str, str], _Convert | None]:
        labels: dict[str, str] = {}
        convert = None
        for element in column.iterfind("Map"):
            self.reader.description(element)
            stored, label = exact(element, "From"), exact(element, "To")
            if stored == label and (times := time_reader(stored.strip())):
                convert = convert or times
                continue
            if stored == label and resembles_time_mask(stored.strip()):
                self.reader.report("audit.time-mask", element, mask=shown(stored))
            if labels.setdefault(stored, label) != label:
                self.reader.report("audit.map-twice", element, value=shown(stored))
        return labels, convert
