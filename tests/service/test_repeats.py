"""A request that comes again gets the same answer and has no second effect, in any process."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.office.helpers import people, serial
from tests.service.helpers import body, codes, produce
from xpass._office.serving import repeats
from xpass.records import ReplyType


@pytest.fixture
def twice(bench, serve):
    """A function that makes a request at two services at once and then again, under one id."""
    one = serve(bench)
    other = serve(bench, one.key)
    ids = iter(range(1000))

    def call(path, content=None, method="POST"):
        request = f"request-{next(ids)}"

        def ask(vendor):
            return vendor.call(method, path, content, request=request)

        with ThreadPoolExecutor() as threads:
            first, second = threads.map(ask, (one, other))
        booked = bench.office.events().events
        assert first == second == ask(other)
        assert bench.office.events().events == booked
        return first

    return call


def events(bench, number):
    return [line.event for line in bench.office.history(serial(number))]


def test_the_counter_books_once(bench, twice):
    bench.delivered(people(2))
    one = {"serials": [serial(1)]}
    parcel = twice("goods-in", one | {"parcel": True})
    assert (parcel["received"], parcel["missing"]) == ([serial(1)], [serial(2)])
    twice("hand-over", one)
    twice("undo", one)
    assert events(bench, 1)[-4:] == ["shipped", "received", "handed_over", "undone"]
    (case,) = bench.office.attention().cases
    twice(f"cases/{case.id}/close", {"note": "Kommt morgen.", "remind_after": 2})
    assert len(bench.office.closed_cases()) == 1


def test_cancelling_dismissing_and_resending_book_once(bench, twice):
    bench.answer(bench.order(people(2)), rejected=[serial(2)])
    twice("cancel", {"serials": [serial(1)], "reason": "Telefonisch vereinbart"})
    twice("dismiss", {"serials": [serial(2)]})
    assert events(bench, 1).count("cancelled") == events(bench, 2).count("dismissed") == 1
    unanswered = bench.order(people(1, first=3))
    bench.pick_up()
    twice(f"orders/{unanswered.number}/resend")
    assert events(bench, 3).count("resent") == len(bench.outbox()) == 1


def test_a_decision_on_a_reply_is_booked_once(bench, twice):
    order = bench.order(people(1))
    held = bench.answer(order, order_number="07290999", external_key=None)
    twice(f"replies/{held.id}/dismiss")
    twice(f"replies/{held.id}/reopen")
    twice(f"replies/{held.id}/assign", {"order": order.number})
    assert events(bench, 1).count("confirmed") == 1


def test_a_change_to_the_tray_is_made_once(bench, twice):
    (waiting,) = bench.office.tray.add(people(1)).applications
    edit = {"revision": waiting.revision, "changes": {"groesse": "101"}}
    (edited,) = twice(f"tray/{waiting.id}/edit", edit)["applications"]
    assert edited["revision"] == waiting.revision + 1
    assert twice(f"tray/{waiting.id}/hold")["applications"][0]["standing"] == "held"
    assert twice(f"tray/{waiting.id}/release")["applications"][0]["ready"]
    twice(f"tray/{waiting.id}", method="DELETE")
    assert bench.office.tray.list().applications == ()


def test_ordering_needs_no_id(bench, twice):
    (waiting,) = bench.office.tray.add(people(1)).applications
    for path, content in (("tray/drafts", {"ids": [waiting.id]}), ("drafts", body(people(2, 5)))):
        (draft,) = twice(path, content)["drafts"]
        twice(f"drafts/{draft['key']}/send", {})
    assert len(bench.outbox()) == 2


def test_adding_to_the_tray_needs_no_id(bench, twice):
    bench.office.add_serials("00100", "00199")
    bench.answer(bench.order(people(2)), ReplyType.DELIVERY, rejected=[serial(1)])
    twice("tray", body(people(1, first=3)))
    twice("tray/reorder", {"serials": [serial(1)]})
    twice("tray/complain", {"serials": [serial(2)]})
    assert len(bench.office.tray.list().applications) == 3


def test_receive_gives_its_first_answer_again(sqlite_bench, vendor):
    vendor.order(people(1))
    produce(sqlite_bench)
    first = vendor.post("receive", request="a")
    assert len(first["replies"]) == 1
    assert vendor.post("receive", request="a") == first
    assert vendor.post("receive", headers={"Idempotency-Key": None})["replies"] == []


def test_an_id_is_needed_and_stands_for_one_request(sqlite_bench, vendor):
    sqlite_bench.delivered(people(2))
    sqlite_bench.office.goods_in(serial(1), serial(2))
    first, second = ({"serials": [serial(n)]} for n in (1, 2))
    refusal = vendor.post("hand-over", first, headers={"Idempotency-Key": None}, status=422)
    assert codes(refusal) == ["service.missing"]
    vendor.post("hand-over", {"serials": [serial(9)]}, request="a", status=404)
    vendor.post("hand-over", first, request="a")
    for path, content in (("hand-over", second), ("undo", first)):
        assert codes(vendor.post(path, content, request="a", status=422)) == ["service.id-reused"]
    assert codes(vendor.post("hand-over", first, status=409)) == ["ledger.cannot-hand-over"]
    assert vendor.states() == ["handed_over", "received"]


def test_a_booking_and_its_answer_are_kept_together_or_not_at_all(
    bench, serve, monkeypatch, caplog
):
    vendor = serve(bench)
    bench.delivered(people(1))
    bench.office.goods_in(serial(1))

    def fail(*_):
        raise RuntimeError(people(1)[0].family_name)

    with monkeypatch.context() as patch:
        patch.setattr(repeats, "_keep", fail)
        vendor.post("hand-over", {"serials": [serial(1)]}, request="a", status=500)
    assert vendor.states() == ["received"]
    assert "RuntimeError" in caplog.text
    assert people(1)[0].family_name not in caplog.text
    vendor.post("hand-over", {"serials": [serial(1)]}, request="a")
    assert vendor.states() == ["handed_over"]


def test_a_kept_answer_shows_no_name_and_goes_after_a_week(sqlite_bench, vendor):
    sqlite_bench.delivered(people(1))
    parcel = {"serials": [serial(1)]}
    name = vendor.post("goods-in", parcel, request="a")["documents"][0]["name"]
    vendor.post("hand-over", parcel)
    sqlite_bench.wait(days=6)
    assert vendor.post("goods-in", parcel, request="a")["received"] == [serial(1)]
    sqlite_bench.wait(days=4000)
    assert sqlite_bench.office.purge() == 1
    assert name.split(",")[0].encode() not in (sqlite_bench.folder / "ledger.sqlite").read_bytes()
    assert vendor.post("goods-in", parcel, request="a")["received"] == []
