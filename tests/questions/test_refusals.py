"""What no yes can pass: one image for two people, and ordering past the tray."""

from datetime import timedelta

import pytest

import xpass
from tests.office.helpers import asked, codes, people, refusal, replacement, serial, with_yes
from xpass._report import catalogue, entries
from xpass.records import Reason
from xpass.sandbox import write_applications

A, B, C = map(serial, (1, 2, 3))
IMAGES = {
    "photo": "lichtbild",
    "signature": "unterschrift",
    "left_print": "fingerabdruck_links",
    "right_print": "fingerabdruck_rechts",
}


@pytest.fixture
def office(sqlite_bench):
    return sqlite_bench.office


def sharing(image, **changes):
    """Return two people of whom the second has an image of the first."""
    first, second = people(2, **changes)
    return first, second.model_copy(update={image: getattr(first, image)})


def errors(findings):
    return [(found.code, found.field) for found in findings if found.severity == "error"]


@pytest.mark.parametrize(("image", "column"), IMAGES.items())
def test_one_file_for_two_people_is_an_error_wherever_the_other_is(office, image, column):
    first, second = sharing(image)
    assert errors(xpass.check([first, second]).report) == [("repeat.photo", column)] * 2
    assert office.order([first, second], skip_faulty=True).orders == ()
    waiting = office.tray.add([first, second]).applications
    assert [errors(one.findings) for one in waiting] == [[("tray.same-photo", column)]] * 2
    office.tray.remove(waiting[1].id)
    assert errors(office.check([second]).report) == [("tray.same-photo", column)]
    office.send(office.prepare().drafts)
    assert errors(office.check([second]).report) == [("double.foreign-image", column)]
    assert refusal(office.order, [second], accept=[A, B]) == ["double.foreign-image"]


def test_twins_may_not_share_a_photo_and_one_persons_two_passports_may():
    (mia,) = people(1, given_names="Mia")
    lena = mia.model_copy(update={"given_names": "Lena", "serial": B})
    assert set(codes(xpass.check([mia, lena]).report)) == {"repeat.photo"}
    again = mia.model_copy(update={"serial": B})
    assert codes(xpass.check([mia, again]).report) == ["repeat.person"]


def test_children_who_need_not_sign_may_have_the_same_blank_signature(sqlite_bench):
    born = sqlite_bench.now.date() - timedelta(days=8 * 365)
    children = sharing("signature", birth_date=born, height=128, title=None)
    assert len(sqlite_bench.order(list(children)).serials) == 2


def test_an_image_that_was_ordered_meanwhile_is_refused(bench):
    first, second = sharing("left_print")
    (draft,) = bench.office.prepare([second]).drafts
    bench.order([first])
    assert refusal(bench.office.send, draft) == ["double.foreign-image"]


def test_correcting_a_name_by_complaint_asks_only_without_the_same_photo(sqlite_bench, office):
    (printed,) = people(1, family_name="Schmdit", birth_name=())
    sqlite_bench.delivered([printed])
    corrected = replacement(printed, B, family_name="Schmidt", reason=Reason.DATA)
    photo = people(1, first=9)[0].photo
    found = asked(office.complain, [corrected.model_copy(update={"reason": Reason.CHIP})])
    assert codes(found) == ["order.differs"]
    for change in ({"photo": photo}, {"given_names": "Ottokar"}):
        found = asked(office.complain, [corrected.model_copy(update=change)])
        assert codes(found) == ["order.other-person"]
    office.add_serials("100", "199")
    assert office.complain([corrected]).orders
    again = corrected.model_copy(update={"serial": None, "reference": "again"})
    assert refusal(office.complain, [again]) == ["order.already-replaced"]


def test_stored_drafts_may_not_share_an_image(office):
    first, second = sharing("photo")
    office.prepare([first], store=True)
    assert refusal(office.prepare, [second], store=True) == ["tray.same-photo"]
    assert [draft.serials for draft in office.drafts()] == [(first.serial,)]


@pytest.mark.parametrize("another_waits", [False, True])
def test_a_reorder_from_the_file_asks_if_it_would_undo_a_correction(bench, another_waits):
    office = bench.office
    office.add_serials("100", "199")
    one, _ = office.tray.add(people(2)).applications
    office.tray.edit(one.id, {"familienname": "Anders"}, revision=1)
    bench.answer(office.send(office.prepare().drafts).orders[0], rejected=[A, B])
    if another_waits:
        office.tray.add(people(1, first=9))
    assert [(q.code, q.row) for q in asked(office.order, people(2), reorder=True)] == [
        ("order.differs", 1)
    ]
    assert office.order(people(1, family_name="Anders"), reorder=True).orders


@pytest.mark.parametrize(
    ("work", "code"),
    [
        (lambda tray, one: tray.hold(one.id), "tray.also-held"),
        (lambda tray, one: tray.edit(one.id, {"vorname": "Lena"}, revision=1), "tray.differs"),
        (lambda tray, one: tray.edit(one.id, {"wohnort": None}, revision=1), "tray.differs"),
        (
            lambda tray, one: tray.edit(one.id, {"vorname": "Lena", "seriennummer": C}, revision=1),
            "tray.same-photo",
        ),
    ],
)
def test_a_file_is_not_ordered_past_a_hold_or_a_correction(bench, tmp_path, work, code):
    office, file = bench.office, write_applications(tmp_path / "a.csv", people(2))
    one, _ = office.tray.add(file).applications
    (draft,) = office.prepare(file).drafts
    work(office.tray, one)
    assert set(refusal(office.send, draft)) == set(refusal(office.order, file)) == {code}
    assert bench.outbox() == []
    assert bench.order(file, skip_faulty=True).serials == (B,)


def test_a_reorder_waits_for_the_producers_answer(sqlite_bench, office):
    office.add_serials("100", "199")
    office.tray.add(people(2))
    (order,) = office.send(office.prepare().drafts).orders
    office.cancel(A, B, reorder=True)
    (draft,) = office.prepare().drafts
    assert draft.doubles == {serial(100): (A,), serial(101): (B,)}
    assert refusal(office.send, draft) == ["double.unanswered"] * 2
    sqlite_bench.answer(order, rejected=[A])
    assert [draft.questions for draft in office.prepare().drafts] == [()]
    assert office.send(office.prepare().drafts).orders[0].serials == (serial(100),)


def test_an_unanswered_cancellation_counts_whichever_document_is_followed(sqlite_bench, office):
    sqlite_bench.answer(sqlite_bench.order(people(1, reference="one")), rejected=[A])
    office.order(people(1, serial=B, reference="two"))
    sqlite_bench.answer(sqlite_bench.order(people(1, serial=C, reference="three"), accept=[C]))
    sqlite_bench.wait(hours=1)
    office.cancel(B, C)
    (question,) = asked(office.order, people(1, serial=serial(4), reference="three"))
    assert (question.code, B in question.message()) == ("double.unanswered", True)


def test_a_yes_to_a_reorder_accepts_no_two_passports(sqlite_bench, office):
    sqlite_bench.order(people(1))
    office.cancel(A)
    with_yes("double.unanswered", office.order, people(1, serial=B))
    office.goods_in(A, B)
    assert codes(asked(office.hand_over, B)) == ["counter.double"]


def test_a_restore_asks_until_the_gap_is_adopted_but_not_about_later_applications(
    sqlite_bench, tmp_path
):
    sqlite_bench.office.backup(tmp_path / "backup")
    sqlite_bench.order(people(1))
    (tmp_path / "gap.csv").write_bytes(sqlite_bench.run("status", "--csv").stdout_bytes)
    xpass.Office.restore(tmp_path / "backup", tmp_path / "new")
    later = sqlite_bench.now + timedelta(days=2)
    with xpass.Office(tmp_path / "new", clock=lambda: later) as office:
        office.close_case(office.attention().cases[0].id, "gesehen")
        assert refusal(office.order, people(1)) == ["order.after-restore"]
        office.adopt(tmp_path / "gap.csv")
        assert "double.possible" in refusal(office.order, people(1, serial=C))
        assert office.order(people(1, first=2, applied_on=later.date())).orders


def test_a_stored_finding_is_shown_after_its_code_has_left_the_catalogue(
    sqlite_bench, tmp_path, monkeypatch
):
    file = write_applications(tmp_path / "a.csv", people(1))
    (image,) = tmp_path.rglob("*unterschrift*")
    image.unlink()
    (one,) = sqlite_bench.office.tray.add(file).applications
    (code,) = (found.code for found in one.findings if found.field == "unterschrift")
    area, name = code.split(".")
    rest = {other: entry for other, entry in entries(area).items() if other != name}
    monkeypatch.setattr(catalogue, "entries", lambda one: rest if one == area else entries(one))
    assert f"An earlier release has found {code}" in sqlite_bench.run("tray", "list").output
    assert sqlite_bench.json("tray", "list")["applications"][0]["standing"] == "faulty"


@pytest.mark.parametrize(
    "name",
    [
        *("goods_in", "hand_over", "check_hand_over", "cancel", "dismiss_rejection", "undo"),
        *("drafts", "discard", "receive"),
        *("tray.hold", "tray.release", "tray.remove", "tray.reorder", "tray.complain"),
    ],
)
def test_a_list_in_place_of_several_arguments_is_told_what_to_pass(office, name):
    part, _, method = name.rpartition(".")
    with pytest.raises(TypeError, match="unpack a list"):
        getattr(office.tray if part else office, method)([A, B])


def test_a_form_without_a_name_stops_nobody_who_has_its_photo(office):
    (person,) = people(1)
    office.tray.add({"lichtbild": person.photo.data})
    (one,) = office.tray.add([person]).applications
    assert (one.ready, codes(one.findings)) == (True, ["tray.resembles"])
