"""Entering documents that were ordered without this ledger, so that it can follow them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import sqlalchemy as sa

from xpass import _days
from xpass._office.documents import applications, booking
from xpass._office.exchange import matching, replies
from xpass._office.upkeep.adoptees import (
    Adoptee,
    complete_people,
    contradictions,
    enter_people,
    holders_known,
)
from xpass._report import Finding, InputError, Report, finding
from xpass._results.upkeep import Adoption
from xpass._store import history, numbers, people
from xpass._store.history import ADOPTED, Line
from xpass._store.schema import authorities, complaints, documents, drawn_serials, orders
from xpass._store.transaction import Row, Transaction
from xpass.records._identifiers import MAX_APPLICATIONS
from xpass.records._states import ARRIVED, DECIDED, FAULTY, LIVE, Booklet, State

_ORDER_NUMBERS = 999
_RECENT_ORDERS = 100


@dataclass(slots=True)
class _Order:
    """The documents of one order, with the row that an earlier file may have made for it."""

    order_key: str
    entered: Row | None
    members: list[Adoptee] = field(default_factory=list)


def adopt(tx: Transaction, adoptees: Sequence[Adoptee], file: str) -> Adoption:
    """Enter all of these documents that are new, or raise :class:`InputError` and enter none."""
    with_order = tx.query(documents).outerjoin(orders).add_columns(orders.c.number)
    serials = [adoptee.serial for adoptee in adoptees]
    known = {row.serial: row for row in tx.rows_in(documents.c.serial, serials, with_order)}
    new = [adoptee for adoptee in adoptees if adoptee.serial not in known]
    # A document that is known without an order is given the one that its row names.
    unplaced = [o for o in adoptees if o.serial not in known or not known[o.serial].order_key]
    groups = _orders(tx, [adoptee for adoptee in unplaced if adoptee.order])
    holders = holders_known(tx, known)
    faults = [
        *(
            fault
            for adoptee in adoptees
            for fault in _conflicts(
                adoptee, known.get(adoptee.serial), holders.get(adoptee.serial, {})
            )
        ),
        *(fault for group in groups for fault in _misfits(group)),
        *_circles(new),
        *_without_replacement(new),
    ]
    if faults:
        raise InputError(*sorted((f.at(file=file) for f in faults), key=lambda f: f.row or 0))
    _enter_documents(tx, new, _applications_of(tx, new))
    _enter_orders(tx, groups)
    _enter_complaints(tx, groups, new)
    booking.record(tx, list(_after_the_complaints(new)))
    _link_reorders(tx, new)
    completed = complete_people(tx, adoptees, known, holders)
    changed = [*(one.serial for one in new), *completed]
    # A row's own state may not tell that another row complains of it.
    states = {row.serial: row.state for row in tx.rows_in(documents.c.serial, changed)}
    live = [serial for serial in changed if states[serial] in LIVE]
    findings = [*_skip_serials(tx, new), *booking.look_for_doubles(tx, live)]
    findings += _book_held_replies(tx)
    if completed:
        findings.append(finding("adopt.completed", file=file, count=len(completed)))
    if orderless := sum(not adoptee.order for adoptee in new):
        findings.append(finding("adopt.no-order", file=file, count=orderless))
    had = tuple(serial for serial in serials if serial in known)
    adopted = tuple(adoptee.serial for adoptee in new)
    return Adoption(adopted=adopted, known=had, report=Report(tuple(findings)))


def _conflicts(adoptee: Adoptee, row: Row | None, holder: Mapping[str, str]) -> Iterator[Finding]:
    """Yield where a row says something else of a serial than the ledger does."""
    if row is None:
        return
    compared = (
        ("produktart", adoptee.product, row.product),
        ("bestellnummer", adoptee.order, row.number),
    )
    columns = [column for column, theirs, ours in compared if theirs and ours and theirs != ours]
    for column in (*columns, *contradictions(adoptee, holder)):
        yield finding("adopt.conflict", row=adoptee.row, field=column, serial=adoptee.serial)


def _orders(tx: Transaction, adoptees: Sequence[Adoptee]) -> list[_Order]:
    """Group documents by order. The day tells two orders apart, since their numbers recur."""
    by_number: dict[str, list[Row]] = {}
    for row in tx.rows_in(orders.c.number, (adoptee.order for adoptee in adoptees)):
        by_number.setdefault(row.number, []).append(row)
    by_order_key = {row.key: row for row in tx.rows_in(orders.c.key, map(_order_key, adoptees))}
    groups: dict[str, _Order] = {}
    for adoptee in adoptees:
        alike = (
            row
            for row in by_number.get(str(adoptee.order), ())
            if row.adopted and not adoptee.order_key
            if adoptee.ordered_on in (None, tx.day(row.ordered_at))
        )
        entered = by_order_key.get(_order_key(adoptee)) or next(alike, None)
        order_key = entered.key if entered else _order_key(adoptee)
        groups.setdefault(order_key, _Order(order_key, entered)).members.append(adoptee)
    return list(groups.values())


def _order_key(adoptee: Adoptee) -> str:
    day = f"-{adoptee.ordered_on:%Y%m%d}" if adoptee.ordered_on else ""
    return adoptee.order_key or f"{adoptee.order}-{ADOPTED}{day}"


def _misfits(group: _Order) -> Iterator[Finding]:
    first, entered = group.members[0], group.entered
    number, product = (entered.number, entered.product) if entered else (first.order, first.product)
    for position, adoptee in enumerate(group.members, entered.size + 1 if entered else 1):
        if adoptee.order != number or (entered and not entered.adopted):
            yield finding(
                "adopt.key-used", row=adoptee.row, field="externerschluessel", order=number
            )
        elif adoptee.product != product:
            yield finding("adopt.two-products", row=adoptee.row, field="produktart", order=number)
        elif bool(adoptee.replaces) != (entered.replacement if entered else bool(first.replaces)):
            yield finding("adopt.mixed", row=adoptee.row, field="reklamiert", order=number)
        elif position == MAX_APPLICATIONS + 1:
            limit = MAX_APPLICATIONS
            yield finding(
                "adopt.too-many", row=adoptee.row, field="bestellnummer", order=number, limit=limit
            )


def _circles(new: Sequence[Adoptee]) -> Iterator[Finding]:
    """Yield a fault for each new document that would end up as its own replacement."""
    replaces = {each.serial: each.before for each in new if each.before}
    sound: set[str] = set()
    for adoptee in new:
        chain, serial = set[str](), adoptee.serial
        while serial in replaces and serial not in sound and serial not in chain:
            chain.add(serial)
            serial = replaces[serial]
        if serial in chain:
            yield finding("adopt.circle", row=adoptee.row, field="reklamiert")
        sound |= chain


def _without_replacement(new: Sequence[Adoptee]) -> Iterator[Finding]:
    """A complaint is booked by the row of its replacement, which says what was complained of."""
    replaced = {one.replaces for one in new}
    for one in new:
        if one.state in FAULTY and one.serial not in replaced:
            yield finding("adopt.no-replacement", row=one.row, field="status")


def _ordered_at(tx: Transaction, adoptee: Adoptee) -> datetime:
    day = adoptee.ordered_on
    return _days.start_of(day, tx.zone) if day else tx.now


def _applications_of(tx: Transaction, new: Sequence[Adoptee]) -> dict[str, str]:
    """Return by serial each document's application. A successor has its predecessor's."""
    faulty = {one.serial: one.before for one in new if one.before}
    ids = {row.serial: row.application for row in tx.rows_in(documents.c.serial, faulty.values())}
    rows = {}
    for one in new:
        first = one.serial
        while first in faulty and first not in ids:
            first = faulty[first]
        if first not in ids:
            ids[first] = applications.new_id()
            rows[ids[first]] = {
                "reference": one.reference,
                "product": one.product,
                "branch": one.branch,
            }
        ids[one.serial] = ids[first]
    applications.make(tx, ({"id": name, **row} for name, row in rows.items()))
    return ids


def _enter_documents(tx: Transaction, new: Sequence[Adoptee], ids: Mapping[str, str]) -> None:
    rows = (
        {
            "serial": adoptee.serial,
            "application": ids[adoptee.serial],
            "branch": adoptee.branch,
            "product": adoptee.product,
            "specimen": adoptee.specimen,
            "reference": adoptee.reference,
            **dict.fromkeys(people.PERSONAL),
            "birth_date": adoptee.birth_date,
            **(people.columns_of(adoptee.person) if adoptee.person else {}),
            "digest": ADOPTED,
            "entered_at": _ordered_at(tx, adoptee),
            "state": State.SENT,
            "changed_at": tx.now,
            "dismissed": False,
        }
        for adoptee in new
    )
    tx.insert(documents, rows)
    enter_people(tx, new)
    history.append(tx, (Line(o.serial, event) for o in new for event in (State.SENT, ADOPTED)))
    coming = [Line(o.serial, State.SHIPPED) for o in new if o.surplus and not o.booklet]
    further = (one for one in new if one.state not in (State.QUEUED, State.SENT, *FAULTY))
    booking.record(tx, [*coming, *(Line(one.serial, one.state) for one in further)])


def _enter_orders(tx: Transaction, groups: Sequence[_Order]) -> None:
    fresh = {g.order_key: int(str(g.members[0].order)[4:7]) for g in groups if not g.entered}
    counter = _skip_order_numbers(tx, fresh.values())
    places = []
    for group in groups:
        first, before = group.members[0], group.entered.size if group.entered else 0
        size = before + len(group.members)
        if group.entered:
            tx.update(orders, orders.c.key == group.order_key, size=size)
        else:
            row = {
                "key": group.order_key,
                "number": first.order,
                "running": counter - (counter - fresh[group.order_key]) % _ORDER_NUMBERS,
                "product": first.product,
                "size": size,
                "branch": first.branch,
                "replacement": bool(first.replaces),
                "ordered_at": _ordered_at(tx, first),
                "clerk": tx.clerk,
                "adopted": True,
            }
            tx.insert(orders, [row])
        places += [
            {"of": adoptee.serial, "order_key": group.order_key, "position": position}
            for position, adoptee in enumerate(group.members, before + 1)
        ]
    if places:
        this = (documents.c.authority == tx.authority, documents.c.serial == sa.bindparam("of"))
        tx.connection.execute(documents.update().where(*this), places)


def _enter_complaints(tx: Transaction, groups: Sequence[_Order], new: Sequence[Adoptee]) -> None:
    """Book the complaints that went with replacement orders, so that decisions can be booked."""
    fresh = {adoptee.serial for adoptee in new if adoptee.replaces}
    made = [(g.order_key, each) for g in groups for each in g.members if each.serial in fresh]
    faulty = {str(each.replaces): each for _, each in made}
    known = {row.serial for row in tx.rows_in(documents.c.serial, faulty)}
    ids = {row.serial: row.application for row in tx.rows_in(documents.c.serial, fresh)}
    older = (
        replace(each, serial=serial, state=State.SENT, reference=None, surplus=False)
        for serial, each in faulty.items()
        if serial not in known
    )
    _enter_documents(tx, list(older), {serial: ids[one.serial] for serial, one in faulty.items()})
    for order_key, each in made:
        tx.update(documents, documents.c.serial == each.replaces, successor=each.serial)
        tx.update(documents, documents.c.serial == each.serial, predecessor=each.replaces)
        row = {"serial": each.replaces, "replacement": each.serial, "order_key": order_key}
        tx.insert(
            complaints, [row | {"reason": each.complaint_reason, "whereabouts": each.whereabouts}]
        )
    lines = [
        Line(str(e.replaces), State.COMPLAINED, f"R{order_key}", reason=e.complaint_reason)
        for order_key, e in made
    ]
    booking.record(tx, lines)


def _after_the_complaints(new: Sequence[Adoptee]) -> Iterator[Line]:
    """Book each decision, and what has become of each booklet."""
    replaced = {one.replaces for one in new}
    for one in new:
        if one.state in DECIDED:
            yield Line(one.serial, one.state)
        if one.booklet in (Booklet.HERE, Booklet.HANDED_OVER) and one.serial in replaced:
            if one.state in ARRIVED:  # it has turned up, and is wanted after all
                yield Line(one.serial, history.WANTED)
            yield Line(one.serial, State.RECEIVED if one.booklet is Booklet.HERE else one.booklet)
        if one.surplus and one.state in ARRIVED:
            yield Line(one.serial, State.CANCELLED)
        if one.booklet in (Booklet.VOIDED, Booklet.LOST) and one.state is not State.VOIDED:
            yield Line(one.serial, one.booklet)


def _link_reorders(tx: Transaction, new: Sequence[Adoptee]) -> None:
    """A rejected document that has been ordered again must not invite a further reorder."""
    serial = documents.c.serial
    named = {one.predecessor: one.serial for one in new if one.predecessor and not one.replaces}
    earlier = [row for row in tx.rows_in(serial, named) if row.successor is None]
    tx.update_each(serial, {row.serial: {"successor": named[row.serial]} for row in earlier})
    tx.update_each(serial, {named[row.serial]: {"predecessor": row.serial} for row in earlier})
    applications.bring_up_to_date(tx, {row.application for row in earlier})


def _skip_order_numbers(tx: Transaction, taken: Collection[int]) -> int:
    """Move the counter to where the longest run of order numbers is free, and return it."""
    counter: int = tx.rows(authorities)[0].last_order
    if not taken:
        return counter
    recent = range(max(counter - _RECENT_ORDERS, 0) + 1, counter + 1)
    used = sorted({(number - counter) % _ORDER_NUMBERS for number in (*taken, *recent)})
    runs = zip(used, [*used[1:], used[0] + _ORDER_NUMBERS], strict=True)
    counter += max(runs, key=lambda run: run[1] - run[0])[0]
    tx.update(authorities, last_order=counter)
    return counter


def _skip_serials(tx: Transaction, new: Sequence[Adoptee]) -> Iterator[Finding]:
    """Draw no serial below an adopted one in its block: the other program has counted up to it."""
    tx.delete_in(drawn_serials.c.serial, (adoptee.serial for adoptee in new))
    own = (adoptee.serial[4:9] for adoptee in new if adoptee.serial.startswith(tx.authority))
    running = [int(number) for number in own if number.isdecimal()]
    used = [
        (first, max(inside))
        for first, last in (*numbers.free_ranges(tx), *numbers.free_ranges(tx, held_back=True))
        if (inside := [number for number in running if first <= number <= last])
    ]
    if used:
        numbers.skip_used(tx, 0, used)
        yield finding("adopt.serials-skipped", ranges=numbers.spelt(tx.authority, used))


def _book_held_replies(tx: Transaction) -> Iterator[Finding]:
    """Book the replies that were held only because their order was unknown."""
    for held in replies.held(tx):
        order = None if held.order_key else matching.find_order(tx, held.reply)
        if order and order.adopted and not matching.contradictions(tx, held.reply, order):
            yield finding("adopt.reply-booked", id=held.id, order=order.number)
            yield from replies.assign(tx, held.id, order)
