"""The one message catalogue, in German and English.

The key ``area.name`` is the table ``[name]`` in ``texts/area.toml``; an area is read when first
used. Every table has ``en`` and ``de``, with the same ``{placeholders}``. A finding's table also
has ``severity``, and ``source`` where a rule stands behind it; its first sentence says what is
wrong and the rest what to do.
"""

import locale
import os
import tomllib
from collections.abc import Mapping
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Literal

Language = Literal["de", "en"]

_TEXTS = Path(__file__).with_name("texts")
_DATE_FORMAT = {"de": "%d.%m.%Y", "en": "%Y-%m-%d"}


class Phrase:
    """A catalogue text used as a value in another, so that it follows the reader's language."""

    def __init__(self, key: str, /, **values: object) -> None:
        self.key = key
        self.values = values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phrase) and (self.key, self.values) == (other.key, other.values)

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"Phrase({self.key!r})"


@cache
def entries(area: str) -> Mapping[str, Mapping[str, str]]:
    """Return the tables of one area by name."""
    return tomllib.loads((_TEXTS / f"{area}.toml").read_text(encoding="utf-8"))


def entry(key: str) -> Mapping[str, str]:
    """Return the table of one key."""
    area, name = key.split(".", 1)
    return entries(area)[name]


def text(key: str, language: Language, /, **values: object) -> str:
    """Return a text with its values filled in. Dates, lists and phrases follow the language."""
    spelled = {name: _spell(value, language) for name, value in values.items()}
    return entry(key)[language].format_map(spelled)


def _spell(value: object, language: Language) -> object:
    if isinstance(value, Phrase):
        return text(value.key, language, **value.values)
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
