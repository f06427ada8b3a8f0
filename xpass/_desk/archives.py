"""The files of one upload by name, with ZIP archives unpacked in memory and within limits."""

import io
import re
from collections.abc import Iterable

from xpass._desk.limits import MIB, Limits
from xpass._paths import Parts, caseless, split
from xpass._report import InputError, finding
from xpass._tables import excerpt
from xpass._zip import DAMAGE, GuardedZip, TooLargeError

_LONGEST_NAME = 500
_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]:")
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$)")


def parts_of(path: str) -> Parts:
    """Return a path as it is compared."""
    return split(caseless(path).strip().strip('"'))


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
        self.limits = limits
        self._files = self._bytes = 0

    def take(self, files: int, size: int) -> None:
        self._files += files
        self._bytes += size
        if self._files > self.limits.files or self._bytes > self.limits.upload_bytes:
            raise too_large(self.limits)


def too_large(limits: Limits) -> InputError:
    """Return the refusal of an upload past the limits."""
    size = round(limits.upload_bytes / MIB)
    return InputError(finding("desk.too-large", size=size, count=limits.files))


def _is_archive(name: str) -> bool:
    return name.lower().endswith(".zip")


def _members(name: str, data: bytes, room: _Room) -> list[tuple[str, bytes]]:
    try:
        with GuardedZip(io.BytesIO(data), room.limits.upload_bytes) as archive:
            room.take(len(archive.infolist()), archive.size)
            for inner in filter(_is_archive, archive.namelist()):
                raise InputError(finding("desk.zip-in-zip", name=excerpt(inner)))
            files = (entry for entry in archive.infolist() if not entry.filename.endswith("/"))
            return [(entry.filename, archive.read(entry)) for entry in files]
    except TooLargeError:
        raise too_large(room.limits) from None
    except DAMAGE:
        raise InputError(finding("desk.zip-unreadable", name=excerpt(name))) from None
