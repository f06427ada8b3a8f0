"""Turns a data file's bytes into text, piece by piece."""

import codecs
import re
from collections.abc import Iterator, Mapping
from typing import IO

from xpass._report import InputError, finding
from xpass.audit._findings import Findings
from xpass.audit._layout import Layout
from xpass.audit._model import Limits

CODE_PAGES = {
    "ANSI": "cp1252",
    "Macintosh": "mac-roman",
    "OEM": "cp850",
    "UTF16": "utf-16-le",
    "UTF7": "utf-7",
    "UTF8": "utf-8",
}
# An undecodable byte becomes half a surrogate pair, which no sound text holds. So the record
# that it is in can be named later.
UNDECODED = re.compile("[\ud800-\udfff]")

_MARK_UNDECODED = "xpass.audit.mark"
_CHUNK = 2**16
_BOMS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def _mark(error: UnicodeError) -> tuple[str, int]:
    return "\udfff", getattr(error, "end", 0)


codecs.register_error(_MARK_UNDECODED, _mark)


def choose_code_pages(overrides: Mapping[str, str] | None) -> Mapping[str, str]:
    """Return the encoding of each code page, with the user's own choices."""
    chosen = dict(CODE_PAGES)
    pages = {name.upper(): name for name in CODE_PAGES}
    for page, encoding in (overrides or {}).items():
        try:
            b"\0\0\0\0".decode(encoding, _MARK_UNDECODED)  # refuses codecs that are not for text
            chosen[pages[page.upper()]] = codecs.lookup(encoding).name
        except (LookupError, ValueError):
            unknown = finding("audit.code-page", page=page, encoding=encoding, known=[*CODE_PAGES])
            raise InputError(unknown) from None
    return chosen


class Decoder:
    """The text of one file, after the bytes to skip and without a byte order mark."""

    def __init__(
        self, stream: IO[bytes], layout: Layout, encoding: str, file: str, findings: Findings
    ) -> None:
        self._stream = stream
        self._file = file
        self.skipped_lines = 0
        start = stream.read(_CHUNK)
        self._head = self._skip(start, layout.skip_bytes, findings)
        marked = _marked_encoding(start) or _marked_encoding(self._head)
        self._encoding = marked or encoding
        if marked and marked.removesuffix("-le").removesuffix("-be") not in encoding:
            findings.add("audit.other-bom", file=file, page=layout.code_page, found=marked)
        elif not self._encoding.startswith("utf") and _looks_like_utf8(self._head):
            findings.add("audit.looks-like-utf8", file=file, page=layout.code_page)

    def pieces(self, limits: Limits) -> Iterator[str]:
        """Yield the text in pieces of any length."""
        decoder = codecs.getincrementaldecoder(self._encoding)(_MARK_UNDECODED)
        yield decoder.decode(self._head).removeprefix("\ufeff")
        while chunk := self._stream.read(_CHUNK):
            yield decoder.decode(chunk)
            # UTF-7 holds back a whole run of encoded characters, at under six bytes each.
            if len(decoder.getstate()[0]) > 6 * limits.record_length:
                limit = limits.record_length
                raise InputError(finding("audit.long-record", file=self._file, limit=limit))
        yield decoder.decode(b"", final=True)

    def _skip(self, chunk: bytes, count: int, findings: Findings) -> bytes:
        is_empty = not chunk
        while chunk and count > len(chunk):
            self.skipped_lines += chunk.count(b"\n")
            count -= len(chunk)
            chunk = self._stream.read(_CHUNK)
        if count > len(chunk) and not is_empty:
            findings.add("audit.all-skipped", file=self._file)
        self.skipped_lines += chunk.count(b"\n", 0, count)
        return chunk[count:] + self._stream.read(_CHUNK)


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for bom, encoding in _BOMS.items() if data.startswith(bom)), None)


def _looks_like_utf8(data: bytes) -> bool:
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(data).isascii()
    except UnicodeDecodeError:
        return False
