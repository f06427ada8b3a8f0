"""Works out which record of a delivery a position in a receipt means."""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, NamedTuple, cast

from xpass._parser import Element, iter_xml
from xpass._report import InputError, finding
from xpass.statistics._binding import local_name, text_of
from xpass.statistics._documents import DELIVERY, open_input
from xpass.statistics._receipt.model import Fault

Steps = tuple[tuple[str, int], ...]
ReportKey = str | int | None  # a report's id, or else its number from 0; None above the reports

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


def _read_position(fault: Fault) -> Position | None:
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


def _search_key(report: ReportKey, position: Position) -> tuple[ReportKey, Position]:
    """An offset, or a path from the root, needs no report to be understood."""
    is_absolute = position.unit or (position.path and position.path[0][0] == DELIVERY)
    return None if is_absolute else report, position


class Locator:
    """Gives faults their records: by their positions alone, or after a search of the delivery."""

    def __init__(self) -> None:
        self.document_ids: set[str] = set()
        self.report_ids: list[str | None] = []
        # For each position that was found: the report, record, line and variable.
        self._found: dict[tuple[ReportKey, Position], tuple[str, int, int | None, str | None]] = {}
        self._by_address: dict[tuple[ReportKey, object], set[Position]] = defaultdict(set)
        self._steps: list[tuple[str, int]] = []
        self._counts: list[dict[str, int]] = [{}]
        self._record = self._data_depth = self._record_depth = 0
        self._inside: list[Position] = []  # the offsets that lie in the open record

    def located(self, fault: Fault, report: ReportKey) -> Fault:
        """Return the fault with all that is known of its place."""
        if (fault.position_format or "").strip() == "name":
            return replace(fault, variable=fault.variable or fault.position)
        if (position := _read_position(fault)) is None:
            return fault
        if (found := self._found.get(_search_key(report, position))) is None:
            return replace(fault, record=position.number)
        name, record, line, variable = found
        variable = fault.variable or variable
        return replace(fault, report=name, record=record, line=line, variable=variable)

    def search(self, delivery: Path, faults: Iterable[tuple[Fault, ReportKey]]) -> None:
        """Find the positions of these faults, and the delivery's ids, in one pass."""
        wanted = {_search_key(key, at) for fault, key in faults if (at := _read_position(fault))}
        for report, position in wanted:
            self._by_address[report, position.path or position.number].add(position)
        file = str(delivery)
        with open_input(delivery) as stream:
            reader = _OffsetStream(stream, [position for _, position in wanted])
            for action, element in iter_xml(cast("IO[bytes]", reader), file=file):
                if self._record_depth:
                    self._inside += reader.passed
                reader.passed.clear()
                if action == "end":
                    self._end(element)
                elif self._steps or local_name(element) == DELIVERY:
                    self._start(local_name(element))
                else:
                    other = finding("statistics.not-a-delivery", file=file, found=element.tag)
                    raise InputError(other)

    def _start(self, name: str) -> None:
        counts = self._counts[-1]
        counts[name] = counts.get(name, 0) + 1
        self._steps.append((name, counts[name]))
        self._counts.append({})
        if name == "datensegment":
            self.report_ids.append(None)
            self._record, self._data_depth = 0, len(self._steps)
        elif name == "satz" and self._data_depth:
            self._record, self._record_depth = self._record + 1, len(self._steps)

    def _end(self, element: Element) -> None:
        name, depth = self._steps[-1][0], len(self._steps)
        if depth == self._record_depth:
            self._end_record(element)
        elif name == "dokumentID":
            self.document_ids.add(text_of(element).strip())
        elif name == "meldungsID" and self._data_depth and depth == self._data_depth + 1:
            self.report_ids[-1] = text_of(element).strip()
        self._steps.pop()
        self._counts.pop()
        if not self._record_depth and (parent := element.getparent()) is not None:
            del parent[: parent.index(element)]

    def _end_record(self, record: Element) -> None:
        report_id, count = self.report_ids[-1], len(self.report_ids)
        found: list[tuple[ReportKey, Position]] = [(None, at) for at in self._inside]
        found += ((None, at) for at in self._by_address.get((None, tuple(self._steps)), ()))
        for report in {count - 1, report_id} - {None}:
            for address in (self._record, tuple(self._steps[self._data_depth :])):
                found += ((report, at) for at in self._by_address.get((report, address), ()))
        for key in found:
            variable = _variable_at(record, key[1].below)
            self._found[key] = report_id or str(count), self._record, record.sourceline, variable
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
        self.passed: list[Position] = []
        stream.seek(0)

    def read(self, size: int) -> bytes:
        here = self._stream.tell()
        while self._stops and self._stops[-1][0] <= here:
            self.passed.append(self._stops.pop()[1])
        return self._stream.read(min(size, self._stops[-1][0] - here) if self._stops else size)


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
