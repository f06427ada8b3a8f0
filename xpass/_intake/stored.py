"""Rows that can wait, faulty and half-filled ones too: as text, and files named by digest.

Checking a stored row finds what checking its source would have found. Nearly every cell is kept
as the text that a form shows. Where that text would read differently from the cell, the row keeps
the cell's exact value or its fault beside the text, until the column is edited.
"""

import json
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

from pydantic import BaseModel

from xpass._intake.files import Attachment, Folder, ReadFile, file_name
from xpass._intake.rows import (
    SYSTEM,
    Exact,
    read_image,
    read_quality_cell,
    read_value,
    row_of,
)
from xpass._intake.sources import Rows, Source, open_source, row_of_mapping
from xpass._intake.values import MAX_CHARACTERS
from xpass._report import Finding, InputError, Report, finding
from xpass._report.questions import answered
from xpass._report.storing import KeptFinding
from xpass._tables import Keys, Row, excerpt
from xpass.records import Application, Image
from xpass.records._checked import file_digest
from xpass.records._columns import COLUMNS, IMAGE_COLUMNS, Kind, column_for, columns_of

_WORD_LISTS = columns_of(Kind.COUNTRIES, Kind.REMARKS)
_LINES = columns_of(Kind.LINES)


class StoredFile(NamedTuple):
    """An image or a quality file. ``name`` has no folder, and is empty if bytes were given."""

    name: str
    digest: str


@dataclass(frozen=True, slots=True, repr=False)
class StoredRow:
    """One application as it was given, whatever is wrong with it. ``StoredRow()`` is empty.

    The tray stores it under the names of these fields.
    """

    cells: Mapping[str, str] = field(default_factory=dict)
    """The text of each column that holds no file and is not empty."""
    files: Mapping[str, tuple[StoredFile, ...]] = field(default_factory=dict)
    exact: Mapping[str, Any] = field(default_factory=dict)
    """As JSON values, what text and files cannot say: a name given as a list of one line, the
    description of an image, quality data given as records."""
    findings: tuple[KeptFinding, ...] = ()
    """What was found when the source was read, and could not be found again from the text."""
    absent: Mapping[str, str] = field(default_factory=dict)
    """The name of each image file that the source named and did not have."""

    @property
    def digest(self) -> str:
        """A digest of the content. The names of the files and the row's place do not count."""
        return self.digest_with(dict(self.cells))

    def values(self) -> dict[str, object]:
        """Return what the cells mean, as JSON values, however a program has spelt them.

        A cell that cannot be read stands as its text. A flag that is off is as an empty cell.
        """
        values: dict[str, object] = {}
        for column, text in self.cells.items():
            try:
                value = _as_json(read_value(column, text))
            except InputError:
                value = {"text": text}
            if value is not False:
                values[column] = value
        return values

    def contents(self) -> dict[str, object]:
        """Return what each filled column means, with its files as their digests."""
        files = {column: [file.digest for file in files] for column, files in self.files.items()}
        return self.values() | files

    def taking(self, other: "StoredRow", columns: Collection[str]) -> "StoredRow":
        """Return the row with these columns as the other row has them, filled or empty."""

        def mixed(own: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
            return _without(own, columns) | {c: theirs[c] for c in columns if c in theirs}

        return StoredRow(
            cells=mixed(self.cells, other.cells),
            files=mixed(self.files, other.files),
            exact=mixed(self.exact, other.exact),
            absent=mixed(self.absent, other.absent),
            findings=(
                *(found for found in self.findings if found.field not in columns),
                *(found for found in other.findings if found.field in columns),
            ),
        )

    def digest_with(self, cells: Mapping[str, object]) -> str:
        """Return the digest of the content, with these in place of the cells' text."""
        files = {column: [file.digest for file in files] for column, files in self.files.items()}
        faults = sorted((found.field or "", found.code) for found in Report(self.findings).errors)
        content = [cells, files, dict(self.exact), faults]
        return file_digest(json.dumps(content, sort_keys=True).encode())

    @property
    def file_digests(self) -> frozenset[str]:
        """The digests of all files that the row needs."""
        return frozenset(file.digest for files in self.files.values() for file in files)

    def changed(self, cells: Mapping[str, object]) -> tuple["StoredRow", dict[str, bytes]]:
        """Return the row with these columns replaced, and the bytes of its new files by digest.

        ``None`` or empty text clears a column. Naming a column ends the fault that was stored for
        it, so name only what was edited. A key that is no column raises ``InputError``.
        """
        keys = Keys(column_for)
        row = row_of_mapping(keys, 0, cells)
        if keys.unknown:
            unknown = [*map(excerpt, keys.unknown)][:10]
            raise InputError(*(finding("intake.no-such-column", heading=key) for key in unknown))
        new, data = store_row(row, Folder(Path()).read)
        named = {*keys.columns, *([SYSTEM] if "system" in cells else [])}
        # Saving a form must not undo a given split into lines, which its text cannot show.
        same = {c for c, text in new.cells.items() if c in self.exact and self.cells.get(c) == text}
        kept = [f for f in self.findings if f.field not in named or self._still_doubts(f, new)]
        if not (self.cells or self.files):  # nothing could be read, so all is typed anew
            kept = [f for f in kept if f.field or not named]
        edited = StoredRow(
            cells=_without(self.cells, named) | dict(new.cells),
            files=_without(self.files, named) | dict(new.files),
            exact=_without(self.exact, named - same) | dict(new.exact),
            findings=(*kept, *new.findings),
            absent=_without(self.absent, named) | dict(new.absent),
        )
        return edited, data

    def _still_doubts(self, found: Finding, new: "StoredRow") -> bool:
        """Typing a doubted text again, or leaving a doubted word in it, answers no question."""
        text = new.cells.get(found.field or "")
        if not (found.id and text):
            return False
        words = cast("list[str]", found.values.get("words", []))
        return text == self.cells.get(found.field or "") or any(word in text for word in words)

    def vouched_for(self, clerk: str) -> Self:
        """Turn the errors of the row as a whole into this clerk's yes. Questions stay open.

        This is for a clerk who has compared the row with the application.
        """
        faults = [found for found in Report(self.findings).errors if found.field is None]
        asked = [finding("tray.vouched", codes=[f.code for f in faults])] if faults else []
        yes = answered(asked, {str(one.id): clerk for one in asked})
        return replace(self, findings=(*(f for f in self.findings if f not in faults), *yes))


def _without(values: Mapping[str, Any], columns: Collection[str]) -> dict[str, Any]:
    return {column: value for column, value in values.items() if column not in columns}


class Captured:
    """Iterate once for each row's number, the row, and the bytes of its files by digest.

    A row's files are read when it is reached. ``findings`` is complete after the last row.
    """

    def __init__(self, source: Rows) -> None:
        self._source = source
        self._empty = False

    @property
    def file(self) -> str | None:
        """The name of the file as findings give it, if the source is one."""
        return self._source.file

    @property
    def expected(self) -> int:
        """The number of rows, or 0 if that is not known."""
        return self._source.expected

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The source's own findings. An error means that values or rows would be lost.

        A missing column is not among them, since it is an empty cell in each row.
        """
        own = tuple(f for f in self._source.findings if f.code != "intake.column-missing")
        if self._empty and Report(own).ok:
            return (*own, finding("intake.no-applications", file=self.file))
        return own

    def __iter__(self) -> Iterator[tuple[int, StoredRow, dict[str, bytes]]]:
        empty = True
        for row in self._source.rows:
            empty = False
            yield row.number, *store_row(row, self._source.read_file)
        self._empty = empty


def capture(source: Source) -> Captured:
    """Read a table file, mappings or records into rows that no longer need their source."""
    return Captured(open_source(source))


def store_row(row: Row, read_file: ReadFile) -> tuple[StoredRow, dict[str, bytes]]:
    """Return a row as it is stored, and the bytes of its files by digest."""
    cells: dict[str, str] = {}
    files: dict[str, tuple[StoredFile, ...]] = {}
    exact: dict[str, object] = {}
    data: dict[str, bytes] = {}
    absent: dict[str, str] = {}
    findings = [found.replace(file=None, row=None) for found in row.findings]
    for column, cell in row.cells.items():
        attachments: list[Attachment] = []
        value: object
        try:
            if column in IMAGE_COLUMNS:
                image, attachment = read_image(cell, read_file)
                attachments = [attachment]
                value = _beyond_bytes(image)
            elif column == "xinfos":
                records, attachments = read_quality_cell(cell, read_file)
                value = _as_json(records) or None
            else:
                text = _as_text(column, cell)
                if text.strip():
                    cells[column] = text
                value = _beyond_text(column, cell, text)
        except InputError as error:
            findings += (found.replace(field=column, file=None, row=None) for found in error.report)
            if column in IMAGE_COLUMNS and isinstance(cell, str | PathLike):
                absent[column] = file_name(os.fsdecode(cell).strip().strip('"'))
            continue
        if value is not None:
            exact[column] = value
        if attachments:
            files[column] = tuple(StoredFile(a.name, file_digest(a.data)) for a in attachments)
            data |= {f.digest: a.data for f, a in zip(files[column], attachments, strict=True)}
    return StoredRow(cells, files, exact, tuple(findings), absent), data


def store_application(application: Application) -> tuple[StoredRow, dict[str, bytes]]:
    """Return a record as it is stored, and the bytes of its files by digest."""
    return store_row(row_of(0, application), Folder(Path()).read)


def _as_text(column: str, cell: object) -> str:
    """Return a cell as a form shows it."""
    cell = cell.value if isinstance(cell, Exact) else cell
    if column == SYSTEM or isinstance(cell, Mapping | bytes | bytearray | memoryview):
        return ""
    if isinstance(cell, list | tuple):
        items = (_as_text(column, item) for item in cell)
        return (" " if column in _WORD_LISTS else "\n").join(items)[:MAX_CHARACTERS]
    if isinstance(cell, bool):
        return "ja" if cell else "nein"
    if isinstance(cell, datetime) and cell.time() == time() and cell.tzinfo is None:
        return cell.date().isoformat()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 10**15:
        return str(int(cell))
    if isinstance(cell, int) and abs(cell) >= 10**40:
        return ""
    return str(cell)[:MAX_CHARACTERS]


def _beyond_bytes(image: Image) -> object:
    """Return what an image's record says beside its bytes, which for a file is nothing."""
    if image.model_fields_set == {"data"}:
        return None
    return image.model_dump(mode="json", exclude={"data"}, exclude_none=True) or None


def _beyond_text(column: str, cell: object, text: str) -> object:
    """Return a cell's value if its text means another, or raise a fault that its text hides."""
    if isinstance(cell, str) and cell == text:
        return None
    value = read_value(column, cell)
    try:
        if text.strip():
            again = read_value(column, text)
            if column in _LINES and isinstance(value, tuple) and "\n" in text and "\r" not in text:
                again = tuple(str(again).split("\n"))
            if again == value:
                return None
    except InputError:
        pass
    return _as_json(value)


def _as_json(value: object) -> object:
    if isinstance(value, BaseModel):
        return json.loads(value.model_dump_json(exclude_defaults=True))
    if isinstance(value, tuple):
        return [*map(_as_json, value)]
    return value.isoformat() if isinstance(value, date) else value


def open_stored(rows: Iterable[tuple[int, StoredRow]], read_file: Callable[[str], bytes]) -> Rows:
    """Return stored rows for the check. ``read_file`` gives the bytes of a digest."""
    return Rows(
        rows=(_restored(number, row, read_file) for number, row in rows), read_file=read_file
    )


def _restored(number: int, stored: StoredRow, read_file: Callable[[str], bytes]) -> Row:
    findings = list(stored.findings)
    faulty = {found.field for found in Report(stored.findings).errors}
    if None in faulty:  # the cells may stand under other columns, so they are not judged
        return Row(number, {}, tuple(found for found in findings if found.field is None))
    cells: dict[str, object] = {}
    for column in (*COLUMNS, SYSTEM):
        if column in faulty:
            continue
        if column in stored.files:
            try:
                attachments = [
                    Attachment(read_file(digest), name, digest, digest)
                    for name, digest in stored.files[column]
                ]
            except InputError as error:
                findings += (found.replace(field=column) for found in error.report)
                continue
            is_image = column in IMAGE_COLUMNS
            details = stored.exact.get(column, {})
            cells[column] = Exact(details, attachments[0]) if is_image else attachments
        elif column in stored.exact:
            cells[column] = Exact(stored.exact[column])
        elif column in stored.cells:
            cells[column] = stored.cells[column]
    return Row(number, cells, tuple(findings))
