"""A finding as it is stored: without its place, and to be read later in either language."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import PlainSerializer, PlainValidator

from xpass._models import Stored
from xpass._report.catalogue import Phrase, entry
from xpass._report.findings import Finding, Severity, question_id

_STOPPING = (Severity.ERROR, Severity.QUESTION)


class StoredFinding(Stored):
    """A finding in values that JSON can hold. Format 1 is from before there were questions."""

    format: Literal[1, 2] = 1
    severity: Severity
    code: str
    field: str | None
    suggestion: str | None
    id: str | None = None
    accepted_by: str | None = None
    values: dict[str, Any]

    @classmethod
    def of(cls, found: Finding) -> Self:
        """Return what is stored of a finding."""
        return cls(
            format=2,
            severity=found.severity,
            code=found.code,
            field=found.field,
            suggestion=found.suggestion,
            id=found.id,
            accepted_by=found.accepted_by,
            values={name: _to_data(value) for name, value in found.values.items()},
        )

    def finding(self) -> Finding:
        """Return the finding. One whose text has left the catalogue shows its code and values.

        A warning of format 1 that stops the work today becomes a question.
        """
        values = {name: _from_data(value) for name, value in self.values.items()}
        found = Finding(**self.model_dump(exclude={"format", "values"}), values=values)
        try:
            found.message()
        except (AttributeError, KeyError, FileNotFoundError):
            return found.replace(retired=True)
        earlier = self.format == 1 and found.severity is Severity.WARNING
        if earlier and entry(found.code)["severity"] in _STOPPING:
            asked = question_id(found.code, found.field, values)
            return found.replace(severity=Severity.QUESTION, id=asked)
        return found


def read_finding(text: str) -> Finding | None:
    """Return a finding that was stored by itself, or nothing if it is damaged."""
    try:
        return StoredFinding.from_json(text).finding()
    except (ValueError, TypeError):
        return None


def _read(value: object) -> Finding:
    return value if isinstance(value, Finding) else StoredFinding.model_validate(value).finding()


KeptFinding = Annotated[
    Finding,
    PlainValidator(_read),
    PlainSerializer(lambda found: StoredFinding.of(found).model_dump()),
]
"""A finding as a field of something that is stored."""


def _to_data(value: object) -> object:
    if isinstance(value, Phrase):
        return {
            "phrase": value.text_id,
            "values": {k: _to_data(v) for k, v in value.values.items()},
        }
    if isinstance(value, date):
        return {"time" if isinstance(value, datetime) else "day": value.isoformat()}
    if isinstance(value, list | tuple):
        return [*map(_to_data, value)]
    return value if value is None or isinstance(value, int | float) else str(value)


def _from_data(value: object) -> object:
    match value:
        case {"phrase": str(text_id), "values": dict(values)}:
            return Phrase(text_id, **{name: _from_data(one) for name, one in values.items()})
        case {"time": str(time)}:
            return datetime.fromisoformat(time)
        case {"day": str(day)}:
            return date.fromisoformat(day)
        case list():
            return [*map(_from_data, value)]
    return value
