"""The results of the tray's jobs."""

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field

from xpass._json.base import FindingJson, Model, Result
from xpass._json.ordering import AlreadyOrderedJson
from xpass._report import Language
from xpass.records import Product

if TYPE_CHECKING:
    from xpass.results import TrayAddition, TrayApplication, TrayPage

_Standing = Literal["ready", "warned", "faulty", "held"]


class TrayApplicationJson(Model):
    """One waiting application, as it was checked just now."""

    id: str = Field(description="Names it in the tray.")
    serial: str | None = Field(description="Its serial, unless that is still to be drawn.")
    reference: str | None = Field(description="Its `referenz`.")
    ready: bool = Field(description="Whether it has no error and is not held.")
    standing: _Standing = Field(description="Whether it is ready, and if not, why.")
    revision: int = Field(description="Counts its edits. An edit names the one that it saw.")
    product: Product | None = Field(description="The product's code.")
    replaces: str | None = Field(description="The faulty document that it replaces.")
    follows: str | None = Field(description="The rejected or cancelled document that it follows.")
    draft: str | None = Field(description="The key of the live draft that it is in.")
    added_at: datetime = Field(description="Since when it waits.")
    cells: dict[str, str] = Field(description="The text of each filled column that is no file.")
    files: dict[str, tuple[str, ...]] = Field(description="The names of its files, by column.")
    print: dict[str, tuple[str, ...]] = Field(description="The printed lines, by column.")
    findings: tuple[FindingJson, ...] = Field(
        description="Its errors, questions, warnings and notes."
    )

    @classmethod
    def all_of(cls, applications: Iterable["TrayApplication"], language: Language) -> list[Self]:
        own = {"print", "findings", "standing"}
        return [
            cls(
                **{name: getattr(one, name) for name in cls.model_fields.keys() - own},
                standing=one.standing.value,
                print={column: field.lines for column, field in one.printed.items()},
                findings=FindingJson.all_of(one.findings, language),
            )
            for one in applications
        ]


class TrayJson(Result):
    """Waiting applications. Their own findings do not make the job fail."""

    commands = ("tray-list", "tray-edit", "tray-hold", "tray-release", "tray-remove")

    applications: tuple[TrayApplicationJson, ...] = Field(
        default=(), description="Those that were asked for or changed, oldest first."
    )
    counts: dict[str, int] | None = Field(
        default=None, description="For a list, the whole tray's applications by standing."
    )

    @classmethod
    def of(cls, page: "TrayPage", language: Language) -> Self:
        applications = TrayApplicationJson.all_of(page.applications, language)
        counts = {standing.value: count for standing, count in page.counts.items()}
        return cls.build((), language, applications=applications, counts=counts)

    @classmethod
    def of_some(cls, applications: Iterable["TrayApplication"], language: Language) -> Self:
        listed = TrayApplicationJson.all_of(applications, language)
        return cls.build((), language, applications=listed)


class TrayAdditionJson(Result):
    """What waits in the tray for the applications that were given, faulty ones too."""

    commands = ("tray-add", "tray-reorder", "tray-complain")

    applications: tuple[TrayApplicationJson, ...] = Field(
        default=(), description="One for each that waits, whether it did before or not."
    )
    already_ordered: tuple[AlreadyOrderedJson, ...] = Field(
        default=(), description="The rows that were left out because they went out before."
    )

    @classmethod
    def of(cls, added: "TrayAddition", language: Language) -> Self:
        return cls.build(
            added.report,
            language,
            applications=TrayApplicationJson.all_of(added.applications, language),
            already_ordered=added.already_ordered,
        )


class DoneJson(Result):
    """Whether it was done."""

    commands = ("tray-reset", "draft-discard")
