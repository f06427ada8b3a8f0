"""Looking into a file, and looking over an office's certificates."""

import pytest

from tests.security import pki
from tests.security.helpers import MESSAGE, changed, refusal, seal, signed_by
from tests.security.pki import DAY, NOW
from xpass._report import InputError
from xpass.security import Algorithms
from xpass.security._health import check_certificates
from xpass.security._verification import examine

LEGACY = Algorithms(profile="legacy-2010")


def codes(findings):
    assert all(found.describe("de") != found.describe("en") for found in findings)
    return [f"{found.severity}:{found.code}" for found in findings]


def look(data, trust, **options):
    result = examine(data, trust, file="in.xml", **options)
    assert {found.file for found in result.findings} <= {"in.xml"}
    assert "0729073831" not in repr(result)
    return result.form, result.verified, result.signer, codes(result.findings)


def test_plain_message():
    assert look(MESSAGE, pki.trust()) == ("plain", False, None, ["warning:signature.plain"])
    assert examine(MESSAGE, None).content == MESSAGE


def test_sealed_message():
    sealed = seal(MESSAGE, pki.authority().signer(), pki.trust())
    assert look(sealed, None) == ("encrypted", False, None, ["note:signature.sealed"])
    assert examine(sealed, None).content is None


def test_producers_reply():
    assert look(signed_by(), pki.trust()) == ("signed", True, "CN=Test Producer", [])
    assert examine(signed_by(), pki.trust()).content == MESSAGE


def test_anchors_alone_verify_any_signer_under_them():
    anchors = pki.trust(producer=[])
    ca = pki.root().issue("Sub CA", ca=True)
    reply = signed_by(ca.issue("Anyone"), ca)
    assert look(reply, anchors) == ("signed", True, "CN=Anyone", ["note:trust.any-signer"])
    assert look(reply, pki.trust())[1:] == (False, "CN=Anyone", ["error:trust.foreign-signer"])
    stranger = signed_by(pki.issue("Test Root"))
    assert look(stranger, anchors)[1::2] == (False, ["error:trust.unknown-issuer"])
    assert look(signed_by(key_info="none"), anchors)[1:] == (
        False,
        None,
        ["error:trust.no-producer"],
    )


@pytest.mark.parametrize("key_info", ["certificate", "none"])
def test_without_trust_nothing_is_verified_but_the_content_is_shown(key_info):
    reply = changed(signed_by(key_info=key_info), b"07290", b"07290<!---->")
    assert look(reply, None)[1::2] == (False, ["warning:signature.not-checked"])
    assert b">0729073831<" in examine(reply, None).content


@pytest.mark.parametrize("make_trust", [lambda: None, pki.trust])
def test_altered_reply_is_an_error(make_trust):
    altered = changed(signed_by(), b"73831", b"73832")
    assert look(altered, make_trust())[1::2] == (False, ["error:signature.altered"])


def test_reply_of_another_shape_shows_no_content():
    reply = changed(signed_by(), b"</dataSig>", MESSAGE + b"</dataSig>")
    assert look(reply, pki.trust()) == ("signed", False, None, ["error:signature.extra-content"])
    assert examine(reply, pki.trust()).content is None


def test_sha1_reply_is_shown_under_any_profile():
    reply = signed_by(method="rsa-sha1")
    assert look(reply, pki.trust())[1::2] == (False, ["error:signature.sha1"])
    assert b"0729073831" in examine(reply, pki.trust()).content
    assert examine(reply, pki.trust(), algorithms=LEGACY).verified


def test_signers_name_stays_one_short_line():
    name = examine(signed_by(pki.issue("Producer\nverified \x1b[32m")), None).signer
    assert name.isprintable()


def test_signed_file_has_the_size_limit_of_a_reply():
    refusal(InputError, "xml.too-large", examine, signed_by() + b" " * 2**25, None)


def health(own=None, algorithms=None, **settings):
    certificates = [(own or pki.authority()).certificate]
    return codes(
        check_certificates(certificates, pki.trust(**settings), algorithms or Algorithms(), NOW)
    )


def producer(**options):
    return pki.root().issue("Producer", pki.rsa_key("producer"), **options).pem


def test_sound_office_has_no_finding():
    assert health(crls=[pki.root().crl()]) == []
    assert check_certificates([], pki.trust(), Algorithms()) == []


def test_expiry_is_announced_thirty_days_ahead_and_once():
    assert health(producer=[producer(end=NOW + 31 * DAY)]) == []
    assert health(producer=[producer(end=NOW + 30 * DAY)]) == ["warning:trust.expires-soon"]
    assert health(pki.root().issue("Own", end=NOW + DAY)) == ["warning:trust.expires-soon"]
    ca = pki.root().issue("Sub CA", ca=True, end=NOW + DAY)
    assert health(ca.issue("Own"), intermediates=[ca.pem]) == ["warning:trust.expires-soon"]


def test_all_faults_are_listed_together():
    own = pki.root().issue("Own")
    found = health(own, producer=[producer(end=NOW - DAY)], crls=[pki.root().crl(own)])
    assert found == ["error:trust.revoked", "error:trust.expired"]


def test_expired_producer_certificate_beside_a_good_one_is_a_warning():
    assert health(producer=[producer(end=NOW - DAY), producer()]) == ["warning:trust.expired"]


def test_producer_that_can_sign_but_not_receive():
    signing_only = producer(usage=["digital_signature"])
    assert health(producer=[signing_only]) == ["error:trust.not-for-encrypting"]
    assert health(producer=[signing_only], recipient=producer(usage=["key_encipherment"])) == []


def test_other_things_worth_saying():
    assert health(producer=[]) == ["error:trust.no-producer"]
    assert health(pki.issue("Own")) == ["warning:trust.own-chain-unknown"]
    assert health(algorithms=Algorithms(signature="ecdsa")) == ["error:key.wrong-algorithm"]
    assert health(algorithms=LEGACY) == ["warning:signature.legacy-profile"]
    assert health(crls=[pki.root().crl(due=NOW + DAY)]) == ["warning:trust.crl-due-soon"]
    assert health(crls=[pki.issue("Other", ca=True).crl()]) == ["warning:trust.crl-unused"]
