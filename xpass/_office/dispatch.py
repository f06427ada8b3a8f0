"""Offering queued messages to the transport until it has taken each, once."""

from collections.abc import Sequence

from xpass._client.message import SealedMessage
from xpass._ledger import outgoing, queries
from xpass._ledger.database import Row
from xpass._office.site import Site
from xpass._report import Finding, LedgerError, Phrase, finding


def flush(site: Site, at_hand: Sequence[SealedMessage] = ()) -> dict[str, Finding]:
    """Offer what is queued, and return by id why any message still is. It never raises.

    ``at_hand`` are messages that need not be read from the ledger again.
    """
    try:
        if not at_hand and not _due(site):
            return {}
        from filelock import FileLock

        # The system frees this lock when its holder dies.
        with FileLock(site.folder / ".sending.lock"):
            return _offer_all(site, {message.id: message for message in at_hand})
    except (LedgerError, OSError) as error:
        names = [message.id for message in at_hand] or ["?"]
        return {name: _still_queued(name, error) for name in names}


def resend(site: Site, order: str) -> dict[str, Finding]:
    """Queue an unanswered order again, for this office's transport, and offer it."""
    route = site.route()
    with site.ledger.write() as book:
        row = queries.one_order(book, order)
        if any(site.in_outbox(message.id) for message in outgoing.unanswered(book, row.key)):
            raise LedgerError(finding("office.still-in-outbox", order=row.number))
        outgoing.requeue(book, row, route)
    return flush(site)


def _due(site: Site) -> list[Row]:
    with site.ledger.read() as book:
        queued = outgoing.queued(book)
    route = site.route() if queued else None
    return [message for message in queued if message.route == route]


def _offer_all(site: Site, at_hand: dict[str, SealedMessage]) -> dict[str, Finding]:
    failures: dict[str, Finding] = {}
    stuck = set()
    for row in _due(site):
        if row.order_key in stuck:
            failures[row.id] = _still_queued(row.id, Phrase("office.waits-for-order"))
            continue
        try:
            _offer(site, row, at_hand.get(row.id))
        except Exception as error:  # a vendor's transport may raise anything
            failures[row.id] = _still_queued(row.id, error)
            stuck.add(row.order_key)
    return failures


def _offer(site: Site, row: Row, message: SealedMessage | None) -> None:
    if message is None:
        with site.ledger.read() as book:
            stored = outgoing.sealed(book, row)
        if not stored:  # answered since we looked
            return
        message = SealedMessage(row.id, stored, row.label)
    site.transport.send(message)
    with site.ledger.write() as book:
        outgoing.mark_taken(book, row)


def _still_queued(name: str, cause: Exception | Phrase) -> Finding:
    reason = cause if isinstance(cause, Phrase) else str(cause) or type(cause).__name__
    return finding("office.still-queued", id=name, reason=reason)
