import json
import shutil
from pathlib import Path

import pytest

from tests.office.helpers import codes, people, refusal
from xpass._store.schema import commits


def put_back(bench, earlier):
    bench.close()
    shutil.copy(earlier, bench.folder / "ledger.sqlite")


def test_a_bookmark_without_a_format_still_shows_that_the_ledger_went_back(sqlite_bench, tmp_path):
    earlier = shutil.copy(sqlite_bench.folder / "ledger.sqlite", tmp_path / "earlier")
    sqlite_bench.order(people(1))
    (file,) = (sqlite_bench.folder / "bookmark").glob("*.json")
    values = json.loads(file.read_bytes())
    del values["format"]
    values["booking"] = values.pop("commit")
    file.write_text(json.dumps(values), encoding="ascii")
    put_back(sqlite_bench, earlier)
    assert refusal(sqlite_bench.open().order, people(1, first=2)) == ["upkeep.went-back"]


def test_a_bookmark_that_is_replaced_while_it_is_read_is_not_missed(
    sqlite_bench, tmp_path, monkeypatch
):
    earlier = shutil.copy(sqlite_bench.folder / "ledger.sqlite", tmp_path / "earlier")
    sqlite_bench.order(people(1))
    put_back(sqlite_bench, earlier)
    read, seen = Path.read_bytes, set()

    def replaced_first(path):
        if path.parent.name == "bookmark" and path not in seen:
            seen.add(newer := path.with_name(f"newer-{path.name}"))
            path.rename(newer)
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", replaced_first)
    assert refusal(sqlite_bench.open().order, people(1, first=2)) == ["upkeep.went-back"]
    assert seen


def test_old_commits_are_forgotten_and_a_workstation_that_slept_goes_on(sqlite_bench, tmp_path):
    folder, ledger = sqlite_bench.folder / "bookmark", sqlite_bench.office._station.ledger
    sqlite_bench.order(people(1))
    asleep = folder.rename(tmp_path / "asleep")
    with ledger.maintain() as tx:
        tx.insert(commits, [{"number": 100_999, "token": "", "at": tx.now}])
    sqlite_bench.order(people(1, first=2))
    with ledger.read() as tx:
        assert min(row.number for row in tx.rows(commits)) == 100_999
    shutil.rmtree(folder)
    asleep.rename(folder)
    assert sqlite_bench.open().order(people(1, first=3)).orders


def test_a_link_to_nothing_among_the_bookmarks_hides_no_other(sqlite_bench, tmp_path):
    earlier = shutil.copy(sqlite_bench.folder / "ledger.sqlite", tmp_path / "earlier")
    sqlite_bench.order(people(1))
    put_back(sqlite_bench, earlier)
    (sqlite_bench.folder / "bookmark/gone.json").symlink_to(tmp_path / "nowhere")
    assert refusal(sqlite_bench.open().order, people(1, first=2)) == ["upkeep.went-back"]


@pytest.mark.parametrize(
    "damage",
    [
        *(b"", b"[]", b'{"used": 3}', b"\xff", b"[" * 100_000),
        *({name: 10**30} for name in ("commit", "generation", "last_order", "seen_at")),
        *({"commit": -1}, {"used": [[1, 10**30]]}),
    ],
    ids=lambda damage: str(damage)[:20],
)
def test_a_damaged_bookmark_stops_nothing_and_doctor_says_to_delete_it(sqlite_bench, damage):
    sqlite_bench.order(people(1))
    (file,) = (sqlite_bench.folder / "bookmark").iterdir()
    if isinstance(damage, dict):
        damage = json.dumps(json.loads(file.read_bytes()) | damage).encode()
    file.write_bytes(damage)
    office = sqlite_bench.open()
    assert office.order(people(1, first=2)).report.ok
    (found,) = office.doctor()
    assert codes([found]) == ["upkeep.bookmark-damaged"]
    Path(found.file).unlink()
    assert not office.doctor().findings
