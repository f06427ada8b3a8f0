"""The line splitter against a search through every possible split."""

import re
from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.rules.helpers import TRAVEL, check

PARTICLES = ("von", "de", "bin")
NAMES = {
    False: ([(36, 2), (45, 2), (51, 3), (59, 4)], (36, 90, 153)),
    True: ([(28, 1), (35, 2), (40, 3), (59, 4)], (28, 70, 120)),
}
OTHERS = [
    ("geburtsort", False, [(27, 1), (33, 1), (38, 2), (45, 3)], (27, 66)),
    ("geburtsort", True, [(24, 1), (27, 2), (45, 3)], (24, 54)),
    ("vorname", False, [(36, 1), (45, 1), (51, 2), (59, 3)], ()),
    ("vorname", True, [(28, 1), (35, 2), (40, 3), (59, 3)], ()),
    ("wohnort", False, [(35, 2), (55, 2)], ()),
]

word = st.builds(
    lambda length, joint: "x" * length + joint,
    st.integers(1, 30) | st.integers(1, 58),
    st.sampled_from(" -"),
)
piece = st.one_of(word, word.map(str.upper), st.sampled_from(PARTICLES).map(lambda p: p + " "))


def values(most):
    return st.lists(piece, min_size=1, max_size=most).map(lambda parts: "".join(parts)[:-1])


def every_split(value):
    pieces = re.findall("[^ -]+[ -]?", value)
    for count in range(min(len(pieces), 4)):
        for cuts in combinations(range(1, len(pieces)), count):
            spans = zip((0, *cuts), (*cuts, None), strict=True)
            yield tuple("".join(pieces[start:end]).rstrip() for start, end in spans)


def font(rooms, *parts):
    lengths = [
        len(line) + (0 if number else indent)
        for lines, indent in parts
        for number, line in enumerate(lines)
    ]
    fitting = (
        size
        for size, (width, count) in enumerate(rooms, 1)
        if max(lengths) <= width and len(lengths) <= count
    )
    return next(fitting, None)


def merit(lines, indent):
    stranded = sum(re.findall("[^ -]+", line)[-1] in PARTICLES for line in lines[:-1])
    return stranded, max(len(lines[0]) + indent, *map(len, lines))


def compare(checked, rooms, tiers, parts):
    """``parts`` holds column, value and indent of the one or two values of a field."""
    indents = [indent for _, _, indent in parts]
    fitting = [
        (size, splits)
        for splits in product(*(every_split(value) for _, value, _ in parts))
        if (size := font(rooms, *zip(splits, indents, strict=True)))
    ]
    chosen = [checked.printed[column].lines for column, _, _ in parts]
    size = checked.printed[parts[0][0]].font_size
    refused = any(finding.severity == "error" for finding in checked.findings)
    assert refused == (not fitting) == (size is None)
    for lines, (_, value, _) in zip(chosen, parts, strict=True):
        assert "\n".join(lines).replace("-\n", "-").replace("\n", " ") == value
    if not fitting:
        return
    advised = 1 + sum(len(parts[0][1]) > tier for tier in tiers)
    least = min(advised, max(len(splits[0]) for _, splits in fitting))
    best = min((at, *map(len, splits)) for at, splits in fitting if len(splits[0]) >= least)
    assert (size, *map(len, chosen)) == best
    assert (size, tuple(chosen)) in fitting
    rivals = [splits for at, splits in fitting if (at, *map(len, splits)) == best]
    for index, indent in enumerate(indents):
        assert merit(chosen[index], indent) == min(merit(s[index], indent) for s in rivals)


@settings(max_examples=400)
@given(values(8), st.none() | values(4), st.sampled_from(["", "Dr.", "Dr. Dr."]), st.booleans())
@pytest.mark.slow
def test_the_name_field(family_name, birth_name, title, travel):
    names = {"family_name": family_name, "birth_name": birth_name or (), "title": title}
    checked = check(**names | (TRAVEL if travel else {}))
    parts = [("familienname", family_name, len(title) + 1 if title else 0)]
    if birth_name:
        parts.append(("geburtsname", birth_name, 5))
    compare(checked, *NAMES[travel], parts)


@settings(max_examples=400)
@given(values(7), st.sampled_from(OTHERS))
@pytest.mark.slow
def test_the_other_fields(value, field):
    column, travel, rooms, tiers = field
    attribute = {"geburtsort": "birthplace", "vorname": "given_names", "wohnort": "residence"}
    checked = check(**{attribute[column]: value} | (TRAVEL if travel else {}))
    compare(checked, rooms, tiers, [(column, value, 0)])


@given(values(14), values(8), st.sampled_from(["", "Dr."]))
def test_what_is_proposed_fits(family_name, birth_name, title):
    names = {"familienname": family_name, "geburtsname": birth_name, "titel": title}
    for finding in check(family_name=family_name, birth_name=birth_name, title=title).findings:
        if finding.code.startswith("layout."):
            names[finding.field] = finding.suggestion
        if finding.code == "layout.too-long-with-title":
            names["titel"] = None
    family_name, birth_name, title = names.values()
    confirmed = check(family_name=family_name, birth_name=birth_name, title=title)
    assert confirmed.printed["familienname"].font_size


def test_the_greatest_number_of_words_is_no_burden():
    checked = check(**TRAVEL, evidence=" ".join("x" * 168))
    assert checked.application.evidence == (" ".join("x" * 28),) * 6
