"""Only in a sandbox office: the stand-in producer, and invented applications to play with."""

import secrets
from collections.abc import Sequence
from dataclasses import replace

from flask import Blueprint, render_template, request
from werkzeug import Response

from xpass._desk.batch import Batch, Line
from xpass._desk.pages import back, go, office, report, serials, tell
from xpass._desk.stand_ins import with_defaults
from xpass._desk.views.applications import find_line, save_form
from xpass._desk.views.batches import start
from xpass.records import Application, Image, Product
from xpass.records._columns import COLUMNS

pages = Blueprint("sandbox", __name__, url_prefix="/sandbox")

_SAMPLES = 6
_SAMPLE_SERIALS = range(50_000, 99_000)
_SAMPLE_FAULTS = {
    2: {"familienname": "Trần-Mustermann von Beispielhausen zu Probenstein"},
    4: {"geburtsdatum": "31.02.1988"},
}


@pages.get("")
def show() -> str:
    """Offer the producer's less friendly answers."""
    return render_template("sandbox.html")


@pages.post("/run")
def run() -> Response:
    """Let the producer answer what is in the outbox, and ship if asked to."""
    from xpass.sandbox import Behaviour, Producer  # loads a second signature library

    plan = Behaviour(
        deliver="deliver" in request.form,
        reject=serials("reject"),
        defer=serials("defer"),
        refuse=serials("refuse"),
    )
    office().flush()
    named = office().settings.transport
    done = Producer(office().folder, outbox=named.outbox, inbox=named.inbox).run(plan)
    tell("sandbox-ran" if done.replies else "sandbox-idle", count=len(done.replies))
    report(done.report)
    return back() if done.report.errors else go("tracking.today")


@pages.post("/samples")
def samples() -> Response:
    """Begin a batch of invented people, two of them with a fault to mend."""
    invented = _invent(_SAMPLES, office().settings.products)
    return start(
        Batch(
            Line(number=number, cells=cells | _SAMPLE_FAULTS.get(number, {}))
            for number, cells in enumerate(invented, 1)
        )
    )


@pages.post("/fill/<name>/<int:number>")
def fill(name: str, number: int) -> Response:
    """Fill the empty fields of a form with an invented person's."""
    batch, line = find_line(name, number)
    save_form(batch, line)
    line = batch.lines[number]
    chosen = [product for product in Product if product == line.cells.get("produktart")]
    (cells,) = _invent(1, chosen or office().settings.products)
    batch.change(replace(with_defaults(line, cells), revision=line.revision + 1))
    return go("applications.show", name=name, number=number)


def _invent(count: int, products: Sequence[Product]) -> list[dict[str, object]]:
    from xpass.sandbox import invent

    people = invent(
        count,
        authority=office().settings.authority,
        products=[Product.PASSPORT if Product.PASSPORT in products else products[0]],
        first_serial=secrets.choice(_SAMPLE_SERIALS),
    )
    return [_cells(person) for person in people]


def _cells(application: Application) -> dict[str, object]:
    values = {column: getattr(application, field) for column, field in COLUMNS.items()}
    return {c: v.data if isinstance(v, Image) else v for c, v in values.items() if v}
