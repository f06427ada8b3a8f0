"""Reads a delivery: whole, or record by record."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from xpass._report import Finding, Report
from xpass.statistics._delivery import (
    Context,
    DataSegment,
    Delivery,
    Record,
    Segment,
    joined,
    with_defaults,
)
from xpass.statistics._files import open_input
from xpass.statistics._header import Header
from xpass.statistics._raw_stream import End, Event, read_events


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
        elif isinstance(event, End):
            contexts.pop()
        elif isinstance(event, Header):
            header = event


def _events(path: str | PathLike[str]) -> Iterator[Event]:
    with open_input(Path(path)) as stream:
        yield from (event for event, _ in read_events(stream, str(path)))


def _filled(segment: Segment, events: Iterator[Event]) -> Segment:
    data, records, inner = None, [], []
    while not isinstance(event := next(events), End):
        if isinstance(event, Record):
            records.append(event)
        elif isinstance(event, Segment):
            inner.append(_filled(event, events))
        elif isinstance(event, DataSegment):
            data = event
    return replace(segment, content=replace(data, records=tuple(records)) if data else tuple(inner))
