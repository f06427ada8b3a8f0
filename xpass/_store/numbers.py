"""Drawing order numbers and serials, each only once."""

from collections.abc import Container, Iterable, Iterator, Sequence

import sqlalchemy as sa

from xpass._report import Finding, LedgerError, finding
from xpass._store.schema import (
    ALSO_WAITING,
    applications,
    authorities,
    documents,
    draft_items,
    drawn_serials,
    serial_blocks,
)
from xpass._store.transaction import Query, Transaction, built_once
from xpass.records import serial_number

_blocks = serial_blocks.c


def draw_orders(tx: Transaction, count: int) -> range:
    """Return the next running numbers. Those of orders that are never signed stay unused."""
    last: int = tx.connection.execute(
        authorities.update()
        .where(authorities.c.authority == tx.authority)
        .values(last_order=authorities.c.last_order + count)
        .returning(authorities.c.last_order)
    ).scalar_one()
    return range(last - count + 1, last + 1)


def running_number(authority: str, serial: str) -> int:
    """Return the five digits that count within a block, from a whole serial or from themselves."""
    digits = serial[4:9] if len(serial) == 10 else serial
    if digits.isascii() and digits.isdigit() and len(digits) <= 5:
        running = int(digits)
        if len(serial) <= 5 or serial == serial_number(authority, running):
            return running
    example = serial_number(authority, 7383)
    raise LedgerError(finding("ledger.block-bound", value=serial, example=example))


def add_block(tx: Transaction, first: int, last: int) -> None:
    """Enter a block of serials that the office may use.

    It takes the place of any held-back block that it touches, whose other serials are given up.
    """
    if first > last:
        raise LedgerError(finding("ledger.block-reversed"))
    touched = (_blocks.first <= last) & (_blocks.last >= first)
    tx.delete(serial_blocks, touched, _blocks.held_back, _blocks.next == _blocks.first)
    tx.update(serial_blocks, touched, _blocks.held_back, last=_blocks.next - 1)
    if overlap := tx.rows(serial_blocks, touched):
        ends = [serial_number(tx.authority, end) for end in (overlap[0].first, overlap[0].last)]
        raise LedgerError(finding("ledger.block-overlap", first=ends[0], last=ends[1]))
    tx.insert(serial_blocks, [{"first": first, "last": last, "next": first}])


def serials_left(tx: Transaction) -> int:
    """Count the serials that can be drawn."""
    return sum(last - first + 1 for first, last in free_ranges(tx))


def free_ranges(tx: Transaction, *, held_back: bool = False) -> list[tuple[int, int]]:
    """Return the rest of each block in the order of drawing, or of each that is held back."""
    blocks = (block for block in tx.rows(serial_blocks) if block.held_back == held_back)
    return sorted((block.next, block.last) for block in blocks if block.next <= block.last)


def held_back(tx: Transaction) -> list[Finding]:
    """Say which serials a restore has held back, if any."""
    ranges = spelt(tx.authority, free_ranges(tx, held_back=True))
    return [finding("upkeep.serials-held-back", ranges=ranges)] if ranges else []


def spelt(authority: str, ranges: Iterable[tuple[int, int]]) -> list[str]:
    """Write ranges of running numbers with their whole serials."""
    return ["–".join(serial_number(authority, end) for end in ends) for ends in ranges]


def cannot_draw(tx: Transaction, claims: Sequence[str]) -> set[str]:
    """Return the claims that would get no serial, because they have none and none is left."""
    if not claims or serials_left(tx):
        return set()
    return set(claims) - drawn_for(tx, claims).keys()


def drawn_for(tx: Transaction, claims: Iterable[str]) -> dict[str, str]:
    """Return the serials that these claims have drawn before."""
    return {row.claim: row.serial for row in tx.rows_in(drawn_serials.c.claim, claims)}


def draw_serials(tx: Transaction, claims: Sequence[str], typed: Container[str]) -> dict[str, str]:
    """Give each claim its serial: the one that it drew before, or the next that is free.

    ``typed`` are the serials that other rows name themselves. Those in the tray count too.
    """
    drawn = drawn_for(tx, claims)
    in_tray = _typed_in_tray(tx, drawn.values())
    for claim, serial in list(drawn.items()):
        if (serial in typed or serial in in_tray) and not tx.rows(
            documents, documents.c.serial == serial
        ):
            tx.delete(drawn_serials, drawn_serials.c.claim == claim)
            del drawn[claim]
    open_claims = [claim for claim in claims if claim not in drawn]
    fresh = dict(zip(open_claims, _free_serials(tx, len(open_claims), typed), strict=False))
    if len(fresh) < len(open_claims):
        too_few = finding("ledger.no-serials", needed=len(open_claims), left=len(fresh))
        raise LedgerError(too_few, *held_back(tx))
    tx.insert(drawn_serials, ({"claim": c, "serial": serial} for c, serial in fresh.items()))
    return drawn | fresh


def take_from_claims(tx: Transaction, typed: Iterable[str]) -> None:
    """Take typed serials away from the references that have drawn them and are not ordered yet."""
    tx.delete_in(drawn_serials.c.serial, typed)


def _typed_in_tray(tx: Transaction, serials: Iterable[str]) -> set[str]:
    column = applications.c.serial
    waiting = tx.query(applications, ALSO_WAITING)
    return {row.serial for row in tx.rows_in(column, serials, waiting.with_only_columns(column))}


def _free_serials(tx: Transaction, count: int, typed: Container[str]) -> Iterator[str]:
    for block in tx.run(tx.query(serial_blocks, ~_blocks.held_back).order_by(_blocks.first)):
        start = block.next
        while count and start <= block.last:
            stop = min(start + count, block.last + 1)
            serials = [serial_number(tx.authority, running) for running in range(start, stop)]
            used = {row.serial for row in tx.rows_in(documents.c.serial, serials)}
            used |= {row.serial for row in tx.rows_in(draft_items.c.serial, serials)}
            used |= _typed_in_tray(tx, serials)
            free = [serial for serial in serials if serial not in used and serial not in typed]
            tx.update(serial_blocks, _blocks.first == block.first, next=stop)
            start, count = stop, count - len(free)
            yield from free


@built_once
def _highest_serial(tx: Transaction) -> Query:
    between = documents.c.serial.between(sa.bindparam("low"), sa.bindparam("high"))
    return tx.query(documents, between).with_only_columns(sa.func.max(documents.c.serial))


def used_ranges(tx: Transaction) -> Iterator[tuple[int, int]]:
    """Yield each block's first running number with the highest that is drawn or typed."""
    for block in tx.rows(serial_blocks):
        highest = block.next - 1
        if block.next <= block.last:
            low, high = (serial_number(tx.authority, end) for end in (block.next, block.last))
            ((serial,),) = tx.run(_highest_serial(tx), low=low, high=high)
            if serial and serial[4:9].isdecimal():
                highest = int(serial[4:9])
        if highest >= block.first:
            yield block.first, highest


def skip_used(tx: Transaction, last_order: int, used: Iterable[tuple[int, int]]) -> None:
    """Move the counters past numbers that were given out in bookings which this ledger lacks."""
    tx.update(authorities, authorities.c.last_order < last_order, last_order=last_order)
    for first, last in used:
        known = tx.query(serial_blocks, _blocks.first <= last, _blocks.last >= first)
        start, gaps = first, []
        for block in tx.run(known.order_by(_blocks.first)):
            if block.next <= (end := min(block.last, last)):
                tx.update(serial_blocks, _blocks.first == block.first, next=end + 1)
            gaps.append((start, block.first - 1))
            start = block.last + 1
        # What is in no block is entered as used up, so that nobody can enter it again.
        spent = [(low, high) for low, high in (*gaps, (start, last)) if low <= high]
        tx.insert(serial_blocks, ({"first": a, "last": b, "next": b + 1} for a, b in spent))
