"""``--offices``: running a command once for each office of a data centre."""

import io
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial, wraps
from pathlib import Path
from typing import Any, NoReturn

import click
from click.core import ParameterSource

from xpass._cli.opening import named_folder
from xpass._cli.options import PATH
from xpass._cli.output import answer, finding_line, say, show, words
from xpass._json.base import Result
from xpass._json.upkeep import OfficeOutcome, OfficesResult
from xpass._report import Report, finding
from xpass._report.safe_text import one_line

_SECONDS = 1800


def for_offices(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options ``--offices`` and ``--time-limit``."""

    @click.option("--offices", type=PATH, metavar="DIR", help=words("fleet.help-offices"))
    @click.option(
        "--time-limit",
        type=click.IntRange(1, 86_400),
        default=_SECONDS,
        metavar="SECONDS",
        help=words("fleet.help-time-limit", seconds=_SECONDS),
    )
    @wraps(function)
    def run(offices: Path | None, time_limit: int, **options: Any) -> None:
        source = click.get_current_context().get_parameter_source("time_limit")
        if offices and named_folder():
            raise click.UsageError(words("fleet.one-or-all"))
        if offices:
            _in_all(offices, time_limit, options)
        if source is ParameterSource.COMMANDLINE:
            raise click.UsageError(words("fleet.limit-alone"))
        function(**options)

    return run


def is_one_of_many() -> bool:
    """Say whether the running command is one office's part of ``--offices``."""
    return "xpass.offices" in click.get_current_context().meta


def _in_all(directory: Path, seconds: int, options: dict[str, Any]) -> NoReturn:
    from xpass._office.upkeep.each_office import in_each_office

    context = click.get_current_context()
    context.meta["xpass.command"] = "offices"
    shared = {name: value for name, value in context.meta.items() if name.startswith("xpass.")}
    shared["xpass.offices"] = directory
    job = partial(_in_one, str(context.command.name), options, shared)
    outcomes = []
    for folder, done in in_each_office(directory, job, seconds):
        if isinstance(done, Report):
            printed = "\n".join(map(finding_line, done))
            outcomes.append(OfficeOutcome.of(folder, Result.refusal(done), None))
        else:
            printed, outcome = done
            outcomes.append(outcome)
        for line in printed.splitlines():
            show(f"{one_line(folder.name)}: {line}", impersonal=True)
    if failed := [outcome.name for outcome in outcomes if not outcome.ok]:
        some = finding("fleet.not-all", count=len(failed), of=len(outcomes), ids=failed)
        answer(OfficesResult.build([some], offices=outcomes))
    say("fleet.done", count=len(outcomes))
    answer(OfficesResult.build(offices=outcomes))


def _in_one(
    name: str, options: dict[str, Any], shared: dict[str, Any], folder: Path
) -> tuple[str, OfficeOutcome]:
    """Run the command as ``--office`` would, and return what it prints and answers."""
    from xpass._cli import cli

    with click.Context(cli) as context, redirect_stdout(io.StringIO()) as printed:
        context.meta.update(shared | {"xpass.office": folder})
        with suppress(click.exceptions.Exit):
            context.invoke(cli.get_command(context, name) or cli, **options)
    result, sandbox = context.meta["xpass.result"], context.meta.get("xpass.sandbox")
    return printed.getvalue(), OfficeOutcome.of(folder, result, sandbox)
