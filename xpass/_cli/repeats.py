"""Refuses a call that gives one thing two values, of which click would silently take the last."""

import os
from collections.abc import Iterator
from copy import copy

import click

from xpass._cli.output import words


def refuse_repeats(context: click.Context, arguments: list[str]) -> None:
    """Raise a usage error if an option for one value has several, on either side of a command."""
    first: dict[str, str] = {}
    for option, typed in _single_values(context, context.command, arguments):
        name = max(option.opts, key=len)
        value = os.path.realpath(typed) if isinstance(option.type, click.Path) else typed
        if first.setdefault(name, value) != value:
            key = "console.several-offices" if name == "--office" else "console.given-twice"
            raise click.UsageError(words(key, name=name), context)


def pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """Read a repeatable ``NAME=VALUE`` option, in which each name has one value."""
    values: dict[str, str] = {}
    for name, sign, value in (pair.partition("=") for pair in given):
        if not sign:
            raise click.BadParameter(words("console.pair"))
        if values.setdefault(name.strip(), value) != value:
            raise click.BadParameter(words("console.given-twice", name=name.strip()))
    return values


def _single_values(
    root: click.Context, command: click.Command, arguments: list[str]
) -> Iterator[tuple[click.Option, str]]:
    """Parse as ``command`` does, but keep every value. Other faults are left to the real parse."""
    options = [copy(one) for one in command.get_params(root) if isinstance(one, click.Option)]
    single = [one for one in options if not (one.is_flag or one.multiple or one.count)]
    for option in single:
        option.multiple = True
    twin = click.Command(command.name, params=[*options], add_help_option=False)
    context = click.Context(
        twin, resilient_parsing=True, allow_interspersed_args=command.allow_interspersed_args
    )
    values, rest, _ = twin.make_parser(context).parse_args([*arguments])
    for option in single:
        yield from ((option, typed) for typed in values.get(str(option.name), ()))
    if rest and isinstance(command, click.Group) and (inner := command.get_command(root, rest[0])):
        yield from _single_values(root, inner, rest[1:])
