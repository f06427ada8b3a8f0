"""The real office on a fake clock, and all that can happen to it.

To add a mishap, write a method or a function of the world and put it into ``actions`` with a
weight. To add a kind of case, give ``Clerk`` a method of that name. A new question needs an
answer there too.
"""

import random
import shutil
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from functools import cache
from itertools import count

import xpass
from tests.simulation import invariants, surroundings
from tests.simulation.clerk import Clerk
from tests.simulation.surroundings import AUTHORITY, START, Producer, certs
from xpass.security import FileSigner

SPARE_SERIALS = 12
_MOST_CITIZENS = 14
_MOST_WEEKS = 25


@cache
def signer():
    return FileSigner(certs() / "authority.key", certs() / "authority.pem")


class World:
    kind_of_clerk = Clerk

    def __init__(self, seed, folder, database=None):
        self.seed, self.folder, self.chance = seed, folder, random.Random(seed)
        self.now, self.log, self.citizens = START, [], []
        self.producer = Producer(self.chance, lambda: self.now, self.citizens)
        self.pick_up_works = True
        self.held_replies, self.junk, self.unverified = {}, 0, False
        self.register = invariants.Register()
        self.cases, self.documents, self.kinds_seen = (), {}, set()
        self.answers = Counter()
        self._files = count(1)
        self.create_office(database)
        self.office, self.changed = self.open(), False
        self.clerk = self.kind_of_clerk(self)
        self.clerk.add_serials()
        clerk = self.clerk
        self.actions = {
            self.citizens_apply: 7,
            self.time_passes: 12,
            self.messages_are_picked_up: 12,
            self.pick_up_fails_or_recovers: 1,
            self.producer.ship: 10,
            self.replies_arrive: 14,
            self.junk_arrives: 0.5,
            self.a_parcel_arrives: 9,
            clerk.hand_over: 5,
            clerk.order_the_tray: 3,
            clerk.upload_again: 3,
            clerk.enter_again: 4,
            clerk.order_a_second_passport: 0.5,
            clerk.cancel_and_reorder: 2.5,
            clerk.cancel_by_mistake: 1,
            clerk.scan_by_mistake: 1,
            clerk.assign_wrongly: 3,
            clerk.notice_a_mistake: 3,
            clerk.find_a_fault: 1.5,
            clerk.work_on_a_case: 8,
        }

    @property
    def office(self):
        self.changed = True
        return self._office

    @office.setter
    def office(self, office):
        self._office = office

    def create_office(self, database):
        shutil.copytree(certs(), self.folder / "certs")
        xpass.Office.create(self.folder, AUTHORITY, sandbox=True, database=database).close()
        settings = self.folder / "xpass.toml"
        text = settings.read_text(encoding="utf-8")
        spare = f"[deadlines]\nspare_serials = {SPARE_SERIALS}"
        settings.write_text(text.replace("[deadlines]", spare), encoding="utf-8")

    def open(self):
        return xpass.Office(self.folder, signer=signer(), clerk="clerk", clock=lambda: self.now)

    def close(self):
        self.office.close()

    def note(self, *words):
        self.log.append(f"{self.now:%m-%d %H:%M} {' '.join(map(str, words))}")

    # The run

    def run(self, steps):
        """Take random steps. Then stop the faults, and see that everything comes to an end."""
        self.citizens_apply()
        self.check()
        for _ in range(steps):
            (action,) = self.chance.choices(list(self.actions), list(self.actions.values()))
            self.step(action)
        self.calm_down()
        for _ in range(_MOST_WEEKS):
            if self.a_quiet_week():
                break
        invariants.check_the_end(self)

    def step(self, action, *arguments):
        """A step that touches neither the office nor the clock needs no second check."""
        self.now += timedelta(seconds=1)
        self.note(action.__name__)
        self.changed = False
        action(*arguments)
        if self.changed:
            self.check()

    def look(self):
        """Bring up to date what the clerk and the checks know of the office."""
        self.watch_outbox()
        # The tray's ids are random, and a seed must always give the same run.
        turn = {name: place for place, name in enumerate(self.clerk.in_tray)}
        self.cases = sorted(
            self.office.attention().cases, key=lambda c: turn.get(c.application, -1)
        )
        self.documents = {document.serial: document for document in self.office.status()}

    def check(self):
        self.look()
        self.kinds_seen.update(case.kind for case in self.cases)
        invariants.check(self)

    def calm_down(self):
        self.note("the faults stop")
        self.producer.faulty = False
        while self.clerk.mistakes:
            self.step(self.clerk.notice_a_mistake)

    def a_quiet_week(self):
        """Do a week's work without faults, and say whether all is done."""
        self.step(self.routine_work)
        done = set()
        while waiting := [case for case in self.cases if case.id not in done]:
            done.add(waiting[0].id)
            self.step(self.clerk.handle, waiting[0])
        moving = any(d.state not in invariants.FINISHED for d in self.clerk.wanted_documents())
        on_its_way = self.producer.parcels or self.producer.unsent_replies or self.outbox()
        if not (self.cases or moving or on_its_way or self.office.tray.list().applications):
            return True
        self.now += timedelta(days=14 if self.cases else 21)
        return False

    def routine_work(self):
        self.clerk.order_the_tray()
        self.messages_are_picked_up()
        self.producer.ship()
        self.replies_arrive(everything=True)
        while self.producer.parcels:
            self.a_parcel_arrives()
        self.check()
        self.clerk.hand_over(everything=True)

    # What happens outside the office

    def citizens_apply(self):
        new = []
        for _ in range(min(self.chance.randint(1, 3), _MOST_CITIZENS - len(self.citizens))):
            self.citizens.append(surroundings.invent_citizen(self.chance, self.citizens))
            new.append(self.citizens[-1])
        if new:
            self.clerk.take_applications(new)

    def time_passes(self):
        self.now += timedelta(hours=self.chance.choice((3, 20, 30, 70, 200, 400, 900)))
        self.changed = True

    def outbox(self):
        return sorted((self.folder / "outbox").glob("*.xml"), key=lambda path: path.stem[:9])

    def watch_outbox(self):
        for path in self.outbox():
            self.producer.look_at(path)

    def pick_up_fails_or_recovers(self):
        self.pick_up_works = not self.pick_up_works

    def messages_are_picked_up(self):
        for path in self.outbox() if self.pick_up_works else ():
            job = self.producer.look_at(path)
            path.unlink()
            self.changed = True
            with suppress(FileNotFoundError):
                path.with_suffix(".vkz").unlink()
            if self.producer.slips(0.1):
                self.note("lost on its way:", job.key)
            else:
                self.producer.take(job)

    def replies_arrive(self, everything=False):
        """Replies overtake each other."""
        waiting = self.producer.unsent_replies
        self.chance.shuffle(waiting)
        for _ in range(len(waiting) if everything else min(len(waiting), 3)):
            self.deliver(self.producer.signed(waiting.pop()))
        if self.changed:
            self.receive()

    def junk_arrives(self):
        self.deliver(f"<cut off after {next(self._files)}".encode())
        self.junk += 1
        self.receive()

    def deliver(self, data):
        (self.folder / "inbox" / f"{next(self._files):05d}.xml").write_bytes(data)
        self.changed = True

    def receive(self):
        receipts = self.office.receive()
        for receipt in receipts:
            outcomes = {serial: str(each.state) for serial, each in receipt.outcomes.items()}
            self.note("  reply", receipt.id, receipt.result, outcomes)
            if receipt.result == "unmatched":
                self.held_replies[receipt.id] = receipt.reply
        codes = {found.code for receipt in receipts for found in receipt.report}
        self.unverified |= "trust.foreign-signer" in codes
        self.unverified &= not self.clerk.lists_successor

    def a_parcel_arrives(self):
        if parcels := self.producer.parcels:
            self.clerk.unpack(parcels.pop(self.chance.randrange(len(parcels))))
