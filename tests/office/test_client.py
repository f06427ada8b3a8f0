from itertools import count

import pytest

import xpass
from tests.office.helpers import certs, people, refusal, replacement, serial, signer
from xpass.sandbox import Behaviour, Producer
from xpass.security import Trust


def client(authority="0729", **options):
    trust = Trust(anchors=[certs() / "ca.pem"], producer=[certs() / "producer.pem"])
    return xpass.Client(authority, signer=signer(), trust=trust, **options)


@pytest.fixture
def producer(sqlite_bench):
    return Producer(sqlite_bench.folder)


def test_an_order_and_its_reply_with_no_office(producer):
    (draft,) = client().prepare(people(2), next_number=lambda: 1000).drafts
    assert draft.number == "07290013"
    (message,) = client().seal(draft)
    (signed,) = producer.answer(message.xml, Behaviour(reject=[serial(2)], by_number=True))
    reply, report = client().open(signed)
    assert (reply.external_key, report.findings) == (draft.key, ())
    outcomes = xpass.outcomes(reply, draft.serials)
    assert [outcome.state for outcome in outcomes.values()] == ["confirmed", "rejected"]
    assert refusal(client("0730").open, signed) == ["reply.not-ours"]


def test_a_replacement_order_is_followed_by_its_complaint(producer):
    faulty = [replacement(people(1)[0], serial(2))]
    (draft,) = client().prepare(faulty, next_number=count(1).__next__, complaint=True).drafts
    answers = [producer.answer(message.xml) for message in client().seal(draft)]
    reply, _ = client().open(answers[1][0])
    assert xpass.outcomes(reply, [serial(1)])[serial(1)].state == "credited"


def test_what_a_client_refuses():
    numbers = {"next_number": count(1).__next__}
    assert refusal(client, "729") == ["office.bad-authority"]
    assert refusal(client().prepare, people(1, serial=None, reference="A"), **numbers)
    (draft,) = client(branch="01").prepare(people(1), **numbers).drafts
    assert refusal(client().seal, draft)
    with pytest.raises(xpass.InputError, match=r"(?s)row 10.*and 2 more"):
        client(products=[]).prepare(people(12), **numbers)
