"""The digests and the JSON by which stored documents and replies are known again."""

import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime

from tests.office.helpers import Bench, sign
from xpass._office.comparing.judging import application_digest
from xpass.records import (
    Application,
    ComplaintReply,
    Decision,
    Fault,
    Header,
    Image,
    OrderReply,
    Reason,
    RejectedDocument,
    Remark,
    ReplyType,
    Whereabouts,
)

PASSPORT = Application(
    product="314",
    serial="0729000013",
    reference="V-17",
    applied_on=date(2026, 3, 2),
    title="DR.",
    family_name=("MÜLLER-", "LÜDENSCHEID"),
    birth_name=("ŁĘCKA",),
    given_names=("ANNA LENA",),
    artist_name="LUNA",
    birth_date="1985-03-XX",
    birthplace=("GÖTTINGEN",),
    sex="F",
    height=172,
    eye_colour="GRÜN",
    residence=("KASSEL",),
    nationality="DEUTSCH",
    valid_until=date(2036, 3, 1),
    photo=Image(data=b"photo", description="Kabine 2"),
    signature=b"signature",
    right_print=b"finger",
)
OTHER_FIELDS = Application.model_validate(
    vars(PASSPORT)
    | {"service_info": ("REFERENTIN",), "file_number": "AZ 7", "specimen": True, "height": "---"}
    | {"countries": ("FRA", "ITA"), "excluded_countries": ("SYR",), "valid_everywhere": True}
    | {"evidence": ("GEBURTSURKUNDE",), "remarks": list(Remark)[:1]}
    | {"replaces": "0729000024", "reason": Reason.CHIP}
    | {"whereabouts": Whereabouts.SENT_BACK}
    | {"contact": "Zimmer 12", "comment": "Chip antwortet nicht", "left_print": b"left"}
)
MOMENT = datetime(2026, 3, 3, 8, 30, tzinfo=UTC)
HEADER = Header(created_at=MOMENT, sender="BDR", recipient="0729")
CONFIRMATION = OrderReply(
    header=HEADER,
    type=ReplyType.CONFIRMATION,
    dated=MOMENT,
    order_number="07290001",
    processing_number="20260303000010",
    product="314",
    status_text="20001, erfasst",
    document_count=3,
    rejected_count=1,
    deferred_count=1,
    rejected=[RejectedDocument(serial="0729000013", faults=[Fault(number=6, text="Bild zu groß")])],
    deferred=["0729000024"],
    external_key="07290001-0a1b2c3d4e5f",
)
DECISION = ComplaintReply(
    header=HEADER,
    case_number="R07290002",
    decisions=[Decision(serial="0729000013", product="314", status=0, description="anerkannt")],
)


def test_the_digest_of_ledger_format_1_keeps_its_recipe():
    assert application_digest(PASSPORT) == "9d2e735386f91d2bb1013a51badf9d5d"
    assert application_digest(OTHER_FIELDS) == "efa7d0af5a33ca4d1ee559e81db49daa"


def test_a_reply_is_stored_as_in_ledger_format_1(tmp_path):
    """The digest of this JSON is how a reply that an earlier release booked is known again."""
    bench = Bench(tmp_path)
    bench.office.receive(sign(CONFIRMATION), sign(DECISION))
    bench.close()
    with closing(sqlite3.connect(tmp_path / "ledger.sqlite")) as ledger:
        stored = ledger.execute("SELECT record, digest FROM replies ORDER BY id").fetchall()
    assert stored == [
        (
            '{"header":{"created_at":"2026-03-03T08:30:00Z","sender":"BDR","recipient":"0729"},'
            '"type":"Auftragsbestaetigung","dated":"2026-03-03T08:30:00Z",'
            '"order_number":"07290001","processing_number":"20260303000010","product":"314",'
            '"status_text":"20001, erfasst","document_count":3,"rejected_count":1,'
            '"deferred_count":1,"rejected":[{"serial":"0729000013","faults":[{"number":6,'
            '"text":"Bild zu groß"}]}],"deferred":["0729000024"],'
            '"external_key":"07290001-0a1b2c3d4e5f"}',
            "e6a0c5995d8399f38415499442db82274ebb31a5992825bc2a465b897e01a7fb",
        ),
        (
            '{"header":{"created_at":"2026-03-03T08:30:00Z","sender":"BDR","recipient":"0729"},'
            '"case_number":"R07290002","decisions":[{"serial":"0729000013","product":"314",'
            '"status":0,"description":"anerkannt"}]}',
            "32f2ac60ea8aa330349ab010cd778baeaa2e14dc911cf91dc85741eed45bd8f7",
        ),
    ]
