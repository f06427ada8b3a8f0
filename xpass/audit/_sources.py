"""A folder or a ZIP as a tree of files. No name or link may lead outside that tree.

Nothing is unpacked to disk, and a ZIP that would unpack to too much is refused before it is read.
"""

import io
import re
import stat
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO

from xpass._paths import AmbiguousError, Matcher, Parts, split
from xpass._report import InputError, finding
from xpass._zip import (
    DAMAGE,
    MAX_DIRECTORY_BYTES,
    GuardedZip,
    TooLargeError,
    UnusualEntryError,
)
from xpass.audit._findings import Collector, quotable
from xpass.audit._model import Limits, TableDescription

INDEX = "index.xml"
# A scheme or drive letter, or a leading slash.
ABSOLUTE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|/")

_SEARCH_DEPTH = 3

_Names = dict[str, "_Names"]

_HARMLESS_BYTES = 32 * 2**20
_MAX_DEPTH = 32


def path_text(parts: Parts) -> str:
    """Return a path below the root as findings show it."""
    return "/".join(parts)


def unreadable(file: str, error: OSError) -> InputError:
    """Say why the system cannot read a file."""
    return InputError(finding("audit.unreadable", file=file, reason=error.strerror or str(error)))


class FileTree(ABC):
    """The files below the root that the user gave."""

    def __init__(self, findings: Collector) -> None:
        self._findings = findings
        self._matcher = Matcher(self.names)

    @abstractmethod
    def names(self, folder: Parts) -> Collection[str]:
        """Return the names in a folder; none if it is no folder."""

    @abstractmethod
    def open(self, file: Parts) -> AbstractContextManager[IO[bytes]]:
        """Open a file, or raise an ``InputError``."""

    def indexes(self, folder: Parts = ()) -> Iterator[Parts]:
        """Find the uppermost ``index.xml`` of every branch."""
        if index := self._spelling((INDEX,), folder):
            yield index
        elif len(folder) < _SEARCH_DEPTH:
            for child in sorted(self.names(folder)):
                if not child.startswith((".", "__MACOSX")):
                    yield from self.indexes((*folder, child))

    def find(self, index: Parts, url: str) -> Parts | None:
        """Return the file that a URL in an index names, if it exists. None may lead out."""
        if ABSOLUTE.match(url.replace("\\", "/")):
            raise InputError(finding("audit.absolute-url", url=quotable(url)))
        if ".." in (wanted := split(path_text((*index[:-1], url)))):
            raise InputError(finding("audit.outside", name=quotable(url)))
        if (found := self._spelling(wanted)) is None:
            return None
        if "\\" in url:
            self._findings.add("audit.backslash", file=path_text(found), url=quotable(url))
        if found != wanted:
            self._findings.add("audit.letter-case", file=path_text(found), name=quotable(url))
        return found

    def locate(self, table: TableDescription) -> Parts:
        """Return a table's file, or raise an ``InputError`` at the table's place in its index."""
        try:
            if table.url and (path := self.find(table.index, table.url)) is not None:
                return path
            faults = [finding("audit.no-file", url=quotable(table.url))]
        except InputError as error:
            faults = list(error.report)
        raise InputError(*(f.at(file=path_text(table.index), row=table.line) for f in faults))

    def read(self, file: Parts, limit: int) -> bytes:
        """Return a small file, or one byte more than ``limit`` of a larger one."""
        with self.open(file) as stream:
            return stream.read(limit + 1)

    def _spelling(self, wanted: Parts, start: Parts = ()) -> Parts | None:
        try:
            return self._matcher.find(wanted, start)
        except AmbiguousError as error:
            names = [*map(quotable, error.names)]
            raise InputError(finding("intake.file-ambiguous", names=names)) from None


def open_tree(path: Path, stack: ExitStack, limits: Limits, findings: Collector) -> FileTree:
    """Open a folder, the folder of an ``index.xml``, or a ZIP."""
    if path.is_dir():
        return Folder(path, findings)
    if not path.is_file():
        raise InputError(finding("audit.not-a-carrier", file=str(path)))
    if path.name.lower() == INDEX:
        return Folder(path.parent, findings)
    return Archive(path, stack, limits, findings)


class Folder(FileTree):
    """A folder on disk. A link is followed only if it stays inside."""

    def __init__(self, root: Path, findings: Collector) -> None:
        super().__init__(findings)
        self._root = root.resolve()
        self._listings: dict[Path, frozenset[str]] = {}

    def names(self, folder: Parts) -> Collection[str]:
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

    def indexes(self, folder: Parts = ()) -> Iterator[Parts]:
        if not self._root.joinpath(*folder).is_symlink():
            yield from super().indexes(folder)

    @contextmanager
    def open(self, file: Parts) -> Iterator[IO[bytes]]:
        try:
            # This is checked first, since opening a pipe or a device may never return.
            if not self._root.joinpath(*file).is_file():
                raise InputError(finding("audit.not-a-file", file=path_text(file)))
            with self._inside(file).open("rb") as stream:
                yield stream
        except OSError as error:
            raise unreadable(path_text(file), error) from None

    def _inside(self, parts: Parts) -> Path:
        real = self._root.joinpath(*parts).resolve()
        if not real.is_relative_to(self._root):
            raise InputError(finding("audit.outside", name=quotable(path_text(parts))))
        return real


class Archive(FileTree):
    """The entries of a ZIP, which stays open as long as ``stack``."""

    def __init__(self, path: Path, stack: ExitStack, limits: Limits, findings: Collector) -> None:
        super().__init__(findings)
        limit = max(_HARMLESS_BYTES, path.stat().st_size * limits.zip_ratio)
        limit = min(limit, limits.unpacked_bytes)
        stream = stack.enter_context(io.FileIO(path))
        try:
            self._zip = stack.enter_context(GuardedZip(stream, limit))
        except TooLargeError as error:
            if error.size is None:
                raise InputError(finding("audit.zip-entries", limit=MAX_DIRECTORY_BYTES)) from None
            bomb = finding("audit.zip-bomb", file=str(path), size=error.size, limit=limit)
            raise InputError(bomb) from None
        except DAMAGE:
            raise InputError(finding("audit.not-a-carrier", file=str(path))) from None
        self._tree: _Names = {}
        self._entries: dict[Parts, zipfile.ZipInfo] = {}
        for entry in self._zip.infolist():
            self._enter(entry)

    def _enter(self, entry: zipfile.ZipInfo) -> None:
        name = entry.filename
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        if ABSOLUTE.match(name) or ".." in parts or stat.S_ISLNK(entry.external_attr >> 16):
            self._findings.add("audit.outside", name=quotable(name))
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
            raise InputError(finding("audit.not-a-file", file=path_text(file)))
        try:
            with self._zip.open(entry) as stream:
                yield stream
        except UnusualEntryError:
            raise InputError(finding("audit.zip-method", file=path_text(file))) from None
        except DAMAGE as error:
            damaged = finding("audit.unreadable", file=path_text(file), reason=quotable(str(error)))
            raise InputError(damaged) from None
