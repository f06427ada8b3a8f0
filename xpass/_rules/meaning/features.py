"""Height, eye colour, birthplace and residence."""

import re
from collections.abc import Mapping

from xpass._rules.dates import Ages
from xpass._rules.meaning.names import DIGIT, places_of
from xpass._rules.review import Review

_HEIGHTS = range(30, 276)
# Far outside the growth charts: centimetres in the first year, for each further one, and at last.
_SHORTEST, _TALLEST = (40, 7, 130), (95, 9, 215)
_ANY_AGE = Ages(0, 100)
_COLOUR = re.compile(
    "^---$|bl[aä]u|br[aä]un|gr(?:[aä]u|ün|uen)|schwarz|hasel|bernstein|oliv|türkis|gelb|gold|rot"
    "|violett|dunkel|hell|meliert|gemischt|farbig|verschieden"
    "|blue|brown|green|gr[ae]y|black|hazel|amber",
    re.IGNORECASE,
)
_DATE_OR_STREET = r"[0-9]\.[0-9]+\.[0-9]|(?:str\.?|stra(?:ß|ss)e|weg|platz|allee|gasse) ?[0-9]"
# A district may have a number, as in Praha 4, and a residence its postcode.
_MORE_THAN_A_PLACE = {
    "geburtsort": re.compile(f"[0-9]{{4}}|{_DATE_OR_STREET}", re.IGNORECASE),
    "wohnort": re.compile(_DATE_OR_STREET, re.IGNORECASE),
}


def check_features(review: Review, texts: Mapping[str, str], ages: Ages | None) -> None:
    """Check that the height suits the age, and that colour and places are just that."""
    _check_height(review, ages or _ANY_AGE)
    if colour := texts.get("augenfarbe"):
        if DIGIT.search(colour):
            review.add("person.digit", "augenfarbe", signs=places_of(DIGIT, colour))
        elif not _COLOUR.search(colour):
            review.add("person.not-a-colour", "augenfarbe")
    for column, pattern in _MORE_THAN_A_PLACE.items():
        if DIGIT.search(place := texts.get(column, "")) and pattern.search(place):
            review.add("person.more-than-a-place", column)


def _check_height(review: Review, ages: Ages) -> None:
    height = review.application.height
    if isinstance(height, str):
        return
    if height not in _HEIGHTS:
        review.add("person.height", "groesse")
    elif not _grown(ages.least, *_SHORTEST) <= height <= _grown(ages.most, *_TALLEST):
        review.add("person.unlikely-height", "groesse", height=height)


def _grown(age: int, first: int, yearly: int, last: int) -> int:
    return min(first + age * yearly, last)
