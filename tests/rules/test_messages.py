from datetime import datetime, timedelta, timezone

import pytest

from tests.rules.helpers import NOW, REPLACEMENT, application, header, order, summary
from xpass._rules import check_complaint, check_order
from xpass.records import Complaint, FaultyDocument, Product, check_digit, serial_number

REPLACEMENTS = order(replacement=True, applications=[application(**REPLACEMENT)])


def faults(now=NOW, **changes):
    return summary(check_order(order(**changes), now))


def header_faults(**changes):
    found = faults(header=header(**changes))
    assert complaint_faults(header=header(**changes)) == found
    return found


def document(**changes):
    fields = {
        "serial": "0729073820",
        "product": "314",
        "reason": "Chip",
        "whereabouts": "Dokument fehlt",
        "replacement_serial": "0729073831",
    }
    return FaultyDocument(**fields | changes)


def complaint_faults(replacements=REPLACEMENTS, **changes):
    fields = {
        "header": header(),
        "authority": "0729",
        "product": "314",
        "order_number": "07291023",
        "documents": [document()],
    }
    return summary(check_complaint(Complaint(**fields | changes), replacements))


def document_faults(**changes):
    return complaint_faults(documents=[document(**changes)])


def test_sender_and_recipient():
    assert header_faults(user="amt1", municipality="01003000", branch="0A") == []
    assert header_faults(sender="0728") == ["error header.sender absender"]
    for recipient in (" ", "0729"):
        assert header_faults(recipient=recipient) == ["error header.recipient empfaenger"]


@pytest.mark.parametrize("code", ["729", "07290", "072A", "٠٧٢٩"])
def test_the_authority_code(code):
    assert faults(authority=code)[0] == "error header.authority behoerdenkennung"


def test_municipality_and_branch():
    assert header_faults(municipality="16051000") == []
    for key in ("00003000", "17003000"):
        assert header_faults(municipality=key) == ["warning header.unknown-state kgs"]
    for key, suggestion in (("1003000", "01003000"), ("010030000", None), ("٠1003000", None)):
        assert header_faults(municipality=key) == ["error header.municipality kgs"]
        assert check_order(order(header=header(municipality=key)), NOW)[0].suggestion == suggestion
    assert header_faults(branch="01") == ["error header.branch-alone aussenstelle"]
    for branch in ("", "1", "001", " 1", "1\0"):
        assert header_faults(municipality="01003000", branch=branch) == [
            "error header.branch aussenstelle"
        ]


@pytest.mark.parametrize(
    ("name", "field", "limited"),
    [
        ("software", "anwendung", True),
        ("software_version", "version", True),
        ("comment", "kommentar", True),
        ("user", "anwenderkennung", False),
        ("recipient", "empfaenger", False),
    ],
)
def test_header_texts(name, field, limited):
    assert header_faults(**{name: "x" * 500}) == []
    assert header_faults(**{name: "x" * 501}) == [f"error character.too-many {field}"] * limited
    assert header_faults(**{name: "x\x07"}) == [f"error character.not-in-xml {field}"]


def test_time_zones_that_xml_can_spell():
    for offset in (timedelta(hours=14), timedelta(hours=-14), timedelta(minutes=1), timedelta()):
        assert header_faults(created_at=NOW.astimezone(timezone(offset))) == []
    for offset in (timedelta(hours=14, minutes=1), timedelta(hours=-15), timedelta(seconds=30)):
        time = NOW.astimezone(timezone(offset))
        assert header_faults(created_at=time) == ["error date.time-zone erstellungszeitpunkt"]
        assert faults(ordered_at=time) == ["error date.time-zone bestellzeitpunkt"]


@pytest.mark.parametrize(
    ("number", "code"),
    [
        ("07291230", "check-digit"),
        ("7291023", "leading-zero"),
        ("072910230", "length"),
        ("0729102a", "character"),
        ("0728102" + check_digit("0728102"), "other-authority"),
        ("0729C02" + check_digit("0729C02"), "running-number"),
    ],
)
def test_the_order_number(number, code):
    fault = [f"error number.{code} bestellnummer"]
    assert faults(number=number) == fault
    replacements = REPLACEMENTS.model_copy(update={"number": number})
    assert complaint_faults(replacements, order_number=number) == fault


def test_an_authority_code_with_letters():
    number, own = "C01X001" + check_digit("C01X001"), [application(serial="C01X00T478")]
    assert (
        faults(header=header(sender="C01X"), authority="C01X", number=number, applications=own)
        == []
    )


def test_one_to_150_documents():
    pairs = [(serial_number("0729", n), serial_number("0729", n + 500)) for n in range(151)]
    applications = [application(**REPLACEMENT | {"serial": n, "replaces": o}) for o, n in pairs]
    documents = [document(serial=old, replacement_serial=new) for old, new in pairs]
    for count in (0, 1, 150, 151):
        expected = [] if count in (1, 150) else ["error block.count anzahl"]
        replacements = order(replacement=True, applications=applications[:count])
        assert summary(check_order(replacements, NOW)) == expected
        assert complaint_faults(replacements, documents=documents[:count]) == expected


@pytest.mark.parametrize("product", Product)
def test_the_express_flag_follows_the_product(product):
    own = {"product": product, "applications": [application(product=product)]}
    assert faults(**own, express=product.express) == []
    assert faults(**own, express=not product.express) == ["error block.express expresskennzeichen"]


def test_the_applications_belong_in_the_order():
    other = application(product="408", serial="0729073842")
    (refusal,) = check_order(order(applications=[application(), other]), NOW)
    assert (refusal.code, refusal.field) == ("block.other-product", "produktart")
    assert "Document 2 is product 408, but the message is for 314" in refusal.message()
    assert faults(applications=[application()] * 2) == ["error block.serial-twice seriennummer"]
    assert faults(applications=[application(serial=None)] * 2) == (
        ["error block.no-serial seriennummer"] * 2
    )
    assert faults(applications=[application(serial="C01X00T478")]) == [
        "error number.other-authority seriennummer"
    ]


def test_replacements_form_an_order_of_their_own():
    for missing in ("replaces", "reason"):
        half = [application(**REPLACEMENT | {missing: None})]
        assert faults(replacement=True, applications=half) == [
            "error block.not-a-replacement reklamiert"
        ]
        assert faults(applications=half) == ["error block.replacement-among-others reklamiert"]
    twice = [application(**REPLACEMENT), application(**REPLACEMENT, serial="0729073842")]
    assert faults(replacement=True, applications=twice) == ["error block.serial-twice reklamiert"]


@pytest.mark.parametrize(
    ("now", "earliest"),
    [
        ("2024-06-14T17:00+02:00", "2023-12-14T00:00+01:00"),
        ("2024-08-31T17:00+02:00", "2024-02-29T00:00"),
        ("2024-07-31T17:00", "2024-01-31T00:00+01:00"),
    ],
)
def test_the_order_time_is_within_the_last_six_months(now, earliest):
    now, earliest = datetime.fromisoformat(now), datetime.fromisoformat(earliest)
    second = timedelta(seconds=1)
    assert faults(now, ordered_at=now) == faults(now, ordered_at=earliest) == []
    assert faults(now, ordered_at=now + second) == [
        "error block.ordered-in-future bestellzeitpunkt"
    ]
    assert faults(now, ordered_at=earliest - second) == [
        "error block.ordered-too-long-ago bestellzeitpunkt"
    ]


def test_times_in_different_zones_are_compared_as_instants():
    east = timezone(timedelta(hours=9))
    assert faults(ordered_at=NOW.astimezone(east)) == []
    assert faults(NOW.replace(tzinfo=None), ordered_at=NOW) == []


def test_the_slip_is_included_as_text():
    for slip in ("Bestellschein für".encode("cp1252"), b"\xff\xfeB\0", b"\xfe\xff\0B"):
        assert faults(slip=slip) == []
    for changes in ({"slip": b""}, {"slip": b" \n"}, {"slip_location": "file:///schein.txt"}):
        assert faults(**changes) == ["error block.no-slip bestellschein"]
    for slip in (b"%PDF-1.7", b"PK\3\4\0"):
        assert faults(slip=slip) == ["error block.slip-not-text bestellschein"]


def test_the_external_key():
    assert faults(external_key="x" * 100) == []
    assert faults(external_key="x" * 101) == ["error character.too-many externerschluessel"]


def test_a_complaint_refers_to_its_replacement_order():
    assert complaint_faults() == []
    for changes, fault in (
        ({"replacement": False}, "ordinary-order bestellnummer"),
        ({"number": "07291232"}, "other-order bestellnummer"),
        ({"authority": "0728"}, "other-order behoerdenkennung"),
        ({"product": Product.PASSPORT_EXPRESS}, "other-order produktart"),
    ):
        other = REPLACEMENTS.model_copy(update=changes)
        assert complaint_faults(other) == [f"error replacement.{fault}"]


def test_each_document_agrees_with_its_replacement():
    assert document_faults(product="327") == ["error block.other-product produktart"]
    assert document_faults(reason="Bild") == ["error replacement.differs grund"]
    for serial in (None, "0729073842"):
        assert document_faults(replacement_serial=serial) == [
            "error replacement.not-ordered seriennummer.ersatz"
        ]
    assert document_faults(serial="0729073819") == [
        "error replacement.differs seriennummer",
        "warning replacement.document-left-out reklamiert",
    ]
    assert document_faults(serial="0729073831")[0] == (
        "error replacement.same-serial seriennummer.ersatz"
    )
    assert complaint_faults(documents=[document()] * 2) == ["error block.serial-twice seriennummer"]


def test_a_complaint_has_sound_serials_and_comments():
    assert document_faults(serial="0729073845")[0] == "error number.check-digit seriennummer"
    faulty = order(replacement=True, applications=[application(**REPLACEMENT, serial="0729073845")])
    assert complaint_faults(faulty, documents=[document(replacement_serial="0729073845")]) == [
        "error number.check-digit seriennummer.ersatz"
    ]
    assert document_faults(comment="x" * 500) == []
    assert document_faults(comment="x" * 501) == ["error character.too-many kommentar"]


def test_the_authority_code_counts_only_at_the_start_of_a_serial():
    assert faults(applications=[application(serial="0728070729")]) == [
        "error number.other-authority seriennummer"
    ]


def test_a_complaint_misses_only_documents_that_are_replaced():
    mixed = [application(**REPLACEMENT), application(serial="0729073842")]
    assert complaint_faults(order(replacement=True, applications=mixed)) == []
