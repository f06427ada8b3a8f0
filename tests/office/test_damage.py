"""Something in the ledger is damaged, or a clock was fast, and a clerk follows the advice."""

import hashlib
from contextlib import closing
from datetime import timedelta

import pytest
import sqlalchemy as sa

from tests.desk.browsing import running
from tests.desk.helpers import Clerk
from tests.office.helpers import (
    codes,
    people,
    refusal,
    replacement,
    run,
    serial,
    sign,
    signer,
    with_yes,
)
from tests.security import peers
from tests.service.helpers import Vendor, serving
from xpass._desk import Server
from xpass._office.tray.storage_key import required
from xpass._store import schema
from xpass._wire import read_message
from xpass.records import ReplyType
from xpass.sandbox import write_applications

A, B, C = map(serial, (1, 2, 3))
GARBLED = pytest.mark.parametrize("value", [b"\xff\x00 garbled", b"", "a text"])


def spoil(bench, column, *where, value=None):
    """Overwrite a column, or with ``...`` delete its rows."""
    with bench.office._station.ledger.write() as tx:
        if value is ...:
            tx.delete(column.table, *where)
            return
        binary = isinstance(column.type, sa.LargeBinary)
        value = (b"garbled" if binary else '{"garbled') if value is None else value
        stored = sa.literal(value, sa.LargeBinary if isinstance(value, bytes) else sa.UnicodeText)
        assert tx.update(column.table, *where, **{column.name: stored})


def spoil_file(bench, application, image, value=None):
    station = bench.office._station
    with station.ledger.read() as tx:
        name = required(station, tx).tag("file", hashlib.sha256(image.data).hexdigest())
    files = schema.stored_files.c
    spoil(bench, files.data, files.owner == application, files.name == name, value=value)


def spoil_application(bench, application, value=None):
    spoil(bench, schema.applications.c.data, schema.applications.c.id == application, value=value)


def diagnosis(bench):
    other = ("office.few-serials", "upkeep.key-not-saved")
    return [found for found in bench.office.doctor() if found.code not in other]


def assert_sent(bench, *applications):
    """Send the tray. The producer gets just these people with their images, and all is well."""
    orders = bench.office.send(bench.office.prepare().drafts).orders
    assert_arrive(bench, orders, applications)
    assert diagnosis(bench) == []
    return orders


def assert_arrive(bench, orders, applications):
    def looks(one):
        images = (one.photo, one.signature, one.left_print, one.right_print)
        return str(one.birth_date), [image and image.data for image in images]

    key, got = bench.folder / "certs/producer.key", []
    for order in orders:
        signed = peers.xmlsec1_decrypt(order.file.read_bytes(), key)
        got += read_message(peers.message_of(signed)).message.applications
    assert [*map(looks, got)] == [*map(looks, applications)]


def look_around(bench, *serials):
    """Every list and page works, and none of them shows a traceback."""
    for command in ("status", "attention", "tray list", "draft list", "events", "receive", "purge"):
        result = bench.run(*command.split(), exits=None)
        assert result.exit_code == 0 or command == "attention", result.output
    for one in serials:
        assert bench.office.person(one).name
        assert bench.office.application(one).documents
    with running(Server(bench.open())) as server:
        clerk = Clerk(server)
        for address in ("/", "/tray", "/orders", *(f"/documents/{one}" for one in serials)):
            assert clerk.open(address).response.status_code == 200, address


def rejected_from_the_tray(bench, applications):
    bench.office.add_serials("100", "999")
    ids = bench.office.tray.add(applications).new
    (order,) = bench.office.send(bench.office.prepare().drafts).orders
    bench.answer(order, rejected=[A])
    return ids[0]


# Images and applications


@pytest.mark.sql
@pytest.mark.parametrize(("value", "how"), [(None, "add"), (..., "edit")])
def test_the_same_image_mends_a_damaged_one(bench, tmp_path, value, how):
    (first, second), tray = people(2), bench.office.tray
    table = write_applications(tmp_path / "two.csv", [first, second])
    hurt, _ = tray.add(table).new
    spoil_file(bench, hurt, first.photo, value)
    (found,) = diagnosis(bench)
    assert (found.code, found.field) == ("tray.file-damaged", "lichtbild")
    assert hurt in found.problem()
    assert tray.list(limit=0).counts["faulty"] == 1
    assert refusal(tray.file, hurt, "lichtbild") == ["tray.file-damaged"]
    assert tray.file(hurt, "unterschrift") == first.signature.data
    assert bench.office.send(bench.office.prepare().drafts).orders[0].serials == (B,)
    if how == "add":
        bench.run("tray", "add", table)
    else:
        tray.edit(hurt, {"lichtbild": first.photo.data}, revision=1)
    assert tray.list(limit=0).counts["ready"] == 1
    assert tray.get(hurt).revision == 1
    assert_sent(bench, first)


@pytest.mark.parametrize("elsewhere", [False, True])
def test_an_image_that_is_damaged_after_drafting_voids_the_draft(sqlite_bench, elsewhere):
    (first, second), office = people(2), sqlite_bench.office
    hurt, _ = office.tray.add([first, second]).new
    (draft,) = office.prepare().drafts
    spoil_file(sqlite_bench, hurt, first.left_print)
    signing = (office.to_sign, draft, signer().certificates) if elsewhere else (office.send, draft)
    assert refusal(*signing) == ["draft.changed", "tray.is-faulty", "tray.file-damaged"]
    assert (office.drafts(), office.tray.list(limit=0).counts["faulty"]) == ([], 1)
    assert office.send(office.prepare().drafts).orders[0].serials == (B,)
    office.tray.add([first])
    assert_sent(sqlite_bench, first)


@pytest.mark.parametrize("again", ["add", "prepare"])
def test_the_file_of_a_draft_mends_its_image(sqlite_bench, again):
    (person,), office = people(1), sqlite_bench.office
    (draft,) = office.prepare([person], store=True).drafts
    spoil_file(sqlite_bench, draft.tray_ids[A], person.photo)
    assert "tray.file-damaged" in refusal(office.send, draft)
    assert codes(diagnosis(sqlite_bench)) == ["tray.file-damaged"]
    if again == "add":
        office.tray.release(office.tray.add([person]).applications[0].id)
    drafts = (office.prepare() if again == "add" else office.prepare([person], store=True)).drafts
    assert_arrive(sqlite_bench, office.send(drafts).orders, [person])


@pytest.mark.parametrize("which", [0, 1])
def test_a_damaged_copy_of_a_shared_image_is_only_its_owners_fault(sqlite_bench, which):
    first, second = people(2, specimen=True)
    second = second.model_copy(update={"photo": first.photo})
    ids = sqlite_bench.office.tray.add([first, second]).new
    spoil_file(sqlite_bench, ids[which], first.photo)
    waiting = sqlite_bench.office.tray.list().applications
    assert [one.id for one in waiting if "tray.file-damaged" in codes(one.findings)] == [ids[which]]


@GARBLED
def test_its_row_mends_an_application_that_nobody_has_changed(sqlite_bench, value):
    both, tray = people(2), sqlite_bench.office.tray
    hurt, _ = tray.add(both).new
    spoil_application(sqlite_bench, hurt, value)
    assert codes(diagnosis(sqlite_bench)) == ["tray.damaged"]
    assert (tray.get(hurt).serial, tray.get(hurt).ready) == (A, False)
    assert [one.id for one in tray.add(both[:1]).applications] == [hurt]
    assert_sent(sqlite_bench, *both)


@pytest.mark.sql
def test_a_corrected_application_is_not_silently_taken_from_its_file(bench):
    both, tray = people(2, reference=None), bench.office.tray
    hurt, _ = tray.add(both).new
    tray.edit(hurt, {"augenfarbe": "graugrün", "referenz": "R1"}, revision=1)
    spoil_application(bench, hurt)
    assert codes(tray.add(both).report.errors) == ["tray.damaged"]
    assert refusal(tray.put, "R1", both[:1]) == ["tray.damaged"]
    look_around(bench)
    (found,) = diagnosis(bench)
    assert hurt in found.problem()
    tray.remove(hurt)
    assert len(tray.add(both).new) == 1
    assert_sent(bench, *both[::-1])


@pytest.mark.parametrize("part", ["data", "image"])
@pytest.mark.parametrize("at_once", [True, False])
def test_its_file_makes_good_what_was_kept_for_a_reorder(sqlite_bench, part, at_once):
    both, tray = people(2), sqlite_bench.office.tray
    hurt = rejected_from_the_tray(sqlite_bench, both)
    if part == "data":
        spoil_application(sqlite_bench, hurt)
    else:
        spoil_file(sqlite_bench, hurt, both[0].photo)
    (found,) = diagnosis(sqlite_bench)
    assert (found.code, found.values["serial"]) == ("damage.kept", A)
    assert sqlite_bench.office.person(A).stored[A]["familienname"]
    if not at_once:
        assert not tray.reorder(A).applications[0].ready
    tray.reorder(A, source=both)
    assert_sent(sqlite_bench, both[0])


def test_a_damaged_reorder_is_removed_and_ordered_again(sqlite_bench):
    both, tray = people(2), sqlite_bench.office.tray
    hurt = rejected_from_the_tray(sqlite_bench, both)
    tray.reorder(A)
    spoil_application(sqlite_bench, hurt)
    assert refusal(tray.reorder, A) == codes(diagnosis(sqlite_bench)) == ["tray.damaged"]
    tray.remove(hurt)
    assert "tray.not-stored" in codes(tray.reorder(A).report)
    tray.reorder(A, source=both)
    assert_sent(sqlite_bench, both[0])


def test_its_file_makes_good_what_was_kept_for_a_complaint(sqlite_bench):
    (person,), office = people(1), sqlite_bench.office
    office.add_serials("100", "999")
    (hurt,) = office.tray.add([person]).new
    sqlite_bench.answer(office.send(office.prepare().drafts).orders[0], ReplyType.DELIVERY)
    spoil_application(sqlite_bench, hurt)
    why = {"grund": "Chip", "verbleib": "Dokument mitgeschickt"}
    office.tray.complain(A, changes=why, source=[person])
    assert_sent(sqlite_bench, person)


def test_doctor_reads_all_parts_and_needs_no_storage_key(bench, monkeypatch):
    monkeypatch.setattr("xpass._office.upkeep.damage._AT_ONCE", 2)
    bench.order(people(5))
    ids = bench.office.tray.add(people(5, first=10)).new
    bench.office.prepare()
    spoil(bench, schema.printed_texts.c.text)
    for one in ids:
        spoil_application(bench, one)
    assert codes(diagnosis(bench)) == ["tray.damaged"] * 5 + ["damage.text"] * 5
    (bench.folder / "storage.key").unlink()
    assert codes(diagnosis(bench)) == ["tray.no-key"] + ["damage.text"] * 5


# Drafts


@pytest.mark.sql
@pytest.mark.parametrize("of_a_file", [False, True])
def test_a_damaged_draft_is_shown_and_its_applications_are_drafted_again(bench, of_a_file):
    (first, second, third), office = people(3), bench.office
    bench.delivered([second])
    bench.hand_over(B)
    if not of_a_file:
        office.tray.add([first])
    (draft,) = office.prepare([first] if of_a_file else None, store=of_a_file).drafts
    spoil(bench, schema.drafts.c.data)
    (found,) = bench.json("draft", "list")["findings"]
    assert (found["code"], draft.key in found["problem"]) == ("damage.draft", True)
    assert codes(diagnosis(bench)) == refusal(office.send, draft.key) == ["damage.draft"]
    assert office.erase_person(B).name
    assert bench.order([third]).serials == (C,)
    bench.run("draft", "discard", draft.key)
    office.tray.release(*draft.tray_ids.values())
    assert_sent(bench, first)


def test_the_desk_and_the_service_show_a_damaged_draft(sqlite_bench):
    (person,), office = people(1), sqlite_bench.office
    (draft,) = office.prepare([person], store=True).drafts
    spoil(sqlite_bench, schema.drafts.c.data, value="a text")
    with (
        serving(sqlite_bench.open()) as service,
        closing(Vendor(service.address, office.add_api_key("register"))) as vendor,
    ):
        assert [found["code"] for found in vendor.get("drafts")["findings"]] == ["damage.draft"]
    with running(Server(office)) as server:
        clerk = Clerk(server)
        for address in ("/", "/tray"):
            assert f"{draft.key} is damaged" in clerk.open(address).notice[1]
        clerk.post("/tray/order", {"ids": draft.tray_ids[A], "back": "/tray"})
        clerk.press("Sign and send")
    assert (sqlite_bench.states(), diagnosis(sqlite_bench)) == (["sent"], [])


@pytest.mark.parametrize("value", ['[["', '[["no certificate"]]', "7"])
def test_asking_again_mends_the_note_of_who_signs(sqlite_bench, value):
    (person,), office = people(1), sqlite_bench.office
    (draft,) = office.prepare([person], store=True).drafts
    (part,) = office.to_sign(draft, signer().certificates)
    signatures = [signer().sign(part.data, part.algorithm)]
    spoil(sqlite_bench, schema.drafts.c.certificates, value=value)
    assert refusal(office.send, draft, signatures=signatures) == ["draft.not-asked"]
    assert codes(diagnosis(sqlite_bench)) == ["damage.signers"]
    office.to_sign(draft, signer().certificates)
    assert diagnosis(sqlite_bench) == []
    assert_arrive(sqlite_bench, office.send(draft, signatures=signatures).orders, [person])


# A clock that was fast


@pytest.mark.parametrize("fast", [timedelta(minutes=16), timedelta(days=9)])
def test_a_draft_from_the_future_gives_way_to_one_that_can_be_sent(sqlite_bench, fast):
    (person,), office = people(1), sqlite_bench.office
    office.tray.add([person])
    (early,) = sqlite_bench.open(clock=lambda: sqlite_bench.now + fast).prepare().drafts
    assert refusal(office.send, early.key) == codes(diagnosis(sqlite_bench)) == ["draft.ahead"]
    assert (office.drafts(), codes(office.tray.unusable_drafts())) == ([], ["draft.ahead"])
    assert_sent(sqlite_bench, person)


def test_clocks_may_differ_a_little_and_a_slow_one_voids_nothing(sqlite_bench):
    office = sqlite_bench.office
    office.tray.add(people(1))
    (draft,) = office.prepare().drafts
    assert sqlite_bench.open(clock=lambda: sqlite_bench.now - timedelta(hours=1)).drafts() == []
    sqlite_bench.wait(minutes=-14)
    assert office.attention().cases == ()
    assert [one.key for one in office.prepare().drafts] == [draft.key]
    assert office.send(draft.key).orders[0].serials == (A,)
    assert office.attention().cases == ()


@pytest.mark.sql
def test_a_time_far_in_the_future_hides_no_case(bench):
    office = bench.office
    bench.wait(days=100)
    bench.delivered(people(2))
    office.goods_in(A, parcel=False)
    bench.order(people(1, first=3))
    office.tray.add(people(1, first=4))
    bench.answer(bench.order(people(1, first=5)), rejected=[serial(5)])
    (case,) = office.attention().cases
    office.close_case(case.id, "later", remind_after=timedelta(days=2))
    bench.wait(hours=-1)
    assert office.attention().cases == ()
    bench.wait(days=-100, hours=1)
    assert {case.kind for case in office.attention().cases} == {
        *("rejected", "not_picked_up", "not_arrived", "not_collected", "application_waiting")
    }


@pytest.mark.sql
def test_a_check_of_a_later_day_is_made_again(bench):
    bench.wait(days=9)
    bench.office.tray.add(people(1, applied_on=bench.now.date()))
    assert bench.office.tray.list(limit=0).counts["faulty"] == 0
    bench.wait(days=-9)
    assert bench.office.tray.list(limit=0).counts["faulty"] == 1


@pytest.mark.parametrize("arrives_first", [True, False])
def test_a_fast_clock_does_not_decide_whether_a_document_has_turned_up(sqlite_bench, arrives_first):
    (person,), office = people(1), sqlite_bench.office
    office.add_serials("100", "999")
    sqlite_bench.delivered([person])
    fast = sqlite_bench.open(clock=lambda: sqlite_bench.now + timedelta(days=9))
    if arrives_first:
        fast.goods_in(A)
    lost = {"grund": "Sonstiges", "verbleib": "Dokument fehlt"}
    clerk = office if arrives_first else fast
    (name,) = clerk.tray.complain(A, changes=lost, source=[person]).new
    if not arrives_first:
        office.goods_in(A)
    assert ("tray.turned-up" in codes(office.tray.get(name).findings)) is not arrives_first


# Sealed messages


def queue(bench, order):
    """Book an order while the outbox is away."""
    outbox = bench.folder / "outbox"
    outbox.rename(bench.folder / "away")
    outbox.touch()
    sent = order()
    outbox.unlink()
    (bench.folder / "away").rename(outbox)
    for copy in bench.office._station.channel.outbox.spool.glob("*.*"):
        copy.unlink()
    assert sent.orders[0].queued
    return sent.orders[0]


@pytest.mark.sql
@pytest.mark.parametrize(
    ("column", "value"),
    [
        (schema.sealed_messages.c.xml, None),
        (schema.sealed_messages.c.xml, ...),
        (schema.messages.c.label, None),
    ],
)
def test_a_damaged_order_is_never_sent_and_is_ordered_anew(bench, column, value):
    everybody, office = people(4), bench.office
    office.add_serials("100", "999")
    office.tray.add(everybody[:2])
    hurt = queue(bench, lambda: office.send(office.prepare().drafts))
    assert refusal(office.cancel, A) == ["ledger.cannot-cancel"]
    spoil(bench, column, value=value)
    bench.wait(seconds=1)
    waiting = queue(bench, lambda: office.order(everybody[2:3]))
    last = bench.order(everybody[3:])
    assert bench.outbox() == [waiting.file, last.file]
    assert codes(office.flush()) == ["damage.order"]
    for one in (A, B):
        (found,) = (one for one in office.doctor().errors if one.code != "upkeep.key-not-saved")
        assert (found.code, found.values["key"]) == ("damage.order", hurt.id)
        bench.run("cancel", "--reorder", one)
        assert [event.event for event in office.history(one)] == ["queued", "cancelled"]
    sent = with_yes("double.unanswered", office.send, office.prepare().drafts)
    assert_arrive(bench, sent.orders, everybody[:2])
    assert diagnosis(bench) == []


def test_a_damaged_order_is_not_sent_again(sqlite_bench):
    order = sqlite_bench.order(people(1))
    sqlite_bench.pick_up()
    spoil(sqlite_bench, schema.sealed_messages.c.xml, value="a text")
    assert refusal(sqlite_bench.office.resend, order.id) == ["damage.order"]
    assert codes(diagnosis(sqlite_bench)) == ["damage.order"]
    sqlite_bench.answer(order)
    assert (diagnosis(sqlite_bench), sqlite_bench.outbox()) == ([], [])


def test_a_damaged_complaint_does_not_hold_up_its_replacement(sqlite_bench):
    (person,), office = people(1), sqlite_bench.office
    sqlite_bench.delivered([person])
    sqlite_bench.pick_up()
    order = queue(sqlite_bench, lambda: office.complain([replacement(person, B)]))
    spoil(sqlite_bench, schema.sealed_messages.c.xml, schema.sealed_messages.c.complaint)
    assert codes(office.flush()) == codes(office.doctor().errors) == ["damage.complaint"]
    assert sqlite_bench.outbox() == [order.file]
    assert_arrive(sqlite_bench, [order], [person])
    sqlite_bench.receive(sqlite_bench.decision(order, [(A, "1")]))
    assert diagnosis(sqlite_bench) == []


# Replies


@pytest.mark.sql
@pytest.mark.parametrize("held", [False, True])
def test_receiving_its_stored_copy_mends_a_reply(bench, tmp_path, held):
    office, order = bench.office, bench.order(people(2))
    stray = {"external_key": "unknown"} if held else {}
    number = bench.answer(order, ReplyType.DELIVERY, **stray).id
    spoil(bench, schema.replies.c.record)
    assert refusal(office.reply, number) == codes(diagnosis(bench)) == ["damage.reply"]
    assert [f"reply {number} is damaged" in c.message() for c in office.attention().cases] == [
        True
    ] * held
    bench.answer(order, rejected=[A], processing_number="20200101000099")
    look_around(bench, A, B)
    bench.run("reply", "save", number, tmp_path / "reply.xml")
    bench.run("receive", tmp_path / "reply.xml", exits=None)
    assert office.reply(number).reply.type is ReplyType.DELIVERY
    assert diagnosis(bench) == []


def test_a_damaged_rejection_is_not_believed_until_it_is_mended(sqlite_bench):
    office, order = sqlite_bench.office, sqlite_bench.order(people(1))
    sqlite_bench.pick_up()
    office.resend(order.id)
    number = sqlite_bench.answer(order, rejected=[A]).id
    spoil(sqlite_bench, schema.replies.c.record)
    sqlite_bench.answer(order, ReplyType.CONFIRMATION, status_text="20001, noch einmal")
    assert len(office.events().events) > 3
    assert sqlite_bench.states() == ["confirmed"]
    office.receive(office.signed_reply(number))
    assert sqlite_bench.states() == ["rejected"]


@pytest.mark.parametrize(
    "change", [lambda _: b"", lambda x: x.replace(b"20001", b"20002"), bytes.decode]
)
def test_its_file_mends_the_stored_copy_of_a_reply(sqlite_bench, change):
    office = sqlite_bench.office
    signed = sign(sqlite_bench.reply(sqlite_bench.order(people(1))))
    (receipt,) = office.receive(signed)
    spoil(sqlite_bench, schema.replies.c.signed, value=change(signed))
    assert refusal(office.signed_reply, receipt.id) == ["damage.signed-reply"]
    assert codes(diagnosis(sqlite_bench)) == ["damage.signed-reply"]
    assert office.receive(signed)[0].result == "repeat"
    assert (office.signed_reply(receipt.id), diagnosis(sqlite_bench)) == (signed, [])


@GARBLED
def test_its_file_mends_a_refused_reply_that_is_kept(sqlite_bench, value):
    office = sqlite_bench.office
    signed = sign(sqlite_bench.reply(sqlite_bench.order(people(1))), by="authority")
    office.receive(signed)
    spoil(sqlite_bench, schema.stored_cases.c.kept, value=value)
    assert (office.receive(), codes(diagnosis(sqlite_bench))) == ([], ["damage.refused-reply"])
    office.receive(signed)
    assert diagnosis(sqlite_bench) == []


# What cannot be made anew


@pytest.mark.parametrize("value", [None, "[]", '{"values": {"famiXy_name": "x"}, "whole": true}'])
def test_a_reorder_asks_if_the_ordered_text_is_damaged(sqlite_bench, value):
    (person,), office = people(1), sqlite_bench.office
    office.add_serials("100", "999")
    sqlite_bench.answer(sqlite_bench.order([person]), rejected=[A])
    spoil(sqlite_bench, schema.printed_texts.c.text, value=value)
    assert codes(diagnosis(sqlite_bench)) == ["damage.text"]
    office.tray.reorder(A, source=[person.model_copy(update={"eye_colour": "graugrün"})])
    sent = with_yes("damage.not-compared", office.send, office.prepare().drafts)
    assert_arrive(sqlite_bench, sent.orders, [person])


def test_a_text_a_slip_and_a_question_stop_nothing_and_go_with_the_names(bench):
    office, order = bench.office, bench.delivered(people(2))
    bench.hand_over(A, B)
    with office._station.ledger.write() as tx:  # the history takes no update, only a new line
        line = {"serial": A, "at": tx.now, "clerk": "x", "event": "accepted", "question": '{"'}
        tx.insert(schema.history, [line])
    spoil(bench, schema.printed_texts.c.text, schema.printed_texts.c.serial == A)
    spoil(bench, schema.slips.c.content, value=b"\xff")
    found, name = diagnosis(bench), office.status(A)[0].name
    assert codes(found) == ["damage.text", "damage.slip", "damage.question"]
    assert not any(name.partition(",")[0] in one.message() for one in found)
    assert office.history(A)[-1].question == found[-1]
    assert office.signing(order.id).slip is None
    look_around(bench, A, B)
    assert office.purge(timedelta()) == 2
    assert diagnosis(bench) == []


@pytest.mark.parametrize("value", [None, "a text"])
def test_a_request_whose_answer_is_damaged_is_not_done_twice(sqlite_bench, value):
    office, given = sqlite_bench.office, {"serials": [A]}
    sqlite_bench.delivered(people(1))
    with (
        serving(sqlite_bench.open()) as service,
        closing(Vendor(service.address, office.add_api_key("register"))) as vendor,
    ):
        vendor.post("goods-in", given, request="first-request")
        spoil(sqlite_bench, schema.answers.c.data, value=value)
        (found,) = vendor.post("goods-in", given, request="first-request", status=409)["findings"]
        assert found["code"] == "damage.answer"
        assert vendor.states() == ["received"]


def test_damage_stops_no_rotation_and_is_mended_after_it(bench):
    everybody = people(3)
    first, second, _ = bench.office.tray.add(everybody).applications
    bench.office.prepare()
    spoil_file(bench, first.id, everybody[0].photo)
    spoil_application(bench, second.id)
    spoil(bench, schema.drafts.c.data)
    bench.office.rotate_storage_key()
    assert {"tray.file-damaged", "tray.damaged"} <= set(codes(diagnosis(bench)))
    bench.office.tray.add(everybody)
    assert_sent(bench, *everybody)


def test_a_trial_restore_shows_the_damage_in_a_backup(sqlite_bench, tmp_path):
    (waiting,) = sqlite_bench.office.tray.add(people(1)).applications
    spoil_application(sqlite_bench, waiting.id)
    sqlite_bench.office.export_storage_key(tmp_path / "saved.key")
    sqlite_bench.office.backup(tmp_path / "backup")
    trial = ("restore", tmp_path / "backup", tmp_path / "trial", "--trial")
    said = run(*trial, "--storage-key", tmp_path / "saved.key", exits=1).output
    assert "[tray.damaged]" in said
