"""Turns one row into an application, whatever is wrong with it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from xpass._intake import choices, dates, values
from xpass._intake.files import refuse_if_too_large, shown_path
from xpass._report import Finding, InputError, Severity, finding
from xpass._tables import Row
from xpass.records import Application, Image, Product, QualityInfo, Sex
from xpass.records._columns import COLUMNS

ReadFile = Callable[[str], bytes]
ReadQuality = Callable[[bytes], tuple[QualityInfo, ...]]

IMAGE_COLUMNS = ("lichtbild", "unterschrift", "fingerabdruck_links", "fingerabdruck_rechts")

_READERS: Mapping[str, Callable[[object], object]] = {
    "produktart": choices.read_product,
    "seriennummer": values.read_serial,
    "referenz": values.read_key,
    "antragsdatum": dates.read_date,
    "titel": values.read_text,
    "familienname": values.read_lines,
    "geburtsname": values.read_lines,
    "vorname": values.read_lines,
    "kuenstlerordensname": values.read_text,
    "geburtsdatum": dates.read_birth_date,
    "geburtsort": values.read_lines,
    "geschlecht": choices.read_sex,
    "groesse": values.read_height,
    "augenfarbe": values.read_text,
    "wohnort": values.read_lines,
    "nationalitaet": choices.read_country,
    "dienstinfo": values.read_lines,
    "passaktennummer": values.read_key,
    "gueltig_bis": dates.read_date,
    "testantrag": choices.read_yes_or_no,
    "land": choices.read_countries,
    "land_ausnahme": choices.read_countries,
    "gueltigfueralle": choices.read_yes_or_no,
    "unterlagen": values.read_lines,
    "optionaltext": choices.read_remarks,
    "reklamiert": values.read_serial,
    "grund": choices.read_reason,
    "verbleib": choices.read_whereabouts,
    "information": values.read_note,
    "kommentar": values.read_note,
}
# The record cannot be without these. The rules report empty text, and skip what is unreadable.
_PLACEHOLDERS: Mapping[str, object] = {
    "produktart": Product.PASSPORT,
    "antragsdatum": date(2000, 1, 1),
    "familienname": "",
    "vorname": "",
    "geburtsdatum": "1970-01-01",
    "geburtsort": "",
    "geschlecht": Sex.FEMALE,
    "groesse": "---",
    "augenfarbe": "",
}
_OPTIONAL_TEXT = (
    "titel",
    "geburtsname",
    "kuenstlerordensname",
    "wohnort",
    "dienstinfo",
    "unterlagen",
)
_WORDS_FOR_NOTHING = ("NULL", "null", "None", "NaN", "nan", "NA", "N/A", "n/a", "\\N", "-")


@dataclass(frozen=True, slots=True)
class Draft:
    """An application as it was read. Each ``unreadable`` column has a placeholder and a finding."""

    application: Application
    unreadable: frozenset[str] = frozenset()
    findings: tuple[Finding, ...] = ()


class RowReader:
    """Reads rows, and the files that they name."""

    def __init__(
        self, read_file: ReadFile, read_quality: ReadQuality, absent: frozenset[str] = frozenset()
    ) -> None:
        """``absent`` are the columns whose lack has been reported for the whole file."""
        self._read_file = read_file
        self._read_quality = read_quality
        self._absent = absent

    def read(self, row: Row, seen: Callable[[bytes], None]) -> Draft:
        """Return a row's draft, and pass the bytes of each file that it names to ``seen``."""
        findings = list(row.findings)
        fields: dict[str, object] = {}
        for column, cell in row.cells.items():
            try:
                fields[COLUMNS[column]] = self._value(column, cell, seen)
            except InputError as error:
                findings += (replace(found, field=column) for found in error.report)
        faulty = {found.field for found in findings if found.severity is Severity.ERROR}
        unreadable = {*filter(None, faulty), *(self._absent - row.cells.keys())}
        for column, placeholder in _PLACEHOLDERS.items():
            if COLUMNS[column] not in fields:
                fields[COLUMNS[column]] = placeholder
                if placeholder != "" and column not in unreadable:
                    unreadable.add(column)
                    findings.append(_empty(column))
        findings += (
            finding("intake.word-for-nothing", field=column, value=row.cells[column])
            for column in _OPTIONAL_TEXT
            if row.cells.get(column) in _WORDS_FOR_NOTHING
        )
        return Draft(Application.model_validate(fields), frozenset(unreadable), tuple(findings))

    def _value(self, column: str, cell: object, seen: Callable[[bytes], None]) -> object:
        if reader := _READERS.get(column):
            return reader(cell)
        if column in IMAGE_COLUMNS:
            return cell if isinstance(cell, Image) else Image(data=self._bytes(cell, seen))
        if isinstance(cell, list | tuple) and all(isinstance(one, QualityInfo) for one in cell):
            return tuple(cell)
        return self._read_quality(self._bytes(cell, seen))

    def _bytes(self, cell: object, seen: Callable[[bytes], None]) -> bytes:
        if isinstance(cell, bytes | bytearray | memoryview):
            refuse_if_too_large(len(cell))
            return bytes(cell)
        path = os.fsdecode(cell) if isinstance(cell, os.PathLike) else values.read_key(cell)
        path = path.strip('"')  # Windows adds them in "Copy as path"
        try:
            data = self._read_file(path)
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(finding("intake.file-not-found", path=shown_path(path))) from None
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or type(error).__name__
            raise InputError(
                finding("intake.file-unreadable", path=shown_path(path), reason=reason)
            ) from None
        refuse_if_too_large(len(data))
        seen(data)
        return data


def _empty(column: str) -> Finding:
    if column == "groesse":
        return finding("intake.height-empty", field=column, suggestion="---")
    return finding("intake.empty", field=column)
