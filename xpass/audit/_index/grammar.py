"""The grammars of versions 1.1 to 1.6, and the checks of ``index.xml`` and of a carrier's DTD.

Each content model becomes an automaton over element names (Glushkov's construction). It tells
which child is missing or misplaced, and whether two models accept the same children. libxml2 does
neither, and cannot use the published model of ``Media``.
"""

import hashlib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NoReturn
from xml.parsers import expat
from xml.parsers.expat import model as dtd

from xpass._parser import Element, schema_folder
from xpass.audit._findings import Collector, quotable

State = frozenset[int]
_Part = tuple[set[int], set[int], bool]  # first positions, last positions, may be empty

START: State = frozenset({0})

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
        self._takes_anything = declaration[0] == dtd.XML_CTYPE_ANY
        self._nodes = 0
        self._names = [""]
        self._follow: list[set[int]] = [set()]
        self._follow[0], last, optional = self._add(declaration)
        self._final = last | {0} if optional else last
        self.children = frozenset(self._names[1:])

    def step(self, state: State, name: str) -> State:
        """Return the state after one more child; it is empty if that child may not come here."""
        return frozenset(to for at in state for to in self._follow[at] if self._names[to] == name)

    def expected(self, state: State) -> list[str]:
        """Return the children that may come next, in the order of the model."""
        positions = sorted(to for at in state for to in self._follow[at])
        return list(dict.fromkeys(self._names[to] for to in positions))

    def may_end(self, state: State) -> bool:
        """Say whether the element is complete."""
        return not self._final.isdisjoint(state)

    def same_as(self, other: "ContentModel") -> bool:
        """Say whether both accept the same content, by walking the two automata in step."""
        if self._signature() != other._signature():
            return False
        seen = {(START, START)}
        waiting = [(START, START)]
        while waiting and len(seen) < _MAX_STATES:
            ours, theirs = waiting.pop()
            if self.may_end(ours) != other.may_end(theirs):
                return False
            for name in self.children:
                pair = (self.step(ours, name), other.step(theirs, name))
                if pair not in seen:
                    seen.add(pair)
                    waiting.append(pair)
        return not waiting

    def _signature(self) -> tuple[object, ...]:
        return self.holds_text, self.is_empty, self._takes_anything, self.children

    def _add(self, node: tuple[Any, ...]) -> _Part:
        self._nodes += 1
        if self._nodes > _MAX_NODES:
            raise ValueError(_MAX_NODES)
        kind, quantity, name, children = node
        if kind == dtd.XML_CTYPE_NAME:
            first, last, optional = self._position(name)
        elif kind == dtd.XML_CTYPE_SEQ or not children:
            first, last, optional = self._sequence(map(self._add, children))
        else:
            firsts, lasts, optionals = zip(*map(self._add, children), strict=True)
            first, last, optional = set().union(*firsts), set().union(*lasts), any(optionals)
        if quantity in (dtd.XML_CQUANT_REP, dtd.XML_CQUANT_PLUS):
            self._link(last, first)
        return first, last, optional or quantity in (dtd.XML_CQUANT_OPT, dtd.XML_CQUANT_REP)

    def _position(self, name: str) -> _Part:
        position = len(self._names)
        self._names.append(name)
        self._follow.append(set())
        return {position}, {position}, False

    def _sequence(self, parts: Iterable[_Part]) -> _Part:
        first: set[int] = set()
        last: set[int] = set()
        optional = True
        for part_first, part_last, part_optional in parts:
            self._link(last, part_first)
            first = first | part_first if optional else first
            last = last | part_last if part_optional else part_last
            optional = optional and part_optional
        return first, last, optional

    def _link(self, positions: set[int], followers: set[int]) -> None:
        for position in positions:
            self._follow[position] |= followers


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


class GrammarCheck:
    """Reports, with its line, every element that breaks one version's grammar."""

    def __init__(self, version: str, file: str, findings: Collector) -> None:
        self._grammar = grammar(version)
        self._file = file
        self._findings = findings

    def check(self, element: Element) -> None:
        """Check an element that the grammar knows, and all below it."""
        model = self._grammar[str(element.tag)]
        parent = element.getparent()
        if element.attrib or element.nsmap != ({} if parent is None else parent.nsmap):
            self._add("audit.attribute", element)
        if not model.holds_text and _has_text(element, model):
            self._add("audit.stray-text", element)
        children = [child for child in element.iterchildren("*") if self._is_known(child)]
        self._check_order(element, model, children)
        for child in children:
            self.check(child)

    def _is_known(self, element: Element) -> bool:
        if element.tag in self._grammar:
            return True
        later = element.tag in grammar("1.6")
        self._add("audit.later-element" if later else "audit.unknown-element", element)
        return False

    def _check_order(self, parent: Element, model: ContentModel, children: list[Element]) -> None:
        present = {str(child.tag) for child in children}
        state = START
        for child in children:
            name = str(child.tag)
            if not model.step(state, name):
                bridged = self._bridge(parent, model, state, name, present)
                if bridged is None:
                    self._add("audit.misplaced-element", child, parent=parent.tag)
                    return
                state = bridged
            state = model.step(state, name)
        if not model.may_end(state):
            expected = model.expected(state)
            completing = [name for name in expected if model.may_end(model.step(state, name))]
            self._add("audit.missing-element", parent, missing=" / ".join(completing or expected))

    def _bridge(
        self, parent: Element, model: ContentModel, state: State, name: str, present: set[str]
    ) -> State | None:
        """If one absent child is all that keeps ``name`` from coming next, report it and go on."""
        missing = [
            other
            for other in model.expected(state)
            if other not in present and model.step(model.step(state, other), name)
        ]
        if not missing:
            return None
        self._add("audit.missing-element", parent, missing=" / ".join(missing))
        return model.step(state, missing[0])

    def _add(self, code: str, element: Element, **values: object) -> None:
        name = quotable(str(element.tag))
        self._findings.add(
            code, file=self._file, row=element.sourceline, field=None, element=name, **values
        )


def _has_text(element: Element, model: ContentModel) -> bool:
    if model.is_empty:
        return bool(element.text) or len(element) > 0
    pieces = (element.text, *(child.tail for child in element))
    return any(piece and piece.strip(_XML_SPACE) for piece in pieces)
