"""The office's outbox and inbox, used as an OSCI client would use them."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from xpass._files import remove, replace_file
from xpass._parser import MAX_BYTES
from xpass._report import Finding, InputError, Report, finding
from xpass._wire import label_for, read_label
from xpass.records import Complaint, Order, Reply, RoutingLabel


@dataclass(frozen=True)
class Round:
    """What one run did: the messages ``taken`` from the outbox, and the ``replies`` by file."""

    taken: tuple[Path, ...]
    replies: dict[Path, Reply]
    report: Report


def waiting(outbox: Path) -> list[Path]:
    """Return the messages in the outbox, oldest first."""
    found = []
    for path in outbox.glob("*.xml"):
        with suppress(FileNotFoundError):  # another run took it
            found.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(found) if path.is_file()]


def contents(path: Path) -> bytes:
    """Read a file, but no more of it than the parser needs to refuse it."""
    with path.open("rb") as stream:
        return stream.read(min(path.stat().st_size, MAX_BYTES + 1))


def label_findings(path: Path, message: Order | Complaint) -> Iterator[Finding]:
    """Warn unless the label beside a message names that message."""
    label = path.with_suffix(".vkz")
    try:
        fits = _identity(read_label(contents(label))) == _identity(label_for(message))
    except (FileNotFoundError, InputError):
        fits = False
    if not fits:
        yield finding("sandbox.label", file=str(label))


def _identity(label: RoutingLabel) -> tuple[object, ...]:
    return label.authority, label.case_number, label.product, label.external_key


def take_away(path: Path) -> None:
    """Remove a message and its label."""
    remove(path)
    remove(path.with_suffix(".vkz"))


def post(inbox: Path, number: int, signed: bytes) -> Path:
    """Put a reply in the inbox, where it appears whole and sorts after the earlier ones."""
    name = f"sandbox-{number:06d}-{hashlib.sha256(signed).hexdigest()[:8]}.xml"
    inbox.mkdir(exist_ok=True)
    replace_file(inbox / name, signed)
    return inbox / name
