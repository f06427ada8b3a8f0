"""The service as an operator meets it: listening, its timer, its metrics and its end."""

import re
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import xpass
from tests.office.helpers import Mailbag, people, refusal, serial, sign, signer
from tests.service.helpers import Vendor, codes, metrics, soon, started
from xpass._service.server import Server
from xpass._service.service import Service


def test_the_timer_offers_and_receives_and_events_wait_for_it(sqlite_bench, serve):
    bag = Mailbag()
    bag.failing = lambda _: True
    office = sqlite_bench.open(transport=bag)
    (order,) = office.order(people(1)).orders
    vendor = serve(sqlite_bench, office=office, interval=0.1)
    page = vendor.get("events")
    assert [event["state"] for event in page["events"]] == ["queued"]
    bag.failing = lambda _: False
    page = vendor.get("events", after=page["cursor"], wait=60)
    assert [event["state"] for event in page["events"]] == ["sent"]
    bag.waiting["reply"] = sign(sqlite_bench.reply(order))
    page = vendor.get("events", after=page["cursor"], wait=60)
    assert [(e["state"], e["clerk"]) for e in page["events"]] == [("confirmed", "xpass serve")]
    assert vendor.get("events", after=page["cursor"], wait=1) == page | {"events": []}
    assert codes(vendor.get("events", after="x", wait=60, status=422)) == ["events.bad-cursor"]


def test_a_key_that_is_revoked_while_it_waits_gets_no_event(sqlite_bench, vendor):
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(vendor.get, "events", wait=60, status=401)
        time.sleep(0.3)
        sqlite_bench.office.revoke_api_key("register")
        sqlite_bench.order(people(1))
        assert codes(waiting.result()) == ["service.no-key"]


def test_the_metrics_tell_of_queue_cases_certificates_and_latency(sqlite_bench, serve):
    sqlite_bench.answer(sqlite_bench.order(people(2)), rejected=[serial(1)])
    bag = Mailbag()
    bag.failing = lambda _: True
    vendor = serve(sqlite_bench, office=sqlite_bench.open(transport=bag))
    assert vendor.order(people(1, first=3))["queued"]
    values = {(name, *rest): value for (name, _, *rest), value in metrics(vendor).items()}
    assert values["xpass_queued_messages",] == values["xpass_ledger_writable",] == 1
    assert values["xpass_open_cases", "rejected"] == 1
    expiry = "xpass_certificate_expiry_timestamp_seconds"
    assert values[expiry, "authority"] == signer().certificates[0].not_valid_after_utc.timestamp()
    assert values[expiry, "producer"] > time.time()
    assert values["xpass_request_duration_seconds_count", "send"] == 1
    assert values["xpass_requests_total", "prepare", "200"] == 1


def test_an_original_that_a_restore_has_stopped_is_read_but_gives_503(
    sqlite_bench, vendor, tmp_path
):
    sqlite_bench.order(people(1))
    sqlite_bench.office.backup(tmp_path / "backup")
    xpass.Office.restore(tmp_path / "backup", tmp_path / "new")
    assert len(vendor.get("documents")["documents"]) == 1
    refused = vendor.post("cancel", {"serials": [serial(1)]}, status=503)
    assert [found["code"] for found in refused["findings"]] == ["upkeep.replaced"]


def test_a_damaged_ledger_file_gives_503(sqlite_bench, vendor):
    (sqlite_bench.folder / "ledger.sqlite").write_bytes(b"no database" * 100)
    assert "ledger.sqlite" not in str(vendor.get("documents", status=503))


def test_a_lost_ledger_gives_503_until_it_is_back(sqlite_bench, serve, caplog):
    vendor = serve(sqlite_bench, interval=0.05)
    ledger, away = sqlite_bench.folder / "ledger.sqlite", sqlite_bench.folder / "away"
    vendor.get("/health")
    soon(lambda: ledger.rename(away))
    vendor.get("/health", status=503)
    assert "ledger.sqlite" not in str(vendor.get("documents", status=503))
    soon(lambda: "timer: ledger." in caplog.text)
    away.rename(ledger)
    soon(lambda: "timer: it works again" in caplog.text)
    vendor.get("documents")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets such a port be taken twice")
def test_it_does_not_start_unsafely_or_ambiguously(sqlite_bench, tmp_path):
    def refusal(*options):
        return re.findall(r"\[(\S+)\]\n", sqlite_bench.run("serve", *options, exits=1).stderr)

    assert refusal("--tls-cert", tmp_path / "none.pem") == ["service.bad-tls"]
    twin = sqlite_bench.folder / ".." / sqlite_bench.folder.name
    assert refusal("--office", twin) == ["service.authority-twice"] * 2
    assert refusal("--stand-in-login", "--port", 0, "--behind-proxy") == [
        "service.stand-in-exposed"
    ]
    (tmp_path / "token").write_text("short")
    assert refusal("--metrics-token", tmp_path / "token") == ["service.bad-token"]
    assert refusal("--offices", tmp_path / "none") == ["fleet.no-folder"]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = ("--port", taken.getsockname()[1])
        assert refusal(*port) == ["service.cannot-listen"]
        # The port is taken, so that the test never opens one to other machines.
        assert refusal(*port, "--host", "0.0.0.0") == ["service.needs-tls"]
        assert refusal(*port, "--host", "0.0.0.0", "--behind-proxy") == ["service.cannot-listen"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_sigterm_answers_what_is_under_way_and_ends_with_0(sqlite_bench):
    key = sqlite_bench.office.add_api_key("register")
    with started("--office", sqlite_bench.folder) as (process, address):
        with closing(Vendor(address, key)) as vendor, ThreadPoolExecutor() as threads:
            process.send_signal(signal.SIGHUP)
            vendor.get("documents", reference="MUSTERMANN")
            waiting = threads.submit(vendor.get, "events", wait=60)
            time.sleep(1)
            process.send_signal(signal.SIGTERM)
            assert waiting.result(25)["events"] == []
        assert process.wait(25) == 0
        log = process.stderr.read()
    assert "0729 register listDocuments 200" in log
    assert "MUSTERMANN" not in log
    assert "Traceback" not in log


def test_a_host_that_is_no_name_is_refused_in_words(sqlite_bench):
    service = Service([sqlite_bench.office], interval=0)
    assert refusal(Server, service, "x" * 64, 0) == ["service.cannot-listen"]


def test_a_reply_number_or_an_application_of_the_wrong_kind_is_refused_in_words(vendor):
    answer = vendor.call("POST", "replies/first/dismiss", status=404)
    assert codes(answer) == ["reply.unknown"]
    assert codes(vendor.call("POST", "check", {"applications": ["text"]}))


def test_changes_that_are_no_object_are_refused(vendor):
    wrong = {"serials": [serial(1)], "changes": "Chip"}
    assert codes(vendor.call("POST", "tray/complain", wrong, status=422))
    assert vendor.get("tray")["applications"] == []
