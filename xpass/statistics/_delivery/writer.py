"""Spells a delivery as XML, one record a line, without holding it in memory."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from typing import IO
from uuid import uuid4

from lxml import etree

from xpass import _days
from xpass._parser import NOT_IN_XML, Element
from xpass._report import InputError, finding
from xpass._version import VERSION
from xpass.statistics._binding import write_child, write_node
from xpass.statistics._delivery.header import Code, LogEntry, Software
from xpass.statistics._delivery.model import (
    DataSegment,
    Delivery,
    Group,
    Purpose,
    Record,
    Segment,
    Variable,
)
from xpass.statistics._documents import DELIVERY, RAW

Body = Callable[[DataSegment], Iterable[bytes]]

_SPECIAL = re.compile(f'[&<>"\t\n\r]|{NOT_IN_XML.pattern}')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_ESCAPES |= {blank: f"&#{ord(blank)};" for blank in "\t\n\r"}
_UNDESCRIBED = Variable("", "")[2:]


def write_document(out: IO[bytes], delivery: Delivery, body: Body | None = None) -> None:
    """Write a delivery. ``body`` gives the XML of a report's records, if that is ready made."""
    with metadata_parent() as head:
        write_node(delivery.header, head)
    out.write(opening(DELIVERY, "2.0") + children_xml(head))
    for message in delivery.messages:
        out.writelines(_segment(message, "nachricht", body or _records))
    out.write(b"<anzahl>%d</anzahl>\n</DatML-RAW-D>\n" % len(delivery.messages))


def record_xml(record: Record) -> str:
    """Spell one record, without its keys."""
    count = "" if record.count is None else f"<anzahl>{record.count:d}</anzahl>"
    start = "<satz>" if record.type is None else f"<satz{_attributes(kennung=record.type)}>"
    return f"{start}{_items(record.items)}{count}</satz>\n"


def new_id() -> Code:
    """Make an id for a document, message or report."""
    return Code(str(uuid4()))


def log_entry(now: datetime | None, *resources: Code) -> LogEntry:
    """Say in the log that this program made a document."""
    now = now or _days.now()
    return LogEntry(
        date=f"{now:%Y%m%d}",
        time=f"{now:%H%M%S}",
        software=Software("xpass", VERSION),
        document_id=new_id(),
        resources=resources,
    )


def opening(root: str, version: str) -> bytes:
    """Return the start of a document. All that follows is in the namespace it declares."""
    declaration = '<?xml version="1.0" encoding="UTF-8"?>'
    return f'{declaration}\n<{root} xmlns="{RAW}" version="{version}">\n'.encode()


@contextmanager
def metadata_parent() -> Iterator[Element]:
    """Give an element to collect metadata in, for ``children_xml``."""
    try:
        yield etree.Element("metadata")
    except ValueError:  # lxml raises this for a control character
        raise InputError(finding("statistics.metadata-character")) from None


def children_xml(parent: Element) -> bytes:
    """Spell the children of an element."""
    for identification in parent.iter("identifikation"):
        # XStatistik allows an identification without a name, but DatML/RAW requires the element.
        if not identification.xpath("zeile | identitaet"):
            identification.insert(0, etree.Element("identitaet"))
    return b"".join(etree.tostring(child, encoding="UTF-8", pretty_print=True) for child in parent)


def require_reference(data: DataSegment) -> None:
    """Refuse a purpose that lacks its earlier report, or an earlier report with no such purpose."""
    if (data.purpose in (None, Purpose.ORIGINAL, Purpose.NIL)) != (data.refers_to is None):
        raise InputError(finding("statistics.refers-to"))


def write_identity(data: DataSegment, parent: Element) -> None:
    """Append a report's id and purpose."""
    require_reference(data)
    write_child(data.id, parent, "meldungsID")
    if data.purpose is not None:
        purpose = etree.SubElement(etree.SubElement(parent, "meldungsart"), str(data.purpose))
        write_child(data.refers_to, purpose, "meldungsID")


def _segment(segment: Segment, tag: str, body: Body) -> Iterator[bytes]:
    with metadata_parent() as metadata:
        if segment.memo is not None:
            etree.SubElement(metadata, "memo").text = segment.memo
        write_child(segment.id, metadata, "nachrichtenID")
        write_node(segment.context, metadata)
    yield f"<{tag}>\n".encode() + children_xml(metadata)
    for variable in segment.context.variables:
        yield f"{_head('hmm', variable)}{_value(variable)}</hmm>\n".encode()
    if isinstance(segment.content, DataSegment):
        with metadata_parent() as identity:
            write_identity(segment.content, identity)
        yield b"<datensegment>\n" + children_xml(identity)
        yield from body(segment.content)
        yield b"</datensegment>\n"
    else:
        for inner in segment.content:
            yield from _segment(inner, "segment", body)
    yield f"</{tag}>\n".encode()


def _records(data: DataSegment) -> Iterator[bytes]:
    keys: tuple[Variable, ...] | None = None
    for number, record in enumerate(data.records, 1):
        if keys is None:
            yield _open_keys(record.keys).encode()
        elif record.keys != keys:
            yield _change_keys(keys, record.keys, number).encode()
        keys = record.keys
        yield record_xml(record).encode()
    yield b"</omm>\n" * len(keys or ())


def _open_keys(keys: tuple[Variable, ...]) -> str:
    return "".join(f"{_head('omm', key)}{_value(key)}\n" for key in keys)


def _change_keys(old: tuple[Variable, ...], new: tuple[Variable, ...], number: int) -> str:
    """Close and open ``omm`` elements from the outermost key that changes."""
    if [key.name for key in old] != [key.name for key in new]:
        raise InputError(finding("statistics.keys-differ", record=number))
    level = next(level for level, key in enumerate(new) if key != old[level])
    closed = "</omm>\n" * (len(old) - level - 1)
    return f"{closed}{_value(new[level])}\n{_open_keys(new[level + 1 :])}"


def _items(items: Iterable[Variable | Group]) -> str:
    parts = []
    for item in items:
        if isinstance(item, Variable) and isinstance(item.value, str) and item[2:] == _UNDESCRIBED:
            start = _start("mm", item.name, None, None, None)
            parts.append(f"{start}><wert>{escaped(item.value)}</wert></mm>")
        elif isinstance(item, Variable):
            parts.append(f"{_head('mm', item)}{_value(item)}</mm>")
        else:
            start = _start("mmgr", item.name, item.label, item.scheme, item.html_name)
            parts.append(f"{start}{_attributes(index=item.index)}>{_items(item.items)}</mmgr>")
    return "".join(parts)


def _head(tag: str, variable: Variable) -> str:
    start = _start(tag, variable.name, variable.label, variable.scheme, variable.html_name)
    return (
        f"{start}>" if variable.memo is None else f"{start}><memo>{escaped(variable.memo)}</memo>"
    )


@lru_cache(maxsize=4096)
def _start(tag: str, name: str, label: str | None, scheme: str | None, html: str | None) -> str:
    return f"<{tag}{_attributes(name=name, text=label, klasse=scheme, **{'html-name': html})}"


def _value(variable: Variable) -> str:
    value: object = variable.value
    if value is None:
        return f"<na>{escaped(variable.reason)}</na>"
    if not isinstance(value, str):
        found = type(value).__name__
        raise InputError(finding("statistics.not-text", field=variable.name, found=found))
    unit = _attributes(einheit=variable.unit, faktor=variable.factor, klasse=variable.unit_scheme)
    return f"<wert{unit}>{escaped(value)}</wert>"


def _attributes(**values: object) -> str:
    return "".join(f' {k}="{escaped(str(v))}"' for k, v in values.items() if v is not None)


def escaped(text: str) -> str:
    """Spell a text for an element or attribute, or refuse a character that XML cannot carry."""
    if text.isalnum():
        return text
    if text.isprintable():
        text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return text.replace('"', "&quot;")
    return _SPECIAL.sub(_escape, text)


def _escape(match: re.Match[str]) -> str:
    if match[0] not in _ESCAPES:
        raise InputError(finding("statistics.character", character=f"U+{ord(match[0]):04X}"))
    return _ESCAPES[match[0]]
