"""Writes the empty workbook that clerks fill in. Imported on use, as openpyxl loads slowly."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from xpass._report import InputError, Language, finding, text
from xpass.records import Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import TABLE, Kind

_LAST_ROW = 2**20
_PICK_LISTS: Mapping[Kind, Iterable[str]] = {
    Kind.PRODUCT: Product,
    Kind.SEX: Sex,
    Kind.YES_OR_NO: ("ja", "nein"),
    Kind.REMARKS: Remark,
    Kind.REASON: Reason,
    Kind.WHEREABOUTS: Whereabouts,
}


def write_template(path: Path, language: Language) -> None:
    """Write a workbook with text columns, pick lists and hints. No file is overwritten."""
    if path.suffix.lower() != ".xlsx":
        raise InputError(finding("template.suffix", file=str(path)))
    workbook = _workbook(language)
    try:
        with path.open("xb") as file:
            workbook.save(file)
    except FileExistsError:
        raise InputError(finding("template.exists", file=str(path))) from None
    except OSError as error:
        raise InputError(
            finding("template.unwritable", file=str(path), reason=error.strerror)
        ) from None


def _workbook(language: Language) -> Workbook:
    workbook = Workbook()
    workbook.properties.creator = "xpass"
    sheet = workbook.worksheets[0]
    sheet.title = text("template.sheet", language)
    sheet.freeze_panes = "A2"
    for position, column in enumerate(TABLE, 1):
        letter = get_column_letter(position)
        cells = sheet.column_dimensions[letter]
        cells.number_format = "@"  # text, so that serials keep their zeros and years stay years
        cells.alignment = Alignment(vertical="top", wrap_text=True)
        cells.width = max(len(column) + 4, 22)
        heading = sheet.cell(1, position, column)
        heading.font = Font(bold=True)
        heading.fill = PatternFill(
            "solid", fgColor="FFE699" if TABLE[column].required else "E7E6E6"
        )
        validation = _validation(column, language)
        validation.add(f"{letter}2:{letter}{_LAST_ROW}")
        sheet.add_data_validation(validation)
    return workbook


def _validation(column: str, language: Language) -> DataValidation:
    validation = DataValidation(
        allow_blank=True,
        showInputMessage=True,
        promptTitle=column,
        prompt=text(f"template.{column.replace('_', '-')}", language),
    )
    if (kind := TABLE[column].kind) in _PICK_LISTS:
        validation.type = "list"
        validation.formula1 = '"' + ",".join(_PICK_LISTS[kind]) + '"'
        validation.showErrorMessage = kind is not Kind.REMARKS  # several may be typed
        validation.error = text("template.pick", language)
    return validation
