"""``xinfos`` (table 6): in an order, and as the file that the capture software leaves."""

import math
import re
from contextlib import suppress
from functools import lru_cache
from operator import attrgetter
from typing import Any, Literal

from xpass._parser import Element
from xpass._report import InputError, finding
from xpass._wire.markup import attribute, attributes, branch, leaf, listing, unwritable
from xpass._wire.names import XSI
from xpass._wire.nodes import Document, Node
from xpass._wire.quality_patterns import LONGEST_PATTERN, Pattern, split_values
from xpass._wire.values import boolean, integer, moment, number, token
from xpass.records import Component, Equipment, LegacyEquipment, QualityInfo, Rating, Score

_MAX_BYTES = 2**20
_NIL = f"@{{{XSI}}}nil"
_BLANK = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:<\?xml[^>]*>\s*+)?")
_UNDEFINED = "u"
_BOUNDS = {"m": "minimum", "M": "maximum", "t": "tolerated_minimum", "T": "tolerated_maximum"}
_SCORE_FIELDS = attrgetter("value", "id", *_BOUNDS.values())
_MOST_PATTERNS = 128

_patterns: dict[tuple[bytes, ...], Pattern] = {}


def read_quality(data: bytes) -> tuple[QualityInfo, ...]:
    """Read a file of ``xinfos`` or of one ``xinfo``. What could not be sent on is refused.

    A file with no content, or with an element that has none, gives nothing.
    """
    if len(data) > LONGEST_PATTERN:
        return _parse(data)
    markup, values = split_values(data)
    if (pattern := _patterns.get(markup)) is not None:
        with suppress(ValueError):  # the parser then says which value is unreadable
            return pattern.filled(values)
    quality = _parse(data)
    if (pattern := Pattern.of(markup, values, quality)) is not None:
        if len(_patterns) >= _MOST_PATTERNS:
            _patterns.clear()
        _patterns[markup] = pattern
    return quality


def _parse(data: bytes) -> tuple[QualityInfo, ...]:
    if len(data) <= _MAX_BYTES and _BLANK.fullmatch(data):
        return ()
    document = Document(data, bare=True, max_bytes=_MAX_BYTES)
    if document.name not in ("xinfos", "xinfo"):
        raise InputError(finding("wire.wrong-root", found=document.name, expected="xinfos"))
    root = document.root
    if root.is_empty():
        return ()
    quality = read_xinfos(root) if document.name == "xinfos" else (_read_info(root),)
    document.require_all_read()
    return quality


def write_quality(quality: tuple[QualityInfo, ...]) -> bytes:
    """Return quality data as such a file."""
    return write_xinfos(quality).encode()


def quality_size(quality: tuple[QualityInfo, ...]) -> int:
    """Return the bytes that quality data take in an order; 0 if they cannot be written at all."""
    try:
        return len(write_quality(quality))
    except InputError:
        return 0


def write_xinfos(quality: tuple[QualityInfo, ...]) -> str:
    """Return ``xinfos``, or nothing if there are none."""
    try:
        return listing("xinfos", map(_write_info, quality))
    except InputError as error:
        raise InputError(*(found.replace(field="xinfos") for found in error.report)) from None


def _write_info(info: QualityInfo) -> str:
    parts = [
        _write_component("komp", part.name, part.version, part.aux) for part in info.components
    ]
    if part := info.matcher:
        parts.append(_write_component("matcher", part.name, part.version, part.aux))
    parts += map(_write_rating, info.ratings)
    parts += (
        leaf("zeit", info.measured_at),
        leaf("notiz", info.note),
        _write_equipment(info.equipment),
    )
    start = _write_start(info.kind, info.module, info.version, info.target)
    return f"{start}{''.join(parts)}</xinfo>"


@lru_cache(maxsize=64)
def _write_start(kind: str, module: str, version: str, target: str) -> str:
    return f"<xinfo{attributes(typ=kind, modul=module, version=version, soll=target)}>"


@lru_cache(maxsize=1024)  # an office's capture software is the same in every application
def _write_component(tag: str, name: str, version: str | None, aux: str | None) -> str:
    if aux is not None:
        raise unwritable("wire.no-place", "xinfos", what=f"{tag}/aux")
    return branch(tag, attributes=attributes(name=name, version=version))


def _write_rating(rating: Rating) -> str:
    result = attribute("fc", rating.finger) + attribute("gesamt", rating.passed)
    scores = [_write_score(*_SCORE_FIELDS(score)) for score in rating.scores]
    return f"<bild{result}>{''.join(scores)}</bild>"


@lru_cache(maxsize=4096)  # scores are mostly small whole numbers
def _write_score(value: float | None, name: str, *bounds: float | None) -> str:
    criterion = _write_criterion(name, *bounds)
    if value is None:
        return f'<qs xmlns:xsi="{XSI}"{criterion} xsi:nil="true"></qs>'
    return f"<qs{criterion}>{_write_number(value)}</qs>"


@lru_cache(maxsize=1024)
def _write_criterion(name: str, *bounds: float | None) -> str:
    spelt = (_UNDEFINED if bound is None else _write_number(bound) for bound in bounds)
    return attributes(id=name, **dict(zip(_BOUNDS, spelt, strict=True)))


def _write_number(value: float) -> str:
    if math.isfinite(value):
        return repr(value + 0.0).removesuffix(".0")  # the sum turns -0 into 0
    return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"


def _write_equipment(equipment: Equipment | LegacyEquipment | None) -> str:
    if equipment is None:
        return ""
    if isinstance(equipment, LegacyEquipment):
        return branch("hst", attributes=attributes(hw=equipment.hardware, sw=equipment.software))
    hardware, software = equipment.hardware, equipment.software
    return branch(
        "hstinfo",
        _write_part("hw", hardware.name, hardware.version, hardware.aux),
        _write_part("sw", software.name, software.version, software.aux),
    )


@lru_cache(maxsize=64)
def _write_part(tag: str, name: str, version: str | None, aux: str | None) -> str:
    return branch(tag, leaf("name", name), leaf("version", version), leaf("aux", aux))


def read_xinfos(xinfos: Node) -> tuple[QualityInfo, ...]:
    """Read the ``xinfos`` element."""
    return tuple(map(_read_info, xinfos.many("xinfo")))


def _read_info(info: Node) -> QualityInfo:
    matcher = info.recurring("matcher", _read_component, most=1)
    equipment: tuple[Equipment | LegacyEquipment, ...] = info.recurring("hst", _read_legacy)
    equipment += info.recurring("hstinfo", _read_equipment)
    if len(equipment) > 1:
        raise info.error("wire.either", names=("hst", "hstinfo"))
    return QualityInfo(
        kind=info.get("@typ", _kind),
        module=info.get("@modul", str),
        version=info.get("@version", str),
        target=info.get("@soll", str),
        components=info.recurring("komp", _read_component),
        matcher=matcher[0] if matcher else None,
        ratings=tuple(map(_read_rating, info.some("bild", most=2))),
        measured_at=info.get("zeit", moment),
        note=info.find("notiz", str),
        equipment=equipment[0] if equipment else None,
    )


def _read_component(part: Node) -> Component:
    return Component(name=part.get("@name", str), version=part.find("@version", str))


def _read_rating(rating: Node) -> Rating:
    finger = rating.find("@fc", integer)
    scores = rating.quickly("qs", _usual_score, _read_score)
    if finger == 0 and scores == (Score(id="", value=None),):
        scores = ()  # the filler that older schemas forced under a missing print
    return Rating(passed=rating.get("@gesamt", boolean), finger=finger, scores=scores)


def _read_score(score: Node) -> Score:
    return Score(
        id=score.get("@id", str),
        value=None if score.find(_NIL, boolean) else score.value(number),
        **{field: score.get(f"@{name}", _bound) for name, field in _BOUNDS.items()},
    )


def _usual_score(element: Element) -> Score | None:
    """Read a number with just its five attributes, as most elements of a file are."""
    try:
        return None if len(element) else _score(number(element.text or ""), *element.items())
    except (KeyError, ValueError):
        return None


@lru_cache(maxsize=2048)  # scores are mostly small whole numbers
def _score(value: float, *attributes: tuple[str, str]) -> Score:
    return Score(value=value, **_criterion(*attributes))


@lru_cache(maxsize=256)
def _criterion(*attributes: tuple[str, str]) -> dict[str, Any]:
    given = dict(attributes)
    fields = {field: _bound(given.pop(name)) for name, field in _BOUNDS.items()}
    if given.keys() != {"id"}:
        raise ValueError
    return {**given, **fields}


def _read_legacy(equipment: Node) -> LegacyEquipment:
    return LegacyEquipment(hardware=equipment.find("@hw", str), software=equipment.find("@sw", str))


def _read_equipment(equipment: Node) -> Equipment:
    hardware, software = (
        Component(
            name=part.get("name", str), version=part.get("version", str), aux=part.find("aux", str)
        )
        for part in (equipment.one("hw"), equipment.one("sw"))
    )
    return Equipment(hardware=hardware, software=software)


def _kind(text: str) -> Literal["PH", "FP"]:
    match token(text):
        case "PH" | "FP" as kind:
            return kind
    raise ValueError


def _bound(text: str) -> float | None:
    return None if token(text) == _UNDEFINED else number(text)
