"""Invented people, and their application files."""

import io
from datetime import date

import PIL.Image
import pytest

import xpass
from tests.sandbox.helpers import order, people
from tests.wire.helpers import changed, refusal
from xpass._client.checking import check_in
from xpass._rules import LA8PASSPORT, Context, check_application
from xpass._wire import write_message
from xpass.records import Image, Product, SystemInfo
from xpass.records._checked import CheckedApplication
from xpass.records._people import earlier_places
from xpass.sandbox import _names, invent, write_applications

LEAP_DAY = date(2028, 2, 29)


def test_all_products_are_free_of_findings_repeats_included():
    applications = list(invent(300, authority="C815", products=list(Product), today=LEAP_DAY))
    context = Context(today=LEAP_DAY, authority="C815")
    assert check_in(context, applications, None).public().report.findings == ()
    assert {one.product for one in applications} == set(Product)


def test_the_default_day_is_today():
    assert xpass.check(invent(5)).report.findings == ()


def test_people_differ_across_calls_and_vary():
    everyone = [*invent(500), *invent(500, first_serial=99_500)]
    assert len({(one.family_name, one.given_names) for one in everyone}) == 1000
    for field in ("photo", "signature", "left_print", "right_print"):
        assert len({hash(getattr(one, field).data) for one in everyone[::10]}) == 100
    lengths = {len(one.family_name) for one in everyone}
    assert min(lengths) < 8 < 36 < max(lengths)


def test_among_many_nobody_seems_to_be_anothers_double():
    invented = invent(4000, today=date(2026, 3, 2))
    assert not any(earlier_places([CheckedApplication(one, {}) for one in invented]))


def test_the_parts_of_names_are_printable_and_make_enough_different_ones():
    given = _names.FEMALE_NAMES + _names.MALE_NAMES
    families = {stem + ending for stem in _names.STEMS for ending in _names.ENDINGS}
    assert set("".join((*given, *families))) <= LA8PASSPORT
    assert len(families) * len(set(given)) == 102_400


def test_a_person_follows_from_seed_and_serial():
    assert people(3)[2] == people(1, first=3)[0]
    assert next(invent(1)).family_name != next(invent(1, seed=1)).family_name


def test_the_images_are_real_and_an_application_is_about_80_kb():
    first, *_, tenth = ten = people(10)
    for image, kind, size in (
        (first.photo, "JPEG2000", (413, 531)),
        (tenth.photo, "JPEG", (413, 531)),
        (first.signature, "JPEG", (630, 188)),
    ):
        with PIL.Image.open(io.BytesIO(image.data)) as decoded:
            decoded.load()
            assert (decoded.format, decoded.size) == (kind, size)
    assert 78_000 < len(write_message(order(ten))) / 10 < 82_000


@pytest.mark.parametrize(
    "options",
    [{"authority": "729"}, {"products": []}, {"first_serial": 99_999}, {"first_serial": -1}],
)
def test_impossible_wishes_are_refused_at_once(options):
    with pytest.raises(ValueError, match=r"authority|running"):
        invent(2, **options)


@pytest.mark.parametrize("name", ["a.csv", "=b.JSON", "c.jsonl"])
def test_a_written_file_gives_the_same_applications(tmp_path, name):
    applications = list(invent(15, products=list(Product), today=LEAP_DAY))
    odd = {
        "family_name": ("von", 'Au, "Ö"'),
        "given_names": "---",
        "height": "---",
        "specimen": True,
    }
    applications[1] = changed(applications[1], birth_name=(), **odd)
    context = Context(today=LEAP_DAY)
    path = write_applications(str(tmp_path / "new" / name), iter(applications))
    entries = check_in(context, path, None).public().entries
    prepared = [check_application(one, context).application for one in applications]
    assert [entry.application() for entry in entries] == prepared


@pytest.mark.parametrize(
    ("name", "fields", "code"),
    [
        ("a.xlsx", {}, "file-type"),
        ("a.csv", {"family_name": "=1+1"}, "formula"),
        ("a.json", {"system": SystemInfo(software="a", hardware="b")}, "no-column"),
        ("a.json", {"photo": Image(data=b"x", description="frontal")}, "no-column"),
    ],
)
def test_what_a_file_cannot_hold_is_refused(tmp_path, name, fields, code):
    found = refusal(write_applications, tmp_path / name, [changed(people(1)[0], **fields)])
    assert found.code == f"sandbox.{code}"
