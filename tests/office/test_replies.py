from contextlib import closing
from datetime import datetime, timedelta
from itertools import permutations

import pytest

from tests.office.helpers import (
    Bench,
    Mailbag,
    codes,
    held_replies,
    people,
    refusal,
    serial,
    sign,
    slim,
)
from xpass._office.ordering import entering
from xpass._store import numbers
from xpass.records import ReplyType, order_number
from xpass.records._checked import CheckedApplication

A, B, C, D = map(serial, range(1, 5))


def test_a_confirmation_names_only_the_faulty_by_serial_or_by_position(bench):
    receipt = bench.answer(bench.order(people(4)), rejected=[B, "0000000004"])
    assert receipt.result == "booked"
    assert bench.states() == ["confirmed", "rejected", "confirmed", "rejected"]
    assert bench.office.status(B)[0].reason == receipt.outcomes[B].reason == "6: nicht verarbeitbar"
    assert [(e.event, e.clerk, e.message, e.reply) for e in bench.office.history(A)] == [
        ("queued", "tester", receipt.order_key, None),
        ("sent", "tester", receipt.order_key, None),
        ("confirmed", "tester", None, receipt.id),
    ]


def test_a_fehlerbestellung_rejects_all(bench):
    bench.answer(bench.order(people(2)), failed=True, rejected_count=2, error_text="unlesbar")
    assert [(d.state, d.reason) for d in bench.office.status()] == [("rejected", "unlesbar")] * 2


def test_parts_and_late_deliveries(bench):
    order = bench.order(people(4))
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=[A])
    assert bench.states() == ["shipped", "confirmed", "confirmed", "confirmed"]
    bench.answer(order, ReplyType.DELIVERY, deferred=[C, D])
    assert bench.states() == ["shipped", "shipped", "deferred", "deferred"]
    bench.answer(order, ReplyType.LATE_DELIVERY, deferred=[D])
    assert bench.states() == ["shipped", "shipped", "shipped", "deferred"]


def test_the_order_of_replies_and_their_repeats_change_nothing(bench):
    for round_, arrival in enumerate(permutations(range(3))):
        order = bench.order(people(3, first=10 * round_ + 1))
        _, rejected, late = order.serials
        replies = [
            bench.reply(order, rejected=[rejected]),
            bench.reply(order, ReplyType.DELIVERY, deferred=[late]),
            bench.reply(order, ReplyType.LATE_DELIVERY, shipped=[late]),
        ]
        results = [bench.receive(replies[index]).result for index in (*arrival, *arrival)]
        assert results == ["booked"] * 3 + ["repeat"] * 3
        assert bench.states(order.number) == ["shipped", "rejected", "shipped"]
        assert len(bench.office.history(late)) == 5


def test_a_reply_is_kept_as_received(bench):
    signed = b'<?xml version="1.0"?>\r\n' + sign(bench.reply(bench.order(people(1)))) + b"\r\n"
    (receipt,) = bench.office.receive(signed)
    assert bench.office.signed_reply(receipt.id) == signed
    assert refusal(bench.office.signed_reply, 10**30) == ["reply.unknown"]


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"external_key": "someone else's"}, "reply.no-order"),
        ({"external_key": None, "order_number": "07299994"}, "reply.no-order"),
        ({"external_key": None, "at": datetime.fromisoformat("2004-12-17")}, "reply.no-order"),
        ({"external_key": None, "at": datetime.fromisoformat("1900-01-01")}, "reply.no-order"),
        ({"order_number": "07299994"}, "reply.differs"),
        ({"product": "408"}, "reply.differs"),
        ({"document_count": 3}, "reply.differs"),
        ({"rejected": [D]}, "reply.other-serials"),
        ({"rejected": ["0000000003"]}, "reply.other-serials"),
        ({"deferred": [D]}, "reply.other-serials"),
        ({"rejected_count": 1}, "reply.count"),
        ({"deferred_count": 1}, "reply.count"),
        ({"rejected": [A], "shipped": [A]}, "reply.shipped-and-not"),
    ],
)
def test_a_reply_that_does_not_fit_is_held_and_changes_nothing(bench, fields, why):
    reply = bench.reply(bench.order(people(2)), **fields)
    for _ in range(2):
        receipt = bench.receive(reply)
        assert receipt.result == "unmatched"
        assert codes(receipt.report)[-2:] == [why, "reply.held"]
    (held,) = held_replies(bench.office)
    assert (held.id, held.reply, codes(held.report)) == (receipt.id, reply, [why])
    assert bench.states() == ["sent", "sent"]


def test_the_clerk_assigns_dismisses_or_reopens_a_held_reply(bench):
    right, wrong = bench.order(people(2)), bench.order(people(1, first=3))
    reply = bench.reply(right, rejected=[B], external_key="garbled")
    number, office = bench.receive(reply).id, bench.office

    office.assign_reply(number, wrong.number, despite_differences=True)
    assert bench.states() == ["sent", "sent", "confirmed"]
    assert refusal(office.assign_reply, number, right.number) == ["reply.not-held"]
    office.reopen_reply(number)
    assert bench.states() == ["sent"] * 3
    assert [(e.event, e.undone) for e in office.history(C)[2:]] == [
        ("confirmed", True),
        ("accepted", False),
        ("undone", False),
    ]

    office.dismiss_reply(number)
    assert (held_replies(office), bench.receive(reply).result) == ([], "repeat")
    office.reopen_reply(number)
    assert refusal(office.assign_reply, number, "07299994") == ["ledger.unknown-order"]
    office.assign_reply(number, right.id)
    assert bench.states() == ["confirmed", "rejected", "sent"]


def test_a_reply_that_is_not_the_producers_or_not_ours_books_nothing(bench):
    order = bench.order(people(1))
    good = bench.reply(order)
    elsewhere = good.model_copy(
        update={"header": good.header.model_copy(update={"recipient": "0730"})}
    )
    (draft,) = bench.office.prepare(people(1, first=2)).drafts
    bad = [
        sign(good, by="authority"),
        sign(elsewhere),
        sign(draft.order()),
        b"",
        bench.folder / "no",
    ]
    receipts = bench.office.receive(*bad)
    assert [receipt.result for receipt in receipts] == ["refused"] * 5
    assert [codes(r.report) for r in receipts[1:3]] == [["reply.not-ours"], ["reply.not-a-reply"]]
    assert (bench.states(), held_replies(bench.office)) == (["sent"], [])


def test_a_bad_file_in_the_inbox_is_set_aside_and_the_rest_are_booked(sqlite_bench):
    inbox = sqlite_bench.folder / "inbox"
    signed = sign(sqlite_bench.reply(sqlite_bench.order(people(1))))
    for expected in ("booked", "repeat"):
        files = {"a.xml": b"<a>", "b.xml": signed, "b.vkz": b"", ".c.xml": b"", "d.xml.part": b"<"}
        for name, data in files.items():
            (inbox / name).write_bytes(data)
        assert [r.result for r in sqlite_bench.office.receive()] == ["refused", expected]
    assert {path.name for path in inbox.iterdir()} == {"done", "refused", ".c.xml", "d.xml.part"}
    assert [path.read_bytes() for path in (inbox / "refused").iterdir()] == [b"<a>"] * 2


def test_a_vendors_transport_hears_of_each_reply_after_it_is_booked(bench):
    bag = Mailbag()
    office = bench.open(transport=bag)
    (order,) = office.order(people(1)).orders
    bag.waiting = {"one": b"junk", "two": sign(bench.reply(order))}
    assert [receipt.file for receipt in office.receive()] == ["one", "two"]
    assert bag.finished == [("one", True), ("two", False)]


@pytest.mark.parametrize("rejection_first", [True, False])
@pytest.mark.parametrize(("resent", "error"), [(True, 99), (False, 45)])
def test_the_rejection_of_a_second_copy_does_not_undo_the_confirmation(
    bench, rejection_first, resent, error
):
    order = bench.order(people(2))
    if resent:
        bench.pick_up()
        bench.office.resend(order.number)
    copy = {"rejected": [A, B], "failed": True, "error": error, "processing_number": "2"}
    replies = [bench.reply(order, rejected=[B]), bench.reply(order, **copy)]
    for reply in reversed(replies) if rejection_first else replies:
        bench.receive(reply)
    assert bench.states() == ["confirmed", "rejected"]


@pytest.mark.parametrize("step", [1, -1])
def test_an_order_sent_again_after_a_lost_confirmation_is_not_taken_as_rejected(bench, step):
    order = bench.order(people(1))
    bench.pick_up()
    bench.office.resend(order.number)
    copy = bench.reply(order, rejected=[A], failed=True, error=45, processing_number="2")
    for reply in [copy, bench.reply(order, ReplyType.DELIVERY)][::step]:
        receipt = bench.receive(reply)
        assert bench.states() != ["rejected"]
        if reply is copy:
            assert (receipt.outcomes, codes(receipt.report)) == ({}, ["reply.answers-a-copy"])
    assert bench.states() == ["shipped"]


def test_a_late_confirmation_does_not_revive_what_nobody_wants(bench):
    order = bench.order(people(1))
    bench.pick_up()
    bench.office.resend(order.number)
    bench.receive(bench.reply(order, rejected=[A], processing_number="2"))
    bench.office.dismiss_rejection(A)
    bench.wait(hours=1)
    bench.receive(bench.reply(order))
    assert bench.states() == ["rejected"]
    assert [case.kind for case in bench.office.attention().cases] == ["contradiction"]
    bench.office.undo(A)
    assert (bench.states(), bench.office.attention().cases) == (["confirmed"], ())


def book_unsealed(bench, person, runnings):
    """Number and book an order an hour as the office does, without the cost of sealing each."""
    (draft,) = bench.office.prepare(person).drafts
    model = draft.order()
    with bench.office._station.ledger.write() as tx:
        counted = [runnings[0], *numbers.draw_orders(tx, len(runnings) - 1)]
        assert (draft.number, counted) == (order_number("0729", runnings[0]), list(runnings))
        for running in runnings:
            own = {
                "number": order_number("0729", running),
                "external_key": f"key-{running}",
                "ordered_at": bench.now,
                "applications": (person.model_copy(update={"serial": serial(running)}),),
            }
            order = model.model_copy(update=own)
            checked = CheckedApplication.of(order.applications[0], {"lichtbild": "0" * 64})
            entrant = entering.Entrant(checked, None, checked.subject, False, None, (), False)
            entering.book_order(tx, order, running, [entrant], tx.clerk)
            bench.wait(hours=1)


@pytest.mark.slow
def test_more_than_1000_orders_still_match_their_replies(tmp_path, new_database):
    with closing(Bench(tmp_path, new_database(), transport=Mailbag())) as bench:
        start = bench.now
        (person,) = slim(1)

        def order(running):
            sent = bench.order([person.model_copy(update={"serial": serial(running)})])
            bench.wait(hours=1)
            return sent

        old = [order(running) for running in range(1, 6)]
        book_unsealed(bench, person.model_copy(update={"serial": serial(6)}), range(6, 999))
        last, *new = [order(running) for running in range(999, 1005)]
        assert len(bench.office.orders()) == 1004
        assert [order.number for order in old] == [order.number for order in new]

        no_key = {"external_key": None}
        for expected, reply in [
            (old[0], bench.reply(old[0])),
            (new[0], bench.reply(new[0])),
            (new[1], bench.reply(new[1], **no_key)),
            (old[1], bench.reply(old[1], at=start + timedelta(days=1), **no_key)),
            (old[2], bench.reply(old[2], rejected=old[2].serials, **no_key)),
            (old[3], bench.reply(old[3], dated=start + timedelta(hours=3), **no_key)),
            (
                old[4],
                bench.reply(
                    old[4], processing_number=f"{start + timedelta(2):%Y%m%d}000010", **no_key
                ),
            ),
            (last, bench.reply(last, **no_key)),
        ]:
            assert bench.receive(reply).order_key == expected.id
        assert refusal(bench.office.resend, old[0].number) == ["ledger.which-order"]
        assert len(bench.office.orders(old[0].number)) == 2
