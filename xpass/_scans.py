"""Reading serials as they are typed or scanned. Every front door passes its raw text here."""

import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from xpass._report import Finding, InputError, finding
from xpass._tables import decode, excerpt
from xpass.records._identifiers import ALPHABET, check_digit

LONGEST = 1_000_000
"""The most characters in the texts of one call, and the most bytes in a scan list."""

_LENGTH = 10
_AUTHORITY = 4
_SIGN = f"[{ALPHABET}]"
_SERIAL = re.compile(f"{_SIGN}{{{_LENGTH}}}")
_ONE_SHORT = re.compile(f"(?=.*[0-9]){_SIGN}{{{_LENGTH - 1}}}")

# A scanner that is set to the US layout types ";" for "<" on a German keyboard, and swaps Y and Z.
_OTHER_LAYOUT = str.maketrans(";YZ", "<ZY")
# The first line of a machine-readable zone: the kind of document, the issuing state, and the names.
_NAME_LINE = "[A-Z][A-Z<;]D[<;]{2}(?P<names>[A-Z][A-Z<;]{0,38})"
_NAMES = re.compile(f"{_NAME_LINE}[<;]*+")
_ZONE = re.compile(
    rf"""(?:{_NAME_LINE}[<;\s]*+)?
    (?P<serial>[0-9A-Z]{{9}}\d)
    [A-Z<][A-Z<;]{{2}} [\dX<;]{{6}}\d [A-Z<;] \d{{7}}  # nationality, birth date, sex and expiry
    # The rest of the line, whole or cut short. Neither form has room for a serial that follows.
    (?: (?=[0-9A-Z]{{0,9}}[<;]) [0-9A-Z<;]{{13}}[<;][\d<;]\d | \d{{0,4}}[<;]++\d{{0,2}}(?!\d) )?""",
    re.VERBOSE,
)
_GAP = re.compile("[ \t\xa0\u2009\u202f-]+")
_BETWEEN = r'\s,;"\x00-\x1f\u200b\ufeff'
_WORD = re.compile(
    rf"""(?P<first_line>{_NAMES.pattern})
    | (?P<groups>{_SIGN}(?:(?>{_GAP.pattern})?{_SIGN}){{8,9}}) (?![^{_BETWEEN}])
    | [^{_BETWEEN}]+""",
    re.VERBOSE,
)


def read(texts: Iterable[str]) -> list[str]:
    """Return the serials in what was typed or scanned, in their order and with any repeats.

    Nothing is dropped. What is no serial keeps its place in the list, so that whoever looks it up
    finds no document, and names it. :func:`faults` may then say why.
    """
    given = [*texts]
    text = " ".join(given)  # A shell makes several arguments of a serial that is typed in groups.
    _refuse_long(len(text))
    text, start, found = text.upper(), 0, list[str]()
    for zone in _ZONE.finditer(text):
        found += [*_words(text[start : zone.start()]), _serial_of(zone)]
        start = zone.end()
    found += _words(text[start:])
    return [*map(excerpt, found or given[:1])]


def text_of(scan_list: BinaryIO) -> str:
    """Return the text of a scan list, which may have any encoding that a table may have."""
    data = scan_list.read(LONGEST + 1)
    _refuse_long(len(data))
    return decode(data).text


def faults(words: Iterable[str]) -> list[Finding]:
    """Say why words are no serials, where their form shows that. Each cause is named once."""
    by_cause: dict[str, list[str]] = {}
    for word in words:
        if _ONE_SHORT.fullmatch(word):
            by_cause.setdefault("scan.no-check-digit", []).append(word)
        elif not _is_serial(word) and _is_serial(word.translate(_OTHER_LAYOUT)):
            by_cause.setdefault("scan.keyboard-layout", []).append(word)
        elif _NAMES.match(word):
            by_cause.setdefault("scan.first-line", []).append(word)
    return [finding(code, serials=named) for code, named in by_cause.items()]


def not_in_ledger(word: str) -> Finding:
    """Return the error for a word that is the serial of no document."""
    return next(iter(faults([word])), None) or finding("ledger.unknown-serial", serial=word)


def scanned_serial(text: str) -> str:
    """Return the one serial that a text is, even without its check digit, or else the text."""
    match [*{*read([text])}] if len(text) <= LONGEST else []:
        case [word] if _is_serial(word) or _ONE_SHORT.fullmatch(word):
            return word
    return text.strip().upper()


def scanned_names(text: str) -> str | None:
    """Return the names in the first line of a machine-readable zone, if the text is one."""
    line = _NAMES.fullmatch(_in_own_layout(text.strip().upper()))
    return line["names"] if line else None


def _refuse_long(length: int) -> None:
    if length > LONGEST:
        raise InputError(finding("scan.too-long", limit=LONGEST))


def _is_serial(word: str) -> bool:
    return bool(_SERIAL.fullmatch(word)) and word[-1] == check_digit(word[:-1])


def _in_own_layout(zone: str) -> str:
    return zone.translate(_OTHER_LAYOUT) if ";;" in zone and "<" not in zone else zone


def _serial_of(zone: re.Match[str]) -> str:
    """Some keyboards have the ";" of a German one, but not its Y and Z. The check digit tells."""
    start = zone.start("serial") - zone.start()
    mended = _in_own_layout(zone[0])[start : start + _LENGTH]
    return mended if _is_serial(mended) else zone["serial"]


def _words(text: str) -> Iterator[str]:
    for word in _WORD.finditer(text):
        if word["first_line"]:
            yield _in_own_layout(word[0])
        elif word["groups"]:
            yield _GAP.sub("", word[0])
        else:
            yield from _apart(word[0])


def _apart(word: str) -> Iterator[str]:
    """Part serials that have run together, but only where the next one is seen to start.

    One wrong number in ten has a fitting check digit. So the first ten characters of a word that
    has lost or gained one must not be taken for a serial.
    """
    start = 0
    for end in range(_LENGTH, len(word), _LENGTH):
        following = word[end : end + _LENGTH]
        if not (_is_serial(following) or following.startswith(word[:_AUTHORITY])):
            break
        yield word[start:end]
        start = end
    yield word[start:]
