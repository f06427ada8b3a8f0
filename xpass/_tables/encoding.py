"""Finds the encoding of a text file, and refuses to guess where a name could change."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

from xpass._tables.model import Source, excerpt

_CHUNK = 2**18
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # starts like the mark of UTF-16, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Latin letters and punctuation in UTF-8. As Windows-1252 these pairs spell no word.
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xc8\xcc][\x80-\xbf]|\xe1[\xb8-\xbb][\x80-\xbf]|\xe2\x80")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,60}")
_GERMAN_LETTER = re.compile(r"(?<![aeiou])[äöü](?![aio])|(?<=[aeiouäöü])ß(?![nrsz])|(?<=.)é")
_OTHER_WESTERN = {"cp850": "CP850 (MS-DOS)", "mac-roman": "Mac Roman"}
_MAX_WORDS = 10_000


@dataclass(frozen=True)
class TextFile:
    """What one pass over the whole file has shown."""

    encoding: str

    @property
    def is_unicode(self) -> bool:
        """False for a code page, which a file cannot state."""
        return self.encoding.startswith("utf")


class _UndecodableError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def scan_text(source: Source) -> TextFile:
    """Return an encoding in which the whole file can be read, or raise ``InputError``."""
    with source.open() as stream:
        encoding = _evident_encoding(stream.read(1024))
    try:
        _decode_all(source, encoding or "utf-8")
    except _UndecodableError as error:
        if encoding is not None:
            name = encoding.removesuffix("-sig").upper()
            raise source.refusal("table.encoding-broken", line=error.line, encoding=name) from None
        return _as_windows_1252(source, error.line)
    return TextFile(encoding or "utf-8")


def open_text(source: Source, text: TextFile) -> io.TextIOWrapper:
    """Open the file as text, with its line ends as they are."""
    return io.TextIOWrapper(source.open(), encoding=text.encoding, newline="")


def _evident_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _chunks(source: Source) -> Iterator[bytes]:
    """Yield the file in pieces that end with a line, so that no word is cut."""
    with source.open() as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk + stream.readline(_CHUNK)


def _decode_all(source: Source, encoding: str) -> None:
    """Raise at the first line that cannot be decoded or holds a NUL."""
    decoder = codecs.getincrementaldecoder(encoding)()
    lines = 0
    try:
        for chunk in _chunks(source):
            characters = decoder.decode(chunk)
            if "\0" in characters:
                line = lines + _line_ends(characters.partition("\0")[0]) + 1
                raise source.refusal("table.nul", line=line)
            lines += _line_ends(characters)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(error.encoding, "replace")
        raise _UndecodableError(lines + _line_ends(before) + 1) from None


def _line_ends(characters: str) -> int:
    return characters.count("\n") or characters.count("\r")


def _as_windows_1252(source: Source, first_line: int) -> TextFile:
    """Accept Windows-1252 only if the words fit it, since any bytes decode in a code page."""
    _decode_all(source, "latin-1")  # Any byte decodes, so this only refuses a NUL.
    words: dict[bytes, None] = {}
    for chunk in _chunks(source):
        if _UTF8_LETTER.search(chunk):
            raise source.refusal("table.encoding-mixed", line=first_line)
        if len(words) < _MAX_WORDS:
            words.update((word, None) for word in _WORD.findall(chunk) if not word.isascii())
    german = _german_words(words, "cp1252")
    for encoding, name in _OTHER_WESTERN.items():
        if len(others := _german_words(words, encoding)) > len(german):
            raise source.refusal(
                "table.encoding-other",
                encoding=name,
                there=excerpt(others[0].decode(encoding)),
                here=excerpt(others[0].decode("cp1252", "replace")),
            )
    try:
        _decode_all(source, "cp1252")
    except _UndecodableError as error:
        raise source.refusal("table.encoding-unknown", line=error.line) from None
    return TextFile("cp1252")


def _german_words(words: dict[bytes, None], encoding: str) -> list[bytes]:
    return [word for word in words if _looks_german(word.decode(encoding, "replace"))]


def _looks_german(word: str) -> bool:
    cased = word.replace("ß", "")
    return (
        len(word) > 2
        and (cased.istitle() or cased.isupper() or cased.islower())
        and _GERMAN_LETTER.sub("", word.lower()).isascii()
    )


def decode_settings(data: bytes) -> str:
    """Read a settings file in any encoding that Notepad saves. The last resort is Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
