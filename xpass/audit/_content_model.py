"""A DTD's content model as an automaton over element names (Glushkov's construction).

It tells which child is missing or misplaced, and whether two models accept the same children.
libxml2 does neither, and cannot use the published model of ``Media``.
"""

from collections.abc import Iterable
from typing import Any
from xml.parsers.expat import model as dtd

State = frozenset[int]
_Part = tuple[set[int], set[int], bool]  # first positions, last positions, may be empty

START: State = frozenset({0})

_MAX_NODES = 200
_MAX_STATES = 2_000


class ContentModel:
    """One element's declaration, as expat reports it. A ``ValueError`` if it is overgrown."""

    def __init__(self, declaration: tuple[Any, ...]) -> None:
        self.holds_text = declaration[0] in (dtd.XML_CTYPE_MIXED, dtd.XML_CTYPE_ANY)
        self.is_empty = declaration[0] == dtd.XML_CTYPE_EMPTY
        self._takes_anything = declaration[0] == dtd.XML_CTYPE_ANY
        self._nodes = 0
        self._names = [""]
        self._follow: list[set[int]] = [set()]
        self._follow[0], last, optional = self._add(declaration)
        self._final = last | {0} if optional else last
        self.children = frozenset(self._names[1:])

    def step(self, state: State, name: str) -> State:
        """Return the state after one more child; it is empty if that child may not come here."""
        return frozenset(to for at in state for to in self._follow[at] if self._names[to] == name)

    def expected(self, state: State) -> list[str]:
        """Return the children that may come next, in the order of the model."""
        positions = sorted(to for at in state for to in self._follow[at])
        return list(dict.fromkeys(self._names[to] for to in positions))

    def may_end(self, state: State) -> bool:
        """Say whether the element is complete."""
        return not self._final.isdisjoint(state)

    def same_as(self, other: "ContentModel") -> bool:
        """Say whether both accept the same content, by walking the two automata in step."""
        if self._nature() != other._nature():
            return False
        seen = {(START, START)}
        waiting = [(START, START)]
        while waiting and len(seen) < _MAX_STATES:
            ours, theirs = waiting.pop()
            if self.may_end(ours) != other.may_end(theirs):
                return False
            for name in self.children:
                pair = (self.step(ours, name), other.step(theirs, name))
                if pair not in seen:
                    seen.add(pair)
                    waiting.append(pair)
        return not waiting

    def _nature(self) -> tuple[object, ...]:
        return self.holds_text, self.is_empty, self._takes_anything, self.children

    def _add(self, node: tuple[Any, ...]) -> _Part:
        self._nodes += 1
        if self._nodes > _MAX_NODES:
            raise ValueError(_MAX_NODES)
        kind, quantity, name, children = node
        if kind == dtd.XML_CTYPE_NAME:
            first, last, optional = self._position(name)
        elif kind == dtd.XML_CTYPE_SEQ or not children:
            first, last, optional = self._sequence(map(self._add, children))
        else:
            firsts, lasts, optionals = zip(*map(self._add, children), strict=True)
            first, last, optional = set().union(*firsts), set().union(*lasts), any(optionals)
        if quantity in (dtd.XML_CQUANT_REP, dtd.XML_CQUANT_PLUS):
            self._link(last, first)
        return first, last, optional or quantity in (dtd.XML_CQUANT_OPT, dtd.XML_CQUANT_REP)

    def _position(self, name: str) -> _Part:
        position = len(self._names)
        self._names.append(name)
        self._follow.append(set())
        return {position}, {position}, False

    def _sequence(self, parts: Iterable[_Part]) -> _Part:
        first: set[int] = set()
        last: set[int] = set()
        optional = True
        for part_first, part_last, part_optional in parts:
            self._link(last, part_first)
            first = first | part_first if optional else first
            last = last | part_last if part_optional else part_last
            optional = optional and part_optional
        return first, last, optional

    def _link(self, positions: set[int], followers: set[int]) -> None:
        for position in positions:
            self._follow[position] |= followers
