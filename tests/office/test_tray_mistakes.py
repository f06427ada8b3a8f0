"""The tray and stored drafts when clerks and programs slip, or when the facts change meanwhile."""

import re
import shutil
from datetime import timedelta

import pytest

from tests.office.helpers import codes, people, refusal, replacement, serial, with_yes
from tests.office.test_tray import COMPLAINT, send_tray
from xpass._store import schema
from xpass.records import ReplyType
from xpass.sandbox import write_applications


@pytest.fixture
def office(sqlite_bench):
    sqlite_bench.office.add_serials("20000", "29999")
    return sqlite_bench.office


def kinds(office):
    return [(case.kind, case.serials) for case in office.attention().cases]


def test_a_table_that_a_spreadsheet_has_respelt_adds_nothing_and_undoes_no_correction(
    office, tmp_path
):
    file = write_applications(tmp_path / "day.csv", people(2, serial=None))
    file.write_text(file.read_text("utf-8-sig").replace(",191,", ",19l,"), "utf-8")
    mistyped, _ = office.tray.add(file).applications
    assert not mistyped.ready
    office.tray.edit(mistyped.id, {"groesse": "191"}, revision=1)
    text, dates = re.subn(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", file.read_text("utf-8"))
    file.write_text(text, "utf-16")
    again = office.tray.add(file)
    assert (dates, again.new, [one.ready for one in again.applications]) == (4, (), [True, True])
    send_tray(office)
    assert len(office.tray.add(file).already_ordered) == 2


def test_an_application_and_its_dump_are_one(office):
    (person,) = people(1)
    office.tray.add([person])
    assert office.tray.add([person.model_dump()]).new == ()
    assert (
        office.tray.add([person.model_copy(update={"specimen": True})]).applications[0].revision
        == 2
    )


def test_a_table_without_its_images_is_known_before_and_after_they_come(office, tmp_path):
    (tmp_path / "in").mkdir()
    whole = write_applications(tmp_path / "in" / "day.csv", people(1, serial=None))
    alone = shutil.copy(whole, tmp_path)
    office.tray.add(alone)
    heading, row = whole.read_text("utf-8-sig").splitlines()
    whole.write_text("\n".join([heading, row, row]), "utf-8")
    assert [one.ready for one in office.tray.add(whole).applications] == [True]

    other = write_applications(tmp_path / "in" / "next.csv", people(1, first=2, serial=None))
    office.tray.add(other)
    send_tray(office)
    again = office.tray.add(shutil.copy(other, tmp_path))
    assert (again.applications, len(again.already_ordered)) == ((), 1)


def test_the_images_of_two_nameless_forms_are_not_joined(office):
    one, other = people(2)
    office.tray.add({"produktart": "314", "lichtbild": one.photo})
    added = office.tray.add({"produktart": "314", "fingerabdruck_links": other.left_print})
    assert [set(each.files) for each in added.applications] == [{"fingerabdruck_links"}]


def test_a_file_from_before_a_purge_is_not_ready_without_a_word(bench):
    office, today = bench.office, bench.now.date()
    office.add_serials("20000", "29999")
    old = people(2, serial=None, applied_on=today)
    office.tray.add(old)
    order = send_tray(office)
    bench.answer(order, ReplyType.DELIVERY)
    bench.hand_over(*order.serials)
    bench.wait(days=40)
    assert (office.purge(timedelta(days=1)), office.purge(timedelta(days=1))) == (2, 0)
    later = people(1, first=3, serial=None, applied_on=today + timedelta(days=1))
    found = [codes(one.findings) for one in office.tray.add(old + later).applications]
    assert found == [["tray.perhaps-purged"], ["tray.perhaps-purged"], []]
    assert refusal(office.send, office.prepare().drafts) == ["tray.perhaps-purged"] * 2


def test_naming_nothing_never_means_the_whole_tray(office):
    first, _ = office.tray.add(people(2)).applications
    assert office.prepare(ids=[]).drafts == ()
    assert [draft.serials for draft in office.prepare(ids=first.id).drafts] == [(serial(1),)]
    for slip in (
        lambda: office.order(None),
        lambda: office.complain(None),
        lambda: office.prepare(people(1, first=3), ids=[first.id]),
    ):
        with pytest.raises(TypeError):
            slip()
    assert office.status() == []
    assert refusal(office.tray.list, limit=-1) == ["lists.bad-number"]


def test_a_key_that_is_given_twice_is_no_double_of_itself(sqlite_bench):
    (draft,) = sqlite_bench.office.prepare(people(1), store=True).drafts
    sent = sqlite_bench.run("send", draft.key, f" {draft.key}", typed="y\n")
    assert sent.output.count("[y/N]") == 1


@pytest.mark.parametrize("first", ["complain", "reorder", "file"])
def test_a_rejected_replacement_comes_back_once_whichever_way_is_taken(sqlite_bench, office, first):
    office.tray.add(people(1))
    sqlite_bench.answer(send_tray(office), ReplyType.DELIVERY)
    office.tray.complain(serial(1), changes=COMPLAINT)
    failed = send_tray(office)
    sqlite_bench.answer(failed, rejected=failed.serials)
    ways = {
        "file": lambda: office.tray.add([replacement(people(1)[0], None, comment="Zweiter")]),
        "complain": lambda: office.tray.complain(serial(1), changes=COMPLAINT),
        "reorder": lambda: office.tray.reorder(*failed.serials),
    }
    ways[first]()
    for way in ("reorder", "complain"):
        ways[way]()
        (waiting,) = office.tray.list().applications
        assert (waiting.ready, waiting.follows) == (True, failed.serials[0])
    (again,) = send_tray(office).serials
    assert (office.status(serial(1))[0].successor, kinds(office)) == (again, [])


def test_a_document_that_came_in_spite_of_its_reorder_can_be_complained_of(sqlite_bench, office):
    sqlite_bench.order(people(1))
    office.cancel(serial(1))
    with_yes("double.unanswered", office.order, people(1), reorder=True)
    office.goods_in(serial(1))
    (one,) = office.tray.complain(serial(1), changes=COMPLAINT, source=people(1)).applications
    assert (one.ready, one.replaces, one.follows) == (True, serial(1), None)


def test_no_complaint_goes_out_for_a_document_that_was_cancelled_meanwhile(sqlite_bench, office):
    sqlite_bench.answer(sqlite_bench.order(people(1)))
    plan = office.prepare([replacement(people(1)[0], serial(2))], complaint=True, store=True)
    office.cancel(serial(1))
    accept = [question.id for question in plan.report.questions]
    assert refusal(office.send, plan.drafts, accept=accept) == ["draft.changed"]
    assert sqlite_bench.states() == ["cancelled"]


def test_a_draft_is_checked_again_if_it_is_signed_on_another_day(sqlite_bench):
    bench = sqlite_bench
    bench.now = bench.now.replace(hour=22) + timedelta(days=1)
    bench.office.tray.add(people(1))
    bench.office.tray.add(people(1, first=2, product="327"))
    passport, large = bench.office.prepare().drafts
    settings = bench.folder / "xpass.toml"
    settings.write_text('products = ["314"]\n' + settings.read_text("utf-8"), "utf-8")
    bench.wait(hours=4)
    assert refusal(bench.open().send, large.key)[:2] == ["draft.changed", "tray.is-faulty"]
    assert len(bench.open().send(passport.key).orders) == 1


def test_a_damaged_draft_stops_no_other(office):
    office.tray.add(people(1))
    (damaged,) = office.prepare().drafts
    (sound,) = office.prepare(people(1, first=2), store=True).drafts
    with office._station.ledger.write() as tx:
        tx.update(schema.drafts, schema.drafts.c.key == damaged.key, data=bytes(50))
    assert [draft.key for draft in office.drafts()] == [sound.key]
    assert refusal(office.send, damaged.key) == ["damage.draft"]
    assert send_tray(office).serials == (serial(1),)


def test_a_file_whose_draft_went_with_the_storage_key_can_be_drafted_again(bench):
    office = bench.office
    (draft,) = office.prepare(people(1), store=True).drafts
    (bench.folder / "storage.key").unlink()
    office.tray.reset()
    assert refusal(office.send, draft.key) == ["draft.key-lost"]
    assert kinds(office) == [("application_waiting", ())]
    assert office.send(office.prepare(people(1), store=True).drafts).orders


def test_the_case_of_an_unsigned_draft_loses_whoever_is_put_into_the_tray(sqlite_bench, office):
    office.prepare(people(2), store=True)
    sqlite_bench.wait(days=2)
    office.tray.add(people(1))
    assert kinds(office) == [("application_waiting", (serial(2),))]


def test_withdrawing_an_unsigned_draft_leaves_nothing_of_its_people(bench):
    office = bench.office
    office.prepare(people(2), store=True)
    bench.wait(days=2)
    (case,) = office.attention().cases
    assert refusal(office.close_case, case.id, "not wanted") == ["case.needs-decision"]
    office.decide(case.id, "withdraw")
    with office._station.ledger.read() as tx:
        held = (schema.draft_items, schema.stored_files, schema.application_tags)
        assert [row for table in held for row in tx.rows(table)] == []
    assert (kinds(office), office.tray.list().applications) == ([], ())


def test_a_serial_that_is_typed_in_the_tray_or_in_a_draft_is_drawn_by_nobody(office):
    office.tray.add(people(1, first=20000))
    office.prepare(people(1, first=20001), store=True)
    (order,) = office.order(people(1, serial=None, reference="A")).orders
    assert order.serials == (serial(20002),)

    (drawing,) = office.tray.add(people(1, first=2, serial=None)).applications
    assert office.prepare(ids=[drawing.id]).drafts[0].serials == (serial(20003),)
    office.prepare(people(1, first=20003), store=True)
    assert send_tray(office).serials == (serial(20000), serial(20004))


def test_a_rejected_row_in_the_tray_is_told_how_the_tray_orders_again(sqlite_bench, office):
    sqlite_bench.answer(sqlite_bench.order(people(1)), rejected=[serial(1)])
    assert codes(office.tray.add(people(1)).report) == ["tray.was-rejected"]
    office.dismiss_rejection(serial(1))
    (corrected,) = office.tray.add(people(1, height=150)).applications
    (found,) = corrected.findings
    assert corrected.id == office.status()[0].application
    assert (found.code, found.severity) == ("tray.needs-reorder", "error")
    assert serial(1) in found.message("de")
    assert [one.ready for one in office.tray.reorder(serial(1)).applications] == [True]
