"""Reading serials as they are typed or scanned."""

import re
from collections.abc import Sequence

_SHORTEST_ZONE_LINE = 28
# The second line of a machine-readable zone: serial, nationality, birth date, sex and expiry.
_NUMBER_LINE = re.compile(r"([0-9A-Z]{9}\d)[A-Z<]{3}[\dX<]{6}\d[A-Z<]\d{7}")
# Its first line: the kind of document, the issuing state, and the names.
_NAME_LINE = re.compile(r"[A-Z][A-Z<]D<<([A-Z<]{23,})")


def scanned_names(text: str) -> str | None:
    """Return the names in the first line of a machine-readable zone, if the text is one."""
    zone = _NAME_LINE.fullmatch(text.strip().upper())
    return zone[1] if zone else None


def scanned_serial(text: str) -> str:
    """Return the serial in what was typed, or in one or both lines of a machine-readable zone."""
    text = text.strip().upper()
    if len(text) < _SHORTEST_ZONE_LINE:
        return text
    line = _NUMBER_LINE.search(text)
    return line[1] if line else text[:10]


def scanned_serials(texts: Sequence[str]) -> list[str]:
    """Return the serials in what was typed. A zone's two lines, one after the other, give one."""
    lines = [text.strip().upper() for text in texts]
    return [
        scanned_serial(line)
        for line, following in zip(lines, [*lines[1:], ""], strict=False)
        if not (_NAME_LINE.fullmatch(line) and _NUMBER_LINE.match(following))
    ]
