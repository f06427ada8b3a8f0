"""The capture software's ``xinfos``, and their agreement with the prints sent (table 6)."""

from collections.abc import Mapping

from xpass._rules.dates import Ages
from xpass._rules.images import FINGERPRINT_AGE, HANDS, is_one_handed, rated_fingers
from xpass._rules.messages import check_time_zone
from xpass._rules.review import Review
from xpass._rules.text import check_free_text
from xpass.records import Component, Equipment, QualityInfo

_COLUMN = "xinfos"
_ADVISED_BYTES = 10 * 1024
# The most that a character takes once escaped, the most markup that comes with one text, and
# what a score's numbers add to that.
_BYTES_PER_CHARACTER, _BYTES_PER_TEXT, _BYTES_PER_SCORE = 6, 80, 130
_MOST_RATINGS = 2
_FINGER_CODES = range(11)
_NO_FINGER = 0

Fingers = Mapping[str, int | None]
"""Each print that is sent, by column, with its finger code if that could be read."""


def check_quality(review: Review, ages: Ages | None, fingers: Fingers) -> None:
    """Check the ``xinfos`` in themselves and against the prints, or warn that they are missing."""
    if not review.knows(_COLUMN):
        return
    quality = review.application.quality
    missing = [hand for hand in HANDS if hand not in fingers and review.knows(hand)]
    prints_expected = ages is not None and ages.least >= FINGERPRINT_AGE
    if not quality:
        if missing and prints_expected:
            _report_missing_prints(review, missing)
        if fingers or prints_expected:
            review.add("quality.missing", _COLUMN)
        return
    _check_contents(review, quality)
    rated = rated_fingers(quality)
    if not is_one_handed(review, fingers):
        _check_hands(review, rated, fingers)
    if rated.count(_NO_FINGER) < len(missing):
        if prints_expected:
            review.add("quality.missing-print-unmarked", _COLUMN, hands=missing)
        elif ages:
            review.add("quality.child-prints-unmarked", _COLUMN, hands=missing)
    elif _NO_FINGER in rated and len(fingers) == len(HANDS):
        review.add("quality.marked-but-sent", _COLUMN)
    if _NO_FINGER in rated:
        _drop_dummy_scores(review, quality)


def _report_missing_prints(review: Review, hands: list[str]) -> None:
    """The specification expects prints for a passport, and leaves them open for a Reiseausweis.

    A specimen is nobody's passport.
    """
    application = review.application
    is_passport = review.knows("produktart") and not application.product.travel_document
    if is_passport and not application.specimen:
        review.add("image.passport-without-print", hands[0], hands=hands)
    else:
        for hand in hands:
            review.add("image.no-print", hand)


def _check_hands(review: Review, rated: list[int | None], fingers: Fingers) -> None:
    for hand, codes in HANDS.items():
        own = [code for code in codes if code in rated]
        if hand not in fingers:
            if own:
                review.add("quality.print-not-sent", hand, fingers=own)
        elif not own:
            review.add("quality.print-unrated", _COLUMN, hand=hand)
        elif (finger := fingers[hand]) in codes and own != [finger]:
            review.add("quality.other-finger", hand, finger=finger, fingers=own)


def _check_contents(review: Review, quality: tuple[QualityInfo, ...]) -> None:
    texts: list[str] = []
    for info in quality:
        _check_ratings(review, info)
        texts += [text for text in _check_texts(review, info) if text is not None]
        review.extend(check_time_zone(info.measured_at, _COLUMN))
    if "PH" not in [info.kind for info in quality]:
        review.add("quality.photo-unrated", _COLUMN)
    joined = "".join(texts)
    if not joined.isprintable():
        review.extend([found for text in texts for found in check_free_text(text, _COLUMN)][:1])
    # Measuring means writing, which costs more than all the rest, so ordinary data are spared it.
    scores = sum(len(rating.scores) for info in quality for rating in info.ratings)
    at_most = _BYTES_PER_CHARACTER * len(joined) + _BYTES_PER_TEXT * len(texts)
    at_most += _BYTES_PER_SCORE * scores
    measure = review.context.quality_size
    if measure and at_most > _ADVISED_BYTES and (size := measure(quality)) > _ADVISED_BYTES:
        review.add("quality.too-large", _COLUMN, size=size, limit=_ADVISED_BYTES)


def _check_ratings(review: Review, info: QualityInfo) -> None:
    if not 1 <= len(info.ratings) <= _MOST_RATINGS:
        review.add("quality.rating-count", _COLUMN, kind=info.kind, count=len(info.ratings))
    for rating in info.ratings:
        finger = rating.finger
        if info.kind == "PH" and not rating.passed:
            review.add("quality.photo-failed", "lichtbild")
        if info.kind == "FP" if finger is None else finger not in _FINGER_CODES:
            review.add("quality.finger-code", _COLUMN)
        elif not rating.scores and finger != _NO_FINGER:
            review.add("quality.no-scores", _COLUMN, kind=info.kind)


def _check_texts(review: Review, info: QualityInfo) -> list[str | None]:
    """Check that an ``xinfo`` has its required texts, and return all that it has."""
    required: list[tuple[str, str | None]]
    required = [("modul", info.module), ("version", info.version), ("soll", info.target)]
    optional = [info.note, *[score.id for rating in info.ratings for score in rating.scores]]
    parts: list[tuple[str, Component]] = [("komp", part) for part in info.components]
    if info.matcher is not None:
        parts.append(("matcher", info.matcher))
    if any(part.aux is not None for _, part in parts):
        review.add("quality.misplaced-aux", _COLUMN)
    if isinstance(equipment := info.equipment, Equipment):
        parts += ("hw", equipment.hardware), ("sw", equipment.software)
    elif equipment is not None:
        review.add("quality.obsolete-hst", _COLUMN, kind=info.kind)
        optional += equipment.hardware, equipment.software
    for name, part in parts:
        required.append((f"{name}/name", part.name))
        optional.append(part.aux)
        if name == "komp":
            optional.append(part.version)
        else:
            required.append((f"{name}/version", part.version))
    if empty := [name for name, text in required if not text or text.isspace()]:
        review.add("quality.incomplete", _COLUMN, kind=info.kind, parts=sorted(set(empty)))
    return [text for _, text in required] + optional


def _drop_dummy_scores(review: Review, quality: tuple[QualityInfo, ...]) -> None:
    """Older schemas wanted an empty ``qs`` for a missing print; this one wants none."""
    missing = [rating for info in quality for rating in info.ratings if rating.finger == _NO_FINGER]
    scores = [score for rating in missing for score in rating.scores]
    if any(score.value is not None for score in scores):
        review.add("quality.scores-without-finger", _COLUMN)
    elif scores:
        review.add("quality.dummy-removed", _COLUMN)
        review.send(_COLUMN, tuple(map(_without_dummies, quality)))


def _without_dummies(info: QualityInfo) -> QualityInfo:
    ratings = tuple(
        rating.model_copy(update={"scores": ()}) if rating.finger == _NO_FINGER else rating
        for rating in info.ratings
    )
    return info.model_copy(update={"ratings": ratings})
