"""The capture software's ``xinfos``, and their agreement with the prints sent (table 6)."""

from collections.abc import Iterator, Mapping

from xpass._rules.dates import Ages
from xpass._rules.header import check_time_zone
from xpass._rules.images import FINGERPRINT_AGE, HANDS
from xpass._rules.review import Review
from xpass._rules.text import check_free_text
from xpass.records import Component, Equipment, QualityInfo, Rating, Score

_COLUMN = "xinfos"
_ADVISED_BYTES = 10 * 1024
_MOST_RATINGS = 2
_FINGER_CODES = range(11)
_NO_FINGER = 0


def check_quality(review: Review, ages: Ages | None, fingers: Mapping[str, int | None]) -> None:
    """Check the ``xinfos``. ``fingers`` has each print that is sent, with its finger if known."""
    quality = review.application.quality
    prints_expected = not (ages and ages.least < FINGERPRINT_AGE)
    missing = [hand for hand in HANDS if hand not in fingers and review.knows(hand)]
    if not review.knows(_COLUMN):
        return
    if not quality:
        if ages and prints_expected:
            for hand in missing:
                review.add("image.no-print", hand)
        if fingers or (ages and prints_expected):
            review.add("quality.missing", _COLUMN)
        return
    for info in quality:
        _check_info(review, info)
    if not any(info.kind == "PH" for info in quality):
        review.add("quality.photo-unrated", _COLUMN)
    rated = [rating.finger for info in quality if info.kind == "FP" for rating in info.ratings]
    _check_hands(review, rated, fingers)
    if _NO_FINGER in rated:
        quality = _without_dummy_scores(review, quality)
    if rated.count(_NO_FINGER) < len(missing):
        code = (
            "quality.missing-print-unmarked"
            if ages and prints_expected
            else "quality.child-prints-unmarked"
        )
        review.add(code, _COLUMN, hands=missing)
    elif _NO_FINGER in rated and len(fingers) == len(HANDS):
        review.add("quality.marked-but-sent", _COLUMN)
    measure = review.context.quality_size
    if measure and (size := measure(quality)) > _ADVISED_BYTES:
        review.add("quality.too-large", _COLUMN, size=size, limit=_ADVISED_BYTES)


def _check_hands(
    review: Review, rated: list[int | None], fingers: Mapping[str, int | None]
) -> None:
    for hand, codes in HANDS.items():
        own = sorted({code for code in rated if code is not None and code in codes})
        if not review.knows(hand):
            continue
        if hand not in fingers:
            if own:
                review.add("quality.print-not-sent", hand, fingers=own)
        elif not own:
            review.add("quality.print-unrated", _COLUMN, hand=hand)
        elif (finger := fingers[hand]) in codes and own != [finger]:
            review.add("quality.other-finger", hand, finger=finger, fingers=own)


def _check_info(review: Review, info: QualityInfo) -> None:
    if not 1 <= len(info.ratings) <= _MOST_RATINGS:
        review.add("quality.rating-count", _COLUMN, kind=info.kind, count=len(info.ratings))
    for rating in info.ratings:
        if rating.finger not in _FINGER_CODES and (info.kind == "FP" or rating.finger is not None):
            review.add("quality.finger-code", _COLUMN)
        elif not rating.scores and rating.finger != _NO_FINGER:
            review.add("quality.no-scores", _COLUMN, kind=info.kind)
    required = dict(_required_texts(info))
    if empty := [name for name, text in required.items() if not (text or "").strip()]:
        review.add("quality.incomplete", _COLUMN, kind=info.kind, parts=empty)
    if any(part.aux is not None for part in (*info.components, info.matcher) if part):
        review.add("quality.misplaced-aux", _COLUMN)
    if info.equipment and not isinstance(info.equipment, Equipment):
        review.add("quality.obsolete-hst", _COLUMN, kind=info.kind)
    review.extend(check_time_zone(info.measured_at, _COLUMN))
    texts = [text for text in _texts(info) if text]
    if not "".join(texts).isprintable():
        review.extend([found for text in texts for found in check_free_text(text, _COLUMN)][:1])


def _required_texts(info: QualityInfo) -> Iterator[tuple[str, str | None]]:
    yield from (("modul", info.module), ("version", info.version), ("soll", info.target))
    yield from (("komp/name", None) for part in info.components if not part.name.strip())
    for name, part in _versioned_parts(info):
        yield from ((f"{name}/name", part.name), (f"{name}/version", part.version))


def _versioned_parts(info: QualityInfo) -> Iterator[tuple[str, Component]]:
    if info.matcher:
        yield "matcher", info.matcher
    if isinstance(info.equipment, Equipment):
        yield "hw", info.equipment.hardware
        yield "sw", info.equipment.software


def _texts(info: QualityInfo) -> list[str | None]:
    texts = [info.module, info.version, info.target, info.note]
    for part in (*info.components, *(part for _, part in _versioned_parts(info))):
        texts += part.name, part.version, part.aux
    if info.equipment and not isinstance(info.equipment, Equipment):
        texts += info.equipment.hardware, info.equipment.software
    return texts + [score.id for rating in info.ratings for score in rating.scores]


def _without_dummy_scores(
    review: Review, quality: tuple[QualityInfo, ...]
) -> tuple[QualityInfo, ...]:
    """Older schemas wanted an empty ``qs`` for a missing print; this one wants none."""
    scores = [
        score for info in quality for rating in info.ratings for score in _of_no_finger(rating)
    ]
    if any(score.value is not None for score in scores):
        review.add("quality.scores-without-finger", _COLUMN)
    elif scores:
        review.add("quality.dummy-removed", _COLUMN)
        quality = tuple(
            info.model_copy(update={"ratings": tuple(map(_without_dummy, info.ratings))})
            for info in quality
        )
        review.send(_COLUMN, quality)
    return quality


def _of_no_finger(rating: Rating) -> tuple[Score, ...]:
    return rating.scores if rating.finger == _NO_FINGER else ()


def _without_dummy(rating: Rating) -> Rating:
    return rating.model_copy(update={"scores": ()}) if _of_no_finger(rating) else rating
