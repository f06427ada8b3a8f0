"""Every booklet ends as handed over, voided or lost, and an undo brings back all that it took."""

from datetime import timedelta

import pytest

from tests.office.helpers import asked, codes, people, refusal, replacement, serial, with_yes
from tests.office.test_cases import listed, only_case
from tests.office.test_personal_data import count, everything
from tests.office.test_tray import COMPLAINT, send_tray, standings
from xpass._store import schema
from xpass.records import ReplyType, Whereabouts

A, B, C = map(serial, (1, 2, 3))


def stands(bench, number=A):
    (document,) = bench.office.status(number)
    return document.state, document.booklet, document.collectable


def arrived(bench, **changes):
    """Take one application through the tray to the counter."""
    bench.office.add_serials("2", "999")
    bench.office.tray.add(people(1, **changes))
    bench.answer(send_tray(bench.office), ReplyType.DELIVERY)
    bench.office.goods_in(A)


def replaced_as_lost(bench):
    bench.delivered(people(1))
    (order,) = bench.office.complain(
        [replacement(people(1)[0], B, whereabouts=Whereabouts.MISSING)]
    ).orders
    bench.answer(order)
    return order


@pytest.mark.parametrize("who", ["holder", "guardian", "proxy"])
def test_a_hand_over_records_who_collected(sqlite_bench, who):
    arrived(sqlite_bench)
    assert stands(sqlite_bench) == ("received", "here", True)
    sqlite_bench.office.hand_over(A, collected_by=who)
    assert stands(sqlite_bench) == ("handed_over", "handed_over", False)
    assert sqlite_bench.office.history(A)[-1].collected_by == who
    assert sqlite_bench.office.application(A).ended_at == sqlite_bench.now


@pytest.mark.sql
@pytest.mark.parametrize("withdrawn", ["ordered", "shipped", "arrived"])
@pytest.mark.parametrize("decision", ["void", "keep"])
def test_a_withdrawn_booklet_is_a_case_until_it_is_voided_or_wanted(bench, withdrawn, decision):
    office, order = bench.office, bench.order(people(1))
    steps = {
        "ordered": lambda: bench.answer(order),
        "shipped": lambda: bench.answer(order, ReplyType.DELIVERY, shipped=[A]),
        "arrived": lambda: office.goods_in(A),
    }
    for name, step in steps.items():
        step()
        if name == withdrawn:
            office.cancel(A)
            assert listed(bench) == [("surplus", A)] * (name != "ordered")
    assert (stands(bench), listed(bench)) == (("received", "here", False), [("surplus", A)])
    assert refusal(office.hand_over, A) == ["counter.was-ended"]
    bench.wait(days=61)
    assert refusal(office.close_case, only_case(bench).id, "entwertet") == ["case.needs-decision"]
    office.decide(only_case(bench).id, decision, note="geschreddert")
    after = ("cancelled", "voided", False) if decision == "void" else ("received", "here", True)
    assert (stands(bench), listed(bench)) == (after, [("not_collected", A)] * (decision == "keep"))
    office.undo(A)
    assert listed(bench) == [("surplus", A)]


def test_a_booklet_that_is_made_is_not_ordered_a_second_time(sqlite_bench):
    office = sqlite_bench.office
    sqlite_bench.delivered(people(1))
    assert refusal(office.cancel, A, reorder=True) == ["counter.made-already"]
    assert refusal(office.void, A, reason="x") == ["counter.cannot-void"]
    assert codes(office.cancel(A)) == ["counter.to-void"]
    assert refusal(office.tray.reorder, A) == ["double.disputed"]
    office.lose(A)
    assert (stands(sqlite_bench), listed(sqlite_bench)) == (("cancelled", "lost", False), [])
    assert codes(office.goods_in(A).report)[-1] == "parcel.surplus"
    assert listed(sqlite_bench) == [("surplus", A)]


def test_a_rejected_booklet_that_is_voided_leaves_its_citizen_in_a_case(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    bench.answer(bench.order(people(1)), rejected=[A])
    office.goods_in(A)
    assert codes(office.void(A, reason="zurückgesandt")) == []
    assert (stands(bench), listed(bench)) == (("rejected", "voided", False), [("rejected", A)])
    assert office.application(A).ended_at is None


def test_a_passport_that_nobody_collects_is_voided_and_erased_in_time(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    arrived(bench)
    bench.wait(days=200)
    case = next(one for one in office.attention().cases if one.serials)
    assert refusal(office.close_case, case.id, "vernichtet") == ["case.needs-decision"]
    assert refusal(office.decide, case.id, "void") == ["case.note"]
    assert codes(office.decide(case.id, "void", note="vernichtet")) == ["counter.ended"]
    assert stands(bench) == ("voided", "voided", False)
    assert refusal(office.hand_over, A) == ["ledger.cannot-hand-over"]
    assert refusal(office.void, A, reason="noch einmal") == ["counter.cannot-void"]
    assert codes(office.goods_in(A).report) == ["parcel.repeated", "parcel.voided"]
    assert office.purge() == 0
    bench.wait(days=90)
    assert office.purge() == 1


def test_of_two_for_one_application_the_clerk_says_which_is_voided(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    first = bench.order(people(1, reference="7"))
    bench.answer(first, rejected=[A])
    bench.delivered(people(1, reference="7", serial=B))
    office.goods_in(A, B)
    case = only_case(bench)
    assert refusal(office.close_case, case.id, "entwertet") == ["case.needs-decision"]
    office.close_case(case.id, "später", remind_after=timedelta(days=5))
    assert [one.collectable for one in office.status()] == [False, False]
    assert refusal(office.hand_over, A, B) == ["counter.only-one"] * 2
    with_yes("counter.double", office.hand_over, B)
    assert refusal(office.hand_over, A) == ["counter.only-one"]
    office.undo(B)
    assert refusal(office.decide, case.id, "void", note="gelocht") == ["case.which"]
    office.decide(case.id, "void", A, note="gelocht")
    assert (stands(bench, B), office.attention(postponed=True).cases) == (
        ("received", "here", True),
        (),
    )


def test_a_passport_that_was_replaced_as_lost_is_a_case_when_it_turns_up(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    order = replaced_as_lost(bench)
    assert (stands(bench), listed(bench)) == (("complained", "lost", False), [])
    office.goods_in(A)
    bench.answer(order, ReplyType.DELIVERY)
    office.goods_in(B)
    assert listed(bench) == [("surplus", A, B)]
    assert refusal(office.hand_over, A) == ["ledger.cannot-hand-over"]
    assert refusal(office.keep, A) == ["counter.other-wanted"]
    assert refusal(office.hand_over, B) == ["counter.double"]
    office.void(A, reason="gelocht")
    assert (stands(bench, B), listed(bench)) == (("received", "here", True), [])


@pytest.mark.parametrize("ending", ["cancelled", "rejected"])
def test_it_can_be_handed_over_if_its_replacement_is_not_made(sqlite_bench, ending):
    bench, office = sqlite_bench, sqlite_bench.office
    order = replaced_as_lost(bench)
    office.goods_in(A)
    office.cancel(B) if ending == "cancelled" else bench.answer(order, rejected=[B])
    before = listed(bench)
    office.decide(office.attention().cases[0].id, "keep")
    office.undo(A)
    assert listed(bench) == before
    office.keep(A)
    bench.receive(bench.decision(order, [(A, 0)]))
    assert (stands(bench), listed(bench)) == (("received", "here", True), [])
    office.hand_over(A)
    assert refusal(office.order, people(1, serial=C)) == ["double.possible"]


@pytest.mark.parametrize("missed", ["parcel", "late"])
def test_a_second_order_for_a_missing_passport_makes_the_late_one_a_case(sqlite_bench, missed):
    bench, office = sqlite_bench, sqlite_bench.office
    bench.delivered(people(2))
    office.goods_in(B, parcel=missed == "parcel")
    office.hand_over(B)
    bench.wait(days=8 * (missed == "late"))
    (question,) = asked(office.order, people(1, serial=C))
    assert "is missing" in question.message()
    assert "complaint" in question.message()
    bench.answer(bench.order(people(1, serial=C), accept=[question.id]), ReplyType.DELIVERY)
    office.goods_in(C)
    office.hand_over(C)
    assert "counter.double" in refusal(office.hand_over, A)
    assert "double.case-open" in codes(office.goods_in(A).report)
    assert listed(bench) == [("possible_double", C, A)]
    assert refusal(office.hand_over, A) == ["counter.double"]


def test_a_hand_over_takes_the_waiting_replacement_out_of_the_tray(sqlite_bench):
    office = sqlite_bench.office
    arrived(sqlite_bench)
    office.tray.complain(A, changes=COMPLAINT)
    (draft,) = office.prepare().drafts
    assert not office.status()[0].collectable
    with_yes("counter.replacement-waits", office.hand_over, A)
    assert (standings(office), refusal(office.send, draft.key)) == ([], ["draft.changed"])
    office.undo(A)
    (back,) = office.tray.list().applications
    assert (back.cells["grund"], office.tray.list().counts["faulty"]) == ("Chip", 1)
    assert count(sqlite_bench, schema.stored_files) == 0


# Undo


@pytest.mark.parametrize("booking", ["cancel", "dismiss_rejection"])
def test_an_undo_brings_back_the_application_with_its_images(sqlite_bench, booking):
    bench, office = sqlite_bench, sqlite_bench.office
    office.add_serials("2", "999")
    office.tray.add(people(1))
    order = send_tray(office)
    bench.answer(order, rejected=[A] * (booking != "cancel"))
    getattr(office, booking)(A)
    bench.wait(days=6)
    office.tray.list()
    office.undo(A)
    bench.answer(order, rejected=[A])
    bench.wait(days=30)
    assert office.application(A).ended_at is None
    assert office.tray.reorder(A).applications[0].ready


def test_an_undo_takes_back_what_its_booking_did_to_the_tray(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    office.add_serials("2", "999")
    (name,) = office.tray.add(people(1)).new
    order = send_tray(office)
    bench.answer(order)
    office.cancel(A, reorder=True)
    office.undo(A)
    assert standings(office) == []
    bench.answer(order, rejected=[A])
    office.tray.reorder(A)
    office.tray.edit(name, {"augenfarbe": "bunt"}, revision=office.tray.get(name).revision)
    office.tray.hold(name)
    office.close_case(only_case(bench).id, "Für diese Person wird kein Dokument mehr bestellt")
    assert (standings(office), office.prepare().drafts, listed(bench)) == ([], (), [])
    office.undo(A)
    assert (standings(office), office.tray.get(name).cells["augenfarbe"]) == (["held"], "bunt")
    assert listed(bench) == [("rejected", A)]


def test_an_undo_that_names_its_booking_takes_back_no_other(sqlite_bench):
    arrived(sqlite_bench)
    anna, berta = (sqlite_bench.office.as_clerk(name) for name in ("anna", "berta"))
    anna.hand_over(A)
    hers = anna.undoable(A).id
    berta.undo(A, events=[hers])
    berta.hand_over(A)
    assert refusal(anna.undo, A, events=[hers]) == ["ledger.undo-stale"]
    assert stands(sqlite_bench)[0] == "handed_over"


# What is left afterwards


def on_disk(bench):
    files = (path for path in bench.folder.rglob("*") if path.is_file())
    return b" ".join(path.read_bytes() for path in files).lower() + everything(bench)


def stored_pieces(bench):
    """Return a piece from the middle of each stored file and sealed message, as they are stored."""
    with bench.office._station.ledger.read() as tx:
        blobs = [r.data for r in tx.rows(schema.stored_files)]
        blobs += [r.xml for r in tx.rows(schema.sealed_messages)]
    return [bytes(blob[len(blob) // 2 :][:24]).lower() for blob in blobs]


@pytest.mark.sql
@pytest.mark.parametrize("end", ["hand_over", "void"])
@pytest.mark.parametrize("way", ["tray", "stored draft", "file without the key"])
def test_no_fingerprint_outlives_the_booklet_and_no_name_the_purge(bench, way, end):
    office, applications = (
        bench.office,
        people(1, family_name="Zwölfer", birthplace="Hintertupfing"),
    )
    if way == "stored draft":
        office.send(office.prepare(applications, store=True).drafts)
    elif office.tray.add(applications) and way == "tray":
        send_tray(office)
    else:
        (bench.folder / "storage.key").unlink()
        office.order(applications)
    bench.pick_up()
    office.goods_in(A)
    pieces = stored_pieces(bench)
    assert len(pieces) >= 5
    assert any(piece in on_disk(bench) for piece in pieces)
    office.hand_over(A) if end == "hand_over" else office.void(A, reason="nie abgeholt")
    left = on_disk(bench)
    assert (stored_pieces(bench), [piece for piece in pieces if piece in left]) == ([], [])
    words = ["zwölfer".encode(), b"zwolfer", b"hintertupfing"]
    assert all(word in left for word in words)
    assert office.purge(timedelta(0)) == 1
    left = on_disk(bench)
    assert [word for word in (*words, rb"zw\u00f6lfer") if word in left] == []
    assert count(bench, schema.application_tags) == count(bench, schema.person_keys) == 0


def test_names_are_kept_from_the_end_of_the_application_and_not_of_a_document(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    bench.answer(bench.order(people(1, reference="7")), rejected=[A])
    order = bench.order(people(1, reference="7", serial=B))
    bench.answer(order)
    assert office.purge(timedelta(0)) == 0
    office.goods_in(B)
    office.hand_over(B)
    assert office.purge(timedelta(0)) == 2
    assert office.application(A).text == {}


def test_a_removed_application_leaves_nothing_that_says_whose_it_was(sqlite_bench):
    office = sqlite_bench.office
    (name,) = office.tray.add(people(1, reference="Akte-4711")).new
    office.tray.remove(name)
    assert office.events(applications=True).events[-1].reference == "Akte-4711"
    assert count(sqlite_bench, schema.stored_files) == 0
    office.purge(timedelta(0))
    assert b"akte-4711" not in on_disk(sqlite_bench)


def test_a_booklet_that_went_with_its_complaint_is_a_case_when_it_comes_back(sqlite_bench):
    arrived(sqlite_bench)
    sqlite_bench.office.complain([replacement(people(1)[0], B)])
    assert stands(sqlite_bench) == ("complained", "voided", False)
    assert sqlite_bench.office.goods_in(A).received == (A,)
    assert listed(sqlite_bench) == [("surplus", A, B)]


@pytest.mark.sql
def test_a_purge_takes_the_notes_that_have_the_name_and_ends_the_undo(bench):
    office = bench.office
    arrived(bench, family_name="Zwölfer")
    bench.wait(days=61)
    office.close_case(only_case(bench).id, "angerufen", remind_after=timedelta(days=1))
    office.close_case(
        office.attention(postponed=True).cases[0].id,
        "Frau Zwoelfer kommt",
        remind_after=timedelta(days=1),
    )
    office.void(A, reason="ZWÖLFER kam nie")
    # Whole names, because a few letters turn up by chance in the encrypted order.
    names = [name.encode().lower() for name in ("Zwölfer", "Zwoelfer", "ZWÖLFER")]
    assert all(name in on_disk(bench) for name in names)
    assert office.purge(timedelta(0)) == 1
    assert [name for name in names if name in on_disk(bench)] == []
    assert [event.reason for event in office.history(A) if event.reason] == ["angerufen"]
    assert refusal(office.undo, A) == ["ledger.undo-purged"]


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"family_name": "Zwölfer"}, "Zwölfers Mutter holt ihn nicht"),
        ({"birth_name": "Zwölfer"}, "die geborene Zwölfer kam nie"),
        ({"family_name": "Vu"}, "Frau Vu kam nie"),
    ],
)
def test_a_purge_knows_a_name_in_a_note_in_its_other_forms(sqlite_bench, changes, note):
    arrived(sqlite_bench, **changes)
    sqlite_bench.office.void(A, reason=note)
    assert note.lower().encode() in on_disk(sqlite_bench)
    sqlite_bench.office.purge(timedelta(0))
    assert note.lower().encode() not in on_disk(sqlite_bench)


@pytest.mark.sql
def test_a_purge_takes_the_note_on_an_application_once_it_has_left_the_tray(bench):
    office = bench.office
    gone, waiting = office.tray.add(people(2)).new
    bench.wait(days=30)
    notes = {gone: "Frau Zwoelfer bringt ein Foto", waiting: "Herr Dreizehner ruft an"}
    for case in office.attention().cases:
        office.close_case(case.id, notes[case.application], remind_after=timedelta(days=90))
    office.tray.remove(gone)
    office.purge(timedelta(0))
    assert sorted(one.note for one in office.closed_cases()) == ["", notes[waiting]]
    assert b"zwoelfer" not in on_disk(bench)


def test_a_complaint_that_waits_becomes_a_reorder_if_its_document_is_rejected(sqlite_bench):
    office = sqlite_bench.office
    office.add_serials("2", "999")
    office.tray.add(people(1))
    order = send_tray(office)
    office.goods_in(A)
    office.tray.complain(A, changes=COMPLAINT)
    sqlite_bench.answer(order, rejected=[A])
    office.void(A, reason="abgelehnt")
    (waiting,) = office.tray.reorder(A).applications
    assert (waiting.replaces, waiting.follows, waiting.ready) == (None, A, True)
