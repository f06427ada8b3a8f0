"""``four_eyes``, ``refuse`` and ``signers`` hold whichever folder of the authority is used."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

from tests.office.helpers import Bench, codes, opened, people, refusal, run, serial, sign_with
from tests.security import pki
from xpass import Office
from xpass._office.workstation.declarations import declare

FOUR_EYES = ("# four_eyes = false", "four_eyes = true")
SAME, NO_SIGNER = ["signing.same-clerk"], ["key.not-a-signer"]


@pytest.fixture(scope="module")
def ida():
    return pki.root().issue("Ida Berg")


@pytest.fixture
def folder(new_postgres_database, tmp_path):
    """A function that makes further folders of one authority, with the same storage key."""
    url, made = new_postgres_database(), []

    def make(name, *cards):
        made.append(stack.enter_context(closing(Bench(tmp_path / name, url))))
        if made[1:]:
            shutil.copy(tmp_path / "storage.key", made[-1].folder)
        else:
            made[0].office.tray.preview(None, {})
            shutil.copy(made[0].folder / "storage.key", tmp_path)
        return listing(made[-1], *cards)

    with ExitStack() as stack:
        yield make


def listing(bench, *cards):
    (bench.folder / "signers").mkdir()
    for number, card in enumerate(cards):
        (bench.folder / f"signers/{number}.pem").write_bytes(card.pem)
    bench.configure("[key]\n", '[key]\nsigners = ["signers"]\n')
    bench.open()
    return bench


def draft(office, running=1):
    office.as_clerk("typist").tray.add(people(1, first=running))
    return office.prepare().drafts[0]


def admitted(office):
    return [one.subject.partition(",")[0] for one in office.rules().signers]


def test_four_eyes_and_refusals_of_one_folder_hold_in_an_open_other(folder):
    first, second = folder("first"), folder("second")
    second.order(people(1))
    first.configure(*FOUR_EYES)
    first.configure("# refuse =", "refuse =")
    first.open()
    assert refusal(second.office.order, people(1, first=2)) == SAME
    double = people(1, serial=serial(3), reference="again")
    assert codes(second.office.check(double).report.errors) == ["double.possible"]
    shown = second.json("rules")
    (strict,) = shown["folders"]
    assert (shown["four_eyes"], shown["refuse"]) == (True, ["double.possible"])
    assert strict["path"] == str(first.folder)
    assert f"four_eyes {strict['id']}" in " ".join(second.run("rules").stdout.split())
    first.configure("four_eyes = true", "")
    first.open()
    assert second.order(people(1, first=2))


def test_a_withdrawn_signer_is_admitted_nowhere_until_her_folder_lists_her_again(folder, ida):
    first, unlisting, stale = folder("first", ida), folder("unlisting"), folder("stale", ida)
    assert sign_with(unlisting.office, draft(unlisting.office), ida).orders
    waiting = draft(stale.office, 2)
    parts = stale.office.to_sign(waiting, [ida.pem])
    (first.folder / "signers/0.pem").unlink()
    declare(first.office._station)
    signed = [ida.signer().sign(part.data, part.algorithm) for part in parts]
    assert refusal(stale.office.send, waiting, signatures=signed) == NO_SIGNER
    for other in (first, unlisting, stale, folder("new", ida)):
        assert refusal(other.open().to_sign, waiting.key, [ida.pem]) == NO_SIGNER
        assert refusal(other.office.send, waiting.key, signer=ida.signer()) == NO_SIGNER
        assert refusal(other.open(signer=ida.signer()).order, people(1, first=3)) == NO_SIGNER
    assert "rules.still-listed" in codes(stale.open().doctor())
    assert "Ida Berg" in stale.run("rules").stdout
    (stale.folder / "signers/0.pem").unlink()
    stale.open()
    (stale.folder / "signers/0.pem").write_bytes(ida.pem)
    assert admitted(stale.open()) == []
    (first.folder / "signers/back.pem").write_bytes(ida.pem)
    first.open()
    assert sign_with(unlisting.office, waiting.key, ida).orders


def test_a_stale_copy_in_a_folders_place_brings_no_signer_back(folder, ida, tmp_path):
    first = folder("first", ida)
    shutil.copytree(first.folder, tmp_path / "copy")
    (first.folder / "signers/0.pem").unlink()
    first.open()
    first.folder.rename(tmp_path / "aside")
    (tmp_path / "copy").rename(first.folder)
    rules = first.open().rules()
    assert (rules.signers, len(rules.withdrawn), len(rules.folders)) == ((), 1, 1)


def test_a_dead_folder_is_forgotten_and_its_withdrawals_stay(folder, ida):
    ole = pki.root().issue("Ole")
    dead, living = folder("dead", ida, ole), folder("living", ida)
    dead.configure(*FOUR_EYES)
    (dead.folder / "signers/0.pem").unlink()
    ids = {one.path: one.id for one in dead.open().rules().folders}
    forget = living.office.forget_folders
    assert refusal(forget, "nothing") == ["rules.unknown-folder"]
    assert refusal(forget, ids[str(living.folder)]) == ["rules.own-folder"]
    shown = living.json("rules", "--forget", ids[str(dead.folder)], "--clerk", "Admin")
    assert (shown["four_eyes"], shown["signers"], len(shown["withdrawn"])) == (False, [], 1)
    assert [one["forgotten_by"] for one in shown["folders"]] == ["Admin", None]
    (living.folder / "signers/0.pem").rename(living.folder / "ida.pem")
    living.open()
    (living.folder / "ida.pem").rename(living.folder / "signers/0.pem")
    assert admitted(living.open()) == ["CN=Ida Berg"]
    revived = dead.open().rules()
    assert revived.four_eyes
    assert [one.forgotten_by for one in revived.folders] == ["Admin", None, None]


def test_the_same_folder_under_a_new_host_name_withdraws_what_it_lacks(folder, ida, monkeypatch):
    first = folder("first", ida)
    (first.folder / "signers/0.pem").unlink()
    monkeypatch.setattr(socket, "gethostname", lambda: "restarted")
    assert admitted(first.open()) == []


@pytest.mark.parametrize("fault", ["garbled", "emptied", "dangling", "folder gone", "settings"])
def test_a_fault_withdraws_nobody(sqlite_bench, ida, fault):
    bench = listing(sqlite_bench, ida)
    office, file = bench.open(), bench.folder / "signers/0.pem"
    match fault:
        case "garbled" | "emptied":
            file.write_bytes(b"x" * (fault == "garbled"))
        case "dangling":
            file.unlink()
            file.symlink_to("unmounted/0.pem")
        case "folder gone":
            shutil.rmtree(file.parent)
        case "settings":
            bench.configure("[key]", "[key")
    assert admitted(office) == ["CN=Ida Berg"]
    assert office.doctor().ok is (fault == "settings")


def test_an_office_that_has_long_been_open_declares_what_the_file_says_now(bench, ida):
    office = listing(bench, ida).open()
    waiting = draft(office)
    bench.configure('signers = ["signers"]', "")
    bench.configure(*FOUR_EYES)
    assert refusal(office.to_sign, waiting, [ida.pem]) == NO_SIGNER
    assert refusal(office.as_clerk("typist").send, waiting) == SAME


def test_taking_the_offices_own_certificate_off_the_list_withdraws_nothing(sqlite_bench):
    sqlite_bench.configure("[key]\n", '[key]\nsigners = "certs/authority.pem"\n')
    assert sqlite_bench.open().rules().signers
    sqlite_bench.configure('signers = "certs/authority.pem"', "")
    assert sqlite_bench.open().order(people(1)).orders


@pytest.mark.parametrize("way", ["renamed", "restored", "resumed", "moved"])
def test_a_folder_keeps_its_say_wherever_it_goes(sqlite_bench, ida, tmp_path, request, way):
    bench, new = listing(sqlite_bench, ida), tmp_path / "new"
    bench.configure(*FOUR_EYES)
    (before,) = bench.open().rules().folders
    match way:
        case "renamed":
            bench.folder.rename(new)
        case "restored":
            bench.open().backup(tmp_path / "backup")
            Office.restore(tmp_path / "backup", new)
        case "resumed":
            run("--office", shutil.copytree(bench.folder, new), "resume")
        case "moved":
            url, new = request.getfixturevalue("new_postgres_database")(), bench.folder
            with closing(Bench(tmp_path / "spare", url)) as spare:
                listing(spare)
            bench.office.move(url)
    (new / "xpass.toml").write_text((new / "xpass.toml").read_text().replace(FOUR_EYES[1], ""))
    (new / "signers/0.pem").unlink()
    with opened(new) as office:
        rules = office.rules()
    assert (rules.four_eyes, rules.signers) == (False, ())
    assert [(one.id, one.path) for one in rules.folders] == [(before.id, str(new))]


def test_a_restore_keeps_what_the_original_has_withdrawn_since(sqlite_bench, ida, tmp_path):
    bench = listing(sqlite_bench, ida)
    bench.open().backup(tmp_path / "backup")
    (bench.folder / "signers/0.pem").unlink()
    bench.open()
    Office.restore(tmp_path / "backup", tmp_path / "new")
    assert admitted(opened(tmp_path / "new")) == []


@pytest.mark.sql
def test_a_busy_ledger_opens_at_once_and_learns_the_rules_later(bench):
    bench.configure("# refuse =", "refuse =")
    with bench.office._station.ledger.write():
        start = time.monotonic()
        rules = bench.open().rules()
        assert time.monotonic() - start < 2
    assert (rules.refuse, rules.folders) == (("double.possible",), ())
    assert bench.open().rules().folders


def test_unchanged_rules_cost_no_write_and_no_heavy_import(sqlite_bench, ida):
    bench = listing(sqlite_bench, ida)
    before = (bench.folder / "ledger.sqlite").read_bytes()
    code = "import sys, xpass; xpass.Office(sys.argv[1]).status(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, bench.folder], text=True)
    assert not {"lxml", "cryptography", "alembic"} & {*loaded.split()}
    assert (bench.folder / "ledger.sqlite").read_bytes() == before
