import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import xpass
from tests.office.helpers import Bench, certs, own_copy, people, refusal, replacement, serial
from xpass._office.served import through
from xpass.records import ReplyType
from xpass.results import EventPage

pytestmark = pytest.mark.sql

A, B, C = serial(1), serial(2), serial(3)
FORMAT_1 = Path(__file__).parents[1] / "project/offices/format-1"


class Register:
    """A vendor's program that knows nothing but the feed."""

    def __init__(self, office, limit=2):
        self.office, self.limit, self.cursor, self.seen, self.states = office, limit, None, [], {}

    def follow(self):
        while True:
            page = self.office.events(self.cursor, limit=self.limit)
            assert len(page.events) <= self.limit
            self.cursor = page.cursor
            self.seen += [
                (event.id, event.serial, event.event, event.state) for event in page.events
            ]
            self.states |= {event.serial: event.state for event in page.events}
            if not page.more:
                return self.states

    def agrees(self):
        return self.follow() == {d.serial: d.state for d in self.office.status()}


def test_a_register_agrees_with_status_after_every_step_and_sees_what_a_late_reader_sees(bench):
    office, register = bench.office, Register(bench.office)
    assert register.follow() == {}
    persons = people(3)
    order = bench.order(persons)
    steps = (
        lambda: bench.answer(order, ReplyType.DELIVERY, deferred=[B]),
        lambda: bench.answer(order),  # a confirmation that comes after the delivery notice
        lambda: office.cancel(B),
        lambda: office.undo(B),
        lambda: office.goods_in(A),
        lambda: office.hand_over(A),
        lambda: office.undo(A),
        lambda: office.reopen_reply(office.history(C)[2].reply),
        lambda: office.complain([replacement(persons[0], serial(9))]),
    )
    for step in steps:
        step()
        assert register.agrees()
    late = Register(office, limit=1000)
    late.follow()
    assert late.seen == register.seen
    assert [(event, state) for _, name, event, state in late.seen if name == B] == [
        ("queued", "queued"),
        ("sent", "sent"),
        ("deferred", "deferred"),
        ("confirmed", "deferred"),
        ("cancelled", "cancelled"),
        ("undone", "deferred"),
        ("undone", "confirmed"),
    ]
    assert office.events(register.cursor) == EventPage(cursor=register.cursor, more=False)


def test_the_feed_has_no_gap_and_no_repeat_while_several_clerks_book(bench):
    serials = bench.delivered(people(3)).serials
    bench.office.goods_in(*serials)
    register = Register(bench.open(), limit=3)

    def work(office, name):
        for _ in range(5):
            office.hand_over(name)
            office.undo(name)

    with ThreadPoolExecutor() as pool:
        clerks = [pool.submit(work, bench.open(), name) for name in serials]
        while not all(clerk.done() for clerk in clerks):
            register.follow()
    assert [clerk.result() for clerk in clerks] == [None] * 3
    assert register.agrees()
    booked = sorted(event.id for name in serials for event in bench.office.history(name))
    assert [seen[0] for seen in register.seen] == booked
    assert len(booked) == 3 * (4 + 10)


def test_each_authority_has_a_feed_and_cursors_of_its_own(bench, tmp_path):
    with closing(Bench(tmp_path / "other", bench.database, authority="0730")) as other:
        at_start = other.office.events().cursor
        other.order(people(1, authority="0730"))
        bench.order(people(1))
        assert {event.serial for event in bench.office.events().events} == {A}
        for cursor in (at_start, other.office.events().cursor):
            assert refusal(bench.office.events, cursor) == ["events.foreign-cursor"]


def test_a_cursor_from_before_a_restore_is_refused(sqlite_bench, tmp_path):
    sqlite_bench.order(people(1))
    cursor = sqlite_bench.office.events().cursor
    sqlite_bench.office.backup(tmp_path / "backup")
    xpass.Office.restore(tmp_path / "backup", tmp_path / "restored")
    with xpass.Office(tmp_path / "restored") as restored:
        assert refusal(restored.events, cursor) == ["events.foreign-cursor"]
        assert Register(restored).agrees()


def test_a_cursor_is_refused_by_an_old_copy_that_has_used_its_place_again(sqlite_bench, tmp_path):
    sqlite_bench.order(people(2))
    own_copy(sqlite_bench.folder, tmp_path / "copy")
    sqlite_bench.office.cancel(A)
    cursor = sqlite_bench.office.events().cursor
    with xpass.Office(tmp_path / "copy") as copy:
        assert refusal(copy.events, cursor) == ["events.foreign-cursor"]
        copy.cancel(B)
        assert refusal(copy.events, cursor) == ["events.foreign-cursor"]


def test_a_cursor_stays_valid_through_a_move(sqlite_bench, new_postgres_database):
    sqlite_bench.order(people(2))
    cursor = sqlite_bench.office.events(limit=3).cursor
    sqlite_bench.json("move", new_postgres_database())
    moved = sqlite_bench.open()
    moved.cancel(A)
    later = [(event.serial, event.event) for event in moved.events(cursor).events]
    assert later == [(B, "sent"), (A, "cancelled")]


@pytest.mark.parametrize("cursor", ["0", "7", "abc", "-1-00", "1" * 5000, "٣-" + "0" * 20, "\0"])
def test_what_is_no_cursor_is_refused(sqlite_bench, cursor):
    assert refusal(sqlite_bench.office.events, cursor) == ["events.bad-cursor"]


def test_changed_at_moves_forward_with_an_undo_and_stays_when_a_clock_goes_back(bench):
    def changed():
        return bench.office.status(A)[0].changed_at

    order = bench.delivered(people(1))
    bench.wait(days=1)
    bench.office.goods_in(A)
    bench.wait(days=1)
    bench.office.undo(A)
    undone_at = bench.now
    assert changed() == undone_at
    bench.wait(days=1)
    bench.answer(order)  # it changes no state
    assert changed() == undone_at
    bench.wait(days=-2)
    bench.office.goods_in(A)
    assert (bench.states(), changed()) == (["received"], undone_at)


def test_the_command_gives_pages_with_references_and_the_api_key(sqlite_bench):
    sqlite_bench.order(people(1, reference="R-1"))
    through(sqlite_bench.office, "register").as_clerk("Kim").cancel(A, reason="Umzug")
    first = sqlite_bench.json("events", "--limit", 2)
    assert ([e["via"] for e in first["events"]], first["more"]) == ([None, None], True)
    rest = sqlite_bench.json("events", "--after", first["cursor"])
    keys = ("serial", "reference", "event", "state", "clerk", "via", "reason")
    assert [[event[key] for key in keys] for event in rest["events"]] == [
        [A, "R-1", "cancelled", "cancelled", "Kim", "register", "Umzug"]
    ]
    assert f"--after {rest['cursor']}" in sqlite_bench.run("events").stdout
    refused = sqlite_bench.json("events", "--after", "x", exits=1)
    assert (refused["events"], "cursor" in refused) == ([], False)
    assert refusal(sqlite_bench.office.events, limit=0) == ["lists.bad-number"]


def test_an_office_of_format_1_has_its_old_documents_in_feed_figures_and_search(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "office")
    shutil.copytree(certs(), folder / "certs")
    with xpass.Office(folder) as office:
        assert Register(office, limit=7).agrees()
        ordered = [d for d in office.status() if d.order]
        days = [e.at.astimezone(office.settings.timezone).date() for e in office.events().events]
        figures = office.report(min(days), max(days))
        assert sum(month.ordered for month in figures.months) == len(ordered)
        assert sum(month.credited for month in figures.months) == len(
            office.status(states="credited")
        )
        assert sum(note.shipped for note in figures.deliveries) > 0
        for document in (d for d in ordered if d.name):
            assert document in office.status(f"{document.name} 01.02.1970")
        assert refusal(office.signing, ordered[0].order_key) == ["signing.no-record"]
