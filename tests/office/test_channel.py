"""Where messages go: named folders, vendors' transports, workstations and system users."""

import errno
import logging
import os
import shutil
import socket
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

import pytest

import xpass
from tests.office.helpers import Bench, Mailbag, codes, fail_at, people, refusal, sign, signer
from xpass._office.exchange import dispatch, outgoing
from xpass._office.workstation import transport
from xpass._store.schema import messages


def name_folders(bench, place):
    outbox, inbox = place / "Ausgang ä", place / "Eingang"
    outbox.mkdir(parents=True)
    inbox.mkdir()
    bench.configure("[transport]", f"[transport]\noutbox = '{outbox}'\ninbox = '{inbox}'")
    bench.office = bench.open()
    return outbox, inbox


def break_outbox(bench):
    (bench.folder / "outbox").rmdir()
    (bench.folder / "outbox").touch()


def mend_outbox(folder):
    (folder / "outbox").unlink()
    (folder / "outbox").mkdir()


def sealed_copies(*folders):
    return [path.name for folder in folders for path in folder.glob("*.xml*")]


@pytest.fixture
def other_drive(monkeypatch):
    """Refuse to rename from a spool into any other folder, as a bind mount or a share does."""

    def replace(source, target):
        if source.parent.name == "spool" and source.parent != Path(target).parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return real(source, target)

    real = Path.replace
    monkeypatch.setattr(Path, "replace", replace)


@pytest.fixture
def two_workstations(tmp_path, new_postgres_database):
    database = new_postgres_database()
    with (
        closing(Bench(tmp_path / "a", database)) as a,
        closing(Bench(tmp_path / "b", database)) as b,
    ):
        yield a, b


def test_the_commands_use_the_folders_that_the_settings_name(sqlite_bench, tmp_path, other_drive):
    bench = sqlite_bench
    outbox, inbox = name_folders(bench, tmp_path / "share")
    order = bench.order(people(1))
    assert order.file == outbox / f"{order.id}.xml"
    assert sorted(path.suffix for path in outbox.iterdir()) == [".vkz", ".xml"]
    assert refusal(bench.office.resend, order.id) == ["office.still-in-outbox"]
    assert codes(bench.office.doctor()) == []
    bench.run("sandbox")
    bench.run("receive")
    assert (bench.states(), len(list(inbox.glob("done/*")))) == (["confirmed"], 1)
    assert sealed_copies(bench.folder / "spool", bench.folder / "outbox", outbox) == []


def test_a_share_that_is_not_connected_is_reported_and_not_made(sqlite_bench, tmp_path):
    outbox, inbox = name_folders(sqlite_bench, tmp_path / "share")
    outbox.rmdir()
    inbox.rmdir()
    assert sqlite_bench.order(people(1)).queued
    assert codes(sqlite_bench.office.doctor()) == ["office.queue", *["office.not-writable"] * 2]
    (receipt,) = sqlite_bench.office.receive()
    assert (codes(receipt.report), outbox.exists()) == (["transport.fetch-failed"], False)
    outbox.mkdir()
    assert sqlite_bench.office.flush().ok
    assert len(sealed_copies(outbox)) == 1


@pytest.mark.parametrize("line", ["outbox = 'inbox'", "inbox = '.'", "outbox = 'x/../spool'"])
def test_folders_that_would_swallow_each_others_files_are_refused(sqlite_bench, line):
    sqlite_bench.configure("[transport]", f"[transport]\n{line}")
    assert refusal(sqlite_bench.open) == ["transport.same-folder"]


def test_a_windows_path_in_double_quotes_is_not_taken_with_its_escapes(sqlite_bench):
    sqlite_bench.configure("[transport]", '[transport]\noutbox = "D:\\transfer\\neu"')
    assert refusal(sqlite_bench.open) == ["settings.value"]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("fault", [Killed(), OSError(errno.EIO, "The share is gone")])
def test_a_crash_at_each_step_onto_another_drive_delivers_once(
    tmp_path, monkeypatch, other_drive, fault
):
    outbox, picked_up = transport.Outbox(tmp_path, None), []

    def pick_up():
        for path in outbox.folder.glob("*.xml"):
            picked_up.append((path.read_bytes(), path.with_suffix(".vkz").read_bytes()))
            path.with_suffix(".vkz").unlink()
            path.unlink()

    for step in count():
        message = xpass.SealedMessage(f"m{step}", b"sealed", b"label")
        with monkeypatch.context() as patch:
            fail_at(patch, step, fault, "unlink")
            try:
                outbox.send(message)
                break
            except type(fault):
                pass
        pick_up()
        outbox.send(message)
        pick_up()
        assert picked_up == [(b"sealed", b"label")] * (step + 1)
        assert (list(outbox.folder.iterdir()), outbox.unfinished()) == ([], set())
    assert step > 12


class Courier(Mailbag):
    """A transport that the settings name. Its instances are listed in ``built``."""

    built = []  # noqa: RUF012

    def __init__(self, mailbox):
        super().__init__()
        self.mailbox = mailbox
        self.built.append(self)


def test_the_commands_use_a_vendors_transport_and_look_ups_leave_it_alone(sqlite_bench, tmp_path):
    bench, built = sqlite_bench, Courier.built
    failing = Courier("vendor's program")
    failing.failing = lambda _: True
    (order,) = bench.open(transport=failing).order(people(1)).orders
    named = f'factory = "{__name__}:Courier"\noptions = {{ mailbox = "passamt" }}'
    bench.configure("[transport]", f"[transport]\n{named}")
    built.clear()
    for command in ("status", "attention", "serials"):
        bench.run(command)
    assert built == []
    bench.run("receive")
    assert [(t.mailbox, [m.id for m in t.offered]) for t in built] == [("passamt", [order.id])]
    assert (bench.states(), bench.outbox()) == (["sent"], [])


@pytest.mark.parametrize(
    ("factory", "code"),
    [
        ("no_such_package:Transport", "transport.not-built"),
        (f"{__name__}:Courier", "transport.not-built"),  # it lacks its mailbox
        ("collections:Counter", "transport.incomplete"),
    ],
)
def test_a_transport_that_cannot_be_built_stops_an_order_before_it_is_booked(
    sqlite_bench, factory, code
):
    sqlite_bench.configure("[transport]", f'[transport]\nfactory = "{factory}"')
    office = sqlite_bench.open()
    assert refusal(office.order, people(1)) == codes(office.doctor()) == [code]
    assert refusal(office.receive) == [code]
    assert office.status() == []


def named_bag(name):
    bag = Mailbag()
    bag.queue_name = name
    return bag


@pytest.mark.parametrize(
    ("first", "second"),
    [(Mailbag, lambda: Courier("")), (lambda: named_bag("osci"), lambda: named_bag("xta"))],
)
def test_each_transport_has_its_own_queue_also_after_a_restart(bench, first, second):
    failing, other, restarted = first(), second(), first()
    failing.failing = lambda _: True
    (stuck,) = bench.open(transport=failing).order(people(1)).orders
    (sent,) = bench.open(transport=other).order(people(1, first=2)).orders
    bench.open(transport=restarted).flush()
    assert [[m.id for m in bag.offered] for bag in (other, restarted)] == [[sent.id], [stuck.id]]


@pytest.mark.parametrize("queue", ["own", "folder", "folder 0123456789abcdef"])
def test_what_format_1_queued_goes_out_through_the_same_transport(bench, queue):
    failing, bag = Mailbag(), Courier("")
    failing.failing = lambda _: True
    office = bench.open(transport=failing)
    office.order(people(1))
    with office._station.ledger.write() as tx:
        tx.update(messages, queue=queue)
    (bench.folder / "spool").mkdir(exist_ok=True)
    (bench.folder / "spool/0123456789abcdef.station").touch()
    offices = [bench.office, bench.open(transport=bag)]
    for each in offices if queue == "own" else reversed(offices):
        each.flush()
    assert (len(bag.offered), len(bench.outbox())) == ((1, 0) if queue == "own" else (0, 1))


def test_a_copied_folder_is_a_new_workstation_and_a_renamed_one_is_not(two_workstations, tmp_path):
    a, _ = two_workstations
    break_outbox(a)
    order = a.order(people(1))
    copy, renamed = shutil.copytree(a.folder, tmp_path / "copy"), a.folder.rename(tmp_path / "new")
    for folder, expected in ((copy, []), (renamed, [f"{order.id}.xml"])):
        mend_outbox(folder)
        with xpass.Office(folder) as office:
            assert office.flush().ok
        assert sealed_copies(folder / "outbox") == expected


def test_a_cloned_computer_is_a_new_workstation(two_workstations, monkeypatch):
    a, _ = two_workstations
    break_outbox(a)
    a.order(people(1))
    mend_outbox(a.folder)
    monkeypatch.setattr(socket, "gethostname", lambda: "the-clone")
    assert codes(a.open().doctor()) == ["office.queue"]
    a.open().flush()
    assert a.outbox() == []


def test_the_first_orders_of_a_workstation_from_two_threads_go_out(two_workstations, monkeypatch):
    def touch_together(path, *arguments, **options):
        if path.parent.parent.name == "spool":
            both.wait(30)
        return touch(path, *arguments, **options)

    (a, _), both, touch = two_workstations, threading.Barrier(2), Path.touch
    drafts = [a.office.prepare(people(1, first=first)).drafts[0] for first in (1, 2)]
    monkeypatch.setattr(Path, "touch", touch_together)
    with ThreadPoolExecutor(2) as threads:
        sent = list(threads.map(a.office.send, drafts))
    assert [each.orders[0].file for each in sent] == a.outbox()
    assert a.states() == ["sent", "sent"]


@pytest.mark.parametrize("last_step", [False, True], ids=["staged", "crossing"])
@pytest.mark.parametrize("next_job", ["flush", "purge"])
def test_the_copy_of_an_order_that_another_workstation_took_over_is_deleted(
    two_workstations, monkeypatch, other_drive, last_step, next_job
):
    def failing(source, target):
        if target.suffix == ".xml" and (source.suffix == ".part" or not last_step):
            raise OSError(errno.EIO, "The share is gone")
        move(source, target)

    (a, b), move = two_workstations, transport.move
    with monkeypatch.context() as patch:
        patch.setattr(transport, "move", failing)
        order = a.order(people(1))
    assert len(sealed_copies(a.folder / "spool", a.folder / "outbox")) == 1
    b.office.resend(order.id)
    getattr(a.office, next_job)()
    assert (sealed_copies(a.folder / "spool", a.folder / "outbox"), len(b.outbox())) == ([], 1)


@contextmanager
def stalled_sender(bench, monkeypatch):
    """Keep one thread within the outbox's first rename."""
    inside, go_on, move = threading.Event(), threading.Event(), transport.move

    def stall(source, target):
        inside.set()
        go_on.wait(60)
        move(source, target)

    monkeypatch.setattr(transport, "move", stall)
    with ThreadPoolExecutor(1) as thread:
        stalled = thread.submit(bench.open().order, people(1))
        try:
            assert inside.wait(60)
            yield
            assert not stalled.done()
        finally:
            go_on.set()
    assert stalled.result().report.ok


def test_a_stalled_sender_holds_up_no_reader_and_a_writer_only_once(bench, monkeypatch, caplog):
    monkeypatch.setattr(dispatch, "SILENT_SECONDS", 0.01)
    monkeypatch.setattr(dispatch, "WAIT_SECONDS", 0.05)
    with stalled_sender(bench, monkeypatch):
        assert len(bench.json("status")["documents"]) == 1
        bench.run("attention")
        assert caplog.records == []
        for first in (2, 3):
            sent = bench.office.order(people(1, first=first))
            assert (sent.orders[0].queued, codes(sent.report)) == (True, ["office.still-queued"])
        notices = [record.finding for record in caplog.records if record.name == "xpass.waiting"]
        assert codes(notices) == ["transport.waiting"]
        assert "transport.sender-stuck" in codes(bench.office.doctor())
        assert bench.open(transport=Mailbag()).order(people(1, first=4)).report.ok
    assert bench.office.flush().ok
    assert (len(bench.outbox()), bench.states()) == (3, ["sent"] * 4)


def test_a_share_that_hangs_holds_up_no_look_up(sqlite_bench, tmp_path, monkeypatch):
    outbox, _ = name_folders(sqlite_bench, tmp_path / "share")
    for first in (1, 2):
        sqlite_bench.order(people(1, first=first))
    back, looks, exists = threading.Event(), [], os.path.exists

    def hanging(path):
        if Path(path).parent == outbox:
            looks.append(path)
            back.wait(60)
        return exists(path)

    monkeypatch.setattr(transport, "LOOK_SECONDS", 0.05)
    monkeypatch.setattr(os.path, "exists", hanging)
    sqlite_bench.wait(hours=30)
    try:
        assert [d.overdue for d in sqlite_bench.open().status()] == ["not_picked_up"] * 2
        assert len(looks) == 1
    finally:
        back.set()


def test_a_broken_outbox_does_not_make_each_order_read_all_earlier_ones(sqlite_bench, monkeypatch):
    read, sealed = [], outgoing.sealed
    monkeypatch.setattr(outgoing, "sealed", lambda tx, row: read.append(1) or sealed(tx, row))
    break_outbox(sqlite_bench)
    for first in range(1, 7):
        assert sqlite_bench.order(people(1, first=first)).queued
    assert len(read) == 5
    mend_outbox(sqlite_bench.folder)
    sqlite_bench.order(people(1, first=7))
    assert len(sqlite_bench.outbox()) == 7


def test_a_transports_failure_is_logged_with_numbers_only(sqlite_bench, caplog):
    def failing(*_, **__):
        raise RuntimeError("no mailbox for Erika Mustermann")

    bag = Mailbag()
    bag.send = bag.fetch = failing
    office = sqlite_bench.open(transport=bag)
    with caplog.at_level(logging.DEBUG, "xpass.transport"):
        (order,) = office.order(people(1)).orders
        office.receive()
    assert f"{order.id}: RuntimeError" in caplog.text
    assert "fetched or read: RuntimeError" in caplog.text
    assert "Mustermann" not in caplog.text


CLERKS = 61_000


@contextmanager
def as_user(number):
    """Be a user with a group of their own, who is also in the clerks' group."""
    groups, group, umask = os.getgroups(), os.getgid(), os.umask(0o022)
    os.setgroups([CLERKS])
    os.setresgid(number, number, group)
    os.setresuid(number, number, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)
        os.setresgid(group, group, group)
        os.setgroups(groups)
        os.umask(umask)


@pytest.mark.skipif(not hasattr(os, "setresuid") or os.geteuid() != 0, reason="needs root")
def test_two_system_users_share_an_office_through_a_group(sqlite_bench):
    def work(bench, first, user):
        order = people(1, first=first)
        with user:
            sent = bench.order(order)
        (bench.folder / "inbox/reply.xml").write_bytes(sign(bench.reply(sent)))
        (bench.folder / "inbox/junk.xml").write_bytes(b"<junk/>")
        return sent

    def receive(bench):
        found = [codes(receipt.report) for receipt in bench.office.receive()]
        return found[1:], sorted(path.name for path in (bench.folder / "inbox").iterdir())

    # As root, this loads all that the other users may not be able to read.
    work(sqlite_bench, 1, closing(sqlite_bench.open()))
    receive(sqlite_bench)
    signer()
    with tempfile.TemporaryDirectory() as folder, closing(Bench(folder)) as bench:
        for path in (bench.folder, *bench.folder.rglob("*")):
            os.chown(path, -1, CLERKS)
            path.chmod(0o770 if path.is_dir() else 0o660)
        for first in (1, 2):
            assert not work(bench, first, as_user(CLERKS + first)).queued
            with as_user(CLERKS + first):
                assert receive(bench) == ([[]], ["done", "refused"])
        assert (bench.states(), codes(bench.office.doctor())) == (["confirmed"] * 2, [])
        (bench.folder / "spool").chmod(0o755)
        assert codes(bench.office.doctor()) == ["doctor.not-shared"]
        with as_user(CLERKS + 2):
            assert codes(bench.office.doctor()) == ["office.not-writable"]
