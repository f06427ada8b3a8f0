"""Reads the image and quality files that rows name, also by paths typed on Windows."""

import os
import re
import stat
import unicodedata
from pathlib import Path

from xpass._report import InputError, finding
from xpass._tables import excerpt

MAX_FILE_BYTES = 2**20

_ON_WINDOWS_ONLY = re.compile(r"[A-Za-z]:/|//")


def refuse_if_too_large(size: int) -> None:
    """Raise ``InputError`` for an image or quality file past the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(finding("intake.file-too-large", size=size, limit=MAX_FILE_BYTES))


def shown_path(path: str) -> str:
    """Return a path for a message. Of a long one, the end says most."""
    return excerpt(path if len(path) <= 60 else f"…{path[-59:]}")


class Folder:
    """The folder that relative paths start from."""

    def __init__(self, folder: Path) -> None:
        self._folder = os.fspath(folder.absolute())
        self._listings: dict[Path, dict[str, list[str]]] = {}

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
        path = Path(typed.replace("\\", "/"))
        if os.name != "nt" and _ON_WINDOWS_ONLY.match(path.as_posix()):
            raise InputError(finding("intake.file-on-windows", path=shown_path(typed)))
        found = Path(self._folder)
        for part in path.parts:
            if (found / part).exists():
                found /= part
                continue
            names = self._listing(found).get(_caseless(part), [])
            if len(names) > 1:
                raise InputError(finding("intake.file-ambiguous", names=[*map(excerpt, names)]))
            if not names:
                raise FileNotFoundError(typed)
            found /= names[0]
        return found

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            names: dict[str, list[str]] = {}
            for name in sorted(entry.name for entry in folder.iterdir()):
                names.setdefault(_caseless(name), []).append(name)
            self._listings[folder] = names
        return self._listings[folder]


def _caseless(name: str) -> str:
    """``casefold`` would take ``weiß.jpg`` for ``weiss.jpg``, which is someone else's photo."""
    return unicodedata.normalize("NFC", name).lower()


def _read(path: str) -> bytes:
    status = os.stat(path)  # noqa: PTH116
    if not stat.S_ISREG(status.st_mode):
        raise InputError(finding("intake.not-a-file", path=shown_path(path)))
    refuse_if_too_large(status.st_size)
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        data = file.read(status.st_size + 1)
    if len(data) != status.st_size:
        raise InputError(finding("intake.file-changed"))
    return data
