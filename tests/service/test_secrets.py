"""Each authority's own password for its key, and API keys that end by themselves."""

import sys
from contextlib import closing
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives import serialization

from tests.desk.signing_in import set_login
from tests.office.helpers import Bench, certs, people, refusal, run
from tests.service.helpers import Vendor, codes, metrics, serving, soon


def lock(bench, password):
    key = serialization.load_pem_private_key((certs() / "authority.key").read_bytes(), None)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    encryption = serialization.BestAvailableEncryption(password.encode())
    (bench.folder / "certs/authority.key").write_bytes(key.private_bytes(*form, encryption))


def with_secret_file(bench, password, name="key.secret"):
    lock(bench, password)
    bench.configure('# secret_file = "key.secret"', f'secret_file = "{name}"')
    return bench.folder / name


def test_one_service_signs_for_authorities_with_different_passwords(tmp_path, monkeypatch):
    monkeypatch.setenv("XPASS_KEY_PASSWORD", "neither")
    with closing(Bench(tmp_path / "a")) as a, closing(Bench(tmp_path / "b", None, "0815")) as b:
        with_secret_file(a, " sesam ").write_bytes(b" sesam \n")
        with_secret_file(b, "öffne").write_bytes("\ufefföffne\r\n".encode())
        with (
            serving(a.open(signer=None), b.open(signer=None)) as server,
            closing(Vendor(server.address, a.office.add_api_key("a"))) as first,
            closing(Vendor(server.address, b.office.add_api_key("b"), "0815")) as second,
        ):
            first.order(people(1))
            second.order(people(1, authority="0815"))
            lock(a, "changed")
            send = f"drafts/{first.draft(people(1, first=2))['key']}/send"
            assert codes(first.post(send, {}, status=409)) == ["key.wrong-password"]
            (a.folder / "key.secret").write_bytes(b"changed")
            first.post(send, {})
        assert (len(a.outbox()), len(b.outbox())) == (2, 1)


@pytest.mark.parametrize("content", [None, b"", b" \n", b"sesam\n# note\n", "ä".encode("utf-16")])
def test_a_faulty_secret_file_is_named_and_nothing_else_is_tried(
    sqlite_bench, monkeypatch, content
):
    monkeypatch.setenv("XPASS_KEY_PASSWORD", "sesam")
    file = with_secret_file(sqlite_bench, "sesam")
    if content is not None:
        file.write_bytes(content)
    (found,) = (
        f for f in sqlite_bench.json("doctor", exits=1)["findings"] if f["severity"] == "error"
    )
    code = "key.secret-unreadable" if content is None else "key.secret-unusable"
    assert (found["code"], found["file"]) == (code, str(file))
    assert sqlite_bench.open(signer=None).signer("sesam").certificates


@pytest.mark.parametrize(
    ("name", "code"),
    [("key.secret", "key.secret-unreadable"), ("client.secret", "login.not-set-up")],
)
def test_a_lost_secret_shows_before_a_clerk_needs_it(sqlite_bench, serve, name, code):
    bench = sqlite_bench
    with_secret_file(bench, "sesam").write_bytes(b"sesam")
    set_login(bench.folder, "https://login.example.org")
    vendor, file = serve(bench, interval=0.05), bench.folder / name
    secret = file.read_bytes()
    vendor.get("/health/0729")
    soon(lambda: file.unlink() or True)
    soon(lambda: ("xpass_trouble", "0729", code) in metrics(vendor))
    assert code in vendor.get("/health/0729", status=503)["findings"][0]["message"]
    assert codes(bench.json("doctor", exits=1)) == [code]
    assert vendor.states() == []
    file.write_bytes(secret)
    soon(lambda: metrics(vendor)["xpass_healthy", "0729"])


def test_an_api_key_ends_by_itself_and_its_successor_works_beside_it(sqlite_bench, serve):
    bench = sqlite_bench
    old = serve(bench, bench.json("api-key", "add", "register-1", "--days", 30)["key"])
    bench.wait(days=29)
    new = serve(bench, bench.office.add_api_key("register-2", valid_for=timedelta(days=30)))
    assert old.states() == new.states() == []
    bench.wait(days=2)
    assert codes(old.get("documents", status=401)) == ["service.no-key"]
    assert new.states() == []
    assert [(k.expired, k.valid) for k in bench.office.api_keys()] == [(True, False), (False, True)]
    bench.office.add_api_key("register-1")


def test_the_list_shows_the_end_of_each_key(sqlite_bench):
    bench = sqlite_bench
    bench.wait(days=-10)
    bench.office.add_api_key("old", valid_for=timedelta(days=5))
    bench.wait(days=5)
    bench.office.add_api_key("lasting")
    *_, old, lasting = bench.run("api-key", "list").stdout.splitlines()
    day, _, state = old.split()[-3:]
    end = bench.office.api_keys()[0].expires_at.astimezone(bench.office.settings.timezone)
    assert (day, state, lasting.split()[-2:]) == (f"{end:%Y-%m-%d}", "expired", ["-", "valid"])


def test_a_key_is_valid_for_a_sensible_time(sqlite_bench):
    for span in (timedelta(), timedelta(days=-1), timedelta.max):
        assert refusal(sqlite_bench.office.add_api_key, "a", valid_for=span) == ["api_key.span"]
    sqlite_bench.run("api-key", "add", "a", "--days", 0, exits=2)
    assert sqlite_bench.office.api_keys() == []


@pytest.mark.skipif(sys.platform == "win32", reason="it sets a POSIX mode")
def test_a_secret_file_is_in_no_backup_and_is_not_for_everyone(sqlite_bench, tmp_path):
    file = with_secret_file(sqlite_bench, "sesam", "certs/password")
    file.write_bytes(b"sesam")
    for mode, warned in ((0o644, [str(file)]), (0o640, [])):
        file.chmod(mode)
        assert [found["file"] for found in sqlite_bench.json("doctor")["findings"]] == warned
    sqlite_bench.run("backup", tmp_path / "backup")
    copied = {path.name for path in (tmp_path / "backup/certs").iterdir()}
    assert copied & {"authority.key", "password"} == {"authority.key"}
    run("restore", tmp_path / "backup", tmp_path / "new")
    assert "key.secret-unreadable" in run("doctor", "--office", tmp_path / "new", exits=1).stdout
