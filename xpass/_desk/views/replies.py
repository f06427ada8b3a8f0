"""Fetching the producer's replies, and deciding on those that are held."""

from collections import Counter

from flask import Blueprint, request
from werkzeug import Response

from xpass._desk.pages import back, go, office, report, tell
from xpass._report import Phrase, finding
from xpass.results import Receipt

pages = Blueprint("replies", __name__, url_prefix="/replies")


@pages.post("/fetch")
def fetch() -> Response:
    """Verify and book what has come, and say what each reply meant."""
    receipts = office().receive()
    for receipt in receipts:
        _announce(receipt)
    if not receipts:
        tell("no-replies")
    return go("tracking.today")


def _announce(receipt: Receipt) -> None:
    order = receipt.reply and receipt.reply.order_number
    if receipt.result == "unmatched":  # why, and what to do, stands under "needs attention"
        report([finding("desk.reply-held", order=order)])
        return
    if receipt.result == "refused":
        report([finding("desk.reply-refused", file=receipt.file)])
    else:
        counts = Counter(outcome.state for outcome in receipt.outcomes.values())
        states = [
            Phrase("cli.count", count=n, state=Phrase(f"state.{s}")) for s, n in counts.items()
        ]
        tell(f"reply-{receipt.result}", order=order, states=states)
    report(receipt.report)


@pages.post("/<int:number>/assign")
def assign(number: int) -> Response:
    """Book a held reply on an order."""
    office().assign_reply(number, request.form.get("order", "").strip())
    tell("reply-assigned", id=number)
    return back()


@pages.post("/<int:number>/dismiss")
def dismiss(number: int) -> Response:
    """Keep a held reply without booking it."""
    office().dismiss_reply(number)
    tell("reply-dismissed", id=number)
    return back()


@pages.post("/reopen")
def reopen() -> Response:
    """Take back what a reply booked, or its dismissal."""
    number = request.form.get("number", 0, type=int)
    office().reopen_reply(number)
    tell("reply-reopened", id=number)
    return go("tracking.today")
