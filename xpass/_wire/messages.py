"""Any of the four messages, to bytes and back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from pybase64 import b64encode

from xpass._report import Finding, InputError, finding
from xpass._wire.complaint import read_complaint, write_complaint
from xpass._wire.names import Spelling
from xpass._wire.nodes import Document, Node
from xpass._wire.read_order import read_order
from xpass._wire.replies import (
    read_complaint_reply,
    read_order_reply,
    write_complaint_reply,
    write_order_reply,
)
from xpass._wire.schema import Schema, own_schema
from xpass._wire.write_order import EMPTY_FILE, write_order
from xpass.records import Complaint, ComplaintReply, Order, OrderReply

Message = Order | Complaint | OrderReply | ComplaintReply

_READERS: dict[str, Callable[[Node], Message]] = {
    "bestellung.auftrag": read_order,
    "reklamation.reklamation": read_complaint,
    "bestellung.information": read_order_reply,
    "reklamation.information": read_complaint_reply,
}


@dataclass(frozen=True)
class Reading:
    """A message, with warnings about what was odd in it or has no place in the record."""

    message: Message
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class Pieces:
    """A written message that gives its bytes piece by piece, as often as it is iterated.

    The files are encoded anew each time, so that the 12 MB of a full order are never held at once.
    """

    markup: list[bytes] = field(repr=False)  # what stands before, between and after the files
    files: list[bytes] = field(repr=False)

    def __iter__(self) -> Iterator[bytes]:
        yield self.markup[0]
        for file, following in zip(self.files, self.markup[1:], strict=True):
            yield b"".join((b"<inline>", b64encode(file), b"</inline>", following))


def write_message(message: Message, schema: Schema | None = None) -> bytes:
    """Return a schema-valid message in canonical form, inclusive and exclusive alike."""
    pieces, validate = write_pieces(message, schema)
    validate()
    return b"".join(pieces)


def write_pieces(message: Message, schema: Schema | None) -> tuple[Pieces, Callable[[], None]]:
    """Return a message in pieces, and the call that refuses it unless it is valid.

    The validator sees all but the base64 of the files, which is nearly all of an order's bytes and
    is valid by the way it is made.
    """
    schema = schema or own_schema()
    markup, files = _skeleton(message, schema.spelling)
    skeleton = markup.encode()
    pieces = Pieces(skeleton.split(EMPTY_FILE.encode()), files)
    return pieces, partial(schema.require_valid, skeleton)


def _skeleton(message: Message, spelling: Spelling) -> tuple[str, list[bytes]]:
    if isinstance(message, Order):
        return write_order(message, spelling)
    if isinstance(message, Complaint):
        return write_complaint(message, spelling), []
    if isinstance(message, OrderReply):
        return write_order_reply(message, spelling), []
    return write_complaint_reply(message, spelling), []


def read_message(data: bytes, *, file: str | None = None) -> Reading:
    """Read a plain message. Whatever leaves no doubt about its meaning is accepted."""
    document = Document(data, file=file)
    if document.name not in _READERS:
        raise InputError(
            finding("wire.wrong-root", file=file, found=document.name, expected=tuple(_READERS))
        )
    document.trims = document.name.endswith(".information")
    message = _READERS[document.name](document.root)
    unknown = (finding("wire.unknown", file=file, path=path) for path in document.unread())
    return Reading(message, (*document.warnings, *unknown))
