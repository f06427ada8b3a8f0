"""What a PostgreSQL server may be like: its encoding, TLS, roles, commits, and a pooler."""

import re
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

import xpass
from tests.office import postgres
from tests.office.helpers import Bench, people, refusal, run_json, slim
from xpass._store import engines

pytestmark = pytest.mark.sql

MAKE_ROLES, NARROW_RIGHTS = (
    (Path(__file__).parents[2] / f"examples/server/{name}.sql").read_text("utf-8")
    for name in ("roles", "narrow-rights")
)


@pytest.fixture
def url(new_postgres_database):
    return new_postgres_database()


def sql(url, statement):
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def refused(*arguments):
    return [found["code"] for found in run_json(*arguments, exits=1)["findings"]]


# Encoding


@pytest.mark.parametrize("encoding", ["LATIN1", "WIN1252", "SQL_ASCII"])
def test_a_database_that_is_not_utf8_is_refused(
    sqlite_bench, new_postgres_database, tmp_path, encoding
):
    url = new_postgres_database(f"TEMPLATE template0 ENCODING '{encoding}'")
    here = ("--office", sqlite_bench.folder)
    assert refused("init", tmp_path / "new", "--bkz", "0729", "--database", url) == [
        "ledger.not-utf8"
    ]
    assert refused(*here, "move", url) == ["ledger.not-utf8"]
    sqlite_bench.configure('authority = "0729"', f'authority = "0729"\ndatabase = "{url}"')
    assert refused(*here, "doctor") == ["ledger.not-utf8"]
    with pytest.raises(xpass.LedgerError, match=encoding):
        sqlite_bench.open()


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("PGCLIENTENCODING", "LATIN1"),
        ("PGCLIENTENCODING", "SQL_ASCII"),
        ("PGOPTIONS", "-c client_encoding=WIN1252"),
    ],
)
def test_the_environment_cannot_change_the_encoding(url, tmp_path, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with closing(Bench(tmp_path, url)) as bench:
        bench.order(people(1, family_name="Yıldız"))
        assert bench.office.status()[0].name.startswith("Yıldız")


# TLS


@pytest.fixture(scope="module")
def own_address():
    """An address of this machine that is not loopback, and so stands for another host."""
    with suppress(OSError):
        listed = subprocess.run(["hostname", "-I"], capture_output=True, text=True, check=False)
        for address in re.findall(r"\d+\.\d+\.\d+\.\d+", listed.stdout):
            socket.create_server((address, 0)).close()
            return address
    return pytest.skip("this machine tells no address but loopback")


@pytest.fixture(scope="module")
def servers(own_address, tmp_path_factory):
    """The URL of a ledger on a server with TLS, and of one on a server without."""
    with (
        postgres.server(also_at=own_address, tls=True) as with_tls,
        postgres.server(also_at=own_address) as without,
    ):
        urls = {True: with_tls(), False: without()}
        for url in urls.values():
            xpass.Office.create(tmp_path_factory.mktemp("first"), "0729", database=url).close()
        yield urls


@pytest.fixture
def connect(servers, own_address, tmp_path, monkeypatch):
    """Open an office, and say how the server sees it come in. There is a ``service`` file."""

    def connect(address, *, tls, service="", **variables):
        url = servers[tls]
        ((folder,),) = sql(url, "SHOW unix_socket_directories")
        place = urlsplit(url)
        values = {"far": own_address, "port": place.port, "socket": folder}
        (tmp_path / "services").write_text(f"[office]\n{service}\n".format(**values))
        usual = {"PGPORT": "{port}", "PGUSER": "xpass", "PGDATABASE": place.path[1:]}
        usual |= {"PGSERVICEFILE": str(tmp_path / "services"), "HOME": str(tmp_path)}
        database = f"postgresql://{address.format(**values)}"
        with monkeypatch.context() as patch:
            for name, value in (usual | variables | {"PGAPPNAME": tmp_path.name}).items():
                patch.setenv(name, value.format(**values))
            office = xpass.Office.create(tmp_path / "office", "0729", database=database)
        seen = "SELECT ssl, host(client_addr) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)"
        with office:
            ssl, client = sql(url, f"{seen} WHERE application_name = '{tmp_path.name}'")[0]
        return "TLS" if ssl else "clear", "far" if client == own_address else "here"

    return connect


@pytest.mark.parametrize("tls", [True, False])
@pytest.mark.parametrize(
    ("address", "around"),
    [
        ("{far}/", {}),
        ("/?host={far}", {}),
        ("localhost/?hostaddr={far}", {}),
        ("/?host={socket}/none,{far}&port={port},{port}", {}),
        ("/", {"PGHOST": "{far}"}),
        ("localhost/", {"PGHOSTADDR": "{far}"}),
        ("{far}/", {"PGSSLMODE": "disable"}),
        ("/?service=office", {"service": "host={far}\nsslmode=prefer", "PGHOST": "localhost"}),
        ("/", {"service": "host={far}", "PGSERVICE": "office"}),
    ],
)
def test_another_host_is_reached_with_tls_or_not_at_all(connect, address, around, tls):
    if tls:
        assert connect(address, tls=True, **around) == ("TLS", "far")
    else:
        with pytest.raises(xpass.LedgerError, match=r"Turn on ssl.*ledger\.no-tls"):
            connect(address, tls=False, **around)


@pytest.mark.parametrize(
    ("address", "around"),
    [
        ("localhost/", {}),
        ("/?host={socket}", {}),
        ("/?host={socket}/none,127.0.0.1&port={port},{port}", {}),
        ("db.example/?hostaddr=127.0.0.1", {}),
        ("/?service=office", {"service": "host=127.0.0.1", "PGHOST": "{far}"}),
    ],
)
def test_this_machine_needs_no_tls(connect, address, around):
    assert connect(address, tls=False, **around) == ("clear", "here")


def test_the_url_can_allow_clear_text(connect):
    assert connect("{far}/?sslmode=disable", tls=False) == ("clear", "far")


@pytest.mark.parametrize("where", ["environment", "service file"])
@pytest.mark.parametrize("host", ["db.example", "other.example"])
def test_a_stricter_mode_is_not_weakened(connect, servers, tmp_path, where, host):
    ((data,),) = sql(servers[True], "SHOW data_directory")
    around = {"PGSSLROOTCERT": shutil.copy(f"{data}/server.crt", tmp_path)}
    around |= {"PGSSLMODE": "verify-full"} if where == "environment" else {}
    around |= {"service": "sslmode=verify-full"} if where == "service file" else {}
    address = f"{host}/?hostaddr={{far}}&service=office"
    if host == "db.example":
        assert connect(address, tls=True, **around) == ("TLS", "far")
    else:
        with pytest.raises(xpass.LedgerError, match=r"does not match host name.*ledger\.no-tls"):
            connect(address, tls=True, **around)


@pytest.mark.parametrize("address", ["nobody@{far}/", "{far}/?service=none", "{far}/?colour=red"])
def test_other_faults_are_not_blamed_on_tls(connect, address):
    assert refusal(connect, address, tls=True) == ["ledger.failed"]


# Commits


@pytest.mark.parametrize(("given", "used"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_no_booking_is_committed_without_waiting_for_the_disk(url, tmp_path, given, used):
    sql(url, f"ALTER DATABASE {urlsplit(url).path[1:]} SET synchronous_commit = {given}")
    with closing(Bench(tmp_path, url)) as bench:
        sql(
            url,
            """
            CREATE TABLE levels (level text);
            CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                INSERT INTO levels VALUES (current_setting('synchronous_commit')); RETURN NULL;
            END $$;
            CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON commits INITIALLY DEFERRED
                FOR EACH ROW EXECUTE FUNCTION note()
            """,
        )
        bench.delivered(slim(1))
    assert sql(url, "SELECT DISTINCT level FROM levels") == [(used,)]


# PgBouncer


def test_jobs_run_side_by_side_behind_pgbouncer(url, tmp_path):
    with postgres.pgbouncer(url, 3) as pooled, closing(Bench(tmp_path, pooled)) as bench:

        def job(running):
            (serial,) = bench.delivered(slim(1, first=running)).serials
            bench.office.goods_in(serial)
            return bench.states(serial)

        with ThreadPoolExecutor(6) as threads:
            assert list(threads.map(job, range(1, 13))) == [["received"]] * 12
        assert len(bench.outbox()) == 12


def test_one_pooled_connection_is_enough_and_is_left_as_it_was(url, sqlite_bench, tmp_path):
    bench = sqlite_bench
    state = """
        SELECT name, setting FROM pg_settings WHERE name !~ '^application_name|^plpgsql'
        UNION SELECT name, statement FROM pg_prepared_statements
        UNION SELECT name, statement FROM pg_cursors
        UNION SELECT locktype, mode FROM pg_locks
            WHERE locktype = 'advisory' AND pid = pg_backend_pid()
    """
    sql(url, f"ALTER DATABASE {urlsplit(url).path[1:]} SET synchronous_commit = off")
    bench.delivered(people(2))
    with postgres.pgbouncer(url, 1) as pooled:
        before = set(sql(pooled, state))
        bench.run("move", pooled)
        bench.office = bench.open()
        bench.office.tray.add(people(1, first=3))
        bench.office.send(bench.office.prepare(store=True).drafts[0])
        bench.office.export_storage_key(tmp_path / "saved.key")
        bench.office.backup(tmp_path / "backup")
        bench.office.export_audit(tmp_path / "audit")
        assert bench.office.attention().cases == ()
        assert set(sql(pooled, state)) == before
    with xpass.Office(tmp_path / "backup") as backup:
        assert len(backup.status()) == 3


def test_a_reader_behind_pgbouncer_gives_up_on_a_locked_table(url, tmp_path, monkeypatch):
    with postgres.pgbouncer(url, 2) as pooled, closing(Bench(tmp_path, pooled)) as bench:
        monkeypatch.setattr(engines, "WAIT_SECONDS", 0.2)
        with psycopg.connect(url) as administrator:
            administrator.execute("LOCK TABLE documents")
            assert refusal(bench.office.status) == ["upkeep.busy"]


# Roles


@pytest.fixture(scope="module")
def roles(new_postgres_database):
    """The URLs of the two roles, in a database that is made as the docs say."""
    url = new_postgres_database()
    command = [postgres.programs() / "psql", "-qX", "-v", "ON_ERROR_STOP=1", url]
    subprocess.run(command, input=MAKE_ROLES.encode(), check=True)
    place = f"127.0.0.1:{urlsplit(url).port}/passports"
    return f"postgresql://xpass_owner@{place}", f"postgresql://xpass_work@{place}"


def test_the_documented_rights_are_enough_to_move_in_and_work(roles, sqlite_bench, tmp_path):
    (owner, work), bench = roles, sqlite_bench
    first = bench.delivered(people(3))
    assert refusal(bench.office.move, work) == ["ledger.no-right"]
    xpass.Office.create(tmp_path / "spare", "0729", database=owner).close()
    sql(owner, NARROW_RIGHTS)
    sql(owner, "REVOKE USAGE ON SEQUENCE history_id_seq FROM xpass_work")
    with pytest.raises(xpass.LedgerError, match=r"history_id_seq.*ledger\.no-right"):
        bench.office.move(work)
    sql(owner, "GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO xpass_work")
    cursor = bench.office.events().cursor
    bench.office.move(work)
    bench.office.goods_in(*first.serials)
    assert [one.event for one in bench.office.events(cursor).events] == ["received"] * 3
    bench.office.hand_over(*first.serials)
    bench.delivered(people(1, first=4))
    bench.wait(days=100)
    assert bench.office.purge() == 3
    bench.office.backup(tmp_path / "backup")
    bench.run("restore", bench.folder, bench.folder, "--last-order", first.number)
    with closing(Bench(tmp_path / "other", work, "0730")) as other:
        other.order(people(1, authority="0730"))
    for change in ("ALTER TABLE history DISABLE TRIGGER USER", "UPDATE signings SET via = ''"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            sql(work, change)
