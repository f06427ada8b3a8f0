"""The one guard for ZIP archives from outside. Nothing is unpacked before its size is known."""

import io
import struct
import zipfile
import zlib
from contextlib import suppress
from typing import IO, Any, Literal

MAX_DIRECTORY_BYTES = 4 * 2**20
"""The size of the list of entries, which zipfile reads in one piece and keeps in memory."""

DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError,
)  # fmt: skip
"""What opening or reading a damaged, encrypted or unusual archive raises."""

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_UNICODE_PATH = 0x7075
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class TooLargeError(Exception):
    """The archive would unpack to ``size`` bytes. With no size, its list of entries is too long."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size


class UnusualEntryError(zipfile.BadZipFile):
    """An entry is encrypted, or packed by a method that zipfile unpacks without a bound."""


class GuardedZip(zipfile.ZipFile):
    """An archive to read, whose entries together unpack to ``max_bytes`` at most.

    Each entry's ``filename`` is its true name, with forward slashes.
    """

    def __init__(self, stream: io.BytesIO | io.FileIO, max_bytes: int) -> None:
        bounded = _BoundedWhileOpening(stream)
        super().__init__(bounded)
        bounded.opening = False
        self.size = sum(entry.file_size for entry in self.infolist())
        if self.size > max_bytes:
            raise TooLargeError(self.size)
        for entry in self.infolist():
            entry.filename = _true_name(entry).partition("\0")[0].replace("\\", "/")
        self.NameToInfo = {entry.filename: entry for entry in self.infolist()}

    def open(
        self, name: str | zipfile.ZipInfo, mode: Literal["r", "w"] = "r", *more: Any, **named: Any
    ) -> IO[bytes]:
        """Open an entry, to be read in pieces."""
        entry = self.entry(name)
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _BOUNDED_METHODS:
            raise UnusualEntryError
        return super().open(entry, mode, *more, **named)

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        """Return an entry. zipfile's own ``read`` would unpack more than the entry declares."""
        with self.open(name, "r", pwd) as stream:
            return stream.read(self.entry(name).file_size + 1)

    def entry(self, name: str | zipfile.ZipInfo) -> zipfile.ZipInfo:
        """Return what the archive declares of an entry."""
        return self.getinfo(name) if isinstance(name, str) else name


class _BoundedWhileOpening(io.BufferedReader):
    opening = True

    def read(self, size: int | None = -1, /) -> bytes:
        if self.opening and (size or 0) > MAX_DIRECTORY_BYTES:
            raise TooLargeError
        return super().read(size)


def _true_name(entry: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so, and Windows in Germany writes code page 850."""
    written = entry.orig_filename.encode("utf-8" if entry.flag_bits & _UTF8_NAME else "cp437")
    if name := _unicode_path(entry.extra, written):
        return name.decode()
    with suppress(UnicodeError):
        return written.decode()
    return written.decode("cp850")


def _unicode_path(extra: bytes, written: bytes) -> bytes:
    """Return the name in a Unicode Path field, which zipfile reads only from Python 3.12 on.

    The field counts only with version 1 and the checksum of the name as it is written, since a
    program may have renamed the entry and kept the field.
    """
    start, at = struct.pack("<BL", 1, zlib.crc32(written)), 0
    while at + 4 <= len(extra):
        kind, size = struct.unpack_from("<HH", extra, at)
        field, at = extra[at + 4 : at + 4 + size], at + 4 + size
        if kind == _UNICODE_PATH and field.startswith(start):
            return field.removeprefix(start)
    return b""
