"""Applications by reference, their feed, branches, the ends of booklets and decisions."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from tests.office.helpers import people, serial
from tests.service.helpers import body, cells, codes, described, questions

A, B, C = map(serial, (1, 2, 3))


def at(reference):
    return f"tray/by-reference/{quote(reference, safe='')}"


def put(vendor, reference, application, *, content=(), **options):
    return vendor.call(
        "PUT", at(reference), {"application": application, **dict(content)}, **options
    )


@pytest.fixture
def erika():
    return cells(people(1, serial=None)[0])


@pytest.fixture
def branches(sqlite_bench, serve):
    """A vendor of an office that may have branches."""
    sqlite_bench.configure("# municipality = ", "municipality = ")
    return serve(sqlite_bench)


@pytest.mark.parametrize("reference", ["V-1", "Köln 12/26 + Ærø?#%2F", "/a//b/", "edit"])
def test_an_application_is_written_and_read_by_its_reference(vendor, erika, reference, caplog):
    caplog.set_level(logging.INFO, "xpass")
    assert codes(vendor.get(at(reference), status=404)) == ["tray.unknown-reference"]
    (made,) = put(vendor, reference, erika, headers={"Idempotency-Key": None})["applications"]
    put(vendor, reference, made["cells"] | {"wohnort": "Bonn"})
    (read,) = vendor.get(at(reference))["applications"]
    assert (read["id"], read["reference"], read["revision"]) == (made["id"], reference, 2)
    assert (read["cells"]["wohnort"], read["files"]) == ("Bonn", made["files"])
    assert len(vendor.get("tray")["applications"]) == 1
    logged = " ".join(r.getMessage() for r in caplog.records if r.name.startswith("xpass"))
    assert "putByReference" in logged
    assert reference not in logged
    assert quote(reference, safe="") not in logged


def test_a_slash_in_a_reference_need_not_be_encoded(vendor, erika):
    put(vendor, "12/26", erika)
    headers = {"Authorization": f"Bearer {vendor.key}"}
    assert vendor.http.get("/v1/0729/tray/by-reference/12/26", headers=headers).status_code == 200


@pytest.mark.parametrize("typed", ["K%F6ln", "a%00b", "x" * 201, "%20"])
def test_an_unusable_reference_is_refused(vendor, erika, typed):
    vendor.call("PUT", f"tray/by-reference/{typed}", {"application": erika}, status=422)
    assert vendor.get("tray")["applications"] == []


def test_a_put_opens_no_path_and_takes_no_other_reference(vendor, erika, tmp_path):
    photo = tmp_path / "photo.jp2"
    photo.write_bytes(people(1)[0].photo.data)
    refused = put(vendor, "V-1", erika | {"referenz": "V-2"}, status=422)
    assert codes(refused) == ["tray.other-reference"]
    (kept,) = put(vendor, "V-1", erika | {"lichtbild": str(photo)})["applications"]
    assert (kept["standing"], "lichtbild" in kept["files"]) == ("faulty", False)


def test_a_put_keeps_a_correction_and_a_late_repeat_changes_nothing(bench, serve, erika):
    vendor = serve(bench)
    bench.office.add_serials("100", "199")
    first = put(vendor, "V-1", erika, request="first")
    name = first["applications"][0]["id"]
    bench.office.tray.edit(name, {"groesse": "161"}, revision=1)
    moved = erika | {"wohnort": "Bonn"}
    stale = put(vendor, "V-1", moved, content={"revision": 1}, status=409)
    assert codes(stale) == ["tray.edited-meanwhile"]
    put(vendor, "V-1", moved)
    assert put(vendor, "V-1", erika, request="first") == first
    assert codes(put(vendor, "V-2", erika, request="first", status=422)) == ["service.id-reused"]
    now = bench.office.tray.get(name).cells
    assert (now["groesse"], now["wohnort"]) == ("161", "Bonn")
    bench.office.send(bench.office.prepare().drafts)
    assert len(put(vendor, "V-1", moved)["already_ordered"]) == 1
    assert codes(put(vendor, "V-1", erika | {"wohnort": "Ulm"}, status=409)) == ["tray.ordered"]
    assert codes(vendor.get(at("V-1"), status=409)) == ["tray.ordered"]
    record = vendor.get(f"applications/{name}")
    assert [event["event"] for event in record["history"]][:3] == ["entered", "edited", "edited"]
    assert record == vendor.get(f"applications/{record['documents'][0]['serial']}")
    assert codes(vendor.get("applications/nothing", status=404)) == ["ledger.unknown-application"]


def test_a_rejected_application_that_is_corrected_waits_again(sqlite_bench, vendor, erika):
    office = sqlite_bench.office
    office.add_serials("100", "199")
    (made,) = put(vendor, "V-1", erika)["applications"]
    (order,) = office.send(office.prepare().drafts).orders
    sqlite_bench.answer(order, rejected=order.serials)
    moved = erika | {"wohnort": "Bonn"}
    assert put(vendor, "V-1", erika)["applications"] == []
    (again,) = put(vendor, "V-1", moved)["applications"]
    assert (again["id"], again["follows"], again["ready"]) == (made["id"], order.serials[0], True)
    assert again["cells"]["wohnort"] == "Bonn"


def test_another_person_under_a_reference_needs_a_yes(vendor, erika):
    other = cells(people(1, first=2, serial=None, given_names="Ottokar")[0])
    put(vendor, "V-1", erika)
    asked = questions(put(vendor, "V-1", other, status=409))
    assert list(asked.values()) == ["tray.somebody-else"]
    (kept,) = put(vendor, "V-1", other, content={"accept": list(asked)})["applications"]
    assert kept["cells"]["vorname"] == "Ottokar"


def test_an_applications_events_wake_only_those_who_follow_them(vendor, erika):
    cursor = vendor.get("events")["cursor"]
    with ThreadPoolExecutor() as threads:
        own = threads.submit(vendor.get, "application-events", after=cursor, wait=50)
        usual = threads.submit(vendor.get, "events", after=cursor, wait=50)
        (made,) = put(vendor, "V-1", erika | {"seriennummer": A})["applications"]
        (event,) = own.result()["events"]
        assert [event[key] for key in ("event", "application", "reference", "serial", "state")] == [
            *("entered", made["id"], "V-1", None, None)
        ]
        quiet = vendor.get("events", after=cursor, limit=1)
        assert (quiet["events"], quiet["more"]) == ([], False)
        time.sleep(0.3)  # so that the waiting request has looked again
        (draft,) = vendor.post("tray/drafts", {})["drafts"]
        vendor.post(f"drafts/{draft['key']}/send", {})
        assert usual.result()["events"][0]["serial"] == A


def test_the_document_promises_a_serial_and_a_state_where_the_release_had_them():
    schemas = described()["components"]["schemas"]
    for answer, key in (("EventsResult", "events"), ("StatusResult", "history")):
        assert schemas[answer]["properties"][key]["items"]["$ref"].endswith("/DocumentEvent")
    line = schemas["DocumentEvent"]["properties"]
    assert (line["serial"]["type"], "$ref" in line["state"]) == ("string", True)


def test_one_process_serves_all_branches(sqlite_bench, branches):
    vendor, bench = branches, sqlite_bench
    vendor.post("tray", body(people(1)))
    vendor.post("tray", body(people(1, first=2)), headers={"XPass-Branch": "1"})
    put(vendor, "V-3", cells(people(1, first=3, branch="02")[0]), headers={"XPass-Branch": "01"})
    refused = vendor.post("tray", body(people(1, 4)), headers={"XPass-Branch": "123"}, status=422)
    assert refused["findings"][0]["field"] == "XPass-Branch"
    expected = {"": [A], "01": [B], "02": [C]}
    for branch, serials in expected.items():
        assert [a["serial"] for a in vendor.get("tray", branch=branch)["applications"]] == serials
    drafts = vendor.post("tray/drafts", {}, headers={"XPass-Branch": "01"})["drafts"]
    assert {one["branch"] or "": one["serials"] for one in drafts} == expected
    for order in bench.open().send([one["key"] for one in drafts]).orders:
        bench.answer(order, rejected=order.serials)
    period = dict.fromkeys(("from", "to"), bench.now.date().isoformat())
    for branch, serials in expected.items():
        assert [d["serial"] for d in vendor.get("documents", branch=branch)["documents"]] == serials
        assert [c["serials"] for c in vendor.get("cases", branch=branch)["cases"]] == [serials]
        assert vendor.get("report", branch=branch, **period)["months"][0]["ordered"] == 1


def test_a_booklet_ends_as_handed_over_voided_or_lost(sqlite_bench, vendor):
    sqlite_bench.delivered(people(3))
    assert vendor.post("goods-in", {"serials": [A, B], "parcel": False})["missing"] == []
    vendor.post("cancel", {"serials": [A]})
    assert not vendor.get("documents", serial=A)["documents"][0]["collectable"]
    vendor.post("keep", {"serials": [A]})
    vendor.post("hand-over", {"serials": [A], "collected_by": "guardian"})
    vendor.post("void", {"serials": [B]}, status=422)
    voided = {"serials": [B], "reason": "Nicht abgeholt"}
    assert vendor.post("void", voided, request="1") == vendor.post("void", voided, request="1")
    assert codes(vendor.post("void", voided, status=409)) == ["counter.cannot-void"]
    vendor.post("lose", {"serials": [C]})
    booklets = [one["booklet"] for one in vendor.get("documents")["documents"]]
    assert booklets == ["handed_over", "voided", "lost"]
    assert vendor.get("documents", serial=A)["history"][-1]["collected_by"] == "guardian"


def test_an_undo_that_names_an_earlier_booking_is_refused(sqlite_bench, vendor):
    sqlite_bench.delivered(people(1))
    vendor.post("goods-in", {"serials": [A]})
    mine = {"serials": [A], "events": [vendor.get("documents", serial=A)["undoable"]]}
    vendor.post("undo", mine)
    vendor.post("goods-in", {"serials": [A]})
    assert codes(vendor.post("undo", mine, status=409)) == ["ledger.undo-stale"]
    assert vendor.states() == ["received"]


def test_a_postponed_case_is_decided_with_the_right_that_the_decision_needs(bench, serve):
    vendor = serve(bench)
    counter = {"Authorization": f"Bearer {bench.office.add_api_key('counter', ['counter'])}"}
    bench.delivered(people(3))
    vendor.post("goods-in", {"serials": [A], "parcel": True})
    (case,) = vendor.get("cases")["cases"]
    assert case["decisions"] == bench.json("attention")["cases"][0]["decisions"]
    refused = vendor.post(f"cases/{case['id']}/close", {"note": "Verständigt"}, status=409)
    assert codes(refused) == ["case.needs-decision"]
    decide = f"cases/{case['id']}/decide"
    vendor.post(decide, {"action": "postpone", "note": "Verständigt", "remind_after": 9})
    assert vendor.get("cases")["cases"] == []
    assert vendor.get("cases", postponed=True)["cases"][0]["until"]
    vendor.post(decide, {"action": "arrived", "serials": [B]}, headers=counter)
    for action in ("replace", "resend"):
        vendor.post(decide, {"action": action}, headers=counter, status=403)
    for _ in range(2):
        vendor.post(decide, {"action": "replace"}, request="replace")
    assert [one["replaces"] for one in vendor.get("tray")["applications"]] == [C]
    vendor.post("cases/nothing/decide", {"action": "keep"}, status=404)


def test_a_decision_to_resend_sends_once(sqlite_bench, vendor):
    sqlite_bench.order(people(1))
    sqlite_bench.pick_up()
    sqlite_bench.wait(days=14)
    (case,) = vendor.get("cases")["cases"]
    for _ in range(2):
        vendor.post(f"cases/{case['id']}/decide", {"action": "resend"}, request="resend")
    events = [event.event for event in sqlite_bench.office.history(A)]
    assert events.count("resent") == len(sqlite_bench.outbox()) == 1


def test_closing_a_double_needs_a_yes(sqlite_bench, vendor):
    bench = sqlite_bench
    bench.answer(bench.order(people(1)))
    bench.office.cancel(A)
    bench.delivered(people(1, serial=B))
    bench.office.undo(A)
    close, note = f"cases/{bench.office.attention().cases[0].id}/close", {"note": "Zweitpass"}
    asked = questions(vendor.post(close, note, status=409))
    assert list(asked.values()) == ["case.both-wanted"]
    vendor.post(close, note | {"accept": list(asked)})
    assert vendor.get("cases")["cases"] == []
