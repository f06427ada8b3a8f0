"""Messages with every field filled in, and small ones spelt out as XML."""

from datetime import UTC, date, datetime

import pytest

from xpass._report import InputError
from xpass.records import (
    Application,
    Complaint,
    ComplaintReply,
    Component,
    Decision,
    Equipment,
    Fault,
    FaultyDocument,
    Header,
    Image,
    LegacyEquipment,
    Order,
    OrderReply,
    QualityInfo,
    Rating,
    RejectedDocument,
    RoutingLabel,
    Score,
    SystemInfo,
)

NS = "http://xpass.bsi.bund.de/2006/03/xpass"
NOON = datetime(2024, 5, 6, 12, tzinfo=UTC)
HEADER = Header(created_at=NOON, sender="0815", recipient="BDR")
FULL_HEADER = Header(
    created_at=NOON,
    sender="0815",
    recipient="BDR",
    user="clerk",
    municipality="01234567",
    branch="02",
    software="Melder",
    software_version="3",
    comment="evening batch",
)
REPLY_HEADER = FULL_HEADER.model_copy(update={"sender": "BDR", "recipient": "0815"})


def changed(record, **fields):
    return type(record)(**{**dict(record), **fields})


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    for found in caught.value.report:
        assert found.message("de") != found.message("en")
    return caught.value.report.findings[0]


def application(**fields):
    usual = {
        "product": "314",
        "serial": "0815000014",
        "applied_on": date(2024, 5, 2),
        "family_name": ("Fabelová",),
        "given_names": ("Zoë",),
        "birth_date": "1990-07-XX",
        "birthplace": ("Au",),
        "sex": "F",
        "height": 95,
        "eye_colour": "GRÜN",
        "residence": ("Musterstadt",),
    }
    return Application(**usual | fields)


def order(*applications, **fields):
    applications = applications or (application(),)
    usual = {
        "header": HEADER,
        "authority": "0815",
        "product": applications[0].product,
        "number": "08150014",
        "ordered_at": NOON,
        "slip": b"slip",
        "applications": applications,
    }
    return Order(**usual | fields)


PRINTS = QualityInfo(
    kind="FP",
    module="Rater",
    version="2",
    target="4.00",
    components=(Component(name="a.dll", version="1"), Component(name="b.dll")),
    matcher=Component(name="match", version="3"),
    ratings=(
        Rating(
            passed=True,
            finger=2,
            scores=(
                Score(
                    id="1",
                    value=0.5,
                    minimum=0,
                    maximum=9,
                    tolerated_minimum=1,
                    tolerated_maximum=8,
                ),
                Score(id="2", value=None),
            ),
        ),
        Rating(passed=False, finger=0),
    ),
    measured_at=NOON,
    note="dry skin",
    equipment=Equipment(
        hardware=Component(name="Scanner", version="7", aux="USB"),
        software=Component(name="Capture", version="8", aux="batch"),
    ),
)
PHOTO = changed(
    PRINTS,
    kind="PH",
    ratings=(Rating(passed=True),),
    equipment=LegacyEquipment(hardware="Camera", software="Snap"),
)
_EVERYONE = {
    "title": "Dr.",
    "family_name": ("Fabelová", "von Au"),
    "birth_name": ("Nebel",),
    "valid_until": date(2026, 1, 1),
    "nationality": "UKR",
    "specimen": True,
    "system": SystemInfo(software="Melder", hardware="PC", version="3"),
    "replaces": "0815000999",
    "reason": "Chip",
    "contact": "room 4",
    "photo": Image(data=b"photo", format="JPG2000", description="frontal"),
    "signature": Image(data=b"signature", format="JPG"),
    "left_print": Image(data=b"left", format="CBEFF/WSQ"),
    "right_print": Image(data=b"right", format="CBEFF/WSQ"),
    "quality": (PRINTS, PHOTO),
}
_BLOCK = {"header": FULL_HEADER, "replacement": True, "packaging": "11", "external_key": "key-1"}
PASSPORTS = order(
    application(**_EVERYONE, artist_name="Soror Zoë"),
    application(serial="0815000025", residence=(), service_info=("Wien",), file_number="PA 7"),
    **_BLOCK,
)
TRAVEL_DOCUMENTS = order(
    application(
        **_EVERYONE,
        product="563",
        countries=("FRA", "D"),
        evidence=("Urkunde",),
        remarks=["ERKLAERUNG"],
    ),
    application(product="563", serial="0815000025", nationality="XXA", valid_everywhere=True),
    application(product="563", serial="0815000036", nationality="XXA", excluded_countries=["SYR"]),
    express=True,
    **_BLOCK,
)
COMPLAINT = Complaint(
    header=FULL_HEADER,
    authority="0815",
    product="314",
    order_number="08150014",
    documents=[
        FaultyDocument(
            serial="0815000999",
            product="314",
            reason="Bild",
            whereabouts="Dokument fehlt",
            replacement_serial="0815000014",
            comment="too dark",
        )
    ],
)
NOTICE = OrderReply(
    header=REPLY_HEADER,
    type="Teillieferung",
    dated=NOON,
    order_number="08150014",
    processing_number="20240506000011",
    product="408",
    status_text="on its way",
    document_count=4,
    specimen_count=2,
    rejected_count=1,
    deferred_count=1,
    rejected=[RejectedDocument(serial="3", faults=[Fault(number=6, text="name")])],
    deferred=["0815000025"],
    shipped=["0815000014", "0815000047"],
    error_text="one is faulty",
    status=20070,
    sequence=2,
    external_key="key-1",
    delivery_note="000123",
)
DECISIONS = ComplaintReply(
    header=changed(REPLY_HEADER, software=None, software_version=None),
    case_number="R08150014",
    decisions=[Decision(serial="0815000999", product="314", status=0, description="credited")],
    status=30001,
    external_key="key-1",
)
TURNED_DOWN = changed(DECISIONS, decisions=(), error_text="no such order")
MESSAGES = (PASSPORTS, TRAVEL_DOCUMENTS, COMPLAINT, NOTICE, DECISIONS, TURNED_DOWN)
LABEL = RoutingLabel(
    authority="0815",
    case_number="08150014",
    product="408",
    created_at=NOON,
    priority="E",
    status=20070,
    sequence=1,
    external_key="key-1",
)


def edited(data, *pairs):
    for old, new in pairs:
        assert old.encode() in data, old
        data = data.replace(old.encode(), new.encode(), 1)
    return data
