"""The one reader of CSV, XLSX and JSON rows, and the one writer of CSV."""

from xpass._tables.model import Limits, Row, Table, excerpt, is_error_value
from xpass._tables.objects import Keys
from xpass._tables.reading import read_table
from xpass._tables.text import decode, invisible_in_toml
from xpass._tables.writing import write_csv

__all__ = [
    "Keys",
    "Limits",
    "Row",
    "Table",
    "decode",
    "excerpt",
    "invisible_in_toml",
    "is_error_value",
    "read_table",
    "write_csv",
]
