"""CBEFF files: data groups 2 and 3 of ICAO Doc 9303, with ISO/IEC 19794-5 and -4 records."""

from typing import NamedTuple

from xpass._rules.images.pictures import MOST_PARTS, Picture, UnusableError, read_picture, unpack

FACE_GROUP = 0x75
FINGER_GROUP = 0x63

_TEMPLATES, _COUNT, _TEMPLATE, _HEADER, _RECORD = 0x7F61, 0x02, 0x7F60, 0xA1, 0x5F2E
_OWNER, _TYPE = 0x87, 0x88
_ISO_OWNER, _FACE_TYPE, _FINGER_TYPE = 0x0101, 0x0008, 0x0007
_FULL_FRONTAL = 1
_FACE_CODINGS = {"JPEG": 0, "JPEG 2000": 1}
_WSQ = 2
_VERSION = b"\x00010\x00"

_Span = tuple[int, int]


class DataGroup(NamedTuple):
    """The one image of a data group. A face has no ``finger``."""

    picture: Picture
    finger: int | None = None


def read_data_group(data: bytes, start: int) -> DataGroup:
    """Read a DG2 or DG3 file, and hold it to the one layout that BSI TR-03118-2 allows."""
    tag, content, end = _element(data, start, len(data))
    (templates,) = _children(data, content, end, (_TEMPLATES,))
    count, template = _children(data, *templates, (_COUNT, _TEMPLATE))
    _expect_number("7F61/02", data, count, 1)
    header, record = _children(data, *template, (_HEADER, _RECORD))
    owner, record_type = _children(data, *header, (_OWNER, _TYPE))
    _expect_number("A1/87", data, owner, _ISO_OWNER)
    _expect_number("A1/88", data, record_type, _FACE_TYPE if tag == FACE_GROUP else _FINGER_TYPE)
    return _face(data, *record) if tag == FACE_GROUP else _finger(data, *record)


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


def _children(data: bytes, start: int, end: int, wanted: tuple[int, ...]) -> list[_Span]:
    """Return the spans of the wanted elements, each of which must occur once."""
    tags: list[int] = []
    spans = {}
    while start < end:
        if len(tags) == MOST_PARTS:
            raise UnusableError("image.damaged")
        tag, content, start = _element(data, start, end)
        tags.append(tag)
        spans[tag] = content, start
    for tag in wanted:
        if tags.count(tag) != 1:
            raise UnusableError("image.cbeff-element", tag=f"{tag:02X}", count=tags.count(tag))
    return [spans[tag] for tag in wanted]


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


def _finger(data: bytes, start: int, end: int) -> DataGroup:
    _expect_record(data, start, end, "FIR")
    high, low, fingers, bits, compression = unpack(">8xHI4xB9xBB", data, start, end)
    _expect("number of fingers", fingers, 1)
    _expect("record length", high << 32 | low, end - start)
    _expect("pixel depth", bits, 8)
    _expect("image compression algorithm", compression, _WSQ)
    block, finger, width, height = unpack(">IB4xHHx", data, start + 32, end)
    _expect("length of finger data block", block, end - start - 32)
    picture = _picture(data, start + 32 + 14, end, width, height)
    if picture.coding != "WSQ":
        raise UnusableError("image.format", found=f"DG3/{picture.coding}")
    return DataGroup(picture, finger)


def _picture(data: bytes, start: int, end: int, width: int, height: int) -> Picture:
    picture = read_picture(data, start, end)
    _expect("width", width, picture.width)
    _expect("height", height, picture.height)
    return picture
