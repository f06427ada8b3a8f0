"""Schema validation, with each violation told in the user's terms and without the value."""

import copy
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path

from lxml import etree

from xpass._locks import ThreadLock
from xpass._parser import Element, parse_xml, schema_folder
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
from xpass._wire.schema_files import XS, load_schemas, merge_schemas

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
    if problem.key == "wire.problem-place" and (expected := _EXPECTED.search(error.message)):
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
