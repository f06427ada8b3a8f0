"""The columns of a table for a survey: ``Variable``, or ``Group[2].Variable`` in a group."""

import re
import unicodedata
from collections.abc import Iterator, Mapping

from xpass.statistics._survey import Survey, SurveyItem

TYPE_COLUMN = "satzkennung"

Path = tuple[tuple[str, int], ...]  # a name and its instance; 0 where a heading names none

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", " ": None, "_": None, "-": None})
_INSTANCE = re.compile(r"(.*?)(?:\[\s*([1-9][0-9]{0,5})\s*\])?", re.DOTALL)
_SEPARATOR = re.compile(r"[./]")


class Columns:
    """Maps headings to columns, and remembers each column's path and heading."""

    def __init__(self, survey: Survey) -> None:
        self.paths: dict[str, Path] = {}
        self.headings: dict[str, str] = {}
        self.top: dict[str, SurveyItem] = {}
        for output in (*survey.record_types, *survey.report_groups):
            self.top = {**output.members, **self.top}
        self._folded: dict[int, dict[str, SurveyItem | None]] = {}
        self._known: dict[str, str | None] = {}

    def known(self, heading: str) -> str | None:
        """Return the column that a heading means, in any letter case if that is unambiguous."""
        if heading not in self._known:
            self._known[heading] = self._column(heading.strip())
        return self._known[heading]

    def _column(self, heading: str) -> str | None:
        path = next(self._resolve(heading, self.top), None) if len(heading) <= 1000 else None
        if path is None:
            return TYPE_COLUMN if _fold(heading) == TYPE_COLUMN else None
        column = ".".join(f"{name}[{number}]" if number else name for name, number in path)
        self.paths[column] = path
        self.headings.setdefault(column, heading)
        return column

    def _resolve(self, heading: str, members: Mapping[str, SurveyItem]) -> Iterator[Path]:
        """A name may itself hold a dot, so each dot is tried as the end of a group's name."""
        if member := self._member(heading, members):
            yield ((member.name, 0),)
        for dot in _SEPARATOR.finditer(heading):
            match = _INSTANCE.fullmatch(heading[: dot.start()].strip())
            if match and (group := self._member(match[1], members)) and not group.space:
                for rest in self._resolve(heading[dot.end() :].strip(), group.members):
                    yield ((group.name, int(match[2] or 1)), *rest)

    def _member(self, name: str, members: Mapping[str, SurveyItem]) -> SurveyItem | None:
        if id(members) not in self._folded:
            folded = self._folded[id(members)] = {}
            for member in members.values():
                folded[_fold(member.name)] = None if _fold(member.name) in folded else member
        return members.get(name) or self._folded[id(members)].get(_fold(name))


def headings_of(members: Mapping[str, SurveyItem], prefix: str = "") -> Iterator[str]:
    """List the heading of every variable, with one instance of each group."""
    for name, member in members.items():
        if member.space:
            yield prefix + name
        else:
            yield from headings_of(member.members, f"{prefix}{name}[1].")


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().translate(_UMLAUTS)
