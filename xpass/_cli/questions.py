"""How a command gets the yes to a question: from ``--accept``, or from a person at a terminal."""

import sys
from collections.abc import Callable, Iterable
from typing import TypeVar

import click

from xpass._cli.output import confirm, is_quiet, show_findings, words
from xpass._report import Finding, QuestionError

_Result = TypeVar("_Result")

accept_option = click.option("--accept", metavar="ID", multiple=True, help=words("help.accept"))


def can_ask() -> bool:
    """Say whether a person is there. A pipe is none, or ``yes |`` would answer everything."""
    return sys.stdin.isatty() and not is_quiet()


def ask(questions: Iterable[Finding]) -> list[str]:
    """Ask each question by itself, and return the ids that got a yes."""
    accepted = []
    for question in {found.id: found for found in questions}.values():
        show_findings([question], aside=True)
        if confirm("cli.accept"):
            accepted.append(str(question.id))
    return accepted


def asking(action: Callable[[list[str]], _Result], accept: Iterable[str]) -> _Result:
    """Call ``action`` with the accepted ids. At a terminal, ask what it asks and call it again."""
    accepted = list(accept)
    while True:
        try:
            return action(accepted)
        except QuestionError as error:
            questions = error.report.questions
            given = ask(questions) if can_ask() else []
            if unanswered := [found for found in questions if found.id not in given]:
                raise QuestionError(*unanswered) from None
            accepted += given
