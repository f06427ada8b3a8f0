"""A quality file that repeats an earlier one's markup reads exactly as the parser reads it."""

import random
import re

import pytest

from xpass._report import InputError
from xpass._wire import quality, read_quality

SCORE = '<qs id="{}" m="0" M="u" t="40" T="u">{{}}</qs>'
FIRST, SECOND = SCORE.format("1"), SCORE.format("2")
START = '<xinfo typ="FP" modul="m" version="1" soll="4.00">'
TIME = "<zeit>{time}</zeit>"
NIL = FIRST.replace(" id", ' xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true" id')


def xinfo(*scores):
    return f'{START}<bild fc="2" gesamt="true">{"".join(scores)}</bild>{TIME}</xinfo>'


USUAL = xinfo(FIRST, SECOND)
PREFIXED = re.sub("<(/?)", r"<\1x:", USUAL).replace(
    " typ", ' xmlns:x="http://xpass.bsi.bund.de/2006/03/xpass" typ'
)
LAYOUTS = [
    USUAL,
    PREFIXED,
    f'<?xml version="1.0"?>\n<xinfos>\n{USUAL}\n{xinfo(SECOND)}</xinfos>',
    USUAL.replace(TIME, "").replace("<bild", f"{TIME}<bild"),
    xinfo(f"<!--{FIRST}-->", SECOND.format(" 7 ")),
    xinfo(f"<?note {FIRST}?>", SECOND.format("INF")),
    xinfo(FIRST.format("1<!---->{}")),
    xinfo(NIL, SECOND),
]
NUMBERS = ["0", "67", "-1.5", "1e3", "+.5", "5.", "007", "1e999"] * 4 + ["1-", ".", "T", "", "NaN"]
TIMES = ["2024-06-03T09:30:00", "2024-06-03T24:00:00Z", "2024-06-03T09:30:00.5+02:00"] * 3 + [
    "2024-02-30T09:30:00",
    "12",
]


def outcome(read, data):
    try:
        return [one.model_dump_json() for one in read(data)]
    except InputError as error:
        return [found.describe() for found in error.report]


@pytest.mark.parametrize("layout", range(len(LAYOUTS)))
def test_patterns_and_parser_agree(layout):
    chance = random.Random(layout)
    for _ in range(60):
        data = LAYOUTS[layout].format(*chance.choices(NUMBERS, k=3), time=chance.choice(TIMES))
        assert outcome(read_quality, data.encode()) == outcome(quality._parse, data.encode())


@pytest.mark.parametrize("layout", range(3))
def test_only_the_first_of_its_kind_is_parsed(layout, monkeypatch):
    read_quality(LAYOUTS[layout].format(1, 2, 3, time=TIMES[0]).encode())
    monkeypatch.delattr(quality, "Document")
    first, *_ = read_quality(LAYOUTS[layout].format(4, 5.5, 6, time=TIMES[1]).encode())
    assert [score.value for score in first.ratings[0].scores] == [4, 5.5]
    assert first.measured_at.isoformat() == "2024-06-04T00:00:00+00:00"
