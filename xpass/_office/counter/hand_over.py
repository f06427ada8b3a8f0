"""Handing documents over, after every question that the ledger and the tray raise about them."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

from xpass._office.counter import bookings
from xpass._office.documents import booking
from xpass._office.exchange import dispatch, outgoing
from xpass._office.ordering import stored_drafts
from xpass._office.people import doubles
from xpass._office.tray import draft_rows, storage_key, tray_rows
from xpass._office.tray.tags import Tag
from xpass._office.workstation.rules import as_the_office_rules, settled
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, Phrase, Report, finding
from xpass._store import cases, history
from xpass._store.history import Line
from xpass._store.schema import documents
from xpass._store.transaction import Row, Transaction
from xpass.records._states import CAN_BE_HANDED_OVER, NEVER_MADE, State


def questions(station: Workstation, tx: Transaction, serials: Sequence[str]) -> tuple[Finding, ...]:
    """Return what handing these documents over would ask now, or what the office refuses."""
    asked = (
        *_by_the_ledger(tx, serials),
        *_on_replacements(station, tx, serials),
    )
    return as_the_office_rules(station, asked)


def hand_over(station: Workstation, serials: Sequence[str], accept: Collection[str]) -> Report:
    """Book all hand-overs or none. It asks inside the transaction that books."""
    with station.ledger.write() as tx:
        rows = bookings.expect(tx, serials, CAN_BE_HANDED_OVER, "ledger.cannot-hand-over")
        serials = [row.serial for row in rows]
        accepted = settled(station, questions(station, tx, serials), accept)
        history.append(tx, (history.yes_to(str(yes.serial), yes) for yes in accepted))
        booking.record(tx, [Line(serial, State.HANDED_OVER) for serial in serials])
        # No fingerprint may be left with us now, in this order or in one that it followed.
        for order_key in {row.order_key for row in doubles.relatives(tx, serials)} - {None}:
            outgoing.discard_unless_due(tx, order_key, complaint=False)
    dispatch.clear_spool(station)
    return Report(accepted)


def _on_replacements(
    station: Workstation, tx: Transaction, serials: Sequence[str]
) -> list[Finding]:
    """Ask about each document whose replacement waits in the tray or in a stored draft."""
    if not (tray_rows.waiting(tx, limit=1) or draft_rows.any_listed(tx)):
        return []
    key = storage_key.if_here(station, tx)
    if key is None:
        return [finding("counter.not-compared", serial=s).at(serial=s) for s in serials]
    tags = {serial: Tag.PREDECESSOR.of(key, serial) for serial in serials}
    in_tray = tray_rows.tagged(tx, tags.values(), most=1)
    in_drafts = stored_drafts.replaced(station, tx, key)
    waiting = (serial for serial in serials if tags[serial] in in_tray or serial in in_drafts)
    return [finding("counter.replacement-waits", serial=s).at(serial=s) for s in waiting]


def _by_the_ledger(tx: Transaction, serials: Sequence[str]) -> list[Finding]:
    """Return what the ledger has against handing over those of these documents that are there."""
    rows = [
        row for row in tx.rows_in(documents.c.serial, serials) if row.state in CAN_BE_HANDED_OVER
    ]
    pairs = [(stored.serial, stored.other) for stored in booking.open_doubles(tx, serials)]
    others: dict[str, list[str]] = {}
    for serial, other in (*pairs, *((b, a) for a, b in pairs)):
        others.setdefault(serial, []).append(other)
    related = {row.serial: row for row in doubles.relatives(tx, [*serials, *others])}
    lines, disputed = history.in_force(tx, related), cases.disputed(tx, related)

    def had(serial: str, *states: State) -> str | None:
        events = (line.event for line in history.facts(tx, lines[serial]))
        return next((event for event in events if event in states), None)

    def about(row: Row) -> Iterator[Finding]:
        ask = partial(finding, serial=row.serial)
        if row.state == State.SHIPPED:
            yield ask("counter.no-goods-in")
        if ended := had(row.serial, *NEVER_MADE):
            yield ask("counter.was-ended", state=Phrase(f"state.{ended}"))
        for other in sorted(set(others.get(row.serial, ()))):
            state = related[other].state
            facts = (row.serial, other, state == State.HANDED_OVER)
            yield ask("counter.double", other=other, state=Phrase(f"state.{state}"), facts=facts)
        earlier = row.predecessor
        while earlier:
            if earlier in disputed:
                yield ask("counter.disputed", other=earlier)
            if had(earlier, State.HANDED_OVER):
                yield ask("counter.holds-earlier", other=earlier)
                break
            earlier = related[earlier].predecessor

    return [found.at(serial=row.serial) for row in rows for found in about(row)]
