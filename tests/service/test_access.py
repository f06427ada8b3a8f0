"""Who may call the service, and how much it takes."""

import gzip
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import xpass
from tests.office.helpers import Bench, people, refusal
from tests.service.helpers import (
    SlowCard,
    Vendor,
    body,
    codes,
    described,
    operations,
    serving,
    validator,
)
from xpass._service import limits

RIGHTS = {"check", "order", "sign", "counter", "read"}
GUARDED = [(m, p, o) for m, p, o in operations() if not p.startswith(("/health", "/openapi.json"))]
WITH_BODY = [
    pytest.param(*one, id=one[2]["operationId"]) for one in GUARDED if "requestBody" in one[2]
]


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    """A service of two authorities: a vendor of the first, and keys by what is wrong with them."""
    folder = tmp_path_factory.mktemp("two")
    with (
        closing(Bench(folder / "a")) as ours,
        closing(Bench(folder / "b", authority="0815")) as theirs,
        serving(ours.office, theirs.office) as server,
        closing(Vendor(server.address, ours.office.add_api_key("all"))) as vendor,
    ):
        add = ours.office.add_api_key
        keys = {f"no-{right}": add(f"no-{right}", RIGHTS - {right}) for right in RIGHTS}
        keys |= {f"only-{right}": add(f"only-{right}", [right]) for right in RIGHTS}
        keys |= {"revoked": add("revoked"), "theirs": theirs.office.add_api_key("all")}
        keys["relabelled"] = keys["theirs"].replace("0815", "0729", 1)
        ours.office.revoke_api_key("revoked")
        yield vendor, keys


@pytest.mark.parametrize(
    ("method", "path", "operation"), GUARDED, ids=[o["operationId"] for *_, o in GUARDED]
)
def test_each_route_refuses_all_but_a_key_with_its_right(two, method, path, operation):
    vendor, keys = two
    path, right = re.sub(r"{\w+}", "1", path.replace("{authority}", "0729")), operation["x-right"]

    def refused(key, status):
        headers = {"Authorization": key and f"Bearer {keys[key]}"}
        return codes(vendor.call(method, path, b"{", headers=headers, status=status))

    for key in (None, "revoked", "relabelled"):
        assert refused(key, 401) == ["service.no-key"]
    assert refused(f"no-{right}", 403) == ["service.no-right"]
    if path != "/metrics":
        assert refused("theirs", 403) == ["service.other-authority"]
    allowed = {"Authorization": f"Bearer {keys[f'only-{right}']}"}
    assert vendor.http.request(method, path, headers=allowed).status_code in (200, 404, 422)


def test_an_authority_sees_only_its_own(two):
    vendor, keys = two
    key = vendor.draft(people(1))["key"]
    theirs = {"Authorization": f"Bearer {keys['theirs']}"}
    vendor.post(f"/v1/0815/drafts/{key}/send", {}, headers=theirs, status=404)
    vendor.get("/v1/4711/documents", status=403)
    assert "0729" not in re.findall(r'authority="(\w+)"', vendor.get("/metrics", headers=theirs))
    assert vendor.get("/health", headers={"Authorization": None}) == {"ok": True}


def test_another_address_or_method_is_refused_like_anything_else(two):
    for path, status, allowed in (
        ("/docs", 404, None),
        ("/health", 405, "GET"),
        ("/v1/0729/drafts/1", 405, "DELETE, GET"),
    ):
        response = two[0].http.put(path)
        assert (response.status_code, response.headers.get("Allow")) == (status, allowed)
        assert codes(response.json())


def test_a_monitor_may_ask_with_head(two):
    response = two[0].http.head("/health")
    assert (response.status_code, response.content) == (200, b"")


def test_a_body_is_json_whatever_type_is_stated(two):
    as_curl_does = {"Content-Type": "application/x-www-form-urlencoded"}
    assert two[0].post("check", body(people(1, first=9)), headers=as_curl_does)["ok"]


def test_an_option_of_the_body_is_not_overlooked_in_the_query(two):
    refused = two[0].post("drafts", body(people(1)), reorder="true", status=422)
    assert codes(refused) == ["service.unknown"]


def test_a_key_is_shown_once_and_revoked_at_once(bench, serve):
    added = bench.json("api-key", "add", "register", "--right", "read", "--right", "check")
    vendor = serve(bench, added["key"])
    vendor.get("documents")
    vendor.post("receive", status=403)
    assert codes(bench.json("api-key", "add", "register", exits=1)) == ["api_key.name-taken"]
    assert codes(bench.json("api-key", "revoke", "registr", exits=1)) == ["api_key.unknown"]
    bench.run("api-key", "revoke", "register")
    bench.run("api-key", "revoke", "register")
    vendor.get("documents", status=401)
    vendor.key = bench.run("api-key", "add", "register").stdout.strip()
    vendor.post("receive")
    listed = bench.json("api-key", "list")["keys"]
    assert {key["valid"]: len(key["rights"]) for key in listed} == {False: 2, True: 5}
    assert vendor.key[-20:] not in json.dumps(listed) + bench.run("api-key", "list").output


def test_a_key_needs_a_plain_name_and_a_known_right(sqlite_bench):
    add = sqlite_bench.office.add_api_key
    assert refusal(add, "a\nb") == refusal(add, "") == ["api_key.name"]
    assert refusal(add, "a", []) == refusal(add, "a", ["root"]) == ["api_key.rights"]


def test_a_restore_does_not_bring_a_revoked_key_back(sqlite_bench, serve, tmp_path):
    key = sqlite_bench.office.add_api_key("leaked")
    sqlite_bench.office.backup(tmp_path / "backup")
    sqlite_bench.office.revoke_api_key("leaked")
    xpass.Office.restore(tmp_path / "backup", tmp_path / "restored")
    with xpass.Office(tmp_path / "restored") as restored:
        vendor = serve(sqlite_bench, key, office=restored)
        vendor.get("documents", status=401)
        vendor.key = restored.add_api_key("leaked")
        vendor.get("documents")


def head(vendor, length, key=None):
    """Open a connection and send a request's head, but none of its body."""
    host, port = vendor.address.removeprefix("http://").split(":")
    connection = socket.create_connection((host, int(port)), timeout=30)
    lines = ["POST /v1/0729/check HTTP/1.1", "Host: x", f"Content-Length: {length}"]
    lines += [f"Authorization: Bearer {key or vendor.key}", "", ""]
    connection.sendall("\r\n".join(lines).encode())
    return connection


def test_a_refusal_does_not_wait_for_the_body(two, monkeypatch):
    vendor, keys = two
    monkeypatch.setattr(limits, "BODY_SECONDS", 0.05)
    for length, key, status in ((2**25 + 1, None, 413), (9, keys["revoked"], 401), (9, None, 408)):
        with head(vendor, length, key) as connection:
            assert connection.recv(12) == f"HTTP/1.1 {status}".encode()


def test_a_body_of_unknown_length_is_cut_off_at_the_limit(two, monkeypatch):
    vendor, _ = two
    monkeypatch.setattr(limits, "BODY_MIB", 1)
    for _ in range(2):
        chunks = (b" " * 2**16 for _ in range(17))
        assert codes(vendor.post("check", chunks, status=413)) == ["service.too-large"]
    vendor.post("check", iter([b" " * 2**19, b'{"applications": []}']))


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b'{"applications": ' + b"[" * 8 + b"]" * 8 + b"}", "too-complex"),
        (b"[" * 100_000, "too-complex"),
        (b'{"applications": [[' + b"[]," * 200_000 + b"[]]]}", "too-complex"),
        (b'{"applications": [' + b"{}," * 1000 + b"{}]}", "too-long"),
        (b'{"applications": [{"vorname": "A", "vorname": "B"}]}', "twice"),
        (b'{"applications": [{"groesse": NaN}]}', "not-json"),
        (b'{"applications": [{"groesse": ' + b"9" * 5000 + b"}]}", "not-json"),
        ('{"applications": [{"vorname": "Jörg"}]}'.encode("latin-1"), "not-json"),
        (json.dumps(dict.fromkeys(range(101))).encode(), "too-long"),
        (b"[]", "not-json"),
        (b"{}", "missing"),
        (b'{"applications": "applications.csv"}', "bad-value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_body_is_refused(two, content, code):
    assert codes(two[0].post("check", content, status=422)) == [f"service.{code}"]


def address(path):
    return re.sub(r"{[^}]+}", "1", path.replace("{authority}", "0729"))


@pytest.mark.parametrize(("method", "path", "operation"), WITH_BODY)
def test_null_counts_as_left_out_and_is_named_where_a_value_is_needed(two, method, path, operation):
    name = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].split("/")[-1]
    schema = described()["components"]["schemas"][name]
    nulls = dict.fromkeys(schema["properties"])
    answer = two[0].call(method, address(path), nulls, status=(200, 409, 422))
    refused = [one for one in answer["findings"] if one["code"].startswith("service.")]
    # A null signature would otherwise ask for the office's own key.
    needed = {*schema.get("required", ()), *nulls.keys() & {"signature"}}
    assert {one["field"] for one in refused} == needed
    assert all("null" in one["message"] for one in refused)
    assert {fault.path[0] for fault in validator(schema).iter_errors(nulls)} == needed


@pytest.mark.parametrize(("method", "path", "operation"), WITH_BODY)
def test_a_compressed_body_is_refused_as_such(two, method, path, operation):
    for header, content, named in (
        ("gzip", gzip.compress(b"{}"), "gzip"),
        (None, gzip.compress(b"{}"), "gzip"),
        ("identity, zstd", b"{}", "zstd"),
    ):
        headers = {"Content-Encoding": header}
        answer = two[0].call(method, address(path), content, headers=headers, status=415)
        assert codes(answer) == ["service.compressed"]
        assert named in answer["findings"][0]["message"]


def test_identity_is_no_compression(two):
    two[0].post("check", {"applications": []}, headers={"Content-Encoding": "Identity"})


def test_an_unknown_key_is_refused_even_if_it_is_null(two):
    content = {"applications": [], "reordre": None}
    assert codes(two[0].post("check", content, status=422)) == ["service.unknown"]


@pytest.mark.parametrize("clerk", ["a%0Ab", "a%00", "x" * 101, "J%F6rg", b"J\xf6rg"])
def test_a_clerks_name_must_be_printable_utf_8(two, clerk):
    refused = two[0].post("drafts", body(people(1)), headers={"XPass-Clerk": clerk}, status=422)
    assert refused["findings"][0]["field"] == "XPass-Clerk"


def test_sealing_holds_up_no_check_and_too_many_requests_get_429(sqlite_bench, serve, monkeypatch):
    card = SlowCard()
    vendor = serve(sqlite_bench, office=sqlite_bench.open(signer=card))
    key = vendor.draft(people(1))["key"]
    with ThreadPoolExecutor() as threads:
        sending = threads.submit(vendor.post, f"drafts/{key}/send", {})
        assert card.signing.wait(60)
        try:
            assert vendor.post("check", body(people(1, first=2)))["ok"]
            with monkeypatch.context() as patch:
                patch.setattr(limits, "REQUESTS_OF_ONE_AUTHORITY", 1)
                assert codes(vendor.get("events", status=429)) == ["service.too-many-requests"]
            with monkeypatch.context() as patch:
                patch.setattr(limits, "BODIES", 1)
                vendor.post("check", {"applications": []})
                patch.setattr(limits, "BODIES_OF_EACH", 1)
                vendor.post("check", {"applications": []}, status=429)
            counted = 'xpass_requests_total{authority="0729",operation="listEvents",status="429"} 1'
            assert counted in vendor.get("/metrics")
        finally:
            card.go.set()
        assert sending.result()["ok"]
    assert vendor.states() == ["sent"]


def test_a_ledger_that_learns_of_no_revocation_lets_no_key_in(
    sqlite_bench, serve, new_postgres_database, tmp_path
):
    vendor = serve(sqlite_bench)
    sqlite_bench.office.backup(tmp_path / "backup")
    assert vendor.states() == []
    sqlite_bench.office.move(new_postgres_database())
    sqlite_bench.office.revoke_api_key("register")
    with xpass.Office(tmp_path / "backup") as backup:
        for stale in (vendor, serve(sqlite_bench, vendor.key, office=backup)):
            assert codes(stale.get("documents", status=503)) == ["service.failed"]
            stale.get("/health", status=503)
    serve(sqlite_bench, vendor.key).get("documents", status=401)
