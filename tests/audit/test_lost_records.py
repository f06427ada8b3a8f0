"""A reading gives every record, or asks, or ends with an error."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.audit.helpers import AMOUNT, TWO_TEXTS, codes, column, fixed, one_table, tags
from xpass._report import InputError
from xpass.audit import Carrier, check_carrier

FROM_2 = tags(Range=tags(From=2))
PRICED = column("a") + column("b", AMOUNT)
FOUR = fixed("a", From=1, To=2) + fixed("b", From=3, To=4)
FIXED = {"form": "FixedLength"}


def reading(folder):
    """Return the number of rows, and the codes of the errors."""
    with Carrier(folder) as carrier:
        try:
            count = len(list(carrier.tables[0].rows()))
        except InputError as error:
            return None, [found.code.removeprefix("audit.") for found in error.report]
        assert all(found.message("de") != found.message("en") for found in carrier.report)
        return count, [found.code.removeprefix("audit.") for found in carrier.report.errors]


LOSSES = {
    "a quote ends a text": ('"Rohr 3"";7,00\r\n"Hahn";2,00\r\n', PRICED, "", {}),
    "a quote is not closed": ('"Rohr;7,00\r\n"Hahn";2,00\r\n', PRICED, "", {}),
    "another delimiter": ('"x"";1#"y";2#', tags(RecordDelimiter="#") + PRICED, "", {}),
    "in the heading": ('"a";"b\r\n"x";"y"\r\n', TWO_TEXTS, FROM_2, {}),
    "after a title": ("Titel\nx;y\r\nx;z\r\n", TWO_TEXTS, FROM_2, {}),
    "one column": ("x\r\ny\nz\r\n", column("a"), "", {}),
    "one quoted column": ('"x"\r\n"y"\n"z"\r\n', column("a"), "", {}),
    "fixed, odd line end": ("aabb\r\nccdd\neeff\r\n", FOUR, "", FIXED),
    "fixed, Length of two": ("aabb\r\nccdd\r\n", tags(Length=12) + FOUR, "", FIXED),
    "fixed, Length too small": ("aabb\r\nccdd\r\n", tags(Length=4) + FOUR, "", FIXED),
}
DOUBTS = {
    "ditto marks": ('x;"\r\ny;"\r\n', TWO_TEXTS, "", {}),
    "two stray quotes": ('"Rohr;7,00\r\nHahn 3";2,00\r\n', PRICED, "", {}),
    "fixed, no line ends": ("aabbccddeeff", FOUR, "", FIXED),
    "fixed, padded": ("aabb    ccdd    \r\neeff    \r\n", FOUR, "", FIXED),
    "fixed, one line end lost": ("aabb!ccdd!\r\neeff!\r\n", FOUR, "", FIXED),
}


@pytest.mark.parametrize("case", LOSSES)
def test_joined_records_are_an_error(tmp_path, case):
    *parts, options = LOSSES[case]
    one_table(tmp_path, *parts, **options)
    assert set(reading(tmp_path)[1]) == {"joined-records"}
    assert not check_carrier(tmp_path).ok


@pytest.mark.parametrize("case", DOUBTS)
def test_a_valid_file_that_may_hide_records_is_not_read_as_complete(tmp_path, case):
    *parts, options = DOUBTS[case]
    one_table(tmp_path, *parts, **options)
    assert reading(tmp_path)[1] == ["maybe-joined"]
    assert check_carrier(tmp_path).ok
    assert "maybe-joined" in codes(tmp_path)


@pytest.mark.parametrize(
    ("data", "body", "before", "options"),
    [
        ('"x\r\ny";1\r\n', PRICED, "", {}),
        ("x\ny;1\r\n", PRICED, "", {}),
        ('"x\r\ny"\r\n', column("a"), "", {}),
        ('"a\nnetto";"b"\r\nx;1\r\n', PRICED, FROM_2, {}),
        ("aa\nb\r\n", FOUR, "", FIXED),
        ("aabb    \r\n", FOUR, "", FIXED),
        ("aabb rest\r\n", FOUR, "", FIXED),
    ],
)
def test_a_line_break_in_a_text_is_no_loss(tmp_path, data, body, before, options):
    assert reading(one_table(tmp_path, data, body, before, **options)) == (1, [])


def test_skipping_more_bytes_than_the_file_has(tmp_path):
    assert reading(one_table(tmp_path, "1;2\r\n", settings=tags(SkipNumBytes=60))) == (
        None,
        ["all-skipped"],
    )
    assert reading(one_table(tmp_path, "", settings=tags(SkipNumBytes=3))) == (0, [])


@settings(max_examples=300)
@example([('"', "1", "\r\n"), ('"', "1", "\r\n")], False, False)
@given(
    st.lists(
        st.tuples(*[st.text('x"', max_size=3)] * 2, st.sampled_from(["\r\n", "\r\n", "\n", "\r"])),
        max_size=5,
    ),
    st.booleans(),
    st.booleans(),
)
@pytest.mark.slow
def test_careless_exports_lose_no_record_unnoticed(tmp_path_factory, records, quoted, heading):
    line = '"{}";"{}"{}' if quoted else "{};{}{}"
    data = "".join(line.format(*record) for record in [("a", "b", "\r\n")] * heading + records)
    folder = one_table(tmp_path_factory.mktemp("c"), data, settings=FROM_2 * heading)
    count, errors = reading(folder)
    assert errors or count == len(records)
