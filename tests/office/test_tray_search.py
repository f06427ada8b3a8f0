"""Finding applications in the tray, and the look-ups that a page needs beside it."""

import pytest

from tests.office.helpers import people, refusal, serial
from xpass.records import ReplyType


@pytest.fixture
def tray(bench):
    anna = {"family_name": "Müller", "given_names": "Anna"}
    bench.office.tray.add(
        [
            *people(1, 1, **anna, birth_date="1985-03-12", reference="A 7"),
            *people(1, 2, **anna, birth_date="1990-01-01"),
            *people(1, 3, family_name="García López"),
        ]
    )
    return bench.office.tray


@pytest.mark.sql
def test_a_term_finds_names_birth_dates_serials_and_references(tray):
    for term, wanted in {
        "anna mueller": [1, 2],
        "Anna Müller 12.03.1985": [1],
        "Garcia-Lopez": [3],
        serial(2)[:9]: [2],
        "A 7": [1],
        "Nobody": [],
        "-": [],
    }.items():
        page = tray.list(term)
        assert [one.serial for one in page.applications] == [*map(serial, wanted)], term
        assert sum(page.counts.values()) == len(wanted)
    page = tray.list("Anna", offset=1, limit=1)
    assert ([one.serial for one in page.applications], sum(page.counts.values())) == (
        [serial(2)],
        2,
    )


def test_a_waiting_successor_is_found_by_its_document(bench, tray):
    office = bench.office
    (order,) = office.send(office.prepare().drafts).orders
    receipt = bench.answer(order, rejected=[serial(1), serial(2)])
    (again,) = tray.reorder(serial(1)).applications
    assert [one.id for one in tray.list(succeeding=[serial(1)]).applications] == [again.id]
    assert not tray.list(succeeding=[serial(2)]).applications
    assert [one.serial for one in office.status(serials=[serial(3), "x"])] == [serial(3)]
    assert not office.status(serials=[])
    kept = office.reply(receipt.id)
    assert (kept.handling, kept.reply.type, kept.report.ok) == (
        "booked",
        ReplyType.CONFIRMATION,
        True,
    )
    office.reopen_reply(receipt.id)
    assert office.reply(receipt.id).handling == "held"
    assert "reply.unknown" in refusal(office.reply, 99)


def test_a_replacement_is_not_sent_for_a_missing_document_that_has_turned_up(bench, tray):
    office = bench.office
    office.add_serials("500", "999")
    bench.answer(office.send(office.prepare().drafts).orders[0], ReplyType.DELIVERY)
    tray.complain(serial(1), changes={"grund": "Sonstiges", "verbleib": "Dokument fehlt"})
    (draft,) = office.prepare().drafts
    bench.wait(minutes=1)
    office.goods_in(serial(1))
    assert "tray.turned-up" in refusal(office.send, draft.key)
