"""The files of the three formats: opened, validated, replaced whole, and the findings on them."""

import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from pathlib import Path
from typing import IO
from uuid import uuid4

from lxml import etree

from xpass._files import move, remove
from xpass._parser import MAX_BYTES, Element, iter_xml, parse_xml, schema_folder
from xpass._report import Finding, InputError, finding
from xpass._report.tally import Tally
from xpass.statistics._binding import local_name

RAW = "http://www.destatis.de/schema/datml-raw/2.0/de"
SDF = "http://www.destatis.de/schema/datml-sdf/1.0"
SSP = "http://www.destatis.de/schema/datml-ssp/1.0"
DELIVERY = "DatML-RAW-D"
RECEIPT = "DatML-RES-D"
MAX_OF_A_KIND = 100  # findings that are listed

_OUR_NAMESPACE = re.compile("|".join(re.escape(f"{{{name}}}") for name in (RAW, SDF, SSP)))
# A compiled schema keeps the faults of its last run, so threads cannot share one.
_compiled = threading.local()


class Findings(Tally):
    """Lists the first findings of each code, and counts the rest."""

    def __init__(self) -> None:
        super().__init__("statistics", MAX_OF_A_KIND)


def nearest(name: str, names: Iterable[str]) -> str | None:
    """Return the name that was probably meant."""
    folded = {known.casefold()[:100]: known for known in names}
    near = get_close_matches(name.casefold()[:100], folded, 1)
    return folded[near[0]] if near else None


def schema_faults(name: str, element: Element, file: str | None) -> list[Finding]:
    """Validate an element against the schema ``raw``, ``res`` or ``sdf``."""
    schema: etree.XMLSchema | None = getattr(_compiled, name, None)
    if schema is None:
        schema = etree.XMLSchema(file=str(schema_folder() / "statistics" / f"{name}.xsd"))
        setattr(_compiled, name, schema)
    if schema(element):
        return []
    return [
        finding(
            "statistics.schema",
            file=file,
            row=fault.line or None,
            reason=_OUR_NAMESPACE.sub("", fault.message)[:500].rstrip("."),
        )
        for fault in list(schema.error_log)[:MAX_OF_A_KIND]
    ]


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
    unfinished = path.with_name(f".{uuid4().hex}.part")
    try:
        with unfinished.open("x+b") as out:
            yield out
            out.flush()
            os.fsync(out.fileno())
        move(unfinished, path)
    finally:
        remove(unfinished)


def require_target(path: Path, root: str) -> None:
    """Refuse a path where no file can be written, or whose file is no document with that root.

    A mistyped path thus overwrites no table, survey or ledger, and a receipt no delivery.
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
