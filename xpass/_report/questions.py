"""The one way to ask and to say yes. A front door shows a question and passes its id back."""

from collections.abc import Iterable, Mapping

from xpass._report.errors import QuestionError
from xpass._report.findings import (
    Finding,
    Report,
    Severity,
    is_accepted,
    question_id,
    without_people,
)
from xpass._report.safe_text import impersonal_finding

_WHOLE_FILE = "whole_file"

Answers = Mapping[str, str | None]
"""By the id of each question that has a yes, the clerk who gave it, if that is known."""


def concerning(found: Finding, *facts: object) -> Finding:
    """Bind a question to more facts, so that its yes lapses with them. Other findings stay."""
    return found.replace(id=question_id(found.id, *facts)) if found.id else found


def of_a_whole_file(found: Finding) -> Finding:
    """Let a question go along with each application of its file. It may quote any of them."""
    return found.replace(file=None, row=None, values={**found.values, _WHOLE_FILE: 1})


def for_the_history(found: Finding) -> Finding:
    """Return a question as one document may keep it: without what others' rows held.

    Nor does it show people side by side. One of them may be waiting, or be purged before the other.
    """
    return impersonal_finding(found) if _WHOLE_FILE in found.values else without_people(found)


def answers_of(accept: Iterable[str], clerk: str | None = None) -> dict[str, str | None]:
    """Return what a caller's ``accept`` says yes to. An id that nothing asks is harmless."""
    given = [accept] if isinstance(accept, str) else list(accept or ())
    if not all(isinstance(one, str) for one in given):
        raise TypeError("accept takes the ids of questions, each as a string")
    return dict.fromkeys((one.strip().lower() for one in given), clerk)


def answers_in(findings: Iterable[Finding]) -> dict[str, str | None]:
    """Return the yeses that these findings hold."""
    return {str(found.id): found.accepted_by for found in findings if is_accepted(found)}


def answered(findings: Iterable[Finding], answers: Answers) -> tuple[Finding, ...]:
    """Return the findings with each question that has a yes turned into a note."""
    return tuple(
        found.replace(severity=Severity.NOTE, accepted_by=answers[found.id])
        if found.severity is Severity.QUESTION and found.id and found.id in answers
        else found
        for found in findings
    )


def once_each(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return the findings without any question that an earlier one has asked already."""
    first: dict[object, Finding] = {}
    for place, found in enumerate(findings):
        first.setdefault(found.id or place, found)
    return tuple(first.values())


def require_answers(findings: Iterable[Finding]) -> None:
    """Raise :class:`QuestionError` with the questions that have no yes, if there are any."""
    if questions := Report(tuple(findings)).questions:
        raise QuestionError(*once_each(questions))
