"""The stand-in producer at an office's outbox and inbox, and its command."""

import json

import pytest
from click.testing import CliRunner

from tests.sandbox.helpers import complaint, order, people, serials
from xpass import Office
from xpass._cli import cli
from xpass.sandbox import Behaviour, invent


def test_messages_are_taken_and_answered_in_order(authority):
    sent = authority.post("a", order(people(2))), authority.post("b", complaint(*serials(7)))
    done = authority.producer.run(Behaviour(deliver=True))
    assert (done.taken, done.report.findings) == (sent, ())
    assert list((authority.folder / "outbox").iterdir()) == []
    inbox = sorted((authority.folder / "inbox").iterdir())
    assert [(path, authority.open(path.read_bytes())) for path in inbox] == [*done.replies.items()]
    assert len(inbox) == 3
    assert authority.producer.run().replies == {}


def test_what_cannot_be_opened_stays_and_holds_up_nothing(authority):
    broken = authority.post("a", order(people(1)))
    broken.write_bytes(b"<half")
    good = authority.post("b", order(people(1)))
    done = authority.producer.run()
    assert (done.taken, len(done.replies), broken.exists()) == ((good,), 1, True)
    assert [(found.code, found.file) for found in done.report] == [("xml.malformed", str(broken))]


def test_a_missing_or_foreign_label_is_a_warning(authority):
    first, second = (authority.post(str(n), order(people(1, n), n)) for n in (1, 2))
    first.with_suffix(".vkz").replace(second.with_suffix(".vkz"))
    done = authority.producer.run()
    assert [found.code for found in done.report] == ["sandbox.label"] * 2
    assert (done.report.ok, len(done.replies)) == (True, 2)


@pytest.fixture
def office(tmp_path):
    with Office.create(tmp_path / "office", "0729", sandbox=True) as office:
        office.order(invent(4))
        yield office


def run(office, *flags):
    return CliRunner().invoke(cli, ["sandbox", "--office", str(office.folder), *flags])


def states(office):
    assert {receipt.result for receipt in office.receive()} <= {"booked"}
    return [office.status(serial)[0].state for serial in serials(1, 2, 3, 4)]


@pytest.mark.slow
def test_the_command_plays_a_whole_story(office):
    one, two, three, _ = serials(1, 2, 3, 4)
    assert "3 confirmed, 1 rejected" in run(office, "--reject", one, "--by-number").output
    assert states(office) == ["rejected", "confirmed", "confirmed", "confirmed"]
    assert "1 shipped, 2 to follow" in run(office, "--defer", two, "--parts", "2").output
    assert states(office) == ["rejected", "deferred", "shipped", "shipped"]
    run(office, "--deliver")
    assert states(office) == ["rejected", "shipped", "shipped", "shipped"]
    why = {"reason": "Chip", "whereabouts": "Dokument fehlt", "contact": "room 4"}
    pairs = zip(invent(2, first_serial=2), invent(2, first_serial=5), strict=True)
    office.complain(
        [{**dict(old), **why, "serial": new.serial, "replaces": old.serial} for old, new in pairs]
    )
    assert "1 credited, 1 refused" in run(office, "--refuse", three).output
    assert states(office) == ["rejected", "credited", "complaint_refused", "shipped"]


def test_json_and_a_serial_that_meant_nothing(office):
    result = run(office, "--json", "--fail", "--defer", "0729999999")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["ok"], document["sandbox"]) == (0, True, True)
    (reply,) = document["replies"]
    assert (reply["kind"], reply["done"], reply["not_done"]) == ("failure", 0, 4)
    assert [found["code"] for found in document["findings"]] == ["sandbox.unheeded"]
    assert states(office) == ["rejected"] * 4


def test_silence_leaves_the_order_sent(office):
    assert "Taken from the outbox: 1. Put in the inbox: 0." in run(office, "--silent").output
    assert states(office) == ["sent"] * 4


def test_a_real_office_is_refused(office):
    settings = office.folder / "xpass.toml"
    settings.write_text(settings.read_text("utf-8").replace("sandbox = true", ""), "utf-8")
    result = run(office)
    assert (result.exit_code, "sandbox.real-office" in result.output) == (1, True)
    assert len(list((office.folder / "outbox").iterdir())) == 2
