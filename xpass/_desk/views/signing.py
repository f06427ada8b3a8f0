"""Showing the Bestellschein, and signing exactly what was shown, once."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug import Response

from xpass._desk.batch import Batch, Offer
from xpass._desk.pages import desk, go, language, office, report
from xpass._desk.state import Signed
from xpass._desk.views.batches import find_batch
from xpass._report import InputError, KeyAccessError, XPassError, finding
from xpass.results import Dispatch
from xpass.security import Signer

pages = Blueprint("signing", __name__)


@pages.post("/drafts/<name>/slip")
def prepare(name: str) -> Response:
    """Number the orders of a batch."""
    batch = find_batch(name)
    try:
        offer = batch.prepare(office(), language())
    except InputError as error:
        raise InputError(finding("desk.still-faulty"), *error.report.errors) from None
    if not offer.plan.drafts:
        batch.change()
        raise InputError(finding("order.nothing-left"))
    return go(".slip", name=name, shown=offer.id)


@pages.get("/drafts/<name>/slip/<shown>")
def slip(name: str, shown: str) -> ResponseReturnValue:
    """Show what would be signed, or to one who comes back to it, that it has been."""
    if desk().signed.get(shown):
        return go(".signed", name=shown)
    batch = find_batch(name)
    if (offer := batch.offer) is None or offer.id != shown:
        return _changed(batch)
    held = sum(line.held for line in batch.lines.values())
    return render_template("slip.html", batch=batch, offer=offer, held=held, locked=_is_locked())


def _is_locked() -> bool:
    try:
        office().signer()
    except KeyAccessError as error:
        if error.needs_secret:
            return True
        report(error.report)
    return False


def _changed(batch: Batch) -> Response:
    report([finding("desk.changed-since-shown")])
    return go("batches.show", name=batch.id)


@pages.post("/drafts/<name>/slip/<shown>")
def sign(name: str, shown: str) -> Response:
    """Sign the offer that was shown. Asked again, show what the first time did."""
    if not desk().signed.get(shown):
        batch = find_batch(name)
        if batch.offer is None or batch.offer.id != shown:
            return _changed(batch)
        signer = office().signer(request.form.get("secret") or None)
        if not _send(batch, batch.offer, signer):
            return go("batches.show", name=name)
    return go(".signed", name=shown)


def _send(batch: Batch, offer: Offer, signer: Signer) -> bool:
    """Send draft after draft, and say whether any went. The offer is spent either way."""
    drafts = offer.plan.drafts
    sent: list[Dispatch] = []
    batch.change()
    try:
        for draft in drafts:
            sent.append(office().send(draft, signer=signer))
    except XPassError as error:
        report([*error.report, finding("desk.stopped", done=len(sent), of=len(drafts))])
    else:
        batch.change(without=[number for number, line in batch.lines.items() if not line.held])
        if not batch.lines:
            desk().batches.drop(batch.id)
    if sent:
        slips = tuple(draft.slip for draft in drafts[: len(sent)])
        desk().signed.put(Signed(batch.id, tuple(sent), slips), offer.id)
    return bool(sent)


@pages.get("/signed/<name>")
def signed(name: str) -> str:
    """Say what was sent, and offer the Bestellschein for printing."""
    done = desk().signed.get(name) or abort(410)
    return render_template("signed.html", done=done, rest=desk().batches.get(done.batch))
