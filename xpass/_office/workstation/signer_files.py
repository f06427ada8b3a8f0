"""The files that ``[key] signers`` names. Finding and reading them needs no cryptography."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

_SUFFIXES = (".pem", ".crt", ".cer", ".der", ".p7b", ".p7c")
_MOST_BYTES = 2**20


def files_of(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """Yield each file as the settings spell it. A folder stands for the certificate files in it."""
    for name in map(Path, filter(None, names)):
        try:
            inside = sorted(path.name for path in (folder / name).iterdir())
        except (OSError, ValueError):
            yield name
        else:
            yield from (name / one for one in inside if Path(one).suffix.lower() in _SUFFIXES)


def contents(folder: Path, names: Iterable[str]) -> dict[str, bytes | None]:
    """Return each file's bytes: none if it cannot be read, and no byte if it has been deleted."""
    return {name.as_posix(): _read(folder / name) for name in files_of(folder, names)}


def _read(path: Path) -> bytes | None:
    try:
        if not path.is_file():
            return b"" if path.name not in os.listdir(path.parent) else None  # noqa: PTH208
        with path.open("rb") as file:
            return file.read(_MOST_BYTES) or None
    except (OSError, ValueError):
        return None
