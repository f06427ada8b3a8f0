"""Lists all that is promised, one thing a line. Run it to add what is new to surface.txt."""

import dataclasses
import enum
import inspect
from importlib import import_module
from pathlib import Path

import click
from pydantic import BaseModel

from xpass._cli import cli

PINNED = Path(__file__).with_name("surface.txt")
PACKAGES = ["xpass"] + [
    f"xpass.{name}" for name in ("results", "records", "security", "sandbox", "audit", "statistics")
]


def public_names():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield package, name, getattr(module, name)


def parameters(place, function):
    """A line for each parameter, so that adding an optional one removes no line."""
    yield f"{place}()"
    listed = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(p for p in listed if not p.name.startswith("_")):
        how = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {position}"
        need = "required" if parameter.default is parameter.empty else "optional"
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        yield f"{place}({stars}{parameter.name}) {how}{'' if stars else f', {need}'}"


def members(place, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{place}.{member.name} = {member.value!r}" for member in kind)
    elif issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield f"{place}.{name}{' required' if field.is_required() else ''}"
    elif place.startswith("xpass.results") or issubclass(kind, Exception):
        names = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        yield from (f"{place}.{name}" for name in names if not name.startswith("_"))
    elif not getattr(kind, "_is_protocol", False):
        yield from parameters(place, kind)
    for name, member in vars(kind).items():
        if name.startswith(("_", "model_")):
            continue
        if isinstance(member, property):
            yield f"{place}.{name}"
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield from parameters(f"{place}.{name}", getattr(kind, name))
        elif inspect.isclass(member):
            yield from members(f"{place}.{name}", member)


def commands(group=cli, path="xpass"):
    yield path, group
    if isinstance(group, click.Group):
        context = click.Context(group)
        for name in group.list_commands(context):
            yield from commands(group.get_command(context, name), f"{path} {name}")


def surface():
    for package, name, value in public_names():
        place = f"{package}.{name}"
        yield place
        if inspect.isclass(value):
            yield from members(place, value)
        elif inspect.isfunction(value):
            yield from parameters(place, value)
    for path, command in commands():
        yield f"$ {path}"
        arguments = [p for p in command.params if isinstance(p, click.Argument)]
        for position, argument in enumerate(arguments):
            yield f"$ {path} argument {position} {'required' if argument.required else 'optional'}"
        for option in (p for p in command.params if isinstance(p, click.Option)):
            yield from (f"$ {path} {flag}{' required' * option.required}" for flag in option.opts)


if __name__ == "__main__":
    lines = set(PINNED.read_text(encoding="utf-8").splitlines()) | set(surface())
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
