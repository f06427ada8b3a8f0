"""Making text safe to show: free of control characters, and on request of personal values."""

import re
from collections.abc import Mapping
from pathlib import PurePath

from xpass._report.catalogue import Phrase
from xpass._report.findings import Finding

_LEFT_OUT = "…"
# These steer a terminal, or turn the direction of writing. Tabs and line ends are not among them.
_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]|\r(?!\n)")
_LINE_ENDS = re.compile("\r?\n|[\u2028\u2029]")

# Placeholders that hold only numbers, states and places. Any other may quote an application.
_IMPERSONAL = frozenset(
    {
        *("serial", "serials", "order", "orders", "number", "id", "ids", "product", "state"),
        *("states", "count", "documents", "done", "of", "left", "free", "limit", "seconds"),
        *("row", "column", "columns", "at", "time", "certificate", "issuer", "authority"),
        *("file", "folder", "extra", "other", "faulty", "first", "second"),
    }
)
# Texts that tell of the system or the transport, and of no application.
_WHOLLY_IMPERSONAL = frozenset(
    {
        *("cli.system", "cli.ordered", "cli.complained", "ledger.failed", "office.still-queued"),
        *("settings.syntax", "settings.value", "settings.missing", "transport.not-built"),
        *("transport.fetch-failed", "transport.unreadable", "transport.not-put-away"),
        *("ledger.not-utf8", "ledger.no-tls", "ledger.no-right"),
    }
)


def printable(text: str) -> str:
    """Replace the characters with which other people's text could steer a terminal."""
    return _CONTROLS.sub("\ufffd", text)


def one_line(text: str) -> str:
    """Return a text as one printable line."""
    return printable(_LINE_ENDS.sub(" ", text))


def one_line_values(values: Mapping[str, object]) -> dict[str, object]:
    """Return a text's values so that none can start a line of its own, as a file's name might."""
    return {name: _one_line(value) for name, value in values.items()}


def one_line_finding(found: Finding) -> Finding:
    """Return the same finding with no line break but those of its catalogue text."""
    file, field = (part and one_line(part) for part in (found.file, found.field))
    return found.replace(file=file, field=field, values=one_line_values(found.values))


def impersonal_values(text_id: str, values: Mapping[str, object]) -> dict[str, object]:
    """Return the values for the text with this id, with dots for each that may be personal."""
    if text_id in _WHOLLY_IMPERSONAL:
        return {name: _LEFT_OUT if _is_quoted(value) else value for name, value in values.items()}
    return {name: _impersonal(value, name in _IMPERSONAL) for name, value in values.items()}


def impersonal_finding(found: Finding) -> Finding:
    """Return the same finding without its suggestion, and without any value of an application."""
    values = impersonal_values(found.code, found.values)
    return found.replace(suggestion=None, values=values)


def _is_quoted(value: object) -> bool:
    """Say whether this is an error text of a vendor's transport, which may quote a name."""
    return isinstance(value, Phrase) and value.text_id == "transport.quoted"


def _one_line(value: object) -> object:
    if isinstance(value, Phrase):
        return Phrase(value.text_id, **one_line_values(value.values))
    if isinstance(value, list | tuple):
        return [_one_line(item) for item in value]
    return one_line(str(value)) if isinstance(value, str | PurePath) else value


def _impersonal(value: object, known_to_be: bool) -> object:
    if isinstance(value, Phrase):
        return Phrase(value.text_id, **impersonal_values(value.text_id, value.values))
    if isinstance(value, list | tuple):
        return [_impersonal(item, known_to_be) for item in value]
    return value if known_to_be else _LEFT_OUT
