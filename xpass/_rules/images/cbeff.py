"""CBEFF files: data groups 2 and 3 of ICAO Doc 9303, with ISO/IEC 19794-5 and -4 records."""

import re
from functools import lru_cache
from typing import NamedTuple

from xpass._rules.images.pictures import (
    BER_LENGTH,
    MOST_PARTS,
    Picture,
    UnusableError,
    read_picture,
    unpack,
)

FACE_GROUP = 0x75
FINGER_GROUP = 0x63

_TEMPLATES, _COUNT, _TEMPLATE, _HEADER, _RECORD = 0x7F61, 0x02, 0x7F60, 0xA1, 0x5F2E
_SUBTYPE, _OWNER, _TYPE = 0x82, 0x87, 0x88
_ISO_39794_RECORD = 0x7F2E
_ISO_OWNER, _FACE_TYPE, _FINGER_TYPE = 0x0101, 0x0008, 0x0007
_FULL_FRONTAL = 1
_FACE_CODINGS = {"JPEG": 0, "JPEG 2000": 1}
_WSQ = 2
_VERSION = b"\x00010\x00"

_QUALITIES = (0, 25, 50, 75, 100)
_PLAIN_LIVE_SCAN = 0
_NO_TEMPLATE = re.compile(
    rb"\x63%b\x7f\x61(?:\x81|\x82\x00)?\x03\x02\x01\x00" % BER_LENGTH, re.DOTALL
)

_Span = tuple[int, int]


class Deviation(NamedTuple):
    """A header value that BSI TR-03118-2 fixes otherwise, though the image can still be sent."""

    name: str
    found: int
    allowed: tuple[int, ...]


class DataGroup(NamedTuple):
    """The one image of a data group. A face has no ``finger``."""

    picture: Picture
    finger: int | None = None
    deviations: tuple[Deviation, ...] = ()


def read_data_group(data: bytes, start: int) -> DataGroup:
    """Read a DG2 or DG3 file, and hold it to the one layout that BSI TR-03118-2 allows."""
    tag, content, end = _element(data, start, len(data))
    (templates,) = _single(_children(data, content, end), _TEMPLATES)
    inside = _children(data, *templates)
    if tag == FINGER_GROUP and len(inside.get(_TEMPLATE, ())) == 2:
        raise UnusableError("image.both-fingers")
    count, template = _single(inside, _COUNT, _TEMPLATE)
    _expect_number("7F61/02", data, count, 1)
    parts = _children(data, *template)
    if _ISO_39794_RECORD in parts:
        found = "DG2/ISO/IEC 39794-5" if tag == FACE_GROUP else "DG3/ISO/IEC 39794-4"
        raise UnusableError("image.format", found=found)
    header, record = _single(parts, _HEADER, _RECORD)
    subtype = _read_header(data[header[0] : header[1]], tag)
    return _face(data, *record) if tag == FACE_GROUP else _finger(data, *record, subtype)


@lru_cache(maxsize=32)  # capture software writes the same few headers into all its files
def _read_header(header: bytes, group: int) -> int | None:
    """Check the header of a template, and return the biometric subtype if it has one."""
    fields = _children(header, 0, len(header))
    owner, record_type = _single(fields, _OWNER, _TYPE)
    _expect_number("A1/87", header, owner, _ISO_OWNER)
    _expect_number(
        "A1/88", header, record_type, _FACE_TYPE if group == FACE_GROUP else _FINGER_TYPE
    )
    for start, end in fields.get(_SUBTYPE, ()):
        return int.from_bytes(header[start:end][:2])
    return None


def is_empty_finger_group(data: bytes, start: int) -> bool:
    """Say whether this is the DG3 without a template that stands for a missing finger.

    ICAO lets it be padded with an element 53, so that its size does not give it away.
    """
    return _NO_TEMPLATE.match(data, start) is not None


def _element(data: bytes, start: int, end: int) -> tuple[int, int, int]:
    """Return the tag of a BER element and the span of its content."""
    long_tag = data[start] & 0x1F == 0x1F
    content = start + 2 + long_tag
    if content > end:
        raise UnusableError("image.cut-off")
    tag = data[start] << 8 | data[start + 1] if long_tag else data[start]
    length = data[content - 1]
    if length & 0x80:
        digits = length & 0x7F
        length = int.from_bytes(data[content : content + digits])
        content += digits
    if content + length > end:
        raise UnusableError("image.cut-off")
    return tag, content, content + length


def _children(data: bytes, start: int, end: int) -> dict[int, list[_Span]]:
    """Return the spans of the elements' contents by tag."""
    spans: dict[int, list[_Span]] = {}
    for _ in range(MOST_PARTS + 1):
        if start >= end:
            return spans
        tag, content, start = _element(data, start, end)
        spans.setdefault(tag, []).append((content, start))
    raise UnusableError("image.damaged")


def _single(children: dict[int, list[_Span]], *wanted: int) -> list[_Span]:
    """Return the spans of the wanted elements, each of which must occur once."""
    spans: list[_Span] = []
    for tag in wanted:
        found = children.get(tag, ())
        if len(found) != 1:
            raise UnusableError("image.cbeff-element", tag=f"{tag:02X}", count=len(found))
        spans += found
    return spans


def _expect_number(name: str, data: bytes, span: _Span, needed: int) -> None:
    start, end = span
    if end - start > 2:
        raise UnusableError("image.damaged")
    _expect(name, int.from_bytes(data[start:end]), needed)


def _expect(name: str, found: int, needed: int) -> None:
    if found != needed:
        raise UnusableError("image.cbeff-value", name=name, found=found, needed=needed)


def _expect_record(data: bytes, start: int, end: int, identifier: str) -> None:
    if not data.startswith(identifier.encode() + _VERSION, start, end):
        raise UnusableError("image.cbeff-record", record=identifier)


def _face(data: bytes, start: int, end: int) -> DataGroup:
    _expect_record(data, start, end, "FAC")
    length, images, block, points = unpack(">8xIHIH", data, start, end)
    _expect("number of facial images", images, 1)
    _expect("length of record", length, end - start)
    _expect("facial record data length", block, end - start - 14)
    information = start + 14 + 20 + 8 * points
    kind, coding, width, height = unpack(">BBHH6x", data, information, end)
    _expect("face image type", kind, _FULL_FRONTAL)
    picture = _picture(data, information + 12, end, width, height)
    if picture.coding not in _FACE_CODINGS:
        raise UnusableError("image.format", found=f"DG2/{picture.coding}")
    _expect("image data type", coding, _FACE_CODINGS[picture.coding])
    return DataGroup(picture)


def _finger(data: bytes, start: int, end: int, subtype: int | None) -> DataGroup:
    _expect_record(data, start, end, "FIR")
    high, low, fingers, bits, compression = unpack(">8xHI4xB9xBB", data, start, end)
    _expect("number of fingers", fingers, 1)
    _expect("record length", high << 32 | low, end - start)
    _expect("pixel depth", bits, 8)
    _expect("image compression algorithm", compression, _WSQ)
    block, finger, views, view, quality, impression, width, height = unpack(
        ">I5BHHx", data, start + 32, end
    )
    _expect("length of finger data block", block, end - start - 32)
    picture = _picture(data, start + 32 + 14, end, width, height)
    if picture.coding != "WSQ":
        raise UnusableError("image.format", found=f"DG3/{picture.coding}")
    deviations = _deviations(finger, subtype, views, view, quality, impression)
    return DataGroup(picture, finger, deviations)


@lru_cache(maxsize=128)
def _deviations(
    finger: int, subtype: int | None, views: int, view: int, quality: int, impression: int
) -> tuple[Deviation, ...]:
    fixed = [
        Deviation("count of views", views, (1,)),
        Deviation("view number", view, (1,)),
        Deviation("finger image quality", quality, _QUALITIES),
        Deviation("impression type", impression, (_PLAIN_LIVE_SCAN,)),
    ]
    if subtype is not None and 1 <= finger <= 10:
        fixed.append(Deviation("biometric subtype", subtype, (_subtype(finger),)))
    return tuple(field for field in fixed if field.found not in field.allowed)


def _subtype(finger: int) -> int:
    """Return CBEFF's code of a finger: 1 for right or 2 for left, and above it 1 for the thumb."""
    hand, digit = divmod(finger - 1, 5)
    return (digit + 1) << 2 | (hand + 1)


def _picture(data: bytes, start: int, end: int, width: int, height: int) -> Picture:
    picture = read_picture(data, start, end)
    _expect("width", width, picture.width)
    _expect("height", height, picture.height)
    return picture
