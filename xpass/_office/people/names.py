"""Finding a person by what a clerk types: names, however spelt, and a birth date."""

import re
from contextlib import suppress
from dataclasses import dataclass

import sqlalchemy as sa

from xpass._report import InputError
from xpass._scans import scanned_names
from xpass._store import people
from xpass._store.schema import documents
from xpass._store.transaction import Condition, Transaction
from xpass.records._names import for_search

_TITLES = re.compile(
    r"\b(?:prof|dr)\b\.?(?:[ -]*(?:h\. ?c|e\. ?h|med|jur|phil|ing)\.)*", re.IGNORECASE
)
_BORN = re.compile(r"\b(?:geb\.|geborene?\b)(?: am\b)?|\*", re.IGNORECASE)

_PART = r"\d{1,2}|XX"
_DATES = [
    re.compile(rf"(?<![\w.-]){pattern}(?![\w-])", re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"(?P<day>{_PART})[./-] ?(?P<month>{_PART})[./-] ?(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}})-(?P<month>{_PART})-(?P<day>{_PART})",
        r"(?P<day>[0-3]\d)(?P<month>[01]\d)(?P<year>(?:19|20)\d\d)",
        r"(?P<year>(?:19|20)\d\d)",
    )
]
_WITH_A_MONTHS_NAME = re.compile(r"\b(?:\d\d?[. ]+[^\W\d]+|[^\W\d]+\.? \d\d?)[., ]+\d{4}\b")


@dataclass(frozen=True, slots=True, repr=False)
class Term:
    """What a clerk typed to find a person: names, spelt for a search, and perhaps a birth date.

    In ``born``, ``_`` stands for each digit that was not given.
    ``typed`` are the unchanged words.
    """

    words: tuple[str, ...]
    born: str | None
    typed: tuple[str, ...] = ()

    def readings(self, tx: Transaction) -> list[Condition]:
        """Return conditions on the documents, each to be used only if those before find none."""
        name, birth_date = documents.c.search_name, documents.c.birth_date
        born: Condition = sa.true() if self.words else sa.false()
        if self.born:
            born = birth_date.like(self.born) if "_" in self.born else birth_date == self.born
        if not self.words:
            return [born]
        # A document of ledger format 1 has no birth date, and may be the one that is meant.
        narrowed = people.may_contain(tx, max(self.words, key=len)) & (born | birth_date.is_(None))
        return [
            sa.and_(narrowed, *(spelling.contains(word, autoescape=True) for word in self.words))
            for spelling in (name, sa.func.replace(name, " ", "", type_=name.type))
        ]

    def distances(self) -> list[sa.ColumnElement[int]]:
        """Return what sorts documents as :meth:`distance` sorts names."""
        if not self.words:
            return []
        spelt, name = " " + documents.c.search_name + " ", documents.c.name + ","
        # SQLite's LIKE ignores the case of ASCII letters only.
        families = {way(word) for word in self.typed for way in (str.title, str.upper)}
        first = [spelt.startswith(f" {word} ", autoescape=True) for word in self.words]
        steps = (
            sa.and_(*(spelt.contains(f" {word} ", autoescape=True) for word in self.words)),
            sa.and_(*(spelt.contains(f" {word}", autoescape=True) for word in self.words)),
            sa.or_(sa.false(), *(name.istartswith(f"{w},", autoescape=True) for w in families)),
            first[0],
            sa.or_(*first),
        )
        return [sa.case((step, 0), else_=1) for step in steps]

    def distance(self, family: str, spelling: str) -> tuple[bool, ...]:
        """Whole words come before their beginnings, and then the very family name typed."""
        spelt = f" {spelling} "
        first = [spelt.startswith(f" {word} ") for word in self.words]
        return (
            not all(f" {word} " in spelt for word in self.words),
            not all(f" {word}" in spelt for word in self.words),
            family.lower() not in map(str.lower, self.typed),
            not any(first[:1]),
            not any(first),
        )

    def names(self, spelling: str) -> bool:
        """Say whether each of the words is a whole word of this spelling, or a few joined."""
        parts = spelling.split()
        joined = ("".join(parts[at : at + n]) for at in range(len(parts)) for n in (1, 2, 3, 4))
        return set(self.words) <= set(joined)

    def fits(self, birth_date: str) -> bool:
        """Say whether a birth date is the one that was typed."""
        return bool(self.born and re.fullmatch(self.born.replace("_", "."), birth_date))


def read_term(text: str) -> Term:
    """Take names and a birth date, in any order, out of a text. Academic titles are left out."""
    text = _BORN.sub(" ", scanned_names(text) or text)
    text, born = _WITH_A_MONTHS_NAME.sub(_in_digits, text), None
    if found := next(filter(None, (pattern.search(text) for pattern in _DATES)), None):
        parts = found.groupdict()
        month, day = (parts.get(name, "__").upper().zfill(2) for name in ("month", "day"))
        born = f"{parts['year']:_>4}-{month}-{day}"
        text = f"{text[: found.start()]} {text[found.end() :]}"
    words = for_search(_TITLES.sub(" ", text)) or for_search(text)
    return Term(tuple(dict.fromkeys(words.split())), born, tuple(text.replace(",", " ").split()))


def _in_digits(found: re.Match[str]) -> str:
    from xpass._intake.dates import read_birth_date  # a look-up need not load the rules

    with suppress(InputError):
        return read_birth_date(found[0])
    return found[0]
