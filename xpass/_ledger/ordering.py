"""Booking an order with its documents and its complaint."""

import hashlib
from collections.abc import Collection, Mapping

from xpass._ledger import history
from xpass._ledger.database import Book
from xpass._ledger.history import Entry
from xpass._ledger.names import display_name, search_key
from xpass._ledger.schema import complaints, documents, drawn_serials, orders
from xpass._report import LedgerError, finding
from xpass.records import Application, Order
from xpass.records._application import lines_of
from xpass.records._outcomes import State


def application_digest(application: Application) -> str:
    """Return a digest that tells a repeated application from another under the same serial.

    It ignores line breaks and blanks, so that a better line splitter does not change it. The
    photo makes it useless for guessing the rest. Ledgers store it: its recipe is fixed.
    """
    a = application
    texts = (a.family_name, a.birth_name, a.given_names, a.birthplace, a.residence, a.service_info)
    values = (a.product, a.title, a.artist_name, a.birth_date, a.sex, a.height, a.eye_colour)
    more = (a.applied_on, a.valid_until, a.nationality, a.file_number, a.specimen)
    parts = ["".join(lines_of(text)) for text in texts] + [str(v) for v in (*values, *more)]
    digest = hashlib.sha256("\0".join(parts).replace(" ", "").encode())
    digest.update(a.photo.data if a.photo else b"")
    return digest.hexdigest()[:32]


def book_order(
    book: Book, order: Order, running: int, *, follows: Mapping[str, str], drawn: Collection[str]
) -> None:
    """Enter an order as queued, unless any part of it has been ordered meanwhile.

    ``follows`` maps a serial to the rejected or cancelled one whose place it takes, and ``drawn``
    are the serials that came from a block.
    """
    serials = [str(application.serial) for application in order.applications]
    if taken := [row.serial for row in book.rows_in(documents.c.serial, serials)]:
        raise LedgerError(finding("ledger.ordered-meanwhile", serial=taken[0]))
    row = {
        "key": order.external_key,
        "number": order.number,
        "running": running,
        "product": order.product,
        "size": len(serials),
        "replacement": order.replacement,
        "branch": order.header.branch,
        "ordered_at": order.ordered_at,
        "clerk": book.clerk,
    }
    book.insert(orders, [row])
    book.insert(
        documents,
        (
            _document(book, application)
            | {"order_key": order.external_key, "position": position}
            | {"reference": application.reference, "digest": application_digest(application)}
            for position, application in enumerate(order.applications, 1)
        ),
    )
    history.append(book, (Entry(serial, State.QUEUED, order.external_key) for serial in serials))
    # A serial typed by hand takes it from whoever had drawn it but not ordered yet.
    book.delete(drawn_serials, drawn_serials.c.serial.in_(set(serials) - set(drawn)))
    for serial in serials:
        if serial in follows:
            _succeed(book, follows[serial], serial)
    if order.replacement:
        _book_complaint(book, order, follows)


def _document(book: Book, application: Application) -> dict[str, object]:
    name = display_name(application)
    return {
        "serial": application.serial,
        "product": application.product,
        "specimen": application.specimen,
        "name": name,
        "search_name": search_key(name),
        "entered_at": book.now,
        "state": State.QUEUED,
        "changed_at": book.now,
        "dismissed": False,
    }


def _succeed(book: Book, serial: str, successor: str, *, before: str | None = None) -> None:
    unchanged = documents.c.successor.is_(None) | (documents.c.successor == before)
    if not book.update(documents, documents.c.serial == serial, unchanged, successor=successor):
        raise LedgerError(finding("ledger.ordered-meanwhile", serial=serial))


def _book_complaint(book: Book, order: Order, follows: Mapping[str, str]) -> None:
    faulty = {str(application.replaces): application for application in order.applications}
    known = {row.serial for row in book.rows_in(documents.c.serial, faulty)}
    older = (_document(book, a) | {"serial": s} for s, a in faulty.items() if s not in known)
    book.insert(documents, older)
    for serial, application in faulty.items():
        replacement = str(application.serial)
        _succeed(book, serial, replacement, before=follows.get(replacement))
    book.insert(
        complaints,
        (
            {"serial": serial, "replacement": a.serial, "order_key": order.external_key}
            | {"reason": a.reason, "whereabouts": a.whereabouts}
            for serial, a in faulty.items()
        ),
    )
    message = f"R{order.external_key}"
    history.record(
        book, [Entry(s, State.COMPLAINED, message, reason=a.reason) for s, a in faulty.items()]
    )
