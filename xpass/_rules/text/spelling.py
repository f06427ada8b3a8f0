"""The nearest spelling within LA8Passport. It is only ever suggested, never applied."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import combinations
from typing import Literal, NamedTuple

from xpass._rules.text.charset import LA8PASSPORT

Kind = Literal["not-permitted", "cyrillic", "greek", "other-script", "lost"]

_TWINS = dict(
    zip(
        "АВЕЅІЈКМНОРСТУХԚԜӘӀаеѕіјорсухԛԝәһԁкΑΒΕΖΗΙΚΜΝΟΡΤΥΧοινυρακβ",
        "ABESIJKMHOPCTYXQWƏIaesijopcyxqwəhdkABEZHIKMNOPTYXoivupakß",
        strict=True,
    )
)
# These replacements are closer to the sign than dropping its accents or transliterating it.
_NEAREST = {"ẞ": "ß", "ĸ": "k", "ǝ": "ə", "Ǝ": "Ə", "~": "-", "·": ".", "º": "°", "\ufffd": ""}
# Circumflex, breve, horn and diaeresis make a letter of its own; other accents often only a tone.
_LETTER_ACCENTS = "\u0302\u0306\u031b\u0308"
_MOST_ACCENTS = 4
_WORDS = re.compile(r"[^ \n-]+|.", re.DOTALL)


class Unprintable(NamedTuple):
    """A character, with its accents, that cannot be printed."""

    position: int
    sign: str
    kind: Kind


def respell(text: str) -> tuple[str, list[Unprintable]]:
    """Return the nearest permitted spelling of composed text, and what had to change for it."""
    spelled = []
    unprintable = []
    among_latin = any(_script(sign) == "LATIN" for sign in text)
    for word in _WORDS.finditer(text):
        disguised = among_latin and all(_passes_for_latin(sign) for sign in word.group())
        for index, sign in _clusters(word.group()):
            if LA8PASSPORT.issuperset(sign):
                spelled.append(sign)
                continue
            kind = _kind(sign[0], disguised)
            spelled.append(_nearest(sign, kind))
            unprintable.append(Unprintable(word.start() + index + 1, sign, kind))
    return "".join(spelled), unprintable


def _clusters(word: str) -> Iterator[tuple[int, str]]:
    """Yield each character together with the accents that follow it, and its index."""
    start = 0
    for index in range(1, len(word) + 1):
        if index == len(word) or not unicodedata.category(word[index]).startswith("M"):
            yield start, word[start:index]
            start = index


def _script(sign: str) -> str | None:
    """Return the script of a letter. Modifier letters, like signs, belong to none."""
    if unicodedata.category(sign) not in ("Lu", "Ll", "Lt", "Lo"):
        return None
    return unicodedata.name(unicodedata.normalize("NFKD", sign)[0], "").partition(" ")[0]


def _passes_for_latin(sign: str) -> bool:
    return _script(sign) in (None, "LATIN") or unicodedata.normalize("NFD", sign)[0] in _TWINS


def _kind(sign: str, disguised: bool) -> Kind:
    if sign == "\ufffd":
        return "lost"
    script = _script(sign)
    if script in (None, "LATIN"):
        return "not-permitted"
    if disguised:
        return "cyrillic" if script == "CYRILLIC" else "greek"
    return "other-script"


def _nearest(sign: str, kind: Kind) -> str:
    if kind == "other-script":
        return _transliterated(sign)
    parts = unicodedata.normalize("NFD", sign)
    base, accents = parts[0], parts[1 : 1 + _MOST_ACCENTS]
    base = _TWINS.get(base) or _NEAREST.get(base, base)
    if base not in LA8PASSPORT:
        base = _transliterated(base)
    for count in range(len(accents), 0, -1):
        choices = sorted(combinations(accents, count), key=_letter_accents, reverse=True)
        for kept in choices:
            letter = unicodedata.normalize("NFC", base + "".join(kept))
            if LA8PASSPORT.issuperset(letter):
                return letter
    return base


def _letter_accents(accents: tuple[str, ...]) -> int:
    return sum(accent in _LETTER_ACCENTS for accent in accents)


def _transliterated(sign: str) -> str:
    from anyascii import anyascii

    plain = anyascii(sign)
    if plain.startswith(":"):  # an emoji's name
        return ""
    return "".join(part for part in plain if part in LA8PASSPORT and part != "\n")
