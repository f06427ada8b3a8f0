"""The files of one upload by name, with ZIP archives unpacked in memory and within limits."""

import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress

from xpass._desk.limits import MIB, Limits
from xpass._report import InputError, finding
from xpass._tables import excerpt

Parts = tuple[str, ...]
"""A path as its folders and name, compared as Windows would."""

_LONGEST_NAME = 500
_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]:")
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$)")
_ENTRY = b"PK\x01\x02"
_NAME_IS_UTF_8 = 0x800
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


def parts_of(path: str) -> Parts:
    """Split a path with either kind of slash. ``..`` stays only where it leads out."""
    parts: list[str] = []
    for part in re.split(r"[/\\]", unicodedata.normalize("NFC", path.strip().strip('"')).lower()):
        if part == ".." and parts and parts[-1] != "..":
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return tuple(parts)


def leads_out(path: str) -> bool:
    """Say whether a path is absolute, or climbs above where it starts."""
    return bool(_ABSOLUTE.match(path)) or ".." in parts_of(path)


def unpack(uploaded: Iterable[tuple[str, bytes]], limits: Limits) -> dict[str, bytes]:
    """Return every file by its name, without those that systems leave lying about."""
    room = _Room(limits)
    files: dict[Parts, tuple[str, bytes]] = {}
    for name, data in uploaded:
        if _is_archive(name):
            contents = _members(name, data, room)
        else:
            room.take(1, len(data))
            contents = [(name, data)]
        for path, content in contents:
            if len(path) > _LONGEST_NAME or leads_out(path) or not parts_of(path):
                raise InputError(finding("desk.bad-name", name=excerpt(path)))
            if files.setdefault(parts_of(path), (path, content))[1] != content:
                raise InputError(finding("desk.same-name", name=excerpt(path)))
    return {path: data for path, data in files.values() if not _LITTER.search(path)}


class _Room:
    """What one upload may still hold."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._files = self._bytes = 0

    def take(self, files: int, size: int) -> None:
        self._files += files
        self._bytes += size
        if self._files > self._limits.files or self._bytes > self._limits.upload_bytes:
            raise too_large(self._limits)


def too_large(limits: Limits) -> InputError:
    """Return the refusal of an upload past the limits."""
    size = round(limits.upload_bytes / MIB)
    return InputError(finding("desk.too-large", size=size, count=limits.files))


def _is_archive(name: str) -> bool:
    return name.lower().endswith(".zip")


def _members(name: str, data: bytes, room: _Room) -> list[tuple[str, bytes]]:
    room.take(data.count(_ENTRY), 0)  # before zipfile builds an object for each
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            room.take(0, sum(member.file_size for member in archive.infolist()))
            return list(_read(archive))
    except _DAMAGE:
        raise InputError(finding("desk.zip-unreadable", name=excerpt(name))) from None


def _read(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    for member in archive.infolist():
        name = _name(member)
        if name.endswith("/"):
            continue
        if _is_archive(name):
            raise InputError(finding("desk.zip-in-zip", name=excerpt(name)))
        if member.compress_type > zipfile.ZIP_DEFLATED:
            raise zipfile.BadZipFile  # the other methods unpack without bound
        with archive.open(member) as stream:
            yield name, stream.read(member.file_size + 1)  # with no size, so does this one


def _name(member: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so, and Windows in Germany writes code page 850."""
    name = member.filename.replace("\\", "/")
    if not member.flag_bits & _NAME_IS_UTF_8:
        for encoding in ("utf-8", "cp850"):
            with suppress(UnicodeError):
                return name.encode("cp437").decode(encoding)
    return name
