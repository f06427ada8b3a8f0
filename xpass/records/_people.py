"""Recognising one person in two applications, however the names are spelt.

Two applications are taken to be one person's if all of this holds:

- They share a family name, a birth name, or a part of either.
- All given names of one are among those of the other, in any order.
- The birth dates agree as far as both are known.

Names are compared in a folded spelling, and family and given names may be swapped. An image file
is one person's alone. Ledgers store the digests that this module makes, so a change to a recipe
needs a migration.
"""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from enum import StrEnum
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple, cast

from anyascii import anyascii

from xpass.records._application import lines_of, rejoin
from xpass.records._checked import CheckedApplication

UNKNOWN_DAY = "XX-XX"
# Naming every match would take quadratic time and space for a crowd with one name.
MOST_MATCHES = 5

_SIGNS_FROM_AGE = 10
_MOST_PARTS = 4
_MOST_GIVEN_NAMES = 12
_WORD = re.compile(r"[a-z0-9]+")
_TITLES = frozenset({"dr", "prof", "geb"})
_PARTICLES = re.compile(r"v[ao]n|vom|zu[mr]?|und|de[lmnr]?|te[nr]|della|d[aiou]|dos|l[ae]|[ae]l")
# Applied in this order. Each line joins what is written for one sound in the usual spellings.
_FOLDS = tuple(
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"(?<=[aou])e+", ""),
        (r"t?sch|t?ch|cz|kh|ck|k|q", lambda found: "s" if found[0] == "sch" else "c"),
        (r"x", "cs"),
        (r"ph|w|v", "f"),
        (r"dj", "d"),
        (r"(?<=.)h", ""),
        (r"[jy]", "i"),
        (r"ai", "ei"),
        (r"(.)(?=\1)", ""),
    )
)


class Trait(StrEnum):
    """What a mark stands for."""

    NAMES = "names"
    """A family name with all given names, and the year of birth."""
    SOME_NAMES = "some"
    """The same with only some of the given names."""
    PHOTO = "photo"
    IMAGE = "image"
    """A signature or a fingerprint."""
    BARE_NAME = "bare"
    """The name alone. Only a document whose birth date was never stored bears it."""


OF_NAMES = (Trait.NAMES, Trait.SOME_NAMES)
OF_FILES = (Trait.PHOTO, Trait.IMAGE)


class Mark(NamedTuple):
    """One way to find a person. ``day`` is the month and day of birth, with XX where unknown."""

    digest: str
    trait: Trait
    day: str


class _Name(NamedTuple):
    """A name in the folded spelling: its words, those that are no particles, and all as one."""

    words: list[str]
    significant: list[str]
    joined: str


def marks_of(checked: CheckedApplication) -> tuple[Mark, ...]:
    """Return the marks of an application. A specimen is no passport, and has none.

    They are worked out once, although an order compares them three times on its way.
    """
    if "marks" not in checked.memo:
        application = checked.without_images
        names = (application.family_name, application.birth_name, application.given_names)
        family, birth, given = (rejoin(lines_of(name)) for name in names)
        born = str(application.birth_date)
        found = {*marks(family, birth, given, born), *image_marks(checked).values()}
        checked.memo["marks"] = () if application.specimen else tuple(found)
    return cast("tuple[Mark, ...]", checked.memo["marks"])


def own_images(checked: CheckedApplication) -> dict[str, str]:
    """Return by column the digests of the images that nobody else can have.

    Capture software gives one and the same signature for all children who need not sign.
    """
    application = checked.without_images
    if application.specimen:
        return {}
    day = application.applied_on
    child = str(application.birth_date) > f"{day.year - _SIGNS_FROM_AGE:04}-{day:%m-%d}"
    return {c: d for c, d in checked.image_digests.items() if not (child and c == "unterschrift")}


def image_marks(checked: CheckedApplication) -> dict[str, Mark]:
    """Return the marks of an application's own images, by column."""
    day = str(checked.without_images.birth_date).partition("-")[2]
    return {
        column: Mark(
            image_digest(digest), Trait.PHOTO if column == "lichtbild" else Trait.IMAGE, day
        )
        for column, digest in own_images(checked).items()
    }


def image_digest(file_digest: str) -> str:
    """Return what the ledger keeps to know an image file again."""
    return _digest(("photo", file_digest))


def is_one_person(one: Iterable[Mark], other: Iterable[Mark]) -> bool:
    """Say whether a person's marks agree with the kept ones of another in names and birth date."""
    held = {term for mark in other if mark.trait not in OF_FILES for term in terms_held(mark)}
    return any(term in held for mark in one for term in terms_sought(mark))


def earlier_places(everyone: Sequence[Collection[Mark]]) -> list[tuple[int, ...]]:
    """Return for each person the places of the same person before it, in linear time."""
    bearers = Counter([mark.digest for own in everyone for mark in own if mark.trait in OF_NAMES])
    seen: dict[str, list[int]] = {}
    found = []
    for place, own in enumerate(everyone):
        # Nearly all marks are one person's alone. Only the others can match, and need terms.
        shared = [mark for mark in own if bearers.get(mark.digest, 0) > 1]
        sought = (term for mark in shared for term in terms_sought(mark))
        found.append(
            tuple(sorted({p for term in sought for p in seen.get(term, ())})[:MOST_MATCHES])
        )
        for term in {term for mark in shared for term in terms_held(mark)}:
            if len(places := seen.setdefault(term, [])) < MOST_MATCHES:
                places.append(place)
    return found


def marks(family: str, birth: str, given: str, born: str) -> frozenset[Mark]:
    """Return the marks of a person's names. ``born`` is an ISO date, with XX where unknown."""
    year, _, day = born.partition("-")
    family_name, birth_name, given_names = _folded(family), _folded(birth), _folded(given)
    spellings = _spellings(family_name, birth_name, given_names)
    found = [Mark(_digest((year, *words)), trait, day) for words, trait in spellings.items()]
    found.append(_bare(family_name, given_names))
    return frozenset(found)


def bare_name(family: str, given: str) -> Mark:
    """Return the one mark of a document of which only the name is known."""
    return _bare(_folded(family), _folded(given))


def kept(found: Iterable[Mark]) -> list[Mark]:
    """Return the marks that are stored for a person whose birth date is known."""
    return [mark for mark in found if mark.trait is not Trait.BARE_NAME]


def terms_held(mark: Mark) -> list[str]:
    """Return the terms under which a mark is found."""
    if mark.trait not in OF_NAMES:
        return [mark.digest]
    days = (mark.day, f"{mark.day[:2]}-*", "*")
    extents = ("any", "all") if mark.trait is Trait.NAMES else ("any",)
    return [f"{mark.digest} {extent} {day}" for day in days for extent in extents]


def terms_sought(mark: Mark) -> list[str]:
    """Return the terms that the same person's marks hold."""
    if mark.trait not in OF_NAMES:
        return [mark.digest]
    month = mark.day[:2]
    if month == "XX":
        days = ["*"]
    elif mark.day.endswith("XX"):
        days = [f"{month}-*", UNKNOWN_DAY]
    else:
        days = [mark.day, f"{month}-XX", UNKNOWN_DAY]
    # Twins may share a middle name, so one of the two must have matched with all given names.
    extent = "any" if mark.trait is Trait.NAMES else "all"
    return [f"{mark.digest} {extent} {day}" for day in days]


def _bare(family: _Name, given: _Name) -> Mark:
    words = sorted(family.words + given.words)
    return Mark(_digest(("bare", *words)), Trait.BARE_NAME, UNKNOWN_DAY)


def _spellings(family: _Name, birth: _Name, given: _Name) -> dict[tuple[str, ...], Trait]:
    """Return the sorted words of each way to name the person. A whole way beats a partial one."""
    first = list(dict.fromkeys(given.significant))[:_MOST_GIVEN_NAMES]
    some: list[Sequence[str]] = [(name,) for name in first]
    for size in (2, 3):
        some += combinations(first[:_MOST_PARTS], size)
    whole: list[Sequence[str]] = [first, (given.joined,)] if first else []
    surnames = {*_surnames(family), *_surnames(birth)}
    spellings = {
        tuple(sorted((surname, *part))): trait
        for trait, parts in ((Trait.SOME_NAMES, some), (Trait.NAMES, whole))
        for surname in surnames
        for part in parts
    }
    # This one also finds a person whose whole name stands in the family name.
    spellings[tuple(sorted(family.words + given.words))] = Trait.NAMES
    return spellings


def _surnames(name: _Name) -> list[str]:
    return [name.joined, *name.significant[:_MOST_PARTS]] if name.words else []


@lru_cache(maxsize=8192)  # names recur, and an application is compared at each of its steps
def _folded(name: str) -> _Name:
    words = _words(name) if name else []
    if not words:
        return _Name([], [], "")
    text = "\n".join([*words, "".join(words)])  # no fold reaches across a line break
    for pattern, plain in _FOLDS:
        text = pattern.sub(plain, text)
    *folded, joined = text.split("\n")
    significant = [
        fold
        for word, fold in zip(words, folded, strict=True)
        if len(word) > 1 and not _PARTICLES.fullmatch(word)
    ]
    return _Name(folded, significant or folded, joined)


def _words(name: str) -> list[str]:
    plain = name if name.isascii() else anyascii(unicodedata.normalize("NFC", name))
    words = _WORD.findall(plain.lower().replace("'", "").replace("`", ""))
    return [word for word in words if word not in _TITLES] or words


def _digest(words: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:20]
