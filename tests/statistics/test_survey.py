"""Survey definitions, and check level 4."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.statistics.helpers import (
    INTEGER,
    PERIOD,
    SDF,
    SSP,
    STRING,
    SURVEY,
    checked,
    codes,
    data,
    group,
    hmm,
    include,
    include_group,
    message,
    mm,
    output,
    raw,
    refusal,
    satz,
    sdf,
    speakable,
    survey,
    variable,
    variable_group,
)
from xpass.statistics import Code, NumberFormat, Period, ValueSpace, check_delivery, read_survey
from xpass.statistics._survey.model import acceptor, value_fault

A, B, H = variable("a"), variable("b"), variable("h")
RANGES = (
    "<p:minValue>1</p:minValue><p:maxValue>12</p:maxValue><p:value>99</p:value>"
    "<p:maxValue>-5</p:maxValue><p:minValue>200</p:minValue>"
)
LISTED = "<p:enumeration><p:enumElement><p:value>1.5</p:value></p:enumElement></p:enumeration>"
UTILITIES = f"""<utilities><parameters/><adapters>
<adapter name="size"><p:simpleType>{INTEGER}</p:simpleType>
  <p:valueSpace><p:minValue>1</p:minValue><p:maxValue>9</p:maxValue></p:valueSpace></adapter>
<adapter name="area"><p:simpleType>{STRING}</p:simpleType><p:valueSpace/></adapter></adapters>
<filters><filter name="north" adapter="area"><p:value>N</p:value></filter>
<filter name="large" adapter="size"><p:valueSpace><p:minValue>5</p:minValue></p:valueSpace></filter>
</filters></utilities>"""


def reference(tag, name):
    return f'<p:{tag} name="{name}"/>'


def test_the_context_and_the_structure_are_read(tmp_path):
    about = """<p:surveyName>Zwei\n  Zeilen</p:surveyName><p:surveyVersion>3</p:surveyVersion>
    <p:referencePeriod><p:dateTime><p:year>2026</p:year><p:month>3</p:month></p:dateTime>
    </p:referencePeriod>"""
    inner = variable_group("inner", reference("includeVariable", "a"))
    outer = variable_group("outer", B, reference("includeVariableGroup", "inner"))
    outputs = [
        output(
            include_group("outer", 'index="by-variable" index-variable="b"'), attributes='name="R"'
        ),
        output(include_group("outer", 'required="no"'), level="message"),
    ]
    read = survey(tmp_path, outer, inner, A, outputs=outputs, about=about)
    assert (read.id, read.name, read.version) == (Code("E1", "ERHID"), "Zwei Zeilen", "3")
    assert (read.reference_period, codes(read.report)) == (Period("2026-03"), [])
    included = read.record_types[0].members["outer"]
    assert (read.record_types[0].name, included.index_variable) == ("R", "b")
    assert included.members["inner"].members["a"].space == ValueSpace(kind="integer")
    flat = [(list(g.members), g.required) for g in read.report_groups if g.members]
    assert flat == [(["b"], "no"), (["a"], "no")]


@pytest.mark.parametrize(
    ("adapters", "names"),
    [
        ({}, [["a", "b", "h"], ["h"]]),
        ({"size": "05", "area": "N"}, [["a", "b", "h"], ["h"]]),
        ({"size": "5", "area": "S"}, [["a", "b"]]),
        ({"size": "4"}, [["a"], ["h"]]),
    ],
)
def test_filters_select_includes_and_groups(tmp_path, adapters, names):
    both = include("h", 'filters="large north"')
    outputs = [
        output(include("a"), include("b", 'filters="large"'), both),
        output(include("h"), attributes='filters="north"'),
    ]
    read = read_survey(sdf(tmp_path, A, B, H, outputs=outputs, tail=UTILITIES), adapters)
    assert [list(kind.members) for kind in read.record_types] == names


@pytest.mark.parametrize(
    ("adapters", "code"),
    [
        ({"size": "10"}, "value-range"),
        ({"size": "big"}, "value-type"),
        ({"colour": "1"}, "adapter-unknown"),
        ({"area": "S"}, "no-records"),
    ],
)
def test_an_adapter_takes_only_its_own_values(tmp_path, adapters, code):
    path = sdf(tmp_path, A, outputs=[output(include("a", 'filters="north"'))], tail=UTILITIES)
    assert codes(refusal(read_survey, path, adapters)) == [code]


def doubling(levels):
    """Each group holds the one before it twice."""
    groups = [variable_group("g0", variable("v"))]
    for n in range(1, levels):
        before = reference("includeVariableGroup", f"g{n - 1}")
        sides = (variable_group(f"{side}{n}", before) for side in range(20))
        groups.append(variable_group(f"g{n}", *sides))
    return groups


@pytest.mark.parametrize(
    ("variables", "outputs", "code"),
    [
        ([A, A], [output(include("a"))], "name"),
        ([A], [output(include("a"), include("a"))], "name"),
        ([A], [output(include("a", 'filters="none"'))], "undefined"),
        (
            [variable_group("g", A)],
            [output(include_group("g", 'index="by-variable"'))],
            "undefined",
        ),
        ([variable_group("g", reference("includeVariable", "x"))], [], "undefined"),
        ([variable_group("g", reference("includeVariableGroup", "g"))], [], "nesting"),
        (doubling(6), [], "nesting"),
        ([variable_group("g")], [], "group-empty"),
        (['<p:variable name="a"/>'], [], "type-missing"),
        ([variable("a", '<p:integer total-digits="x"/>')], [], "attribute"),
        ([variable("a", '<p:date format="yyyy"/>')], [], "attribute"),
        ([variable("a", attributes='required="often"')], [], "attribute"),
        ([variable("a", space="<p:value>x</p:value>")], [], "value-type"),
        ([A], [output(include("a", content="<setValue>x</setValue>"))], "value-type"),
        ([A], [output(include("a"), level="page")], "schema"),
    ],
)
def test_a_faulty_definition_is_refused(tmp_path, variables, outputs, code):
    assert codes(refusal(survey, tmp_path, *variables, outputs=outputs)) == [code]


def test_a_name_in_another_case_is_suggested(tmp_path):
    outputs = [output(include("RegelSatz"))]
    (found,) = refusal(survey, tmp_path, variable("Regelsatz"), outputs=outputs)
    assert (found.code, found.suggestion) == ("statistics_survey.undefined", "Regelsatz")


def test_other_documents_are_refused(tmp_path):
    assert codes(refusal(read_survey, raw(tmp_path))) == ["not-a-survey"]
    path = sdf(tmp_path, A)
    path.write_text(path.read_text().replace("E1", ""))
    assert codes(refusal(read_survey, path)) == ["id-missing"]


def test_other_spellings_of_the_namespaces_are_read_with_a_warning(tmp_path):
    path = sdf(tmp_path, A)
    clean = read_survey(path)
    text = path.read_text().replace(SSP, SSP + "/de").replace(SDF, SDF.replace("l-s", "l/s"))
    path.write_text(text)
    assert read_survey(path) == clean
    assert codes(speakable(read_survey(path).report)) == ["namespace", "namespace"]


@pytest.mark.parametrize(
    ("defined", "parts", "code"),
    [
        (variable("a", "<p:boolean/>"), {}, "unchecked"),
        (variable("a", '<p:integer sign="+"/>'), {}, "unchecked"),
        (variable("a", space="<p:value>7</p:value><p:classificationRef/>"), {}, "unchecked"),
        (A, {"tail": "<referenceData><p:classification/></referenceData>"}, "unchecked"),
        (A, {"about": "<p:referencePeriod><p:list/></p:referencePeriod>"}, "unchecked"),
        (A, {"outputs": [output(include("a", 'required="conditional"'))]}, "conditional"),
    ],
)
def test_what_is_not_understood_is_said_and_refuses_no_value(tmp_path, defined, parts, code):
    read = survey(tmp_path, defined, **parts)
    assert codes(speakable(read.report)) == [code]
    assert checked(tmp_path, against=read) == [(code, None)]


@pytest.mark.parametrize(
    ("kind", "space", "good", "bad", "code"),
    [
        (INTEGER, "", ["-1", "1.000", "1,0", "1e2"], ["1,5", "1.5", "x"], "value-type"),
        ('<p:integer total-digits="3"/>', "", ["999", "0001", "-999", "0"], ["1000"], "value-size"),
        (INTEGER, RANGES, ["1", "12", "099", "-5", "200"], ["0", "13", "-4"], "value-range"),
        ("<p:decimal/>", LISTED, ["1,50", "15e-1"], ["15"], "value-range"),
        (
            '<p:decimal total-digits="4" fraction-digits="2"/>',
            *("", ["99,99", "1,500", "9999", "0,01"], ["100,01", "0,001"], "value-size"),
        ),
        (
            '<p:string min-length="2" max-length="3"/>',
            "",
            ["äö", " ab"],
            ["a", "abcd"],
            "value-size",
        ),
        (STRING, "<p:value>01</p:value>", ["01"], ["1"], "value-range"),
        ("<p:date/>", "", ["20240229"], ["20230229", "2024011", "2024-01-01"], "value-type"),
        (
            '<p:date format="tt.mm.jjjj"/>',
            *("<p:minValue>15.06.2020</p:minValue>", ["01.01.2021"], ["30.05.2020"], "value-range"),
        ),
        ('<p:time format="hh:mm"/>', "", ["23:59"], ["24:00", "2359"], "value-type"),
    ],
)
def test_values_are_checked_by_what_they_mean(tmp_path, kind, space, good, bad, code):
    read = survey(tmp_path, variable("a", kind, space))
    content = message(data(*(satz(mm("a", value)) for value in good * 2 + bad)))
    assert checked(tmp_path, content, against=read) == [(code, "a")] * len(bad)


LIMIT = st.none() | st.integers(0, 4)


@given(
    st.sampled_from(["integer", "decimal", "string"]),
    LIMIT,
    LIMIT,
    st.lists(st.text("019,. ", min_size=1, max_size=6), min_size=20, max_size=20),
)
def test_the_quick_test_never_passes_what_the_full_one_refuses(kind, first, second, texts):
    limits = {"min_length": first, "max_length": second}
    if kind != "string":
        limits = {"total_digits": first, "fraction_digits": second}
    space = ValueSpace(kind=kind, **limits)
    for text in filter(acceptor(space, NumberFormat()), texts):
        assert value_fault(space, text, NumberFormat(), "a") is None


@pytest.fixture
def definition(tmp_path):
    outputs = [
        output(include("h"), level="message"),
        output(include("i"), include("j"), level="message", attributes='required="no"'),
        output(
            include("a"),
            include("b", 'required="no"', "<setValue>1.5</setValue>"),
            include_group("g", 'required="no" index="by-variable" index-variable="v"'),
            attributes='name="main"',
        ),
        output(include("z"), attributes='name="extra" required="no"'),
    ]
    others = [variable("b", "<p:decimal/>"), *map(variable, "ijz")]
    about = "<p:referencePeriod><p:dateTime><p:year>2003</p:year></p:dateTime></p:referencePeriod>"
    members = variable_group("g", variable("v"), variable("w", attributes='required="no"'))
    return survey(tmp_path, A, H, members, *others, outputs=outputs, about=about)


def report(*content, more="", context=SURVEY + PERIOD):
    return message(hmm("h", 1), more, data(*content), context=context)


ONE = mm("a", 1)
DELETION = "<meldungsart><loeschung><meldungsID>M</meldungsID></loeschung></meldungsart>"


@pytest.mark.parametrize(
    ("content", "level", "found"),
    [
        (report(satz(ONE, mm("b", "1,50")), satz(mm("z", 1))), 4, []),
        (
            report(
                f'<omm name="a"><wert>1</wert>{satz(group("g", mm("v", 1), mm("w", "")))}</omm>'
            ),
            4,
            [],
        ),
        (report(DELETION, satz(mm("x", 1))), 4, []),
        (report(DELETION.replace("loeschung", "nachmeldung"), satz(mm("z", 1))), 4, []),
        (message(data("<meldungsart><nil/></meldungsart>", satz(mm("x", 1)))), 4, []),
        (report(more=hmm("x", 1)), 4, [("report-variable-unknown", "x")]),
        (report(satz('<mm name="a"><na/></mm>')), 4, [("no-answer", "a")]),
        (report(satz('<mm name="a"><wert faktor="10">1</wert></mm>')), 4, [("unit", "a")]),
        (
            report(context=SURVEY + PERIOD.replace("</jahr>", "</jahr><monat>1</monat>")),
            *(4, [("period-length", None)]),
        ),
        (
            report(
                context=SURVEY + PERIOD.replace("</jahr>", "</jahr><monat>2</monat><tag>31</tag>")
            ),
            *(1, [("period-unreadable", None)]),
        ),
        (report(context=PERIOD), 1, [("context-missing", "erhebung")]),
        (report(context=SURVEY.replace("E1", "E2") + PERIOD), 2, [("other-survey", None)]),
        (report(context=SURVEY.replace("ERHID", "EVAS") + PERIOD), 2, [("other-survey", None)]),
        (message(), 2, [("missing", "h")]),
        (report(more=hmm("i", 1)), 2, [("missing", "j")]),
        (report(satz(mm("a", " "))), 2, [("missing", "a")]),
        (report(satz(ONE, mm("b", 2))), 2, [("preset", "b")]),
        (report(satz(ONE, mm("g", 2))), 2, [("unknown", "g")]),
        (report(satz(ONE, group("g", mm("v", 1), ONE))), 2, [("unknown", "g[1].a")]),
        (report(satz(mm("z", 1))), 2, [("record-type-missing", None)]),
        (report(satz(), f'<satz kennung="x">{ONE}</satz>'), 2, [("record-type", None)]),
        (
            report(satz(), f'<satz kennung="extra">{ONE}</satz>'),
            *(2, [("unknown", "a"), ("missing", "z")]),
        ),
        (
            report(satz(ONE, group("g", mm("v", 1), mm("w", 1), index="name(w)"))),
            *(2, [("index-other", "g[1]")]),
        ),
        (report(satz(ONE, group("g", mm("v", 1)) * 2)), 1, [("index-repeated", "g[2]")]),
    ],
)
def test_a_delivery_is_checked_against_its_survey(tmp_path, definition, content, level, found):
    assert checked(tmp_path, content, against=definition) == found
    assert check_delivery(tmp_path / "raw.xml", definition).level == level


def test_each_report_has_its_own_separators(tmp_path):
    read = survey(tmp_path, variable("a", '<p:decimal fraction-digits="1"/>'))
    separators = '<datenattribute dezimalzeichen="." tausender-trennzeichen=" "/>'
    content = data(satz(mm("a", "1 000.5")), satz(mm("a", "0.5")))
    assert checked(tmp_path, message(separators, content), against=read) == []
    assert checked(tmp_path, message(content), against=read) == [("value-type", "a")] * 2
