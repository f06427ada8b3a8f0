"""What each of the four images must be (table 7, BSI TR-03118-2, PassG § 4)."""

from collections.abc import Mapping

from xpass._report import Phrase
from xpass._rules.dates import Ages
from xpass._rules.images.formats import Content, read_image, stands_for_no_finger
from xpass._rules.images.pictures import Picture, UnusableError
from xpass._rules.replacements import COMMENT_LIMIT
from xpass._rules.review import Review
from xpass._rules.text import check_free_text
from xpass.records import Image, ImageFormat, QualityInfo

FINGERPRINT_AGE = 6
HANDS = {"fingerabdruck_links": range(6, 11), "fingerabdruck_rechts": range(1, 6)}
"""The finger codes of each hand, from thumb to little finger."""

_LITTLE_FINGERS = (5, 10)
_SIGNING_AGE = 10
_LARGEST_IMAGE = 1024 * 1024
_PHOTO_WIDTHS, _PHOTO_HEIGHTS = range(393, 434), range(505, 558)
_PHOTO_DEPTHS = ((3, 8), (1, 8))
# 15 kB give or take 5 %, whether a kB is 1000 bytes or 1024.
_JPEG_2000_BYTES = range(14_250, 16_129)
_SIGNATURE_PIXELS = (630, 188)
_TURNED = range(2, 9)  # of the EXIF orientations; viewers ignore any other than 1 to 8
_LARGEST_WSQ, _LARGEST_FINGER_GROUP = 18 * 1024, 20 * 1024

_PRINT_FORMATS = frozenset({ImageFormat.CBEFF_WSQ, ImageFormat.MD5_CBEFF_WSQ})
_FORMATS = {
    "lichtbild": frozenset(ImageFormat) - _PRINT_FORMATS - {ImageFormat.XML},
    "unterschrift": frozenset({ImageFormat.JPEG, ImageFormat.JPEG_2000, ImageFormat.XML}),
} | dict.fromkeys(HANDS, _PRINT_FORMATS)
_NEEDS = {"lichtbild": "image.photo-needs", "unterschrift": "image.signature-needs"}
_UNPUBLISHED = {ImageFormat.XML, ImageFormat.MD5_CBEFF_WSQ, ImageFormat.MD5_CBEFF_JPEG_2000}


def check_images(review: Review, ages: Ages | None) -> dict[str, int | None]:
    """Check the images and set their formats. Return the prints sent, with their finger codes."""
    application = review.application
    if application.photo is None:
        review.add("image.missing", "lichtbild", needs=_needs("lichtbild"))
    elif content := _read(review, "lichtbild", application.photo):
        _check_photo(review, content.picture)
    if application.signature is None:
        if ages and ages.least < _SIGNING_AGE:
            review.add("image.child-without-signature", "unterschrift")
        elif review.knows("geburtsdatum", "antragsdatum"):
            review.add("image.missing", "unterschrift", needs=_needs("unterschrift"))
    elif _are_one_file(application.signature, application.photo):
        review.add("image.photo-as-signature", "unterschrift", needs=_needs("unterschrift"))
    elif content := _read(review, "unterschrift", application.signature):
        _check_signature(review, content.picture)
    return _check_prints(review, ages)


def _are_one_file(one: Image | None, other: Image | None) -> bool:
    return bool(one and other and one.data and one.data == other.data)


def _needs(column: str) -> Phrase:
    return Phrase(_NEEDS.get(column, "image.print-needs"))


def _read(review: Review, column: str, image: Image) -> Content | None:
    """Return what the image holds if its format suits the column; report it otherwise."""
    if image.description is not None:
        review.extend(check_free_text(image.description, column, COMMENT_LIMIT))
    if image.location is not None:
        review.add("image.only-a-reference", column)
        return None
    if len(image.data) > _LARGEST_IMAGE:
        size, needs = len(image.data), _needs(column)
        review.add("image.too-large", column, size=size, limit=_LARGEST_IMAGE, needs=needs)
        return None
    try:
        content = read_image(image.data)
    except UnusableError as error:
        _report_unusable(review, column, image, error)
        return None
    if content.format not in _FORMATS[column]:
        review.add("image.format", column, found=content.format.value, needs=_needs(column))
        return None
    if content.picture.orientation in _TURNED:
        review.add("image.orientation", column, orientation=content.picture.orientation)
    # With a digest in some other place than ours, a data group reads as a plain one.
    sent = (
        image.format if image.format and image.format == f"MD5/{content.format}" else content.format
    )
    if sent in _UNPUBLISHED:
        review.add("image.unpublished-format", column, format=sent)
    if sent is not image.format:
        if image.format:
            review.add("image.format-corrected", column, given=image.format, found=sent)
        review.send(column, image.model_copy(update={"format": sent}))
    return content


def _report_unusable(review: Review, column: str, image: Image, error: UnusableError) -> None:
    unknown = error.values == {"found": None}
    if not image.data:
        review.add("image.empty", column, needs=_needs(column))
    elif image.format in _UNPUBLISHED & _FORMATS[column] and (
        unknown or error.values.get("found") == "XML/HTML"
    ):
        review.add("image.unpublished-format", column, format=image.format)
    else:
        code = "image.unknown-format" if unknown else error.code
        review.add(code, column, needs=_needs(column), **error.values)


def _check_photo(review: Review, picture: Picture) -> None:
    column = "lichtbild"
    if picture.width not in _PHOTO_WIDTHS or picture.height not in _PHOTO_HEIGHTS:
        review.add("image.photo-pixels", column, width=picture.width, height=picture.height)
    if (picture.channels, picture.bits) not in _PHOTO_DEPTHS:
        review.add("image.photo-depth", column, channels=picture.channels, bits=picture.bits)
    if picture.coding == "JPEG 2000" and picture.size not in _JPEG_2000_BYTES:
        review.add("image.photo-bytes", column, size=picture.size)


def _check_signature(review: Review, picture: Picture) -> None:
    coding, width, height = picture.coding, picture.width, picture.height
    if height > width:
        review.add("image.photo-as-signature", "unterschrift", needs=_needs("unterschrift"))
    elif coding != "JPEG" or (width, height) != _SIGNATURE_PIXELS:
        review.add("image.signature", "unterschrift", coding=coding, width=width, height=height)


def _check_prints(review: Review, ages: Ages | None) -> dict[str, int | None]:
    contents: dict[str, Content | None] = {}
    for hand in HANDS:
        image: Image | None = review.value(hand)
        if image is None or not review.knows(hand):
            continue
        if image.location is None and stands_for_no_finger(image.data):
            review.send(hand, None)
        else:
            contents[hand] = _check_print(review, hand, image, ages)
    fingers = {hand: content.finger if content else None for hand, content in contents.items()}
    if len(fingers) == len(HANDS) and _are_one_file(*map(review.value, HANDS)):
        strays = [hand for hand, finger in fingers.items() if finger not in HANDS[hand]]
        review.add("image.same-print", strays[-1])
        return fingers
    one_hand = is_one_handed(review, fingers)
    for hand, finger in fingers.items():
        if finger is None:
            continue
        codes = HANDS[hand]
        if finger not in codes and not one_hand:
            review.add("image.other-hand", hand, finger=finger, first=codes[0], last=codes[-2])
        elif finger in _LITTLE_FINGERS:
            review.add("image.little-finger", hand)
        elif finger not in codes:
            review.add("image.one-hand", hand, fingers=[*fingers.values()])
    return fingers


def is_one_handed(review: Review, fingers: Mapping[str, int | None]) -> bool:
    """Say whether the prints are of two fingers of one hand, and the ``xinfos`` rate just those."""
    sent = set(fingers.values())
    if len(sent) != len(HANDS) or not any(sent.issubset(codes) for codes in HANDS.values()):
        return False
    rated = rated_fingers(review.application.quality)
    return len(rated) == len(sent) and set(rated) == sent


def rated_fingers(quality: tuple[QualityInfo, ...]) -> list[int | None]:
    """Return the finger code of each rating of a fingerprint."""
    return [rating.finger for info in quality if info.kind == "FP" for rating in info.ratings]


def _check_print(review: Review, hand: str, image: Image, ages: Ages | None) -> Content | None:
    if ages and ages.most < FINGERPRINT_AGE:
        review.add("image.print-of-child", hand, age=ages.most)
    elif ages and ages.least < FINGERPRINT_AGE:
        review.add("image.print-maybe-of-child", hand)
    if not (content := _read(review, hand, image)):
        return None
    for name, found, allowed in content.deviations:
        review.add("image.print-header", hand, name=name, found=found, allowed=allowed)
    if content.picture.size > _LARGEST_WSQ or len(image.data) > _LARGEST_FINGER_GROUP:
        review.add("image.print-bytes", hand, wsq=content.picture.size, size=len(image.data))
    return content
