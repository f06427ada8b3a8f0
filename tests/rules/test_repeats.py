import pickle

import pytest

from tests.rules.helpers import application, picture, summary
from xpass._rules import Repeats

FIRST = {"reference": "A-1", "replaces": "0729073820"}
SECOND = {
    "serial": "0729073842",
    "reference": "A-2",
    "replaces": "0729073819",
    "given_names": "Jon",
    "photo": picture(mode="L"),
}


def after_the_first(unreadable=(), **changes):
    repeats = Repeats()
    assert repeats.add(2, application(**FIRST)) == []
    return repeats.add(7, application(**SECOND | changes), frozenset(unreadable))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"serial": "0729073831"}, "error repeat.serial seriennummer"),
        ({"reference": "A-1"}, "error repeat.reference referenz"),
        ({"replaces": "0729073820"}, "error repeat.complaint reklamiert"),
        ({"serial": "0729073820"}, "error repeat.faulty-serial seriennummer"),
        ({"replaces": "0729073831"}, "error repeat.faulty-serial reklamiert"),
        ({"given_names": ("MARA",)}, "warning repeat.person familienname"),
        ({"photo": picture()}, "warning repeat.photo lichtbild"),
    ],
)
def test_a_repeat_names_both_rows(changes, expected):
    findings = after_the_first(**changes)
    assert summary(findings) == [expected]
    assert findings[0].row == 7
    assert "ows 2 and 7" in findings[0].message()
    assert after_the_first([findings[0].field], **changes) == []


def test_what_differs_or_is_unknown_is_no_repeat():
    assert after_the_first() == after_the_first(reference="0729073831") == []
    assert after_the_first(given_names="Mara", birth_date="1985-04-04") == []
    assert after_the_first(given_names="Mara", family_name="Ott\ud800") == []
    assert after_the_first(["geburtsdatum"], given_names="Mara") == []
    assert after_the_first(replaces="0729073842") == []
    repeats, blank = Repeats(), application(serial=None, family_name="", photo=None)
    assert repeats.add(1, blank) == repeats.add(2, blank) == []


def test_the_first_row_is_remembered_by_digests_only():
    repeats = Repeats()
    for row in (2, 3, 4):
        findings = repeats.add(row, application())
    assert "Rows 2 and 4" in findings[0].message()
    memory = pickle.dumps(repeats).lower()
    assert b"lindqvist" not in memory
    assert len(memory) < 500


def test_a_column_that_is_empty_or_unreadable_hides_no_other_repeat():
    assert summary(after_the_first(serial=None, photo=picture())) == [
        "warning repeat.photo lichtbild"
    ]
    assert after_the_first(["vorname"], given_names="Mara") == []
