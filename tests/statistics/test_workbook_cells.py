"""A delivery holds what the workbook shows."""

from datetime import date

import pytest

from tests.statistics.helpers import STRING, deliver, delivered, places, refusal, survey, variable
from tests.tables.formats import written

DECIMAL = "<p:decimal/>"


def table(folder, kind, code, stored):
    (folder / "t.xlsx").write_bytes(written([(code, stored)]))
    return folder, folder / "t.xlsx", survey(folder, variable("zahl", kind))


@pytest.mark.parametrize(
    ("kind", "code", "stored", "value"),
    [
        ('<p:date format="jjjjmm"/>', "mmm-yy", date(2026, 3, 1), "202603"),
        ('<p:date format="jjjj"/>', "yyyy", date(2026, 1, 1), "2026"),
        (STRING, "00 0 00 000", 7_231_134, "07231134"),
        (DECIMAL, "0.00", 0.1 + 0.2, "0,3"),
    ],
)
def test_the_shown_value_is_delivered(tmp_path, kind, code, stored, value):
    deliver(*table(tmp_path, kind, code, stored))
    assert delivered(tmp_path) == [[("zahl", value)]]


@pytest.mark.parametrize(
    ("kind", "code", "stored", "fault"),
    [
        ('<p:date format="ttmmjjjj"/>', "mmm-yy", date(2026, 3, 1), "value-type"),
        (DECIMAL, "0%", 0.5, "percent"),
        (DECIMAL, "[h]:mm", 1.5, "duration"),
    ],
)
def test_a_cell_that_cannot_be_delivered_is_the_only_fault(tmp_path, kind, code, stored, fault):
    assert places(refusal(deliver, *table(tmp_path, kind, code, stored))) == [(fault, 2, "zahl")]
