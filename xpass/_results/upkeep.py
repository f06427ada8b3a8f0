"""API keys, adopted documents, and all that is held of one person."""

from datetime import datetime
from enum import StrEnum

from pydantic import Field

from xpass._models import Model
from xpass._report import Report
from xpass._results.documents import Document, Event
from xpass._results.evidence import Access
from xpass._results.tray import TrayApplication


class Right(StrEnum):
    """What an API key or a signed-in clerk may do."""

    CHECK = "check"
    ORDER = "order"
    SIGN = "sign"
    COUNTER = "counter"
    READ = "read"


class ApiKey(Model):
    """A key to the service, without its secret."""

    name: str = Field(description="Names it here and in the history.")
    rights: tuple[Right, ...] = Field(description="What it may do.")
    added_at: datetime = Field(description="When it was made.")
    added_by: str = Field(description="Who made it.")
    revoked_at: datetime | None = Field(description="When it was revoked.")
    expires_at: datetime | None = Field(description="When it ends by itself.")
    expired: bool = Field(description="That time has come.")
    valid: bool = Field(description="It is not revoked, expired or from before a restore.")


class DeskSession(Model):
    """A clerk's sign-in to the served desk, in one browser."""

    clerk: str = Field(description="Her name, as the history has it.", repr=False)
    rights: tuple[Right, ...] = Field(description="What she may do.")
    branch: str | None = Field(description="Her branch, if the provider has named one.")
    started_at: datetime = Field(description="When she signed in.")
    ends_at: datetime = Field(description="When it ends if she does nothing more.")


class Adoption(Model):
    """The documents of another program that were entered."""

    adopted: tuple[str, ...] = Field(default=(), description="The serials that were entered.")
    known: tuple[str, ...] = Field(default=(), description="The serials that the ledger had.")
    report: Report = Field(default=Report(), exclude=True, repr=False)


class Person(Model):
    """All that the office holds of one person."""

    name: str | None = Field(repr=False, description="The latest name that is kept.")
    birth_date: str | None = Field(repr=False, description="`YYYY-MM-DD`, or with `XX`.")
    documents: tuple[Document, ...] = Field(description="Their documents.")
    events: tuple[Event, ...] = Field(
        description="The history of those documents and their applications."
    )
    applications: tuple[TrayApplication, ...] = Field(description="What waits in the tray.")
    stored: dict[str, dict[str, str]] = Field(
        repr=False,
        description="By serial, the columns that are kept of each document's application.",
    )
    drafts: tuple[str, ...] = Field(description="The keys of the drafts that name the person.")
    slips: dict[str, str] = Field(
        repr=False, description="Their part of each Bestellschein, by order key."
    )
    notes: tuple[str, ...] = Field(repr=False, description="The free text about them.")
    accesses: tuple[Access, ...] = Field(description="Who was shown their data before.")
    report: Report = Field(default=Report(), exclude=True, repr=False)
    """It warns of entries that may be theirs too, and of replies that name them."""
