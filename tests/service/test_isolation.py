"""One authority's transport hangs, or its ledger is locked or frozen. The others do not notice.

Where the trouble lasts for the whole test, an answer shows that it was not waited for.
"""

import asyncio
import signal
import socket
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import pytest

from tests.office import postgres
from tests.office.helpers import Bench, Mailbag, people, refusal, sign
from tests.service.helpers import SlowCard, Vendor, body, codes, metrics, serving, soon, started
from xpass._office.served import Served
from xpass._office.workstation import channel
from xpass._service import limits
from xpass._store import connecting, silence
from xpass._waiting import Patience, with_patience
from xpass.sandbox import invent

LONG = 600
linux = pytest.mark.skipif(sys.platform != "linux", reason="it sends signals, and reads /proc")


class Hanging(Mailbag):
    """A transport that does nothing until it is let go."""

    def __init__(self):
        super().__init__()
        self.entered, self.go = threading.Event(), threading.Event()

    def send(self, message):
        self.entered.set()
        self.go.wait(LONG)
        super().send(message)

    def fetch(self):
        self.go.wait(LONG)
        return super().fetch()


@pytest.fixture
def stack():
    with ExitStack() as held:
        yield held


@pytest.fixture
def fleet(tmp_path, stack):
    """A function that serves one office for each set of options, and gives their vendors."""

    def start(*options, interval=0):
        benches = [
            stack.enter_context(closing(Bench(tmp_path / str(n), authority=f"08{n:02}", **given)))
            for n, given in enumerate(options)
        ]
        keys = [bench.office.add_api_key("register") for bench in benches]
        server = stack.enter_context(serving(*(b.office for b in benches), interval=interval))
        vendors = []
        for bench, key in zip(benches, keys, strict=True):
            vendors.append(
                stack.enter_context(closing(Vendor(server.address, key, bench.authority)))
            )
            vendors[-1].bench, vendors[-1].server = bench, server
        return vendors

    return start


@pytest.fixture
def threads():
    with ThreadPoolExecutor(300) as pool:
        yield pool


@pytest.fixture
def patient(monkeypatch):
    """No limit of time comes to anybody's rescue."""
    monkeypatch.setattr(channel, "ANSWER_SECONDS", LONG)
    for name in ("LEDGER", "PLACE", "QUEUE", "JOB"):
        monkeypatch.setattr(limits, f"{name}_SECONDS", LONG)


def one(vendor, number=1):
    return list(invent(1, authority=vendor.authority, first_serial=number, seed=number))


def trouble(vendor):
    answer = vendor.get(f"/health/{vendor.authority}", status=(200, 503))
    return "".join(found["message"] for found in answer.get("findings", ()))


@contextmanager
def locked(bench, how="EXCLUSIVE"):
    with closing(sqlite3.connect(bench.folder / "ledger.sqlite", timeout=60)) as other:
        other.execute(f"BEGIN {how}")
        yield


@pytest.mark.usefixtures("patient")
def test_hanging_transports_take_no_place_from_a_healthy_authority(threads, fleet, stack):
    bags, healthy_bag = [Hanging() for _ in range(4)], Mailbag()
    *stuck, healthy = fleet(*({"transport": bag} for bag in (*bags, healthy_bag)), interval=0.05)
    for bag in bags:
        stack.callback(bag.go.set)
    sending = [threads.submit(vendor.order, one(vendor)) for vendor in stuck]
    assert all(bag.entered.wait(60) for bag in bags)
    assert not healthy.order(one(healthy))["queued"]
    (order,) = healthy.bench.office.order(one(healthy, 2)).orders
    healthy_bag.waiting["reply"] = sign(healthy.bench.reply(order))
    soon(lambda: "confirmed" in healthy.states())
    for bag in bags:
        bag.go.set()
    assert all(job.result() for job in sending)


def test_a_hanging_transport_shows_and_its_orders_go_out_once_afterwards(
    fleet, monkeypatch, caplog
):
    monkeypatch.setattr(channel, "ANSWER_SECONDS", 0.1)
    bag = Hanging()
    stuck, healthy = fleet({"transport": bag}, {}, interval=0.05)
    try:
        orders = [stuck.order(one(stuck, number)) for number in (1, 2)]
        assert [order["queued"] for order in orders] == [True, True]
        assert codes(stuck.post("receive")) == ["transport.fetch-failed"]
        assert "transport.hangs" in trouble(stuck)
        assert metrics(stuck)["xpass_healthy", stuck.authority] == 0
        assert not trouble(healthy)
        assert Served(stuck.bench.open(transport=bag)).transport_hangs  # as after a new setting
        soon(lambda: "0800 timer: office.still-queued, transport.fetch-failed" in caplog.text)
    finally:
        bag.go.set()
    soon(lambda: stuck.states() == ["sent", "sent"] and not trouble(stuck))
    assert [message.id for message in bag.offered] == [order["id"] for order in orders]


_NEVER = threading.Event()


def hanging_transport(at_once=False):
    """It hangs in a pool of threads, for which Python waits at its end."""
    if at_once:
        _NEVER.wait(LONG)
    bag, pool = Mailbag(), ThreadPoolExecutor()
    bag.send = bag.fetch = lambda *_: pool.submit(_NEVER.wait, LONG).result()
    return bag


def _name_transport(bench, options=""):
    named = f'[transport]\nfactory = "tests.service.test_isolation:hanging_transport"\n{options}'
    bench.configure("[transport]", named)


def test_a_transport_that_hangs_while_it_is_built_books_nothing(sqlite_bench, serve, monkeypatch):
    monkeypatch.setattr(channel, "ANSWER_SECONDS", 0.1)
    _name_transport(sqlite_bench, "options = {at_once = true}")
    vendor = serve(sqlite_bench)
    key = vendor.draft(people(1))["key"]
    assert codes(vendor.post(f"drafts/{key}/send", {}, status=409)) == ["transport.not-built"]
    assert (vendor.states(), "transport.hangs" in trouble(vendor)) == ([], True)


@linux
@pytest.mark.slow
def test_sigterm_waits_for_no_transport_and_no_locked_ledger(sqlite_bench, threads):
    _name_transport(sqlite_bench)
    key = sqlite_bench.office.add_api_key("register")
    with (
        started("--office", sqlite_bench.folder, "--interval", "1") as (process, address),
        closing(Vendor(address, key)) as vendor,
    ):
        sending = threads.submit(vendor.order, people(1))
        soon(lambda: vendor.states() == ["queued"])
        with locked(sqlite_bench, "IMMEDIATE"):
            entering = threads.submit(vendor.post, "tray", body(people(1, first=2)), status=503)
            time.sleep(1)
            process.send_signal(signal.SIGTERM)
            assert codes(entering.result())
        assert sending.result()["queued"]
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
    assert not sqlite_bench.office.tray.list().applications


@pytest.mark.usefixtures("patient")
@pytest.mark.slow
def test_locked_ledgers_hold_up_neither_health_nor_the_others(threads, fleet):
    *stuck, healthy = fleet(*[{}] * 5)
    assert not any(map(trouble, stuck))
    with ExitStack() as locks:
        for vendor in stuck:
            locks.enter_context(locked(vendor.bench))
        waiting = [threads.submit(v.get, "documents") for v in stuck for _ in range(70)]
        for _ in range(3):
            healthy.get("/health")
        assert healthy.order(one(healthy))
        assert "ledger.silent" in trouble(stuck[0]) or "upkeep.busy" in trouble(stuck[0])
        assert not trouble(healthy)
        assert not any(job.done() for job in waiting)
    assert all(job.result()["ok"] for job in waiting)


def test_a_check_without_its_ledger_finds_all_that_needs_none(sqlite_bench, serve, monkeypatch):
    sqlite_bench.configure('# refuse = ["double.possible"]', 'refuse = ["quality.missing"]')
    vendor, (first, second) = serve(sqlite_bench), people(2)
    twice = second.model_copy(update={"photo": first.photo, "quality": ()})
    usual = vendor.post("check", body([first, twice]))
    monkeypatch.setattr(limits, "BRIEF_SECONDS", 0.2)
    with locked(sqlite_bench):
        alone = vendor.post("check", body([first, twice]))
    assert set(codes(usual)) == {"repeat.photo", "quality.missing"}
    assert alone["findings"][0]["code"] == "service.not-compared"
    assert alone["findings"][1:] == usual["findings"]


@pytest.mark.usefixtures("patient")
def test_large_bodies_that_wait_for_their_ledger_leave_room_for_others(threads, fleet, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BODY", 100)
    *stuck, healthy = fleet(*[{}] * 4)
    with ExitStack() as locks:
        for vendor in stuck:
            locks.enter_context(locked(vendor.bench, "IMMEDIATE"))
        waiting = [threads.submit(vendor.draft, one(vendor)) for vendor in stuck]
        time.sleep(0.5)
        assert healthy.order(one(healthy))
    assert all(job.result() for job in waiting)


@pytest.mark.slow
def test_waiting_polls_use_up_no_requests_and_share_one_look_at_the_ledger(bench, threads, serve):
    bench.order(people(1))
    looks = []
    office = bench.open(clock=lambda: looks.append(1) or bench.now)
    vendor = serve(bench, office=office, interval=0.05)
    cursor = vendor.get("events")["cursor"]
    with ExitStack() as clients:
        each = [
            clients.enter_context(closing(Vendor(vendor.address, vendor.key))) for _ in range(270)
        ]
        polls = []
        for client in each:
            polls.append(threads.submit(client.get, "events", after=cursor, wait=60))

        def is_quiet():  # each transaction reads the clock
            before = len(looks)
            time.sleep(1)
            return len(looks) == before

        soon(is_quiet)
        vendor.get("/health")
        vendor.get("documents")
        bench.order(people(1, first=2))
        assert all(poll.result()["events"] for poll in polls)


def test_a_poll_whose_client_has_left_gives_its_place_back(vendor, monkeypatch):
    monkeypatch.setattr(limits, "POLLS_OF_ONE_AUTHORITY", 1)
    asked = {"url": "/v1/0729/events", "headers": {"Authorization": f"Bearer {vendor.key}"}}
    with pytest.raises(Exception, match="timed out"):
        vendor.http.get(**asked, params={"wait": 60}, timeout=1)
    soon(lambda: vendor.http.get(**asked, params={"wait": 1}).status_code == 200)


@linux
@pytest.mark.slow
def test_a_frozen_database_gives_503_and_costs_the_others_nothing(
    threads, stack, fleet, monkeypatch
):
    url = stack.enter_context(postgres.server())()
    *stuck, healthy = fleet(*[{"database": url}] * 5, {}, interval=0.05)
    for vendor in stuck:
        vendor.get("events", wait=1 if vendor is stuck[0] else 0)
    monkeypatch.setattr(limits, "PLACE_SECONDS", LONG)
    monkeypatch.setattr(limits, "BRIEF_SECONDS", 0.5)
    with postgres.frozen(url):
        with monkeypatch.context() as patch:
            patch.setattr(limits, "LEDGER_SECONDS", 0.5)
            assert codes(stuck[0].get("documents", status=503)) == ["service.failed"]
            checked = stuck[0].post("check", body(one(stuck[0])))
            assert checked["ok"]
            assert "service.not-compared" in [found["code"] for found in checked["findings"]]
        waiting = [threads.submit(v.get, "documents", status=(200, 503)) for v in stuck[1:] * 3]
        assert healthy.order(one(healthy))
        healthy.get("/health")
        assert "ledger." in trouble(stuck[1])
        assert not trouble(healthy)
        assert not any(job.done() for job in waiting)
    soon(lambda: not trouble(stuck[0]))
    assert stuck[0].order(one(stuck[0]))


@linux
@pytest.mark.slow
def test_a_command_does_not_wait_for_a_frozen_database_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(connecting, "BEGIN_SECONDS", 0.2)
    with postgres.server() as database:
        url = database()
        with closing(Bench(tmp_path, f"{url}?connect_timeout=2")) as bench:
            with postgres.frozen(url):
                assert refusal(bench.office.status) == ["ledger.failed"]
            assert bench.office.status() == []


def test_without_its_ledger_only_a_key_that_was_valid_may_check(sqlite_bench, serve):
    revoked = sqlite_bench.office.add_api_key("old")
    vendor = serve(sqlite_bench)
    sqlite_bench.office.revoke_api_key("old")
    vendor.get("documents")
    soon(lambda: (sqlite_bench.folder / "ledger.sqlite").rename(sqlite_bench.folder / "away"))
    assert not vendor.post("check", {"applications": [{"vorname": "Erika"}]})["ok"]
    vendor.post("drafts", body(people(1)), status=503)
    vendor.key = revoked
    vendor.post("check", body(people(1)), status=503)


def test_a_job_that_was_answered_as_too_late_books_nothing(threads, fleet, monkeypatch):
    monkeypatch.setattr(limits, "PLACE_SECONDS", 0.1)
    cards = [SlowCard() for _ in range(3)]
    *stuck, healthy = fleet(*({"signer": card} for card in cards), {})
    sends = [f"drafts/{vendor.draft(one(vendor))['key']}/send" for vendor in stuck]
    try:
        with monkeypatch.context() as patch:
            patch.setattr(limits, "JOB_SECONDS", 0.5)
            late = threads.map(lambda v, send: v.post(send, {}, status=503), stuck, sends)
            assert [*map(codes, late)] == [["service.too-late"]] * 3
            patch.setattr(limits, "QUEUE_SECONDS", 0.1)
            assert codes(stuck[0].post(sends[0], {}, status=503)) == ["service.no-turn"]
        assert healthy.order(one(healthy))
    finally:
        for card in cards:
            card.go.set()
    assert stuck[0].draft(one(stuck[0], 2))  # it has waited for the late job's end
    assert stuck[0].states() == []
    assert stuck[0].post(sends[0], {})["orders"]


def test_a_job_that_outlasts_the_stop_gets_503_and_books_nothing(threads, fleet):
    card = SlowCard()
    (vendor,) = fleet({"signer": card})
    send = f"drafts/{vendor.draft(one(vendor))['key']}/send"
    try:
        sending = threads.submit(vendor.post, send, {}, status=503)
        assert card.signing.wait(60)
        vendor.server.config.timeout_graceful_shutdown = 0.1
        vendor.server.stop()
        assert codes(sending.result()) == ["service.too-late"]
    finally:
        card.go.set()
    soon(lambda: not vendor.server._service.capacity.jobs)
    assert vendor.bench.states() == []


@pytest.mark.parametrize("error", [SystemExit, asyncio.CancelledError])
def test_a_transport_ends_neither_the_process_nor_its_timer(fleet, error):
    def leave(*_):
        raise error

    bag = Mailbag()
    bag.send = bag.fetch = leave
    (vendor,) = fleet({"transport": bag}, interval=0.05)
    assert vendor.order(one(vendor))["queued"]
    soon(lambda: "transport.fetch-failed" in trouble(vendor))
    del bag.send, bag.fetch
    soon(lambda: vendor.states() == ["sent"] and not trouble(vendor))


def test_a_locked_ledger_is_not_blamed_on_the_transport(fleet, monkeypatch):
    monkeypatch.setattr(channel, "ANSWER_SECONDS", 1.5)
    (vendor,) = fleet({"transport": (bag := Mailbag())})
    bag.waiting["reply"] = sign(vendor.bench.reply(vendor.bench.order(one(vendor))))
    monkeypatch.setattr(limits, "LEDGER_SECONDS", 2)
    with locked(vendor.bench, "IMMEDIATE"):
        refused = vendor.post("receive", headers={"Idempotency-Key": None}, status=503)
    assert (codes(refused), [*bag.waiting]) == (["upkeep.busy"], ["reply"])


def test_polls_hear_of_events_after_a_look_at_the_ledger_has_failed(
    sqlite_bench, vendor, monkeypatch
):
    looks, pulse = [], Served.pulse
    monkeypatch.setattr(
        Served, "pulse", lambda one: pulse(one) if looks else looks.append(1) or 1 / 0
    )
    assert not vendor.get("events", wait=1)["events"]
    sqlite_bench.order(people(1))
    assert vendor.get("events", wait=60)["events"]


@pytest.mark.usefixtures("patient")
def test_uploads_that_stand_still_leave_room_for_others(fleet, stack, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BODY", 100)
    monkeypatch.setattr(limits, "BODY_SECONDS", LONG)
    *slow, healthy = fleet(*[{}] * 4)
    for vendor in slow:
        connection = socket.create_connection(("127.0.0.1", vendor.http.base_url.port))
        head = f"POST /v1/{vendor.authority}/check HTTP/1.1\r\nHost: x\r\nContent-Length: 999\r\n"
        said = f"{head}Authorization: Bearer {vendor.key}\r\n\r\n{' ' * 200}"
        stack.enter_context(connection).sendall(said.encode())
    time.sleep(0.3)
    assert healthy.post("check", body(one(healthy)))["ok"]


@linux
@pytest.mark.slow
def test_the_command_waits_for_a_database_that_is_away_at_its_start(tmp_path):
    with postgres.server() as database, closing(Bench(tmp_path, url := database())) as bench:
        key = bench.office.add_api_key("register")
        with ExitStack() as away:
            away.enter_context(postgres.frozen(url))
            with (
                started("--office", tmp_path) as (_, address),
                closing(Vendor(address, key)) as one,
            ):
                one.get("/health", status=503)
                assert codes(one.get("documents", status=503)) == ["service.not-served"]
                away.close()
                soon(lambda: not trouble(one))
                one.get("documents")


def test_no_job_asks_a_database_that_another_has_found_silent(fleet, monkeypatch):
    (vendor,) = fleet({})
    vendor.get("documents")
    engine = vendor.bench.office._station.ledger._database.engine
    with monkeypatch.context() as patch, with_patience(Patience(LONG, lambda: None)):
        patch.setattr(silence, "_SECONDS", -1)
        patch.setattr(limits, "LEDGER_SECONDS", 0.3)
        with silence.asking(engine):
            vendor.get("documents", status=503)
    vendor.get("documents")
