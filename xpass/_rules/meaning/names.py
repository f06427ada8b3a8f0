"""What has slipped into a name: a digit, a title, a salutation, or another column."""

import re
from collections.abc import Mapping

from xpass._report import Phrase
from xpass._rules.review import Review
from xpass._rules.text.charset import name_places

_NAMES = ("familienname", "geburtsname", "vorname")
_NONE = "---"

DIGIT = re.compile("[0-9]")
# Doktor is a family name and Ing. may be short for Ingrid, so they count only at a name's start.
_TITLE = re.compile(
    r"(?: ?(?<![\w'])(?:(?:prof|d?dr)(?:\.(?:in\b)?|(?![\w'-]))|dr-ing\b\.?|dipl\b\.?|ph\.? ?d\b\.?"
    r"|(?:dres|drs|dott)\.(?:ssa\b)?|[bm]\.? ?sc\b\.?|ll\. ?[bm]\b\.?"
    r"|^(?:(?:doktor|professor)(?:in)?(?= )|(?:dra|mag|ing)\.))"
    r"(?:[- ]?(?:med|dent|vet|jur|phil|rer|nat|pol|ing|habil|h\. ?c)\.)*)+",
    re.IGNORECASE,
)
_EARLIER_NAME = re.compile(
    r"[ ,(]*\b(?:(?:gebn?|verw|gesch|verh|ehem|vorm)[.:]|(?:geb|geborene?r?|née|(?-i:nee)"
    r"|geburtsname|mädchenname|verwitwete?r?|geschiedene?r?|ehemals|vormals)[: ]).*",
    re.IGNORECASE,
)
_SALUTATION = re.compile(
    r"(?:herrn?|frau|fräulein|eheleute|familie|mr|mrs|ms|frl)(?: |$)|(?:hr|fr|frl|mr|mrs|ms)\. ?",
    re.IGNORECASE,
)
# Commas and slashes are left out: registers list given names with commas, and "s/o" is in names.
_RARE_SIGN = re.compile(r"""[!"#$%&()*+:;<=>@[\\\]^_{|}°]|^[-.,/]|[-,/]$|--|''|\.\.""")


def check_names(review: Review, texts: Mapping[str, str]) -> None:
    """Check each name in itself, with one finding at most, and then against the others."""
    names = {
        column: name.casefold()
        for column in _NAMES
        if (name := texts.get(column, _NONE)) != _NONE and _is_a_name(review, column, name)
    }
    if artist := texts.get("kuenstlerordensname"):  # which may hold digits and any sign
        _holds(review, "person.title-in-name", "kuenstlerordensname", artist, _TITLE.search(artist))
    if family := names.get("familienname"):
        if names.get("geburtsname") == family:
            review.add("person.same-birth-name", "geburtsname")
        if (given := names.get("vorname")) and (column := _holder_of_both(family, given)):
            review.add("person.whole-name", column)


def _is_a_name(review: Review, column: str, name: str) -> bool:
    if name.isalpha() and (column != "vorname" or not _SALUTATION.match(name)):
        # Herr and Frau are family names, and Dr alone is none.
        return not _holds(review, "person.title-in-name", column, name, _TITLE.fullmatch(name))
    if DIGIT.search(name):
        review.add("person.digit", column, signs=places_of(DIGIT, name))
        return False
    if (
        _holds(review, "person.title-in-name", column, name, _TITLE.search(name))
        or _holds(review, "person.birth-name-in-name", column, name, _EARLIER_NAME.search(name))
        or _holds(review, "person.salutation-in-name", column, name, _SALUTATION.match(name))
    ):
        return False
    if _RARE_SIGN.search(name):
        review.add("person.sign-in-name", column, signs=places_of(_RARE_SIGN, name))
    elif "," in name and column != "vorname":
        review.add("person.whole-name", column)
    else:
        return True
    return False


def _holds(review: Review, code: str, column: str, name: str, found: re.Match[str] | None) -> bool:
    """Report what was found in a name, if anything, and suggest the name without it."""
    if found:
        rest = f"{name[: found.start()]} {name[found.end() :]}"
        review.add(code, column, suggestion=" ".join(rest.split()).strip(", ") or None)
    return found is not None


def places_of(pattern: re.Pattern[str], text: str) -> list[Phrase]:
    """Name the signs at which a pattern is found."""
    return name_places([(found.start() + 1, found[0][0]) for found in pattern.finditer(text)])


def _holder_of_both(family: str, given: str) -> str | None:
    """Return the column that spells the whole name. One word can be both names, as in Li Li."""
    if given == family:
        return "vorname" if " " in given else None
    if given.endswith(f" {family}") or given.startswith(f"{family},"):
        return "vorname"
    return "familienname" if family.startswith(f"{given} ") else None
