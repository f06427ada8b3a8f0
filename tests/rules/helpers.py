"""Invented applications and small images for the tests of the rules."""

import io
import struct
from datetime import date, datetime
from functools import cache

from PIL import Image as Pillow

from xpass._rules import Context, check_application
from xpass.records import Application, Header, Order, QualityInfo, Rating, Score

TODAY = date(2024, 6, 14)
APPLIED = date(2024, 6, 3)
MEASURED = datetime.fromisoformat("2024-06-03T09:30:00")
NOW = datetime.fromisoformat("2024-06-14T17:00:00+02:00")
TRAVEL = {"product": "262", "nationality": "SYR", "countries": ["FRA"]}
OFFICIAL = {"product": "330", "residence": (), "service_info": "Botschaft Oslo"}
REPLACEMENT = {
    "replaces": "0729073820",
    "reason": "Chip",
    "whereabouts": "Dokument mitgeschickt",
    "contact": "Passstelle, Durchwahl 12",
}


@cache
def picture(kind="JPEG", size=(413, 531), mode="RGB", **options):
    out = io.BytesIO()
    Pillow.new(mode, size).save(out, kind, **options)
    return out.getvalue()


def jp2(size=15_000, **options):
    """A JP2 portrait, brought to a byte size by a box that readers skip."""
    data = picture("JPEG2000", **options)
    padding = size - len(data)
    return data[:32] + struct.pack(">I4s", padding, b"free") + bytes(padding - 8) + data[32:]


def wsq(size=600, width=400, height=500):
    """The segments of a WSQ file around filler."""
    frame = b"\xff\xa2" + struct.pack(">HBBHH9x", 17, 0, 255, height, width)
    head = b"\xff\xa0\xff\xa8\x00\x06NIST" + frame + b"\xff\xa3\x00\x03\x00"
    return head + bytes(size - len(head) - 2) + b"\xff\xa1"


def tlv(tag, content):
    length = bytes([len(content)]) if len(content) < 128 else b"\x82" + len(content).to_bytes(2)
    return bytes.fromhex(tag) + length + content


def data_group(tag, record, record_type, *, owner=0x0101, count=1, templates=1, after=b""):
    header = tlv("87", owner.to_bytes(2)) + tlv("88", record_type.to_bytes(2))
    template = tlv("7F60", tlv("A1", header) + tlv("5F2E", record))
    return tlv(tag, tlv("7F61", tlv("02", bytes([count])) + template * templates) + after)


def face_record(image, *, coding=0, kind=1, size=(413, 531), images=1, points=0):
    block = bytes(8 * points) + struct.pack(">BBHH6x", kind, coding, *size) + image
    block = struct.pack(">IH14x", 20 + len(block), points) + block
    return b"FAC\x00010\x00" + struct.pack(">IH", 14 + len(block), images) + block


def finger_record(
    finger, image=None, *, bits=8, compression=2, fingers=1, size=(400, 500), fixed=(1, 1, 75, 0)
):
    image = image or wsq()
    block = struct.pack(">IBBBBBHHx", 14 + len(image), finger, *fixed, *size) + image
    header = struct.pack(">HHBB4HBB2x", 0, 31, fingers, 1, *[500] * 4, bits, compression)
    return b"FIR\x00010\x00" + (32 + len(block)).to_bytes(6) + header + block


def dg2(image, **options):
    return data_group("75", face_record(image, **options), 8)


def dg3(finger, image=None, **options):
    return data_group("63", finger_record(finger, image, **options), 7)


def rating(finger=None):
    scores = () if finger == 0 else (Score(id="1", value=70),)
    return Rating(passed=True, finger=finger, scores=scores)


def info(*fingers, **changes):
    """The xinfo of these fingers, or of the photo if none is named."""
    fields = {
        "kind": "FP" if fingers else "PH",
        "module": "QS",
        "version": "1.0",
        "target": "4.00",
        "ratings": tuple(map(rating, fingers or (None,))),
        "measured_at": MEASURED,
    }
    return QualityInfo(**fields | changes)


def application(**changes):
    """An adult's passport application that has no finding until something is changed."""
    fields = {
        "product": "314",
        "serial": "0729073831",
        "applied_on": APPLIED,
        "family_name": "Lindqvist",
        "given_names": "Mara",
        "birth_date": "1985-04-03",
        "birthplace": "Kiel",
        "sex": "F",
        "height": 171,
        "eye_colour": "grün",
        "residence": "Lübeck",
        "photo": picture(),
        "signature": picture(size=(630, 188), mode="L"),
        "left_print": dg3(7),
        "right_print": dg3(2),
        "quality": (info(), info(7, 2)),
    }
    # A child is given a height that suits its age.
    born = str(changes.get("birth_date"))[:4]
    if born.isdecimal() and 0 <= (age := APPLIED.year - int(born)) < 14:
        fields["height"] = 65 + 8 * age
    return Application(**fields | changes)


def check(*, context=None, unreadable=(), **changes):
    given = Context(today=TODAY, **context or {})
    checked = check_application(application(**changes), given, unreadable=frozenset(unreadable))
    summary(checked.findings)
    return checked


def summary(findings):
    """Each finding as ``severity code field``, after checking that both texts are filled in."""
    for found in findings:
        for language in ("de", "en"):
            quoted = repr([value for value in found.values.values() if value is not None])
            assert b"None" not in found.describe(language).encode() or "None" in quoted
    return [f"{found.severity} {found.code} {found.field}" for found in findings]


def found(**changes):
    return summary(check(**changes).findings)


def only(**changes):
    (finding,) = check(**changes).findings
    return finding


def header(**changes):
    return Header(**{"created_at": NOW, "sender": "0729", "recipient": "BDR"} | changes)


def order(**changes):
    fields = {
        "header": header(),
        "authority": "0729",
        "product": "314",
        "number": "07291023",
        "ordered_at": NOW,
        "applications": [check().application],
        "slip": b"Bestellschein",
    }
    return Order(**fields | changes)
