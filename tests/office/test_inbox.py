"""No file in the inbox, and no failure of a transport, stops another reply."""

import errno
import sys
from pathlib import Path

import pytest

from tests.office import helpers
from tests.office.helpers import Mailbag, codes, people, sign

ODD_NAMES = ["refused", "done", "ä" * 60 + ".xml", "a.b.c", "CON x.xml"]
if sys.platform == "linux":
    ODD_NAMES += ["a" * 253, "ä" * 127, "a" * 251 + ".xml", "caf\udce9.xml", "a\nb.xml"]


@pytest.fixture
def signed(sqlite_bench):
    return sign(sqlite_bench.reply(sqlite_bench.order(people(1))))


def results(receipts):
    return [(receipt.result, codes(receipt.report)) for receipt in receipts]


def test_a_file_with_any_name_is_handled_and_stops_no_other(sqlite_bench, signed):
    inbox = sqlite_bench.folder / "inbox"
    for content in (b"<junk/>", b"<junk/>", signed):
        for name in ODD_NAMES:
            if not (inbox / name).is_dir():
                (inbox / name).write_bytes(content)
        (inbox / "z.xml").write_bytes(signed)
        waiting = sum(path.is_file() for path in inbox.iterdir())
        replies = sqlite_bench.json("receive", exits=int(content != signed))["replies"]
        assert len(replies) == waiting
        assert sorted(path.name for path in inbox.iterdir()) == ["done", "refused"]
    assert sqlite_bench.states() == ["confirmed"]
    assert len(list(inbox.glob("refused/*"))) == 2 * len(ODD_NAMES) - 2


@pytest.mark.parametrize(
    ("method", "first", "second"),
    [
        ("open", ("refused", ["transport.unreadable"]), "repeat"),
        ("replace", ("booked", ["transport.not-put-away"]), "repeat"),
    ],
)
def test_a_reply_that_cannot_be_read_or_moved_stays_for_next_time(
    sqlite_bench, signed, monkeypatch, method, first, second
):
    def refusing(path, *arguments, **options):
        if path.name == "a.xml":
            raise OSError(errno.EBUSY, "Device or resource busy")
        return real(path, *arguments, **options)

    inbox, real = sqlite_bench.folder / "inbox", getattr(Path, method)
    for name in ("a.xml", "b.xml"):
        (inbox / name).write_bytes(signed)
    with monkeypatch.context() as patch:
        patch.setattr(Path, method, refusing)
        assert results(sqlite_bench.office.receive())[0] == first
    assert [path.name for path in inbox.glob("*.xml")] == ["a.xml"]
    assert results(sqlite_bench.office.receive()) == [(second, [])]
    assert sorted(path.name for path in inbox.glob("done/*")) == ["a.xml", "b.xml"]


@pytest.mark.parametrize("last", [ConnectionError("reset"), ("name", "no bytes"), None])
def test_a_fetch_that_fails_half_way_keeps_what_was_booked(sqlite_bench, signed, last):
    def fetch():
        yield "one", signed
        if isinstance(last, Exception):
            raise last
        yield last

    bag = Mailbag()
    bag.fetch, bag.waiting = fetch, {"one": signed}
    receipts = sqlite_bench.open(transport=bag).receive()
    assert results(receipts) == [("booked", []), ("refused", ["transport.fetch-failed"])]
    assert bag.finished == [("one", False)]


def test_a_long_text_for_every_document_is_kept_once_and_shown_cut(sqlite_bench, monkeypatch):
    order, text = sqlite_bench.order(people(12)), "Fehler " * 50_000 + "Ende"
    sqlite_bench.office.purge()
    before = (sqlite_bench.folder / "ledger.sqlite").stat().st_size
    write = helpers.write_message  # which keeps to the schema's length, as a producer may not
    monkeypatch.setattr(
        helpers, "write_message", lambda r: write(r).replace(b"LONG", text.encode())
    )
    receipt = sqlite_bench.answer(order, failed=True, error_text="LONG")
    (reason,) = {document.reason for document in sqlite_bench.office.status()}
    assert (reason[:14], reason[-1], len(reason)) == ("Fehler Fehler ", "…", 1000)
    assert text.encode() in sqlite_bench.office.signed_reply(receipt.id)
    assert (sqlite_bench.folder / "ledger.sqlite").stat().st_size - before < 3 * len(text)
