"""A folder or a ZIP as a tree of files. No name or link may lead outside that tree.

Nothing is unpacked to disk, and a ZIP that would unpack to too much is refused before it is read.
"""

import io
import re
import stat
import unicodedata
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from xpass._report import InputError, finding
from xpass.audit._findings import Collector, quotable
from xpass.audit._model import Limits

PathParts = tuple[str, ...]

INDEX = "index.xml"
# A scheme or drive letter, or a leading slash.
ABSOLUTE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|/")

_SEARCH_DEPTH = 3

_Names = dict[str, "_Names"]

_HARMLESS_BYTES = 32 * 2**20
_DIRECTORY_BYTES = 4 * 2**20
_MAX_DEPTH = 32
_ENCRYPTED, _UTF8_NAMES = 0x1, 0x800
# zipfile unpacks the other methods without a bound on one step's output.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)


def path_text(parts: PathParts) -> str:
    """Return a path below the root as findings show it."""
    return "/".join(parts)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class FileTree(ABC):
    """The files below the root that the user gave."""

    def __init__(self) -> None:
        self._spellings: dict[PathParts, dict[str, str]] = {}

    @abstractmethod
    def names(self, folder: PathParts) -> Collection[str]:
        """Return the names in a folder; none if it is no folder."""

    @abstractmethod
    def open(self, file: PathParts) -> AbstractContextManager[IO[bytes]]:
        """Open a file, or raise an ``InputError``."""

    def indexes(self, folder: PathParts = ()) -> Iterator[PathParts]:
        """Find the uppermost ``index.xml`` of every branch."""
        if name := self._spelling(folder, INDEX):
            yield (*folder, name)
        elif len(folder) < _SEARCH_DEPTH:
            for child in sorted(self.names(folder)):
                if not child.startswith((".", "__MACOSX")):
                    yield from self.indexes((*folder, child))

    def find(self, folder: PathParts, url: str, findings: Collector) -> PathParts | None:
        """Return the file that a URL names, if it exists. One that leads out is refused."""
        wanted = _resolved(folder, url)
        found: PathParts = ()
        for name in wanted:
            if (spelling := self._spelling(found, name)) is None:
                return None
            found = (*found, spelling)
        if "\\" in url:
            findings.add("audit.backslash", file=path_text(found), url=quotable(url))
        if found != wanted:
            findings.add("audit.letter-case", file=path_text(found), name=quotable(url))
        return found

    def read(self, file: PathParts, limit: int) -> bytes:
        """Return a small file, or one byte more than ``limit`` of a larger one."""
        with self.open(file) as stream:
            return stream.read(limit + 1)

    def _spelling(self, folder: PathParts, name: str) -> str | None:
        names = self.names(folder)
        if name in names:
            return name
        if folder not in self._spellings:
            self._spellings[folder] = {_folded(other): other for other in sorted(names)}
        return self._spellings[folder].get(_folded(name))


def _resolved(folder: PathParts, url: str) -> PathParts:
    path = url.replace("\\", "/")
    if ABSOLUTE.match(path):
        raise InputError(finding("audit.absolute-url", url=quotable(url)))
    parts = list(folder)
    for part in path.split("/"):
        if part == "..":
            if not parts:
                raise InputError(finding("audit.outside", name=quotable(url)))
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return tuple(parts)


class Folder(FileTree):
    """A folder on disk. A link is followed only if it stays inside."""

    def __init__(self, root: Path) -> None:
        super().__init__()
        self._root = root.resolve()
        self._listings: dict[Path, frozenset[str]] = {}

    def names(self, folder: PathParts) -> Collection[str]:
        path = self._root.joinpath(*folder)
        try:
            if not path.is_dir():
                return ()
            real = self._inside(folder)
            if real not in self._listings:
                self._listings[real] = frozenset(child.name for child in real.iterdir())
        except PermissionError:  # A volume has unreadable folders, such as lost+found.
            return ()
        return self._listings[real]

    def indexes(self, folder: PathParts = ()) -> Iterator[PathParts]:
        if not self._root.joinpath(*folder).is_symlink():
            yield from super().indexes(folder)

    @contextmanager
    def open(self, file: PathParts) -> Iterator[IO[bytes]]:
        try:
            # This is checked first, since opening a pipe or a device may never return.
            if not self._root.joinpath(*file).is_file():
                raise InputError(finding("audit.not-a-file", file=path_text(file)))
            with self._inside(file).open("rb") as stream:
                yield stream
        except OSError as error:
            reason = error.strerror or str(error)
            raise InputError(
                finding("audit.unreadable", file=path_text(file), reason=reason)
            ) from None

    def _inside(self, parts: PathParts) -> Path:
        real = self._root.joinpath(*parts).resolve()
        if not real.is_relative_to(self._root):
            raise InputError(finding("audit.outside", name=quotable(path_text(parts))))
        return real


class _BoundedReader(io.BufferedReader):
    """Bounds the ZIP's directory, which zipfile reads in one piece and keeps in memory."""

    opening = True

    def read(self, size: int | None = -1, /) -> bytes:
        if self.opening and (size or 0) > _DIRECTORY_BYTES:
            raise InputError(finding("audit.zip-entries", limit=_DIRECTORY_BYTES))
        return super().read(size)


class Archive(FileTree):
    """The entries of a ZIP, which stays open as long as ``stack``."""

    def __init__(self, path: Path, stack: ExitStack, limits: Limits, findings: Collector) -> None:
        super().__init__()
        stream = stack.enter_context(_BoundedReader(io.FileIO(path)))
        try:
            self._zip = stack.enter_context(zipfile.ZipFile(stream))
        except _DAMAGE:
            raise InputError(finding("audit.not-a-carrier", file=str(path))) from None
        stream.opening = False
        size = sum(entry.file_size for entry in self._zip.infolist())
        limit = max(_HARMLESS_BYTES, path.stat().st_size * limits.zip_ratio)
        if size > (limit := min(limit, limits.unpacked_bytes)):
            raise InputError(finding("audit.zip-bomb", file=str(path), size=size, limit=limit))
        self._tree: _Names = {}
        self._entries: dict[PathParts, zipfile.ZipInfo] = {}
        for entry in self._zip.infolist():
            self._enter(entry, findings)

    def _enter(self, entry: zipfile.ZipInfo, findings: Collector) -> None:
        name = _name(entry)
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        if ABSOLUTE.match(name) or ".." in parts or stat.S_ISLNK(entry.external_attr >> 16):
            findings.add("audit.outside", name=quotable(name))
        elif parts in self._entries:
            # Programs differ in which of the two they unpack, so neither can be trusted.
            raise InputError(finding("audit.zip-twice", file=name))
        elif not name.endswith("/") and len(parts) <= _MAX_DEPTH:
            self._entries[parts] = entry
            tree = self._tree
            for part in parts:
                tree = tree.setdefault(part, {})

    def names(self, folder: PathParts) -> Collection[str]:
        tree = self._tree
        for part in folder:
            tree = tree[part]
        return tree

    @contextmanager
    def open(self, file: PathParts) -> Iterator[IO[bytes]]:
        entry = self._entries.get(file)
        if entry is None:
            raise InputError(finding("audit.not-a-file", file=path_text(file)))
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _METHODS:
            raise InputError(finding("audit.zip-method", file=path_text(file)))
        try:
            with self._zip.open(entry) as stream:
                yield stream
        except _DAMAGE as error:
            damaged = finding("audit.unreadable", file=path_text(file), reason=quotable(str(error)))
            raise InputError(damaged) from None


def _name(entry: zipfile.ZipInfo) -> str:
    name = entry.filename.replace("\\", "/")
    if not entry.flag_bits & _UTF8_NAMES:
        with suppress(UnicodeError):  # macOS and Linux write UTF-8 without saying so
            return name.encode("cp437").decode("utf-8")
    return name
