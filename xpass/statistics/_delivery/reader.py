"""Reads a delivery: whole, record by record, or as a stream of events in constant memory.

A piece is a message, segment, data segment, grouping variable or record. It is validated when it
ends, and dropped when the next one under its parent comes. The parent then holds only its metadata
and one piece, and is validated in turn.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import IO, Any

from xpass._parser import Element, iter_xml
from xpass._report import Finding, InputError, Report, finding
from xpass.statistics._binding import local_name
from xpass.statistics._delivery import elements
from xpass.statistics._delivery.header import Header
from xpass.statistics._delivery.model import (
    BLANKS,
    Context,
    DataSegment,
    Delivery,
    Record,
    Segment,
    Variable,
    joined,
    with_defaults,
)
from xpass.statistics._documents import DELIVERY, MAX_OF_A_KIND, RAW, open_input, schema_faults

MAX_ELEMENTS = 100_000  # in one record, or in the metadata of one node
MAX_REPORT_VARIABLES = 1000  # every report below them checks all of them again

_ROOT, _MESSAGE, _SEGMENT, _DATA, _KEY, _RECORD = (
    f"{{{RAW}}}{name}" for name in (DELIVERY, "nachricht", "segment", "datensegment", "omm", "satz")
)
_PIECES = {
    _ROOT: (_MESSAGE,),
    _MESSAGE: (_SEGMENT, _DATA),
    _SEGMENT: (_SEGMENT, _DATA),
    _DATA: (_KEY, _RECORD),
    _KEY: (_KEY, _RECORD),
}


class SegmentEnd:
    """The end of the innermost open message or segment."""


# A segment comes without its content and a data segment without its records: these follow.
# A finding is a warning, and a number is the document's control count.
Event = Header | Segment | DataSegment | Record | SegmentEnd | Finding | int
EventAtLine = tuple[Event, int | None]
# Gets a record's element and keys. True means that the record is valid and has been dealt with.
Shortcut = Callable[[Element, tuple[Variable, ...]], bool]


@dataclass(slots=True)
class _OpenElement:
    element: Element
    pieces: tuple[str, ...]  # the tags of the children that are validated and dropped one by one
    announced: bool = False
    held: int = 0  # the number of elements in it that are no piece
    last: Element | None = None  # the latest piece in it
    held_at_last: int = 0
    key: Variable | None = None
    variables: int = 0


class DeliveryStream:
    """Gives a delivery's content with line numbers up to the first fault, then raises all faults.

    The ``shortcut`` is offered each record but the first under its parent. One that it takes is
    neither validated nor given.
    """

    def __init__(self, stream: IO[bytes], file: str, shortcut: Shortcut | None = None) -> None:
        self._faults: dict[Finding, None] = {}
        self._unreadable: Finding | None = None  # reported only if the schema finds no fault
        self._file = file
        self._events = iter_xml(stream, file=file, whole=_RECORD)
        self._shortcut = shortcut
        self._open: list[_OpenElement] = []
        self._keys: tuple[Variable, ...] = ()

    def __iter__(self) -> Iterator[EventAtLine]:
        try:
            yield from self._read()
        except InputError as error:
            raise InputError(*self._faults, *error.report) from None
        if self._faults:
            raise InputError(*self._faults)
        if self._unreadable:
            raise InputError(self._unreadable)

    def _read(self) -> Iterator[EventAtLine]:
        for action, element in self._events:
            try:
                events = self._end(element) if action == "end" else self._start(element, action)
                for event in events:
                    if not self._faults and not self._unreadable:
                        yield event
            except ValueError as error:
                self._unreadable = self._finding("statistics.schema", element, reason=str(error))
            if len(self._faults) >= MAX_OF_A_KIND:
                return

    def _start(self, element: Element, action: str) -> Iterable[EventAtLine]:
        if not self._open:
            return self._start_document(element)
        parent, tag = self._open[-1], element.tag
        if tag not in parent.pieces or element.getparent() is not parent.element:
            for held in element.iter() if action == "whole" else (element,):
                parent.held += 1
                if parent.held > MAX_ELEMENTS:
                    raise self._too_many_elements(held)
            return ()
        if tag != _RECORD:
            self._open.append(_OpenElement(element, _PIECES[str(tag)]))
            self._drop_previous(parent, element)
            return self._announce(parent)
        # A record that comes whole is too short to reach the limit.
        if action == "start" and ("end", element) not in islice(self._events, 2 * MAX_ELEMENTS + 1):
            raise self._too_many_elements(element)
        is_offered = parent.announced and not self._faults and not self._unreadable
        if is_offered and self._shortcut and self._shortcut(element, self._keys):
            self._drop_previous(parent, element)
            return ()
        return self._read_record(parent, element)

    def _read_record(self, parent: _OpenElement, record: Element) -> Iterator[EventAtLine]:
        self._validate(record)
        self._drop_previous(parent, record)
        yield from self._announce(parent)
        if not self._faults:
            yield elements.read_record(record, self._keys), record.sourceline

    def _end(self, element: Element) -> Iterator[EventAtLine]:
        current = self._open[-1]
        if element is not current.element:
            is_key = element.tag == elements.VALUE and current.element.tag == _KEY
            if is_key and element.getparent() is current.element:
                self._next_key(current, element)
            return
        self._open.pop()
        self._keys = self._keys_in_force()
        if element.tag != _DATA:
            self._validate(element)
        if element.tag in (_MESSAGE, _SEGMENT):
            yield SegmentEnd(), None
        elif element.tag == _ROOT and (count := element.find("{*}anzahl")) is not None:
            yield int(count.text or ""), count.sourceline

    def _start_document(self, root: Element) -> Iterator[EventAtLine]:
        if root.tag != _ROOT:
            raise InputError(self._finding("statistics.not-a-delivery", root, found=str(root.tag)))
        self._open.append(_OpenElement(root, _PIECES[_ROOT]))
        if root.get("version", "").strip() == "2.1":
            yield self._finding("statistics.version", root), root.sourceline

    def _announce(self, node: _OpenElement) -> Iterator[EventAtLine]:
        """Read what stands in an element before its first piece, unless that is done."""
        if node.announced:
            return
        node.announced = True
        element, line = node.element, node.element.sourceline
        if element.tag == _ROOT:
            header, warnings = elements.read_header(element, self._file)
            yield header, line
            yield from ((warning, line) for warning in warnings)
        elif element.tag == _DATA:
            yield elements.read_data_segment(element), line
        elif element.tag != _KEY:
            segment = elements.read_segment(element)
            node.variables = len(segment.context.variables)
            if sum(above.variables for above in self._open) > MAX_REPORT_VARIABLES:
                code = "statistics.too-many-variables"
                raise InputError(self._finding(code, element, limit=MAX_REPORT_VARIABLES))
            yield segment, line

    def _too_many_elements(self, element: Element) -> InputError:
        code = "statistics.too-many-elements"
        return InputError(self._finding(code, element, limit=MAX_ELEMENTS))

    def _drop_previous(self, parent: _OpenElement, piece: Element) -> None:
        """Drop the piece before this one, and check that this one may follow it."""
        if (previous := parent.last) is not None:
            repeats = previous.tag == piece.tag and piece.tag not in (_DATA, _KEY)
            adjacent = parent.held == parent.held_at_last
            if not repeats or not adjacent or (previous.tail or "").strip(BLANKS):
                self._add(self._finding("statistics.misplaced", piece, name=local_name(piece)))
            parent.element.remove(previous)
        parent.last, parent.held_at_last = piece, parent.held

    def _next_key(self, key: _OpenElement, value: Element) -> None:
        """Take the next value of a grouping variable, and validate and drop the one before it."""
        earlier, key.held, key.last = key.key, 0, None
        if earlier is not None:
            finished = key.element.makeelement(key.element.tag, name="")
            before = list(value.itersiblings("{*}*", preceding=True))[::-1]
            finished.extend(before[1:] if local_name(before[0]) == "memo" else before)
            self._validate(finished, value.sourceline)
        key.key = elements.read_variable(key.element, value)
        self._keys = self._keys_in_force()

    def _keys_in_force(self) -> tuple[Variable, ...]:
        return tuple(node.key for node in self._open if node.key)

    def _validate(self, element: Element, line: int | None = None) -> None:
        for fault in schema_faults("raw", element, self._file):
            self._add(fault.at(row=fault.row or line))

    def _add(self, fault: Finding) -> None:
        self._faults[fault] = None  # a parent repeats the faults of its last piece

    def _finding(self, code: str, element: Element, /, **values: Any) -> Finding:
        return finding(code, file=self._file, row=element.sourceline, **values)


def read_delivery(path: str | PathLike[str]) -> Delivery:
    """Read a whole delivery into memory. Raise ``InputError`` unless it is valid by the schema."""
    events = _events(path)
    header, messages, warnings = Header(), [], []
    for event in events:
        if isinstance(event, Header):
            header = event
        elif isinstance(event, Segment):
            messages.append(_filled(event, events))
        elif isinstance(event, Finding):
            warnings.append(event)
    return Delivery(header, tuple(messages), Report(tuple(warnings)))


def iter_records(path: str | PathLike[str]) -> Iterator[tuple[Context, DataSegment, Record]]:
    """Stream the records of a delivery of any size, each with its report's metadata and id.

    ``InputError`` comes when a fault is reached, so check a file before acting on its records.
    """
    header, contexts = Header(), [Context()]
    context, data = Context(), DataSegment()
    for event in _events(path):
        if isinstance(event, Record):
            yield context, data, event
        elif isinstance(event, DataSegment):
            context, data = with_defaults(contexts[-1], header), event
        elif isinstance(event, Segment):
            contexts.append(joined(contexts[-1], event.context))
        elif isinstance(event, SegmentEnd):
            contexts.pop()
        elif isinstance(event, Header):
            header = event


def _events(path: str | PathLike[str]) -> Iterator[Event]:
    with open_input(Path(path)) as stream:
        yield from (event for event, _ in DeliveryStream(stream, str(path)))


def _filled(segment: Segment, events: Iterator[Event]) -> Segment:
    data, records, inner = None, [], []
    while not isinstance(event := next(events), SegmentEnd):
        if isinstance(event, Record):
            records.append(event)
        elif isinstance(event, Segment):
            inner.append(_filled(event, events))
        elif isinstance(event, DataSegment):
            data = event
    return replace(segment, content=replace(data, records=tuple(records)) if data else tuple(inner))
