"""Putting forms and the rows of a source into the tray, each as the application that it is."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice

from xpass._intake import Captured, Progress, Rows, Source, StoredRow
from xpass._office.documents import applications, succession
from xpass._office.tray import (
    checking,
    identity,
    merging,
    storage_key,
    storing,
    tags,
    tray_rows,
    versions,
)
from xpass._office.tray.identity import Numbers, Origin
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.overlap import AT_ONCE
from xpass._office.tray.stored import Arrival, StoredApplication, captured
from xpass._office.tray.storing import Tally
from xpass._office.workstation.rules import settled
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, LedgerError, Report, finding
from xpass._report.questions import concerning, of_a_whole_file
from xpass._store import history
from xpass._store.transaction import Row, Transaction
from xpass.records._states import NEVER_MADE

_log = logging.getLogger("xpass.tray")


def arrived(source: Captured, row: StoredRow, line: int | None) -> StoredApplication:
    """Make a new application of a row. It takes along the questions about its whole source."""
    asked = tuple(map(of_a_whole_file, Report(source.findings).questions))
    return StoredApplication(
        id=applications.new_id(), row=row, file=source.file, line=line, questions=asked
    )


def add(station: Workstation, source: Source | Rows, progress: Progress | None) -> Tally:
    """Store each row of a source, unless the tray or the ledger has it already."""
    given = captured(source)
    intake, done = _Intake(station, Tally(findings=list(given.findings))), 0
    rows = iter(given)
    while some := list(islice(rows, AT_ONCE)):
        numbered = given.file or given.expected != 1
        arrivals = [Arrival(arrived(given, row, n if numbered else None), f) for n, row, f in some]
        with intake.writing() as tx:
            intake.rows(tx, arrivals)
        done += len(some)
        if progress:
            progress(done, max(done, given.expected))
    _log.info("%d of %d applications were put into the tray.", len(intake.tally.new), done)
    return intake.tally


def enter(station: Workstation, values: Mapping[str, object], form: str | None) -> Tally:
    """Make an application of a form. Only the same ``form`` with the same content is a repeat.

    A complaint goes on with its document's application. Any other number may be a slip.
    """
    arrival, intake = _single(values), _Intake(station, Tally())
    with intake.writing() as tx:
        origins = (
            (intake.key.tag("form", f"{form} {arrival.application.row.digest}"),) if form else ()
        )
        arrival = Arrival(arrival.application.replace(origins=origins), arrival.files)
        if saved := tags.origins(tx, origins):
            intake.tally.waiting |= dict.fromkeys(saved.values())
        else:
            (named,) = identity.of_predecessors(tx, [Numbers.of(arrival.application.row).replaces])
            record = applications.by_id(tx, [named or ""]).get(named or "")
            intake.store(tx, [intake.entering(tx, arrival, record)], of_a_form=True)
    return intake.tally


def put(
    station: Workstation,
    reference: str,
    values: Source,
    revision: int | None,
    accept: Collection[str],
) -> Tally:
    """Write the application with this reference, whether it is new, waits or was rejected."""
    arrival, intake = _single(values), _Intake(station, Tally())
    row = arrival.application.row
    own = Numbers.of(StoredRow().changed({"referenz": reference})[0]).reference
    if own is None or Numbers.of(row).reference not in (None, own):
        raise InputError(finding("tray.other-reference", field="referenz"))
    row = row.changed({"referenz": own})[0]
    with intake.writing() as tx:
        origins = origin.kept if (origin := Origin.of(intake.key, row, None)) else ()
        arrival = Arrival(arrival.application.replace(row=row, origins=origins), arrival.files)
        (named,) = identity.named_by(tx, [Numbers(None, own, None)])
        record = applications.by_id(tx, [named or ""]).get(named or "")
        if record is not None and record.position is not None:
            intake.overwrite(tx, arrival, record, revision, accept)
        elif record is not None and record.id in tags.origins(tx, origins[:1]).values():
            intake.note_ordered(tx, arrival.application, record.id)
        else:
            intake.store(tx, [intake.entering(tx, arrival, record)])
            if record is not None and set(intake.tally.new) - {record.id}:
                last = applications.documents_of(tx, [record.id])[record.id][-1]
                raise LedgerError(finding("tray.ordered", id=record.id, serial=last.serial))
    return intake.tally


def _single(values: Source) -> Arrival:
    given = captured(values or {"familienname": None})
    (_, row, files), *others = islice(given, 2)
    if others:
        raise InputError(finding("tray.not-one", file=given.file))
    return Arrival(arrived(given, row, None), files)


@dataclass
class _Intake:
    """Takes in the rows of one source.

    ``lines`` has by its tag each row that has been seen, and ``met`` the applications that these
    are. ``named`` gives for a row's id the ordered application that its numbers name.
    """

    station: Workstation
    tally: Tally
    key: StorageKey = field(init=False)
    lines: dict[str, int | None] = field(default_factory=dict)
    met: set[str] = field(default_factory=set)
    named: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """Give a writer's transaction, and take the storage key that holds in it."""
        with self.station.ledger.write() as tx:
            self.key = storage_key.required(self.station, tx)
            yield tx

    def rows(self, tx: Transaction, arrivals: Sequence[Arrival]) -> None:
        """Take each row as the application that it made or names, or else as a new one."""
        stored = [arrival.application for arrival in arrivals]
        origins = [Origin.of(self.key, a.row, a.file and f"{a.file} {a.line}") for a in stored]
        made = tags.origins(tx, (tag for one in origins if one for tag in one.sought))
        named = identity.named_by(tx, [Numbers.of(one.row) for one in stored])
        records = applications.by_id(tx, {*made.values(), *filter(None, named)})
        fresh = []
        for arrival, origin, name in zip(arrivals, origins, named, strict=True):
            if origin and self._is_repeat(arrival.application, origin):
                continue
            new = arrival.application.replace(origins=origin.kept if origin else ())
            own = next(filter(None, map(made.get, origin.sought)), None) if origin else None
            # Two rows of one source with the same number are two applications, and both faulty.
            record = records.get(own or (name if name not in self.met else None) or "")
            first_images = own and origin and new.row.files and origin.whole not in made
            if (
                record
                and first_images
                and versions.has_become_a_twin(tx, self.key, record, new.row)
            ):
                asked = finding("tray.renamed", field="vorname", id=record.id)
                new, record = (
                    new.replace(row=replace(new.row, findings=(*new.row.findings, asked))),
                    None,
                )
            self.met.add(record.id if record else new.id)
            fresh += self._row(
                tx, Arrival(new, arrival.files, made_it=bool(own and record)), record
            )
        self.store(tx, fresh)

    def _row(self, tx: Transaction, arrival: Arrival, record: Row | None) -> list[Arrival]:
        """Take a row for the application that it is, and return it if it is to enter the tray."""
        if record is None or record.position is not None:
            merged = record is not None and self._merge(tx, arrival, record)
            return [] if merged else [self.entering(tx, arrival, None)]
        if arrival.made_it:
            self.note_ordered(tx, arrival.application, record.id)
            return []
        return [self.entering(tx, arrival, record)]

    def _is_repeat(self, application: StoredApplication, origin: Origin) -> bool:
        first = self.lines.setdefault(origin.whole, application.line)
        if first != application.line:
            self._tell(application, finding("tray.row-twice", first=first))
        return first != application.line

    def _merge(self, tx: Transaction, arrival: Arrival, record: Row) -> bool:
        """Take a row into the waiting application that it is, unless it is somebody else's."""
        record = applications.by_id(tx, [record.id])[record.id]
        before, row = StoredApplication.decrypted(self.key, record), arrival.application.row
        if before.damage:
            self._in_place_of_damaged(tx, arrival, record, before)
            return True
        if not arrival.made_it and versions.is_somebody_else(before, row):
            return False
        old = arrival.made_it or versions.was_ordered(tx, record.id, row)
        if old or before.from_the_ledger or Numbers.of(row).replaces != record.replaces:
            merged, found = merging.filled(before, replace(arrival, came_before=old))
        elif before.corrected is None:
            return False
        else:
            merged, found = merging.updated(before, arrival)
            if versions.loses_the_person(before, merged.application):
                return False
            if self._goes_back_to_its_draft(tx, arrival, before, merged.application):
                merged, found = merging.filled(before, replace(arrival, came_before=True))
        self._rewrite(
            tx, record, before, merged, [one.at(row=arrival.application.line) for one in found]
        )
        return True

    def _in_place_of_damaged(
        self, tx: Transaction, arrival: Arrival, record: Row, before: StoredApplication
    ) -> None:
        """Only the row that made it can stand for an application, and only if nobody changed it."""
        if arrival.made_it and record.revision == 1:
            row = arrival.application.row.changed({"aussenstelle": record.branch})[0]
            again = arrival.application.replace(id=record.id, row=row)
            self._rewrite(tx, record, before, replace(arrival, application=again), ())
        else:
            self.tally.waiting[record.id] = None
            for found in before.damage:
                self._tell(arrival.application, found)

    def _goes_back_to_its_draft(
        self, tx: Transaction, arrival: Arrival, before: StoredApplication, after: StoredApplication
    ) -> bool:
        """Say whether a row would change an application back to how its file was first drafted."""
        changed = storing.changed_columns(before.row.contents(), after.row.contents())
        if set(changed) <= {"aussenstelle"}:
            return False
        given = [(arrival.application, None)]
        (one,) = checking.review(self.station, tx, self.key, given, arrival.files)
        return versions.was_drafted(tx, self.key, one, before.id)

    def overwrite(
        self,
        tx: Transaction,
        arrival: Arrival,
        record: Row,
        revision: int | None,
        accept: Collection[str],
    ) -> None:
        """Take a vendor's values. Whoever names the ``revision`` has seen the corrections in it."""
        before, row = StoredApplication.decrypted(self.key, record), arrival.application.row
        if before.damage and record.revision > 1:
            raise LedgerError(*before.damage)
        if revision not in (None, record.revision) or (
            revision is None and before.corrected is None
        ):
            at = tx.local(record.changed_at)
            raise LedgerError(finding("tray.edited-meanwhile", clerk=record.changed_by, at=at))
        seen = before if revision is None else before.replace(corrected={})
        merged, found = merging.updated(seen, arrival)
        nameless = versions.loses_the_person(before, merged.application)
        if nameless or versions.is_somebody_else(before, row):
            asked = concerning(finding("tray.somebody-else", id=record.id), row.digest)
            for yes in settled(self.station, tx, [asked], accept):
                history.append(tx, [history.yes_to("", yes, application=record.id)])
        if before.follows or record.replaces:  # it goes on taking the place of its document
            old = {
                one.serial for one in applications.documents_of(tx, [record.id]).get(record.id, ())
            }
            stay = ["seriennummer"] if Numbers.of(row).serial in old else []
            stay += [c for c in merging.COMPLAINT if c not in row.cells]
            row = merged.application.row.taking(before.row, stay)
            merged = Arrival(merged.application.replace(row=row), merged.files)
        self._rewrite(tx, record, before, merged, found)

    def _rewrite(
        self,
        tx: Transaction,
        record: Row,
        before: StoredApplication,
        merged: Arrival,
        found: Sequence[Finding],
    ) -> None:
        if storing.differ(merged.application.row, before.row):
            self.tally.changed(storing.rewrite(self.station, tx, self.key, record, merged))
        else:
            storing.mend(tx, self.key, merged)
        tray_rows.take_up(tx, [record.id])
        self.tally.waiting[record.id] = None
        self.tally.findings += found

    def entering(self, tx: Transaction, arrival: Arrival, record: Row | None) -> Arrival:
        """Return a row as the application that its numbers name, if it continues that one."""
        application, branch = arrival.application, self.station.settings.branch
        if record is not None and record.position is None:
            self.named[application.id] = record.id
            if continued := versions.continuing(tx, self.key, application, record):
                if stay := list(continued.corrected or ()):
                    self._tell(
                        application, finding("tray.correction-stays", id=record.id, columns=stay)
                    )
                application, branch = continued, record.branch
                self.named[record.id] = record.id
        row = application.row
        if branch and "aussenstelle" not in row.cells and (row.cells or not row.findings):
            row = row.changed({"aussenstelle": branch})[0]
        self.tally.waiting.setdefault(application.id)
        return Arrival(application.replace(row=row), arrival.files)

    def store(self, tx: Transaction, fresh: Sequence[Arrival], *, of_a_form: bool = False) -> None:
        """Put applications into the tray, except the rows that were ordered just as they are."""
        checked = storing.check(self.station, tx, self.key, fresh)
        kept = []
        for arrival, one in zip(fresh, checked, strict=True):
            name = arrival.application.id
            if not of_a_form and (
                ordered := versions.repeated(tx, self.key, one, self.named.get(name))
            ):
                del self.tally.waiting[name]
                self.note_ordered(tx, arrival.application, ordered)
            else:
                kept.append((arrival, one))
        self.tally.stored(self.station, storing.store(self.station, tx, self.key, kept))

    def note_ordered(self, tx: Transaction, application: StoredApplication, name: str) -> None:
        """Say that a row is not added, since it is the ordered application with this id."""
        document = applications.documents_of(tx, [name])[name][-1]
        if document.order_key:
            self.tally.ordered += succession.already_ordered(
                tx, [(application.line or 1, document)]
            )
        code = "tray.was-rejected" if document.state in NEVER_MADE else "order.already-ordered"
        self._tell(application, succession.about(code, document, None, tx.zone))

    def _tell(self, application: StoredApplication, found: Finding) -> None:
        self.tally.findings.append(found.replace(file=application.file, row=application.line))
