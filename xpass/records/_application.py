"""One citizen's application for one document (tables 6 to 8)."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from xpass.records._base import Record
from xpass.records._codes import ImageFormat, Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import COLUMNS, column_for
from xpass.records._quality import QualityInfo


def _typed_lines(value: object) -> object:
    if isinstance(value, str) and ("\n" in value or "\r" in value):
        return tuple(value.replace("\r\n", "\n").replace("\r", "\n").split("\n"))
    return value


def _iso_date(value: object) -> object:
    if isinstance(value, datetime) and value.time() == time():  # as some databases give a date
        value = value.date()
    return value.isoformat() if isinstance(value, date) else value


Text = Annotated[str | tuple[str, ...], BeforeValidator(_typed_lines)]
"""Printed text. A string is split into lines for you; a tuple is your own split, and is kept."""


def lines_of(value: str | tuple[str, ...]) -> tuple[str, ...]:
    """Return printed text as lines, without splitting it."""
    if isinstance(value, str):
        return (value,) if value else ()
    return value


def rejoin(lines: Iterable[str]) -> str:
    """Return the value that these lines spell: a break is a blank, except after a hyphen."""
    return "\n".join(lines).replace("-\n", "-").replace("\n", " ")


class Image(Record):
    """``bild``: a photo, signature or fingerprint. Its bytes are never re-encoded.

    The check reads ``format`` from the bytes. ``location`` (``referenz``) stands in for the bytes
    in another program's draft; it is never opened, and cannot be sent.
    """

    data: bytes = Field(default=b"", repr=False)
    format: ImageFormat | None = None
    description: str | None = None
    location: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bytes(cls, value: object) -> object:
        return {"data": value} if isinstance(value, bytes | bytearray) else value


class SystemInfo(Record):
    """``hardsoftwareinfo``: the residents-registration system that took the application."""

    software: str
    hardware: str
    version: str | None = None


class Application(Record):
    """``antragsdaten``: one application, for a passport or a Reiseausweis.

    Fields also go by their German column names, in any letter case. The record checks types only;
    :func:`xpass.check` says whether it can be sent, and how it will be printed.
    """

    product: Product
    serial: str | None = None
    reference: str | None = None
    applied_on: date

    title: str | None = None
    family_name: Text
    birth_name: Text = ()
    given_names: Text
    artist_name: str | None = None
    birth_date: Annotated[date | str, BeforeValidator(_iso_date)]
    """A date, or ``YYYY-MM-DD``, ``YYYY-MM-XX`` or ``YYYY-XX-XX``; it is kept as text."""
    birthplace: Text
    sex: Sex
    height: int | Literal["---"]
    eye_colour: str
    residence: Text = ()
    nationality: str | None = None
    service_info: Text = ()
    file_number: str | None = None
    valid_until: date | None = None
    specimen: bool = False

    photo: Image | None = None
    signature: Image | None = None
    left_print: Image | None = None
    right_print: Image | None = None
    quality: tuple[QualityInfo, ...] = ()
    system: SystemInfo | None = None

    # Reiseausweis only
    countries: tuple[str, ...] = ()
    excluded_countries: tuple[str, ...] = ()
    valid_everywhere: bool = False
    evidence: Text = ()
    remarks: tuple[Remark, ...] = ()

    # Replacements only
    replaces: str | None = None
    reason: Reason | None = None
    whereabouts: Whereabouts | None = None
    contact: str | None = None
    comment: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_columns(cls, value: object) -> object:
        if not isinstance(value, Mapping):
            return value
        fields = {}
        for key, item in value.items():
            column = column_for(key) if isinstance(key, str) else None
            name = key if column is None else COLUMNS[column]
            if name in fields:
                raise ValueError(f"{name} is given twice")
            fields[name] = item
        return fields

    def __repr_args__(self) -> list[tuple[str, object]]:
        """Show nothing personal, since reprs end up in logs."""
        return [("product", self.product), ("serial", self.serial)]
