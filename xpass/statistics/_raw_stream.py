"""Walks through a delivery in constant memory, validating it piece by piece.

A record, segment or message is validated when it ends, and dropped when the next one of its kind
does. So its parent, validated in turn, has shrunk to its metadata and one child.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

from xpass._parser import Element, iter_xml
from xpass._report import Finding, InputError, finding
from xpass.statistics import _raw_elements as elements
from xpass.statistics._binding import local_name
from xpass.statistics._delivery import DataSegment, Record, Segment, Variable
from xpass.statistics._header import Header
from xpass.statistics._numbers import BLANKS
from xpass.statistics._schema import DELIVERY, RAW, schema_faults

MAX_ELEMENTS = 100_000  # in one record, or in the metadata of one node
MAX_REPORT_VARIABLES = 1000  # each report repeats the work on all of them
_MAX_FAULTS = 100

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


class End:
    """The innermost open segment is over."""


# A segment comes without its content and a data segment without its records: these follow.
# A finding is a warning, and a number is the document's control count.
Event = Header | Segment | DataSegment | Record | End | Finding | int
Located = tuple[Event, int | None]
# Gets a record's element and keys. True means that the record is valid and has been dealt with.
Shortcut = Callable[[Element, tuple[Variable, ...]], bool]


@dataclass(slots=True)
class _Open:
    element: Element
    pieces: tuple[str, ...]  # the tags of the children that are validated and dropped one by one
    announced: bool = False
    held: int = 0  # elements in it that are no piece
    last: Element | None = None  # the latest piece in it
    held_at_last: int = 0
    key: Variable | None = None
    variables: int = 0


def read_events(
    stream: IO[bytes], file: str | None, shortcut: Shortcut | None = None
) -> Iterator[Located]:
    """Give the content with line numbers, up to the first fault; then raise all faults.

    The ``shortcut`` is offered each record but the first under its parent. One that it takes is
    neither validated nor given.
    """
    walk = _Walk(stream, file, shortcut)
    try:
        yield from walk.run()
    except InputError as error:
        raise InputError(*walk.faults.values(), *error.report) from None
    if walk.faults or walk.unreadable:
        raise InputError(*(list(walk.faults.values()) or [walk.unreadable[0]]))


class _Walk:
    def __init__(self, stream: IO[bytes], file: str | None, shortcut: Shortcut | None) -> None:
        self.faults: dict[tuple[int | None, str], Finding] = {}
        self.unreadable: list[Finding] = []  # as a rule, the schema explains these better
        self._events = iter_xml(stream, file=file, whole=_RECORD)
        self._file = file
        self._shortcut = shortcut
        self._open: list[_Open] = []
        self._keys: tuple[Variable, ...] = ()

    def run(self) -> Iterator[Located]:
        for action, element in self._events:
            try:
                events = self._end(element) if action == "end" else self._start(element, action)
                for event in events:
                    if not self.faults and not self.unreadable:
                        yield event
            except ValueError as error:
                self.unreadable[:] = [
                    self._finding("statistics.schema", element, reason=str(error))
                ]
            if len(self.faults) >= _MAX_FAULTS:
                return

    def _start(self, element: Element, action: str) -> Iterable[Located]:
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
            self._open.append(_Open(element, _PIECES[str(tag)]))
            self._drop_previous(parent, element)
            return self._announce(parent)
        # A record that comes whole is too short to reach the limit.
        if action == "start" and ("end", element) not in islice(self._events, 2 * MAX_ELEMENTS + 1):
            raise self._too_many_elements(element)
        is_offered = parent.announced and not self.faults and not self.unreadable
        if is_offered and self._shortcut and self._shortcut(element, self._keys):
            self._drop_previous(parent, element)
            return ()
        return self._read_record(parent, element)

    def _read_record(self, parent: _Open, record: Element) -> Iterator[Located]:
        self._validate(record)
        self._drop_previous(parent, record)
        yield from self._announce(parent)
        if not self.faults:
            yield elements.read_record(record, self._keys), record.sourceline

    def _end(self, element: Element) -> Iterator[Located]:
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
            yield End(), None
        elif element.tag == _ROOT and (count := element.find("{*}anzahl")) is not None:
            yield elements.int_of(count), count.sourceline

    def _start_document(self, root: Element) -> Iterator[Located]:
        if root.tag != _ROOT:
            raise InputError(self._finding("statistics.not-a-delivery", root, found=str(root.tag)))
        self._open.append(_Open(root, _PIECES[_ROOT]))
        if root.get("version", "").strip() == "2.1":
            yield self._finding("statistics.version", root), root.sourceline

    def _announce(self, node: _Open) -> Iterator[Located]:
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

    def _drop_previous(self, parent: _Open, piece: Element) -> None:
        """Forget the piece before this one, having checked what would be lost with it."""
        if (previous := parent.last) is not None:
            repeats = previous.tag == piece.tag and piece.tag not in (_DATA, _KEY)
            adjacent = parent.held == parent.held_at_last
            if not repeats or not adjacent or (previous.tail or "").strip(BLANKS):
                self._add(self._finding("statistics.misplaced", piece, name=local_name(piece)))
            parent.element.remove(previous)
        parent.last, parent.held_at_last = piece, parent.held

    def _next_key(self, key: _Open, value: Element) -> None:
        """Take the next value of a grouping variable, and forget what stood under the last."""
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
        self.faults[fault.row, fault.message()] = fault  # a parent repeats its last child's faults

    def _finding(self, code: str, element: Element, /, **values: Any) -> Finding:
        return finding(code, file=self._file, row=element.sourceline, **values)
