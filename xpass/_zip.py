"""The one guard for ZIP archives from outside. Nothing is unpacked before its size is known."""

import io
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
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class TooLargeError(Exception):
    """The archive would unpack to ``size`` bytes. With no size, its list of entries is too long."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size


class UnusualEntryError(zipfile.BadZipFile):
    """An entry is encrypted, or packed by a method that zipfile unpacks without a bound."""


class GuardedZip(zipfile.ZipFile):
    """An archive to read, whose entries together unpack to ``max_bytes`` at most."""

    def __init__(self, stream: io.BytesIO | io.FileIO, max_bytes: int) -> None:
        bounded = _BoundedWhileOpening(stream)
        super().__init__(bounded)
        bounded.opening = False
        self.size = sum(entry.file_size for entry in self.infolist())
        if self.size > max_bytes:
            raise TooLargeError(self.size)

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


def entry_name(entry: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so, and Windows in Germany writes code page 850."""
    name = entry.filename.replace("\\", "/")
    if not entry.flag_bits & _UTF8_NAME:
        for encoding in ("utf-8", "cp850"):
            with suppress(UnicodeError):
                return name.encode("cp437").decode(encoding)
    return name
