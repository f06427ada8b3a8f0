"""Whatever fails or changes while orders are sent, each goes out once or not at all."""

import errno
import hashlib
import shutil
import threading
from datetime import timedelta
from itertools import count

import pytest

from tests.office.helpers import Mailbag, fail_at, people, refusal, serial, signer
from xpass import TrustError
from xpass._parser import schema_folder
from xpass.records import Product
from xpass.sandbox import invent


def in_spool(bench):
    return sorted(path.name for path in bench.folder.glob("spool/*.xml"))


def test_an_order_that_is_refused_at_its_booking_leaves_no_copy(bench):
    drafts = bench.office.prepare(people(1)).drafts
    bench.order(people(1))
    assert refusal(bench.office.send, drafts) == ["ledger.ordered-meanwhile"]
    assert (len(bench.outbox()), in_spool(bench)) == (1, [])


def test_a_disk_that_fails_at_any_step_delivers_each_order_once(sqlite_bench, monkeypatch):
    bench = sqlite_bench
    for step in count():
        with monkeypatch.context() as patch:
            calls = fail_at(patch, step, OSError(errno.EIO, "Input/output error"))
            (order,) = bench.office.order(people(1, first=step + 1)).orders
        assert bench.office.flush().ok
        assert (bench.outbox(), in_spool(bench)) == ([order.file], [])
        digest = hashlib.sha256(order.file.read_bytes()).hexdigest()
        assert bench.office.signing(order.id).message_digest == digest
        bench.pick_up()
        if next(calls) <= step:  # no call failed
            break
    assert step >= 8


def test_a_certificate_that_expires_between_two_orders_signs_no_more(sqlite_bench):
    class SlowCourier(Mailbag):
        def send(self, message):
            sqlite_bench.now = signer().certificates[0].not_valid_after_utc + timedelta(seconds=1)

    sqlite_bench.now = signer().certificates[0].not_valid_after_utc - timedelta(hours=1)
    office = sqlite_bench.open(transport=SlowCourier())
    with pytest.raises(TrustError) as stopped:
        office.order(invent(2, products=list(Product)[:2], today=sqlite_bench.now.date()))
    assert [one.serials for one in stopped.value.sent.orders] == [(serial(1),)]


def test_an_order_that_the_schema_refuses_is_not_signed(sqlite_bench):
    class Card:
        certificates = signer().certificates

        def sign(self, data, algorithm):
            pytest.fail("the key was asked to sign")

    schemas = shutil.copytree(schema_folder(), sqlite_bench.folder / "schemas")
    for path in schemas.rglob("*.xsd"):
        path.write_bytes(path.read_bytes().replace(b'name="augenfarbe"', b'name="haarfarbe"'))
    settings = sqlite_bench.folder / "xpass.toml"
    settings.write_bytes(b'schemas = "schemas"\n' + settings.read_bytes())
    office = sqlite_bench.open(signer=Card())
    assert set(refusal(office.order, list(invent(1)))) == {"wire.invalid"}
    assert office.status() == []


def test_a_vendors_code_is_called_in_turn_from_the_callers_thread(sqlite_bench):
    calls = []

    class Card:
        @property
        def certificates(self):
            assert threading.current_thread() is caller
            return signer().certificates

        def sign(self, data, algorithm):
            calls.append(("sign", len(office.status()), threading.current_thread()))
            return signer().sign(data, algorithm)

    class Courier(Mailbag):
        def send(self, message):
            calls.append(("send", len(office.status()), threading.current_thread()))

    caller, threads = threading.current_thread(), set(threading.enumerate())
    office = sqlite_bench.open(signer=Card(), transport=Courier())
    sent = office.order(invent(3, products=list(Product)[:3]))
    assert [one.serials for one in sent.orders] == [(serial(n),) for n in (1, 2, 3)]
    steps = [("sign", 0), ("send", 1), ("sign", 1), ("send", 2), ("sign", 2), ("send", 3)]
    assert calls == [(*step, caller) for step in steps]
    assert set(threading.enumerate()) <= threads
