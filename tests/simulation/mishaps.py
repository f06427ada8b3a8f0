"""The same world, with what befalls an office's computers.

Work is killed half-way, connections are cut at a commit, workstations are copied, the ledger moves
to PostgreSQL, and old backups and dumps are put back.
"""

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
from tests.simulation import offices
from tests.simulation.recovery import recover
from tests.simulation.running import simulate
from tests.simulation.typist import FIRST_TYPED
from tests.simulation.world import World
from xpass._store import bookmarks, engines, ledger

_MOST_CITIZENS = 18
_MOST_RESTORES = 2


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


class UnluckyWorld(World):
    """``spare_database`` is a function that gives a SQLite office a database to move to."""

    def __init__(self, seed, folder, database=None, spare_database=None):
        self.spare_database = spare_database
        self.direct, self.relay = database, database and mishaps.Relay(database)
        self.stations, self._folders = [folder], count(2)
        self.delivered, self.saved, self.restores = [], None, 0
        self.picked_up, self.ordered_when_saved = set(), 0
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
        self.open()
        self.office.flush()

    def new_folder(self):
        return self.folder.with_name(f"office-{next(self._folders)}")

    def outbox(self):
        found = [path for folder in self.stations for path in offices.messages_in(folder)]
        assert len({path.name for path in found}) == len(found), "a message is in two outboxes"
        return sorted(found, key=lambda path: path.name)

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

    def list_the_next_certificate(self):
        self.lists_successor = True
        for folder in self.stations:
            offices.list_the_successor(folder)

    def learn_held_replies(self):
        """Receipts are lost with their process, so the clerk looks at what is held."""
        held = (c for c in self.office.attention(postponed=True).cases if c.kind == "reply_held")
        self.held_replies = {case.reply: self.office.reply(case.reply).reply for case in held}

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

    def a_newcomers_order(self):
        """Return an application, and what orders it from its file with the yes that it needs."""
        self.signer.get_ready()
        entry = self.typist.number(self.a_new_citizen_applies())
        table = self.typist.save([entry])
        questions = self.office.check(table.path).report.questions
        asked = {one.code for one in questions} - {"double.possible", "tray.same-person"}
        assert asked <= ({"order.after-restore"} if self.restores else set())
        accept = [one.id for one in questions if self.clerk.answer(one, yes=True)]
        office = self.typist.office_for(table)
        return table, partial(office.order, table.path, accept=accept)

    def expect(self, entry):
        """Whatever has gone out unknown to the clerks is this application's."""
        for path in self.outbox():
            self.producer.look_at(path)
        unknown = (serial for serial, p in self.producer.passports.items() if p.entry is None)
        self.expected |= dict.fromkeys(unknown, entry)

    def ordering_is_interrupted(self):
        if len(self.citizens) < _MOST_CITIZENS:
            table, order = self.a_newcomers_order()
            with self.interruption():
                order()
            if self.chance.random() < 0.5:
                self.messages_are_picked_up()
            self.restart()
            (entry,) = table.entries
            self.expect(entry)
            self.signer.order_a_file(table)
            assert len(entry.passports) == 1 or entry.id in self.look().waiting, (
                f"an interrupted order went out {len(entry.passports)} times"
            )

    def receiving_is_interrupted(self):
        if waiting := self.producer.unsent_replies:
            for _ in range(min(len(waiting), 3)):
                self.deliver(self.producer.signed(waiting.pop()))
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
        table, order = self.a_newcomers_order()
        outbox.rename(self.folder / "away")
        outbox.touch()
        assert order().orders[0].queued
        outbox.unlink()
        (self.folder / "away").rename(outbox)
        shutil.copytree(self.folder, copy, ignore=shutil.ignore_patterns("outbox"))
        (copy / "outbox").mkdir()
        original = self.folder
        self.stations.append(copy)
        self.restart(copy)
        if self.direct:
            self.restart(original)
        self.expect(*table.entries)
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

    def a_backup_is_made(self):
        if self.saved is None or self.chance.random() < 0.3:
            self.put_all_right()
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
        self.put_all_right()
        cursor = self.look().of_documents.cursor
        numbers = self.last_numbers()
        self.note("  restoring", "a dump" if isinstance(self.saved, bytes) else "a backup", numbers)
        if isinstance(self.saved, bytes):
            self.put_back_the_dump(numbers)
        else:
            self.restore_the_backup(numbers)
        self.saved, self.restores = None, self.restores + 1
        with pytest.raises(xpass.LedgerError):
            self.office.events(cursor)
        recover(self)

    def last_numbers(self):
        """The Bestellschein on top of the pile is the one signed last, not the highest."""
        passports = list(self.producer.passports.values())
        drawn = [p.serial for p in passports if int(p.serial[4:9]) < FIRST_TYPED]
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
        self.office.receive()
        self.learn_held_replies()
