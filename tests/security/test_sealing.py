"""What sealing writes, as other implementations read it."""

import base64
from functools import cache

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree

from tests.security import peers, pki
from tests.security.helpers import MESSAGE, opened, refusal, seal
from xpass._report import InputError, KeyAccessError, finding
from xpass.security import Algorithms, verify

trust = cache(pki.trust)


def identifiers(document):
    return [name.split("/")[-1] for name in etree.fromstring(document).xpath("//@Algorithm")]


def carried(signed):
    found = etree.fromstring(signed).iter(f"{{{peers.DS}}}X509Certificate")
    return [base64.b64decode(element.text) for element in found]


@pytest.mark.parametrize(
    ("algorithms", "outer", "inner"),
    [
        (
            Algorithms(),
            ["xmlenc11#aes256-gcm", "xmlenc#rsa-oaep-mgf1p"],
            ["xml-exc-c14n#", "xmldsig-more#rsa-sha256", "xml-exc-c14n#", "xmlenc#sha256"],
        ),
        (
            Algorithms(profile="legacy-2010"),
            ["xmlenc#aes256-cbc", "xmlenc#rsa-1_5"],
            ["REC-xml-c14n-20010315", "xmldsig#rsa-sha1", "REC-xml-c14n-20010315", "xmldsig#sha1"],
        ),
        (
            Algorithms(profile="legacy-2010", signature="rsa-sha256", canonicalisation="exclusive"),
            ["xmlenc#aes256-cbc", "xmlenc#rsa-1_5"],
            ["xml-exc-c14n#", "xmldsig-more#rsa-sha256", "xml-exc-c14n#", "xmlenc#sha256"],
        ),
    ],
)
def test_profiles(algorithms, outer, inner):
    sealed = seal(MESSAGE, pki.authority().signer(), trust(), algorithms=algorithms)
    assert (
        etree.fromstring(sealed).tag == "{http://xpass.bsi.bund.de/schema/xpassTSSub.xsd}dataSigEnc"
    )
    assert identifiers(sealed) == outer
    assert identifiers(opened(sealed)) == inner


@pytest.mark.parametrize("setting", ["profile", "signature", "canonicalisation"])
def test_unknown_setting(setting):
    said = refusal(InputError, "signature.unknown-setting", Algorithms, **{setting: "rsa-sha1"})
    assert setting in said


@pytest.mark.parametrize("profile", ["default", "legacy-2010"])
def test_every_length_survives_padding_and_encoding(profile):
    signer, algorithms = pki.authority().signer(), Algorithms(profile=profile)
    for length in (*range(1, 17), 3 * 2**15 - 21, 300_001):
        message = b'<a xmlns="urn:a">%b</a>' % (b"x" * length)
        assert message in opened(seal(message, signer, trust(), algorithms=algorithms))


def test_only_the_recipient_opens_it_and_only_unchanged():
    sealed = seal(MESSAGE, pki.authority().signer(), trust())
    assert b"0729073831" not in sealed
    with pytest.raises(peers.PeerError):
        opened(sealed, pki.authority())
    place = len(sealed) - 200
    other = b"B" if sealed[place : place + 1] == b"A" else b"A"
    with pytest.raises(peers.PeerError):
        opened(sealed[:place] + other + sealed[place + 1 :])


def test_each_message_has_its_own_key_and_nonce():
    def secrets():
        sealed = etree.fromstring(seal(MESSAGE, pki.authority().signer(), trust()))
        wrapped, body = (base64.b64decode(value.text) for value in sealed.iter("{*}CipherValue"))
        oaep = padding.OAEP(padding.MGF1(hashes.SHA1()), hashes.SHA1(), None)
        return {pki.producer().key.decrypt(wrapped, oaep), body[:12]}

    assert not secrets() & secrets()


def test_inclusive_signature_holds_inside_the_decrypted_wrapper(tmp_path):
    algorithms = Algorithms(canonicalisation="inclusive")
    sealed = seal(MESSAGE, pki.authority().signer(), trust(), algorithms=algorithms)
    wrapper = sealed[: sealed.index(b"<xenc:EncryptedData")]
    in_place = wrapper + opened(sealed) + b"</dataSigEnc>"
    assert peers.jdk_verify(in_place, pki.authority().files(tmp_path)[1])


def test_intermediates_travel_with_the_signature():
    upper = pki.root().issue("Upper CA", ca=True)
    lower = upper.issue("Lower CA", ca=True)
    party = lower.issue("Authority")
    from_key = seal(MESSAGE, party.signer(pki.root(), upper, lower), trust())
    from_trust = seal(MESSAGE, party.signer(), pki.trust(intermediates=[upper.pem, lower.pem]))
    for sealed in (from_key, from_trust):
        assert carried(opened(sealed)) == [party.der, lower.der, upper.der]
        assert verify(opened(sealed), pki.trust(producer=[party.pem])) == MESSAGE


@pytest.mark.parametrize(
    "message",
    [b"", b'<?xml version="1.0"?>' + MESSAGE, MESSAGE + b"\n", b"<a></a>", b'<a xmlns="urn:a"/>'],
)
def test_message_that_is_plainly_not_canonical(message):
    with pytest.raises(ValueError, match="canonical"):
        seal(message, pki.authority().signer(), trust())


class VendorSigner:
    def __init__(self, party, sign):
        self.certificates = [party.certificate]
        self.sign = sign


def test_vendors_signer_gets_a_short_text_without_personal_data(tmp_path):
    asked = []

    def sign(data, algorithm):
        asked.append((len(data) < 1024, b"0729073831" in data, algorithm))
        return bytearray(pki.authority().key.sign(data, padding.PKCS1v15(), hashes.SHA256()))

    signed = opened(seal(MESSAGE, VendorSigner(pki.authority(), sign), trust()))
    assert asked == [(True, False, "rsa-sha256")]
    assert peers.xmlsec1_verify(signed, pki.authority().files(tmp_path)[1])


def test_ecdsa_value_keeps_its_width_when_a_number_is_short(tmp_path):
    party = pki.root().issue("EC Authority")
    signer = party.signer()

    def short_r(data, algorithm):
        while (value := signer.sign(data, algorithm))[3] >= 32:
            pass
        return value

    signed = opened(seal(MESSAGE, VendorSigner(party, short_r), trust()))
    assert len(base64.b64decode(etree.fromstring(signed).findtext(".//{*}SignatureValue"))) == 64
    assert peers.jdk_verify(signed, party.files(tmp_path)[1])


@pytest.mark.parametrize("make_key", [lambda: pki.rsa_key("authority"), pki.ec_key])
@pytest.mark.parametrize("wrong", ["key", "empty", "junk"])
def test_signature_that_does_not_fit_the_certificate_never_leaves(make_key, wrong):
    party = pki.root().issue("Authority", make_key())
    other = pki.issue("Other") if hasattr(party.key, "curve") else pki.producer()
    sign = {"key": other.signer().sign, "empty": lambda *_: b"", "junk": lambda *_: b"\xff" * 300}
    signer = VendorSigner(party, sign[wrong])
    assert "CN=Authority" in refusal(KeyAccessError, "key.mismatch", seal, MESSAGE, signer, trust())


def test_failure_of_a_vendors_signer_is_the_cause():
    def fail(*_):
        raise TimeoutError("no answer")

    with pytest.raises(KeyAccessError, match="TimeoutError: no answer") as caught:
        seal(MESSAGE, VendorSigner(pki.authority(), fail), trust())
    assert isinstance(caught.value.__cause__, TimeoutError)


def test_our_own_error_from_a_signer_stays_as_it_is():
    def fail(*_):
        raise KeyAccessError(finding("key.no-token"))

    signer = VendorSigner(pki.authority(), fail)
    refusal(KeyAccessError, "key.no-token", seal, MESSAGE, signer, trust())


@pytest.mark.parametrize("certificates", [[], [b"DER"]])
def test_signer_without_certificate_objects(certificates):
    signer = VendorSigner(pki.authority(), None)
    signer.certificates = certificates
    refusal(KeyAccessError, "key.signer-without-certificate", seal, MESSAGE, signer, trust())


@pytest.mark.parametrize(
    ("make", "signature"), [(pki.authority, "ecdsa"), (lambda: pki.issue("EC"), "rsa-pss")]
)
def test_algorithm_that_the_key_cannot_do(make, signature):
    options = {"algorithms": Algorithms(signature=signature)}
    refusal(
        KeyAccessError, "key.wrong-algorithm", seal, MESSAGE, make().signer(), trust(), **options
    )
