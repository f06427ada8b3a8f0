"""The one guarded XML parser. All XML from outside enters here, and nothing is ever fetched."""

import io
import re
import threading
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NoReturn
from xml.parsers import expat

from lxml import etree

from xpass._report import InputError, finding

Element = etree._Element

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""A character that XML 1.0 cannot carry, even escaped."""

MAX_BYTES = 64 * 2**20
MAX_NODES = 500_000  # over 3,000 for each application of a full order
MAX_DEPTH = 64
# The work on an element grows with the square of these two, in canonicalisation and in lxml.
MAX_ATTRIBUTES = 64
MAX_NAMESPACES = 64
MAX_NAMESPACE_LENGTH = 256  # declared once, but repeated for every element in it
MAX_PROLOG_BYTES = 2**20
MAX_STREAMED_TOKEN_BYTES = 4 * 2**20

_CHUNK = 2**16
_SLICE = 2**12  # few events exist at a time, which saves the garbage collector work
_CHUNKS_BETWEEN_WEIGHINGS = 32
_MAX_REASON = 200
_ATTRIBUTE = re.compile(rb"=[\s\0]*+[\"']")  # with the zero bytes of UTF-16

# libxml2 sets up its built-in types, without a lock, when a process compiles its first schema. Two
# threads that did so at once could crash the process, so it is done here, during the import.
etree.XMLSchema(etree.fromstring('<schema xmlns="http://www.w3.org/2001/XMLSchema"/>'))


class _Searches(threading.local):
    """Each thread has its own. A shared search has a lock, which a fork could leave held."""

    def __init__(self) -> None:
        self.too_deep = etree.XPath("(" + "/*" * (MAX_DEPTH + 1) + ")[1]", regexp=False)
        self.crowded = etree.XPath(f"/descendant::*/@*[{MAX_ATTRIBUTES + 1}]/..", regexp=False)


_SEARCHES = _Searches()


def schema_folder() -> Path:
    """Return the folder of our schemas: inside the wheel, or beside the package in a checkout."""
    package = Path(__file__).parent
    shipped = package / "_schemas"
    return shipped if shipped.is_dir() else package.parent / "schemas"


def parse_xml(
    data: bytes,
    *,
    file: str | None = None,
    max_bytes: int = MAX_BYTES,
    doctype: bool = False,
    verbatim: bool = False,
) -> Element:
    """Parse a whole document. ``doctype`` lets it have a DOCTYPE, which stays unresolved.

    Comments and processing instructions are left out, so a value that they cut up is whole; lxml
    would take quadratic time to join it later. A signature may cover them: ``verbatim`` keeps them.
    """
    _check_size(data, file, max_bytes)
    _read_prolog(io.BytesIO(data), file, doctype=doctype)
    # huge_tree: a full order's ciphertext is one text node of more than 10 MB.
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        huge_tree=True,
        remove_comments=not verbatim,
        remove_pis=not verbatim,
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise _syntax_refusal(error, file) from None
    # Under a DOCTYPE an unknown entity is only a warning, and its text would silently be missing.
    for warning in parser.error_log.filter_types([etree.ErrorTypes.WAR_UNDECLARED_ENTITY]):
        raise _malformed(file, warning.line, warning.message)
    for too_deep in _SEARCHES.too_deep(root):
        raise _past_limit("too-deep", MAX_DEPTH, file, too_deep.sourceline)
    for crowded in _SEARCHES.crowded(root):
        raise _past_limit("too-many-attributes", MAX_ATTRIBUTES, file, crowded.sourceline)
    namespaces = _Namespaces(file)
    for _, declaration in etree.iterwalk(root, ("start-ns", "end-ns")):
        namespaces.note(declaration)
    return root


def iter_xml(
    stream: IO[bytes], *, file: str | None = None, whole: str | None = None
) -> Iterator[tuple[str, Element]]:
    """Stream a document as ``("start" | "end", element)``. The caller drops what it has used.

    The document may have any length. What is not dropped stays within the limits of a whole one.
    An element with the tag ``whole`` that lies within one chunk of 64 KiB comes as the single
    event ``("whole", element)``, which is quicker. Its content is held to the same limits.
    """
    guard = _EventGuard(file, whole)
    prolog = _read_prolog(stream, file, doctype=False)
    # No declaration gets past the prolog, so there is no entity to resolve. With resolving off,
    # lxml would take an undefined one for the end of the document.
    parser = etree.XMLPullParser(
        ("start", "end", "start-ns", "end-ns"),
        resolve_entities="internal",
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    root: Element | None = None
    pending = 0  # bytes since the last tag
    try:
        for count, chunk in enumerate(chain(prolog, _chunks(stream)), 1):
            for start in range(0, len(chunk) or 1, _SLICE):
                parser.feed(chunk[start : start + _SLICE])
                guard.take(parser.read_events())
            pending = 0 if guard.passed or guard.refusal else pending + len(chunk)
            if pending > MAX_STREAMED_TOKEN_BYTES:
                raise _past_limit("token-too-long", MAX_STREAMED_TOKEN_BYTES, file)
            if root is None and guard.passed:
                root = guard.passed[0][1]
            yield from guard.release()
            if root is not None and count % _CHUNKS_BETWEEN_WEIGHINGS == 0:
                _check_size(etree.tostring(root, encoding="utf-8"), file, MAX_BYTES)
        parser.close()
    except etree.XMLSyntaxError as error:
        raise _syntax_refusal(error, file) from None
    guard.take(parser.read_events())
    yield from guard.release()


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, _CHUNK), b"")


def _check_size(data: bytes, file: str | None, max_bytes: int) -> None:
    """Count the nodes from above, without building them: opening tags and attributes."""
    if len(data) > max_bytes:
        raise _past_limit("too-large", max_bytes, file)
    if len(data) <= MAX_NODES:
        return
    room = MAX_NODES - (data.count(b"<") - data.count(b"</"))
    if room < 0 or next(islice(_ATTRIBUTE.finditer(data), room, None), None):
        raise _past_limit("too-many-nodes", MAX_NODES, file)


def _past_limit(name: str, limit: int, file: str | None, line: int | None = None) -> InputError:
    return InputError(finding(f"xml.{name}", file=file, row=line, limit=limit))


def _syntax_refusal(error: etree.XMLSyntaxError, file: str | None) -> InputError:
    if "Excessive depth" in error.msg:  # libxml2's own, higher limit
        return _past_limit("too-deep", MAX_DEPTH, file, error.lineno)
    return _malformed(file, error.lineno, error.msg)


def _malformed(file: str | None, line: int | None, reason: object) -> InputError:
    short = " ".join(str(reason)[:_MAX_REASON].split())
    return InputError(finding("xml.malformed", file=file, row=line or None, reason=short))


class _Namespaces:
    """Counts the declarations that are in scope."""

    def __init__(self, file: str | None) -> None:
        self._file = file
        self._in_scope = 0

    def note(self, declaration: tuple[str, str] | None) -> None:
        """Take a prefix with its namespace, or ``None`` for one that goes out of scope."""
        if declaration is None:
            self._in_scope -= 1
            return
        self._in_scope += 1
        if self._in_scope > MAX_NAMESPACES:
            raise _past_limit("too-many-namespaces", MAX_NAMESPACES, self._file)
        if max(map(len, declaration)) > MAX_NAMESPACE_LENGTH:
            raise _past_limit("namespace-too-long", MAX_NAMESPACE_LENGTH, self._file)


class _EventGuard:
    """Holds a stream's events to the limits, and collects those of one chunk."""

    def __init__(self, file: str | None, whole: str | None) -> None:
        self.passed: list[tuple[str, Element]] = []
        self.refusal: InputError | None = None
        self._file = file
        self._namespaces = _Namespaces(file)
        self._depth = 0
        self._whole = whole
        self._whole_depth = 0  # of the open element with that tag, or 0
        self._whole_start: int | None = None  # its place in ``passed``, if it began in this chunk

    def take(self, events: Iterable[tuple[str, Any]]) -> None:
        """Collect events up to the first that is past a limit."""
        if self.refusal is None:
            try:
                self._collect(events)
            except InputError as error:
                self.refusal = error

    def release(self) -> Iterator[tuple[str, Element]]:
        """Give the events of the chunk, and then raise its refusal."""
        passed, self.passed, self._whole_start = self.passed, [], None
        yield from passed
        if self.refusal:
            raise self.refusal

    def _collect(self, events: Iterable[tuple[str, Any]]) -> None:
        passed, depth, whole_depth = self.passed, self._depth, self._whole_depth
        for event in events:
            action, item = event
            if action == "start":
                depth += 1
                if depth > MAX_DEPTH:
                    raise _past_limit("too-deep", MAX_DEPTH, self._file, item.sourceline)
                if len(item.attrib) > MAX_ATTRIBUTES:
                    line = item.sourceline
                    raise _past_limit("too-many-attributes", MAX_ATTRIBUTES, self._file, line)
                if not whole_depth and self._whole and item.tag == self._whole:
                    whole_depth, self._whole_start = depth, len(passed)
                passed.append(event)
            elif action == "end":
                passed.append(event)
                if depth == whole_depth:
                    whole_depth = 0
                    if self._whole_start is not None:
                        passed[self._whole_start :] = [("whole", item)]
                depth -= 1
            else:
                self._namespaces.note(item)
        self._depth, self._whole_depth = depth, whole_depth


class _RootReached(Exception):  # noqa: N818 - a signal, not an error
    pass


def _read_prolog(stream: IO[bytes], file: str | None, *, doctype: bool) -> list[bytes]:
    """Read up to the root's tag with expat, so that libxml2 never sees a declaration."""

    def refuse(code: str) -> NoReturn:
        raise InputError(finding(code, file=file))

    def on_root(*_: object) -> NoReturn:
        raise _RootReached

    def on_attribute(_on: str, _name: str, _kind: str, default: object, _: int) -> None:
        if default is not None:  # it is copied into every element, so it multiplies like an entity
            refuse("xml.attribute-default")

    parser = expat.ParserCreate()
    parser.StartElementHandler = on_root
    parser.EntityDeclHandler = lambda *_: refuse("xml.entity")
    parser.AttlistDeclHandler = on_attribute
    parser.CommentHandler = lambda _: None
    parser.ProcessingInstructionHandler = lambda *_: None
    # After a parameter entity, expat would pass over further declarations in silence.
    parser.DefaultHandler = lambda markup: markup.startswith("%") and refuse("xml.entity")
    if not doctype:
        parser.StartDoctypeDeclHandler = lambda *_: refuse("xml.doctype")
    taken: list[bytes] = []
    size = 0
    while size < MAX_PROLOG_BYTES:
        taken.append(chunk := stream.read(_CHUNK))
        size += len(chunk)
        try:
            parser.Parse(chunk, not chunk)
        except _RootReached:
            return taken
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise _malformed(file, parser.ErrorLineNumber, error) from None
    raise _past_limit("prolog-too-long", MAX_PROLOG_BYTES, file)
