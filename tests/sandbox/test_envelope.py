"""The test PKI, and what the stand-in producer opens and refuses."""

import os
import re
from datetime import timedelta

import pytest
from cryptography import x509

from tests.sandbox.helpers import NOW, order, people
from tests.security import pki
from tests.wire.helpers import NOTICE, edited
from xpass._report import InputError, KeyAccessError, OfficeError, SignatureError, TrustError
from xpass._wire import write_message
from xpass.sandbox import Producer
from xpass.security import Algorithms, Trust
from xpass.security._encryption import encrypt
from xpass.security._sealing import Unsigned

VALID = {"start": NOW - timedelta(days=9), "end": NOW + timedelta(days=9)}


def certificate(authority, name):
    return x509.load_pem_x509_certificate((authority.certs / f"{name}.pem").read_bytes())


def signed(authority, message=None):
    data = message or write_message(order(people(1)))
    return b"".join(
        Unsigned(data, authority.signer.certificates, Algorithms()).sign(authority.signer)
    )


def encrypted(authority, plain):
    return encrypt([plain], certificate(authority, "producer").public_key(), Algorithms())


def use_own_key(authority, *, trusted):
    root = pki.issue("Vendor Root", ca=True, **VALID)
    intermediate = root.issue("Vendor CA", ca=True, **VALID)
    authority.signer = intermediate.issue("Vendor", pki.ec_key(), **VALID).signer(intermediate)
    ca = authority.certs / "ca.pem"
    anchors = ca.read_bytes() + root.pem
    authority.trust = Trust(anchors=[anchors], producer=[authority.certs / "producer.pem"])
    if trusted:
        ca.write_bytes(anchors)


def test_the_pki(authority):
    ca = certificate(authority, "ca")
    assert ca.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    usage = ca.extensions.get_extension_for_class(x509.KeyUsage).value
    assert (usage.key_cert_sign, usage.crl_sign, usage.digital_signature) == (True, True, False)
    for name in ("authority", "producer"):
        leaf = certificate(authority, name)
        leaf.verify_directly_issued_by(ca)
        usage = leaf.extensions.get_extension_for_class(x509.KeyUsage).value
        assert usage.digital_signature & usage.content_commitment & usage.key_encipherment
        assert (leaf.not_valid_before_utc.year, leaf.not_valid_after_utc.year) == (2023, 2033)
        key = authority.certs / f"{name}.key"
        assert key.read_text().splitlines()[0].strip("-").split() == ["BEGIN", "PRIVATE", "KEY"]
        assert os.name == "nt" or key.stat().st_mode & 0o777 == 0o600


def test_no_key_is_overwritten_and_missing_ones_are_named(tmp_path):
    (tmp_path / "certs").mkdir()
    (tmp_path / "certs" / "authority.key").write_text("precious")
    with pytest.raises(OfficeError, match=r"authority\.key"):
        Producer.create(tmp_path)
    assert [path.read_text() for path in (tmp_path / "certs").iterdir()] == ["precious"]
    with pytest.raises(KeyAccessError, match=r"producer\.key"):
        Producer(tmp_path)


@pytest.mark.parametrize("canonicalisation", ["exclusive", "inclusive"])
@pytest.mark.parametrize(
    ("setting", "method"),
    [
        ({}, b"#rsa-sha256"),
        ({"signature": "rsa-pss"}, b"#sha256-rsa-MGF1"),
        ({"signature": "ecdsa"}, b"#rsa-sha256"),
        ({"profile": "legacy-2010"}, b"#rsa-sha1"),
    ],
)
def test_each_algorithm_setting_is_opened_and_answered_alike(
    authority, canonicalisation, setting, method
):
    authority.algorithms = Algorithms(canonicalisation=canonicalisation, **setting)
    if setting.get("signature") == "ecdsa":
        use_own_key(authority, trusted=True)
    replies = authority.producer.answer(authority.seal(order(people(1))))
    for reply in (*replies, *authority.producer.deliver()):
        assert not authority.open(reply).failed
        assert method in reply
        assert (b"xml-exc-c14n" in reply) == (canonicalisation == "exclusive")


def test_the_signature_alone_may_be_what_is_encrypted(authority):
    signature = re.search(rb"<ds:Signature\b.*</ds:Signature>", signed(authority), re.DOTALL)[0]
    (reply,) = authority.producer.answer(encrypted(authority, signature))
    assert not authority.open(reply).failed


def test_a_signer_under_another_ca_is_refused(authority):
    use_own_key(authority, trusted=False)
    with pytest.raises(TrustError, match=r"sandbox\.untrusted"):
        authority.send(order(people(1)))


def test_an_expired_signer_is_refused(authority):
    authority.now = (NOW + timedelta(days=4000)).replace(tzinfo=None)
    with pytest.raises(TrustError, match="expired"):
        authority.send(order(people(1)))


@pytest.mark.parametrize(
    "pair", [(">key-1<", ">key-2<"), ("<ds:SignedInfo", "<ds:SignedInfo Id='a'")]
)
def test_an_altered_message_is_refused(authority, pair):
    with pytest.raises(SignatureError, match="bad-signature"):
        authority.producer.answer(encrypted(authority, edited(signed(authority), pair)))


def test_an_unsigned_message_and_two_in_one_signature_are_refused(authority):
    plain = write_message(order(people(1)))
    with pytest.raises(SignatureError, match="bad-signature"):
        authority.producer.answer(encrypted(authority, plain))
    with pytest.raises(SignatureError, match="not-enveloping"):
        authority.producer.answer(encrypted(authority, signed(authority, plain * 2)))


def test_what_cannot_be_decrypted_is_refused(authority, tmp_path):
    sealed = authority.seal(order(people(1)))
    middle = len(sealed) // 2
    flipped = sealed[:middle] + sealed[middle:].swapcase()[:40] + sealed[middle + 40 :]
    value = re.findall(rb"<xenc:CipherValue>[^<]*</xenc:CipherValue>", sealed)[1]
    pointer = f'<xenc:CipherReference URI="{(tmp_path / "cipher").as_uri()}"/>'.encode()
    for data, code in (
        (signed(authority), "not-sealed"),
        (flipped, "undecryptable"),
        (sealed.replace(value, pointer), "undecryptable"),
        (authority.seal(NOTICE), "not-outgoing"),
    ):
        with pytest.raises(InputError, match=code):
            authority.producer.answer(data)
