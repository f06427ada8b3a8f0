"""A view of parsed XML that knows what has been read, so that nothing is dropped unnoticed."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

from lxml import etree

from xpass._parser import MAX_BYTES, Element, parse_xml
from xpass._report import Finding, InputError, finding
from xpass._wire.names import NAMESPACE, OTHER_SPELLINGS, XSI
from xpass._wire.values import BLANKS, integer

_T = TypeVar("_T")

_MOST = 10_000
_MOST_KNOWN, _LONGEST_KNOWN = 256, 1024
_MOST_REPORTED = 50
_LONGEST_NAME = 80
# Hints for a validator. They say nothing about the order, and are never followed.
_HINTS = (f"{{{XSI}}}schemaLocation", f"{{{XSI}}}noNamespaceSchemaLocation", f"{{{XSI}}}type")

_known: dict[tuple[object, ...], Any] = {}


class Document:
    """One parsed file. With ``bare``, its elements may also be in no namespace."""

    def __init__(
        self,
        data: bytes,
        *,
        file: str | None = None,
        bare: bool = False,
        max_bytes: int = MAX_BYTES,
    ) -> None:
        element = parse_xml(data, file=file, max_bytes=max_bytes)
        self.file = file
        self.bare = bare
        self.trims = False
        """Whether blanks around free text are layout, as in a reply, or part of the value."""
        self.warnings: list[Finding] = []
        self.nodes: list[Node] = []
        self.root = Node(element, self)
        self.name = _name(str(element.tag), bare)[:_LONGEST_NAME]

    def unread(self) -> list[str]:
        """Return the paths of the elements, attributes and text that no reader asked for."""
        paths = (path for node in self.nodes if node.has_unread() for path in node.unread())
        return list(islice(paths, _MOST_REPORTED))

    def require_all_read(self) -> None:
        """Refuse what is unknown, where the caller has no way to pass on a warning."""
        if paths := self.unread():
            raise InputError(*(finding("wire.unsendable", path=path) for path in paths))


class Node:
    """One element. Each child, attribute and its text can be taken once."""

    __slots__ = ("_attributes", "_children", "_document", "_element", "_text")

    def __init__(self, element: Element, document: Document) -> None:
        self._element = element
        self._document = document
        self._attributes = dict(element.items())
        self._text = element.text or ""
        self._children: dict[str, list[Element]] = {}
        if len(element):
            stray = [self._text]
            for child in element:
                name = _name(str(child.tag), document.bare)
                self._children.setdefault(name, []).append(child)
                stray.append(child.tail or "")
            self._text = "".join(stray)
        document.nodes.append(self)

    def many(self, name: str, *, most: int = _MOST) -> list["Node"]:
        """Take all children of a name."""
        return [Node(element, self._document) for element in self._take(name, most)]

    def some(self, name: str, *, most: int = _MOST) -> list["Node"]:
        """Take all children of a name, of which there must be one."""
        if name not in self._children:
            raise self.error("wire.missing", name)
        return self.many(name, most=most)

    def maybe(self, name: str) -> "Node | None":
        """Take an optional child. Two of them are refused, since it is unclear which one holds."""
        return self.one(name) if name in self._children else None

    def one(self, name: str) -> "Node":
        """Take a required child."""
        if name not in self._children:
            raise self.error("wire.missing", name)
        return Node(self._take(name, 1)[0], self._document)

    def recurring(
        self, name: str, read: Callable[["Node"], _T], *, most: int = _MOST
    ) -> tuple[_T, ...]:
        """Take and read children that tend to recur, letter for letter, from file to file.

        The frozen result is reused for the same markup, unless something in that went unread.
        """
        document, results = self._document, []
        for element in self._take(name, most):
            content = etree.tostring(element, with_tail=False) if len(element) else element.text
            key = (read, document.bare, content, *element.items())
            result = _known.get(key)
            if result is None:
                start = len(document.nodes)
                result = read(Node(element, document))
                complete = not any(map(Node.has_unread, document.nodes[start:]))
                if complete and len(repr(key)) <= _LONGEST_KNOWN:
                    if len(_known) >= _MOST_KNOWN:
                        _known.clear()
                    _known[key] = result
            results.append(result)
        return tuple(results)

    def quickly(
        self, name: str, usual: Callable[[Element], _T | None], read: Callable[["Node"], _T]
    ) -> tuple[_T, ...]:
        """Take and read numerous children. ``read`` gets only those that ``usual`` gives up on."""
        elements = self._take(name, _MOST)
        return tuple([usual(one) or read(Node(one, self._document)) for one in elements])

    def either(self, *names: str) -> tuple[str, "Node"]:
        """Take the one child of a choice, with its name."""
        present = [name for name in names if name in self._children]
        if len(present) != 1:
            raise self.error("wire.either", names=names)
        return present[0], self.one(present[0])

    def numbered(self, name: str, *, most: int) -> list["Node"]:
        """Take children whose ``nr`` should count from 1, as a record keeps only their order."""
        nodes = self.some(name, most=most)
        for expected, node in enumerate(nodes, 1):
            if (stated := node.get("@nr", integer)) != expected:
                node.warn("wire.numbering", "@nr", stated=stated, expected=expected)
        return nodes

    def value(self, read: Callable[[str], _T]) -> _T:
        """Take this element's own value."""
        if len(self._element):
            raise self.error("wire.unreadable")
        text, self._text = self._text, ""
        return self._read(read, text, "")

    def get(self, name: str, read: Callable[[str], _T]) -> _T:
        """Take the value of a required child, or of ``@attribute``."""
        if name[0] != "@":
            return self.one(name).value(read)
        text = self._attributes.pop(name[1:], None)
        if text is None:
            raise self.error("wire.missing", name)
        return self._read(read, text, name)

    def find(self, name: str, read: Callable[[str], _T]) -> _T | None:
        """Take the value of an optional child, or of ``@attribute``."""
        present = name[1:] in self._attributes if name[0] == "@" else name in self._children
        return self.get(name, read) if present else None

    def warn(self, code: str, name: str = "", **values: object) -> None:
        """Note something odd that leaves the message usable."""
        if len(self._document.warnings) < _MOST_REPORTED:
            self._document.warnings.append(self._finding(code, name, values))

    def error(self, code: str, name: str = "", **values: object) -> InputError:
        """Return the refusal of this element, or of its child or attribute ``name``."""
        return InputError(self._finding(code, name, values))

    def is_empty(self) -> bool:
        """Say whether the element has neither children nor text, whatever its attributes."""
        return not len(self._element) and not self._text.strip(BLANKS)

    def has_unread(self) -> bool:
        """Say whether anything has not been taken."""
        return bool(self._children or self._attributes or self._text.strip(BLANKS))

    def unread(self) -> Iterator[str]:
        """Yield the path of all that was not taken."""
        for name in self._children:
            yield self._path(name)
        for name in self._attributes:
            if name not in _HINTS:
                yield self._path(f"@{name}")
        if self._text.strip(BLANKS):
            yield self._path("text()")

    def _take(self, name: str, most: int) -> list[Element]:
        elements = self._children.pop(name, [])
        if len(elements) > most:
            raise self.error("wire.too-many", name, limit=most)
        return elements

    def _read(self, read: Callable[[str], _T], text: str, name: str) -> _T:
        try:
            return read(text.strip(BLANKS) if self._document.trims else text)
        except ValueError:
            raise self.error("wire.unreadable", name) from None

    def _finding(self, code: str, name: str, values: dict[str, Any]) -> Finding:
        line = self._element.sourceline
        return finding(code, file=self._document.file, row=line, path=self._path(name), **values)

    def _path(self, name: str) -> str:
        return "/".join(filter(None, (path_of(self._element), name[:_LONGEST_NAME])))


def path_of(element: Element) -> str:
    """Return where an element is, as ``bestellung.auftrag/.../antragsdaten[3]/bild[2]``."""
    steps = []
    for step in (element, *element.iterancestors()):
        position = position_of(step)
        alone = position == 1 and next(step.itersiblings(str(step.tag)), None) is None
        steps.append(etree.QName(step).localname + ("" if alone else f"[{position}]"))
    return "/".join(reversed(steps))


def position_of(element: Element) -> int:
    """Return an element's place among its siblings of the same name, from 1."""
    return 1 + len(list(element.itersiblings(str(element.tag), preceding=True)))


@lru_cache(maxsize=256)
def _name(tag: str, bare: bool) -> str:
    """Return the name of an XPass element. A foreign one keeps braces, and so matches nothing."""
    if not bare and not tag.startswith("{"):
        return "{}" + tag
    name = tag.removeprefix(f"{{{NAMESPACE}}}")
    return OTHER_SPELLINGS.get(name, name)
