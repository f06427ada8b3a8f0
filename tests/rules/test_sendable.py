"""Whatever the rules pass is schema-valid, and comes back from the wire as it was prepared."""

from datetime import date, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.rules import helpers
from tests.rules.helpers import MEASURED, NOW, OFFICIAL, REPLACEMENT, TODAY, TRAVEL, info
from xpass._rules import LA8PASSPORT, Context, check_application, check_complaint, check_order
from xpass._wire import read_message, write_message
from xpass.records import (
    Complaint,
    Component,
    Equipment,
    FaultyDocument,
    Image,
    LegacyEquipment,
    Packaging,
    Rating,
    Remark,
    Score,
    SystemInfo,
)

word = st.text(sorted(LA8PASSPORT), min_size=1, max_size=20) | st.integers(1, 61).map("x".__mul__)
phrase = st.lists(word | st.sampled_from(["O’Neil\xa0", "-", "ầ", ""]), max_size=4).map(" ".join)
printed = phrase | st.lists(phrase, max_size=7).map(tuple)
free = (
    st.text(max_size=6)
    | st.sampled_from(['a\r\n\t<&>"', " ", "\0", "\ufffe"])
    | st.sampled_from([100, 101, 250, 251, 500, 501]).map("x".__mul__)
)
maybe = st.none() | free
number = st.none() | st.floats(allow_nan=False)
zones = st.none() | st.sampled_from([0, 3600, 50_400, 50_460, 7]).map(
    lambda seconds: timezone(timedelta(seconds=seconds))
)
country = st.sampled_from(["D", "DEU", "fra", "XXA", "SCG", "FR", "", "FRAN"])
component = st.builds(Component, name=free, version=maybe, aux=maybe)
score = st.builds(Score, id=free, value=number, minimum=number, tolerated_maximum=number)
rating = st.builds(
    Rating, finger=st.none() | st.integers(-1, 11), scores=st.lists(score, max_size=2)
)


def some_of(**choices):
    """One or two changes, so that the rules pass many of the results."""
    change = st.one_of([st.tuples(st.just(name), value) for name, value in choices.items()])
    return st.lists(change, min_size=1, max_size=2).map(dict)


photo_info = some_of(
    module=free,
    note=maybe,
    components=st.lists(component, max_size=2),
    matcher=component,
    ratings=st.lists(rating, max_size=3),
    measured_at=zones.map(lambda zone: MEASURED.replace(tzinfo=zone)),
    equipment=st.builds(Equipment, hardware=component, software=component)
    | st.builds(LegacyEquipment, hardware=maybe, software=maybe),
).map(lambda changes: info(**changes))
changes = some_of(
    **dict.fromkeys(["family_name", "birth_name", "given_names", "birthplace"], printed),
    **dict.fromkeys(["residence", "service_info", "evidence"], printed),
    **dict.fromkeys(["title", "artist_name", "eye_colour", "file_number"], phrase),
    **dict.fromkeys(["countries", "excluded_countries"], st.lists(country, max_size=3)),
    nationality=country,
    birth_date=st.builds(
        "{}-{}-{}".format,
        st.sampled_from([1961, 2020, "XXXX"]),
        *[st.sampled_from(["02", "30", "XX"])] * 2,
    )
    | st.dates(),
    valid_until=st.dates(date(2024, 1, 1), date(2036, 1, 1)),
    height=st.integers(-1, 1001) | st.just("---"),
    specimen=st.booleans(),
    valid_everywhere=st.booleans(),
    remarks=st.lists(st.sampled_from(Remark), max_size=7),
    system=st.builds(SystemInfo, software=free, hardware=free, version=maybe),
    photo=st.builds(Image, data=st.just(helpers.jp2()), description=maybe, location=maybe),
    contact=maybe,
    replaces=st.sampled_from([None, "", "0729073819", "1"]),
) | photo_info.map(lambda first: {"quality": (first, info(7, 2))})
bases = st.sampled_from([{}, OFFICIAL, TRAVEL, TRAVEL | {"product": "547"}, REPLACEMENT])


def passes(findings):
    return all(finding.severity != "error" for finding in findings)


@pytest.mark.slow
def test_every_application_that_passes_can_be_sent():
    sent = []

    @settings(max_examples=600)
    @given(bases, changes)
    def run(base, changed):
        context = Context(today=TODAY)
        checked = check_application(helpers.application(**base | changed), context)
        helpers.summary(checked.findings)
        if not passes(checked.findings):
            return
        prepared = checked.application
        again = check_application(prepared, context)
        assert (again.application, again.printed) == (prepared, checked.printed)
        assert {found.code for found in again.findings} <= {f.code for f in checked.findings}
        order = helpers.order(
            applications=[prepared],
            product=prepared.product,
            express=prepared.product.express,
            replacement=prepared.replaces is not None,
        )
        assert check_order(order, NOW) == []
        (read,) = read_message(write_message(order)).message.applications
        assert read == prepared.model_copy(update={"whereabouts": None})
        sent.append(prepared)

    run()
    assert len(sent) > 150


def test_every_order_and_complaint_that_passes_can_be_sent():
    sent = []
    replacement = helpers.check(**REPLACEMENT).application
    headers = some_of(
        **dict.fromkeys(["user", "software", "software_version", "comment"], maybe),
        recipient=free,
        municipality=st.text("019٣", min_size=7, max_size=9) | st.just("01003000"),
        branch=st.text(max_size=3),
        created_at=zones.map(lambda zone: MEASURED.replace(tzinfo=zone)),
    )

    @settings(max_examples=200)
    @given(headers, maybe, maybe, st.none() | st.sampled_from(Packaging))
    def run(changed, key, comment, packaging):
        header = helpers.header(**{"municipality": "16051000"} | changed)
        block = {"external_key": key, "packaging": packaging, "replacement": True}
        order = helpers.order(header=header, applications=[replacement], **block)
        document = FaultyDocument(
            serial=replacement.replaces,
            product="314",
            reason="Chip",
            whereabouts="Dokument fehlt",
            replacement_serial=replacement.serial,
            comment=comment,
        )
        fields = {"authority": "0729", "product": "314", "order_number": order.number}
        complaint = Complaint(header=header, documents=[document], **fields)
        for message, findings in (
            (order, check_order(order, NOW)),
            (complaint, check_complaint(complaint, order)),
        ):
            if passes(findings):
                assert read_message(write_message(message)).message.header == header
                sent.append(message)

    run()
    assert len(sent) > 80
