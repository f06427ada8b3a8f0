import csv
import io
import shutil
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives import serialization

from tests.office.helpers import codes, people, replacement, run, run_json, serial, sign
from xpass.records import ReplyType
from xpass.sandbox import write_applications

A, B, C = map(serial, range(1, 4))


@pytest.fixture
def bench(sqlite_bench):
    return sqlite_bench


@pytest.fixture
def file(tmp_path):
    return write_applications(tmp_path / "day.csv", people(2))


def found(document):
    return [finding["code"] for finding in document["findings"]]


def test_check_needs_no_office_and_shows_the_printed_lines(tmp_path, monkeypatch):
    long = "Freifrau von Hohenlichtenau-Wolkenstein zu Altenried"
    rows = people(1, family_name=long, birth_name=()) + people(1, first=2, family_name="Trần")
    file = write_applications(tmp_path / "day.csv", rows)
    monkeypatch.chdir(tmp_path)
    result = run_json("check", file, exits=1)
    first, (fault,) = result["applications"][0], result["findings"]
    assert (first["row"], first["serial"], first["print"]["geburtsname"]) == (2, A, [])
    assert "".join(first["print"]["familienname"]) == long
    assert (fault["row"], fault["field"], fault["suggestion"]) == (3, "familienname", "Trân")
    assert "Suggestion: Trân" in run("check", file, exits=1).stdout
    monkeypatch.setenv("LANGUAGE", "de_DE")
    assert "Vorschlag: Trân" in run("check", file, exits=1).stdout
    assert run_json("check", "missing.csv", exits=1)["applications"] == []


def test_check_in_an_office_knows_the_ledger_and_changes_nothing(bench, file):
    bench.order(people(1, family_name="Anders"))
    before = (bench.folder / "ledger.sqlite").read_bytes()
    assert found(bench.json("check", file, exits=1)) == ["order.serial-used"]
    assert (bench.folder / "ledger.sqlite").read_bytes() == before


@pytest.mark.parametrize("answer", ["n\n", "\n", ""])
def test_order_shows_the_slip_and_sends_nothing_without_a_yes(bench, file, answer):
    result = bench.run("order", file, typed=answer, exits=1)
    assert A in result.stdout
    assert "Sign and send?" in result.stderr
    assert found(bench.json("order", file, typed=answer, exits=1)) == ["order.declined"]
    assert bench.outbox() == []


def test_order_sends_once_and_then_exits_1(bench, file, monkeypatch):
    monkeypatch.setenv("XPASS_OFFICE", str(bench.folder))
    assert run("order", file, "--clerk", "Zimmer 7", typed="ja\n").stdout.startswith("SANDBOX")
    assert bench.office.history(A)[0].clerk == "Zimmer 7"
    again = run_json("order", file, "--yes", exits=1)
    assert found(again) == ["order.already-ordered"] * 2 + ["order.nothing-left"]
    assert (again["orders"], len(bench.outbox())) == ([], 1)


def test_faulty_rows_stop_an_order_unless_they_are_skipped(bench, tmp_path):
    file = write_applications(tmp_path / "a.json", people(1) + people(1, first=2, given_names=""))
    assert bench.json("order", file, "--yes", exits=1)["orders"] == []
    assert bench.json("order", file, "--yes", "--skip-faulty")["orders"][0]["serials"] == [A]


def test_plain_xml_is_written_with_a_warning(bench, file, tmp_path):
    result = bench.json("order", file, "--yes", "--plain-xml", tmp_path / "p", "--packaging", "14")
    assert found(result) == ["order.plain-xml"]
    (plain,) = (tmp_path / "p").iterdir()
    shown = run_json("inspect", plain)
    assert (shown["form"], shown["type"]) == ("plain", "bestellung.auftrag")
    assert shown["message"]["packaging"] == "14"
    assert "Order slip" in run("inspect", plain).stdout
    assert run_json("inspect", bench.outbox()[0])["form"] == "encrypted"
    label = run_json("inspect", bench.outbox()[0].with_suffix(".vkz"))
    assert (label["type"], label["message"]["authority"]) == ("verfahrenskennzeichen", "0729")


@pytest.mark.parametrize("command", ["check", "inspect"])
def test_an_office_that_is_named_must_exist_even_where_none_is_needed(command, file, tmp_path):
    assert found(run_json(command, file, "--office", tmp_path / "no", exits=1)) == [
        "office.missing"
    ]


def test_an_outbox_that_fails_is_reported_and_made_up_for_by_the_next_command(bench, file):
    (bench.folder / "spool").touch()
    result = bench.json("order", file, "--yes", exits=1)
    assert (found(result), result["orders"][0]["queued"]) == (["office.still-queued"], True)
    (bench.folder / "spool").unlink()
    assert {document["state"] for document in bench.json("status")["documents"]} == {"sent"}
    assert len(bench.outbox()) == 1


def test_a_key_with_a_password_takes_it_from_the_environment_or_a_prompt(bench, file, monkeypatch):
    path = bench.folder / "certs/authority.key"
    locked = serialization.load_pem_private_key(path.read_bytes(), None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"sesam"),
    )
    path.write_bytes(locked)
    assert found(bench.json("doctor")) == ["office.key-not-tried"]
    bench.json("order", file, "--yes", typed="wrong\n", exits=1)
    assert found(bench.json("order", file, "--yes", typed="", exits=1)) == ["cli.aborted"]
    assert "sesam" not in bench.run("order", file, "--yes", typed="sesam\n").output
    monkeypatch.setenv("XPASS_KEY_PASSWORD", "sesam")
    assert codes(bench.open(signer=None).order(people(1, first=3)).report) == []


def test_complain_lists_the_replacement_order_and_the_complaint(bench, tmp_path):
    file = write_applications(tmp_path / "a.csv", [replacement(people(1)[0], B)])
    result = bench.json("complain", file, "--yes")
    assert result["complaints"][0]["id"] == "R" + result["orders"][0]["id"]
    bench.json("sandbox", "--refuse", A)
    assert "complaint refused" in bench.run("receive").stdout
    assert "The inbox is empty" in bench.run("receive").stdout


def test_status_filters_shows_history_and_writes_csv_that_stays_text(bench):
    order = bench.order(people(1, reference="=1+1") + people(1, first=2))
    bench.answer(order, rejected=[B])
    assert [d["serial"] for d in bench.json("status", "--state", "rejected")["documents"]] == [B]
    assert bench.json("status", order.number, "--older-than", "1")["documents"] == []
    assert len(bench.json("status", B)["history"]) == 3
    assert "nicht verarbeitbar" in bench.run("status", B).stdout
    assert found(bench.json("status", C, exits=1)) == ["cli.not-found"]
    rows = list(csv.DictReader(io.StringIO(bench.run("status", "--csv").stdout)))
    assert [(row["serial"], row["reference"]) for row in rows] == [(A, "'=1+1"), (B, "")]
    bench.run("status", "--csv", "--json", exits=2)


def test_the_producers_text_cannot_steer_the_terminal(bench):
    bench.answer(bench.order(people(1)), failed=True, error_text="\x9b2Jweg")
    assert "\x9b" not in bench.run("status").stdout


def test_a_day_at_the_counter(bench):
    order = bench.order(people(3))
    bench.json("cancel", C, "--reason", "Telefonat")
    bench.answer(order, ReplyType.DELIVERY)
    parcel = bench.json("goods-in", typed=f"{A}\n{serial(9)}\n", exits=1)
    assert (parcel["received"], parcel["missing"], parcel["unknown"]) == ([A], [B], [serial(9)])
    question, _ = bench.json("hand-over", A, B, exits=1)["findings"]
    bench.json("hand-over", A, B, "--accept", question["id"])
    bench.json("undo", B, C)
    assert bench.states() == ["handed_over", "shipped", "shipped"]
    assert bench.json("purge", "--days", "0")["purged"] == 1


def test_attention_lists_what_waits_until_it_is_dealt_with(bench, tmp_path):
    bench.wait(days=-5)
    late, refused = bench.order([early(1)]), bench.order([early(2)])
    bench.answer(refused, rejected=[B])
    stray = sign(bench.reply(late, external_key="x"))
    (tmp_path / "stray.xml").write_bytes(stray)
    number = bench.json("receive", tmp_path / "stray.xml", exits=1)["replies"][0]["id"]
    waiting = bench.json("attention")
    kinds = [case["kind"] for case in waiting["cases"]]
    assert kinds == ["not_picked_up", "reply_held", "rejected"]
    assert bench.run("attention").stdout.count(B) == 3  # heading, message and decision
    assert "overdue: " in bench.run("status", "--overdue").stdout

    bench.pick_up()
    bench.json("resend", late.number, typed="n\n", exits=1)
    bench.json("resend", late.number, typed="y\n")
    bench.json("dismiss", B)
    for decision in (["dismiss", number], ["reopen", number], ["assign", number, late.number]):
        bench.json("reply", *decision)
    assert "Nothing needs attention" in bench.run("attention").stdout
    bench.json("reply", "save", number, tmp_path / "stray.xml", exits=1)
    bench.json("reply", "save", number, tmp_path / "kept.xml")
    assert (tmp_path / "kept.xml").read_bytes() == stray


def early(running):
    (person,) = people(1, first=running)
    return person.model_copy(update={"applied_on": person.applied_on - timedelta(days=10)})


def test_setting_up_and_looking_after_an_office(tmp_path):
    office = tmp_path / "office"
    run_json("init", office, "--bkz", "729", exits=1)
    assert not run_json("init", office, "--bkz", "0729", "--kgs", "07111000")["sandbox"]
    assert found(run_json("sandbox", "--office", office, exits=1)) == ["sandbox.real-office"]
    assert len(run_json("doctor", "--office", office, exits=1)["findings"]) == 2
    assert run_json("serials", "--add", "1", "500", "--office", office)["left"] == 500
    run_json("backup", tmp_path / "copy", "--office", office)
    shutil.rmtree(office)
    assert found(run_json("status", "--office", office, exits=1)) == ["office.missing"]
    run_json("restore", tmp_path / "copy", office, "--last-serial", "100")
    assert run_json("serials", "--office", office)["left"] == 0
    assert run_json("serials", "--add", "101", "500", "--office", office)["left"] == 400


def test_a_template_overwrites_nothing(tmp_path):
    run_json("template", tmp_path / "a.xlsx")
    assert found(run_json("template", tmp_path / "a.xlsx", exits=1)) == ["cli.exists"]
    run_json("template", tmp_path / "no/such/folder.xlsx", exits=1)


def test_a_wrong_call_exits_2():
    for call in (["order"], ["nonsense"], ["status", "--state", "lost"], ["init", "x"]):
        run(*call, exits=2)
