"""Matches the paths that people type to real names, as Windows would on any system."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable

Parts = tuple[str, ...]
"""A path as its folders and its name."""


class AmbiguousError(Exception):
    """A name fits several that differ only in letter case."""

    def __init__(self, names: list[str]) -> None:
        self.names = names


def visible(path: str) -> str:
    """Drop invisible signs. Windows puts one before a path that is copied from a dialog."""
    if path.isascii():
        return path
    return "".join(sign for sign in path if unicodedata.category(sign) != "Cf")


def caseless(name: str) -> str:
    """Return a name as it is compared. ``casefold`` would confuse ``weiß`` and ``weiss``."""
    return unicodedata.normalize("NFC", visible(name)).lower()


def split(path: str) -> Parts:
    """Split a path at either kind of slash. ``..`` stays only where it leads out."""
    parts: list[str] = []
    for part in re.split(r"[/\\]", path):
        if part == ".." and parts and parts[-1] != "..":
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return tuple(parts)


class Matcher:
    """Finds paths in a tree, of which ``names`` lists each folder."""

    def __init__(self, names: Callable[[Parts], Collection[str]]) -> None:
        self._names = names
        self._spellings: dict[Parts, dict[str, list[str]]] = {}

    def find(self, wanted: Iterable[str], start: Parts = ()) -> Parts | None:
        """Return a path as the tree spells it, if it exists, or raise ``AmbiguousError``."""
        found = start
        for name in wanted:
            fitting = self._listing(found).get(caseless(name), [])
            if name in fitting or name == "..":
                fitting = [name]
            if len(fitting) > 1:
                raise AmbiguousError(fitting)
            if not fitting:
                return None
            found = (*found, *fitting)
        return found

    def _listing(self, folder: Parts) -> dict[str, list[str]]:
        if folder not in self._spellings:
            spellings: dict[str, list[str]] = {}
            for name in sorted(self._names(folder)):
                spellings.setdefault(caseless(name), []).append(name)
            self._spellings[folder] = spellings
        return self._spellings[folder]
