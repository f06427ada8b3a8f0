"""What the clerk books by hand."""

from dataclasses import asdict

from flask import Blueprint, render_template, request
from werkzeug import Response

from xpass import State
from xpass._desk.pages import back, desk, office, report, serials, tell
from xpass._report import InputError, Phrase, finding

pages = Blueprint("counter", __name__)

_MISSING_NAMED = 20


def chosen() -> list[str]:
    """Return the serials of a form that is useless without any."""
    if not (found := serials()):
        raise InputError(finding("desk.none-chosen"))
    return found


@pages.get("/goods-in")
def parcel() -> str:
    """Show the field for scanning, and what the producer says is on its way."""
    expected = office().status(states=[State.SHIPPED], limit=desk().limits.listed)
    return render_template("goods_in.html", expected=expected)


@pages.post("/goods-in")
def goods_in() -> Response:
    """Book a parcel, and say what is missing or unexpected."""
    lists = asdict(office().goods_in(*chosen()))
    if received := lists.pop("received"):
        tell("received", count=len(received))
    if (rest := len(lists["missing"]) - _MISSING_NAMED) > 0:  # the page itself lists them all
        lists["missing"] = (*lists["missing"][:-rest], Phrase("character.more", count=rest))
    report(finding(f"parcel.{name}", serials=listed) for name, listed in lists.items() if listed)
    return back()


@pages.post("/hand-over")
def hand_over() -> Response:
    """Book that citizens have their documents."""
    office().hand_over(*chosen())
    tell("handed-over", count=len(chosen()))
    return back()


@pages.post("/cancel")
def cancel() -> Response:
    """Book a cancellation that the producer has agreed to."""
    office().cancel(*chosen(), reason=request.form.get("reason", "").strip() or None)
    tell("cancelled", count=len(chosen()))
    return back()


@pages.post("/dismiss")
def dismiss() -> Response:
    """Take rejections off today's list."""
    office().dismiss_rejection(*chosen())
    tell("dismissed", count=len(chosen()))
    return back()


@pages.post("/documents/<serial>/undo")
def undo(serial: str) -> Response:
    """Take back one booking. The form says how many it showed, so a double click takes one."""
    if request.form.get("events", type=int) != len(office().history(serial)):
        raise InputError(finding("desk.stale-page"))
    office().undo(serial)
    tell("undone")
    return back()


@pages.post("/orders/<key>/resend")
def resend(key: str) -> Response:
    """Send an unanswered order again, unchanged."""
    outcome = office().resend(key)
    if outcome.ok:
        tell("resent")
    report(outcome)
    return back()


@pages.post("/serials")
def add_serials() -> Response:
    """Enter a block of serials."""
    office().add_serials(*(request.form.get(end, "").strip() for end in ("first", "last")))
    tell("serials-added", count=office().serials_left())
    return back()
