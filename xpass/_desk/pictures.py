"""Copies of photo and signature that a browser can show. What is sent stays as it is."""

import io

from PIL import Image

from xpass._rules.images.formats import read_image
from xpass._rules.images.pictures import UnusableError

SHOWN = ("lichtbild", "unterschrift")

_MOST_PIXELS = 4_000_000
_LARGEST_COPY = (640, 640)
_STARTS = {
    "JPEG": (b"\xff\xd8\xff",),
    "JPEG 2000": (b"\x00\x00\x00\x0cjP  ", b"\xff\x4f\xff\x51"),
}


def display_copy(file: bytes | None) -> bytes | None:
    """Return a JPEG made afresh, or ``None`` for what cannot or may not be shown."""
    if (data := _bare(file)) is None:
        return None
    copy = io.BytesIO()
    try:
        with Image.open(io.BytesIO(data), formats=("JPEG", "JPEG2000")) as image:
            if image.width * image.height > _MOST_PIXELS:
                return None
            shown = image.convert("RGB")
        shown.thumbnail(_LARGEST_COPY)
        shown.save(copy, "JPEG", quality=88)
    except (OSError, ValueError, Image.DecompressionBombError):
        return None
    return copy.getvalue()


def _bare(file: bytes | None) -> bytes | None:
    """Return the image without the CBEFF headers before it. A fingerprint gives nothing."""
    if file is None:
        return None
    try:
        picture = read_image(file).picture
    except UnusableError:
        return None
    starts = [file.find(start) for start in _STARTS.get(picture.coding, ()) if start in file]
    if not starts or picture.width * picture.height > _MOST_PIXELS:
        return None
    return file[min(starts) :]
