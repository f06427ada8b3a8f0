"""Keys on a PKCS#11 token, and the command that lists them."""

import json
import os
import pty
import subprocess
import sys
import termios
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pkcs11
import pytest
from pkcs11 import Attribute, ObjectClass

from tests.security import peers, pki, softhsm
from tests.security.helpers import MESSAGE, changed, opened, refusal, seal
from tests.security.softhsm import MODULE, PIN
from xpass._report import KeyAccessError
from xpass.security import Algorithms, TokenSigner, verify


@pytest.fixture(scope="module")
def parties(tmp_path_factory):
    with softhsm.tokens(tmp_path_factory.mktemp("hsm"), "Passamt", "Leer"):
        made = {"ca": pki.root().issue("Sub CA", ca=True)}
        with softhsm.log_in("Passamt") as session:
            softhsm.store(session, made["ca"], "ca", b"")
            for number, kind in enumerate(("rsa", "p256", "brainpool"), 0xA1):
                key = softhsm.generate(session, kind, kind, bytes([number]))
                made[kind] = made["ca"].issue(f"Authority {kind}", key)
                softhsm.store(session, made[kind], "certificate", bytes([number]))
            key = softhsm.generate(session, "p256", "strict", b"", ALWAYS_AUTHENTICATE=True)
            made["strict"] = pki.root().issue("Strict", key)
            softhsm.store(session, made["strict"], "strict", b"")
            made["twin"] = pki.root().issue(
                "Twin", softhsm.generate(session, "p256", "twin", b"\1")
            )
            softhsm.generate(session, "p256", "twin", b"\2", EXTRACTABLE=True)
        yield made


pytestmark = pytest.mark.usefixtures("parties")


def signer(key="rsa", **options):
    return TokenSigner(MODULE, **{"token": "Passamt", "key": key, "pin": PIN, **options})


def signs_as(token_signer, party):
    signed = opened(seal(MESSAGE, token_signer, pki.trust()))
    return verify(signed, pki.trust(producer=[party.pem])) == MESSAGE


@pytest.mark.parametrize(
    ("kind", "algorithms"),
    [
        ("rsa", Algorithms()),
        ("rsa", Algorithms(signature="rsa-pss")),
        ("rsa", Algorithms(profile="legacy-2010")),
        ("p256", Algorithms()),
        ("brainpool", Algorithms(canonicalisation="inclusive")),
    ],
)
def test_signature_of_a_key_that_cannot_leave_verifies_in_the_jdk(
    parties, tmp_path, kind, algorithms
):
    with softhsm.log_in("Passamt") as session:
        key = session.get_key(ObjectClass.PRIVATE_KEY, label=kind)
        assert key[Attribute.NEVER_EXTRACTABLE]
        with pytest.raises(pkcs11.AttributeSensitive):
            key[Attribute.PRIVATE_EXPONENT if kind == "rsa" else Attribute.VALUE]
    signed = opened(seal(MESSAGE, signer(kind), pki.trust(), algorithms=algorithms))
    path = tmp_path / "authority.pem"
    path.write_bytes(parties[kind].pem)
    assert peers.jdk_verify(signed, path)
    assert not peers.jdk_verify(changed(signed, b"73831", b"73832"), path)


def test_certificates_come_from_the_token(parties):
    assert signer().certificates == (parties["rsa"].certificate, parties["ca"].certificate)


def test_key_by_id_and_token_by_serial_number(parties):
    serial = pkcs11.lib(MODULE).get_token(token_label="Passamt").serial.decode()
    assert signs_as(signer("A2", token=serial), parties["p256"])


def test_key_that_wants_the_pin_for_each_signature(parties):
    assert signs_as(signer("strict"), parties["strict"])


def test_certificate_from_a_file(parties):
    refusal(KeyAccessError, "key.token-no-certificate", signer, "01")
    assert signs_as(signer("01", certificate=parties["twin"].pem), parties["twin"])
    mismatched = signer("02", certificate=parties["twin"].pem)
    refusal(KeyAccessError, "key.mismatch", seal, MESSAGE, mismatched, pki.trust())


def test_threads_share_signers_and_a_token():
    signers, trust = [signer("rsa"), signer("p256")], pki.trust()
    with ThreadPoolExecutor(8) as pool:
        sealed = list(pool.map(lambda n: seal(MESSAGE, signers[n % 2], trust), range(24)))
    assert len(set(sealed)) == 24


SIGNING = f"""
import os, sys
from xpass.security import TokenSigner
signers = [TokenSigner(m, token="Passamt", key="rsa", pin="{PIN}") for m in sys.argv[1:]]

def sign():
    for signer in signers:
        print(signer.sign(b"data", "rsa-sha256").hex(), flush=True)

def sign_in_child(generations):
    if not os.fork():
        sign()
        if generations > 1:
            sign_in_child(generations - 1)
        sys.exit()
    assert os.wait()[1] == 0
    sign()

sign_in_child(2)
"""


@pytest.mark.parametrize(
    "names",
    [
        ["p11-kit-proxy.so"],
        ["p11-kit-proxy.so", "libp11-kit.so.0"],
        [MODULE, "./link.so", Path(MODULE).name],
        [Path(MODULE).name, "./link.so", MODULE],
    ],
    ids=["p11-kit", "p11-kit by two names", "path first", "bare name first"],
)
def test_a_module_signs_by_each_of_its_names_before_and_after_forks(tmp_path, names):
    (tmp_path / "link.so").symlink_to(MODULE)
    places = {"LD_LIBRARY_PATH": Path(MODULE).parent, "PYTHONPATH": Path(__file__).parents[2]}
    done = subprocess.run(
        [sys.executable, "-c", SIGNING, *names],
        cwd=tmp_path,
        env=os.environ | places,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == [signer().sign(b"data", "rsa-sha256").hex()] * 4 * len(names)


def test_a_module_that_the_embedding_program_has_loaded_by_another_name(
    parties, tmp_path, monkeypatch
):
    (tmp_path / "link.so").symlink_to(MODULE)
    monkeypatch.chdir(tmp_path)
    with softhsm.log_in("Passamt") as session:
        linked = TokenSigner("./link.so", token="Passamt", key="rsa", pin=PIN)
        monkeypatch.chdir(tmp_path.parent)
        assert signs_as(linked, parties["rsa"])
        assert session.get_key(ObjectClass.PRIVATE_KEY, label="rsa").label == "rsa"


def test_login_of_the_embedding_program_is_used_and_left_alone(parties):
    with softhsm.log_in("Passamt") as session:
        assert signs_as(signer(), parties["rsa"])
        assert session.get_key(ObjectClass.PRIVATE_KEY, label="rsa").label == "rsa"


@pytest.mark.parametrize(
    ("options", "code", "named"),
    [
        ({"pin": None}, "pin-needed", "Passamt"),
        ({"pin": ""}, "pin-needed", "XPASS_PIN"),
        ({"pin": "000000"}, "wrong-pin", "Passamt"),
        ({"token": None}, "which-token", "Leer"),
        ({"token": "Standesamt"}, "token-not-found", "Passamt"),
        ({"key": "other"}, "key-not-found", "brainpool (a3)"),
        ({"key": "twin"}, "which-key", "twin (02)"),
    ],
)
def test_refusal(options, code, named):
    assert named in refusal(KeyAccessError, f"key.{code}", signer, **options)


def test_refused_pin_is_not_tried_again():
    def set_pin(old, new):
        with pkcs11.lib(MODULE).get_token(token_label="Passamt").open(True, old) as session:
            session.set_pin(old, new)

    stale = signer()
    set_pin(PIN, "135790")
    try:
        refusal(KeyAccessError, "key.wrong-pin", stale.sign, b"data", "rsa-sha256")
    finally:
        set_pin("135790", PIN)
    refusal(KeyAccessError, "key.wrong-pin", stale.sign, b"data", "rsa-sha256")


def test_certificate_of_another_kind_of_key(parties):
    for key, other in (("p256", "rsa"), ("rsa", "p256")):
        mixed = signer(key, certificate=parties[other].pem)
        refusal(KeyAccessError, "key.mismatch", seal, MESSAGE, mixed, pki.trust())


def test_fault_of_the_token(monkeypatch):
    def pulled_out(*_, **__):
        raise pkcs11.DeviceRemoved

    working = signer()
    monkeypatch.setattr("xpass.security._device._private_keys", pulled_out)
    said = refusal(KeyAccessError, "key.token-failed", working.sign, b"data", "rsa-pss")
    assert "DeviceRemoved" in said


def test_key_that_may_not_sign():
    def allow_signing(allowed):
        with softhsm.log_in("Passamt") as session:
            key = session.get_key(pkcs11.ObjectClass.PRIVATE_KEY, label="p256")
            key[pkcs11.Attribute.SIGN] = allowed

    barred = signer("p256")
    allow_signing(False)
    try:
        refusal(KeyAccessError, "key.may-not-sign", barred.sign, b"data", "ecdsa")
    finally:
        allow_signing(True)


def test_file_that_is_no_module(tmp_path):
    path = tmp_path / "card.so"
    path.write_text("no library")
    assert "card.so" in refusal(KeyAccessError, "key.module-unusable", TokenSigner, path, key="a")


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pkcs11", None)
    monkeypatch.delitem(sys.modules, "xpass.security._device", raising=False)
    assert "xpass[pkcs11]" in refusal(KeyAccessError, "office.extra-missing", signer)


def test_the_schemas_need_no_extra():
    program = "import sys, xpass._cli; sys.modules['pkcs11'] = None; xpass._cli.cli(['schema'])"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert "keys" in json.loads(done.stdout)


def test_empty_reader(monkeypatch):
    monkeypatch.setattr(pkcs11, "lib", lambda _: type("Module", (), {"get_tokens": list}))
    refusal(KeyAccessError, "key.no-token", TokenSigner, MODULE, key="rsa")


def keys(*options, pin=PIN):
    from click.testing import CliRunner

    from xpass._cli import cli

    return CliRunner().invoke(cli, ["keys", "--module", MODULE, *options], env={"XPASS_PIN": pin})


def test_command_lists_keys_as_json(parties):
    result = keys("--token", "Passamt", "--json")
    listed = json.loads(result.stdout)["keys"]
    assert result.exit_code == 0
    assert [key["label"] for key in listed] == [
        "brainpool",
        "p256",
        "rsa",
        "strict",
        "twin",
        "twin",
    ]
    assert listed[2] == {
        "token": "Passamt",
        "label": "rsa",
        "id": "a1",
        "type": "RSA",
        "exportable": False,
        "subject": "CN=Authority rsa",
        "expires": str(parties["rsa"].certificate.not_valid_after_utc.date()),
    }
    assert (listed[5]["exportable"], listed[5]["subject"]) == (True, None)


def test_command_lists_keys_as_a_table():
    lines = keys("--token", "Passamt").stdout.splitlines()
    assert lines[0].split()[:3] == ["Token", "Key", "Id"]
    assert lines[3].split()[:7] == ["Passamt", "rsa", "a1", "RSA", "no", "CN=Authority", "rsa"]


def test_command_on_an_empty_token():
    result = keys("--token", "Leer")
    assert (result.exit_code, "key.none-listed" in result.output) == (0, True)


def test_command_without_a_pin_or_a_terminal():
    result = keys("--token", "Passamt", "--json", pin=None)
    document = json.loads(result.stdout)
    assert (result.exit_code, document["keys"]) == (1, [])
    assert document["findings"][0]["code"] == "key.pin-needed"


def test_command_asks_for_the_pin_on_a_terminal():
    keyboard, terminal = pty.openpty()
    command = [sys.executable, "-m", "xpass", "keys", "--module", MODULE, "--token", "Passamt"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, stdin=terminal, start_new_session=True, **pipes) as process:
        try:
            prompt = process.stderr.read(4)
            for _ in range(600):  # switching the echo off drops what was typed before
                if not termios.tcgetattr(terminal)[3] & termios.ECHO:
                    os.write(keyboard, f"{PIN}\n".encode())
                    break
                time.sleep(0.1)
            listing, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    os.close(keyboard)
    os.close(terminal)
    assert (prompt, b"brainpool" in listing) == (b"PIN:", True)
