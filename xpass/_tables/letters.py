"""Asks about the words of a file that is not Unicode, if another code page may have spelt them."""

import re
from dataclasses import replace

from xpass._report import finding
from xpass._tables.model import Row, excerpt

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
_CASE_CHANGES = re.compile(r"[a-z][À-ÞŠŽ]|[à-ÿšž][A-Z]")  # as in AndrŽ
_WORDS_SHOWN = 12


def ask_about_letters(row: Row) -> Row:
    """Return a row that was read as Windows-1252, with a question on each doubtful cell."""
    questions = []
    for column, cell in row.cells.items():
        text = " ".join(map(str, cell)) if isinstance(cell, list) else cell
        if not isinstance(text, str) or text.isascii() or not _BEYOND_GERMAN.search(text):
            continue
        if words := [
            word for word in _WORD.findall(_QUOTED.sub(r"\1", text)) if _is_doubtful(word)
        ]:
            shown = [*map(excerpt, words[:_WORDS_SHOWN])]
            questions.append(finding("table.encoding-assumed", field=column, words=shown))
    return replace(row, findings=(*row.findings, *questions)) if questions else row


def _is_doubtful(word: str) -> bool:
    if word.isascii() or not any(map(str.isalpha, word)):
        return False
    return not _TRUSTED.sub("", word).isascii() or bool(_CASE_CHANGES.search(word))
