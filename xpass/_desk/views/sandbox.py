"""Only in a sandbox office: the stand-in producer, and invented applications to play with."""

import secrets
from collections.abc import Sequence

from flask import Blueprint, render_template, request
from werkzeug import Response

from xpass import State
from xpass._desk import pages as page
from xpass._desk.form import Form
from xpass._desk.pages import go, office, report, tell
from xpass._desk.views.application import store
from xpass.records import Application, Image, Product
from xpass.records._columns import COLUMNS
from xpass.records._states import UNSHIPPED

pages = Blueprint("sandbox", __name__, url_prefix="/sandbox")

_SAMPLES = 6
_SAMPLE_SERIALS = range(50_000, 99_000)
_SAMPLE_FAULTS = {
    1: {"familienname": "Trần-Mustermann von Beispielhausen zu Probenstein"},
    3: {"geburtsdatum": "31.02.1988"},
}
_WITH_THE_PRODUCER = (*UNSHIPPED, State.COMPLAINED)


@pages.get("")
def show() -> str:
    """Offer the producer's less friendly answers for the documents that it has."""
    limit = page.session().limits.listed
    documents = office().status(states=_WITH_THE_PRODUCER, limit=limit, newest_first=True)
    return render_template("sandbox.html", documents=documents)


@pages.post("/run")
def run() -> Response:
    """Let the producer answer what is in the outbox, and ship if asked to."""
    from xpass.sandbox import Behaviour  # loads a second signature library

    chosen = [value.partition(":") for value in request.form.getlist("fault")]
    faults = ("reject", "defer", "refuse", "contradict")
    reject, defer, refuse, contradict = ([s for f, _, s in chosen if f == one] for one in faults)
    manner = request.form.get("manner")
    behaviour = Behaviour(
        deliver=manner == "deliver",
        parts=2 if manner == "parts" else 1,
        fail=manner == "fail",
        silent=manner == "silent",
        reject=reject,
        defer=defer,
        refuse=refuse,
        contradict=contradict,
    )
    done = office().play_producer(behaviour)
    tell("sandbox-ran" if done.replies else "sandbox-idle", tone="note", count=len(done.replies))
    report(done.report.errors)
    return go("today.show")


@pages.post("/samples")
def samples() -> Response:
    """Put invented people into the tray, two of them with a fault to mend."""
    invented = enumerate(_invent(_SAMPLES, office().settings.products))
    added = office().tray.add([cells | _SAMPLE_FAULTS.get(n, {}) for n, cells in invented])
    tell("added", count=len(added.new))
    return go("tray.show")


@pages.post("/fill")
def fill() -> Response:
    """Save a form, with an invented person's values in its empty fields."""
    name, form = request.form.get("application"), Form.submitted()
    chosen = [product for product in Product if product == form.values["produktart"]]
    saved = store(name, form)
    (cells,) = _invent(1, chosen or office().settings.products)
    empty = {c: cell for c, cell in cells.items() if c not in {*saved.cells, *saved.files}}
    filled = office().tray.edit(saved.id, empty, revision=saved.revision)
    page.session().take_notice()
    store(filled.id, Form.of(filled))
    return go("application.show", name=saved.id, typing=request.form.get("typing") or None)


def _invent(count: int, products: Sequence[Product]) -> list[dict[str, object]]:
    from xpass.sandbox import invent

    people = invent(
        count,
        authority=office().settings.authority,
        products=[Product.PASSPORT if Product.PASSPORT in products else products[0]],
        first_serial=secrets.choice(_SAMPLE_SERIALS),
        today=page.today(),
    )
    drawn = {"seriennummer": None} if office().serials_left() else {}
    return [_cells(person) | drawn for person in people]


def _cells(application: Application) -> dict[str, object]:
    values = {column: getattr(application, field) for column, field in COLUMNS.items()}
    return {c: v.data if isinstance(v, Image) else v for c, v in values.items() if v}
