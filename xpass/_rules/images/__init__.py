"""Photo, signature and fingerprints. Only headers are read; no image is decoded or re-encoded."""

from xpass._rules.images.checks import (
    FINGERPRINT_AGE,
    HANDS,
    check_images,
    is_one_handed,
    rated_fingers,
)

__all__ = ["FINGERPRINT_AGE", "HANDS", "check_images", "is_one_handed", "rated_fingers"]
