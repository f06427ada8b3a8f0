"""From rows to checked applications, with row and column for every fault."""

from xpass._intake.checking import Progress, check_rows
from xpass._intake.headings import read_applications_table
from xpass._intake.results import CheckedRow, CheckedRows, CheckResult, Entry, Images
from xpass._intake.sources import Rows, Source, open_source, without_paths
from xpass._intake.stored import (
    Captured,
    StoredFile,
    StoredRow,
    capture,
    open_stored,
    store_application,
)

__all__ = [
    "Captured",
    "CheckResult",
    "CheckedRow",
    "CheckedRows",
    "Entry",
    "Images",
    "Progress",
    "Rows",
    "Source",
    "StoredFile",
    "StoredRow",
    "capture",
    "check_rows",
    "open_source",
    "open_stored",
    "read_applications_table",
    "store_application",
    "without_paths",
]
