"""The report of a period, for the head of the office: on a page, on paper or as CSV."""

import io
from collections import Counter
from datetime import date

from flask import Blueprint, render_template, request
from werkzeug import Response

from xpass._desk.pages import branch, go, office, report, today
from xpass._desk.wording import language
from xpass._office.reports.listings import write_figures_in_german, write_records
from xpass._report import InputError
from xpass.results import DeliveryFigures, Figures, MonthFigures

pages = Blueprint("report", __name__)

_COUNTS = ("ordered", "rejected", "delivered", "arrived", "complained", "credited")


def _figures() -> Figures:
    """Return the numbers of the period in the address, or else of this year so far."""
    last = today()
    start = request.args.get("start", last.replace(month=1, day=1), type=date.fromisoformat)
    end = request.args.get("end", last, type=date.fromisoformat)
    return office().report(start, end, branch=branch())


@pages.get("/report")
def show() -> str | Response:
    """Show volumes and waiting times as bars, and all numbers as tables."""
    try:
        figures = _figures()
    except InputError as error:
        report(error.report)
        return go(".show", branch=request.args.get("branch"))
    months: dict[str, Counter[str]] = {}
    for row in figures.months:
        months.setdefault(row.month, Counter()).update({n: getattr(row, n) for n in _COUNTS})
    return render_template(
        "report.html",
        figures=figures,
        headings=_COUNTS,
        months=months,
        totals=sum(months.values(), Counter()),
        most=max((max(one["ordered"], one["arrived"]) for one in months.values()), default=0),
        waits=[row for row in figures.months if row.longest_days is not None],
    )


@pages.get("/report/<any(months, deliveries):part>.csv")
def download(part: str) -> Response:
    """Give one of the report's tables, in English as ``xpass report --csv`` writes it."""
    figures, out = _figures(), io.StringIO(newline="")
    write = write_figures_in_german if language() == "de" else write_records
    if part == "months":
        write(out, MonthFigures, figures.months)
    else:
        write(out, DeliveryFigures, figures.deliveries)
    name = f"{part}-{figures.start}-{figures.end}.csv"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(out.getvalue(), mimetype="text/csv", headers=headers)
