import xpass
from tests.office.helpers import (
    codes,
    people,
    refusal,
    rejected,
    replacement,
    serial,
    slim,
    with_yes,
)
from tests.office.test_ordering import opened
from xpass.records import Reason, ReplyType, Whereabouts

A, B = serial(1), serial(2)


def test_the_complaint_and_its_replacement_order_agree(bench):
    first, second = people(2)
    bench.delivered([first, second])
    details = {"reason": Reason.PHOTO, "whereabouts": Whereabouts.DESTROYED, "comment": "unscharf"}
    sent = bench.office.complain(
        [replacement(first, serial(11)), replacement(second, serial(12), **details)]
    )
    order, complaint = (opened(bench, m.file) for m in (*sent.orders, *sent.complaints))
    assert order.replacement
    assert complaint.order_number == order.number
    assert [(a.serial, a.replaces, a.reason) for a in order.applications] == [
        (d.replacement_serial, d.serial, d.reason) for d in complaint.documents
    ]
    assert complaint.documents[1].model_dump(include=set(details)) == details
    assert bench.states() == ["complained", "complained", "sent", "sent"]


def test_the_answer_books_a_credit_or_a_refusal_with_its_reason(bench):
    bench.delivered(people(2))
    faulty = [replacement(person, serial(11 + n)) for n, person in enumerate(people(2))]
    (order,) = bench.office.complain(faulty).orders
    assert bench.receive(bench.decision(order, [(A, 0), (A, 0), (B, 7)])).result == "booked"
    assert [(d.state, d.reason) for d in bench.office.status()[:2]] == [
        ("credited", "0: Text 0"),
        ("complaint_refused", "7: Text 7"),
    ]
    bench.receive(bench.decision(order, [(B, 0)]))
    assert bench.states(B) == ["credited"]


def test_an_error_for_the_whole_complaint_refuses_each_document(bench):
    (order,) = bench.office.complain([replacement(people(1)[0], serial(11))]).orders
    bench.receive(bench.decision(order, [], error_text="nicht lesbar"))
    (document,) = bench.office.status(A)
    assert (document.state, document.reason) == ("complaint_refused", "nicht lesbar")


def test_an_answer_on_a_document_never_complained_of_is_held(bench):
    ordinary = bench.delivered(people(2))
    (order,) = bench.office.complain([replacement(people(1)[0], serial(11))]).orders
    assert bench.receive(bench.decision(ordinary, [(A, 0)])).result == "unmatched"
    held = bench.receive(bench.decision(order, [(A, 0), (B, 0)]))
    assert bench.states() == ["complained", "shipped", "sent"]
    assert refusal(bench.office.assign_reply, held.id, ordinary.id) == ["reply.names-nothing"]
    bench.office.assign_reply(held.id, order.number)
    assert bench.states() == ["credited", "shipped", "sent"]


def test_hundreds_of_documents_older_than_the_ledger(bench):
    light = slim(160)
    sent = bench.office.complain([replacement(p, serial(1000 + n)) for n, p in enumerate(light)])
    assert [len(message.serials) for message in sent.complaints] == [150, 10]
    assert codes(sent.report).count("order.faulty-unknown") == 160
    (document,) = bench.office.status(A)
    assert (document.state, document.order, document.successor) == (
        "complained",
        None,
        serial(1000),
    )
    assert refusal(bench.office.order, people(1)) == ["order.serial-used"]


def test_a_document_is_replaced_once(bench):
    (person,) = people(1, reference="A")
    bench.delivered([person])
    bench.office.add_serials("100", "199")
    (rival,) = bench.office.prepare([replacement(person, serial(12))], complaint=True).drafts
    (order,) = bench.office.complain([replacement(person, None)]).orders
    assert order.serials == (serial(100),)
    assert codes(bench.office.complain([replacement(person, None)]).report) == [
        "order.already-ordered"
    ]
    assert refusal(bench.office.send, rival) == ["ledger.ordered-meanwhile"]
    again = [replacement(person, serial(12))]
    assert refusal(bench.office.complain, again) == ["order.already-replaced"]
    assert bench.office.order([person.model_copy(update={"serial": None})]).orders == ()

    bench.answer(order, rejected=order.serials)
    (second,) = bench.office.complain([replacement(person, None)], reorder=True).orders
    bench.answer(second, rejected=second.serials)
    bench.office.complain(again)
    assert bench.office.status(A)[0].successor == serial(12)
    assert rejected(bench.office) == []


def test_what_the_ledger_knows_of_the_faulty_document_is_checked(bench):
    made, rejected, late = people(3)
    order = bench.order([made, rejected, late])
    bench.answer(order, ReplyType.DELIVERY, rejected=[B], deferred=[late.serial])
    complain = bench.office.complain
    express = replacement(made, serial(11), product=xpass.Product.PASSPORT_EXPRESS)
    assert refusal(complain, [express]) == ["order.other-product"]
    assert refusal(complain, [replacement(rejected, serial(11))]) == ["order.never-made"]
    assert refusal(complain, [replacement(made, late.serial)]) == ["order.serial-used"]
    chain = [replacement(made, serial(11)), replacement(people(1, first=11)[0], serial(12))]
    assert refusal(complain, chain)
    assert refusal(complain, people(1, first=20))
    assert refusal(bench.office.order, [replacement(made, serial(11))])
    assert with_yes("order.not-delivered", complain, [replacement(late, serial(11))]).complaints
