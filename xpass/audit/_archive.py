"""A carrier in a ZIP. Nothing is unpacked to disk, and a bomb is refused before it is read."""

import io
import stat
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from xpass._report import InputError, finding
from xpass.audit._findings import Findings, shown
from xpass.audit._model import Limits
from xpass.audit._sources import ABSOLUTE, Parts, Source, joined

_Tree = dict[str, "_Tree"]

_HARMLESS_BYTES = 32 * 2**20
_DIRECTORY_BYTES = 4 * 2**20
_MAX_DEPTH = 32
_ENCRYPTED, _UTF8_NAMES = 0x1, 0x800
# zipfile unpacks the other methods without a bound on one step's output.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)


class _Guarded(io.BufferedReader):
    """Bounds the ZIP's directory, which zipfile reads in one piece and keeps in memory."""

    opening = True

    def read(self, size: int | None = -1, /) -> bytes:
        if self.opening and (size or 0) > _DIRECTORY_BYTES:
            raise InputError(finding("audit.zip-entries", limit=_DIRECTORY_BYTES))
        return super().read(size)


class Archive(Source):
    """The entries of a ZIP, which stays open as long as ``stack``."""

    def __init__(self, path: Path, stack: ExitStack, limits: Limits, findings: Findings) -> None:
        super().__init__()
        stream = stack.enter_context(_Guarded(io.FileIO(path)))
        try:
            self._zip = stack.enter_context(zipfile.ZipFile(stream))
        except _DAMAGE:
            raise InputError(finding("audit.not-a-carrier", file=str(path))) from None
        stream.opening = False
        size = sum(entry.file_size for entry in self._zip.infolist())
        limit = max(_HARMLESS_BYTES, path.stat().st_size * limits.zip_ratio)
        if size > (limit := min(limit, limits.unpacked_bytes)):
            raise InputError(finding("audit.zip-bomb", file=str(path), size=size, limit=limit))
        self._tree: _Tree = {}
        self._entries: dict[Parts, zipfile.ZipInfo] = {}
        for entry in self._zip.infolist():
            self._enter(entry, findings)

    def _enter(self, entry: zipfile.ZipInfo, findings: Findings) -> None:
        name = _name(entry)
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        if ABSOLUTE.match(name) or ".." in parts or stat.S_ISLNK(entry.external_attr >> 16):
            findings.add("audit.outside", name=shown(name))
        elif parts in self._entries:
            # Programs differ in which of the two they unpack, so neither can be trusted.
            raise InputError(finding("audit.zip-twice", file=name))
        elif not name.endswith("/") and len(parts) <= _MAX_DEPTH:
            self._entries[parts] = entry
            tree = self._tree
            for part in parts:
                tree = tree.setdefault(part, {})

    def names(self, folder: Parts) -> Collection[str]:
        tree = self._tree
        for part in folder:
            tree = tree[part]
        return tree

    @contextmanager
    def open(self, file: Parts) -> Iterator[IO[bytes]]:
        entry = self._entries.get(file)
        if entry is None:
            raise InputError(finding("audit.not-a-file", file=joined(file)))
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _METHODS:
            raise InputError(finding("audit.zip-method", file=joined(file)))
        try:
            with self._zip.open(entry) as stream:
                yield stream
        except _DAMAGE as error:
            damaged = finding("audit.unreadable", file=joined(file), reason=shown(str(error)))
            raise InputError(damaged) from None


def _name(entry: zipfile.ZipInfo) -> str:
    name = entry.filename.replace("\\", "/")
    if not entry.flag_bits & _UTF8_NAMES:
        with suppress(UnicodeError):  # macOS and Linux write UTF-8 without saying so
            return name.encode("cp437").decode("utf-8")
    return name
