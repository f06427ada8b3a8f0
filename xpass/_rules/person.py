"""The holder's printed texts: that each is clean, there, and says something (tables 6 and 8)."""

import re
from collections.abc import Mapping

from xpass._results.tray import PrintedField
from xpass._rules.review import Review
from xpass._rules.text import LA8PASSPORT, clean

_NONE = "---"
_ONE_LINE = ("titel", "augenfarbe", "kuenstlerordensname", "passaktennummer")
_SPLIT = ("familienname", "geburtsname", "vorname", "geburtsort", "wohnort", "unterlagen")
_WITHOUT_LETTER = {
    "kuenstlerordensname": "person.no-letter",
    "geburtsort": "person.only-signs",
    "wohnort": "person.only-signs",
}
# A question mark, like any character that cannot be printed, has a finding of its own.
_SIGNS = frozenset(sign for sign in LA8PASSPORT if not sign.isalpha()) - {"?"}
_SERVICE_LINES = 5
_BORN = re.compile(r"geb(?:\. ?|orene[r]? | )", re.IGNORECASE)


def read_printed_texts(review: Review) -> dict[str, str | tuple[str, ...]]:
    """Clean all printed text, and return by column what is not empty."""
    given = {column: review.value(column) for column in (*_ONE_LINE, *_SPLIT, "dienstinfo")}
    service = given["dienstinfo"]
    if isinstance(service, tuple) and len(service) == _SERVICE_LINES + 1:
        _take_file_number(review, given)
    texts = {}
    for column, value in given.items():
        if value and review.knows(column) and (text := _cleaned(review, column, value)):
            texts[column] = text
    for column in _ONE_LINE:
        review.send(column, texts.get(column, "" if column == "augenfarbe" else None))
    return texts


def _take_file_number(review: Review, given: dict[str, object]) -> None:
    """The sixth line of ``dienstinfo`` is by definition the file number."""
    *lines, last = review.value("dienstinfo")
    if last.strip() and not given["passaktennummer"]:
        given.update(dienstinfo=tuple(lines), passaktennummer=last)
        review.add("person.file-number-line", "dienstinfo")


def _cleaned(review: Review, column: str, value: str | tuple[str, ...]) -> str | tuple[str, ...]:
    text = value if isinstance(value, str) else "\n".join(value)
    if "\r" in text or "\n" in text:
        line_end = "\t" if column in _ONE_LINE else "\n"  # a tab is sent as a blank, with a note
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n", line_end)
    cleaned, findings = clean(text, column)
    review.extend(findings)
    # A stray line break at the end of a cell is no split.
    if "\n" in cleaned or (cleaned and isinstance(value, tuple) and "\n" not in text):
        return tuple(cleaned.split("\n"))
    return cleaned


def check_person(review: Review, printed: Mapping[str, PrintedField]) -> None:
    """Check that no text is missing or without a letter, once all are clean and split."""
    for column in ("familienname", "geburtsort"):
        if not printed[column].lines:
            review.add("person.empty", column)
    if printed["familienname"].lines and not _has_letter(printed["familienname"]):
        review.add("person.no-family-name", "familienname")
    if not (_has_letter(printed["vorname"]) or printed["vorname"].lines == (_NONE,)):
        review.add("person.no-given-name", "vorname", suggestion=_NONE)
    colour = "".join(printed["augenfarbe"].lines) if "augenfarbe" in printed else ""
    if colour != _NONE and not colour.strip("- "):
        review.add("person.no-eye-colour", "augenfarbe", suggestion=_NONE)
    elif colour != _NONE and not _has_letter(printed["augenfarbe"]):
        review.add("person.only-signs", "augenfarbe")
    for column, code in _WITHOUT_LETTER.items():
        field = printed.get(column)
        if field and not _has_letter(field) and field.lines not in ((), (_NONE,)):
            review.add(code, column)
    if birth_name := printed["geburtsname"].lines:
        _check_birth_name(review, "\n".join(birth_name))


def _has_letter(field: PrintedField) -> bool:
    return not all(map(_SIGNS.issuperset, field.lines))


def _check_birth_name(review: Review, name: str) -> None:
    if prefix := _BORN.match(name):
        bare = name[prefix.end() :].strip()
        review.add("person.birth-name-prefix", "geburtsname", suggestion=bare or None)
    elif _SIGNS.issuperset(name):
        review.add("person.birth-name-dashes", "geburtsname")
