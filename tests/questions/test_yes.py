"""What a yes covers, who may see it, and how long it is kept."""

import json
import os
import pty
import subprocess
import sys
from datetime import timedelta
from itertools import count

import pytest

import xpass
from tests.office.helpers import (
    asked,
    certs,
    codes,
    people,
    refusal,
    replacement,
    serial,
    signer,
    with_yes,
)
from tests.office.test_personal_data import everything
from xpass import Report
from xpass.records import ReplyType
from xpass.records._checked import file_digest
from xpass.sandbox import invent, write_applications
from xpass.security import Trust

A, B, C = map(serial, (1, 2, 3))
HEIGHT = "person.unlikely-height"


def tall(first=1, height=240, **changes):
    return people(1, first=first, height=height, **changes)


def id_of(applications):
    (question,) = xpass.check(applications).report.questions
    return question.id


@pytest.fixture
def office(sqlite_bench):
    return sqlite_bench.office


@pytest.fixture
def client():
    trust = Trust(anchors=certs() / "ca.pem", producer=certs() / "producer.pem")
    return xpass.Client("0729", signer=signer(), trust=trust)


@pytest.mark.parametrize(
    "other",
    [
        tall(height=241),
        tall(first=2),
        tall(serial=B),
        tall(reference="another"),
        tall(given_names="Ottokar"),
        tall(family_name="Winter geb. Sommer", birth_name=(), height=180),
    ],
    ids=["value", "person", "serial", "reference", "twin", "question"],
)
def test_a_yes_passes_no_other_value_application_or_question(office, client, other):
    yes = [id_of(tall())]
    assert len(asked(office.order, other, accept=yes)) == 1
    (draft,) = client.prepare(other, next_number=count(1).__next__, accept=yes).drafts
    assert len(asked(client.seal, draft, accept=yes)) == 1
    (waiting,) = office.tray.add(other, accept=yes).applications
    assert len(Report(waiting.findings).questions) == 1
    assert office.status() == []


def test_a_refused_order_draws_no_number(sqlite_bench, office, tmp_path):
    office.add_serials("100", "199")
    doubtful = tall(serial=None, reference="one")
    assert refusal(office.order, doubtful) == [HEIGHT]
    sqlite_bench.json("order", write_applications(tmp_path / "a.csv", doubtful), "--yes", exits=1)
    assert (office.serials_left(), sqlite_bench.order(people(1)).number[4:7]) == (100, "001")


def test_a_yes_to_one_double_passes_no_further_one(office):
    office.order(people(1))
    (question,) = asked(office.order, people(1, serial=B))
    assert asked(office.order, people(1, serial=C), accept=[question.id])
    assert refusal(office.order, tall(serial=B), accept=[A, B]) == [HEIGHT]


def test_a_yes_passes_no_third_application_that_has_no_number_of_its_own(office):
    office.add_serials("100", "199")
    yes = []
    for height in (170, 171):
        added = office.tray.add(people(1, serial=None, height=height))
        yes += (question.id for question in added.report.questions)
        office.send(office.prepare().drafts, accept=yes)
    office.tray.add(people(1, serial=None, height=172))
    assert refusal(office.send, office.prepare().drafts, accept=yes) == ["double.possible"] * 2


def test_no_yes_passes_what_the_office_refuses(sqlite_bench):
    bench = sqlite_bench
    bench.delivered(people(1))
    (question,) = bench.office.check_hand_over(A)
    bench.configure('# refuse = ["', 'refuse = ["counter.no-goods-in", "')
    office = bench.open()
    with pytest.raises(xpass.LedgerError, match="no-goods-in"):
        office.hand_over(A, accept=[question.id])
    twice = people(1, first=2) + people(1, first=2, serial=C)
    assert codes(office.check(twice).report.errors) == ["repeat.person"]


def test_an_id_is_the_same_in_another_process_row_and_file(tmp_path):
    file = write_applications(tmp_path / "a.json", people(2, first=5) + tall(eye_colour="grau"))
    command = [sys.executable, "-m", "xpass", "check", file, "--json"]
    done = subprocess.run(command, capture_output=True, check=True, cwd=tmp_path)
    (question,) = json.loads(done.stdout)["findings"]
    assert (question["severity"], question["row"], question["id"]) == ("question", 3, id_of(tall()))


def test_a_client_seals_only_with_the_yes_also_after_storing_the_draft(client):
    numbers, rows = count(1).__next__, tall() + people(1, serial=B)
    (draft,) = client.prepare(rows, next_number=numbers).drafts
    loaded = client.load(draft.to_bytes())
    assert codes(asked(client.seal, loaded)) == [HEIGHT, "repeat.person"]
    assert client.seal(loaded, accept=[question.id for question in draft.questions])
    (early,) = client.prepare(rows, next_number=numbers, accept=[id_of(tall()), B]).drafts
    assert client.seal(client.load(early.to_bytes()))
    plan = client.prepare(tall() + people(1, first=2), next_number=numbers, skip_faulty=True)
    assert [draft.serials for draft in plan.drafts] == [(B,)]


def test_skipping_faulty_rows_skips_open_questions_but_no_answered_one(sqlite_bench, tmp_path):
    file = write_applications(tmp_path / "a.csv", tall() + tall(first=2) + people(1, first=3))
    night = ("order", file, "--yes", "--skip-faulty")
    done = sqlite_bench.json(*night, "--accept", id_of(tall()))
    assert done["orders"][0]["serials"] == [A, C]
    assert [(f["severity"], f["row"]) for f in done["findings"]] == [("note", 2), ("question", 3)]
    again = sqlite_bench.json(*night, exits=1)["findings"]
    assert [found["row"] for found in again if found["severity"] == "question"] == [3]


def test_check_add_and_prepare_list_questions_and_send_refuses(sqlite_bench, tmp_path):
    bench, file = sqlite_bench, write_applications(tmp_path / "a.csv", tall())
    for command in (("check", file), ("tray", "add", file), ("prepare",)):
        listed = bench.json(*command)
        assert [found["id"] for found in listed["findings"]] == [id_of(tall())]
    key = listed["drafts"][0]["key"]
    assert bench.json("prepare", "--skip-faulty")["drafts"] == []
    assert bench.json("send", key, "--yes", exits=1)["findings"][0]["serial"] == A
    assert bench.run("send", key, typed="y\ny\ny\n", exits=1).output.count(id_of(tall())) == 1
    assert bench.outbox() == []
    bench.json("send", key, "--yes", "--accept", id_of(tall()).upper())
    assert bench.json("send", key, "--yes")["orders"][0]["serials"] == [A]


def test_a_yes_in_the_tray_is_shown_to_the_signer_and_kept_under_its_clerk(bench):
    (one,) = bench.office.tray.add(tall()).applications
    tray = bench.office.as_clerk("berta").tray
    tray.edit(one.id, {}, revision=one.revision, accept=[id_of(tall())])
    edited = tray.edit(one.id, {"augenfarbe": "graugrün"}, revision=tray.get(one.id).revision)
    assert edited.standing == "ready"
    (draft,) = bench.office.prepare().drafts
    ((yes,),) = draft.findings.values()
    assert (yes.severity, yes.accepted_by, draft.questions) == ("note", "berta", ())
    assert "berta" in yes.message("de")
    bench.office.as_clerk("carl").send(draft.key)
    (kept,) = (line for line in bench.json("status", A)["history"] if line["question"])
    assert (kept["event"], kept["clerk"], kept["reason"]) == (
        "accepted",
        "berta",
        f"{HEIGHT} groesse",
    )
    assert "240" in kept["question"]["message"]


def test_a_yes_in_the_tray_lapses_for_good_when_the_value_changes(office):
    (one,) = office.tray.add(tall(), accept=[id_of(tall())]).applications
    assert Report(one.findings).questions == ()
    for height in ("241", "240"):
        one = office.tray.edit(one.id, {"groesse": height}, revision=one.revision)
        assert refusal(office.send, office.prepare().drafts) == [HEIGHT]


def test_a_yes_when_preparing_is_stored_with_the_draft(office):
    office.prepare(tall(), store=True)
    plan = office.as_clerk("berta").prepare(tall(), store=True, accept=[id_of(tall())])
    assert [draft.key for draft in office.prepare(tall(), store=True).drafts] == [
        plan.drafts[0].key
    ]
    office.send(plan.drafts[0].key)
    assert [event.clerk for event in office.history(A) if event.question] == ["berta"]


def test_a_question_about_the_whole_file_goes_along_into_the_tray(office, tmp_path):
    file = write_applications(tmp_path / "a.csv", people(2))
    heading, *rows = file.read_text(encoding="utf-8").splitlines()
    separator = ";" if ";" in heading else ","
    lines = [f"{separator}{heading}", *(f"Sommer{n}{separator}{row}" for n, row in enumerate(rows))]
    file.write_text("\n".join(lines).replace("\ufeff", ""), encoding="utf-8")
    (question,) = asked(office.order, file, skip_faulty=True)
    assert question.code == "table.unnamed-column"
    one, _ = office.tray.add(file).applications
    office.tray.edit(one.id, {}, revision=one.revision, vouch=True)
    drafts = office.prepare().drafts
    assert [found.id for found in asked(office.send, drafts)] == [question.id]
    assert office.send(drafts, accept=[question.id]).orders[0].serials == (A, B)
    assert "Sommer0" in question.message()
    (kept,) = (event.question for event in office.history(B) if event.question)
    assert (kept.id, "Sommer0" in kept.message()) == (question.id, False)


def test_typing_a_garbled_name_again_is_no_yes(office, tmp_path):
    file = write_applications(tmp_path / "a.csv", people(1, family_name="Dvořák", birth_name=()))
    file.write_bytes(file.read_text(encoding="utf-8-sig").encode("cp1250", "replace"))
    (one,) = office.tray.add(file).applications
    one = office.tray.edit(one.id, {"familienname": "Dvoøák", "groesse": "161"}, revision=1)
    assert "familienname" in [found.field for found in Report(one.findings).questions]
    one = office.tray.edit(one.id, {"familienname": "Dvoøák-Ott"}, revision=one.revision)
    assert "familienname" in [found.field for found in Report(one.findings).questions]
    one = office.tray.edit(one.id, {"familienname": "Dvořák"}, revision=one.revision)
    assert "familienname" not in [found.field for found in Report(one.findings).questions]


def test_no_name_outlives_a_purge_through_a_yes(bench):
    office = bench.office
    bench.delivered(people(1, family_name="Verschwindibus"))
    other = replacement(people(1, first=2, family_name="Bleibtreu")[0], C, replaces=A)
    questions = asked(office.complain, [other])
    assert codes(questions) == ["order.other-person", "order.differs"]
    for question in questions:
        assert all(name in question.message() for name in ("Verschwindibus", "Bleibtreu"))
    (order,) = office.complain([other], accept=[one.id for one in questions]).orders
    bench.receive(bench.decision(order, [(A, 0)]))
    bench.answer(order, ReplyType.DELIVERY)
    bench.hand_over(C)
    assert office.purge(timedelta()) == 2
    yeses = {(e.clerk, e.reason, e.question) for e in office.history(C) if e.event == "accepted"}
    assert ("tester", "order.other-person reklamiert", None) in yeses
    assert {question for *_, question in yeses} == {None}
    for gone in ("verschwindibus", "bleibtreu", *(one.id for one in questions)):
        assert gone.encode() not in everything(bench)


def test_erasing_a_person_takes_the_question_and_leaves_the_yes(sqlite_bench, office):
    applications = people(1, family_name="Winter geb. Sommer", birth_name=(), title=None)
    with_yes("person.birth-name-in-name", office.order, applications)
    office.cancel(A)
    office.erase_person(A)
    (yes,) = (event for event in office.history(A) if event.event == "accepted")
    assert (yes.reason.split()[0], yes.question) == ("person.birth-name-in-name", None)
    assert b"sommer" not in everything(sqlite_bench)


@pytest.mark.parametrize("job", ["order", "send"])
@pytest.mark.parametrize(("typed", "orders"), [("y\ny\ny\n", 1), ("y\nn\ny\n", 0)])
@pytest.mark.slow
def test_a_terminal_asks_each_question_by_itself(sqlite_bench, tmp_path, job, typed, orders):
    what = write_applications(tmp_path / "a.csv", tall() + tall(first=2))
    if job == "send":
        what = sqlite_bench.office.prepare(what, store=True).drafts[0].key
    keyboard, terminal = pty.openpty()
    os.write(keyboard, typed.encode())
    command = [sys.executable, "-m", "xpass", job, what, "--office", sqlite_bench.folder]
    done = subprocess.run(command, stdin=terminal, capture_output=True, text=True, check=False)
    os.close(keyboard)
    os.close(terminal)
    assert done.stderr.count("Have you checked this") == 2
    assert (done.returncode, len(sqlite_bench.outbox())) == (1 - orders, orders)


def test_a_draft_from_before_there_were_questions_asks_what_it_warned_of(client):
    (draft,) = client.prepare(tall() + tall(first=2), next_number=count(1).__next__).drafts
    stored = json.loads(draft.to_bytes())
    contents = json.loads(stored["draft"])
    for item in contents["items"]:
        del item["subject"]
        old = {"severity": "warning", "field": "groesse", "suggestion": None}
        values = item["findings"][0]["values"]
        item["findings"] = [
            old | {"code": code, "values": values} for code in (HEIGHT, "person.gone", "gone.too")
        ]
    stored["draft"] = json.dumps(contents)
    stored["digest"] = file_digest(stored["draft"].encode())
    loaded = client.load(json.dumps(stored).encode())
    assert [question.serial for question in asked(client.seal, loaded)] == [A, B]
    for retired in loaded.findings[A][1:]:
        assert all(f"{retired.code} " in retired.message(each) for each in ("de", "en"))
        assert "240" in retired.message()


def test_a_thousand_invented_applications_raise_no_question(office):
    products = [product for product in xpass.Product if product in office.settings.products]
    assert list(office.check(list(invent(1000, products=products))).report) == []
