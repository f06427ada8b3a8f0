"""Codes that an export wrote in place of letters, such as ``M&uuml;ller`` or ``M%C3%BCller``."""

import html
import re
from collections.abc import Callable

STARTS = "&%=\\_+"
"""Each code holds one of these signs."""

_HEX = "[0-9A-Fa-f]"
_MOST_ROUNDS = 5


def _entity(code: str) -> str:
    if (sign := html.unescape(code)) != code or not code.isupper():
        return sign
    # An export that writes names in capitals also spoils the entity.
    sign = html.unescape(code.lower())
    return sign if sign == "ß" else sign.upper()


def _from_bytes(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _hex_bytes(code: str) -> str:
    return _from_bytes(bytes.fromhex(re.sub(r"[%=]|\\[x']", "", code)))


def _octal_bytes(code: str) -> str:
    return _from_bytes(bytes(int(byte, 8) for byte in code.split("\\")[1:]))


def _code_point(code: str) -> str:
    return chr(int(code.rstrip("_>")[-4:], 16))


_READERS: dict[str, Callable[[str], str]] = {
    # A CSV loses the semicolon if that is its separator.
    r"&#[0-9]{1,7};?|&#[xX][0-9A-Fa-f]{1,6};?|&\w+;|&(?:[AOUaou]uml|szlig|amp\b)": _entity,
    rf"(?:\\[uU](?:0000)?|%u){_HEX}{{4}}|_x{_HEX}{{4}}_|<?U\+{_HEX}{{4}}>?": _code_point,
    rf"(?:%[2-9A-Fa-f]{_HEX}|\\x{_HEX}{{2}}|\\'[c-f][0-9a-f])+": _hex_bytes,
    # Quoted-printable. A file number may have other digits after an equals sign.
    r"=[C-F][0-9A-F](?:=[89A-F][0-9A-F])*|(?<=[^\W\d])=2[07](?=[^\W\d])": _hex_bytes,
    r"(?:\\[23][0-7]{2})+": _octal_bytes,
    r"""\\['"]""": lambda code: code[1],
}
_CODE = re.compile("|".join(f"({pattern})" for pattern in _READERS))
_BY_GROUP = dict(enumerate(_READERS.values(), 1))


def unescaped(text: str) -> str:
    """Return the text with each code as the sign it stands for, or unchanged if it has none."""
    for _ in range(_MOST_ROUNDS):
        before, text = text, _CODE.sub(_read, text)
        if text == before:
            break
    return text


def _read(found: re.Match[str]) -> str:
    return _BY_GROUP[found.lastindex or 1](found.group())
