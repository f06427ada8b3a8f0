"""The log of who was shown whose data."""

import os
from contextlib import closing
from datetime import timedelta

import pytest

from tests.office.helpers import (
    asked,
    opened,
    people,
    refusal,
    replacement,
    serial,
    unnumbered,
)
from tests.service.helpers import Vendor, serving
from xpass._store import engines

A, B = serial(1), serial(2)


def seen(office, clerk="Ida"):
    return sorted(one.serial or "waiting" for one in office.access_log(clerk=clerk))


def test_each_way_to_a_citizens_data_is_logged_and_no_other(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    order, today = bench.delivered(people(2)), bench.now.date()
    (waiting,) = office.tray.add(people(1, first=3, reference="R")).applications
    (draft,) = office.prepare().drafts
    double = people(1, serial=serial(4), reference="again")
    of_a_waiting_one = people(1, first=3, serial=serial(5), reference="again")
    ways = [
        (lambda o: o.status(people(1)[0].family_name), [A]),
        (lambda o: o.status(limit=1, offset=1), [B]),
        (lambda o: o.application(B), [B]),
        (lambda o: o.person(A), [A]),
        (lambda o: o.signing(order.id), [A, B]),
        (lambda o: o.check(double), [A]),
        (lambda o: asked(o.order, double), [A]),
        (lambda o: o.check(of_a_waiting_one), [serial(3)]),
        (lambda o: o.tray.list(), [serial(3)]),
        (lambda o: o.tray.get(waiting.id), [serial(3)]),
        (lambda o: o.tray.by_reference("R"), [serial(3)]),
        (lambda o: o.tray.file(waiting.id, "lichtbild"), [serial(3)]),
        (lambda o: o.tray.preview(waiting.id, {}), [serial(3)]),
        (lambda o: o.drafts(draft.key), [serial(3)]),
        (lambda o: o.prepare(), [serial(3)]),
        (lambda o: o.goods_in(A, parcel=True), [A, B]),
        (lambda o: (o.status(limit=0), o.tray.list(limit=0), o.status("nobody")), []),
        (lambda o: (o.events(applications=True), o.report(today, today), o.orders()), []),
        (lambda o: (o.attention(), o.history(A), o.access_log(), o.reply(1)), []),
        (lambda o: (o.tray.preview(None, {}), o.check(people(1, first=9))), []),
    ]
    for number, (way, expected) in enumerate(ways):
        way(office.as_clerk(f"clerk {number}"))
        assert seen(office, f"clerk {number}") == expected, number


def test_a_question_that_names_people_is_logged_in_the_history_and_blank_in_the_feed(sqlite_bench):
    office, (holder, other) = sqlite_bench.office, people(2)
    sqlite_bench.delivered([holder])
    complaint = [replacement(other, B, replaces=A)]
    office.complain(complaint, accept=[one.id for one in asked(office.complain, complaint)])
    ida = office.as_clerk("Ida")
    assert holder.family_name not in ida.events().model_dump_json()
    assert seen(office) == []
    assert holder.family_name in "".join(one.model_dump_json() for one in ida.history(B))
    assert seen(office) == [B]


@pytest.mark.sql
def test_entries_follow_an_application_and_go_with_the_purge(bench):
    office, ida = bench.office, bench.office.as_clerk("Ida")
    office.add_serials("1", "99")
    name = office.tray.add(unnumbered(1) + unnumbered(2)).applications[0].id
    for minutes in (0, 9, 2):
        bench.wait(minutes=minutes)
        ida.tray.get(name)
    assert seen(office) == ["waiting"] * 2
    bench.wait(days=1)
    office.send(office.prepare().drafts)
    ida.status(A)
    shown = bench.json("access-log", A, "--by", "Ida", "--limit", 2)
    assert ([(e["clerk"], e["serial"]) for e in shown["entries"]], shown["total"]) == (
        [("Ida", A)] * 2,
        3,
    )
    assert len(office.access_log(name, clerk="Ida", start=bench.now.date())) == 1
    assert [one.clerk for one in office.person(A).accesses].count("Ida") == 3
    assert "Ida" in bench.run("person", "show", A).stdout
    assert "Ida" not in bench.run("access-log", B).stdout
    bench.wait(days=364, hours=12)
    office.purge(timedelta())
    assert seen(office) == [A]


def test_the_command_line_and_the_service_log_their_clerk(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    bench.answer(bench.order(people(2)), rejected=[B])
    bench.run("status", A, "--clerk", "Ida")
    bench.run("status", "--csv", "--clerk", "Ole")
    assert (seen(office), seen(office, "Ole")) == ([A], [A, B])
    with serving(office) as server, closing(Vendor(server.address, office.add_api_key("k"))) as v:
        v.get("events")
        assert v.get("cases", serial=B)["cases"]
        assert seen(office, "k") == []
        v.post("documents/search", {"term": B}, headers={"XPass-Clerk": "Pia"})
    (entry,) = office.access_log(clerk="k")
    assert (entry.clerk, entry.via, entry.serial) == ("Pia", "k", B)


def test_nothing_is_shown_that_cannot_be_logged(sqlite_bench, monkeypatch):
    bench, office = sqlite_bench, sqlite_bench.office
    bench.order(people(2))
    office.status(A)
    monkeypatch.setattr(engines, "WAIT_SECONDS", 0.1)
    with closing(engines.connect_sqlite(bench.folder / "ledger.sqlite")) as other:
        other.execute("BEGIN IMMEDIATE")
        assert office.status(A)
        assert refusal(office.status, B) == ["upkeep.busy", "access.not-logged"]


def test_a_backup_and_a_read_only_file_stay_as_they_are(sqlite_bench, tmp_path, monkeypatch):
    bench = sqlite_bench
    bench.order(people(1))
    bench.office.backup(tmp_path / "backup")
    with opened(tmp_path / "backup") as copy:
        assert copy.status()
        assert copy.access_log() == []
    monkeypatch.setattr(os, "access", lambda *_: False)  # The tests may run as root.
    assert bench.office.status()
    assert bench.office.access_log() == []


def test_a_waiting_application_is_found_by_its_serial_and_a_clerk_in_any_case(sqlite_bench):
    office = sqlite_bench.office
    office.tray.add(people(2))
    office.as_clerk("Ida Berg").tray.list()
    (entry,) = office.access_log(B, clerk="ida berg")
    assert (entry.clerk, entry.serial) == ("Ida Berg", B)


def test_plain_xml_of_a_colleagues_draft_is_logged(sqlite_bench, tmp_path):
    (draft,) = sqlite_bench.office.prepare(people(1), store=True).drafts
    sqlite_bench.office.as_clerk("Ida").send(draft.key, plain_xml=tmp_path)
    assert seen(sqlite_bench.office) == [A]


def test_a_kept_answer_is_logged_for_whoever_repeats_the_request(sqlite_bench):
    office = sqlite_bench.office
    (waiting,) = office.tray.add(people(1)).applications
    with serving(office) as server, closing(Vendor(server.address, office.add_api_key("a"))) as one:
        answers = [
            one.post(f"tray/{waiting.id}/hold", request="once", headers={"XPass-Clerk": clerk})
            for clerk in ("Ole", "Ida")
        ]
    assert answers[0] == answers[1]
    assert seen(office, "Ole") == seen(office) == [A]
