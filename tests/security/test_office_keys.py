"""The key and the algorithms that an office's settings name."""

import pytest
from cryptography.hazmat.primitives import serialization as forms

from tests.security import pki
from tests.security.helpers import refusal
from xpass import KeyAccessError, Office
from xpass.sandbox import Producer, invent


@pytest.fixture
def office(tmp_path):
    with Office.create(tmp_path, "0729", sandbox=True) as created:
        yield created


def test_the_successors_algorithms_can_be_set(office):
    settings = office.folder / "xpass.toml"
    chosen = '[algorithms]\ncanonicalisation = "inclusive"\nkey_transport = "rsa-1_5"\n'
    settings.write_text(settings.read_text().replace("[algorithms]\n", chosen))
    with Office(office.folder) as changed:
        (order,) = changed.order(list(invent(1))).orders
    sealed = order.file.read_bytes()
    assert (b"#aes256-gcm" in sealed, b"#rsa-1_5" in sealed) == (True, True)
    (reply,) = Producer(office.folder).answer(sealed)  # signed as the order was
    assert (b"#rsa-sha256" in reply, b"REC-xml-c14n-20010315" in reply) == (True, True)


def test_a_key_is_opened_once_until_it_changes_and_a_typed_password_is_not_kept(office):
    assert office.signer() is office.signer()
    renewed, lock = pki.root().issue("Renewed"), forms.BestAvailableEncryption(b"geheim")
    key = renewed.key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, lock)
    (office.folder / "certs" / "authority.key").write_bytes(key)
    (office.folder / "certs" / "authority.pem").write_bytes(renewed.pem)
    assert office.signer("geheim").certificates == (renewed.certificate,)
    refusal(KeyAccessError, "key.password-needed", office.signer)


def test_doctor_names_a_listed_signer_that_cannot_be_read(office):
    settings = office.folder / "xpass.toml"
    listed = '[key]\nsigners = ["certs/producer.pem", "certs/typo.pem"]\n'
    settings.write_text(settings.read_text().replace("[key]\n", listed))
    with Office(office.folder) as changed:
        (found,) = changed.doctor().errors
    assert (found.code, found.file.endswith("typo.pem")) == ("key.file-unreadable", True)
