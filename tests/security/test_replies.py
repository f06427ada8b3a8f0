"""Replies as another implementation signs them, and as someone may change them on the way."""

import re
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from tests.security import peers, pki
from tests.security.helpers import MESSAGE, changed, refusal, seal, signed_by
from xpass._report import InputError, SignatureError, TrustError, XPassError
from xpass.security import Algorithms, verify

LEGACY = Algorithms(profile="legacy-2010")
COMMENTED = changed(MESSAGE, b"07290", b"07290<!-- geprueft -->")
FORGED = changed(MESSAGE, b"0729073831", b"0729099999")
CERTIFICATE = re.compile(rb"(?<=<ds:X509Certificate>)[^<]+")

trust = cache(pki.trust)
genuine = cache(signed_by)

VARIANTS = [
    {},
    {"message": COMMENTED},
    {"prefix": ""},
    {"lang": "de"},
    {"prefix": "", "lang": "de", "message": COMMENTED},
    {"encoding": "ISO-8859-1"},
    {"encoding": "UTF-16"},
    {"method": "rsa-pss"},
    {"method": "rsa-pss", "key_info": "key-value"},
    {"method": "rsa-pss-sha512", "digest": "sha384"},
    {"method": "rsa-sha512", "digest": "sha512"},
    {"wrapper": "plain"},
    {"wrapper": "bare"},
    {"key_info": "none"},
    {"transform": False},
]


@pytest.mark.parametrize("c14n", peers.C14N)
@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: "+".join(variant) or "usual")
def test_jdk_signature_is_accepted_until_a_digit_changes(c14n, variant):
    signed = signed_by(c14n=c14n, **variant)
    assert verify(signed, trust()) == MESSAGE
    encoding = "utf-16-be" if variant.get("encoding") == "UTF-16" else "ascii"
    altered = changed(signed, "73831".encode(encoding), "73832".encode(encoding))
    code = "signature.no-match" if variant.get("key_info") == "none" else "signature.altered"
    assert "Test Producer" in refusal(SignatureError, code, verify, altered, trust())


def test_inclusive_namespace_list_is_honoured():
    assert verify(signed_by(prefixes="#default xsi"), trust()) == MESSAGE
    too_many = signed_by(prefixes=" ".join("abcdefghijklmnopq"))
    refusal(SignatureError, "signature.too-complex", verify, too_many, trust())


def test_comment_counts_where_the_signature_covers_it():
    def commented(c14n):
        return changed(signed_by(c14n=c14n), b"<ds:Reference", b"<!--new--><ds:Reference")

    assert verify(commented("exclusive"), trust()) == MESSAGE
    refusal(SignatureError, "signature.altered", verify, commented("exclusive-comments"), trust())


def test_processing_instruction_in_the_message_is_signed():
    message = changed(MESSAGE, b"<kopf", b"<?note it?><kopf")
    assert verify(signed_by(message=message), trust()) == message


def test_ids_of_quality_ratings_may_repeat():
    message = changed(MESSAGE, b"<kopf", b'<qs id="2.1"></qs><qs id="2.1"></qs><kopf')
    assert verify(signed_by(message=message), trust()) == message


@pytest.mark.parametrize("curve", ["p256", "brainpool"])
def test_ecdsa_reply(curve):
    producer = pki.root().issue("EC Producer", pki.ec_key(curve))
    assert verify(signed_by(producer), pki.trust(producer=[producer.pem])) == MESSAGE


@pytest.mark.parametrize("variant", [{"method": "rsa-sha1"}, {"digest": "sha1"}])
def test_sha1_counts_only_under_the_legacy_profile(variant):
    signed = signed_by(c14n="inclusive-comments", **variant)
    assert "legacy-2010" in refusal(SignatureError, "signature.sha1", verify, signed, trust())
    assert verify(signed, trust(), algorithms=LEGACY) == MESSAGE


def test_legacy_profile_still_accepts_sha256():
    assert verify(genuine(), trust(), algorithms=LEGACY) == MESSAGE


@pytest.mark.parametrize("c14n", peers.C14N)
def test_comment_put_into_a_value_changes_nothing(c14n):
    cut = changed(signed_by(c14n=c14n), b"07290", b"07290<!---->")
    assert verify(cut, trust()) == MESSAGE


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"0729073831", b"<![CDATA[07290]]>&#55;3831"),
        (b"<kopf ", b'<kopf xmlns:unsigned="urn:unused" '),
        (b"<ds:Signature ", b"\r\n  <!-- note -->\r\n<ds:Signature "),
        (b"<dataSig ", b'<?xml-stylesheet href="view.xsl"?><dataSig '),
    ],
)
def test_what_the_signature_does_not_cover_does_not_come_back(old, new):
    assert verify(changed(genuine(), old, new), trust()) == MESSAGE


def test_namespaces_from_outside_the_message_come_back_with_it():
    declaration = b' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
    moved = changed(changed(genuine(), declaration, b""), b"<dataSig", b"<dataSig" + declaration)
    assert verify(moved, trust()) == MESSAGE


@pytest.mark.parametrize("c14n", ["exclusive", "inclusive"])
def test_nested_namespaces_come_back_as_they_were(c14n):
    message = (
        b'<a xmlns="urn:a"><b><c><d xmlns="urn:d"><e><f xmlns=""><g></g></f></e></d></c></b>'
        b'<p:h xmlns:p="urn:p"><i><j></j></i></p:h></a>'
    )
    assert verify(signed_by(message=message, c14n=c14n, prefix=""), trust()) == message


def before(tag, extra):
    return lambda signed: changed(signed, tag, extra + tag)


def swap(old, new):
    return lambda signed: changed(signed, old, new)


def without(name):
    return lambda signed: re.sub(rb"(?s)<%b[ >].*</%b>" % (name, name), b"", signed)


def doubled(name):
    def double(signed):
        part = re.search(rb"(?s)<%b[ >].*</%b>" % (name, name), signed)[0]
        return changed(signed, part, part + part.replace(b'Id="signed"', b'Id="other"'))

    return double


def transform(algorithm):
    usual = b'<ds:Transform Algorithm="%b"' % peers.EXCLUSIVE.encode()
    return swap(usual, b'<ds:Transform Algorithm="%b"' % algorithm.encode())


def method(algorithm):
    return swap(peers.METHODS["rsa-sha256"].encode(), algorithm.encode())


def crowded(attribute, count):
    return b"<a%b/>" % b"".join(attribute % number for number in range(count))


TAMPERINGS = {
    "second Object": (before(b"</ds:Signature>", b"<ds:Object>%b</ds:Object>" % FORGED), "extra"),
    "Object before": (before(b"<ds:Object", b"<ds:Object>%b</ds:Object>" % FORGED), "extra"),
    "second Signature": (doubled(b"ds:Signature"), "extra"),
    "second Reference": (doubled(b"ds:Reference"), "extra"),
    "second message": (before(b"</ds:Object>", FORGED), "extra"),
    "message before": (before(b"<ds:Signature ", FORGED), "extra"),
    "message after": (before(b"</dataSig>", FORGED), "extra"),
    "message in KeyInfo": (before(b"</ds:X509Data>", FORGED), "extra"),
    "Object in KeyInfo": (before(b"</ds:KeyInfo>", b"<ds:Object/>"), "extra"),
    "message in a value": (before(b"</ds:SignatureValue>", FORGED), "extra"),
    "Manifest": (before(b"<kopf", b"<ds:Manifest/>"), "extra"),
    "other wrapper": (lambda signed: signed.replace(b"dataSig", b"bestellung"), "extra"),
    "wrapper in other namespace": (swap(b"xpassTSSub", b"other"), "extra"),
    "second transform": (before(b"</ds:Transforms>", b"<ds:Transform/>"), "extra"),
    "text beside": (before(b"</dataSig>", b"storniert"), "stray-text"),
    "text in Object": (before(b"</ds:Object>", b"storniert"), "stray-text"),
    "instruction": (before(b"</dataSig>", b"<?do it?>"), "stray-text"),
    "duplicate Id": (swap(b"<ds:KeyInfo", b'<ds:KeyInfo Id="signed"'), "duplicate-id"),
    "duplicate xml:id": (swap(b"<dataSig", b'<dataSig xml:id="signed"'), "duplicate-id"),
    "RetrievalMethod": (before(b"</ds:KeyInfo>", b"<ds:RetrievalMethod/>"), "reference"),
    "17 attributes": (before(b"<kopf", crowded(b' a%d=""', 17)), "too-complex"),
    "16 attributes": (before(b"<kopf", crowded(b' a%d=""', 16)), "altered"),
    "17 namespaces": (before(b"<kopf", crowded(b' xmlns:p%d="urn:p"', 14)), "too-complex"),
    "16 namespaces": (before(b"<kopf", crowded(b' xmlns:p%d="urn:p"', 13)), "altered"),
    "whole document": (swap(b'URI="#signed"', b'URI=""'), "reference"),
    "no URI": (swap(b' URI="#signed"', b""), "reference"),
    "other Id": (swap(b'Id="signed"', b'Id="other"'), "reference"),
    "no Id": (
        lambda s: changed(s, b' Id="signed"', b"").replace(b"#signed", b"#None"),
        "reference",
    ),
    "XPointer": (lambda signed: signed.replace(b'signed"', b'xpointer(/)"'), "reference"),
    "XSLT": (transform("http://www.w3.org/TR/1999/REC-xslt-19991116"), "transform"),
    "XPath": (transform("http://www.w3.org/TR/1999/REC-xpath-19991116"), "transform"),
    "XPath filter": (transform("http://www.w3.org/2002/06/xmldsig-filter2"), "transform"),
    "enveloped": (transform(f"{peers.DS}enveloped-signature"), "transform"),
    "C14N 1.1": (transform("http://www.w3.org/2006/12/xml-c14n11"), "transform"),
    "HMAC": (method(f"{peers.MORE}hmac-sha256"), "algorithm"),
    "MD5": (method(f"{peers.MORE}rsa-md5"), "algorithm"),
    "no Object": (without(b"ds:Object"), "incomplete"),
    "empty Object": (without(b"bestellung.information"), "no-message"),
    "no Signature": (without(b"ds:Signature"), "unsigned"),
    "plain message": (lambda _: MESSAGE, "unsigned"),
    "signature value": (swap(b"<ds:SignatureValue>", b"<ds:SignatureValue>AAAA"), "altered"),
    "digest value": (swap(b"<ds:DigestValue>", b"<ds:DigestValue>?"), "altered"),
    "other method": (method(peers.METHODS["ecdsa"]), "altered"),
    "indented": (before(b"<seriennummer>", b"\n  "), "altered"),
    "relative namespace": (swap(b"<kopf ", b'<kopf xmlns:r="relative" '), "altered"),
}


@pytest.mark.parametrize("algorithms", [Algorithms(), LEGACY], ids=["default", "legacy"])
@pytest.mark.parametrize("name", TAMPERINGS)
def test_tampered_reply_is_refused(name, algorithms):
    tamper, code = TAMPERINGS[name]
    code = "signature.extra-content" if code == "extra" else f"signature.{code}"
    options = {"algorithms": algorithms, "file": "reply.xml"}
    said = refusal(SignatureError, code, verify, tamper(genuine()), trust(), **options)
    assert said.startswith("reply.xml")


def test_own_sealed_order_is_recognised():
    sealed = seal(MESSAGE, pki.authority().signer(), trust())
    refusal(SignatureError, "signature.encrypted", verify, sealed, trust())


def test_cut_off_reply_is_unusable():
    refusal(InputError, "xml.malformed", verify, genuine()[:-20], trust())


def test_foreign_key_gains_nothing_from_the_producers_certificate():
    foreign = signed_by(pki.authority(), key_info="key-value")
    disguised = CERTIFICATE.sub(CERTIFICATE.search(genuine())[0], foreign)
    refusal(SignatureError, "signature.altered", verify, disguised, trust())


def test_foreign_signer_is_named():
    said = refusal(TrustError, "trust.foreign-signer", verify, signed_by(pki.authority()), trust())
    assert "CN=Test Authority" in said
    assert "CN=Test Producer" in said


@pytest.mark.parametrize("hint", [b"", b"A", b"AAAA", "ä".encode()])
def test_useless_key_info_does_not_matter(hint):
    assert verify(CERTIFICATE.sub(hint, genuine()), trust()) == MESSAGE


@given(st.data())
def test_no_changed_byte_gives_another_message(data):
    signed = bytearray(genuine())
    signed[data.draw(st.integers(0, len(signed) - 1))] = data.draw(st.integers(0, 255))
    try:
        covered = verify(bytes(signed), trust())
    except XPassError as error:
        covered = MESSAGE if error.report.errors else None
    assert covered == MESSAGE


def test_covered_message_is_a_document_of_its_own():
    root = etree.fromstring(verify(signed_by(c14n="inclusive", lang="de"), trust()))
    assert root.nsmap == {None: "http://xpass.bsi.bund.de/2006/03/xpass"}
    assert not root.attrib
