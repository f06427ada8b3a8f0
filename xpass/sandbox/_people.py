"""Invented people with applications that pass every rule, drawn images and quality data."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import cache
from importlib.resources import files
from itertools import cycle
from random import Random
from typing import Any

from xpass import _days
from xpass.records import (
    Application,
    Component,
    Equipment,
    Image,
    ImageFormat,
    Product,
    QualityInfo,
    Rating,
    Remark,
    Score,
    Sex,
    serial_number,
)
from xpass.records._identifiers import is_authority
from xpass.sandbox import _names

_GIVEN = (*_names.FEMALE_NAMES, *_names.MALE_NAMES)
_FULL_NAMES = len(_names.STEMS) * len(_names.ENDINGS) * len(_GIVEN)
_STRIDE = 48_611  # a prime, so steps of this size reach every full name once
_SERIALS = 100_000
# Birthdays are handed out in turn, so that a birth name makes nobody another's possible double.
_YOUNGEST, _BIRTHDAYS = 19 * 366, 65 * 365
_WITH_ESTATES = 2_000  # with more, two who share an estate could have birthdays a slip apart
_OFFICIAL = (Product.DIPLOMATIC_PASSPORT, Product.SERVICE_PASSPORT)
_BLANK = b"#" * 24  # in a comment of each sample; see scripts/make_sample_images.py
_RIGHT_INDEX, _LEFT_INDEX = 2, 7
_PRINT_CRITERIA = ("2.1", "2.2", "2.3", "3.1", "3.2", "3.3")
_PHOTO_CRITERIA = ("1.1", "5.4", "6.3", "6.4", "6.7")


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
    two serials share a name, even over several calls. Among 20,000 serials in a row, hardly ever
    does one seem to be another's double.
    """
    if not is_authority(authority):
        raise ValueError("an authority code has four characters of the serial numbers' alphabet")
    if not products or min(count, first_serial) < 0 or first_serial + count > _SERIALS:
        raise ValueError("invent needs a product, and running numbers from 0 to 99999")
    day = today or _days.now().date()
    turns = zip(range(first_serial, first_serial + count), cycle(map(Product, products)))
    return (_application(authority, running, product, day, seed) for running, product in turns)


def _application(
    authority: str, running: int, product: Product, today: date, seed: int
) -> Application:
    serial = serial_number(authority, running)
    person = f"{seed}/{serial}"
    chance = Random(person)  # noqa: S311 - nothing secret
    applied_on = today - timedelta(days=chance.randrange(5))
    turn = running + seed * 7_919
    born: date | str = today - timedelta(days=_YOUNGEST + turn * _STRIDE % _BIRTHDAYS)
    # A year alone agrees with every day in it, so whoever has no more is older than all others.
    year = today.year - 87 - chance.randrange(66 * 365) % 10
    if undated := chance.random() < 0.02:
        born = f"{year}-XX-XX"
    return Application(
        product=product,
        serial=serial,
        applied_on=applied_on,
        birth_date=born,
        birthplace=chance.choice(_names.BIRTHPLACES),
        height=chance.randrange(150, 200),
        eye_colour=chance.choice(_names.EYE_COLOURS),
        quality=_quality(chance, datetime.combine(applied_on, time())),
        **_name(
            chance, turn * _STRIDE % _FULL_NAMES, plain=undated, estate=running < _WITH_ESTATES
        ),
        **_entries(chance, product, running),
        **_images(person, jpeg_photo=running % 10 == 0),
    )


def _name(chance: Random, index: int, *, plain: bool, estate: bool) -> dict[str, Any]:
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
    if plain:
        return fields | {"given_names": given}
    another = _family_name(family_index + chance.randrange(1, 1000))
    match chance.randrange(12):
        case 0 | 1:
            fields["birth_name"] = another
        case 2:
            fields["family_name"] = f"{family}-{another}"
        case 3 if estate:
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


def _images(person: str, *, jpeg_photo: bool) -> dict[str, Any]:
    """Return the four images of an application. They look alike, but their bytes are its own."""
    own = hashlib.sha256(person.encode()).hexdigest()[: len(_BLANK)].encode()

    def own_image(name: str, kind: ImageFormat) -> Image:
        before, after = _sample(name)
        return Image(data=b"".join((before, own, after)), format=kind)

    return {
        "photo": own_image("portrait.jpg", ImageFormat.JPEG)
        if jpeg_photo
        else own_image("portrait.jp2", ImageFormat.JPEG_2000),
        "signature": own_image("signature.jpg", ImageFormat.JPEG),
        "left_print": own_image("left.dg3", ImageFormat.CBEFF_WSQ),
        "right_print": own_image("right.dg3", ImageFormat.CBEFF_WSQ),
    }


@cache
def _sample(name: str) -> list[bytes]:
    return files("xpass.sandbox").joinpath("samples", name).read_bytes().split(_BLANK)


def _quality(chance: Random, measured_at: datetime) -> tuple[QualityInfo, ...]:
    """Return passing ratings of both prints and of the photo."""
    prints = tuple(_rating(chance, _PRINT_CRITERIA, f) for f in (_RIGHT_INDEX, _LEFT_INDEX))
    photo = (_rating(chance, _PHOTO_CRITERIA, None),)
    return tuple(
        info.model_copy(update={"ratings": ratings, "measured_at": measured_at})
        for info, ratings in zip(_capture_software(), (prints, photo), strict=True)
    )


def _rating(chance: Random, criteria: tuple[str, ...], finger: int | None) -> Rating:
    scores = tuple(_score(criterion, chance.randrange(50, 100)) for criterion in criteria)
    return Rating(passed=True, finger=finger, scores=scores)


@cache
def _score(criterion: str, value: int) -> Score:
    return Score(id=criterion, value=value, minimum=0, maximum=100, tolerated_minimum=40)


@cache
def _capture_software() -> tuple[QualityInfo, QualityInfo]:
    def part(name: str) -> Component:
        return Component(name=f"Sandbox {name}", version="1.0")

    photo = QualityInfo(
        kind="PH",
        module="SandboxQS",
        version="1.0",
        target="4.00",
        ratings=(),
        measured_at=datetime.min,  # noqa: DTZ901 - replaced in each copy
        components=(part("rating"), part("compression")),
        equipment=Equipment(hardware=part("scanner"), software=part("capture")),
    )
    return photo.model_copy(update={"kind": "FP", "matcher": part("matcher")}), photo
