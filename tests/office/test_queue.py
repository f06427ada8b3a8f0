"""The queue of sealed messages: what is offered again, and what goes out exactly once."""

import errno
import os
import sqlite3
from contextlib import closing
from itertools import count

import pytest

import xpass
from tests.office.helpers import (
    Bench,
    Mailbag,
    codes,
    fail_at,
    people,
    refusal,
    replacement,
    serial,
)
from xpass._store import engines


def test_a_message_that_the_transport_did_not_take_is_offered_again_under_its_id(bench):
    bag = Mailbag()
    bag.failing = lambda _: True
    office = bench.open(transport=bag)
    dispatch = office.order(people(1))
    assert (dispatch.orders[0].queued, codes(dispatch.report)) == (True, ["office.still-queued"])
    assert bench.office.flush().ok
    assert (bench.outbox(), bench.states()) == ([], ["queued"])  # not the folders' to send

    bag.failing = lambda _: False
    assert office.order(people(1)).orders == ()
    office.flush()
    first, second = bag.offered
    assert (first, bench.states()) == (second, ["sent"])


def test_a_complaint_waits_for_its_order_but_other_orders_do_not(bench):
    bag = Mailbag()
    bag.failing = lambda message: message.id.startswith("07290013")
    office = bench.open(transport=bag)
    office.complain([replacement(people(1)[0], serial(11))])
    assert not office.order(people(1, first=2)).orders[0].queued
    bag.failing, bag.offered = lambda _: False, []
    office.flush()
    assert [message.id.partition("-")[0] for message in bag.offered] == ["07290013", "R07290013"]


def test_an_answer_shows_that_a_message_with_an_unknown_outcome_did_arrive(bench):
    bag = Mailbag()
    bag.failing = lambda _: True
    office = bench.open(transport=bag)
    bench.answer(office.order(people(1)).orders[0])
    assert office.flush().ok
    assert (len(bag.offered), bench.states()) == (1, ["confirmed"])


@pytest.mark.parametrize("mistake", ["reply", "hand-over"])
def test_a_clerks_mistake_does_not_take_an_order_off_the_queue(bench, mistake):
    bag = Mailbag()
    bag.failing = lambda _: True
    office = bench.office = bench.open(transport=bag)
    order = bench.order(people(2))
    if mistake == "reply":
        held = bench.answer(order, external_key="another")
        office.assign_reply(held.id, order.id)
        office.reopen_reply(held.id)
    else:
        for step in (office.goods_in, office.hand_over, office.undo, office.undo):
            step(order.serials[0])
    bag.offered.clear()
    bag.failing = lambda _: False
    office.flush()
    assert ([message.id for message in bag.offered], bench.states()) == ([order.id], ["sent"] * 2)


def test_a_queued_order_whose_reply_is_taken_back_can_still_be_cancelled(bench):
    bag = Mailbag()
    bag.failing = lambda _: True
    bench.office = bench.open(transport=bag)
    order = bench.order(people(1))
    bench.office.reopen_reply(bench.answer(order).id)
    bench.office.cancel(*order.serials)
    assert bench.states() == ["cancelled"]


def test_a_full_disk_leaves_no_half_message_in_the_spool(sqlite_bench, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert sqlite_bench.order(people(1)).queued
    assert list((sqlite_bench.folder / "spool").iterdir()) == []


def test_a_changed_certificate_file_counts_from_the_next_order(sqlite_bench):
    sqlite_bench.order(people(1))
    (sqlite_bench.folder / "certs/producer.pem").write_text("withdrawn", encoding="ascii")
    with pytest.raises(xpass.TrustError):
        sqlite_bench.order(people(1, first=2))


class Killed(BaseException):
    pass


@pytest.mark.parametrize("fault", [Killed(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_crash_at_each_step_of_the_outbox_delivers_once(sqlite_bench, monkeypatch, fault):
    """An eager client picks up whatever has appeared before the office tries again."""
    bench, picked_up = sqlite_bench, []

    def pick_up():
        for path in bench.outbox():
            assert path.with_suffix(".vkz").exists()
            assert path.read_bytes().rstrip().endswith(b"</dataSigEnc>")
            picked_up.append(path.stem)
            path.with_suffix(".vkz").unlink()
            path.unlink()

    for step in count():
        with monkeypatch.context() as patch:
            calls = fail_at(patch, step, fault)
            try:
                whole = bench.office.order(people(1, first=step + 1)).report.ok
            except Killed:
                whole = False
        pick_up()
        assert bench.office.flush().ok
        pick_up()
        assert picked_up == [document.order_key for document in bench.office.status()]
        if whole and next(calls) <= step:  # no call failed
            break
    assert step >= 7
    assert set(bench.states()) == {"sent"}


def test_a_full_ledger_books_and_sends_nothing(sqlite_bench, monkeypatch):
    def nearly_full(path):
        connection = connect(path)
        (pages,) = connection.execute("PRAGMA page_count").fetchone()
        connection.execute(f"PRAGMA max_page_count = {pages + 2}")
        return connection

    connect = engines.connect_sqlite
    with monkeypatch.context() as patch:
        patch.setattr(engines, "connect_sqlite", nearly_full)
        assert refusal(sqlite_bench.office.order, people(3)) == ["ledger.failed"]
    assert (sqlite_bench.states(), sqlite_bench.outbox()) == ([], [])
    assert len(sqlite_bench.order(people(3)).serials) == 3


def test_an_unanswered_order_is_sent_again_unchanged_on_the_clerks_word(bench):
    order = bench.order(people(2))
    sealed = order.file.read_bytes()
    assert refusal(bench.office.resend, order.number) == ["office.still-in-outbox"]
    for copy in (2, 3):
        bench.pick_up()
        assert bench.office.resend(order.number).ok
        assert [(p.stem, p.read_bytes()) for p in bench.outbox()] == [
            (f"{order.id}.{copy}", sealed)
        ]
    bench.pick_up()
    bench.answer(order)
    assert refusal(bench.office.resend, order.number) == ["ledger.answered"]


def test_what_must_not_be_sent_again(bench):
    partly, wholly, old = (bench.order(people(2, first=first)) for first in (1, 3, 5))
    bench.pick_up()
    bench.office.cancel(partly.serials[0], *wholly.serials)
    bench.wait(days=182)
    reasons = [refusal(bench.office.resend, order.id) for order in (partly, wholly, old)]
    assert reasons == [["ledger.answered"], ["ledger.answered"], ["ledger.too-old"]]


def test_an_unanswered_complaint_is_sent_again_without_its_confirmed_order(bench):
    (order,) = bench.office.complain([replacement(people(1)[0], serial(11))]).orders
    bench.pick_up()
    bench.answer(order)
    bench.office.resend(order.number)
    assert [path.stem for path in bench.outbox()] == [f"R{order.id}.2"]


def test_workstations_share_a_ledger_but_not_each_others_queue(tmp_path, new_postgres_database):
    database = new_postgres_database()
    with (
        closing(Bench(tmp_path / "a", database)) as a,
        closing(Bench(tmp_path / "b", database)) as b,
    ):
        (a.folder / "outbox").rmdir()
        (a.folder / "outbox").touch()
        stuck = a.order(people(1))
        assert b.order(people(2)).number == "07290020"
        assert (b.states(), len(b.outbox())) == (["queued", "sent"], 1)
        b.office.resend(stuck.number)
        assert b.outbox()[0].stem == stuck.id


@pytest.mark.parametrize("ending", ["reply", "hand-over"])
def test_the_ledger_file_holds_no_image_and_loses_the_sealed_message(sqlite_bench, ending):
    def stored():
        return b"".join(path.read_bytes() for path in sqlite_bench.folder.glob("ledger*"))

    (person,) = people(1)
    order = sqlite_bench.order([person])
    sealed = order.file.read_bytes()
    pieces = [sealed[start : start + 60] for start in range(3000, len(sealed) - 500, 997)]
    assert sum(piece in stored() for piece in pieces) > len(pieces) / 2
    for secret in (person.left_print.data[900:940], person.photo.data[900:940]):
        assert secret not in stored()
    if ending == "reply":
        sqlite_bench.answer(order)
    else:
        sqlite_bench.office.goods_in(person.serial)
        sqlite_bench.office.hand_over(person.serial)
    assert not any(piece in stored() for piece in pieces)
    with closing(sqlite3.connect(sqlite_bench.folder / "ledger.sqlite")) as connection:
        assert connection.execute("SELECT count(*) FROM sealed_messages").fetchone() == (0,)
