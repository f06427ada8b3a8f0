"""Finishing the upgrade of a tray and its drafts from ledger format 2, which needs the storage key.

Until this is done, a waiting application shows no number, is not joined to the documents that it
succeeds, and a draft of a file has no applications.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from xpass._client.drafts import Contents, Item, at_branch
from xpass._intake import StoredRow
from xpass._intake.files import file_name
from xpass._office.comparing.differences import Differences
from xpass._office.documents import applications, printed
from xpass._office.tray import (
    draft_rows,
    identity,
    merging,
    overlap,
    storage_key,
    storing,
    tags,
    tray_rows,
)
from xpass._office.tray.draft_rows import Voided
from xpass._office.tray.identity import Looks, Numbers, Origin
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import Arrival, StoredApplication, file_reader, of_item
from xpass._office.workstation.station import Workstation
from xpass._report import InputError, LedgerError
from xpass._results.tray import Standing
from xpass._store import cases, history, schema
from xpass._store.transaction import Row, Transaction
from xpass.records._case_kinds import CaseKind
from xpass.records._columns import IMAGE_COLUMNS
from xpass.records._states import NEVER_MADE, State

_log = logging.getLogger("xpass.tray")

_SETTLING = (
    *(State.HANDED_OVER, State.VOIDED, State.CANCELLED),
    *(history.DISMISSED, history.WANTED, history.LOST),
)


def convert(station: Workstation) -> None:
    """Do it in one transaction, unless another workstation has. A missing key raises."""
    with station.ledger.read() as tx:
        storage_key.existing(station, tx)
    with station.ledger.write() as tx:
        if not tray_rows.is_unconverted(tx):
            return
        tx.update(schema.storage_keys, converted=True)
        _Conversion(station, tx, storage_key.required(station, tx)).run()
    _log.info("The tray and the drafts are converted from ledger format 2.")


class _Conversion:
    """The work of that transaction. ``begun`` has the ids of what began as a document's text."""

    def __init__(self, station: Workstation, tx: Transaction, key: StorageKey) -> None:
        self.station, self.tx, self.key = station, tx, key
        self.begun: set[str] = set()

    def run(self) -> None:
        tx, drafts = self.tx, []
        for row in draft_rows.live(tx):
            with suppress(LedgerError):  # a damaged one cannot be signed, and grows old
                drafts.append(Contents.from_json(self.key.decrypt(row.data, f"draft {row.key}")))
        drafted = {i.tray_id: (c, i) for c in drafts for i in c.items if i.tray_id}
        # Of two that succeed one document, the first that is not held continues its application.
        records = sorted(tray_rows.waiting(tx), key=lambda row: row.standing == Standing.HELD)
        for start in range(0, len(records), overlap.AT_ONCE):
            some = records[start : start + overlap.AT_ONCE]
            self._store([(self._converted(row, drafted.get(row.id)), row) for row in some])
        for contents in drafts:
            self._draft(contents)
        waiting = tray_rows.waiting(tx)
        draft_rows.void_those_of(tx, tray_rows.hold(tx, _overtaken(tx, waiting)))
        tray_rows.check_again(tx, (row.id for row in waiting))
        owners = tx.query(schema.applications, schema.applications.c.data.is_not(None))
        owners = owners.with_only_columns(schema.applications.c.id)
        tx.delete(schema.stored_files, schema.stored_files.c.owner.not_in(owners))

    def _converted(self, record: Row, drafted: tuple[Contents, Item] | None) -> StoredApplication:
        """What is in a draft gets the draft's branch, since its Bestellschein names that."""
        tx, one = self.tx, StoredApplication.decrypted(self.key, record)
        row, follows = _with_absent(one.row), one.follows or (drafted and drafted[1].follows)
        own = tags.of_applications(tx, [record.id])
        origin = Origin.of(self.key, row, None) if record.revision == 1 else None
        origins = {*(tag.tag for tag in own if tag.lasting), *(origin.kept if origin else ())}
        before = follows or Numbers.of(row).replaces
        branch, whole = self.station.settings.branch, True
        if earlier := _succeeded(tx, row, before):
            _take_over(tx, record.id, earlier.id)
            branch = earlier.branch
        branch = drafted[0].sender.branch if drafted else branch
        if before and one.file is None and one.line is None:
            self.begun.add(record.id)
            if not row.files and "geburtsort" not in row.cells:
                row, whole = _with_printed_text(tx, row, before)
        if branch and (row.cells or row.files or not row.findings):
            row = row.changed({"aussenstelle": branch})[0]
        return one.replace(
            row=row,
            follows=follows,
            origins=tuple(sorted(origins)),
            corrected={} if record.revision == 1 else None,
            from_the_ledger=record.id in self.begun,
            whole=whole,
        )

    def _store(self, converted: Sequence[tuple[StoredApplication, Row]]) -> None:
        station, tx, key = self.station, self.tx, self.key
        checked = storing.check(station, tx, key, [Arrival(one, {}) for one, _ in converted])
        values = {
            row.id: storing.values_of(station, key, one) | {"standing": row.standing}
            for one, (_, row) in zip(checked, converted, strict=True)
        }
        tx.update_each(schema.applications.c.id, values)
        tags.set_tags(tx, {one.application.id: one.tags(key) for one in checked})
        tags.add_origins(tx, {one.id: one.origins for one, _ in converted})

    def _draft(self, contents: Contents) -> None:
        """Keep a draft signable as it is. Its signer now sees what a successor changes."""
        tx, name = self.tx, contents.key
        items = [at_branch(item, contents.sender.branch) for item in contents.items]
        if not items[0].tray_id and not (items := self._into_the_tray(contents, items)):
            draft_rows.void(tx, [name], Voided.CHANGED)
            return
        differences = Differences(tx, items)
        told = (differences.of(item, from_a_file=item.tray_id not in self.begun) for item in items)
        items = [replace(i, findings=(*i.findings, *t)) for i, t in zip(items, told, strict=True)]
        text = contents.replace(items=tuple(items)).to_json()
        data = self.key.encrypt(text.encode(), f"draft {name}")
        tx.update(schema.drafts, schema.drafts.c.key == name, data=data)

    def _into_the_tray(self, contents: Contents, items: Sequence[Item]) -> list[Item]:
        """Give a file's items their applications, unless one waits otherwise or is damaged."""
        key, name = self.key, contents.key
        (row,) = draft_rows.live(self.tx, [name])
        tx = replace(self.tx, clerk=row.prepared_by, now=row.prepared_at)
        named = zip(items, overlap.applications_of(tx, items), strict=True)
        own = {str(one or applications.new_id()): item for item, one in named}
        waiting = applications.waiting_among(tx, own)
        taken = draft_rows.keys_of(tx, own) or len(own) < len(items)
        if taken or any(_differs(record, own[one]) for one, record in waiting.items()):
            return []
        read = file_reader(tx, key, [name])
        try:
            new = [of_item(replace(i, tray_id=n), read) for n, i in own.items() if n not in waiting]
        except InputError:
            return []
        checked = list(zip(new, storing.check(self.station, tx, key, new), strict=True))
        storing.put_in(self.station, tx, key, checked, file_draft=name)
        places = {item.serial: {"application": one} for one, item in own.items()}
        tx.update_each(schema.draft_items.c.serial, places)
        cases.drop_stored(tx, cases.case_id(tx, CaseKind.APPLICATION_WAITING, name))
        return [replace(item, tray_id=one) for one, item in own.items()]


def _differs(record: Row, item: Item) -> bool:
    return bool(record.standing == Standing.HELD or record.digest != item.application.digest)


def _with_absent(row: StoredRow) -> StoredRow:
    """The names of the images that a row lacks are in its findings."""
    missed = (f for f in row.findings if f.field in IMAGE_COLUMNS and "path" in f.values)
    return replace(row, absent={str(f.field): file_name(str(f.values["path"])) for f in missed})


def _with_printed_text(tx: Transaction, row: StoredRow, serial: str) -> tuple[StoredRow, bool]:
    """Fill the gaps of what began with a name alone, and say whether its text is now whole."""
    if (text := printed.texts_of(tx, [serial]).get(serial)) is None:
        return row, False
    known = StoredRow().changed(text.values)[0]
    gaps = known.cells.keys() - row.cells.keys() - set(merging.COMPLAINT)
    return row.taking(known, gaps), text.whole


def _succeeded(tx: Transaction, row: StoredRow, before: str | None) -> Row | None:
    """Return the application that a waiting one continues, unless another does so already."""
    (name,) = identity.of_predecessors(tx, [before])
    if before is None:  # its serial or reference may be that of a document that was never made
        (name,) = identity.named_by(tx, [Numbers.of(row)])
        last = next(iter(applications.documents_of(tx, [name or ""]).values()), [None])[-1]
        if last is None or last.state not in NEVER_MADE:
            return None
        if Looks.of_document(last).is_somebody_else(Looks.of_row(row)):
            return None
    record = applications.by_id(tx, [name or ""]).get(name or "")
    return record if record and record.position is None else None


def _take_over(tx: Transaction, name: str, earlier: str) -> None:
    """Move an application's documents to the waiting one, whose id a vendor may have stored.

    The history is append-only, so the earlier lines are copied, and their record stays, empty.
    """
    tx.update(schema.documents, schema.documents.c.application == earlier, application=name)
    tags.add_origins(tx, {name: [row.tag for row in tags.of_applications(tx, [earlier])]})
    tags.forget(tx, [earlier])
    applications.erase_data(tx, [earlier])
    tray_rows.update(tx, earlier, reference=None, ended_at=tx.now)
    lines = (
        {"serial": "", "application": name, "at": row.at, "clerk": row.clerk, "event": row.event}
        for row in history.of_applications(tx, [earlier])
    )
    tx.insert(schema.history, lines)


def _overtaken(tx: Transaction, waiting: Sequence[Row]) -> list[Row]:
    """Return the successors about whose documents a clerk has decided while they waited.

    Such a booking now takes them out of the tray. Whoever made it then was not told of them.
    """
    own = applications.documents_of(tx, (row.id for row in waiting))
    lines = history.in_force(tx, (one.serial for rows in own.values() for one in rows))
    return [
        row
        for row in waiting
        if any(
            line.event in _SETTLING and line.at > row.added_at
            for document in own.get(row.id, ())
            for line in lines[document.serial]
        )
    ]
