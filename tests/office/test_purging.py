"""Names go on time, whether or not anybody remembers."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

import xpass
from tests.office.helpers import Bench, certs, codes, opened, people, refusal, serial
from xpass._office.served import Served

STORED = Path(__file__).parents[1] / "project/offices/format-1"


def handed_over(bench, first=1):
    (person,) = people(1, first=first, applied_on=bench.now.date())
    bench.delivered([person])
    bench.hand_over(person.serial)
    return person.family_name.encode()


def purge_cases(office):
    return [case for case in office.attention().cases if case.kind == "not_purged"]


@pytest.mark.parametrize(
    "use",
    [
        *(xpass.Office.status, xpass.Office.attention, xpass.Office.receive),
        *(xpass.Office.doctor, xpass.Office.prepare, lambda office: Served(office).tidy()),
        lambda office: office.backup(office.folder.with_name("backup")),
    ],
)
def test_a_new_office_purges_on_any_days_first_use(sqlite_bench, use):
    name = handed_over(sqlite_bench)
    for days, kept in ((89, True), (311, False)):
        sqlite_bench.wait(days=days)
        shutil.rmtree(sqlite_bench.folder.with_name("backup"), ignore_errors=True)
        use(sqlite_bench.office)
        for file in sqlite_bench.folder.parent.glob("*/ledger.sqlite"):
            assert (name in file.read_bytes()) == kept
    assert not purge_cases(sqlite_bench.office)


@pytest.mark.sql
def test_a_purge_by_itself_comes_once_a_day_also_after_a_fast_clock(bench):
    bench.wait(days=3000)
    bench.office.status()
    bench.wait(days=-3000)
    handed_over(bench)
    bench.wait(days=91)
    assert bench.office.status()[0].name is None
    assert bench.office.undoable(serial(1)) is None
    booked = sorted((bench.folder / "bookmark").iterdir())
    bench.office.status()
    assert sorted((bench.folder / "bookmark").iterdir()) == booked


def test_an_office_that_purges_by_hand_has_a_case_when_names_are_a_week_overdue(sqlite_bench):
    handed_over(sqlite_bench)
    sqlite_bench.configure("auto_purge = true", "auto_purge = false")
    office = sqlite_bench.open()
    sqlite_bench.wait(days=96)
    assert not purge_cases(office)
    sqlite_bench.wait(days=2)
    (case,) = purge_cases(office)
    assert office.status()[0].name
    assert refusal(office.close_case, case.id, "Later.") == ["case.needs-decision"]
    assert office.purge() == 1
    assert not purge_cases(office)


@pytest.mark.parametrize("switched_on", [False, True])
def test_an_upgrade_erases_nothing_and_opens_a_case(sqlite_bench, tmp_path, switched_on):
    folder = shutil.copytree(STORED, tmp_path / "old")
    shutil.copytree(certs(), folder / "certs")
    sqlite_bench.wait(days=4000)
    with opened(folder, clock=lambda: sqlite_bench.now) as office:
        office.receive()
        (case,) = purge_cases(office)
        assert "auto_purge = true" in case.message()
        named = sum(bool(one.name) for one in office.status())
        if not switched_on:
            assert office.purge()
    if switched_on:
        settings = folder / "xpass.toml"
        settings.write_bytes(b"auto_purge = true\n" + settings.read_bytes())
    with opened(folder, clock=lambda: sqlite_bench.now) as office:
        assert not purge_cases(office)
        assert sum(bool(one.name) for one in office.status()) < named


def test_a_further_workstation_does_not_purge_by_its_own_settings(tmp_path, new_postgres_database):
    url = new_postgres_database()
    with closing(Bench(tmp_path / "a", url)) as first, closing(Bench(tmp_path / "b", url)) as other:
        handed_over(first)
        other.wait(days=100)
        assert other.office.status()[0].name
        assert purge_cases(other.office)


def test_a_backup_and_a_copy_are_not_purged(sqlite_bench, tmp_path):
    handed_over(sqlite_bench)
    sqlite_bench.office.backup(tmp_path / "backup")
    shutil.copytree(sqlite_bench.folder, tmp_path / "copy")
    sqlite_bench.wait(days=400)
    for name in ("backup", "copy"):
        with opened(tmp_path / name, clock=lambda: sqlite_bench.now) as office:
            assert office.status()[0].name


def test_a_move_leaves_no_name_in_the_old_file(sqlite_bench, new_postgres_database):
    name, file = handed_over(sqlite_bench), sqlite_bench.folder / "ledger.sqlite"
    sqlite_bench.office.tray.add(people(3, first=2))
    still_open, size = sqlite_bench.open(), file.stat().st_size
    sqlite_bench.office.move(new_postgres_database())
    assert name not in file.read_bytes()
    assert file.stat().st_size < size / 10
    assert refusal(still_open.status) == refusal(still_open.tray.list) == ["upkeep.moved"]


def test_erasing_empties_the_file_that_an_earlier_move_has_left(
    sqlite_bench, new_postgres_database, monkeypatch
):
    name, file = handed_over(sqlite_bench), sqlite_bench.folder / "ledger.sqlite"
    with monkeypatch.context() as patch:
        patch.setattr("xpass._office.upkeep.copying.empty_file", lambda *_: None)
        sqlite_bench.office.move(new_postgres_database())
    assert name in file.read_bytes()
    assert codes(sqlite_bench.office.doctor()) == ["upkeep.old-file"]
    sqlite_bench.office.erase_person(serial(1))
    assert name not in file.read_bytes()
    assert not sqlite_bench.office.doctor().findings
