"""Reads the DatML/SSP parts of a survey definition: variables, groups, types and value spaces.

SSP is not published. The syntax is that of the SDF specification's examples, with some additions
of our own (see the manual); anything else is reported as unchecked.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, cast

from xpass._parser import Element
from xpass._report import finding
from xpass._tables import excerpt
from xpass.statistics._binding import local_name, normalised, text_of
from xpass.statistics._delivery.model import ENGLISH, GERMAN, parse_typed
from xpass.statistics._documents import Findings, nearest
from xpass.statistics._survey.model import (
    Kind,
    Required,
    SurveyItem,
    Value,
    ValueSpace,
    clock_form,
    meaning,
    type_fault,
)

MAX_GROUP_DEPTH = 16
MAX_GROUP_SIZE = 100_000  # variables, with all references followed

_PROSE = ("description", "annotation")
_LISTING = ("value", "enumeration", "minValue", "maxValue")
_FACETS = {
    "integer": ("total-digits",),
    "decimal": ("total-digits", "fraction-digits"),
    "string": ("min-length", "max-length"),
    "date": ("format",),
    "time": ("format",),
}
_USUAL_FORMAT = {"date": "jjjjmmtt", "time": "hhmmss"}
_REFERENCES = {"includeVariable": "variable", "includeVariableGroup": "variableGroup"}


class SurveyFindings(Findings):
    """The findings on one definition file."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.file = file

    def on(self, element: Element, code: str, /, **values: Any) -> None:
        """Add a finding at an element."""
        self.keep(finding(code, file=self.file, row=element.sourceline, **values))

    def unchecked(self, element: Element, what: str | None = None) -> None:
        """Say that something is not understood."""
        self.on(element, "statistics_survey.unchecked", name=excerpt(what or local_name(element)))

    def understood(self, parent: Element, *names: str) -> list[Element]:
        """Return the children with these names, and report all others but prose."""
        children = list(parent.iterchildren("{*}*"))
        for child in children:
            if local_name(child) not in (*names, *_PROSE):
                self.unchecked(child)
        return [child for child in children if local_name(child) in names]

    def by_name(self, elements: Iterable[Element]) -> dict[str, Element]:
        """Index objects of one kind, whose names must differ."""
        named: dict[str, Element] = {}
        for element in elements:
            name = normalised(element.get("name", ""))
            if not name or name in named:
                self.on(element, "statistics_survey.name", name=name, tag=local_name(element))
            named.setdefault(name, element)
        return named

    def undefined(self, element: Element, name: str, names: Iterable[str]) -> None:
        """Say that a reference leads nowhere."""
        self.on(element, "statistics_survey.undefined", name=name, suggestion=nearest(name, names))

    def members(self, found: Iterable[tuple[Element, SurveyItem | None]]) -> dict[str, SurveyItem]:
        """Index the members of a group, whose names must differ."""
        members: dict[str, SurveyItem] = {}
        for element, member in found:
            if member and members.setdefault(member.name, member) is not member:
                self.on(
                    element, "statistics_survey.name", name=member.name, tag=local_name(element)
                )
        return members


class DataModel:
    """The variables and groups by name. Each is read once, however often it is included."""

    def __init__(self, variables: Element, findings: SurveyFindings) -> None:
        self._findings = findings
        tags = _REFERENCES.values()
        self._elements = {tag: findings.by_name(variables.iter("{*}" + tag)) for tag in tags}
        self._read: dict[tuple[str, str], SurveyItem] = {}
        self._extent: dict[str, tuple[int, int]] = {}  # of each group: size and depth
        self._reading: list[str] = []
        self.top_level = [
            (element, self._member(element)) for element in findings.understood(variables, *tags)
        ]

    def lookup(self, tag: str, name: str, where: Element) -> SurveyItem | None:
        """Return the ``variable`` or ``variableGroup`` of that name, or report why not."""
        name = normalised(name)
        if (tag, name) not in self._read:
            element = self._elements[tag].get(name)
            if element is None:
                self._findings.undefined(where, name, self._elements[tag])
                return None
            if tag == "variable":
                space = read_space(element, name, self._findings)
                read = SurveyItem(name=name, space=space)
            elif name in self._reading or len(self._reading) == MAX_GROUP_DEPTH:
                self._refuse_nesting(where, name)
                return None
            else:
                read = self._group(name, element)
            description = child_text(element, "description") or ""
            self._read[tag, name] = replace(read, description=description)
        return self._read[tag, name]

    def _member(self, element: Element) -> SurveyItem | None:
        tag = local_name(element)
        found = self.lookup(_REFERENCES.get(tag, tag), element.get("name", ""), element)
        return found and replace(found, required=required(element, self._findings))

    def _group(self, name: str, element: Element) -> SurveyItem:
        self._reading.append(name)
        children = self._findings.understood(element, *_REFERENCES, *_REFERENCES.values())
        members = self._findings.members((child, self._member(child)) for child in children)
        self._reading.pop()
        extents = [(1, 0) if m.space else self._extent[m.name] for m in members.values()]
        size, depth = sum(e[0] for e in extents), 1 + max((e[1] for e in extents), default=0)
        if size > MAX_GROUP_SIZE or depth > MAX_GROUP_DEPTH:
            self._refuse_nesting(element, name)
            members, size, depth = {}, 0, 0
        elif not children:
            self._findings.on(element, "statistics_survey.group-empty", name=name)
        self._extent[name] = size, depth
        return SurveyItem(name=name, members=members)

    def _refuse_nesting(self, where: Element, name: str) -> None:
        limits = {"depth": MAX_GROUP_DEPTH, "size": MAX_GROUP_SIZE}
        self._findings.on(where, "statistics_survey.nesting", name=name, **limits)


def required(element: Element, findings: SurveyFindings) -> Required:
    """Read whether something must be delivered."""
    value = element.get("required", "yes").strip()
    if value not in ("yes", "no", "conditional"):
        findings.on(element, "statistics_survey.attribute", name="required", value=excerpt(value))
    return cast("Required", value)


def child_text(element: Element, tag: str) -> str | None:
    """Return the text of a child on one line."""
    child = element.find("{*}" + tag)
    return None if child is None else normalised(text_of(child))


def read_space(owner: Element, name: str, findings: SurveyFindings) -> ValueSpace:
    """Read the type and value space of a variable or adapter."""
    findings.understood(owner, "simpleType", "valueSpace")
    simple_type = owner.find("{*}simpleType")
    if simple_type is None or simple_type.find("{*}*") is None:
        findings.on(owner, "statistics_survey.type-missing", name=name)
        return ValueSpace()
    types = findings.understood(simple_type, *_FACETS)
    space = _read_type(types[0], findings) if types else ValueSpace()
    return restricted(space, owner.findall("{*}valueSpace"), name, findings)


def restricted(
    space: ValueSpace, parents: list[Element], name: str, findings: SurveyFindings
) -> ValueSpace:
    """Give a type the values and ranges that these elements list."""
    values: set[Value | None] = set()
    ranges: list[list[Value | None]] = []
    previous = ""
    for child in (child for parent in parents for child in findings.understood(parent, *_LISTING)):
        tag = local_name(child)
        if tag == "minValue":
            ranges.append([literal(space, child, name, findings), None])
        elif tag == "maxValue":
            if previous != "minValue":
                ranges.append([None, None])
            ranges[-1][1] = literal(space, child, name, findings)
        else:
            values.update(
                literal(space, value, name, findings) for value in _listed(child, findings)
            )
        previous = tag
    tags = {local_name(child) for parent in parents for child in parent.iterchildren("{*}*")}
    if tags.difference(_LISTING, _PROSE):  # what is not understood may allow any value
        return replace(space, values=frozenset(), ranges=())
    listed = frozenset(value for value in values if value is not None)
    return replace(space, values=listed, ranges=tuple((low, high) for low, high in ranges))


def literal(
    space: ValueSpace, element: Element, name: str, findings: SurveyFindings
) -> Value | None:
    """Read a value in the definition itself."""
    value = typed(space, text_of(element).strip())
    if value is None:
        fault = type_fault(space, text_of(element), name)
        findings.keep(fault.at(file=findings.file, row=element.sourceline))
    return value


def typed(space: ValueSpace, text: str) -> Value | None:
    """Read a value that stands in no delivery: a number is German if it can be, else English."""
    return meaning(space, text, ENGLISH if parse_typed(text, GERMAN) is None else GERMAN)


def _listed(element: Element, findings: SurveyFindings) -> list[Element]:
    if local_name(element) == "value":
        return [element]
    entries = findings.understood(element, "enumElement")
    return [value for entry in entries for value in findings.understood(entry, "value")]


def _read_type(element: Element, findings: SurveyFindings) -> ValueSpace:
    kind = cast("Kind", local_name(element))
    facets: dict[str, Any] = {"format": _USUAL_FORMAT.get(kind, "")}
    findings.understood(element)
    for name, value in element.items():
        if name not in _FACETS[kind]:
            findings.unchecked(element, name)
        elif name == "format" and clock_form(kind, value):
            facets[name] = value
        elif name != "format" and re.fullmatch(r"\s*[0-9]{1,9}\s*", value):
            facets[name.replace("-", "_")] = int(value)
        else:
            findings.on(element, "statistics_survey.attribute", name=name, value=excerpt(value))
    return ValueSpace(kind=kind, **facets)
