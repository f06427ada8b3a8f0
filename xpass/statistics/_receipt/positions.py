"""Works out which record of a delivery a position in a receipt means."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple, cast

from xpass._parser import Element, iter_xml
from xpass._report import InputError, finding
from xpass.statistics._binding import local_name, text_of
from xpass.statistics._documents import DELIVERY, open_input
from xpass.statistics._receipt.model import Fault

Steps = tuple[tuple[str, int], ...]

_STEP = re.compile(r"(?:\w+:)?([\w.-]+)(?:\[(\d{1,12})\])?", re.ASCII)
_NUMBER = re.compile(r"\s*(\d{1,15})\s*(,.*)?", re.ASCII | re.DOTALL)
_ANY_DEPTH = re.compile(r"descendant::(?:\w+:)?satz\[(\d{1,12})\]", re.ASCII)
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class Position(NamedTuple):
    """A record by its number in the report, by its path, or by an offset into the file."""

    number: int | None = None
    path: Steps = ()  # from the root, or from the data segment
    below: Steps = ()  # from the record to a variable
    unit: str = ""
    offset: int = 0


class RecordLocation(NamedTuple):
    """A record of the delivery. Reports count from 0, through all messages."""

    report: int
    record: int
    line: int | None
    variable: str | None


@dataclass
class DeliveryIndex:
    """The ids in a delivery, and the records that were looked for."""

    document_ids: set[str] = field(default_factory=set)
    report_ids: list[str | None] = field(default_factory=list)
    locations: dict[tuple[str | int | None, Position], RecordLocation] = field(default_factory=dict)


def read_position(fault: Fault) -> Position | None:
    """Read what can be read of a position. A path without an index means the only record."""
    text, unit = (fault.position or "").strip(), (fault.position_format or "xpath").strip()
    if unit == "xpath":
        return _read_path(text)
    match = _NUMBER.fullmatch(text)
    if match and unit == "satz":
        return Position(int(match[1]))
    if match and unit in ("byte", "char"):
        return Position(unit=unit, offset=int(match[1]))
    return None


def is_absolute(position: Position) -> bool:
    """Say whether a position needs no report to be understood."""
    return bool(position.unit or (position.path and position.path[0][0] == DELIVERY))


def locate(path: Path, wanted: Iterable[tuple[str | int | None, Position]]) -> DeliveryIndex:
    """Find positions in one pass. Each comes with its report's id or number, or is absolute."""
    search = _PositionSearch(wanted)
    with open_input(path) as stream:
        offsets = [position for _, position in search.wanted if position.unit]
        reader = _OffsetStream(stream, offsets)
        for action, element in iter_xml(cast("IO[bytes]", reader), file=str(path)):
            search.passed(reader.take_passed())
            if action == "end":
                search.end(element)
            elif search.steps or local_name(element) == DELIVERY:
                search.start(element)
            else:
                raise InputError(
                    finding("statistics.not-a-delivery", file=str(path), found=element.tag)
                )
    return search.index


def _read_path(text: str) -> Position | None:
    if match := _ANY_DEPTH.match(text):
        return Position(int(match[1]))
    matches = [_STEP.fullmatch(step) for step in text.removeprefix("./").strip("/").split("/")]
    steps = tuple((match[1], int(match[2] or 1)) if match else ("", 0) for match in matches)
    names = [name for name, _ in steps]
    if "satz" not in names or "" in names[: names.index("satz")]:
        return None
    end = names.index("satz") + 1
    start = 0
    if names[0] != DELIVERY:
        start = next(n for n, name in enumerate(names) if name in ("omm", "satz"))
    return Position(None if "omm" in names else steps[end - 1][1], steps[start:end], steps[end:])


class _PositionSearch:
    def __init__(self, wanted: Iterable[tuple[str | int | None, Position]]) -> None:
        self.wanted = set(wanted)
        self.index = DeliveryIndex()
        self.steps: list[tuple[str, int]] = []
        self._counts: list[dict[str, int]] = [{}]
        self._by_address: dict[tuple[object, object], list[Position]] = {}
        for report, position in self.wanted:
            address = position.path or position.number
            self._by_address.setdefault((report, address), []).append(position)
        self._record = 0
        self._data_depth = 0
        self._record_depth = 0
        self._inside: list[Position] = []

    def passed(self, offsets: list[Position]) -> None:
        if self._record_depth:
            self._inside += offsets

    def start(self, element: Element) -> None:
        name = local_name(element)
        counts = self._counts[-1]
        counts[name] = counts.get(name, 0) + 1
        self.steps.append((name, counts[name]))
        self._counts.append({})
        if name == "datensegment":
            self.index.report_ids.append(None)
            self._record, self._data_depth = 0, len(self.steps)
        elif name == "satz" and self._data_depth:
            self._record, self._record_depth = self._record + 1, len(self.steps)

    def end(self, element: Element) -> None:
        name, depth = self.steps[-1][0], len(self.steps)
        if depth == self._record_depth:
            self._end_record(element)
        elif name == "dokumentID":
            self.index.document_ids.add(text_of(element).strip())
        elif name == "meldungsID" and self._data_depth and depth == self._data_depth + 1:
            self.index.report_ids[-1] = text_of(element).strip()
        self.steps.pop()
        self._counts.pop()
        if not self._record_depth and (parent := element.getparent()) is not None:
            del parent[: parent.index(element)]

    def _end_record(self, record: Element) -> None:
        number = len(self.index.report_ids) - 1
        found: list[tuple[str | int | None, Position]] = [(None, at) for at in self._inside]
        found += ((None, at) for at in self._by_address.get((None, tuple(self.steps)), ()))
        for report in {number, self.index.report_ids[-1]} - {None}:
            for address in (self._record, tuple(self.steps[self._data_depth :])):
                found += ((report, at) for at in self._by_address.get((report, address), ()))
        for key in found:
            variable = _variable_at(record, key[1].below)
            self.index.locations[key] = RecordLocation(
                number, self._record, record.sourceline, variable
            )
        self._inside, self._record_depth = [], 0


def _variable_at(element: Element, steps: Steps) -> str | None:
    name = None
    for tag, index in steps:
        children = element.findall("{*}" + tag) if tag in ("mm", "mmgr") else []
        if not 0 < index <= len(children):
            break
        element = children[index - 1]
        name = element.get("name")
    return name


class _OffsetStream:
    """A stream that stops at each offset, so that the parser's place there can be seen."""

    def __init__(self, stream: IO[bytes], positions: list[Position]) -> None:
        self._stream = stream
        chars = [position for position in positions if position.unit == "char"]
        stops = [(position.offset, position) for position in positions if position.unit == "byte"]
        self._stops = sorted([*stops, *_in_bytes(stream, chars)], key=lambda stop: -stop[0])
        self._passed: list[Position] = []
        stream.seek(0)

    def read(self, size: int) -> bytes:
        here = self._stream.tell()
        while self._stops and self._stops[-1][0] <= here:
            self._passed.append(self._stops.pop()[1])
        return self._stream.read(min(size, self._stops[-1][0] - here) if self._stops else size)

    def take_passed(self) -> list[Position]:
        passed, self._passed = self._passed, []
        return passed


def _in_bytes(stream: IO[bytes], chars: list[Position]) -> Iterator[tuple[int, Position]]:
    """Convert offsets that count characters."""
    start = stream.read(200)
    declared = _DECLARED.search(start)
    encoding = declared[1].decode() if declared else "utf-8"
    try:
        decoder = codecs.getincrementaldecoder("utf-16" if b"\0" in start else encoding)("replace")
    except LookupError:
        return
    stream.seek(0)
    seen = 0
    for position in sorted(chars, key=lambda position: position.offset):
        # No character is shorter than a byte, so this never reads too far.
        while seen < position.offset and (data := stream.read(min(position.offset - seen, 2**16))):
            seen += len(decoder.decode(data))
        yield stream.tell(), position
