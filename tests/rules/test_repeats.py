import pytest

from tests.rules.helpers import application, summary
from xpass._rules import Repeats

FIRST = {"reference": "A-1", "replaces": "0729073820"}
SECOND = {
    "serial": "0729073842",
    "reference": "A-2",
    "replaces": "0729073819",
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
    assert after_the_first(replaces="0729073842") == []
    repeats, blank = Repeats(), application(serial=None, family_name="", photo=None)
    assert repeats.add(1, blank) == repeats.add(2, blank) == []


def test_each_repeat_names_the_first_row():
    repeats = Repeats()
    for row in (2, 3, 4):
        findings = repeats.add(row, application())
    assert "Rows 2 and 4" in findings[0].message()


def test_a_column_that_is_empty_hides_no_other_repeat():
    found = after_the_first(serial=None, reference="A-1")
    assert summary(found) == ["error repeat.reference referenz"]
