"""Moving an office from SQLite into PostgreSQL."""

import shutil
from contextlib import closing
from datetime import UTC, datetime
from unittest import mock

import pytest
import sqlalchemy as sa

import xpass
from tests.office.helpers import (
    Bench,
    after_restore,
    codes,
    held_replies,
    people,
    refusal,
    run_json,
    serial,
)
from tests.office.mishaps import connected
from xpass import _files
from xpass._office.upkeep import copying
from xpass._store import engines, schema


@pytest.fixture
def url(new_postgres_database):
    return new_postgres_database()


def work(bench):
    """Leave documents in several states, a reply that is held, an undo and a tray."""
    own = {"authority": bench.authority}
    first = bench.order(people(3, **own))
    bench.answer(first, rejected=first.serials[:1])
    bench.answer(first, document_count=9)
    delivered = bench.delivered(people(2, first=4, **own))
    bench.office.goods_in(delivered.serials[0])
    bench.hand_over(*delivered.serials)
    bench.office.undo(delivered.serials[0])
    bench.office.tray.add(people(1, first=9, **own))


def everything(office):
    documents = office.status()
    attention = office.attention()
    return {
        "documents": documents,
        "history": [office.history(document.serial) for document in documents],
        "events": office.events(),
        "orders": office.orders(finished=True),
        "cases": [(case.id, case.kind, case.serials, case.since) for case in attention.cases],
        "replies": [(held.id, office.signed_reply(held.id)) for held in held_replies(office)],
        "tray": [(each.id, each.serial, each.ready) for each in office.tray.list().applications],
    }


def test_an_office_moves_whole_beside_an_authority_that_uses_the_same_ids(tmp_path, url):
    with (
        closing(Bench(tmp_path / "ours")) as ours,
        closing(Bench(tmp_path / "theirs", url, authority="0730")) as theirs,
    ):
        theirs.answer(theirs.order(people(1, first=20, authority="0730")))
        work(theirs)
        for extra in range(20, 26):
            ours.delivered(people(1, first=extra))
        work(ours)
        before, stale = (everything(ours.office), everything(theirs.office)), ours.open()
        assert codes(ours.office.move(url)) == ["upkeep.move-done"]
        assert (everything(ours.office), everything(theirs.office)) == before
        assert everything(ours.open()) == before[0]
        assert ours.office.order(people(2, first=4)).orders == ()
        assert refusal(stale.order, people(1, first=30)) == ["upkeep.moved"]

        order = ours.delivered(people(1, first=30))
        later = ours.office.events(before[0]["events"].cursor).events
        assert [(event.serial, event.state) for event in later][-1] == (serial(30), "shipped")
        assert order.number[4:7] == "009"
        assert codes(ours.office.move(url)) == ["upkeep.moved-before"]
        assert refusal(ours.office.move, f"{url}x") == ["upkeep.in-postgres"]
        assert codes(ours.office.doctor()) == ["upkeep.key-not-saved"]


def _fill_every_table(location, authority):
    """Put a row with a value in each column into each table, whatever tables there are."""
    values = {str: "ä", int: 7, bool: True, bytes: b"\0\xff", float: 0.5}
    values[datetime] = datetime(2026, 1, 2, 3, 4, 5, 6, UTC)
    with connected(location) as connection:
        for table in schema.metadata.sorted_tables:
            if table not in (schema.authorities, schema.commits):
                kinds = {c.name: getattr(c.type, "impl", c.type).python_type for c in table.c}
                row = {name: values[kind] for name, kind in kinds.items()}
                connection.execute(table.insert(), row | {"authority": authority})


def _rows(location):
    """Read each table that the database itself lists."""
    with connected(location) as connection:
        found = sa.MetaData()
        found.reflect(connection)
        marked = (
            "alembic_version",
            "authorities",
            "commits",
            "messages",
        )  # A backup changes these.
        return {
            name: connection.execute(table.select().filter_by(authority="0729")).mappings().all()
            for name, table in found.tables.items()
            if name not in marked
        }


def test_every_table_is_carried_along_by_a_move_and_by_a_backup(sqlite_bench, tmp_path, url):
    xpass.Office.create(tmp_path / "theirs", "0730", database=url).close()
    _fill_every_table(url, "0730")
    _fill_every_table(sqlite_bench.folder / "ledger.sqlite", "0729")
    before = _rows(sqlite_bench.folder / "ledger.sqlite")
    assert all(before.values())
    sqlite_bench.office.move(url)
    sqlite_bench.office.backup(tmp_path / "backup")
    assert _rows(url) == _rows(tmp_path / "backup/ledger.sqlite") == before


class Killed(BaseException):
    pass


@pytest.mark.parametrize("step", ["copying", "old committed", "both committed"])
@pytest.mark.slow
def test_a_move_that_was_killed_is_finished_by_running_it_again(
    sqlite_bench, url, monkeypatch, step
):
    def kill(*_):
        raise Killed

    def commit(connection):
        query = "SELECT count(*) FROM documents"
        if connection.dialect.name != "sqlite" and connection.scalar(sa.text(query)):
            kill()
        real_commit(connection)

    bench, real_commit = sqlite_bench, engines.commit
    bench.delivered(people(2))
    before = everything(bench.office)
    owner, name, fault = {
        "copying": (copying, "_count_on_after_copied_ids", kill),
        "old committed": (engines, "commit", commit),
        "both committed": (_files, "replace_file", kill),
    }[step]
    with monkeypatch.context() as patch, pytest.raises(Killed):  # noqa: PT012
        patch.setattr(owner, name, fault)
        bench.office.move(url)
    assert everything(bench.open()) == before
    if step == "copying":
        bench.open().add_serials("1000", "1999")
    else:
        assert refusal(bench.open().add_serials, "100", "199") == ["upkeep.moved"]
        assert refusal(bench.open().move, f"{url}x") == ["upkeep.moved"]
    bench.json("move", url)
    assert bench.open().settings.database == url
    assert everything(bench.open()) == before
    assert bench.open().order(people(1, first=3)).report.ok


def test_a_copy_that_differs_changes_nothing(sqlite_bench, tmp_path, url):
    xpass.Office.create(tmp_path / "theirs", "0730", database=url).close()
    with connected(url) as connection:
        connection.exec_driver_sql(
            "CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql "
            "AS $$ BEGIN NEW.name = upper(NEW.name); RETURN NEW; END $$; "
            "CREATE TRIGGER shout BEFORE INSERT ON documents FOR EACH ROW EXECUTE FUNCTION shout()"
        )
    sqlite_bench.order(people(1, family_name="Klein"))
    assert refusal(sqlite_bench.office.move, url) == ["upkeep.copy-differs"]
    assert sqlite_bench.open().settings.database is None
    assert sqlite_bench.order(people(1, first=2)).number[4:7] == "002"
    assert not any(_rows(url).values())


def test_a_ledger_is_not_moved_onto_one_that_is_in_use(sqlite_bench, tmp_path, url):
    sqlite_bench.order(people(1))
    with closing(Bench(tmp_path / "other", url)) as other:
        other.order(people(1, first=2))
    assert refusal(sqlite_bench.office.move, url) == ["upkeep.database-in-use"]
    assert refusal(sqlite_bench.office.move, "mysql://host/db") == ["ledger.bad-url"]
    assert sqlite_bench.order(people(1, first=3)).number[4:7] == "002"


@pytest.mark.parametrize("tables", [False, True])
def test_settings_that_name_an_empty_database_are_refused_until_the_move(
    sqlite_bench, tmp_path, url, tables
):
    bench, settings = sqlite_bench, sqlite_bench.folder / "xpass.toml"
    bench.order(people(1))
    shutil.rmtree(bench.folder / "bookmark")
    if tables:
        xpass.Office.create(tmp_path / "other", "0729", database=url).close()
    text = settings.read_text("utf-8")
    settings.unlink()
    assert refusal(xpass.Office.create, bench.folder, "0729", database=url) == ["upkeep.not-moved"]
    settings.write_text(f'database = "{url}"\n{text}', "utf-8")
    assert "xpass move" in bench.json("status", exits=1)["findings"][0]["message"]
    run_json("move", url, "--office", bench.folder)
    assert bench.open().order(people(1)).orders == ()


def test_a_message_that_is_queued_at_the_move_goes_out_once(sqlite_bench, url):
    bench = sqlite_bench
    (bench.folder / "outbox").rmdir()
    (bench.folder / "outbox").touch()
    assert bench.order(people(1)).queued
    bench.office.move(url)
    (bench.folder / "outbox").unlink()
    assert bench.office.flush().ok
    assert (bench.states(), len(bench.outbox())) == (["sent"], 1)


def test_the_move_changes_one_line_of_settings_that_notepad_saved(sqlite_bench, url):
    settings = sqlite_bench.folder / "xpass.toml"
    lines = ["# Bürgeramt", *settings.read_text("utf-8").splitlines()]
    settings.write_bytes("\r\n".join(lines).encode("utf-16"))
    sqlite_bench.office.move(url)
    after = settings.read_bytes().decode().split("\r\n")
    after.remove(f'database = "{url}"')
    assert [line for line in after if line] == [line for line in lines if line]


def test_a_move_that_stopped_half_way_can_be_given_up(sqlite_bench, url):
    sqlite_bench.order(people(1))
    with mock.patch.object(_files, "replace_file", side_effect=Killed), pytest.raises(Killed):
        sqlite_bench.office.move(url)
    xpass.Office.restore(sqlite_bench.folder, sqlite_bench.folder)
    assert after_restore(sqlite_bench.office, people(1, first=2)).number[4:7] == "102"


def test_a_workstation_that_only_looked_at_the_new_database_goes_on(sqlite_bench, tmp_path, url):
    sqlite_bench.order(people(1))
    with closing(Bench(tmp_path / "early", url)) as early:
        early.office.doctor()
        early.json("attention")
        sqlite_bench.office.move(url)
        assert early.order(people(1, first=2)).number[4:7] == "002"
