"""Goods-in: booking a parcel, and comparing it with the shipments that it belongs to."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from xpass import _scans as scans
from xpass._office.documents import applications, booking
from xpass._office.documents.booking import missing_from_parcel
from xpass._report import Finding, LedgerError, Phrase, Report, finding
from xpass._results.replies import GoodsIn, ParcelDocument
from xpass._store import cases, history
from xpass._store.history import Line
from xpass._store.schema import documents, orders, replies
from xpass._store.transaction import Row, Transaction
from xpass.records._case_kinds import CaseKind
from xpass.records._states import FAULTY, NEVER_MADE, Booklet, State

_ANNOUNCED = (State.SHIPPED, *FAULTY)
_FEW = 2


def goods_in(
    tx: Transaction, serials: Sequence[str], delivery_notes: Collection[str], parcel: bool | None
) -> GoodsIn:
    """Book a parcel. A document on the desk has arrived, whatever the replies say.

    The parcel is the shipments of these Lieferscheine. Without any, it is worked out from the
    scanned documents. One document out of three or more is no ``parcel``, unless that is said.
    """
    serials = list(dict.fromkeys(serials))
    known = {row.serial: row for row in tx.rows_in(documents.c.serial, serials)}
    parcel_of = _parcels(tx, {row.shipment for row in known.values()}, delivery_notes)
    notices = parcel_of.keys()
    siblings = tx.rows_in(documents.c.order_key, {parcel_of[n].order_key for n in notices})
    shipped = [row for row in siblings if row.shipment in notices]
    if parcel is None:
        parcel = len(serials) > 1 or len(shipped) <= _FEW
    is_parcel = parcel or bool(delivery_notes)
    if not is_parcel:
        own = set[int]()
    elif delivery_notes:
        wanted = set(map(_plain, delivery_notes))
        own = {n for n in notices if _plain(parcel_of[n].delivery_note or "") in wanted}
    else:
        own = _own_notices(parcel_of, shipped, known)
    here = _arrived_before(tx, known.values())
    new = [serial for serial in serials if serial in known and serial not in here]
    booking.record(tx, [Line(serial, State.RECEIVED) for serial in new])
    absent = [r for r in shipped if r.state == State.SHIPPED and r.serial not in known]
    missing = sorted((row for row in absent if row.shipment in own), key=lambda row: row.serial)
    cases.store_concerns(tx, map(missing_from_parcel, missing))
    described = _describe(tx, [*(known[s] for s in serials if s in known), *missing], parcel_of)
    lists = {
        "unannounced": [serial for serial in new if known[serial].state not in _ANNOUNCED],
        "missing": [row.serial for row in missing],
        "strays": [s for s in new if is_parcel and known[s].shipment not in (None, *own)],
        "repeated": sorted(known.keys() - new),
    }
    unknown = tuple(serial for serial in serials if serial not in known)
    found = [
        *_findings(lists, described),
        *_not_ours(unknown),
        *_not_for_the_counter(tx, known),
        *booking.findings(tx, booking.open_doubles(tx, new)),
    ]
    return GoodsIn(
        received=tuple(new),
        unannounced=tuple(lists["unannounced"]),
        missing=tuple(lists["missing"]),
        repeated=tuple(lists["repeated"]),
        unknown=unknown,
        strays=tuple(lists["strays"]),
        delivery_notes=tuple(sorted({parcel_of[n].delivery_note for n in own} - {None})),
        documents=tuple(described.values()),
        report=Report(tuple(found)),
    )


def forget_undone(tx: Transaction, serial: str) -> None:
    """If no goods-in of a shipment is left in force, nothing is missing from it any more."""
    (undone,) = tx.rows(documents, documents.c.serial == serial)
    if undone.shipment:
        rows = tx.rows(documents, documents.c.order_key == undone.order_key)
        shipped = [row for row in rows if row.shipment == undone.shipment]
        if all(row.booklet in (None, Booklet.LOST) for row in shipped):
            serials = (row.serial for row in shipped)
            cases.drop_concerns(tx, cases.concerns_about(tx, CaseKind.MISSING_FROM_PARCEL, serials))


def _arrived_before(tx: Transaction, rows: Collection[Row]) -> set[str]:
    """A booklet that was lost may turn up, and one that went with a complaint may come back."""
    gone = history.in_force(tx, (row.serial for row in rows if row.booklet == Booklet.VOIDED))
    voided = {s for s, lines in gone.items() if any(line.event == State.VOIDED for line in lines)}
    return voided | {r.serial for r in rows if r.booklet in (Booklet.HERE, Booklet.HANDED_OVER)}


def _parcels(tx: Transaction, notices: set[int | None], notes: Collection[str]) -> dict[int, Row]:
    """Return these delivery notices by id, with all that share a Lieferschein with them."""
    reply = replies.c
    query = tx.only(reply.id, reply.order_key, reply.delivery_note)
    found = {row.id: row for row in tx.rows_in(reply.id, notices - {None}, query)}
    # A Lieferschein has up to twelve digits, and is often typed without its leading zeros.
    spellings = {_plain(note).zfill(width) for note in notes for width in range(1, 13)}
    spellings |= {row.delivery_note for row in found.values() if row.delivery_note}
    rows = tx.rows_in(reply.delivery_note, spellings, query)
    found |= {row.id: row for row in rows if row.order_key}
    on_file = {_plain(row.delivery_note) for row in found.values() if row.delivery_note}
    if unknown := [note for note in notes if _plain(note) not in on_file]:
        raise LedgerError(*(finding("parcel.unknown-note", note=note[:40]) for note in unknown))
    return found


def _own_notices(
    parcel_of: dict[int, Row], shipped: Sequence[Row], scanned: Collection[str]
) -> set[int]:
    """Return the shipments of which more than half was scanned, or else the best represented."""
    name = {notice: row.delivery_note or notice for notice, row in parcel_of.items()}
    expected = [row for row in shipped if row.state not in NEVER_MADE or row.serial in scanned]
    size = Counter(name[row.shipment] for row in expected)
    seen = Counter(name[row.shipment] for row in expected if row.serial in scanned)
    # One document among those of another shipment is a stray, even if it is all of its own.
    fewest = min(2, max(seen.values(), default=0))
    own = {each for each, count in seen.items() if 2 * count > size[each] and count >= fewest}
    if not own:
        weight = {each: (count, count / size[each]) for each, count in seen.items()}
        heaviest = max(weight.values(), default=None)
        own = {each for each in seen if weight[each] == heaviest}
    return {notice for notice in parcel_of if name[notice] in own}


def _describe(
    tx: Transaction, rows: Sequence[Row], parcel_of: dict[int, Row]
) -> dict[str, ParcelDocument]:
    keys = (row.order_key for row in rows if row.order_key)
    numbers = {order.key: order.number for order in tx.rows_in(orders.c.key, keys)}
    return {
        row.serial: ParcelDocument(
            serial=row.serial,
            name=row.name,
            order=numbers.get(row.order_key),
            delivery_note=parcel_of[row.shipment].delivery_note if row.shipment else None,
        )
        for row in rows
    }


def _findings(
    lists: dict[str, list[str]], described: dict[str, ParcelDocument]
) -> Iterator[Finding]:
    for name, serials in lists.items():
        each = (described[serial] for serial in serials)
        named = [
            Phrase("parcel.document", serial=d.serial, name=d.name or "-", order=d.order or "-")
            for d in each
        ]
        if named:
            yield finding(f"parcel.{name}", serials=serials if name == "repeated" else named)


def _not_ours(unknown: Sequence[str]) -> Iterator[Finding]:
    """Tell what is no serial at all from the serials that the ledger lacks."""
    if not unknown:
        return
    from xpass._rules.numbers import check_serial  # loaded on use, as the rules are slow to load

    mistyped = dict.fromkeys(word for word in unknown if check_serial(word, None, "seriennummer"))
    if foreign := [serial for serial in unknown if serial not in mistyped]:
        yield finding("parcel.unknown", serials=foreign)
    yield from scans.faults(mistyped)
    if unexplained := [word for word in mistyped if not scans.faults([word])]:
        yield finding("parcel.mistyped", serials=unexplained)


def _not_for_the_counter(tx: Transaction, serials: Iterable[str]) -> Iterator[Finding]:
    """Warn of each scanned booklet that must not simply be put with those to be collected."""
    rows = sorted(tx.rows_in(documents.c.serial, serials), key=lambda row: row.serial)
    waiting = applications.waiting_among(tx, (row.application for row in rows))
    for row in rows:
        if row.state in FAULTY:
            yield finding("parcel.replaced", serial=row.serial, successor=row.successor)
        elif row.surplus or row.booklet == Booklet.VOIDED:
            yield finding("parcel.surplus" if row.surplus else "parcel.voided", serial=row.serial)
        elif row.application in waiting:
            yield finding("parcel.replacement-waits", serial=row.serial, id=row.application)


def _plain(note: str) -> str:
    return note.strip().lstrip("0") or note.strip()[:1]
