"""What must hold after every step, and at the end."""

from collections import defaultdict
from datetime import timedelta
from itertools import combinations

from tests.simulation.surroundings import CHANGE_OVER

LIVE = ("queued", "sent", "confirmed", "deferred", "shipped", "received", "handed_over")
NEVER_MADE = ("rejected", "cancelled")
FINISHED = ("handed_over", "rejected", "cancelled", "credited", "complaint_refused")


class Register:
    """A vendor's register, which knows the office only through its event feed."""

    def __init__(self):
        self.cursor, self.ids = None, set()
        self.events = defaultdict(list)
        self.new_orders = []

    def follow(self, office, limit):
        while True:
            page = office.events(after=self.cursor, limit=limit)
            for event in page.events:
                assert event.id not in self.ids, f"event {event.id} came twice"
                self.ids.add(event.id)
                if event.event == "queued" and event.serial not in self.events:
                    live = [serial for serial, state in self.states().items() if state in LIVE]
                    self.new_orders.append((event.serial, live))
                self.events[event.serial].append(event)
            self.cursor = page.cursor
            if not page.more:
                return

    def states(self):
        return {serial: events[-1].state for serial, events in self.events.items()}

    def in_force(self, serial, *names):
        undone = {event.undoes for event in self.events[serial]}
        return [e for e in self.events[serial] if e.event in names and e.id not in undone]

    def state_since(self, serial):
        events = self.events[serial]
        others = [place for place, event in enumerate(events) if event.state != events[-1].state]
        return events[others[-1] + 1 if others else 0].at


def check(world):
    world.register.follow(world.office, limit=5 + world.seed % 40)
    states = {serial: document.state for serial, document in world.documents.items()}
    assert world.register.states() == states, "the event feed disagrees with status"
    assert world.producer.passports.keys() == states.keys(), "ledger and outbox disagree"
    _no_double_ordered_unasked(world)
    in_cases = {serial for case in world.cases for serial in case.serials}
    in_cases |= {s for s, until in world.clerk.postponed.items() if world.now < until}
    by_citizen = {citizen: [] for citizen in world.citizens}
    for serial, document in world.documents.items():
        by_citizen[world.producer.passports[serial].citizen].append(document)
        if serial not in in_cases:
            _needs_no_case(world, document)
    for citizen, documents in by_citizen.items():
        _not_forgotten(world, citizen, documents, in_cases)
        _no_double_unnoticed(world, documents)
        held = world.producer.held_by(citizen)
        assert len(held) <= citizen.wanted, f"citizen {citizen.number} was handed {held}"
    _linked_both_ways(world)
    _cases_are_sound(world)


def _needs_no_case(world, document):
    """Nobody is forgotten: a document outside all cases is finished, or within its deadline."""
    serial, state, register, clerk = document.serial, document.state, world.register, world.clerk
    deadlines = world.office.settings.deadlines
    if state in NEVER_MADE and serial not in clerk.settled:
        assert not register.in_force(serial, "shipped"), f"{serial} is {state} and shipped"
    if state == "complaint_refused":
        assert serial in clerk.settled, f"nobody is told that {serial} is not credited"
    if state in FINISHED or serial in clerk.unwanted:
        return
    if state == "sent" and register.in_force(serial, "adopted"):
        start, allowed = document.ordered_at, timedelta(days=deadlines.shipping_days)
    elif state in ("queued", "sent"):
        start = register.in_force(serial, "queued", "resent")[-1].at
        allowed = timedelta(hours=deadlines.confirmation_hours)
    elif state in ("confirmed", "deferred"):
        start, allowed = document.ordered_at, timedelta(days=deadlines.shipping_days)
    elif state == "shipped":
        start = register.in_force(serial, "shipped")[-1].at
        allowed = timedelta(days=deadlines.arrival_days)
    elif state == "received":
        start, allowed = register.state_since(serial), timedelta(days=deadlines.collection_days)
    else:
        start = register.in_force(serial, "complained", "resent")[-1].at
        allowed = timedelta(days=deadlines.complaint_days)
    assert world.now <= start + allowed, f"{serial} is {state} past its deadline, and in no case"
    assert not document.overdue, f"{serial} is overdue, and in no case"


def _not_forgotten(world, citizen, documents, in_cases):
    clerk = world.clerk
    limit = timedelta(days=world.office.settings.deadlines.tray_days)
    waiting = [(name, since) for name, (c, since) in clerk.in_tray.items() if c is citizen]
    for name, since in waiting:
        if world.now > since + limit and not any(c.application == name for c in world.cases):
            clerk.look_at_tray()
            assert name not in clerk.in_tray, (
                f"application {name} waits too long, and is in no case"
            )
    mistaken = {serial for serial, _ in clerk.mistakes}
    looked_after = [
        document
        for document in documents
        if (document.state in LIVE and document.serial not in clerk.unwanted)
        or document.serial in in_cases | mistaken
    ]
    assert looked_after or waiting, f"citizen {citizen.number} is forgotten"


def _has_a_yes(world, one, other):
    """Say whether the history has a yes to the question about these two documents."""
    return any(
        event.reason == beside
        for serial, beside in ((one, other), (other, one))
        for event in world.register.in_force(serial, "double_accepted")
    )


def _is_accepted(world, one, other):
    """A pair is also accepted by closing its case."""
    closed = all(world.register.in_force(serial, "case_closed") for serial in (one, other))
    return closed or _has_a_yes(world, one, other) or _inherits_a_yes(world, one, other)


def _inherits_a_yes(world, one, other):
    """A replacement stands for the faulty document."""
    for serial, beside in ((one, other), (other, one)):
        replaced = world.producer.passports[serial].application.replaces
        if replaced and _is_accepted(world, replaced, beside):
            return True
    return False


def _no_double_ordered_unasked(world):
    """No order gives a citizen a second live document without a yes. A case is not enough."""
    passports, orders = world.producer.passports, world.register.new_orders
    for serial, live in orders:
        new = passports[serial]
        for other in live:
            if passports[other].citizen is new.citizen and other != new.application.replaces:
                yes = _has_a_yes(world, serial, other) or _inherits_a_yes(world, serial, other)
                assert yes, f"{serial} was ordered beside {other} without a yes"
    orders.clear()


def _no_double_unnoticed(world, documents):
    """Any two live documents were accepted together, or one is in a case about a double."""
    doubtful = {s for c in world.cases if c.kind == "possible_double" for s in c.serials}
    for one, other in combinations([d.serial for d in documents if d.state in LIVE], 2):
        noticed = doubtful & {one, other} or _is_accepted(world, one, other)
        assert noticed, f"{one} and {other} are one person's, unnoticed"


def _linked_both_ways(world):
    passports = world.producer.passports
    for document in world.documents.values():
        if document.successor:
            successor = world.documents[document.successor]
            assert passports[successor.serial].citizen is passports[document.serial].citizen
            assert document.serial in (
                successor.predecessor,
                passports[successor.serial].application.replaces,
            )


def _cases_are_sound(world):
    kinds = {case.kind for case in world.cases}
    assert len({case.id for case in world.cases}) == len(world.cases)
    for case in world.cases:
        assert case.since <= world.now
        assert case.message("de") != case.message("en")
        if case.kind == "possible_double":
            citizens = {world.producer.passports[serial].citizen for serial in case.serials}
            assert len(citizens) == 1, f"{case.serials} are different people's"
    held = {case.reply for case in world.cases if case.kind == "reply_held"}
    assert held == world.held_replies.keys(), "a held reply is in no case"
    refused = sum(case.kind == "reply_refused" for case in world.cases)
    assert refused >= world.junk + world.unverified, "a refused reply is in no case"
    few = world.office.serials_left() < world.office.settings.deadlines.spare_serials
    assert "serials_low" in kinds or not few, "the serials run low unannounced"
    if world.now > CHANGE_OVER - timedelta(days=20) and not world.clerk.lists_successor:
        assert "certificate" in kinds, "the producer's certificate runs out unannounced"


def check_the_end(world):
    assert not world.cases, f"cases are left: {[(c.kind, c.serials) for c in world.cases]}"
    for citizen in world.citizens:
        serials = world.producer.held_by(citizen)
        assert len(serials) == citizen.wanted, f"citizen {citizen.number} ends with {serials}"
    for serial, events in world.register.events.items():
        assert [e.id for e in world.office.history(serial)] == [e.id for e in events]
