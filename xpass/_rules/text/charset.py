"""The characters that can be printed (LA8Passport, chapter 5), and those that XML can carry."""

import unicodedata

from xpass._parser import NOT_IN_XML
from xpass._report import Finding, Phrase, finding

_CODE_POINTS = """
    000A 0020-007D 00B0 00C0-00D6 00D8-00F6 00F8-0137 0139-017E 0187-0188 018F 01A0-01A1 01AF-01B0
    01B7 01C4-01D4 01DE-01DF 01E4-01EF 01F1-01F5 01FA-01FF 0212-0213 0218-021B 021E-021F 022A-0233
    0259 0292 1E10-1E11 1E20-1E21 1E24-1E27 1E30-1E31 1E44-1E45 1E60-1E63 1E80-1E85 1E8C-1E93
    1EA0-1EA1 1EAA-1EAB 1EBC-1EBD 1EC4-1EC5 1ECA-1ECF 1ED6-1ED7 1EE4-1EE5 1EF2-1EF3 1EF8-1EF9
"""

LA8PASSPORT = frozenset(
    chr(point)
    for span in _CODE_POINTS.split()
    for point in range(int(span[:4], 16), int(span[-4:], 16) + 1)
)
"""The 406 characters that can be printed on a document."""

PLAIN_SIGNS = {
    ord(sign): plain
    for plain, signs in {
        "'": "’‘‚‛ʼ´′＇",
        '"': "“”„‟″＂",
        "-": "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe58\ufe63\uff0d",
        " ": "\t\v\f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000"
        + "".join(map(chr, range(0x2000, 0x200B))),
    }.items()
    for sign in signs
}
"""Typographic signs and their plain forms. The letters ʻ, ʾ and ʿ are not among them."""

_INVISIBLE_SIGNS = frozenset(map(chr, (0x034F, *range(0xFE00, 0xFE10))))
_SIGNS_NAMED = 5


def is_invisible(sign: str) -> bool:
    """Say whether a sign only steers the display, as a soft hyphen or zero-width space does."""
    return unicodedata.category(sign) == "Cf" or sign in _INVISIBLE_SIGNS


def name_sign(sign: str) -> str:
    """Name a letter with its marks, so that it can be told from others that look the same."""
    points = " ".join(f"U+{ord(part):04X}" for part in sign)
    return f"{sign} ({points})" if sign.isprintable() else points


def name_places(places: list[tuple[int, str]]) -> list[Phrase]:
    """Name the first few signs with their positions, counted from 1."""
    named = [
        Phrase("character.at", sign=name_sign(sign), position=position)
        for position, sign in places[:_SIGNS_NAMED]
    ]
    if rest := places[_SIGNS_NAMED:]:
        named.append(Phrase("character.more", count=len(rest)))
    return named


def check_free_text(text: str | None, field: str, limit: int | None = None) -> list[Finding]:
    """Check an optional text against its length limit and the characters of XML 1.0."""
    if text is None:
        return []
    if limit is not None and len(text) > limit:
        return [finding("character.too-many", field=field, length=len(text), limit=limit)]
    if text.isprintable() or not (found := NOT_IN_XML.search(text)):
        return []
    signs = name_places([(found.start() + 1, found.group())])
    return [finding("character.not-in-xml", field=field, signs=signs)]
