"""Looking things up: today's work, search, orders and documents."""

from collections import Counter
from collections.abc import Iterable

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from xpass import State
from xpass._desk.pages import desk, go, office
from xpass._office.tracking import scanned
from xpass.results import Document

pages = Blueprint("tracking", __name__)

_LONGEST_TERM = 200


def find_document(serial: str) -> Document | None:
    """Return the document with this serial, and none that merely has it as its reference."""
    return next(
        (found for found in office().status(serial, limit=1) if found.serial == serial), None
    )


@pages.get("/")
def today() -> str:
    """Show what needs attention, what is unfinished and what is still to come."""
    office().flush(wait=False)  # what stays queued shows as such, and soon as overdue
    attention = office().attention()
    return render_template(
        "today.html",
        attention=attention,
        overdue=Counter((d.order, d.order_key, d.overdue) for d in attention.overdue),
        orders=office().orders(),
        batches=desk().batches.all(),
    )


@pages.post("/search")
def search() -> ResponseReturnValue:
    """Keep the term here, since a name must not end up in the browser's history."""
    term = " ".join(request.form.get("term", "").replace("\0", " ").split())[:_LONGEST_TERM]
    if not term:
        return go(".documents")
    if len(orders := office().orders(term)) == 1:
        return go(".order", key=orders[0].key)
    if found := find_document(scanned(term) if "<" in term else term.upper()):
        return go(".document", serial=found.serial)
    return go(".results", name=desk().searches.put(term))


@pages.get("/search/<name>")
def results(name: str) -> str:
    """List the documents that a search finds."""
    return _listing(desk().searches.get(name) or abort(410), ())


@pages.get("/documents")
def documents() -> str:
    """List the documents in one state: at first those that wait to be handed over."""
    state = request.args.get("state", State.RECEIVED)
    return _listing(None, [State(state)] if state in tuple(State) else abort(404))


def _listing(term: str | None, states: Iterable[State]) -> str:
    limit = desk().limits.listed
    found = office().status(term, states=states, limit=limit + 1)
    return render_template(
        "documents.html",
        term=term,
        states=states,
        all_states=State,
        documents=found[:limit],
        more=len(found) > limit,
    )


@pages.get("/orders/<key>")
def order(key: str) -> str:
    """Show one order with its documents."""
    found = next((order for order in office().orders(key) if order.key == key), None) or abort(404)
    return render_template("order.html", order=found, documents=office().status(key))


@pages.get("/documents/<serial>")
def document(serial: str) -> str:
    """Show one document with its history."""
    found = find_document(serial) or abort(404)
    return render_template("document.html", document=found, events=office().history(serial))
