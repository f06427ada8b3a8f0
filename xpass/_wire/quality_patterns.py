"""Reads a quality file without parsing it, if it repeats an earlier one but for its values.

Capture software writes the same markup for every applicant: only the scores and the times differ.
The first such file goes through the guarded parser and every check. A later file whose bytes are
the same around those values is therefore just as sound, and only its values need to be read.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Self

from xpass._wire.values import moment, number
from xpass.records import QualityInfo, Rating, Score

LONGEST_PATTERN = 2**15

_VALUE = re.compile(rb">([-+.:0-9EeTZ]{1,40})</(?=(?:\w+:)?(?:qs|zeit)>)")
_ENDS_TIME = re.compile(rb"(?:\w+:)?zeit>")
# In a comment, a CDATA section or an instruction, what looks like an element is none. A nil score
# has no value, whatever its text says. A zero byte means an encoding that is not read here.
_MISLEADING = re.compile(rb"<!|<\?(?!xml\s)|nil|\0")
_MOST_SCORES_KEPT = 256


def split_values(data: bytes) -> tuple[tuple[bytes, ...], list[bytes]]:
    """Return the pieces of markup in a file, and the scores and times that stand between them."""
    pieces = _VALUE.split(data)
    return tuple(pieces[::2]), pieces[1::2]


class _Criterion(dict[bytes, Score]):
    """Gives the scores of one criterion by their text. Most are small whole numbers, and recur."""

    def __init__(self, example: Score) -> None:
        super().__init__()
        self._example = example

    def __missing__(self, text: bytes) -> Score:
        score = self._example.model_copy(update={"value": number(text.decode())})
        if len(self) < _MOST_SCORES_KEPT:
            self[text] = score
        return score


@lru_cache(maxsize=256)
def _criterion(example: Score) -> _Criterion:
    return _Criterion(example)


class Pattern:
    """The records of one file, into which the values of another can be filled."""

    def __init__(self, quality: tuple[QualityInfo, ...]) -> None:
        self._infos = [(info, [(one, _criteria(one)) for one in info.ratings]) for info in quality]

    @classmethod
    def of(
        cls, markup: tuple[bytes, ...], values: list[bytes], quality: tuple[QualityInfo, ...]
    ) -> Self | None:
        """Return the pattern of a parsed file, if its values are just its scores and times."""
        is_time = [bool(_ENDS_TIME.match(piece)) for piece in markup[1:]]
        if not values or is_time != list(_places(quality)) or any(map(_MISLEADING.search, markup)):
            return None
        return cls(quality)

    def filled(self, values: list[bytes]) -> tuple[QualityInfo, ...]:
        """Return the records with these values, or raise ``ValueError`` for an unreadable one."""
        texts = iter(values)
        quality = []
        for info, ratings in self._infos:
            rated = [
                rating.model_copy(update={"scores": tuple([one[next(texts)] for one in criteria])})
                for rating, criteria in ratings
            ]
            measured_at = moment(next(texts).decode())
            quality.append(
                info.model_copy(update={"ratings": tuple(rated), "measured_at": measured_at})
            )
        return tuple(quality)


def _criteria(rating: Rating) -> list[_Criterion]:
    return [_criterion(score.model_copy(update={"value": None})) for score in rating.scores]


def _places(quality: tuple[QualityInfo, ...]) -> Iterator[bool]:
    """Yield for each value, in the order of the schema, whether it is a time and not a score."""
    for info in quality:
        yield from (False for rating in info.ratings for _ in rating.scores)
        yield True
