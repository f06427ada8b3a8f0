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


def read_data_group(data: bytes, start: int, end: int) -> DataGroup:
    """Read a DG2 or DG3 file, and hold it to the one layout that BSI TR-03118-2 allows."""
    tag, content, stop = _element(data, start, end)
    templates = _children(data, _only(_children(data, (content, stop)), _TEMPLATES))
    _expect("7F61/02", _number(data, _only(templates, _COUNT)), 1)
    template = _children(data, _only(templates, _TEMPLATE))
    header = _children(data, _only(template, _HEADER))
    _expect("A1/87", _number(data, _only(header, _OWNER)), _ISO_OWNER)
    record_type = _FACE_TYPE if tag == FACE_GROUP else _FINGER_TYPE
    _expect("A1/88", _number(data, _only(header, _TYPE)), record_type)
    read_record = _face if tag == FACE_GROUP else _finger
    return read_record(data, *_only(template, _RECORD))


def _element(data: bytes, start: int, end: int) -> tuple[int, int, int]:
    """Return the tag of a BER element and the span of its content."""
    if start + 2 > end:
        raise UnusableError("image.cut-off")
    tag, length = data[start], data[start + 1]
    start += 2
    if tag & 0x1F == 0x1F:
        tag = tag << 8 | length
        (length,) = unpack(">B", data, start, end)
        start += 1
    if length & 0x80:
        digits = length & 0x7F
        length = int.from_bytes(data[start : start + digits])
        start += digits
    if start + length > end:
        raise UnusableError("image.cut-off")
    return tag, start, start + length


def _children(data: bytes, span: _Span) -> dict[int, list[_Span]]:
    start, end = span
    children: dict[int, list[_Span]] = {}
    for _ in range(MOST_PARTS):
        if start == end:
            return children
        tag, content, start = _element(data, start, end)
        children.setdefault(tag, []).append((content, start))
    raise UnusableError("image.damaged")


def _only(children: dict[int, list[_Span]], tag: int) -> _Span:
    spans = children.get(tag, ())
    if len(spans) != 1:
        raise UnusableError("image.cbeff-element", tag=f"{tag:02X}", count=len(spans))
    return spans[0]


def _number(data: bytes, span: _Span) -> int:
    start, end = span
    if end - start > 2:
        raise UnusableError("image.damaged")
    return int.from_bytes(data[start:end])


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
