"""Names as they are searched for, and as they are compared despite a slip or a transcription."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from anyascii import anyascii
from rapidfuzz.distance.OSA import distance

# These letters do not decompose into a plain letter and a mark.
_LETTERS = str.maketrans(
    dict(zip("ıłøđðħŧŋĸəʒ", "iloddhtnkez", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th"}
)
_WORD = re.compile(r'[^\s,.;:!?/<()"„“”‐-―-]+')
_APOSTROPHES = re.compile("['’‘`´ʼʻʾʿ]")
# Each pair is how one letter with a mark is typed without it: ä, å, ö, ü and đ.
_TYPED_FOR_ONE = re.compile("(?<=a)[ae]+|(?<=[ou])e+|(?<=d)j")

_NO_NAMES = frozenset({"dr", "prof", "geb"})
_PARTICLES = re.compile(r"v[ao]n|vom|zu[mr]?|und|de[lmnr]?|te[nr]|della|d[aiou]|dos|l[ae]|[ae]l")
_MOST_WORDS = 12
_LONGEST = 100
# German, English and French write these for one sound of an Arabic or a Cyrillic letter.
_SOUNDS = {
    spelling: sound
    for sound, spellings in {
        "c": "tsch sch tch ch sh zh cz kh ck k q",
        "cs": "x",
        "f": "ph",
        "i": "dsch dzh dj ee j y",
        "s": "ts tz z",
        "t": "dt",
        "u": "ou oo",
        "v": "w",
    }.items()
    for spelling in spellings.split()
}
_SPELT = re.compile("|".join(sorted(_SOUNDS, key=len, reverse=True)))
_HEARD_H = re.compile(r"(?<![^aeiou])h(?=[aeioum])")  # as in Ahmad and Achmed
_UNHEARD = re.compile(r"(?<=[aiou])e|h")
_DOUBLED = re.compile(r"(.)\1+")
_VOWELS = re.compile("[aeiou]+")


class Likeness(IntEnum):
    """How alike two names or two dates are."""

    OTHER = 0
    SLIP = 1
    """A typing error or a transcription can have made one of the other."""
    SOUND = 2
    """They are one name in two spellings, or else two names such as Sara and Zara."""
    SAME = 3
    """They say the same, as far as both go."""


class Word(NamedTuple):
    """A word without case and accents, as a search spells it, and as it sounds.

    ``outline`` is its sound with a dot for each run of vowels.
    """

    bare: str
    plain: str
    sound: str
    outline: str


class Name(NamedTuple):
    """A name's words, those of them that can stand for it, and all of them run together."""

    words: tuple[Word, ...] = ()
    main: tuple[Word, ...] = ()
    joined: tuple[Word, ...] = ()


def for_search(text: str) -> str:
    """Return a text's words without case, accents and punctuation, with one blank between them.

    A letter and its usual stand-ins come out the same: ``Müller`` and ``Mueller``, ``Sæther`` and
    ``Saether``, ``Đorđević`` and ``Djordjevic``.
    """
    return _TYPED_FOR_ONE.sub("", _bare(text))


def _bare(text: str) -> str:
    letters = unicodedata.normalize("NFKD", _APOSTROPHES.sub("", text)).casefold()
    if not letters.isascii():
        letters = "".join(s for s in letters if not unicodedata.combining(s)).translate(_LETTERS)
    return " ".join(_WORD.findall(letters))


@lru_cache(maxsize=8192)  # names recur, and an application is compared at each of its steps
def read_name(text: str) -> Name:
    """Take a name apart. A title is no part of it, and neither an initial nor a particle is main.

    A name that has nothing else, such as Le or Do, stands for itself.
    """
    spelt = _bare(text).split()
    spelt = ([word for word in spelt if word not in _NO_NAMES] or spelt)[:_MOST_WORDS]
    words = tuple(map(_word, spelt))
    main = tuple(w for w in words if len(w.plain) > 1 and not _PARTICLES.fullmatch(w.plain))
    return Name(words, main or words, (_word("".join(spelt)),) if len(words) > 1 else words)


@lru_cache(maxsize=8192)
def _word(spelt: str) -> Word:
    sound = _SPELT.sub(lambda found: _SOUNDS[found[0]], anyascii(spelt)[:_LONGEST].lower())
    sound = _DOUBLED.sub(r"\1", _UNHEARD.sub("", _HEARD_H.sub("c", sound))).replace("ai", "ei")
    return Word(spelt, _TYPED_FOR_ONE.sub("", spelt), sound, _VOWELS.sub(".", sound))


def of_words(one: Word, other: Word) -> Likeness:
    """Compare two words. A short one may have one slip, and a long one two.

    Short words must not need both a slip and a transcription, or Ella would be Emma.
    """
    if one.plain == other.plain:
        return Likeness.SAME
    heard, apart = sorted((len(one.sound), len(other.sound))), distance(one.sound, other.sound)
    other_vowels = one.outline == other.outline and apart <= 2
    if not apart or (other_vowels and heard[0] > 6):
        return Likeness.SOUND
    shorter, longer = sorted((len(one.bare), len(other.bare)))
    slips = min(distance(one.bare, other.bare), distance(one.plain, other.plain))
    mistyped = slips <= (longer > 2) + (shorter > 7)
    transcribed = apart <= (heard[1] > 4) + (heard[0] > 7) or (other_vowels and heard[0] > 4)
    return Likeness.SLIP if mistyped or transcribed else Likeness.OTHER


def of_any(some: Iterable[Word], others: Sequence[Word]) -> Likeness:
    """Return how alike the two most alike words are."""
    return max((of_words(a, b) for a in some for b in others), default=Likeness.OTHER)


def of_all(some: Sequence[Word], others: Sequence[Word]) -> Likeness:
    """Return how well each word of the shorter name is found in the longer, in any order."""
    if len(some) == len(others):  # Lena Lina is not in Lena Maria
        return min(_each_in(some, others), _each_in(others, some))
    return _each_in(*sorted((some, others), key=len))


def _each_in(some: Sequence[Word], others: Sequence[Word]) -> Likeness:
    return min((of_any((word,), others) for word in some), default=Likeness.OTHER)


def of_family_names(one: Name, other: Name) -> Likeness:
    """Compare family names, of which one part is enough."""
    return max(
        of_any(one.main, other.words),
        of_any(other.main, one.words),
        of_any(one.joined, other.joined),
    )


def of_given_names(one: Name, other: Name) -> Likeness:
    """Compare given names. Twins may share one, so all those of one person must be the other's."""
    ours, theirs = ([word for word in name.words if len(word.bare) > 1] for name in (one, other))
    if not (ours and theirs):  # one has only initials
        few, more = sorted(
            ({word.bare[0] for word in name.words} for name in (one, other)), key=len
        )
        exact = one.words == other.words
        return Likeness.SAME if exact else Likeness.SLIP if few <= more else Likeness.OTHER
    as_words = of_all(ours, theirs)
    if len(one.words) == len(other.words):  # run together, Thi Lan is two slips from Thi Mai
        return as_words
    return max(as_words, of_any(one.joined, other.joined))
