"""The command line under a scheduler: monitoring, mail without names, and broken streams."""

import logging
import os
import shutil
import subprocess
import sys
import threading
from datetime import timedelta
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from cryptography.hazmat.primitives.serialization import load_pem_private_key as load_key

import xpass
from tests.office.helpers import (
    Mailbag,
    certs,
    codes,
    people,
    refusal,
    replacement,
    run,
    serial,
    sign,
    signer,
)
from tests.office.test_channel import stalled_sender
from xpass import _files
from xpass._office.exchange import dispatch
from xpass._office.upkeep import doctor
from xpass.sandbox import write_applications

ROOT = Path(__file__).parents[2]
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and raw bytes")


@pytest.fixture
def bench(sqlite_bench):
    return sqlite_bench


def found(document):
    return [finding["code"] for finding in document["findings"]]


def test_a_strict_doctor_fails_on_a_warning(bench):
    assert found(bench.json("doctor", "--strict")) == []
    bench.office.add_serials("1", "3")
    assert found(bench.json("doctor")) == ["office.few-serials"]
    assert found(bench.json("doctor", "--strict", exits=1)) == ["office.few-serials"]


def test_a_server_that_only_receives_needs_no_key_and_no_outbox(bench):
    order = bench.order(people(1))
    bench.pick_up()
    (bench.folder / "outbox").rmdir()
    for name in ("authority.key", "authority.pem"):
        (bench.folder / "certs" / name).unlink()
    bench.run("doctor", exits=1)
    bench.configure("# receive_only = false", "receive_only = true")
    (bench.folder / "inbox/reply.xml").write_bytes(sign(bench.reply(order)))
    assert [found(bench.json(*job)) for job in (["doctor", "--strict"], ["receive"])] == [[], []]
    office = bench.open(signer=None)
    assert office.attention().cases == ()
    assert refusal(office.order, people(1, first=2)) == ["transport.receive-only"]


def test_a_real_office_is_made_with_a_german_bestellschein(tmp_path, bench):
    run("init", tmp_path / "real", "--bkz", "0729")
    with xpass.Office(tmp_path / "real") as office:
        assert (office.settings.slip_language, bench.office.settings.slip_language) == ("de", None)


def test_the_expiry_of_a_locked_key_file_is_known_once_it_has_been_opened(bench):
    def lock_key():
        key = load_key((certs() / "authority.key").read_bytes(), None)
        locked = BestAvailableEncryption(b"secret")
        data = pkcs12.serialize_key_and_certificates(None, key, own, None, locked)
        (bench.folder / "key.p12").write_bytes(data)

    def warnings():
        cases = bench.open(signer=None).attention().cases
        return [each.kind for each in cases if "Passbehoerde" in each.message()]

    own = signer().certificates[0]
    lock_key()
    bench.configure('file = "certs/authority.key"', 'file = "key.p12"')
    bench.configure('certificate = "certs/authority.pem"', "")
    bench.open(signer=None).signer("secret")
    assert warnings() == []
    bench.now = own.not_valid_after_utc - timedelta(days=20)
    assert warnings() == ["certificate"]
    lock_key()  # the renewed file is not taken for the old one
    assert warnings() == []


def test_the_doctor_sees_a_share_a_full_disk_and_a_folder_that_hangs(bench, monkeypatch, tmp_path):

    def usage(folder):
        if folder.name == "inbox":
            back.wait(60)
        return real(folder)._replace(free=2**20)

    back, real = threading.Event(), shutil.disk_usage
    monkeypatch.setattr(_files, "on_network", lambda _: True)
    monkeypatch.setattr(shutil, "disk_usage", usage)
    monkeypatch.setattr(doctor, "ANSWER_SECONDS", 3)
    try:
        report = bench.office.doctor()
    finally:
        back.set()
    assert codes(report) == ["doctor.ledger-on-share", "doctor.little-space", "doctor.no-answer"]


@posix_only
def test_the_doctor_sees_a_ledger_that_everyone_can_read(bench):
    (bench.folder / "ledger.sqlite").chmod(0o644)
    for mode, expected in ((0o755, ["doctor.ledger-readable"]), (0o750, [])):
        bench.folder.chmod(mode)
        assert codes(bench.office.doctor()) == expected


@posix_only
def test_a_share_is_known_by_the_nearest_mount(tmp_path, monkeypatch):
    mounts = tmp_path / "mounts"
    mounts.write_text(
        "/dev/sda / ext4 rw\n//s/a /mnt/das\\040amt cifs rw\nx /mnt/das\\040amt/b tmpfs rw"
    )
    monkeypatch.setattr(_files, "_MOUNTS", mounts)
    places = ("/mnt/das amt/office", "/mnt/das amt/b/office", "/mnt/das amt2")
    assert [_files.on_network(Path(place)) for place in places] == [True, False, False]


def test_a_command_says_what_it_waits_for(bench, monkeypatch):
    monkeypatch.setattr(dispatch, "SILENT_SECONDS", 0.01)
    monkeypatch.setattr(dispatch, "WAIT_SECONDS", 0.05)
    with stalled_sender(bench, monkeypatch):
        assert "[transport.waiting]" in bench.run("receive").stderr


def test_a_quiet_night_prints_no_name_and_no_birth_date(bench, tmp_path):
    good = people(2, family_name="Quellenberg", given_names="Xaver", birth_date="1961-07-23")
    good[1] = good[1].model_copy(update={"given_names": "Ylva"})
    changes = (
        {"family_name": "Quellenbầrg"},
        {"birth_date": "2099-07-23"},
        {"given_names": "Xaver?"},
    )
    faulty = [good[0].model_copy(update=change) for change in changes]
    file = write_applications(tmp_path / "today.csv", [*good, *people(1, first=9)])
    bad = write_applications(tmp_path / "bad.csv", faulty)

    def night(*quiet):
        yield bench.run("check", bad, *quiet, exits=1).output
        yield bench.run("tray", "add", bad, *quiet).output
        bench.office.tray.remove(*(one.id for one in bench.office.tray.list().applications))
        yield bench.run("check", file, *quiet).output

    secrets = ("quellenb", "xaver", "ylva", "1961", "07-23", "23.07")
    loud = "".join(night()).lower()
    mail = list(night("--quiet"))
    bench.run("order", file, "--quiet", exits=2)
    mail += [bench.run("order", file, "--yes", "--quiet").output]
    order = bench.office.orders()[0]
    doubtful = [replacement(good[0], serial(20), replaces=good[1].serial, height=240)]
    doubtful = write_applications(tmp_path / "doubtful.csv", doubtful)
    mail += [bench.run("complain", doubtful, "--yes", "--quiet", exits=1).output]
    assert "[order.other-person q" in mail[-1]
    bench.run("sandbox", "--reject", good[0].serial)
    mail += [bench.run(job, "--quiet").output for job in ("receive", "attention", "status")]
    mail += [bench.run("--quiet", "status", good[0].serial).output]
    text = "".join(mail).replace(str(tmp_path), "").replace(order.key, "").lower()
    assert all(secret in loud for secret in secrets[:3])
    assert [secret for secret in secrets if secret in text] == []
    assert "row 2" in mail[0] and "[character." in mail[0]  # noqa: PT018
    assert order.number in mail[3] and good[0].serial in mail[6]  # noqa: PT018


class Talkative:
    """A vendor's transport whose errors quote a name."""

    def send(self, message):
        raise RuntimeError("no route for Quellenberg")

    def fetch(self):
        raise OSError("no mail for Quellenberg")

    def done(self, name, *, refused):
        pass


def test_a_quiet_night_leaves_out_the_error_text_of_a_vendors_transport(bench, tmp_path):
    bench.configure("[transport]", f'[transport]\nfactory = "{__name__}:Talkative"')
    file = write_applications(tmp_path / "today.csv", people(1))
    for command, code in (
        (("order", file, "--yes"), "office.still-queued"),
        (("receive",), "transport.fetch-failed"),
    ):
        mail = bench.run(*command, "--quiet", exits=1).output
        assert (f"[{code}]" in mail, "Quellenberg" in mail) == (True, False)
        assert "for Quellenberg" in bench.run(*command, exits=1).output


def test_the_producers_text_and_a_files_name_stay_text(bench):
    order, forged = bench.order(people(1)), "b.xml: booked"
    reply = bench.reply(order, failed=True, error_text=f"rot\u009b31m\u202e\n{forged}")
    name = "a.xml" if sys.platform == "win32" else f"a\x1b[2J\n{forged}"
    for path, data in ((name, b"<junk/>"), ("c.xml", sign(reply))):
        (bench.folder / "inbox" / path).write_bytes(data)
    lines = bench.run("receive", exits=1).output + bench.run("status").output
    table = bench.run("status", "--csv").stdout
    assert not any(line.startswith(forged) for line in lines.splitlines())
    assert "rot\ufffd31m" in lines and "rot\ufffd31m" in table  # noqa: PT018
    assert not set(lines + table) & set("\x1b\u009b\u202e")


@pytest.mark.parametrize("place", ["before", "after"])
def test_a_clerks_name_in_another_encoding_is_refused(bench, tmp_path, place):
    order = ["order", write_applications(tmp_path / "a.csv", people(1)), "--yes"]
    clerk = ["--clerk", "M\udcfcller"]
    result = bench.run(*(clerk + order if place == "before" else order + clerk), exits=2)
    assert "M\ufffdller" in result.stderr
    assert bench.states() == []


@posix_only
@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("status --json >/dev/full", "console.no-output"),
        ("status --csv >/dev/full", "console.no-output"),
        ("goods-in <&-", "console.no-input"),
    ],
)
@pytest.mark.slow
def test_a_broken_stream_gives_a_message_and_no_traceback(bench, line, code):
    command = ["sh", "-c", f'exec "$0" -m xpass {line}', sys.executable]
    environment = os.environ | {"XPASS_OFFICE": str(bench.folder), "PYTHONUNBUFFERED": ""}
    done = subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False
    )
    assert (done.returncode, f"[{code}]" in done.stderr) == (1, True), done.stderr
    assert "Traceback" not in done.stderr
    assert "Exception" not in done.stderr


def test_the_library_prints_nothing_unless_its_user_sets_up_logging(bench, monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    bag = Mailbag()
    bag.failing = lambda _: True
    assert bench.open(transport=bag).order(people(1)).orders[0].queued
    assert capsys.readouterr().err == ""
