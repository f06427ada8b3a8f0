"""Turns the bytes of a table, a scan list or a settings file into text."""

import re
import unicodedata
from typing import NamedTuple

from charset_normalizer import from_bytes

from xpass._report import Finding, InputError, finding

_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
# Without its byte order mark, UTF-16 shows only in the NUL that is half of its first letter.
_BY_FIRST_NUL = {0: ["utf_16_be"], 1: ["utf_16_le"]}
_TOML_PLACE = re.compile(r"\(at line (\d+), column (\d+)\)$")


class Decoded(NamedTuple):
    """A file's text, without its byte order mark, and a codec that gives this text."""

    text: str
    encoding: str

    @property
    def is_unicode(self) -> bool:
        """False for Windows-1252, as which nearly any bytes can be read."""
        return self.encoding != "cp1252"


def decode(data: bytes, file: str | None = None) -> Decoded:
    """Read UTF-8, UTF-16 or Windows-1252, or raise ``InputError``."""
    allowed = _BY_FIRST_NUL.get(data[:2].find(0), _ENCODINGS)
    # With chunks of no length, the library does not judge whether the text looks like prose. If it
    # did, it would refuse some tables with many signs, and take some in UTF-8 for Windows-1252.
    match = from_bytes(
        data, cp_isolation=allowed, steps=1, chunk_size=0, preemptive_behaviour=False
    ).best()
    if match is None:
        raise InputError(finding("table.encoding-unknown", file=file))
    text = str(match)
    if (nul := text.find("\0")) >= 0:
        raise InputError(finding("table.nul", file=file, line=text.count("\n", 0, nul) + 1))
    return Decoded(text, "utf_8_sig" if match.encoding == "utf_8" else match.encoding)


def invisible_in_toml(text: str, error: Exception, file: str | None) -> Finding | None:
    """Name the sign at which TOML was refused, if nobody could see it there."""
    if not (place := _TOML_PLACE.search(str(error))):
        return None
    line, column = map(int, place.groups())
    sign = text.split("\n")[line - 1][column - 1 : column]
    if sign.isascii() or sign.isprintable():
        return None
    name = f"U+{ord(sign):04X} {unicodedata.name(sign, '')}".strip()
    return finding("settings.invisible-sign", file=file, line=line, position=column, sign=name)
