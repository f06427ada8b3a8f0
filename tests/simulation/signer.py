"""The clerk who signs, and the nightly job, which answers no question."""

from itertools import count

import xpass
from tests.office.helpers import asked
from tests.simulation.clerk import IS_ONE_MORE_WANTED
from tests.simulation.people import images_of, text_of
from tests.simulation.producer import NOT_MADE

_BLOCK = 20
_OLD_ROWS = (
    *("order.serial-used", "order.reference-used", "order.needs-new-serial"),
    *("double.disputed", "tray.also-held", "tray.differs"),
)


class Signer:
    def __init__(self, world):
        self.world, self.chance, self.clerk = world, world.chance, world.clerk
        self.producer = world.producer
        self._blocks = count(1, _BLOCK)

    def add_serials(self):
        first = next(self._blocks)
        self.world.office.add_serials(str(first), str(first + _BLOCK - 1))

    def get_ready(self):
        """Serials and certificates are renewed only because a case has asked for it."""
        self.world.look()
        if "serials_low" in self.world.kinds_seen and self.world.books.serials_left < 10:
            self.add_serials()
        if "certificate" in self.world.kinds_seen:
            self.world.list_the_next_certificate()

    # Files

    def order_a_file(self, table, **options):
        """Order from a file, with drafts that are stored or not. Some are never signed."""
        self.get_ready()
        store, typist, denied = self.chance.random() < 0.3, self.world.typist, []
        self.world.note("  ordering", table.path.name, "stored" * store, options or "")
        with typist.uploading(table), self.clerk.may_be_refused(*_OLD_ROWS):
            drafts = typist.office_for(table).prepare(table.path, store=store, **options).drafts
            entries = {
                document.serial: self._entry_of(draft, document, table, store)
                for draft in drafts
                for document in draft.documents
            }
            if store and self.chance.random() < 0.3:
                self.world.note("  nobody signs")
            else:
                denied = self._send_a_file(drafts, entries, options.get("skip_faulty"))
        self._tidy(denied)

    def _send_a_file(self, drafts, entries, skips_rows):
        """A row that was skipped may go on waiting in the tray. Sending then asks about it."""
        try:
            return self.send(drafts, entries)
        except xpass.QuestionError as error:
            codes = {question.code for question in error.report.questions}
            if not (skips_rows and codes == {"tray.same-person"}):
                raise
        return []

    def _entry_of(self, draft, document, table, store):
        """A row that is ordered again has a new serial, but its images tell whose it is."""
        (application,) = (a for a in draft.order().applications if a.serial == document.serial)
        (entry,) = (e for e in table.entries if e.images["lichtbild"] == application.photo.data)
        if store:
            self.world.enter(entry, draft.tray_ids[document.serial])
        return entry

    def order_an_old_file(self):
        tables = [t for t in self.world.typist.tables if all(e.numbers for e in t.entries)]
        if tables:
            reorder = self.chance.random() < 0.3
            self.order_a_file(self.chance.choice(tables), skip_faulty=True, reorder=reorder)

    # The tray

    def order_the_tray(self):
        """After a no, what is one too many is withdrawn, and anything else is held."""
        for _ in range(3):
            if not any(one.ready for one in self.world.look().waiting.values()):
                return
            self.get_ready()
            drafts = self.clerk.at().prepare().drafts
            ids = {serial: name for draft in drafts for serial, name in draft.tray_ids.items()}
            entries = {serial: self.world.entries[name] for serial, name in ids.items()}
            if not (denied := self.send(drafts, entries)):
                return
            self._tidy(denied)
            waiting = self.world.look().waiting
            if held := [entry.id for entry in denied if entry.id in waiting]:
                self.clerk.at().tray.hold(*held)

    def _tidy(self, denied):
        for citizen in dict.fromkeys(entry.citizen for entry in denied):
            if not self.clerk.notices([citizen]):
                self.clerk.see_to(citizen)

    # Signing

    def send(self, drafts, entries):
        """Send drafts, or else return the applications about which the answer to a question is no.

        ``entries`` are those of the drafts, by serial.
        """
        questions = [(draft, question) for draft in drafts for question in draft.questions]
        if questions and self.chance.random() < 0.3:
            refused = asked(self.world.office.send, [d for d in drafts if d.questions])
            assert {one.id for one in refused} == {one.id for _, one in questions}
            self.world.note("  the nightly job is refused")
        denied = [
            entries[question.serial]
            for draft, question in questions
            if not self.clerk.answer(question, self._is_true(question, draft, entries))
        ]
        if drafts and not denied:
            self.world.expected |= entries
            sent = self.clerk.at().send(drafts, accept=[one.id for _, one in questions])
            self.world.note("  ordered", {s: entries[s].id for o in sent.orders for s in o.serials})
            self.world.look()
        return denied

    def _is_true(self, question, draft, entries):
        entry, passports = entries[question.serial], self.producer.passports
        citizen, other = entry.citizen, passports.get(question.values.get("other"))
        if other:
            alike = other.citizen in (citizen, *citizen.look_alikes)
            assert alike, f"{other.serial} is another person's"
        if question.code in ("order.differs", "order.correction-lost", "tray.other-value"):
            (application,) = (a for a in draft.order().applications if a.serial == question.serial)
            return text_of(application) == entry.typed
        if question.code == "tray.images-of-another":
            (application,) = (a for a in draft.order().applications if a.serial == question.serial)
            return images_of(application) == entry.images
        if question.code == "order.other-person":
            return passports[question.values["faulty"]].entry is entry
        if question.code == "order.not-delivered":
            return passports[question.values["serial"]].stage in ("lost", *NOT_MADE)
        if question.code == "double.unanswered":
            return self._will_not_be_made(other)
        assert question.code in IS_ONE_MORE_WANTED, f"unexpected question {question.code}"
        missing = passports.get(question.values.get("missing"))
        given_up = missing.entry if missing and missing.stage == "lost" else None
        others = [each for each in citizen.open_entries if each not in (entry, given_up)]
        return len(others) < citizen.wanted and not (other and other.entry is entry)

    def _will_not_be_made(self, passport):
        """Ask the producer, who cannot stop what has left it or still lies in the outbox."""
        job = passport.job
        if any(self.producer.look_at(path) is job for path in self.world.outbox()):
            return passport.stage in ("stopped", "rejected")
        if self.producer.stop(passport.serial):
            return True
        self.producer.repeat(job)
        return False
