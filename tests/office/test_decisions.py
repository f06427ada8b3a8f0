"""Each case lists what can be decided about it, and says when a decision is under way."""

from datetime import timedelta

import pytest

from tests.office.helpers import codes, people, refusal, serial, with_yes
from tests.office.test_cases import listed, only_case
from tests.office.test_tray import standings
from xpass.records import ReplyType

A, B, C, D = map(serial, range(1, 5))


@pytest.fixture
def bench(sqlite_bench):
    sqlite_bench.office.add_serials("500", "999")
    return sqlite_bench


def actions(case):
    return " ".join(decision.action for decision in case.decisions)


def missing(bench):
    bench.delivered(people(3))
    bench.office.goods_in(A, B)
    return only_case(bench)


def late(bench, days, *replies):
    order = bench.order(people(1))
    bench.pick_up()
    for kind in replies:
        bench.answer(order, kind)
    bench.wait(days=days)
    return only_case(bench)


def waiting(bench):
    bench.office.tray.hold(*bench.office.tray.add(people(1)).new)
    bench.wait(days=8)
    return only_case(bench)


def uncollected(bench):
    bench.delivered(people(1))
    bench.office.goods_in(A)
    bench.wait(days=61)
    return only_case(bench)


def rejected(bench):
    bench.answer(bench.order(people(1)), rejected=[A])
    return only_case(bench)


OFFERED = [
    (missing, "arrived replace lost postpone"),
    (lambda bench: late(bench, 3), "resend reorder withdraw close postpone"),
    (lambda bench: late(bench, 43, ReplyType.CONFIRMATION), "arrived reorder withdraw postpone"),
    (lambda bench: late(bench, 8, ReplyType.DELIVERY), "arrived replace lost postpone"),
    (waiting, "release withdraw postpone"),
    (uncollected, "hand_over void lost postpone"),
    (rejected, "reorder close postpone"),
]


@pytest.mark.parametrize(
    ("arise", "offered", "action"), [(*one, action) for one in OFFERED for action in one[1].split()]
)
def test_each_decision_that_a_case_offers_changes_it(bench, arise, offered, action):
    case = arise(bench)
    assert actions(case) == offered
    assert all(one.label("de") != one.label("en") for one in case.decisions)
    if "close" not in offered:
        assert refusal(bench.office.close_case, case.id, "erledigt") == ["case.needs-decision"]
    bench.office.decide(case.id, action, note="so entschieden", remind_after=timedelta(days=1))
    left = [one for one in bench.office.attention().cases if one.id == case.id]
    assert [one.under_way or actions(one) for one in left] in (
        [],
        [case.serials],
        ["withdraw postpone"],
    )


def test_a_decision_that_is_not_on_offer_books_nothing(bench):
    case = missing(bench)
    assert refusal(bench.office.decide, case.id, "void", note="x") == ["case.not-offered"]
    assert refusal(bench.office.decide, case.id, "arrived", A) == ["case.which"]
    assert refusal(bench.office.decide, case.id, "postpone", note="x") == ["case.reminder"]
    assert only_case(bench) == case


@pytest.mark.parametrize(("arise", "action"), [(missing, "replace"), (rejected, "reorder")])
def test_a_case_says_that_its_successor_waits(bench, arise, action):
    case = arise(bench)
    bench.office.decide(case.id, action)
    now, (application,) = only_case(bench), bench.office.tray.list().applications
    assert (now.under_way, now.application) == (case.serials, application.id)
    assert (now.remedy(), action in actions(now)) == ("Order it from there.", False)
    bench.office.tray.remove(application.id)
    assert only_case(bench) == case


def test_a_postponed_case_can_be_opened_and_decided(bench):
    office, order = bench.office, bench.order(people(1))
    bench.answer(order, rejected=[A])
    bench.answer(order, ReplyType.DELIVERY, shipped=[A])
    name = office.attention().cases[0].id
    office.close_case(name, "nachgefragt", remind_after=timedelta(days=30))
    assert (listed(bench), actions(only_case(bench))) == ([("rejected", A)], "close postpone")
    put_off = office.attention(postponed=True).cases[-1]
    assert (put_off.id, put_off.until) == (name, bench.now + timedelta(days=30))
    office.decide(name, "close", note="kommt nicht")
    office.decide(only_case(bench).id, "reorder")
    assert standings(office) == ["faulty"]


def test_a_missing_document_that_is_booked_by_mistake_is_missing_again(bench):
    case = missing(bench)
    for book in (bench.office.goods_in, bench.hand_over):
        book(C)
        assert listed(bench) == []
        bench.office.undo(C)
        assert only_case(bench) == case


def test_a_single_document_is_no_parcel(bench):
    office = bench.office
    bench.delivered(people(4))
    assert (
        codes(office.goods_in(A).report) == codes(office.goods_in(B, C, parcel=False).report) == []
    )
    office.undo(A)
    assert listed(bench) == []
    assert office.goods_in(A, parcel=True).missing == (D,)


def test_goods_in_tells_a_slip_from_a_foreign_serial_and_names_a_waiting_replacement(bench):
    bench.office.decide(missing(bench).id, "replace")
    report = bench.office.goods_in(C, serial(77), A[:-1] + "0").report
    assert codes(report) == ["parcel.unknown", "parcel.mistyped", "parcel.replacement-waits"]


def test_a_document_whose_successor_was_never_made_can_be_ordered_again(bench):
    office = bench.office
    bench.answer(bench.order(people(1)))
    office.cancel(A)
    (second,) = bench.order(people(1), reorder=True).serials
    office.undo(A)
    office.cancel(second)
    bench.wait(days=43)
    office.decide(only_case(bench).id, "reorder")
    assert [one.follows for one in office.tray.list().applications] == [second]


def test_an_undo_does_not_bring_back_a_reorder_that_has_gone_out_since(bench):
    office = bench.office
    bench.answer(bench.order(people(1)), rejected=[A])
    office.tray.reorder(A, source=people(1))
    office.dismiss_rejection(A)
    with_yes("order.dismissed", office.order, people(1), reorder=True)
    office.undo(A)
    assert not office.tray.list().applications
