"""Check levels 1 and 2."""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from tests.statistics.helpers import (
    PERIOD,
    SURVEY,
    checked,
    codes,
    data,
    group,
    hmm,
    message,
    mm,
    places,
    raw,
    satz,
    speakable,
)
from xpass._parser import schema_folder
from xpass.statistics import check_delivery

A = mm("a", 1)
WHOLE = etree.XMLSchema(file=str(schema_folder() / "statistics" / "raw.xsd"))


def segment(*content):
    return f"<segment>{''.join(content)}</segment>"


def omm(name, *content):
    return f'<omm name="{name}">{"".join(content)}</omm>'


def wert(value):
    return f"<wert>{value}</wert>"


def records(*items):
    return message(data(satz(*items)))


def by_v(value):
    return group("g", mm("v", value), index="name(v)")


@pytest.mark.parametrize(
    ("content", "code", "field"),
    [
        (message(context=PERIOD), "context-missing", "erhebung"),
        (message() + message(context=SURVEY), "context-missing", "berichtszeitraum"),
        (message(segment(PERIOD, data())), "context-repeated", "berichtszeitraum"),
        (message(hmm("h", 1), segment(hmm(" h ", 2), data())), "context-repeated", "h"),
        (message(segment(data())), "segment-bare", None),
        (message(hmm("h", " "), data()), "value-empty", "h"),
        (message('<datenattribute dezimalzeichen="."/>', data()), "marks", None),
        (message(data(omm("o", wert(""), satz()))), "value-empty", "o"),
        (message(data(omm("a", wert(1), satz()))), "name-repeated", "a"),
        (
            message(data(omm("o", wert(1), satz(), wert(2), omm("p", wert(1), satz())))),
            "keys-differ",
            None,
        ),
        (records(mm("x  y", 1), mm("x y", 2)), "name-repeated", "x y"),
        (records(A, group("a", A)), "name-repeated", "a"),
        (records(group("g", A), group("g", A, A)), "name-repeated", "g[2].a"),
        (records(A, "<anzahl>2</anzahl>"), "count", None),
        (message() + "<anzahl>2</anzahl>", "count", None),
        (records(group("g", A, index=0)), "index", "g[1]"),
        (records(group("g", A, index=3), A, group("g", A, index="03")), "index-repeated", "g[2]"),
        (records(by_v("03"), by_v("3,0")), "index-repeated", "g[2]"),
        (records(by_v("1,5")), "index", "g[1].v"),
        (records(group("g", A, index="name(v)")), "index-missing", "g[1].v"),
        (message(data(satz(by_v(1)), satz(group("g", A)))), "index-method", "g[1]"),
        (
            message(
                data("<meldungsart><loeschung><meldungsID/></loeschung></meldungsart>", satz())
            ),
            "value-empty",
            "meldungsID",
        ),
    ],
)
def test_a_broken_rule_stops_at_level_1(tmp_path, content, code, field):
    assert checked(tmp_path, content) == [(code, field)]
    assert check_delivery(tmp_path / "raw.xml").level == 1


def test_the_sender_needs_an_id(tmp_path):
    head = "<absender><kennung/></absender><empfaenger/>"
    assert checked(tmp_path, head=head) == [("value-empty", "absender/kennung")]


@pytest.mark.parametrize(
    ("content", "warnings"),
    [
        (message(segment(hmm("h", 1), data()), segment(hmm("h", 2), data())), []),
        (records(group("g", A, index=5), group("g", A, index=2), mm("b", "")), []),
        (records(group("p", by_v(1)), group("p", by_v(1))), []),
        (message(data(satz(by_v(1)), satz(by_v(1)))), []),
        (records(by_v("mai")), ["index-text"]),
        (message(hmm("a", 1), data(satz(), satz())), ["name-shared"]),
        (message(data("<meldungsID>M</meldungsID>", satz())) * 2, ["id-repeated", "context-same"]),
    ],
)
def test_what_the_rules_allow_reaches_level_2(tmp_path, content, warnings):
    result = check_delivery(raw(tmp_path, content))
    assert (result.level, result.ok, codes(speakable(result.report))) == (2, True, warnings)


@pytest.mark.parametrize(
    "content",
    [
        message(data(satz(), "text", satz())),
        message(data(satz(), "<meldungsID/>", satz())),
        message(data(), data()),
        message(segment(hmm("h", 1), data()), hmm("i", 1), segment(hmm("h", 2), data())),
        message(data(omm("o", wert(1), satz()), omm("o", wert(2), satz()))),
        message(data(omm("o", wert(1), wert(2), satz()))),
        message(data(omm("o", '<wert faktor="x">1</wert>', satz(), wert(2), satz()))),
        message(data(omm("o", wert(1), satz(), "text", wert(2), satz()))),
        message(data(omm("o", "text", wert(1), satz(), wert(2), satz()))),
        message(data("<meldungsart><neu/></meldungsart>", satz())),
        message() + "<anzahl>eins</anzahl>",
    ],
)
def test_what_is_dropped_while_streaming_is_still_validated(tmp_path, content):
    result = check_delivery(raw(tmp_path, content))
    assert result.level == 0
    assert set(codes(speakable(result.report))) <= {"schema", "misplaced"}


INNER = omm("p", wert(1), satz(), satz(), wert(2), satz())
NESTED = message(
    segment(hmm("h", 1), data(omm("o", "<memo/>", wert(1), INNER, wert(2), INNER))),
    segment(hmm("h", 2), segment(hmm("i", 1), data()), segment(hmm("i", 2), data(satz(), satz()))),
)


@settings(max_examples=200)
@given(st.sampled_from(["remove", "copy", "move", "text", "attribute"]), st.randoms())
def test_piecewise_validation_agrees_with_validating_the_whole(tmp_path, change, random):
    path = raw(tmp_path, NESTED, message())
    tree = etree.parse(path)
    one, other = (random.choice(list(tree.iter())[1:]) for _ in range(2))
    if change in ("copy", "move"):
        other.addprevious(deepcopy(one))
    if change in ("remove", "move"):
        one.getparent().remove(one)
    elif change == "text":
        one.tail = "x"
    elif change == "attribute":
        one.set("x", "x")
    tree.write(path)
    assert (check_delivery(path).level > 0) == WHOLE.validate(tree)


def test_a_finding_names_its_line_even_far_down(tmp_path):
    content = message(data(satz(), "\n" * 70_000, satz(A, A), "\n", satz()))
    assert places(check_delivery(raw(tmp_path, content)).report) == [("name-repeated", 70_001, "a")]
    content = message(data(satz(), "\n" * 70_000, satz(A, "<x>1</x>"), "\n", satz()))
    assert places(check_delivery(raw(tmp_path, content)).report) == [("schema", 70_001, None)]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "xml.malformed"),
        ("<a/>", "statistics.not-a-delivery"),
        ('<!DOCTYPE a SYSTEM "a.dtd"><a/>', "xml.doctype"),
    ],
)
def test_other_files_are_refused(tmp_path, text, code):
    (tmp_path / "other.xml").write_text(text)
    result = check_delivery(tmp_path / "other.xml")
    assert (result.level, [found.code for found in speakable(result.report)]) == (0, [code])


def test_a_file_that_is_cut_short_passes_no_level(tmp_path):
    path = raw(tmp_path)
    path.write_bytes(path.read_bytes()[:-5])
    assert check_delivery(path).level == 0


def test_findings_are_capped_and_the_rest_counted(tmp_path):
    report = check_delivery(raw(tmp_path, message(data(satz(A, A) * 130)))).report
    assert codes(report) == ["name-repeated"] * 100 + ["more"]
    assert report.findings[-1].message().startswith("30 more")
    invalid = check_delivery(raw(tmp_path, message(data("<satz/>\n" * 130))))
    assert len(invalid.report.findings) == 100


def test_limits(tmp_path, monkeypatch):
    outer, inner = ("".join(hmm(f"{name}{n}", 1) for n in range(501)) for name in "hi")
    assert checked(tmp_path, message(outer, segment(inner, data()))) == [
        ("too-many-variables", None)
    ]
    many = [mm(f"v{n}", 1) for n in range(2001)]
    monkeypatch.setattr("xpass.statistics._delivery.reader.MAX_ELEMENTS", 4000)
    assert checked(tmp_path, records(*many[:2000])) == []
    assert checked(tmp_path, records(*many)) == [("too-many-elements", None)]
    monkeypatch.setattr("xpass.statistics._delivery.reader.MAX_ELEMENTS", 20)
    monkeypatch.setattr("xpass.statistics._check.checker.MAX_REPORTS", 2)
    assert checked(tmp_path, message(satz() * 7)) == [("too-many-elements", None)]
    assert checked(tmp_path, message(hmm("h", 1) * 11, data())) == [("too-many-elements", None)]
    assert checked(tmp_path, message() * 3) == [("too-many-reports", None)]
    assert checked(tmp_path, message(data(omm("o", (wert(1) + satz()) * 50)))) == []


def test_threads_keep_their_findings_apart(tmp_path):
    def lines(number):
        (folder := tmp_path / str(number)).mkdir()
        content = message(data("\n" * number, satz() * 50, "<satz/>"))
        return [found.row for found in check_delivery(raw(folder, content)).report]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lines, range(12))) == [[number + 1] for number in range(12)]
