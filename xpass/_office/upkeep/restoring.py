"""Stopping a backup, and letting a restored ledger go on with nothing that may have been used."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from xpass._office.exchange import outgoing
from xpass._office.tray import draft_rows, tray_rows
from xpass._office.upkeep import twins
from xpass._office.upkeep.twins import Reached
from xpass._report import Finding, Phrase, finding
from xpass._store import bookmarks, numbers
from xpass._store.bookmarks import Bookmark
from xpass._store.cases import store_case
from xpass._store.schema import (
    api_keys,
    authorities,
    documents,
    drawn_serials,
    messages,
    orders,
    sealed_messages,
    serial_blocks,
)
from xpass._store.transaction import Transaction
from xpass.records._case_kinds import CaseKind

_FEWEST_SKIPPED, _MOST_SKIPPED = 100, 500
_COPIES_SKIPPED = 20
_ORDER_NUMBERS = 999
_blocks = serial_blocks.c


def stop_as_backup(tx: Transaction) -> None:
    """Keep a copy from booking or sending: the original goes on, and may send what is queued."""
    tx.update(authorities, authorities.c.backup_of.is_(None), backup_of=tx.now)
    tx.update(messages, messages.c.queued, queue=outgoing.NO_QUEUE)


def restore(
    tx: Transaction, reached: Reached, *, last_order: int | None, last_serial: int | None
) -> list[Finding]:
    """Let the ledger take bookings again, and return what is left to do, in the order to do it."""
    (own,) = tx.rows(authorities)
    since = tx.local(own.backup_of) if own.backup_of else twins.last_change(tx)
    original = _knowing_all(reached, last_serial)
    _keep_unused_serials(tx, original, reached.seen, last_serial)
    _skip_orders(tx, None if original else since, last_order)
    # The time keeps two restores of the same backup from getting the same generation.
    earlier = [own.generation, *(max(each.generation, each.seen_at) for each in reached.seen)]
    generation = max(max(earlier) + 1, bookmarks.milliseconds())
    tx.update(authorities, generation=generation, backup_of=None, moved_to=None, went_back=False)
    tx.update(messages, messages.c.queued, queue=outgoing.NO_QUEUE)
    # A transport drops an id that it knows, and copies may have been sent under the next ids.
    unanswered = messages.c.order_key.in_(
        tx.query(sealed_messages).with_only_columns(sealed_messages.c.order_key)
    )
    tx.update(messages, unanswered, ~messages.c.queued, copies=messages.c.copies + _COPIES_SKIPPED)
    # An application that waits in the tray may have been ordered since, and would go out twice.
    waiting = tray_rows.waiting(tx)
    tray_rows.take_up(tx, (row.id for row in waiting))
    gap = Phrase("upkeep.case-gap", time=since, last=twins.last_order(tx))
    store_case(tx, CaseKind.RESTORED, str(generation), gap)
    in_force = (api_keys.c.generation == own.generation, api_keys.c.revoked_at.is_(None))
    counts = {
        "upkeep.tray-held": len(tray_rows.hold(tx, waiting)),
        "upkeep.drafts-void": draft_rows.void_all(tx, draft_rows.Voided.RESTORED),
        "upkeep.queue-held": len(outgoing.queued(tx)),
        "upkeep.api-keys-ended": len(tx.rows(api_keys, *in_force)),
    }
    stopped = [finding("upkeep.twin-stopped", place=twin.place) for twin in reached.live]
    return [
        *(stopped or [finding("upkeep.no-twin-reached")]),
        finding("office.restored", time=since, last=twins.last_order(tx)),
        *numbers.held_back(tx),
        *(finding(code, count=count) for code, count in counts.items() if count),
    ]


def _knowing_all(reached: Reached, last_serial: int | None) -> Transaction | None:
    """Return the one ledger that took bookings until now, unless anything tells of another."""
    if len(reached.live) != 1:
        return None
    original = reached.live[0].tx
    (its,) = original.rows(authorities)
    for seen in reached.seen:
        known = seen.generation < its.generation or bookmarks.is_committed(original, seen)
        if seen.identity != its.identity or not known:
            return None
    unused = (range(first, last + 1) for first, last in numbers.free_ranges(original))
    return None if last_serial and any(last_serial in each for each in unused) else original


def _keep_unused_serials(
    tx: Transaction, original: Transaction | None, seen: Sequence[Bookmark], last_serial: int | None
) -> None:
    """Hold back every serial that is not known to be unused, which only the original knows.

    A bookmark or a last serial tells of some that were used, but others may have been used too.
    """
    seen = [bookmarks.current(tx), *seen]
    if original:
        blocks = [row._asdict() for row in original.rows(serial_blocks)]
        tx.delete(serial_blocks)
        tx.insert(serial_blocks, blocks)
    else:
        tx.update(serial_blocks, held_back=True)
    for bookmark in seen:
        numbers.skip_used(tx, bookmark.last_order, bookmark.used)
    if last_serial is not None:
        within = (_blocks.next <= last_serial, _blocks.last >= last_serial)
        tx.update(serial_blocks, *within, next=last_serial + 1)
    # A serial that was drawn and not ordered may have been ordered since, for anybody.
    its_document = tx.query(documents, documents.c.serial == drawn_serials.c.serial)
    tx.delete(drawn_serials, ~its_document.exists())


def _skip_orders(tx: Transaction, since: datetime | None, last_order: int | None) -> None:
    """Skip to the last order number, or else twice the busiest day for each unknown day."""
    (own,) = tx.rows(authorities)
    skipped = None if last_order is None else (last_order - own.last_order) % _ORDER_NUMBERS
    # A number just behind the counter is an earlier draft that was signed last, and says nothing.
    if skipped is None or skipped > _ORDER_NUMBERS - _FEWEST_SKIPPED:
        if since is None:
            return
        times = tx.run(tx.query(orders).with_only_columns(orders.c.ordered_at))
        busiest = max(Counter(tx.day(moment) for (moment,) in times).values(), default=0)
        expected = 2 * busiest * ((tx.now - since).days + 1)
        skipped = min(max(expected, _FEWEST_SKIPPED), _MOST_SKIPPED)
    tx.update(authorities, last_order=own.last_order + skipped)
