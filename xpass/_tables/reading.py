"""Opens a table file and tells its format from its content."""

import io
import re
import stat
from functools import partial
from pathlib import Path

from xpass._report import InputError, finding
from xpass._tables.delimited import read_delimited
from xpass._tables.letters import ask_about_letters
from xpass._tables.model import Known, Limits, Source, Table
from xpass._tables.objects import read_json
from xpass._tables.text import decode

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "table.old-or-locked-workbook",
    b"%PDF-": "table.not-a-table",
    b"\x1f\x8b": "table.not-a-table",
}
_JSON_START = re.compile(r'\s*(\{|/[/*][^\n]*\s*[\[{]|\[\s*[\[{\]"])')
_MARKUP_START = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_PEEK = 4096
_USUAL_LIMITS = Limits()


def read_table(
    source: Path | bytes,
    *,
    name: str | None = None,
    known: Known,
    missed: Known | None = None,
    limits: Limits = _USUAL_LIMITS,
) -> Table:
    """Open a CSV, TSV, XLSX, JSON or JSON Lines file, or raise :class:`InputError`.

    ``known`` maps a heading to its column, and so finds the heading row. Unknown headings are
    listed in ``Table.unknown`` for the caller to judge. If ``missed`` maps one to a column,
    a row with a value under it gets a question.
    """
    if isinstance(source, bytes):
        file = Source(name or "", partial(io.BytesIO, source), known, limits, missed)
        return _read(file, len(source))
    file = Source(name or str(source), lambda: source.open("rb"), known, limits, missed)
    try:
        status = source.stat()
        if not stat.S_ISREG(status.st_mode):
            raise file.refusal("table.not-a-file")
        return _read(file, status.st_size)
    except FileNotFoundError:
        raise file.refusal("table.not-found") from None
    except OSError as error:
        raise InputError(
            finding("table.unreadable", file=file.name, reason=error.strerror)
        ) from None


def _read(source: Source, size: int) -> Table:
    if size > source.limits.max_bytes:
        raise source.refusal("table.too-large", limit=source.limits.max_bytes // 2**20)
    with source.open() as stream:
        data = stream.read(size)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from xpass._tables.sheets import read_workbook  # loads openpyxl and lxml

        return read_workbook(source, data)
    for signature, code in _FOREIGN.items():
        if data.startswith(signature):
            raise source.refusal(code)
    decoded = decode(data, source.name)
    opening = decoded.text[:_PEEK].lstrip("\ufeff")
    if _MARKUP_START.match(opening):
        raise source.refusal("table.markup")
    if _JSON_START.match(opening):
        table = read_json(source, decoded.text)
    else:
        table = read_delimited(source, decoded.encoding)
    if not decoded.is_unicode:
        ask_about_letters(table)
    return table
