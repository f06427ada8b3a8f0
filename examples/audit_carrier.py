"""Writes two linked tables as an audit carrier in ./carrier, checks it, and reads one back."""

from datetime import date, datetime
from decimal import Decimal

from xpass.audit import Carrier, Column, ForeignKey, Supplier, Table, check_carrier, write_carrier

services = Table(
    "Leistungen",
    [Column("Kürzel", key=True), Column("Bezeichnung")],
    description="Gebührenpflichtige Leistungen",
)
receipts = Table(
    "Quittungen",
    [
        Column("Nummer", key=True, description="Laufende Nummer der Kasse"),
        Column("Leistung"),
        Column("Bezahlt", "timestamp", description="Ortszeit"),
        Column("Betrag", "number", decimals=2, description="In Euro"),
    ],
    foreign_keys=[ForeignKey(["Leistung"], "Leistungen")],
    period=(date(2026, 1, 1), date(2026, 12, 31)),
)


def receipt_rows():
    """Rows may come from any iterable, such as a database cursor, and are never held together."""
    yield "Q-0001", "RP", datetime.fromisoformat("2026-03-02 09:15"), Decimal("70.00")
    yield "Q-0002", "LB", datetime.fromisoformat("2026-03-02 09:40"), Decimal("6.00")
    yield "Q-0003", "RP", datetime.fromisoformat("2026-03-03 14:05"), Decimal("37.50")


written = write_carrier(
    "carrier",
    [(services, [("RP", "Reisepass"), ("LB", "Lichtbild")]), (receipts, receipt_rows())],
    supplier=Supplier("Bürgeramt Beispielstadt", "Beispielstadt", "Gebührenkasse 2026"),
)
for finding in written.report:
    print(finding.severity, finding.describe())

check = check_carrier("carrier")
print("valid:", check.ok, {table.name: table.rows for table in check.tables})

with Carrier("carrier") as carrier:
    print("total:", sum(row[-1] for row in carrier.find("Quittungen").rows()))
