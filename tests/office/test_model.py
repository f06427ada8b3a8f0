"""Random orders, complaints and shuffled, repeated replies, against a simple model.

The model is the truth as the producer and the clerk know it. It is never told the order in which
replies arrive; once all have arrived, the ledger must agree with it.
"""

from itertools import count

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.office.helpers import Bench, Mailbag, people, replacement, serial, sign
from xpass.records import ReplyType

DELIVERED = ("shipped", "received", "handed_over")


def some(data, items, **sizes):
    return data.draw(st.lists(st.sampled_from(items), unique=True, **sizes)) if items else []


class OfficeModel(RuleBasedStateMachine):
    def __init__(self, bench):
        super().__init__()
        self.bench, self.bag = bench, Mailbag()
        self.office = bench.open(transport=self.bag)
        self.truth, self.people, self.orders, self.complaints = {}, {}, [], []
        self.in_the_post, self.arrived, self.serials = [], [], count(1)

    def teardown(self):
        self.catch_up(list(reversed(self.in_the_post)))
        self.bench.close()

    def having(self, *states):
        return [name for name, state in self.truth.items() if state in states]

    def post(self, data, order, kind, **fields):
        """Replies carry the external key or not, and name rejections by serial or position."""
        self.bench.wait(minutes=1)
        key = data.draw(st.sampled_from([order.id, None]))
        self.in_the_post.append(sign(self.bench.reply(order, kind, external_key=key, **fields)))

    def placed(self, data, applications, order):
        self.people |= {application.serial: application for application in applications}
        rejected = some(data, order.serials)
        self.truth |= {s: "rejected" if s in rejected else "confirmed" for s in order.serials}
        if data.draw(st.booleans()):
            rejected = [f"{order.serials.index(name) + 1:010d}" for name in rejected]
        failed = len(rejected) == len(order.serials)
        self.post(data, order, ReplyType.CONFIRMATION, rejected=rejected, failed=failed)
        self.orders.append(order)

    def catch_up(self, replies):
        for signed in replies:
            self.take(signed)
        assert {document.serial: document.state for document in self.office.status()} == self.truth

    def take(self, signed):
        (receipt,) = self.office.receive(signed)
        assert receipt.result == ("repeat" if signed in self.arrived else "booked")
        if signed not in self.arrived:
            self.in_the_post.remove(signed)
            self.arrived.append(signed)

    @initialize(data=st.data())
    def begin(self, data):
        self.order(data, 4, "314")

    @rule(data=st.data(), size=st.integers(1, 4), product=st.sampled_from(["314", "408"]))
    def order(self, data, size, product):
        new = [people(1, next(self.serials), product)[0] for _ in range(size)]
        earlier = [p for p in self.people.values() if not p.replaces]
        repeats = [
            self.people[name] for name in some(data, [p.serial for p in earlier], max_size=2)
        ]
        (order,) = self.office.order(new + repeats).orders
        assert order.serials == tuple(person.serial for person in new)
        self.placed(data, new, order)

    @precondition(lambda self: self.having("confirmed", "deferred"))
    @rule(data=st.data(), listed=st.booleans())
    def ship(self, data, listed):
        waiting = self.having("confirmed", "deferred")
        first = data.draw(st.sampled_from(waiting))
        (order,) = (order for order in self.orders if first in order.serials)
        others = [name for name in waiting if name in order.serials and name != first]
        behind = some(data, others)
        shipped = [first, *(name for name in others if name not in behind)]
        self.truth |= dict.fromkeys(shipped, "shipped")
        if listed:
            self.post(data, order, ReplyType.PART_DELIVERY, shipped=shipped)
        else:
            self.truth |= dict.fromkeys(behind, "deferred")
            kind = data.draw(st.sampled_from([ReplyType.DELIVERY, ReplyType.LATE_DELIVERY]))
            self.post(data, order, kind, deferred=behind)

    @precondition(lambda self: self.having("shipped"))
    @rule(data=st.data(), hand_over=st.booleans(), mistaken=st.booleans())
    def counter(self, data, hand_over, mistaken):
        name = data.draw(st.sampled_from(self.having("shipped")))
        self.office.goods_in(name)
        if hand_over:
            self.office.hand_over(name)
        if mistaken:
            self.office.undo(name)
        self.truth[name] = DELIVERED[1 + hand_over - mistaken]

    @precondition(lambda self: self.having(*DELIVERED))
    @rule(data=st.data(), status=st.sampled_from([None, 0, 3]))
    def complain(self, data, status):
        name = data.draw(st.sampled_from(self.having(*DELIVERED)))
        application = replacement(self.people[name], serial(next(self.serials)))
        (order,) = self.office.complain([application]).orders
        self.complaints.append(order)
        self.placed(data, [application], order)
        self.truth[name] = {None: "complained", 0: "credited", 3: "complaint_refused"}[status]
        if status is not None:
            self.in_the_post.append(sign(self.bench.decision(order, [(name, status)])))

    @rule(data=st.data())
    def a_reply_arrives_or_comes_again(self, data):
        replies = self.in_the_post + self.arrived
        self.take(replies[data.draw(st.integers(0, len(replies) - 1))])

    @precondition(lambda self: len(self.in_the_post) > 2)
    @rule(data=st.data())
    def all_replies_arrive(self, data):
        arrival = data.draw(st.permutations(range(len(self.in_the_post))))
        self.catch_up([self.in_the_post[index] for index in arrival])

    @invariant()
    def each_message_left_once(self):
        expected = [order.id for order in self.orders] + [f"R{o.id}" for o in self.complaints]
        assert sorted(message.id for message in self.bag.offered) == sorted(expected)


@pytest.mark.slow
def test_the_ledger_agrees_with_the_model(tmp_path, new_database):
    folders = (tmp_path / str(number) for number in count())
    run_state_machine_as_test(
        lambda: OfficeModel(Bench(next(folders), new_database())),
        settings=settings(max_examples=5, stateful_step_count=25),
    )
