"""A small message, and short ways to sign it, to issue certificates and to catch a refusal."""

import subprocess
import tempfile
from pathlib import Path

import pytest
from cryptography import x509

from tests.security import peers, pki
from xpass._report import XPassError
from xpass.security import Algorithms
from xpass.security._encryption import encrypt
from xpass.security._sealing import Unsigned, check_parties

MESSAGE = (
    '<bestellung.information xmlns="http://xpass.bsi.bund.de/2006/03/xpass">'
    '<kopf art="probe"><text>Grüße aus Łódź &amp; Köln</text></kopf>'
    "<seriennummer>0729073831</seriennummer>"
    '<qs xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"></qs>'
    "</bestellung.information>"
).encode()
UNKNOWN_EXTENSION = x509.UnrecognizedExtension(x509.ObjectIdentifier("2.999.1"), b"\x05\x00")


def seal(message, signer, trust, *, algorithms=None, now=None):
    """Check both parties, sign and encrypt, as the client does with an order."""
    algorithms = algorithms or Algorithms()
    parties = check_parties(signer.certificates, trust, algorithms, now)
    signed = Unsigned(message, parties.certificates, algorithms).sign(signer)
    return encrypt(signed, parties.recipient, algorithms)


def signed_by(party=None, *chain, message=MESSAGE, **variant):
    """A reply that the JDK signs, by default as the producer."""
    party = party or pki.producer()
    if hasattr(party.key, "curve"):
        variant.setdefault("method", "ecdsa")
    with tempfile.TemporaryDirectory() as folder:
        return peers.jdk_sign(message, *party.files(Path(folder), *chain), **variant)


def opened(sealed, recipient=None):
    """The dataSig document that xmlsec1 finds in a sealed message."""
    with tempfile.TemporaryDirectory() as folder:
        key_path, _ = (recipient or pki.producer()).files(Path(folder))
        return peers.xmlsec1_decrypt(sealed, key_path)


def changed(data, old, new):
    assert old in data
    return data.replace(old, new, 1)


def refusal(kind: type[XPassError], code, action, /, *arguments, **options):
    """Expect one finding with this code, and return its English text."""
    with pytest.raises(kind) as caught:
        action(*arguments, **options)
    (found,) = caught.value.report
    assert found.code == code
    assert found.describe("de") != found.describe("en")
    return found.describe("en")


def leaf(issuer=None, **options):
    return (issuer or pki.root()).issue("Suspect", pki.rsa_key("suspect"), **options)


def sub_ca(issuer=None, name="Sub CA", **options):
    return (issuer or pki.root()).issue(name, ca=True, **options)


def under(ca, *above, **trust):
    return leaf(ca), {"intermediates": [each.pem for each in (ca, *above)], **trust}


def openssl(*arguments):
    return subprocess.run(["openssl", *arguments], capture_output=True, check=True).stdout
