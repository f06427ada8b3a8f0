"""Where documents stand, and which are overdue."""

from collections.abc import Callable, Collection
from contextlib import closing
from datetime import datetime, timedelta
from functools import cache
from itertools import islice

from xpass._ledger import queries
from xpass._ledger.database import Row
from xpass._ledger.queries import Document, Overdue
from xpass._office.site import Site
from xpass.records import Product
from xpass.records._outcomes import State

_EXPRESS = timedelta(hours=72)
_EXPRESS_PRODUCTS = frozenset(product for product in Product if product.express)
_SHORTEST_MRZ_LINE = 28


def status(
    site: Site,
    term: str | None = None,
    *,
    reference: str | None = None,
    states: Collection[State] = (),
    older_than: timedelta | None = None,
    overdue: bool = False,
    unresolved: bool = False,
    limit: int | None = None,
) -> list[Document]:
    """Return the documents that meet all the conditions."""
    if overdue:
        states = [state for state in states or State if state in queries.OPEN]
        if not states:
            return []
    in_outbox = cache(site.in_outbox)
    with site.ledger.read() as book:
        before = None if older_than is None else book.now - older_than
        rows = queries.find_documents(
            book,
            term=term,
            reference=reference,
            states=states,
            before=before,
            unresolved=unresolved,
        )
        with closing(rows):
            found = (queries.document(r, _overdue(site, r, book.now, in_outbox)) for r in rows)
            return list(islice((d for d in found if d.overdue or not overdue), limit))


def scanned(serial: str) -> str:
    """Return the serial in what was typed, or in a scanned line of the machine-readable zone."""
    serial = serial.strip().upper()
    return serial[:10] if len(serial) >= _SHORTEST_MRZ_LINE else serial


def _overdue(
    site: Site, row: Row, now: datetime, in_outbox: Callable[[str], bool]
) -> Overdue | None:
    if row.state not in queries.OPEN:
        return None
    deadlines = site.settings.deadlines
    hours = (now - row.queued_at) / timedelta(hours=1)
    if row.state == State.QUEUED or (row.state == State.SENT and in_outbox(row.id)):
        if hours >= deadlines.pick_up_hours:
            return "not_picked_up"
    elif row.state == State.SENT and hours >= deadlines.confirmation_hours:
        return "no_confirmation"
    if row.product in _EXPRESS_PRODUCTS and now - row.ordered_at > _EXPRESS:
        return "express_late"
    return None
