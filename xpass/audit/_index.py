"""Reads one ``index.xml``. A command in it is listed and never run."""

import posixpath
from collections import Counter
from dataclasses import dataclass

from xpass._parser import Element, parse_xml
from xpass._report import InputError, Phrase, finding
from xpass.audit._description import read_description, report_repeats
from xpass.audit._dtd import DTD_NAME, VERSIONS
from xpass.audit._elements import Reader, content, word
from xpass.audit._findings import Findings, shown
from xpass.audit._grammar import GrammarCheck
from xpass.audit._layout import Described
from xpass.audit._model import Limits, Supplier
from xpass.audit._sources import INDEX, Parts, Source, joined

_VERSION_1_0 = "boolean(//Table/CSV | //Table/ASCIIFixedLength)"
_MAX_TABLES_IN_A_FILE = 16  # each reads the file again


@dataclass(frozen=True)
class Index:
    """One description. ``dtd`` is the file that its DOCTYPE names; ``extensions`` are URLs."""

    file: str
    folder: Parts
    dtd: str | None
    label: str
    supplier: Supplier | None
    extensions: tuple[str, ...]
    tables: tuple[Described, ...]


def read_index(source: Source, path: Parts, limits: Limits, findings: Findings) -> Index:
    """Return what can be understood. An ``InputError`` if that is nothing."""
    reader = Reader(joined(path), findings)
    if path[-1] != INDEX:
        findings.add("audit.letter-case", file=reader.file, name=INDEX)
    root = _parse(source.read(path, limits.index_bytes), reader.file, limits)
    dtd = _doctype(root, reader)
    GrammarCheck(VERSIONS.get((dtd or "").lower(), "1.6"), reader.file, findings).check(root)
    _list_commands(root, reader)
    for media in root.iterfind("Media"):
        if media.find("Table") is None and media.find("AcceptNoTables") is None:
            reader.report("audit.no-tables", media, name=shown(word(media, "Name")))
    tables = tuple(read_description(table, reader, limits) for table in root.iter("Table"))
    report_repeats((described.table.name for described in tables), root, reader)
    _refuse_overused_file(tables, reader.file)
    return Index(
        file=reader.file,
        folder=path[:-1],
        dtd=dtd,
        label=word(root, "Version"),
        supplier=_supplier(root.find("DataSupplier")),
        extensions=tuple(_extension(element, reader) for element in root.iterfind("Extension")),
        tables=tables,
    )


def _parse(data: bytes, file: str, limits: Limits) -> Element:
    root = parse_xml(data, file=file, max_bytes=limits.index_bytes, doctype=True)
    if root.tag != "DataSet":
        raise InputError(finding("audit.not-an-index", file=file, element=shown(str(root.tag))))
    if root.xpath(_VERSION_1_0):
        raise InputError(finding("audit.version-1-0", file=file))
    return root


def _doctype(root: Element, reader: Reader) -> str | None:
    doctype = root.getroottree().docinfo.internalDTD
    if doctype is None or doctype.name != "DataSet" or not doctype.system_url:
        reader.findings.add("audit.no-doctype", file=reader.file, dtd=DTD_NAME)
        return None
    if doctype.system_url.lower() not in VERSIONS:
        name = shown(doctype.system_url)
        reader.findings.add("audit.unknown-dtd", file=reader.file, name=name, known=[*VERSIONS])
    # The DTD lies beside index.xml, wherever the DOCTYPE points.
    return doctype.system_url.replace("\\", "/").rpartition("/")[2]


def _list_commands(parent: Element, reader: Reader, scope: str = "import") -> None:
    moment = "before"
    for child in parent:
        if child.tag == "Command":
            when = Phrase(f"audit.{moment}-{scope}", name=shown(word(parent, "Name")))
            command = " ".join(content(child).split())
            reader.report("audit.command", child, command=command, when=when)
        elif child.tag in ("Media", "Table"):
            moment = "after"
            _list_commands(child, reader, "medium")


def _extension(element: Element, reader: Reader) -> str:
    url = word(element, "URL")
    reader.report("audit.extension", element, name=shown(word(element, "Name")), url=shown(url))
    return url


def _supplier(element: Element | None) -> Supplier | None:
    if element is None:
        return None
    return Supplier(word(element, "Name"), word(element, "Location"), word(element, "Comment"))


def _refuse_overused_file(tables: tuple[Described, ...], file: str) -> None:
    urls = (posixpath.normpath(table.url.replace("\\", "/")).casefold() for table in tables)
    for url, count in Counter(urls).most_common(1):
        if count > _MAX_TABLES_IN_A_FILE:
            limit = _MAX_TABLES_IN_A_FILE
            raise InputError(finding("audit.shared-file", file=file, url=shown(url), limit=limit))
