"""The grammars of versions 1.1 to 1.6, and the checks of ``index.xml`` and of a carrier's DTD.

Each content model becomes an automaton over element names (Thompson's construction). It tells
which child is missing or misplaced, and whether two models accept the same children. libxml2 does
neither, and cannot use the published model of ``Media``.
"""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NoReturn
from xml.parsers import expat
from xml.parsers.expat import model as dtd

from xpass._parser import Element, schema_folder
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.columns import SettingReader

State = frozenset[int]

_END = 0
_MAX_NODES = 200
_MAX_STATES = 2_000

Grammar = Mapping[str, "ContentModel"]

DTD_NAME = "gdpdu-01-03-2019.dtd"
VERSIONS = {DTD_NAME: "1.6", "gdpdu-01-09-2004.dtd": "1.5", "gdpdu-01-08-2002.dtd": "1.1"}
MAX_DTD_BYTES = 2**18

_PUBLISHED_SHA256 = "691051c9828ec2bbef71527c4aa77554c09ecd49e862fc6f2bc4b14507c72a0e"
_MAX_BRACKETS = 1_000  # expat's binding recurses once per bracket
# Newest first: what each version declares otherwise than the one after it.
_EARLIER = {
    "1.6": b"",
    "1.5": b"",
    "1.4": b"<!ELEMENT ForeignKey (Name+, References, Alias?)>",
    "1.3": b"<!ELEMENT Media (Name, Command*, Table+, Command*)>",
    "1.2": b"<!ELEMENT DataSet (Version, DataSupplier?, Command*, Media+, Command*)>",
    "1.1": b"<!ELEMENT ForeignKey (Name+, References)>",
}

_XML_SPACE = " \t\r\n"


class ContentModel:
    """One element's declaration, as expat reports it. Too large a one raises ``ValueError``."""

    def __init__(self, declaration: tuple[Any, ...]) -> None:
        self.holds_text = declaration[0] in (dtd.XML_CTYPE_MIXED, dtd.XML_CTYPE_ANY)
        self.is_empty = declaration[0] == dtd.XML_CTYPE_EMPTY
        self._kind = declaration[0] if self.holds_text or self.is_empty else None
        self._nodes = 0
        # The points, from the end backwards. One with a name is passed by a child of that name.
        self._names = [""]
        self._next: list[list[int]] = [[]]
        self.start = self._reached([self._add(declaration, _END)])
        self.children = frozenset(self._names) - {""}

    def step(self, state: State, name: str) -> State:
        """Return the state after one more child; it is empty if that child may not come here."""
        return self._reached([self._next[at][0] for at in state if self._names[at] == name])

    def expected(self, state: State) -> list[str]:
        """Return the children that may come next, in the order of the model."""
        return list(dict.fromkeys(self._names[at] for at in sorted(state - {_END}, reverse=True)))

    def same_as(self, other: "ContentModel") -> bool:
        """Say whether both accept the same content, by walking the two automata in step."""
        if (self._kind, self.children) != (other._kind, other.children):
            return False
        waiting = [(self.start, other.start)]
        seen = set(waiting)
        while waiting and len(seen) < _MAX_STATES:
            ours, theirs = waiting.pop()
            if (_END in ours) != (_END in theirs):
                return False
            for name in self.children:
                pair = (self.step(ours, name), other.step(theirs, name))
                if pair not in seen:
                    seen.add(pair)
                    waiting.append(pair)
        return not waiting

    def _add(self, node: tuple[Any, ...], then: int) -> int:
        """Add a part of the model that leads to the point ``then``, and return its first point."""
        self._nodes += 1
        if self._nodes > _MAX_NODES:
            raise ValueError(_MAX_NODES)
        kind, quantity, name, children = node
        first = last = self._point(then)
        if kind == dtd.XML_CTYPE_NAME:
            first = self._point(last, name=name)
        elif kind == dtd.XML_CTYPE_SEQ:
            for child in reversed(children):
                first = self._add(child, first)
        elif children:
            first = self._point(*(self._add(child, last) for child in reversed(children)))
        if quantity in (dtd.XML_CQUANT_REP, dtd.XML_CQUANT_PLUS):
            self._next[last].append(first)
        is_optional = quantity in (dtd.XML_CQUANT_OPT, dtd.XML_CQUANT_REP)
        return self._point(first, then) if is_optional else first

    def _point(self, *following: int, name: str = "") -> int:
        self._names.append(name)
        self._next.append(list(following))
        return len(self._next) - 1

    def _reached(self, points: list[int]) -> State:
        """Go on from these points, up to each that needs a child or is the end."""
        seen = set()
        while points:
            if (at := points.pop()) not in seen:
                seen.add(at)
                points += () if self._names[at] else self._next[at]
        return frozenset(at for at in seen if self._names[at] or at == _END)


def our_dtd() -> bytes:
    """Return our own DTD of version 1.6."""
    return (schema_folder() / "audit" / "index.dtd").read_bytes()


@cache
def grammar(version: str) -> Grammar:
    """Return the elements of one version."""
    models = _declarations(our_dtd())
    for name, changes in _EARLIER.items():
        models |= _declarations(changes)
        if name == version:
            break
    used = {"DataSet"}.union(*(model.children for model in models.values()))
    return {name: model for name, model in models.items() if name in used}


def check_dtd(data: bytes, version: str | None, file: str, findings: Collector) -> None:
    """Compare a shipped DTD with its version, or with every version if that is not known."""
    if version == "1.6" and hashlib.sha256(data).hexdigest() == _PUBLISHED_SHA256:
        return
    try:
        shipped = _declarations(data)
    except (expat.ExpatError, LookupError, ValueError):
        findings.add("audit.dtd-unreadable", file=file)
        return
    versions = [version] if version else _EARLIER
    if elements := min((_differing(shipped, grammar(name)) for name in versions), key=len):
        findings.add("audit.dtd-altered", file=file, elements=elements[:10])
    elif version == "1.6":  # Only this version's published digest is known.
        findings.add("audit.dtd-equivalent", file=file)


def _differing(shipped: Grammar, expected: Grammar) -> list[str]:
    """Name the elements whose models differ. Additional, unused elements are ignored."""
    return [
        name
        for name, model in expected.items()
        if name not in shipped or not model.same_as(shipped[name])
    ]


def _declarations(data: bytes) -> dict[str, ContentModel]:
    """Read element declarations, and refuse any other. expat opens no file or URL."""
    models: dict[str, ContentModel] = {}

    def refuse(*_: object) -> NoReturn:
        raise ValueError

    def declare(name: str, declaration: tuple[Any, ...]) -> None:
        if name in models:
            refuse()
        models[name] = ContentModel(declaration)

    if len(data) > MAX_DTD_BYTES or data.count(b"(") > _MAX_BRACKETS:
        refuse()
    document = expat.ParserCreate()
    document.ElementDeclHandler = declare
    document.EntityDeclHandler = document.AttlistDeclHandler = refuse
    document.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
    document.ExternalEntityParserCreate(None).Parse(data, True)
    return models


def check_grammar(element: Element, models: Grammar, reader: SettingReader) -> None:
    """Report, with its line, each element from this one down that breaks the grammar."""

    def report(code: str, at: Element, **values: object) -> None:
        reader.report(code, at, element=quotable(str(at.tag)), **values)

    model, parent = models[str(element.tag)], element.getparent()
    if element.attrib or element.nsmap != ({} if parent is None else parent.nsmap):
        report("audit.attribute", element)
    if not model.holds_text and _has_text(element, model):
        report("audit.stray-text", element)
    for child in element:
        if child.tag not in models:
            later = child.tag in grammar("1.6")
            report("audit.later-element" if later else "audit.unknown-element", child)
    children = [child for child in element if child.tag in models]
    _check_order(element, model, children, report)
    for child in children:
        check_grammar(child, models, reader)


def _check_order(
    parent: Element, model: ContentModel, children: list[Element], report: Callable[..., None]
) -> None:
    present = {child.tag for child in children}
    state = model.start
    for child in children:
        name = str(child.tag)
        if not model.step(state, name):
            # If one absent child is all that keeps this one from coming next, the check goes on.
            absent = (other for other in model.expected(state) if other not in present)
            missing = [other for other in absent if model.step(model.step(state, other), name)]
            if not missing:
                report("audit.misplaced-element", child, parent=parent.tag)
                return
            report("audit.missing-element", parent, missing=" / ".join(missing))
            state = model.step(state, missing[0])
        state = model.step(state, name)
    if _END not in state:
        expected = model.expected(state)
        completing = [name for name in expected if _END in model.step(state, name)]
        report("audit.missing-element", parent, missing=" / ".join(completing or expected))


def _has_text(element: Element, model: ContentModel) -> bool:
    if model.is_empty:
        return bool(element.text) or len(element) > 0
    pieces = (element.text, *(child.tail for child in element))
    return any(piece and piece.strip(_XML_SPACE) for piece in pieces)
