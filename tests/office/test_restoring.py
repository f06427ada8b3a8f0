"""Backups, and ledgers that went back in time."""

import os
import shutil
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

import xpass
from tests.office.helpers import (
    Bench,
    Mailbag,
    after_restore,
    certs,
    codes,
    drawn,
    opened,
    people,
    refusal,
    run_json,
    serial,
    sign,
    unnumbered,
    with_yes,
)
from tests.office.mishaps import connected, dump, empty, put_back
from xpass._store import upgrade
from xpass.records import ReplyType

pytestmark = pytest.mark.sql

FORMAT_1 = Path(__file__).parents[1] / "project/offices/format-1"
WENT_BACK = ["upkeep.went-back"]
STEPS = [
    "upkeep.no-twin-reached",
    "office.restored",
    "upkeep.serials-held-back",
    "upkeep.close-the-case",
]


def test_a_ledger_put_back_with_its_own_tools_books_nothing_until_it_is_restored(bench):
    bench.office.add_serials("100", "199")
    drawn(bench.office, 1)
    saved = dump(bench.folder, bench.database)
    assert drawn(bench.office, 2, 3) == [101, 102]
    put_back(bench.folder, bench.database, saved)
    for office in (bench.office, bench.open()):
        assert refusal(office.order, unnumbered(4)) == WENT_BACK
        assert refusal(office.order, people(1, first=4)) == WENT_BACK
        assert codes(office.doctor().errors) == WENT_BACK
        assert len(office.status()) == 1
    (case,) = (one for one in bench.office.attention().cases if one.kind == "restored")
    assert "xpass restore" in bench.run("attention", "--strict", exits=1).output
    assert refusal(bench.office.close_case, case.id, "Seen.") == WENT_BACK
    answer = run_json("restore", bench.folder, bench.folder, "--last-serial", "00102")
    assert case.id not in [one.id for one in bench.office.attention().cases]
    assert [found["code"] for found in answer["findings"]] == STEPS
    assert refusal(drawn, bench.office, 4) == ["ledger.no-serials"]
    bench.office.add_serials("103", "199")
    assert drawn(bench.office, 4) == [103]
    assert len({path.stem[:8] for path in bench.outbox()}) == 4
    assert refusal(xpass.Office.restore, bench.folder, bench.folder) == ["ledger.no-backup"]


def test_a_message_that_was_queued_in_the_dump_is_not_sent_again(bench):
    bag = Mailbag()
    office = bench.open(transport=bag)
    bag.failing = lambda _: True
    office.order(people(1))
    saved = dump(bench.folder, bench.database)
    bag.failing = lambda _: False
    assert office.flush().ok
    put_back(bench.folder, bench.database, saved)
    bag.offered.clear()
    office.flush()
    xpass.Office.restore(bench.folder, bench.folder)
    office.flush()
    assert bag.offered == []


@pytest.fixture
def two(tmp_path, new_postgres_database):
    """Two workstations of one office, of which the second has worked since a dump was put back."""
    url = new_postgres_database()
    with (
        closing(Bench(tmp_path / "a", url)) as first,
        closing(Bench(tmp_path / "b", url)) as second,
    ):
        first.office.add_serials("100", "199")
        saved = dump(None, url)
        assert drawn(second.office, 1, 2) == [100, 101]
        put_back(None, url, saved)
        yield first, second


def test_one_workstation_that_notices_stops_all_and_tells_what_it_remembers(two):
    first, second = two
    second.open()
    assert refusal(first.office.order, unnumbered(3)) == WENT_BACK
    xpass.Office.restore(first.folder, first.folder)
    assert refusal(first.office.add_serials, "101", "199") == ["ledger.block-overlap"]
    first.office.add_serials("102", "199")
    assert drawn(first.office, 3) + drawn(second.office, 4) == [102, 103]


def test_a_workstation_that_saw_nothing_after_the_dump_stops_too(two):
    first, _ = two
    assert refusal(first.office.order, unnumbered(3)) == ["upkeep.other-server"]


def test_a_wrong_yes_is_noticed_by_the_workstation_that_knows_better(two):
    first, second = two
    with_yes("upkeep.lacks-nothing", first.office.resume)
    first.office.order(people(3, first=3))
    assert refusal(second.office.order, unnumbered(6)) == WENT_BACK
    assert refusal(first.office.resume) == WENT_BACK


def test_a_workstation_that_comes_after_the_restore_still_tells_what_it_remembers(two):
    first, second = two
    xpass.Office.restore(first.folder, first.folder, last_order="07290013")
    first.office.add_serials("100", "199")
    assert drawn(second.office, 3) == [102]


def test_another_ledger_in_the_place_of_ours_is_noticed(bench, tmp_path, new_database):
    bench.order(people(1))
    with closing(Bench(tmp_path / "other", new_database())) as other:
        other.order(people(1, first=2))
        put_back(bench.folder, bench.database, dump(other.folder, other.database))
    assert refusal(bench.office.order, people(1, first=3)) == ["upkeep.another-ledger"]
    xpass.Office.restore(bench.folder, bench.folder)
    assert after_restore(bench.office, people(1, first=3)).number[4:7] == "102"


def test_a_dump_that_lacks_nothing_goes_on_with_the_next_number(bench):
    bench.order(people(1))
    saved = dump(bench.folder, bench.database)
    bench.office.attention()
    put_back(bench.folder, bench.database, saved)
    if bench.database:
        with_yes("upkeep.lacks-nothing", bench.office.resume)
    assert bench.order(people(1, first=2)).number[4:7] == "002"


def lower_block_last(office):
    used = drawn(office, 2, 3)
    office.add_serials("100", "199")
    return used + drawn(office, 4)


def drawn_first_and_ordered_last(office):
    office.prepare(unnumbered(2))
    return drawn(office, 3, 4, 2)


def drawn_before_the_backup(office):
    return drawn(office, 2, 3, 9)


def typed_further_on(office):
    office.order(people(1, first=304))
    return [304, *drawn(office, 2)]


def signed_last_of_most_of_a_block(office):
    (draft,) = office.prepare(unnumbered(2)).drafts
    many = [one for running in range(10, 70) for one in unnumbered(running)]
    serials = [*office.order(many).orders[0].serials, *office.send(draft).orders[0].serials]
    return [int(each[4:9]) for each in serials]


@pytest.mark.parametrize("lost", ["nothing", "the ledger", "the folder"])
@pytest.mark.parametrize(
    "work",
    [
        *(lower_block_last, drawn_first_and_ordered_last, drawn_before_the_backup),
        *(typed_further_on, signed_last_of_most_of_a_block),
    ],
)
@pytest.mark.slow
def test_only_serials_that_are_known_to_be_unused_are_drawn(tmp_path, work, lost):
    with closing(Bench(tmp_path / "office")) as bench:
        bench.office.add_serials("300", "399")
        bench.office.prepare(unnumbered(9))
        bench.office.backup(tmp_path / "backup")
        used = work(bench.office)
    assert used[-1] < max(used)
    if lost == "the folder":
        shutil.rmtree(bench.folder)
    elif lost == "the ledger":
        (bench.folder / "ledger.sqlite").write_bytes(b"overwritten")
    report = xpass.Office.restore(tmp_path / "backup", tmp_path / "new", last_serial=str(used[-1]))
    assert ("upkeep.serials-held-back" in codes(report)) == (lost != "nothing")
    with opened(tmp_path / "new") as office:
        if lost == "nothing":
            assert drawn(office, 9) == [101 if work is lower_block_last else max(used) + 1]
        else:
            assert refusal(drawn, office, 9) == ["ledger.no-serials"]
        if lost != "the folder":
            assert refusal(office.add_serials, *[str(max(used))] * 2) == ["ledger.block-overlap"]


def test_serials_that_are_held_back_are_drawn_only_once_they_are_entered_again(tmp_path):
    with closing(Bench(tmp_path / "office")) as bench:
        bench.office.add_serials("100", "109")
        bench.office.backup(tmp_path / "backup")
    shutil.rmtree(bench.folder)
    xpass.Office.restore(tmp_path / "backup", bench.folder, last_serial="100")
    office = bench.open()
    assert office.serials_left() == 0
    assert "serials_low" in [case.kind for case in office.attention().cases]
    assert "upkeep.serials-held-back" in codes(office.doctor())
    assert refusal(drawn, office, 1) == ["ledger.no-serials"]
    office.add_serials("104", "109")
    assert (drawn(office, 1), office.serials_left()) == ([104], 5)
    assert "upkeep.serials-held-back" not in codes(office.doctor())


def test_a_last_order_number_behind_the_counter_does_not_lead_to_used_ones(sqlite_bench, tmp_path):
    (early,) = sqlite_bench.office.prepare(people(1)).drafts
    sqlite_bench.order(people(1, first=2))
    sqlite_bench.office.backup(tmp_path / "backup")
    sqlite_bench.office.send(early)
    shutil.rmtree(sqlite_bench.folder)
    xpass.Office.restore(tmp_path / "backup", tmp_path / "new", last_order=early.number)
    with opened(tmp_path / "new") as office:
        assert after_restore(office, people(1, first=3)).number[4:7] == "103"


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_stray_pipe_or_link_in_the_inbox_does_not_stop_a_backup(sqlite_bench, tmp_path):
    inbox = sqlite_bench.folder / "inbox"
    os.mkfifo(inbox / "pipe.xml")
    (inbox / "link.xml").symlink_to("nowhere")
    (inbox / "reply.xml").write_bytes(b"<reply/>")
    sqlite_bench.office.backup(tmp_path / "backup")
    assert [path.name for path in (tmp_path / "backup/inbox").iterdir()] == ["reply.xml"]


def test_a_postgres_backup_is_read_without_the_server_and_returns_to_an_empty_one(two, tmp_path):
    first, second = two
    xpass.Office.restore(second.folder, second.folder)
    first.office.add_serials("102", "199")
    first.answer(after_restore(first.office, unnumbered(3)), ReplyType.DELIVERY)
    before = first.office.status(), first.office.history(serial(102))
    first.json("backup", tmp_path / "backup")
    drawn(first.office, 4)

    empty(first.database)
    with opened(tmp_path / "backup") as office:
        assert (office.status(), office.history(serial(102))) == before
        assert refusal(drawn, office, 5) == ["ledger.is-backup"]
    report = xpass.Office.restore(tmp_path / "backup", tmp_path / "new", last_serial="103")
    assert codes(report) == STEPS
    assert not (tmp_path / "new/ledger.sqlite").exists()
    with opened(tmp_path / "new") as office:
        assert office.settings.database == first.database
        office.add_serials("104", "199")
        assert drawn(office, 5) + drawn(second.office, 6) == [104, 105]
        assert office.status()[:1] == before[0]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_init_backup_and_restore_close_the_ledger_to_others(new_database, tmp_path):
    mask = os.umask(0o002)
    try:
        with xpass.Office.create(tmp_path / "office", "0729", database=new_database()) as office:
            office.backup(tmp_path / "backup")
        xpass.Office.restore(tmp_path / "backup", tmp_path / "new")
    finally:
        os.umask(mask)
    files = [*tmp_path.glob("*/ledger.sqlite"), *tmp_path.glob("*/xpass.toml")]
    assert len(files) >= 4
    assert {stat.S_IMODE(path.stat().st_mode) for path in files} == {0o660}
    assert stat.S_IMODE((tmp_path / "backup").stat().st_mode) == 0o770


def test_restoring_a_backup_of_format_1_leaves_that_backup_as_it_is(tmp_path):
    backup = shutil.copytree(FORMAT_1, tmp_path / "backup")
    shutil.copytree(certs(), backup / "certs")
    with closing(sqlite3.connect(backup / "ledger.sqlite")) as connection, connection:
        connection.execute("UPDATE authorities SET backup_of = '2026-01-02 03:04:05.000000'")
        (count,) = connection.execute("SELECT count(*) FROM documents").fetchone()
    before = {path: path.is_file() and path.read_bytes() for path in backup.rglob("*")}
    assert "office.restored" in codes(xpass.Office.restore(backup, tmp_path / "new"))
    assert {path: path.is_file() and path.read_bytes() for path in backup.rglob("*")} == before
    with opened(tmp_path / "new") as office:
        after_restore(office, people(1, first=900))
        assert len(office.status()) == count + 1


def _into_postgres_as_format_1(file, url):
    with connected(file) as old, connected(url) as new:
        config = Config(attributes={"connection": new})
        config.set_main_option("script_location", str(Path(upgrade.__file__).parent / "migrations"))
        command.upgrade(config, "1")
        tables = sa.MetaData()
        tables.reflect(old)
        for table in tables.sorted_tables:
            rows = old.execute(table.select()).mappings().all()
            if rows and table.name != "alembic_version":
                new.execute(table.insert(), rows)
        for name in ("history", "replies"):
            new.execute(sa.text(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}"))


def test_workstations_that_migrate_a_ledger_of_format_1_at_once_all_get_it(new_database, tmp_path):
    folder, url = shutil.copytree(FORMAT_1, tmp_path / "office"), new_database()
    shutil.copytree(certs(), folder / "certs")
    with opened(shutil.copytree(folder, tmp_path / "alone")) as alone:
        expected = alone.status()
    if url:
        _into_postgres_as_format_1(folder / "ledger.sqlite", url)
        (folder / "ledger.sqlite").unlink()
        settings = folder / "xpass.toml"
        settings.write_text(f'database = "{url}"\n{settings.read_text("utf-8")}', "utf-8")

    def look(_):
        xpass.Office.migrate(folder)
        with opened(folder) as office:
            return office.status()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(look, range(4))) == [expected] * 4
    with opened(folder) as office:
        assert office.order(people(1, first=900)).report.ok


def test_what_the_restored_ledger_cannot_know_is_a_case_and_nothing_goes_out_twice(bench, tmp_path):
    bench.order(people(1))
    bench.office.prepare(people(1, first=2), store=True)
    bench.office.tray.add(people(2, first=3))
    (draft,) = bench.office.drafts()
    cursor = bench.office.events().cursor
    bench.office.export_storage_key(tmp_path / "storage.key")
    os.link(bench.folder / "storage.key", bench.folder / "certs/other-name")
    bench.office.backup(tmp_path / "backup")
    secret = (tmp_path / "storage.key").read_bytes().strip()
    assert not any(p.is_file() and secret in p.read_bytes() for p in tmp_path.glob("backup/**/*"))

    report = xpass.Office.restore(tmp_path / "backup", tmp_path / "new")
    said = {found.code: found.message() for found in report}
    assert report.ok
    assert {"upkeep.drafts-void", "upkeep.tray-held"} <= said.keys()
    assert "waiting applications: 3" in said["tray.no-key"]
    shutil.copy(tmp_path / "storage.key", tmp_path / "new")
    with opened(tmp_path / "new") as office:
        assert [one.standing for one in office.tray.list().applications] == ["held"] * 3
        with pytest.raises(xpass.XPassError, match="restore"):
            office.send(draft.key)
        assert refusal(office.events, cursor) == ["events.foreign-cursor"]
        (case,) = (case for case in office.attention().cases if case.kind == "restored")
        assert "07290013" in case.message("de")
        office.close_case(case.id, "entered from the Bestellscheine")
        cursor = office.events().cursor
    xpass.Office.restore(tmp_path / "backup", tmp_path / "again")
    with opened(tmp_path / "again") as office:
        assert refusal(office.events, cursor) == ["events.foreign-cursor"]


def test_a_copy_sent_after_a_restore_has_an_id_that_the_transport_has_not_seen(sqlite_bench):
    bench = sqlite_bench
    order = bench.order(people(1))
    saved = dump(bench.folder, None)
    bench.pick_up()
    bench.office.resend(order.id)
    (lost,) = bench.outbox()
    bench.pick_up()
    put_back(bench.folder, None, saved)
    xpass.Office.restore(bench.folder, bench.folder)
    assert bench.office.resend(order.id).ok
    (again,) = bench.outbox()
    assert again != lost


def test_replies_wait_in_the_inbox_while_the_ledger_is_behind(sqlite_bench):
    bench = sqlite_bench
    order = bench.order(people(1))
    saved = dump(bench.folder, None)
    bench.order(people(1, first=2))
    put_back(bench.folder, None, saved)
    (bench.folder / "inbox/reply.xml").write_bytes(sign(bench.reply(order)))
    assert "upkeep.went-back" in bench.run("receive", exits=1).output
    xpass.Office.restore(bench.folder, bench.folder)
    assert [receipt.result for receipt in bench.office.receive()] == ["booked"]
