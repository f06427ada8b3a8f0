"""Which of XPass's image formats some bytes are in, whatever their file was called."""

from hashlib import md5
from typing import NamedTuple

from xpass._rules.images.cbeff import (
    FACE_GROUP,
    FINGER_GROUP,
    Deviation,
    is_empty_finger_group,
    read_data_group,
)
from xpass._rules.images.pictures import Picture, UnusableError, read_picture
from xpass.records import ImageFormat

_BARE = {"JPEG": ImageFormat.JPEG, "JPEG 2000": ImageFormat.JPEG_2000}
_IN_CBEFF = {
    "JPEG": ImageFormat.CBEFF_JPEG,
    "JPEG 2000": ImageFormat.CBEFF_JPEG_2000,
    "WSQ": ImageFormat.CBEFF_WSQ,
}
_WITH_MD5 = {"JPEG 2000": ImageFormat.MD5_CBEFF_JPEG_2000, "WSQ": ImageFormat.MD5_CBEFF_WSQ}
_GROUPS = (bytes([FACE_GROUP]), bytes([FINGER_GROUP]))
_MD5_BYTES = 16


class Content(NamedTuple):
    """What an image file holds. Only a fingerprint has a ``finger``."""

    format: ImageFormat
    picture: Picture
    finger: int | None = None
    deviations: tuple[Deviation, ...] = ()


def stands_for_no_finger(data: bytes) -> bool:
    """Say whether this is the file that capture software writes for a finger that is missing."""
    return is_empty_finger_group(data, 0) or (
        _starts_with_digest(data) and is_empty_finger_group(data, _MD5_BYTES)
    )


def read_image(data: bytes) -> Content:
    """Read an image file's headers, or raise :class:`UnusableError`."""
    try:
        return _read_plain(data)
    except UnusableError:
        if not _starts_with_digest(data):
            raise
    picture, finger, deviations = read_data_group(data, _MD5_BYTES)
    if picture.coding not in _WITH_MD5:
        raise UnusableError("image.format", found=f"MD5/CBEFF/{picture.coding}")
    return Content(_WITH_MD5[picture.coding], picture, finger, deviations)


def _read_plain(data: bytes) -> Content:
    # A data group with an image is too long for a one-byte length, unlike text that starts alike.
    if data.startswith(_GROUPS) and data[1:2] > b"\x80":
        picture, finger, deviations = read_data_group(data, 0)
        return Content(_IN_CBEFF[picture.coding], picture, finger, deviations)
    picture = read_picture(data, 0, len(data))
    if picture.coding not in _BARE:
        raise UnusableError("image.format", found=picture.coding)
    return Content(_BARE[picture.coding], picture)


def _starts_with_digest(data: bytes) -> bool:
    """Recognise the MD5 formats, whose layout is not published, by a digest of what follows."""
    if not data.startswith(_GROUPS, _MD5_BYTES):
        return False
    digest = md5(memoryview(data)[_MD5_BYTES:], usedforsecurity=False).digest()
    return data.startswith(digest)
