"""Every kind of case: when it arises, what settles it, and what closing it does."""

import logging
import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

import xpass
from tests.office.helpers import (
    Mailbag,
    asked,
    certs,
    codes,
    held_replies,
    people,
    refusal,
    rejected,
    replacement,
    serial,
    sign,
    signer,
    with_yes,
)
from xpass.records import ReplyType
from xpass.results import CaseKind

A, B, C, D = map(serial, range(1, 5))


def listed(bench):
    return [(case.kind, *case.serials) for case in bench.office.attention().cases]


def only_case(bench):
    (case,) = bench.office.attention().cases
    return case


def close_all(bench):
    for case in bench.office.attention().cases:
        bench.office.close_case(case.id, "geklärt")


def test_each_step_has_a_deadline_and_its_case_goes_with_the_next_fact(bench):
    def arises(expected, **span):
        due = bench.now + timedelta(**span)
        bench.now = due - timedelta(minutes=1)
        assert listed(bench) == []
        bench.wait(minutes=2)
        assert (listed(bench), only_case(bench).since) == ([expected], due)

    start, order = bench.now, bench.order(people(2))
    arises(("not_picked_up", A, B), hours=24)
    assert (only_case(bench).order, only_case(bench).order_key) == (order.number, order.id)
    bench.pick_up()
    bench.now = start
    arises(("not_confirmed", A, B), hours=48)
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=[A], deferred=[B])
    bench.office.goods_in(A)
    bench.office.hand_over(A)
    bench.now = start
    arises(("not_shipped", B), days=42)
    bench.answer(order, ReplyType.LATE_DELIVERY, shipped=[B])
    arises(("not_arrived", B), days=7)
    bench.office.goods_in(B)
    arises(("not_collected", B), days=60)
    bench.office.hand_over(B)
    bench.wait(days=400)
    assert listed(bench) == []


def test_deadlines_are_settings_and_an_express_document_has_a_shorter_one(sqlite_bench):
    bench = sqlite_bench
    bench.configure("# shipping_days = 42", "shipping_days = 5")
    bench.office = bench.open()
    bench.answer(bench.order(people(1)))
    express = bench.order(people(1, first=2, product="408"))
    bench.answer(express)
    bench.wait(hours=73)
    assert listed(bench) == [("not_shipped", B)]
    bench.answer(express, ReplyType.DELIVERY)
    bench.wait(days=2)
    assert listed(bench) == [("not_arrived", B), ("not_shipped", A)]


def test_a_closed_case_stays_closed_until_there_is_a_new_fact(bench):
    order = bench.order(people(2))
    bench.answer(order)
    bench.wait(days=50)
    case = only_case(bench)
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=[A])
    bench.hand_over(A)
    assert (only_case(bench).id, only_case(bench).serials) == (case.id, (B,))

    assert refusal(bench.office.close_case, case.id, "Hersteller liefert") == [
        "case.needs-decision"
    ]
    bench.answer(order, rejected=[B])
    bench.office.dismiss_rejection(B)
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=[B])
    case = only_case(bench)
    bench.office.as_clerk("berta").close_case(case.id, " kommt nicht ")
    bench.wait(days=200)
    assert [one for one in bench.open().attention().cases if one.serials] == []
    last = bench.office.history(B)[-1]
    assert (last.event, last.clerk, last.reason) == ("case_closed", "berta", "kommt nicht")
    assert refusal(bench.office.close_case, case.id, "x") == ["case.closed-before"]

    bench.answer(order, deferred=[B])
    assert listed(bench) == [("contradiction", B)]


def test_a_postponed_case_returns(bench):
    bench.answer(bench.order(people(1)), rejected=[A])
    case = only_case(bench)
    bench.office.close_case(case.id, "wartet auf Foto", remind_after=timedelta(days=100))
    bench.wait(days=99)
    assert (listed(bench), bench.office.purge()) == ([], 0)
    bench.wait(days=1)
    assert only_case(bench) == case


def test_an_order_that_was_confirmed_by_telephone_must_still_be_shipped(sqlite_bench):
    sqlite_bench.order(people(1))
    sqlite_bench.pick_up()
    sqlite_bench.wait(days=100)
    close_all(sqlite_bench)
    assert listed(sqlite_bench) == []
    sqlite_bench.wait(days=43)
    assert listed(sqlite_bench) == [("not_shipped", A)]


def test_closing_needs_an_open_case_and_a_note(sqlite_bench):
    sqlite_bench.answer(sqlite_bench.order(people(1)), rejected=[A])
    close, name = sqlite_bench.office.close_case, only_case(sqlite_bench).id
    assert refusal(close, name, " ") == refusal(close, name, "x" * 2001) == ["case.note"]
    assert refusal(close, name, "x", remind_after=timedelta()) == ["case.reminder"]
    assert refusal(close, "\0\udcff", "x") == ["case.unknown"]
    assert listed(sqlite_bench) == [("rejected", A)]


def test_closing_a_rejection_dismisses_it_and_can_be_undone(bench):
    bench.answer(bench.order(people(2)), rejected=[B])
    assert "6: nicht verarbeitbar" in only_case(bench).message("de")
    close_all(bench)
    assert (listed(bench), rejected(bench.office)) == ([], [])
    assert bench.office.history(B)[-1].reason == "geklärt"
    bench.office.undo(B)
    assert listed(bench) == [("rejected", B)]


# Replies that contradict


@pytest.mark.parametrize("step", [1, -1])
def test_a_document_that_is_rejected_and_shipped_is_not_ordered_again(bench, step):
    (person,) = people(1)
    bench.office.add_serials("100", "999")
    order = bench.order([person])
    replies = [bench.reply(order, rejected=[A]), bench.reply(order, ReplyType.DELIVERY)][::step]
    receipts = [bench.receive(reply) for reply in replies]
    assert [codes(receipt.report) for receipt in receipts] == [[], ["reply.contradicts"]]
    assert listed(bench) == [("contradiction", A), ("rejected", A)]
    renumbered = person.model_copy(update={"serial": B})
    assert refusal(bench.office.order, [person], reorder=True) == ["double.disputed"]
    assert refusal(bench.office.order, [renumbered]) == ["double.may-come"]
    assert refusal(bench.office.tray.reorder, A) == ["double.disputed"]

    bench.office.close_case(bench.office.attention().cases[0].id, "wird nicht hergestellt")
    bench.receive(replies[0])
    bench.order([person], reorder=True)
    assert listed(bench) == []


def test_a_contradiction_stops_a_reorder_that_was_prepared_before(bench):
    order = bench.order(people(1, reference="x"))
    bench.answer(order, rejected=[A])
    (draft,) = bench.office.prepare(people(1, serial=B, reference="x")).drafts
    bench.answer(order, ReplyType.DELIVERY, shipped=[A])
    assert refusal(bench.office.send, draft) == ["double.disputed"]


def test_a_rejected_document_that_ships_after_its_reorder_is_a_double_once_it_arrives(bench):
    order = bench.order(people(1, reference="x"))
    bench.answer(order, rejected=[A])
    bench.order(people(1, serial=B, reference="x"))
    bench.answer(order, ReplyType.DELIVERY, shipped=[A])
    assert listed(bench) == [("contradiction", A, B)]
    assert "double.case-open" in codes(bench.office.goods_in(A).report)
    assert listed(bench) == [("possible_double", A, B)]
    bench.office.cancel(B)
    assert listed(bench) == [("surplus", A)]
    bench.office.keep(A)
    assert listed(bench) == []
    bench.office.add_serials("100", "999")
    faulty = [replacement(people(1)[0], None, reference="x")]
    (again,) = with_yes("double.unanswered", bench.office.complain, faulty).orders
    assert bench.office.status(A)[0].successor == again.serials[0]


def test_replies_in_their_usual_course_contradict_nothing(sqlite_bench):
    bench, order = sqlite_bench, sqlite_bench.order(people(3))
    bench.answer(order)
    for kind, fields in (
        (ReplyType.PART_DELIVERY, {"rejected": [A], "deferred": [C]}),
        (ReplyType.LATE_DELIVERY, {}),
        (ReplyType.LATE_DELIVERY, {"shipped": [C]}),
    ):
        bench.wait(hours=1)
        bench.answer(order, kind, **fields)
    assert listed(bench) == [("rejected", A)]
    bench.wait(hours=1)
    assert codes(bench.answer(order, deferred=[A]).report) == ["reply.contradicts"]


def test_cancelling_what_is_in_the_outbox_warns_and_its_confirmation_is_a_case(bench):
    order = bench.order(people(2))
    assert codes(bench.office.cancel(A)) == ["double.cancelled-in-outbox"]
    bench.pick_up()
    assert codes(bench.office.cancel(B)) == []
    bench.answer(order)
    assert listed(bench) == [("contradiction", A)]
    bench.answer(order, ReplyType.DELIVERY)
    assert listed(bench) == [("contradiction", A), ("contradiction", B)]
    bench.office.undo(A, B)
    assert listed(bench) == []


# Taking back a mistake


@pytest.mark.parametrize("mistake", ["assign", "cancel"])
def test_an_order_can_be_sent_again_after_a_mistake_is_taken_back(bench, mistake):
    order, office = bench.order(people(1)), bench.office
    sealed = bench.outbox()[0].read_bytes()
    bench.pick_up()
    if mistake == "assign":
        number = bench.answer(order, external_key="garbled").id
        office.assign_reply(number, order.id)
        assert refusal(office.resend, order.id) == ["ledger.answered"]
        office.reopen_reply(number)
    else:
        office.cancel(A)
        assert refusal(office.resend, order.id) == ["ledger.answered"]
        office.undo(A)
    office.resend(order.id)
    assert [path.read_bytes() for path in bench.outbox()] == [sealed]


def test_the_fingerprints_of_a_cancelled_order_go_when_its_successor_is_handed_over(bench):
    first = bench.order(people(1, reference="x"))
    bench.pick_up()
    bench.office.cancel(A)
    again = people(1, serial=B, reference="x")
    (second,) = with_yes("double.unanswered", bench.office.order, again).orders
    bench.answer(second, ReplyType.DELIVERY)
    bench.hand_over(B)
    bench.office.undo(A)
    assert refusal(bench.office.resend, first.id) == ["ledger.answered"]
    bench.wait(days=3)
    assert "cannot be sent again" in bench.office.attention().cases[-1].message()


def test_a_dismissal_or_a_cancelled_reorder_hides_no_later_rejection(bench):
    order, office = bench.order(people(1) + people(1, first=2, reference="x")), bench.office
    number = bench.answer(order, failed=True, external_key="another order's").id
    office.assign_reply(number, order.id)
    office.dismiss_rejection(A)
    bench.order(people(1, first=2, serial=C, reference="x"))
    assert codes(office.reopen_reply(number)) == ["double.case-open"]
    office.dismiss_reply(number)
    office.cancel(C)
    bench.answer(order, rejected=[A, B])
    assert listed(bench) == [("rejected", A), ("rejected", B)]
    with_yes("double.unanswered", office.order, people(1, first=2, serial=D, reference="x"))
    assert listed(bench) == [("rejected", A)]


@pytest.mark.parametrize("fields", [{"document_count": 2}, {"product": "408"}])
def test_assigning_a_reply_with_another_count_or_product_needs_a_yes(sqlite_bench, fields):
    bench, order = sqlite_bench, sqlite_bench.order(people(3))
    number = bench.answer(order, failed=True, **fields).id
    (question,) = asked(bench.office.assign_reply, number, order.id)
    assert f" {next(iter(fields.values()))} instead of " in question.message()
    assert question.id in bench.run("reply", "assign", number, order.id, "--yes", exits=1).output
    assert (bench.states(), listed(bench)) == (["sent"] * 3, [("reply_held",)])
    bench.json("reply", "assign", number, order.id, "--accept", question.id, "--clerk", "berta")
    assert [e.clerk for e in bench.office.history(A) if e.event == "accepted"] == ["berta"]
    assert bench.states() == ["rejected"] * 3


# Replies that are held or refused


def test_a_teillieferung_without_lists_is_held_and_closing_puts_it_aside(bench):
    order = bench.order(people(2))
    receipt = bench.answer(order, ReplyType.PART_DELIVERY)
    assert codes(receipt.report) == ["reply.part-unnamed", "reply.held"]
    assert (bench.states(), only_case(bench).reply) == (["sent"] * 2, receipt.id)
    assert refusal(bench.office.assign_reply, receipt.id, order.id) == ["reply.needs-yes"]
    close_all(bench)
    assert (listed(bench), held_replies(bench.office)) == ([], [])
    bench.office.reopen_reply(receipt.id)
    assert listed(bench) == [("reply_held",)]


def test_a_fehlerbestellung_that_counts_no_documents_is_booked(sqlite_bench):
    order = sqlite_bench.order(people(2))
    assert sqlite_bench.answer(order, document_count=0).result == "unmatched"
    assert sqlite_bench.answer(order, document_count=0, failed=True).result == "booked"
    assert sqlite_bench.states() == ["rejected"] * 2


def test_a_reply_under_an_unlisted_certificate_is_booked_once_that_is_listed(bench):
    bag = Mailbag()
    office = bench.open(transport=bag)
    (order,) = office.order(people(1)).orders
    bag.waiting = {"new.xml": sign(bench.reply(order), by="authority")}
    assert [receipt.result for receipt in office.receive()] == ["refused"]
    assert office.receive() == []
    case = only_case(bench)
    assert case.kind == "reply_refused"
    assert "not with the producer's" in case.message()
    assert "nicht mit dem des Herstellers" in case.message("de")

    bench.configure('"certs/producer.pem"', '"certs/producer.pem", "certs/authority.pem"')
    assert [receipt.result for receipt in bench.open(transport=bag).receive()] == ["booked"]
    assert (bench.states(), listed(bench)) == (["confirmed"], [])


def test_a_refused_file_that_is_no_reply_is_a_case_but_is_not_kept(sqlite_bench, caplog):
    bench, (person,) = sqlite_bench, people(1, birthplace="Hintertupfing")
    (draft,) = bench.office.prepare([person]).drafts
    signed = sign(draft.order(), by="authority")
    with caplog.at_level(logging.INFO, logger="xpass"):
        bench.office.receive(signed, signed, b"junk")
    assert "trust.foreign-signer" in caplog.text
    assert listed(bench) == [("reply_refused",)] * 2
    assert b"Hintertupfing" not in (bench.folder / "ledger.sqlite").read_bytes()
    close_all(bench)
    bench.office.receive(b"junk")
    assert listed(bench) == []
    assert [(c.kind, c.note) for c in bench.office.closed_cases()] == [
        ("reply_refused", "geklärt")
    ] * 2


# Complaints, serials and certificates


def test_a_lost_complaint_is_a_case_and_can_be_sent_again(bench):
    (person,) = people(1)
    bench.delivered([person])
    (order,) = bench.office.complain([replacement(person, B)]).orders
    bench.pick_up()
    bench.office.goods_in(B)
    bench.wait(days=29)
    assert listed(bench) == [("complaint_unanswered", A)]
    assert f"xpass resend {order.id}" in only_case(bench).message()
    bench.office.resend(order.id)
    assert ([path.name[0] for path in bench.outbox()], listed(bench)) == (["R"], [])

    bench.receive(bench.decision(order, [(A, 3)]))
    assert listed(bench) == [("complaint_refused", A)]
    bench.receive(bench.decision(order, [(A, 0)]))
    assert listed(bench) == []
    bench.wait(days=1)
    bench.receive(bench.decision(order, [(A, 3)]))
    assert listed(bench) == [("contradiction", A, B)]
    close_all(bench)
    assert listed(bench) == []


def test_serials_that_run_low_are_a_case_again_when_they_are_used_up(sqlite_bench):
    bench = sqlite_bench
    bench.configure("# spare_serials = 150", "spare_serials = 2")
    bench.office = bench.open()
    bench.office.add_serials("100", "101")
    for number in (1, 2):
        assert listed(bench) == []
        bench.order(people(1, first=number, serial=None, reference=f"r{number}"))
        assert (listed(bench), only_case(bench).since) == ([("serials_low",)], bench.now)
        close_all(bench)


def test_a_certificate_that_runs_out_is_a_case_with_a_stable_id_and_time(sqlite_bench):
    sqlite_bench.wait(days=3653 - 366 - 20)
    cases = sqlite_bench.office.attention().cases
    assert {case.kind for case in cases} == {"certificate"}
    sqlite_bench.wait(days=1)
    assert sqlite_bench.office.attention().cases == cases
    close_all(sqlite_bench)
    assert listed(sqlite_bench) == []
    sqlite_bench.wait(days=30)
    assert "expired" in sqlite_bench.office.attention().cases[0].message()


def test_the_command_line_lists_and_closes_cases(sqlite_bench):
    bench = sqlite_bench
    assert bench.json("attention", "--strict")["cases"] == []
    order = bench.order(people(2))
    bench.answer(order, rejected=[A])
    bench.answer(order, ReplyType.PART_DELIVERY)
    held, rejected = bench.json("attention", "--strict", exits=1)["cases"]
    assert (held["kind"], rejected["kind"], rejected["serials"]) == ("reply_held", "rejected", [A])
    assert rejected["id"] in bench.run("attention").output
    counts = bench.office.case_counts()
    assert (list(counts), counts["rejected"], sum(counts.values())) == (list(CaseKind), 1, 2)
    bench.json("case", "close", rejected["id"], "--note", "verzogen")
    bench.run("case", "close", held["id"], "--note", "gefragt", "--remind-after", "3")
    bench.run("attention", "--strict")
    closed = bench.json("case", "closed")["closed"]
    assert [(c["note"], bool(c["until"])) for c in closed] == [
        ("gefragt", True),
        ("verzogen", False),
    ]


def test_the_documents_of_a_format_1_office_appear_in_cases(tmp_path):
    stored = Path(__file__).parents[1] / "project/offices/format-1"
    folder = shutil.copytree(stored, tmp_path / "office")
    shutil.copytree(certs(), folder / "certs")
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as ledger, ledger:
        # The cancelled document was shipped, and the sent one repeats the first application.
        ledger.execute("UPDATE documents SET shipment = 2 WHERE serial = ?", [C])
        same = "UPDATE documents SET digest = (SELECT digest FROM documents WHERE serial = ?)"
        ledger.execute(f"{same} WHERE serial = ?", [A, serial(11)])
    with xpass.Office(folder, signer=signer()) as office:
        later = office.status(A)[0].ordered_at + timedelta(days=70)
    with xpass.Office(folder, signer=signer(), clock=lambda: later) as office:
        found = {}
        for case in office.attention().cases:
            found.setdefault(case.kind, set()).update(int(s[4:9]) for s in case.serials)
        assert (
            found.items()
            >= {
                "contradiction": {3},
                "possible_double": {1, 11},
                "not_picked_up": {12},
                "reply_held": set(),
                "rejected": {2},
                "not_confirmed": {11},
                "not_arrived": {5},
                "not_shipped": {1, 4, 100, 101, 102},
                "complaint_unanswered": {8},
                "complaint_refused": {10},
                "not_collected": {6},
            }.items()
        )
        assert office.status(serial(100))[0].predecessor == serial(8)
        namesake = people(1, first=500, family_name="Uebungshaeuser", given_names="Yuki")
        (warning,) = (f for f in office.check(namesake).report if f.code == "double.possible")
        assert serial(7) in warning.message()
        assert "birth date (one is not on record)" in warning.message()
