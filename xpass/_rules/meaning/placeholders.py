"""Words that fill a cell until its value is known."""

import re
from collections.abc import Mapping

from xpass._rules.review import Review

_is_filler = re.compile(
    r"x{2,6}|xyz|n\. ?n\.?|tbd|todo|dummy|platzhalter|fehlt|folgt|s\. ?o\.|siehe oben|dito"
    r"|[fl]nu|ledig|nicht vorhanden|(?:keine|ohne) angaben?|wie (?:familien|nach)name"
    r"|(?:vor|nach|familien|geburts)?name|vornamen|geburtsort|wohnort|augenfarbe"
    r"|(?P<unknown>unbekannt|unbek\.|nicht bekannt|ungeklärt|unknown)",
    re.IGNORECASE,
).fullmatch


def check_placeholders(review: Review, texts: Mapping[str, str]) -> list[str]:
    """Ask about each text that is a placeholder, and return their columns."""
    columns = [
        column
        for column, text in texts.items()
        # A birthplace may lawfully be unknown.
        if (filler := _is_filler(text)) and not (filler["unknown"] and column == "geburtsort")
    ]
    # Test is a family name, but not that of somebody who is also called Test.
    if texts.get("vorname", "").lower() == "test" == texts.get("familienname", "").lower():
        columns.append("vorname")
    for column in columns:
        review.add("person.placeholder", column)
    return columns
