"""Recognising one person in two places, and the keys under which an index offers candidates.

The ledger, the tray and a file all find candidates by :func:`keys_of`, and let :func:`compare`
decide. Ledgers store the keys, so a change to them needs a new ledger format.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, Self, cast

from rapidfuzz.distance.OSA import distance

from xpass.records import _names as names
from xpass.records._application import Application, lines_of, rejoin
from xpass.records._checked import CheckedApplication
from xpass.records._names import Likeness, Name, Word, read_name

# Naming every match would take quadratic time and space for a crowd with one name.
MOST_MATCHES = 5
MOST_CANDIDATES = 100
"""So many of the people under one key are compared, the oldest first."""
UNREADABLE = ""
"""In place of a birth name of which ledger format 2 kept only a digest."""

_MOST_PARTS = 4


class Person(NamedTuple):
    """What is known of somebody. ``name`` is ``Family name, given names``.

    ``birth_date`` is an ISO date, with XX for an unknown part.
    """

    name: str
    birth_name: str | None = None
    birth_date: str | None = None
    birthplace: str | None = None

    @classmethod
    def of(cls, application: Application) -> Self:
        """Return the person who applies."""
        fields = ("family_name", "given_names", "birth_name", "birthplace")
        texts = (getattr(application, field) for field in fields)
        family, given, birth_name, birthplace = (rejoin(lines_of(text)) for text in texts)
        name = family if given == "---" else f"{family}, {given}"
        return cls(name, birth_name or None, str(application.birth_date), birthplace or None)

    def __repr__(self) -> str:
        return "Person(…)"

    @property
    def family(self) -> Name:
        return read_name(self.name.partition(",")[0])

    @property
    def given(self) -> Name:
        return read_name(self.name.partition(",")[2])

    @property
    def surnames(self) -> list[Name]:
        """The family name, and any birth name."""
        return [self.family, read_name(self.birth_name)] if self.birth_name else [self.family]


class Resemblance(NamedTuple):
    """What is alike in two people who seem to be one. None stands for what one of them lacks."""

    family: Likeness
    given: Likeness | None
    birth_date: Likeness | None
    swapped: bool = False

    @property
    def rules_out_twins(self) -> bool:
        """Twins can have given names that are only a slip apart, such as Lena and Lina."""
        return self.given is not Likeness.SLIP

    @property
    def exact(self) -> bool:
        """Whether nothing differs but the way of spelling."""
        return {self.family, self.given, self.birth_date} <= {Likeness.SAME, None}


def compare(one: Person, other: Person) -> Resemblance | None:
    """Return what is alike if the two seem to be one person.

    The less the birth dates say, the more the names must. With the same date, each name may have
    a slip. With a slip in the date, neither may. Without a date, the whole names must be the same.
    The family name may be a new one if the given names, the date and the birthplace are the same.
    """
    if not (one.birth_date and other.birth_date):
        same = _sounds(_all_words(one)) == _sounds(_all_words(other))
        return Resemblance(Likeness.SAME, Likeness.SAME, None) if same else None
    if not (born := _of_dates(one.birth_date, other.birth_date)):
        return None
    if not (one.given.words and other.given.words):
        return _without_given_names(one, other, born)
    needed = Likeness.SLIP if born is Likeness.SAME else Likeness.SAME
    if (given := names.of_given_names(one.given, other.given)) >= needed:
        family = _of_surnames(one, other)
        all_given = _sounds(one.given.joined) == _sounds(other.given.joined) or (
            _sounds(one.given.words) == _sounds(other.given.words)
        )
        # Many namesakes have a date that is a slip away, so one of several given names is too few.
        if family >= needed and (born is Likeness.SAME or all_given or _born_alike(one, other)):
            return Resemblance(family, given, born)
        same_day = one.birth_date == other.birth_date and "X" not in one.birth_date
        unreadable = UNREADABLE in (one.birth_name, other.birth_name)
        if all_given and same_day and (unreadable or _born_alike(one, other)):
            return Resemblance(family, given, born)
    crosswise = min(
        names.of_given_names(one.family, other.given),
        names.of_given_names(one.given, other.family),
    )
    return Resemblance(crosswise, crosswise, born, swapped=True) if crosswise >= needed else None


def _of_surnames(one: Person, other: Person) -> Likeness:
    return max(names.of_family_names(a, b) for a in one.surnames for b in other.surnames)


def _born_alike(one: Person, other: Person) -> bool:
    """Say whether both birthplaces are known, and one is the other or a shorter form of it."""
    ours, theirs = (read_name(person.birthplace or "").main for person in (one, other))
    return bool(names.of_all(ours, theirs))


def _of_dates(one: str, other: str) -> Likeness:
    """A slip is one wrong digit, two neighbouring digits swapped, or day and month swapped."""
    ours, theirs = ((day[:4], day[5:7], day[8:]) for day in (one, other))
    if all(a == b or "XX" in (a, b) for a, b in zip(ours, theirs, strict=True)):
        return Likeness.SAME
    turned = ours == (theirs[0], theirs[2], theirs[1])
    slip = "X" not in one + other and (turned or distance(one, other) == 1)
    return Likeness.SLIP if slip else Likeness.OTHER


def _without_given_names(one: Person, other: Person, born: Likeness) -> Resemblance | None:
    """The given names may be unknown, or stand in the family name."""
    ours, theirs = (person.family.main + person.given.main for person in (one, other))
    family = min(_of_surnames(one, other), names.of_all(ours, theirs))
    # One word says so little that neither it nor the date may have a slip.
    whole = min(len(ours), len(theirs)) > 1
    exact = (family, one.birth_date) == (Likeness.SAME, other.birth_date)
    enough = exact or (whole and family and Likeness.SAME in (family, born))
    return Resemblance(family, family if whole else None, born) if enough else None


def _all_words(person: Person) -> tuple[Word, ...]:
    return person.family.words + person.given.words


def _sounds(words: Iterable[Word]) -> list[str]:
    return sorted(word.sound for word in words)


# Candidates


class Keys(NamedTuple):
    """The keys under which a person is found, and those under which to look for that person."""

    held: frozenset[str] = frozenset()
    sought: frozenset[str] = frozenset()


def keys_of(person: Person, images: Iterable[str] = ()) -> Keys:
    """Return a person's keys. Few people share one, however many an index holds.

    They join the birth date with the first two sounds of any name. For a date that has a slip or
    a gap, they join its year, and its day, with the outlines of a family name and a given name.
    The digests of the ``images`` are keys too, and the only ones without a blank.
    """
    whole = frozenset({" ".join(("undated", *_sounds(_all_words(person))))})
    if not (born := person.birth_date):
        return Keys(whole.union(images), whole.union(images))
    surnames, given = person.surnames, person.given
    keys = {f"{born} {w.sound[:2]}" for name in (*surnames, given) for w in name.main + name.joined}
    first = _outlines([given] if given.words else surnames)
    pairs = {" ".join(sorted((a, b))) for a in _outlines(surnames) for b in first}
    keys |= {f"{part} {pair}" for part in born.split("-", 1) for pair in pairs}
    keys.update(images)
    return Keys(frozenset(keys), whole | keys)


def _outlines(some: Iterable[Name]) -> set[str]:
    return {word.outline for name in some for word in name.main[:_MOST_PARTS] + name.joined}


def person_of(checked: CheckedApplication) -> Person:
    """Return the person of an application. An order compares it three times on its way."""
    if "person" not in checked.memo:
        checked.memo["person"] = Person.of(checked.without_images)
    return cast("Person", checked.memo["person"])


def keys_for(checked: CheckedApplication) -> Keys:
    """Return the keys of an application's person and images. A specimen, no passport, has none."""
    if "keys" not in checked.memo:
        keys = keys_of(person_of(checked), checked.own_images.values())
        checked.memo["keys"] = Keys() if checked.without_images.specimen else keys
    return cast("Keys", checked.memo["keys"])


def earlier_places(everyone: Sequence[CheckedApplication]) -> Iterator[list[int]]:
    """Yield for each application the first few places before it that seem to be its person's."""
    index: dict[str, list[int]] = {}
    for place, one in enumerate(everyone):
        keys, person = keys_for(one).held, person_of(one)
        candidates = sorted({before for key in keys for before in index.get(key, ())})
        alike = (p for p in candidates if compare(person, person_of(everyone[p])))
        yield list(islice(alike, MOST_MATCHES))
        for key in keys:
            if len(places := index.setdefault(key, [])) < MOST_CANDIDATES:
                places.append(place)
