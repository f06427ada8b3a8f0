import shutil
import sys
from contextlib import closing, contextmanager
from datetime import timedelta
from random import Random

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import xpass
from tests.office.helpers import (
    Bench,
    Mailbag,
    after_restore,
    codes,
    held_replies,
    people,
    refusal,
    serial,
    signer,
    slim,
)
from xpass._office.documents import booking
from xpass._office.ordering import entering
from xpass._store import engines, history, schema
from xpass._store.history import Line
from xpass.records._checked import CheckedApplication

pytestmark = pytest.mark.sql

A, B, C = map(serial, range(1, 4))


@contextmanager
def connected(bench):
    engine = engines.Database(bench.database or bench.folder / "ledger.sqlite").engine
    with engine.begin() as connection:
        yield connection
    engine.dispose()


def test_the_migrations_build_the_tables_that_the_code_expects(bench):
    with connected(bench) as connection:
        context = MigrationContext.configure(connection)
        assert compare_metadata(context, schema.metadata) == []
        assert context.get_current_revision() == schema.VERSION


@pytest.mark.parametrize("change", ["UPDATE history SET clerk = 'x'", "DELETE FROM history"])
def test_the_database_itself_keeps_the_history_append_only(bench, change):
    bench.order(people(1))
    with connected(bench) as connection, pytest.raises(sa.exc.DBAPIError, match="append-only"):
        connection.execute(sa.text(change))


@pytest.mark.parametrize("version", ["4", "10", "abc123"])
def test_a_ledger_from_a_newer_release_is_refused(bench, version):
    with connected(bench) as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = :v"), {"v": version})
    assert refusal(bench.open) == ["ledger.newer"]


def test_a_lost_ledger_is_never_replaced_silently(sqlite_bench):
    path = sqlite_bench.folder / "ledger.sqlite"
    path.unlink()
    assert refusal(sqlite_bench.office.status) == ["ledger.missing"]
    assert refusal(sqlite_bench.open) == ["ledger.missing"]
    assert not path.exists()
    path.touch()
    assert refusal(sqlite_bench.open) == ["ledger.missing"]
    path.write_bytes(b"no database" * 100)
    assert refusal(sqlite_bench.open) == ["upkeep.file-damaged"]


def test_a_ledger_is_not_opened_for_another_authority(bench):
    bench.configure('authority = "0729"', 'authority = "0730"')
    assert refusal(bench.open) == ["ledger.other-authority"]


@pytest.mark.parametrize("url", ["nonsense", "mysql://host/db", "postgresql://host:port/db"])
def test_a_wrong_database_url_is_named_and_leaves_no_office(tmp_path, url):
    assert refusal(xpass.Office.create, tmp_path, "0729", database=url) == ["ledger.bad-url"]
    assert list(tmp_path.iterdir()) == []


def test_postgres_without_its_extra_says_which_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(xpass.LedgerError, match=r"xpass\[postgres\]"):
        xpass.Office.create(tmp_path, "0729", database="postgresql:///unused")


def test_each_authority_sees_only_its_own_rows(tmp_path, new_postgres_database):
    database = new_postgres_database()
    with (
        closing(Bench(tmp_path / "a", database)) as ours,
        closing(Bench(tmp_path / "b", database, authority="0730")) as theirs,
    ):
        ours.office.add_serials("100", "199")
        order = ours.order(people(2, family_name="Geheim"))
        held = ours.answer(order, document_count=9)
        ours.answer(order, rejected=[A])
        (draft,) = ours.office.prepare(people(1, first=3)).drafts
        office = theirs.office
        assert (
            office.status() == office.status("Geheim") == office.history(A) == office.orders() == []
        )
        assert (held_replies(office), office.serials_left()) == ([], 0)
        assert (office.purge(timedelta(0)), office.goods_in(B).unknown) == (0, (B,))
        assert refusal(office.signed_reply, held.id) == ["reply.unknown"]
        assert refusal(office.send, draft) == ["office.foreign-draft"]
        assert theirs.answer(order).result == "unmatched"
        assert theirs.order(people(1, authority="0730")).number == "07300011"
        assert ours.states() == ["rejected", "confirmed"]


def test_purge_removes_the_names_of_documents_finished_long_enough(bench):
    order = bench.delivered(people(1, family_name="Verschwindibus") + people(2, first=2))
    bench.hand_over(A)
    bench.wait(days=89)
    bench.hand_over(B)
    assert bench.office.purge() == 0
    bench.wait(days=1)
    assert (bench.office.purge(), bench.office.purge()) == (1, 0)
    assert [document.name is None for document in bench.office.status()] == [True, False, False]
    assert bench.office.status("Verschwindibus") == []
    assert bench.office.status(A)[0].order == order.number
    assert refusal(bench.office.order, people(1)) == ["order.purged"]
    if not bench.database:
        assert b"erschwindibus" not in (bench.folder / "ledger.sqlite").read_bytes()


def test_purge_leaves_no_copy_of_a_name_that_sqlite_has_moved(sqlite_bench):
    """When rows grow, SQLite moves them between pages, and their old bytes stay behind."""
    chance, (person,) = Random(1), slim(1)
    model = sqlite_bench.office.prepare(person).drafts[0].order()
    serials = [serial(running) for running in range(1000)]
    with sqlite_bench.office._station.ledger.write() as tx:
        for start in range(0, len(serials), 20):
            names = {s: "Verschwindibus" + "a" * chance.randrange(30) for s in serials[start:][:20]}
            own = [person.model_copy(update={"serial": s, "family_name": names[s]}) for s in names]
            order = model.model_copy(update={"external_key": str(start), "applications": own})
            checked = (CheckedApplication.of(each, {"lichtbild": "x"}) for each in own)
            entrants = [
                entering.Entrant(c, None, c.subject, False, None, (), False) for c in checked
            ]
            entering.book_order(tx, order, start, entrants, tx.clerk)
            some = chance.sample(serials[: start + 20][-200:], 10)
            history.record(tx, [Line(s, "rejected", reason="x" * 80) for s in some])
        booking.record(tx, [Line(each, "handed_over") for each in serials])
    assert sqlite_bench.office.purge(timedelta(0)) == len(serials)
    assert b"schwindibus" not in (sqlite_bench.folder / "ledger.sqlite").read_bytes()


def test_purge_deletes_a_sealed_message_once_it_is_too_old_to_be_sent_again(bench):
    def stored():
        with bench.office._station.ledger.read() as tx:
            return len(tx.rows(schema.sealed_messages))

    bench.order(people(1))
    for days, expected in ((181, 1), (1, 0)):
        bench.wait(days=days)
        bench.office.purge()
        assert stored() == expected


@pytest.fixture
def backup(sqlite_bench, tmp_path):
    """A backup with one order sent and one queued; the original then goes on."""
    bench = sqlite_bench
    for block in (("100", "199"), ("300", "399")):
        bench.office.add_serials(*block)
    bench.order(people(1, serial=None, reference="A"))
    (bench.folder / "spool").rename(bench.folder / "away")
    (bench.folder / "spool").touch()
    assert bench.order(people(1, first=2)).queued
    (bench.folder / "inbox/waiting.xml").write_text("<a/>")
    bench.office.backup(tmp_path / "backup")
    return tmp_path / "backup"


def test_a_backup_can_be_read_but_takes_no_booking_and_sends_nothing(backup):
    with xpass.Office(backup) as office:
        assert office.flush().ok
        assert [document.state for document in office.status()] == ["sent", "queued"]
        assert refusal(office.order, people(1, first=3)) == ["ledger.is-backup"]
        assert "ledger.is-backup" in codes(office.doctor())
    assert list((backup / "outbox").iterdir()) == []
    assert (backup / "inbox/waiting.xml").exists()


def test_restoring_moves_past_all_that_may_have_been_used(backup, sqlite_bench, tmp_path):
    shutil.rmtree(sqlite_bench.folder)
    assert codes(xpass.Office.restore(backup, tmp_path / "new")) == [
        *("upkeep.no-twin-reached", "office.restored", "upkeep.serials-held-back"),
        *("upkeep.queue-held", "upkeep.close-the-case"),
    ]
    with xpass.Office(tmp_path / "new") as office:
        assert after_restore(office, people(1, first=3)).number[4:7] == "103"
        assert office.serials_left() == 0
        office.add_serials("150", "399")
        assert [document.state for document in office.status()] == ["sent", "queued", "sent"]
        assert office.resend("07290020").ok
    assert refusal(xpass.Office.restore, tmp_path / "new", tmp_path / "x") == ["ledger.no-backup"]
    assert refusal(xpass.Office.restore, backup, tmp_path / "new") == ["office.not-empty"]


def test_restoring_in_place_with_the_last_numbers_known(backup):
    restore = xpass.Office.restore
    assert refusal(restore, backup, backup, last_order="07290440") == ["office.bad-order-number"]
    restore(backup, backup, last_order="07290044", last_serial=serial(310))
    with xpass.Office(backup, signer=signer(), transport=Mailbag()) as office:
        assert office.serials_left() == 0  # The original knows nothing of that serial.
        assert refusal(office.add_serials, "310", "399") == ["ledger.block-overlap"]
        office.add_serials("311", "399")
        order = after_restore(office, people(1, first=3, serial=None, reference="B"))
    assert (order.number, order.serials) == ("07290051", (serial(311),))


def test_a_backup_needs_a_folder_of_its_own(bench):
    assert refusal(bench.office.backup, bench.folder / "certs/copy") == ["office.backup-inside"]


def test_the_doctor_finds_a_fresh_office_sound_and_then_each_fault(bench):
    assert codes(bench.open(signer=None).doctor()) == []
    bench.office.add_serials("1", "149")
    (bench.folder / "certs/authority.key").chmod(0o644)
    (bench.folder / "outbox").rmdir()
    (bench.folder / "outbox").touch()
    bench.order(people(1))
    bench.configure('# schemas = "schemas"', 'schemas = "nowhere"')
    found = codes(bench.open().doctor())
    assert [code for code in found if code.startswith("office.")] == [
        "office.key-readable",
        "office.queue",
        "office.few-serials",
        "office.not-writable",
    ]
    assert len(found) == 5
    (bench.folder / "certs/producer.pem").unlink()
    (bench.folder / "certs/authority.key").unlink()
    assert bench.open(signer=None).case_counts()["certificate"] == 2
