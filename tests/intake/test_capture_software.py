"""What capture software delivers can be ordered as it is, and what it must not is named."""

import hashlib
import io
import struct

import pytest
from PIL import Image as Pillow

from tests.intake.helpers import ROW, check
from tests.rules.helpers import (
    application,
    data_group,
    dg2,
    dg3,
    finger_record,
    found,
    info,
    jp2,
    only,
    order,
    picture,
    rating,
    summary,
    tlv,
)
from xpass._wire import read_message, write_message, write_quality

NO_TEMPLATE = tlv("7F61", tlv("02", b"\0"))
EMPTY_GROUPS = [
    bytes.fromhex("63067F6103020100"),
    tlv("63", NO_TEMPLATE + tlv("53", b"\x11" * 9)),
    tlv("63", NO_TEMPLATE + tlv("53", b"\x11" * 15_000)),
    hashlib.md5(tlv("63", NO_TEMPLATE), usedforsecurity=False).digest() + tlv("63", NO_TEMPLATE),
]


def bare(one):
    return write_quality((one,)).removeprefix(b"<xinfos>").removesuffix(b"</xinfos>")


def one_hand(first, second, *rated):
    quality = (info(), *map(info, rated)) if rated else ()
    return {"left_print": dg3(first), "right_print": dg3(second), "quality": quality}


@pytest.mark.parametrize(
    ("first", "second", "column"), [(2, 1, "links"), (3, 4, "links"), (7, 6, "rechts")]
)
def test_two_fingers_of_one_hand_are_sent_with_a_warning(first, second, column):
    (entry,) = check(application(**one_hand(first, second, second, first))).entries
    assert summary(entry.findings) == [f"warning image.one-hand fingerabdruck_{column}"]
    (sent,) = read_message(
        write_message(order(applications=[entry.application()]))
    ).message.applications
    assert (sent.left_print.data, sent.right_print.data) == (dg3(first), dg3(second))


@pytest.mark.parametrize(
    "fingers",
    [(2, 1), (2, 1, 2, 3), (2, 1, 2, 7), (2, 2, 2, 2), (2, 7, 2, 7), (2, 1, 2, 1, 7), (5, 2, 5, 2)],
)
def test_any_other_finger_in_the_wrong_column_is_an_error(fingers):
    assert not check(application(**one_hand(*fingers))).ok


@pytest.mark.parametrize("empty", EMPTY_GROUPS, ids=lambda value: type(value).__name__)
@pytest.mark.parametrize(
    "quality",
    [(), (info(), info(2, 0)), (info(), info(2, 7))],
    ids=lambda value: type(value).__name__,
)
def test_a_data_group_without_a_template_is_an_empty_cell(empty, quality):
    given, absent = (
        check(application(left_print=cell, quality=quality)).entries[0] for cell in (empty, None)
    )
    assert given.ok == absent.ok
    assert [f.describe() for f in given.findings] == [f.describe() for f in absent.findings]
    assert not given.ok or given.application() == absent.application()


@pytest.mark.parametrize("data", [EMPTY_GROUPS[0][:-1], bytes.fromhex("63067F6103020101"), b"c"])
def test_a_damaged_data_group_is_no_missing_finger(data):
    assert only(left_print=data).severity == "error"


def test_the_empty_data_group_is_no_photo():
    assert only(photo=EMPTY_GROUPS[0]).severity == "error"


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_quality_data_in_several_files(desk, kind):
    parts = {"ph.xml": info(), "f1.xml": info(2), "f2.xml": info(7)}
    for name, part in parts.items():
        (desk.folder / name).write_bytes(bare(part))
    cell = list(parts) if kind == "json" else "\r\n".join(parts) + "\n"
    assert desk.sent(kind, xinfos=cell).quality == tuple(parts.values())
    (desk.folder / "f2.xml").write_bytes(b"<xinfo")
    entry = desk.entry(kind, xinfos=cell)
    assert (entry.ok, "f2.xml" in entry.findings[-1].message()) == (False, True)


@pytest.mark.parametrize(
    "empty", [b"", b"\xef\xbb\xbf\r\n", b'<?xml version="1.0"?>', b'<xinfo typ="FP"/>']
)
def test_an_empty_second_file_marks_the_missing_finger(empty):
    def entry(*files, **cells):
        row = application().model_dump() | {"quality": [*map(bare, files), empty]} | cells
        return check(row).entries[0]

    one = entry(info(), info(2), left_print=EMPTY_GROUPS[0])
    assert summary(one.findings) == ["note intake.second-finger-marked xinfos"]
    assert one.application().quality == (info(), info(2, 0))
    assert entry(info(), info(2, 7)).findings == ()
    assert not entry(info(), info(2)).ok
    assert summary(entry().findings) == ["error intake.quality-empty xinfos"]


def with_subtype(finger, subtype):
    header = tlv("82", bytes([subtype])) + tlv("87", b"\1\1") + tlv("88", b"\0\7")
    template = tlv("7F60", tlv("A1", header) + tlv("5F2E", finger_record(finger)))
    return tlv("63", tlv("7F61", tlv("02", b"\1") + template))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (dg3(7, fixed=(2, 1, 75, 0)), "count of views"),
        (dg3(7, fixed=(1, 0, 75, 0)), "view number"),
        (dg3(7, fixed=(1, 1, 80, 0)), "quality"),
        (dg3(7, fixed=(1, 1, 75, 1)), "impression type"),
        (with_subtype(7, 0b01001), "subtype"),
        (with_subtype(7, 0b00110), "subtype"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_header_value_that_the_guideline_fixes(data, name):
    finding = only(left_print=data)
    assert (finding.severity, finding.code) == ("warning", "image.print-header")
    assert name in finding.message()


def test_subtypes_that_name_the_same_finger():
    prints = {"left_print": with_subtype(7, 0b01010), "right_print": with_subtype(1, 0b00101)}
    assert found(**prints, quality=(info(), info(7, 1))) == []


def test_a_photo_that_failed_its_quality_check():
    failed = info(ratings=[rating().model_copy(update={"passed": False})])
    assert found(quality=(failed, info(7, 2))) == ["warning quality.photo-failed lichtbild"]


@pytest.mark.parametrize(
    ("field", "data", "name"),
    [
        ("left_print", data_group("63", finger_record(7), 7, count=2, templates=2), "two fingers"),
        ("signature", tlv("67", tlv("02", b"\1") + tlv("5F43", picture())), "DG7"),
        ("photo", tlv("65", tlv("A0", bytes(9)) + tlv("A1", picture())), "39794-5"),
        ("photo", dg2(picture()).replace(b"\x5f\x2e", b"\x7f\x2e", 1), "39794-5"),
        ("left_print", dg3(7).replace(b"\x5f\x2e", b"\x7f\x2e", 1), "39794-4"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_chip_data_are_refused_by_name(field, data, name):
    finding = only(**{field: data})
    assert (finding.severity, name in finding.message()) == ("error", True)


def exif(orientation, order):
    tags = Pillow.Exif()
    tags.endian = order
    tags.update({0x010F: "Kamera", 0x0112: orientation})
    return tags.tobytes()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("orientation", [1, 2, 3, 8])
def test_an_exif_orientation(orientation, order):
    tags = exif(orientation, order)
    photo = picture(exif=tags)
    assert Pillow.open(io.BytesIO(photo)).getexif()[0x0112] == orientation
    box = struct.pack(">I", 18 + len(tags)) + b"uuidJpgTiffExif->JP2" + tags[6:]
    expected = [] if orientation == 1 else ["question image.orientation lichtbild"]
    for data in (photo, dg2(photo), jp2() + box, jp2()[:32] + box + jp2()[32:]):
        assert found(photo=data) == expected


def test_damaged_exif_data_are_passed_over():
    tags = exif(3, "<")
    for length in range(6, 32):
        assert found(photo=picture(exif=tags[:length])) == []


@pytest.mark.parametrize("path", ["\u202a{}", '\u202a"{}"\u202c', "{}\u200b", "\ufeff{}"])
def test_a_path_with_an_invisible_sign(desk, path):
    for typed in (ROW["lichtbild"], desk.folder / ROW["lichtbild"]):
        assert desk.sent(lichtbild=path.format(typed)) == desk.sent()


NAMES = ["family_name", "birth_name", "given_names", "artist_name"]


@pytest.mark.parametrize("field", [*NAMES, "birthplace", "residence"])
@pytest.mark.parametrize("text", ["Dvo?ák", "?"])
def test_a_question_mark_is_a_lost_letter(field, text):
    finding = only(**{field: text})
    assert (finding.severity, finding.code) == ("error", "character.question-mark")


@pytest.mark.parametrize("field", NAMES)
@pytest.mark.parametrize("text", ["+", ".", "0", "- -", "*/_"])
def test_a_name_without_a_letter(field, text):
    finding = only(**{field: text})
    assert finding.severity == "error"
    assert finding.suggestion == ("---" if field == "given_names" else None)


@pytest.mark.parametrize("field", ["birthplace", "residence", "eye_colour"])
def test_other_printed_text_without_a_letter(field):
    assert only(**{field: "23552"}).code == "person.only-signs"
    assert found(**{field: "---"}) == []
