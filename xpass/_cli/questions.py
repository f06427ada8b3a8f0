"""How a command gets the yes to a question: from ``--accept``, or from a person at a terminal."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import click

from xpass._cli.output import is_quiet, show_findings, words
from xpass._report import Finding, QuestionError, finding
from xpass._report.safe_text import printable

_Result = TypeVar("_Result")


def confirm(key: str, /, **values: object) -> bool:
    """Ask a question that needs a yes. No answer, as in a script, is a no."""
    if is_quiet():
        raise click.UsageError(words("console.quiet-needs-yes"))
    click.echo(f"{printable(words(key, **values))} ", nl=False, err=True)
    answer = sys.stdin.readline()
    if not sys.stdin.isatty():  # a terminal has echoed the end of the line
        click.echo(err=True)
    return answer.strip().lower() in ("y", "yes", "j", "ja")


def asking(
    action: Callable[[list[str]], _Result], accept: Iterable[str], *, prompt: bool = True
) -> _Result:
    """Call ``action`` with the accepted ids. At a terminal, ask what it asks and call it again."""
    accepted = list(accept)
    while True:
        try:
            return action(accepted)
        except QuestionError as error:
            accepted += get_answers(error.report.questions, prompt=prompt)


def get_answers(questions: Sequence[Finding], *, prompt: bool) -> list[str]:
    """Ask each question by itself, and return their ids if all get a yes.

    Only a person at a terminal is asked. A pipe is none, or ``yes |`` would answer everything.
    """
    asks = prompt and sys.stdin.isatty() and not is_quiet()
    if unanswered := [found for found in questions if not (asks and _gets_a_yes(found))]:
        raise QuestionError(*unanswered, finding("cli.unanswered", count=len(unanswered))) from None
    return [str(found.id) for found in questions]


def _gets_a_yes(question: Finding) -> bool:
    show_findings([question], aside=True)
    return confirm("cli.accept")
