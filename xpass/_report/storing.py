"""Findings as JSON values, so that one can be stored and later be read in either language."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from xpass._report.catalogue import Phrase, entry
from xpass._report.findings import Finding, Severity, question_id, values_of

_STOPPING = (Severity.ERROR, Severity.QUESTION)


def finding_to_data(found: Finding) -> dict[str, Any]:
    """Return a finding without its file and row, in values that JSON can hold."""
    return {
        "severity": found.severity.value,
        "code": found.code,
        "field": found.field,
        "suggestion": found.suggestion,
        "id": found.id,
        "accepted_by": found.accepted_by,
        "values": {name: _to_data(value) for name, value in values_of(found).items()},
    }


def finding_from_data(data: Mapping[str, Any]) -> Finding:
    """Return the finding that :func:`finding_to_data` described, in this or an earlier release.

    One whose text has left the catalogue shows its code and values. One that was stored as a
    warning before there were questions, and stops the work today, becomes a question.
    """
    values = {name: _from_data(value) for name, value in data["values"].items()}
    found = Finding(
        severity=Severity(data["severity"]),
        code=data["code"],
        field=data["field"],
        suggestion=data["suggestion"],
        id=data.get("id"),
        accepted_by=data.get("accepted_by"),
        _values=values,
    )
    try:
        found.message()
    except (KeyError, FileNotFoundError):
        return replace(found, _retired=True)
    earlier = "id" not in data and found.severity is Severity.WARNING
    if earlier and entry(found.code)["severity"] in _STOPPING:
        asked = question_id(found.code, found.field, values)
        return replace(found, severity=Severity.QUESTION, id=asked)
    return found


def _to_data(value: object) -> object:
    if isinstance(value, Phrase):
        return {"phrase": value.key, "values": {k: _to_data(v) for k, v in value.values.items()}}
    if isinstance(value, date):
        return {"time" if isinstance(value, datetime) else "day": value.isoformat()}
    if isinstance(value, list | tuple):
        return [*map(_to_data, value)]
    return value if value is None or isinstance(value, int | float) else str(value)


def _from_data(value: object) -> object:
    match value:
        case {"phrase": str(key), "values": dict(values)}:
            return Phrase(key, **{name: _from_data(one) for name, one in values.items()})
        case {"time": str(time)}:
            return datetime.fromisoformat(time)
        case {"day": str(day)}:
            return date.fromisoformat(day)
        case list():
            return [*map(_from_data, value)]
    return value
