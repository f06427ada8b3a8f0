"""The purge: when it is asked for, and once a day by itself."""

import logging
from contextlib import suppress
from datetime import timedelta

from xpass._office.cases import attention
from xpass._office.documents import access
from xpass._office.exchange import dispatch
from xpass._office.serving import repeats
from xpass._office.tray import retention
from xpass._office.upkeep import folder as office_folder
from xpass._office.workstation.station import Workstation
from xpass._report import LedgerError
from xpass._store.schema import authorities

_log = logging.getLogger("xpass.upkeep")


def purge(station: Workstation, older_than: timedelta | None, *, asked: bool = True) -> int:
    """Remove the names of applications that ended that long ago, unless their holder has a case.

    Unless it was ``asked`` for, this waits for no other writer.
    """
    if older_than is None:
        older_than = timedelta(days=station.settings.deadlines.keep_names_days)
    with station.ledger.write(wait=asked) as tx:
        from xpass._office.upkeep import erasure  # few look-ups get this far

        retention.sweep(station, tx)
        repeats.forget_old_answers(tx)
        access.forget_old(station, tx)
        purged = erasure.purge(tx, tx.now - older_than, attention.serials_in_cases(station, tx))
        tx.update(authorities, purged_at=tx.now)
    _log.info("The names of %d documents were purged.", purged)
    if asked or purged:
        wipe(station, wait=asked)
    return purged


def purge_if_due(station: Workstation) -> None:
    """Purge on the first use of each day, if the settings say so and the ledger books."""
    if not (station.settings.auto_purge and station.ledger.commits):
        return
    with suppress(LedgerError):
        with station.ledger.read() as tx:
            (own,) = tx.rows(authorities)
        if own.purged_at is None or tx.day(own.purged_at) != tx.day(tx.now):
            purge(station, None, asked=False)


def wipe(station: Workstation, *, wait: bool = True) -> None:
    """Remove what the office's files may still hold of deleted rows."""
    station.ledger.rewrite(wait=wait)
    dispatch.clear_spool(station)
    office_folder.empty_old_file(station)
