"""How a command is declared, and the options and arguments that several commands share."""

import re
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import click

from xpass._cli.output import words
from xpass._report import Finding, finding, locale_language

Decorator = Callable[[Any], Any]

PATH = click.Path(path_type=Path)


def command(
    text: str,
    group: click.Group | None = None,
    name: str | None = None,
    *,
    office: bool = True,
    clerk: bool = False,
    json: bool = True,
) -> Callable[[Callable[..., None]], click.Command]:
    """Make a function a command, whose help is the catalogue's ``text``.

    The function gets only its own options. ``--office`` and ``--clerk`` take effect in
    ``open_office``, and ``--json`` and ``--quiet`` in what is printed.
    """

    def declare(function: Callable[..., None]) -> click.Command:
        made = click.command(name, help=words(text))(function)
        for wanted, add_to in ((office, office_option), (clerk, clerk_option), (json, json_option)):
            if wanted:
                add_to(made)
        quiet_option(made)
        if group:
            group.add_command(made)
        return made

    return declare


def together(*options: Decorator) -> Decorator:
    """Return one decorator for several options, which ``--help`` lists in this order."""

    def decorate(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _remember(context: click.Context, option: click.Parameter, value: object) -> None:
    """Let an option stand before the command's name as well as after it."""
    if isinstance(value, str):
        try:
            value.encode()
        except UnicodeEncodeError:
            raise click.BadParameter(not_text(value).message(locale_language())) from None
    if value is not None and value is not False:
        context.meta[f"xpass.{option.name}"] = value


def _remember_json(context: click.Context, _: click.Parameter, value: bool) -> None:
    context.meta["xpass.json"] = value
    context.meta["xpass.command"] = "-".join(_command_names(context))


def _command_names(context: click.Context) -> list[str]:
    return [*_command_names(context.parent), str(context.command.name)] if context.parent else []


def not_text(value: str) -> Finding:
    """Return the finding for an argument with bytes that the system could not decode."""
    return finding("console.not-text", value=re.sub("[\ud800-\udfff]", "\ufffd", value))


def pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """Read a repeatable ``NAME=VALUE`` option, in which each name has one value."""
    values: dict[str, str] = {}
    for name, sign, value in (pair.partition("=") for pair in given):
        if not sign:
            raise click.BadParameter(words("console.pair"))
        if values.setdefault(name.strip(), value) != value:
            raise click.BadParameter(words("console.given-twice", name=name.strip()))
    return values


def as_days(_: click.Context, __: click.Parameter, days: int | None) -> timedelta | None:
    """Read a number of days as the library takes it."""
    return None if days is None else timedelta(days=days)


_REMEMBERED: dict[str, Any] = {"expose_value": False, "callback": _remember}

office_option = click.option(
    "--office", type=PATH, metavar="DIR", help=words("help.office"), **_REMEMBERED
)
clerk_option = click.option("--clerk", metavar="NAME", help=words("help.clerk"), **_REMEMBERED)
quiet_option = click.option(
    "--quiet", is_flag=True, help=words("console.help-quiet"), **_REMEMBERED
)
json_option = click.option(
    "--json",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_remember_json,
    help=words("help.json"),
)
accept_option = click.option("--accept", metavar="ID", multiple=True, help=words("help.accept"))
branch_option = click.option("--branch", help=words("help.own-branch"))
yes_option = click.option("--yes", is_flag=True, help=words("help.yes"))
serials_argument = click.argument("serials", metavar="SERIAL...", nargs=-1, required=True)
