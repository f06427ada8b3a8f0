"""Signing in two calls, and which certificates may sign for an office."""

import time
from datetime import timedelta

import pytest

import xpass
from tests.office.helpers import people, replacement, serial
from tests.security import peers, pki
from tests.security.helpers import opened, refusal
from xpass import SignatureError, TrustError
from xpass._client.sealing import Sealer
from xpass._office.workstation import signers
from xpass.security import Algorithms


def an_order(complaint=False):
    rows = [replacement(people(1)[0], serial(2))] if complaint else people(1)
    client = xpass.Client(
        "0729", signer=pki.authority().signer(), trust=pki.trust(), clock=lambda: pki.NOW
    )
    return client.prepare(rows, next_number=lambda: 1, complaint=complaint).drafts[0].order()


def sealer(trust=None, **algorithms):
    return Sealer(None, trust or pki.trust(), Algorithms(**algorithms), None)


def signatures(order, party):
    wanted = sealer().to_sign(order, [party.pem], pki.NOW)
    return [party.signer().sign(each.data, each.algorithm) for each in wanted]


@pytest.mark.parametrize("kind", ["rsa", "ec"])
def test_order_and_complaint_signed_elsewhere_verify_in_xmlsec1(tmp_path, kind):
    party = pki.authority() if kind == "rsa" else pki.root().issue("Card")
    order, kept = an_order(complaint=True), {}
    later = pki.NOW + timedelta(hours=3)
    made = signatures(order, party)
    sealed = sealer().seal_signed(order, [party.pem.decode()], made, later, kept.__setitem__)
    ids = [order.external_key, f"R{order.external_key}"]
    assert [each.id for each in sealed] == list(kept) == ids
    for message in sealed:
        assert peers.xmlsec1_verify(opened(message.xml), party.files(tmp_path)[1])


def test_the_bytes_are_those_a_signer_gets_at_any_time_and_in_any_zone(monkeypatch):
    order, own, asked = an_order(complaint=True), pki.authority().signer(), []

    class Recording:
        certificates = own.certificates

        def sign(self, data, algorithm):
            asked.append((data, algorithm))
            return own.sign(data, algorithm)

    Sealer(Recording(), pki.trust(), Algorithms(), None).seal(order, pki.NOW)
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "NZST-12")
            time.tzset()
            wanted = sealer().to_sign(order, [pki.authority().der], pki.NOW + pki.DAY)
    finally:
        time.tzset()
    assert [(each.data, each.algorithm) for each in wanted] == asked
    assert len(set(asked)) == 2


def test_no_wrong_signature_passes_and_nothing_is_kept():
    order, party, kept = an_order(complaint=True), pki.authority(), {}
    first, second = signatures(order, party)

    def refused(code, given):
        arguments = order, [party.certificate], given, pki.NOW, kept.__setitem__
        return refusal(SignatureError, code, sealer().seal_signed, *arguments)

    assert f"R{order.external_key}" in refused("key.signature-count", [first])
    refused("key.signature-count", [first, second, second])
    refused("key.wrong-signature", [second, first])
    refused("key.wrong-signature", signatures(order, pki.producer()))
    refused("key.wrong-signature", signatures(an_order(complaint=True), party))
    assert f"message R{order.external_key}" in refused("key.wrong-signature", [first, b""])
    assert not kept


def test_certificates_are_vetted_in_both_calls():
    order, party = an_order(), pki.authority()
    revoking = sealer(pki.trust(crls=[pki.root().crl(party)]))
    refusal(TrustError, "trust.revoked", revoking.to_sign, order, [party.pem], pki.NOW)
    made = signatures(order, party)
    refusal(TrustError, "trust.revoked", revoking.seal_signed, order, [party.pem], made, pki.NOW)
    expired = pki.root().issue("Old", end=pki.NOW - pki.DAY)
    refusal(TrustError, "trust.expired", sealer().to_sign, order, [expired.pem], pki.NOW)


def test_text_is_never_a_path(tmp_path):
    order, path = an_order(), pki.authority().files(tmp_path)[1]
    for given in ([], [str(path)], [path], ["\udc80"], [None]):
        refusal(TrustError, "trust.no-certificate", sealer().to_sign, order, given, pki.NOW)


def allowed(folder, party, section):
    if not (folder / "xpass.toml").exists():
        xpass.Office.create(folder, "0729").close()
    (folder / "xpass.toml").write_text(f'authority = "0729"\n[key]\n{section}')
    try:
        signers.require_allowed(xpass.Office(folder)._station, party.certificate, None)
    except TrustError as error:
        return [found.code for found in error.report]
    return True


def test_only_the_own_and_the_listed_certificates_may_sign(tmp_path):
    own, listed, filed, other = (pki.root().issue(name) for name in "ABCD")
    (tmp_path / "own.pem").write_bytes(own.pem)
    (tmp_path / "listed.pem").write_bytes(listed.pem + pki.root().pem)
    (tmp_path / "clerks").mkdir()
    (tmp_path / "clerks" / "C.CER").write_bytes(filed.der)
    (tmp_path / "clerks" / "d.pem.old").write_bytes(other.pem)
    section = 'file = "elsewhere.key"\ncertificate = "own.pem"\nsigners = ["listed.pem", "clerks"]'
    for party in (own, listed, filed):
        assert allowed(tmp_path, party, section) is True
    for party in (other, pki.root()):
        assert allowed(tmp_path, party, section) == ["key.not-a-signer"]
    (tmp_path / "listed.pem").unlink()
    assert allowed(tmp_path, filed, section) is True
    assert allowed(tmp_path, listed, section) == ["key.not-a-signer", "rules.withdrawn"]
    assert allowed(tmp_path, other, section) == ["key.not-a-signer", "key.file-unreadable"]


def test_own_certificate_beside_a_locked_key(tmp_path, monkeypatch):
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.serialization import pkcs12

    own, lock = pki.root().issue("Own"), forms.BestAvailableEncryption(b"geheim")
    key = own.key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, lock)
    (tmp_path / "own.pem").write_bytes(key + own.pem)
    assert allowed(tmp_path, own, 'file = "own.pem"') is True
    bundle = pkcs12.serialize_key_and_certificates(b"own", own.key, own.certificate, None, lock)
    (tmp_path / "own.p12").write_bytes(bundle)
    assert allowed(tmp_path, own, 'file = "own.p12"') == ["key.not-a-signer", "key.own-unknown"]
    monkeypatch.setenv("XPASS_KEY_PASSWORD", "geheim")
    assert allowed(tmp_path, own, 'file = "own.p12"') is True
