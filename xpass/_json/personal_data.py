"""The result that shows all that is held of one person."""

from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import Model, Result
from xpass._json.lists import EventJson
from xpass._json.tracking import DocumentJson
from xpass._report import Language

if TYPE_CHECKING:
    from xpass.results import Person


class WaitingJson(Model):
    """One of the person's applications in the tray."""

    id: str = Field(description="Its id in the tray.")
    reference: str | None = Field(description="Its `referenz`.")
    cells: dict[str, str] = Field(description="The text of each filled column.")
    files: dict[str, tuple[str, ...]] = Field(description="The names of its files, by column.")


class PersonJson(Result):
    """All that the office holds of one person."""

    commands = ("person-show",)

    name: str | None = Field(description="The latest name that is kept.")
    birth_date: str | None = Field(description="`YYYY-MM-DD`, or with `XX`.")
    documents: tuple[DocumentJson, ...] = Field(description="Their documents.")
    events: tuple[EventJson, ...] = Field(description="The history of those documents.")
    applications: tuple[WaitingJson, ...] = Field(description="What waits in the tray.")
    stored: dict[str, dict[str, str]] = Field(
        description="By serial, the columns of each application in a draft or kept after ordering."
    )
    drafts: tuple[str, ...] = Field(description="The keys of the drafts that name the person.")
    slips: dict[str, str] = Field(description="Their part of each Bestellschein, by order key.")
    notes: tuple[str, ...] = Field(description="The free text about them.")

    @classmethod
    def of(cls, person: "Person", language: Language) -> Self:
        own = cls.model_fields.keys() - Result.model_fields.keys()
        keys = {key: getattr(person, key) for key in own}
        keys["events"] = EventJson.all_of(person.events, language)
        return cls.build(person.report, language, **keys)


class ErasureJson(Result):
    """What was erased of one person, without repeating any of it."""

    commands = ("person-erase",)

    serials: tuple[str, ...] = Field(description="The documents that no longer have a name.")
    applications: tuple[str, ...] = Field(description="The ids that were removed from the tray.")
    drafts: tuple[str, ...] = Field(description="The keys of the drafts that became void.")
    slips: tuple[str, ...] = Field(description="The orders whose Bestellschein was deleted.")
    notes: int = Field(description="How many free texts were erased.")

    @classmethod
    def of(cls, person: "Person", language: Language) -> Self:
        return cls.build(
            person.report,
            language,
            serials=[document.serial for document in person.documents],
            applications=[application.id for application in person.applications],
            drafts=person.drafts,
            slips=list(person.slips),
            notes=len(person.notes),
        )
