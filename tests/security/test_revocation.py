"""What each kind of revocation list does."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from tests.security import pki
from tests.security.helpers import (
    MESSAGE,
    UNKNOWN_EXTENSION,
    openssl,
    refusal,
    signed_by,
    sub_ca,
    under,
)
from tests.security.pki import DAY, NOW
from xpass._report import TrustError
from xpass.security import verify


def test_sha1_list_is_unusable(tmp_path):
    root_key, root_cert = pki.root().files(tmp_path)
    (tmp_path / "index").touch()
    settings = tmp_path / "ca.cnf"
    settings.write_text(f"[ca]\ndefault_ca = own\n[own]\ndatabase = {tmp_path / 'index'}\n")
    files = ["-config", settings, "-cert", root_cert, "-keyfile", root_key]
    make = ["ca", "-gencrl", "-crldays", "5", *files, "-md"]
    assert verify(signed_by(), pki.trust(crls=[openssl(*make, "sha256")])) == MESSAGE
    refusal(TrustError, "trust.crl-unusable", pki.trust, crls=[openssl(*make, "sha1")])


def test_lists_that_revoke_someone_else(tmp_path):
    namesake = pki.issue("Test Root", ca=True)
    der = x509.load_pem_x509_crl(pki.root().crl(pki.authority())).public_bytes(Encoding.DER)
    (tmp_path / "root.crl").write_bytes(der)
    others = pki.issue("Other", ca=True).crl(pki.producer()) + namesake.crl(pki.producer())
    trust = pki.trust(crls=[pki.root().crl(due=NOW - DAY), tmp_path / "root.crl", others])
    assert verify(signed_by(), trust) == MESSAGE


def test_stale_list_still_revokes_and_is_named(tmp_path):
    path = tmp_path / "lists.pem"
    path.write_bytes(pki.root().crl() + pki.root().crl(pki.producer(), due=NOW - DAY))
    said = refusal(TrustError, "trust.revoked", verify, signed_by(), pki.trust(crls=path), file="r")
    assert said.startswith(str(path))


def test_list_of_a_ca_that_may_not_sign_lists():
    ca = sub_ca(usage=["key_cert_sign"])
    party, settings = under(ca, crls=[ca.crl()])
    trust = pki.trust(producer=[party.pem], **settings)
    refusal(TrustError, "trust.crl-forged", verify, signed_by(party), trust)


def scope(indirect):
    return x509.IssuingDistributionPoint(None, None, not indirect, False, None, indirect, False)


def test_list_with_a_scope_revokes():
    trust = pki.trust(crls=[pki.root().crl(pki.producer(), extensions=[scope(indirect=False)])])
    refusal(TrustError, "trust.revoked", verify, signed_by(), trust)


@pytest.mark.parametrize(
    "make",
    [
        lambda: b"",
        lambda: pki.root().pem,
        lambda: pki.root().crl()[:-60],
        lambda: pki.root().crl(extensions=[x509.DeltaCRLIndicator(1)]),
        lambda: pki.root().crl(extensions=[scope(indirect=True)]),
        lambda: pki.root().crl(extensions=[UNKNOWN_EXTENSION]),
    ],
)
def test_unusable_list_is_refused_at_once(make):
    refusal(TrustError, "trust.crl-unusable", pki.trust, crls=[make()])
