"""How one file spells its table: what ``index.xml`` says, with the defaults filled in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from xpass.audit._model import Table, Value

CRLF = "\r\n"


@dataclass(frozen=True)
class Delimited:
    """Records whose fields end at a delimiter. An empty ``quote`` means no quoting."""

    column_end: str
    record_end: str
    quote: str


@dataclass(frozen=True)
class Fixed:
    """Records whose fields have fixed places. With a ``length``, ``record_end`` is not used."""

    spans: tuple[slice, ...]
    record_end: str
    length: int | None


@dataclass(frozen=True)
class Field:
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
    form: Delimited | Fixed
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Described:
    """One ``Table`` element. It has no ``layout`` if it is too faulty to read the file by."""

    table: Table
    url: str
    line: int | None
    layout: Layout | None
