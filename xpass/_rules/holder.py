"""Names and a birth date that come without an application, as those of an adopted document do."""

from collections.abc import Mapping
from datetime import date

from xpass._report import Finding, Severity
from xpass._rules.dates import check_birth
from xpass._rules.meaning.names import check_names
from xpass._rules.meaning.placeholders import check_placeholders
from xpass._rules.review import Context, Review
from xpass._rules.text import clean
from xpass.records import Application

# Nothing is printed from these names, and the same-person check sees through the other faults.
_HIDING_A_PERSON = frozenset(
    f"character.{name}"
    for name in ("encoding", "maybe-encoding", "escaped", "lost", "question-mark", "too-many")
)


def check_holder(
    names: Mapping[str, str], born: str | None, day: date, today: date
) -> list[Finding]:
    """Judge names, by column, and a birth date as those of an application of that day.

    A fault that cannot hide a second application of the person is only a warning.
    """
    application = Application.model_construct(birth_date=born, applied_on=day)
    review, texts = Review(application, Context(today=today), frozenset()), {}
    for column, name in names.items():
        cleaned, findings = clean(name, column)
        review.extend([found for found in findings if found.severity is not Severity.NOTE])
        if column not in review.refused_columns():
            texts[column] = cleaned
    for column in check_placeholders(review, texts):
        del texts[column]
    check_names(review, texts)
    review.findings = [
        found
        if found.code in _HIDING_A_PERSON
        else found.replace(severity=Severity.WARNING, id=None)
        for found in review.findings
    ]
    if born:
        check_birth(review)
    return review.findings
