"""What the stand-in producer decides."""

import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from tests.sandbox.helpers import HEADER, NOW, complaint, order, people, serials
from tests.wire.helpers import changed, edited
from xpass import outcomes
from xpass._report import OfficeError
from xpass._wire import write_message
from xpass.records import Image, Product, ReplyType, check_digit
from xpass.sandbox import Behaviour, Producer, invent


def faults(reply):
    return {one.serial: [fault.number for fault in one.faults] for one in reply.rejected}


def parcels(notices):
    return [(notice.type, notice.shipped, notice.deferred) for notice in notices]


def test_an_order_is_confirmed_and_not_yet_shipped(authority):
    one, two = people(2)
    (reply,) = authority.send(order([one, changed(two, specimen=True)]))
    assert (reply.type, reply.failed, reply.status) == (ReplyType.CONFIRMATION, False, 20001)
    assert (reply.document_count, reply.specimen_count, reply.rejected_count) == (2, 1, 0)
    assert (reply.order_number, reply.external_key) == (order([one]).number, "key-1")
    assert reply.processing_number == "2024050600001" + check_digit("2024050600001")
    header = reply.header
    assert (header.sender, header.recipient, header.created_at) == ("BDR", "0729", NOW)
    assert (header.municipality, header.branch) == ("09162000", "02")


def test_every_product_is_confirmed(authority):
    for running, one in enumerate(invent(15, products=list(Product), today=NOW.date()), 1):
        (reply,) = authority.send(order([one], running, express=one.product.express))
        assert (reply.product, reply.failed, reply.rejected) == (one.product, False, ())


def test_a_serial_is_made_once_even_after_a_restart(authority):
    authority.send(order(people(2)))
    authority.producer = Producer(authority.folder, clock=lambda: NOW)
    (reply,) = authority.send(order(people(2, first=2), 2))
    assert (reply.failed, faults(reply)) == (False, {serials(2)[0]: [45]})
    (reply,) = authority.send(order(people(1), 3))
    assert (reply.failed, faults(reply)) == (True, {serials(1)[0]: [45]})


def test_the_same_order_again_gets_the_same_answer_and_is_made_once(authority):
    message = order(people(2))
    first = authority.send(message, reject=serials(2))
    authority.now += timedelta(days=1)
    assert authority.send(message) == first
    again, notice = authority.send(message, deliver=True)
    assert ([again], notice.shipped) == (first, serials(1))
    assert authority.send(message, deliver=True) == first


def test_breaches_of_rules_and_schema_reject_their_application_only(authority):
    good, unborn, cut, tilde, misnumbered = people(5)
    applications = [
        good,
        changed(unborn, birth_date="2030-01-01"),
        changed(cut, photo=Image(data=cut.photo.data[:900], format="JPG2000")),
        changed(tilde, given_names="Tilde"),
        misnumbered,
    ]
    data = edited(write_message(order(applications)), ("Tilde", "Til~e"), (serials(5)[0], "0729ÄÖ"))
    (reply,) = authority.send(data)
    numbers = {serial: set(found) for serial, found in faults(reply).items()}
    assert numbers == dict(zip((*serials(2, 3, 4), "5"), ({900}, {900}, {6}, {900}), strict=True))
    assert "geburtsdatum" in reply.rejected[0].faults[0].text
    assert "Til" not in reply.model_dump_json()


@pytest.mark.parametrize(
    ("pair", "field"),
    [
        (("<anzahl>1", "<anzahl>2"), "wire.count"),
        (("<anzahl>", "<extra></extra><anzahl>"), "extra"),
        (('"false"', '"true"'), "expresskennzeichen"),
        ((">BDR<", ">ABC<"), "empfaenger"),
        (("<bestellzeitpunkt>2024", "<bestellzeitpunkt>2023"), "bestellzeitpunkt"),
    ],
)
def test_a_fault_outside_the_applications_fails_the_order(authority, pair, field):
    (reply,) = authority.send(edited(write_message(order(people(1))), pair))
    assert reply.failed
    assert field in reply.error_text
    assert not authority.send(order(people(1), 2))[0].failed


def test_the_other_spelling_is_no_fault(authority):
    data = write_message(order(people(1))).replace(b"erstellungszeit", b"erstellungzeit")
    assert not authority.send(data)[0].failed


def test_told_to_reject(authority):
    (reply,) = authority.send(order(people(3)), reject=serials(2)[0])
    assert faults(reply) == {serials(2)[0]: [999]}
    (reply,) = authority.send(order(people(3, 4), 2), reject=serials(6), by_number=True)
    assert faults(reply) == {"3": [999]}
    notices = authority.deliveries()
    assert [notice.shipped for notice in notices] == [serials(1, 3), serials(4, 5)]
    assert [notice.rejected_count for notice in notices] == [1, 1]


def test_told_to_fail(authority):
    (reply,) = authority.send(order(people(2)), fail=True, deliver=True)
    assert (reply.failed, reply.document_count, reply.rejected) == (True, 2, ())
    assert authority.deliveries() == []


def test_told_to_stay_silent(authority):
    message = order(people(1))
    assert authority.send(message, silent=True) == []
    assert authority.deliveries() == []
    assert not authority.send(message)[0].failed
    assert authority.deliveries(silent=True) == []
    assert parcels(authority.deliveries()) == [(ReplyType.DELIVERY, serials(1), ())]


def test_delivery_in_parts_and_late(authority):
    authority.send(order(people(1, first=9), 9))
    confirmation, *notices = authority.send(order(people(5)), parts=2, defer=serials(2, 3))
    assert parcels(notices) == [
        (ReplyType.PART_DELIVERY, serials(1), serials(2, 3, 4, 5)),
        (ReplyType.DELIVERY, serials(4, 5), serials(2, 3)),
    ]
    assert [notice.shipped for notice in authority.deliveries(defer=serials(2, 3))] == [serials(9)]
    authority.now += timedelta(days=3)
    notices += authority.deliveries(defer=serials(3)) + authority.deliveries(parts=7)
    assert parcels(notices[2:]) == [
        (ReplyType.LATE_DELIVERY, serials(2), serials(3)),
        (ReplyType.LATE_DELIVERY, serials(3), ()),
    ]
    assert {notice.processing_number for notice in notices} == {confirmation.processing_number}
    assert [notice.sequence for notice in notices] == [1, 2, 3, 4]
    assert len({notice.delivery_note for notice in notices}) == 4
    assert notices[-1].header.created_at == authority.now
    assert authority.deliveries() == []


def test_everything_is_late(authority):
    _, notice = authority.send(order(people(1)), defer=serials(1))
    assert (notice.shipped, notice.deferred, notice.delivery_note) == ((), serials(1), None)


def test_a_replacement_order_is_confirmed(authority):
    (one,) = people(1)
    replacement = changed(one, replaces=serials(77)[0], reason="Chip", contact="room 4")
    (reply,) = authority.send(order([replacement], replacement=True))
    assert (reply.failed, reply.rejected) == (False, ())


def test_complaints_are_credited_once_or_refused(authority):
    (reply,) = authority.send(complaint(*serials(1, 2)), refuse=serials(2), deliver=True)
    assert reply.case_number == "R" + complaint().order_number
    assert [decision.status for decision in reply.decisions] == [0, 1]
    (reply,) = authority.send(complaint(*serials(1, 2), running=3))
    assert [decision.status for decision in reply.decisions] == [2, 0]
    (reply,) = authority.send(complaint(*serials(3), running=4), fail=True)
    assert (reply.decisions, bool(reply.error_text)) == ((), True)


def test_threads_share_one_memory(authority):
    sealed = [authority.seal(order(people(1), running)) for running in range(1, 7)]
    with ThreadPoolExecutor(6) as pool:
        replies = [
            authority.open(signed) for (signed,) in pool.map(authority.producer.answer, sealed)
        ]
    assert sorted(reply.failed for reply in replies) == [False] + [True] * 5
    assert len({reply.processing_number for reply in replies}) == 6


def test_neither_memory_nor_log_holds_anything_personal(authority, caplog):
    (one,) = people(1)
    header = changed(HEADER, user="Clerkson")
    with caplog.at_level(logging.DEBUG):
        authority.send(order([changed(one, family_name="Geheim")], header=header))
    kept = (authority.folder / "sandbox-producer.sqlite").read_bytes()
    assert one.serial.encode() in kept
    for word in ("Geheim", "Clerkson"):
        assert word.encode() not in kept
        assert word not in caplog.text


def test_a_damaged_memory_is_named(authority):
    (authority.folder / "sandbox-producer.sqlite").write_bytes(b"no database" * 100)
    with pytest.raises(OfficeError, match=r"sandbox\.memory"):
        authority.deliveries()


def test_there_is_at_least_one_parcel():
    with pytest.raises(ValueError, match="at least 1"):
        Behaviour(parts=0)


@pytest.mark.parametrize("others", [0, 1])
def test_a_contradicted_document_is_rejected_and_then_shipped(authority, others):
    applications = people(1 + others)
    both, *rest = ordered = [each.serial for each in applications]
    told = {"contradict": both, "reject": rest, "deliver": True}
    confirmation, notice = authority.send(order(applications), **told)
    assert outcomes(confirmation, ordered)[both].state == "rejected"
    states = [each.state for each in outcomes(notice, ordered).values()]
    assert states == ["shipped", *["rejected"] * others]
