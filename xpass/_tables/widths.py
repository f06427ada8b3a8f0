"""Notices rows of a text file that have too many or too few cells, or that break off."""

from xpass._report import Finding, finding
from xpass._tables.grid import FirstLines, Line, is_whole_row
from xpass._tables.model import Source, collect, excerpt

_FEWEST_SHORT_ROWS_OF_A_HABIT = 3
_MOST_ENDINGS = 10_000
_LONGEST_ENDING = 100


class WidthCheck:
    """Adds a finding to each line whose values may be in wrong columns or incomplete."""

    def __init__(self, source: Source, top: FirstLines, findings: list[Finding]) -> None:
        self._expected = top.heading.width
        self._named = max(top.heading.cells) + 1
        self._usual = self._expected
        self._last_width = self._named
        self._endings: set[object] = set()
        whole = [line for line in top.data if line.ended] or top.data
        widths = {line.width for line in whole if line.width >= self._named}
        spilled = any(max(line.cells, default=0) >= self._named for line in top.data)
        if len(widths) == 1 and not spilled and (usual := widths.pop()) > self._expected:
            self._usual = usual  # Some programs end each row with a separator.
            findings.append(finding("table.trailing-separators", file=source.name))
        # Others leave out the empty cells at the end of a row. One question does for all of those.
        rows = [line for line in whole if len(line.cells) > 1]
        short = [line for line in rows if line.width < self._named]
        self._ragged = len(short) >= _FEWEST_SHORT_ROWS_OF_A_HABIT and not any(
            map(_ends_empty, rows)
        )
        if self._ragged:
            question = source.question("table.rows-short", short[0].number, expected=self._named)
            collect(findings, [question])

    def check(self, line: Line) -> Line:
        """Return the line with what its width shows."""
        if line.findings:
            return line
        found = self._fault(line) or (None if line.ended else self._cut(line))
        if found is None and line.width < self._named and not (self._ragged and line.ended):
            found = finding("table.row-short", count=line.width, expected=self._expected)
        if found is not None:
            return line._replace(findings=(found,))
        self._last_width = max(line.width, self._named)
        ending = line.cells.get(self._named - 1)
        if len(self._endings) < _MOST_ENDINGS and len(str(ending)) <= _LONGEST_ENDING:
            self._endings.add(ending)
        return line

    def _fault(self, line: Line) -> Finding | None:
        count = line.width
        if count < self._named:
            if is_whole_row("".join(map(str, line.cells.values())), self._named):
                return finding("table.row-unsplit", count=count, expected=self._expected)
        elif count > self._expected and (count != self._usual or max(line.cells) >= self._named):
            return finding("table.row-long", count=count, expected=self._expected)
        return None

    def _cut(self, line: Line) -> Finding | None:
        """Judge a last line without a line end, which many complete files have too."""
        last = str(line.cells[max(line.cells)]) if line.cells else ""
        if _ends_empty(line):
            cut = line.width < self._named
        else:
            cut = line.width < self._last_width or self._is_half_a_word(last)
        if cut:
            return finding("table.cut-off", text=excerpt(last))
        return None

    def _is_half_a_word(self, text: str) -> bool:
        """Say whether the rows above have this text in the last column only as a word's start."""
        return text not in self._endings and any(
            isinstance(whole, str) and whole.startswith(text) and whole[len(text)].isalpha()
            for whole in self._endings
        )


def _ends_empty(line: Line) -> bool:
    return line.width - 1 not in line.cells
