"""Reads cells that hold one of a few values, as a code or in everyday words."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from enum import StrEnum
from typing import Generic, TypeVar

from xpass._intake.values import plain, read_text, read_words, unreadable
from xpass.records import Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import fold

_Code = TypeVar("_Code", bound=StrEnum)

_LONGEST_CHOICE = 100
_PRODUCT_NAMES = {
    Product.PASSPORT: "Reisepass, Reisepass 32 Seiten",
    Product.PASSPORT_48_PAGES: "Reisepass 48 Seiten",
    Product.DIPLOMATIC_PASSPORT: "Diplomatenpass",
    Product.SERVICE_PASSPORT: "Dienstpass",
    Product.REFUGEE_DOCUMENT: "Reiseausweis für Flüchtlinge",
    Product.STATELESS_DOCUMENT: "Reiseausweis für Staatenlose",
    Product.FOREIGNER_DOCUMENT: "Reiseausweis für Ausländer",
}
_ZERO_DECIMALS = re.compile(r"(?<=[0-9])[.,]0+$")
_NEITHER_SEX = frozenset(
    map(fold, ("x", "d", "divers", "diverse", "inter", "ohne Angabe", "keine Angabe", "unbestimmt"))
)
_YES_OR_NO = {
    **dict.fromkeys(("ja", "j", "yes", "y", "wahr", "true", "x", "1"), True),
    **dict.fromkeys(("nein", "n", "no", "falsch", "false", "0"), False),
}


class _Choice(Generic[_Code]):
    """The values of a code list, by value, by English name and by the given everyday words."""

    def __init__(self, codes: type[_Code], words: Mapping[_Code, str]) -> None:
        self._codes = {code.value: code for code in codes}
        self._spellings = {
            fold(spelling): code
            for code in codes
            for spelling in (code.value, code.name, *words.get(code, code.value).split(","))
        }

    def __call__(self, cell: object) -> _Code:
        text = plain(cell)
        if (code := self._codes.get(text)) is not None:
            return code
        key = _ZERO_DECIMALS.sub("", text[:_LONGEST_CHOICE])
        if not any(map(str.isalpha, key)):  # 3,14 is not the product 314
            code, near = self._codes.get(key), []
        else:
            code = self._spellings.get(fold(key))
            near = [] if code else get_close_matches(fold(key), self._spellings, 1, 0.75)
        if code is None:
            suggestion = self._spellings[near[0]].value if near else None
            raise unreadable("intake.choice", text, allowed=[*self._codes], suggestion=suggestion)
        return code


def _product_words(product: Product) -> str:
    names = _PRODUCT_NAMES.get(product.regular, product.value).split(",")
    if product.express:
        names = [form for name in names for form in (f"{name} Express", f"Express {name}")]
    return ",".join([*names, *(f"{product.value} {name}" for name in names)])


read_product = _Choice(Product, {product: _product_words(product) for product in Product})
read_reason = _Choice(
    Reason,
    {
        Reason.CHIP: "Chip defekt, Chipfehler, Chip nicht lesbar",
        Reason.DATA: "Datenfehler, Daten falsch, falsche Daten, Schreibfehler",
        Reason.MATERIAL: "Materialfehler, beschädigt",
        Reason.PHOTO: "Lichtbild, Foto, Passbild, Passfoto, Bildfehler",
        Reason.OTHER: "sonstige, anderes, andere",
    },
)
read_whereabouts = _Choice(
    Whereabouts,
    {
        Whereabouts.MISSING: "fehlt, verloren, lost",
        Whereabouts.SENT_BACK: "mitgeschickt, zurückgeschickt, zurückgesandt, beigefügt, returned",
        Whereabouts.DESTROYED: "vernichtet, Dokument vernichtet, von der Behörde vernichtet",
    },
)
_read_remark = _Choice(Remark, {})
_read_sex = _Choice(
    Sex, {Sex.FEMALE: "w, weiblich, weibl, Frau", Sex.MALE: "männlich, männl, Mann"}
)


def read_sex(cell: object) -> Sex:
    """Return ``F`` or ``M``; a third value is never turned into one of them."""
    if cell not in ("F", "M") and fold(plain(cell)) in _NEITHER_SEX:
        raise unreadable("intake.sex-not-expressible", cell)
    return _read_sex(cell)


def read_remarks(cell: object) -> tuple[Remark, ...]:
    """Return the standard sentences of a Reiseausweis."""
    return tuple(map(_read_remark, read_words(cell)))


def read_yes_or_no(cell: object) -> bool:
    """Return the truth of ``ja``, ``nein`` and their kin."""
    if isinstance(cell, bool):
        return cell
    answer = _YES_OR_NO.get(_ZERO_DECIMALS.sub("", plain(cell)[:_LONGEST_CHOICE]).lower())
    if answer is None:
        raise unreadable("intake.choice", cell, allowed=["ja", "nein"])
    return answer


def read_country(cell: object) -> str:
    """Return a country code in capitals. Whether it exists is for the rules to say."""
    code = _capitals(read_text(cell).strip())
    return "D" if code in ("DEUTSCH", "DEUTSCHLAND") else code


def read_countries(cell: object) -> tuple[str, ...]:
    """Return a list of country codes."""
    return tuple(map(read_country, read_words(cell)))


def _capitals(code: str) -> str:
    return code.upper() if code.isascii() else code
