"""Deliveries are read as they are, and survive writing."""

from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from tests.statistics.helpers import (
    PARTIES,
    PERIOD,
    RAW,
    SURVEY,
    codes,
    data,
    hmm,
    message,
    mm,
    raw,
    refusal,
    satz,
)
from xpass._parser import schema_folder
from xpass.statistics import (
    Code,
    Contact,
    Context,
    DataSegment,
    Delivery,
    Group,
    Header,
    NumberFormat,
    Party,
    Period,
    Purpose,
    Record,
    Segment,
    Variable,
    iter_records,
    read_delivery,
    write_delivery,
)

SOFTWARE = """<anwendung><anwendungsname>Amt</anwendungsname><version>3</version><server>s</server>
<hersteller>h</hersteller><zertifikat klasse="z">c</zertifikat></anwendung>"""
WHEN = "<datum>20260102</datum><uhrzeit>030405</uhrzeit>"
CHANNELS = [
    '<papierformular><formularID klasse="f">7</formularID></papierformular>',
    "<onlineformular><formularname>Bogen</formularname></onlineformular>",
    "<datei><upload/></datei>",
    f"""<datei><dateiname>a.csv</dateiname>{WHEN}{SOFTWARE}<dokumentID>D0</dokumentID>
    <datenformat typ="csv">Excel</datenformat><datentraeger typ="dvd">1</datentraeger></datei>""",
]
HEAD = f"""<memo>Zum Jahresende</memo>
<optionen><test kennung="7"/>
  <empfangsbestaetigung versandart="download" format="xml" betreff="B"/></optionen>
<protokoll>
  <dateneingang>{WHEN}<eingangsstempel>E</eingangsstempel>{SOFTWARE}CHANNEL</dateneingang>
  <dokumentinstanz>{WHEN}</dokumentinstanz>
  <dokumentinstanz><dateiname>b.xml</dateiname>{WHEN}{SOFTWARE}<dokumentID>D1</dokumentID>
    <ressourceID>R1</ressourceID><ressourceID klasse="k">R2</ressourceID></dokumentinstanz>
</protokoll>
<absender><kennung klasse="MELDID">S1</kennung><berechtigung>geheim</berechtigung>
  <identifikation><identitaet>
    <organisation><name html-name="n">Amt</name><niederlassung>Süd</niederlassung>
      <zusatz>o</zusatz></organisation>
    <person><anrede>Frau</anrede><titel>Dr.</titel><vorname>Ida</vorname><nachname>Probe</nachname>
      <zusatz>p</zusatz></person></identitaet>
    <adresse><strasse>Weg</strasse><hausnummer>1</hausnummer><postfach>2</postfach>
      <postfachleitzahl>3</postfachleitzahl><postfachort>P</postfachort><postleitzahl/>
      <ort zeilennummer="4">Ort</ort><kreis>K</kreis><bundesland>B</bundesland><land>L</land>
      <zusatz>a</zusatz></adresse>
    <telefon>5</telefon><email>a@example.org</email><fax>6</fax><url>u</url></identifikation>
  <externeIdentifikation klasse="x">X</externeIdentifikation>
  <kontakt><zeile>eins</zeile><zeile zeilennummer="2">zwei</zeile></kontakt>
  <korrektur><identifikation><zeile>neu</zeile></identifikation>
    <kontakt><telefon>7</telefon></kontakt></korrektur><memo>m</memo></absender>
<empfaenger><kennung>99</kennung></empfaenger>"""
MESSAGES = f"""<nachricht><memo>n</memo><nachrichtenID klasse="i">N1</nachrichtenID>
  <erhebung><kennung>E1</kennung><text>T</text><berechtigung>auch geheim</berechtigung></erhebung>
  <material><name html-name="m">M</name><kennung>MK</kennung><version>1</version></material>
  <hmm name="Land" text="t" klasse="k" html-name="h"><memo>hm</memo><wert>09</wert></hmm>
  <segment><memo>s</memo>
    <berichtszeitraum><beginn><jahr>2025</jahr><halbjahr>2</halbjahr></beginn>
      <ende><jahr>2026</jahr><monat>02</monat><tag>28</tag></ende></berichtszeitraum>
    <segment><berichtspflichtiger><kennung>B1</kennung></berichtspflichtiger>
      <datenattribute dezimalzeichen="." tausender-trennzeichen=","/>{hmm("Kreis", 1)}
      <datensegment><meldungsID>M1</meldungsID>
        <meldungsart><austausch><meldungsID>M0</meldungsID></austausch></meldungsart>
        <omm name="o"><memo>om</memo>
          <wert>1</wert><omm name="p"><wert>x</wert>{satz()}{satz()}<wert>y</wert>{satz()}</omm>
          <wert>2</wert><omm name="p"><wert>y</wert>{satz()}</omm></omm></datensegment></segment>
    <segment><berichtsempfaenger><kennung>09</kennung></berichtsempfaenger>
      <datensegment><meldungsart><original/></meldungsart><satz kennung="K">
        <mm name="leer"><wert/></mm><mm name="nie"><na>verweigert</na></mm>
        <mm name="kg"><memo>mm</memo><wert einheit="kg" faktor="10" klasse="SI">1,5</wert></mm>
        <mmgr name="g" text="t" klasse="k" html-name="h" index="3">
          <mmgr name="h">{mm("v", " a&#13;&#10;b ")}</mmgr></mmgr>
        <anzahl>4</anzahl></satz></datensegment></segment></segment></nachricht>
<nachricht>{SURVEY}<berichtszeitraum><string klasse="undefiniert" format="x">Ernte</string>
  </berichtszeitraum>{data()}</nachricht><anzahl>2</anzahl>"""

HEADER = Header(sender=Party(Code("S1")))
CONTEXT = Context(survey=Context.Survey(Code("E1")), period=Period("2026"))
ONE = Record((Variable("a", "1"),))


def delivery_of(records, header=HEADER, **identity):
    return Delivery(header, (Segment(CONTEXT, DataSegment(records, **identity)),))


def elements(path):
    return [
        (element.tag, dict(element.attrib), "" if len(element) else element.text or "")
        for element in etree.parse(path).iter()
    ]


@pytest.mark.parametrize("channel", CHANNELS)
def test_every_element_and_attribute_survives_reading_and_writing(tmp_path, channel):
    source = raw(tmp_path, MESSAGES, head=HEAD.replace("CHANNEL", channel))
    result = write_delivery(tmp_path / "back.xml", read_delivery(source))
    assert (result.level, result.reports, result.records, codes(result.report)) == (2, 3, 6, [])
    assert elements(tmp_path / "back.xml") == elements(source)
    whole = etree.XMLSchema(file=str(schema_folder() / "statistics" / "raw.xsd"))
    whole.assertValid(etree.parse(tmp_path / "back.xml"))


def test_metadata_add_up_along_the_path_and_default_to_the_header(tmp_path):
    delivery = read_delivery(raw(tmp_path, MESSAGES, head=HEAD.replace("CHANNEL", "")))
    (first, exchange), (second, _), (third, _) = delivery.reports()
    assert [(v.name, v.value) for v in first.variables] == [("Land", "09"), ("Kreis", "1")]
    assert (first.respondent.id.value, first.recipient.id.value) == ("B1", "99")
    assert (second.respondent.id.value, second.recipient.id.value) == ("S1", "09")
    assert first.period == second.period == Period("2025-H2..2026-02-28")
    assert (first.numbers.parse("1.500"), second.numbers.parse("1.500")) == (Decimal("1.5"), 1500)
    assert (third.variables, third.material) == ((), None)
    assert (exchange.purpose, exchange.refers_to) == (Purpose.REPLACEMENT, Code("M0"))
    keys = ["".join(key.value for key in record.keys) for record in exchange.records]
    assert keys == ["1x", "1x", "1y", "2y"]
    assert "geheim" not in repr(delivery)


def test_streaming_gives_what_reading_whole_gives(tmp_path):
    source = raw(tmp_path, MESSAGES, head=HEAD.replace("CHANNEL", ""), version="2.1")
    reports = read_delivery(source).reports()
    whole = [(c, replace(d, records=()), record) for c, d in reports for record in d.records]
    assert list(iter_records(source)) == whole
    empty, refused = whole[4][2].items[:2]
    assert (empty.value, refused.value, refused.reason) == ("", None, "verweigert")


TEXT = st.text(st.sampled_from("aÄß \"'<>&;,\t\r\n]=€𝔘"), max_size=8)
VARIABLES = st.builds(lambda value, memo: Variable("", value, memo=memo), *[st.none() | TEXT] * 2)


def named(items):
    return tuple(
        item._replace(name=f'v"{n}') if isinstance(item, Variable) else replace(item, name=f"g<{n}")
        for n, item in enumerate(items)
    )


def lists_of(items):
    return st.lists(items, min_size=1, max_size=3).map(named)


ITEMS = st.recursive(
    VARIABLES, lambda inner: st.builds(Group, st.just(""), lists_of(inner)), max_leaves=4
)
KEYS = st.tuples(*(st.sampled_from([Variable(k, "1"), Variable(k, "ü&")]) for k in "xyz"))


@given(st.lists(st.tuples(lists_of(ITEMS), KEYS), min_size=1, max_size=5), st.integers(0, 3), TEXT)
def test_any_records_survive(tmp_path, contents, depth, memo):
    records = tuple(Record(items, keys=keys[:depth]) for items, keys in contents)
    header = replace(HEADER, memo=memo)
    write_delivery(tmp_path / "out.xml", delivery_of(iter(records), header))
    assert read_delivery(tmp_path / "out.xml") == delivery_of(records, header)


def test_a_later_version_and_other_log_dates_are_read_with_a_warning_and_not_written(tmp_path):
    log = "<dokumentinstanz><datum>27.10.2017</datum><uhrzeit>19:15:24</uhrzeit></dokumentinstanz>"
    source = raw(tmp_path, head=f"<protokoll>{log}</protokoll>{PARTIES}", version="2.1")
    delivery = read_delivery(source)
    assert codes(delivery.report) == ["version", "log-date", "log-date"]
    assert (delivery.header.log[0].date, delivery.header.log[0].time) == ("20171027", "191524")
    assert codes(write_delivery(tmp_path / "out.xml", delivery).report) == []


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16"])
def test_the_declared_encoding_is_read(tmp_path, encoding):
    path = raw(tmp_path, message(data(satz(mm("a", "Gr<!-- x -->üße")))))
    declaration = f'<?xml version="1.0" encoding="{encoding}"?>'
    path.write_bytes((declaration + path.read_text("utf-8")).encode(encoding))
    assert next(iter_records(path))[2].items == (Variable("a", "Grüße"),)


def test_what_is_written_suits_the_stricter_of_the_two_standards(tmp_path):
    sender = Party(Code("S1"), identification=Contact(city="Ort"), contact=Contact(title="Dr."))
    write_delivery(tmp_path / "out.xml", delivery_of([ONE], Header(sender=sender)))
    written = etree.parse(tmp_path / "out.xml").find(f"{{{RAW}}}absender")
    assert [etree.QName(element).localname for element in written.iter()][2:] == [
        *("identifikation", "identitaet", "adresse", "postleitzahl", "ort"),
        *("kontakt", "identitaet", "person", "titel", "nachname"),
    ]


@pytest.mark.parametrize(
    ("delivery", "code"),
    [
        (delivery_of([]), "schema"),
        (delivery_of([ONE], Header()), "schema"),
        (delivery_of([Record(ONE.items * 2)]), "name-repeated"),
        (delivery_of([ONE, replace(ONE, keys=(Variable("k", "1"),))]), "keys-differ"),
        (delivery_of([Record((Variable("a", "\x01"),))]), "character"),
        (delivery_of([Record((Variable("a", 8),))]), "not-text"),
        (delivery_of([ONE], replace(HEADER, memo="\x01")), "metadata-character"),
        (delivery_of([ONE], purpose=Purpose.DELETION), "refers-to"),
        (delivery_of([ONE], refers_to=Code("M0")), "refers-to"),
    ],
)
def test_a_faulty_delivery_leaves_the_old_file_and_nothing_else(tmp_path, delivery, code):
    old = "<DatML-RAW-D/>"
    (tmp_path / "out.xml").write_text(old)
    assert codes(refusal(write_delivery, tmp_path / "out.xml", delivery)) == [code]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.xml", old)]


def test_paths_that_cannot_be_used_are_named(tmp_path):
    assert codes(refusal(read_delivery, tmp_path / "none.xml")) == ["unreadable"]
    for target in (tmp_path, tmp_path / "none" / "out.xml"):
        assert codes(refusal(write_delivery, target, delivery_of([ONE]))) == ["no-target"]


def test_no_record_comes_after_a_fault(tmp_path):
    records = iter_records(raw(tmp_path, message(data(satz(), "<satz/>", satz()))))
    assert next(records)[2] == ONE
    assert codes(refusal(next, records)) == ["schema"]


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *[("007", "7"), (" +5\n", "5"), ("-12,50", "-12.5"), ("1.500", "1500"), ("3,", "3")],
        *[
            ("9.876.543,2", "9876543.2"),
            ("1,5e-3", "0.0015"),
            ("2E+2", "200"),
            ("1234.000", "1234000"),
        ],
        *[(text, None) for text in ("1.5", ",5", "1.5000", "1,500.000", "1 000", "", "1e", "٣")],
        *[(text, None) for text in ("NaN", "1_0", "--1", "1e99999999999999999999")],
    ],
)
def test_german_numbers(text, number):
    assert NumberFormat().parse(text) == (number and Decimal(number))


@given(st.decimals(-(10**12), 10**12, places=4), st.sampled_from([(None, None), (".", "'")]))
def test_a_spelled_number_reads_back(number, separators):
    assert NumberFormat(*separators).parse(NumberFormat(*separators).spell(number)) == number


def test_elements_that_may_hold_anything_are_not_taken_for_data(tmp_path):
    purpose = f"<meldungsart><nil><meldungsID>x</meldungsID>{satz()}</nil></meldungsart>"
    source = raw(tmp_path, message(data(purpose, satz()), context=SURVEY + PERIOD))
    assert [(d, r) for _, d, r in iter_records(source)] == [(DataSegment((), None, "nil"), ONE)]
