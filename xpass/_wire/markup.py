"""Canonical XML as text, so that what is written is already what gets signed.

Canonical XML 1.0 asks for attributes in sorted order, an end tag on every element, and exactly the
escapes below. :func:`leaf` and :func:`attribute` are the only ways for a value into a message.
"""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from xpass._parser import NOT_IN_XML
from xpass._report import InputError, Phrase, finding
from xpass._wire.names import NAMESPACE, column_of

Value = str | int | date | None

XMLNS = f' xmlns="{NAMESPACE}"'

_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#xD;"})
_ATTRIBUTE = str.maketrans(
    {"&": "&amp;", "<": "&lt;", '"': "&quot;", "\t": "&#x9;", "\n": "&#xA;", "\r": "&#xD;"}
)
_NEEDS_CARE = re.compile(f'[&<>"\t\n\r]|{NOT_IN_XML.pattern}')


def unwritable(code: str, field: str, **values: Any) -> InputError:
    """Return the error for a value that has no place in the message."""
    return InputError(finding(code, field=field, place=Phrase("wire.in-message"), **values))


def leaf(name: str, value: Value, attributes: str = "") -> str:
    """Return an element with a value, or nothing for ``None``."""
    if value is None:
        return ""
    return f"<{name}{attributes}>{_spell(name, value, _TEXT)}</{name}>"


def attribute(name: str, value: Value) -> str:
    """Return an attribute with its leading blank, or nothing for ``None``."""
    return "" if value is None else f' {name}="{_spell(name, value, _ATTRIBUTE)}"'


def attributes(**values: Value) -> str:
    """Return several attributes in canonical order."""
    return "".join([attribute(name, values[name]) for name in sorted(values)])


def branch(name: str, *children: str, attributes: str = "") -> str:
    """Return an element around markup that is already written."""
    return f"<{name}{attributes}>{''.join(children)}</{name}>"


def listing(name: str, children: Iterable[str]) -> str:
    """Return an element around its children, or nothing if there are none."""
    content = "".join(children)
    return branch(name, content) if content else ""


def _spell(name: str, value: str | int | date, escapes: dict[int, str]) -> str:
    if isinstance(value, str):
        if _NEEDS_CARE.search(value) is None:
            return value
        if illegal := NOT_IN_XML.search(value):
            character = f"U+{ord(illegal[0]):04X}"
            raise unwritable("wire.illegal-character", column_of(name), character=character)
        return value.translate(escapes)
    if isinstance(value, bool):
        return "true" if value else "false"
    return value.isoformat() if isinstance(value, date) else f"{value:d}"
