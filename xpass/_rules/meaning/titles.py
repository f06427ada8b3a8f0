"""The title, which can only be a doctorate (table 6, PassVwV 6.2.2.3)."""

import re
from collections.abc import Mapping

from xpass._results.tray import PrintedField
from xpass._rules.dates import Ages
from xpass._rules.review import Review

_DOCTORATE = re.compile(r"\bdr\b.*", re.IGNORECASE)
_OTHER_DOCTORATE = re.compile(r"(?:d+r|dres|dott|doktor(?:in)?|ph\.? ?d|d)\b", re.IGNORECASE)
_NO_DOCTORATE = re.compile(
    r"\b(?:prof(?:essor(?:in)?)?|dipl|mag|mba|[bm]\.? ?sc|herrn?|frau)\b", re.IGNORECASE
)
_WHOLE_WORD = re.compile(r"[^\W\d]{4,}+(?!\.)|\d")
_NAME_LINES = 4
_OF_AGE = 18


def check_title(
    review: Review, title: str, printed: Mapping[str, PrintedField], ages: Ages | None
) -> None:
    """Check that the title is a doctorate, and that holder and name can bear it."""
    doctorate = _DOCTORATE.search(title)
    usual = doctorate is not None and not doctorate.start()
    if _NO_DOCTORATE.search(title) or not (usual or _OTHER_DOCTORATE.match(title)):
        suggestion = doctorate and _NO_DOCTORATE.split(doctorate.group())[0].strip(" ,")
        review.add("person.not-a-doctorate", "titel", suggestion=suggestion)
        return
    if not usual or _WHOLE_WORD.search(title):
        review.add("person.unusual-title", "titel", suggestion="Dr.")
    if ages and ages.most < _OF_AGE:
        review.add("person.title-of-minor", "titel", age=ages.most)
    family_name = printed["familienname"].lines
    full = len(family_name) + len(printed["geburtsname"].lines) == _NAME_LINES
    if full and "." in "".join(family_name):
        review.add("person.title-with-shortened-name", "titel")
