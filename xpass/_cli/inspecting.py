"""The command that shows any XPass message."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from pydantic import BaseModel

from xpass._cli.office_option import office_if_any, office_option
from xpass._cli.output import add_to_json, finish, json_option, say, show, wants_json, words
from xpass._office.workstation import keys
from xpass._office.workstation.transport import read_reply
from xpass._report import Finding
from xpass._wire import read_label, read_message
from xpass.security import Algorithms, Trust
from xpass.security._verification import examine

_PATH = click.Path(path_type=Path)
_ROOTS = {
    "Order": "bestellung.auftrag",
    "OrderReply": "bestellung.information",
    "Complaint": "reklamation.reklamation",
    "ComplaintReply": "reklamation.information",
    "RoutingLabel": "verfahrenskennzeichen",
}


@click.command(help=words("help.inspect"))
@click.argument("file", type=_PATH)
@click.option("--trust", metavar="CA.pem", multiple=True, type=_PATH, help=words("help.trust"))
@office_option
@json_option
def inspect(file: Path, trust: tuple[Path, ...], folder: Path | None) -> None:
    """Show a message, and say whether it is verified."""
    add_to_json(form=None, verified=False, signer=None, type=None, message=None)
    anchors, algorithms = Trust(anchors=trust, producer=()) if trust else None, Algorithms()
    if office := office_if_any(folder):
        anchors = anchors or keys.load_trust(office.folder, office.settings)
        algorithms = keys.load_algorithms(office.settings)
    seen = examine(read_reply(file), anchors, algorithms=algorithms, file=str(file))
    add_to_json(form=seen.form, verified=seen.verified, signer=seen.signer)
    say("cli.verified" if seen.verified else "cli.not-verified", signer=seen.signer)
    if seen.content is None:
        finish(seen.findings)
    record, odd = _read(seen.content, file)
    root, values = _ROOTS[type(record).__name__], _plain(record)
    if not wants_json():
        show("\n".join((root, *_outline(values, "  "))))
    finish((*seen.findings, *odd), type=root, message=values)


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
