"""What a submitted form makes of a line, and the line breaks that the form offers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from xpass._desk.batch import Line
from xpass._desk.fields import FILES, as_text
from xpass.records._columns import COLUMNS

_GAP = re.compile(r" |\n|(?<=-)(?=[^ \n])")


def edited(line: Line, form: Mapping[str, str], files: Mapping[str, tuple[str, bytes]]) -> Line:
    """Return the line with the clerk's changes. A field left alone keeps its cell untouched.

    The button ``set`` gives one column a value, as ``column:value``; ``settle`` accepts a column,
    or the whole row, that the table reader could not vouch for.
    """
    typed = {c: as_text(form[c]) for c in COLUMNS if c in form and c not in FILES}
    changes: dict[str, object] = {
        column: text for column, text in typed.items() if text != as_text(line.cells.get(column))
    }
    column, _, value = form.get("set", "").partition(":")
    if column in COLUMNS:
        changes[column] = as_text(value)
    changes |= {column: data for column, (_, data) in files.items()}
    cells = {**line.cells, **changes}
    emptied = {c for c, cell in changes.items() if isinstance(cell, str) and not cell.strip()}
    settled = {*changes, form.get("settle")}
    names = {c: name for c, name in line.file_names.items() if c not in changes}
    return replace(
        line,
        cells={column: cell for column, cell in cells.items() if column not in emptied},
        file_names=names | {column: name for column, (name, _) in files.items()},
        unread=tuple(found for found in line.unread if (found.field or "row") not in settled),
    )


@dataclass(frozen=True)
class Word:
    """A word of a split text. ``moved`` is the text with the nearest break moved to after it."""

    text: str
    ends_line: bool
    moved: str | None


def words_of(lines: Sequence[str]) -> list[Word]:
    """Return the words of a text of several lines, each with the break that could follow it."""
    text = "\n".join(lines)
    words, gaps = _GAP.split(text), _GAP.findall(text)
    breaks = [index for index, gap in enumerate(gaps) if gap == "\n"]
    result = []
    for index, word in enumerate(words):
        if index in breaks or index == len(gaps):
            result.append(Word(word, True, None))
            continue
        nearest = min((abs(other - index), other) for other in breaks)[1]
        moved = [*gaps, ""]
        moved[nearest], moved[index] = "" if words[nearest].endswith("-") else " ", "\n"
        result.append(Word(word, False, "".join(map(str.__add__, words, moved))))
    return result
