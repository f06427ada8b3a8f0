"""Reads and writes the metadata records, whose fields say where in the XML they stand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

from lxml import etree

from xpass._parser import Element

T = TypeVar("T")

_LAYOUT_ATTRIBUTES = ("zeilennummer", "html-name")


@dataclass(frozen=True)
class At:
    """A field's path below its record's element: ``a/b``, ``a/@b``, or empty for the own text.

    A ``required`` element is written, even empty, once anything beside it is. A value that is
    neither a text nor a record has its own functions to ``read`` and ``write`` its element.
    """

    path: str
    read: Callable[[Element], Any] | None = None
    write: Callable[[Any, Element], object] | None = None
    required: bool = False


# Marks the field that keeps the web-form attributes of all elements below, by path.
LAYOUT = At("*")


@dataclass(frozen=True)
class _Binding:
    name: str
    at: At
    steps: tuple[str, ...]
    attribute: str
    kind: type
    repeats: bool


def local_name(element: Element) -> str:
    """Return the tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def text_of(element: Element) -> str:
    """Return the text of an element, even if a comment or instruction interrupts it."""
    return "".join(element.itertext()) if len(element) else element.text or ""


def normalised(name: str) -> str:
    """Return a name as it is compared: with its white space collapsed."""
    return " ".join(name.split())


def read_node(kind: type[T], element: Element) -> T:
    """Make a record from its element, in whichever namespace."""
    values: dict[str, object] = {}
    for binding in _bindings(cast("type", kind)):
        if binding.at is LAYOUT:
            values[binding.name] = tuple(_layout(element))
            continue
        found = [_value(binding, node) for node in _descend(element, binding.steps)]
        if found and found[0] is not None:
            values[binding.name] = tuple(found) if binding.repeats else found[0]
    return kind(**values)


def read_child(kind: type[T], parent: Element, tag: str) -> T | None:
    """Make a record from the child of that name, if there is one."""
    child = parent.find("{*}" + tag)
    return None if child is None else read_node(kind, child)


def write_node(record: object, element: Element) -> Element:
    """Fill an element, which is in no namespace, from a record."""
    given = [(b, getattr(record, b.name)) for b in _bindings(cast("type", type(record)))]
    used = [b.steps for b, value in given if value]
    for binding, value in given:
        if binding.at is LAYOUT:
            for path, attribute, text in value:
                for node in element.findall(path):
                    node.set(attribute, text)
        elif binding.at.required and not value:
            parent = binding.steps[:-1]
            if any(steps[: len(parent)] == parent for steps in used):
                _put(element, binding, "")
        elif value is not None and (value is not False or binding.at.write):
            for item in value if binding.repeats else (value,):
                _put(element, binding, item)
    return element


def write_child(record: object, parent: Element, tag: str) -> None:
    """Append a record as a child of that name, unless it is ``None``."""
    if record is not None:
        write_node(record, etree.SubElement(parent, tag))


def paths_of(record: type) -> dict[str, str]:
    """Return the path of each field that has one."""
    return {binding.name: binding.at.path for binding in _bindings(record)}


@cache
def _bindings(record: type) -> tuple[_Binding, ...]:
    bindings = []
    for name, hint in get_type_hints(record, include_extras=True).items():
        if get_origin(hint) is not Annotated:
            continue
        declared, at = get_args(hint)
        path, _, attribute = at.path.partition("@")
        kind = (*get_args(declared), declared)[0]
        steps = tuple(step for step in path.split("/") if step)
        bindings.append(_Binding(name, at, steps, attribute, kind, get_origin(declared) is tuple))
    return tuple(bindings)


def _descend(element: Element, steps: tuple[str, ...]) -> list[Element]:
    nodes = [element]
    for step in steps:
        nodes = [child for node in nodes for child in node.iterchildren("{*}" + step)]
    return nodes


def _value(binding: _Binding, node: Element) -> Any:
    if binding.at.read:
        return binding.at.read(node)
    if binding.attribute:
        text = node.get(binding.attribute)
        return text if text is None or binding.kind is str else binding.kind(text.strip())
    if binding.kind is bool:
        return True
    return read_node(binding.kind, node) if is_dataclass(binding.kind) else text_of(node)


def _layout(element: Element, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    seen: dict[str, int] = {}
    for child in element.iterchildren(etree.Element):
        name = local_name(child)
        seen[name] = seen.get(name, 0) + 1
        path = f"{prefix}{name}[{seen[name]}]"
        for attribute in _LAYOUT_ATTRIBUTES:
            if (text := child.get(attribute)) is not None:
                yield path, attribute, text
        yield from _layout(child, path + "/")


def _put(element: Element, binding: _Binding, value: object) -> None:
    for depth, step in enumerate(binding.steps, 1):
        fresh = depth == len(binding.steps) and not binding.attribute
        if fresh or not len(element) or element[-1].tag != step:
            etree.SubElement(element, step)
        element = element[-1]
    if binding.at.write:
        binding.at.write(value, element)
    elif binding.attribute:
        element.set(binding.attribute, str(value))
    elif is_dataclass(value):
        write_node(value, element)
    elif value is not True:
        element.text = str(value)
