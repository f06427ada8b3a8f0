"""Reads one ``index.xml`` with its tables. A command in it is listed and never run."""

import posixpath
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise

from xpass._parser import Element, parse_xml
from xpass._paths import Parts
from xpass._report import InputError, Phrase, finding
from xpass.audit._findings import Collector, quotable
from xpass.audit._index.columns import (
    DECISIVE,
    ColumnReader,
    SettingReader,
    child_text,
    element_text,
    exact_child_text,
)
from xpass.audit._index.grammar import DTD_NAME, VERSIONS, check_grammar, grammar
from xpass.audit._model import (
    CODE_PAGES,
    CRLF,
    Delimited,
    FixedWidth,
    ForeignKey,
    Layout,
    Limits,
    Supplier,
    Table,
    TableDescription,
)
from xpass.audit._sources import INDEX, FileTree, path_text
from xpass.audit._values import DEFAULT_DATE_MASK, MisfitError, date_reader

_VERSION_1_0 = "boolean(//Table/CSV | //Table/ASCIIFixedLength)"
_MAX_TABLES_IN_A_FILE = 16  # The file is read once for each of its tables.

_COLUMNS = ("VariablePrimaryKey", "VariableColumn", "FixedPrimaryKey", "FixedColumn")
_MAX_COLUMNS = 4_096
_MAX_FOREIGN_KEYS = 256
_DEFAULT_EPOCH = 30


@dataclass(frozen=True)
class Index:
    """One description. ``dtd`` is the file that its DOCTYPE names; ``extensions`` are URLs."""

    path: Parts
    dtd: str | None
    label: str
    supplier: Supplier | None
    extensions: tuple[str, ...]
    tables: tuple[TableDescription, ...]


def read_index(source: FileTree, path: Parts, limits: Limits, findings: Collector) -> Index:
    """Return as much as can be understood, or raise ``InputError`` if nothing can."""
    file = path_text(path)
    reader = SettingReader(file, findings, findings)
    if path[-1] != INDEX:
        findings.add("audit.letter-case", file=file, name=INDEX)
    data = source.read(path, limits.index_bytes)
    root = parse_xml(data, file=file, max_bytes=limits.index_bytes, doctype=True)
    if root.tag != "DataSet":
        raise InputError(finding("audit.not-an-index", file=file, element=quotable(str(root.tag))))
    if root.xpath(_VERSION_1_0):
        raise InputError(finding("audit.version-1-0", file=file))
    dtd = _doctype(root, reader)
    check_grammar(root, grammar(VERSIONS.get((dtd or "").lower(), "1.6")), reader)
    _list_commands(root, reader)
    for media in root.iterfind("Media"):
        if media.find("Table") is None and media.find("AcceptNoTables") is None:
            reader.report("audit.no-tables", media, name=quotable(child_text(media, "Name")))
    tables = tuple(_table(table, path, reader, limits) for table in root.iter("Table"))
    _report_repeats((description.table.name for description in tables), root, reader)
    _refuse_overused_file(tables, file)
    extensions = tuple(_extension(element, reader) for element in root.iterfind("Extension"))
    supplier = None
    if (who := root.find("DataSupplier")) is not None:
        supplier = Supplier(*(child_text(who, tag) for tag in ("Name", "Location", "Comment")))
    return Index(path, dtd, child_text(root, "Version"), supplier, extensions, tables)


def _doctype(root: Element, reader: SettingReader) -> str | None:
    doctype = root.getroottree().docinfo.internalDTD
    if doctype is None or doctype.name != "DataSet" or not doctype.system_url:
        reader.findings.add("audit.no-doctype", file=reader.file, dtd=DTD_NAME)
        return None
    if doctype.system_url.lower() not in VERSIONS:
        name = quotable(doctype.system_url)
        reader.findings.add("audit.unknown-dtd", file=reader.file, name=name, known=[*VERSIONS])
    # The DTD lies beside index.xml, wherever the DOCTYPE points.
    return doctype.system_url.replace("\\", "/").rpartition("/")[2]


def _list_commands(parent: Element, reader: SettingReader, scope: str = "import") -> None:
    moment = "before"
    for child in parent:
        if child.tag == "Command":
            when = Phrase(f"audit.{moment}-{scope}", name=quotable(child_text(parent, "Name")))
            command = " ".join(element_text(child).split())
            reader.report("audit.command", child, command=command, when=when)
        elif child.tag in ("Media", "Table"):
            moment = "after"
            _list_commands(child, reader, "medium")


def _extension(element: Element, reader: SettingReader) -> str:
    url = child_text(element, "URL")
    reader.report(
        "audit.extension", element, name=quotable(child_text(element, "Name")), url=quotable(url)
    )
    return url


def _refuse_overused_file(tables: tuple[TableDescription, ...], file: str) -> None:
    urls = (posixpath.normpath(table.url.replace("\\", "/")).casefold() for table in tables)
    for url, count in Counter(urls).most_common(1):
        if count > _MAX_TABLES_IN_A_FILE:
            shared, limit = quotable(url), _MAX_TABLES_IN_A_FILE
            raise InputError(finding("audit.shared-file", file=file, url=shared, limit=limit))


def _table(
    element: Element, index: Parts, reader: SettingReader, limits: Limits
) -> TableDescription:
    """Return a table's description, as far as it can be understood."""
    url = child_text(element, "URL")
    reader = replace(reader, questions=Collector(limits), url=quotable(url))
    _ask_about_stray_settings(element, reader)
    body = next(element.iterchildren("VariableLength", "FixedLength"), element)
    declared = _at_most(body.iterchildren(*_COLUMNS), _MAX_COLUMNS, body, reader)
    links = _at_most(body.iterfind("ForeignKey"), _MAX_FOREIGN_KEYS, body, reader)
    epoch = reader.integer(element, "Epoch", most=100)
    epoch = _DEFAULT_EPOCH if epoch is None else epoch
    symbols = _symbols(element, reader)
    column_reader = ColumnReader(reader, *(symbols or (",", ".")), epoch)
    columns = [column_reader.read(child) for child in declared]
    table = Table(
        child_text(element, "Name") or url,
        tuple(column for column, _ in columns),
        foreign_keys=tuple(map(_foreign_key, links)),
        description=reader.description(element),
        period=_period(element.find("Validity"), epoch, reader),
    )
    _report_repeats((column.name for column in table.columns), body, reader)
    fixed = body.tag == "FixedLength"
    form = _fixed(body, declared, reader, limits) if fixed else _delimited(body, reader)
    skip_bytes = reader.integer(element, "SkipNumBytes") or 0
    records = element.find("Range")
    first, last = (None, None) if records is None else reader.span(records)
    layout = None
    if url and columns and symbols and form:
        code_page = next((str(page.tag) for page in element.iterchildren(*CODE_PAGES)), "ANSI")
        fields = tuple(field for _, field in columns)
        layout = Layout(code_page, skip_bytes, first or 1, last, form, fields)
    questions = reader.questions.report().findings
    return TableDescription(table, url, index, element.sourceline, layout, questions)


def _ask_about_stray_settings(parent: Element, reader: SettingReader) -> None:
    """Find the decisive settings that are not read, because they are misspelt or misplaced."""
    for child in parent:
        if child.tag == "Table":
            continue
        meant = _setting_like(str(child.tag)[:40])
        if meant and (child.tag != meant or parent.tag not in DECISIVE[meant]):
            reader.ask_about_ignored(child)
        _ask_about_stray_settings(child, reader)


@lru_cache(maxsize=256)
def _setting_like(tag: str) -> str | None:
    names = {name.casefold(): name for name in DECISIVE}
    return next((names[near] for near in get_close_matches(tag.casefold(), names, 1, 0.85)), None)


def _report_repeats(names: Iterable[str], parent: Element, reader: SettingReader) -> None:
    """Warn of tables or columns that share a name."""
    for name, count in Counter(names).items():
        if count > 1:
            reader.report("audit.repeated-name", parent, name=quotable(name))


def _at_most(
    elements: Iterable[Element], limit: int, parent: Element, reader: SettingReader
) -> list[Element]:
    found = list(elements)
    if len(found) > limit:
        name, line = found[-1].tag, parent.sourceline
        raise InputError(
            finding("audit.too-many", file=reader.file, row=line, element=name, limit=limit)
        )
    return found


def _symbols(table: Element, reader: SettingReader) -> tuple[str, str] | None:
    # Where only one of the two is given, the other must not default to the same character.
    grouping = exact_child_text(table, "DigitGroupingSymbol", ".")
    point = exact_child_text(table, "DecimalSymbol", "." if grouping == "," else ",")
    grouping = exact_child_text(table, "DigitGroupingSymbol", "," if point == "." else ".")
    if not point or point == grouping or not set(point + grouping).isdisjoint("0123456789+-"):
        reader.report("audit.symbols", table, point=quotable(point), grouping=quotable(grouping))
        return None
    return point, grouping


def _period(
    validity: Element | None, epoch: int, reader: SettingReader
) -> tuple[date, date | None] | None:
    days = None if validity is None else validity.find("Range")
    if validity is None or days is None:
        return None
    mask = child_text(validity, "Format") or DEFAULT_DATE_MASK
    start = end = None
    with suppress(MisfitError):
        if read := date_reader(mask, epoch):
            start, end = read(child_text(days, "From")), read(child_text(days, "To"))
    if start is None or (end and end < start) or days.find("Length") is not None:
        reader.report("audit.validity", validity, mask=quotable(mask))
        return None
    return start, end


def _foreign_key(element: Element) -> ForeignKey:
    return ForeignKey(
        tuple(element_text(name).strip() for name in element.iterfind("Name")),
        child_text(element, "References"),
        aliases={
            child_text(alias, "From"): child_text(alias, "To")
            for alias in element.iterfind("Alias")
        },
    )


def _delimited(body: Element, reader: SettingReader) -> Delimited | None:
    form = Delimited(
        column_end=exact_child_text(body, "ColumnDelimiter", ";"),
        record_end=exact_child_text(body, "RecordDelimiter", CRLF),
        quote=exact_child_text(body, "TextEncapsulator", '"'),
    )
    delimiters = {form.column_end, form.record_end, form.quote}
    if not form.column_end or not form.record_end or len(delimiters) < 3:
        reader.report("audit.delimiters", body)
        return None
    return form


def _fixed(
    body: Element, columns: Sequence[Element], reader: SettingReader, limits: Limits
) -> FixedWidth | None:
    length = reader.integer(body, "Length", least=1, most=limits.record_length)
    record_end = exact_child_text(body, "RecordDelimiter", CRLF)
    if not record_end:
        reader.report("audit.delimiters", body)
    spans = [span for column in columns if (span := _span(column, length, reader))]
    faulty_length = length is None and body.find("Length") is not None
    if faulty_length or not record_end or len(spans) < len(columns):
        return None
    if sum(span.stop - span.start for span in spans) > limits.record_length:
        reader.report("audit.long-record", body, limit=limits.record_length)
        return None
    by_start = sorted(zip(spans, columns, strict=True), key=lambda pair: pair[0].start)
    for (before, _), (span, column) in pairwise(by_start):
        if span.start < before.stop:
            name = quotable(child_text(column, "Name"))
            reader.ask("audit.overlap", column, before, span, column=name)
    return FixedWidth(tuple(spans), record_end, length)


def _span(column: Element, record_length: int | None, reader: SettingReader) -> slice | None:
    element = column.find("FixedRange")
    first, last = (None, None) if element is None else reader.span(element)
    name = quotable(child_text(column, "Name"))
    if first is None or last is None or last < first:
        reader.report("audit.no-place", column, column=name)
        return None
    if record_length and last > record_length:
        reader.report("audit.past-the-end", column, column=name, length=record_length)
    return slice(first - 1, last)
