import re
from copy import deepcopy
from datetime import date
from io import StringIO

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from tests.audit.helpers import (
    AMOUNT,
    DTD,
    DTD_NAME,
    TEXT,
    TWO_TEXTS,
    codes,
    column,
    findings,
    fixed,
    foreign,
    index,
    key,
    mapped,
    one_table,
    refusal,
    rows,
    save,
    table,
    tags,
)
from xpass._report import InputError
from xpass.audit import Carrier, Column, Limits, Supplier, check_carrier

VERSION = tags(Version=1)
DTD_2002 = "gdpdu-01-08-2002.dtd"
MEDIA = "(Name, Command*, (Table+, Command*)?, AcceptNoTables?)"
TEXT_1_1 = re.sub(r"<!ELEMENT (Alias|Extension|AcceptNoTables) .*", "", DTD)
TEXT_1_1 = TEXT_1_1.replace(MEDIA, "(Name, Command*, Table+, Command*)")
TEXT_1_1 = TEXT_1_1.replace("Extension*, ", "").replace(", Alias*", "")
PERIOD = tags(Validity=tags(Range=tags(From="20260101", To="20261231"), Format="YYYYMMDD"))
RICH = index(
    tags(Command="c")
    + table(
        tags(ColumnDelimiter=";")
        + key("a", TEXT + tags(MaxLength=3) + mapped(1, 2))
        + column("b", AMOUNT)
        + foreign("a", "t", a="a"),
        PERIOD + "<UTF8/>" + tags(DecimalSymbol=",", DigitGroupingSymbol=".", Epoch=30),
    )
    + table(tags(Length=3) + fixed("a", From=1, To=3), name="u", url="t.csv", form="FixedLength"),
    before=tags(
        Extension=tags(Name="x", URL="t.csv"),
        Version="v7",
        DataSupplier=tags(Name="Amt", Location="Ort", Comment=""),
    ),
)
GRAMMAR_CODES = {"missing-element", "misplaced-element", "unknown-element", "stray-text"}


def test_the_description_is_handed_on(tmp_path):
    with Carrier(save(tmp_path, RICH)) as carrier:
        assert (carrier.label, carrier.supplier) == ("v7", Supplier("Amt", "Ort"))
        first = carrier.tables[0].table
    assert first.columns == (Column("a", key=True), Column("b", "number", decimals=2))
    assert first.period == (date(2026, 1, 1), date(2026, 12, 31))
    assert codes(tmp_path) == ["command", "extension"]


def test_our_dtd_has_the_49_elements():
    assert len(etree.DTD(StringIO(DTD.partition("?>")[2])).elements()) == 49


@settings(max_examples=150)
@given(st.data())
def test_the_grammar_check_agrees_with_libxml2(tmp_path_factory, data):
    root = etree.fromstring(RICH)
    element, other = (data.draw(st.sampled_from(root.xpath("/*//*"))) for _ in range(2))
    change = data.draw(st.sampled_from(["drop", "double", "swap", "insert", "text"]))
    if change == "drop":
        element.getparent().remove(element)
    elif change == "swap" and element.getnext() is not None:
        element.getnext().addnext(element)
    elif change == "text":
        element.text = "1"
    else:
        element.addnext(deepcopy(other if change == "insert" else element))
    folder = save(tmp_path_factory.mktemp("c"), etree.tostring(root.getroottree()))
    valid = etree.DTD(str(folder / DTD_NAME)).validate(root)
    assert GRAMMAR_CODES.isdisjoint(codes(folder)) == valid


@pytest.mark.parametrize(
    ("xml", "code", "words"),
    [
        (index(table(), before=""), "missing-element", "<DataSet> lacks its child Version"),
        (
            index(table(), before=VERSION + tags(DataSupplier=tags(Name="a", Location="b"))),
            "missing-element",
            "<DataSupplier> lacks its child Comment",
        ),
        (
            index(table(column("a") + column("b", ""))),
            "missing-element",
            "Numeric / AlphaNumeric / Date",
        ),
        (
            index(table(settings=tags(DecimalSymbol="."))),
            "missing-element",
            "DigitGroupingSymbol",
        ),
        (
            index(table()).replace("<URL>", tags(Range=tags(From=1)) + "<URL>"),
            "misplaced-element",
            "<Range> may not stand at this place in <Table>",
        ),
        (index(table(settings="<utf8/>")), "unknown-element", "<utf8>"),
        (index(table()).replace("<Media>", '<Media id="1">'), "attribute", "<Media>"),
        (index(table()).replace("<Media>", '<Media xmlns:x="x:y">'), "attribute", "<Media>"),
        (index(table(settings="<UTF8> </UTF8>")), "stray-text", "<UTF8>"),
        (index(table(), dtd=None), "no-doctype", DTD_NAME),
        (index(table()).replace("DOCTYPE DataSet", "DOCTYPE Data"), "no-doctype", DTD_NAME),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_an_invalid_description_is_an_error_that_reading_bridges(tmp_path, xml, code, words):
    (found,) = findings(save(tmp_path, xml, {"t.csv": "1;2\r\n"}))
    assert (found.code, found.severity, found.file) == (f"audit.{code}", "error", "index.xml")
    assert words in found.message()
    with Carrier(tmp_path) as carrier:
        assert list(carrier.tables[0].rows()) == [("1", "2")]
        assert [found.severity for found in carrier.report] == ["warning"]


@pytest.mark.parametrize(
    ("xml", "code"),
    [
        ("<DataSet>", "xml.malformed"),
        ("<html/>", "audit.not-an-index"),
        (index(tags(Table=tags(URL="file://t.csv", CSV=""))), "audit.version-1-0"),
        (index(table()).replace('.dtd">', '.dtd" [<!ENTITY x "y">]>'), "xml.entity"),
        (index(table(column("a") * 4097)), "audit.too-many"),
        (index("".join(table(url="./" * n + "t.csv") for n in range(17))), "audit.shared-file"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_an_unusable_description_is_refused(tmp_path, xml, code):
    assert findings(save(tmp_path, xml))[-1].code == code
    with pytest.raises(InputError) as caught:
        Carrier(tmp_path)
    assert refusal(caught) == [code]


def test_an_index_past_the_limit_is_refused(tmp_path):
    assert codes(one_table(tmp_path, ""), limits=Limits(index_bytes=100)) == ["xml.too-large"]


def test_an_index_may_have_a_bom_another_encoding_and_comments(tmp_path):
    xml = index(table(column("Grö<!-- c -->ße")))
    for data in (xml.encode("utf-8-sig"), xml.encode("utf-16")):
        with Carrier(save(tmp_path, data)) as carrier:
            assert carrier.tables[0].table.columns == (Column("Größe"),)


@pytest.mark.parametrize(
    ("settings", "found"),
    [
        (tags(Range=tags(From=0)), "not-an-integer"),
        (tags(Range=tags(From="1.5")), "not-an-integer setting-ignored"),
        (tags(Range=tags(From=3, To=2)), "not-an-integer setting-ignored"),
        (tags(SkipNumBytes=-1), "not-an-integer setting-ignored"),
        (tags(Epoch=1930), "too-large setting-ignored"),
        (tags(Description="x" * 256), "long-description"),
        (tags(Validity=tags(Range=tags(From="2026"))), "validity"),
        (tags(Validity=tags(Range=tags(From="02.01.2026", To="01.01.2026"))), "validity"),
        (tags(Validity=tags(Range=tags(From="02.01.2026", Length=3))), "validity"),
        (tags(Validity=tags(Range=tags(From="02.01.2026"), Format="?")), "validity"),
    ],
)
def test_a_senseless_setting_is_reported(tmp_path, settings, found):
    assert codes(one_table(tmp_path, "", settings=settings)) == found.split()


@pytest.mark.parametrize(
    ("element", "found"),
    [
        (table(settings=tags(DecimalSymbol=".", DigitGroupingSymbol=".")), "symbols"),
        (table(settings=tags(DecimalSymbol="", DigitGroupingSymbol=".")), "symbols"),
        (table("<ColumnDelimiter/>" + TWO_TEXTS), "delimiters"),
        (table(tags(ColumnDelimiter='"') + TWO_TEXTS), "delimiters"),
        (table(tags(RecordDelimiter=";") + TWO_TEXTS), "delimiters"),
        (table("<RecordDelimiter/>" + fixed("a", From=1, To=2), form="FixedLength"), "delimiters"),
        (table(fixed("a", From=1, Length=0), form="FixedLength"), "no-place"),
        (table(fixed("a", From=1, Length=10**7), form="FixedLength"), "long-record"),
        (table(tags(Length=0) + fixed("a", From=1, To=2), form="FixedLength"), "not-an-integer"),
        (table(""), "missing-element"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_file_is_not_read_by_a_description_that_cannot_work(tmp_path, element, found):
    assert codes(save(tmp_path, index(element))) == [found, "unusable"]
    with pytest.raises(InputError) as caught:
        rows(tmp_path)
    assert refusal(caught) == ["audit.unusable"]


def test_fixed_columns_that_overlap_or_stick_out(tmp_path):
    body = tags(Length=4) + fixed("a", From=1, To=3) + fixed("b", From=3, To=5)
    assert codes(one_table(tmp_path, "", body, form="FixedLength")) == ["past-the-end", "overlap"]


def test_repeated_names_are_a_warning_and_every_column_is_kept(tmp_path):
    one_table(tmp_path, "1;2", column("a") * 2)
    assert (rows(tmp_path), codes(tmp_path)) == ([("1", "2")], ["repeated-name"])


def test_commands_are_listed_with_their_places_and_never_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    a, b, c, d = (tags(Command=f"echo x &gt; ran-{name}") for name in "abcd")
    save(tmp_path, index(b + table() + c, before=VERSION + a, after=d))
    listed = [re.search("command (.*);.*ran-(.)", f.message()).groups() for f in findings(tmp_path)]
    assert listed == [
        ("before the import", "a"),
        ('before the medium "m"', "b"),
        ('after the medium "m"', "c"),
        ("after the import", "d"),
    ]
    assert check_carrier(tmp_path).ok
    assert rows(tmp_path) == list(tmp_path.glob("ran-*")) == []


def test_a_medium_needs_tables_or_leave_to_have_none(tmp_path):
    assert codes(save(tmp_path, index(""))) == ["no-tables"]
    assert codes(save(tmp_path, index("<AcceptNoTables/>"))) == []


def test_a_missing_extension_file_is_a_warning(tmp_path):
    save(tmp_path, index(table(), before=tags(Extension=tags(Name="x", URL="x.xml")) + VERSION))
    assert codes(tmp_path) == ["extension", "no-extension-file"]
    assert check_carrier(tmp_path).ok


@pytest.mark.parametrize(
    ("name", "text", "found"),
    [
        (DTD_NAME, None, ["no-dtd"]),
        (DTD_NAME, DTD.replace("| FixedColumn+", "| (FixedColumn, FixedColumn*)"), []),
        (DTD_NAME, DTD.replace("Accuracy | Accuracy)?", "Accuracy? | Accuracy)"), []),
        (DTD_NAME, DTD.replace(MEDIA, "(Name, Command*, Table*, Command*, AcceptNoTables?)"), []),
        (DTD_NAME, DTD.replace("Location, Comment)", "Location, Comment?)"), ["dtd-altered"]),
        (DTD_NAME, DTD.replace("(Name, URL)", "(URL, Name)"), ["dtd-altered"]),
        (DTD_NAME, DTD.replace("Epoch (#PCDATA)", "Epoch ANY"), ["dtd-altered"]),
        (DTD_NAME, TEXT_1_1, ["dtd-altered"]),
        (DTD_NAME, "", ["dtd-altered"]),
        (DTD_NAME, DTD + "<!ELEMENT URL ANY>", ["dtd-unreadable"]),
        (DTD_NAME, DTD + "<!ATTLIST Media id CDATA #IMPLIED>", ["dtd-unreadable"]),
        (DTD_NAME, DTD + '<!ENTITY % x SYSTEM "t.csv">%x;', ["dtd-unreadable"]),
        (DTD_NAME, "<!ELEMENT x " + "(" * 300 + "y" + ")" * 300 + ">", ["dtd-unreadable"]),
        (DTD_NAME, "<!ELEMENT x " + "(" * 5000, ["dtd-unreadable"]),
        (DTD_NAME, "<html>", ["dtd-unreadable"]),
        ("gdpdu-01-09-2004.dtd", DTD, []),
        (DTD_2002, TEXT_1_1, []),
        (DTD_2002, DTD, ["dtd-altered"]),
        ("version-1.4.dtd", DTD.replace("Alias*", "Alias?"), ["unknown-dtd"]),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_the_shipped_dtd_is_judged_by_what_it_accepts(tmp_path, name, text, found):
    assert codes(save(tmp_path, index(table(), dtd=name), {name: text})) == found


def test_a_later_element_under_the_2002_doctype_is_an_error(tmp_path):
    save(tmp_path, index(table() + "<AcceptNoTables/>", dtd=DTD_2002), {DTD_2002: TEXT_1_1})
    assert codes(tmp_path) == ["later-element"]
