"""Writes ``index.xml``, stating every setting instead of relying on a default."""

from collections.abc import Iterable, Iterator, Sequence

from xpass._parser import NOT_IN_XML
from xpass._report import InputError, finding
from xpass.audit._data_writer import DECIMAL_SYMBOL, TIME_MASK, spell_date
from xpass.audit._dtd import DTD_NAME
from xpass.audit._findings import shown
from xpass.audit._layout import CRLF
from xpass.audit._model import Column, ForeignKey, Supplier, Table
from xpass.audit._plan import Plan
from xpass.audit._values import DEFAULT_DATE_MASK

_Node = tuple[str, "str | Sequence[_Node]"]

# The standard asks for &quot; in text and for line ends as references; lxml writes neither.
_REFERENCES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;", "\n": "&#10;"}
)
_PROLOG = ('<?xml version="1.0" encoding="UTF-8"?>', f'<!DOCTYPE DataSet SYSTEM "{DTD_NAME}">')


def write_index(
    tables: Iterable[tuple[Plan, Sequence[int]]], label: str, supplier: Supplier | None
) -> bytes:
    """Return the description of the tables, each given with its columns' longest texts."""
    parts: list[_Node] = [("Version", label)]
    if supplier:
        who = [("Name", supplier.name), ("Location", supplier.location)]
        parts.append(("DataSupplier", [*who, ("Comment", supplier.comment)]))
    parts.append(("Media", [("Name", "1"), *(_table(plan, longest) for plan, longest in tables)]))
    return CRLF.join((*_PROLOG, *_lines(("DataSet", parts), ""), "")).encode()


def _table(plan: Plan, longest: Sequence[int]) -> _Node:
    table = plan.stored
    layout: list[_Node] = [
        ("ColumnDelimiter", ";"),
        ("RecordDelimiter", CRLF),
        ("TextEncapsulator", '"'),
        *map(_column, table.columns, longest),
        *map(_foreign_key, table.foreign_keys),
    ]
    return "Table", [
        ("URL", plan.file),
        *_naming(table),
        *_validity(table),
        ("UTF8", []),
        ("DecimalSymbol", DECIMAL_SYMBOL),
        ("DigitGroupingSymbol", "."),
        ("Range", [("From", "2")]),
        ("VariableLength", layout),
    ]


def _naming(named: Table | Column) -> Iterator[_Node]:
    yield "Name", named.name
    if named.description:
        yield "Description", named.description


def _validity(table: Table) -> Iterator[_Node]:
    if table.period:
        ends = zip(("From", "To"), table.period, strict=True)
        days = [(name, spell_date(day)) for name, day in ends if day]
        yield "Validity", [("Range", days), ("Format", DEFAULT_DATE_MASK)]


def _column(column: Column, longest: int) -> _Node:
    parts = list(_naming(column))
    if column.kind == "number":
        parts.append(("Numeric", [("Accuracy", str(column.decimals))]))
    elif column.kind == "date":
        parts.append(("Date", [("Format", DEFAULT_DATE_MASK)]))
    else:
        parts += ("AlphaNumeric", []), ("MaxLength", str(max(longest, 1)))
    if column.kind == "time":
        parts.append(("Map", [("From", TIME_MASK), ("To", TIME_MASK)]))
    return "VariablePrimaryKey" if column.key else "VariableColumn", parts


def _foreign_key(key: ForeignKey) -> _Node:
    return "ForeignKey", [
        *(("Name", name) for name in key.columns),
        ("References", key.table),
        *(("Alias", [("From", own), ("To", other)]) for own, other in key.aliases.items()),
    ]


def _lines(node: _Node, indent: str) -> Iterator[str]:
    name, content = node
    if not content:
        yield f"{indent}<{name}/>"
    elif isinstance(content, str):
        if NOT_IN_XML.search(content):
            raise InputError(finding("audit_write.control", value=shown(ascii(content))))
        yield f"{indent}<{name}>{content.translate(_REFERENCES)}</{name}>"
    else:
        yield f"{indent}<{name}>"
        for child in content:
            yield from _lines(child, indent + "  ")
        yield f"{indent}</{name}>"
