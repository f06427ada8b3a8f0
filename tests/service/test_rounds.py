"""What the timer does again and again, and what it does only once."""

import logging
import shutil
import signal
import sys
import time
from contextvars import copy_context

import pytest

from tests.office.helpers import Mailbag, people, sign
from tests.service.helpers import soon, started
from xpass._office.exchange import receiving
from xpass._office.served import Served
from xpass._service import log
from xpass.sandbox import Producer


@pytest.fixture
def verified(monkeypatch):
    """The replies that have been verified."""
    seen, verify = [], receiving.open_reply
    monkeypatch.setattr(receiving, "open_reply", lambda *given: seen.append(1) or verify(*given))
    return seen


def test_a_kept_reply_is_verified_again_only_when_a_certificate_changes(
    sqlite_bench, tmp_path, verified
):
    reply = sign(sqlite_bench.reply(sqlite_bench.order(people(1))))
    Producer.create(tmp_path / "other")
    certs, right = sqlite_bench.folder / "certs", tmp_path / "right"
    shutil.copytree(certs, right)
    shutil.copy(tmp_path / "other/certs/producer.pem", certs)
    assert [one.result for one in sqlite_bench.office.receive(reply)] == ["refused"]
    rounds = Served(sqlite_bench.office).rounds("timer")
    for number in range(3):
        sqlite_bench.office.add_api_key(f"key{number}")
        rounds.run()
    assert len(verified) == 2
    shutil.copy(right / "producer.pem", certs)
    rounds.run()
    assert sqlite_bench.states() == ["confirmed"]


def test_a_transport_that_keeps_failing_is_asked_less_often_and_never_forgotten(sqlite_bench):
    bag = Mailbag()
    bag.failing = lambda _: True
    office = sqlite_bench.open(transport=bag)
    office.order(people(1))
    rounds = Served(office).rounds("timer")
    assert [rounds.run() for _ in range(30)] == [{"office.still-queued"}] * 30
    assert len(bag.offered) < 12
    bag.failing = lambda _: False
    assert [rounds.run() for _ in range(6)][-1] == set()
    assert sqlite_bench.states() == ["sent"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_a_missing_outbox_is_logged_once_for_each_order_with_its_authority(sqlite_bench):
    sqlite_bench.configure("[transport]", '[transport]\noutbox = "share"')
    (order,) = sqlite_bench.open().order(people(1)).orders
    with started("--office", sqlite_bench.folder, "--interval", "1") as (process, _):
        time.sleep(4)
        (sqlite_bench.folder / "share").mkdir()
        soon(lambda: sqlite_bench.states() == ["sent"])
        process.send_signal(signal.SIGTERM)
        log = process.stderr.read()
    assert log.count(f"0729 The transport has not taken {order.id}") == 1
    assert log.count("0729 timer: office.still-queued") == 1


def test_a_warning_is_repeated_once_an_hour_and_for_each_authority(monkeypatch, capsys):
    now, ours = [0], logging.getLogger("xpass")
    monkeypatch.setattr(log, "monotonic", lambda: now[0])
    monkeypatch.setattr(log, "_MOST_REMEMBERED", 2)
    for logger in (logging.root, ours):
        monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(ours, "level", ours.level)
    log.start()

    def warn(authority):
        log.AUTHORITY.set(authority)
        logging.getLogger("xpass.transport").warning("no outbox")
        logging.getLogger("xpass.service").warning("changed")

    for now[0], authority in ((0, "0729"), (1, "0729"), (2, "0815"), (3600, "0729")):
        copy_context().run(warn, authority)
    lines = [line.partition(": ")[2] for line in capsys.readouterr().err.splitlines()]
    assert [line[:4] for line in lines if "outbox" in line] == ["0729", "0815", "0729"]
    assert lines.count("changed") == 4
