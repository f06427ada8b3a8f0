"""The clerks at the counter, who unpack, hand over and book by hand, rightly and wrongly."""

from contextlib import nullcontext
from functools import partial

from tests.simulation.books import is_live
from xpass.results import Collector

_UNSHIPPED = ("sent", "confirmed", "deferred")
_REFUSALS = ("ledger.cannot-hand-over", "counter.only-one")


class Counter:
    def __init__(self, world):
        self.world, self.chance, self.clerk = world, world.chance, world.clerk
        self.producer = world.producer

    def pick(self, fits):
        """Return some passport that fits with its document, unless a mistake turns up first."""
        documents = self.world.look().documents
        found = [p for serial, p in self.producer.passports.items() if fits(p, documents[serial])]
        passport = self.chance.choice(found) if found else None
        return None if not passport or self.clerk.notices([passport.citizen]) else passport

    def pick_live(self, *states):
        return self.pick(lambda _, document: is_live(document) and document.state in states)

    # Goods-in

    def unpack(self, parcel):
        passports = list(parcel.passports)
        parcel.arrive()
        if len(passports) > 1 and self.producer.slips(0.15):
            self.world.note("  overlooked", passports.pop().serial)
        documents = self.world.look().documents.values()
        known = any(document.delivery_note == parcel.note for document in documents)
        note = parcel.note if known and self.chance.random() < 0.5 else None
        booked = self.scan(passports, delivery_note=note, parcel=bool(parcel.note))
        books = self.world.look()
        for serial in booked.missing:
            assert books.cases_of(serial), f"{serial} is missing from its parcel, and in no case"

    def scan(self, passports, **options):
        for passport in passports:
            passport.scanned = True
        booked = self.clerk.at().goods_in(*(each.serial for each in passports), **options)
        self.world.note("  scanned", [p.serial for p in passports], "missing", booked.missing)
        assert not booked.unknown
        return booked

    def find_an_overlooked_booklet(self):
        if passport := self.pick(lambda p, _: p.stage == "on the desk" and not p.scanned):
            assert not self.scan([passport], parcel=False).missing, (
                "one document is booked as a parcel"
            )

    # Hand-over

    def citizens_collect(self, everybody=False):
        """The clerk hands over whatever is here, unless the office refuses or asks."""
        documents, served = self.world.look().documents, []
        for serial, passport in list(self.producer.passports.items()):
            citizen, document = passport.citizen, documents[serial]
            if document.booklet != "here" or not citizen.collects or citizen in served:
                continue
            comes = self.chance.random() < (0.3 if document.surplus else 0.6 + everybody)
            served += [citizen] * comes
            if comes and not self.clerk.notices([citizen]):
                who = self.chance.choice(list(Collector))
                hand_over = partial(self.clerk.at().hand_over, serial, collected_by=who)
                refusals = () if document.collectable else _REFUSALS
                with self.clerk.may_be_refused(*refusals):
                    self.hand_over(passport, hand_over)

    def hand_over(self, passport, action):
        """Handing over a surplus booklet says that it is wanted after all."""
        surplus = self.world.books.documents[passport.serial].surplus
        with self.clerk.stating(passport.entry) if surplus else nullcontext():
            if self.clerk.with_answers(action, self.clerk.may_hand_over):
                passport.stage, passport.scanned = "held", True
                self.world.note("  handed over", passport.serial)
        held = [each.serial for each in passport.citizen.held]
        assert len(held) <= passport.citizen.wanted, f"{passport.citizen} was handed {held}"

    # What citizens ask for

    def a_citizen_withdraws(self):
        citizen = self.chance.choice(self.world.citizens)
        if citizen.wanted > len(citizen.held) and not self.clerk.notices([citizen]):
            citizen.wanted -= 1
            self.clerk.see_to(citizen)

    def a_fault_is_found(self):
        """A misprint is found sooner than a broken chip, and a complaint may be made twice."""
        chip = self.chance.random() < 0.6

        def is_faulty(passport, document):
            there = document.booklet in ("here", "handed_over") and is_live(document)
            return there and (chip or passport.entry.slips)

        if passport := self.pick(is_faulty):
            self.world.typist.complain(passport)

    def a_citizen_cannot_wait(self):
        """A lost passport is applied for anew, in place of a complaint."""

        def is_missed(passport, document):
            missed = self.world.books.cases_of(document.serial, "missing_from_parcel")
            alone = len(passport.citizen.open_entries) == 1
            return passport.stage == "lost" and missed and alone

        if passport := self.pick(is_missed):
            self.world.typist.type_a_form(passport.citizen.applies(self.world.now.date()))
            self.world.signer.order_the_tray()

    def cancel_and_reorder(self):
        """The producer is not always asked, and cannot agree before it has the order."""
        if not (passport := self.pick_live(*_UNSHIPPED)):
            return
        serial, entry, typist = passport.serial, passport.entry, self.world.typist
        if passport.job.arrived and self.chance.random() < 0.7:
            self.producer.stop(serial)
        self.world.note("  cancelling", serial, "which is", passport.stage)
        if len(self.world.books.live(entry)) > 1 or self.chance.random() < 0.5:
            with self.clerk.may_be_refused("double.disputed", "tray.has-successor"):
                self.clerk.at().cancel(serial, reorder=True)
            return
        with self.clerk.stating(entry, serial):
            self.clerk.at().cancel(serial)
        table = next((t for t in typist.tables if t.entries == [entry] and entry.numbers), None)
        if table:
            self.world.signer.order_a_file(table, reorder=True)
        else:
            typist.reorder(passport)

    # Mistakes

    def book_by_mistake(self):
        office, way = self.clerk.at(), self.chance.randrange(5)
        action, states = (
            (office.cancel, (*_UNSHIPPED, "shipped", "received")),
            (office.goods_in, ("confirmed", "shipped")),
            (partial(office.void, reason="verwechselt"), ("received",)),
            (partial(office.lose, reason="verwechselt"), ("shipped",)),
            (office.hand_over, ("received",)),
        )[way]
        if passport := self.pick_live(*states):
            serial = passport.serial
            self.world.note("  by mistake:", getattr(action, "func", action).__name__, serial)
            passport.scanned |= action == office.goods_in and passport.stage == "on the desk"
            true = action == office.cancel or (action == office.goods_in and passport.scanned)
            with self.clerk.stating(passport.entry, serial, true=true):
                self.clerk.with_answers(partial(action, serial), self.clerk.may_hand_over)

    def undo_by_mistake(self):
        """Take back the last booking of a document, although it was right."""
        by_hand = ("received", "handed_over", "cancelled", "dismissed", "voided", "lost", "wanted")
        if passport := self.pick(lambda p, _: self.world.books.in_force(p.serial, *by_hand)):
            booking = self.world.office.undoable(passport.serial)
            if booking:
                self.world.note("  by mistake: undo of", booking.event, passport.serial)
                with self.clerk.stating(passport.entry, true=False):
                    self.clerk.at().undo(passport.serial, events=[booking.id])
