import pytest
from openpyxl import load_workbook

from tests.intake.helpers import ROW, check, places
from xpass._intake.template import write_template
from xpass._report import InputError
from xpass.records import Product
from xpass.records._columns import COLUMNS


@pytest.fixture(params=["de", "en"])
def template(request, desk):
    write_template(path := desk.folder / "Vorlage.XLSX", request.param)
    return path


def test_every_column_is_text_and_has_a_hint_that_excel_accepts(template):
    sheet = load_workbook(template).active
    assert [cell.value for cell in sheet[1]] == list(COLUMNS)
    assert {sheet.column_dimensions[cell.column_letter].number_format for cell in sheet[1]} == {"@"}
    rules = sheet.data_validations.dataValidation
    assert [rule.promptTitle for rule in rules] == list(COLUMNS)
    assert all(0 < len(rule.prompt) <= 255 and len(rule.formula1 or "") <= 255 for rule in rules)


def test_every_value_of_a_pick_list_is_understood(template):
    rules = load_workbook(template).active.data_validations.dataValidation
    lists = {one.promptTitle: one.formula1.strip('"').split(",") for one in rules if one.formula1}
    assert lists["produktart"] == list(Product)
    result = check([{column: value} for column, values in lists.items() for value in values])
    assert "intake.choice" not in {found.code for found in result.report}


def test_a_filled_template_is_read(template, desk):
    assert places(check(template)) == [("intake.no-applications", None, None)]
    book = load_workbook(template)
    book.active.append([ROW.get(column) for column in COLUMNS])
    book.save(template)
    result = check(template)
    assert (places(result), result.entries[0].application()) == ([], desk.sent())


@pytest.mark.parametrize(
    ("name", "code"),
    [("alt.xlsx", "exists"), ("neu.csv", "suffix"), ("fehlt/neu.xlsx", "unwritable")],
)
def test_nothing_is_overwritten_or_misnamed(tmp_path, name, code):
    (tmp_path / "alt.xlsx").write_bytes(b"work of a day")
    with pytest.raises(InputError, match=f"template.{code}"):
        write_template(tmp_path / name, "en")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"work of a day"]
