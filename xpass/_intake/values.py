"""Reads cells that hold text, identifiers, lists and the height."""

import re
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any, Literal
from uuid import UUID

from xpass._report import InputError, finding
from xpass._tables import excerpt, is_error_value
from xpass.records._identifiers import plain_branch

MAX_CHARACTERS = 2000
"""Of one cell: four times the longest text that XPass takes."""

_FORCED_TEXT = re.compile(r"""="([^"]*)"|'(---|[0-9A-Z][0-9A-Z./-]*[0-9])""")
_SCIENTIFIC = re.compile(r"[0-9]([.,][0-9]+)?[Ee]\+[0-9]+")
_DECORATED_NUMBER = re.compile(r"[0-9]+[.,]0+|[0-9]{1,3}([.,][0-9]{3})+([.,]0+)?")
_LIST_SEPARATORS = re.compile(r"[\s,;]+")
_CENTIMETRES = re.compile(r"([0-9]{2,3})(?:[.,]0+)?(?:cm)?")
_METRES = re.compile(r"([0-2])(?:[.,]([0-9]{1,2})0*m?|m([0-9]{2})?)")
_NO_HEIGHT = re.compile(r"[-–—]{3}")


def unreadable(code: str, value: object, /, **values: Any) -> InputError:
    """Return the error for a cell. Whoever knows its row and column fills them in."""
    if isinstance(value, str) and is_error_value(value):
        code, values = "table.error-cell", {}
    elif isinstance(value, str) and _SCIENTIFIC.fullmatch(value):
        code, values = "intake.number-format", {}
    return InputError(finding(code, value=excerpt(value), **values))


def plain(cell: object) -> str:
    """Return the text of a cell that may hold a number, without the blanks around it."""
    if isinstance(cell, str):
        return _unshielded(_within_limit(cell).strip())
    if isinstance(cell, Decimal | UUID):  # as database drivers give numbers and keys
        return _within_limit(str(cell))
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        raise _not_text(cell)
    if abs(cell) >= 10 ** (15 if isinstance(cell, float) else 40):
        raise unreadable("intake.number-format", f"{cell:E}" if abs(cell) < 1e300 else "…")
    return str(int(cell) if cell == int(cell) else cell)


def _not_text(cell: object) -> InputError:
    if isinstance(cell, bool | int | float | date | time | timedelta):
        return unreadable("intake.converted", cell)
    return unreadable("intake.wrong-type", type(cell).__name__)


def read_lines(cell: object) -> str | tuple[str, ...]:
    """Return printed text as it was typed; a list is the clerk's own split."""
    if isinstance(cell, list | tuple):
        lines = tuple(map(_as_typed, cell))
        _within_limit("\n".join(lines))
        return lines
    return _as_typed(cell)


def read_text(cell: object) -> str:
    """Return text of one line as it was typed. The rules refuse a line break in it."""
    lines = read_lines(cell)
    return lines if isinstance(lines, str) else "\n".join(lines)


def _as_typed(cell: object) -> str:
    if not isinstance(cell, str):
        raise _not_text(cell)
    if is_error_value(cell):
        raise unreadable("table.error-cell", cell)
    return _unshielded(_within_limit(cell))


def _unshielded(text: str) -> str:
    """Programs write ``="0729"`` or ``'---`` so that a spreadsheet shows just the text."""
    shielded = _FORCED_TEXT.fullmatch(text) if text.startswith(("=", "'")) else None
    return (shielded[1] or shielded[2] or "") if shielded else text


def _within_limit(text: str) -> str:
    if len(text) > MAX_CHARACTERS:
        raise InputError(finding("intake.cell-too-long", count=len(text), limit=MAX_CHARACTERS))
    return text


def read_note(cell: object) -> str:
    """Return free text, which may be a number such as a telephone extension."""
    return plain(cell) if isinstance(cell, int | float) else read_text(cell)


def read_key(cell: object) -> str:
    """Return a reference or a file number, unless a spreadsheet has rounded it."""
    text = plain(cell)
    if _SCIENTIFIC.fullmatch(text) or is_error_value(text):
        raise unreadable("intake.number-format", text)
    return text


def read_branch(cell: object) -> str:
    """Return the number of an Außenstelle."""
    return plain_branch(read_key(cell))


def read_serial(cell: object) -> str:
    """Return a serial number. A lost leading zero is for the rules to find."""
    text = read_key(cell)
    if _DECORATED_NUMBER.fullmatch(text):
        raise unreadable("intake.number-format", text)
    return text


def read_words(cell: object) -> list[str]:
    """Return the items of a list, or of text that separates them by blanks or commas."""
    lines = read_lines(cell)
    text = lines if isinstance(lines, str) else " ".join(lines)
    return [word for word in _LIST_SEPARATORS.split(text) if word]


def read_height(cell: object) -> int | Literal["---"]:
    """Return centimetres from ``178``, ``178 cm`` or ``1,78 m``."""
    text = "".join(plain(round(cell, 6) if isinstance(cell, float) else cell).lower().split())
    if match := _CENTIMETRES.fullmatch(text):
        return int(match[1])
    if match := _METRES.fullmatch(text):
        return 100 * int(match[1]) + int((match[2] or match[3] or "").ljust(2, "0"))
    if _NO_HEIGHT.fullmatch(text):
        return "---"
    raise unreadable("intake.height", cell)
