"""The one guarded XML parser. All XML from outside enters here, and nothing is ever fetched."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, NoReturn
from xml.parsers import expat

from lxml import etree

from xpass._report import InputError, finding

Element = etree._Element

MAX_BYTES = 64 * 2**20
MAX_NODES = 1_000_000
MAX_DEPTH = 64

_CHUNK = 2**16
_TOO_DEEP = "boolean(" + "/*" * (MAX_DEPTH + 1) + ")"


def schema_folder() -> Path:
    """Return the folder of our schemas: inside the wheel, or beside the package in a checkout."""
    package = Path(__file__).parent
    shipped = package / "_schemas"
    return shipped if shipped.is_dir() else package.parent / "schemas"


def parse_xml(
    data: bytes, *, file: str | None = None, max_bytes: int = MAX_BYTES, doctype: bool = False
) -> Element:
    """Parse a whole document. ``doctype`` lets it have a DOCTYPE, which stays unresolved."""
    if len(data) > max_bytes:
        raise InputError(finding("xml.too-large", file=file, limit=max_bytes))
    if data.count(b"<") + data.count(b"=") > MAX_NODES:
        raise InputError(finding("xml.too-many-nodes", file=file, limit=MAX_NODES))
    prolog = _Prolog(file, doctype)
    for start in range(0, len(data), _CHUNK):
        if prolog.feed(data[start : start + _CHUNK]):
            break
    # huge_tree: a full order's ciphertext is one text node of more than 10 MB.
    parser = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True)
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise _malformed(file, error.lineno, error.msg) from None
    if root.xpath(_TOO_DEEP):
        raise InputError(finding("xml.too-deep", file=file, limit=MAX_DEPTH))
    return root


def iter_xml(stream: IO[bytes], *, file: str | None = None) -> Iterator[tuple[str, Element]]:
    """Stream a document as ``("start" | "end", element)``. The caller drops what it has used."""
    prolog = _Prolog(file, doctype=False)
    parser = etree.XMLPullParser(
        ("start", "end"), resolve_entities=False, no_network=True, remove_comments=True
    )
    depth = 0
    try:
        while chunk := stream.read(_CHUNK):
            prolog.feed(chunk)
            parser.feed(chunk)
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                if depth > MAX_DEPTH:
                    raise InputError(finding("xml.too-deep", file=file, limit=MAX_DEPTH))
                yield event, element
        parser.close()
    except etree.XMLSyntaxError as error:
        raise _malformed(file, error.lineno, error.msg) from None


def _malformed(file: str | None, line: int | None, reason: object) -> InputError:
    return InputError(finding("xml.malformed", file=file, row=line or None, reason=str(reason)))


class _RootReached(Exception):  # noqa: N818 - a signal, not an error
    pass


class _Prolog:
    """Reads up to the root element with expat, so that libxml2 never sees a declaration."""

    def __init__(self, file: str | None, doctype: bool) -> None:
        self._file = file
        self._done = False
        self._expat = expat.ParserCreate()
        self._expat.StartElementHandler = self._root
        self._expat.EntityDeclHandler = lambda *_: self._refuse("xml.entity")
        if not doctype:
            self._expat.StartDoctypeDeclHandler = lambda *_: self._refuse("xml.doctype")

    def feed(self, chunk: bytes) -> bool:
        """Take the next bytes, and say whether the prolog is over."""
        try:
            if not self._done:
                self._expat.Parse(chunk)
        except _RootReached:
            self._done = True
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise _malformed(self._file, self._expat.ErrorLineNumber, error) from None
        return self._done

    def _root(self, *_: object) -> NoReturn:
        raise _RootReached

    def _refuse(self, code: str) -> NoReturn:
        raise InputError(finding(code, file=self._file))
