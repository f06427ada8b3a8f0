"""Reads one ``Table`` element, and reports the settings that make no sense."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise

from xpass._parser import Element
from xpass._report import InputError, finding
from xpass.audit._columns import ColumnReader
from xpass.audit._decoding import CODE_PAGES
from xpass.audit._elements import Reader, content, exact, word
from xpass.audit._findings import shown
from xpass.audit._layout import CRLF, Delimited, Described, Fixed, Layout
from xpass.audit._model import ForeignKey, Limits, Table
from xpass.audit._values import DEFAULT_DATE_MASK, MisfitError, date_reader

_COLUMNS = ("VariablePrimaryKey", "VariableColumn", "FixedPrimaryKey", "FixedColumn")
_MAX_COLUMNS = 4_096
_MAX_FOREIGN_KEYS = 256
_DEFAULT_EPOCH = 30


def read_description(element: Element, reader: Reader, limits: Limits) -> Described:
    """Return a table's description, as far as it can be understood."""
    url = word(element, "URL")
    body = next(element.iterchildren("VariableLength", "FixedLength"), element)
    declared = _at_most(body.iterchildren(*_COLUMNS), _MAX_COLUMNS, body, reader)
    links = _at_most(body.iterfind("ForeignKey"), _MAX_FOREIGN_KEYS, body, reader)
    epoch = reader.integer(element, "Epoch", most=100)
    epoch = _DEFAULT_EPOCH if epoch is None else epoch
    symbols = _symbols(element, reader)
    column_reader = ColumnReader(reader, *(symbols or (",", ".")), epoch)
    columns = [column_reader.read(child) for child in declared]
    table = Table(
        word(element, "Name") or url,
        tuple(column for column, _ in columns),
        foreign_keys=tuple(map(_foreign_key, links)),
        description=reader.description(element),
        period=_period(element.find("Validity"), epoch, reader),
    )
    report_repeats((column.name for column in table.columns), body, reader)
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
    return Described(table, url, element.sourceline, layout)


def report_repeats(names: Iterable[str], parent: Element, reader: Reader) -> None:
    """Warn of tables or columns that share a name."""
    for name, count in Counter(names).items():
        if count > 1:
            reader.report("audit.repeated-name", parent, name=shown(name))


def _at_most(
    elements: Iterable[Element], limit: int, parent: Element, reader: Reader
) -> list[Element]:
    found = list(elements)
    if len(found) > limit:
        name, line = found[-1].tag, parent.sourceline
        raise InputError(
            finding("audit.too-many", file=reader.file, row=line, element=name, limit=limit)
        )
    return found


def _symbols(table: Element, reader: Reader) -> tuple[str, str] | None:
    # Where only one of the two is given, the other must not default to the same character.
    grouping = exact(table, "DigitGroupingSymbol", ".")
    point = exact(table, "DecimalSymbol", "." if grouping == "," else ",")
    grouping = exact(table, "DigitGroupingSymbol", "," if point == "." else ".")
    if not point or point == grouping or not set(point + grouping).isdisjoint("0123456789+-"):
        reader.report("audit.symbols", table, point=shown(point), grouping=shown(grouping))
        return None
    return point, grouping


def _period(
    validity: Element | None, epoch: int, reader: Reader
) -> tuple[date, date | None] | None:
    days = None if validity is None else validity.find("Range")
    if validity is None or days is None:
        return None
    mask = word(validity, "Format") or DEFAULT_DATE_MASK
    read = date_reader(mask, epoch)
    try:
        start, end = (read(word(days, "From")), read(word(days, "To"))) if read else (None, None)
    except MisfitError:
        start = end = None
    if start is None or (end and end < start) or days.find("Length") is not None:
        reader.report("audit.validity", validity, mask=shown(mask))
        return None
    return start, end


def _foreign_key(element: Element) -> ForeignKey:
    return ForeignKey(
        tuple(content(name).strip() for name in element.iterfind("Name")),
        word(element, "References"),
        aliases={word(alias, "From"): word(alias, "To") for alias in element.iterfind("Alias")},
    )


def _delimited(body: Element, reader: Reader) -> Delimited | None:
    form = Delimited(
        column_end=exact(body, "ColumnDelimiter", ";"),
        record_end=exact(body, "RecordDelimiter", CRLF),
        quote=exact(body, "TextEncapsulator", '"'),
    )
    marks = {form.column_end, form.record_end, form.quote}
    if not form.column_end or not form.record_end or len(marks) < 3:
        reader.report("audit.delimiters", body)
        return None
    return form


def _fixed(
    body: Element, columns: Sequence[Element], reader: Reader, limits: Limits
) -> Fixed | None:
    length = reader.integer(body, "Length", least=1, most=limits.record_length)
    record_end = exact(body, "RecordDelimiter", CRLF)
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
            reader.report("audit.overlap", column, column=shown(word(column, "Name")))
    return Fixed(tuple(spans), record_end, length)


def _span(column: Element, record_length: int | None, reader: Reader) -> slice | None:
    element = column.find("FixedRange")
    first, last = (None, None) if element is None else reader.span(element)
    name = shown(word(column, "Name"))
    if first is None or last is None or last < first:
        reader.report("audit.no-place", column, column=name)
        return None
    if record_length and last > record_length:
        reader.report("audit.past-the-end", column, column=name, length=record_length)
    return slice(first - 1, last)
