"""The desk's words: its own texts with their plurals, and the library's in the form's terms.

The library also writes for people who keep tables and type commands. On a page, a column's name
becomes the form's label, and what only an administrator can use moves under "Details".
"""

import re
from dataclasses import replace
from datetime import date, datetime

from flask import request

from xpass._desk.session import Sentence, Tone
from xpass._report import Finding, Language, Report, Severity, entries, locale_language, text
from xpass._report.findings import is_retired
from xpass.records import Product
from xpass.records._columns import COLUMNS
from xpass.results import Case, TrayApplication

_TONES: dict[Severity, Tone] = {
    Severity.ERROR: "error",
    Severity.QUESTION: "question",
    Severity.WARNING: "warning",
    Severity.NOTE: "note",
}
_COUNTS = ("anzahldokumente", "anzahlfehlerdokumente", "anzahlnachlieferungsdokumente")
# Two columns are left out, because their names are also ordinary words.
_NAMED = "|".join(sorted({*COLUMNS, *_COUNTS, "bestellnummer"} - {"information", "reklamiert"}))
# What stands in quotation marks is the user's own text, and stays as it is.
_QUOTED = "„[^“]*“|“[^”]*”"
_COLUMN = re.compile(rf"{_QUOTED}|(?<![\w./\\-])({_NAMED})(?![\w/\\-]|\.\w)")
_ASIDE = re.compile(r" \((?:[^()]|\([^()]*\))*?(?:U\+[0-9A-F]{4}|Errno |WinError )[^()]*\)")
_KEY_SUFFIX = re.compile(r"(?<=[0-9A-Z]{8})-[0-9a-f]{12}\b")  # what is left is the order number
_INVISIBLE = re.compile(r"U\+[0-9A-F]{4,6}")
_SENTENCE_END = re.compile(r"(?<=\.)(?<!Dr\.)(?<!\b\w\.) (?=[A-ZÄÖÜ`])|(?<=\d\.) (?=[A-ZÄÖÜ`])")
_FAULT_NUMBER = re.compile(r"(?:^|(?<=[(])|(?<=; ))\d{1,6}[:,] ")
_TECHNICAL = re.compile(r"`|\bxpass[ .]|(?<![\w-])--[a-z]|XPASS_|Errno |\[transport\]")
_ISO_DAY = re.compile(r"(\d{4})-(\d\d|XX)-(\d\d|XX)")


def language() -> Language:
    """Return the first of our languages that the browser asks for, or else the system's."""
    for tag, quality in request.accept_languages:
        primary = tag.lower().partition("-")[0]
        if quality and primary in ("de", "en"):
            return "de" if primary == "de" else "en"
    return locale_language()


def words(key: str, /, **values: object) -> str:
    """Return a text in the reader's language. A key without an area is one of the desk's.

    With ``count=1``, the text ``KEY-one`` is taken where there is one.
    """
    area, _, name = key.rpartition(".")
    area = area or "desk_words"
    if values.get("count") == 1 and f"{name}-one" in entries(area):
        name += "-one"
    return text(f"{area}.{name}", language(), **values)


def label(column: str) -> str:
    """Return what the form calls a column."""
    name = column.replace("_", "-")
    return words(f"desk_fields.{name}") if name in entries("desk_fields") else column


def product_name(product: Product) -> str:
    """Name a product without its code."""
    name = words(f"slip.product-{product.regular.lower()}")
    name = name[0].upper() + name[1:]
    return words("express", document=name) if product.express else name


def day(value: date | str) -> str:
    """Spell a day, which for a birth may hold XX. Text that is no ISO date stays as it is."""
    if isinstance(value, date):
        value = (value.astimezone().date() if isinstance(value, datetime) else value).isoformat()
    parts = _ISO_DAY.fullmatch(value)
    return ".".join(reversed(parts.groups())) if parts and language() == "de" else value


def moment(value: datetime) -> str:
    """Spell a day and its time."""
    return f"{day(value)}, {value.astimezone():%H:%M}"


def standing(application: TrayApplication) -> str:
    """Return the word for an application's standing, with an open question told from a warning."""
    asked = application.ready and Report(application.findings).questions
    return "question" if asked else application.standing.value


def of_finding(found: Finding, *, placed: bool = False) -> Sentence:
    """Word a finding for a clerk. ``placed`` puts its file, row and field before it."""
    original = found.message(language())
    reworded = found.code.replace(".", "-")
    if reworded in entries("desk_advice") and not is_retired(found):
        said = replace(found, code=f"desk_advice.{reworded}").message(language())
    else:
        said = original
    plain = _plain(said, "desk_advice.ask-administrator")
    details = "" if plain == original else f"{original} [{found.code}]"
    if placed and (place := _place(found)):
        plain = f"{place}: {plain}"
    return Sentence(_TONES[found.severity], plain, details)


def of_case(case: Case) -> Sentence:
    """Word a case. Where the library advises a command, the desk advises its own buttons."""
    original, advice = case.message(language()), entries("desk_advice")
    if f"whole-{case.kind}" in advice:
        plain = words(f"desk_advice.whole-{case.kind}")
    else:
        name = f"case-{case.kind}" if f"case-{case.kind}" in advice else "ask-administrator"
        said = original.replace(f" {case.application}", "") if case.application else original
        plain = producers_text(_plain(said, f"desk_advice.{name}"))
    return Sentence("warning", plain, "" if plain == original else f"{original} [{case.id}]")


def producers_text(reason: str) -> str:
    """Return what the producer wrote, without the numbers that it gives its faults."""
    return _FAULT_NUMBER.sub("", reason).replace(".)", ")")


def first_sentence(message: str) -> str:
    """Return the part of a message that says what is wrong."""
    return _SENTENCE_END.split(message, maxsplit=1)[0]


def _plain(message: str, instead: str) -> str:
    sentences = _SENTENCE_END.split(
        _KEY_SUFFIX.sub("", _ASIDE.sub("", message.replace(" (xinfos)", "")))
    )
    kept = [one for one in sentences if not _TECHNICAL.search(re.sub(_QUOTED, "", one))]
    if len(kept) < len(sentences):
        kept.append(words(instead))
    plain = _INVISIBLE.sub(words("invisible-sign"), " ".join(kept))
    return _COLUMN.sub(lambda m: words("quoted", text=label(m[1])) if m[1] else m[0], plain)


def _place(found: Finding) -> str:
    parts = (
        found.file and found.file.replace("\\", "/").rpartition("/")[2],
        found.row and words("report.row", row=found.row),
        found.field and label(found.field),
    )
    return ", ".join(part for part in parts if part)
