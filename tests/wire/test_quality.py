"""The capture software's file."""

import math

import pytest

from tests.wire.helpers import NOON, NS, PHOTO, PRINTS, application, changed, edited, order, refusal
from xpass._wire import quality_size, read_quality, write_message, write_quality
from xpass.records import Component, LegacyEquipment, QualityInfo, Rating, Score

INFO = b"""<xinfo typ="FP" modul="Rater" version="2" soll="4.00"
       xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <komp name="a.dll"/>
  <bild gesamt="1" fc="7"><qs id="2.1" m="0" M="1E2" t=" u " T=".5">\n67 </qs></bild>
  <bild gesamt="false" fc="0"><qs id="" m="u" M="u" t="u" T="u" xsi:nil="true"/></bild>
  <zeit>2024-05-06T12:00:00Z</zeit>
  <hst hw="Scanner"/>
</xinfo>"""
SCORE = Score(id="2.1", value=67, minimum=0, maximum=100, tolerated_maximum=0.5)
EXPECTED = QualityInfo(
    kind="FP",
    module="Rater",
    version="2",
    target="4.00",
    components=[Component(name="a.dll")],
    ratings=[Rating(passed=True, finger=7, scores=[SCORE]), Rating(passed=False, finger=0)],
    measured_at=NOON,
    equipment=LegacyEquipment(hardware="Scanner"),
)


@pytest.mark.parametrize(
    "around", ["%s", "<xinfos>%s</xinfos>", f'<xinfos xmlns="{NS}">%s</xinfos>']
)
def test_with_or_without_root_and_namespace(around):
    assert read_quality(around.encode() % INFO) == (EXPECTED,)


def test_parts_that_differ_in_one_value_are_told_apart():
    read_quality(INFO)
    parts = "".join(f'<komp name="a.dll" version="{version}"/>' for version in range(300))
    (info,) = read_quality(edited(INFO, ("67", "68"), ("1E2", "99"), ("<komp", parts + "<komp")))
    assert [part.version for part in info.components] == [*map(str, range(300)), None]
    assert info.ratings[0].scores == (changed(SCORE, value=68, maximum=99),)


@pytest.mark.parametrize(
    ("pair", "code"),
    [
        (('"FP"', '"IRIS"'), "unreadable"),
        (("67", "6,7"), "unreadable"),
        (("67", "infinity"), "unreadable"),
        (("67", "6<b/>7"), "unreadable"),
        ((' m="0"', ""), "missing"),
        (("<zeit>", '<bild gesamt="1"/><zeit>'), "too-many"),
        (("<hst ", "<hst/><hst "), "either"),
        (("<zeit>", "<iris/><zeit>"), "unsendable"),
        ((' m="0"', ' m="0" unit="mm"'), "unsendable"),
        (('nil="true"/>', 'nil="true">1</qs>'), "unsendable"),
    ],
)
def test_a_faulty_file_is_refused_each_time(pair, code):
    read_quality(INFO)
    for _ in range(2):
        assert refusal(read_quality, edited(INFO, pair)).code == f"wire.{code}"


def test_another_kind_of_file_is_refused():
    assert refusal(read_quality, b"<svg/>").code == "wire.wrong-root"
    assert refusal(read_quality, b"\xff\xd8\xff").code == "xml.malformed"
    assert refusal(read_quality, INFO + b" " * 2**20).code == "xml.too-large"


def test_numbers_that_are_not_finite():
    score = Score(id="1", value=math.nan, minimum=-math.inf, maximum=math.inf)
    data = write_quality((changed(PHOTO, ratings=[Rating(passed=True, scores=[score])]),))
    assert b'<qs M="INF" T="u" id="1" m="-INF" t="u">NaN</qs>' in data
    assert math.isnan(read_quality(data)[0].ratings[0].scores[0].value)


def test_the_size_is_what_an_order_grows_by():
    quality = (changed(PRINTS, note="äöü & ß"), PHOTO)
    grown = len(write_message(order(application(quality=quality)))) - len(write_message(order()))
    assert quality_size(quality) == grown
    assert quality_size(()) == quality_size((changed(PRINTS, note="\0"),)) == 0
