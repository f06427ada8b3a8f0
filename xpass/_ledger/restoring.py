"""Marking a backup, and moving a restored ledger's counters past all that may have been used."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from xpass._ledger import bookmarks, numbers, outgoing
from xpass._ledger.bookmarks import Bookmark
from xpass._ledger.database import Book
from xpass._ledger.schema import (
    authorities,
    bookings,
    documents,
    drawn_serials,
    messages,
    orders,
    serial_blocks,
)
from xpass.records import serial_number

_FEWEST_SKIPPED, _MOST_SKIPPED = 100, 500
_ORDER_NUMBERS = 999
_blocks = serial_blocks.c


@dataclass(frozen=True, slots=True)
class Gap:
    """What a restored ledger cannot know: all after ``since``.

    ``given_up`` are the ranges of running numbers that were taken out of the blocks.
    """

    since: datetime
    given_up: tuple[tuple[int, int], ...]


def mark_as_backup(book: Book) -> None:
    """Keep a copy from booking or sending: the original goes on, and may send what is queued."""
    book.update(authorities, authorities.c.backup_of.is_(None), backup_of=book.now)
    book.update(messages, messages.c.queued, route=outgoing.NO_ROUTE)


def restore(
    book: Book, seen: Sequence[Bookmark], *, last_order: int | None, last_serial: int | None
) -> Gap:
    """Move the counters past what may have been used, and let the ledger take bookings again.

    ``seen`` are the bookmarks of workstations that went on after the moment which was restored.
    """
    (own,) = book.rows(authorities)
    since = own.backup_of or _last_change(book)
    for bookmark in seen:
        numbers.skip_used(book, bookmark.last_order, bookmark.used)
    _skip_orders(book, since, last_order)
    witnesses = [b for b in seen if b.identity == own.identity and b.generation >= own.generation]
    given_up = _skip_serials(book, last_serial, witnesses)
    generation = max([own.generation, *(each.generation for each in seen)])
    book.update(
        authorities,
        generation=max(generation + 1, bookmarks.milliseconds(), *(b.seen_at + 1 for b in seen)),
        backup_of=None,
        moved_to=None,
        went_back=False,
    )
    book.update(messages, messages.c.queued, route=outgoing.NO_ROUTE)
    return Gap(since, given_up)


def _last_change(book: Book) -> datetime:
    for column in (bookings.c.at, documents.c.changed_at):
        newest = book.query(column.table).with_only_columns(sa.func.max(column))
        moment: datetime | None = book.connection.scalar(newest)
        if moment:
            return moment
    return book.now


def _skip_orders(book: Book, since: datetime, last_order: int | None) -> None:
    """Skip to the last order number, or else twice the busiest day for each day since."""
    (own,) = book.rows(authorities)
    skipped = None if last_order is None else (last_order - own.last_order) % _ORDER_NUMBERS
    # A number just behind the counter is an earlier draft that was signed last, and says nothing.
    if skipped is None or skipped > _ORDER_NUMBERS - _FEWEST_SKIPPED:
        times = book.run(book.query(orders).with_only_columns(orders.c.ordered_at))
        busiest = max(Counter(moment.date() for (moment,) in times).values(), default=0)
        expected = 2 * busiest * ((book.now - since).days + 1)
        skipped = min(max(expected, _FEWEST_SKIPPED), _MOST_SKIPPED)
    book.update(authorities, last_order=own.last_order + skipped)


def _skip_serials(
    book: Book, last_serial: int | None, witnesses: Sequence[Bookmark]
) -> tuple[tuple[int, int], ...]:
    """Give up every serial that may have been used, and return the ranges taken out of blocks.

    The serial used last need not be the highest: it may be from a lower block, or have been drawn
    long before. So the rest of the blocks is kept only if it is known what else was used.
    """
    confirmed = last_serial is not None and _is_all_known(book, last_serial, witnesses)
    # A serial that was drawn and not ordered may have been ordered since, for anybody.
    ordered = book.query(documents).with_only_columns(documents.c.serial)
    book.delete(drawn_serials, drawn_serials.c.serial.not_in(ordered))
    if last_serial is not None:
        book.update(serial_blocks, _blocks.last <= last_serial, next=_blocks.last + 1)
        within = (_blocks.next <= last_serial, _blocks.last > last_serial)
        book.update(serial_blocks, *within, next=last_serial + 1)
    if confirmed:
        return ()
    rest = sorted((b.next, b.last) for b in book.rows(serial_blocks, _blocks.next <= _blocks.last))
    book.delete(serial_blocks, _blocks.next == _blocks.first)
    book.update(serial_blocks, last=_blocks.next - 1)
    return tuple(rest)


def _is_all_known(book: Book, last_serial: int, witnesses: Sequence[Bookmark]) -> bool:
    serial = serial_number(book.authority, last_serial)
    if book.rows(documents, documents.c.serial == serial):  # Nothing was ordered since.
        return True
    if any(not bookmark.shared for bookmark in witnesses):  # The only workstation has told all.
        return True
    # One of several workstations is believed if it saw the last serial being drawn.
    drawn_before = book.rows(drawn_serials, drawn_serials.c.serial == serial)
    ranges = (used for bookmark in witnesses for used in bookmark.used)
    return not drawn_before and any(low <= last_serial <= high for low, high in ranges)
