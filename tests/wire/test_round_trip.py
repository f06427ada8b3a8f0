"""Any message survives writing and reading, and is written in canonical form."""

from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from xpass import records as r
from xpass._parser import schema_folder
from xpass._rules import LA8PASSPORT
from xpass._wire import read_message, write_message
from xpass.records._identifiers import ALPHABET

SCHEMA = etree.XMLSchema(etree.parse(schema_folder() / "xpass.xsd"))


def maybe(values):
    return st.none() | values


def some(values, least=0, most=2):
    return st.lists(values, min_size=least, max_size=most).map(tuple)


def code(length):
    return st.text(ALPHABET, min_size=length, max_size=length)


AWKWARD = st.sampled_from(["<inline></inline>", "]]>", "&amp;", "\"'", "a\r\nb\tc", " \x85\u2028 "])
FREE = AWKWARD | st.text(st.characters(exclude_categories=("Cc", "Cs", "Cn")), max_size=12)
TRIMMED = FREE.map(lambda text: f"({text})")
LINE = st.just(" <&> ") | st.text(sorted(LA8PASSPORT - {"\n"}), min_size=1, max_size=45)
ZONES = maybe(st.integers(-840, 840).map(lambda minutes: timezone(timedelta(minutes=minutes))))
TIMES = st.datetimes(datetime(1900, 1, 1), datetime(2999, 1, 1), timezones=ZONES)  # noqa: DTZ001
NUMBERS = maybe(st.floats(allow_nan=False))
COUNTRY = st.sampled_from(["D", "FRA", "XXA"])
PRODUCTS = st.sampled_from(r.Product)
PART = st.builds(r.Component, name=FREE, version=FREE)
DEVICE = st.builds(r.Component, name=FREE, version=FREE, aux=maybe(FREE))
BOUNDS = dict.fromkeys(("minimum", "maximum", "tolerated_minimum", "tolerated_maximum"), NUMBERS)
SCORES = some(st.builds(r.Score, id=TRIMMED, value=NUMBERS, **BOUNDS))
QUALITY = st.builds(
    r.QualityInfo,
    module=FREE,
    version=FREE,
    target=FREE,
    measured_at=TIMES,
    ratings=some(st.builds(r.Rating, finger=maybe(st.integers(0, 10)), scores=SCORES), 1),
    components=some(PART),
    matcher=maybe(PART),
    note=maybe(FREE),
    equipment=st.none()
    | st.builds(r.Equipment, hardware=DEVICE, software=DEVICE)
    | st.builds(r.LegacyEquipment, hardware=maybe(FREE), software=maybe(FREE)),
)
IMAGE = maybe(
    st.builds(
        r.Image,
        data=st.binary(min_size=1),
        format=st.sampled_from(r.ImageFormat),
        description=maybe(FREE),
    )
)


def headers(*, reply=False, program=True):
    text = maybe(TRIMMED if reply else FREE)
    return st.builds(
        r.Header,
        created_at=TIMES,
        sender=TRIMMED if reply else code(4),
        recipient=code(4) if reply else TRIMMED,
        user=text,
        comment=text,
        municipality=maybe(st.just("09162000")),
        branch=maybe(code(2)),
        **({"software": text, "software_version": text} if program else {}),
    )


@st.composite
def applications(draw, product):
    choices = [{"residence": some(LINE, 1)}]
    if product.travel_document:
        fields = choices[0] | {
            "nationality": COUNTRY,
            "evidence": some(LINE, 0, 6),
            "remarks": some(st.sampled_from(r.Remark)),
        }
        choices = [{"countries": some(COUNTRY)}, {"excluded_countries": some(COUNTRY)}]
        choices.append({"valid_everywhere": st.booleans()})
    else:
        fields = {"nationality": maybe(COUNTRY), "artist_name": maybe(LINE)}
        choices.append({"service_info": some(LINE, 1, 5), "file_number": maybe(LINE)})
    fields |= draw(st.sampled_from(choices))
    if draw(st.booleans()):
        fields |= {
            "replaces": code(10),
            "reason": st.sampled_from(r.Reason),
            "contact": maybe(FREE),
        }
    built = st.builds(
        r.Application,
        product=st.just(product),
        serial=code(10),
        title=maybe(LINE),
        family_name=some(LINE, 1, 4),
        birth_name=some(LINE, 0, 3),
        given_names=some(LINE, 1, 3),
        birthplace=some(LINE, 1, 3),
        birth_date=st.dates() | st.sampled_from(["1961-XX-XX", "1961-04-XX"]),
        height=st.integers(0, 999) | st.just("---"),
        eye_colour=LINE,
        valid_until=maybe(st.dates()),
        specimen=st.booleans(),
        system=maybe(st.builds(r.SystemInfo, software=FREE, hardware=FREE, version=maybe(FREE))),
        quality=some(QUALITY),
        **dict.fromkeys(("photo", "signature", "left_print", "right_print"), IMAGE),
        **fields,
    )
    return draw(built)


def orders(product):
    return st.builds(
        r.Order,
        header=headers(),
        authority=code(4),
        product=st.just(product),
        number=code(8),
        ordered_at=TIMES,
        applications=st.lists(
            applications(product), min_size=1, max_size=2, unique_by=lambda one: one.serial
        ),
        slip=st.binary(min_size=1),
        express=st.booleans(),
        replacement=st.booleans(),
        packaging=maybe(st.sampled_from(r.Packaging)),
        external_key=maybe(FREE),
    )


def survives(message):
    data = write_message(message)
    root = etree.fromstring(data)
    SCHEMA.assertValid(root)
    assert etree.tostring(root, method="c14n", exclusive=True) == data
    assert etree.tostring(root, method="c14n") == data
    assert read_message(data).message == message


@given(PRODUCTS.flatmap(orders))
@pytest.mark.slow
def test_orders(order):
    survives(order)


FAULTY = st.builds(
    r.FaultyDocument, serial=code(10), replacement_serial=maybe(code(10)), comment=maybe(FREE)
)


@given(
    st.builds(
        r.Complaint,
        header=headers(),
        authority=code(4),
        order_number=code(8),
        documents=some(FAULTY, 1),
    )
)
def test_complaints(complaint):
    survives(complaint)


FAULTS = some(st.builds(r.Fault, number=st.integers(-9, 10**17), text=TRIMMED), 1)
COUNTS = ("document_count", "specimen_count", "rejected_count", "deferred_count")
STATUS = maybe(st.integers(1, 99_999))


@given(
    st.builds(
        r.OrderReply,
        header=headers(reply=True),
        dated=TIMES,
        order_number=code(8),
        processing_number=st.integers(1, 10**16 - 1).map(str),
        status_text=TRIMMED,
        rejected=some(st.builds(r.RejectedDocument, serial=code(10) | code(1), faults=FAULTS)),
        deferred=some(code(10)),
        shipped=some(code(10)),
        failed=st.booleans(),
        error_text=maybe(TRIMMED),
        status=STATUS,
        sequence=maybe(st.integers(1, 99)),
        external_key=maybe(TRIMMED),
        delivery_note=maybe(st.just("007")),
        **dict.fromkeys(COUNTS, st.integers(0, 150)),
    )
)
def test_order_replies(reply):
    survives(reply)


DECISION = st.builds(r.Decision, serial=code(10), status=st.integers(0, 99), description=TRIMMED)


def complaint_replies(**content):
    return st.builds(
        r.ComplaintReply,
        header=headers(reply=True, program=False),
        case_number=code(8) | code(8).map("R{}".format),
        status=STATUS,
        external_key=maybe(TRIMMED),
        **content,
    )


@given(complaint_replies(decisions=some(DECISION, 1)) | complaint_replies(error_text=TRIMMED))
def test_complaint_replies(reply):
    survives(reply)
