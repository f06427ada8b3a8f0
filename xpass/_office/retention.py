"""How long drafts and ordered applications stay stored."""

from contextlib import suppress
from datetime import datetime, timedelta

from xpass._ledger import drafts, tray
from xpass._ledger.database import Book, Row
from xpass._ledger.drafts import Voided
from xpass._office.site import Site
from xpass._report import LedgerError


def is_outdated(site: Site, draft: Row) -> bool:
    """Say whether a draft is too old to be signed."""
    return bool(draft.prepared_at <= oldest_draft(site))


def oldest_draft(site: Site) -> datetime:
    """Return the time of preparing at which a draft becomes too old now."""
    return site.now() - timedelta(hours=site.settings.deadlines.draft_hours)


def sweep(site: Site, book: Book) -> None:
    """Void the drafts that are too old, and erase the applications that are kept too long."""
    drafts.void(book, drafts.outdated(book, oldest_draft(site)), Voided.OUTDATED)
    tray.erase(book, _kept_too_long(site, book))


def sweep_if_possible(site: Site) -> None:
    """Sweep if that is due, unless it would mean waiting for another writer."""
    with site.ledger.read() as book:
        due = drafts.outdated(book, oldest_draft(site)) or _kept_too_long(site, book)
    if due:
        with suppress(LedgerError), site.ledger.write(wait=False) as book:
            sweep(site, book)


def _kept_too_long(site: Site, book: Book) -> list[str]:
    days = site.settings.deadlines.keep_applications_days
    return [] if days is None else tray.ordered_before(book, book.now - timedelta(days=days))
