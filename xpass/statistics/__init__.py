"""Deliveries to official statistics: DatML/RAW 2.0 (XStatistik 2.0.1), SDF 1.0 and RES 1.0.

This package works on anyone's tables, and knows nothing of passports.
"""

from xpass.statistics._check import CheckResult, check_delivery, write_delivery
from xpass.statistics._delivery import (
    Context,
    DataSegment,
    Delivery,
    Group,
    Purpose,
    Record,
    Segment,
    Variable,
)
from xpass.statistics._header import Arrival, Code, Contact, Header, LogEntry, Party, Software
from xpass.statistics._numbers import NumberFormat
from xpass.statistics._period import Period
from xpass.statistics._raw_reader import iter_records, read_delivery
from xpass.statistics._receipt import Fault, Receipt, Status
from xpass.statistics._receipt_reader import read_receipt
from xpass.statistics._receipt_writer import write_receipt
from xpass.statistics._settings import Settings
from xpass.statistics._survey import Definition, Survey
from xpass.statistics._survey_reader import read_survey
from xpass.statistics._table import write_table
from xpass.statistics._values import ValueSpace

__all__ = [
    "Arrival",
    "CheckResult",
    "Code",
    "Contact",
    "Context",
    "DataSegment",
    "Definition",
    "Delivery",
    "Fault",
    "Group",
    "Header",
    "LogEntry",
    "NumberFormat",
    "Party",
    "Period",
    "Purpose",
    "Receipt",
    "Record",
    "Segment",
    "Settings",
    "Software",
    "Status",
    "Survey",
    "ValueSpace",
    "Variable",
    "check_delivery",
    "iter_records",
    "read_delivery",
    "read_receipt",
    "read_survey",
    "write_delivery",
    "write_receipt",
    "write_table",
]
