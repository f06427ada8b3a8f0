"""The certificates under ``[key] signers``, and an office that has no other."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.office.helpers import codes, people, refusal
from tests.security import pki
from tests.service.helpers import Vendor, serving
from xpass import OfficeError

OWN_KEY = 'file = "certs/authority.key"\ncertificate = "certs/authority.pem"\n'


@pytest.fixture
def bench(sqlite_bench):
    """An office that trusts the CA of its clerks' cards, and lists those in a folder."""
    made = sqlite_bench
    (made.folder / "signers").mkdir()
    (made.folder / "cards.pem").write_bytes(pki.root().pem)
    (made.folder / "cards.crl").write_bytes(pki.root().crl())
    made.configure("[key]\n", '[key]\nsigners = ["signers"]\n')
    made.configure('anchors = ["certs/ca.pem"]', 'anchors = ["certs/ca.pem", "cards.pem"]')
    made.configure("[trust]\n", '[trust]\ncrls = ["cards.crl"]\n')
    return made


@pytest.fixture
def cards_only(bench):
    bench.configure(OWN_KEY, "")
    return bench


def enrol(bench, name, issuer=None, **options):
    card = (issuer or pki.root()).issue(name, **options)
    file = bench.folder / f"signers/{card.certificate.serial_number}.pem"
    file.write_bytes(card.pem + (issuer.pem if issuer else b""))
    return card


def revoke(bench, *cards, **options):
    (bench.folder / "cards.crl").write_bytes(pki.root().crl(*cards, **options))


def cases(bench):
    found = bench.open(signer=None).attention().cases
    assert {case.kind for case in found} <= {"certificate"}
    return found


def doctor(bench):
    """Return the codes of what the strict doctor finds. It must pass if that is nothing."""
    found = codes(bench.open(signer=None).doctor())
    result = bench.json("doctor", "--strict", exits=1 if found else 0)
    assert [one["code"] for one in result["findings"]] == found
    return found


def sign_with(bench, card, first=1):
    office = bench.open(signer=None)
    office.tray.add(people(1, first=first))
    (draft,) = office.prepare().drafts
    parts = office.to_sign(draft, [card.pem])
    return office.send(draft, signatures=[card.signer().sign(p.data, p.algorithm) for p in parts])


@pytest.mark.parametrize("own_key", [OWN_KEY, ""], ids=["own key", "cards only"])
@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({}, "trust.revoked"),
        ({"end": pki.NOW + 5 * pki.DAY}, "trust.expires-soon"),
        ({"end": pki.NOW - pki.DAY}, "trust.expired"),
        ({"usage": ["key_encipherment"]}, "trust.not-for-signing"),
    ],
)
def test_a_bad_card_is_named_and_stops_no_other(bench, own_key, options, code):
    bench.configure(OWN_KEY, own_key)
    good = enrol(bench, "Max Muster")
    bench.office.export_storage_key(bench.folder.with_name("saved.key"))
    assert (doctor(bench), cases(bench)) == ([], ())
    bad = enrol(bench, "Erika Muster", **options)
    file = bench.folder / f"signers/{bad.certificate.serial_number}.pem"
    if not options:
        revoke(bench, bad)
        assert refusal(sign_with, bench, bad) == [code]
    assert doctor(bench) == [code]
    (case,) = cases(bench)
    for language, role in (("en", "listed signer"), ("de", "Unterzeichner")):
        said = case.message(language)
        assert ("Erika Muster" in said, role in said, file.name in said) == (True, True, True)
    assert sign_with(bench, good).orders
    file.unlink()
    assert (doctor(bench), cases(bench)) == ([], ())


def test_a_file_that_gives_no_certificate_is_a_case(bench):
    (bench.folder / "signers/empty.pem").touch()
    assert (doctor(bench), len(cases(bench))) == (["trust.no-certificate"], 1)


def test_what_many_cards_share_is_said_once(bench):
    ca = pki.root().issue("Cards", ca=True, end=pki.NOW + 5 * pki.DAY)
    for name in "ABC":
        enrol(bench, name, ca)
    assert doctor(bench) == ["trust.expires-soon"]
    assert "listed signer" not in cases(bench)[0].message()
    for name in "DEF":
        enrol(bench, name)
    revoke(bench, due=pki.NOW - pki.DAY)
    assert doctor(bench) == ["trust.crl-stale"]


def test_a_card_of_an_unknown_ca_gets_a_warning(bench):
    enrol(bench, "Erika Muster", pki.issue("Elsewhere", ca=True))
    assert (doctor(bench), cases(bench)) == (["trust.own-chain-unknown"], ())


def test_the_metrics_give_the_first_end_and_no_name(cards_only):
    enrol(cards_only, "Max Muster")
    enrol(cards_only, "Erika Muster", end=(end := pki.NOW + 5 * pki.DAY))
    (cards_only.folder / "signers/empty.pem").touch()
    with serving(cards_only.open(signer=None)) as server:
        vendor = Vendor(server.address, cards_only.office.add_api_key("monitor"))
        text = vendor.get("/metrics")
        vendor.close()
    samples = [one for family in text_string_to_metric_families(text) for one in family.samples]
    ends = {one.labels["role"]: one.value for one in samples if "role" in one.labels}
    assert (ends.keys(), ends["signer"]) == ({"signer", "producer"}, end.timestamp())
    assert [one.value for one in samples if one.labels.get("kind") == "certificate"] == [2]
    assert "Muster" not in text


def test_an_office_of_cards_says_how_it_signs(cards_only):
    enrol(cards_only, "Max Muster")
    office = cards_only.open(signer=None)
    office.tray.add(people(1))
    (draft,) = office.prepare().drafts
    with pytest.raises(OfficeError, match="no key of its own"):
        office.send(draft)
    (said,) = cards_only.json("send", draft.key, "--yes", exits=1)["findings"]
    assert (said["code"], "to-sign" in said["remedy"]) == ("key.signers-only", True)
    assert refusal(office.to_sign, draft, [pki.authority().pem]) == ["key.not-a-signer"]
    assert (len(office.drafts()), cards_only.outbox()) == (1, [])


def test_an_office_of_cards_needs_one_that_can_sign(cards_only):
    assert (doctor(cards_only), len(cases(cards_only))) == (["key.no-usable-signer"], 1)
    card = enrol(cards_only, "Max Muster")
    assert doctor(cards_only) == []
    revoke(cards_only, card)
    assert doctor(cards_only) == ["trust.revoked", "key.no-usable-signer"]


def test_the_offices_certificate_counts_where_its_key_is_elsewhere(bench):
    bench.configure('file = "certs/authority.key"\n', "")
    assert doctor(bench) == []
    (bench.folder / "certs/authority.pem").write_bytes(pki.authority().pem)
    revoke(bench, pki.authority())
    assert doctor(bench) == ["trust.revoked", "key.no-usable-signer"]


def test_a_server_that_only_receives_has_no_case_about_signers(cards_only):
    enrol(cards_only, "Erika Muster", end=pki.NOW - pki.DAY)
    cards_only.configure("# receive_only = false", "receive_only = true")
    assert (doctor(cards_only), cases(cards_only)) == ([], ())
