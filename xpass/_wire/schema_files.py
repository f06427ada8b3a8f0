"""Loads a folder of schema files so that libxml2 itself opens no file and fetches nothing."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from xpass._parser import Element, parse_xml
from xpass._report import InputError, finding
from xpass._wire.names import NAMESPACE

XS = "http://www.w3.org/2001/XMLSchema"

_ROOT_FILE = "xpass.xsd"
_MAX_FILES = 100
_MAX_BYTES = 2**22
_LABEL = "verfahrenskennzeichen"
_LABEL_ELEMENT = (
    f'<xs:element xmlns="{NAMESPACE}" name="{_LABEL}" type="type.Verfahrenskennzeichen"/>'
)
_DEFINITIONS = ("element", "attribute", "simpleType", "complexType", "group", "attributeGroup")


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
        alike = (
            other for other in path.parent.glob("*") if other.name.lower() == path.name.lower()
        )
        for candidate in (path, *sorted(alike)):
            if _is_under(folder, candidate) and candidate.is_file():
                return candidate.resolve()
    raise InputError(finding("wire.schema-file", file=str(folder), name=location))


def _is_under(folder: Path, path: Path) -> bool:
    # Only a path that starts inside is resolved: on Windows, resolving a share contacts its host.
    return path.is_relative_to(folder) and path.resolve().is_relative_to(folder)
