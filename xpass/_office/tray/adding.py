"""Putting applications into the tray, so that doing it again adds nothing."""

import json
import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from xpass._client import pairs
from xpass._intake import Captured, Progress, Rows, Source, StoredRow
from xpass._office.documents import succession
from xpass._office.tray import checking, draft_rows, storage_key, tray_rows
from xpass._office.tray.checking import Reviewed
from xpass._office.tray.draft_rows import Voided
from xpass._office.tray.overlap import AT_ONCE
from xpass._office.tray.storage_key import StorageKey
from xpass._office.tray.stored import StoredApplication, captured, file_reader, put_files
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, Report
from xpass._report.questions import answers_in, of_a_whole_file, once_each
from xpass._results.orders import AlreadyOrdered
from xpass._results.tray import TrayAddition
from xpass._store.transaction import Row, Transaction
from xpass.records import Application
from xpass.records._states import NEVER_MADE

_log = logging.getLogger("xpass.tray")


@dataclass(frozen=True, slots=True, repr=False)
class Arrival:
    """An application that is to be stored, with the bytes of its files by digest."""

    application: StoredApplication
    files: Mapping[str, bytes]


@dataclass
class Tally:
    """What has become of the rows of a source so far."""

    ids: dict[str, None] = field(default_factory=dict)
    new: list[str] = field(default_factory=list)
    ordered: list[AlreadyOrdered] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def result(
        self, station: Workstation, key: StorageKey, accept: Collection[str]
    ) -> TrayAddition:
        """Answer the questions that ``accept`` names, and list those that are left."""
        if accept:
            with station.ledger.write() as tx:
                answer(station, tx, key, self._waiting(tx), accept)
        with station.ledger.read() as tx:
            reviewed = list(checking.review_stored(station, tx, key, self._waiting(tx)))
        checking.note_if_possible(station, reviewed)
        applications = tuple(one.public(station) for one in reviewed)
        ordered = tuple(sorted(self.ordered, key=lambda one: one.row))
        asked = once_each(q for one in applications for q in Report(one.findings).questions)
        report = Report((*(found for found in self.findings if not found.id), *asked))
        return TrayAddition(
            applications=applications, new=tuple(self.new), already_ordered=ordered, report=report
        )

    def _waiting(self, tx: Transaction) -> list[Row]:
        records = tray_rows.by_id(tx, self.ids)
        return [r for r in map(records.get, self.ids) if r and r.serial is None]


def answer(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    records: Iterable[Row],
    accept: Collection[str],
) -> None:
    """Keep the clerk's yes with each of these applications that has such a question."""
    yes = pairs.Yes(accept, station.clerk)
    for one in list(checking.review_stored(station, tx, key, records)):
        row, application = one.judged.row, one.application
        answers = answers_in(yes.to(row.findings, row.serial))
        if one.record and answers.keys() - application.answers.keys():
            rewrite(station, tx, key, one.record, Arrival(application.replace(answers=answers), {}))


def add(
    station: Workstation, key: StorageKey, source: Source | Rows, progress: Progress | None
) -> Tally:
    """Store each row of a source, unless the tray or the ledger has it already."""
    given = captured(source)
    typed = isinstance(source, Application | Mapping)
    tally, done = Tally(findings=list(given.findings)), 0
    rows = iter(given)
    while some := list(islice(rows, AT_ONCE)):
        arrivals = [
            Arrival(arrived(given, row, None if typed else line), files)
            for line, row, files in some
        ]
        with station.ledger.write() as tx:
            storage_key.confirm(tx, key)
            _add_some(station, tx, key, arrivals, tally)
        done += len(some)
        if progress:
            progress(done, max(done, given.expected))
    _log.info("%d of %d applications were put into the tray.", len(tally.new), done)
    return tally


def arrived(source: Captured, row: StoredRow, line: int | None) -> StoredApplication:
    """Make a new application of a row. It takes along the questions about its whole source."""
    asked = tuple(map(of_a_whole_file, Report(source.findings).questions))
    return StoredApplication(
        id=tray_rows.new_id(), row=row, file=source.file, line=line, questions=asked
    )


def _add_some(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    arrivals: Sequence[Arrival],
    tally: Tally,
) -> None:
    lookups = [_lookups(key, arrival.application.row) for arrival in arrivals]
    holders = tray_rows.tagged(tx, (tag for some in lookups for tag in some))
    fresh: dict[str, Arrival] = {}
    fresh_ids: dict[str, str] = {}
    for arrival, (content, origin, text) in zip(arrivals, lookups, strict=True):
        known = [*holders.get(origin, ()), *holders.get(content, ())]
        if not (known or arrival.application.row.files):  # its images may have been deleted since
            alike = holders.get(text, [])
            known = alike if all(holder.serial for holder in alike) else []
        if known and known[0].serial:
            _note_ordered(tx, arrival.application, known[0].serial, tally)
        elif same := known[0].id if known else fresh_ids.get(content):
            tally.ids[same] = None
        elif completed := _complete(station, tx, key, arrival, holders.get(text, ())):
            fresh_ids[content] = completed
            tally.ids[completed] = None
        else:
            fresh_ids[content] = arrival.application.id
            fresh[arrival.application.id] = arrival
            tally.ids[arrival.application.id] = None
    for one in store(station, tx, key, list(fresh.values())):
        if ordered := one.judged.verdict.ordered:
            _note_ordered(tx, one.application, ordered.serial, tally)
        else:
            tally.new.append(one.application.id)


def _lookups(key: StorageKey, row: StoredRow) -> tuple[str, str, str]:
    """Return the tags of a row as it is, as it first came, and of its text as it first came.

    They are made of values, because a spreadsheet respells every date when it saves a table.
    """
    values = row.values()
    whole, text = row.digest_with(values), json.dumps(values, sort_keys=True)
    return key.tag("content", whole), key.tag("origin", whole), key.tag("text", text)


def _lasting_tags(key: StorageKey, row: StoredRow) -> Iterator[str]:
    """A form with hardly anything in it may be anybody's, so its first state is not kept.

    With an image it is somebody's, but its text alone still is not.
    """
    _, origin, text = _lookups(key, row)
    named = {"familienname", "vorname", "geburtsdatum"} <= row.cells.keys()
    if named or {"seriennummer", "referenz"} & row.cells.keys():
        yield from (origin, text)
    elif row.files:
        yield origin


def _note_ordered(
    tx: Transaction, application: StoredApplication, serial: str, tally: Tally
) -> None:
    document = succession.latest(tx, serial)
    tally.ordered += succession.already_ordered(tx, [(application.line or 1, document)])
    code = "tray.was-rejected" if document.state in NEVER_MADE else "order.already-ordered"
    found = succession.about(code, document, None)
    tally.findings.append(found.replace(file=application.file, row=application.line))


def _complete(
    station: Workstation, tx: Transaction, key: StorageKey, arrival: Arrival, holders: Sequence[Row]
) -> str | None:
    """Take a row as one that came before, if all that differs is which files came with it.

    A table is often added first without its images. Those that come later fill the gaps.
    """
    new = arrival.application.row
    for record in tray_rows.by_id(tx, (h.id for h in holders if h.serial is None)).values():
        application = StoredApplication.decrypted(key, record)
        old = application.row
        both = old.files.keys() & new.files.keys()
        if any([f.digest for f in old.files[c]] != [f.digest for f in new.files[c]] for c in both):
            continue
        if gaps := new.files.keys() - both:
            row = replace(
                old,
                files={**new.files, **old.files},
                exact={**{c: new.exact[c] for c in gaps if c in new.exact}, **old.exact},
                findings=tuple(found for found in old.findings if found.field not in gaps),
            )
            rewrite(station, tx, key, record, Arrival(application.replace(row=row), arrival.files))
        tray_rows.set_tags(tx, {record.id: [_lookups(key, new)[1]]}, lasting=True)
        return str(record.id)
    return None


def store(
    station: Workstation, tx: Transaction, key: StorageKey, arrivals: Sequence[Arrival]
) -> list[Reviewed]:
    """Store new applications, except those that are already ordered, and return all reviewed."""
    files = {digest: data for arrival in arrivals for digest, data in arrival.files.items()}
    reviewed = checking.review(station, tx, key, [(a.application, None) for a in arrivals], files)
    kept = [(a, r) for a, r in zip(arrivals, reviewed, strict=True) if not r.judged.verdict.ordered]
    tray_rows.add(tx, [{"id": r.application.id} | _values(station, key, r) for _, r in kept])
    for arrival, _ in kept:
        put_files(tx, key, arrival.application.id, arrival.files)
    tray_rows.set_tags(tx, {r.application.id: _current_tags(key, r) for _, r in kept})
    first = {r.application.id: [*_lasting_tags(key, r.application.row)] for _, r in kept}
    tray_rows.set_tags(tx, first, lasting=True)
    values = (value for _, r in kept for value in (r.judged.row.reference, *r.sought))
    draft_rows.settle_left_behind(tx, values)
    _review_related(station, tx, key, {other for _, r in kept for other in r.related})
    return reviewed


def rewrite(
    station: Workstation, tx: Transaction, key: StorageKey, record: Row, arrival: Arrival
) -> None:
    """Store an application in place of its former self. A draft that it is in becomes void."""
    application = arrival.application
    draft_rows.void(tx, draft_rows.keys_of(tx, [record.id]).values(), Voided.CHANGED)
    former_tags = tray_rows.tags_of(tx, [record.id])
    (one,) = checking.review(station, tx, key, [(application, record)], arrival.files)
    # A yes that has lapsed must not come back when its value does.
    in_force = answers_in(one.judged.row.findings)
    one = replace(one, application=application.replace(answers=in_force))
    needed = {key.tag("file", digest): digest for digest in application.row.file_digests}
    have = tray_rows.keep_only_files(tx, record.id, needed)
    added = {d: arrival.files[d] for n, d in needed.items() if n not in have and d in arrival.files}
    put_files(tx, key, record.id, added)
    values = _values(station, key, one) | tray_rows.changed_now(tx)
    tray_rows.update(tx, record.id, **values, revision=record.revision + 1)
    tray_rows.set_tags(tx, {record.id: _current_tags(key, one)})
    checking.review_again(station, tx, key, former_tags - one.tags.keys())
    _review_related(station, tx, key, set(one.related))


def files_of(tx: Transaction, key: StorageKey, application: StoredApplication) -> dict[str, bytes]:
    """Return the bytes of a stored application's files by digest."""
    read = file_reader(tx, key, [application.id])
    return {digest: read(digest) for digest in application.row.file_digests}


def _review_related(station: Workstation, tx: Transaction, key: StorageKey, ids: set[str]) -> None:
    records = tray_rows.by_id(tx, ids).values()
    checking.note(station, tx, list(checking.review_stored(station, tx, key, records)))


def _values(station: Workstation, key: StorageKey, one: Reviewed) -> dict[str, object]:
    return {
        "standing": one.standing,
        "checked_on": station.now().date().isoformat(),
        "product": one.judged.row.product,
        "data": one.application.encrypted(key),
    }


def _current_tags(key: StorageKey, one: Reviewed) -> list[str]:
    return [*one.tags, _lookups(key, one.application.row)[0]]
