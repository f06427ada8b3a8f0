"""How long applications wait, and how long drafts and ordered applications stay stored."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from xpass._office.documents import applications
from xpass._office.tray import draft_rows, tray_rows
from xpass._office.tray.draft_rows import Voided
from xpass._office.workstation.station import Workstation
from xpass._report import LedgerError, OfficeError, Phrase
from xpass._store.cases import Concern
from xpass._store.transaction import Row, Transaction
from xpass.records._case_kinds import CaseKind


def is_outdated(station: Workstation, draft: Row) -> bool:
    """Say whether a draft is too old to be signed."""
    return bool(draft.prepared_at <= oldest_draft(station))


def oldest_draft(station: Workstation) -> datetime:
    """Return the time of preparing at which a draft becomes too old now."""
    return station.now() - timedelta(hours=station.settings.deadlines.draft_hours)


def sweep(station: Workstation, tx: Transaction) -> None:
    """Void the drafts that are too old, and erase the applications that are kept too long."""
    draft_rows.void(tx, _outdated(station, tx), Voided.OUTDATED)
    applications.erase_data(tx, _kept_too_long(station, tx))


def sweep_if_possible(station: Workstation) -> None:
    """Sweep if that is due, unless it would mean waiting for another writer."""
    convert_if_possible(station)
    with station.ledger.read() as tx:
        due = _outdated(station, tx) or _kept_too_long(station, tx)
    if due:
        with suppress(LedgerError), station.ledger.write(wait=False) as tx:
            sweep(station, tx)


def convert_if_possible(station: Workstation) -> None:
    """Finish an upgrade from ledger format 2, if the storage key is here and the ledger books."""
    with suppress(LedgerError, OfficeError):
        with station.ledger.read() as tx:
            due = tray_rows.is_unconverted(tx)
        if due:
            from xpass._office.tray.conversion import convert  # it needs cryptography

            convert(station)


def _outdated(station: Workstation, tx: Transaction) -> Sequence[str]:
    """A draft of a file that is not converted yet holds the only copy of its applications."""
    draft_keys = draft_rows.outdated(tx, oldest_draft(station))
    return () if draft_keys and tray_rows.is_unconverted(tx) else draft_keys


def _kept_too_long(station: Workstation, tx: Transaction) -> Sequence[str]:
    allowed = station.settings.deadlines
    days = allowed.keep_applications_days
    ordered = None if days is None else tx.now - timedelta(days=days)
    return applications.kept_too_long(tx, tx.now - timedelta(days=allowed.undo_days), ordered)


def waiting_too_long(station: Workstation, tx: Transaction) -> Iterator[Concern]:
    """Yield what has waited too long in the tray, or was drafted from a file and never signed.

    Neither needs the storage key, so every workstation raises them.
    """
    deadlines = station.settings.deadlines
    allowed, for_a_draft = timedelta(deadlines.tray_days), timedelta(hours=deadlines.draft_hours)
    for row in tray_rows.overdue(tx, allowed, for_a_draft):
        if row.file_draft:
            words = Phrase("tray.never-signed", key=row.file_draft, at=tx.local(row.changed_at))
            due = row.changed_at + for_a_draft
            since = due if due <= tx.now else min(row.changed_at, tx.now)
        else:
            day, since = tx.day(row.added_at), tx.due(row.added_at, allowed)
            words = Phrase(f"tray.waits-{row.standing}", id=row.id, day=day)
        yield Concern(
            kind=CaseKind.APPLICATION_WAITING,
            subject=row.file_draft or row.id,
            since=since,
            parts=(words,),
            serial=(row.file_draft and row.serial) or "",
            fact=row.id if row.file_draft else "",
            application=row.id,
            branch=row.branch,
        )
