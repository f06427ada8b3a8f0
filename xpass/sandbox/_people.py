"""Invented people with applications that pass every rule."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import cycle
from random import Random
from typing import Any

from xpass.records import Application, Product, Remark, Sex, serial_number
from xpass.records._identifiers import is_authority
from xpass.sandbox import _biometrics, _names

_GIVEN = (*_names.FEMALE_NAMES, *_names.MALE_NAMES)
_FULL_NAMES = len(_names.STEMS) * len(_names.ENDINGS) * len(_GIVEN)
_STRIDE = 48_611  # a prime, so steps of this size reach every full name once
_SERIALS = 100_000
_OFFICIAL = (Product.DIPLOMATIC_PASSPORT, Product.SERVICE_PASSPORT)


def invent(
    count: int,
    *,
    authority: str = "0729",
    products: Sequence[Product] = (Product.PASSPORT,),
    first_serial: int = 1,
    today: date | None = None,
    seed: int = 0,
) -> Iterator[Application]:
    """Yield applications of invented adults, with images and ``xinfos``, free of findings.

    ``products`` take turns. A person follows from the seed and the serial's running number, so no
    two serials share a name, even over several calls.
    """
    if not is_authority(authority):
        raise ValueError("an authority code has four characters of the serial numbers' alphabet")
    if not products or min(count, first_serial) < 0 or first_serial + count > _SERIALS:
        raise ValueError("invent needs a product, and running numbers from 0 to 99999")
    day = today or datetime.now().astimezone().date()
    turns = zip(range(first_serial, first_serial + count), cycle(map(Product, products)))
    return (_application(authority, running, product, day, seed) for running, product in turns)


def _application(
    authority: str, running: int, product: Product, today: date, seed: int
) -> Application:
    serial = serial_number(authority, running)
    person = f"{seed}/{serial}"
    chance = Random(person)  # noqa: S311 - nothing secret
    applied_on = today - timedelta(days=chance.randrange(5))
    born = applied_on - timedelta(days=chance.randrange(19 * 365, 85 * 365))
    return Application(
        product=product,
        serial=serial,
        applied_on=applied_on,
        birth_date=f"{born.year}-XX-XX" if chance.random() < 0.02 else born,
        birthplace=chance.choice(_names.BIRTHPLACES),
        height=chance.randrange(150, 200),
        eye_colour=chance.choice(_names.EYE_COLOURS),
        quality=_biometrics.quality(chance, datetime.combine(applied_on, time())),
        **_name(chance, (running + seed * 7_919) * _STRIDE % _FULL_NAMES),
        **_entries(chance, product, running),
        **_biometrics.images(person, jpeg_photo=running % 10 == 0),
    )


def _name(chance: Random, index: int) -> dict[str, Any]:
    """Start with the full name that is this person's alone, and sometimes add to it."""
    family_index, given_index = divmod(index, len(_GIVEN))
    family, given = _family_name(family_index), _GIVEN[given_index]
    female = given_index < len(_names.FEMALE_NAMES)
    others = [n for n in (_names.FEMALE_NAMES if female else _names.MALE_NAMES) if n != given]
    fields: dict[str, Any] = {
        "sex": Sex.FEMALE if female else Sex.MALE,
        "given_names": " ".join((given, *chance.sample(others, chance.choice((0, 0, 1, 1, 2))))),
        "family_name": family,
    }
    another = _family_name(family_index + chance.randrange(1, 1000))
    match chance.randrange(12):
        case 0 | 1:
            fields["birth_name"] = another
        case 2:
            fields["family_name"] = f"{family}-{another}"
        case 3:
            fields["family_name"] = f"{family} {chance.choice(_names.ESTATES)}"
        case 4:
            fields["title"] = "Dr."
    return fields


def _family_name(index: int) -> str:
    ending, stem = divmod(index, len(_names.STEMS))
    return _names.STEMS[stem] + _names.ENDINGS[ending % len(_names.ENDINGS)]


def _entries(chance: Random, product: Product, running: int) -> dict[str, Any]:
    """Return what differs from one product to the next."""
    if product.regular in _OFFICIAL:
        service = (chance.choice(_names.POSTS), chance.choice(_names.JOB_TITLES))
        return {"service_info": service, "file_number": f"PA {running:05d}"}
    fields: dict[str, Any] = {"residence": chance.choice(_names.RESIDENCES)}
    country = chance.choice(_names.NATIONALITIES)
    match product.regular:
        case Product.REFUGEE_DOCUMENT:
            fields |= {"nationality": country, "countries": [country], "remarks": [Remark.REFUGEE]}
        case Product.STATELESS_DOCUMENT:
            fields |= {"nationality": "XXA", "remarks": [Remark.OWN_DECLARATION]}
        case Product.FOREIGNER_DOCUMENT:
            fields |= {
                "nationality": country,
                "valid_everywhere": True,
                "evidence": "Geburtsurkunde",
            }
    return fields
