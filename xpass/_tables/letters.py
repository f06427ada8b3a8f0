"""Asks about the words of a file that is not Unicode, if another code page may have spelt them."""

import re
from dataclasses import replace
from itertools import islice

from xpass._report import finding
from xpass._tables.model import Row, Table, excerpt

_BEYOND_GERMAN = re.compile(r"[^\x00-\x7fäöüßÄÖÜ]")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
# Each of these is the same in the Central European, Turkish and Baltic code pages, or stands where
# the letter that they, DOS or the Macintosh have for its byte does not.
_TRUSTED = re.compile(
    r"""(?ix)
      [äöüßéóú]
    | (?<![aeiouyäöü])[áí] | (?<=[^aeiou][iu])á(?=n$|rez)   # García and Adrián, but not Weiá
    | (?<=[aeiou])[çëšž] | [çñ](?=[aeiou])                  # Zoë and Muñoz, but not Eglë or Kšln
    | (?-i: ^[ŠŽ](?=[aeiou]) | [’´–](?=[A-ZÄÖÜ]) | \xa0(?![a-z]) )   # O’Brien, but not Garc’a
    | (?<=m)[²³]$ | [°\xad]
    """
)
_QUOTED = re.compile(r"(?<!\w)[„»]([^„»“«]*)[“«](?!\w)")
# The case changes within a word, as in AndrŽ, or a letter is in UTF-8, as in Ä°pek.
_MISREAD = re.compile(r"[a-z][À-ÞŠŽ]|[à-ÿšž][A-Z]|Ä[^\x00-\x7f]")
_WORDS_SHOWN = 12


def ask_about_letters(table: Table) -> None:
    """Give a table that was read as Windows-1252 a question on each doubtful cell."""
    if words := _doubtful_words(" ".join(table.unknown)):  # A misread heading loses its column.
        asked = table.source.question("table.encoding-assumed", table.heading_row, words=words)
        table.findings.append(asked)
    table.rows = map(_with_questions, table.rows)


def _with_questions(row: Row) -> Row:
    questions = []
    for column, cell in row.cells.items():
        text = " ".join(map(str, cell)) if isinstance(cell, list) else cell
        if isinstance(text, str) and not text.isascii() and (words := _doubtful_words(text)):
            questions.append(finding("table.encoding-assumed", field=column, words=words))
    return replace(row, findings=(*row.findings, *questions)) if questions else row


def _doubtful_words(text: str) -> list[str]:
    if not _BEYOND_GERMAN.search(text):
        return []
    doubtful = filter(_is_doubtful, _WORD.findall(_QUOTED.sub(r"\1", text)))
    return [*map(excerpt, islice(doubtful, _WORDS_SHOWN))]


def _is_doubtful(word: str) -> bool:
    if word.isascii() or not any(map(str.isalpha, word)):
        return False
    return not _TRUSTED.sub("", word).isascii() or bool(_MISREAD.search(word))
