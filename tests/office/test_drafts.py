"""Drafts that are signed later, by another process, or by a key that is elsewhere."""

import json
import logging
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import partial
from itertools import count

import pytest
import sqlalchemy
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from lxml import etree
from pybase64 import b64decode

import xpass
from tests.office.helpers import Bench, certs, codes, people, refusal, replacement, serial, signer
from tests.security import peers
from xpass._office.ordering import planning
from xpass.sandbox import write_applications
from xpass.security import Trust


def pem(name="authority"):
    return [(certs() / f"{name}.pem").read_text()]


def signed_by(parts, name="authority"):
    key = load_pem_private_key((certs() / f"{name}.key").read_bytes(), None)
    assert {part.algorithm for part in parts} == {"rsa-sha256"}
    return [key.sign(part.data, PKCS1v15(), SHA256()) for part in parts]


def verified_slip(sealed):
    """Decrypt with xmlsec1, verify with the JDK, and return the Bestellschein that is signed."""
    signed = peers.xmlsec1_decrypt(sealed, certs() / "producer.key")
    assert peers.jdk_verify(signed, certs() / "authority.pem")
    (slip,) = etree.fromstring(signed).xpath("//*[local-name()='bestellschein']")
    return b64decode("".join(slip.itertext())).decode()


@pytest.mark.slow
def test_three_workstations_add_prepare_and_sign(new_postgres_database, tmp_path):
    database = new_postgres_database()
    for name in "abc":
        Bench(tmp_path / name, database).close()

    def run(name, *arguments):
        command = [sys.executable, "-m", "xpass", "--office", tmp_path / name, *arguments, "--json"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    (tmp_path / "in").mkdir()
    run("a", "tray", "add", write_applications(tmp_path / "in" / "day.csv", people(3)))
    shutil.rmtree(tmp_path / "in")
    for name in "bc":
        shutil.copy(tmp_path / "a" / "storage.key", tmp_path / name)
    (draft,) = run("b", "prepare")["drafts"]
    (order,) = run("c", "send", draft["key"], "--yes")["orders"]
    assert order["serials"] == [serial(1), serial(2), serial(3)]
    assert (
        verified_slip((tmp_path / "c" / "outbox" / f"{draft['key']}.xml").read_bytes())
        == draft["slip"]
    )


@pytest.mark.parametrize("from_tray", [True, False])
def test_preparing_again_gives_the_same_draft_and_uses_no_number(bench, from_tray):
    bench.office.add_serials("500", "509")
    drawing = people(1, serial=None, reference="V-1") + people(1, first=2)

    def prepare(office, applications):
        if not from_tray:
            return office.prepare(applications, store=True).drafts
        office.tray.add(applications)
        return office.prepare().drafts

    (first,) = prepare(bench.office, drawing)
    bench.wait(hours=2)
    same, more = prepare(bench.open(clerk="olaf"), drawing + people(1, first=3))
    assert (same.key, same.slip, same.prepared_by) == (first.key, first.slip, "tester")
    assert (int(more.number[4:7]), bench.office.serials_left()) == (2, 9)
    assert [draft.key for draft in bench.office.drafts()] == [first.key, more.key]


VOIDING = {
    "edit": lambda bench, one, _: bench.office.tray.edit(one.id, {"groesse": "150"}, revision=1),
    "hold": lambda bench, one, _: bench.office.tray.hold(one.id),
    "remove": lambda bench, one, _: bench.office.tray.remove(one.id),
    "age": lambda bench, *_: bench.wait(hours=24),
    "another": lambda bench, one, _: bench.office.prepare(ids=[one.id]),
    "discard": lambda bench, _, draft: bench.office.discard(draft.key),
}


@pytest.mark.parametrize(
    ("cause", "code"),
    [*zip(VOIDING, ["changed"] * 3 + ["outdated", "superseded", "discarded"], strict=True)],
)
def test_only_what_was_shown_can_be_signed(sqlite_bench, cause, code):
    bench = sqlite_bench
    one, other = bench.office.tray.add(people(2)).applications
    (draft,) = bench.office.prepare().drafts
    signatures = signed_by(bench.office.to_sign(draft, pem()))
    VOIDING[cause](bench, one, draft)
    assert refusal(bench.office.send, draft) == [f"draft.{code}"]
    assert refusal(bench.office.send, draft.key, signatures=signatures) == [f"draft.{code}"]
    assert bench.office.status() == []
    assert bench.office.tray.get(other.id).draft is None


def test_an_edit_while_the_card_signs_books_nothing(bench):
    (one,) = bench.office.tray.add(people(1)).applications

    class SlowCard:
        certificates = signer().certificates

        def sign(self, data, algorithm):
            bench.office.tray.edit(one.id, {"groesse": "150"}, revision=1)
            return signer().sign(data, algorithm)

    drafts = bench.office.prepare().drafts
    assert refusal(bench.office.send, drafts, signer=SlowCard()) == ["draft.changed"]
    assert (bench.office.status(), bench.outbox()) == ([], [])


@pytest.mark.sql
def test_one_draft_sent_by_many_at_once_goes_out_once_with_one_answer(bench):
    def work(_):
        office = bench.open()
        office.tray.add(people(2))
        return [draft.key for draft in office.prepare().drafts]

    with ThreadPoolExecutor(4) as pool:
        (key,) = {key for keys in pool.map(work, range(4)) for key in keys}
        answers = list(pool.map(lambda _: bench.open().send(key), range(4)))
    assert {(one.orders[0].id, one.orders[0].serials) for one in answers} == {
        (key, (serial(1), serial(2)))
    }
    assert len(bench.outbox()) == 1


def test_a_draft_of_a_file_that_is_never_signed_becomes_a_case(bench):
    bench.office.prepare(people(3), store=True)
    bench.wait(days=2)
    (case,) = bench.office.attention().cases
    assert case.serials == (serial(1), serial(2), serial(3))
    assert bench.office.drafts() == []
    bench.order(people(1))
    bench.office.prepare(people(1, first=2), store=True)
    assert [case.serials for case in bench.office.attention().cases] == [(serial(3),)]


def test_a_serial_in_another_persons_draft_is_refused(sqlite_bench):
    office = sqlite_bench.office
    (draft,) = office.prepare(people(1, reference=None), store=True).drafts
    other = people(1, first=2, serial=serial(1), reference=None)
    assert refusal(office.prepare, other, store=True) == ["tray.differs"]
    (corrected,) = office.prepare(people(1, reference=None, height=150), store=True).drafts
    assert [one.key for one in office.drafts()] == [corrected.key] != [draft.key]


def test_signing_in_two_steps(bench):
    bench.delivered(people(1))
    bench.pick_up()
    faulty = replacement(people(1)[0], serial(2))
    (draft,) = bench.office.prepare(faulty, complaint=True, store=True).drafts
    send = bench.open(clock=lambda: bench.now - timedelta(minutes=2)).send
    assert refusal(send, draft.key, signatures=[b"x"]) == ["draft.not-asked"]
    assert refusal(bench.office.to_sign, draft.key, pem("producer"))[0] == "key.not-a-signer"
    parts = bench.office.to_sign(draft.key, pem())
    assert [part.message for part in parts] == [draft.key, f"R{draft.key}"]
    good = signed_by(parts)
    for bad in (good[::-1], good[:1], signed_by(parts, "producer")):
        assert refusal(send, draft.key, signatures=bad)
    assert bench.outbox() == []
    sent = send(draft.key, signatures=good)
    assert send(draft.key, signatures=good) == sent
    assert verified_slip(sent.orders[0].file.read_bytes()) == draft.slip
    assert len(bench.outbox()) == 2


def test_a_client_gives_drafts_that_the_vendor_stores():
    now = datetime.now().astimezone()

    def client(authority="0729", at=now):
        trust = Trust(anchors=[certs() / "ca.pem"], producer=[certs() / "producer.pem"])
        return xpass.Client(authority, trust=trust, clock=lambda: at)

    (draft,) = client().prepare(people(2), next_number=lambda: 7).drafts
    stored = draft.to_bytes()
    signatures = signed_by(client().to_sign(client().load(stored), pem()))
    later = client(at=now + timedelta(hours=1))
    (sealed,) = later.seal(later.load(stored), certificates=pem(), signatures=signatures)
    assert verified_slip(sealed.xml) == draft.slip
    assert later.seal(draft, certificates=pem(), signatures=signatures[0])[0].id == draft.key
    assert refusal(later.seal, draft) == ["key.no-signer"]
    for altered in (stored.replace(serial(1).encode(), serial(9).encode()), stored[:-9], b"[]"):
        assert refusal(client().load, altered) == ["draft.damaged"]
    assert refusal(client("0730").load, stored) == ["office.foreign-draft"]
    assert refusal(client(at=now + timedelta(days=1)).load, stored) == ["draft.outdated"]


def test_signatures_are_for_one_draft_that_is_not_sent_yet(sqlite_bench):
    office = sqlite_bench.office
    drafts = office.prepare(people(1) + people(1, first=2, product="327"), store=True).drafts
    signatures = signed_by(office.to_sign(drafts[0], pem()))
    assert refusal(office.send, drafts, signatures=signatures) == ["draft.one-at-a-time"]
    office.send(drafts[0], signatures=signatures)
    assert refusal(office.to_sign, drafts[0], pem()) == ["draft.sent"]
    assert refusal(office.discard, drafts[0].key) == ["draft.sent"]


def test_preparing_gives_up_if_the_applications_keep_changing(sqlite_bench, monkeypatch):
    tray = sqlite_bench.office.tray
    (one,) = tray.add(people(1)).applications
    sender, revisions = planning.sender, count(1)

    def edited_meanwhile(*arguments):
        revision = next(revisions)
        tray.edit(one.id, {"groesse": 150 + revision}, revision=revision)
        return sender(*arguments)

    monkeypatch.setattr(planning, "sender", edited_meanwhile)
    assert refusal(sqlite_bench.office.prepare) == ["tray.busy"]
    assert sqlite_bench.office.drafts() == []


class Failing:
    """A key that signs once, and then raises."""

    def __init__(self, error):
        self.certificates, self.errors = signer().certificates, [None, error]

    def sign(self, data, algorithm):
        if error := self.errors.pop(0):
            raise error
        return signer().sign(data, algorithm)


def test_an_error_says_what_went_out_before_it(sqlite_bench, tmp_path, monkeypatch):
    monkeypatch.setattr("xpass._intake.results.KEPT_BYTES", 0)
    file = write_applications(tmp_path / "day.csv", people(2) + people(1, first=3, product="327"))
    drafts = sqlite_bench.office.prepare(file).drafts
    next((tmp_path / "day-files").glob("00003-lichtbild*")).write_bytes(b"other")
    with pytest.raises(xpass.InputError) as stopped:
        sqlite_bench.office.send(drafts)
    assert [one.serials for one in stopped.value.sent.orders] == [(serial(1), serial(2))]
    assert codes(stopped.value.report) == ["intake.file-changed", "order.stopped", "order.went-out"]
    assert "Only 1 of 2 orders" in str(stopped.value)


def test_ctrl_c_under_json_says_what_went_out(sqlite_bench, tmp_path, monkeypatch):
    monkeypatch.setattr("xpass._cli.ordering.unlock", lambda _: Failing(KeyboardInterrupt()))
    file = write_applications(tmp_path / "day.csv", people(1) + people(1, first=2, product="327"))
    answer = sqlite_bench.json("order", file, "--yes", exits=1)
    assert [one["serials"] for one in answer["orders"]] == [[serial(1)]]


def test_the_log_has_numbers_and_no_name(sqlite_bench, caplog):
    caplog.set_level(logging.DEBUG, "xpass")
    office = sqlite_bench.office
    office.tray.add(people(1, family_name="Quastenflosser"))
    (order,) = office.send(office.prepare().drafts).orders
    sqlite_bench.answer(order)
    office.receive(b"<junk/>")
    refusal(office.order, people(1, first=2, family_name="Quastenflosser?"))
    assert caplog.text.count(order.number) >= 3
    assert "character.question-mark" in caplog.text
    assert "quasten" not in caplog.text.lower()


def killed_at(step, work):
    """Work in a child that dies at that step: before or after a commit, or before a move."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    steps, written = count(), []

    def tick():
        if next(steps) == step:
            os._exit(9)

    def statement(_connection, _cursor, sql, *_):
        if written == ["committed"]:
            written.clear()
            tick()
        if sql.startswith(("INSERT", "UPDATE", "DELETE")):
            written[:] = ["open"]

    def commit(_connection):
        if written == ["open"]:
            written[:] = ["committed"]
            tick()

    sqlalchemy.event.listen(sqlalchemy.Engine, "before_cursor_execute", statement)
    sqlalchemy.event.listen(sqlalchemy.Engine, "commit", commit)
    sys.addaudithook(lambda event, _: tick() if event == "os.rename" else None)
    try:
        work()
        os._exit(0)
    finally:
        os._exit(70)


forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="the child is a fork")


@forks
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.slow
def test_a_kill_at_any_step_loses_nothing_and_doubles_nothing(bench):
    office = bench.office
    office.add_serials("500", "599")
    office.tray.preview(None, {})

    def day(step):
        drawing = people(1, first=100 + step, serial=None, reference=f"V-{step}")
        office.tray.add(people(1, first=1 + step) + drawing)
        office.send(office.prepare().drafts)
        office.flush()

    for step in count():
        outcome = killed_at(step, partial(day, step))
        taken = bench.outbox()
        bench.pick_up()
        day(step)
        assert len(taken + bench.outbox()) == 1, step
        bench.pick_up()
        assert [(one.serial, one.state) for one in office.status()][2 * step :] == [
            (serial(1 + step), "sent"),
            (serial(500 + step), "sent"),
        ]
        assert (office.tray.list().applications, office.drafts()) == ((), [])
        bench.wait(seconds=1)
        if outcome == 0:
            break
        assert outcome == 9
    assert step >= 10


@forks
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("step", range(3))
def test_a_kill_while_the_storage_key_is_made_leaves_a_working_tray(sqlite_bench, step):
    assert killed_at(step, partial(sqlite_bench.office.tray.add, people(1))) == 9
    assert [one.ready for one in sqlite_bench.office.tray.add(people(1)).applications] == [True]
