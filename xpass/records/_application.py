"""One citizen's application for one document (tables 6 to 8)."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from inspect import cleandoc
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from xpass.records._base import Record
from xpass.records._codes import ImageFormat, Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import COLUMNS, column_for
from xpass.records._quality import QualityInfo

_ATTRIBUTES = frozenset(COLUMNS.values())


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
    :func:`xpass.check` says whether it can be sent, and how it will be printed. Printed text is a
    string, which is split into lines for you, or a tuple of your own lines.
    """

    product: Product = Field(description="The kind of document, and whether it is made express.")
    serial: str | None = Field(
        default=None,
        description="The ten-character serial. Without it, the office draws one for the reference.",
    )
    reference: str | None = Field(
        default=None,
        description="Your own key for the application. It is not sent, and comes back in the "
        "results.",
    )
    branch: str | None = Field(
        default=None,
        description="The Außenstelle that the document goes to, as two letters or digits. Without "
        "it, that of whoever enters the application.",
    )
    applied_on: date = Field(
        description="The day of the application, from which the document is valid."
    )

    title: str | None = Field(
        default=None, description="A doctorate, printed before the family name."
    )
    family_name: Text = Field(description="The family name, with its particles.")
    birth_name: Text = Field(
        default=(),
        description="The birth name if it differs, without the GEB. that the producer adds.",
    )
    given_names: Text = Field(description="All given names, or --- for a person with one name.")
    artist_name: str | None = Field(
        default=None, description="A stage name or religious name. Only a passport has it."
    )
    birth_date: Annotated[date | str, BeforeValidator(_iso_date)] = Field(
        description="The date of birth: YYYY-MM-DD, or YYYY-MM-XX or YYYY-XX-XX if parts are "
        "unknown."
    )
    birthplace: Text = Field(description="The place of birth.")
    sex: Sex = Field(description="F or M. XPass has no third value.")
    height: int | Literal["---"] = Field(
        description="The height in centimetres, or --- if it cannot be established."
    )
    eye_colour: str = Field(description="The eye colour, or --- if it cannot be established.")
    residence: Text = Field(
        default=(),
        description="The place of residence. An official passport may have its service entry "
        "instead.",
    )
    nationality: str | None = Field(
        default=None,
        description="The country code. A Reiseausweis needs it; a passport is German without it.",
    )
    service_info: Text = Field(
        default=(), description="The post and rank on an official passport, in at most five lines."
    )
    file_number: str | None = Field(
        default=None, description="The file number that is printed below the service entry."
    )
    valid_until: date | None = Field(
        default=None,
        description="The last day of validity, if that is earlier than the regular one.",
    )
    specimen: bool = Field(
        default=False,
        description="Whether this is a test document, which is overprinted with MUSTER.",
    )

    photo: Image | None = Field(
        default=None,
        description="The portrait of 413 x 531 pixels: JPEG or JPEG 2000, bare or in a DG2 file.",
    )
    signature: Image | None = Field(
        default=None, description="The holder's signature, as JPEG of 630 x 188 pixels."
    )
    left_print: Image | None = Field(
        default=None, description="A finger of the left hand, as WSQ in a DG3 file (FP-1)."
    )
    right_print: Image | None = Field(
        default=None, description="A finger of the right hand, as WSQ in a DG3 file (FP-2)."
    )
    quality: tuple[QualityInfo, ...] = Field(
        default=(), description="The capture software's ratings of the photo and the fingerprints."
    )
    system: SystemInfo | None = Field(
        default=None, description="The residents-registration system that took the application."
    )

    countries: tuple[str, ...] = Field(
        default=(),
        description="Reiseausweis: country codes. A foreigner's is valid only there, the "
        "others not there.",
    )
    excluded_countries: tuple[str, ...] = Field(
        default=(),
        description="Reiseausweis for foreigners: the countries in which it is not valid.",
    )
    valid_everywhere: bool = Field(
        default=False,
        description="Reiseausweis for foreigners: whether it is valid in all countries.",
    )
    evidence: Text = Field(
        default=(),
        description="Reiseausweis: the papers on which it is issued, in at most six lines.",
    )
    remarks: tuple[Remark, ...] = Field(
        default=(), description="Reiseausweis: the standard sentences that are printed on page 3."
    )

    replaces: str | None = Field(
        default=None, description="Replacement: the serial of the faulty document."
    )
    reason: Reason | None = Field(
        default=None, description="Replacement: what is wrong with the faulty document."
    )
    whereabouts: Whereabouts | None = Field(
        default=None, description="Replacement: where the faulty document is."
    )
    contact: str | None = Field(
        default=None,
        description="Replacement: whom the producer may ask. If empty, the authority is named.",
    )
    comment: str | None = Field(
        default=None, description="Replacement: a description of the fault."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_columns(cls, value: object) -> object:
        if not isinstance(value, Mapping) or _ATTRIBUTES.issuperset(value):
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


def _with_fields(summary: str) -> str:
    """Add each field's description to the class's own, since ``help()`` shows only that."""
    lines = (f"{name}: {field.description}" for name, field in Application.model_fields.items())
    return "\n".join([cleandoc(summary), "", "Attributes:", *(f"    {line}" for line in lines)])


Application.__doc__ = _with_fields(Application.__doc__ or "")
