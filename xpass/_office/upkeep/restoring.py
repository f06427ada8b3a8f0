"""Stopping a backup, and letting a restored ledger go on with nothing that may have been used."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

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
from xpass.records import serial_number
from xpass.records._case_kinds import CaseKind

_FEWEST_SKIPPED, _MOST_SKIPPED = 100, 500
_COPIES_SKIPPED = 20
_ORDER_NUMBERS = 999
_blocks = serial_blocks.c


class LastNumbers(NamedTuple):
    """The running numbers of the order and the serial that a person knows to be used last."""

    order: int | None
    serial: int | None

    def orders_ahead(self, tx: Transaction) -> int | None:
        """Count the orders up to that one. One just behind was signed late, and tells nothing."""
        if self.order is None:
            return None
        ahead: int = (self.order - tx.rows(authorities)[0].last_order) % _ORDER_NUMBERS
        return None if ahead > _ORDER_NUMBERS - _FEWEST_SKIPPED else ahead

    def are_beyond(self, tx: Transaction) -> bool:
        """Say whether a ledger would still give out one of them."""
        if self.serial is None or tx.rows(
            documents, documents.c.serial == serial_number(tx.authority, self.serial)
        ):
            return bool(self.orders_ahead(tx))
        unused = any(first <= self.serial <= end for first, end in numbers.free_ranges(tx))
        return unused or bool(self.orders_ahead(tx))


def stop_as_backup(tx: Transaction) -> None:
    """Keep a copy from booking or sending: the original goes on, and may send what is queued."""
    tx.update(authorities, authorities.c.backup_of.is_(None), backup_of=tx.now)
    tx.update(messages, messages.c.queued, queue=outgoing.NO_QUEUE)


def restore(tx: Transaction, reached: Reached, last: LastNumbers) -> list[Finding]:
    """Let the ledger take bookings again, and return what is left to do, in the order to do it."""
    (own,) = tx.rows(authorities)
    since = tx.local(own.backup_of) if own.backup_of else twins.last_change(tx)
    seen = [bookmarks.current(tx), *reached.seen]
    original = _knowing_all(reached, seen, last)
    _keep_unused_serials(tx, original, seen, last.serial)
    if original is None:
        _skip_orders(tx, since, last)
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


def _knowing_all(
    reached: Reached, seen: Sequence[Bookmark], last: LastNumbers
) -> Transaction | None:
    """Return the one ledger that took bookings until now, unless anything tells of further ones."""
    if len(reached.live) != 1 or last.are_beyond(original := reached.live[0].tx):
        return None
    (its,) = original.rows(authorities)
    for one in seen:
        known = one.generation < its.generation or bookmarks.is_committed(original, one)
        if one.identity != its.identity or not known:
            return None
    return original


def _keep_unused_serials(
    tx: Transaction, original: Transaction | None, seen: Sequence[Bookmark], last_serial: int | None
) -> None:
    """Hold back every serial that is not known to be unused, which only the original knows.

    A bookmark or a last serial tells of some that were used, but others may have been used too.
    """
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


def _skip_orders(tx: Transaction, since: datetime, last: LastNumbers) -> None:
    """Skip to the last order number, or else twice the busiest day for each day since."""
    (own,) = tx.rows(authorities)
    if (skipped := last.orders_ahead(tx)) is None:
        times = tx.run(tx.query(orders).with_only_columns(orders.c.ordered_at))
        busiest = max(Counter(tx.day(moment) for (moment,) in times).values(), default=0)
        expected = 2 * busiest * ((tx.now - since).days + 1)
        skipped = min(max(expected, _FEWEST_SKIPPED), _MOST_SKIPPED)
    tx.update(authorities, last_order=own.last_order + skipped)
