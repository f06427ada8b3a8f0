"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import chain
from typing import TextIO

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
) -> None:
    """Write a heading row and the rows, each ended by a line feed; ``None`` is an empty cell.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers do not.
    """
    line = io.StringIO(newline="")
    # The csv module quotes only those line breaks that occur in its own line end.
    writer = csv.writer(line, delimiter=delimiter, lineterminator="\r\n")
    for row in chain([headings], rows):
        writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])
        out.write(line.getvalue()[:-2] + "\n")
        line.seek(0)
        line.truncate()


def _as_text(cell: str) -> str:
    cell = _FORMULA_WITHIN.sub("'", cell)
    if _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
