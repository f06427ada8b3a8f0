"""The clerks who put applications into the tray: by form, from a file, or as a vendor does."""

import csv
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

from tests.simulation.people import IMAGES, Entry, text_of
from tests.simulation.pki import AUTHORITY
from xpass.records import Reason, Whereabouts, serial_number

FIRST_TYPED = 50_001
_SUFFIXES = dict(zip(IMAGES, ("jp2", "jpg", "dg3", "dg3"), strict=True))


@dataclass(eq=False)
class Table:
    """A file as it was once saved. Its ``bare`` copy lies in a folder without the images."""

    path: Path
    bare: Path
    entries: list[Entry]
    texts: list[dict[str, str]]
    branch: str | None


class Typist:
    def __init__(self, world):
        self.world, self.chance, self.clerk = world, world.chance, world.clerk
        self.tables: list[Table] = []
        self._serials, self._numbers = count(FIRST_TYPED), count(1)

    def number(self, entry, how=None):
        """Give an application a reference, a typed serial, both, or neither."""
        how = self.chance.randrange(3) if how is None else how
        if how in (0, 2):
            entry.numbers["referenz"] = f"{next(self._numbers):05d}"
        if how in (1, 2):
            entry.numbers["seriennummer"] = serial_number(AUTHORITY, next(self._serials))
        return entry

    def _workplace(self, entries):
        """Return a branch at which to enter applications, and whether they must name theirs."""
        first, *others = (entry.citizen.branch for entry in entries)
        if all(other == first for other in others) and self.chance.random() < 0.6:
            return first, False
        return (None if None in (first, *others) else self.chance.choice((None, "02"))), True

    def _values(self, entry, *, with_branch):
        branch = {"aussenstelle": entry.citizen.branch} if with_branch else {}
        return entry.typed | entry.numbers | branch

    # Forms

    def type_a_form(self, entry, columns=None):
        """Save a form with these columns, or with all. Each form makes one application."""
        branch, named = self._workplace([entry])
        values = self._values(entry, with_branch=named) | entry.images
        if columns is not None:
            values = {c: v for c, v in values.items() if c in (*columns, "aussenstelle")}
        tray, token = self.clerk.at(branch).tray, f"form {next(self._numbers)}"
        waiting = tray.enter(values, form=token)
        assert waiting.id not in self.world.entries, f"the form of {entry.citizen} is not stored"
        self.world.enter(entry, waiting.id)
        if self.chance.random() < 0.1:
            assert tray.enter(values, form=token).id == entry.id, "a double click is stored twice"

    def type_with_care_or_not(self, entry):
        """A form is whole or half filled. A twin is first saved under her sister's name."""
        twin, way = entry.citizen.twin, self.chance.random()
        if twin and twin.number > entry.citizen.number and way < 0.7:
            entry.slips["vorname"] = twin.text["vorname"]
            self.type_a_form(entry, entry.text)
            self.correct(entry, "vorname")
        elif way < 0.25:
            self.type_a_form(entry, ("familienname", "wohnort"))
        elif way < 0.45:
            self.type_a_form(entry, entry.text)
        else:
            self.type_a_form(self.number(entry, self.chance.randrange(5)))

    def _edit(self, entry, changes):
        self.world.note("  editing", entry, sorted(changes))
        tray, waiting = self.clerk.at().tray, self.world.books.waiting[entry.id]
        if waiting.reference and self.chance.random() < 0.4:
            read = tray.by_reference(waiting.reference)
            values = {**read.cells, **changes}
            put = partial(tray.put, read.reference, values, revision=read.revision)
            assert self.clerk.with_answers(put, lambda one: one.code == "tray.somebody-else")
            waiting = tray.by_reference(read.reference)
            assert waiting.id == entry.id, f"a vendor's correction of {entry} has another id"
        else:
            tray.edit(entry.id, changes, revision=tray.get(entry.id).revision)

    def correct(self, entry, *columns):
        self.world.look()
        for column in columns:
            del entry.slips[column]
        self._edit(entry, {column: entry.text[column] for column in columns})

    def correct_a_typing_error(self):
        waiting = [self.world.entries[name] for name in self.world.look().waiting]
        if mistyped := [entry for entry in waiting if entry.slips]:
            entry = self.chance.choice(mistyped)
            self.correct(entry, *entry.slips)

    def complete(self, waiting):
        """Add from the paper what a waiting application lacks, and nothing else."""
        entry = self.world.entries[waiting.id]
        codes = {found.code for found in waiting.findings}
        if codes & {"tray.needs-reorder", "order.never-made"}:
            self.reorder(entry.passports[-1])
            return
        if "tray.not-rejected" in codes:
            with self.clerk.stating(entry):
                self.clerk.at().tray.remove(entry.id)
            return
        lacking = {
            column: value
            for column, value in (entry.typed | entry.images).items()
            if column not in waiting.cells and column not in waiting.files
        }
        if waiting.replaces and "grund" not in waiting.cells:
            lacking["grund"] = Reason.OTHER
        if lacking:
            self._edit(entry, lacking)

    def complete_a_form(self):
        if faulty := [w for w in self.world.look().waiting.values() if w.standing == "faulty"]:
            self.complete(self.chance.choice(faulty))

    def hold_or_remove(self):
        """Removing is a mistake, unless the application is one too many."""
        if waiting := list(self.world.look().waiting):
            entry = self.world.entries[self.chance.choice(waiting)]
            if self.chance.random() < 0.6:
                self.clerk.at().tray.hold(entry.id)
            elif not self.clerk.notices([entry.citizen]):
                self.world.note("  removing", entry)
                with self.clerk.stating(entry):
                    self.clerk.at().tray.remove(entry.id)

    # Files

    def save(self, entries):
        """Write a table of applications as they are typed now, with their images beside it."""
        branch, named = self._workplace(entries)
        folder, rows = self.world.papers, []
        for entry in entries:
            rows.append(self._values(entry, with_branch=named))
            for column, data in entry.images.items():
                name = f"{entry.citizen.number}-{entry.citizen.entries.index(entry)}-{column}"
                rows[-1][column] = f"{name}.{_SUFFIXES[column]}"
                (folder / rows[-1][column]).write_bytes(data)
        name = f"table-{next(self._numbers)}.csv"
        texts = [entry.typed for entry in entries]
        table = Table(folder / name, folder / "bare" / name, entries, texts, branch)
        for path in (table.path, table.bare):
            with path.open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, dict.fromkeys(c for row in rows for c in row))
                writer.writeheader()
                writer.writerows(rows)
        self.tables.append(table)
        self.world.note("  saved", name, [(e.citizen.number, e.numbers, e.slips) for e in entries])
        return table

    def office_for(self, table):
        """Only the first upload settles the branch, so a later one may come from anywhere."""
        entered = all(entry.id for entry in table.entries)
        return self.clerk.at() if entered else self.clerk.at(table.branch)

    def uploading(self, table):
        """An old file may bring back an application that was given up, which can be a mistake.

        If that was never ordered, nothing is left of it, and its row makes a new one.
        """
        stack = ExitStack()
        for old, text in zip(table.entries, table.texts, strict=True):
            entry = old
            if old.id and old.ended and not old.passports:
                entry = replace(old, id=None, slips=old.slips_in(text), passports=[])
                old.citizen.entries.append(entry)
                table.entries = [entry if one is old else one for one in table.entries]
                self.tables = [each for each in self.tables if old not in each.entries]
            if entry.ended and (entry.id or not entry.citizen.wanted):
                stack.enter_context(self.clerk.stating(entry))
        return stack

    def upload(self, table, *, bare=False):
        self.world.note("  uploading", table.path.name, "without images" * bare)
        with self.uploading(table):
            addition = self.office_for(table).tray.add(table.bare if bare else table.path)
            for waiting in addition.applications:
                self.world.enter(self._row_of(waiting, table), waiting.id)
        assert all(entry.id for entry in table.entries), "a row of the file is not stored"

    @staticmethod
    def _row_of(waiting, table):
        """A table has at most one row with neither a reference nor a serial."""
        numbers = {"referenz": waiting.reference, "seriennummer": waiting.serial}
        numbers = {column: value for column, value in numbers.items() if value}
        known = [entry for entry in table.entries if entry.id == waiting.id]
        (entry,) = known or [entry for entry in table.entries if entry.numbers == numbers]
        return entry

    def upload_a_corrected_file(self):
        waiting = (self.world.entries[name] for name in self.world.look().waiting)
        if found := [e for e in waiting if e.slips and e.numbers and not e.passports]:
            entry = self.chance.choice(found)
            entry.slips = {}
            self.upload(self.save([entry]))

    def upload_an_old_file(self):
        if self.tables:
            self.upload(self.chance.choice(self.tables), bare=self.chance.random() < 0.3)

    def post_as_a_vendor(self, entry):
        branch, named = self._workplace([self.number(entry, 0)])
        values = self._values(entry, with_branch=named) | entry.images
        tray = self.clerk.at(branch).tray
        (waiting,) = tray.put(entry.numbers["referenz"], values).applications
        self.world.enter(entry, waiting.id)

    # Ordering again and complaining

    def source_of(self, entry):
        """Return the file that an application first came in, as a clerk would offer it."""
        return next((table.path for table in self.tables if entry in table.entries), None)

    def reorder(self, passport):
        entry = passport.entry
        self.world.note("  reordering", passport.serial)
        with self.clerk.stating(entry), self.clerk.may_be_refused("double.disputed"):
            tray = self.clerk.at().tray
            self._expect(entry, tray.reorder(passport.serial, source=self.source_of(entry)))

    def complain(self, passport):
        """Complain of the misprints of a booklet, or else of its chip."""
        entry, tray = passport.entry, self.clerk.at().tray
        entry.slips = entry.slips_in(text_of(passport.application))
        whereabouts = self.chance.choice((Whereabouts.DESTROYED, Whereabouts.SENT_BACK))
        changes = {"grund": Reason.CHIP, "verbleib": whereabouts}
        if entry.slips:
            changes |= {"grund": Reason.DATA} | {c: entry.text[c] for c in entry.slips}
            entry.slips = {}
        self.world.note("  complaining of", passport.serial, changes)
        source = self.source_of(entry)
        in_two_steps = self.chance.random() < 0.5
        added = tray.complain(
            passport.serial, changes=changes, source=None if in_two_steps else source
        )
        self._expect(entry, added)
        (waiting,) = added.applications
        asked = {found.field for found in waiting.findings if found.code == "tray.other-value"}
        if left_aside := {column: changes[column] for column in asked & changes.keys()}:
            tray.edit(waiting.id, left_aside, revision=waiting.revision)
        if in_two_steps:
            self._expect(entry, tray.complain(passport.serial, changes={}, source=source))

    @staticmethod
    def _expect(entry, addition):
        assert [one.id for one in addition.applications] == [entry.id], f"{entry} changes its id"

    # Who comes

    def take_applications(self, entries):
        for entry in entries:
            if self.chance.random() < 0.3:
                entry.mistype(self.chance)
        way = self.chance.random()
        if way < (0.7 if any(entry.citizen.twin for entry in entries) else 0.3):
            for entry in entries:
                self.type_with_care_or_not(entry)
        elif way < 0.42:
            for entry in entries:
                self.post_as_a_vendor(entry)
        elif way < 0.65:
            for entry in entries[self.chance.randrange(2) :]:
                self.number(entry)
            self.upload(self.save(entries), bare=self.chance.random() < 0.3)
        else:
            table = self.save([self.number(entry) for entry in entries])
            self.world.signer.order_a_file(table)
            if not all(entry.id for entry in entries):
                self.upload(table)

    def _still_wanting(self):
        citizen = self.chance.choice(self.world.citizens)
        return citizen if citizen.wanted else None

    def enter_again(self):
        """Enter a citizen a second time, mistyped or respelt, and under another number."""
        if citizen := self._still_wanting():
            entry = citizen.applies_respelt(self.world.now.date(), self.chance)
            if self.chance.random() < 0.3:
                self.type_a_form(entry)
            else:
                self.world.signer.order_a_file(self.save([self.number(entry)]))

    def enter_a_second_passport(self):
        """It is lawful, and has the same values and images as the first."""
        citizen = self._still_wanting()
        if citizen and citizen.wanted == 1 == len(citizen.open_entries):
            citizen.wanted = 2
            applied_on = citizen.entries[0].text["antragsdatum"]
            entry = citizen.applies(self.world.now.date())
            entry.text["antragsdatum"] = applied_on
            self.type_a_form(entry)
