"""What a table means, and how one file spells it.

The first part is public. The second holds what ``index.xml`` says, with the defaults filled in.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, time
from decimal import Decimal
from typing import Literal

from xpass._paths import Parts
from xpass._report import Finding

Kind = Literal["text", "number", "date", "time", "timestamp"]
Value = str | Decimal | date | time | None

CRLF = "\r\n"
CODE_PAGES = {
    "ANSI": "cp1252",
    "Macintosh": "mac-roman",
    "OEM": "cp850",
    "UTF16": "utf-16-le",
    "UTF7": "utf-7",
    "UTF8": "utf-8",
}
# An undecodable byte becomes half a surrogate pair, which no valid text holds. So the record
# that it is in can be named later.
UNDECODED = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Column:
    """One column. ``key`` makes it part of the primary key; ``decimals`` is for numbers.

    The format has no timestamp, so one is written as a date column and a time column
    ``<name>_time``.
    """

    name: str
    kind: Kind = "text"
    _: KW_ONLY
    key: bool = False
    decimals: int = 0
    description: str = ""


@dataclass(frozen=True)
class ForeignKey:
    """A link from ``columns`` to the primary key of the table named ``table``.

    Columns are paired by ``aliases`` (own column to key column), then by name, then in order.
    """

    columns: Sequence[str]
    table: str
    _: KW_ONLY
    aliases: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """A table's description. ``period`` is its first and last day; it never filters rows."""

    name: str
    columns: Sequence[Column]
    _: KW_ONLY
    foreign_keys: Sequence[ForeignKey] = ()
    description: str = ""
    period: tuple[date, date | None] | None = None


@dataclass(frozen=True)
class Supplier:
    """The organisation that hands the data over (``DataSupplier``)."""

    name: str
    location: str = ""
    comment: str = ""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits on a carrier's size. Past a limit it is refused with a finding."""

    index_bytes: int = 8 * 2**20
    """The size of ``index.xml``."""
    record_length: int = 1_000_000
    """The characters in one record."""
    unpacked_bytes: int = 64 * 2**30
    """The unpacked size of a ZIP."""
    zip_ratio: int = 200
    """How many times its own size a ZIP may unpack to, once that is more than 32 MiB."""
    findings: int = 10_000
    """The findings that are listed; further ones are counted."""
    repeats: int = 20
    """The findings of one kind that are listed for one column; further ones are counted."""


DEFAULT_LIMITS = Limits()


@dataclass(frozen=True)
class Delimited:
    """Records whose fields end at a delimiter. An empty ``quote`` means no quoting."""

    column_end: str
    record_end: str
    quote: str


@dataclass(frozen=True)
class FixedWidth:
    """Records whose fields have fixed places. With a ``length``, ``record_end`` is not used."""

    spans: tuple[slice, ...]
    record_end: str
    length: int | None


@dataclass(frozen=True)
class FieldFormat:
    """How one column's text becomes a value. Plain text has no ``convert``."""

    convert: Callable[[str], Value] | None
    labels: Mapping[str, str]
    max_length: int | None


@dataclass(frozen=True)
class Layout:
    """All that is needed to read one file. ``first`` and ``last`` count records from 1."""

    code_page: str
    skip_bytes: int
    first: int
    last: int | None
    form: Delimited | FixedWidth
    fields: tuple[FieldFormat, ...]


@dataclass(frozen=True)
class TableDescription:
    """One ``Table`` element. It has no ``layout`` if it is too faulty to read the file by.

    It stands on a ``line`` of the file ``index``. Its ``questions`` stop the reading of this table
    only.
    """

    table: Table
    url: str
    index: Parts
    line: int | None
    layout: Layout | None
    questions: tuple[Finding, ...]
