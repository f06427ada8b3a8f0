"""A card with three tries and a PIN pad: SoftHSM2 behind strict_card.c."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pkcs11
import pytest
from click.testing import CliRunner

from tests.security import pki, softhsm
from tests.security.helpers import MESSAGE, opened, refusal, seal
from tests.security.softhsm import PIN
from xpass import KeyAccessError, Office
from xpass._cli import cli
from xpass._office.workstation import signers
from xpass.sandbox import invent
from xpass.security import Algorithms, TokenSigner, verify

STALE = "000000"
EVERY_CARD = pytest.mark.parametrize("flags", ["", "low", "final", "low final"])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("card")
    module, source = folder / "card.so", Path(__file__).with_name("strict_card.c")
    options = ["-shared", "-fPIC", f'-DSOFTHSM="{softhsm.MODULE}"', "-o", module, source, "-ldl"]
    subprocess.run(["cc", *options], check=True)
    parties = {}
    with softhsm.tokens(folder, "Karte"):
        with softhsm.log_in("Karte") as session:
            for name, kind in (("plain", "p256"), ("each-ec", "p256"), ("each-rsa", "rsa")):
                strict = name != "plain"
                key = softhsm.generate(
                    session, kind, name, name.encode(), ALWAYS_AUTHENTICATE=strict
                )
                parties[name] = pki.root().issue(name, key)
                softhsm.store(session, parties[name], "certificate", name.encode())
            parties["hidden"] = pki.root().issue(
                "H", softhsm.generate(session, "p256", "hidden", b"h")
            )
            softhsm.store(session, parties["hidden"], "hidden", b"h", private=True)
        pkcs11.unload(softhsm.MODULE)
        Office.create(folder / "office", "0729", sandbox=True).close()
        settings = folder / "office" / "xpass.toml"
        text = settings.read_text().replace('certificate = "certs/authority.pem"\n', "")
        key = f"module = '{module}'\nlabel = 'plain'"
        settings.write_text(text.replace('file = "certs/authority.key"', key))
        yield module, folder / "office", parties


class Card:
    def __init__(self, made, log):
        self.module, self.folder, self.parties = made
        self.log = log

    def signer(self, key="plain", **options):
        return TokenSigner(self.module, key=key, **options)

    def signs(self, signer, key="plain", **algorithms):
        sealed = seal(MESSAGE, signer, pki.trust(), algorithms=Algorithms(**algorithms))
        return verify(opened(sealed), pki.trust(producer=[self.parties[key].pem])) == MESSAGE

    def list_keys(self, pin, typed=None):
        command = ["keys", "--module", str(self.module)]
        return CliRunner().invoke(cli, command, env={"XPASS_PIN": pin}, input=typed)


@pytest.fixture
def card(made, tmp_path, monkeypatch):
    log = tmp_path / "logins"
    log.touch()
    monkeypatch.setenv("CARD_LOG", str(log))
    monkeypatch.setenv("CARD_FLAGS", "low final")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    yield Card(made, log)
    pkcs11.unload(str(made[0]))


@pytest.fixture
def office(card):
    with Office(card.folder) as opened_office:
        yield opened_office


def failure(action, *arguments, **options):
    with pytest.raises(KeyAccessError) as caught:
        action(*arguments, **options)
    return caught.value


@pytest.mark.parametrize("pin", [STALE, PIN])
def test_looking_never_logs_in(card, office, monkeypatch, pin):
    monkeypatch.setenv("XPASS_PIN", pin)
    own = card.parties["plain"]
    assert office.signer().certificates == (own.certificate,)
    office.doctor()
    office.attention()
    signers.require_allowed(office._station, own.certificate, None)
    assert card.log.read_text() == ""


def test_a_certificate_that_the_card_hides_is_read_only_to_sign(card, tmp_path, monkeypatch):
    monkeypatch.setenv("XPASS_PIN", PIN)
    settings = shutil.copytree(card.folder, tmp_path / "office") / "xpass.toml"
    settings.write_text(settings.read_text().replace("'plain'", "'hidden'"))
    with Office(settings.parent) as office:
        signer = office.signer()
        office.attention()
    assert card.log.read_text() == ""
    assert card.signs(signer, "hidden")


@EVERY_CARD
def test_a_stale_pin_costs_one_try_and_the_corrected_one_works(card, office, monkeypatch, flags):
    monkeypatch.setenv("CARD_FLAGS", flags)
    monkeypatch.setenv("XPASS_PIN", STALE)
    applications = list(invent(1, first_serial=1 + len(flags)))
    for _ in range(3):
        assert failure(office.order, applications).report.errors[0].code == "key.wrong-pin"
        assert card.list_keys(STALE).exit_code == 1
        failure(card.signer, pin=STALE)
    assert failure(office.signer).needs_secret
    assert card.log.read_text() == "w"
    monkeypatch.setenv("XPASS_PIN", PIN)
    assert office.order(applications).orders
    assert card.log.read_text() == "wu"


def test_a_typed_pin_does_not_make_the_stale_one_worth_another_try(card, office, monkeypatch):
    monkeypatch.setenv("XPASS_PIN", STALE)
    failure(office.signer().sign, b"data", "ecdsa")
    assert card.signs(office.signer(PIN))
    assert failure(office.signer).needs_secret
    assert card.log.read_text().count("w") == 1


@EVERY_CARD
def test_the_last_try_needs_a_person_who_was_told(card, office, monkeypatch, flags):
    monkeypatch.setenv("CARD_FLAGS", flags)
    for typo in ("111111", "222222"):
        assert not failure(office.signer, typo).last_try
    for pin in (None, "333333", PIN):
        held = failure(office.signer, pin)
        assert (held.last_try, held.needs_secret) == (True, True)
    assert card.log.read_text() == "ww"
    assert card.signs(office.signer(PIN, last_try=True))
    assert card.signs(office.signer(PIN))


@pytest.mark.parametrize("flags", ["low", "final"])
def test_wrong_tries_of_another_program_are_heeded(card, office, monkeypatch, flags):
    card.log.write_text("ww")
    monkeypatch.setenv("CARD_FLAGS", flags)
    monkeypatch.setenv("XPASS_PIN", STALE)
    assert failure(office.signer).last_try
    # What is piped in is no person's answer.
    assert "key.pin-last-try" in card.list_keys(STALE, typed="y\n").output
    assert card.log.read_text() == "ww"
    card.log.write_text("wwu")
    assert office.signer()


def test_a_person_at_a_terminal_is_told_before_the_last_try(card, monkeypatch):
    card.log.write_text("ww")
    monkeypatch.setattr("xpass._cli.keys._at_terminal", lambda: True)
    result = card.list_keys(STALE, typed=f"{PIN}\n")
    assert result.output.index("may lock it") < result.output.index("each-rsa")
    assert card.log.read_text() == "wwu"


def test_processes_that_start_together_try_a_stale_pin_once(card, monkeypatch):
    monkeypatch.setenv("CARD_FLAGS", "")
    program = (
        "import sys, xpass.security._device; from xpass.security import TokenSigner\n"
        f"print(flush=True); sys.stdin.read(); TokenSigner(sys.argv[1], key='plain', pin='{STALE}')"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [sys.executable, "-c", program, card.module]
    running = [subprocess.Popen(command, **pipes) for _ in range(3)]
    for process in running:
        process.stdout.readline()
    for process in running:
        process.stdin.close()
    for process in running:
        with process:
            assert b"[key.wrong-pin]" in process.stdout.read()
    assert card.log.read_text() == "w"


def test_with_no_folder_to_write_in_the_process_remembers(card, monkeypatch):
    monkeypatch.setenv("CARD_FLAGS", "")
    monkeypatch.setenv("XDG_STATE_HOME", str(card.log))
    for _ in range(3):
        failure(card.signer, pin=STALE)
    assert card.log.read_text() == "w"
    assert card.signs(card.signer(pin=PIN))


def test_a_locked_card_is_named_as_such(card):
    card.log.write_text("www")
    refusal(KeyAccessError, "key.pin-locked", card.signer, pin=PIN)


@pytest.mark.parametrize(
    ("key", "signature", "logins"),
    [
        ("plain", None, "u"),
        ("each-ec", None, "uc"),
        ("each-rsa", None, "uc"),
        ("each-rsa", "rsa-pss", "uc"),
    ],
)
def test_a_pin_pad_asks_no_more_often_than_the_key_demands(
    card, monkeypatch, key, signature, logins
):
    monkeypatch.setenv("CARD_PAD", PIN)
    assert card.signs(card.signer(key), key, signature=signature)
    assert card.log.read_text() == logins


def test_a_typo_on_the_pad_can_be_corrected(card, monkeypatch):
    monkeypatch.setenv("CARD_PAD", STALE)
    signer = card.signer()
    refusal(KeyAccessError, "key.wrong-pin", signer.sign, b"data", "ecdsa")
    monkeypatch.setenv("CARD_PAD", PIN)
    assert card.signs(signer)


@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_a_signer_works_on_both_sides_of_a_fork(card):
    signer = card.signer(pin=PIN)
    if not (pid := os.fork()):
        try:
            seal(MESSAGE, signer, pki.trust())
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(pid, 0)[1] == 0
    assert card.signs(signer)
    assert card.log.read_text() == "uuu"


def test_a_secret_file_holds_the_pin_and_no_other_is_ever_tried(card, tmp_path, monkeypatch):
    monkeypatch.setenv("XPASS_PIN", STALE)
    settings = shutil.copytree(card.folder, tmp_path / "office") / "xpass.toml"
    settings.write_text(settings.read_text().replace("[key]\n", "[key]\nsecret_file = 'pin'\n"))
    with Office(settings.parent) as office:
        assert failure(office.signer).report.errors[0].code == "key.secret-unreadable"
        settings.with_name("pin").write_text("\n")
        assert failure(office.signer).report.errors[0].code == "key.secret-unusable"
        assert card.log.read_text() == ""
        settings.with_name("pin").write_text(f"{PIN}\n")
        assert card.signs(office.signer())
    assert "w" not in card.log.read_text()
