"""Draws the images that the sandbox gives its invented people. Nothing in them is a real person's.

    pip install pillow wsq
    python scripts/make_sample_images.py

Sizes follow BSI TR-03118-2. Each file has a comment that holds BLANK, which the sandbox replaces
with as many other bytes, so that every person's files differ and no length field changes.
"""

import io
import math
import random
import struct
from collections.abc import Callable
from pathlib import Path

import _wsq
from PIL import Image, ImageDraw, ImageFilter, ImageFont

SAMPLES = Path(__file__).parents[1] / "xpass" / "sandbox" / "samples"
BLANK = b"#" * 24
COMMENT = b"Drawn for the xpass sandbox, person " + BLANK
PRINT_SIZE = (416, 560)


def portrait() -> Image.Image:
    """Draw a figure with a banner across it, and enough grain to fill 15 kB."""
    image = Image.linear_gradient("L").resize((413, 531)).point(lambda v: 225 - v // 8)
    image = image.convert("RGB")
    draw = ImageDraw.Draw(image)
    draw.ellipse((10, 420, 403, 720), fill=(52, 78, 112))
    draw.rectangle((166, 370, 247, 445), fill=(132, 156, 180))
    draw.ellipse((78, 48, 335, 400), fill=(150, 174, 198))
    draw.chord((74, 40, 339, 290), 195, 345, fill=(70, 92, 120))
    for x in (155, 258):
        draw.ellipse((x - 24, 196, x + 24, 224), fill="white")
        draw.ellipse((x - 10, 200, x + 10, 220), fill=(40, 56, 80))
    draw.line((206, 225, 192, 282, 218, 282), fill=(96, 120, 148), width=4)
    draw.line((165, 326, 248, 326), fill=(70, 92, 120), width=6)
    draw.rectangle((0, 455, 413, 510), fill=(176, 48, 48))
    draw.text((206, 483), "MUSTER", "white", ImageFont.load_default(44), "mm")
    grain = Image.frombytes("L", image.size, random.Random(1).randbytes(413 * 531))
    return Image.blend(image, grain.convert("RGB"), 0.04)


def signature() -> Image.Image:
    """Draw a row of loops."""
    image = Image.new("L", (630, 188), "white")
    steps = [step / 40 for step in range(2400)]
    points = [
        (50 + 8.8 * t + 19 * math.cos(t), 96 + (24 + 20 * math.cos(t / 4.3)) * math.sin(t))
        for t in steps
    ]
    ImageDraw.Draw(image).line(points, fill=20, width=3, joint="curve")
    return image


def ridges(turn: int) -> Image.Image:
    """Draw a spiral in an oval."""
    width, height = PRINT_SIZE
    grain = random.Random(turn)
    shades = bytearray()
    for y in range(height):
        for x in range(width):
            across, down = x - width / 2, (y - height / 2) * 0.75
            radius = math.hypot(across, down)
            wave = math.sin(radius / 1.6 + turn * math.atan2(down, across))
            shades.append(int(135 + 85 * wave + grain.uniform(-25, 25)) if radius < 195 else 255)
    return Image.frombytes("L", PRINT_SIZE, bytes(shades)).filter(ImageFilter.GaussianBlur(0.5))


def saved(image: Image.Image, kind: str, **options: object) -> bytes:
    out = io.BytesIO()
    image.save(out, kind, comment=COMMENT, **options)
    return out.getvalue()


def largest(limit: int, encode: Callable[[int], bytes], settings: range) -> bytes:
    """Return the largest encoding that keeps within the limit."""
    return max((data for data in map(encode, settings) if len(data) <= limit), key=len)


def wsq(image: Image.Image, ratio: int) -> bytes:
    data = _wsq.compress(image.tobytes(), image.height, image.width, ratio)
    return data[:2] + b"\xff\xa8" + struct.pack(">H", len(COMMENT) + 2) + COMMENT + data[2:]


def tlv(tag: str, *parts: bytes) -> bytes:
    value = b"".join(parts)
    length = bytes([len(value)]) if len(value) < 128 else b"\x82" + struct.pack(">H", len(value))
    return bytes.fromhex(tag) + length + value


def data_group_3(image: bytes, position: int, subtype: int) -> bytes:
    """Wrap one print in an ISO/IEC 19794-4 record, and that in the DG3 file of ICAO 9303."""
    finger = struct.pack(">IBBBBBHHB", 14 + len(image), position, 1, 1, 100, 0, *PRINT_SIZE, 0)
    length = (32 + len(finger) + len(image)).to_bytes(6)
    # Unknown device, level 31, one finger, 500 pixels an inch throughout, 8 bits, WSQ.
    scan = struct.pack(">HHBBHHHHBBH", 0, 31, 1, 1, 500, 500, 500, 500, 8, 2, 0)
    header = tlv(
        "A1",
        tlv("80", b"\x01\x01"),
        tlv("81", b"\x08"),
        tlv("82", bytes([subtype])),
        tlv("87", b"\x01\x01"),
        tlv("88", b"\x00\x07"),
    )
    record = tlv("5F2E", b"FIR\x00010\x00", length, scan, finger, image)
    return tlv("63", tlv("7F61", tlv("02", b"\x01"), tlv("7F60", header, record)))


def index_finger(turn: int, position: int, subtype: int) -> bytes:
    pattern = ridges(turn)
    image = largest(17_900, lambda ratio: wsq(pattern, ratio), range(5, 30))
    return data_group_3(image, position, subtype)


def main() -> None:
    face, loops = portrait(), signature()
    files = {
        "portrait.jp2": saved(face, "JPEG2000", irreversible=True, mct=1, quality_layers=[43.2]),
        "portrait.jpg": largest(15_500, lambda q: saved(face, "JPEG", quality=q), range(20, 95)),
        "signature.jpg": largest(7_500, lambda q: saved(loops, "JPEG", quality=q), range(20, 95)),
        "left.dg3": index_finger(-1, position=7, subtype=0b01010),
        "right.dg3": index_finger(1, position=2, subtype=0b01001),
    }
    for name, data in files.items():
        assert data.count(BLANK) == 1, name
        (SAMPLES / name).write_bytes(data)
        print(name, len(data))


if __name__ == "__main__":
    main()
