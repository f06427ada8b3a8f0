"""Reads the images and quality files of a cell: given as bytes, in Base64, or by their paths."""

import binascii
import os
import re
import stat
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from xpass._intake.values import MAX_CHARACTERS, read_key
from xpass._paths import AmbiguousError, Matcher, Parts, visible
from xpass._report import InputError, finding
from xpass._tables import excerpt

ReadFile = Callable[[str], bytes]
"""Returns the bytes at a path, or raises ``InputError`` or ``OSError``."""

MAX_FILE_BYTES = 2**20
MAX_QUALITY_FILES = 10

_READING = os.O_RDONLY | getattr(os, "O_BINARY", 0)
_ON_WINDOWS_ONLY = re.compile(r"[A-Za-z]:/|//")
_DATA_URL = re.compile(r"data:[\w/.+-]{0,100};base64,")
_URL_SAFE = bytes.maketrans(b"-_", b"+/")
_LONGEST_NAME = 255
# No path has so long a run of Base64's signs that also starts as one of our formats does: JPEG,
# JPEG 2000, its code stream, WSQ, the two data groups, XML and PNG.
_ENCODED_FILE = re.compile(
    r"\s*(data:[^,]{0,100},|(/9j/|_9j_|AAAADGpQ|[/_]0[/_+-]{1,2}U|[/_]6D|Y4[IM]|dY[IM]|PD94|PHhp|iVBOR)"
    r"[A-Za-z0-9+/_-]{56})"
)


@dataclass(slots=True)
class Attachment:
    """The bytes of one file in a cell. With a ``path`` they can be read again."""

    data: bytes = field(repr=False)
    name: str = field(default="", repr=False)
    path: str | None = field(default=None, repr=False)
    digest: str | None = None
    """Set if the digest is known already."""


@dataclass(frozen=True, slots=True)
class Inline:
    """A cell that must hold its files itself. A path in it is a fault, and is never opened."""

    cell: object = field(repr=False)


def read_attachment(cell: object, read_file: ReadFile | None) -> Attachment:
    """Return the one file of a cell, or raise ``InputError``. No ``read_file`` means no paths."""
    if isinstance(cell, str):
        return _at_path(cell, read_file)
    if isinstance(cell, Attachment):
        return cell
    if isinstance(cell, bytes | bytearray | memoryview):
        refuse_if_too_large(len(cell))
        return Attachment(bytes(cell))
    if isinstance(cell, Mapping):
        name = cell.get("name") or ""
        if not cell.keys() <= {"base64", "name"} or not isinstance(name, str):
            raise InputError(finding("intake.file-object"))
        data = decode_base64(cell.get("base64"))
        return Attachment(data, name[-_LONGEST_NAME:])
    return _at_path(cell, read_file)


def read_attachments(cell: object, read_file: ReadFile | None) -> list[Attachment]:
    """Return the files of a cell that may hold several: as a list, or a path on each line."""
    if isinstance(cell, str) and ("\n" in cell or "\r" in cell):
        _refuse_encoded(cell)
        cell = [line for line in cell.splitlines() if line.strip()]
    if not isinstance(cell, list | tuple):
        return [read_attachment(cell, read_file)]
    if len(cell) > MAX_QUALITY_FILES:
        raise InputError(finding("intake.too-many-files", count=len(cell), limit=MAX_QUALITY_FILES))
    return [read_attachment(one, read_file) for one in cell]


def decode_base64(text: object) -> bytes:
    """Decode Base64 in either alphabet, with or without padding, line breaks or ``data:`` URL."""
    if not isinstance(text, str):
        raise InputError(finding("intake.file-object"))
    if len(text) > 2 * MAX_FILE_BYTES:
        refuse_if_too_large(len(text) * 3 // 4)
    start = url.end() if (url := _DATA_URL.match(text)) else 0
    try:
        signs = text[start:].encode("ascii").translate(_URL_SAFE, b" \t\r\n").rstrip(b"=")
        data = binascii.a2b_base64(signs + b"=" * (-len(signs) % 4), strict_mode=True)
    except ValueError:
        raise InputError(finding("intake.base64")) from None
    refuse_if_too_large(len(data))
    return data


def read_path(path: str, read_file: ReadFile) -> bytes:
    """Return the bytes at a path, or raise ``InputError`` with the reason."""
    try:
        data = read_file(path)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(finding("intake.file-not-found", path=shown_path(path))) from None
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or type(error).__name__
        raise InputError(
            finding("intake.file-unreadable", path=shown_path(path), reason=reason)
        ) from None
    refuse_if_too_large(len(data))
    return data


def _at_path(cell: object, read_file: ReadFile | None) -> Attachment:
    if read_file is None:
        raise InputError(finding("intake.path-not-allowed"))
    if isinstance(cell, str) and len(cell) > MAX_CHARACTERS:
        _refuse_encoded(cell)
    path = os.fsdecode(cell) if isinstance(cell, os.PathLike) else read_key(cell)
    path = path.strip('"')  # Windows adds them in "Copy as path"
    try:
        data = read_path(path, read_file)
    except InputError:
        _refuse_encoded(path)
        raise
    return Attachment(data, file_name(path), path)


def file_name(path: str) -> str:
    """Return a path's last part, whichever system wrote it."""
    return path.replace("\\", "/").rpartition("/")[2][-_LONGEST_NAME:]


def _refuse_encoded(text: str) -> None:
    """A finding on a path quotes it, which must not happen to an image in Base64."""
    if _ENCODED_FILE.match(text):
        raise InputError(finding("intake.bare-base64")) from None


def refuse_if_too_large(size: int) -> None:
    """Raise ``InputError`` for an image or quality file past the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(finding("intake.file-too-large", size=size, limit=MAX_FILE_BYTES))


def shown_path(path: str) -> str:
    """Return a path for a message. A long one is cut at its start, to keep the file's name."""
    path = visible(path)
    return excerpt(path if len(path) <= 60 else f"…{path[-59:]}")


class Folder:
    """The folder that relative paths start from."""

    def __init__(self, folder: Path) -> None:
        self._folder = os.fspath(folder.absolute())
        self._matcher = Matcher(self._names)

    def read(self, path: str) -> bytes:
        """Return a file's bytes, or raise ``InputError`` or ``OSError``."""
        if "\0" in path:
            raise FileNotFoundError(path)
        try:
            # pathlib would cost more here than reading the file does.
            return _read(os.path.join(self._folder, path))  # noqa: PTH118
        except (FileNotFoundError, NotADirectoryError):
            return _read(os.fspath(self._find(path)))

    def _find(self, typed: str) -> Path:
        """Find a file as Windows would: with backslashes, and in any letter case."""
        path = Path(visible(typed).strip('"').replace("\\", "/"))
        if os.name != "nt" and _ON_WINDOWS_ONLY.match(path.as_posix()):
            raise InputError(finding("intake.file-on-windows", path=shown_path(typed)))
        # A folder that exists as typed need not be listed, which may be forbidden.
        start = next((one for one in path.parents if Path(self._folder, one).exists()), Path())
        try:
            found = self._matcher.find(path.parts[len(start.parts) :], start.parts)
        except AmbiguousError as error:
            names = [*map(excerpt, error.names)]
            raise InputError(finding("intake.file-ambiguous", names=names)) from None
        if found is None:
            raise FileNotFoundError(typed)
        return Path(self._folder, *found)

    def _names(self, folder: Parts) -> list[str]:
        return [entry.name for entry in Path(self._folder, *folder).iterdir()]


def _read(path: str) -> bytes:
    status = os.stat(path)  # noqa: PTH116
    if not stat.S_ISREG(status.st_mode):
        raise InputError(finding("intake.not-a-file", path=shown_path(path)))
    refuse_if_too_large(status.st_size)
    descriptor = os.open(path, _READING)  # a file object would cost as much as the reading
    try:
        data = os.read(descriptor, status.st_size + 1)
    finally:
        os.close(descriptor)
    if len(data) != status.st_size:
        raise InputError(finding("intake.file-changed"))
    return data
