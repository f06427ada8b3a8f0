"""A clerk who makes mistakes, and who otherwise does what each case says.

The clerk looks at the truth to answer a question, and where a case says to ask the producer or to
look for a document. A question that the clerk does not expect fails the run.
"""

from collections import Counter
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import count

from cryptography.hazmat.primitives.serialization import Encoding

import xpass
from tests.office.helpers import asked
from tests.simulation.invariants import LIVE
from tests.simulation.surroundings import AUTHORITY, certificate
from xpass.records import OrderReply, Reason, ReplyType, Whereabouts, serial_number

_BLOCK = 20
_WEEK = timedelta(days=7)
_REPEATS = (
    *("order.serial-used", "order.reference-used", "order.needs-new-serial"),
    *("order.already-replaced", "double.disputed", "tray.also-held", "tray.differs"),
)
IS_ONE_MORE_WANTED = (
    *("double.possible", "repeat.person", "tray.same-person"),
    *("order.reference-known", "order.after-restore"),
)
IS_THIS_ONE_WANTED = (
    *("counter.double", "counter.was-ended"),
    *("counter.disputed", "counter.replacement-waits"),
)


class Clerk:
    def __init__(self, world):
        self.world, self.chance, self.producer = world, world.chance, world.producer
        self.uploads, self.mistakes, self.in_tray = [], [], {}
        self.unwanted, self.settled, self.postponed = set(), set(), {}
        self.lists_successor, self.reordered_as = False, {}
        self._blocks, self._typed, self._references = count(1, _BLOCK), count(50_001), count(1)

    @property
    def office(self):
        return self.world.office

    def passport(self, serial):
        return self.producer.passports[serial]

    def pick(self, *states):
        found = [d for d in self.wanted_documents() if d.state in states]
        return self.chance.choice(found) if found else None

    def wanted_documents(self):
        return [d for d in self.world.documents.values() if d.serial not in self.unwanted]

    def live(self, citizen):
        """Return what the ledger has as the citizen's live documents, except the invalidated."""
        found = (d for d in self.wanted_documents() if d.state in LIVE)
        return [d for d in found if self.passport(d.serial).citizen is citizen]

    def waiting(self, citizen):
        """Return the ids of the citizen's applications in the tray."""
        return [name for name, (each, _) in self.in_tray.items() if each is citizen]

    def lacking(self, citizen):
        """Return how many more passports a citizen wants than are live or wait in the tray."""
        return citizen.wanted - len(self.live(citizen)) - len(self.waiting(citizen))

    @contextmanager
    def may_be_refused(self, *codes):
        """Any refusal but the expected ones fails the run."""
        try:
            yield
        except xpass.XPassError as error:
            refusals = {found.code for found in error.report.errors}
            self.world.note("  refused:", *sorted(refusals))
            if not (refusals and refusals <= set(codes)):
                raise

    def prepare_to_order(self):
        """Serials and certificates are renewed only because a case asks for it."""
        for case in self.world.cases:
            if case.kind == "serials_low" and self.office.serials_left() < 10:
                self.add_serials()
            elif case.kind == "certificate":
                self.certificate(case)

    # Questions

    def answer(self, question, yes):
        self.world.note("  yes to" if yes else "  no to", question.code, question.serial or "")
        self.world.answers[question.code, bool(yes)] += 1
        return yes

    def with_answers(self, action, is_true):
        """Do an action unless the answer to one of its questions is no. Say whether it is done."""
        try:
            action()
        except xpass.QuestionError as error:
            questions = error.report.questions
            if [one for one in questions if not self.answer(one, is_true(one))]:
                return False
            action(accept=[one.id for one in questions])
        return True

    def may_order(self, question, citizen, more):
        """Answer for an order that gives the citizen ``more`` than are live or in the tray."""
        other = question.values.get("other")
        if other in self.producer.passports:
            assert self.passport(other).citizen is citizen, f"{other} is another person's"
        if question.code == "double.unanswered":
            return self.will_not_be_made(self.passport(other))
        assert question.code in IS_ONE_MORE_WANTED, f"unexpected question {question.code}"
        return more <= self.lacking(citizen)

    def will_not_be_made(self, passport):
        """Ask the producer, who cannot stop what has left it or still lies in the outbox."""
        job = passport.job
        if any(self.producer.look_at(path) is job for path in self.world.outbox()):
            return passport.stage in ("stopped", "rejected")
        if self.producer.stop(passport.serial):
            return True
        self.producer.repeat(job)
        return False

    def may_hand_over(self, question):
        citizen = self.passport(question.serial).citizen
        if question.code == "counter.holds-earlier":
            return self.passport(question.values["other"]).stage == "destroyed"
        if question.code == "counter.replacement-waits":
            assert self.reordered_as.get(question.serial) in self.in_tray, "nothing waits"
        assert question.code in IS_THIS_ONE_WANTED, f"unexpected question {question.code}"
        return len(self.producer.held_by(citizen)) < citizen.wanted

    def assign(self, number, reply, key):
        def is_meant(question):
            assert question.code == "reply.needs-yes", f"unexpected question {question.code}"
            return self.producer.job_of(reply).key == key

        return self.with_answers(partial(self.office.assign_reply, number, key), is_meant)

    # Ordering

    def numbered(self, application, how=None):
        """Give an application a typed serial, a reference, or both."""
        how = self.chance.randrange(3) if how is None else how
        serial = serial_number(AUTHORITY, next(self._typed)) if how else None
        reference = f"{next(self._references):05d}" if how != 1 else None
        return application.model_copy(update={"serial": serial, "reference": reference})

    def order(self, applications, *, nightly=False, **options):
        """Order from a file, and return the questions that the clerk said no to."""
        self.prepare_to_order()
        self.uploads.append(applications)
        with self.may_be_refused(*_REPEATS):
            complaint = bool(applications[0].replaces)
            store = self.chance.random() < 0.15
            plan = self.office.prepare(applications, complaint=complaint, store=store, **options)
            return self.send(plan.drafts, nightly=nightly)
        return []

    def send(self, drafts, *, nightly, from_tray=False):
        """Send drafts, or discard them and return each question with a no, and its citizen.

        A ``nightly`` job answers nothing. It is refused, and leaves the drafts to the clerk.
        """
        questions = [question for draft in drafts for question in draft.questions]
        if questions and nightly:
            before = self.office.status()
            refused = asked(self.office.send, drafts)
            assert {one.id for one in refused} == {one.id for one in questions}
            assert self.office.status() == before, "an order was booked in spite of a question"
            self.world.note("  the nightly job is refused")
        if denied := questions and self.denied(drafts, questions, from_tray):
            stored = {draft.key for draft in self.office.drafts()}
            self.office.discard(*(draft.key for draft in drafts if draft.key in stored))
            return denied
        sent = self.office.send(drafts, accept=[question.id for question in questions])
        self.world.note("  ordered", [order.serials for order in sent.orders])
        self.look_at_tray()
        return []

    def denied(self, drafts, questions, from_tray):
        self.world.look()
        applications = [one for draft in drafts for one in draft.order().applications]
        citizens = {one.serial: self.citizen_of(one) for one in applications}
        more = Counter()
        for one in () if from_tray else applications:
            citizen = citizens[one.serial]
            more[citizen] += all(live.serial != one.replaces for live in self.live(citizen))
        return [
            (question, citizen)
            for question, citizen in ((one, citizens[one.serial]) for one in questions)
            if not self.answer(question, self.may_order(question, citizen, more[citizen]))
        ]

    def citizen_of(self, application):
        return self.world.citizens[int("".join(application.birthplace).split()[-1])]

    def take_applications(self, citizens):
        applications = [self.numbered(citizen.application()) for citizen in citizens]
        if self.chance.random() < 0.7:
            self.order(applications, nightly=True)
            return
        for application in applications:
            self.put_in_tray(application)
        if self.chance.random() < 0.4:
            self.office.tray.hold(list(self.in_tray)[-1])

    def put_in_tray(self, application):
        self.remember(self.office.tray.add([application]), self.citizen_of(application))

    def remember(self, addition, citizen):
        for waiting in addition.applications:
            self.in_tray.setdefault(waiting.id, (citizen, self.world.now))
            self.world.note("  in the tray:", waiting.id, "for", citizen.number)

    def order_the_tray(self):
        """After a no, an application that is one too many is removed, and any other is held."""
        while self.in_tray:
            self.prepare_to_order()
            drafts = self.office.prepare().drafts
            denied = drafts and self.send(drafts, nightly=True, from_tray=True)
            if not denied:
                return
            _, citizen = denied[0]
            if self.lacking(citizen) < 0:
                self.office.tray.remove(self.waiting(citizen)[-1])
                self.look_at_tray()
            else:
                self.office.tray.hold(*self.waiting(citizen))

    def look_at_tray(self):
        if self.in_tray:
            waiting = {each.id for each in self.office.tray.list().applications}
            self.in_tray = {name: each for name, each in self.in_tray.items() if name in waiting}

    def upload_again(self):
        if self.uploads:
            again = self.chance.choice(self.uploads)
            self.order(again, nightly=True, skip_faulty=True, reorder=self.chance.random() < 0.3)
            self.uploads.pop()

    def enter_again(self):
        """Enter a citizen a second time, spelt differently and under another number."""
        application = self.numbered(
            self.chance.choice(self.world.citizens).application(self.chance)
        )
        if self.chance.random() < 0.2:
            self.put_in_tray(application)
        else:
            self.order([application], nightly=self.chance.random() < 0.7)

    def order_a_second_passport(self):
        citizen = self.chance.choice(self.world.citizens)
        if citizen.wanted == 1 and len(self.live(citizen)) == 1:
            before = len(self.office.status())
            citizen.wanted = 2
            self.order([self.numbered(citizen.application())])
            citizen.wanted = 1 + (len(self.office.status()) > before)

    def reorder(self, serial, nightly=False):
        """Order a rejected or cancelled document again, in one of the ways that there are."""
        citizen, way = self.passport(serial).citizen, self.chance.randrange(3)
        same = citizen.application(serial=serial)
        if way == 0 and not self.passport(serial).application.replaces:
            self.order([same], nightly=nightly, reorder=True)
        elif way == 1 and self.producer.faulty and not self.passport(serial).application.replaces:
            with self.may_be_refused("tray.has-successor", "double.disputed"):
                addition = self.office.tray.reorder(serial, source=[same])
                self.remember(addition, citizen)
                self.reordered_as[serial] = addition.applications[0].id
        else:
            self.order([self.numbered(citizen.application(self.chance))], nightly=nightly)

    def see_to(self, citizen):
        """Having given up on a document, order another if the citizen still needs one.

        If it cannot be ordered yet, the application waits in the tray.
        """
        self.world.look()
        if self.lacking(citizen) > 0:
            application = self.numbered(citizen.application())
            if self.order([application]):
                self.put_in_tray(application)

    def replace(self, serial, whereabouts):
        passport = self.passport(serial)
        complaint = {"replaces": serial, "reason": Reason.OTHER, "whereabouts": whereabouts}
        application = passport.citizen.application(contact="Zimmer 12", **complaint)
        if self.order([self.numbered(application, how=self.chance.randrange(2))], nightly=True):
            return
        self.world.look()
        assert self.world.documents[serial].state == "complained", f"{serial} cannot be replaced"
        if passport.stage in ("on the desk", "held"):
            passport.stage = "destroyed"

    def find_a_fault(self):
        document = self.pick("received", "handed_over")
        if document and self.passport(document.serial).stage in ("on the desk", "held"):
            self.replace(document.serial, Whereabouts.DESTROYED)

    # At the counter

    def unpack(self, parcel):
        serials = [passport.serial for passport in parcel.passports]
        for passport in parcel.passports:
            passport.stage = "on the desk"
        if len(serials) > 1 and self.producer.slips(0.15):
            self.world.note("  overlooked", serials.pop())
        known = any(d.delivery_note == parcel.note for d in self.world.documents.values())
        note = parcel.note if known and self.chance.random() < 0.5 else None
        booked = self.office.goods_in(*serials, delivery_note=note)
        self.world.note("  scanned", serials, "missing", booked.missing, "strays", booked.strays)
        assert not booked.unknown
        self.world.look()
        for serial in booked.missing:
            assert any(serial in case.serials for case in self.world.cases) or serial in (
                *self.settled,
                *self.postponed,
            ), f"{serial} is missing from its parcel, and in no case"

    def hand_over(self, everything=False):
        """The clerk hands over whatever is there, unless a question stops that."""
        doubtful = {s for c in self.world.cases if c.kind == "possible_double" for s in c.serials}
        for document in self.wanted_documents():
            passport = self.passport(document.serial)
            there = document.state == "received" and passport.stage == "on the desk"
            comes = everything or (passport.citizen.number % 4 and self.chance.random() < 0.6)
            if there and comes:
                hand_over = partial(self.office.hand_over, document.serial)
                if document.serial in doubtful:
                    assert "counter.double" in {one.code for one in asked(hand_over)}
                if self.with_answers(hand_over, self.may_hand_over):
                    passport.stage = "held"
                    self.world.note("  handed over", document.serial)
                    self.withdraw_reorder(document.serial)

    def withdraw_reorder(self, serial):
        if (name := self.reordered_as.pop(serial, None)) in self.in_tray:
            citizen, _ = self.in_tray.pop(name)
            self.office.tray.remove(name)
            self.see_to(citizen)

    # Mistakes

    def cancel_and_reorder(self):
        """The producer is not always asked, and cannot agree before it has the order."""
        if document := self.pick("sent", "confirmed", "deferred"):
            passport = self.passport(document.serial)
            if passport.job.arrived and self.chance.random() < 0.7:
                self.producer.stop(document.serial)
            self.world.note("  cancelled", document.serial, "which is", passport.stage)
            self.office.cancel(document.serial)
            self.world.look()
            self.reorder(document.serial, nightly=True)
            self.see_to(passport.citizen)

    def cancel_by_mistake(self):
        if document := self.pick("sent", "confirmed", "deferred"):
            self.office.cancel(document.serial)
            self.regret(document.serial, "cancelled")

    def scan_by_mistake(self):
        document = self.pick("confirmed", "shipped")
        if document and self.passport(document.serial).stage != "on the desk":
            self.office.goods_in(document.serial)
            self.regret(document.serial, "received")

    def regret(self, serial, state):
        self.world.note("  booked", serial, "as", state)
        self.mistakes.append((serial, partial(self.take_back, serial, state)))

    def take_back(self, serial, state):
        came = state == "received" and self.passport(serial).stage in ("on the desk", "held")
        if self.world.documents[serial].state == state and not came:
            self.office.undo(serial)

    def assign_wrongly(self):
        """The clerk guesses, and asks the producer only if there is a question."""
        jobs = [job for job in self.producer.jobs.values() if job.passports]
        if self.world.held_replies and jobs:
            number = self.chance.choice(list(self.world.held_replies))
            job = self.chance.choice(jobs)
            reply = self.world.held_replies[number]
            with self.may_be_refused("reply.names-nothing"):
                if self.assign(number, reply, job.key):
                    self.world.note("  assigned", number, "to", job.key)
                    del self.world.held_replies[number]
                    self.mistakes.append((None, partial(self.reopen, number, reply)))

    def reopen(self, number, reply):
        self.office.reopen_reply(number)
        self.world.held_replies[number] = reply

    def notice_a_mistake(self):
        if self.mistakes:
            serial, mend = self.mistakes.pop(self.chance.randrange(len(self.mistakes)))
            self.world.note("  taking back", serial or mend.args[0])
            mend()

    # Cases. Each kind has a method of its name.

    def work_on_a_case(self):
        if self.world.cases:
            self.handle(self.chance.choice(self.world.cases))

    def handle(self, case):
        self.world.note(" ", case.kind, case.serials)
        if not any(serial in case.serials for serial, _ in self.mistakes):
            getattr(self, case.kind)(case)

    def close(self, case):
        self.office.close_case(case.id, "geklärt")
        self.settled.update(case.serials[:1] if case.kind == "contradiction" else ())
        self.world.note("  closed")

    def postpone(self, case):
        self.office.close_case(case.id, "kommt noch", remind_after=_WEEK)
        self.postponed |= dict.fromkeys(case.serials, self.world.now + _WEEK)
        self.world.note("  postponed")

    def give_up(self, serials):
        """Agree a cancellation for what has not left the producer, and order it again."""
        for serial in serials:
            if self.producer.stop(serial):
                self.world.note("  giving up", serial)
                self.office.cancel(serial)
                self.see_to(self.passport(serial).citizen)

    def not_picked_up(self, _):
        self.world.pick_up_works = True

    def not_confirmed(self, case):
        job = self.producer.jobs[case.order_key]
        if job.arrived and not self.producer.slips(0.3):
            self.producer.repeat(job)
        elif "xpass resend" in case.message():
            assert self.office.resend(job.key).ok
        else:
            self.give_up(case.serials)

    def not_shipped(self, case):
        job = self.producer.jobs[case.order_key]
        self.producer.repeat(job)
        stages = ("unsent", "stuck", "stopped", "rejected")
        self.give_up([serial for serial in case.serials if self.passport(serial).stage in stages])

    def not_arrived(self, case):
        stages = {serial: self.passport(serial).stage for serial in case.serials}
        for serial, stage in stages.items():
            if stage == "on the desk":
                self.office.goods_in(serial)
            elif stage not in ("in the post", "making") and serial not in self.unwanted:
                self.replace(serial, Whereabouts.MISSING)
        if (
            all(serial in self.unwanted for serial in stages)
            and "on the desk" not in stages.values()
        ):
            self.close(case)
        elif set(stages.values()) <= {"in the post", "making"}:
            self.postpone(case)

    missing_from_parcel = not_arrived

    def not_collected(self, case):
        (serial,) = case.serials
        if serial in self.unwanted:
            self.close(case)
        else:
            self.hand_over(everything=True)

    def rejected(self, case):
        (serial,) = case.serials
        citizen = self.passport(serial).citizen
        if any(c.kind == "contradiction" and c.serials[0] == serial for c in self.world.cases):
            return
        if len(self.live(citizen)) >= citizen.wanted:
            self.close(case)
        elif not self.waiting(citizen):
            self.reorder(serial)

    def contradiction(self, case):
        passport = self.passport(case.serials[0])
        if passport.stage == "on the desk":
            self.office.goods_in(passport.serial)
        elif passport.stage not in ("in the post", "making"):
            self.close(case)
            if self.world.documents[passport.serial].state == "cancelled":
                self.see_to(passport.citizen)

    def possible_double(self, case):
        citizen = self.passport(case.serials[0]).citizen
        live = sorted(self.live(citizen), key=lambda d: LIVE.index(d.state))
        for document in live[: -citizen.wanted]:
            if document.state in LIVE[1:4] and self.producer.stop(document.serial):
                self.world.note("  cancelling", document.serial)
                self.office.cancel(document.serial)
            else:
                assert document.state != "handed_over", "two passports were handed over"
                self.world.note("  invalidating", document.serial)
                self.unwanted.add(document.serial)
        if any(each.id == case.id for each in self.office.attention().cases):
            self.close(case)

    def reply_held(self, case):
        reply = self.world.held_replies.pop(case.reply)
        vague = isinstance(reply, OrderReply) and reply.type is ReplyType.PART_DELIVERY
        if vague and not reply.shipped:
            self.close(case)
        else:
            key = self.producer.job_of(reply).key.removeprefix("R")
            if reply.failed:
                assert self.assign(case.reply, reply, key)
            else:
                self.office.assign_reply(case.reply, key)

    def reply_refused(self, case):
        if "is kept" in case.message():
            self.certificate(case)
            self.world.receive()
        if any(each.id == case.id for each in self.office.attention().cases):
            self.close(case)
            self.world.junk -= 1

    def certificate(self, _):
        if not self.lists_successor:
            self.lists_successor = self.world.changed = True
            path = self.world.folder / "certs/producer.pem"
            path.write_bytes(certificate("successor").public_bytes(Encoding.PEM))

    def complaint_unanswered(self, case):
        job = self.producer.jobs[f"R{case.order_key}"]
        if job.arrived:
            self.producer.repeat(job)
        elif "xpass resend" in case.message():
            assert self.office.resend(case.order_key).ok
        else:
            self.close(case)
            self.unwanted.update(case.serials)

    def complaint_refused(self, case):
        self.close(case)
        self.settled.update(case.serials)

    def application_waiting(self, case):
        if case.application is None:
            self.close(case)
            return
        citizen, _ = self.in_tray.pop(case.application)
        self.office.tray.remove(case.application)
        self.see_to(citizen)

    def serials_low(self, _):
        self.add_serials()

    def add_serials(self):
        first = next(self._blocks)
        self.office.add_serials(str(first), str(first + _BLOCK - 1))
