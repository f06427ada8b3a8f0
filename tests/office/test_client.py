from contextlib import closing
from itertools import count, permutations

import pytest

import xpass
from tests.office.helpers import Bench, certs, people, refusal, replacement, serial, signer
from xpass.records import ReplyType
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
    assert xpass.outcomes(reply, draft.replaces)[serial(1)].state == "credited"


def test_what_a_client_refuses():
    numbers = {"next_number": count(1).__next__}
    assert refusal(client, "729") == ["office.bad-authority"]
    assert refusal(client().prepare, people(1, serial=None, reference="A"), **numbers)
    (draft,) = client(branch="01").prepare(people(1), **numbers).drafts
    assert refusal(client().seal, draft)
    with pytest.raises(xpass.InputError, match=r"(?s)row 10.*and 2 more"):
        client(products=[]).prepare(people(12), **numbers)


def test_outcomes_are_the_same_in_any_order_and_pass_over_a_rejected_copy(sqlite_bench):
    bench = sqlite_bench
    order = bench.order(people(2))
    first, second = order.serials
    copy = bench.reply(order, rejected=order.serials, error=45, processing_number="2")
    replies = [bench.reply(order), bench.reply(order, ReplyType.DELIVERY, deferred=[second]), copy]
    for shuffled in permutations(replies):
        outcomes = xpass.outcomes(shuffled, order.serials)
        assert (outcomes[first].state, outcomes[second].state) == ("shipped", "deferred")
    assert xpass.outcomes(copy, order.serials)[first].state == "rejected"
    assert xpass.outcomes(copy, order.serials, resent=True) == {}
    for others in ([serial(8), serial(9)], [first, second, serial(9)]):
        assert refusal(xpass.outcomes, copy, others) == ["reply.misfit"]


def test_a_draft_goes_only_where_its_numbers_were_counted(sqlite_bench, tmp_path):
    office = sqlite_bench.office
    (ours,) = office.prepare(people(1)).drafts
    (theirs,) = client().prepare(people(1), next_number=lambda: 1).drafts
    with closing(Bench(tmp_path / "other")) as other:
        wrong = [(client().seal, ours), (other.office.send, ours), (office.send, theirs)]
        assert [refusal(*pair) for pair in wrong] == [["office.foreign-draft"]] * 3
    assert sqlite_bench.open().send(ours).orders
