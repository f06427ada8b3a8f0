"""One module for each part of the day's work."""

from xpass._desk.views import (
    application,
    cases,
    counter,
    documents,
    replacing,
    report,
    signing,
    today,
    tray,
)

BLUEPRINTS = tuple(
    module.pages
    for module in (today, cases, tray, application, signing, replacing, counter, documents, report)
)
