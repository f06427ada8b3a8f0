"""Printed text as it is sent: composed, with plain signs, and within LA8Passport.

Only what leaves the name as it reads is changed, and a note says so. A letter is never changed.
"""

import re
import unicodedata

from xpass._report import Finding, finding
from xpass._rules.text import escapes
from xpass._rules.text.charset import (
    LA8PASSPORT,
    PLAIN_SIGNS,
    is_invisible,
    name_places,
    name_sign,
)
from xpass._rules.text.mixups import unmixed
from xpass._rules.text.spelling import Unprintable, respell

LONGEST_TEXT = 1000
"""Three times what the largest field holds. Longer text is refused unread."""

# A mix-up within LA8Passport ends in one of the first eight; the rest need a closer look too.
_NEED_A_LOOK = frozenset("ŠŒŽšœžŸ°?<\n" + escapes.STARTS)
_ORDINARY = "".join(re.escape(sign) for sign in sorted(LA8PASSPORT - _NEED_A_LOOK - {" "}))
_is_ordinary = re.compile(f"[{_ORDINARY}]++(?: [{_ORDINARY}]++)*+").fullmatch
_STAND_IN = re.compile(r"\?|&#?\w+;|</?[A-Za-z]+ ?/?>|\\[nrt]")
_NAMES_AND_PLACES = frozenset(
    (
        "titel",
        "familienname",
        "geburtsname",
        "vorname",
        "kuenstlerordensname",
        "geburtsort",
        "wohnort",
    )
)


def clean(text: str, field: str) -> tuple[str, list[Finding]]:
    """Return the text to send and the findings on it. Line feeds separate lines, and are kept."""
    if len(text) > LONGEST_TEXT:
        too_many = finding("character.too-many", field=field, length=len(text), limit=LONGEST_TEXT)
        return text, [too_many]
    if _is_ordinary(text):
        return text, []
    if (before := escapes.unescaped(text)) != text:
        suggestion = None if {"?", "\ufffd"} & set(before) else _printable(unmixed(before), field)
        return text, [finding("character.escaped", field=field, suggestion=suggestion)]
    plain, findings = _with_plain_signs(text, field)
    if (before := unmixed(text)) != text:
        suggestion = _printable(before, field)
        if not _may_be_meant(text, plain):
            return text, [finding("character.encoding", field=field, suggestion=suggestion)]
        findings.append(finding("character.maybe-encoding", field=field, suggestion=suggestion))
    if not LA8PASSPORT.issuperset(plain):
        spelled, unprintable = respell(plain)
        findings += _refusals(unprintable, field, _tidy(spelled) or None)
    if "?" in plain and field in _NAMES_AND_PLACES:
        signs = name_places([(at, sign) for at, sign in enumerate(plain, 1) if sign == "?"])
        findings.append(finding("character.question-mark", field=field, signs=signs))
    elif stand_in := _STAND_IN.search(plain):
        signs = name_places([(stand_in.start() + 1, stand_in.group()[0])])
        findings.append(finding("character.stand-in", field=field, signs=signs))
    tidy = _tidy(plain)
    if tidy and tidy != plain:
        findings.append(finding("character.blanks", field=field))
    return tidy, findings


def _printable(text: str, field: str) -> str | None:
    return _tidy(respell(_with_plain_signs(text, field)[0])[0]) or None


def _with_plain_signs(text: str, field: str) -> tuple[str, list[Finding]]:
    findings = []
    strange = sorted(set(text) - LA8PASSPORT)
    if invisible := [sign for sign in strange if is_invisible(sign)]:
        text = text.translate(dict.fromkeys(map(ord, invisible)))
        signs = [name_sign(sign) for sign in invisible]
        findings.append(finding("character.removed", field=field, signs=signs))
    text = unicodedata.normalize("NFC", text)
    if typographic := sorted({sign for sign in text if ord(sign) in PLAIN_SIGNS}):
        text = text.translate(PLAIN_SIGNS)
        signs = [name_sign(sign) for sign in typographic]
        findings.append(finding("character.replaced", field=field, signs=signs))
    return text, findings


def _may_be_meant(text: str, plain: str) -> bool:
    """In capitals, ``ÄŠ``, or ``Å`` before a no-break space, can be just what they seem."""
    return text.isupper() and LA8PASSPORT.issuperset(plain) and set(text).isdisjoint("ÂÃ°")


def _refusals(unprintable: list[Unprintable], field: str, suggestion: str | None) -> list[Finding]:
    places: dict[str, list[tuple[int, str]]] = {}
    for position, sign, kind in unprintable:
        places.setdefault(kind, []).append((position, sign))
    if "lost" in places:  # the lost letter is unknown, so no spelling can be suggested
        suggestion = None
    return [
        finding(f"character.{kind}", field=field, suggestion=suggestion, signs=name_places(found))
        for kind, found in places.items()
    ]


def _tidy(text: str) -> str:
    """Drop doubled blanks, blanks at either end of a line, and empty lines."""
    lines = (" ".join(filter(None, line.split(" "))) for line in text.split("\n"))
    return "\n".join(filter(None, lines))
