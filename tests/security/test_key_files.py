"""Keys in the forms in which authorities get them."""

import subprocess

import pytest
from cryptography.hazmat.primitives.asymmetric import ed25519
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
    pkcs12,
)

from tests.security import peers, pki
from tests.security.helpers import MESSAGE, opened, refusal, seal
from xpass._report import KeyAccessError
from xpass.security import FileSigner, verify

PASSWORD = "Paßwort 1"
FORMS = [
    (Encoding.PEM, PrivateFormat.PKCS8),
    (Encoding.PEM, PrivateFormat.TraditionalOpenSSL),
    (Encoding.DER, PrivateFormat.PKCS8),
]


def signs_as(signer, party, *chain):
    assert list(signer.certificates) == [each.certificate for each in (party, *chain)]
    signed = opened(seal(MESSAGE, signer, pki.trust()))
    return verify(signed, pki.trust(producer=[party.pem])) == MESSAGE


@pytest.fixture(params=["rsa", "ec"])
def party(request):
    return pki.authority() if request.param == "rsa" else pki.root().issue("EC Authority")


@pytest.mark.parametrize("form", FORMS)
def test_open_key_needs_no_password_and_ignores_one(party, form):
    key = party.key.private_bytes(*form, NoEncryption())
    assert signs_as(FileSigner(key, party.der, password="unused"), party)


@pytest.mark.parametrize("form", FORMS)
def test_protected_key(party, form):
    key = party.key.private_bytes(*form, BestAvailableEncryption(PASSWORD.encode()))
    assert signs_as(FileSigner(key, party.pem, password=PASSWORD), party)
    refusal(KeyAccessError, "key.password-needed", FileSigner, key, party.pem)
    said = refusal(KeyAccessError, "key.wrong-password", FileSigner, key, party.pem, password="Nix")
    assert "Nix" not in said


def test_one_pem_file_in_any_order(tmp_path):
    ca = pki.root().issue("Sub CA", ca=True)
    party = ca.issue("Authority")
    expired = ca.issue("Authority", party.key, end=pki.NOW - pki.DAY)
    path = tmp_path / "all.pem"
    path.write_bytes(pki.root().pem + expired.pem + party.key_pem + ca.pem + party.pem)
    assert signs_as(FileSigner(path), party, ca)


@pytest.mark.parametrize(
    "options",
    [[], ["-legacy"], ["-legacy", "-keypbe", "PBE-SHA1-RC2-40"]],
    ids=["aes", "old", "rc2"],
)
@pytest.mark.parametrize("password", [PASSWORD, ""])
def test_pkcs12_from_openssl(tmp_path, options, password):
    ca = pki.root().issue("Sub CA", ca=True)
    party = ca.issue("Authority")
    key_path, cert_path = party.files(tmp_path, ca)
    path = tmp_path / "authority.p12"
    files = ["-inkey", key_path, "-in", cert_path, "-out", path]
    export = ["openssl", "pkcs12", "-export", *files, "-passout", f"pass:{password}", *options]
    subprocess.run(export, check=True)
    assert signs_as(FileSigner(path, password=password or None), party, ca)
    if password:
        assert path.name in refusal(KeyAccessError, "key.password-needed", FileSigner, path)
        refusal(KeyAccessError, "key.wrong-password", FileSigner, path, password="other")


def test_renewed_certificate_beside_an_old_pkcs12():
    old = pki.root().issue("Authority", end=pki.NOW - pki.DAY)
    new = pki.root().issue("Authority", old.key)
    bundle = pkcs12.serialize_key_and_certificates(
        b"a", old.key, old.certificate, [], NoEncryption()
    )
    assert signs_as(FileSigner(bundle, new.pem), new)


def test_key_of_another_certificate():
    key, other = pki.authority().key_pem, pki.root().pem + pki.producer().pem
    assert "Test Producer" in refusal(KeyAccessError, "key.mismatch", FileSigner, key, other)


def test_key_without_a_certificate():
    refusal(KeyAccessError, "key.no-certificate", FileSigner, pki.authority().key_pem)


@pytest.mark.parametrize(
    "make",
    [
        lambda: b"",
        lambda: pki.authority().pem,
        lambda: pki.authority().der,
        lambda: pki.authority().key_pem[:-100],
        lambda: pki.Party(ed25519.Ed25519PrivateKey.generate(), None).key_pem,
        lambda: pkcs12.serialize_key_and_certificates(
            None, None, None, [pki.root().certificate], NoEncryption()
        ),
    ],
)
def test_file_without_a_usable_key(make):
    refusal(KeyAccessError, "key.no-key", FileSigner, make(), pki.authority().pem)


def test_missing_file(tmp_path):
    said = refusal(KeyAccessError, "key.file-unreadable", FileSigner, tmp_path / "gone.key")
    assert "gone.key" in said


@pytest.mark.slow
def test_pkcs12_with_two_keys_from_keytool(tmp_path):
    store, password = tmp_path / "two.p12", "geheim123"
    for name, kind in (("Erster", "EC"), ("Zweiter", "RSA")):
        command = ["keytool", "-genkeypair", "-keystore", store, "-storepass", password]
        options = ["-alias", name, "-dname", f"CN={name}", "-keyalg", kind, "-startdate", "-2d"]
        subprocess.run([*command, *options], check=True, capture_output=True)
    _, first, others = pkcs12.load_key_and_certificates(store.read_bytes(), password.encode())
    parties = [pki.Party(None, each) for each in (first, *others)]
    assert len(parties) == 2
    for party in parties:
        signer = FileSigner(store, party.pem, password=password)
        assert peers.xmlsec1_verify(
            opened(seal(MESSAGE, signer, pki.trust())), _written(tmp_path, party)
        )
    for named in (None, parties[0].pem + parties[1].pem):
        said = refusal(
            KeyAccessError, "key.several-keys", FileSigner, store, named, password=password
        )
        assert ("CN=Erster" in said, "CN=Zweiter" in said) == (True, True)
    stranger = pki.authority().pem
    refusal(KeyAccessError, "key.mismatch", FileSigner, store, stranger, password=password)


def _written(folder, party):
    path = folder / "certificate.pem"
    path.write_bytes(party.pem)
    return path
