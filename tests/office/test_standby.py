"""A real streaming replica takes over, and a database is copied."""

import subprocess
import time
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest

import xpass
from tests.office import postgres
from tests.office.helpers import Bench, codes, drawn, people, refusal, with_yes

pytestmark = pytest.mark.sql

OTHER_SERVER = ["upkeep.other-server"]


@contextmanager
def standby_of(url):
    """Yield a database's URL on a streaming replica of its server."""
    primary, port = str(urlsplit(url).port), str(postgres.free_port())
    with postgres.own_folder() as (folder, user):

        def run(program, *arguments):
            command = [postgres.programs() / program, "-D", folder / "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("pg_basebackup", "-d", url, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
        run("pg_ctl", "-o", f"-h 127.0.0.1 -p {port} -k ''", "-l", folder / "log", "-w", "start")
        try:
            yield url.replace(primary, port)
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


class Pair:
    """A primary with a standby, and two workstations."""

    def __init__(self, folder, stack):
        self.primary = stack.enter_context(postgres.server())()
        self.first, self.second = (
            stack.enter_context(closing(Bench(folder / name, self.primary))) for name in "ab"
        )
        self.first.office.add_serials("100", "199")
        self.standby = stack.enter_context(standby_of(self.primary))
        assert drawn(self.first.office, 1) == [100]
        ((written,),) = sql(self.primary, "SELECT pg_current_wal_lsn()::text")
        until(self.standby, f"SELECT pg_last_wal_replay_lsn() >= '{written}'")

    def cut_the_stream(self):
        sql(self.standby, "ALTER SYSTEM SET primary_conninfo = ''", "SELECT pg_reload_conf()")
        until(self.standby, "SELECT count(*) = 0 FROM pg_stat_wal_receiver")

    def promote(self):
        assert sql(self.standby, "SELECT pg_promote()") == [(True,)]

    def at_the_standby(self, bench):
        bench.configure(self.primary, self.standby)
        return bench.open()


def sql(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def until(url, query):
    for _ in range(600):
        if sql(url, query) == [(True,)]:
            return
        time.sleep(0.05)
    pytest.fail(query)


@pytest.fixture
def pair(tmp_path):
    with ExitStack() as stack:
        yield Pair(tmp_path, stack)


@pytest.mark.slow
def test_a_standby_that_lacks_the_last_order_signs_nothing_until_it_is_restored(pair):
    pair.cut_the_stream()
    assert drawn(pair.first.office, 2) == [101]
    office = pair.at_the_standby(pair.second)
    assert len(office.status()) == 1
    pair.promote()
    assert refusal(drawn, office, 3) == OTHER_SERVER
    assert refusal(office.order, people(1, first=101)) == OTHER_SERVER
    assert codes(office.doctor().errors) == OTHER_SERVER
    assert "restored" in [case.kind for case in office.attention().cases]
    assert pair.second.outbox() == []

    assert codes(pair.at_the_standby(pair.first).doctor().errors) == ["upkeep.went-back"]
    assert refusal(office.resume) == ["upkeep.went-back"]
    xpass.Office.restore(pair.second.folder, pair.second.folder)
    assert refusal(office.add_serials, "101", "199") == ["ledger.block-overlap"]
    office.add_serials("102", "199")
    assert drawn(office, 3) == [102]
    assert len({path.name[:8] for path in (*pair.first.outbox(), *pair.second.outbox())}) == 3


@pytest.mark.slow
def test_a_standby_that_lacks_nothing_goes_on_after_a_yes_and_the_old_primary_does_not(pair):
    pair.promote()
    office = pair.at_the_standby(pair.second)
    assert refusal(drawn, office, 2) == OTHER_SERVER
    with_yes("upkeep.lacks-nothing", office.resume)
    assert drawn(office, 2) + drawn(pair.at_the_standby(pair.first), 3) == [101, 102]
    assert refusal(drawn, pair.second.office, 4) == ["upkeep.went-back"]


def test_a_copy_of_a_database_takes_no_booking(tmp_path, new_postgres_database):
    url = new_postgres_database()
    with closing(Bench(tmp_path / "office", url)) as bench:
        bench.order(people(1))
        bench.close()
        name = urlsplit(url).path[1:]
        sql(url.replace(name, "postgres"), f"CREATE DATABASE {name}_copy TEMPLATE {name}")
        bench.configure(name, f"{name}_copy")
        assert refusal(bench.open().order, people(1, first=2)) == OTHER_SERVER


def test_ordinary_care_of_a_database_stops_nothing(tmp_path, new_postgres_database):
    url = new_postgres_database()
    with closing(Bench(tmp_path / "office", url)) as bench:
        bench.order(people(1))
        sql(url, "VACUUM FULL authorities", "CHECKPOINT", "SELECT pg_switch_wal()")
        assert bench.order(people(1, first=2)).serials
