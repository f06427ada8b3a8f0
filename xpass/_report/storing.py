"""Findings as JSON values, so that one can be stored and later be read in either language."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from xpass._report.catalogue import Phrase
from xpass._report.findings import Finding, Severity, values_of, with_values


def finding_to_data(found: Finding) -> dict[str, Any]:
    """Return a finding without its file and row, in values that JSON can hold."""
    return {
        "severity": found.severity.value,
        "code": found.code,
        "field": found.field,
        "suggestion": found.suggestion,
        "values": {name: _to_data(value) for name, value in values_of(found).items()},
    }


def finding_from_data(data: Mapping[str, Any]) -> Finding:
    """Return the finding that :func:`finding_to_data` described."""
    found = Finding(
        severity=Severity(data["severity"]),
        code=data["code"],
        field=data["field"],
        suggestion=data["suggestion"],
    )
    return with_values(found, {name: _from_data(value) for name, value in data["values"].items()})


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
