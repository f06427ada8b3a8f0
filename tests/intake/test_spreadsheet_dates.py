from datetime import date, datetime

import pytest

import xpass
from tests.tables.helpers import saved, workbook


def birth_date_faults(tmp_path, cell, shown="General"):
    book = workbook(["familienname", "geburtsdatum", "antragsdatum"], ["Weiß", cell, cell])
    book.active["B2"].number_format = book.active["C2"].number_format = shown
    (tmp_path / "a.xlsx").write_bytes(saved(book))
    report = xpass.check(tmp_path / "a.xlsx").report
    return {(one.field, one.code) for one in report.errors if one.code.startswith("intake.date")}


def test_a_month_without_its_day_serves_only_as_a_birth_date(tmp_path):
    faults = birth_date_faults(tmp_path, date(1961, 4, 1), "mmm-yy")
    assert faults == {("antragsdatum", "intake.date-incomplete")}


@pytest.mark.parametrize(
    ("cell", "refused"),
    [
        (datetime.fromisoformat("1982-02-16T23:00"), True),
        ("16.02.1982 22:00", True),
        ("2/16/1982 11:00:00 PM", True),
        ("16.02.1982 22:41:00", False),
        ("16.02.1982 12:00 PM", False),
        ("1982-02-16T23:00:00+01:00", True),
    ],
)
def test_german_midnight_in_utc_is_refused_without_its_zone_too(tmp_path, cell, refused):
    faults = birth_date_faults(tmp_path, cell, "dd.mm.yyyy")
    assert (("geburtsdatum", "intake.date-time-zone") in faults) == refused
