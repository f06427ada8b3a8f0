"""What a table means, apart from how a file spells it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, time
from decimal import Decimal
from typing import Literal

Kind = Literal["text", "number", "date", "time", "timestamp"]
Value = str | Decimal | date | time | None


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
    """How much a carrier may ask of the machine. Past a limit it is refused with a finding."""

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
