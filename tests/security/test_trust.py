"""Whose certificate counts, for a reply's signer, for our own key and for the recipient."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7

from tests.security import pki
from tests.security.helpers import (
    MESSAGE,
    UNKNOWN_EXTENSION,
    leaf,
    opened,
    openssl,
    refusal,
    seal,
    signed_by,
    sub_ca,
    under,
)
from tests.security.peers import PeerError, message_of
from tests.security.pki import DAY, NOW
from xpass._report import TrustError
from xpass.security import Algorithms, Trust, verify

LEGACY = Algorithms(profile="legacy-2010")


def revoked():
    party = leaf()
    return party, {"crls": [pki.root().crl(party)]}


def under_revoked_ca():
    ca = sub_ca()
    return under(ca, crls=[pki.root().crl(ca)])


def too_far_down():
    last = sub_ca(path_length=0)
    return under(sub_ca(last, "Deeper CA"), last)


def under_expired_root():
    old = pki.issue("Old Root", ca=True, end=NOW - DAY)
    return leaf(old), {"anchors": [pki.root().pem, old.pem]}


def falsely_issued():
    return leaf(pki.Party(pki.ec_key(), pki.root().certificate)), {}


# Each gives a party and what the trust needs; then the code, and whom the message names.
FAULTS = {
    "expired": (lambda: (leaf(end=NOW - DAY), {}), "expired", "Suspect"),
    "not yet valid": (lambda: (leaf(start=NOW + DAY), {}), "not-yet-valid", "Suspect"),
    "revoked": (revoked, "revoked", "Suspect"),
    "short key": (
        lambda: (pki.root().issue("Suspect", pki.rsa_key("short", 1024)), {}),
        "weak-key",
        "Suspect",
    ),
    "expired CA": (lambda: under(sub_ca(end=NOW - DAY)), "expired", "Sub CA"),
    "future CA": (lambda: under(sub_ca(start=NOW + DAY)), "not-yet-valid", "Sub CA"),
    "revoked CA": (under_revoked_ca, "revoked", "Sub CA"),
    "expired root": (under_expired_root, "expired", "Old Root"),
    "issuer is no CA": (lambda: under(pki.authority()), "broken-chain", "Suspect"),
    "CA may not issue": (lambda: under(sub_ca(usage=["crl_sign"])), "broken-chain", "Suspect"),
    "path too long": (too_far_down, "broken-chain", "Suspect"),
    "unknown critical extension": (
        lambda: (leaf(extensions=[(UNKNOWN_EXTENSION, True)]), {}),
        "broken-chain",
        "2.999.1",
    ),
    "stale list": (
        lambda: (leaf(), {"crls": [pki.root().crl(due=NOW - DAY)]}),
        "crl-stale",
        "Test Root",
    ),
    "forged list": (
        lambda: (leaf(), {"crls": [pki.root().crl(signed_by=pki.authority())]}),
        "crl-forged",
        "Test Root",
    ),
}
UNTRUSTED = {
    "unknown CA": (lambda: (leaf(pki.issue("Other", ca=True)), {}), "unknown-issuer", "CN=Other"),
    "missing intermediate": (lambda: (leaf(sub_ca()), {}), "unknown-issuer", "CN=Sub CA"),
    "self-signed": (
        lambda: (pki.issue("Suspect", pki.rsa_key("suspect")), {}),
        "unknown-issuer",
        "Suspect",
    ),
    "root's name, other key": (falsely_issued, "unknown-issuer", "Suspect"),
}
ALL_FAULTS = FAULTS | UNTRUSTED


@pytest.mark.parametrize("name", ALL_FAULTS)
def test_reply_of_a_faulty_producer_is_refused(name):
    make, code, named = ALL_FAULTS[name]
    party, settings = make()
    trust = pki.trust(producer=[party.pem], **settings)
    assert named in refusal(TrustError, f"trust.{code}", verify, signed_by(party), trust)


@pytest.mark.parametrize("name", ALL_FAULTS)
def test_nothing_is_encrypted_to_a_faulty_recipient(name):
    make, code, named = ALL_FAULTS[name]
    party, settings = make()
    trust = pki.trust(recipient=party.pem, **settings)
    signer = pki.issue("Authority elsewhere").signer()
    assert named in refusal(TrustError, f"trust.{code}", seal, MESSAGE, signer, trust)


@pytest.mark.parametrize("name", FAULTS)
def test_nothing_is_signed_with_a_faulty_certificate(name):
    make, code, named = FAULTS[name]
    party, settings = make()
    trust = pki.trust(**settings)
    assert named in refusal(TrustError, f"trust.{code}", seal, MESSAGE, party.signer(), trust)


def test_own_ca_need_not_be_an_anchor():
    signer = pki.issue("Other", ca=True).issue("Authority").signer()
    assert message_of(opened(seal(MESSAGE, signer, pki.trust()))) == MESSAGE


def test_signing_needs_its_key_usage():
    party = leaf(usage=["key_encipherment"])
    trust = pki.trust(producer=[party.pem])
    assert "Suspect" in refusal(
        TrustError, "trust.not-for-signing", verify, signed_by(party), trust
    )
    refusal(TrustError, "trust.not-for-signing", seal, MESSAGE, party.signer(), pki.trust())


@pytest.mark.parametrize(
    "make", [lambda: leaf(usage=["digital_signature"]), lambda: pki.root().issue("Suspect")]
)
def test_encrypting_needs_rsa_and_its_key_usage(make):
    trust = pki.trust(recipient=make().pem)
    refusal(TrustError, "trust.not-for-encrypting", seal, MESSAGE, pki.authority().signer(), trust)


@pytest.mark.parametrize("usage", [None, ["content_commitment", "key_encipherment"]])
def test_absent_or_other_sufficient_key_usage(usage):
    party = leaf(usage=usage)
    trust = pki.trust(producer=[party.pem])
    assert verify(signed_by(party), trust) == MESSAGE
    assert message_of(opened(seal(MESSAGE, party.signer(), trust), party)) == MESSAGE


def test_small_curve_is_refused():
    signer = pki.root().issue("Suspect", pki.ec_key("p192")).signer()
    refusal(TrustError, "trust.weak-key", seal, MESSAGE, signer, pki.trust())


def test_short_key_counts_under_the_legacy_profile():
    party = pki.root().issue("Old Producer", pki.rsa_key("short", 1024))
    assert verify(signed_by(party), pki.trust(producer=[party.pem]), algorithms=LEGACY) == MESSAGE


def test_sha1_certificate_counts_only_under_the_legacy_profile(tmp_path):
    key_path, _ = pki.producer().files(tmp_path)
    root_key, root_cert = pki.root().files(tmp_path)
    issuer = ["-CA", root_cert, "-CAkey", root_key]
    old = openssl("req", "-new", "-x509", "-key", key_path, "-subj", "/CN=Old", *issuer, "-sha1")
    trust = pki.trust(producer=[old])
    assert verify(signed_by(), trust, algorithms=LEGACY) == MESSAGE
    assert "sha1" in refusal(TrustError, "trust.broken-chain", verify, signed_by(), trust)


@pytest.mark.parametrize("name", ["Test Authority", "Test Producer"])
def test_another_holder_under_the_right_ca_is_not_the_producer(name):
    other = pki.root().issue(name, pki.rsa_key("authority"))
    refusal(TrustError, "trust.foreign-signer", verify, signed_by(other), pki.trust())


def test_trust_without_a_producer_believes_nobody():
    trust = pki.trust(producer=[])
    refusal(TrustError, "trust.no-producer", verify, signed_by(), trust)
    refusal(TrustError, "trust.no-producer", seal, MESSAGE, pki.authority().signer(), trust)


def test_trust_needs_an_anchor():
    refusal(TrustError, "trust.no-anchor", pki.trust, anchors=[])


@pytest.mark.parametrize("ca", [True, False])
def test_self_signed_producer_can_be_its_own_anchor(ca):
    party = pki.issue("Producer", pki.rsa_key("producer"), ca=ca, usage=None)
    assert verify(signed_by(party), Trust(anchors=party.pem, producer=party.pem)) == MESSAGE


def test_intermediates_come_from_the_reply_the_settings_or_the_producers_file():
    upper = sub_ca()
    lower = sub_ca(upper, "Lower CA")
    party = leaf(lower)
    alone = pki.trust(producer=[party.pem])
    assert verify(signed_by(party, upper, lower), alone) == MESSAGE
    # What one reply brought along does not serve the next.
    said = refusal(TrustError, "trust.unknown-issuer", verify, signed_by(party, lower), alone)
    assert "CN=Sub CA" in said
    configured = pki.trust(producer=[party.pem], intermediates=[upper.pem, lower.der])
    assert verify(signed_by(party), configured) == MESSAGE
    assert (
        verify(signed_by(party), pki.trust(producer=[upper.pem + party.pem + lower.pem])) == MESSAGE
    )


@pytest.mark.parametrize("issued_it", [True, False])
def test_ca_in_the_producers_file_may_not_sign_replies(issued_it):
    ca = sub_ca(usage=["key_cert_sign", "digital_signature"])
    trust = pki.trust(producer=[leaf(ca if issued_it else None).pem + ca.pem])
    refusal(TrustError, "trust.foreign-signer", verify, signed_by(ca), trust)


def test_root_in_the_reply_is_no_anchor():
    other = pki.issue("Other", ca=True)
    party = leaf(other)
    trust = pki.trust(producer=[party.pem])
    refusal(TrustError, "trust.unknown-issuer", verify, signed_by(party, other), trust)


def test_false_intermediate_in_the_reply_does_not_hide_the_true_one():
    ca = sub_ca()
    party, settings = under(ca)
    false = pki.Party(pki.ec_key(), pki.root().certificate).issue("Sub CA", ca.key, ca=True)
    trust = pki.trust(producer=[party.pem], **settings)
    assert verify(signed_by(party, false), trust) == MESSAGE


@pytest.mark.parametrize("key_info", ["certificate", "none"])
def test_change_over(key_info):
    old = pki.root().issue("Producer", pki.rsa_key("producer"), end=NOW + 5 * DAY)
    new = pki.root().issue("Producer", pki.rsa_key("suspect"), start=NOW + DAY)
    trust, signer = pki.trust(producer=[old.pem, new.pem]), pki.authority().signer()
    by_old, by_new = signed_by(old, key_info=key_info), signed_by(new, key_info=key_info)

    assert verify(by_old, trust, now=NOW) == MESSAGE
    refusal(TrustError, "trust.not-yet-valid", verify, by_new, trust, now=NOW)
    assert message_of(opened(seal(MESSAGE, signer, trust, now=NOW), old)) == MESSAGE

    both = NOW + 2 * DAY
    assert verify(by_old, trust, now=both) == verify(by_new, trust, now=both) == MESSAGE
    sealed = seal(MESSAGE, signer, trust, now=both)
    assert message_of(opened(sealed, new)) == MESSAGE
    with pytest.raises(PeerError):
        opened(sealed, old)

    refusal(TrustError, "trust.expired", verify, by_old, trust, now=NOW + 6 * DAY)


def test_renewals_with_the_same_key():
    key, root_key = pki.rsa_key("producer"), pki.root().key
    expired = pki.root().issue("Test Producer", key, end=NOW - DAY)
    old_root = pki.issue("Test Root", root_key, ca=True, end=NOW - DAY)
    trust = Trust(
        anchors=[old_root.pem, pki.root().pem], producer=[expired.pem, pki.producer().pem]
    )
    assert verify(signed_by(expired), trust) == MESSAGE


def test_earlier_success_does_not_outlast_a_ca_or_a_list():
    party, settings = under(sub_ca(end=NOW + 9 * DAY))
    reply = signed_by(party)
    trust = pki.trust(producer=[party.pem], **settings)
    assert verify(reply, trust, now=NOW + 9 * DAY) == MESSAGE
    refusal(TrustError, "trust.expired", verify, reply, trust, now=NOW + 10 * DAY)

    trust = pki.trust(crls=[pki.root().crl(pki.producer(), at=NOW + DAY)])
    assert verify(signed_by(), trust, now=NOW) == MESSAGE
    refusal(TrustError, "trust.revoked", verify, signed_by(), trust, now=NOW + DAY)


def test_naive_time_is_local_time():
    assert verify(signed_by(), pki.trust(), now=NOW.astimezone().replace(tzinfo=None)) == MESSAGE


@pytest.mark.parametrize(
    "spell",
    [
        lambda root: root.der,
        lambda root: b"\xef\xbb\xbfBag Attributes\r\n" + root.pem.replace(b"\n", b"\r\n"),
        lambda root: pkcs7.serialize_certificates([root.certificate], Encoding.DER),
        lambda root: pkcs7.serialize_certificates([root.certificate], Encoding.PEM),
    ],
)
def test_certificate_file_forms(tmp_path, spell):
    path = tmp_path / "root.cer"
    path.write_bytes(spell(pki.root()))
    assert verify(signed_by(), pki.trust(anchors=str(path))) == MESSAGE


def test_unusable_certificate_file_is_named(tmp_path):
    path = tmp_path / "ca.pem"
    assert "ca.pem" in refusal(TrustError, "key.file-unreadable", pki.trust, anchors=[path])
    path.write_bytes(pki.root().key_pem)
    assert "ca.pem" in refusal(TrustError, "trust.no-certificate", pki.trust, anchors=[path])
    path.write_bytes(pki.root().pem + b" " * 2**20)
    assert "ca.pem" in refusal(TrustError, "key.file-too-large", pki.trust, anchors=[path])


def test_inside_a_running_event_loop():
    async def receive():
        return verify(signed_by(), pki.trust())

    assert asyncio.run(receive()) == MESSAGE


def test_from_several_threads():
    trust, signer, good, foreign = (
        pki.trust(),
        pki.authority().signer(),
        signed_by(),
        signed_by(leaf()),
    )

    def work(_):
        refusal(TrustError, "trust.foreign-signer", verify, foreign, trust)
        return verify(good, trust), seal(MESSAGE, signer, trust)

    with ThreadPoolExecutor(8) as pool:
        verified, sealed = zip(*pool.map(work, range(32)), strict=True)
    assert set(verified) == {MESSAGE}
    assert len(set(sealed)) == 32
    assert message_of(opened(sealed[-1])) == MESSAGE
