"""The ZIP container of a workbook. Nothing is unpacked before its size has been checked."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, cast
from urllib.parse import unquote

from xpass._parser import Element, iter_xml
from xpass._report import InputError
from xpass._tables.model import Source

MAX_PARTS = 10_000
MAX_BYTES_AT_ONCE = 2**20
"""The unpacked size of one row or one shared text."""

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_LONGEST_START = 16  # a byte order mark and some white space
_BYTES_PER_ELEMENT = 64  # The size limit divided by this is the limit on elements.

# What zipfile raises for a damaged, encrypted or unusual archive, and int() for a wrong number.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, LookupError, ValueError,
    OverflowError,
)  # fmt: skip


@contextmanager
def refusing_damage(source: Source) -> Iterator[None]:
    """Turn whatever a damaged workbook causes into one clear refusal."""
    try:
        yield
    except _DAMAGE:
        raise source.refusal("table.workbook-damaged") from None


def local_name(element: Element) -> str:
    """Return a tag without its namespace, which differs between strict and usual workbooks."""
    return str(element.tag).rpartition("}")[2]


def _key(part: str) -> str:
    """Return a part's name without the differences in case, slashes and escapes."""
    return unquote(part).replace("\\", "/").lstrip("/").lower()


class Package:
    """Streams the parts of one workbook through the guarded parser."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._elements_left = source.limits.max_unpacked_bytes // _BYTES_PER_ELEMENT
        self._bytes_left = source.limits.max_unpacked_bytes
        with source.open() as stream:
            packed = stream.read(self._bytes_left + 1)
        if len(packed) > self._bytes_left or packed.count(b"PK\x01\x02") > MAX_PARTS:
            raise self.too_large()
        self._archive = zipfile.ZipFile(io.BytesIO(packed))
        parts = self._archive.infolist()
        if sum(part.file_size for part in parts) > self._bytes_left:
            raise self.too_large()
        if any(part.compress_type > zipfile.ZIP_DEFLATED for part in parts):
            raise source.refusal("table.workbook-damaged")  # zipfile cannot bound their output.
        self._parts = {_key(part.filename): part for part in parts}

    def __contains__(self, part: str) -> bool:
        return _key(part) in self._parts

    def too_large(self) -> InputError:
        """Return the refusal of a workbook that is past a limit."""
        limit = self._source.limits.max_unpacked_bytes // 2**20
        return self._source.refusal("table.workbook-too-large", limit=limit)

    def related(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and name of the parts that a part refers to, by id."""
        folder, name = posixpath.split(part)
        found = {}
        for link in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship"):
            if link.get("TargetMode") == "External":
                continue
            target = link.attrib["Target"].replace("\\", "/")
            target = posixpath.normpath(posixpath.join("/", folder, target))
            found[link.attrib["Id"]] = link.attrib["Type"].rpartition("/")[2], target.lstrip("/")
        return found

    def root_name(self, part: str) -> str:
        """Return the name of a part's root element, or ``""`` if the part is no XML."""
        with self._archive.open(self._parts[_key(part)]) as unpacked:
            if b"<" not in unpacked.read(_LONGEST_START):
                return ""
            unpacked.seek(0)
            return local_name(next(self._events(_MeteredStream(unpacked, self.too_large())))[1])

    def elements(self, part: str, *names: str) -> Iterator[Element]:
        """Yield the elements of these names whole. All else is dropped as soon as it has passed.

        The first name is the most frequent one, which the parser passes on more quickly.
        """
        info = self._parts[_key(part)]
        self._charge(info)
        wanted: Element | None = None
        with self._archive.open(info) as unpacked:
            stream = _MeteredStream(unpacked, self.too_large())
            for event, element in self._events(stream, _MAIN + names[0]):
                if event == "start":
                    if wanted is None and local_name(element) in names:
                        wanted = element
                elif wanted is None or wanted is element:
                    if wanted is not None or event == "whole":
                        yield element
                    wanted, stream.held = None, 0
                    _drop(element)

    def _charge(self, part: zipfile.ZipInfo) -> None:
        """Count a part's tags before parsing it, and each time, as sheets may share a part."""
        self._bytes_left -= part.file_size
        with self._archive.open(part) as unpacked:
            while chunk := unpacked.read(MAX_BYTES_AT_ONCE):
                self._elements_left -= chunk.count(b"<") - chunk.count(b"</")
                if min(self._bytes_left, self._elements_left) < 0:
                    raise self.too_large()

    def _events(
        self, stream: "_MeteredStream", whole: str | None = None
    ) -> Iterator[tuple[str, Element]]:
        try:
            yield from iter_xml(cast("IO[bytes]", stream), file=self._source.name, whole=whole)
        except InputError as error:  # The XML's line number would be mistaken for a row.
            raise InputError(*(replace(found, row=None) for found in error.report)) from None


class _MeteredStream:
    """Refuses to feed the parser more than one row can need, before it builds a tree of it."""

    def __init__(self, stream: IO[bytes], refusal: InputError) -> None:
        self._stream = stream
        self._refusal = refusal
        self.held = 0

    def read(self, size: int) -> bytes:
        self.held += size
        if self.held > MAX_BYTES_AT_ONCE:
            raise self._refusal
        return self._stream.read(size)


def _drop(element: Element) -> None:
    element.clear()
    parent = element.getparent()
    while parent is not None and element.getprevious() is not None:
        del parent[0]
