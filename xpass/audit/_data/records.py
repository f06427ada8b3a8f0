"""Cuts a file's text into records and fields, holding one record at a time."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NoReturn

from xpass._report import InputError, finding
from xpass.audit._findings import Collector
from xpass.audit._model import CRLF, UNDECODED, Delimited, FixedWidth

# The line where it starts, its fields (none in a blank line), and its faults as codes, each
# with the number of the field that it concerns. They count only if the record is in the range.
Record = tuple[int, list[str], list[tuple[str, int | None]]]

_LINE_ENDS = {CRLF: "CR LF (&#13;&#10;)", "\n": "LF (&#10;)", "\r": "CR (&#13;)"}
_LINE_END = re.compile("\r\n|\n|\r")
_MAX_LENGTHS = 1_000

JOINED = "audit.joined-records"
MAYBE_JOINED = "audit.maybe-joined"
MAYBE_CUT = "audit.maybe-cut"
# These two are no findings. Whether they join records depends on the table's columns.
BARE_LINE_END = "bare line end"
QUOTED_LINE_END = "quoted line end"


class RecordSplitter:
    """The records of one file."""

    def __init__(
        self, pieces: Iterator[str], line: int, file: str, limit: int, findings: Collector
    ) -> None:
        self._pieces = pieces
        self._line = line  # This is the last line that was read.
        self._file = file
        self._limit = limit
        self._findings = findings

    def records(self, form: Delimited | FixedWidth) -> Iterator[Record]:
        """Yield every record. Raise ``InputError`` where the rest cannot be split."""
        records = self._delimited(form) if isinstance(form, Delimited) else self._fixed(form)
        for record in records:
            _, fields, faults = record
            if not (whole := "".join(fields)).isascii() and UNDECODED.search(whole):
                for number, field in enumerate(fields):
                    fields[number], count = UNDECODED.subn("\ufffd", field)
                    if count:
                        faults.append(("audit.undecodable", number))
            yield record

    def _fixed(self, form: FixedWidth) -> Iterator[Record]:
        width = max(span.stop for span in form.spans)
        if form.length:
            texts = self._blocks(form.length)
        else:
            texts = self._lines(self._record_end(form.record_end, quote=""))
        lengths = _LineLengths(width)
        for text in texts:
            if not text.strip("\r\n"):
                yield self._line, [], []
                continue
            faults: list[tuple[str, int | None]] = []
            if len(text) < (form.length or width):
                faults.append(("audit.short-record", None))
                end = len(text.rstrip("\r\n"))
                faults += ((MAYBE_CUT, at) for at, span in enumerate(form.spans) if span.stop > end)
            elif not form.length and _LINE_END.search(text):
                faults.append(("audit.line-break", None))
            if "\n" in text or "\r" in text:
                if _holds_several(text, form, width):
                    faults.append((JOINED, None))
            else:
                lengths.note(text, self._line)
            yield self._line, [text[span].rstrip(" ") for span in form.spans], faults
        for line, digest in () if form.length else lengths.multiples():
            self._findings.add(MAYBE_JOINED, file=self._file, row=line, facts=digest)

    def _delimited(self, form: Delimited) -> Iterator[Record]:
        record_end = self._record_end(form.record_end, form.quote)
        form = Delimited(form.column_end, record_end, form.quote)
        lines = self._lines(record_end)
        for text in lines:
            start = self._line
            if not text:
                yield start, [], []
            elif (fields := _simple_fields(text, form)) is not None:
                yield start, fields, []
            else:
                yield self._complex_record(text, lines, form)

    def _complex_record(self, text: str, lines: Iterator[str], form: Delimited) -> Record:
        """Split a record whose fields hold delimiters, quotes or line breaks."""
        start = self._line
        cursor = _FieldScanner(text, lines, form, self._limit)
        fields: list[str] = []
        faults: list[tuple[str, int | None]] = []
        while not cursor.done:
            field, fault = cursor.field()
            has_break = "\n" in field or "\r" in field
            spans_lines = has_break or form.record_end in field
            if fault in ("audit.unclosed-quote", "audit.long-quote"):
                self._refuse(fault, start)
            if fault:
                faults.append((fault, len(fields)))
            if has_break:
                faults.append(("audit.line-break", len(fields)))
            if spans_lines and fault == "audit.stray-quote":
                faults.append((JOINED, len(fields)))
            elif spans_lines:
                faults.append(
                    (QUOTED_LINE_END if cursor.was_quoted else BARE_LINE_END, len(fields))
                )
            fields.append(field)
        if "\n" in form.record_end:
            self._line = start + sum(field.count("\n") for field in fields)
        return start, fields, faults

    def _record_end(self, declared: str, quote: str) -> str:
        """Return the declared record delimiter, unless the file plainly uses another line end."""
        head = ""
        for piece in self._pieces:
            head += piece
            if declared in head[:-1] or len(head) > self._limit:
                break
        self._pieces = chain([head], self._pieces)
        unquoted = (
            re.sub(f"(?s){re.escape(quote)}.*?{re.escape(quote)}", "_", head) if quote else head
        )
        used = _LINE_END.search(unquoted)
        half_of_it = used and used[0] == CRLF and declared in ("\r", "\n")
        if not used or (declared in head and not half_of_it):
            return declared
        self._findings.add(
            "audit.line-ends",
            file=self._file,
            declared=_LINE_ENDS.get(declared, declared),
            used=_LINE_ENDS[used[0]],
        )
        return used[0]

    def _lines(self, end: str) -> Iterator[str]:
        rest = ""
        for piece in self._pieces:
            *lines, rest = (rest + piece).split(end)
            for line in lines:
                self._line += 1
                if len(line) > self._limit:
                    self._refuse("audit.long-record", self._line)
                yield line
            if len(rest) >= self._limit + len(end):
                self._refuse("audit.long-record", self._line + 1)
        if rest:
            self._line += 1
            yield rest

    def _blocks(self, length: int) -> Iterator[str]:
        rest = ""
        for piece in self._pieces:
            text = rest + piece
            whole = len(text) - len(text) % length
            for start in range(0, whole, length):
                self._line += 1
                yield text[start : start + length]
            rest = text[whole:]
        if rest:
            self._line += 1
            yield rest

    def _refuse(self, code: str, line: int) -> NoReturn:
        raise InputError(finding(code, file=self._file, row=line, limit=self._limit))


class _LineLengths:
    """Finds fixed-width lines that are as long as several records, of which only one is read."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._count = 0
        self._fullest: dict[int, tuple[int, int]] = {}  # by length: the text's end, and the line
        self._digests = defaultdict[int, "hashlib._Hash"](hashlib.sha256)  # by length

    def note(self, text: str, line: int) -> None:
        self._count += 1
        if len(text) >= self._width and len(self._fullest) < _MAX_LENGTHS:
            self._digests[len(text)].update(text.encode(errors="replace"))
            end = len(text.rstrip(" "))
            if end > self._fullest.get(len(text), (-1, 0))[0]:
                self._fullest[len(text)] = end, line

    def multiples(self) -> Iterator[tuple[int, str]]:
        """Yield a line of each doubtful length, and a digest of all lines of that length.

        They are compared with the shortest line, or with the declared width if there is only one.
        """
        usual = self._width if self._count == 1 else min(self._fullest, default=0)
        for length, (end, line) in self._fullest.items():
            if end > usual and length % usual == 0:
                yield line, self._digests[length].hexdigest()


def _holds_several(text: str, form: FixedWidth, width: int) -> bool:
    """Say whether a line end in a fixed record starts another one, and is no part of a text."""
    content = text.rstrip("\r\n \x1a")
    breaks = [match.start() for match in _LINE_END.finditer(content)]
    if not breaks:
        return False
    if not form.length:
        return len(content) > width or len(text) < width
    outside = (at for at in breaks if not any(s.start <= at < s.stop for s in form.spans))
    return breaks[0] == 0 or next(outside, None) is not None


def joining(
    record: Record, form: Delimited | FixedWidth, columns: int, *, skipped: bool
) -> str | None:
    """Return the finding code for a record that holds several, or that may.

    A line counts as a record of its own if it has a delimiter for each column. In a table of one
    column every line does, so there a properly quoted text is believed.
    """
    _, fields, faults = record
    codes = {code for code, _ in faults}
    if JOINED in codes:
        return JOINED
    if not isinstance(form, Delimited) or codes.isdisjoint((BARE_LINE_END, QUOTED_LINE_END)):
        return None
    lines = _LINE_END.split(form.column_end.join(fields).replace(form.record_end, "\n"))
    whole = [bool(line.strip()) and line.count(form.column_end) >= columns - 1 for line in lines]
    if BARE_LINE_END in codes and (sum(whole) > 1 or (skipped and any(whole[1:]))):
        return JOINED
    return MAYBE_JOINED if columns > 1 and sum(whole) > 1 else None


def _simple_fields(text: str, form: Delimited) -> list[str] | None:
    """Split the usual record, whose quotes only enclose whole fields; else return ``None``."""
    if "\n" in text or "\r" in text:
        return None
    fields = text.split(form.column_end)
    quote = form.quote
    if quote and quote in text:
        for number, field in enumerate(fields):
            if quote in field:
                parts = field.split(quote)
                if len(parts) != 3 or parts[0] or parts[2]:
                    return None
                fields[number] = parts[1]
    return fields


class _FieldScanner:
    """Walks through one record, and takes further lines while a quote is open."""

    def __init__(self, text: str, lines: Iterator[str], form: Delimited, limit: int) -> None:
        self._text = text
        self._lines = lines
        self._form = form
        self._room = limit - len(text)
        self._at = 0
        self.done = False
        self.was_quoted = False

    def field(self) -> tuple[str, str | None]:
        """Return the next field, and the code of what is odd about its quotes."""
        quote = self._form.quote
        self.was_quoted = bool(quote) and self._take(quote)
        if not self.was_quoted:
            value = self._up_to_delimiter()
            return value, "audit.quote-in-text" if quote and quote in value else None
        value, fault = self._quoted()
        if fault:
            return value, fault
        if not (rest := self._up_to_delimiter()):
            return value, "audit.quote-in-text" if quote in value else None
        # Either an inner quote was not doubled, or a bare field happens to start with one.
        whole = value + quote + rest
        value = whole.removesuffix(quote) if rest.endswith(quote) else quote + whole
        return value, "audit.stray-quote"

    def _quoted(self) -> tuple[str, str | None]:
        quote = self._form.quote
        parts = []
        while True:
            end = self._text.find(quote, self._at)
            if end >= 0:
                parts.append(self._text[self._at : end])
                self._at = end + len(quote)
                if not self._take(quote):
                    return "".join(parts), None
                parts.append(quote)
                continue
            parts += self._text[self._at :], self._form.record_end
            line = next(self._lines, None)
            if line is None:
                return "", "audit.unclosed-quote"
            self._text, self._at = line, 0
            self._room -= len(line) + len(self._form.record_end)
            if self._room < 0:
                return "", "audit.long-quote"

    def _take(self, delimiter: str) -> bool:
        found = self._text.startswith(delimiter, self._at)
        if found:
            self._at += len(delimiter)
        return found

    def _up_to_delimiter(self) -> str:
        start = self._at
        end = self._text.find(self._form.column_end, start)
        self.done = end < 0
        self._at = end + len(self._form.column_end)
        return self._text[start:] if self.done else self._text[start:end]
