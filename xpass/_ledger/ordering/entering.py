"""Booking an order with its documents and its complaint."""

import hashlib
import json
from collections.abc import Collection, Iterator, Mapping, Sequence

from xpass._ledger import history
from xpass._ledger.attention import review
from xpass._ledger.attention.doubles import LIVE
from xpass._ledger.database import Book, Row
from xpass._ledger.history import Line
from xpass._ledger.lookup.names import display_name, search_key
from xpass._ledger.numbers import take_from_claims
from xpass._ledger.ordering import tray
from xpass._ledger.ordering.vetting import NEVER_MADE, about
from xpass._ledger.schema import complaints, documents, messages, orders
from xpass._report import LedgerError, finding
from xpass.records import Application, Order
from xpass.records._checked import CheckedApplication
from xpass.records._outcomes import State

_IMAGES = ("photo", "signature", "left_print", "right_print")
_NOT_DIGESTED = {"serial", "system", "quality", *_IMAGES}


def application_digest(application: Application) -> str:
    """Return the digest that ledger format 1 gave a document. Its recipe is fixed.

    It is needed to know such a document's application again. Later documents have the digest of
    their ``CheckedApplication``, which does not hash the images a second time.
    """
    fields = application.model_dump(mode="json", exclude=_NOT_DIGESTED, exclude_defaults=True)
    images = [getattr(application, name) for name in _IMAGES]
    outlines = [image and (len(image.data), image.description) for image in images]
    digest = hashlib.sha256(json.dumps([fields, outlines], sort_keys=True).encode())
    for image in filter(None, images):
        digest.update(image.data)
    return digest.hexdigest()[:32]


def book_order(
    book: Book,
    order: Order,
    running: int,
    *,
    applications: Sequence[CheckedApplication],
    follows: Mapping[str, str],
    drawn: Collection[str],
    accepted: Mapping[str, Collection[str] | None] | None = None,
) -> None:
    """Enter an order as queued, unless any part of it has been ordered meanwhile.

    ``follows`` maps a serial to the rejected or cancelled one whose place it takes, and ``drawn``
    are the serials that came from a block. With ``accepted``, any possible double that it does not
    cover is refused. Without it, each opens a case.
    """
    serials = [str(application.serial) for application in order.applications]
    for rival in _rivals(book, order, follows, drawn):
        raise LedgerError(finding("ledger.ordered-meanwhile", serial=rival.serial))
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
    digests = [checked.digest for checked in applications]
    book.insert(
        documents,
        (
            _document(book, application)
            | {"order_key": order.external_key, "position": position}
            | {"reference": application.reference, "digest": digest}
            for position, (application, digest) in enumerate(
                zip(order.applications, digests, strict=True), 1
            )
        ),
    )
    history.append(book, (Line(serial, State.QUEUED, order.external_key) for serial in serials))
    take_from_claims(book, set(serials) - set(drawn))
    for serial in serials:
        if serial in follows:
            _succeed(book, follows[serial], serial)
    if order.replacement:
        _book_complaint(book, order, follows)
    review.enter_people(
        book, applications, follows=follows, accepted=accepted or {}, refuse=accepted is not None
    )
    tray.erase_finished(book, follows.values())


def booked(book: Book, keys: Sequence[str]) -> list[tuple[Row, list[Row], list[Row]]]:
    """Return those of these orders that are entered, each with its documents and its messages."""
    entered: dict[str, tuple[Row, list[Row], list[Row]]] = {
        row.key: (row, [], []) for row in book.rows_in(orders.c.key, keys)
    }
    columns = (documents.c[name] for name in ("order_key", "position", "serial", "reference"))
    query = book.query(documents).with_only_columns(*columns)
    for row in sorted(
        book.rows_in(documents.c.order_key, entered, query), key=lambda r: r.position
    ):
        entered[row.order_key][1].append(row)
    for row in book.rows_in(messages.c.order_key, entered):
        entered[row.order_key][2].append(row)
    return [entered[key] for key in keys if key in entered]


def _rivals(
    book: Book, order: Order, follows: Mapping[str, str], drawn: Collection[str]
) -> Iterator[Row]:
    """Yield the documents that would have kept this order from being prepared."""
    yield from book.rows_in(documents.c.serial, (a.serial for a in order.applications))
    followed = book.rows_in(documents.c.serial, follows.values())
    yield from (row for row in followed if row.state not in NEVER_MADE)
    if not order.replacement:
        first_time = (a for a in order.applications if a.serial not in follows)
        references = (a.reference for a in first_time if a.serial in drawn)
        yield from book.rows_in(documents.c.reference, references)


def _document(book: Book, application: Application) -> dict[str, object]:
    name = display_name(application)
    return {
        "serial": application.serial,
        "product": application.product,
        "specimen": application.specimen,
        "name": name,
        "search_name": search_key(name),
        "birth_date": application.birth_date,
        "entered_at": book.now,
        "state": State.QUEUED,
        "changed_at": book.now,
        "dismissed": False,
    }


def _succeed(book: Book, serial: str, successor: str, *, before: str | None = None) -> None:
    unchanged = documents.c.successor.is_(None) | (documents.c.successor == before)
    # The successor of a live document is a reorder, which stands in no replacement's way.
    unchanged |= documents.c.state.in_(LIVE)
    if not book.update(documents, documents.c.serial == serial, unchanged, successor=successor):
        raise LedgerError(finding("ledger.ordered-meanwhile", serial=serial))


def _book_complaint(book: Book, order: Order, follows: Mapping[str, str]) -> None:
    faulty = {str(application.replaces): application for application in order.applications}
    known = {row.serial: row for row in book.rows_in(documents.c.serial, faulty)}
    if never_made := [row for row in known.values() if row.state in NEVER_MADE]:
        raise LedgerError(*(about("order.never-made", row, None) for row in never_made))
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
        book, [Line(s, State.COMPLAINED, message, reason=a.reason) for s, a in faulty.items()]
    )
