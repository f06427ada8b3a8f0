"""Saving the storage key, restoring with it, and replacing it."""

import itertools
import os
import shutil
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import sqlalchemy as sa

import xpass
from tests.office.helpers import (
    Bench,
    codes,
    fail_at,
    opened,
    people,
    refusal,
    run_json,
    serial,
)
from tests.office.mishaps import connected, empty
from xpass._store import engines
from xpass.records import ReplyType

pytestmark = pytest.mark.sql

NOT_SAVED = ["upkeep.key-not-saved"]


def tray(office):
    """Return all that waits, with its images."""
    columns = ("lichtbild", "unterschrift", "fingerlinks", "fingerrechts")
    return {
        one.id: (one.cells, [office.tray.file(one.id, column) for column in columns])
        for one in office.tray.list().applications
    }


def stored(bench, *columns):
    """Return the values of some columns, as a dump would show them."""
    with connected(bench.database or bench.folder / "ledger.sqlite") as connection:
        queries = ("SELECT {1} FROM {0}".format(*name.split(".")) for name in columns)
        return {value for query in queries for (value,) in connection.execute(sa.text(query))}


def test_backup_and_doctor_fail_until_the_key_is_saved(bench, tmp_path):
    bench.json("backup", tmp_path / "before there is a key")
    bench.office.tray.add(people(1))
    for _ in range(2):
        assert "storage-key export" in bench.run("backup", tmp_path / "backup", exits=1).output
        assert not (tmp_path / "backup").exists()
        assert [one["code"] for one in bench.json("doctor", exits=1)["findings"]] == NOT_SAVED
        bench.json("storage-key", "export", tmp_path / "saved.key")
        bench.json("doctor", "--strict")
        bench.json("backup", tmp_path / "backup")
        shutil.rmtree(tmp_path / "backup")
        bench.json("storage-key", "rotate")


@pytest.mark.parametrize("database_is_lost", [True, False])
def test_all_comes_back_from_a_backup_and_the_key(bench, tmp_path, database_is_lost):
    bench.answer(bench.order(people(2)), ReplyType.DELIVERY)
    bench.office.tray.add(people(3, first=3))
    before = tray(bench.office), bench.office.status(), bench.office.history(serial(1))
    assert all(photo for _, (photo, *_) in before[0].values())
    bench.json("storage-key", "export", tmp_path / "saved.key")
    bench.json("backup", tmp_path / "backup")
    bench.close()
    shutil.rmtree(bench.folder)
    if bench.database and database_is_lost:
        empty(bench.database)
    done = run_json(
        "restore", tmp_path / "backup", bench.folder, "--storage-key", tmp_path / "saved.key"
    )
    rejoined = bool(bench.database and not database_is_lost)
    assert ([one["code"] for one in done["findings"]] == ["upkeep.rejoined"]) == rejoined
    with xpass.Office(bench.folder) as office:
        assert (tray(office), office.status(), office.history(serial(1))) == before
        assert office.settings.database == bench.database
        assert not office.doctor().findings
        office.tray.release(*before[0])
        (draft,) = office.prepare().drafts
        yes = [one.id for one in draft.questions]
        assert office.send(draft, accept=yes).orders[0].serials == tuple(map(serial, (3, 4, 5)))
        office.backup(tmp_path / "next")


def test_a_wrong_key_restores_nothing_and_names_the_right_one(sqlite_bench, tmp_path):
    sqlite_bench.office.tray.add(people(1))
    sqlite_bench.office.export_storage_key(tmp_path / "right.key")
    sqlite_bench.office.backup(tmp_path / "backup")
    (tmp_path / "other.key").write_text("ab" * 32)
    (tmp_path / "new").mkdir()
    for name, trial in itertools.product(("other.key", "missing.key"), (False, True)):
        with pytest.raises(xpass.OfficeError, match=r"saved as .*right\.key"):
            xpass.Office.restore(
                tmp_path / "backup", tmp_path / "new", storage_key=tmp_path / name, trial=trial
            )
        assert list((tmp_path / "new").iterdir()) == []
    assert not xpass.Office.restore(tmp_path / "backup", tmp_path / "without", trial=True).ok
    assert sqlite_bench.order(people(1, first=2)).serials


@pytest.mark.parametrize("spelling", ["utf-16", "utf-8-sig"])
def test_a_key_that_was_typed_from_paper_is_read(sqlite_bench, tmp_path, spelling):
    office, key = sqlite_bench.office, tmp_path / "saved.key"
    office.tray.add(people(1))
    office.rotate_storage_key()
    office.export_storage_key(key)
    office.backup(tmp_path / "backup")
    grouped = (bytes.fromhex(line).hex(" ", 4).upper() for line in key.read_text().split())
    key.write_bytes("\r\n\r\n".join(["Passamt", *grouped]).encode(spelling))
    xpass.Office.restore(tmp_path / "backup", tmp_path / "new", storage_key=key, trial=True)
    with opened(tmp_path / "new") as restored:
        assert tray(restored) == tray(office)


def test_an_export_goes_elsewhere_and_overwrites_nothing_else(sqlite_bench, tmp_path):
    office = sqlite_bench.office
    office.backup(tmp_path / "backup")
    office.tray.add(people(1))
    (tmp_path / "link").symlink_to(office.folder)
    for inside in ("office/storage.key", "office/certs/a", "backup/a", "link/a"):
        assert refusal(office.export_storage_key, tmp_path / inside) == ["upkeep.key-not-elsewhere"]
    for content in (b"ab" * 32, b"Minutes", b"\0\xff\0"):
        (tmp_path / "taken").write_bytes(content)
        assert refusal(office.export_storage_key, tmp_path / "taken") == ["upkeep.key-file-taken"]
        assert (tmp_path / "taken").read_bytes() == content
    for unusable in (tmp_path, tmp_path / "no/folder"):
        assert refusal(office.export_storage_key, unusable) == ["tray.key-unusable"]
    assert refusal(office.backup, tmp_path / "second") == NOT_SAVED
    office.export_storage_key(tmp_path / "saved.key")
    assert os.name == "nt" or stat.S_IMODE((tmp_path / "saved.key").stat().st_mode) == 0o600


@pytest.mark.skipif(os.name == "nt", reason="needs a device file")
def test_a_device_is_no_place_for_the_key(sqlite_bench, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert refusal(sqlite_bench.office.export_storage_key, tmp_path / "pipe") == [
        "tray.key-unusable"
    ]
    assert (tmp_path / "pipe").is_fifo()


def test_a_rotation_keeps_all_and_leaves_nothing_that_the_old_key_opens(bench, tmp_path):
    office, key = bench.office, bench.folder / "storage.key"
    office.tray.add(people(1, first=9))
    (sent,) = office.send(office.prepare().drafts).orders
    rows = people(2, serial=None, reference=None)
    office.add_serials("100", "199")
    office.tray.add(rows)
    (draft,) = office.prepare().drafts
    before = tray(office)
    columns = ("applications.data", "drafts.data", "stored_files.data", "stored_files.name")
    for _ in range(2):
        old, dumped = key.read_bytes(), stored(bench, *columns, "application_tags.tag")
        office.rotate_storage_key()
        assert dumped & stored(bench, *columns, "application_tags.tag") <= {None}
        new = key.read_bytes()
        key.write_bytes(old)
        assert refusal(office.tray.list) == ["tray.other-key"]
        key.write_bytes(new)
        assert tray(office) == before
    assert office.tray.add(rows).new == ()
    again = office.tray.preview(None, before[next(iter(before))][0])
    assert "tray.same-person" in codes(again.findings)
    assert office.send(draft).orders[0].serials == draft.serials
    bench.answer(sent, rejected=sent.serials)
    (reordered,) = office.tray.reorder(*sent.serials).applications
    assert reordered.ready


def test_a_removed_row_can_be_added_again_after_a_rotation(sqlite_bench):
    office, rows = sqlite_bench.office, people(1, serial=None, reference=None)
    (first,) = office.tray.add(rows).applications
    office.rotate_storage_key()
    office.tray.remove(first.id)
    assert len(office.tray.add(rows).new) == 1


def test_a_rotation_that_is_interrupted_at_any_step_loses_nothing(bench, monkeypatch):
    bench.office.tray.add(people(2))
    before = tray(bench.office)
    for step in itertools.count():
        with monkeypatch.context() as patch:
            calls = fail_at(patch, step, KeyboardInterrupt)
            commit = engines.commit

            def fragile(connection, calls=calls, step=step, commit=commit):
                if next(calls) == step:
                    raise KeyboardInterrupt
                commit(connection)

            patch.setattr(engines, "commit", fragile)
            try:
                bench.office.rotate_storage_key()
            except KeyboardInterrupt:
                pass
            else:
                break
        assert tray(bench.open()) == before
    assert step > 4
    assert tray(bench.open()) == before


def test_the_newest_export_restores_an_older_backup_under_the_newest_key(sqlite_bench, tmp_path):
    office, key = sqlite_bench.office, tmp_path / "saved.key"
    office.tray.add(people(1))
    office.export_storage_key(key)
    office.backup(tmp_path / "backup")
    before, leavers = tray(office), key.read_bytes()
    office.rotate_storage_key()
    office.export_storage_key(key)
    xpass.Office.restore(tmp_path / "backup", tmp_path / "new", storage_key=key)
    with opened(tmp_path / "new") as restored:
        assert tray(restored) == before
        (tmp_path / "new/storage.key").write_bytes(leavers)
        assert refusal(restored.tray.list) == ["tray.other-key"]


def test_clerks_go_on_working_through_rotations(bench):
    done, everybody = threading.Event(), people(12)

    def rotate():
        while not done.wait(0.02):
            administrator.rotate_storage_key()

    administrator = bench.open()
    bench.office.tray.add(everybody[:1])
    rotating = threading.Thread(target=rotate)
    rotating.start()
    try:
        for first, second in zip(everybody[::2], everybody[1::2], strict=True):
            bench.office.tray.add([first])
            bench.office.send(bench.office.prepare([second], store=True).drafts)
            assert bench.office.tray.list(first.family_name).applications[0].ready
            bench.office.send(bench.office.prepare().drafts)
    finally:
        done.set()
        rotating.join()
    assert len(bench.office.status()) == 12
    assert len((bench.folder / "storage.key").read_text().split()) > 3


def test_offices_that_have_one_key_file_can_rotate_at_once(tmp_path):
    with ExitStack() as stack:
        offices = []
        for name in "abc":
            bench = stack.enter_context(closing(Bench(tmp_path / name)))
            bench.configure('# storage_key = "storage.key"', 'storage_key = "../common.key"')
            offices.append(bench.open())
            offices[-1].tray.add(people(1))
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(xpass.Office.rotate_storage_key, offices * 8))
        assert [len(tray(office)) for office in offices] == [1, 1, 1]
    assert len((tmp_path / "common.key").read_text().split()) == 25


def test_another_workstation_is_told_to_fetch_the_new_key(tmp_path, new_postgres_database):
    url = new_postgres_database()
    with (
        closing(Bench(tmp_path / "a", url)) as first,
        closing(Bench(tmp_path / "b", url)) as second,
    ):
        first.office.tray.add(people(1))
        first.office.export_storage_key(tmp_path / "saved.key")
        shutil.copy(tmp_path / "saved.key", second.folder / "storage.key")
        assert codes(first.office.rotate_storage_key()) == ["upkeep.key-rotated-shared"]
        for job in (second.office.tray.list, second.office.rotate_storage_key):
            assert refusal(job) == ["tray.other-key"]
        assert refusal(second.office.export_storage_key, tmp_path / "b.key") == ["tray.other-key"]
        first.office.export_storage_key(tmp_path / "saved.key")
        shutil.copy(tmp_path / "saved.key", second.folder / "storage.key")
        assert tray(second.office) == tray(first.office)


@pytest.mark.parametrize("content", [b"", b"\n", b"abc", b"\0" * 65, b"ab" * 31])
def test_a_reset_mends_a_key_file_that_holds_no_key(sqlite_bench, content):
    office = sqlite_bench.office
    office.tray.add(people(2))
    (sqlite_bench.folder / "storage.key").write_bytes(content)
    assert "xpass tray reset" in sqlite_bench.run("doctor", exits=1).output
    assert office.tray.reset() == 2
    assert len(office.tray.add(people(2)).new) == 2
    assert codes(office.doctor()) == NOT_SAVED
