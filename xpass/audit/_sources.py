"""A folder or a ZIP as a tree of files that nothing leads out of."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

from xpass._report import InputError, finding
from xpass.audit._findings import Findings, shown

Parts = tuple[str, ...]

INDEX = "index.xml"
# A scheme or drive letter, or a leading slash.
ABSOLUTE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|/")

_SEARCH_DEPTH = 3


def joined(parts: Parts) -> str:
    """Return a path below the root as findings show it."""
    return "/".join(parts)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Source(ABC):
    """The files below the root that the user gave."""

    def __init__(self) -> None:
        self._spellings: dict[Parts, dict[str, str]] = {}

    @abstractmethod
    def names(self, folder: Parts) -> Collection[str]:
        """Return the names in a folder; none if it is no folder."""

    @abstractmethod
    def open(self, file: Parts) -> AbstractContextManager[IO[bytes]]:
        """Open a file, or raise an ``InputError``."""

    def indexes(self, folder: Parts = ()) -> Iterator[Parts]:
        """Find the uppermost ``index.xml`` of every branch."""
        if name := self._spelling(folder, INDEX):
            yield (*folder, name)
        elif len(folder) < _SEARCH_DEPTH:
            for child in sorted(self.names(folder)):
                if not child.startswith((".", "__MACOSX")):
                    yield from self.indexes((*folder, child))

    def find(self, folder: Parts, url: str, findings: Findings) -> Parts | None:
        """Return the file that a URL names, if it exists. One that leads out is refused."""
        wanted = _resolved(folder, url)
        found: Parts = ()
        for name in wanted:
            if (spelling := self._spelling(found, name)) is None:
                return None
            found = (*found, spelling)
        if "\\" in url:
            findings.add("audit.backslash", file=joined(found), url=shown(url))
        if found != wanted:
            findings.add("audit.letter-case", file=joined(found), name=shown(url))
        return found

    def read(self, file: Parts, limit: int) -> bytes:
        """Return a small file, or one byte more than ``limit`` of a larger one."""
        with self.open(file) as stream:
            return stream.read(limit + 1)

    def _spelling(self, folder: Parts, name: str) -> str | None:
        names = self.names(folder)
        if name in names:
            return name
        if folder not in self._spellings:
            self._spellings[folder] = {_folded(other): other for other in sorted(names)}
        return self._spellings[folder].get(_folded(name))


def _resolved(folder: Parts, url: str) -> Parts:
    path = url.replace("\\", "/")
    if ABSOLUTE.match(path):
        raise InputError(finding("audit.absolute-url", url=shown(url)))
    parts = list(folder)
    for part in path.split("/"):
        if part == "..":
            if not parts:
                raise InputError(finding("audit.outside", name=shown(url)))
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return tuple(parts)


class Folder(Source):
    """A folder on disk. A link is followed only if it stays inside."""

    def __init__(self, root: Path) -> None:
        super().__init__()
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
        except PermissionError:  # a volume's own folders, such as lost+found
            return ()
        return self._listings[real]

    def indexes(self, folder: Parts = ()) -> Iterator[Parts]:
        if not self._root.joinpath(*folder).is_symlink():
            yield from super().indexes(folder)

    @contextmanager
    def open(self, file: Parts) -> Iterator[IO[bytes]]:
        try:
            # Asked first, since opening a pipe or a device may never return.
            if not self._root.joinpath(*file).is_file():
                raise InputError(finding("audit.not-a-file", file=joined(file)))
            with self._inside(file).open("rb") as stream:
                yield stream
        except OSError as error:
            reason = error.strerror or str(error)
            raise InputError(
                finding("audit.unreadable", file=joined(file), reason=reason)
            ) from None

    def _inside(self, parts: Parts) -> Path:
        real = self._root.joinpath(*parts).resolve()
        if not real.is_relative_to(self._root):
            raise InputError(finding("audit.outside", name=shown(joined(parts))))
        return real
