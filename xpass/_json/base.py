"""What every JSON result has, and how it is written."""

import json
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from xpass._report import Finding, Language, Report, Severity

if TYPE_CHECKING:
    from xpass.results import Event


class Model(BaseModel):
    """An object within a result. ``model_validate`` reads it from attributes of the same names."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        from_attributes=True,
        defer_build=True,
        hide_input_in_errors=True,
        json_schema_serialization_defaults_required=True,
    )

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        """Show no value, since many are names."""
        return []


class FindingJson(Model):
    """One thing that is wrong or worth knowing, with its place."""

    severity: Severity = Field(
        description="An error stops the job, and a question stops it until it is accepted."
    )
    code: str = Field(description="Names the kind of finding.")
    file: str | None = Field(description="The file that it is about.")
    row: int | None = Field(description="The row, as the user's editor numbers it.")
    field: str | None = Field(description="The column's German name, or the setting.")
    message: str = Field(description="What is wrong and what to do, in the user's language.")
    suggestion: str | None = Field(description="A value for the field. It is never applied.")
    serial: str | None = Field(description="In a draft or a booking, the document in question.")
    id: str | None = Field(description="A question's id. Name it in `accept` to say yes.")
    accepted_by: str | None = Field(description="The clerk whose yes made the question a note.")

    @classmethod
    def all_of(cls, findings: Iterable[Finding], language: Language) -> tuple[Self, ...]:
        return tuple(cls.model_validate(found.as_json(language)) for found in findings)


class WithQuestion(Model):
    """A line of the history, which may keep a clerk's yes."""

    question: FindingJson | None = Field(
        description="What the clerk said yes to, for as long as the names in it are kept."
    )

    @classmethod
    def all_of(cls, events: Iterable["Event"], language: Language) -> list[Self]:
        others = cls.model_fields.keys() - {"question"}
        return [
            cls.model_validate(
                {name: getattr(event, name) for name in others}
                | {"question": event.question and event.question.as_json(language)}
            )
            for event in events
        ]


class Result(Model):
    """The answer of a job that has nothing to report but its findings."""

    commands: ClassVar[tuple[str, ...]] = ()
    """The commands that answer with this model, such as ``reply-save`` for ``xpass reply save``."""

    ok: bool = Field(description="Whether the job was done. The exit code is 0 if so, else 1.")
    sandbox: bool = Field(
        default=False, description="Whether the office is a sandbox. Absent if none was opened."
    )
    findings: tuple[FindingJson, ...] = Field(
        description="All errors, questions, warnings and notes."
    )

    _report: Report = PrivateAttr(default=Report())

    @classmethod
    def build(
        cls, findings: Iterable[Finding], language: Language, ok: bool | None = None, **keys: Any
    ) -> Self:
        """Return the result with these keys. By default it is ``ok`` if no finding is an error."""
        report = Report(tuple(findings))
        result = cls(**_envelope(report, language, ok), **keys)
        result._report = report
        return result

    @classmethod
    def refusal(cls, findings: Iterable[Finding], language: Language, **keys: Any) -> Self:
        """Return the result of a refused job. It has only ``keys`` and those with a default."""
        report = Report(tuple(findings))
        result = cls.model_construct(**_envelope(report, language, False), **keys)
        result._report = report
        return result

    @property
    def report(self) -> Report:
        """The findings as the library gave them, for a front door that prints them as text."""
        return self._report

    def text(self, *, sandbox: bool | None = None, indent: int | None = 2) -> str:
        """Write the document. ``sandbox`` is the office's setting, if an office is open."""
        keys = self.model_dump(exclude={"sandbox"})
        head = {"ok": keys.pop("ok")} | ({} if sandbox is None else {"sandbox": sandbox})
        keys["findings"] = keys.pop("findings")
        # Pydantic's own writer spells UTC as "Z", and refuses a file name that is not Unicode.
        return json.dumps(head | keys, indent=indent, default=_spell)


def _envelope(report: Report, language: Language, ok: bool | None) -> dict[str, Any]:
    return {"ok": report.ok if ok is None else ok, "findings": FindingJson.all_of(report, language)}


def _spell(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else str(value)
