"""The applications that wait to be ordered, and how their fields will be printed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from pydantic import Field, computed_field

from xpass._models import Model
from xpass._report import Finding, Report
from xpass._results.orders import LEFT_OUT, AlreadyOrdered
from xpass.records import Product


@dataclass(frozen=True, slots=True)
class PrintedField:
    """A field's lines as they are sent: without the title, and without ``GEB. ``.

    ``font_size`` runs from 1, the largest, to 4, and is None if the text does not fit. ``width``
    is the number of characters that a line holds at that size. ``prefix`` is what the producer
    prints before the first line: the title or ``GEB.``, with a blank.
    """

    lines: tuple[str, ...] = field(repr=False)
    font_size: int | None
    width: int
    prefix: str = field(default="", repr=False)


class Standing(StrEnum):
    """Whether an application in the tray goes out with the next order, and if not, why."""

    READY = "ready"
    WARNED = "warned"
    FAULTY = "faulty"
    HELD = "held"


class TrayApplication(Model):
    """One waiting application, as it was checked just now."""

    id: str = Field(description="Names it for good, in the tray and on its documents.")
    serial: str | None = Field(description="Its serial, unless that is still to be drawn.")
    reference: str | None = Field(description="Its `referenz`.")
    branch: str | None = Field(description="Its Außenstelle.")
    standing: Standing = Field(description="Whether it is ready, and if not, why.")
    revision: int = Field(description="Counts its edits. An edit names the one that it saw.")
    product: Product | None = Field(description="The product's code.")
    replaces: str | None = Field(description="The faulty document that it replaces.")
    follows: str | None = Field(description="The rejected or cancelled document that it follows.")
    draft: str | None = Field(description="The key of the live draft that it is in.")
    added_at: datetime = Field(description="Since when it waits.")
    cells: Mapping[str, str] = Field(
        repr=False, description="The text of each filled column that is no file."
    )
    files: Mapping[str, tuple[str, ...]] = Field(
        repr=False, description="The names of its files, by column."
    )
    findings: tuple[Finding, ...] = Field(description="Its errors, questions, warnings and notes.")
    added_by: str = Field(description="Who put it into the tray.")
    changed_at: datetime = Field(description="When it was last changed.")
    changed_by: str = Field(description="Who last changed it.")
    related: tuple[str, ...] = Field(
        description="The ids of the other waiting applications that its findings name."
    )
    name: str = Field(exclude=True, repr=False)
    printed: Mapping[str, PrintedField] = Field(exclude=True, repr=False)
    """The lines of each printed text, by column."""
    plain: Mapping[str, str] = Field(exclude=True, repr=False)
    """The document's other entries, by column."""

    @computed_field
    @property
    def ready(self) -> bool:
        """Whether it goes into the next draft: it has no error, and is not held."""
        return self.standing in (Standing.READY, Standing.WARNED)

    @computed_field(repr=False)
    @property
    def print(self) -> dict[str, tuple[str, ...]]:
        """The printed lines, by column."""
        return {column: field.lines for column, field in self.printed.items()}


class TrayPage(Model):
    """Waiting applications, oldest first."""

    applications: tuple[TrayApplication, ...]
    counts: Mapping[Standing, int]
    """Those of all pages, by standing."""


class TrayAddition(Model):
    """What waits in the tray for the applications that were given, faulty ones too."""

    applications: tuple[TrayApplication, ...] = Field(
        default=(), description="One for each that waits, whether it did before or not."
    )
    new: tuple[str, ...] = Field(default=(), exclude=True)
    """The ids of those that this call put in."""
    already_ordered: tuple[AlreadyOrdered, ...] = LEFT_OUT
    report: Report = Field(default=Report(), exclude=True, repr=False)
    """The findings on the source itself, and the open questions."""
