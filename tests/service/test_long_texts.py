"""A very long text, wherever it stands, takes only a few times its size in memory."""

import gc
import json
import tracemalloc

import pytest

from tests.office.helpers import people
from tests.service.helpers import body, cells, codes

LONG = "AB " * 2**20
SIGNED, SEARCH = "drafts/1/send", "documents/search"
BODIES = {
    "signature": (SIGNED, {"signature": LONG}, "service.too-long"),
    "complaint": (SIGNED, {"signature": "AAAA", "complaint_signature": LONG}, "service.too-long"),
    "certificate": ("drafts/1/to-sign", {"certificates": [LONG]}, "service.too-long"),
    "serial": ("goods-in", {"serials": [LONG]}, "service.too-long"),
    "day": (SEARCH, {"term": "a", "from": LONG}, "service.bad-value"),
    "states": (SEARCH, {"term": "a", "state": [LONG[:150]] * 20_000}, "service.too-long"),
}
CELLS = {
    "image": ({"lichtbild": {"base64": LONG}}, "intake.file-too-large"),
    "description": ({"lichtbild": {"data": "AAAA", "description": LONG}}, "intake.file-too-large"),
    "quality": ({"xinfos": [{"kind": LONG[: 2**19]}] * 6}, "intake.file-too-large"),
    "name": ({"familienname": LONG}, "intake.cell-too-long"),
    "column": ({LONG: "a"}, "intake.name-too-long"),
    "inner-column": ({"person": {LONG: "a"}}, "intake.name-too-long"),
    "quoted": ({"namenszusatz": LONG}, "table.unread"),
}


def answered_frugally(vendor, path, content):
    sent = json.dumps(content).encode()
    vendor.post("tray", body(people(1, first=2)))  # loads the code
    tracemalloc.start()
    try:
        answer = vendor.post(path, sent, status=(200, 422))
        assert tracemalloc.get_traced_memory()[1] < 6 * len(sent)
    finally:
        tracemalloc.stop()
    return answer


@pytest.mark.parametrize("name", BODIES)
def test_in_a_request(vendor, name):
    path, content, code = BODIES[name]
    assert codes(answered_frugally(vendor, path, content)) == [code]


@pytest.mark.parametrize("name", CELLS)
def test_in_an_application(vendor, name):
    changes, code = CELLS[name]
    content = {"applications": [cells(people(1)[0]) | changes]}
    assert code in json.dumps(answered_frugally(vendor, "tray", content))


def test_a_corrected_application_can_come_again_with_a_fault(vendor):
    content = body(people(1))
    (one,) = vendor.post("tray", content)["applications"]
    vendor.post(f"tray/{one['id']}/edit", {"revision": 1, "changes": {"wohnort": "Ulm"}})
    content["applications"][0]["familienname"] += "x"
    content["applications"][0]["groesse"] = "17"
    assert [again["id"] for again in vendor.post("tray", content)["applications"]] == [one["id"]]


def test_refused_bodies_do_not_pile_up_until_python_looks_for_cycles(vendor):
    sent = json.dumps({"serials": [LONG]}).encode()
    gc.disable()
    tracemalloc.start()
    try:
        for _ in range(12):
            vendor.post("goods-in", sent, status=422)
        assert tracemalloc.get_traced_memory()[0] < 4 * len(sent)
    finally:
        tracemalloc.stop()
        gc.enable()
