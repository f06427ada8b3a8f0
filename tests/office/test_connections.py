"""Pools, forks, stalled programs and cut connections."""

import os
import threading
from contextlib import closing

import psycopg
import pytest

import xpass
from tests.office.helpers import Bench, people, refusal
from tests.office.mishaps import Relay
from xpass._store import engines, ledger

pytestmark = pytest.mark.sql


@pytest.fixture
def postgres_bench(tmp_path, new_postgres_database):
    with closing(Bench(tmp_path / "office", new_postgres_database())) as made:
        yield made


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(engines, "QUIET_SECONDS", 0.05)
    monkeypatch.setattr(engines, "WAIT_SECONDS", 0.6)


def backends(url):
    with psycopg.connect(url) as connection:
        query = (
            "SELECT pid FROM pg_stat_activity "
            "WHERE datname = current_database() AND application_name LIKE 'xpass %'"
        )
        return {pid for (pid,) in connection.execute(query)}


def test_offices_on_one_database_share_a_pool(postgres_bench):
    offices = [postgres_bench.open() for _ in range(41)]
    for office in offices:
        office.status()
    before = backends(postgres_bench.database)
    assert len(before) == 1
    for office in offices:
        office.close()
        office.close()
    postgres_bench.office.status()
    assert backends(postgres_bench.database) == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows does not fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_an_office_works_in_the_children_of_a_fork_and_in_their_parent(bench):
    bench.order(people(1))
    before = bench.database and backends(bench.database)
    children = []
    for running in range(2, 6):
        if not (child := os.fork()):
            try:
                bench.order(people(1, first=running))
                bench.office.close()
                os._exit(0)
            finally:
                os._exit(1)
        children.append(child)
    assert [os.waitpid(child, 0)[1] for child in children] == [0] * 4
    assert bench.states() == ["sent"] * 5
    assert not bench.database or before <= backends(bench.database)


def waits(caplog):
    return [record.finding for record in caplog.records if record.name == "xpass.waiting"]


def test_a_writer_says_what_it_waits_for_and_gives_up_while_readers_go_on(bench, impatient, caplog):
    bench.order(people(1))
    with bench.open()._station.ledger.write():
        # On SQLite, showing a citizen would wait to write the access log.
        assert bench.json("status" if bench.database else "orders")["total"] == 1
        assert waits(caplog) == []
        assert refusal(bench.office.add_serials, "100", "199") == ["upkeep.busy"]
    (notice,) = waits(caplog)
    assert (f"xpass {os.getpid()}@" if bench.database else "another program") in notice.message()
    bench.office.add_serials("100", "199")


def test_a_writer_goes_on_as_soon_as_the_other_is_done(bench, monkeypatch, caplog):
    monkeypatch.setattr(engines, "QUIET_SECONDS", 0.05)
    waiting = threading.Thread(target=bench.office.add_serials, args=("100", "199"))
    with bench.open()._station.ledger.write():
        waiting.start()
        while waiting.is_alive() and not waits(caplog):
            waiting.join(0.01)
    waiting.join()
    assert (len(waits(caplog)), bench.office.serials_left()) == (1, 100)


def test_a_stalled_reader_of_sqlite_is_waited_for_in_the_same_way(sqlite_bench, impatient, caplog):
    with sqlite_bench.open()._station.ledger.read():
        assert refusal(sqlite_bench.office.add_serials, "100", "199") == ["upkeep.busy"]
        assert refusal(sqlite_bench.open().purge) == ["upkeep.busy"]
    assert (len(waits(caplog)), sqlite_bench.office.serials_left()) == (2, 0)


def test_postgres_ends_a_stalled_writer_so_that_the_others_can_work(postgres_bench, monkeypatch):
    def stall():
        with postgres_bench.open()._station.ledger.write() as tx:
            monkeypatch.undo()
            postgres_bench.office.add_serials("100", "199")
            ledger.numbers.add_block(tx, 200, 299)

    monkeypatch.setattr(engines, "IDLE_SECONDS", 0.3)
    assert refusal(stall) == ["ledger.failed"]
    assert postgres_bench.office.serials_left() == 100


@pytest.fixture
def relayed(tmp_path, new_postgres_database):
    with closing(Relay(new_postgres_database())) as relay:
        with closing(Bench(tmp_path / "office", relay.url)) as bench:
            yield relay, bench, bench.office.prepare(people(2)).drafts[0]
        assert relay.cuts == 1


def test_a_commit_whose_answer_is_lost_is_found_and_the_order_goes_out(relayed):
    relay, bench, draft = relayed
    relay.cut_next_booking(arrives=True)
    assert bench.office.send(draft).report.ok
    assert (bench.states(), len(bench.outbox())) == (["sent"] * 2, 1)


def test_a_commit_that_never_arrived_has_booked_nothing(relayed):
    relay, bench, draft = relayed
    relay.cut_next_booking(arrives=False)
    assert refusal(bench.office.send, draft) == ["ledger.failed"]
    assert bench.office.flush().ok
    assert (bench.states(), bench.outbox()) == ([], [])


def test_while_the_database_stays_away_it_says_that_it_does_not_know(relayed, monkeypatch):
    relay, bench, draft = relayed
    monkeypatch.setattr(ledger, "_PAUSES_AFTER_A_CUT", (0, 0))
    relay.cut_next_booking(arrives=True, stay_down=True)
    with pytest.raises(xpass.LedgerError, match="not known whether"):
        bench.office.send(draft)
    relay.disarm()
    assert bench.office.order(people(2)).orders == ()
    assert (bench.states(), len(bench.outbox())) == (["sent"] * 2, 1)
