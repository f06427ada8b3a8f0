"""A reorder or a replacement starts from what was ordered, and the signer sees what differs."""

import pytest

from tests.office.helpers import asked, codes, people, refusal, replacement, serial, with_yes
from tests.office.test_applications import edit, tables
from tests.office.test_cases import listed
from tests.office.test_tray import COMPLAINT, send_tray
from xpass.records import ReplyType
from xpass.sandbox import write_applications

A, B, C = map(serial, (1, 2, 3))
WRONG = {"family_name": "Schmitt", "birth_name": (), "birth_date": "1980-05-12", "title": "Dr."}


@pytest.fixture
def office(bench):
    bench.office.add_serials("1", "999")
    return bench.office


def ordered(office):
    (draft,) = office.prepare().drafts
    (application,) = draft.order().applications
    return draft, application


def corrected_and_handed_over(bench, tmp_path, **numbers):
    office = bench.office
    file = write_applications(tmp_path / "day.csv", people(1, **WRONG | {"serial": None} | numbers))
    changes = {"familienname": "Schmidt", "geburtsdatum": "21.05.1980", "titel": None}
    edit(office, office.tray.add(file).new[0], **changes)
    bench.answer(send_tray(office), ReplyType.DELIVERY)
    bench.hand_over(A)
    return file


@pytest.mark.parametrize("numbers", [{}, {"reference": "7"}, {"serial": A}])
@pytest.mark.parametrize("way", ["complain", "add"])
def test_the_original_file_gives_a_replacement_only_its_images(
    bench, office, tmp_path, numbers, way
):
    file = corrected_and_handed_over(bench, tmp_path, **numbers)
    (waiting,) = office.tray.complain(A, changes=COMPLAINT).applications
    assert (waiting.cells["familienname"], waiting.files) == ("Schmidt", {})
    added = office.tray.complain(A, source=file) if way == "complain" else office.tray.add(file)
    (found,) = added.report
    assert (found.code, found.values["columns"]) == (
        "tray.not-taken",
        ["titel", "familienname", "geburtsdatum"],
    )
    draft, application = ordered(office)
    assert (application.family_name, str(application.birth_date), application.title) == (
        ("Schmidt",),
        "1980-05-21",
        None,
    )
    assert application.photo.data == people(1)[0].photo.data
    assert (application.quality, draft.findings) == (people(1)[0].quality, {})


@pytest.mark.parametrize("store", [False, True])
def test_a_file_that_would_undo_a_correction_is_a_question_whatever_the_reason(
    bench, office, tmp_path, store
):
    corrected_and_handed_over(bench, tmp_path, reference="7")
    (old,) = people(1, **WRONG, reference="7")
    row = replacement(old, B, reason="Daten", eye_colour="bunt")
    questions = asked(office.send, office.prepare(row, complaint=True, store=store).drafts)
    (question,) = (one for one in questions if one.code == "order.differs")
    assert '"Schmitt" instead of "Schmidt"' in question.message()


def test_a_second_replacement_does_not_bring_back_the_first_misprint(bench):
    (first,) = people(1, eye_colour="blau")
    bench.delivered([first])
    second = replacement(first, B, reason="Daten", eye_colour="grün")
    sent = bench.office.complain([second])
    assert codes(sent.report) == ["order.changed"]
    bench.answer(sent.orders[0], ReplyType.DELIVERY)
    third = replacement(first, C, reason="Daten", replaces=B, height=150)
    assert refusal(bench.office.complain, [third]) == ["order.differs"]


@pytest.mark.parametrize(
    ("reason", "code"), [("Chip", "order.differs"), ("Daten", "order.changed")]
)
def test_a_correction_of_a_replacement_stays_and_the_signer_sees_it(bench, office, reason, code):
    bench.delivered(people(1, family_name="Schmitt", birth_name=()))
    complaint = COMPLAINT | {"grund": reason, "kommentar": "Liest nicht.\n\nZweimal versucht."}
    edit(office, office.tray.complain(A, changes=complaint).new[0], familienname="Schmidt")
    office.tray.complain(A, source=people(1, family_name="Schmitt", birth_name=()))
    draft, application = ordered(office)
    (found,) = (one for one in draft.findings[B] if one.code != "order.other-person")
    assert (application.family_name, found.code) == (("Schmidt",), code)
    assert "„Schmidt“ statt „Schmitt“" in found.message("de")
    for shown in (reason, "Dokument mitgeschickt", "Liest nicht.", "Zweimal versucht."):
        assert shown in draft.slip


def test_a_file_does_not_bring_back_a_photo_that_was_exchanged(bench, office):
    (wrong,) = people(1, photo=people(1, first=2)[0].photo)
    edit(office, office.tray.add([wrong]).new[0], lichtbild=people(1)[0].photo)
    bench.answer(send_tray(office), ReplyType.DELIVERY)
    bench.hand_over(A)
    assert codes(office.tray.complain(A, changes=COMPLAINT, source=[wrong]).report) == [
        "order.differs"
    ]


def test_the_old_row_under_a_new_serial_does_not_undo_a_correction_unasked(bench, office):
    edit(office, office.tray.add(people(1, eye_colour="blau")).new[0], augenfarbe="grün")
    bench.answer(send_tray(office), rejected=[A])
    assert refusal(office.order, people(1, eye_colour="blau", serial=B)) == ["order.differs"]


def test_a_second_complaint_opens_the_first_and_overwrites_nothing(bench, office):
    bench.delivered(people(1))
    (first,) = office.tray.complain(A, changes=COMPLAINT, source=people(1)).applications
    again = office.tray.complain(
        A, changes={"grund": "Bild", "information": "", "kommentar": "Fleck"}
    )
    (second,) = again.applications
    assert (second.id, again.new, codes(again.report)) == (first.id, (), ["tray.complaint-waits"])
    assert second.cells == {**first.cells, "kommentar": "Fleck"}


def test_a_removed_attempt_leaves_neither_its_text_nor_its_images_to_the_next(bench, office):
    office.tray.add(people(1, eye_colour="blau"))
    bench.answer(send_tray(office), rejected=[A])
    (name,) = office.tray.reorder(A).new
    edit(office, name, augenfarbe="grün", lichtbild=people(1, first=2)[0].photo)
    office.tray.remove(name)
    assert listed(bench) == [("rejected", A)]
    (again,) = office.tray.reorder(A).applications
    assert again.cells["augenfarbe"] == "blau"
    assert ("lichtbild" in again.files, "unterschrift" in again.files) == (False, True)


def test_the_images_in_the_tray_do_not_outlast_a_reorder_from_a_file(bench, office):
    office.tray.add(people(1))
    bench.answer(send_tray(office), rejected=[A])
    bench.answer(
        bench.order(people(1, photo=people(1, first=2)[0].photo), reorder=True), rejected=[B]
    )
    assert office.tray.reorder(B).applications[0].files == {}


def test_a_file_fills_the_gaps_of_an_adopted_document(bench, office, tmp_path):
    (tmp_path / "old.csv").write_text(
        f"seriennummer;produktart;status;name\n{A};314;shipped;Alt, Berta\n"
    )
    office.adopt(tmp_path / "old.csv")
    source = people(1, family_name="Ald", given_names="Berta", eye_colour="blau")
    (waiting,) = office.tray.complain(A, changes=COMPLAINT, source=source).applications
    assert (waiting.name, waiting.cells["augenfarbe"], waiting.ready) == (
        "Alt, Berta",
        "blau",
        True,
    )


@pytest.mark.parametrize(("status", "again"), [(None, 0), (0, 0), (2, 1)])
@pytest.mark.parametrize("way", ["tray", "file"])
def test_a_rejected_replacement_goes_out_again_without_its_complaint(
    bench, office, status, again, way
):
    bench.delivered(people(1))
    row = replacement(people(1)[0], B)
    (order,) = office.complain([row]).orders
    bench.answer(order, rejected=[B])
    if status is not None:
        bench.receive(bench.decision(order, [(A, status)]))
    if way == "tray":
        office.tray.reorder(B, source=[row])
        sent = office.send(office.prepare().drafts)
    else:
        sent = office.complain([row], reorder=True)
    assert (len(sent.orders), len(sent.complaints)) == (1, again)
    assert office.orders(sent.orders[0].id)[0].replacement
    assert office.status(A)[0].successor == C
    assert [kind for kind, *_ in listed(bench)] == ["complaint_refused"] * again


def test_a_complaint_that_never_reached_the_producer_goes_out_again(bench, office):
    bench.delivered(people(1))
    row = replacement(people(1)[0], B)
    office.complain([row])
    bench.pick_up()
    office.cancel(B)
    assert len(with_yes("double.unanswered", office.complain, [row], reorder=True).complaints) == 1


def test_the_old_file_does_not_undo_a_vendors_correction_of_a_reorder(bench):
    office, old = bench.office, people(1, reference="A-1", serial=None, height=197)
    office.add_serials("500", "999")
    (ordered,) = bench.order(old).serials
    office.cancel(ordered, reorder=True)
    waiting = office.tray.by_reference("A-1")
    office.tray.put("A-1", {**waiting.cells, "groesse": "179"}, revision=waiting.revision)
    office.tray.add(old)
    assert office.tray.by_reference("A-1").cells["groesse"] == "179"


@pytest.mark.parametrize("job", ["reorder", "complain"])
def test_a_corrected_file_that_is_left_aside_is_a_question(bench, office, job):
    office.tray.add(people(1, family_name="Schmitt", birth_name=()))
    bench.answer(send_tray(office), ReplyType.DELIVERY, rejected=[A] * (job == "reorder"))
    changes = {"changes": COMPLAINT | {"grund": "Daten"}} if job == "complain" else {}
    source = people(1, family_name="Schmidt", birth_name=())
    (name,) = getattr(office.tray, job)(A, source=source, **changes).new
    assert refusal(office.send, office.prepare().drafts) == ["tray.other-value"]
    edit(office, name, familienname="Schmidt")
    assert send_tray(office).serials == (B,)


@pytest.mark.parametrize("way", ["tray", "file"])
def test_a_file_does_not_bring_back_fingerprints_that_were_exchanged(bench, office, way):
    (right,), (other,) = people(1), people(1, first=2)
    wrong = right.model_copy(update={"left_print": other.left_print})
    edit(office, office.tray.add([wrong]).new[0], fingerabdruck_links=right.left_print)
    bench.answer(send_tray(office), ReplyType.DELIVERY)
    bench.hand_over(A)
    if way == "file":
        assert refusal(office.complain, [replacement(wrong, B)]) == ["order.differs"]
    else:
        added = office.tray.complain(A, changes=COMPLAINT, source=[wrong])
        assert codes(added.report) == ["tray.prints-exchanged"]


def test_a_files_only_row_is_that_of_the_only_document_and_else_none_is_guessed(bench, office):
    office.tray.enter(people(1, serial=None)[0].model_dump())
    bench.answer(send_tray(office), ReplyType.DELIVERY)
    bench.hand_over(A)
    rows = people(2, serial=None)
    assert "tray.no-row" in codes(office.tray.complain(A, changes=COMPLAINT, source=rows).report)
    assert office.tray.complain(A, source=rows[:1]).applications[0].standing == "ready"


def test_an_old_file_does_not_order_what_a_later_application_has_corrected(bench, office):
    old = people(1, eye_colour="blau")
    bench.answer(bench.order(old), rejected=[A])
    bench.wait(hours=1)
    bench.answer(bench.order(people(1, eye_colour="grün", serial=B)), rejected=[B])
    assert refusal(office.order, old, reorder=True) == ["order.differs"]


def test_a_file_does_not_order_a_dismissed_rejection_again_unasked(bench, office):
    bench.answer(bench.order(people(1)), rejected=[A])
    office.dismiss_rejection(A)
    assert with_yes("order.dismissed", office.order, people(1), reorder=True).orders


def test_a_drafted_file_is_known_again_after_its_correction_was_ordered(bench):
    office, old = bench.office, people(1, height=197)
    office.prepare(old, store=True)
    (waiting,) = office.tray.list().applications
    office.tray.edit(waiting.id, {"groesse": "179"}, revision=waiting.revision)
    office.send(office.prepare(ids=[waiting.id]).drafts)
    again = office.tray.add(old)
    assert not again.applications
    assert [one.serial for one in again.already_ordered] == [old[0].serial]


@pytest.mark.parametrize("images", [True, False])
def test_a_drafted_file_does_not_undo_its_corrected_version(office, tmp_path, images):
    whole, bare = tables(tmp_path, people(1, height=197))
    office.prepare(whole, store=True)
    office.tray.add(people(1, height=179))
    (waiting,) = office.tray.add(whole if images else bare).applications
    assert (waiting.cells["groesse"], codes(waiting.findings)) == ("179", ["tray.other-value"])


def test_the_correction_in_a_second_complaint_is_a_question(bench, office):
    office.tray.add(people(1, height=197))
    bench.answer(send_tray(office), ReplyType.DELIVERY)
    office.goods_in(A)
    (name,) = office.tray.complain(A, changes=COMPLAINT).new
    office.tray.complain(A, changes=COMPLAINT | {"groesse": "179"})
    assert refusal(office.send, office.prepare().drafts) == ["tray.other-value"]
    assert "tray.other-value" not in codes(edit(office, name, groesse="179").findings)


@pytest.mark.parametrize("taken_out", ["dismiss", "remove"])
@pytest.mark.parametrize("days", [0, 30])
def test_a_correction_that_left_the_tray_unordered_is_asked_about(bench, office, taken_out, days):
    (name,) = office.tray.add(people(1, family_name="Schmitt")).new
    bench.answer(send_tray(office), rejected=[A])
    bench.wait(hours=1)
    office.tray.reorder(A)
    edit(office, name, familienname="Schmidt")
    office.dismiss_rejection(A) if taken_out == "dismiss" else office.tray.remove(name)
    bench.wait(days=days)
    again = office.tray.reorder(A, source=people(1, family_name="Schmitt"))
    assert [(q.code, q.field) for q in again.report.questions] == [
        ("order.correction-lost", "familienname")
    ]
    assert "order.correction-lost" not in codes(edit(office, name, familienname="Schmidt").findings)


def test_a_correction_that_an_undo_brings_back_is_not_asked_about(bench, office):
    (name,) = office.tray.add(people(1, family_name="Schmitt")).new
    bench.answer(send_tray(office), rejected=[A])
    office.tray.reorder(A)
    edit(office, name, familienname="Schmidt")
    office.dismiss_rejection(A)
    office.undo(A)
    draft, application = ordered(office)
    assert (application.family_name, draft.questions) == (("Schmidt",), ())


def test_a_file_is_asked_about_a_correction_that_left_the_tray_unordered(bench, office):
    rows = people(1, family_name="Schmitt")
    bench.answer(bench.order(rows), rejected=[A])
    (name,) = office.tray.reorder(A).new
    edit(office, name, familienname="Schmidt")
    office.tray.remove(name)
    assert refusal(office.order, rows, reorder=True) == ["order.correction-lost"]
