"""Applications, branches, the ends of booklets and decisions, at the command line."""

import json
import re

import pytest

from tests.office.helpers import people, serial
from tests.service.helpers import cells, codes, questions
from xpass.sandbox import write_applications

A, B, C = map(serial, (1, 2, 3))


@pytest.fixture
def bench(sqlite_bench):
    sqlite_bench.configure("# municipality = ", "municipality = ")
    sqlite_bench.office = sqlite_bench.open()
    return sqlite_bench


def here(bench, count):
    order = bench.delivered(people(count))
    bench.office.goods_in(*order.serials)


def document(bench, name):
    (one,) = bench.json("status", name)["documents"]
    return one


def test_a_booklet_ends_as_handed_over_voided_or_lost(bench):
    here(bench, 3)
    assert document(bench, B)["collectable"]
    bench.json("hand-over", A, "--collected-by", "proxy")
    bench.run("void", B, exits=2)
    bench.json("void", B, "--reason", "Nicht abgeholt")
    bench.json("lose", C, "--reason", "Nicht im Tresor")
    listed = bench.json("status")["documents"]
    assert [(d["booklet"], d["collectable"]) for d in listed] == [
        ("handed_over", False),
        ("voided", False),
        ("lost", False),
    ]
    assert bench.json("status", A)["history"][-1]["collected_by"] == "proxy"
    assert "handed over to a proxy" in bench.run("status", A).output
    assert bench.json("status", "--state", "voided")["total"] == 1
    assert "lost" in bench.run("status").output.splitlines()[-1]
    bench.json("hand-over", B, exits=1)


def test_a_withdrawn_booklet_is_surplus_until_it_is_kept(bench):
    here(bench, 1)
    bench.json("cancel", A)
    assert "surplus" in bench.run("status").output
    assert not document(bench, A)["collectable"]
    bench.json("keep", A)
    assert document(bench, A)["collectable"]


@pytest.mark.parametrize(
    ("words", "missing"),
    [([A], []), ([A, "--parcel"], [B, C]), ([A, B], [C]), ([A, B, "--single"], [])],
)
def test_a_single_document_is_no_parcel(bench, words, missing):
    bench.delivered(people(3))
    bench.run("goods-in", A, "--parcel", "--single", exits=2)
    assert bench.json("goods-in", *words)["missing"] == missing


def test_an_undo_that_names_an_earlier_booking_is_refused(bench):
    here(bench, 1)
    bench.office.hand_over(A)
    mine = bench.json("status", A)["undoable"]
    assert re.search(rf" {mine} +tester +handed over", bench.run("status", A).output)
    bench.json("undo", A, "--event", mine)
    bench.office.hand_over(A)
    assert codes(bench.json("undo", A, "--event", mine, exits=1)) == ["ledger.undo-stale"]
    assert bench.states() == ["handed_over"]


def test_a_case_lists_its_decisions_and_can_be_decided_while_it_is_postponed(bench):
    bench.delivered(people(3))
    bench.office.goods_in(A, parcel=True)
    (case,) = bench.json("attention")["cases"]
    listed = bench.run("attention").output
    for decision in case["decisions"]:
        assert f"- {decision['label']}: {decision['action']}" in listed
    close = ("case", "close", case["id"], "--note", "Hersteller verständigt")
    assert codes(bench.json(*close, exits=1)) == ["case.needs-decision"]
    bench.json(*close, "--remind-after", 9)
    assert bench.json("attention")["cases"] == []
    assert "Postponed until" in bench.run("attention", "--postponed", "--strict").output
    decide = ("case", "decide", case["id"])
    assert codes(bench.json(*decide, "arrived", exits=1)) == ["case.which"]
    assert codes(bench.json(*decide, "keep", B, exits=1)) == ["case.not-offered"]
    bench.json(*decide, "arrived", B)
    bench.json(*decide, "replace")
    assert bench.states(B) == ["received"]
    assert [one.replaces for one in bench.office.tray.list().applications] == [C]


def test_closing_a_double_needs_a_yes(bench):
    bench.answer(bench.order(people(1)))
    bench.office.cancel(A)
    bench.delivered(people(1, serial=B))
    bench.office.undo(A)
    (case,) = bench.office.attention().cases
    close = ("case", "close", case.id, "--note", "Zweitpass")
    ((yes, code),) = questions(bench.json(*close, exits=1)).items()
    assert code == "case.both-wanted"
    bench.json(*close, "--accept", yes)
    assert bench.office.attention().cases == ()


def test_one_folder_serves_all_branches(bench, tmp_path):
    for number, branch in ((1, ()), (2, ("--branch", "1")), (3, ("--branch", "01"))):
        file = write_applications(tmp_path / f"{number}.csv", people(1, first=number))
        (added,) = bench.json("tray", "add", file, *branch)["applications"]
        assert ("Branch" in bench.run("tray", "list").output) is bool(branch)
    bench.json("tray", "edit", added["id"], "--revision", 1, "--branch", "02")
    for branch, expected in (("", A), ("01", B), ("2", C)):
        listed = bench.json("tray", "list", "--branch", branch)["applications"]
        assert [one["serial"] for one in listed] == [expected]
    drafts = bench.json("prepare")["drafts"]
    assert {one["branch"]: one["serials"] for one in drafts} == {None: [A], "01": [B], "02": [C]}
    assert re.search(r"Branch\n.*\n.* 01\n.* 02\n", bench.run("draft", "list").output)
    for order in bench.office.send([one["key"] for one in drafts]).orders:
        bench.answer(order, rejected=order.serials)
    today = bench.now.date()
    for branch, expected in (("", A), ("02", C)):
        assert [d["serial"] for d in bench.json("status", "--branch", branch)["documents"]] == [
            expected
        ]
        assert [c["serials"] for c in bench.json("attention", "--branch", branch)["cases"]] == [
            [expected]
        ]
        figures = bench.json("report", "--from", today, "--to", today, "--branch", branch)
        assert [month["ordered"] for month in figures["months"]] == [1]


def test_adopted_documents_get_the_branch(bench, examples):
    adopted = bench.json("adopt", examples / "on-order.csv", "--branch", "03")["adopted"]
    assert bench.office.status(branch="03").total == len(adopted) > 0


@pytest.fixture
def edited(bench):
    """The id of an ordered application that three clerks have worked on."""
    (one,) = bench.office.as_clerk("Anna").tray.add(people(1)).applications
    bench.office.as_clerk("Bert").tray.edit(one.id, {"familienname": "Geheimrat"}, revision=1)
    bench.office.as_clerk("Cleo").tray.hold(one.id)
    bench.office.tray.release(one.id)
    bench.office.send(bench.office.prepare().drafts)
    return one.id


def test_an_application_shows_who_worked_on_it(bench, edited):
    worked = [("entered", "Anna"), ("edited", "Bert"), ("held", "Cleo"), ("released", "tester")]
    status, record = bench.json("status", A), bench.json("application", A)
    assert [(e["event"], e["clerk"]) for e in status["application_history"]] == worked
    assert [e["event"] for e in status["history"]] == ["queued", "sent"]
    assert record == bench.json("application", edited)
    assert record["history"] == status["application_history"] + status["history"]
    assert (record["documents"], record["id"]) == (status["documents"], edited)
    for words in (("status", A), ("application", edited), ("person", "show", A)):
        shown = bench.run(*words).output
        assert all(re.search(f"{clerk} +{event}", shown) for event, clerk in worked), words
    assert codes(bench.json("application", B, exits=1)) == ["ledger.unknown-application"]


def test_the_feed_has_applications_only_on_request(bench, edited):
    assert [e["serial"] for e in bench.json("events")["events"]] == [A, A]
    events = bench.json("events", "--applications")["events"]
    assert [(e["application"], e["serial"]) for e in events] == [(edited, None)] * 4 + [
        (edited, A)
    ] * 2
    assert re.search(f"{edited} +entered", bench.run("events", "--applications").output)


def test_quiet_output_names_nobody(bench, edited, tmp_path):
    bench.office.tray.put("Akte Geheimrat", cells(people(1, first=2, family_name="Geheimrat")[0]))
    for words in (
        ("status", A),
        ("application", edited),
        ("events", "--applications"),
        ("tray", "get", "Akte Geheimrat"),
    ):
        assert "Geheimrat" in bench.run(*words).output
        assert not re.search("Geheimrat|Bert", bench.run(*words, "--quiet").output), words


def test_an_application_is_written_and_read_by_its_reference(bench, tmp_path):
    reference, (person,) = "Köln 12/26", people(1)
    assert codes(bench.json("tray", "get", reference, exits=1)) == ["tray.unknown-reference"]
    file = write_applications(tmp_path / "one.csv", [person])
    (made,) = bench.json("tray", "put", reference, file, "--branch", "01")["applications"]
    typed = json.dumps([cells(person) | {"wohnort": "Bonn"}])
    bench.json("tray", "put", reference, "-", typed=typed)
    (read,) = bench.json("tray", "get", reference)["applications"]
    assert (read["id"], read["branch"], read["cells"]["wohnort"]) == (made["id"], "01", "Bonn")
    stale = bench.json("tray", "put", reference, file, "--revision", 1, exits=1)
    assert codes(stale) == ["tray.edited-meanwhile"]
    two = write_applications(tmp_path / "two.csv", people(2))
    assert codes(bench.json("tray", "put", reference, two, exits=1)) == ["tray.not-one"]
