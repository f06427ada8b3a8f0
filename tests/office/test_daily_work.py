from datetime import timedelta

from tests.office.helpers import Mailbag, people, refusal, rejected, serial, with_yes
from xpass import State
from xpass.records import ReplyType

A, B, C, D = map(serial, range(1, 5))


def found(bench, *term, **filters):
    return [document.serial for document in bench.office.status(*term, **filters)]


def test_status_filters_by_state_order_and_age(bench):
    first = bench.order(people(2))
    bench.wait(days=3)
    second = bench.order(people(1, first=3))
    bench.answer(first, rejected=[B])
    assert found(bench) == [A, B, C]
    assert found(bench, limit=2) == found(bench, first.number) == found(bench, first.id) == [A, B]
    assert found(bench, states=[State.REJECTED, State.SENT]) == [B, C]
    assert found(bench, older_than=timedelta(days=3), states=[State.CONFIRMED, State.SENT]) == [A]
    assert [(o.number, o.states) for o in bench.office.orders()] == [
        (first.number, {"confirmed": 1, "rejected": 1}),
        (second.number, {"sent": 1}),
    ]


def test_names_are_found_however_they_are_typed(bench):
    with_yes(
        "person.sign-in-name",
        bench.office.order,
        people(1, family_name=("Müller-", "Dvořák"), given_names=("Anna", "Işıl"))
        + people(1, first=2, family_name="Hundert%", given_names="---"),
    )
    assert [d.name for d in bench.office.status()] == ["Müller-Dvořák, Anna Işıl", "Hundert%"]
    for term in ("mueller", "DVORAK", "isil müller", "Müller-Dvořák, Anna"):
        assert found(bench, term) == [A]
    assert (found(bench, "hundert%"), found(bench, "hunder_"), found(bench, "' OR 1=1 --")) == (
        [B],
        [],
        [],
    )
    assert found(bench, "\0") == found(bench, "\udcff") == []


def test_what_is_overdue(bench):
    def flags():
        return [document.overdue for document in bench.office.status()]

    bag = Mailbag()
    bag.failing = lambda _: True
    bench.open(transport=bag).order(people(1))
    bench.order(people(1, first=2))
    express = bench.order(people(1, first=3, product="408"))
    bench.answer(express)
    bench.wait(hours=23)
    assert flags() == [None, None, None]
    bench.wait(hours=1)
    assert flags() == ["not_picked_up", "not_picked_up", None]
    bench.pick_up()
    assert flags() == ["not_picked_up", None, None]
    bench.wait(hours=48)
    assert flags() == ["not_picked_up", "not_confirmed", None]
    bench.wait(minutes=1)
    assert flags() == ["not_picked_up", "not_confirmed", "not_shipped"]
    bench.office.goods_in(C)
    assert found(bench, overdue=True) == [A, B]
    assert found(bench, overdue=True, states=[State.RECEIVED]) == []
    assert found(bench, overdue=True, serials=[B, C]) == [B]


def test_a_document_is_overdue_exactly_while_a_deadlines_case_is_open(bench):
    def late():
        cases = bench.office.attention().cases
        listed = {one.serial: one.overdue for one in bench.office.status(overdue=True)}
        assert listed == {s: c.kind for c in cases if c.kind != "rejected" for s in c.serials}
        assert listed == {one.serial: one.overdue for one in bench.office.status() if one.overdue}
        return listed

    order = bench.order(people(3))
    bench.wait(hours=25)
    assert late() == dict.fromkeys((A, B, C), "not_picked_up")
    bench.office.close_case(bench.office.attention().cases[0].id, "It was taken by hand.")
    assert late() == {}
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=[A], deferred=[B], rejected=[C])
    bench.wait(days=8)
    assert late() == {A: "not_arrived"}
    bench.office.goods_in(A)
    assert late() == {}
    bench.wait(days=61)
    assert late() == {A: "not_collected", B: "not_shipped"}
    case = bench.office.attention().about([A]).cases[0]
    bench.office.close_case(case.id, "We have written to her.", remind_after=timedelta(days=5))
    assert late() == {B: "not_shipped"}
    bench.wait(days=5)
    assert late() == {A: "not_collected", B: "not_shipped"}


def test_goods_in_compares_a_parcel_with_its_own_delivery_notice(bench):
    order = bench.order(people(5))
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=[A, B])
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=[C, D])
    machine_readable = f"{A}D<<8001014F3001019<<<<<<<<<<<<<<02"
    parcel = bench.office.goods_in(machine_readable, f" {A}\r", serial(5), serial(9))
    assert (parcel.received, parcel.missing) == ((A, serial(5)), (B,))
    assert (parcel.unannounced, parcel.unknown) == ((serial(5),), (serial(9),))
    rest = bench.office.goods_in(A, B)
    assert (rest.received, rest.repeated, rest.missing) == ((B,), (A,), ())


def test_hand_over_books_all_or_none_and_can_be_undone(bench):
    order = bench.order(people(2))
    bench.answer(order, ReplyType.DELIVERY, deferred=[B])
    office = bench.office
    office.goods_in(A)
    assert refusal(office.hand_over, A, B, C) == [
        "ledger.cannot-hand-over",
        "ledger.unknown-serial",
    ]
    assert bench.states() == ["received", "deferred"]
    office.hand_over(A)
    for before in ("handed_over", "received"):
        assert bench.states(A) == [before]
        office.undo(A)
    assert bench.states(A) == ["shipped"]
    assert refusal(office.undo, A) == ["ledger.nothing-to-undo"]
    assert refusal(office.undo, C) == ["ledger.unknown-serial"]
    assert [event.undone for event in office.history(A)[3:]] == [True, True, False, False]


def test_a_cancellation_outlasts_a_delivery_notice_that_does_not_mention_it(bench):
    order = bench.order(people(2))
    bench.office.cancel(A, reason="telefonisch vereinbart")
    bench.answer(order, ReplyType.DELIVERY)
    assert [(d.state, d.reason) for d in bench.office.status()] == [
        ("cancelled", "telefonisch vereinbart"),
        ("shipped", None),
    ]
    assert refusal(bench.office.cancel, A) == ["ledger.cannot-cancel"]
    bench.office.undo(A)
    assert bench.states() == ["shipped", "shipped"]


def test_a_rejection_can_be_marked_as_dealt_with(bench):
    bench.answer(bench.order(people(2)), rejected=[A])
    assert refusal(bench.office.dismiss_rejection, B) == ["ledger.not-rejected"]
    bench.office.dismiss_rejection(A)
    assert (rejected(bench.office), bench.states(A)) == ([], ["rejected"])
    bench.office.undo(A)
    assert len(rejected(bench.office)) == 1


def test_a_reference_finds_nothing_but_its_own_documents(bench):
    bench.order(people(1, family_name="Akte") + people(1, first=2, reference=serial(1)))
    assert bench.office.status(reference="Akte") == []
    (found,) = bench.office.status(reference=serial(1), states=State.SENT)
    assert found.serial == serial(2)
