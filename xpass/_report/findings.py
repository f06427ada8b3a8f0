"""A finding, and the report that collects them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from xpass._report.catalogue import Language, entry, text

_hidden = field  # the class below has an attribute of that name


class Severity(StrEnum):
    """An error stops the job; a warning asks for a look; a note says what was done."""

    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """One thing that is wrong or worth knowing, with its place.

    ``code`` is stable. ``row`` is the row as the user's editor numbers it, and ``field`` the
    column's German name. A ``suggestion`` is a value for that field; it is never applied unasked.
    """

    severity: Severity
    code: str
    file: str | None = None
    row: int | None = None
    field: str | None = None
    # Both may quote a name, so they stay out of reprs and thereby out of logs.
    suggestion: str | None = _hidden(default=None, repr=False)
    _values: Mapping[str, object] = _hidden(default_factory=dict, repr=False, hash=False)

    def message(self, language: Language = "en") -> str:
        """Say what is wrong and what to do."""
        return text(self.code, language, **self._values)

    def describe(self, language: Language = "en") -> str:
        """Return one line with place, message and suggestion."""
        row = None if self.row is None else text("report.row", language, row=self.row)
        place = ", ".join(part for part in (self.file, row, self.field) if part)
        line = f"{place}: {self.message(language)}" if place else self.message(language)
        if self.suggestion is None:
            return line
        proposed = self.suggestion.replace("\n", " / ")
        return f"{line} {text('report.suggestion', language, value=proposed)}"

    def at(self, *, file: str | None = None, row: int | None = None) -> "Finding":
        """Return the same finding with its place filled in."""
        return replace(self, file=file or self.file, row=self.row if row is None else row)

    def as_json(self, language: Language = "en") -> dict[str, str | int | None]:
        """Return the finding as the command line's ``--json`` gives it."""
        return {
            "severity": self.severity.value,
            "code": self.code,
            "file": self.file,
            "row": self.row,
            "field": self.field,
            "message": self.message(language),
            "suggestion": self.suggestion,
        }


def finding(
    code: str,
    /,
    *,
    file: str | None = None,
    row: int | None = None,
    field: str | None = None,
    suggestion: str | None = None,
    severity: Severity | None = None,
    **values: object,
) -> Finding:
    """Make a finding from its catalogue entry, which also gives its usual severity."""
    return Finding(
        severity=severity or Severity(entry(code)["severity"]),
        code=code,
        file=file,
        row=row,
        field=field,
        suggestion=suggestion,
        _values=values,
    )


def values_of(found: Finding) -> Mapping[str, object]:
    """Return the values that a finding's message is filled in with."""
    return found._values


def with_values(found: Finding, values: Mapping[str, object]) -> Finding:
    """Return the same finding with other values in its message."""
    return replace(found, _values=values)


@dataclass(frozen=True, slots=True)
class Report:
    """All findings of one job."""

    findings: tuple[Finding, ...] = ()

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    @property
    def errors(self) -> tuple[Finding, ...]:
        """The findings that stop the job."""
        return tuple(found for found in self.findings if found.severity is Severity.ERROR)

    @property
    def ok(self) -> bool:
        """True if there is no error; warnings are allowed."""
        return not self.errors
