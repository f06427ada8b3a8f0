"""Makes records from the elements of a delivery."""

import re
from dataclasses import replace
from typing import TypeVar

from xpass._parser import Element
from xpass._report import Finding, finding
from xpass.statistics._binding import local_name, read_child, read_node, text_of
from xpass.statistics._delivery.header import Arrival, Code, Header, LogEntry
from xpass.statistics._delivery.model import (
    Context,
    DataSegment,
    Group,
    Purpose,
    Record,
    Segment,
    Variable,
)
from xpass.statistics._documents import RAW

VALUE = f"{{{RAW}}}wert"
_VARIABLE = f"{{{RAW}}}mm"
_GROUP = f"{{{RAW}}}mmgr"
_COUNT = f"{{{RAW}}}anzahl"

_Dated = TypeVar("_Dated", LogEntry, Arrival, Arrival.File)


def read_header(root: Element, file: str | None) -> tuple[Header, list[Finding]]:
    """Read the head. Log dates such as ``27.10.2017`` are respelled, with a warning."""
    header = read_node(Header, root)
    findings: list[Finding] = []
    arrival = header.arrival and _respelled(header.arrival, file, findings)
    if arrival and arrival.file:
        arrival = replace(arrival, file=_respelled(arrival.file, file, findings))
    log = tuple(_respelled(entry, file, findings) for entry in header.log)
    return replace(header, arrival=arrival, log=log), findings


def read_segment(element: Element) -> Segment:
    """Read a message or segment without its content."""
    message_id = read_child(Code, element, "nachrichtenID")
    return Segment(read_context(element), (), message_id, _memo(element))


def read_context(element: Element) -> Context:
    """Read the metadata that an element holds."""
    variables = (read_variable(v, v.find(VALUE)) for v in element.iterchildren("{*}hmm"))
    return replace(read_node(Context, element), variables=tuple(variables))


def read_data_segment(element: Element) -> DataSegment:
    """Read a report's id and purpose, without its records."""
    report_id = read_child(Code, element, "meldungsID")
    purpose = element.find("{*}meldungsart/{*}*")
    if purpose is None:
        return DataSegment((), report_id)
    kind = Purpose(local_name(purpose))
    if kind in (Purpose.ORIGINAL, Purpose.NIL):  # DatML/RAW lets these hold anything
        return DataSegment((), report_id, kind)
    return DataSegment((), report_id, kind, read_child(Code, purpose, "meldungsID"))


def read_record(element: Element, keys: tuple[Variable, ...]) -> Record:
    """Read a record that the schema has passed."""
    items = _items(element)
    count = None if len(items) == len(element) else element.findtext(_COUNT)
    return Record(items, element.get("kennung"), keys, None if count is None else int(count))


def read_variable(element: Element, value: Element | None) -> Variable:
    """Read a variable with all that describes it; ``value`` is its ``wert``, if it has one."""
    of_value = {} if value is None else dict(value.items())
    return Variable(
        element.get("name", ""),
        None if value is None else text_of(value),
        "".join(map(text_of, element.iterchildren("{*}na"))) if value is None else "",
        unit=of_value.get("einheit"),
        factor=int(of_value["faktor"]) if "faktor" in of_value else None,
        unit_scheme=of_value.get("klasse"),
        label=element.get("text"),
        scheme=element.get("klasse"),
        html_name=element.get("html-name"),
        memo=_memo(element),
    )


def _items(parent: Element) -> tuple[Variable | Group, ...]:
    items: list[Variable | Group] = []
    for child in parent:
        tag = child.tag
        if tag == _VARIABLE:
            first, attributes = child[0], child.values()
            if len(attributes) == 1 and first.tag == VALUE and not first.keys():  # the usual case
                items.append(Variable(attributes[0], text_of(first)))
            else:
                items.append(read_variable(child, child.find(VALUE)))
        elif tag == _GROUP:
            items.append(_group(child))
    return tuple(items)


def _group(element: Element) -> Group:
    get = element.get
    described = {"label": get("text"), "scheme": get("klasse"), "html_name": get("html-name")}
    return Group(get("name", ""), _items(element), get("index"), **described)


def _memo(element: Element) -> str | None:
    first = next(element.iterchildren("{*}*"), None)
    return text_of(first) if first is not None and local_name(first) == "memo" else None


def _respelled(entry: _Dated, file: str | None, findings: list[Finding]) -> _Dated:
    for name, digits in (("date", 8), ("time", 6)):
        given = getattr(entry, name)
        if given is not None and not re.fullmatch(f"[0-9]{{{digits}}}", given.strip()):
            findings.append(finding("statistics.log-date", file=file, value=given))
            year_first = re.sub(r"(\d\d)\.(\d\d)\.(\d{4})", r"\3\2\1", given.strip())
            entry = replace(entry, **{name: re.sub("[-:]", "", year_first)})  # type: ignore[arg-type]
    return entry
