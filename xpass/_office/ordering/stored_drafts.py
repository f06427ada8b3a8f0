"""Drafts that are kept in the ledger, encrypted, to be signed later and elsewhere."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

from xpass._client.drafts import Contents, Item, Prepared, ReadImage, Sender, batches, goes_out
from xpass._client.pairs import Yes
from xpass._client.plan import Draft, Plan
from xpass._office.comparing import judging
from xpass._office.ordering import asking, planning
from xpass._office.tray import checking, draft_rows, retention, storage_key, tray_rows
from xpass._office.tray.checking import Reviewed
from xpass._office.tray.draft_rows import Voided
from xpass._office.tray.overlap import TypedSerials
from xpass._office.tray.storage_key import StorageKey
from xpass._office.tray.stored import encrypted_files, file_reader, waiting_records
from xpass._office.tray.tags import person_tags, sought_tags, tags_of
from xpass._office.workstation.arguments import each_text
from xpass._office.workstation.station import Workstation
from xpass._report import InputError, Language, LedgerError, Report, finding
from xpass._report.questions import answers_in, once_each
from xpass._results.tray import Standing
from xpass._store import numbers
from xpass._store.schema import orders
from xpass._store.transaction import Row, Transaction

_log = logging.getLogger("xpass.orders")

_TRIES = 3


def of_source(
    station: Workstation, read_image: ReadImage, language: Language, items: list[Item]
) -> list[Prepared]:
    """Store the drafts of a file or of objects, each in a transaction of its own."""
    retention.sweep_if_possible(station)
    key, sender = storage_key.obtain(station), planning.sender(station, language)
    with station.ledger.read() as tx:
        kept, rest = _unchanged(station, tx, key, sender, items)
    for group in batches(rest):
        digests = {d for item in group for d in item.application.image_digests.values()}
        files = encrypted_files(key, {digest: read_image(digest) for digest in digests})
        with station.ledger.write() as tx:
            # Another process may be answering the same request.
            same, new = _unchanged(station, tx, key, sender, group)
            kept += same
            if new:
                kept.append(_store(tx, key, sender, new))
                needed = (key.tag("file", digest) for digest in kept[-1].image_digests)
                tray_rows.put_files(tx, kept[-1].key, {name: files[name] for name in needed})
    return _as_prepared(station, key, _in_sequence(kept, items))


def of_tray(
    station: Workstation,
    ids: Sequence[str] | None,
    language: Language,
    *,
    skip_faulty: bool,
    accept: Collection[str],
) -> Plan:
    """Store the drafts of some waiting applications, or without ``ids`` of all that are ready."""
    ids, yes = [ids] if isinstance(ids, str) else ids, Yes(accept, station.clerk)
    retention.sweep_if_possible(station)
    for _ in range(_TRIES):
        with station.ledger.read() as tx:
            key = storage_key.existing(station, tx)
            unheld = [one for one in Standing if one is not Standing.HELD]
            records = tray_rows.waiting(tx, unheld) if ids is None else waiting_records(tx, ids)
            reviewed = list(checking.review_stored(station, tx, key, records)) if key else []
            rows = judging.with_yes(tx, [one.judged for one in reviewed], yes)
        checking.note_if_possible(station, reviewed)
        waiting = [
            replace(one, judged=one.judged._replace(row=row))
            for one, row in zip(reviewed, rows, strict=True)
            if not one.judged.verdict.ordered
        ]
        if ids and not skip_faulty and (errors := checking.errors_of(waiting)):
            raise InputError(*errors)
        ready = [w for w in waiting if w.ready and goes_out(w.judged.row, skip_faulty=skip_faulty)]
        contents = _store_ready(station, key, ready, language) if key and ready else []
        if contents is not None:
            findings = [*once_each(found for one in waiting if one.ready for found in one.findings)]
            if faulty := len(waiting) - len(ready):
                findings.append(finding("tray.left-waiting", count=faulty))
            made = _as_prepared(station, key, contents) if key else []
            return Plan(drafts=tuple(map(Draft.of, made)), report=Report(tuple(findings)))
    raise LedgerError(finding("tray.busy"))


def _store_ready(
    station: Workstation, key: StorageKey, ready: Sequence[Reviewed], language: Language
) -> list[Contents] | None:
    """Return nothing if an application has changed since it was checked."""
    sender = planning.sender(station, language)
    with station.ledger.write() as tx:
        now = tray_rows.by_id(tx, (one.application.id for one in ready))
        if not all(_as_it_was(now.get(one.application.id), one.record) for one in ready):
            return None
        typed = TypedSerials(station, tx)
        drawn = planning.items_for(tx, [one.judged for one in ready], typed)
        items = [replace(i, tray_id=r.application.id) for i, r in zip(drawn, ready, strict=True)]
        kept, rest = _unchanged(station, tx, key, sender, items)
        kept += (_store(tx, key, sender, group) for group in batches(rest))
    return _in_sequence(kept, items)


def _as_it_was(now: Row | None, then: Row | None) -> bool:
    if now is None or then is None:
        return False
    return bool(now.revision == then.revision and not now.serial and now.standing != Standing.HELD)


def _unchanged(
    station: Workstation, tx: Transaction, key: StorageKey, sender: Sender, items: Sequence[Item]
) -> tuple[list[Contents], list[Item]]:
    """Return the live drafts that hold nothing but these very items, and the other items."""
    rest = {item.serial: item for item in items}
    kept = []
    rows = draft_rows.live(tx, (place.draft_key for place in draft_rows.items_with(tx, rest)))
    for contents in _signable(station, key, rows):
        same_sender = replace(contents.sender, clerk=sender.clerk) == sender
        if same_sender and all(_stands_for(item, rest.get(item.serial)) for item in contents.items):
            kept.append(contents)
            for item in contents.items:
                del rest[item.serial]
    return kept, list(rest.values())


def _stands_for(stored: Item, new: Item | None) -> bool:
    """A stored item will not do if it lacks a yes, or a question that only its row can raise."""
    if new is None or stored != new:
        return False
    asked = {found.id for found in asking.lasting(new)} - {found.id for found in stored.findings}
    return not (
        asked - {None} or answers_in(new.findings).keys() - answers_in(stored.findings).keys()
    )


def _store(tx: Transaction, key: StorageKey, sender: Sender, items: Sequence[Item]) -> Contents:
    storage_key.confirm(tx, key)
    by_serial = {item.serial: item for item in items}
    for place in draft_rows.items_with(tx, by_serial):
        if place.application is None and not _is_same_person(key, place, by_serial[place.serial]):
            raise LedgerError(
                finding("draft.serial-taken", serial=place.serial, key=place.draft_key)
            )
    numbers.take_from_claims(tx, (item.serial for item in items if not item.drawn))
    (running,) = numbers.draw_orders(tx, 1)
    contents = Contents.of(sender, items, running, tx.now)
    places = [
        {"serial": item.serial, "application": item.tray_id}
        | {"reference": item.application.reference}
        | {"person": " ".join(person_tags(key, item.application))}
        for item in items
    ]
    _settle_left_behind(tx, key, items)
    data = key.encrypt(contents.to_json().encode(), f"draft {contents.key}")
    draft_rows.add(tx, contents.key, data, places)
    _log.info("Draft %s is stored, with %d applications.", contents.key, len(items))
    return contents


def _is_same_person(key: StorageKey | None, place: Row, item: Item) -> bool:
    if not place.person or (place.reference and place.reference == item.application.reference):
        return True
    return bool(key and sought_tags(key, item.application).keys() & set(place.person.split()))


def _settle_left_behind(tx: Transaction, key: StorageKey | None, items: Sequence[Item]) -> None:
    """An application that a void draft left behind is not forgotten if it is among these."""
    references = (item.application.reference for item in items)
    people = (tag for item in items for tag in sought_tags(key, item.application)) if key else ()
    draft_rows.settle_left_behind(tx, chain(references, people))


def _in_sequence(contents: Iterable[Contents], items: Sequence[Item]) -> list[Contents]:
    position = {item.serial: number for number, item in enumerate(items)}
    return sorted(contents, key=lambda one: position[one.items[0].serial])


def decrypted(key: StorageKey, row: Row) -> Contents:
    """Return what a live draft holds."""
    return Contents.from_json(key.decrypt(row.data, f"draft {row.key}"))


def _signable(station: Workstation, key: StorageKey, rows: Iterable[Row]) -> Iterator[Contents]:
    """A damaged draft stops no other. It is superseded, or else it grows old and is raised."""
    for row in rows:
        if not retention.is_outdated(station, row):
            with suppress(LedgerError):
                yield decrypted(key, row)


def _as_prepared(
    station: Workstation, key: StorageKey, contents: Iterable[Contents]
) -> list[Prepared]:
    prepared = [
        Prepared(
            contents=one,
            open_images=partial(_open_images, station, key, one),
            ledger=station.ledger_name,
            stored=True,
        )
        for one in contents
    ]
    return planning.as_things_are(station, prepared)


def _open_images(station: Workstation, key: StorageKey, contents: Contents) -> ReadImage:
    """A draft of the tray has no files of its own, since any change to them voids it."""
    with station.ledger.read() as tx:
        require_live(station, tx, contents.key)
        owners = [contents.key, *(item.tray_id for item in contents.items if item.tray_id)]
        return file_reader(tx, key, owners)


def is_sent(tx: Transaction, name: str) -> bool:
    """Say whether the draft with this key has become an order."""
    return bool(tx.rows(orders, orders.c.key == name))


def require_live(station: Workstation, tx: Transaction, name: str) -> Row:
    """Return a stored draft's row, or say why it cannot be signed."""
    row = draft_rows.one(tx, name)
    if row is None:
        code = "draft.sent" if is_sent(tx, name) else "draft.unknown"
        raise LedgerError(finding(code, key=name[:40]))
    if row.void or retention.is_outdated(station, row):
        hours = station.settings.deadlines.draft_hours
        raise LedgerError(finding(f"draft.{row.void or Voided.OUTDATED}", key=name, hours=hours))
    return row


def require_still_wanted(station: Workstation, tx: Transaction, contents: Contents) -> None:
    """Refuse a stored draft that is void, or that replaces a document which has turned up since."""
    row = require_live(station, tx, contents.key)
    applications = (item.application.without_images for item in contents.items)
    if faults := [f for a in applications for f in checking.turned_up(tx, a, row.prepared_at)]:
        raise LedgerError(*faults)


def replaced(station: Workstation, tx: Transaction, key: StorageKey) -> set[str | None]:
    """Return the faulty documents whose replacements wait in the stored draft of a file."""
    rows = draft_rows.live(tx, draft_rows.keys_of_files(tx))
    return {
        item.application.replaces for one in _signable(station, key, rows) for item in one.items
    }


def load(station: Workstation, names: Sequence[str]) -> list[Prepared]:
    """Return the drafts with these keys that are not sent yet, or else all live ones."""
    retention.sweep_if_possible(station)
    with station.ledger.read() as tx:
        unsent = (name for name in _each_once(names) if not is_sent(tx, name))
        rows = (
            [require_live(station, tx, name) for name in unsent] if names else draft_rows.live(tx)
        )
        key = storage_key.existing(station, tx) if rows else None
    if key is None:
        return []
    if not names:
        return _as_prepared(station, key, _signable(station, key, rows))
    contents = [decrypted(key, row) for row in rows]
    for one in contents:
        _require_ready_today(station, key, one)
    return _as_prepared(station, key, contents)


def _each_once(names: Iterable[str]) -> list[str]:
    return [*dict.fromkeys(name.strip() for name in each_text(names))]


def _require_ready_today(station: Workstation, key: StorageKey, contents: Contents) -> None:
    """A draft may be signed on the day after its applications were checked, and dates move.

    A replacement is checked in any case, since the document that it replaces may have turned up.
    """
    replacing = bool(contents.items[0].application.replaces)
    today = station.now().date().isoformat()
    with station.ledger.read() as tx:
        records = tray_rows.by_id(tx, (item.tray_id for item in contents.items if item.tray_id))
        stale = (
            r for r in records.values() if r.serial is None and (replacing or r.checked_on != today)
        )
        reviewed = list(checking.review_stored(station, tx, key, stale))
    checking.note_if_possible(station, reviewed)
    if errors := checking.errors_of(reviewed):
        raise LedgerError(finding("draft.changed", key=contents.key), *errors)


def discard(station: Workstation, names: Sequence[str]) -> None:
    """Void drafts for good. Applications of the tray go on waiting there."""
    names = _each_once(names)
    with station.ledger.write() as tx:
        for name in names:
            if draft_rows.one(tx, name) is None:
                require_live(station, tx, name)
        draft_rows.void(tx, names, Voided.DISCARDED)


def after_booking(station: Workstation, tx: Transaction, contents: Contents) -> None:
    """Bring the tray and the drafts in line with an order that has just been entered."""
    draft_rows.delete(tx, contents.key)
    tray_rows.note_ordered(tx, {i.tray_id: i.serial for i in contents.items if i.tray_id})
    retention.sweep(station, tx)
    if not (draft_rows.any_listed(tx) or tray_rows.waiting(tx, limit=1)):
        return
    key = storage_key.if_here(station, tx)
    by_serial = {item.serial: item for item in contents.items}
    places = draft_rows.items_with(tx, by_serial)
    draft_rows.void(tx, (place.draft_key for place in places), Voided.SUPERSEDED)
    draft_rows.settle(
        tx, [p.serial for p in places if _is_same_person(key, p, by_serial[p.serial])]
    )
    _settle_left_behind(tx, key, contents.items)
    if key is not None:
        tags = (tags_of(key, i.application, i.application, i.follows) for i in contents.items)
        checking.review_again(station, tx, key, chain.from_iterable(tags))
