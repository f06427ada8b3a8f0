import base64
import hashlib
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.rules.helpers import (
    TRAVEL,
    check,
    data_group,
    dg2,
    dg3,
    face_record,
    finger_record,
    found,
    info,
    jp2,
    only,
    picture,
    tlv,
    wsq,
)
from xpass.records import Image
from xpass.records._columns import COLUMNS

JPEG = picture()
JP2 = jp2()
CODESTREAM = picture("JPEG2000", no_jp2=True)
CODESTREAM = CODESTREAM[:-2] + bytes(15_000 - len(CODESTREAM)) + CODESTREAM[-2:]
JP2_START = JP2[: JP2.index(b"jp2c") - 4]
BARE = picture("JPEG2000", no_jp2=True)
NO_PRINTS = {"left_print": None, "right_print": None, "quality": ()}


def with_digest(data):
    return hashlib.md5(data).digest() + data


def patched(data, offset, replacement):
    return data[:offset] + replacement + data[offset + len(replacement) :]


def commented(jpeg, *comments):
    segments = [b"\xff\xfe" + (len(text) + 2).to_bytes(2) + text for text in comments]
    return jpeg[:2] + b"".join(segments) + jpeg[2:]


def table(*rows):
    """Parameters that hold images, named by number."""
    return [pytest.param(*row, id=str(number)) for number, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("data", "format_"),
    table(
        (JPEG, "JPG"),
        (picture(mode="L"), "JPG"),
        (picture(progressive=True), "JPG"),
        (JPEG + bytes(100), "JPG"),
        (JPEG[:2] + b"\xff" + JPEG[2:], "JPG"),
        (commented(JPEG, picture(size=(40, 40)), b""), "JPG"),
        (JP2, "JPG2000"),
        (jp2(mode="L"), "JPG2000"),
        (dg2(jp2(offset=(7, 9), tile_size=(512, 600)), coding=1), "CBEFF/JPG2000"),
        (jp2(signed=True), "JPG2000"),
        (CODESTREAM, "JPG2000"),
        (JP2_START + b"\0\0\0\0jp2c" + BARE, "JPG2000"),
        (JP2_START + b"\0\0\0\1jp2c" + (16 + len(BARE)).to_bytes(8) + BARE, "JPG2000"),
        (JP2_START + b"\0\0\0\x08free\0\0\0\0jp2c" + BARE, "JPG2000"),
        (dg2(JPEG), "CBEFF/JPG"),
        (dg2(JP2, coding=1, points=3), "CBEFF/JPG2000"),
        (dg2(CODESTREAM, coding=1), "CBEFF/JPG2000"),
        (data_group("75", face_record(JPEG), 8, after=tlv("53", b"")), "CBEFF/JPG"),
    ),
)
def test_a_portrait_is_sent_untouched_with_the_format_of_its_bytes(data, format_):
    checked = check(photo=Image(data=data, description="Passfoto"))
    assert checked.findings == ()
    assert checked.application.photo == Image(data=data, format=format_, description="Passfoto")
    assert checked.application.photo.data is data


def test_signature_and_prints_get_their_formats():
    sent = check().application
    assert sent.signature.format == "JPG"
    assert sent.left_print.format == sent.right_print.format == "CBEFF/WSQ"


@pytest.mark.parametrize("kind", ["JPEG", "JPEG2000"])
def test_portrait_pixels(kind):
    def errors(size):
        findings = check(photo=picture(kind, size, "L")).findings
        return [finding for finding in findings if finding.severity == "error"]

    assert errors((393, 505)) == errors((433, 557)) == []
    for width, height in ((392, 531), (434, 531), (413, 504), (413, 558), (200, 200), (1, 1)):
        (refusal,) = errors((width, height))
        assert (refusal.code, refusal.field) == ("image.photo-pixels", "lichtbild")
        assert f"{width} x {height} pixels, but needs 413 x 531" in refusal.message()


@pytest.mark.parametrize(
    ("data", "depth"),
    table(
        (picture(mode="CMYK"), "4 x 8"), (jp2(mode="RGBA"), "4 x 8"), (jp2(mode="I;16"), "1 x 16")
    ),
)
def test_portrait_depth(data, depth):
    assert found(photo=data) == ["error image.photo-depth lichtbild"]
    assert depth in only(photo=data).message()


def test_a_jpeg_2000_portrait_should_have_15_kb():
    assert found(photo=jp2(14_250)) == found(photo=dg2(jp2(16_128), coding=1)) == []
    for size in (14_249, 16_129):
        assert found(photo=jp2(size)) == ["warning image.photo-bytes lichtbild"]


def test_the_size_limit():
    assert found(photo=JPEG.ljust(2**20)) == []
    assert found(photo=JPEG.ljust(2**20 + 1)) == ["error image.too-large lichtbild"]


@pytest.mark.parametrize(
    ("data", "name"),
    table(
        *[(picture(kind, (8, 8)), kind) for kind in ("PNG", "GIF", "BMP", "TIFF", "WebP")],
        (b"%PDF-1.7", "PDF"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (base64.b64encode(JPEG), "Base64"),
        (wsq(), "WSQ"),
        (face_record(JPEG), "ISO/IEC 19794-5"),
        (dg3(2), "CBEFF/WSQ"),
        (dg2(picture("PNG")), "PNG"),
        (dg2(wsq(), size=(400, 500)), "DG2/WSQ"),
        (with_digest(dg2(JPEG)), "MD5/CBEFF/JPEG"),
    ),
)
def test_another_format_is_named_with_what_is_needed(data, name):
    assert found(photo=data) == ["error image.format lichtbild"]
    assert f"content is {name}" in only(photo=data).message()
    assert "413 x 531 pixels as JPEG or JPEG 2000" in only(photo=data).message()


def test_each_column_takes_its_own_formats():
    for data in (JPEG, wsq(), dg2(JPEG), dg3(7, picture(size=(400, 500)))):
        assert found(left_print=data) == ["error image.format fingerabdruck_links"]
        assert "WSQ in a CBEFF file" in only(left_print=data).message()
    for data in (picture("PNG"), dg2(JPEG), dg3(2)):
        assert found(signature=data) == ["error image.format unterschrift"]
        assert "the signature as JPEG" in only(signature=data).message()


@pytest.mark.parametrize(
    "data", [b"\0" * 50, b"unterschrift.jpg", b"c\x80", bytes(16) + dg2(JPEG)[:9]]
)
def test_unknown_content(data):
    assert found(photo=data) == ["error image.unknown-format lichtbild"]


def test_an_image_needs_its_bytes():
    assert found(photo=None) == ["error image.missing lichtbild"]
    assert found(signature=None) == ["error image.missing unterschrift"]
    assert "the signature as JPEG" in only(signature=None).message()
    for data in (None, b"", bytes(2**20 + 1)):
        assert "a portrait of 413 x 531" in only(photo=data).message()
    assert (
        found(
            left_print=b"?",
            unreadable=["fingerabdruck_links"],
            quality=(),
            birth_date="2020-01-01",
            right_print=None,
        )
        == []
    )
    assert found(photo=b"") == ["error image.empty lichtbild"]
    for data in (b"", JPEG):
        draft = Image(data=data, location="file:///foto.jpg")
        assert found(photo=draft) == ["error image.only-a-reference lichtbild"]


@pytest.mark.parametrize(
    ("field", "data"),
    table(
        ("photo", picture(size=(8, 8))),
        ("photo", picture("JPEG2000", (8, 8))),
        ("photo", picture("JPEG2000", (8, 8), no_jp2=True)),
        ("left_print", dg3(7, wsq(99))),
    ),
)
def test_a_file_cut_off_anywhere_is_refused(field, data):
    for length in range(12, len(data)):
        assert only(**{field: data[:length]}).code == "image.cut-off"


def test_a_cut_off_image_is_not_saved_by_what_surrounds_it():
    assert only(photo=commented(JPEG, picture(size=(8, 8)))[:-2]).code == "image.cut-off"
    assert only(photo=CODESTREAM[:-2]).code == "image.cut-off"
    assert only(left_print=dg3(7, wsq()[:-1])).code == "image.cut-off"
    after = tlv("53", b"\xff\xd9\xff\xa1")
    for image, coding in ((JPEG[:-2], 0), (CODESTREAM[:-2], 1), (JP2[:-2], 1), (JPEG[:130], 0)):
        group = data_group("75", face_record(image, coding=coding), 8, after=after)
        assert only(photo=group).code == "image.cut-off"
    for content in (b"\x53", b"\x5f\x2e", b"\x53\x02\x00"):
        group = data_group("75", face_record(JPEG), 8, after=content)
        assert only(photo=group + bytes(9)).code == "image.cut-off"


@pytest.mark.parametrize(
    ("data", "what"),
    table(
        (patched(JPEG, 2, b"\0"), "no marker"),
        (patched(JPEG, 4, b"\0\1"), "a segment shorter than its length field"),
        (JPEG.replace(b"\xff\xc0", b"\xff\xe5"), "no frame"),
        (patched(JPEG, JPEG.index(b"\xff\xc0") + 5, b"\0\0"), "no height"),
        (commented(JPEG, *[b""] * 1000), "endless segments"),
        (patched(JP2, 12, struct.pack(">I", 7)), "a box shorter than its header"),
        (JP2.replace(b"\xff\x4f\xff\x51", bytes(4)), "no codestream in its box"),
        (JP2[:12] + b"\0\0\0\x08free" * 1000 + JP2[12:], "endless boxes"),
        (data_group("75", face_record(JPEG), 8, after=tlv("53", b"") * 1000), "endless elements"),
        (
            tlv("75", tlv("7F61", tlv("02", bytes(3)) + tlv("7F60", bytes(200)))),
            "an endless number",
        ),
    ),
)
def test_a_damaged_header_is_refused(data, what):
    assert found(photo=data) == ["error image.damaged lichtbild"], what


@pytest.mark.parametrize(
    ("data", "says"),
    table(
        (data_group("75", face_record(JPEG), 8, count=2), '"7F61/02" is 2 instead of 1'),
        (data_group("75", face_record(JPEG), 8, templates=2), "7F60 2 times"),
        (tlv("75", tlv("53", bytes(200))), "7F61 0 times"),
        (data_group("75", face_record(JPEG), 8, owner=27), "is 27 instead of 257"),
        (data_group("75", face_record(JPEG), 7), "is 7 instead of 8"),
        (data_group("63", finger_record(2), 8), "is 8 instead of 7"),
        (data_group("75", finger_record(2), 8), "no record FAC"),
        (dg3(2).replace(b"\x00010\x00", b"\x00020\x00"), "no record FIR"),
        (dg2(JPEG, images=2), '"number of facial images" is 2'),
        (data_group("75", face_record(JPEG) + b"\0", 8), '"length of record"'),
        (data_group("75", patched(face_record(JPEG), 14, bytes(4)), 8), '"facial record data'),
        (dg2(JPEG, kind=0), '"face image type" is 0 instead of 1'),
        (dg2(JPEG, coding=1), '"image data type" is 1 instead of 0'),
        (dg2(JPEG, size=(414, 531)), '"width" is 414 instead of 413'),
        (dg2(JPEG, size=(413, 530)), '"height" is 530 instead of 531'),
        (dg3(2, fingers=2), '"number of fingers" is 2'),
        (data_group("63", patched(finger_record(2), 9, b"\1"), 7), "is 4294967942 instead of 646"),
        (data_group("63", patched(finger_record(2), 32, bytes(4)), 7), '"length of finger data'),
        (dg3(2, bits=1), '"pixel depth" is 1 instead of 8'),
        (dg3(2, compression=4), "is 4 instead of 2"),
    ),
)
def test_a_cbeff_file_is_held_to_its_profile(data, says):
    refusal = only(photo=data)
    assert refusal.code.startswith("image.cbeff-")
    assert says in refusal.message()


def test_a_declared_format_gives_way_to_the_bytes():
    assert found(photo=Image(data=JPEG, format="JPG")) == []
    wrong = Image(data=JPEG, format="JPG2000")
    assert found(photo=wrong) == ["warning image.format-corrected lichtbild"]
    assert check(photo=wrong).application.photo.format == "JPG"


@pytest.mark.parametrize(
    ("field", "data", "declared", "sent"),
    table(
        ("photo", with_digest(dg2(JP2, coding=1)), None, "MD5/CBEFF/JPG2000"),
        ("left_print", with_digest(dg3(7)), None, "MD5/CBEFF/WSQ"),
        ("left_print", dg3(7) + bytes(16), "MD5/CBEFF/WSQ", "MD5/CBEFF/WSQ"),
        ("left_print", b"0123" + dg3(7), "MD5/CBEFF/WSQ", "MD5/CBEFF/WSQ"),
        ("signature", b"<signature/>", "XML", "XML"),
    ),
)
def test_a_format_without_a_published_layout_is_sent_with_a_warning(field, data, declared, sent):
    checked = check(**{field: Image(data=data, format=declared)})
    (warning,) = checked.findings
    assert (warning.code, COLUMNS[warning.field]) == ("image.unpublished-format", field)
    assert getattr(checked.application, field).format == sent


def test_such_a_format_excuses_nothing_else():
    assert only(photo=Image(data=b"????", format="MD5/CBEFF/WSQ")).code == "image.unknown-format"
    assert only(photo=Image(data=b"????", format="JPG")).code == "image.unknown-format"
    assert only(photo=Image(data=b"<photo/>", format="XML")).code == "image.format"
    assert only(signature=Image(data=picture("PNG"), format="XML")).code == "image.format"
    assert only(left_print=with_digest(dg3(2))[:-1]).severity == "error"


def test_an_unusual_signature_is_only_warned_of():
    for data in (
        picture(size=(631, 188)),
        picture(size=(630, 187)),
        picture("JPEG2000", (630, 188)),
    ):
        assert found(signature=data) == ["warning image.signature unterschrift"]


def test_the_photo_is_no_signature():
    unreadable = Image(data=b"????", format="MD5/CBEFF/JPG2000")
    for photo, signature in (
        (JPEG, JPEG),
        (dg2(JPEG), dg2(JPEG)),
        (JP2, JPEG),
        (JPEG, JP2),
        (JPEG, picture(size=(600, 800))),
        (unreadable, unreadable),
    ):
        findings = found(photo=photo, signature=signature)
        assert findings[-1] == "error image.photo-as-signature unterschrift"


def test_one_file_is_not_the_print_of_both_hands():
    for finger, stray in ((7, "fingerabdruck_rechts"), (2, "fingerabdruck_links")):
        both = dict.fromkeys(["left_print", "right_print"], dg3(finger))
        assert found(**both) == [f"error image.same-print {stray}"]
    both = dict.fromkeys(both, Image(data=b"????", format="MD5/CBEFF/WSQ"))
    assert found(**both)[-1] == "error image.same-print fingerabdruck_rechts"


def test_children_sign_from_ten():
    assert found(signature=None, birth_date="2014-06-03") == ["error image.missing unterschrift"]
    for born in ("2014-06-04", "2014-XX-XX"):
        assert found(signature=None, birth_date=born) == [
            "warning image.child-without-signature unterschrift"
        ]
    for column in ("geburtsdatum", "antragsdatum"):
        assert found(signature=None, unreadable=[column]) == []


def test_prints_are_taken_from_six():
    assert found(birth_date="2018-06-03") == []
    assert found(birth_date="2018-06-04") == [
        "error image.print-of-child fingerabdruck_links",
        "error image.print-of-child fingerabdruck_rechts",
    ]
    assert found(birth_date="2018-XX-XX")[0] == (
        "warning image.print-maybe-of-child fingerabdruck_links"
    )
    for born in ("2018-06-04", "2018-XX-XX"):
        assert found(birth_date=born, **NO_PRINTS) == []
    assert found(birth_date="2018-06-03", **NO_PRINTS) == [
        "question image.passport-without-print fingerabdruck_links",
        "warning quality.missing xinfos",
    ]
    assert found(**TRAVEL, **NO_PRINTS) == [
        "warning image.no-print fingerabdruck_links",
        "warning image.no-print fingerabdruck_rechts",
        "warning quality.missing xinfos",
    ]


@pytest.mark.parametrize("finger", range(12))
def test_each_print_is_of_its_hand_and_no_little_finger(finger):
    for field, column, own in (
        ("left_print", "fingerabdruck_links", (6, 7, 8, 9, 10)),
        ("right_print", "fingerabdruck_rechts", (1, 2, 3, 4, 5)),
    ):
        fault = "little-finger" if finger == own[-1] else "other-hand"
        errors = [] if finger in own[:-1] else [f"error image.{fault} {column}"]
        assert found(**{field: dg3(finger, wsq(700))}, quality=())[:-1] == errors


def test_swapped_hands_are_reported_once_each():
    findings = check(left_print=dg3(2), right_print=dg3(7), quality=(info(), info(2, 7))).findings
    assert [finding.code for finding in findings] == ["image.other-hand"] * 2
    assert "finger 2, but this hand's fingers are 6 to 9" in findings[0].message()


def test_print_sizes():
    refusal = ["error image.print-bytes fingerabdruck_links"]
    assert found(left_print=dg3(7, wsq(18 * 1024)).ljust(20 * 1024)) == []
    assert found(left_print=dg3(7, wsq(18 * 1024 + 1))) == refusal
    assert found(left_print=dg3(7).ljust(20 * 1024 + 1)) == refusal


@settings(max_examples=300)
@given(
    st.sampled_from([JPEG, picture("JPEG2000"), BARE, dg2(JPEG), dg3(7), wsq()]),
    st.lists(st.tuples(st.integers(0, 200), st.binary(min_size=1, max_size=4)), max_size=3),
)
def test_a_scrambled_header_gets_a_finding_or_a_format(data, patches):
    for offset, replacement in patches:
        data = patched(data, offset, replacement)
    checked = check(photo=data)
    assert checked.application.photo.format or checked.findings[0].severity == "error"


def test_an_end_marker_counts_only_behind_the_header():
    assert (
        only(left_print=dg3(7, wsq().replace(b"NIST", b"\xff\xa1..")[:-2])).code == "image.cut-off"
    )
    group = data_group("63", finger_record(7, wsq()[:-2]), 7, after=tlv("53", b"\xff\xa1"))
    assert only(left_print=group).code == "image.cut-off"
    assert only(photo=patched(BARE, 43, b"\xff\xd9")[:-2]).code == "image.cut-off"
    assert only(photo=patched(BARE, 49, b"\xff\xd9")[:-2]).code == "image.cut-off"
    scan = JPEG.index(b"\xff\xda")
    assert only(photo=patched(JPEG, scan + 12, b"\xff\xd9")[:-2]).code == "image.cut-off"


def test_large_numbers_are_read_without_a_sign():
    assert only(photo=patched(JP2, 12, b"\x80")).code == "image.cut-off"
    assert "has 40000 x 1 pixels" in only(photo=picture(size=(40_000, 1), mode="L")).message()
    assert found(left_print=dg3(7, wsq(width=40_000), size=(40_000, 500))) == []


def test_the_data_start_right_behind_the_header():
    for data, start in ((JPEG, JPEG.index(b"\xff\xda") + 14), (BARE, 51)):
        assert check(photo=data[:start] + b"\xff\xd9").application.photo.format
        assert only(photo=data[: start - 1] + b"\xff\xd9").code == "image.cut-off"


def test_the_shortest_headers():
    assert only(photo=b"\xff\xd8" + bytes(3)).code == "image.cut-off"
    assert only(photo=b"\xff\xd8" + bytes(4)).code == "image.damaged"
    assert only(photo=patched(JPEG, JPEG.index(b"\xff\xda") + 2, b"\0\1")).code == "image.damaged"
    assert only(photo=BARE[:42]).code == only(photo=JP2[:19]).code == "image.cut-off"
    assert only(photo=JP2_START + b"\0\0\x40\0jp2c" + BARE).code == "image.cut-off"
    assert only(photo=dg2(b"", points=20)).code == "image.unknown-format"
    assert only(photo=tlv("75", tlv("53", bytes(200)) + b"\x5f")).code == "image.cut-off"


def test_every_kind_of_jpeg_frame_is_read():
    for marker in range(0xBF, 0xD1):
        is_frame = marker not in (0xBF, 0xC4, 0xC8, 0xCC, 0xD0)
        faults = found(photo=JPEG.replace(b"\xff\xc0", bytes([0xFF, marker])))
        assert faults == ([] if is_frame else ["error image.damaged lichtbild"])


def test_a_thousand_elements_are_read():
    assert found(photo=data_group("75", face_record(JPEG), 8, after=tlv("53", b"") * 999)) == []


@pytest.mark.parametrize("length", [b"\x81\x02", b"\x83\0\0\x02", b"\x84\0\0\0\x02"])
def test_a_length_may_have_any_number_of_bytes(length):
    after = b"\x53" + length + b"ab"
    assert found(photo=data_group("75", face_record(JPEG), 8, after=after)) == []


def test_more_formats_are_known_by_their_first_bytes():
    for data, name in (
        (b"MM\0*", "TIFF"),
        (b"PK\3\4", "ZIP"),
        (base64.b64encode(JP2), "Base64"),
        (finger_record(2), "ISO/IEC 19794-4"),
        (tlv("7F61", b""), "CBEFF 7F61"),
        (tlv("7F60", b""), "CBEFF 7F60"),
        (dg3(2, JPEG, size=(413, 531)), "DG3/JPEG"),
    ):
        assert f"content is {name}," in only(photo=data).message()
    for data in (b"c\x80c", with_digest(JPEG)):
        assert only(photo=data).code == "image.unknown-format"
