"""The one message catalogue, in German and English.

The key ``area.name`` is the table ``[name]`` in ``texts/area.toml``; an area is read when first
used. Every table has ``en`` and ``de``, with the same ``{placeholders}``. The text of a finding or
a case is a pair, ``["what is wrong", "what to do"]``, unless there is nothing to do. A finding's
table also has ``severity``, and ``source`` where a rule stands behind it.
"""

import locale
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any, Literal

Language = Literal["de", "en"]

_TEXTS = Path(__file__).with_name("texts")
_DATE_FORMAT = {"de": "%d.%m.%Y", "en": "%Y-%m-%d"}


@dataclass(frozen=True, slots=True)
class Words:
    """A text with its values filled in. A text that quotes it may take ``{name.problem}`` alone."""

    problem: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}" if self.remedy else self.problem


@dataclass(frozen=True, slots=True)
class Translated:
    """A value that is at hand in both languages."""

    de: str
    en: str


class Phrase:
    """A catalogue text with its values, which is put into words once the reader is known."""

    def __init__(self, key: str, /, **values: object) -> None:
        self.key = key
        self.values = values

    def words(self, language: Language) -> Words:
        """Fill in the values. Dates, lists and other phrases follow the language."""
        spelled = {name: _spell(value, language) for name, value in self.values.items()}
        wording = entry(self.key)[language]
        if isinstance(wording, str):
            return Words(wording.format_map(spelled))
        return Words(*(part.format_map(spelled).strip() for part in wording))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phrase) and (self.key, self.values) == (other.key, other.values)

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"Phrase({self.key!r})"


@cache
def entries(area: str) -> Mapping[str, Mapping[str, Any]]:
    """Return the tables of one area by name."""
    return tomllib.loads((_TEXTS / f"{area}.toml").read_text(encoding="utf-8"))


def entry(key: str) -> Mapping[str, Any]:
    """Return the table of one key."""
    area, name = key.split(".", 1)
    return entries(area)[name]


def text(key: str, language: Language, /, **values: object) -> str:
    """Return a whole text with its values filled in."""
    return str(Phrase(key, **values).words(language))


def _spell(value: object, language: Language) -> object:
    if isinstance(value, Phrase):
        return value.words(language)
    if isinstance(value, Translated):
        return value.de if language == "de" else value.en
    if isinstance(value, datetime):
        return value.strftime(f"{_DATE_FORMAT[language]} %H:%M")
    if isinstance(value, date):
        return value.strftime(_DATE_FORMAT[language])
    if isinstance(value, list | tuple):
        return ", ".join(str(_spell(item, language)) for item in value)
    return value


def locale_language() -> Language:
    """Return German under a German locale, else English."""
    for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if name := os.environ.get(variable):
            break
    else:
        name = locale.getlocale()[0] or ""  # Windows sets none of the variables
    return "de" if name.lower().startswith(("de", "german")) else "en"
