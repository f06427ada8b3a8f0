"""One record for each application: which one a row or a form is, its history and its branch."""

import shutil
from datetime import date

import pytest

from tests.office.helpers import codes, people, refusal, serial, with_yes
from tests.office.test_cases import listed
from tests.office.test_tray import COMPLAINT, send_tray, standings
from xpass.records import ReplyType, order_number
from xpass.records._columns import COLUMNS, FILE_COLUMNS
from xpass.sandbox import write_applications

A, B, C = map(serial, (1, 2, 3))
FILES = {COLUMNS[column] for column in FILE_COLUMNS}


@pytest.fixture
def office(bench):
    bench.office.add_serials("1", "999")
    return bench.office


def form(first=1, *, images=True, **changes):
    """What a clerk types of an invented person: no serial, and no reference."""
    (person,) = people(1, first=first, serial=None, **changes)
    return person.model_dump(exclude=None if images else FILES, exclude_defaults=True)


def files_of(values):
    return {name: value for name, value in values.items() if name in FILES}


def edit(office, application, **changes):
    revision = office.tray.get(application).revision
    return office.tray.edit(application, changes, revision=revision)


def tables(tmp_path, applications):
    """Return one table with its images, and the same table where they are not."""
    for folder in ("with", "without"):
        (tmp_path / folder).mkdir()
    whole = write_applications(tmp_path / "with" / "day.csv", applications)
    return whole, shutil.copy(whole, tmp_path / "without")


def with_branches(bench):
    bench.configure('# municipality = "', 'municipality = "')
    return bench.open()


@pytest.mark.parametrize("way", ["enter", "add"])
def test_twins_are_two_applications_each_with_her_own_images(office, way):
    def save(values):
        saved = getattr(office.tray, way)(values)
        return saved if way == "enter" else saved.applications[0]

    twin = {"family_name": "Sommer", "given_names": "Mia"}
    lena = edit(office, save(form(images=False, **twin)).id, vorname="Lena")
    mia = save(form(**twin))
    assert [(one.name, bool(one.files)) for one in office.tray.list().applications] == [
        ("Sommer, Lena", False),
        ("Sommer, Mia", True),
    ]
    assert lena.id != mia.id


def test_a_second_form_with_the_same_values_is_a_second_application_and_a_question(office):
    first, second = (office.tray.enter(form(), form=name) for name in ("one", "two"))
    assert office.tray.enter(form(), form="two").id == second.id != first.id
    assert codes(second.findings) == ["tray.same-person"]
    with_yes("tray.same-person", office.send, office.prepare().drafts)
    assert [(e.event, e.reason) for e in office.history(B)][1] == ("double_accepted", A)
    assert [one.application for one in office.status()] == [first.id, second.id]
    assert refusal(office.tray.enter, form(), form="two") == ["tray.ordered"]


def test_half_filled_forms_and_rows_are_nobody_elses(office, tmp_path):
    half = {"familienname": "Schmidt", "wohnort": "Bonn"}
    office.tray.enter(half)
    office.tray.enter(half)
    office.tray.add(half)
    (tmp_path / "half.csv").write_text("familienname;wohnort\nSchmidt;Bonn\nSchmidt;Bonn\n")
    assert [len(office.tray.add(tmp_path / "half.csv").new) for _ in range(2)] == [2, 0]
    assert len(office.tray.list().applications) == 5


def test_a_table_is_known_with_or_without_its_images_after_a_correction(office, tmp_path):
    whole, bare = tables(tmp_path, people(1, serial=None))
    (waiting,) = office.tray.add(bare).applications
    edit(office, waiting.id, geburtsdatum="21.05.1980", **files_of(form()))
    send_tray(office)
    for table in (whole, bare):
        added = office.tray.add(table)
        assert (added.applications, [one.serial for one in added.already_ordered]) == ((), [A])


def test_a_table_that_was_ordered_directly_is_known_without_its_images(office, tmp_path):
    whole, bare = tables(tmp_path, people(2))
    office.order(whole)
    added = office.tray.add(bare)
    assert (added.applications, [one.serial for one in added.already_ordered]) == ((), [A, B])


def test_a_rows_images_stay_its_own_once_its_application_has_become_a_twins(office, tmp_path):
    whole, bare = tables(tmp_path, people(1, serial=None, given_names="Mia"))
    lena = edit(office, office.tray.add(bare).new[0], vorname="Lena")
    (mia,) = office.tray.add(whole).applications
    assert (codes(mia.findings), office.tray.get(lena.id).files) == (["tray.renamed"], {})
    assert [one.id for one in office.tray.add(whole).applications] == [mia.id]


def test_they_are_a_question_if_its_given_name_was_changed_a_little(office, tmp_path):
    whole, bare = tables(tmp_path, people(1, serial=None, given_names="Lina"))
    (name,) = office.tray.add(bare).new
    edit(office, name, vorname="Lena")
    assert codes(office.tray.add(whole).report) == [
        "tray.correction-stays",
        "tray.images-of-another",
    ]
    assert refusal(office.send, office.prepare().drafts) == ["tray.images-of-another"]
    assert edit(office, name, **files_of(form(2))).findings == ()


def test_a_table_whose_image_columns_were_empty_is_known_when_they_are_filled(office, tmp_path):
    no_images = dict.fromkeys(FILES) | {"quality": ()}
    bare = write_applications(tmp_path / "text.csv", people(1, serial=None, **no_images))
    edit(office, office.tray.add(bare).new[0], geburtsdatum="21.05.1980", **files_of(form()))
    send_tray(office)
    added = office.tray.add(write_applications(tmp_path / "day.csv", people(1, serial=None)))
    assert (added.applications, [one.serial for one in added.already_ordered]) == ((), [A])


@pytest.mark.parametrize("images", [True, False])
def test_a_son_with_his_fathers_serial_does_not_overwrite_him(office, images):
    for first, born in ((1, "1960-03-04"), (2, "1998-07-09")):
        names = {"family_name": "Ott", "given_names": "Hans", "birth_date": born}
        office.tray.add(form(first, images=images, **names) | {"serial": A})
    assert standings(office) == ["faulty"] * 2


def test_a_row_that_a_file_has_twice_is_named(office, tmp_path):
    file = write_applications(tmp_path / "day.csv", people(3))
    lines = file.read_text(encoding="utf-8").splitlines()
    file.write_text("\n".join([*lines, lines[1]]), encoding="utf-8")
    added = office.tray.add(file)
    (found,) = added.report
    assert (len(added.new), found.code, found.row, found.values["first"]) == (
        3,
        "tray.row-twice",
        5,
        2,
    )


@pytest.mark.parametrize("way", ["add", "put"])
def test_a_vendor_updates_an_application_by_its_reference_and_corrections_stay(office, way):
    def write(**changes):
        values = form(reference="A/7", **changes)
        return office.tray.add(values) if way == "add" else office.tray.put("A/7", values)

    (first,) = write(height=170, eye_colour="blau").applications
    edit(office.as_clerk("berta"), first.id, augenfarbe="grün")
    written = write(height=171, eye_colour="blau")
    assert (written.new, codes(written.report)) == ((), ["tray.updated", "tray.correction-stays"])
    now = office.tray.by_reference("A/7")
    assert (now.id, now.cells["groesse"], now.cells["augenfarbe"]) == (first.id, "171", "grün")
    write(height=171, eye_colour="grau")
    assert office.tray.by_reference("A/7").cells["augenfarbe"] == "grau"
    assert refusal(office.tray.by_reference, "a/7") == ["tray.unknown-reference"]


def test_an_older_version_of_a_row_changes_nothing_and_is_a_question(office):
    versions = [form(reference="7", height=height) for height in (170, 171, 170, 170)]
    added = [office.tray.add(one).applications[0] for one in versions]
    assert [(one.cells["groesse"], one.revision) for one in added] == [
        ("170", 1),
        ("171", 2),
        ("171", 3),
        ("171", 3),
    ]
    assert [(found.code, found.field) for found in added[-1].findings] == [
        ("tray.other-value", "groesse")
    ]
    (now,) = office.tray.put("7", versions[0]).applications
    assert (now.cells["groesse"], now.findings) == ("170", ())


def test_another_person_under_a_waiting_reference_overwrites_nobody_unasked(office):
    (first,) = office.tray.put("7", form(given_names="Mia")).applications
    other = form(2, reference="7", given_names="Lena")
    assert refusal(office.tray.put, "7", other) == ["tray.somebody-else"]
    (second,) = office.tray.add(other).applications
    assert (codes(second.findings), standings(office)) == (["tray.same-reference"], ["faulty"] * 2)
    office.tray.remove(second.id)
    assert (
        with_yes("tray.somebody-else", office.tray.put, "7", other).applications[0].id == first.id
    )
    assert refusal(office.tray.put, "8", other) == ["tray.other-reference"]


def test_whoever_names_the_revision_has_seen_the_corrections(office):
    (first,) = office.tray.put("7", form(eye_colour="blau")).applications
    edited = edit(office, first.id, augenfarbe="grün")
    text = form(images=False, eye_colour="blau")
    assert refusal(office.tray.put, "7", text, revision=first.revision) == ["tray.edited-meanwhile"]
    (now,) = office.tray.put("7", text, revision=edited.revision).applications
    assert (now.cells["augenfarbe"], now.files.keys()) == ("blau", first.files.keys())


def test_by_reference_an_order_is_not_changed_but_a_rejection_is_corrected(bench, office):
    (first,) = office.tray.put("7", form()).applications
    order = send_tray(office)
    assert [one.serial for one in office.tray.put("7", form()).already_ordered] == [A]
    assert refusal(office.tray.put, "7", form(height=150)) == ["tray.ordered"]
    assert refusal(office.tray.by_reference, "7") == ["tray.ordered"]
    bench.answer(order, rejected=[A])
    (again,) = office.tray.put("7", form(images=False, height=150)).applications
    assert (again.id, again.follows, again.ready) == (first.id, A, True)
    assert send_tray(office).serials == (B,)


@pytest.mark.sql
def test_an_application_has_one_id_and_one_history_through_reorder_and_replacement(bench, office):
    name = office.as_clerk("anna").tray.enter(form(reference="7")).id
    edit(office.as_clerk("berta"), name, augenfarbe="grün")
    office.as_clerk("carl").tray.hold(name)
    office.tray.release(name)
    bench.answer(send_tray(office.as_clerk("dora")), rejected=[A])
    assert office.tray.reorder(A).new == (name,)
    bench.answer(send_tray(office), ReplyType.DELIVERY)
    assert office.tray.complain(B, changes=COMPLAINT).new == (name,)
    send_tray(office)
    record = office.application(C)
    assert record == office.application(name)
    assert [(one.serial, one.application) for one in record.documents] == [
        (s, name) for s in (A, B, C)
    ]
    assert [(e.event, e.clerk, e.reason) for e in record.history[:5]] == [
        ("entered", "anna", None),
        ("edited", "berta", "augenfarbe"),
        ("held", "carl", None),
        ("released", "tester", None),
        ("queued", "dora", None),
    ]
    assert (record.text["augenfarbe"], record.ended_at) == ("grün", None)
    assert refusal(office.application, "nobody") == ["ledger.unknown-application"]


@pytest.mark.sql
def test_only_a_follower_that_asks_gets_an_application_before_it_is_ordered(office):
    name = office.tray.enter(form(reference="7")).id
    assert office.events().events == ()
    page = office.events(applications=True)
    assert [(e.event, e.serial, e.application, e.reference) for e in page.events] == [
        ("entered", None, name, "7")
    ]
    send_tray(office)
    later = office.events(page.cursor, applications=True).events
    assert later == office.events().events
    assert {e.serial: e.state for e in later} == {d.serial: d.state for d in office.status()}


def test_ordering_a_file_and_adopting_make_applications_without_a_storage_key(bench, tmp_path):
    bench.order(people(2))
    (tmp_path / "old.csv").write_text(
        "seriennummer;produktart;bestellnummer;name;reklamiert;grund;verbleib\n"
        f"{serial(8)};314;{order_number('0729', 900)};Alt, Berta;{serial(7)};Chip;Dokument fehlt\n"
    )
    bench.office.adopt(tmp_path / "old.csv")
    ids = {one.serial: one.application for one in bench.office.status()}
    assert ids[serial(7)] == ids[serial(8)]
    assert len(set(ids.values())) == 3
    assert bench.office.application(serial(8)).text == {"familienname": "Alt", "vorname": "Berta"}
    assert not (bench.folder / "storage.key").exists()


def test_an_edit_moves_no_application_to_the_document_of_another(bench, office):
    bench.delivered(people(2))
    (own,) = office.tray.complain(A, changes=COMPLAINT, source=people(1)).applications
    cleared = dict.fromkeys(("reklamiert", *COMPLAINT))
    assert "tray.leaves-its-document" in codes(edit(office, own.id, **cleared).findings)
    other = office.tray.enter(form(2))
    assert "tray.of-another" in codes(edit(office, other.id, reklamiert=B, **COMPLAINT).findings)
    office.tray.remove(other.id)
    typed = office.tray.enter(form(2) | COMPLAINT | {"reklamiert": B})
    assert (typed.id, typed.ready) == (office.status(B)[0].application, True)


@pytest.mark.parametrize("later", ["release", "prepare", "order"])
def test_the_applications_of_a_draft_that_nobody_signs_wait_on_hold(bench, office, later):
    (draft,) = office.prepare(people(2), store=True).drafts
    assert (office.prepare().drafts, standings(office)) == ((), ["ready"] * 2)
    bench.wait(days=3)
    assert (office.prepare().drafts, standings(office)) == ((), ["held"] * 2)
    if later == "release":
        office.decide(office.attention().cases[0].id, "release")
        send_tray(office)
    elif later == "prepare":
        office.send(office.prepare(people(2), store=True).drafts)
    else:
        office.order(people(2))
    assert {one.serial: one.application for one in office.status()} == draft.tray_ids
    assert (standings(office), listed(bench)) == ([], [])


def test_discarding_the_draft_of_a_file_holds_what_came_for_it(office):
    office.tray.add(people(1))
    office.discard(office.prepare(people(2), store=True).drafts[0].key)
    assert standings(office) == ["ready", "held"]
    (case,) = office.attention().cases
    office.decide(case.id, "withdraw", B)
    assert [one.serial for one in office.tray.list().applications] == [A]


@pytest.mark.parametrize("action", ["release", "withdraw"])
def test_a_decision_about_a_whole_case_is_refused_for_a_part_of_it(office, action):
    office.discard(office.prepare(people(2), store=True).drafts[0].key)
    (case,) = office.attention().cases
    assert refusal(office.decide, case.id, action, A) == ["case.as-a-whole"]
    assert standings(office) == ["held"] * 2


def rejected_from_the_tray(bench, office):
    (name,) = office.tray.add(form(reference="7")).new
    bench.answer(send_tray(office), rejected=[A])
    bench.wait(hours=1)
    return name


@pytest.mark.parametrize("number", [{"referenz": "7"}, {"seriennummer": A}])
@pytest.mark.parametrize("way", ["enter", "add"])
def test_a_mistyped_number_gives_nobody_a_rejected_citizens_images(bench, office, number, way):
    rejected, half = rejected_from_the_tray(bench, office), {"produktart": "314"} | number
    saved = office.tray.enter(half) if way == "enter" else office.tray.add(half).applications[0]
    typed = edit(office, saved.id, **form(2, images=False))
    assert (typed.id != rejected, typed.files, typed.ready) == (True, {}, False)
    assert [case.under_way for case in office.attention().cases] == [()]


def test_a_form_with_a_rejected_citizens_name_and_reference_is_another_application(bench, office):
    rejected = rejected_from_the_tray(bench, office)
    saved = office.tray.enter(form(images=False, reference="7"))
    assert (saved.id != rejected, saved.files) == (True, {})


@pytest.mark.parametrize("left_out", ["family_name", "given_names", "birth_date"])
def test_a_vendor_cannot_make_one_citizen_of_another_in_two_steps(bench, office, left_out):
    (first,) = office.tray.put("7", form()).applications
    half = {k: v for k, v in form(images=False, reference="7").items() if k != left_out}
    assert refusal(office.tray.put, "7", half) == ["tray.somebody-else"]
    (second,) = office.tray.add(half).applications
    assert (second.files, office.tray.get(first.id).cells) == ({}, first.cells)
    office.tray.remove(second.id)
    bench.answer(send_tray(office), rejected=[A])
    assert refusal(office.tray.put, "7", half) == ["tray.ordered"]
    assert not office.tray.list().applications


@pytest.mark.parametrize("first", ["put", "reorder"])
def test_corrections_outlast_a_rejection_and_the_vendors_next_version(bench, office, first):
    head, values = with_branches(bench), form(branch="01", residence="Bon")
    (name,) = head.tray.put("7", values).new
    edit(head, name, aussenstelle="03", wohnort="Bonn")
    bench.answer(send_tray(head), rejected=[A])
    bench.wait(hours=1)
    if first == "reorder":
        head.tray.reorder(A)
    written = head.tray.put("7", values | {"height": 150})
    assert "tray.correction-stays" in codes(written.report)
    (again,) = written.applications
    assert (again.id, again.branch, again.cells["wohnort"]) == (name, "03", "Bonn")
    assert (again.cells["groesse"], written.report.questions) == ("150", ())


def test_a_file_that_would_put_a_corrected_branch_back_is_asked_about(bench, office):
    head, row = with_branches(bench), form(reference="7", branch="01")
    edit(head, head.tray.add(row).new[0], aussenstelle="03")
    bench.answer(send_tray(head), rejected=[A])
    assert refusal(head.order, [row], reorder=True) == ["order.differs"]


# Branches


@pytest.mark.sql
def test_each_branch_gets_its_own_draft_and_its_own_lists(bench):
    head = with_branches(bench)
    first = head.as_clerk("berta", branch="01")
    head.tray.add(people(1))
    first.tray.add(people(1, first=2))
    first.tray.add(people(1, first=3, branch="02"))
    assert [one.serial for one in head.tray.list(branch="1").applications] == [B]
    assert head.tray.list(branch="").counts["ready"] == 1
    drafts = first.prepare().drafts
    assert [(one.branch, one.serials) for one in drafts] == [
        (None, (A,)),
        ("01", (B,)),
        ("02", (C,)),
    ]
    assert [one.order().header.branch for one in drafts] == [None, "01", "02"]
    for order in first.send(drafts).orders:
        bench.answer(order, rejected=order.serials)
    today = bench.now.date()
    for branch, own in (("", A), ("01", B), ("02", C)):
        assert [one.serial for one in head.status(branch=branch)] == [own]
        assert [case.serials for case in head.attention(branch=branch).cases] == [(own,)]
        assert [month.ordered for month in head.report(date.min, today, branch=branch).months] == [
            1
        ]


@pytest.mark.parametrize("way", ["tray", "file", "stored"])
def test_a_replacement_keeps_its_branch_whoever_orders_it(bench, way):
    head = with_branches(bench)
    head.add_serials("500", "999")
    (order,) = head.as_clerk("berta", branch="01").order(people(1)).orders
    bench.answer(order, ReplyType.DELIVERY)
    row = form(reference="x") | COMPLAINT | {"reklamiert": A}
    if way == "tray":
        head.tray.complain(A, changes=COMPLAINT, source=people(1))
        head.send(head.prepare().drafts)
    else:
        head.send(head.prepare(row, complaint=True, store=way == "stored").drafts)
    assert [one.branch for one in head.status()] == ["01", "01"]


def test_a_file_is_split_by_its_column_and_a_lost_zero_is_put_back(bench):
    rows = [
        form(n, reference=str(n)) | {"aussenstelle": b} for n, b in ((1, 1), (2, "01"), (3, "B2"))
    ]
    assert refusal(bench.office.order, rows) == ["header.branch-alone"] * 3
    head = with_branches(bench)
    head.add_serials("1", "999")
    assert refusal(head.order, [rows[0] | {"aussenstelle": "Nord"}]) == ["header.branch"]
    assert refusal(head.as_clerk, "berta", branch="Nord") == ["header.branch"]
    assert [order.serials for order in head.order(rows).orders] == [(A, B), (C,)]
    assert [order.branch for order in head.orders()] == ["01", "B2"]


def test_a_possible_double_is_a_case_at_the_branches_of_both_documents(sqlite_bench):
    head = with_branches(sqlite_bench)
    head.as_clerk("berta", branch="01").order(people(1))
    head.cancel(A)
    with_yes("double.unanswered", head.as_clerk("carla", branch="02").order, people(1, serial=B))
    head.undo(A)
    kinds = {b: [case.kind for case in head.attention(branch=b).cases] for b in ("", "01", "02")}
    assert kinds == {"": [], "01": ["possible_double"], "02": ["possible_double"]}
