"""The name and birth date that the ledger keeps of a person, and finding them however spelt."""

import re
import unicodedata
from dataclasses import dataclass

import sqlalchemy as sa

from xpass._intake.scans import scanned_names
from xpass._store.schema import documents
from xpass._store.transaction import Condition
from xpass.records import Application
from xpass.records._application import lines_of, rejoin

# These letters do not decompose into a plain letter and a mark.
_LETTERS = str.maketrans(
    dict(zip("ıłøđðħŧŋĸəʒ", "iloddhtnkez", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th"}
)
_WORD = re.compile(r'[^\s,.;:!?/<()"„“”‐-―-]+')
_APOSTROPHES = re.compile("['’‘`´ʼʻʾʿ]")
# Each pair is how one letter with a mark is typed without it: ä, å, ö, ü and đ.
_TYPED_FOR_ONE = re.compile("(?<=a)[ae]+|(?<=[ou])e+|(?<=d)j")
_TITLES = re.compile(
    r"\b(?:prof|dr)\b\.?(?:[ -]*(?:h\. ?c|e\. ?h|med|jur|phil|ing)\.)*", re.IGNORECASE
)
_BORN = re.compile(r"\bgeb\.(?: am\b)?", re.IGNORECASE)

_PART = r"\d{1,2}|XX"
_DATES = [
    re.compile(rf"(?<![\w.-]){pattern}(?![\w-])", re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"(?P<day>{_PART})[./] ?(?P<month>{_PART})[./] ?(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}})-(?P<month>{_PART})-(?P<day>{_PART})",
        r"(?P<day>[0-3]\d)(?P<month>[01]\d)(?P<year>(?:19|20)\d\d)",
        r"(?P<year>(?:19|20)\d\d)",
    )
]


def display_name(application: Application) -> str:
    """Return ``Family name, given names``."""
    family = rejoin(lines_of(application.family_name))
    given = rejoin(lines_of(application.given_names))
    return family if given == "---" else f"{family}, {given}"


def for_search(text: str) -> str:
    """Return a text's words without case, accents and punctuation, with one blank between them.

    A letter and its usual stand-ins come out the same: ``Müller`` and ``Mueller``, ``Sæther`` and
    ``Saether``, ``Đorđević`` and ``Djordjevic``.
    """
    letters = unicodedata.normalize("NFKD", _APOSTROPHES.sub("", text)).casefold()
    plain = "".join(sign for sign in letters if not unicodedata.combining(sign))
    return " ".join(_WORD.findall(_TYPED_FOR_ONE.sub("", plain.translate(_LETTERS))))


@dataclass(frozen=True, slots=True, repr=False)
class Term:
    """What a clerk typed to find a person: names, spelt for a search, and perhaps a birth date.

    In ``born``, ``_`` stands for each digit that was not given.
    """

    words: tuple[str, ...]
    born: str | None

    def readings(self) -> list[Condition]:
        """Return conditions on the documents, each to be used only if those before find none."""
        name, birth_date = documents.c.search_name, documents.c.birth_date
        if not self.words:
            return [birth_date.like(self.born) if self.born else sa.false()]
        # A document of ledger format 1 has no birth date, and may be the one that is meant.
        born = (birth_date.like(self.born) | birth_date.is_(None)) if self.born else sa.true()
        return [
            sa.and_(born, *(spelling.contains(word, autoescape=True) for word in self.words))
            for spelling in (name, sa.func.replace(name, " ", "", type_=name.type))
        ]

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
    text = scanned_names(text) or text
    born = None
    if found := next(filter(None, (pattern.search(text) for pattern in _DATES)), None):
        parts = found.groupdict()
        month, day = (parts.get(name, "__").upper().zfill(2) for name in ("month", "day"))
        born = f"{parts['year']:_>4}-{month}-{day}"
        text = _BORN.sub(" ", f"{text[: found.start()]} {text[found.end() :]}")
    words = for_search(_TITLES.sub(" ", text)) or for_search(text)
    return Term(tuple(dict.fromkeys(words.split())), born)
