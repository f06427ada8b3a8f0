"""What a survey asks for (DatML/SDF 1.0)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from xpass._report import Report
from xpass.statistics._header import Code
from xpass.statistics._period import Period
from xpass.statistics._values import ValueSpace

Required = Literal["yes", "no", "conditional"]


@dataclass(frozen=True, slots=True, kw_only=True)
class SurveyItem:
    """A variable, which has a value ``space``, or a group or output group, which has ``members``.

    A ``preset`` fills an empty value and, unless it is ``mutable``, allows no other. The standard
    has no language for conditions, so what is ``conditional`` counts as optional.
    """

    name: str
    required: Required = "yes"
    description: str = ""
    space: ValueSpace | None = None
    preset: str | None = None
    mutable: bool = False
    members: "Mapping[str, SurveyItem]" = field(default_factory=dict, hash=False)
    index_variable: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Survey:
    """A survey definition with its filters applied. ``report`` has the warnings from reading it.

    The variables of the ``report_groups`` stand once in a report; each of the ``record_types``
    is one kind of record.
    """

    id: Code
    name: str | None = None
    version: str | None = None
    reference_period: Period | None = None
    report_groups: tuple[SurveyItem, ...] = ()
    record_types: tuple[SurveyItem, ...]
    report: Report = field(default=Report(), compare=False)
