"""The command that shows any XPass message."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from pydantic import BaseModel

from xpass._cli.opening import office_if_any
from xpass._cli.options import PATH, command
from xpass._cli.output import answer, refuse, say, show, words
from xpass._json.following import InspectResult
from xpass._office.workstation import keys
from xpass._office.workstation.transport import read_reply
from xpass._report import Finding, XPassError
from xpass._wire import read_label, read_message
from xpass.security import Algorithms, Trust
from xpass.security._verification import examine

_ROOTS = {
    "Order": "bestellung.auftrag",
    "OrderReply": "bestellung.information",
    "Complaint": "reklamation.reklamation",
    "ComplaintReply": "reklamation.information",
    "RoutingLabel": "verfahrenskennzeichen",
}


@command("help.inspect")
@click.argument("file", type=PATH)
@click.option("--trust", metavar="CA.pem", multiple=True, type=PATH, help=words("help.trust"))
def inspect(file: Path, trust: tuple[Path, ...]) -> None:
    anchors, algorithms = Trust(anchors=trust, producer=()) if trust else None, Algorithms()
    if office := office_if_any():
        anchors = anchors or keys.load_trust(office.folder, office.settings)
        algorithms = keys.load_algorithms(office.settings)
    seen = examine(read_reply(file), anchors, algorithms=algorithms, file=str(file))
    known: dict[str, Any] = {"form": seen.form, "verified": seen.verified, "signer": seen.signer}
    say("cli.verified" if seen.verified else "cli.not-verified", signer=seen.signer)
    if seen.content is None:
        answer(InspectResult.build(seen.findings, **known))
    try:
        record, odd = _read(seen.content, file)
    except XPassError as error:
        refuse(*error.report, aside=True, **known)
    root, values = _ROOTS[type(record).__name__], _plain(record)
    show("\n".join((root, *_outline(values, "  "))))
    answer(InspectResult.build((*seen.findings, *odd), **known, type=root, message=values))


def _read(content: bytes, file: Path) -> tuple[BaseModel, tuple[Finding, ...]]:
    if file.suffix.lower() == ".vkz":
        return read_label(content), ()
    reading = read_message(content, file=str(file))
    return reading.message, reading.findings


def _plain(value: object, name: str = "") -> object:
    """Give a record as JSON values, with images as their size only."""
    if isinstance(value, BaseModel):
        return {key: _plain(item, key) for key, item in value}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.decode(errors="replace") if name == "slip" else {"bytes": len(value)}
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value


def _outline(value: Any, indent: str) -> Iterator[str]:
    items = value.items() if isinstance(value, dict) else enumerate(value, 1)
    for key, item in items:
        if item is None or item == []:
            continue
        if isinstance(item, str) and "\n" in item:
            yield f"{indent}{key}:"
            yield from (f"{indent}  {line}" for line in item.splitlines())
        elif isinstance(item, list) and all(isinstance(part, str) for part in item):
            yield f"{indent}{key}: {' / '.join(item)}"
        elif isinstance(item, dict | list):
            yield f"{indent}{key}:"
            yield from _outline(item, f"{indent}  ")
        else:
            yield f"{indent}{key}: {item}"
