"""Loads a folder of schema files so that libxml2 itself opens no file and fetches nothing."""

from pathlib import Path
from typing import Any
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
_LABEL_ELEMENT = f'<xs:element name="{_LABEL}" type="xpass:type.Verfahrenskennzeichen"/>'


def load_schemas(folder: Path) -> list[Element]:
    """Parse ``xpass.xsd`` and all it includes. Each include then names its place in this list."""
    folder = folder.resolve()
    paths = [_inside(folder, folder / _ROOT_FILE, _ROOT_FILE)]
    schemas = []
    for path in paths:  # grows as includes are found
        with path.open("rb") as stream:
            schema = parse_xml(stream.read(_MAX_BYTES + 1), file=str(path), max_bytes=_MAX_BYTES)
        for include in schema.iterfind(".//*[@schemaLocation]"):
            location = include.attrib["schemaLocation"]
            target = _inside(folder, path.parent / unquote(location), location)
            if target not in paths:
                paths.append(target)
            include.set("schemaLocation", _address(paths.index(target)))
        if len(paths) > _MAX_FILES:
            raise InputError(finding("wire.schema-too-many", file=str(folder), limit=_MAX_FILES))
        schemas.append(schema)
    return schemas


def compile_schemas(schemas: list[Element], folder: Path) -> etree.XMLSchema:
    """Compile them, adding the label as a root element: the producer's files have only its type."""
    has_label = any(s.find(f"{{{XS}}}element[@name='{_LABEL}']") is not None for s in schemas)
    top = (
        f'<xs:schema xmlns:xs="{XS}" xmlns:xpass="{NAMESPACE}" targetNamespace="{NAMESPACE}">'
        f'<xs:include schemaLocation="{_address(0)}"/>{"" if has_label else _LABEL_ELEMENT}'
        "</xs:schema>"
    )
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    parser.resolvers.add(_FromMemory(schemas))
    try:
        return etree.XMLSchema(etree.fromstring(top, parser))
    except etree.XMLSchemaParseError as error:
        problem = finding("wire.schema-broken", file=str(folder), reason=str(error))
        raise InputError(problem) from None


def _address(index: int) -> str:
    return f"memory:/{index}"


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


class _FromMemory(etree.Resolver):
    def __init__(self, schemas: list[Element]) -> None:
        self._files = {_address(index): etree.tostring(s) for index, s in enumerate(schemas)}

    def resolve(self, system_url: str | None, public_id: str | None, context: object) -> Any:
        content = self._files.get(system_url or "", b"<unknown/>")
        return self.resolve_string(content, context, base_url=system_url)
