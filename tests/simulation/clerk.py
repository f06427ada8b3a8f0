"""What all clerks share: they answer questions from the truth, and put their mistakes right.

A wrong decision that a clerk states as a fact is her mistake. Until she notices it, the books may
be wrong about that citizen's booklets. Whoever books by hand for that citizen notices it first.
"""

from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import xpass
from tests.simulation.books import LIVE, is_live
from tests.simulation.people import BRANCHES, Entry

IS_ONE_MORE_WANTED = (
    *("double.possible", "double.may-come", "repeat.person", "tray.same-person"),
    *("order.reference-known", "order.dismissed", "tray.renamed", "order.after-restore"),
)
IS_THIS_ONE_WANTED = (
    *("counter.double", "counter.was-ended", "counter.disputed"),
    *("counter.replacement-waits", "counter.no-goods-in"),
)
_ANY_BRANCH = object()


@dataclass(eq=False)
class Mistake:
    """``booking`` is the event that an undo would take back, and ``view`` what that restores."""

    entry: Entry
    booking: object = None
    view: object = None
    last_line: int = 0


class Clerk:
    def __init__(self, world):
        self.world, self.chance, self.producer = world, world.chance, world.producer
        self.mistakes: list[Mistake] = []
        self.closed = {}
        """When a note closed a case, by what the case was about and by serial."""

    def at(self, branch=_ANY_BRANCH):
        """Return the office as a clerk of that branch has it, or of any."""
        branch = self.chance.choice(BRANCHES) if branch is _ANY_BRANCH else branch
        return self.world.office.as_clerk(f"clerk {branch or 'HQ'}", branch=branch)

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

    # Questions. One that the truth does not explain fails the run.

    def answer(self, question, yes):
        self.world.note("  yes to" if yes else "  no to", question.code, question.serial or "")
        self.world.answers[f"{question.code}/{'yes' if yes else 'no'}"] += 1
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

    def may_hand_over(self, question):
        passport = self.producer.passports[question.serial]
        if question.code == "counter.holds-earlier":
            return self.producer.passports[question.values["other"]].stage == "destroyed"
        assert question.code in IS_THIS_ONE_WANTED, f"unexpected question {question.code}"
        if passport.stage != "on the desk":
            return passport.stage == "held"
        held = passport.citizen.held
        twice = any(each.entry is passport.entry for each in held)
        return len(held) < passport.citizen.wanted and not twice

    # Statements and mistakes

    @contextmanager
    def stating(self, entry, serial=None, *, true=True):
        """Book something that may end an application or revive it. Nothing else may do either.

        It is a mistake unless it is ``true`` of the booklet, and is what the citizen wants.
        """
        books, citizen = self.world.look(), entry.citizen
        view, off, known = books.view_of(entry), abs(citizen.lacking), len(books.lines[serial])
        yield
        books = self.world.look()
        entry.ended = not books.is_alive(entry)
        if (not true and books.view_of(entry) != view) or abs(citizen.lacking) > off:
            booking = serial and self.world.office.undoable(serial)
            own = booking and any(line.id == booking.id for line in books.lines[serial][known:])
            last = books.history[entry.id][-1].id
            self.mistakes.append(Mistake(entry, booking if own else None, view, last))
            self.world.note("  that is a mistake about", entry)

    def has_wronged(self, citizen):
        return any(mistake.entry.citizen is citizen for mistake in self.mistakes)

    def notices(self, citizens):
        """Put right what was booked wrongly for these citizens, and say whether anything was."""
        found = [citizen for citizen in dict.fromkeys(citizens) if self.has_wronged(citizen)]
        for citizen in found:
            self.put_right(citizen)
        return bool(found)

    def notice_a_mistake(self):
        if self.mistakes:
            self.put_right(self.chance.choice(self.mistakes).entry.citizen)

    def put_right(self, citizen):
        self.world.note("  putting right", citizen)
        own = [mistake for mistake in self.mistakes if mistake.entry.citizen is citizen]
        for mistake in reversed(own):
            if mistake.booking:
                self._take_back(mistake)
        for entry in citizen.entries:
            for passport in entry.passports:
                self.book_what_is_so(passport)
        self.see_to(citizen)
        self.mistakes = [each for each in self.mistakes if each.entry.citizen is not citizen]

    def _take_back(self, mistake):
        entry, serial = mistake.entry, mistake.booking.serial
        passport, books = self.producer.passports[serial], self.world.look()
        if passport.stage == "destroyed" or (
            mistake.booking.event == "received" and passport.scanned
        ):
            return
        nothing_since = books.history[entry.id][-1].id == mistake.last_line
        in_time = (self.world.now - mistake.booking.at).days < self.world.deadlines.undo_days
        self.world.note("  taking back", mistake.booking.event, "of", serial)
        stale = () if nothing_since else ("ledger.undo-stale", "ledger.nothing-to-undo")
        with self.stating(entry), self.may_be_refused(*stale):
            self.at().undo(serial, events=[mistake.booking.id])
        if nothing_since and in_time and mistake.booking.event not in ("handed_over", "voided"):
            view = self.world.look().view_of(entry)
            assert view == mistake.view, f"an undo leaves {view} of {mistake.view}"

    def book_what_is_so(self, passport):
        """Make the books say where a booklet is, if the office was ever told that it came."""
        serial, entry = passport.serial, passport.entry

        def booked():
            return self.world.look().documents[serial].booklet

        if passport.scanned and booked() in (None, "lost"):
            with self.stating(entry):
                self.at().goods_in(serial)
        if passport.stage == "held" and booked() == "here":
            with self.stating(entry):
                if self.world.look().documents[serial].state != "received":
                    self.at().keep(serial)
                hand_over = partial(self.at().hand_over, serial)
                assert self.with_answers(hand_over, self.may_hand_over)
        if passport.stage == "destroyed" and booked() == "here":
            with self.stating(entry):
                self.at().void(serial, reason="war schon vernichtet")

    # Giving each citizen as many applications as they want passports

    def spare(self, citizen):
        """Return the applications that a citizen does not need, which are the least advanced."""
        books = self.world.look()

        def progress(entry):
            there = [
                ("held", "on the desk").count(p.stage) + (p.stage == "held")
                for p in entry.passports
                if is_live(books.documents[p.serial]) or p.stage == "held"
            ]
            sound = (
                LIVE.index(d.state)
                for d in books.live(entry)
                if self.producer.passports[d.serial].stage != "lost"
            )
            return max(there, default=0), max(sound, default=-1), bool(entry.passports)

        return sorted(citizen.open_entries, key=progress, reverse=True)[citizen.wanted :]

    def see_to(self, citizen):
        for entry in self.spare(citizen):
            self.withdraw(entry)
        books = self.world.look()
        for entry in citizen.entries:
            for passport in entry.passports:
                document = books.documents[passport.serial]
                here = document.surplus and document.booklet == "here"
                if here and self.is_needed(passport) and self.chance.random() < 0.7:
                    self.world.note("  keeping", passport.serial)
                    with self.stating(entry):
                        self.at().keep(passport.serial)
        while citizen.lacking > 0:
            self.world.typist.type_a_form(citizen.applies(self.world.now.date()))

    def is_needed(self, passport):
        """Say whether a surplus booklet would give its citizen what they lack."""
        fit = passport.stage == "on the desk" and passport.entry.ended
        sound = self.world.look().documents[passport.serial].state in (*LIVE, *_NEVER_MADE)
        alone = not any(
            document.state in LIVE and document.serial != passport.serial
            for document in self.world.books.documents_of(passport.entry)
        )
        return fit and sound and alone and passport.citizen.lacking > 0

    def withdraw(self, entry):
        """Tell the office that no document is wanted for an application."""
        assert all(p.stage != "held" for p in entry.passports), f"{entry.citizen} has too many"
        self.world.note("  withdrawing", entry)
        office = self.at()
        with self.stating(entry):
            for document in self.world.look().live(entry):
                self.producer.stop(document.serial)
                office.cancel(document.serial, reason="zurückgezogen")
            for passport in entry.passports:
                if self.world.look().cases_of(passport.serial, "rejected"):
                    office.dismiss_rejection(passport.serial)
            if entry.id in self.world.look().waiting:
                office.tray.remove(entry.id)
        assert entry.ended, f"{entry} cannot be withdrawn"


_NEVER_MADE = ("rejected", "cancelled")
