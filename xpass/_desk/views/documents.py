"""Looking things up: the search, the lists of documents and orders, and one of each."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from xpass import State
from xpass import _scans as scans
from xpass._desk import pages as page
from xpass._desk.pages import Paging, go, office
from xpass._desk.views.cases import people_in
from xpass._office.documents.access import unshown
from xpass._report import LedgerError
from xpass.records._states import FAULTY, NEVER_MADE, UNSHIPPED
from xpass.results import Page

pages = Blueprint("documents", __name__)

_Listed = TypeVar("_Listed")
_VIEWS = {
    "received": (State.RECEIVED,),
    "shipped": (State.SHIPPED,),
    "ordered": UNSHIPPED,
    "not-made": NEVER_MADE,
    "complained": FAULTY,
    "handed-over": (State.HANDED_OVER,),
    "voided": (State.VOIDED,),
}
_ORDER_VIEWS = ("all", "open", "complaints")


def _paged(find: Callable[..., Page[_Listed]]) -> tuple[Page[_Listed], Paging]:
    paging = Paging.asked()
    found = find(limit=paging.size, offset=paging.offset, newest_first=True)
    if paging != (last := paging.within(found.total)):
        return find(limit=last.size, offset=last.offset, newest_first=True), last
    return found, paging


@pages.post("/search")
def search() -> Response:
    """Open the one order or document that a number names, or else lead to the results."""
    if (name := page.keep_search()) is None:
        return go(".listing")
    term = str(page.session().search(name))
    if len(orders := office().orders(term)) == 1:
        return go(".order", key=orders[0].key)
    with unshown():
        found = office().status(term, limit=2)
    if found.total == 1 and scans.scanned_serial(term) in (found[0].serial, found[0].serial[:-1]):
        return go(".document", serial=found[0].serial)
    return go(".results", search=name)


@pages.get("/search")
def results() -> str:
    """List the documents, and the waiting applications, that a search finds."""
    term = page.search_term() or abort(410)
    found, paging = _paged(partial(office().status, term))
    return render_template(
        "results.html", term=term, found=found, paging=paging, tray=page.in_tray(term)
    )


@pages.get("/documents")
def listing() -> str:
    """List the documents at one stage: at first those that have arrived."""
    view, find = (
        request.args.get("view", "received"),
        partial(office().status, branch=page.branch()),
    )
    found, paging = _paged(partial(find, states=_VIEWS.get(view) or abort(404)))
    counts = {name: find(states=some, limit=0).total for name, some in _VIEWS.items()}
    return render_template("documents.html", view=view, counts=counts, found=found, paging=paging)


@pages.get("/documents/<serial>")
def document(serial: str) -> str:
    """Show one document with its cases, and its application's other documents and history."""
    found = page.documents_of([serial]).get(serial) or abort(404)
    cases = office().attention(postponed=True).about([serial]).cases
    return render_template(
        "document.html",
        document=found,
        application=office().application(serial),
        objections=office().check_hand_over(serial),
        last=office().undoable(serial),
        cases=cases,
        people=people_in(cases),
    )


@pages.get("/orders")
def orders() -> str:
    """List all orders, the open ones or the complaints, the latest first."""
    view = request.args.get("view", "all")
    of_branch = partial(office().orders, branch=page.branch())
    finders = {
        name: partial(of_branch, finished=name != "open", complaints=name == "complaints")
        for name in _ORDER_VIEWS
    }
    found, paging = _paged(finders.get(view) or abort(404))
    counts = {name: find(limit=0).total for name, find in finders.items()}
    return render_template("orders.html", view=view, counts=counts, found=found, paging=paging)


@pages.get("/orders/<key>")
def order(key: str) -> str:
    """Show one order with its documents, and who signed it."""
    found = next((order for order in office().orders(key) if order.key == key), None) or abort(404)
    documents, signing = office().status(key), None
    with suppress(LedgerError):  # an earlier release, or another program, kept no record
        signing = office().signing(key)
    faulty = page.documents_of(filter(None, (one.predecessor for one in documents)))
    return render_template(
        "order.html",
        order=found,
        documents=documents,
        signing=signing,
        faulty=[*faulty.values()] if found.replacement else [],
    )
