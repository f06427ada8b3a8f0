"""Finds rows that are totals of others, and would count those twice as records."""

import re

from xpass._report import Finding, finding
from xpass._tables import Row, excerpt
from xpass.statistics._table.cells import Columns

_LONGEST_LABEL = 80
_LABEL = re.compile(
    r"(gesamt|zusammen|gesamtergebnis|ergebnis|(grand |sub)?total|sum)[\s\d:]*"
    r"|((zwischen|gesamt|end)?summen?|insgesamt)\b.*"
    r"|.* (summe|(ins)?gesamt|zusammen|ergebnis|total):?",
    re.IGNORECASE,
)


class Totals:
    """Looks for a total's label in the first text of each row, and anywhere in the last row."""

    def __init__(self, columns: Columns) -> None:
        spaces = {name: member.space for name, member in columns.top.items() if member.space}
        # Where the survey lists the values, "insgesamt" is either one of them or an error.
        self._coded = {name for name, space in spaces.items() if space.values}
        self._texts = {name for name, space in spaces.items() if space.kind == "string"}
        self._texts -= self._coded

    def question(self, row: Row, *, is_last: bool = False) -> Finding | None:
        """Return the question for a row that looks like a total."""
        for column, cell in row.cells.items() if is_last or self._texts else ():
            if column in self._texts or (is_last and column not in self._coded):
                if _is_label(cell):
                    return finding("statistics.total-row", field=column, value=excerpt(cell))
                if not is_last:
                    break
        return None


def _is_label(cell: object) -> bool:
    text = cell.strip() if isinstance(cell, str) else ""
    return len(text) <= _LONGEST_LABEL and _LABEL.fullmatch(text) is not None
