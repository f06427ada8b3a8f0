"""The same world, with what befalls an office's computers.

Work is killed half-way, connections are cut at a commit, workstations are copied, the ledger moves
to PostgreSQL, and old backups and dumps are put back.
"""

import csv
import os
import shutil
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from unittest import mock

import pytest

import xpass
from tests.office import mishaps
from tests.office.helpers import held_replies
from tests.simulation import invariants, surroundings
from tests.simulation.clerk import IS_THIS_ONE_WANTED, Clerk
from tests.simulation.running import simulate
from tests.simulation.world import World
from xpass._store import bookmarks, engines, ledger

_MOST_CITIZENS = 18
_MOST_RESTORES = 2
_FIRST_TYPED = 50_000
_BY_HAND = ("received", "handed_over", "cancelled")


class Killed(BaseException):
    """Stands for the end of the process. Nothing in the product catches it."""


@contextmanager
def killed_at(step):
    """End the work just before or after its n-th commit or durable change of a file."""
    calls = count()

    def fragile(function):
        def wrapped(*arguments, **options):
            if next(calls) >= step:
                raise Killed
            result = function(*arguments, **options)
            if next(calls) >= step:
                raise Killed
            return result

        return wrapped

    with ExitStack() as stack:
        # A dead process cleans nothing up, so every later call fails as well.
        for owner, name in (
            (engines, "commit"),
            (os, "fsync"),
            (Path, "replace"),
            (Path, "unlink"),
        ):
            stack.enter_context(mock.patch.object(owner, name, fragile(getattr(owner, name))))
        try:
            yield
        except Killed:
            return


def simulate_mishaps(seed, steps, new_database):
    """Run one seed: an odd one on PostgreSQL, an even one on SQLite, from where it may move."""
    kind = partial(UnluckyWorld, spare_database=new_database)
    return simulate(seed, steps, new_database() if seed % 2 else None, kind)


class Administrator(Clerk):
    """A clerk who also does what the case after a restore says, from the paper records."""

    def restored(self, case):
        assert "xpass adopt" in case.message()
        world = self.world
        self.adopt_what_is_missing()
        world.replies_arrive_again()
        self.book_again(world.on_paper)
        waiting = self.office.tray.list().applications
        assert not any(each.ready for each in waiting), "a restored tray could be ordered twice"
        if waiting:
            self.office.tray.remove(*(each.id for each in waiting))
        self.in_tray = {}
        self.add_serials()
        self.close(case)
        for citizen in world.citizens:
            world.look()
            mine = {s for s, p in self.producer.passports.items() if p.citizen is citizen}
            if not any(mine.intersection(each.serials) for each in world.cases):
                self.see_to(citizen)

    def adopt_what_is_missing(self):
        known = {document.serial for document in self.office.status()}
        rows = []
        for passport in self.producer.passports.values():
            application, order = passport.application, passport.job.message
            complaints = self.producer.jobs.get(f"R{passport.job.key}")
            fault = complaints and complaints.message.documents[0]
            rows += [
                {
                    "seriennummer": passport.serial,
                    "produktart": order.product.value,
                    "bestellnummer": order.number,
                    "bestelldatum": order.ordered_at.date(),
                    "externerschluessel": passport.job.key,
                    "referenz": self.world.on_paper[passport.serial].reference,
                    "familienname": " ".join(application.family_name),
                    "geburtsname": " ".join(application.birth_name),
                    "vorname": " ".join(application.given_names),
                    "geburtsdatum": application.birth_date,
                    "reklamiert": fault and fault.serial,
                    "grund": fault and fault.reason.value,
                    "verbleib": fault and fault.whereabouts.value,
                }
            ] * (passport.serial not in known)
        if rows:
            path = self.world.folder / "lost.csv"
            with path.open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, rows[0])
                writer.writeheader()
                writer.writerows(rows)
            self.world.note("  adopted", self.office.adopt(path).adopted)

    def book_again(self, on_paper):
        for serial, before in on_paper.items():
            (now,) = self.office.status(serial)
            if now.state == before.state or before.state not in _BY_HAND:
                continue
            self.world.note("  booking", serial, "again as", before.state, "from", now.state)
            if before.state == "cancelled":
                with self.may_be_refused("ledger.cannot-cancel"):
                    self.office.cancel(serial)
                continue
            self.office.goods_in(serial)
            if before.state == "handed_over":
                assert self.with_answers(partial(self.office.hand_over, serial), self.was_handed)

    def was_handed(self, question):
        """The paper records show that the citizen was given this very document."""
        expected = (*IS_THIS_ONE_WANTED, "counter.holds-earlier")
        assert question.code in expected, f"unexpected question {question.code}"
        return self.passport(question.serial).stage == "held"

    def yes_for_a_newcomer(self, applications):
        """Return the ids to accept for a citizen's first application, which is not ordered yet."""
        questions = self.office.check(applications).report.questions
        assert [one.code for one in questions] == ["order.after-restore"] * bool(
            self.world.restores
        )
        return [one.id for one in questions if self.answer(one, yes=True)]

    def certificate(self, case):
        super().certificate(case)
        self.world.share_certificates()

    def prepare_to_order(self):
        """The serials that a restore holds back count as left, so the case alone decides."""
        if any(case.kind == "serials_low" for case in self.world.cases):
            self.add_serials()
        super().prepare_to_order()


class UnluckyWorld(World):
    """``spare_database`` is a function that gives a SQLite office a database to move to."""

    kind_of_clerk = Administrator

    def __init__(self, seed, folder, database=None, spare_database=None):
        self.spare_database = spare_database
        self.direct, self.relay = database, database and mishaps.Relay(database)
        self.stations, self._folders = [folder], count(2)
        self.delivered, self.saved, self.restores = [], None, 0
        self.on_paper, self.picked_up, self.ordered_when_saved = {}, set(), 0
        super().__init__(seed, folder, self.relay and self.relay.url)
        self.actions |= {
            self.ordering_is_interrupted: 5,
            self.receiving_is_interrupted: 5,
            self.a_workstation_is_copied: 1.5,
            self.another_workstation_is_used: 4,
            self.the_ledger_moves: 0.4,
            self.a_backup_is_made: 3,
            self.the_backup_is_put_back: 2.5,
        }

    def run(self, steps):
        """A restore reads the system's clock, which has to be the fake one too."""
        with mock.patch.object(bookmarks, "milliseconds", self.milliseconds):
            super().run(steps)

    def milliseconds(self):
        return int(self.now.timestamp() * 1000)

    def close(self):
        super().close()
        if self.relay:
            self.relay.close()

    def restart(self, folder=None):
        """Open the office afresh, and finish what is queued, as each command does."""
        self.office.close()
        self.folder = folder or self.folder
        self.office = self.open()
        self.office.flush()

    def new_folder(self):
        return self.folder.with_name(f"office-{next(self._folders)}")

    def outbox(self):
        found = [path for folder in self.stations for path in (folder / "outbox").glob("*.xml")]
        assert len({path.name for path in found}) == len(found), "a message is in two outboxes"
        return sorted(found, key=lambda path: path.stem[:9])

    def check(self):
        super().check()
        used = [job.message.number for job in self.producer.jobs.values() if job.passports]
        assert len(used) == len(set(used)), "an order number was used twice"

    def messages_are_picked_up(self):
        for path in self.outbox() if self.pick_up_works else ():
            assert path.name not in self.picked_up, "a message went out twice"
            self.picked_up.add(path.name)
        super().messages_are_picked_up()

    def deliver(self, data):
        self.delivered.append(data)
        super().deliver(data)

    def share_certificates(self):
        for folder in set(self.stations) - {self.folder}:
            shutil.copy(self.folder / "certs/producer.pem", folder / "certs")

    def learn_held_replies(self):
        """Receipts are lost with their process, so the clerk looks at what is held."""
        self.held_replies = {held.id: held.reply for held in held_replies(self.office)}

    # Kills and cuts

    @contextmanager
    def interruption(self):
        if self.relay and self.chance.random() < 0.5:
            chances = [self.chance.random() for _ in range(2)]
            cut = {"arrives": chances[0] < 0.6, "stay_down": chances[1] < 0.3}
            self.relay.cut_next_booking(skip=self.chance.randrange(3), **cut)
            self.note("  cutting", cut)
            expected = self.clerk.may_be_refused("ledger.failed", "upkeep.commit-unknown")
            with mock.patch.object(ledger, "_PAUSES_AFTER_A_CUT", (0,)), expected:
                yield
            self.relay.disarm()
            self.kinds_seen.update(["cut"] * self.relay.cuts)
        else:
            step = self.chance.randrange(40)
            self.note("  killing at", step)
            with killed_at(step):
                yield
                step = None
            self.kinds_seen.update(["kill"] * (step is not None))

    def new_application(self):
        self.citizens.append(surroundings.invent_citizen(self.chance, self.citizens))
        self.clerk.prepare_to_order()
        return [self.clerk.numbered(self.citizens[-1].application())]

    def ordering_is_interrupted(self):
        if len(self.citizens) < _MOST_CITIZENS:
            applications = self.new_application()
            accept = self.clerk.yes_for_a_newcomer(applications)
            with self.interruption():
                self.office.order(applications, accept=accept)
            if self.chance.random() < 0.5:
                self.messages_are_picked_up()
            self.restart()
            self.clerk.order(applications, nightly=True)
            self.watch_outbox()
            ordered = [
                p for p in self.producer.passports.values() if p.citizen is self.citizens[-1]
            ]
            assert len(ordered) == 1, f"an interrupted order went out {len(ordered)} times"

    def receiving_is_interrupted(self):
        waiting = self.producer.unsent_replies
        for _ in range(min(len(waiting), 3)):
            self.deliver(self.producer.signed(waiting.pop()))
        if self.changed:
            with self.interruption():
                self.office.receive()
            self.restart()
            self.receive()
            self.learn_held_replies()

    # Workstations

    def a_workstation_is_copied(self):
        """The folder is copied while an order is queued. A SQLite office goes on in the copy."""
        if len(self.citizens) >= _MOST_CITIZENS or len(self.stations) > 2:
            return
        outbox, copy = self.folder / "outbox", self.new_folder()
        outbox.rename(self.folder / "away")
        outbox.touch()
        applications = self.new_application()
        accept = self.clerk.yes_for_a_newcomer(applications)
        assert self.office.order(applications, accept=accept).orders[0].queued
        outbox.unlink()
        (self.folder / "away").rename(outbox)
        shutil.copytree(self.folder, copy, ignore=shutil.ignore_patterns("outbox"))
        (copy / "outbox").mkdir()
        original = self.folder
        self.stations.append(copy)
        self.restart(copy)
        if self.direct:
            self.restart(original)
        self.kinds_seen.add("copy")

    def another_workstation_is_used(self):
        if self.direct and (others := self.usable()):
            folder = self.chance.choice(others)
            if (key := self.folder / "storage.key").exists():
                shutil.copy(key, folder)
            self.restart(folder)

    def usable(self):
        """Return the other folders that share the office's database."""
        settings = (self.folder / "xpass.toml").read_bytes()
        others = (folder for folder in self.stations if folder != self.folder)
        return [each for each in others if (each / "xpass.toml").read_bytes() == settings]

    def the_ledger_moves(self):
        if self.direct is None and self.spare_database:
            self.direct, self.saved = self.spare_database(), None
            self.relay = mishaps.Relay(self.direct)
            with killed_at(self.chance.randrange(16)):
                self.office.move(self.relay.url)
            self.restart()
            self.office.move(self.relay.url)
            self.kinds_seen.add("move")

    # Going back in time

    def mend_mistakes(self):
        while self.clerk.mistakes:
            self.clerk.notice_a_mistake()
            self.look()

    def a_backup_is_made(self):
        if self.saved is None or self.chance.random() < 0.3:
            self.mend_mistakes()
            if self.chance.random() < 0.5:
                self.saved = mishaps.dump(self.folder, self.direct)
            else:
                self.saved = self.new_folder()
                self.office.backup(self.saved)
            self.delivered, self.ordered_when_saved = [], len(self.producer.passports)

    def the_backup_is_put_back(self):
        lost_orders = self.saved and len(self.producer.passports) > self.ordered_when_saved
        if not lost_orders or self.restores == _MOST_RESTORES:
            return
        self.mend_mistakes()
        self.look()
        self.on_paper, cursor = self.documents, self.register.cursor
        numbers = self.last_numbers()
        self.note("  restoring", "a dump" if isinstance(self.saved, bytes) else "a backup", numbers)
        if isinstance(self.saved, bytes):
            self.put_back_the_dump(numbers)
        else:
            self.restore_the_backup(numbers)
        self.saved, self.restores = None, self.restores + 1
        with pytest.raises(xpass.LedgerError):
            self.office.events(cursor)
        self.register, self.clerk.postponed = invariants.Register(), {}
        (case,) = (case for case in self.office.attention().cases if case.kind == "restored")
        self.clerk.restored(case)

    def last_numbers(self):
        """The Bestellschein on top of the pile is the one signed last, not the highest."""
        passports = list(self.producer.passports.values())
        drawn = [p.serial for p in passports if int(p.serial[4:9]) < _FIRST_TYPED]
        known = {}
        if self.restores or self.chance.random() < 0.5:
            known["last_order"] = passports[-1].job.message.number
        if drawn and self.chance.random() < 0.7:
            known["last_serial"] = drawn[-1]
        return known

    def put_back_the_dump(self, numbers):
        mishaps.put_back(self.folder, self.direct, self.saved)
        with pytest.raises(xpass.LedgerError, match=r"upkeep\.went-back"):
            self.office.add_serials("40000", "40000")
        xpass.Office.restore(self.folder, self.folder, **numbers)
        self.restart()
        self.kinds_seen.add("dump")

    def restore_the_backup(self, numbers):
        old, new = self.folder, self.new_folder()
        key = old / "storage.key"
        secret = key.exists() and key.read_bytes()
        certificates = (old / "certs/producer.pem").read_bytes()
        if self.direct:
            mishaps.empty(self.direct)
        if self.chance.random() < 0.5:
            self.note("  the folders are lost")
            for folder in self.stations:
                shutil.rmtree(folder)
            self.stations = []
        xpass.Office.restore(self.saved, new, **numbers)
        if secret:
            (new / "storage.key").write_bytes(secret)
        (new / "certs/producer.pem").write_bytes(certificates)
        self.stations.append(new)
        self.restart(new)
        self.kinds_seen.add("backup")

    def replies_arrive_again(self):
        for data in self.delivered:
            super().deliver(data)
        self.refused_replies = 0
        self.receive()
        self.learn_held_replies()
