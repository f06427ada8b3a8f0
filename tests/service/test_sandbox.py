"""A vendor's tests play the producer over HTTP."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import fields

from tests.office.helpers import people, serial
from tests.service.helpers import codes, described
from xpass.sandbox import Behaviour, Producer


def test_the_body_has_every_option_of_the_command():
    options = described()["components"]["schemas"]["SandboxRequest"]["properties"]
    assert list(options) == [one.name for one in fields(Behaviour)]


def test_the_producer_answers_once_and_names_no_folder(sqlite_bench, vendor):
    order = vendor.order(people(3))
    (sqlite_bench.folder / "outbox/junk.xml").write_bytes(b"<junk/>")
    done = vendor.post("sandbox", {"reject": [serial(1)], "defer": [serial(2)], "parts": None})
    assert (done["ok"], done["taken"]) == (False, [f"{order['id']}.xml"])
    assert [found["file"] for found in done["findings"]] == ["junk.xml"]
    told = [(one["kind"], one["done"], one["not_done"]) for one in done["replies"]]
    assert told == [("confirmation", 2, 1), ("delivery", 1, 1)]
    assert sqlite_bench.folder.parent.name not in json.dumps(done)
    assert vendor.post("sandbox", {})["replies"] == []
    vendor.post("receive")
    assert vendor.states() == ["rejected", "deferred", "shipped"]
    assert codes(vendor.post("sandbox", {"parts": 0}, status=422)) == ["service.bad-value"]


def test_a_real_office_keeps_its_orders(sqlite_bench, serve):
    sqlite_bench.order(people(1))
    sqlite_bench.configure("sandbox = true", "sandbox = false")
    refused = serve(sqlite_bench).post("sandbox", {}, status=409)
    assert (codes(refused), len(sqlite_bench.outbox())) == (["sandbox.real-office"], 1)
    assert sqlite_bench.folder.parent.name not in json.dumps(refused)


def test_two_services_that_are_called_at_once_give_one_reply(sqlite_bench, serve, monkeypatch):
    vendors = [serve(sqlite_bench, sqlite_bench.office.add_api_key(name)) for name in "ab"]
    vendors[0].order(people(1))
    both, open_message = threading.Barrier(2), Producer._open

    def together(producer, sealed):
        with suppress(threading.BrokenBarrierError):
            both.wait(0.5)
        return open_message(producer, sealed)

    monkeypatch.setattr(Producer, "_open", together)
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda vendor: vendor.post("sandbox", {}), vendors))
    assert sorted(len(one["replies"]) for one in answers) == [0, 1]
    assert len(list(sqlite_bench.folder.glob("inbox/*.xml"))) == 1
