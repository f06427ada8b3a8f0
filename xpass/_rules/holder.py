"""Names and a birth date that come without an application, as those of an adopted document do."""

from collections.abc import Iterable, Mapping
from datetime import date

from xpass._report import Finding, Severity
from xpass._rules.dates import check_birth
from xpass._rules.meaning.names import check_names
from xpass._rules.meaning.placeholders import check_placeholders
from xpass._rules.review import Context, Review
from xpass._rules.text import clean
from xpass.records import Application

_GARBLED = frozenset(
    f"character.{name}"
    for name in ("encoding", "maybe-encoding", "escaped", "lost", "question-mark", "too-many")
)


def check_holder(
    texts: Mapping[str, str], born: str | None, day: date, today: date
) -> list[Finding]:
    """Judge names and a birthplace, by column, and a birth date as an application's of that day.

    Nothing is printed from them. So a fault is only a warning, unless it garbles a name or the
    date, and would hide a second application of the person.
    """
    application = Application.model_construct(birth_date=born, applied_on=day)
    review, readable = Review(application, Context(today=today), frozenset()), {}
    for column, text in texts.items():
        cleaned, findings = clean(text, column)
        review.extend([found for found in findings if found.severity is not Severity.NOTE])
        if column not in review.refused_columns():
            readable[column] = cleaned
    for column in check_placeholders(review, readable):
        del readable[column]
    check_names(review, readable)
    review.findings = [
        found
        if found.code in _GARBLED and found.field != "geburtsort"
        else found.replace(severity=Severity.WARNING, id=None)
        for found in review.findings
    ]
    if born:
        check_birth(review)
    return review.findings


def useless(findings: Iterable[Finding]) -> set[str | None]:
    """Return the columns that, by the findings of :func:`check_holder`, say nothing of a person."""
    return {
        found.field
        for found in findings
        if found.severity is Severity.ERROR
        or found.code == "person.placeholder"
        or (found.code in _GARBLED and found.severity is Severity.WARNING)
    }
