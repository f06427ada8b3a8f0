"""Pixel size and depth from the headers of JPEG (T.81), JPEG 2000 (T.800) and WSQ data.

Each reader gets the whole file and the span to read, so embedded images are never copied.
"""

import re
import struct
from contextlib import suppress
from typing import Literal, NamedTuple

Coding = Literal["JPEG", "JPEG 2000", "WSQ"]
_Span = tuple[int, int]

MOST_PARTS = 1000
"""The most segments, boxes or elements read before the image data. Real files have a dozen."""

_JP2 = b"\x00\x00\x00\x0cjP  \r\n\x87\n"
_CODESTREAM = b"\xff\x4f\xff\x51"
_JPEG_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_APP1, _EXIF, _EXIF_BOX = 0xE1, b"Exif\0\0", b"uuidJpgTiffExif->JP2"
_ORIENTATION, _LONG = 0x0112, 4
_FOREIGN = {
    b"\x89PNG": "PNG",
    b"GIF8": "GIF",
    b"BM": "BMP",
    b"II*\0": "TIFF",
    b"MM\0*": "TIFF",
    b"RIFF": "WebP/RIFF",
    b"%PDF": "PDF",
    b"PK\x03\x04": "ZIP",
    b"<": "XML/HTML",
    b"/9j/": "Base64",
    b"AAAADGpQ": "Base64",
    b"FAC\0": "ISO/IEC 19794-5",
    b"FIR\0": "ISO/IEC 19794-4",
    b"\x7f\x61": "CBEFF 7F61",
    b"\x7f\x60": "CBEFF 7F60",
}
BER_LENGTH = rb"(?:[\x00-\x7f]|\x81.|\x82..|\x83...)"
# Each is a tag, its length, and the start of the first element inside.
_OTHER_CHIP_DATA = re.compile(
    rb"(?P<dg7>\x67%b\x02\x01)|(?P<dg5>\x65%b\x02\x01)|(?P<face>\x65%b\xa0)|(?P<finger>\x64%b\xa0)"
    % ((BER_LENGTH,) * 4),
    re.DOTALL,
)
_CHIP_DATA_NAMES = {
    "dg7": "ICAO 9303 DG7",
    "dg5": "ICAO 9303 DG5",
    "face": "ISO/IEC 39794-5",
    "finger": "ISO/IEC 39794-4",
}


class UnusableError(Exception):
    """The bytes are no usable image. ``code`` and ``values`` make the finding that says why."""

    def __init__(self, code: str, **values: object) -> None:
        super().__init__(code)
        self.code = code
        self.values = values


class Picture(NamedTuple):
    """What an image's header says. ``bits`` is per channel, and ``size`` in bytes."""

    coding: Coding
    width: int
    height: int
    channels: int
    bits: int
    size: int
    orientation: int = 1
    """EXIF's code for how a viewer turns or mirrors the pixels; 1 is not at all."""


def unpack(layout: str, data: bytes, start: int, end: int) -> tuple[int, ...]:
    """Read big-endian numbers that must lie before ``end``."""
    if start + struct.calcsize(layout) > end:
        raise UnusableError("image.cut-off")
    return struct.unpack_from(layout, data, start)


def read_picture(data: bytes, start: int, end: int) -> Picture:
    """Read the image in ``data[start:end]``, and make sure that its end is there."""
    coding: Coding
    exif: list[_Span] = []
    if data.startswith(b"\xff\xd8", start, end):
        coding, frame = "JPEG", _jpeg(data, start, end, exif)
    elif data.startswith(_JP2, start, end):
        coding, frame = "JPEG 2000", _codestream(data, *_codestream_box(data, start, end, exif))
    elif data.startswith(_CODESTREAM, start, end):
        coding, frame = "JPEG 2000", _codestream(data, start, end)
    elif data.startswith(b"\xff\xa0", start, end):
        coding, frame = "WSQ", _wsq(data, start, end)
    else:
        raise UnusableError("image.format", found=_foreign_format(data, start, end))
    if min(frame) <= 0:
        raise UnusableError("image.damaged")
    orientation = _orientation(data, *exif[0]) if exif else 1
    return Picture(coding, *frame, end - start, orientation)


def _orientation(data: bytes, start: int, end: int) -> int:
    """Read the tag from EXIF's first directory. Viewers ignore damaged EXIF data, and so do we."""
    tiff = data[start:end].removeprefix(_EXIF)
    order = "<" if tiff.startswith(b"II") else ">"
    with suppress(struct.error):
        (directory,) = struct.unpack_from(f"{order}I", tiff, 4)
        (count,) = struct.unpack_from(f"{order}H", tiff, directory)
        for index in range(min(count, MOST_PARTS)):
            entry = directory + 2 + 12 * index
            tag, kind = struct.unpack_from(f"{order}HH", tiff, entry)
            if tag == _ORIENTATION:
                (value,) = struct.unpack_from(
                    order + ("I" if kind == _LONG else "H"), tiff, entry + 8
                )
                return int(value) if 1 <= value <= 8 else 1
    return 1


def _foreign_format(data: bytes, start: int, end: int) -> str | None:
    if data.startswith(b"ftyp", start + 4, end):
        return "HEIC/AVIF"
    if wrapped := _OTHER_CHIP_DATA.match(data, start, end):
        return _CHIP_DATA_NAMES[str(wrapped.lastgroup)]
    return next(
        (name for sign, name in _FOREIGN.items() if data.startswith(sign, start, end)), None
    )


def _find_frame(
    data: bytes, start: int, end: int, frames: frozenset[int], scan: int, exif: list[_Span]
) -> tuple[int, int]:
    """Walk the segments of JPEG or WSQ. Return where the frame header and the image data start.

    The span of any EXIF data is added to ``exif``.
    """
    position, frame = start + 2, None
    for _ in range(MOST_PARTS):
        if position + 4 > end:
            raise UnusableError("image.cut-off")
        lead, marker, length = struct.unpack_from(">BBH", data, position)
        if lead == marker == 0xFF:  # a fill byte
            position += 1
            continue
        if lead != 0xFF or length < 2:
            break
        if marker == scan and frame:
            return frame, position + 2 + length
        if marker in frames:
            frame = position + 4
        elif marker == _APP1 and data.startswith(_EXIF, position + 4):
            exif.append((position + 4, position + 2 + length))
        position += 2 + length
    raise UnusableError("image.damaged")


def _need_end(marker: bytes, data: bytes, start: int, end: int) -> None:
    """The end marker cannot occur inside image data. Some scanners pad the file after it."""
    if data.rfind(marker, start, end) < 0:
        raise UnusableError("image.cut-off")


def _jpeg(data: bytes, start: int, end: int, exif: list[_Span]) -> tuple[int, int, int, int]:
    frame, scan = _find_frame(data, start, end, _JPEG_FRAMES, 0xDA, exif)
    _need_end(b"\xff\xd9", data, scan, end)
    bits, height, width, channels = unpack(">BHHB", data, frame, end)
    return width, height, channels, bits


def _wsq(data: bytes, start: int, end: int) -> tuple[int, int, int, int]:
    frame, block = _find_frame(data, start, end, frozenset({0xA2}), 0xA3, [])
    _need_end(b"\xff\xa1", data, block, end)
    height, width = unpack(">2xHH", data, frame, end)
    return width, height, 1, 8


def _codestream_box(data: bytes, start: int, end: int, exif: list[_Span]) -> _Span:
    """Return the span of the codestream in a JP2 file, and add that of any EXIF box to ``exif``."""
    codestream = None
    for _ in range(MOST_PARTS):
        try:
            content, stop = _box(data, start, end)
        except UnusableError:
            if codestream is None:
                raise
            return codestream  # the file has ended, or is padded
        if data.startswith(b"jp2c", start + 4):
            codestream = codestream or (content, stop)
        elif data.startswith(_EXIF_BOX, start + 4):
            exif.append((content + 16, stop))
        if codestream and stop == end:
            return codestream
        start = stop
    if codestream is None:
        raise UnusableError("image.damaged")
    return codestream


def _box(data: bytes, start: int, end: int) -> _Span:
    """Return the span of a JP2 box's content."""
    length, _ = unpack(">II", data, start, end)
    content = start + 8
    if length == 1:
        (length,) = unpack(">Q", data, content, end)
        content += 8
    stop = start + length if length else end
    if stop > end:
        raise UnusableError("image.cut-off")
    if stop < content:
        raise UnusableError("image.damaged")
    return content, stop


def _codestream(data: bytes, start: int, end: int) -> tuple[int, int, int, int]:
    right, bottom, left, top, channels, depth = unpack(">8x4I16xHB", data, start, end)
    if not data.startswith(_CODESTREAM, start):
        raise UnusableError("image.damaged")
    _need_end(b"\xff\xd9", data, start + 42 + 3 * channels, end)
    return right - left, bottom - top, channels, (depth & 0x7F) + 1
