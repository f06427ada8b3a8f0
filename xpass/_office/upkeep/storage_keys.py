"""Saving the storage key outside the office, bringing it back, and replacing it."""

import json
import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from xpass._office.tray import key_files, retention, storage_key
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import opened
from xpass._office.workstation.settings import FILE
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, OfficeError, Phrase, finding
from xpass._store.schema import application_tags, applications, drafts, storage_keys, stored_files
from xpass._store.transaction import Condition, Row, Transaction

_log = logging.getLogger("xpass.upkeep")

_AT_ONCE = 50


def unsaved(tx: Transaction) -> list[Finding]:
    """Object if there is a key that no export has saved."""
    return [finding("upkeep.key-not-saved") for row in tx.rows(storage_keys) if not row.saved_as]


def export(station: Workstation, target: Path) -> Finding:
    """Write the key, with all former ones, and note that once it has been read back."""
    target, own = target.resolve(), storage_key.path_of(station)
    if target == own.resolve() or any((above / FILE).exists() for above in target.parents):
        raise OfficeError(finding("upkeep.key-not-elsewhere", file=str(target)))
    storage_key.provide(station)
    with station.ledger.maintain() as tx:  # The key of a ledger that has stopped is worth as much.
        key = storage_key.required(station, tx)
        saved, ours = _ids_in(target, tx.authority), _ids_in(own, tx.authority)
        if key_files.lines_of(target) and not saved & ours:
            raise OfficeError(finding("upkeep.key-file-taken", file=str(target)))
        if ours - saved:
            key_files.add(target, key_files.lines_of(own) or (), private=True)
        _find(target, key.id, tx.authority)
        tx.update(storage_keys, saved_as=str(target))
    return finding("upkeep.key-saved", file=str(target))


def bring_back(station: Workstation, saved: Path) -> None:
    """Give a restored folder the saved keys. The ledger's own must be among them."""
    with station.ledger.read() as tx:
        known = tx.rows(storage_keys)
    key_id, saved_as = (known[0].key_id, known[0].saved_as) if known else (None, None)
    _find(saved, key_id, tx.authority, saved_as)
    own = storage_key.path_of(station)
    if _ids_in(saved, tx.authority) - _ids_in(own, tx.authority):
        own.parent.mkdir(parents=True, exist_ok=True)
        key_files.add(own, key_files.lines_of(saved) or ())


def take_newest(station: Workstation, saved: Path | None) -> list[Finding]:
    """Put a restored ledger under the newest key in its folder, since its own was replaced."""
    retention.convert_if_possible(station)
    own = storage_key.path_of(station)
    with station.ledger.write() as tx:
        if (key := storage_key.if_here(station, tx)) is None:
            return []
        newest = _find(own, None, tx.authority)
        if newest.follows(key):
            _encrypt_anew(tx, key, newest)
            key = newest
        if saved and saved.resolve() != own.resolve() and key.id in _ids_in(saved, tx.authority):
            tx.update(storage_keys, saved_as=str(saved.resolve()))
        return unsaved(tx)


def _ids_in(file: Path, authority: str) -> set[str]:
    return {key.id for key in key_files.keys_in(key_files.lines_of(file) or (), authority)}


def _find(
    file: Path, key_id: str | None, authority: str, saved_as: str | None = None
) -> StorageKey:
    for key in key_files.keys_in(key_files.lines_of(file) or (), authority):
        if key_id in (None, key.id):
            return key
    where = [Phrase("upkeep.key-was-saved", place=saved_as)] if saved_as else []
    raise OfficeError(finding("upkeep.key-not-in-file", file=str(file), where=where))


def rotate(station: Workstation) -> Finding:
    """Encrypt all under a new key, in one transaction. The file has both before that commits."""
    retention.convert_if_possible(station)
    with station.ledger.write() as tx:
        old, path = storage_key.required(station, tx), storage_key.path_of(station)
        new = StorageKey.new(tx.authority, after=old)
        key_files.add(path, [new.line])
        _encrypt_anew(tx, old, new)
    _log.info("The storage key was replaced.")
    with suppress(LedgerError):
        station.ledger.rewrite()
    code = "upkeep.key-rotated-shared" if station.settings.database else "upkeep.key-rotated"
    return finding(code, file=str(path))


def _encrypt_anew(tx: Transaction, old: StorageKey, new: StorageKey) -> None:
    """What is damaged stays damaged, and can be mended afterwards as it could before."""

    def application(row: Row) -> bytes:
        if (text := opened(old, row.data, place := f"application {row.id}")) is None:
            return b""
        values = json.loads(text)
        values["origins"] = [new.tag_of(old, tag) for tag in values.get("origins", ())]
        return new.encrypt(json.dumps(values).encode(), place)

    def moved(data: object, before: str, after: str) -> bytes:
        plain = opened(old, data, before)
        return b"" if plain is None else new.encrypt(plain, after)

    def file(row: Row) -> tuple[object, ...]:
        name = new.tag_of(old, row.name)
        return row.owner, name, moved(row.data, f"file {row.name}", f"file {name}")

    for rows in _in_parts(tx, applications.c.id, applications.c.data.is_not(None)):
        tx.update_each(applications.c.id, {row.id: {"data": application(row)} for row in rows})
    for rows in _in_parts(tx, drafts.c.key, drafts.c.data.is_not(None)):
        anew = {r.key: {"data": moved(r.data, f"draft {r.key}", f"draft {r.key}")} for r in rows}
        tx.update_each(drafts.c.key, anew)
    for rows in _in_parts(tx, stored_files.c.owner):
        tx.delete_in(stored_files.c.owner, (row.owner for row in rows))
        tx.insert_plain(stored_files, map(file, rows))
    for rows in _in_parts(tx, application_tags.c.application):
        tx.delete_in(application_tags.c.application, (row.application for row in rows))
        tags = ((new.tag_of(old, row.tag), row.application, row.lasting) for row in rows)
        tx.insert_plain(application_tags, tags)
    tx.update(storage_keys, key_id=new.id, saved_as=None)


def _in_parts(tx: Transaction, column: sa.Column[str], *where: Condition) -> Iterator[list[Row]]:
    """Yield a table's rows, for some values of this column at a time."""
    values = tx.connection.scalars(tx.only(column).where(*where).distinct()).all()
    for start in range(0, len(values), _AT_ONCE):
        yield list(tx.rows_in(column, values[start : start + _AT_ONCE]))
