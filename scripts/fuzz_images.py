"""Fuzz the image header reader with atheris: python scripts/fuzz_images.py -max_total_time=600

Needs ``pip install atheris``. Every input must be read or refused with a finding that renders.
The seeds are the small images of the tests; further arguments go to libFuzzer.
"""

import hashlib
import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))

with atheris.instrument_imports(include=["xpass._rules.images"]):
    from tests.rules import helpers
    from xpass._report import finding
    from xpass._rules.images.formats import read_image
    from xpass._rules.images.pictures import UnusableError

TINY = (8, 8)


def seeds() -> list[bytes]:
    jpeg = helpers.picture(size=TINY)
    jp2 = helpers.picture("JPEG2000", size=TINY)
    finger = helpers.dg3(2, helpers.wsq(160))
    return [
        jpeg,
        jp2,
        helpers.picture(size=TINY, progressive=True),
        helpers.picture("JPEG2000", size=TINY, no_jp2=True),
        helpers.picture("PNG", size=TINY),
        helpers.wsq(60),
        helpers.dg2(jpeg, size=TINY, points=1),
        helpers.dg2(jp2, size=TINY, coding=1),
        finger,
        hashlib.md5(finger).digest() + finger,
    ]


def read(data: bytes) -> None:
    try:
        picture = read_image(data).picture
    except UnusableError as error:
        refusal = finding(error.code, needs="", **error.values)
        assert refusal.message("de") != refusal.message("en")
    else:
        assert min(picture.width, picture.height, picture.channels, picture.bits) > 0
        assert 0 < picture.size <= len(data)


def main() -> None:
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, "-timeout=5", "-rss_limit_mb=1024", corpus], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
