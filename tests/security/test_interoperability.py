"""Each algorithm setting on a full order, read by xmlsec1, signxml and the JDK."""

from datetime import datetime
from functools import cache

import pytest

from tests.security import peers, pki
from tests.security.helpers import MESSAGE, changed, opened, seal
from xpass._rules import Context, check_application
from xpass._wire import read_message, write_message
from xpass.records import Header, Order, Product
from xpass.sandbox import invent
from xpass.security import Algorithms, verify
from xpass.security._verification import examine

SETTINGS = [
    *(
        pytest.param(
            key, Algorithms(signature=signature, canonicalisation=c14n), id=f"{name}-{c14n}"
        )
        for name, key, signature in [
            ("rsa-sha256", "rsa", "rsa-sha256"),
            ("rsa-pss", "rsa", "rsa-pss"),
            ("p256", "p256", "ecdsa"),
            ("brainpool", "brainpool", "ecdsa"),
        ]
        for c14n in ("exclusive", "inclusive")
    ),
    pytest.param("rsa", Algorithms(profile="legacy-2010"), id="legacy-2010"),
]


@cache
def full_order():
    now = datetime.now().astimezone()
    context = Context(today=now.date())
    return write_message(
        Order(
            header=Header(created_at=now, sender="0729", recipient="BDR"),
            authority="0729",
            product=Product.PASSPORT,
            number="07290001",
            ordered_at=now,
            applications=[check_application(each, context).application for each in invent(150)],
            slip=b"Bestellschein",
        )
    )


def authority(key, name="authority"):
    return pki.root().issue(name, pki.rsa_key(name) if key == "rsa" else pki.ec_key(key))


def checks(algorithms):
    """xmlsec1 1.2 has no RSA-PSS."""
    xmlsec1 = [] if algorithms.signature == "rsa-pss" else [peers.xmlsec1_verify]
    return [*xmlsec1, peers.signxml_verify, peers.jdk_verify]


@pytest.mark.parametrize(("key", "algorithms"), SETTINGS)
@pytest.mark.slow
def test_full_order(tmp_path, key, algorithms):
    message, party = full_order(), authority(key)
    assert len(message) > 10_000_000
    signed = opened(seal(message, party.signer(), pki.trust(), algorithms=algorithms))
    _, cert_path = party.files(tmp_path)
    assert [check.__name__ for check in checks(algorithms) if not check(signed, cert_path)] == []
    unchanged = peers.message_of(signed) == message  # no diff of 12 MB on failure
    assert unchanged


@pytest.mark.parametrize(("key", "algorithms"), SETTINGS)
def test_each_check_fails_on_a_changed_byte_and_a_wrong_key(tmp_path, key, algorithms):
    party = authority(key)
    signed = opened(seal(MESSAGE, party.signer(), pki.trust(), algorithms=algorithms))
    right, wrong = party.files(tmp_path)[1], authority(key, "producer").files(tmp_path)[1]
    altered = changed(signed, b"73831", b"73832")
    for check in checks(algorithms):
        assert [check(signed, right), check(altered, right), check(signed, wrong)] == [
            True,
            False,
            False,
        ]


def test_full_order_is_within_our_own_limits():
    sealed = seal(full_order(), pki.authority().signer(), pki.trust())
    assert examine(sealed, None).form == "encrypted"
    covered = verify(opened(sealed), pki.trust(producer=[pki.authority().pem]))
    assert len(read_message(covered).message.applications) == 150


@pytest.mark.parametrize("profile", ["default", "legacy-2010"])
@pytest.mark.parametrize("cipher", ["aes256-gcm", "aes256-cbc"])
@pytest.mark.parametrize("key_transport", ["rsa-oaep", "rsa-1_5"])
def test_cipher_and_key_transport_override_the_profile(profile, cipher, key_transport):
    algorithms = Algorithms(profile=profile, cipher=cipher, key_transport=key_transport)
    sealed = seal(MESSAGE, pki.authority().signer(), pki.trust(), algorithms=algorithms)
    assert f"#{cipher}".encode() in sealed
    assert f"#{key_transport}".encode() in sealed
    assert peers.message_of(opened(sealed)) == MESSAGE
