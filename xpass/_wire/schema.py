"""Loads schema files and validates by them. A violation is told without quoting the value."""

import copy
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from xpass._locks import ThreadLock
from xpass._parser import Element, parse_xml, schema_folder
from xpass._paths import AmbiguousError, Matcher
from xpass._report import Finding, InputError, Phrase, finding
from xpass._wire.names import (
    CREATED_AT,
    IMAGES,
    NAMESPACE,
    OTHER_SPELLINGS,
    VALID_UNTIL,
    Spelling,
    column_of,
)
from xpass._wire.nodes import path_of, position_of

_MOST_REPORTED = 1000
_PROBLEMS = {
    "SCHEMAV_CVC_MAXLENGTH_VALID": "wire.problem-length",
    "SCHEMAV_CVC_MINLENGTH_VALID": "wire.problem-length",
    "SCHEMAV_CVC_LENGTH_VALID": "wire.problem-length",
    "SCHEMAV_CVC_PATTERN_VALID": "wire.problem-form",
    "SCHEMAV_CVC_MININCLUSIVE_VALID": "wire.problem-range",
    "SCHEMAV_CVC_MAXINCLUSIVE_VALID": "wire.problem-range",
    "SCHEMAV_CVC_IDC": "wire.problem-repeat",
    "SCHEMAV_ELEMENT_CONTENT": "wire.problem-place",
}
_ATTRIBUTE = re.compile(r"Element '[^']*', attribute '([^']*)'")
_EXPECTED = re.compile(r"Expected is (?:one of )?\( (.*) \)")

_COMPILING = ThreadLock()

XS = "http://www.w3.org/2001/XMLSchema"

_ROOT_FILE = "xpass.xsd"
_MAX_FILES = 100
_MAX_BYTES = 2**22
_LABEL = "verfahrenskennzeichen"
_LABEL_ELEMENT = (
    f'<xs:element xmlns="{NAMESPACE}" name="{_LABEL}" type="type.Verfahrenskennzeichen"/>'
)
_DEFINITIONS = ("element", "attribute", "simpleType", "complexType", "group", "attributeGroup")


@dataclass(frozen=True)
class Violation:
    """One breach of the schema. ``application`` is its place in the order from 1, if any."""

    application: int | None
    finding: Finding


class Schema:
    """Our schemas, or the producer's own files in ``folder``. Safe to share between threads."""

    def __init__(self, folder: Path | None = None) -> None:
        folder = schema_folder() if folder is None else Path(folder)
        schemas = load_schemas(folder)
        with _COMPILING:
            try:
                self._validator, self._lock = _compile(merge_schemas(schemas))
            except etree.XMLSchemaParseError as error:
                problem = finding("wire.schema-broken", file=str(folder), reason=str(error))
                raise InputError(problem) from None
        self.spelling = Spelling(
            authority_header=_spelt(schemas, "type.Nachrichtenkopf.b2h", CREATED_AT),
            producer_header=_spelt(schemas, "type.Nachrichtenkopf.h2b", CREATED_AT),
            order_reply=_spelt(schemas, "type.Bestellunginfo", CREATED_AT),
            label=_spelt(schemas, "type.Verfahrenskennzeichen", CREATED_AT),
            valid_until=_spelt(schemas, "type.Persodokument", VALID_UNTIL),
        )

    def violations(self, root: Element) -> list[Violation]:
        """Return what the schemas have against a document."""
        with self._lock:
            if self._validator.validate(root):
                return []
            errors = list(islice(self._validator.error_log, _MOST_REPORTED))
        return [_violation(root, error) for error in errors]

    def require_valid(self, written: bytes) -> None:
        """Refuse a document of our own writing unless it is valid."""
        if violations := self.violations(etree.fromstring(written)):
            raise InputError(*(violation.finding for violation in violations))


@lru_cache(maxsize=8)
def _compile(merged: bytes) -> tuple[etree.XMLSchema, ThreadLock]:
    """Compile the same text only once. A validator holds its last errors, so it gets a lock."""
    return etree.XMLSchema(parse_xml(merged)), ThreadLock()


def own_schema() -> Schema:
    """Return the schemas that ship with the package."""
    with _COMPILING:
        return _own_schema()


@cache
def _own_schema() -> Schema:
    return Schema()


def schema_violations(root: Element) -> list[Violation]:
    """Validate another program's message against our schemas, in either spelling."""
    root = copy.deepcopy(root)  # a document of its own, since errors give paths from the top
    for printed, meant in OTHER_SPELLINGS.items():
        for element in root.findall(f".//{{{NAMESPACE}}}{printed}"):
            element.tag = f"{{{NAMESPACE}}}{meant}"
    return own_schema().violations(root)


def _spelt(schemas: list[Element], type_name: str, usual: str) -> str:
    """Return how a type spells a name; failing that, how any type does."""
    for scope in (f"{{{XS}}}complexType[@name='{type_name}']", "."):
        for schema in schemas:
            for element in schema.iterfind(f"{scope}//{{{XS}}}element[@name]"):
                if element.attrib["name"].startswith(usual[:10]):  # the doubt begins after that
                    return element.attrib["name"]
    return usual


def _violation(root: Element, error: etree._LogEntry) -> Violation:
    prefixes = {name: uri for name, uri in root.nsmap.items() if name}
    try:
        element: Element = root.xpath(error.path or ".", namespaces=prefixes)[0]
    except (etree.XPathError, IndexError):  # a prefix that is declared further down
        element = root
    path, field = path_of(element), _field(element)
    if attribute := _ATTRIBUTE.match(error.message):
        path += f"/@{attribute[1]}"
    problem = Phrase(_PROBLEMS.get(error.type_name, "wire.problem-value"))
    if problem.text_id == "wire.problem-place" and (expected := _EXPECTED.search(error.message)):
        problem = Phrase("wire.problem-expected", names=expected[1].replace(f"{{{NAMESPACE}}}", ""))
    found = finding("wire.invalid", field=field, path=path, problem=problem)
    return Violation(_application(element), found)


def _field(element: Element) -> str:
    for step in reversed((element, *element.iterancestors())):
        name = etree.QName(step).localname
        if name == "xinfos":
            return name
        if name == "bild":
            return IMAGES.get(step.findtext("{*}typkennzeichen", ""), name)
    return column_of(name)


def _application(element: Element) -> int | None:
    for step in (element, *element.iterancestors()):
        if etree.QName(step).localname == "antragsdaten":
            return position_of(step)
    return None


def load_schemas(folder: Path) -> list[Element]:
    """Parse ``xpass.xsd`` and all it includes."""
    folder = folder.resolve()
    paths = [_inside(folder, folder / _ROOT_FILE, _ROOT_FILE)]
    schemas = []
    for path in paths:  # grows as includes are found
        with path.open("rb") as stream:
            schema = parse_xml(stream.read(_MAX_BYTES + 1), file=str(path), max_bytes=_MAX_BYTES)
        for include in schema.iterfind("*[@schemaLocation]"):
            if include.tag != f"{{{XS}}}include":
                name = etree.QName(include).localname
                raise InputError(finding("wire.schema-construct", file=str(path), name=name))
            location = include.attrib["schemaLocation"]
            target = _inside(folder, path.parent / unquote(location), location)
            if target not in paths:
                paths.append(target)
        if len(paths) > _MAX_FILES:
            raise InputError(finding("wire.schema-too-many", file=str(folder), limit=_MAX_FILES))
        schemas.append(schema)
    return schemas


def merge_schemas(schemas: list[Element]) -> bytes:
    """Write them as one document, which leaves libxml2 no include to follow."""
    parts = [part for schema in schemas for part in _definitions(schema)]
    if all(s.find(f"{{{XS}}}element[@name='{_LABEL}']") is None for s in schemas):
        parts.append(_LABEL_ELEMENT)  # the producer's files have only its type
    root = f'<xs:schema xmlns:xs="{XS}" targetNamespace="{NAMESPACE}">'
    return f"{root}{''.join(parts)}</xs:schema>".encode()


def _definitions(schema: Element) -> Iterator[str]:
    """Yield each definition with what it takes from its file: the prefixes and the default form."""
    for definition in schema.iterchildren(*(f"{{{XS}}}{kind}" for kind in _DEFINITIONS)):
        for kind in ("element", "attribute"):
            form = schema.get(f"{kind}FormDefault", "unqualified")
            for local in definition.iterfind(f".//{{{XS}}}{kind}[@name]"):
                local.set("form", local.get("form", form))
        yield etree.tostring(definition, encoding="unicode", with_tail=False)


def _inside(folder: Path, path: Path, location: str) -> Path:
    """Return the real path of a file in the folder. Files made on Windows may differ in case."""
    if ":" not in location and "\0" not in str(path) and _is_under(folder, path.parent):
        beside = Matcher(lambda _: [other.name for other in path.parent.glob("*")])
        with suppress(AmbiguousError):
            found = path.parent.joinpath(*beside.find([path.name]) or ())
            if _is_under(folder, found) and found.is_file():
                return found.resolve()
    raise InputError(finding("wire.schema-file", file=str(folder), name=location))


def _is_under(folder: Path, path: Path) -> bool:
    # Only a path that starts inside is resolved: on Windows, resolving a share contacts its host.
    return path.is_relative_to(folder) and path.resolve().is_relative_to(folder)
