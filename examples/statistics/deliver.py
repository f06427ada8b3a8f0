"""Make a delivery from a table, check it, and read a receipt. Writes to the current folder."""

from pathlib import Path

from xpass import statistics

HERE = Path(__file__).parent

survey = statistics.read_survey(HERE / "survey.xml")
settings = statistics.Settings.read(HERE / "settings.toml")
written = statistics.write_from_table(
    "delivery.xml", HERE / "libraries.csv", survey=survey, period="2026-Q4", settings=settings
)
print(f"delivery.xml: {written.reports} reports, {written.records} records, level {written.level}")

# Spoil one value, as another program might, and see where the check finds it.
text = Path("delivery.xml").read_text(encoding="utf-8")
Path("spoilt.xml").write_text(text.replace(">655<", ">many<"), encoding="utf-8")
statistics.write_receipt("receipt.xml", statistics.check_delivery("spoilt.xml", survey).receipt())

for found in statistics.read_receipt("receipt.xml", delivery="spoilt.xml").report:
    print(found.describe())
