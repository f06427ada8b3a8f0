"""The capture software's quality data: the ``xinfos`` tree of table 6."""

from datetime import datetime
from typing import Literal

from xpass.records._base import Record


class Component(Record):
    """``komp``, ``matcher``, or ``hw`` and ``sw`` of ``hstinfo``, which alone have ``aux``."""

    name: str
    version: str | None = None
    aux: str | None = None


class Equipment(Record):
    """``hstinfo``: what captured the image."""

    hardware: Component
    software: Component


class LegacyEquipment(Record):
    """``hst``: the obsolete form of :class:`Equipment`."""

    hardware: str | None = None
    software: str | None = None


class Score(Record):
    """``qs``: one measured value. ``None`` is a nil value or an undefined bound."""

    id: str
    value: float | None
    minimum: float | None = None
    maximum: float | None = None
    tolerated_minimum: float | None = None
    tolerated_maximum: float | None = None


class Rating(Record):
    """``xinfo/bild``: the result for one image. ``finger`` is ``fc``, and 0 a missing print."""

    passed: bool
    finger: int | None = None
    scores: tuple[Score, ...] = ()


class QualityInfo(Record):
    """``xinfo``: the ratings of the photo (``PH``) or of the fingerprints (``FP``)."""

    kind: Literal["PH", "FP"]
    module: str
    version: str
    target: str
    ratings: tuple[Rating, ...]
    measured_at: datetime
    components: tuple[Component, ...] = ()
    matcher: Component | None = None
    note: str | None = None
    equipment: Equipment | LegacyEquipment | None = None
