"""Booking an order with its documents and its complaint."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from xpass._office.documents import applications, booking, printed
from xpass._office.documents.printed import PrintedText
from xpass._office.documents.succession import about
from xpass._office.people import doubles
from xpass._office.people.doubles import Applicant
from xpass._office.tray import draft_rows, tray_rows
from xpass._report import Finding, LedgerError, finding
from xpass._store import history, people
from xpass._store.history import Line
from xpass._store.numbers import take_from_claims
from xpass._store.schema import complaints, documents, messages, orders
from xpass._store.transaction import Row, Transaction
from xpass.records import Application, Order
from xpass.records._checked import CheckedApplication
from xpass.records._people import Person
from xpass.records._states import FAULTY, NEVER_MADE, State


class Entrant(NamedTuple):
    """An application under its final serial, with the ``id`` of its record unless it is new.

    ``drawn`` says that the serial came from a block. ``follows`` is the rejected or cancelled
    document whose place it takes. ``accepted`` are its questions, each with its yes and with any
    document of the same person that it is about.
    """

    application: CheckedApplication
    id: str | None
    subject: str
    drawn: bool
    follows: str | None
    accepted: Sequence[tuple[Finding, str | None]]
    from_the_tray: bool


def refuse_rivals(
    tx: Transaction, order: Order, follows: Mapping[str, str], drawn: Collection[str]
) -> None:
    """Refuse an order of which any part has been ordered meanwhile."""
    for rival in _rivals(tx, order, follows, drawn):
        raise LedgerError(finding("ledger.ordered-meanwhile", serial=rival.serial))


def book_order(
    tx: Transaction, order: Order, running: int, entrants: Sequence[Entrant], signer: str
) -> None:
    """Enter an order as queued under its signer's name, with the yes to each of its questions."""
    signed = replace(tx, clerk=signer)
    by_serial = {str(one.application.serial): one for one in entrants}
    serials = list(by_serial)
    row = {
        "key": order.external_key,
        "number": order.number,
        "running": running,
        "product": order.product,
        "size": len(serials),
        "replacement": order.replacement,
        "branch": order.header.branch,
        "ordered_at": order.ordered_at,
        "clerk": tx.clerk,
    }
    tx.insert(orders, [row])
    ids = _enter_applications(tx, by_serial, order.header.branch)
    tx.insert(
        documents,
        (
            _document(tx, one.application.without_images, ids[serial], order.header.branch)
            | {"order_key": order.external_key, "position": position, "subject": one.subject}
            | {"reference": one.application.reference, "digest": one.application.digest}
            for position, (serial, one) in enumerate(by_serial.items(), 1)
        ),
    )
    printed.keep(tx, {serial: PrintedText.of(one.application) for serial, one in by_serial.items()})
    history.append(signed, (Line(serial, State.QUEUED, order.external_key) for serial in serials))
    take_from_claims(tx, (serial for serial, one in by_serial.items() if not one.drawn))
    if order.replacement and not order.complained:
        _book_complaint(signed, order, ids)
    _keep_answers(tx, by_serial)
    booking.enter_people(tx, [Applicant.of(one.application, one.follows) for one in entrants])


def _enter_applications(
    tx: Transaction, entrants: Mapping[str, Entrant], branch: str | None
) -> dict[str, str]:
    """Give each new application its record, take the others out of the tray, and return the ids."""
    known = applications.by_id(tx, (one.id for one in entrants.values() if one.id))
    ids = {serial: one.id or applications.new_id() for serial, one in entrants.items()}
    new, ordered, outdated = [], {}, []
    for serial, one in entrants.items():
        name, checked = ids[serial], one.application
        values = {"reference": checked.reference, "product": checked.product, "branch": branch}
        if name not in known:
            new.append({"id": name, **values})
            continue
        kept_since = known[name].data and tx.now
        ordered[name] = values | {"digest": checked.digest, "kept_since": kept_since}
        if not one.from_the_tray and known[name].digest != checked.digest:
            outdated.append(name)
    applications.make(tx, new)
    tray_rows.note_ordered(tx, ordered)
    applications.erase_data(tx, outdated)
    draft_rows.supersede(tx, ids)
    return ids


def _keep_answers(tx: Transaction, entrants: Mapping[str, Entrant]) -> None:
    """A yes beside an application that is not ordered yet accepts no pair of documents.

    Nor does one beside a missing document: it says that the person is to get this one instead.
    """
    answers = [(serial, *yes) for serial, one in entrants.items() for yes in one.accepted]
    others = tx.rows_in(documents.c.serial, (other for *_, other in answers if other))
    known = {row.serial for row in others}
    pairs = {(s, o): "missing" in asked.values for s, asked, o in answers if o and o in known}
    doubles.accept(tx, (pair for pair, missing in pairs.items() if not missing))
    booking.stand_in(tx, (pair for pair, missing in pairs.items() if missing))
    lines = (history.yes_to(s, asked, beside=o if o in known else None) for s, asked, o in answers)
    history.append(tx, lines)


def booked(tx: Transaction, order_keys: Sequence[str]) -> list[tuple[Row, list[Row], list[Row]]]:
    """Return those of these orders that are entered, each with its documents and its messages."""
    entered: dict[str, tuple[Row, list[Row], list[Row]]] = {
        row.key: (row, [], []) for row in tx.rows_in(orders.c.key, order_keys)
    }
    columns = (documents.c[name] for name in ("order_key", "position", "serial", "reference"))
    query = tx.query(documents).with_only_columns(*columns)
    for row in sorted(tx.rows_in(documents.c.order_key, entered, query), key=lambda r: r.position):
        entered[row.order_key][1].append(row)
    for row in tx.rows_in(messages.c.order_key, entered):
        entered[row.order_key][2].append(row)
    return [entered[order_key] for order_key in order_keys if order_key in entered]


def _rivals(
    tx: Transaction, order: Order, follows: Mapping[str, str], drawn: Collection[str]
) -> Iterator[Row]:
    """Yield the documents that would have kept this order from being prepared."""
    yield from tx.rows_in(documents.c.serial, (a.serial for a in order.applications))
    followed = tx.rows_in(documents.c.serial, follows.values())
    yield from (row for row in followed if row.state not in NEVER_MADE or row.successor)
    before = {a.replaces: follows.get(str(a.serial)) for a in order.applications if a.replaces}
    for faulty in tx.rows_in(documents.c.serial, before):
        # The successor of a live document is a reorder, which stands in no replacement's way.
        if faulty.state in FAULTY and faulty.successor not in (None, before[faulty.serial]):
            yield faulty
    if not order.replacement:
        first_time = (a for a in order.applications if a.serial not in follows)
        references = (a.reference for a in first_time if a.serial in drawn)
        yield from tx.rows_in(documents.c.reference, references)


def _document(
    tx: Transaction, application: Application, record: str, branch: str | None
) -> dict[str, object]:
    return {
        "serial": application.serial,
        "application": record,
        "branch": branch,
        "product": application.product,
        "specimen": application.specimen,
        **people.columns_of(Person.of(application)),
        "entered_at": tx.now,
        "state": State.QUEUED,
        "changed_at": tx.now,
        "dismissed": False,
    }


def _book_complaint(tx: Transaction, order: Order, ids: Mapping[str, str]) -> None:
    faulty = {str(application.replaces): application for application in order.applications}
    known = {row.serial: row for row in tx.rows_in(documents.c.serial, faulty)}
    if never_made := [row for row in known.values() if row.state in NEVER_MADE]:
        raise LedgerError(*(about("order.never-made", row, None, tx.zone) for row in never_made))
    older = {serial: a for serial, a in faulty.items() if serial not in known}
    tx.insert(
        documents,
        (
            _document(tx, a, ids[str(a.serial)], order.header.branch) | {"serial": serial}
            for serial, a in older.items()
        ),
    )
    people.index(tx, {serial: Person.of(a) for serial, a in older.items()}, keys={})
    tx.insert(
        complaints,
        (
            {"serial": serial, "replacement": a.serial, "order_key": order.external_key}
            | {"reason": a.reason, "whereabouts": a.whereabouts}
            for serial, a in faulty.items()
        ),
    )
    message = f"R{order.external_key}"
    history.record(
        tx, [Line(s, State.COMPLAINED, message, reason=a.reason) for s, a in faulty.items()]
    )
