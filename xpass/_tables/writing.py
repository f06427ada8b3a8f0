"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import chain
from typing import TextIO

from xpass._report.safe_text import printable

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
# German Excel opens a CSV file by splitting it at semicolons and lines, whatever is quoted.
_FORMULA_WITHIN = re.compile(r"(?<=[;\r\n])(?=[=@＝＠]|[+\-＋－]\S)")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+([.,][0-9]+)?")


def write_csv(
    out: TextIO,
    headings: Iterable[str],
    rows: Iterable[Iterable[object]],
    *,
    delimiter: str = ",",
    keep_controls: bool = False,
) -> None:
    """Write a heading row and the rows, each ended by a line feed; ``None`` is an empty cell.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers do not.
    Characters that would steer a terminal are replaced, unless told to ``keep_controls``.
    """
    line = io.StringIO(newline="")
    # The csv module quotes only those line breaks that occur in its own line end.
    writer = csv.writer(line, delimiter=delimiter, lineterminator="\r\n")
    for row in chain([headings], rows):
        writer.writerow([_as_text(c, keep_controls) if isinstance(c, str) else c for c in row])
        out.write(line.getvalue()[:-2] + "\n")
        line.seek(0)
        line.truncate()


def as_it_was(cell: str) -> str:
    """Take away the apostrophe with which :func:`write_csv` keeps a text from being a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _as_text(cell: str, keep_controls: bool) -> str:
    if not keep_controls:  # a carriage return is a line break within a quoted cell
        cell = "\r".join(map(printable, cell.split("\r")))
    cell = _FORMULA_WITHIN.sub("'", cell)
    if _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
