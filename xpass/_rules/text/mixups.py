"""Text that was written in one encoding and read in another, such as ``MÃ¼ller``."""

import re
import unicodedata

from xpass._rules.text.charset import LA8PASSPORT, PLAIN_SIGNS, is_invisible


def _byte_table(*encodings: str) -> dict[str, int]:
    """Map each character beyond ASCII to the byte that these encodings show as it."""
    shown = ((bytes([byte]).decode(name, "ignore"), byte) for name in encodings for byte in _HIGH)
    return {sign: byte for sign, byte in shown if sign}


_HIGH = range(0x80, 0x100)
_MISREADINGS = (_byte_table("latin-1", "cp1252"), _byte_table("mac-roman"), _byte_table("cp850"))
_BEYOND_ASCII = re.compile("[^\x00-\x7f]{2,}")
# What the ü, ä and ö of a DOS file look like in Windows-1252. Inside a word they are no quotes.
_DOS_UMLAUT = re.compile("(?<=[^\\W\\d_])[\x81„”](?=[a-zß])")
_DOS_UMLAUTS = {"\x81": "ü", "„": "ä", "”": "ö"}
_MOST_ROUNDS = 3


def unmixed(text: str) -> str:
    """Return the text as it was before a mix-up, or unchanged if it shows none."""
    for _ in range(_MOST_ROUNDS):
        text = _BEYOND_ASCII.sub(_unmixed_run, text)
    return _DOS_UMLAUT.sub(lambda found: _DOS_UMLAUTS[found.group()], text)


def _unmixed_run(found: re.Match[str]) -> str:
    run = found.group()
    # The other two misreadings turn real letters, and a no-break space, into letters as well.
    real = LA8PASSPORT.issuperset(run.replace("\xa0", " "))
    tables = _MISREADINGS[:1] if real else _MISREADINGS
    for table in tables:
        try:
            before = bytes(table[sign] for sign in run).decode("utf-8")
        except (KeyError, UnicodeDecodeError):
            continue
        if all(_is_likely(sign) for sign in before):
            return before
    return run


def _is_likely(sign: str) -> bool:
    """Say whether a name, or the previous round of a mix-up, is likely to have held this sign."""
    return (
        sign in LA8PASSPORT
        or sign in _MISREADINGS[0]
        or ord(sign) in PLAIN_SIGNS
        or unicodedata.decomposition(sign).startswith("00")  # a Latin letter with a mark
        or "\u1e00" <= sign <= "\u1eff"
        or "\u0300" <= sign <= "\u0308"
        or (is_invisible(sign) and sign >= "\u2000")
    )
