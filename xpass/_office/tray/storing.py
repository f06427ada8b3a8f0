"""Writing applications into the tray, and telling the caller what waits there."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from xpass._client import pairs
from xpass._intake import StoredRow
from xpass._office.documents import applications
from xpass._office.tray import checking, draft_rows, rechecking, storage_key, tags, tray_rows
from xpass._office.tray.checking import Reviewed
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import Arrival, Files, StoredApplication, put_files
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, Report
from xpass._report.questions import answers_in, once_each
from xpass._results.orders import AlreadyOrdered
from xpass._results.tray import TrayAddition, TrayApplication
from xpass._store import history, schema
from xpass._store.history import Line
from xpass._store.transaction import Row, Transaction
from xpass.records._columns import COLUMNS


@dataclass
class Tally:
    """What has become of the rows of a source so far.

    ``waiting`` has each application by its id, or None if it is to be checked again at the end.
    """

    waiting: dict[str, TrayApplication | None] = field(default_factory=dict)
    new: list[str] = field(default_factory=list)
    ordered: list[AlreadyOrdered] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def stored(self, station: Workstation, reviewed: Sequence[Reviewed]) -> None:
        """Take in the applications that have just come into the tray."""
        self.new += (one.application.id for one in reviewed)
        self.changed(name for one in reviewed for name in one.related)
        self.waiting |= {one.application.id: one.public(station) for one in reviewed}

    def changed(self, ids: Iterable[str]) -> None:
        """Note that what was found in these applications may no longer hold."""
        self.waiting |= {name: None for name in ids if name in self.waiting}

    def result(self, station: Workstation, accept: Collection[str]) -> TrayAddition:
        """Answer the questions that ``accept`` names, and list those that are left."""
        if accept:
            asked = (
                n for n, one in self.waiting.items() if not one or Report(one.findings).questions
            )
            self.changed(list(asked))
        if stale := [name for name, one in self.waiting.items() if one is None]:
            if accept:
                with station.ledger.write() as tx:
                    answer(station, tx, storage_key.required(station, tx), stale, accept)
            with station.ledger.read() as tx:
                key = storage_key.required(station, tx)
                reviewed = list(checking.review_stored(station, tx, key, _waiting(tx, stale)))
            checking.note_if_possible(station, reviewed)
            self.waiting |= {one.application.id: one.public(station) for one in reviewed}
        found = tuple(filter(None, self.waiting.values()))
        questions = once_each(q for one in found for q in Report(one.findings).questions)
        return TrayAddition(
            applications=found,
            new=tuple(self.new),
            already_ordered=tuple(sorted(self.ordered, key=lambda one: one.row)),
            report=Report((*(one for one in self.findings if not one.id), *questions)),
        )


def _waiting(tx: Transaction, ids: Iterable[str]) -> list[Row]:
    return [row for row in applications.by_id(tx, ids).values() if row.position is not None]


def answer(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    ids: Iterable[str],
    accept: Collection[str],
) -> None:
    """Keep the clerk's yes with each of these applications that has such a question."""
    yes = pairs.Yes(accept, station.clerk)
    for one in list(checking.review_stored(station, tx, key, _waiting(tx, ids))):
        row, application = one.judged.row, one.application
        answers = answers_in(yes.to(row.findings, row.serial))
        if one.record and answers.keys() - application.answers.keys():
            rewrite(station, tx, key, one.record, Arrival(application.replace(answers=answers), {}))


def check(
    station: Workstation, tx: Transaction, key: StorageKey, arrivals: Sequence[Arrival]
) -> list[Reviewed]:
    """Check applications that are not in the tray yet, each by itself."""
    files = {digest: data for arrival in arrivals for digest, data in arrival.files.items()}
    return checking.each_alone(station, tx, key, [(a.application, None) for a in arrivals], files)


def put_in(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    checked: Sequence[tuple[Arrival, Reviewed]],
    causes: Mapping[str, int] | None = None,
    **values: object,
) -> None:
    """Put checked applications into the tray, for the first time or again.

    ``causes`` gives by id the line of the history that brings one back.
    """
    reviewed = {one.application.id: one for _, one in checked}
    again = applications.with_documents(tx, reviewed)
    tray_rows.put_in(tx, {n: values_of(station, key, one) | values for n, one in reviewed.items()})
    put_files(tx, key, [arrival for arrival, _ in checked])
    tags.set_tags(tx, {name: one.tags(key) for name, one in reviewed.items()})
    tags.add_origins(tx, {name: one.application.origins for name, one in reviewed.items()})
    events = {name: history.REOPENED if name in again else history.ENTERED for name in reviewed}
    repeated = _repeated_orders(tx, {name: reviewed[name] for name in again})
    lines = (
        Line("", event, repeated.get(name), application=name, cause=(causes or {}).get(name))
        for name, event in events.items()
    )
    history.append(tx, lines)


def _repeated_orders(tx: Transaction, again: Mapping[str, Reviewed]) -> dict[str, str]:
    """Return the key of the last order of each application that comes back just as it was."""
    last = {name: rows[-1] for name, rows in applications.documents_of(tx, again).items()}
    return {
        n: row.order_key for n, row in last.items() if row.digest and row.digest == again[n].digest
    }


def store(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    checked: Sequence[tuple[Arrival, Reviewed]],
    causes: Mapping[str, int] | None = None,
) -> list[Reviewed]:
    """Put checked applications into the tray, and return them compared with all that waits."""
    put_in(station, tx, key, checked, causes)
    rows = applications.waiting_among(tx, (one.application.id for _, one in checked))
    placed = [replace(one, record=rows[one.application.id]) for _, one in checked]
    reviewed = checking.compared(station, tx, key, placed)
    changed = (one for one in reviewed if one.standing != rows[one.application.id].standing)
    standings = {one.application.id: {"standing": one.standing} for one in changed}
    tx.update_each(schema.applications.c.id, standings)
    checking.review_again(
        station, tx, key, {n for one in reviewed for n in one.related} - rows.keys()
    )
    return reviewed


def rewrite(
    station: Workstation, tx: Transaction, key: StorageKey, record: Row, arrival: Arrival
) -> tuple[str, ...]:
    """Store an application in place of its former self, and return the ids of its neighbours.

    A draft that it is in becomes void.
    """
    before, application = StoredApplication.decrypted(key, record), arrival.application
    tray_rows.take_up(tx, [record.id])
    draft_rows.void_those_of(tx, [record.id])
    former = tray_rows.neighbours(tx, [record.id])
    (one,) = checking.review(station, tx, key, [(application, record)], arrival.files)
    # A yes that has lapsed must not come back when its value does.
    one = replace(one, application=application.replace(answers=answers_in(one.judged.row.findings)))
    put_files(tx, key, [arrival])
    values = values_of(station, key, one) | applications.changed_now(tx)
    tray_rows.update(tx, record.id, **values, revision=record.revision + 1)
    tags.set_tags(tx, {record.id: one.tags(key)})
    tags.add_origins(tx, {record.id: application.origins})
    columns = changed_columns(before.row.contents(), application.row.contents())
    if columns and not (before.damage and arrival.made_it):
        applications.log(tx, history.EDITED, [record.id], " ".join(columns))
    neighbours = (*former, *one.related)
    checking.review_again(station, tx, key, neighbours)
    return neighbours


def mend(tx: Transaction, key: StorageKey, arrival: Arrival) -> None:
    """Replace the damaged files of an application that has come again unchanged. It is no edit."""
    application = arrival.application
    if arrival.files and Files(tx, key, [application.id]).damage(application):
        put_files(tx, key, [arrival])
        tray_rows.check_again(tx, [application.id, *tray_rows.neighbours(tx, [application.id])])


def differ(one: StoredRow, other: StoredRow) -> bool:
    """Say whether two rows differ in their contents or in the questions about them."""
    return (
        one.digest != other.digest
        or Report(one.findings).questions != Report(other.findings).questions
    )


def changed_columns(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    """Return the columns in which the contents of two rows differ."""
    return [column for column in COLUMNS if old.get(column) != new.get(column)]


def values_of(station: Workstation, key: StorageKey, one: Reviewed) -> dict[str, object]:
    """Return the columns that follow from a checked application."""
    row, last = one.judged.row, None
    if not one.application.from_the_ledger:  # a successor is seldom ordered as it comes back
        last = rechecking.to_keep(station, one.application.row, one.by_the_rules)
    return {
        "standing": one.standing,
        "checked_on": station.now().date().isoformat(),
        "data": one.application.replace(last_check=last).encrypted(key),
        "files_erased": False,
        "digest": one.digest,
        "branch": one.branch,
        **{name: getattr(row, name) for name in ("product", *tray_rows.NUMBERS.values())},
    }
