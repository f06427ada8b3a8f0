"""From rows to checked applications, with row and column for every fault."""

from xpass._intake.checking import Progress, Source, check_rows, check_source
from xpass._intake.entries import CheckResult, Entry
from xpass._intake.headings import read_applications_table
from xpass._intake.template import write_template

__all__ = [
    "CheckResult",
    "Entry",
    "Progress",
    "Source",
    "check_rows",
    "check_source",
    "read_applications_table",
    "write_template",
]
