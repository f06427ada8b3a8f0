"""Stopping a backup, and moving a restored ledger's counters past all that may have been used."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from xpass._office.exchange import outgoing
from xpass._office.tray import draft_rows, tray_rows
from xpass._report import Phrase
from xpass._store import bookmarks, numbers
from xpass._store.bookmarks import Bookmark
from xpass._store.cases import store_case
from xpass._store.schema import (
    authorities,
    commits,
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
_FEWEST_HELD_BACK = 25
_COPIES_SKIPPED = 20
_ORDER_NUMBERS = 999
_blocks = serial_blocks.c


@dataclass(frozen=True, slots=True)
class Gap:
    """What a restored ledger cannot know: all after ``since``.

    ``given_up`` are the ranges of running numbers that were taken out of the blocks.
    """

    since: datetime
    given_up: tuple[tuple[int, int], ...]
    void_drafts: int
    held_applications: int


def stop_as_backup(tx: Transaction) -> None:
    """Keep a copy from booking or sending: the original goes on, and may send what is queued."""
    tx.update(authorities, authorities.c.backup_of.is_(None), backup_of=tx.now)
    tx.update(messages, messages.c.queued, queue=outgoing.NO_QUEUE)


def restore(
    tx: Transaction,
    seen: Sequence[Bookmark],
    *,
    last_order: int | None,
    last_serial: int | None,
    original_goes_on: bool = False,
) -> Gap:
    """Move the counters past what may have been used, and let the ledger take bookings again.

    ``seen`` are the bookmarks of workstations that went on after the moment which was restored.
    If the original goes on, it draws the next serials, so they are held back here.
    """
    (own,) = tx.rows(authorities)
    since = own.backup_of or _last_change(tx)
    for bookmark in seen:
        numbers.skip_used(tx, bookmark.last_order, bookmark.used)
    _skip_orders(tx, since, last_order)
    witnesses = [b for b in seen if b.identity == own.identity and b.generation >= own.generation]
    given_up = _skip_serials(tx, last_serial, witnesses, original_goes_on)
    # The time keeps two restores of the same backup from getting the same generation.
    earlier = [own.generation, *(max(each.generation, each.seen_at) for each in seen)]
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
    held = tray_rows.hold(tx, waiting)
    _open_case(tx, since, generation)
    return Gap(since, given_up, draft_rows.void_all(tx, draft_rows.Voided.RESTORED), len(held))


def _open_case(tx: Transaction, since: datetime, generation: int) -> None:
    """Keep what the ledger cannot know before the clerks, until one of them closes the case."""
    newest = tx.query(orders).order_by(orders.c.running.desc()).limit(1)
    last = [Phrase("upkeep.case-last-order", order=row.number) for row in tx.run(newest)]
    gap = Phrase("upkeep.case-gap", time=tx.local(since), last=last)
    store_case(tx, CaseKind.RESTORED, str(generation), gap)


def _last_change(tx: Transaction) -> datetime:
    for column in (commits.c.at, documents.c.changed_at):
        newest = tx.query(column.table).with_only_columns(sa.func.max(column))
        moment: datetime | None = tx.connection.scalar(newest)
        if moment:
            return moment
    return tx.now


def _skip_orders(tx: Transaction, since: datetime, last_order: int | None) -> None:
    """Skip to the last order number, or else twice the busiest day for each day since."""
    (own,) = tx.rows(authorities)
    skipped = None if last_order is None else (last_order - own.last_order) % _ORDER_NUMBERS
    # A number just behind the counter is an earlier draft that was signed last, and says nothing.
    if skipped is None or skipped > _ORDER_NUMBERS - _FEWEST_SKIPPED:
        times = tx.run(tx.query(orders).with_only_columns(orders.c.ordered_at))
        busiest = max(Counter(moment.date() for (moment,) in times).values(), default=0)
        expected = 2 * busiest * ((tx.now - since).days + 1)
        skipped = min(max(expected, _FEWEST_SKIPPED), _MOST_SKIPPED)
    tx.update(authorities, last_order=own.last_order + skipped)


def _skip_serials(
    tx: Transaction, last_serial: int | None, witnesses: Sequence[Bookmark], original_goes_on: bool
) -> tuple[tuple[int, int], ...]:
    """Keep each serial that may have been used from being drawn, and return what is given up.

    The serial used last need not be the highest: it may be from a lower block, or have been drawn
    long before. So drawing goes on right after it only if it is known what else was used.
    """
    all_known = last_serial is not None and _is_all_known(tx, last_serial, witnesses)
    free = numbers.free_ranges(tx)
    in_turn = last_serial is not None and any(low <= last_serial <= high for low, high in free)
    # A serial that was drawn and not ordered may have been ordered since, for anybody.
    its_document = tx.query(documents, documents.c.serial == drawn_serials.c.serial)
    tx.delete(drawn_serials, ~its_document.exists())
    if last_serial is not None:
        tx.update(serial_blocks, _blocks.last <= last_serial, next=_blocks.last + 1)
        within = (_blocks.next <= last_serial, _blocks.last > last_serial)
        tx.update(serial_blocks, *within, next=last_serial + 1)
    if all_known and not original_goes_on:
        return ()
    # Those that were drawn after it and signed before it follow right behind it.
    if all_known or in_turn:
        numbers.hold_back(tx, max(numbers.serials_left(tx) // 2, _FEWEST_HELD_BACK))
        return ()
    rest = (*numbers.free_ranges(tx), *numbers.free_ranges(tx, held_back=True))
    numbers.give_up(tx, sa.true())
    return tuple(sorted(rest))


def _is_all_known(tx: Transaction, last_serial: int, witnesses: Sequence[Bookmark]) -> bool:
    serial = serial_number(tx.authority, last_serial)
    if tx.rows(documents, documents.c.serial == serial):  # Nothing was ordered since.
        return True
    if any(not bookmark.shared for bookmark in witnesses):  # The only workstation has told all.
        return True
    # One of several workstations is believed if it saw the last serial being drawn.
    drawn_before = tx.rows(drawn_serials, drawn_serials.c.serial == serial)
    ranges = (used for bookmark in witnesses for used in bookmark.used)
    return not drawn_before and any(low <= last_serial <= high for low, high in ranges)
