"""A record that is shaped like a faultless earlier one gets the same verdict as it would alone."""

import pytest

from tests.statistics.helpers import (
    checked,
    data,
    deliver,
    delivered,
    group,
    hmm,
    include,
    include_group,
    message,
    mm,
    output,
    places,
    refusal,
    satz,
    survey,
    variable,
    variable_group,
)

GOOD = {"a": "1", "s": "x", "d": "20260101", "p": "7", "M[1].n": "1", "M[2].n": "2"}
FAULTS = [
    ("a", "x", "value-type", "a"),
    ("a", "1000", "value-size", "a"),
    ("s", "abcd", "value-size", "s"),
    ("d", "20260230", "value-type", "d"),
    ("d", "00000101", "value-type", "d"),
    ("p", "8", "preset", "p"),
    ("M[2].n", "01", "index-repeated", "M[2]"),
    ("M[2].n", "0", "index", "M[2].n"),
]


@pytest.fixture
def definition(tmp_path):
    return survey(
        tmp_path,
        variable("a", '<p:integer total-digits="3"/>'),
        variable("s", '<p:string min-length="1" max-length="3"/>'),
        variable("d", "<p:date/>"),
        variable("p"),
        variable_group("M", variable("n")),
        outputs=[
            output(
                *map(include, "asd"),
                include("p", content="<setValue>7</setValue>"),
                include_group("M", 'index="by-variable" index-variable="n"'),
            )
        ],
    )


def record(cells):
    months = (group("M", mm("n", cells[f"M[{n}].n"])) for n in (1, 2))
    return satz(*(mm(name, cells[name]) for name in "asdp"), *months)


@pytest.mark.parametrize(("column", "value", "code", "field"), FAULTS)
def test_a_late_fault_is_found(tmp_path, definition, column, value, code, field):
    rows = [GOOD] * 3 + [GOOD | {column: value}, GOOD]
    assert places(refusal(deliver, tmp_path, rows, definition)) == [(code, 4, field)]
    assert checked(tmp_path, message(data(*map(record, rows))), against=definition) == [
        (code, field)
    ]


def test_a_late_row_keeps_its_values(tmp_path, definition):
    texts = ["%s", "x", '&<"', "a\rb", "ä>"]
    rows = [GOOD | {"s": text, "d": "2024-02-29"} for text in texts]
    rows.append({"M": [{"n": 4}, {"n": 3}], "a": 5, "s": "y", "d": "1.2.2026"})
    rows.append(rows[-1] | {"M": [{"n": 8}, {"n": 9}]})
    assert deliver(tmp_path, rows, definition).records == 7
    found = delivered(tmp_path)
    assert [items[1:3] for items in found[:5]] == [[("s", s), ("d", "20240229")] for s in texts]
    months = [("M", [("n", "8")]), ("M", [("n", "9")])]
    assert found[6] == [("a", "5"), ("s", "y"), ("d", "20260201"), ("p", "7"), *months]


def test_a_late_value_is_tested_without_its_escapes(tmp_path):
    long = survey(tmp_path, variable("s", '<p:string min-length="4"/>'))
    for short in ("&amp;", "&lt;", "&gt;", "a&#13;"):
        content = message(data(satz(mm("s", "abcd")) * 3, satz(mm("s", short))))
        assert checked(tmp_path, content, against=long) == [("value-size", "s")]


def test_a_known_shape_is_held_to_the_rules_of_each_report(tmp_path):
    direct, automatic = (satz(group("g", mm("a", 1), index=index)) for index in (1, None))
    first = message(hmm("h", 1), data(direct * 3))
    assert checked(tmp_path, first, message(hmm("h", 2), data(automatic, direct))) == [
        ("index-method", "g[1]")
    ]
    assert checked(tmp_path, first, message(hmm("b", 2), data(satz(mm("c", 1)), direct))) == []
    assert checked(
        tmp_path, first, message(hmm("a", 2), data(satz(group("g", mm("c", 1), index=1)), direct))
    ) == [("name-shared", "g[1].a")]


def test_a_known_shape_is_read_with_the_separators_of_each_report(tmp_path):
    amounts = survey(tmp_path, variable("x", "<p:decimal/>"))
    english = '<datenattribute dezimalzeichen="." tausender-trennzeichen=","/>'
    german = message(data(satz(mm("x", "1,5")) * 3))
    late = message(english, data(satz(mm("x", "1.5")), satz(mm("x", "1,5"))))
    assert checked(tmp_path, german, late, against=amounts)[-1] == ("value-type", "x")


def test_text_between_records_of_a_known_shape_is_refused(tmp_path):
    assert checked(tmp_path, message(data(satz() * 3, "text", satz()))) == [("misplaced", None)]
