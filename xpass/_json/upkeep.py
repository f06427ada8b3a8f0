"""The answers of setting an office up and looking after it."""

from pathlib import Path
from typing import Self

from pydantic import Field

from xpass._json.base import Result
from xpass._models import Model
from xpass._report import Finding
from xpass._results.evidence import Access, Rules
from xpass._results.upkeep import Adoption, ApiKey, DeskSession, Person
from xpass.records import ComplaintReply, OrderReply


class OfficeResult(Result):
    """An office that was made, restored, migrated or moved."""

    office: Path = Field(description="The office folder.")


class FileResult(Result):
    """A file that was written."""

    file: Path = Field(description="Its absolute path.")


class BackupResult(Result):
    """A backup that was made."""

    backup: Path = Field(description="The backup's folder.")


class SerialsResult(Result):
    """The office's blocks of serials."""

    left: int = Field(description="How many serials can be drawn.")


class PurgeResult(Result):
    """What a purge removed."""

    purged: int = Field(description="How many documents lost their name.")


class OfficeOutcome(Model):
    """What a command did for one of several offices."""

    name: str = Field(description="The name of its folder.")
    office: Path = Field(description="The office folder.")
    ok: bool = Field(description="Whether the job was done for this office.")
    sandbox: bool | None = Field(description="Whether it is a sandbox. Null if that is not known.")
    backup: Path | None = Field(default=None, description="Of `backup`, the backup's folder.")
    purged: int | None = Field(
        default=None, description="Of `purge`, how many documents lost their name."
    )
    findings: tuple[Finding, ...] = Field(description="All errors, warnings and notes about it.")

    @classmethod
    def of(cls, folder: Path, result: Result, sandbox: bool | None) -> Self:
        own = {"name": folder.name, "office": folder.absolute(), "sandbox": sandbox}
        return cls.model_validate(dict(result) | own)


class OfficesResult(Result):
    """What `doctor`, `backup`, `purge` or `migrate` did with `--offices`."""

    offices: tuple[OfficeOutcome, ...] = Field(default=(), description="Each office, by its name.")


class ApiKeysResult(Result):
    """The keys to the service."""

    keys: tuple[ApiKey, ...] = Field(default=(), description="The oldest comes first.")


class NewApiKeyResult(Result):
    """A key that has just been made."""

    key: str = Field(description="Its secret, which is shown this once.")


class SessionsResult(Result):
    """Who is signed in to the served desk."""

    sessions: tuple[DeskSession, ...] = Field(default=(), description="The oldest comes first.")


class EndedSessionsResult(Result):
    """The sessions that the administrator has ended."""

    ended: int = Field(default=0, description="How many there were.")


class ErasureResult(Result):
    """What was erased of one person, without repeating any of it."""

    serials: tuple[str, ...] = Field(description="The documents that no longer have a name.")
    applications: tuple[str, ...] = Field(description="The ids that were removed from the tray.")
    drafts: tuple[str, ...] = Field(description="The keys of the drafts that became void.")
    slips: tuple[str, ...] = Field(description="The orders whose Bestellschein was deleted.")
    notes: int = Field(description="How many free texts were erased.")

    @classmethod
    def of_person(cls, person: Person) -> Self:
        """Say what was held of a person, by numbers and ids alone."""
        return cls.build(
            person.report,
            serials=[document.serial for document in person.documents],
            applications=[application.id for application in person.applications],
            drafts=person.drafts,
            slips=list(person.slips),
            notes=len(person.notes),
        )


class PersonResult(Result, Person):
    """All that the office holds of one person."""


class RulesResult(Result, Rules):
    """The rules that hold in every folder of the authority."""


class AccessLogResult(Result):
    """Who was shown whose data."""

    entries: tuple[Access, ...] = Field(default=(), description="One page, the latest first.")
    total: int = Field(description="How many there are on all pages together.")


class AdoptResult(Result, Adoption):
    """The documents of another program that were entered."""


class SandboxReply(Model):
    """One reply that the stand-in producer wrote."""

    file: str = Field(description="Its file in the inbox. The service gives only the name.")
    kind: str = Field(description="What it is, such as `confirmation` or `delivery`.")
    order: str = Field(description="The order number that it names.")
    done: int = Field(description="How many documents it accepts, ships or credits.")
    not_done: int = Field(description="How many it rejects, defers or refuses.")

    @classmethod
    def of(cls, file: Path | str, reply: OrderReply | ComplaintReply) -> Self:
        if isinstance(reply, ComplaintReply):
            good = sum(decision.credited for decision in reply.decisions)
            kind, bad = (
                "decision" if reply.decisions else "complaint-error",
                len(reply.decisions) - good,
            )
        elif reply.failed:
            kind, good, bad = "failure", 0, reply.document_count
        elif reply.shipped or reply.deferred:
            kind, good, bad = "delivery", len(reply.shipped), len(reply.deferred)
        else:
            kind, good = "confirmation", reply.document_count - reply.rejected_count
            bad = reply.rejected_count
        return cls(file=str(file), kind=kind, order=reply.order_number, done=good, not_done=bad)


class SandboxResult(Result):
    """What the stand-in producer did."""

    taken: tuple[str, ...] = Field(default=(), description="The files taken from the outbox.")
    replies: tuple[SandboxReply, ...] = Field(default=(), description="The replies written.")
