"""Knows what programs and people write in place of a value, which must not be printed."""

import re

from xpass._report import Finding, InputError, finding
from xpass._tables import excerpt
from xpass.records._columns import TABLE, Kind, columns_of

# No name is spelt like these, in any letter case.
_MARKS = frozenset((
    "\\n", "\\\\n", "(null)", "<null>", "[null]", "{null}", "<nil>", "(none)", "<none>", "<na>",
    "n/a", "#n/a", "#nv", "undefined", "[object object]", "dbnull", "system.dbnull", "dbnull.value",
    "(leer)", "<leer>", "(blank)", "(empty)", '""', "''", "[]", "{}",
    "k.a.", "k. a.", "dto.", "desgl.", "s.o.", "s. o.", "false",
))  # fmt: skip
_OF_PROGRAMS = frozenset(("nan", "none", "nil", "NaT", "true", "dito"))
_OF_PROGRAMS_EVEN_AMONG_WORDS = re.compile(r"(?<![\w'’-])(null|undefined|NaN)(?![\w'’-])")
# A register that writes capitals spells the names Null, Nan, Nil and Wahr like these.
_LIKE_NAMES = frozenset(("NAN", "NA", "NIL", "NONE", "None", "NULL", "WAHR", "FALSCH", "TRUE"))
_LIKE_NAMES_EVEN_AMONG_WORDS = re.compile(r"(?<![\w'’-])NULL(?![\w'’-])")
_PROGRAM_TEXT = re.compile(r"""=[^=]|\[['"].*['"]\]$|b'.*'$|[$]\{|\{\{|.*_x00[0-9A-F]{2}_""")
_OF_PEOPLE = frozenset((
    "-", "--", "–", "—", "./.", "0", "kein", "keine", "keiner", "ohne", "nein", "entfällt", "n.a.",
    "Keine", "Keiner", "Entfällt",
))  # fmt: skip

OWN_NAMES = ("familienname", "vorname")
_KEYS = frozenset(columns_of(Kind.KEY))
_PRINTED = frozenset(columns_of(Kind.LINE, Kind.LINES))
_OPTIONAL = frozenset(column for column in _PRINTED if not TABLE[column].required)
_NO_NAMES = _KEYS | {"titel", "augenfarbe"}
_ANY_CASE = frozenset(word.lower() for word in _LIKE_NAMES)


def refuse_stand_in(column: str, value: object) -> None:
    """Raise ``InputError`` if a printed text or a key only stands in for a value."""
    if column not in _PRINTED and column not in _KEYS:
        return
    text = _joined(value)
    lower = text.lower()
    if (
        lower in _MARKS
        or text in _OF_PROGRAMS
        or (column in _NO_NAMES and lower in _ANY_CASE)
        or (text in _OF_PEOPLE and (column in _OPTIONAL or (column in _KEYS and text != "0")))
        or (column in _PRINTED and _OF_PROGRAMS_EVEN_AMONG_WORDS.search(text))
        or (column in _PRINTED and column not in OWN_NAMES and _is_like_a_name(text))
    ):
        raise InputError(finding("intake.word-for-nothing", value=excerpt(text)))
    if column in _PRINTED and _PROGRAM_TEXT.match(text):
        raise InputError(finding("intake.program-text", value=excerpt(text)))


def doubts_about_name(column: str, value: object) -> list[Finding]:
    """Ask about a family or given name that may be right, or may stand for an empty value."""
    if not _is_like_a_name(text := _joined(value)):
        return []
    return [finding("intake.name-or-nothing", field=column, value=excerpt(text))]


def _is_like_a_name(text: str) -> bool:
    return text in _LIKE_NAMES or bool("NULL" in text and _LIKE_NAMES_EVEN_AMONG_WORDS.search(text))


def _joined(value: object) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value)).strip()
    return value.strip() if isinstance(value, str) else ""
