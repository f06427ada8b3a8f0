"""Files: a document that is read whole, and output that appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from uuid import uuid4

from xpass._parser import MAX_BYTES, Element, iter_xml, parse_xml
from xpass._report import InputError, finding
from xpass.statistics._binding import local_name


def open_input(path: Path) -> IO[bytes]:
    """Open a file, or say why it cannot be read."""
    try:
        return path.open("rb")
    except OSError as error:
        fault = finding("statistics.unreadable", file=str(path), reason=error.strerror)
        raise InputError(fault) from None


def read_document(path: Path) -> Element:
    """Parse a survey definition or a receipt."""
    with open_input(path) as stream:
        return parse_xml(stream.read(MAX_BYTES + 1), file=str(path))


@contextmanager
def replacing(path: Path, root: str) -> Iterator[IO[bytes]]:
    """Give a file beside ``path`` that takes its place if the block ends without an error."""
    require_target(path, root)
    draft = path.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("x+b") as out:
            yield out
            out.flush()
            os.fsync(out.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def require_target(path: Path, root: str) -> None:
    """Refuse a path where no file can be written, or whose file is no document with that root.

    So a slip cannot overwrite the table, the survey, a ledger, or a delivery with its receipt.
    """
    if not path.parent.is_dir() or (path.exists() and not path.is_file()):
        raise InputError(finding("statistics.no-target", file=str(path)))
    if path.exists() and path.stat().st_size and _root_of(path) != root:
        raise InputError(finding("statistics.target-taken", file=str(path), root=root))


def _root_of(path: Path) -> str | None:
    with open_input(path) as stream, suppress(InputError):
        for _, element in iter_xml(stream):
            return local_name(element)
    return None
