"""The adapter from the ledger to official statistics: its counts, under a survey of our own."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from xpass import statistics
from xpass._ledger import Ledger
from xpass._ledger.extract import counts_by_product
from xpass._office.settings import FILE, Settings
from xpass._parser import schema_folder
from xpass._report import Report, finding
from xpass.records import Product
from xpass.statistics import CheckResult, Code, Party, Period, Purpose

_VARIABLES = {
    "Bestellt": "ordered",
    "Abgelehnt": "rejected",
    "Geliefert": "delivered",
    "Reklamiert": "complained",
}


def export(ledger: Ledger, settings: Settings, path: Path, period: str) -> Report:
    """Write the counts of a period, with the sender and recipient of the office's settings."""
    own, notes = for_office(statistics.Settings.of(settings.statistics, file=FILE), settings)
    return Report((*notes, *write_counts(ledger, settings, own, path, period).report))


def for_office(own: statistics.Settings, office: Settings) -> tuple[statistics.Settings, Report]:
    """A sandbox office only ever makes test deliveries, and needs no settings for them."""
    if not office.sandbox:
        return own, Report()
    sender = own.sender or Party(Code(f"SANDBOX-{office.authority}", "MELDID"))
    recipient = own.recipient or Party(Code("SANDBOX", "STAID"))
    note = finding("statistics_settings.sandbox")
    return replace(own, sender=sender, recipient=recipient, test=True), Report((note,))


def write_counts(
    ledger: Ledger,
    office: Settings,
    own: statistics.Settings,
    path: Path,
    period: str,
    purpose: Purpose | None = None,
    refers_to: str | None = None,
) -> CheckResult:
    """Write a record for each product that the office may order or has counts for."""
    span = Period.parse(period)
    with ledger.read() as book:
        counts = counts_by_product(book, *span.days())
    rows = [
        {"Behoerdenkennzahl": office.authority, "Produktart": product.value}
        | {name: counts.get(product, Counter())[key] for name, key in _VARIABLES.items()}
        for product in Product
        if product in counts or product in office.products
    ]
    return statistics.write_table(
        path,
        rows,
        survey=statistics.read_survey(schema_folder() / "statistics" / "ledger-survey.xml"),
        period=span,
        settings=replace(own, values={}),  # those are for other surveys
        purpose=purpose,
        refers_to=refers_to,
    )
