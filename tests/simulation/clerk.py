"""A clerk who makes mistakes, and who otherwise does what each case says.

The clerk looks at the truth only where a case says to ask the producer or to look for a document,
and knows how many passports a citizen has asked for.
"""

from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import count

from cryptography.hazmat.primitives.serialization import Encoding

import xpass
from tests.simulation.invariants import LIVE
from tests.simulation.surroundings import AUTHORITY, certificate
from xpass.records import OrderReply, Reason, ReplyType, Whereabouts, serial_number

_BLOCK = 20
_WEEK = timedelta(days=7)
_REPEATS = (
    *("order.serial-used", "order.reference-used", "order.needs-new-serial"),
    *("order.already-replaced", "double.disputed", "double.needs-yes"),
)


class Clerk:
    def __init__(self, world):
        self.world, self.chance, self.producer = world, world.chance, world.producer
        self.uploads, self.mistakes, self.in_tray = [], [], {}
        self.unwanted, self.settled, self.postponed = set(), set(), {}
        self.lists_successor = False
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

    @contextmanager
    def may_be_refused(self, *codes):
        """Any refusal but the expected ones fails the run."""
        try:
            yield
        except xpass.XPassError as error:
            refusals = {found.code for found in error.report.errors}
            self.world.note("  refused:", *sorted(refusals))
            if not refusals <= set(codes):
                raise

    def prepare_to_order(self):
        """Serials and certificates are renewed only because a case asks for it."""
        for case in self.world.cases:
            if case.kind == "serials_low" and self.office.serials_left() < 10:
                self.add_serials()
            elif case.kind == "certificate":
                self.certificate(case)

    # Ordering

    def numbered(self, application, how=None):
        """Give an application a typed serial, a reference, or both."""
        how = self.chance.randrange(3) if how is None else how
        serial = serial_number(AUTHORITY, next(self._typed)) if how else None
        reference = f"{next(self._references):05d}" if how != 1 else None
        return application.model_copy(update={"serial": serial, "reference": reference})

    def order(self, applications, *, look=True, **options):
        """Order as a person who reads the warnings, or else as a program that ignores them."""
        self.prepare_to_order()
        self.uploads.append(applications)
        with self.may_be_refused(*_REPEATS):
            complaint = bool(applications[0].replaces)
            store = self.chance.random() < 0.15
            plan = self.office.prepare(applications, complaint=complaint, store=store, **options)
            self.send(plan.drafts, applications, look)

    def send(self, drafts, applications, look):
        accept = None
        if look:
            accept = {s: others for draft in drafts for s, others in draft.doubles.items()}
            citizen = self.citizen_of(applications[0]) if len(applications) == 1 else None
            if accept and citizen is None:
                accept = None
            elif (
                accept
                and len(self.live(citizen)) - bool(applications[0].replaces) >= citizen.wanted
            ):
                self.world.note("  said no to", accept)
                self.office.discard(
                    *(d.key for d in self.office.drafts() if d.key == drafts[0].key)
                )
                return
        sent = self.office.send(drafts, accept=accept)
        self.world.note("  ordered", [order.serials for order in sent.orders], "yes to", accept)

    def citizen_of(self, application):
        return self.world.citizens[int("".join(application.birthplace).split()[-1])]

    def take_applications(self, citizens):
        applications = [self.numbered(citizen.application()) for citizen in citizens]
        if self.chance.random() < 0.7:
            self.order(applications, look=False)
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
        if self.in_tray:
            self.prepare_to_order()
            drafts = self.office.prepare().drafts
            if drafts:
                self.send(drafts, (), look=False)
            self.look_at_tray()

    def look_at_tray(self):
        waiting = {each.id for each in self.office.tray.list().applications}
        self.in_tray = {name: entry for name, entry in self.in_tray.items() if name in waiting}

    def upload_again(self):
        if self.uploads:
            again = self.chance.choice(self.uploads)
            self.order(again, look=False, skip_faulty=True, reorder=self.chance.random() < 0.3)
            self.uploads.pop()

    def enter_again(self):
        """Enter a citizen a second time, spelt differently and under another number."""
        application = self.numbered(
            self.chance.choice(self.world.citizens).application(self.chance)
        )
        if self.chance.random() < 0.2:
            self.put_in_tray(application)
        else:
            self.order([application], look=self.chance.random() < 0.3)

    def order_a_second_passport(self):
        citizen = self.chance.choice(self.world.citizens)
        if citizen.wanted == 1 and len(self.live(citizen)) == 1:
            before = len(self.office.status())
            citizen.wanted = 2
            self.order([self.numbered(citizen.application())])
            citizen.wanted = 1 + (len(self.office.status()) > before)

    def reorder(self, serial, look=True):
        """Order a rejected or cancelled document again, in one of the ways that there are."""
        citizen, way = self.passport(serial).citizen, self.chance.randrange(3)
        same = citizen.application(serial=serial)
        if way == 0 and not self.passport(serial).application.replaces:
            self.order([same], look=look, reorder=True)
        elif way == 1 and self.producer.faulty and not self.passport(serial).application.replaces:
            with self.may_be_refused("tray.has-successor", "double.disputed"):
                self.remember(self.office.tray.reorder(serial, source=[same]), citizen)
        else:
            self.order([self.numbered(citizen.application(self.chance))], look=look)

    def see_to(self, citizen):
        """Having given up on a document, order another if the citizen still needs one."""
        self.world.look()
        waiting = sum(each is citizen for each, _ in self.in_tray.values())
        if len(self.live(citizen)) + waiting < citizen.wanted:
            self.order([self.numbered(citizen.application())])

    def replace(self, serial, whereabouts):
        passport = self.passport(serial)
        complaint = {"replaces": serial, "reason": Reason.OTHER, "whereabouts": whereabouts}
        application = passport.citizen.application(contact="Zimmer 12", **complaint)
        self.order([self.numbered(application, how=self.chance.randrange(2))], look=False)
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
        """The clerk hands over whatever is there, unless a case says that it may be a double."""
        doubtful = {s for c in self.world.cases if c.kind == "possible_double" for s in c.serials}
        for document in self.wanted_documents():
            passport = self.passport(document.serial)
            there = document.state == "received" and passport.stage == "on the desk"
            comes = everything or (passport.citizen.number % 4 and self.chance.random() < 0.6)
            if there and comes and document.serial not in doubtful:
                self.office.hand_over(document.serial)
                passport.stage = "held"
                self.world.note("  handed over", document.serial)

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
            self.reorder(document.serial, look=False)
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
        jobs = [job for job in self.producer.jobs.values() if job.passports]
        if self.world.held_replies and jobs:
            number = self.chance.choice(list(self.world.held_replies))
            job = self.chance.choice(jobs)
            sure = self.chance.random() < 0.7
            with self.may_be_refused("reply.needs-yes", "reply.names-nothing"):
                self.office.assign_reply(number, job.key, despite_differences=sure)
                self.world.note("  assigned", number, "to", job.key)
                reply = self.world.held_replies.pop(number)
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
        elif not any(each is citizen for each, _ in self.in_tray.values()):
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
            self.office.assign_reply(case.reply, key, despite_differences=reply.failed)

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
