from datetime import timedelta, timezone

import pytest

from tests.rules.helpers import MEASURED, check, dg3, found, info, only, rating
from xpass._wire import quality_size
from xpass.records import Component, Equipment, LegacyEquipment, Rating, Score

PART = Component(name="Scanner", version="2")
BOUNDS = dict.fromkeys(
    ["minimum", "maximum", "tolerated_minimum", "tolerated_maximum"], -1e-300 / 3
)
NO_PRINTS = {"left_print": None, "right_print": None}


def with_prints(**changes):
    return {"quality": (info(), info(7, 2, **changes))}


def rated(*fingers, **changes):
    return found(quality=(info(), info(*fingers)), **changes)


def test_missing_xinfos_are_only_warned_of():
    assert found(quality=()) == ["warning quality.missing xinfos"]
    assert found(quality=(), unreadable=["geburtsdatum"]) == ["warning quality.missing xinfos"]
    assert found(quality=(), **NO_PRINTS, unreadable=["geburtsdatum"]) == []
    assert found(quality=(), **NO_PRINTS, unreadable=["xinfos"]) == []
    assert found(quality=(info(7, 2),)) == ["warning quality.photo-unrated xinfos"]


def test_each_print_sent_has_its_rating():
    assert rated(2, 7) == found(quality=(info(7), info(), info(2))) == []
    assert rated(9, 1, left_print=dg3(9), right_print=dg3(1)) == []
    assert rated(2) == rated(7) == ["error quality.print-unrated xinfos"]
    assert "fingerabdruck_links" in only(quality=(info(), info(2))).message()
    assert rated(8, 2) == ["error quality.other-finger fingerabdruck_links"]
    assert rated(7, 5) == ["error quality.other-finger fingerabdruck_rechts"]
    assert rated(7, 3, unreadable=["fingerabdruck_links"]) == [
        "error quality.other-finger fingerabdruck_rechts"
    ]


def test_each_missing_print_is_marked_by_finger_code_0():
    unmarked = ["error quality.missing-print-unmarked xinfos"]
    assert rated(0, 2, left_print=None) == rated(0, 0, **NO_PRINTS) == []
    assert rated(2, left_print=None) == rated(0, **NO_PRINTS) == unmarked
    assert rated(7, 2, left_print=None) == [
        "error quality.print-not-sent fingerabdruck_links",
        *unmarked,
    ]
    assert found(quality=(info(), info(7, 2), info(0))) == ["error quality.marked-but-sent xinfos"]
    for fingers in ((7, 2), (0, 2), (2,)):
        assert rated(*fingers, left_print=None, unreadable=["fingerabdruck_links"]) == []


def test_a_small_child_has_them_marked_too_or_has_no_xinfos():
    child = NO_PRINTS | {"quality": (info(),), "birth_date": "2020-01-01"}
    assert found(**child) == ["error quality.child-prints-unmarked xinfos"]
    assert found(**child | {"quality": (info(), info(0, 0))}) == []
    assert found(**child | {"quality": ()}) == []
    assert found(**child, unreadable=["geburtsdatum"]) == []


def test_a_missing_print_has_no_scores():
    def marked(value):
        missing = Rating(passed=True, finger=0, scores=[Score(id="", value=value)])
        return with_prints(ratings=(missing, rating(2))) | {"left_print": None}

    assert found(**marked(0)) == ["error quality.scores-without-finger xinfos"]
    assert found(**marked(None)) == ["note quality.dummy-removed xinfos"]
    assert check(**marked(None)).application.quality == (info(), info(0, 2))


def test_an_xinfo_has_one_or_two_ratings_with_scores():
    for ratings in ((), (rating(),) * 3):
        quality = (info(ratings=ratings), info(7, 2))
        assert found(quality=quality) == ["error quality.rating-count xinfos"]
    quality = (info(ratings=[Rating(passed=True)]), info(7, 2))
    assert found(quality=quality) == ["warning quality.no-scores xinfos"]


def test_finger_codes():
    refusal = ["error quality.finger-code xinfos"]
    for code in (None, -1, 11):
        assert found(quality=(info(), info(7, 2), info(code))) == refusal
    assert found(quality=(info(11, kind="PH"), info(7, 2))) == refusal
    assert found(quality=(info(10, kind="PH"), info(7, 2))) == []


@pytest.mark.parametrize(
    ("changes", "part"),
    [
        ({"module": " "}, "modul"),
        ({"version": ""}, "version"),
        ({"target": ""}, "soll"),
        ({"components": [Component(name=" ")]}, "komp/name"),
        ({"matcher": Component(name="Abgleich")}, "matcher/version"),
        ({"matcher": Component(name="", version="1")}, "matcher/name"),
        ({"equipment": Equipment(hardware=Component(name="S"), software=PART)}, "hw/version"),
        ({"equipment": Equipment(hardware=PART, software=Component(name="S"))}, "sw/version"),
    ],
)
def test_required_values(changes, part):
    assert found(**with_prints(**changes)) == ["error quality.incomplete xinfos"]
    assert f"type FP lacks required values: {part}." in only(**with_prints(**changes)).message()


def test_equipment_and_components():
    aux = Component(name="S", version="1", aux="Stapel")
    whole = {"components": [Component(name="QS.dll")], "matcher": PART, "note": "a\nb"}
    assert found(**with_prints(**whole, equipment=Equipment(hardware=aux, software=aux))) == []
    for changes in ({"matcher": aux}, {"components": [aux]}):
        assert found(**with_prints(**changes)) == ["error quality.misplaced-aux xinfos"]
    assert found(**with_prints(equipment=LegacyEquipment(hardware="S"))) == [
        "warning quality.obsolete-hst xinfos"
    ]


@pytest.mark.parametrize(
    "changes",
    [
        *[{name: "a\0"} for name in ("module", "version", "target", "note")],
        {"module": "a\0", "note": "a\0"},
        {"components": [Component(name="a\0")]},
        {"components": [Component(name="a", version="\0")]},
        {"matcher": Component(name="a", version="\0")},
        {"equipment": Equipment(hardware=PART, software=PART.model_copy(update={"aux": "\0"}))},
        {"equipment": LegacyEquipment(software="\0")},
        {"ratings": [Rating(passed=True, scores=[Score(id="\0", value=1)])]},
    ],
)
def test_every_text_must_be_possible_in_xml(changes):
    errors = [line for line in found(quality=(info(**changes), info(7, 2))) if "error" in line]
    assert errors == ["error character.not-in-xml xinfos"]


def test_the_time_must_be_possible_in_xml():
    time = MEASURED.replace(tzinfo=timezone(timedelta(seconds=3208)))
    assert found(**with_prints(measured_at=time)) == ["error date.time-zone xinfos"]


def test_more_than_10_kb_is_warned_of():
    context = {"quality_size": quality_size}
    room = 10_240 - quality_size(with_prints(note="")["quality"])
    assert found(**with_prints(note="x" * room), context=context) == []
    assert found(**with_prints(note="x" * (room + 1)), context=context) == [
        "warning quality.too-large xinfos"
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {"module": '"' * 1700},
        {"components": [Component(name="a")] * 480},
        {"ratings": [Rating(passed=True, scores=[Score(id="", value=None, **BOUNDS)] * 52)]},
    ],
)
def test_size_is_measured_whatever_makes_it_up(changes):
    quality = (info(**changes), info(7, 2))
    assert found(quality=quality, context={"quality_size": quality_size}) == [
        "warning quality.too-large xinfos"
    ]


def test_size_is_measured_only_where_a_measure_is_given():
    large = {"quality": (info(module='"' * 1750),), "birth_date": "soon"} | NO_PRINTS
    assert "warning quality.too-large xinfos" not in found(**large)
    assert "warning quality.too-large xinfos" in found(
        **large, context={"quality_size": quality_size}
    )
