"""Turns one row into an application, whatever is wrong with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from xpass._intake import choices, dates, values
from xpass._intake.files import (
    Attachment,
    Inline,
    ReadFile,
    decode_base64,
    read_attachment,
    read_attachments,
    refuse_if_too_large,
)
from xpass._intake.nothing import OWN_NAMES, doubts_about_name, refuse_stand_in
from xpass._report import Finding, InputError, Severity, finding
from xpass._tables import Row, excerpt
from xpass.records import Application, Image, Product, QualityInfo, Rating, Sex, SystemInfo
from xpass.records._columns import COLUMNS, IMAGE_COLUMNS, TABLE, Kind, columns_of

ReadQuality = Callable[[bytes], tuple[QualityInfo, ...]]
_Record = TypeVar("_Record", bound=BaseModel)

SYSTEM = "hardsoftwareinfo"
"""Stands for ``Application.system`` among the cells. No table has such a column."""
ATTRIBUTES = {**COLUMNS, SYSTEM: "system"}

_READER_OF_KIND: Mapping[Kind, Callable[[object], object]] = {
    Kind.PRODUCT: choices.read_product,
    Kind.SERIAL: values.read_serial,
    Kind.KEY: values.read_key,
    Kind.BRANCH: values.read_branch,
    Kind.DATE: dates.read_date,
    Kind.BIRTH_DATE: dates.read_birth_date,
    Kind.LINE: values.read_text,
    Kind.LINES: values.read_lines,
    Kind.SEX: choices.read_sex,
    Kind.HEIGHT: values.read_height,
    Kind.COUNTRY: choices.read_country,
    Kind.COUNTRIES: choices.read_countries,
    Kind.YES_OR_NO: choices.read_yes_or_no,
    Kind.REMARKS: choices.read_remarks,
    Kind.REASON: choices.read_reason,
    Kind.WHEREABOUTS: choices.read_whereabouts,
    Kind.NOTE: values.read_note,
}
_READERS = {name: read for kind, read in _READER_OF_KIND.items() for name in columns_of(kind)}
# The record cannot be without these. The rules report empty text, and skip what is unreadable.
_PLACEHOLDER_OF_KIND: Mapping[Kind, object] = {
    Kind.PRODUCT: Product.PASSPORT,
    Kind.DATE: date(2000, 1, 1),
    Kind.BIRTH_DATE: "1970-01-01",
    Kind.SEX: Sex.FEMALE,
    Kind.HEIGHT: "---",
    Kind.LINE: "",
    Kind.LINES: "",
}
_PLACEHOLDERS = {
    name: _PLACEHOLDER_OF_KIND[column.kind]
    for name, column in TABLE.items()
    if Application.model_fields[column.attribute].is_required()
}
_SPELT = columns_of(Kind.LINE, Kind.LINES, Kind.KEY)
_ALL_READ: frozenset[str] = frozenset()  # one object for the many rows that keep it
_NO_FINGER = Rating(passed=True, finger=0)  # as section 3.2.1.3 shows it


@dataclass(frozen=True, slots=True)
class Exact:
    """A cell that holds the value of its field, which is therefore not read as text."""

    value: object = field(repr=False)
    attachment: Attachment | None = None
    """The bytes of an image, whose ``value`` has its other fields."""


@dataclass(frozen=True, slots=True)
class ReadRow:
    """An application as it was read. Each ``unreadable`` column has a placeholder and a finding."""

    application: Application
    unreadable: frozenset[str]
    findings: tuple[Finding, ...]
    images: Mapping[str, Attachment]


def row_of(number: int, given: Application) -> Row:
    """Return the row of a vendor's record, in which every cell is exact."""
    # model_copy checks nothing, so a correction under a misspelt name would be dropped unseen.
    application = Application.model_validate(vars(given))
    fields = Application.model_fields
    cells = {
        column: Exact(value)
        for column, name in ATTRIBUTES.items()
        if (value := getattr(application, name)) != fields[name].default
    }
    return Row(number, cells)


class RowReader:
    """Reads rows, and the files that they name."""

    def __init__(
        self, read_file: ReadFile, read_quality: ReadQuality, absent: frozenset[str] = frozenset()
    ) -> None:
        """``absent`` are the columns whose lack has been reported for the whole file."""
        self._read_file = read_file
        self._read_quality = read_quality
        self._absent = absent

    def read(self, row: Row) -> ReadRow:
        """Return the application in a row, with a finding for each cell that cannot be read."""
        findings = [found for found in row.findings if not _is_needless(found)]
        fields: dict[str, object] = {}
        images: dict[str, Attachment] = {}
        for column, cell in row.cells.items():
            try:
                if column in IMAGE_COLUMNS:
                    value, images[column] = read_image(cell, self._read_file)
                    fields[COLUMNS[column]] = value
                elif column == "xinfos":
                    fields["quality"] = self._quality(cell, findings)
                else:
                    fields[ATTRIBUTES[column]] = read_value(column, cell)
            except InputError as error:
                findings += (found.replace(field=column) for found in error.report)
        faulty = {found.field for found in findings if found.severity is Severity.ERROR}
        unreadable = {*filter(None, faulty), *(self._absent - row.cells.keys())}
        for column, placeholder in _PLACEHOLDERS.items():
            if COLUMNS[column] not in fields:
                fields[COLUMNS[column]] = placeholder
                if placeholder != "" and column not in unreadable:
                    unreadable.add(column)
                    findings.append(_empty(column))
        for column in OWN_NAMES:
            findings += doubts_about_name(column, fields[COLUMNS[column]])
        if unreadable:  # No yes could mend such a cell.
            findings = [found for found in findings if not (found.id and found.field in unreadable)]
        application = Application.model_validate(fields)
        return ReadRow(application, frozenset(unreadable) or _ALL_READ, tuple(findings), images)

    def _quality(self, cell: object, findings: list[Finding]) -> tuple[QualityInfo, ...]:
        """Join the files of a cell. An empty one stands for a second finger that is missing."""
        records, files = read_quality_cell(cell, self._read_file)
        if records:
            return records
        contents = [self._quality_file(file, several=len(files) > 1) for file in files]
        quality = tuple([info for content in contents for info in content])
        if not quality:
            raise InputError(finding("intake.quality-empty"))
        prints = [info for info in quality if info.kind == "FP"]
        if all(contents) or len(prints) != 1 or len(prints[0].ratings) != 1:
            return quality
        findings.append(finding("intake.second-finger-marked", field="xinfos"))
        marked = prints[0].model_copy(update={"ratings": (*prints[0].ratings, _NO_FINGER)})
        return tuple(marked if info is prints[0] else info for info in quality)

    def _quality_file(self, file: Attachment, *, several: bool) -> tuple[QualityInfo, ...]:
        try:
            return self._read_quality(file.data)
        except InputError as error:
            if not (several and file.name):
                raise
            which = finding("intake.quality-file", name=excerpt(file.name))
            raise InputError(*error.report, which) from None


def _is_needless(found: Finding) -> bool:
    """A misread path or choice is an error anyway, and a note is not printed."""
    return found.code == "table.encoding-assumed" and found.field not in _SPELT


def read_value(column: str, cell: object) -> object:
    """Return the value of a cell that holds no file, or raise ``InputError``."""
    return _read_text(column, cell) if type(cell) is str else _read_cell(column, cell)


@lru_cache(maxsize=4096)  # products, days and places recur, and the tray reads each row twice
def _read_text(column: str, text: str) -> object:
    return _read_cell(column, text)


def _read_cell(column: str, cell: object) -> object:
    if isinstance(cell, Exact):
        value = cell.value
    else:
        value = _record(SystemInfo, cell) if column == SYSTEM else _READERS[column](cell)
    refuse_stand_in(column, value)
    return value


def is_system(cell: object) -> bool:
    """Tell ``Application.system`` from somebody's own column that is also called ``system``."""
    return isinstance(cell, SystemInfo | None) or (isinstance(cell, Mapping) and "software" in cell)


def read_image(cell: object, read_file: ReadFile | None) -> tuple[Image, Attachment]:
    """Return the image in a cell and the file that it came from, or raise ``InputError``."""
    if isinstance(cell, Inline):
        cell, read_file = cell.cell, None
    if isinstance(cell, Exact):
        if cell.attachment and isinstance(cell.value, Mapping):
            return _record(Image, {**cell.value, "data": cell.attachment.data}), cell.attachment
        cell = cell.value
    if isinstance(cell, Mapping) and "data" in cell:  # as Image.model_dump gives it
        data = cell["data"]
        data = data if isinstance(data, bytes) else decode_base64(data)
        cell = _record(Image, {**cell, "data": data})
    if isinstance(cell, Image):
        return cell, Attachment(cell.data)
    attachment = read_attachment(cell, read_file)
    return Image(data=attachment.data), attachment


def read_quality_cell(
    cell: object, read_file: ReadFile | None
) -> tuple[tuple[QualityInfo, ...], list[Attachment]]:
    """Return the records in an ``xinfos`` cell or else its files, or raise ``InputError``."""
    if isinstance(cell, Inline):
        cell, read_file = cell.cell, None
    if isinstance(cell, Exact):
        cell = cell.value
    if isinstance(cell, list | tuple) and all(map(_is_quality_record, cell)):
        refuse_if_too_large(_characters(cell))
        return tuple(_record(QualityInfo, one) for one in cell), []
    return (), read_attachments(cell, read_file)


def _is_quality_record(item: object) -> bool:
    return isinstance(item, QualityInfo) or (isinstance(item, Mapping) and "kind" in item)


def _record(model: type[_Record], value: object) -> _Record:
    refuse_if_too_large(_characters(value))
    try:
        return model.model_validate(value)
    except ValidationError as error:
        places = {".".join(map(str, fault["loc"])) or model.__name__ for fault in error.errors()}
        parts = [*map(excerpt, sorted(places)[:5])]
        raise InputError(finding("intake.record", record=model.__name__, parts=parts)) from None


def _characters(value: object) -> int:
    """Count the text in a record's fields. The tray stores it, so it has the limit of a file."""
    if isinstance(value, dict | list | tuple):
        return sum(map(_characters, value.values() if isinstance(value, dict) else value))
    return len(value) if isinstance(value, str) else 0


def _empty(column: str) -> Finding:
    if column == "groesse":
        return finding("intake.height-empty", field=column, suggestion="---")
    return finding("intake.empty", field=column)
