"""The clerk who works through the cases. Each kind of case has a method of its name.

She looks at the truth where a case says to ask the producer or to look for a booklet. Or she takes
any decision that the case offers, without looking.
"""

from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial

from tests.simulation.books import is_live
from tests.simulation.producer import COMING
from xpass.records import OrderReply, ReplyType

_WEEK = timedelta(days=7)
_OF_THE_WHOLE_CASE = ("close", "postpone", "resend")
_COMMON = ("application_waiting", "certificate", "not_picked_up", "reply_refused", "serials_low")
_CLOSED_AS = {
    "not_picked_up": ("order", "complaint"),
    "not_confirmed": ("order",),
    "complaint_unanswered": ("complaint",),
}


class Caseworker:
    def __init__(self, world):
        self.world, self.chance, self.clerk = world, world.chance, world.clerk
        self.producer = world.producer
        self.misassigned = []

    def passports(self, case):
        """The case of a draft that was never signed has serials that were never ordered."""
        return list(filter(None, map(self.producer.passports.get, case.serials)))

    def entries(self, case):
        waiting = (self.world.entries[name] for name in case.applications)
        return list(dict.fromkeys([*(p.entry for p in self.passports(case)), *waiting]))

    def _take_up(self, case):
        self.world.note(" ", case.kind, *case.serials, *case.applications)
        return not self.clerk.notices(entry.citizen for entry in self.entries(case))

    def _any_case(self):
        """Return some case. The kinds that nearly every run is full of get little attention."""
        cases = self.world.look().cases
        weights = [1 if case.kind in _COMMON else 8 for case in cases]
        return self.chance.choices(cases, weights)[0] if cases else None

    def work_on_a_case(self):
        if case := self._any_case():
            self.handle(case)

    def handle(self, case):
        if self._take_up(case):
            getattr(self, case.kind)(case)

    def decide_blindly(self):
        if (case := self._any_case()) and self._take_up(case):
            decision = self.chance.choice(case.decisions)
            named = decision.serials and decision.action not in _OF_THE_WHOLE_CASE
            serial = self.chance.choice(decision.serials) if named else None
            self.decide(case, decision.action, self.producer.passports.get(serial))

    def close_with_a_note(self):
        if not ((case := self._any_case()) and self._take_up(case)):
            return
        if self.offers(case, "close"):
            self.decide(case, "close")
        else:
            with self.clerk.may_be_refused("case.needs-decision"):
                self.clerk.at().close_case(case.id, "Hersteller verständigt")

    # Decisions, and what each means for the truth

    @staticmethod
    def offers(case, action, passport=None):
        return any(
            one.action == action and (passport is None or passport.serial in one.serials)
            for one in case.decisions
        )

    def decide(self, case, action, passport=None):
        assert self.offers(case, action, passport), f"{case.kind} does not offer {action}"
        serials = [passport.serial] if passport else []
        self.world.note("  deciding", action, *serials, passport.stage if passport else "")
        self.world.decisions[f"{case.kind}/{action}"] += 1
        later = _WEEK if action == "postpone" else None

        def do(**yes):
            options = {"note": "geklärt", "remind_after": later, **yes}
            self.clerk.at().decide(case.id, action, *serials, **options)

        if action == "close":
            self._close(case, do)
        elif action in ("postpone", "resend", "release"):
            do()
        elif passport is None:
            with self._stating_of(self.entries(case)):
                do()
        elif action == "hand_over" and passport.stage == "on the desk":
            self.world.counter.hand_over(passport, do)
        else:
            self._state(action, passport, do)

    def _state(self, action, passport, do):
        here = passport.stage == "on the desk"
        if action == "arrived":
            passport.scanned |= here
        elif action == "void" and here:
            passport.stage, passport.scanned = "destroyed", True
        true = {
            "arrived": here,
            "void": here,
            "hand_over": False,
            "lost": passport.stage != "on the desk",
        }.get(action, True)
        entry, surplus = passport.entry, self.world.look().documents[passport.serial].surplus
        ended = entry.ended
        with self.clerk.stating(entry, passport.serial, true=true):
            self.clerk.with_answers(do, self.clerk.may_hand_over)
        if surplus and action == "void":
            assert entry.ended == ended, f"voiding the surplus {passport.serial} ends {entry}"

    @contextmanager
    def _stating_of(self, entries):
        with ExitStack() as stack:
            for entry in entries:
                stack.enter_context(self.clerk.stating(entry))
            yield

    def _close(self, case, do):
        """A note ends no application. Only closing a rejection says that none is wanted."""

        def both_are_wanted(question):
            assert question.code == "case.both-wanted", f"unexpected question {question.code}"
            return not any(entry in self.clerk.spare(entry.citizen) for entry in self.entries(case))

        with self._stating_of(self.entries(case) if case.kind == "rejected" else ()):
            if not self.clerk.with_answers(do, both_are_wanted):
                return
        for about in _CLOSED_AS.get(case.kind, [case.kind]):
            self.clerk.closed |= {(about, s): self.world.now for s in case.serials or [None]}
        self.world.junk.discard(case.id)
        if case.kind == "reply_held":
            del self.world.held_replies[case.reply]

    def _each(self, case):
        """Yield each passport of a case for as long as the case has it, with the case as it is."""
        for passport in self.passports(case):
            for now in self.world.look().cases_of(passport.serial, case.kind):
                if now.id == case.id:
                    yield now, passport

    def _order_again(self, case, action, passport):
        """Order a document again or replace it, unless its citizen does not need it."""
        entry = passport.entry
        if passport.serial in case.under_way and not self.offers(case, action, passport):
            return
        others = [d for d in self.world.look().live(entry) if d.serial != passport.serial]
        followed = self.world.books.documents[passport.serial].successor
        if others or entry in self.clerk.spare(entry.citizen):
            self._give_up(case, passport)
        elif followed and not self.offers(case, action, passport):
            before = len(self.clerk.mistakes)
            self._give_up(case, passport)
            for mistake in self.clerk.mistakes[before:]:
                mistake.booking = None  # no undo helps, so the citizen applies anew
        else:
            self.decide(case, action, passport)

    def _give_up(self, case, passport):
        if case.kind == "rejected":
            self.decide(case, "close")
        else:
            self.decide(case, "lost" if self.offers(case, "lost") else "withdraw", passport)

    # Documents that are late

    def not_picked_up(self, _):
        self.world.pick_up_works = True

    def not_confirmed(self, case):
        job = self.producer.jobs[case.order_key]
        if job.arrived and not self.producer.slips(0.3):
            self.producer.repeat(job)
        elif self.offers(case, "resend"):
            self.decide(case, "resend")
        else:
            self.not_shipped(case)

    def not_shipped(self, case):
        self.producer.repeat(self.producer.jobs[case.order_key])
        for now, passport in self._each(case):
            if passport.stage == "on the desk":
                self.world.counter.scan([passport])
            elif passport.stage != "making" and self.producer.stop(passport.serial):
                self._order_again(now, "reorder", passport)

    def not_arrived(self, case):
        for now, passport in self._each(case):
            if passport.stage == "on the desk":
                self.decide(now, "arrived", passport)
            elif passport.stage not in COMING[1:]:
                self.producer.stop(passport.serial)
                self._order_again(now, "replace", passport)

    missing_from_parcel = not_arrived

    def not_collected(self, case):
        (passport,) = self.passports(case)
        citizen = passport.citizen
        if passport.entry in self.clerk.spare(citizen):
            self.clerk.see_to(citizen)
        elif citizen.collects:
            self.decide(case, "hand_over", passport)
        else:
            citizen.wanted -= 1
            self.decide(case, "void", passport)
            self.clerk.see_to(citizen)

    def application_waiting(self, case):
        for entry in self.entries(case):
            self.clerk.see_to(entry.citizen)
            waiting = self.world.look().waiting.get(entry.id)
            served = any(d.state == "handed_over" for d in self.world.books.live(entry))
            if waiting and served and not waiting.replaces:  # its first document came after all
                self.clerk.at().tray.remove(entry.id)
            elif waiting:
                self.world.typist.complete(waiting)
                if waiting.standing == "held" and entry.id in self.world.look().waiting:
                    self.clerk.at().tray.release(entry.id)

    # Documents that nobody is to get

    def rejected(self, case):
        (passport,) = self.passports(case)
        if not self.world.books.cases_of(passport.serial, "contradiction"):
            self._order_again(case, "reorder", passport)

    def surplus(self, case):
        for now, passport in self._each(case):
            if self.world.books.documents[passport.serial].surplus:
                self._end_surplus(now, passport)

    def _end_surplus(self, case, passport):
        if passport.stage == "on the desk" and not passport.scanned:
            self.decide(case, "arrived", passport)
        elif passport.stage == "on the desk":
            keep = self.clerk.is_needed(passport) and self.offers(case, "keep")
            self.decide(case, "keep" if keep else "void", passport)
        elif passport.stage not in COMING[1:]:
            self.decide(case, "lost", passport)

    def contradiction(self, case):
        passport = self.passports(case)[0]
        if passport.stage == "on the desk" and not passport.scanned:
            self.decide(case, "arrived", passport)
        elif passport.stage == "lost" and self.offers(case, "lost", passport):
            self.decide(case, "lost", passport)
        elif passport.stage not in COMING[1:]:
            self.decide(case, "close")

    def possible_double(self, case):
        for entry in self.entries(case):
            self.clerk.see_to(entry.citizen)
        for entry in self.entries(case):
            live = [p for p in entry.passports if is_live(self.world.look().documents[p.serial])]
            live.sort(key=lambda p: (p.stage == "held", p.stage == "on the desk"))
            for passport in live[:-1]:
                self.producer.stop(passport.serial)
                self.clerk.at().cancel(passport.serial)
        self.surplus(case)
        for now in self.world.look().cases:
            if now.id == case.id:
                self.decide(now, "close")

    # Complaints

    def complaint_unanswered(self, case):
        job = self.producer.jobs[f"R{case.order_key}"]
        if job.arrived:
            self.producer.repeat(job)
        else:
            self.decide(case, "resend" if self.offers(case, "resend") else "close")

    def complaint_refused(self, case):
        self.decide(case, "close")

    # Replies

    def reply_held(self, case):
        reply = self.world.held_replies[case.reply]
        vague = isinstance(reply, OrderReply) and reply.type is ReplyType.PART_DELIVERY
        if vague and not reply.shipped:
            self.decide(case, "close")
        else:
            assert self._assign(case.reply, self.producer.job_of(reply))

    def _assign(self, number, job):
        def is_meant(question):
            assert question.code == "reply.needs-yes", f"unexpected question {question.code}"
            return self.producer.job_of(self.world.held_replies[number]) is job

        assign = partial(self.clerk.at().assign_reply, number, job.key)
        if done := self.clerk.with_answers(assign, is_meant):
            self.world.note("  assigned", number, "to", job.key)
            del self.world.held_replies[number]
        return done

    def assign_wrongly(self):
        """The clerk guesses, and asks the producer only if there is a question."""
        jobs = [job for job in self.producer.jobs.values() if job.passports]
        if self.world.held_replies and jobs:
            number, reply = self.chance.choice(list(self.world.held_replies.items()))
            job = self.chance.choice(jobs)
            with self.clerk.may_be_refused("reply.names-nothing"):
                if self._assign(number, job):
                    self.misassigned.append((number, reply, job))

    def reopen_a_reply(self):
        if self.misassigned:
            number, reply, job = self.misassigned.pop(self.chance.randrange(len(self.misassigned)))
            self.world.note("  reopening", number)
            with self._stating_of(dict.fromkeys(passport.entry for passport in job.passports)):
                self.clerk.at().reopen_reply(number)
                self.world.held_replies[number] = reply

    def reply_refused(self, case):
        if case.id not in self.world.junk:
            self.certificate(case)
            self.world.receive()
        for now in self.world.look().cases:
            if now.id == case.id:
                self.decide(now, "close")

    # Supplies

    def certificate(self, _):
        self.world.list_the_next_certificate()

    def serials_low(self, _):
        self.world.signer.add_serials()
