"""A finding, and the report that collects them."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Protocol

from xpass._report.catalogue import Language, Phrase, entry

_hidden = field  # the class below has an attribute of that name


class Severity(StrEnum):
    """What a finding does to its job.

    An error stops it. A question stops it until a clerk says yes. A warning is harmless if nobody
    reads it, and a note says what was done.
    """

    ERROR = "error"
    QUESTION = "question"
    WARNING = "warning"
    NOTE = "note"


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """One thing that is wrong or worth knowing, with its place.

    ``row`` is the row as the user's editor numbers it, and ``field`` the column's German name.
    ``serial`` is the document that a finding of a draft or a booking is about. A ``suggestion`` is
    a value for the field; it is never applied unasked.

    A question has an ``id``, which is the same for as long as the facts behind it are. Once it has
    its yes, it is a note that keeps the ``id``, and ``accepted_by`` names the clerk.
    """

    severity: Severity
    code: str
    file: str | None = None
    row: int | None = None
    field: str | None = None
    serial: str | None = None
    id: str | None = None
    accepted_by: str | None = None
    _retired: bool = _hidden(default=False, repr=False)
    # Both may quote a name, so they stay out of reprs and thereby out of logs.
    suggestion: str | None = _hidden(default=None, repr=False)
    _values: Mapping[str, object] = _hidden(default_factory=dict, repr=False, hash=False)

    def problem(self, language: Language = "en") -> str:
        """Say what is wrong."""
        return self._phrase.words(language).problem

    def remedy(self, language: Language = "en") -> str:
        """Say what to do. This is empty if there is nothing to do."""
        return self._phrase.words(language).remedy

    def message(self, language: Language = "en") -> str:
        """Say what is wrong and what to do."""
        return str(self._phrase.words(language))

    def describe(self, language: Language = "en") -> str:
        """Return one line with place, message and suggestion."""
        return str(described(self).words(language))

    @property
    def _phrase(self) -> Phrase:
        said = Phrase(self.code, **self._values)
        if self._retired:
            values = [f"{name}: {value}" for name, value in self._values.items()]
            said = Phrase("report.retired", code=self.code, values=values)
        if is_accepted(self):
            key = "report.accepted-by" if self.accepted_by else "report.accepted"
            said = Phrase(key, question=said, clerk=self.accepted_by)
        return said

    def at(
        self, *, file: str | None = None, row: int | None = None, serial: str | None = None
    ) -> "Finding":
        """Return the same finding with its place filled in."""
        row = self.row if row is None else row
        return replace(self, file=file or self.file, row=row, serial=serial or self.serial)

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
            "serial": self.serial,
            "id": self.id,
            "accepted_by": self.accepted_by,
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
    facts: object = None,
    **values: object,
) -> Finding:
    """Make a finding from its catalogue entry, which also gives its usual severity.

    A question's id comes from its code, its field and its values, and not from its place. Give
    ``facts`` in place of the values if those hold a row number, or leave out what is doubted.
    """
    severity = severity or Severity(entry(code)["severity"])
    asked = severity is Severity.QUESTION
    return Finding(
        severity=severity,
        id=question_id(code, field, values if facts is None else facts) if asked else None,
        code=code,
        file=file,
        row=row,
        field=field,
        suggestion=suggestion,
        _values=values,
    )


class Told(Protocol):
    """What has a problem and a remedy: a finding or a case."""

    @property
    def _phrase(self) -> Phrase: ...


def phrase_of(told: Told) -> Phrase:
    """Return what a finding or a case says, before it is put into words."""
    return told._phrase


def described(found: Finding) -> Phrase:
    """Return what a finding says, with its place and its suggestion."""
    said = found._phrase
    row = found.serial if found.row is None else Phrase("report.row", row=found.row)
    if place := [part for part in (found.file, row, found.field) if part]:
        said = Phrase("report.placed", place=place, said=said)
    if found.suggestion is not None:
        proposed = Phrase("report.suggestion", value=found.suggestion.replace("\n", " / "))
        said = Phrase("report.followed", said=said, then=proposed)
    return said


def question_id(*facts: object) -> str:
    """Return the id of a question with these facts, which are the same in every process."""
    spelt = json.dumps(facts, sort_keys=True, default=_as_fact)
    return f"q{hashlib.sha256(spelt.encode()).hexdigest()[:15]}"


def _as_fact(value: object) -> object:
    return [value.key, value.values] if isinstance(value, Phrase) else str(value)


def is_accepted(found: Finding) -> bool:
    """Say whether this is a question that has its yes."""
    return found.id is not None and found.severity is Severity.NOTE


def is_retired(found: Finding) -> bool:
    """Say whether this is a stored finding whose text has left the catalogue."""
    return found._retired


def labels(found: Finding) -> str:
    """Return what a script needs of a printed finding: its code, and a question's id."""
    return f"{found.code} {found.id}" if found.severity is Severity.QUESTION else found.code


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
    def questions(self) -> tuple[Finding, ...]:
        """The questions that have no yes so far. Pass their ids as ``accept`` to give it."""
        return tuple(found for found in self.findings if found.severity is Severity.QUESTION)

    @property
    def ok(self) -> bool:
        """True if there is no error. Questions may still be open."""
        return not self.errors
