"""Drawn images and made-up quality data for one invented person."""

import hashlib
from datetime import datetime
from functools import cache
from importlib.resources import files
from random import Random
from typing import Any

from xpass.records import Component, Equipment, Image, ImageFormat, QualityInfo, Rating, Score

_BLANK = b"#" * 24  # in a comment of each sample; see scripts/make_sample_images.py
_RIGHT_INDEX, _LEFT_INDEX = 2, 7
_PRINT_CRITERIA = ("2.1", "2.2", "2.3", "3.1", "3.2", "3.3")
_PHOTO_CRITERIA = ("1.1", "5.4", "6.3", "6.4", "6.7")


def images(person: str, *, jpeg_photo: bool) -> dict[str, Any]:
    """Return the four images of an application. They look alike, but their bytes are its own."""
    mark = hashlib.sha256(person.encode()).hexdigest()[: len(_BLANK)].encode()

    def marked(name: str, kind: ImageFormat) -> Image:
        before, after = _sample(name)
        return Image(data=b"".join((before, mark, after)), format=kind)

    return {
        "photo": marked("portrait.jpg", ImageFormat.JPEG)
        if jpeg_photo
        else marked("portrait.jp2", ImageFormat.JPEG_2000),
        "signature": marked("signature.jpg", ImageFormat.JPEG),
        "left_print": marked("left.dg3", ImageFormat.CBEFF_WSQ),
        "right_print": marked("right.dg3", ImageFormat.CBEFF_WSQ),
    }


@cache
def _sample(name: str) -> list[bytes]:
    return files("xpass.sandbox").joinpath("samples", name).read_bytes().split(_BLANK)


def quality(chance: Random, measured_at: datetime) -> tuple[QualityInfo, ...]:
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
