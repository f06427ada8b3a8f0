"""The shape of a record: its XML without its values.

Most records of a delivery differ only in their values. The schema takes any text as a value, and
the rules on names, groups and required variables do not look at values. So a record is faultless
if an earlier one of its shape was, and its own values pass their tests. A shape never reports a
fault: a record that it does not accept goes through all the rules.
"""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import call
from typing import Generic, TypeVar

from lxml import etree

from xpass._parser import Element
from xpass.statistics._binding import normalised
from xpass.statistics._check.format_rules import direct_index, index_method, index_variable_in
from xpass.statistics._delivery.model import Group, NumberFormat, Record, Variable
from xpass.statistics._survey.model import SurveyItem, acceptor

T = TypeVar("T")

_VALUE = re.compile(r">([^<]++)(?=</(?:[^<>:]++:)?wert>)")
_MAX_SHAPES = 256
_MAX_CHARACTERS = 2**17  # of one record of each shape, together


class Shape:
    """The tests on the values of a faultless record, which hold for all that are shaped like it.

    ``kind`` is the record's type, if it was checked against a survey. ``values`` are those of the
    record itself: first its keys, then its variables in the order of the XML.
    """

    def __init__(self, record: Record, kind: SurveyItem | None, numbers: NumberFormat) -> None:
        self.kind = kind
        self.values: list[str] = []
        self.names: set[str] = set()
        self.index_methods: dict[str, str] = {}
        self._numbers = numbers
        self._tests: list[Callable[[str], object]] = []
        self._indexes: list[list[int]] = []  # for each group, the values that index its instances
        self._add_items((*record.keys, *record.items), kind.members if kind else {})

    def accepts(self, values: Sequence[str]) -> bool:
        """Say whether a record of this shape is certain to be faultless with these values."""
        if not all(map(call, self._tests, values)):
            return False
        for positions in self._indexes:
            taken: set[str | None] = {None}
            for position in positions:
                if (index := direct_index(values[position])) in taken:
                    return False
                taken.add(index)
        return True

    def _add_items(
        self, items: Sequence[Variable | Group], members: Mapping[str, SurveyItem]
    ) -> dict[str, int]:
        """Add the tests for the items of a record or group, and return each variable's position."""
        positions: dict[str, int] = {}
        indexes: dict[str, list[int]] = {}
        for item in items:
            name = normalised(item.name)
            member = members.get(name)
            self.names.add(name)
            if isinstance(item, Group):
                inner = self._add_items(item.items, member.members if member else {})
                method = self.index_methods[name] = index_method(item)
                variable = index_variable_in(item.index) or (member and member.index_variable)
                if variable and method != "direct":
                    indexes.setdefault(name, []).append(inner[variable])
            elif item.value is not None:
                positions[name] = len(self.values)
                self.values.append(item.value)
                self._tests.append(self._test_for(member, item.value))
        self._indexes += indexes.values()
        return positions

    def _test_for(self, member: SurveyItem | None, sample: str) -> Callable[[str], object]:
        if member is None or member.space is None:
            return lambda _: True
        if member.preset is not None and not member.mutable:
            return sample.__eq__
        return acceptor(member.space, self._numbers)


class ShapeCache(Generic[T]):
    """Holds what is known of the first shapes that come, in bounded memory."""

    def __init__(self) -> None:
        self._known: dict[Hashable, T] = {}
        self._characters = 0

    def get(self, key: Hashable) -> T | None:
        """Return what is known of a shape."""
        return self._known.get(key)

    def reserve(self, key: Hashable, xml: str) -> bool:
        """Say whether a shape is unknown and finds room. ``xml`` is a record of that shape."""
        full = len(self._known) == _MAX_SHAPES or self._characters + len(xml) > _MAX_CHARACTERS
        if full or key in self._known:
            return False
        self._characters += len(xml)
        return True

    def add(self, key: Hashable, known: T) -> None:
        """Keep what is known of a shape for which room is reserved."""
        self._known[key] = known


class DeliveryShapes:
    """Recognises the shapes of the records in a delivery that is being checked."""

    def __init__(self, numbers: NumberFormat) -> None:
        self._numbers = numbers
        self._cache: ShapeCache[Shape] = ShapeCache()
        self._unknown: tuple[Hashable, str, list[str]] | None = None

    def accepting(self, element: Element, keys: tuple[Variable, ...]) -> Shape | None:
        """Return the record's shape, if that is known and accepts the record's values."""
        xml = etree.tostring(element, encoding=str, with_tail=False)
        parts = split_at_values(xml)
        key: Hashable = "\0".join(parts[::2])  # no XML holds this character
        values = parts[1::2]
        if "&" in xml:
            values = _unescaped("\0".join(values)).split("\0") if values else []
        if keys:
            key = key, *((variable.name, variable.unit, variable.factor) for variable in keys)
            values[:0] = (variable.value or "" for variable in keys)
        shape = self._cache.get(key)
        self._unknown = None if shape else (key, xml, values)
        return shape if shape and shape.accepts(values) else None

    def note_checked(self, record: Record, kind: SurveyItem | None, *, faultless: bool) -> None:
        """Learn the shape that ``accepting`` did not know, from its record's full check."""
        unknown, self._unknown = self._unknown, None
        if unknown and faultless:
            key, xml, values = unknown
            if self._cache.reserve(key, xml):
                shape = Shape(record, kind, self._numbers)
                if shape.values == values:  # they differ if a value is empty
                    self._cache.add(key, shape)


def split_at_values(xml: str) -> list[str]:
    """Cut the XML of a record into markup and values, in turns. An empty value is markup.

    The values stay escaped, and the markup lacks the ``>`` before each of them.
    """
    return _VALUE.split(xml)


def _unescaped(text: str) -> str:
    """Undo the four escapes that libxml2 writes in text."""
    unescaped = text.replace("&lt;", "<").replace("&gt;", ">").replace("&#13;", "\r")
    return unescaped.replace("&amp;", "&")
