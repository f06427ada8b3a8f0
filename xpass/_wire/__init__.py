"""Records to XML and back. Writing is strict and schema-validated; reading is lenient."""

from xpass._wire.header import label_for, read_label, write_label
from xpass._wire.messages import (
    Message,
    Pieces,
    Reading,
    read_message,
    write_message,
    write_pieces,
)
from xpass._wire.quality import quality_size, read_quality, write_quality
from xpass._wire.schema import Schema, schema_violations
from xpass._wire.slip import order_slip

__all__ = [
    "Message",
    "Pieces",
    "Reading",
    "Schema",
    "label_for",
    "order_slip",
    "quality_size",
    "read_label",
    "read_message",
    "read_quality",
    "schema_violations",
    "write_label",
    "write_message",
    "write_pieces",
    "write_quality",
]
